"""Between Python objects and the least-squares kernels."""

from cpython.pythread cimport PyThread_allocate_lock, PyThread_free_lock
from libc.string cimport memset

from .._base.host cimport allocate, copy_of, entries, new_control, new_vector, raise_pending
from .._inputs.fast_path cimport (
    default_max_iter, is_plain, read_bounds, read_data, read_matrix, read_rows,
)
from .._kernel.base.arena cimport BOUNDS_CHECKED, Index, take
from .._kernel.base.control cimport INFEASIBLE, INTERRUPTED, NOT_FINITE, PROCEED, Control, Outcome
from .._kernel.batch.lanes cimport MAX_ORDER
from .._kernel.batch.solve cimport lay_out_thread, solve_stack
from .._kernel.batch.stack cimport Operand, Results, Stack
from .._kernel.bounded.matrix_data cimport ensure_gram, equilibrate, lay_out_matrix_data
from .._kernel.bounded.solve cimport Output, start_cold, start_from
from .._kernel.bounded.workspace cimport lay_out_workspace
from .._kernel.constrained.choice cimport is_chain, may_suit_dual
from .._kernel.constrained.solve cimport lay_out_constrained, solve_constrained
from .._kernel.primal.active_set cimport Primal
from .._kernel.primal.tableau cimport Tableau
from .._kernel.rows.limits cimport Rows, clamped
from .._result.solution cimport Solution, results_in

import numpy as np

from .._inputs.arrays import as_vector, check_finite, check_size, refuse_not_finite
from .._inputs.labels import check_agreement
from .._inputs.options import as_count, check_options
from .._inputs.weights import as_weights
from .._result.classes import Result, Status
from .._result.errors import refuse_conflict
from .batch import solve_columns

cnp.import_array()

bounds_checked = BOUNDS_CHECKED

cdef double LONG_STEP = 4e9  # multiplications, beside which a wait for BLAS's threads is nothing
cdef Index FIRST_ROOM = 128  # free columns that a Worker has memory for until it needs more
cdef Index FEW_COLUMNS = 32  # whose A'A costs too little to be worth sparing
cdef tuple STATUSES = tuple(Status)


cdef int raise_conflict(Primal* c) except -1:
    """A row of the tableau that nothing can correct is a combination of limits that contradict."""
    cdef Tableau* t = &c.tableau
    cdef Index j, v = t.basic[c.conflict]
    excess = abs(c.value[v] - clamped(t.limits, v, c.value[v]))
    coefficients = {t.nonbasic[j]: t.T[c.conflict * t.ld + j] for j in range(t.n)} | {v: 1}
    rows = sorted([v - t.n for v in coefficients if coefficients[v] and v >= t.n])
    variables = sorted([v for v in coefficients if coefficients[v] and v < t.n])
    leverage = sum([abs(coefficients[t.n + j]) * t.limits.unit[t.n + j] for j in rows])
    refuse_conflict(rows, variables, excess / leverage)


