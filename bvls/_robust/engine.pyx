"""Between Python objects and the kernel for fits."""

cimport numpy as cnp
from libc.math cimport INFINITY

from .._base.host cimport allocate, copy_of, entries, new_control, new_vector
from .._inputs.fast_path cimport default_max_iter, is_plain, is_vector, read_bounds, read_matrix
from .._kernel.base.arena cimport Arena, Index
from .._kernel.base.control cimport INFEASIBLE, NOT_FINITE, PROCEED, STALLED, Outcome
from .._kernel.fit.kkt cimport Certificate, certify_fit
from .._kernel.fit.program cimport (
    Fit, Strided, lay_out_fit, load_fit_data, load_fit_matrix, solve_fit, start_fit,
)
from .._kernel.program.problem cimport NOTHING
from .._kernel.rows.limits cimport Rows
from .._linear_program.engine cimport Engine, data_of
from .._result.solution cimport Solution, publish

from .._inputs.arrays import check_size
from .._result.classes import FitResult, Status

cnp.import_array()

cdef object SUCCESS = Status.OPTIMAL
cdef tuple STATUSES = tuple(Status)
cdef Index LARGE = 1000000  # entries of A, from which its memory is worth a check


cdef Strided strided(object value, double* scalar) except *:
    """A float, which is stored in `scalar`, or a float64 vector."""
    if not cnp.PyArray_Check(value):
        scalar[0] = value
        return Strided(scalar, 0)
    cdef Index stride = cnp.PyArray_STRIDE(value, 0) // <Index>sizeof(double)
    return Strided(<double*>cnp.PyArray_DATA(value), stride)


