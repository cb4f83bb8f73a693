"""Between Python objects and the kernel for linear programs."""

cimport cython
from libc.string cimport memcpy

from .._base.host cimport allocate, copy_of, entries, new_control, raise_pending
from .._kernel.base.arena cimport Arena, Index
from .._kernel.base.control cimport INFEASIBLE, NO_MEMORY, UNBOUNDED
from .._kernel.program.problem cimport NOTHING, POINT, SLOPES, lay_out_program, release
from .._kernel.program.scaling cimport equilibrate, scale_to_suit
from .._kernel.program.solve cimport solve_program

import numpy as np

from .._inputs.arrays import check_size
from .._inputs.penalties import Penalties
from .._result.iterate import Iterate
from .program import Start

cnp.import_array()


cdef const double* data_of(cnp.ndarray vector, Py_ssize_t size) except? NULL:
    if vector is None:
        return NULL
    assert cnp.PyArray_ISCARRAY_RO(vector) and cnp.PyArray_TYPE(vector) == cnp.NPY_DOUBLE
    assert cnp.PyArray_SIZE(vector) == size
    return <double*>cnp.PyArray_DATA(vector)


cdef int read_into(double* target, cnp.ndarray vector, Index size) except -1:
    memcpy(target, data_of(vector, size), size * sizeof(double))
    return 0


cdef int read_start(Program* p, object start) except -1:
    p.known = NOTHING if start is None else POINT if start.y is None else SLOPES
    if p.known >= POINT:
        read_into(p.x, start.x, p.n)
    if p.known >= SLOPES:
        read_into(p.y, start.y, p.m)
    return 0


@cython.auto_pickle(False)
cdef class Engine:
    """A program and the state of its last solve. A subclass says where the program comes from."""

    def __dealloc__(self):
        release(&self.program)

    @property
    def matrix(self):
        """Copies of M and of the sizes of its columns."""
        cdef Program* p = &self.program
        M = copy_of(p.M.data, p.m * p.n).reshape((p.m, p.n), order="C" if p.M.by_rows else "F")
        return M, copy_of(p.sizes, p.n)

    @property
    def penalties(self):
        cdef Program* p = &self.program
        cdef Index count = p.n + p.m
        kinked = np.array([p.kinked[q] for q in range(count)], bool)
        low, centre, high = copy_of(p.low, count), copy_of(p.centre, count), copy_of(p.high, count)
        return Penalties(low, centre, high, kinked)

    def rescale(self, x):
        """Scale the columns to suit a point at which a solve failed. The next one is cold."""
        self.restarted = True
        read_into(self.program.x, np.pad(x, (0, self.program.n - len(x))), self.program.n)
        scale_to_suit(&self.program)

    cdef int take_advice(self) except -1:
        """Once the penalties are loaded: begin the counts, and start from the guide's answer."""
        cdef Program* p = &self.program
        p.n_iter = p.n_refactor = 0
        if self.guide is None:
            return 0
        if self.restarted:
            y = copy_of(p.y, p.m) if p.known >= SLOPES else None
            self.guide.restart(Start(copy_of(p.x, p.n), y) if p.known else None)
        with np.errstate(all="ignore"):
            start, p.n_iter, p.n_refactor = self.guide.search(self.penalties, p.max_iter)
        self.restarted = False
        return read_start(p, start)

    cdef int raise_failure(self, Outcome outcome) except -1:
        raise_pending()
        if outcome == NO_MEMORY:
            raise MemoryError("there is not enough memory for the rows that this fit needs")
        return 0


cdef class MatrixEngine(Engine):
    """For this M, whose first `n_data` rows are data and give its columns these `sizes`."""

    def __init__(self, cnp.ndarray M, sizes, const cnp.npy_bool[::1] kinked, Index n_data):
        cdef Program* p = &self.program
        cdef Arena arena = Arena(NULL, 0)
        cdef Index q, m = cnp.PyArray_DIM(M, 0), n = cnp.PyArray_DIM(M, 1)
        assert cnp.PyArray_ISONESEGMENT(M) and cnp.PyArray_TYPE(M) == cnp.NPY_DOUBLE
        check_size("A", (2, m, n))
        lay_out_program(p, m, n, n_data, &arena)
        self.memory = allocate(&arena)
        lay_out_program(p, m, n, n_data, &arena)
        self.source, p.M.data, p.M.by_rows = M, entries(M), cnp.PyArray_IS_C_CONTIGUOUS(M)
        p.M.ld, p.vertex.control = n if p.M.by_rows else m, new_control(False)
        read_into(p.sizes, sizes, n)
        for q in range(n + m):
            p.kinked[q] = kinked[q]
        with nogil:
            equilibrate(p)

    def restart(self, start):
        self.restarted = True
        read_start(&self.program, start)

    def solve(self, penalties, Index max_iter, bint dual_first):
        cdef Program* p = &self.program
        cdef Outcome outcome
        read_into(p.low, penalties[0], p.n + p.m)
        read_into(p.centre, penalties[1], p.n + p.m)
        read_into(p.high, penalties[2], p.n + p.m)
        p.max_iter = max_iter
        self.take_advice()
        with nogil:
            outcome = solve_program(p, dual_first)
        self.raise_failure(outcome)
        ray = None
        if outcome == UNBOUNDED or outcome == INFEASIBLE:
            ray = copy_of(p.ray, p.n if outcome == UNBOUNDED else p.m)
        return Iterate(
            copy_of(p.x, p.n), copy_of(p.y, p.m), copy_of(p.w, p.n), <Index>outcome, p.optimality,
            p.n_iter, p.n_refactor, ray,
        )