cdef class Engine:
    """One matrix with its bounds, and the state of the last solve."""

    cdef int set_weights(self, object weights, object source) except -1:
        self.weights, self.source = weights, source
        if weights is not None and weights.errors is not None:
            self.matrix.sigma = entries(weights.errors)
        elif weights is not None:
            self.matrix.whitener = entries(weights.whitener)

    cdef void lay_out(self, bint mutable, Arena* arena) noexcept:
        cdef Index m = cnp.PyArray_DIM(self.A, 0), n = cnp.PyArray_DIM(self.A, 1)
        self.given.lb = take(arena, n)
        self.given.ub = take(arena, n)
        lay_out_matrix_data(&self.matrix, m, n, mutable, arena)
        lay_out_workspace(&self.work, &self.matrix, False, NULL, arena)
        lay_out_constrained(&self.constrained, &self.matrix, NULL, arena)

    cdef void point_at(self, cnp.ndarray matrix) noexcept:
        cdef bint by_rows = not cnp.PyArray_IS_F_CONTIGUOUS(matrix)
        self.A, self.matrix.A.data, self.matrix.equilibrated = matrix, entries(matrix), False
        self.matrix.A.by_rows, self.matrix.A.ld = by_rows, cnp.PyArray_DIM(matrix, by_rows)

    cdef object solve_vector(self, cnp.ndarray b):
        cdef Index n = self.work.n
        cdef Output out
        cdef Outcome outcome
        cdef Solution found = Solution.__new__(Solution)
        found.x, found.multipliers = new_vector(n, cnp.NPY_DOUBLE), new_vector(n, cnp.NPY_DOUBLE)
        found.active = new_vector(n, cnp.NPY_INTP)
        found.constraint_multipliers = new_vector(self.constrained.rows.p, cnp.NPY_DOUBLE)
        out.constraint_multipliers = entries(found.constraint_multipliers)
        out.x, out.multipliers = entries(found.x), entries(found.multipliers)
        out.active = <Index*>cnp.PyArray_DATA(found.active)
        self.given.b = <double*>cnp.PyArray_DATA(b)
        self.given.b_stride = cnp.PyArray_STRIDE(b, 0) // <Index>sizeof(double)
        with nogil:
            outcome = solve_constrained(&self.constrained, &self.work, &self.given, &out)
        if outcome == INTERRUPTED:
            raise_pending()
        if outcome == INFEASIBLE:
            raise_conflict(&self.constrained.primal)
        if outcome == NOT_FINITE:
            check_finite(b, "b")
            self.check_matrix()
            refuse_not_finite(b, "b")
        found.misfit, found.optimality = out.misfit, out.optimality
        found.n_iter, found.n_refactor = self.work.n_iter, self.work.n_refactor
        found.status = STATUSES[<Index>outcome]
        return found

    cdef object solve(self, object b, object start, object workers, object progress):
        cdef cnp.ndarray data = read_data(b, self.matrix.A.m)
        if not (workers is None or type(workers) is int and workers > 0) or progress is not False:
            check_options(workers, progress)
        if start is not None and isinstance(start, Result):
            start = start.x
        if cnp.PyArray_NDIM(data) == 2:
            return solve_columns(self, data, start, workers, progress)
        if start is not None:
            self.start_from(start)
        if progress is False or not callable(progress):
            return self.solve_vector(data)
        found = self.solve_vector(data)
        progress(1, 1)
        return found

    cdef void limit_threads(self) noexcept:
        """To none unless a solve is long: those of a driver's BLAS, NumPy's, would hold them up."""
        cdef double m = self.matrix.A.m, n = self.matrix.A.n
        self.work.control.may_thread = m * n * min(m, n) > LONG_STEP

    cdef object solve_for_driver(self, object b, object start):
        self.limit_threads()
        return self.solve(b, start, 1, False)

    def check_matrix(self):
        """Raise if the weighted matrix is not finite."""
        if not np.isfinite(self.A).all():
            refuse_not_finite(self.A if self.source is None else self.source, "A")

    def start_from(self, x):
        """Start the next solve from x."""
        x = as_vector(x, "start", self.work.n)
        start_from(&self.work, entries(x))

    @property
    def bounds(self):
        """Copies of lb and ub."""
        return copy_of(self.given.lb, self.work.n), copy_of(self.given.ub, self.work.n)

    @property
    def last_solution(self):
        """A copy of the point that the next solve starts from, or None if it starts cold."""
        return None if self.work.cold else copy_of(self.work.solution, self.work.n)

    def share(self):
        """Do once the work that every Worker would need. Like them, it wakes no threads of BLAS."""
        cdef Outcome outcome = PROCEED
        cdef Control control = new_control(False)
        self.work.factored = self.matrix.may_be_rough = False
        self.matrix.spare_gram &= self.work.n >= MAX_ORDER  # the lanes need it
        if not self.matrix.compression_lock:
            self.matrix.compression_lock = PyThread_allocate_lock()
            if not self.matrix.compression_lock:
                raise MemoryError
        with nogil:
            if not self.matrix.equilibrated:
                outcome = equilibrate(&self.matrix, NULL, NULL, &control)
            if self.matrix.equilibrated:
                ensure_gram(&self.matrix, &control)
        raise_pending()
        if outcome == NOT_FINITE:
            self.check_matrix()

    def worker(self):
        """Room for one more thread, after `share`."""
        cdef Worker worker = Worker.__new__(Worker)
        worker.engine, worker.room = self, Room(FIRST_ROOM, self.work.factor.capacity <= FIRST_ROOM)
        worker.make_room()
        return worker

    def __dealloc__(self):
        if self.matrix.compression_lock:
            PyThread_free_lock(self.matrix.compression_lock)


cdef void read_columns(Operand* operand, cnp.ndarray columns) noexcept:
    """One for each problem, or one for all."""
    cdef Index size = sizeof(double), count = cnp.PyArray_DIM(columns, 1)
    operand.data = <double*>cnp.PyArray_DATA(columns) if count else NULL
    operand.down = cnp.PyArray_STRIDE(columns, 0) // size
    operand.strides[0] = cnp.PyArray_STRIDE(columns, 1) // size if count > 1 else 0


