"""From the arguments of a fit to its linear program."""

from libc.math cimport INFINITY, isfinite

from ..base.arena cimport take
from ..base.bits cimport clamp
from ..base.control cimport NOT_FINITE, PROCEED
from ..linalg.blas cimport copy, largest, zero
from ..linalg.scaled_matrix cimport offset, subtract_precisely, subtract_product
from ..program.problem cimport POINT, SLOPES, column_magnitudes, lay_out_program
from ..program.scaling cimport equilibrate
from ..program.solve cimport solve_program


cdef void lay_out_fit(Fit* f, Program* p, Arena* arena) noexcept nogil:
    cdef Index m = f.A.m, n = f.A.n, n_data = 2 * m if f.minimax else m
    lay_out_program(p, n_data + f.rows.p, n + f.minimax, n_data, arena)
    f.A.scale, p.paired = p.M.scale, f.minimax
    f.lb = take(arena, n)
    f.ub = take(arena, n)
    f.data_sizes = take(arena, n)
    f.residual = take(arena, m)
    f.stacked = take(arena, p.m * p.n if f.minimax or f.rows.p else 0)


cdef void stack_rows(Fit* f, Program* p) noexcept nogil:
    cdef Index i, j, m = f.A.m, n = f.A.n
    cdef Doubles row
    p.M.data, p.M.ld, p.M.by_rows = f.stacked, p.n, True
    for i in range(p.m):
        row = f.stacked + i * p.n
        if i >= p.n_data:
            copy(n, f.rows.H + (i - p.n_data) * n, row)
        elif i >= m:
            copy(n, f.stacked + (i - m) * p.n, row)
        elif f.A.by_rows:
            copy(n, f.A.data + i * f.A.ld, row)
        else:
            for j in range(n):
                row[j] = f.A.data[offset(&f.A, i, j)]
        if f.minimax:
            row[n] = 1 if i < m else -1 if i < p.n_data else 0


cdef Outcome load_fit_matrix(Fit* f, Program* p, const double* sizes) noexcept nogil:
    cdef Index i, m = f.A.m
    for i in range(m):
        f.residual[i] = 1.0 / m
    column_magnitudes(&f.A, 0, m, f.residual, f.data_sizes)
    for i in range(f.A.n):
        if not isfinite(f.data_sizes[i]):
            return NOT_FINITE
        p.sizes[i] = sizes[i] if sizes else clamp(f.data_sizes[i] or 1, 1e-300, 1e300)
    if f.minimax:
        p.sizes[f.A.n] = 1
    if f.minimax or f.rows.p:
        stack_rows(f, p)
    else:
        p.M = f.A
    for i in range(p.n + p.m):
        p.kinked[i] = not f.minimax and p.n <= i < p.n + m
    equilibrate(p)
    return PROCEED


cdef inline void set_penalty(
    Program* p, Index q, double low, double centre, double high
) noexcept nogil:
    p.low[q], p.centre[q], p.high[q] = low, centre, high


cdef Outcome load_fit_data(Fit* f, Program* p, const double* cost, double reach) noexcept nogil:
    cdef Index i, m = f.A.m, n = f.A.n
    cdef double b, far
    f.has_cost = cost != NULL
    for i in range(n):
        far = reach / p.sizes[i]
        set_penalty(p, i, clamp(-far, f.lb[i], f.ub[i]), cost[i] if cost else 0,
                    clamp(far, f.lb[i], f.ub[i]))
    if f.minimax:
        set_penalty(p, n, 0, 1, INFINITY)
    for i in range(m):
        b = entry(f.b, i)
        if not isfinite(b):
            return NOT_FINITE
        if f.minimax:
            set_penalty(p, p.n + i, b, 0, INFINITY)
            set_penalty(p, p.n + m + i, -INFINITY, 0, b)
        else:
            set_penalty(p, n + i, -entry(f.above, i), b, entry(f.below, i))
    for i in range(f.rows.p):
        set_penalty(p, p.n + p.n_data + i, f.rows.lb[i], 0, f.rows.ub[i])
    return PROCEED


cdef void find_residual(Fit* f, Program* p, bint precise) noexcept nogil:
    cdef Index i
    for i in range(f.A.m):
        f.residual[i] = entry(f.b, i)
    if precise:
        subtract_precisely(&f.A, p.x, f.residual, p.scratch)
    else:
        subtract_product(&f.A, p.x, f.residual, p.scratch)


cdef void start_fit(
    Fit* f, Program* p, const double* x, const double* dual, const double* multipliers
) noexcept nogil:
    cdef Index i, m = f.A.m
    p.known = SLOPES if dual else POINT
    for i in range(f.A.n):
        p.x[i] = x[i]
    if f.minimax:
        find_residual(f, p, False)
        p.x[f.A.n] = largest(m, f.residual)
    for i in range(m if dual else 0):
        if f.minimax:
            p.y[i], p.y[m + i] = -max(dual[i], 0), max(-dual[i], 0)
        else:
            p.y[i] = -dual[i]
    for i in range(f.rows.p if dual else 0):
        p.y[p.n_data + i] = multipliers[i]


cdef bint origin_fits(Fit* f, Program* p) noexcept nogil:
    cdef Index i
    for i in range(f.A.m):
        if entry(f.b, i):
            return False
    for i in range(f.A.n):
        if p.centre[i] or not p.low[i] <= 0 <= p.high[i]:
            return False
    for i in range(f.rows.p):
        if not f.rows.lb[i] <= 0 <= f.rows.ub[i]:
            return False
    return True


cdef Outcome solve_fit(Fit* f, Program* p) noexcept nogil:
    if origin_fits(f, p):  # beside data of zero, whatever a guess left in x would be vast
        zero(p.n, p.x)
        zero(p.m, p.y)
        p.known = SLOPES
    return solve_program(p, f.minimax or f.A.m < f.A.n)