cdef class FitEngine(Engine):
    """One matrix with its limits. The limits of the rows may be changed in place between solves."""

    cdef Fit fit
    cdef Certificate certificate
    cdef Outcome outcome
    cdef double above, below
    cdef object data, start

    cdef Outcome load(self, cnp.ndarray A, lb, ub, rows, sizes, bint minimax) except? NOT_FINITE:
        cdef Fit* f = &self.fit
        cdef Arena arena = Arena(NULL, 0)
        cdef Index m = cnp.PyArray_DIM(A, 0), n = cnp.PyArray_DIM(A, 1)
        cdef const double* column_sizes = data_of(sizes, n)
        H = None if rows is None else cnp.PyArray_GETCONTIGUOUS(rows.H)
        self.source, f.minimax, f.A.m, f.A.n, f.A.data = (A, rows, H), minimax, m, n, entries(A)
        f.A.by_rows = cnp.PyArray_IS_C_CONTIGUOUS(A)
        f.A.ld = n if f.A.by_rows else m
        if rows is not None:
            f.rows = Rows(len(H), entries(H), entries(rows.lb), entries(rows.ub))
        if (m + f.rows.p) * n > LARGE:
            check_size("A", (2, (1 + minimax) * m + f.rows.p, n))
        lay_out_fit(f, &self.program, &arena)
        self.memory = allocate(&arena)
        lay_out_fit(f, &self.program, &arena)
        self.program.vertex.control = new_control(False)
        read_bounds(lb, ub, n, f.lb, f.ub)
        with nogil:
            return load_fit_matrix(f, &self.program, column_sizes)

    def restart(self, x=None, dual=None, multipliers=None):
        """Begin the next solve cold, or at x; and from the basis that any dual values show."""
        self.start = None if x is None else (x, dual, multipliers)
        self.program.known, self.restarted = NOTHING, True

    cpdef Solution solve(self, b, slopes, Index max_iter, cost=None, double reach=INFINITY):
        """None if b is not finite. `cost` and `reach` are as in the kernel."""
        cdef Fit* f = &self.fit
        cdef const double* linear = data_of(cost, f.A.n)
        cdef Outcome outcome
        self.data, f.b, self.program.max_iter = (b, slopes), strided(b, NULL), max_iter
        f.above, f.below = strided(slopes[0], &self.above), strided(slopes[1], &self.below)
        if load_fit_data(f, &self.program, linear, reach) != PROCEED:
            return None
        if self.start is not None:
            (x, dual, multipliers), self.start = self.start, None
            start_fit(f, &self.program, data_of(x, f.A.n), data_of(dual, f.A.m),
                      data_of(multipliers, f.rows.p))
        self.take_advice()
        with nogil:
            outcome = solve_fit(f, &self.program)
        self.raise_failure(outcome)
        self.outcome = outcome
        return self.report(outcome)

    def evaluate(self, x, Index status):
        """The last result with this x in its place, and this status, which is not a success."""
        cdef const double* point = data_of(x, self.fit.A.n)
        cdef Index j
        assert status
        self.restart()
        for j in range(self.fit.A.n):
            self.program.x[j] = point[j]
        return self.report(<Outcome>status)

    cdef Solution report(self, Outcome outcome):
        cdef Fit* f = &self.fit
        cdef Certificate* out = &self.certificate
        cdef Solution found = Solution.__new__(Solution)
        found.x = new_vector(f.A.n, cnp.NPY_DOUBLE)
        found.multipliers = new_vector(f.A.n, cnp.NPY_DOUBLE)
        found.active, found.dual = new_vector(f.A.n, cnp.NPY_INTP), new_vector(f.A.m, cnp.NPY_DOUBLE)
        found.constraint_multipliers = new_vector(f.rows.p, cnp.NPY_DOUBLE)
        out.x, out.multipliers = entries(found.x), entries(found.multipliers)
        out.active, out.dual = <Index*>cnp.PyArray_DATA(found.active), entries(found.dual)
        out.constraint_multipliers = entries(found.constraint_multipliers)
        with nogil:
            outcome = certify_fit(f, &self.program, outcome, out)
        found.misfit, found.optimality, found.gap = out.misfit, out.optimality, out.gap
        found.n_iter, found.n_refactor = self.program.n_iter, self.program.n_refactor
        found.status = STATUSES[<Index>(outcome if outcome >= 0 else STALLED)]
        return found

    @property
    def terms(self):
        """What the last misfit would be if nothing in the residual cancelled."""
        return self.certificate.terms

    @property
    def total_slope(self):
        return self.certificate.total_slope

    @property
    def is_large(self):
        """Whether the last x may be vast."""
        return self.certificate.is_large

    @property
    def program_status(self):
        """That of the last program, which may be UNBOUNDED or INFEASIBLE."""
        return <Index>self.outcome

    @property
    def guess(self):
        """The x that the last solve's interior-point method gave, or None."""
        return copy_of(self.program.guess, self.fit.A.n) if self.program.has_guess else None

    @property
    def ray(self):
        """If the last program was infeasible, the weights of the data and constraints that show it."""
        if self.outcome != INFEASIBLE:
            return None
        cdef Index m = self.fit.A.m
        return copy_of(self.program.ray, self.program.m)[m if self.fit.minimax else 0:]


def engine_for(problem, bint minimax):
    """For a MatrixProblem."""
    cdef FitEngine engine = FitEngine.__new__(FitEngine)
    engine.load(problem.A, problem.lb, problem.ub, problem.rows, problem.sizes, minimax)
    return engine


def fit_plain_arrays(A, b, lb, ub, bint minimax, slopes):
    """The result of a fit; or the engine and its solution, if that needs a review. None if the
    arguments need more checks than are made here."""
    if not (type(A) is cnp.ndarray and is_plain(lb) and is_plain(ub)):
        return None
    cdef cnp.ndarray matrix = read_matrix(A)
    cdef Index m = cnp.PyArray_DIM(matrix, 0), n = cnp.PyArray_DIM(matrix, 1)
    cdef FitEngine engine = FitEngine.__new__(FitEngine)
    if not is_vector(b, m) or engine.load(matrix, lb, ub, None, None, minimax) != PROCEED:
        return None
    found = engine.solve(b, slopes, default_max_iter(m + n))
    if found is None:
        return None
    settled = found.status is SUCCESS and not engine.certificate.is_large
    return publish(FitResult, found) if settled else (engine, found)