cdef class Worker:
    """One thread's share of many right-hand sides."""

    cdef int make_room(self) except -1:
        """Start afresh, with memory for `room`."""
        cdef Arena arena = Arena(NULL, 0)
        cdef ThreadState* s = &self.thread_state
        memset(s, 0, sizeof(ThreadState))
        self.memory, s.constrained.rows = None, self.engine.constrained.rows
        s.constrained.is_chain, s.is_sequence = self.engine.constrained.is_chain, True
        lay_out_thread(s, &self.engine.matrix, &self.room, &arena)
        self.memory = allocate(&arena)
        lay_out_thread(s, &self.engine.matrix, &self.room, &arena)
        s.work.max_iter = self.engine.work.max_iter
        s.work.refactor_every = self.engine.work.refactor_every
        s.work.control = new_control(False)
        return 0

    def solve_block(self, cnp.ndarray b, cnp.ndarray starts, Solution found, Index first):
        """Solve for the columns of b, into those of `found` from `first` on; return how many.

        Both arrays are aligned float64, and `starts` is in Fortran order.
        """
        cdef Constrained* c = &self.thread_state.constrained
        cdef Results results = results_in(found, c.rows.p)
        cdef Index done
        cdef Room before
        cdef Stack stack
        memset(&stack, 0, sizeof(Stack))
        stack.m, stack.n, stack.count = len(b), len(starts), cnp.PyArray_DIM(b, 1)
        stack.ndim, stack.shares_matrix, results.first, results.strides[0] = 1, True, first, 1
        stack.lb.data, stack.lb.down = self.engine.given.lb, 1
        stack.ub.data, stack.ub.down = self.engine.given.ub, 1
        read_columns(&stack.b, b)
        read_columns(&stack.start, starts)
        while True:
            before = self.room
            with nogil:
                done = solve_stack(&self.thread_state, &stack, &results)
            raise_pending()
            self.thread_state.is_ready = True
            if self.room.columns == before.columns and self.room.explicit == before.explicit:
                break
            self.make_room()  # and repeat the whole block, so that no answer depends on the room
        if self.thread_state.outcome == INFEASIBLE:
            raise_conflict(&c.primal)
        return done


cdef cnp.ndarray aligned_copy(cnp.ndarray A):
    """It begins on a cache line, which speeds each pass over it."""
    cdef cnp.ndarray memory = new_vector(A.size + 7, cnp.NPY_DOUBLE)
    cdef Index first = -<Index>cnp.PyArray_DATA(memory) // 8 & 7
    order = "C" if cnp.PyArray_IS_C_CONTIGUOUS(A) else "F"
    matrix = memory[first:first + A.size].reshape(np.shape(A), order=order)
    matrix[:] = A
    return matrix


cdef tuple own_matrix(cnp.ndarray A, object weights):
    """A weighted copy of A, and a plain one if `set_row` will need it."""
    check_size("A", (2, A.size))
    matrix = aligned_copy(A) if weights is None else read_matrix(weights.apply(A))
    if not np.isfinite(matrix).all():
        refuse_not_finite(A, "A")
    return matrix, np.array(A) if weights is not None and weights.whitener is not None else None


cdef Engine engine_for(A, lb, ub, sigma, constraints, max_iter, bint mutable):
    """Read the arguments. A is used where it lies, unless it needs weights or is to be `mutable`."""
    cdef Engine engine = Engine.__new__(Engine)
    cdef Arena arena = Arena(NULL, 0)
    cdef cnp.ndarray source = read_matrix(A), matrix = source
    cdef Index n = cnp.PyArray_DIM(source, 1)
    weights = None if sigma is None else as_weights(sigma, len(source))
    if mutable:
        matrix, source = own_matrix(source, weights)
    elif weights is not None:
        matrix = read_matrix(weights.apply(source))
    engine.point_at(matrix)
    engine.rows = None if constraints is None else read_rows(constraints, n, mutable)
    if engine.rows is not None:
        H, low, high = engine.rows
        engine.constrained.rows = Rows(len(H), entries(H), entries(low), entries(high))
        engine.constrained.is_chain = is_chain(&engine.constrained.rows, n)
    engine.lay_out(mutable, &arena)
    engine.memory = allocate(&arena)
    engine.lay_out(mutable, &arena)
    engine.set_weights(weights, source)
    engine.work.control = new_control(True)
    start_cold(&engine.work)
    read_bounds(lb, ub, n, engine.given.lb, engine.given.ub)
    if engine.rows is not None:
        dual = may_suit_dual(n, len(H), engine.constrained.is_chain, &engine.given)
        engine.matrix.spare_gram = n >= FEW_COLUMNS and not (dual and engine.constrained.has_dual)
    engine.work.max_iter = default_max_iter(n + engine.constrained.rows.p)
    if max_iter is not None:
        engine.work.max_iter = as_count(max_iter, "max_iter")
    return engine


def solve_dense_subproblem(A, b, lb, ub, rows=None, start=None, max_iter=None):
    """`solve_exactly` for a driver, with arguments that it has checked."""
    return engine_for(A, lb, ub, None, rows, max_iter, False).solve_for_driver(b, start)


def solve_exactly(A, b, lb, ub, sigma, constraints, start, max_iter, workers, progress):
    """`bvls.solve` by the exact method."""
    cdef Engine engine
    if not (is_plain(A) and is_plain(b) and is_plain(sigma)
            and is_plain(lb) and is_plain(ub) and is_plain(start)):
        check_agreement(A=A, b=b, sigma=sigma, lb=lb, ub=ub, start=start)
    engine = engine_for(A, lb, ub, sigma, constraints, max_iter, False)
    engine.matrix.may_be_rough = start is None
    return engine.solve(b, start, workers, progress)
