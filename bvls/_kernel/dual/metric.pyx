"""Factoring A, with damping if it needs that, and inverting the factor."""

from libc.math cimport fabs, sqrt
from tolerances cimport SUM_RTOL

from ..base.arena cimport take
from ..base.control cimport interrupted
from ..linalg.blas cimport dot, zero
from ..linalg.blas3 cimport cholesky, invert_triangle
from ..linalg.scaled_matrix cimport ScaledMatrix
from ..linalg.tall_qr cimport FOLD_SCRATCH, fold_rows

# For a smoothing matrix, a heavy damping keeps the first pass away from wild points, so that it finds
# most of the working set in few steps. The light one is also the least singular value that needs none;
# its square is well above the rounding in A'A. From there it falls by a fixed part.
cdef double HEAVY_DAMPING = 0.1, LIGHT_DAMPING = 1e-5, DAMPING_FALL = 1e-2, LEAST_DAMPING = 5e-14

# The factor's rounding grows as the damping falls, and hides what little a row may have outside the
# others. This one hides less, though it takes more passes.
cdef double FIRM_DAMPING = 3e-3

cdef double SMALL_PIVOT = 0.03  # for `smoothing`

cdef enum:
    FOLDED_ROWS = 256  # of A, at a time


cdef void lay_out_metric(Metric* g, Index m, Index n, Index ld, Arena* arena) noexcept nogil:
    g.n, g.ld, g.inverse = n, ld, take(arena, n * ld)
    g.reflectors, g.tau = take(arena, min(m, <Index>FOLDED_ROWS) * n), take(arena, n)
    g.scratch = take(arena, FOLD_SCRATCH)


cdef bint factor_gram(
    Metric* g, MatrixData* d, double damping, Doubles R, Control* control
) noexcept nogil:
    """False if there is no A'A, or a pivot is too small."""
    cdef Index i, j
    cdef Doubles source, row
    if not d.has_gram:
        return False
    for i in range(g.n):
        source, row = d.gram + i * d.gram_ld, R + i * g.ld
        for j in range(i, g.n):  # what is only rounding would fill in a sparse factor
            row[j] = source[j] if fabs(source[j]) > SUM_RTOL else 0
        row[i] += damping * damping
    return cholesky(g.n, R, g.ld, 0.5 * LIGHT_DAMPING, control)


cdef void factor_by_reflections(
    Metric* g, MatrixData* d, double damping, Doubles R, Control* control
) noexcept nogil:
    cdef Index i, j, top = 0, n = g.n
    cdef ScaledMatrix by_columns = ScaledMatrix(n, n, R, g.ld, False, NULL)
    zero(n * g.ld, R)
    for j in range(n):
        R[j * (g.ld + 1)] = damping
    while top < d.A.m and not interrupted(control, <double>FOLDED_ROWS * n):
        fold_rows(&by_columns, &d.A, top, min(<Index>FOLDED_ROWS, d.A.m - top), g.reflectors, g.tau,
                  g.scratch, control)
        top += <Index>FOLDED_ROWS
    for i in range(n):
        for j in range(i + 1, n):
            R[i * g.ld + j] = R[j * g.ld + i]


cdef void set_damping(
    Metric* g, MatrixData* d, double damping, Doubles R, Control* control
) noexcept nogil:
    """No damping is possible only if A'A can be factored; otherwise it becomes the light one."""
    cdef Index i
    cdef double square = 0
    g.is_squared = not damping and factor_gram(g, d, 0, R, control)
    if not g.is_squared:
        damping = damping or LIGHT_DAMPING
        g.is_squared = damping >= LIGHT_DAMPING and factor_gram(g, d, damping, R, control)
    if not g.is_squared:
        factor_by_reflections(g, d, damping, R, control)
    invert_triangle(g.n, R, g.inverse, g.ld, control)
    for i in range(g.n):
        square = max(square, dot(i + 1, g.inverse + i * g.ld, g.inverse + i * g.ld))
    g.damping, g.condition, g.version = damping, sqrt(square), 0 if control.stopped else d.version


cdef void survey(Metric* g, MatrixData* d, Doubles R, Control* control) noexcept nogil:
    cdef Index i, small = 0, large = 0
    cdef double pivot
    if g.version == d.version:
        return
    set_damping(g, d, 0 if d.A.m >= g.n else LIGHT_DAMPING, R, control)
    if not g.damping and not g.condition < 2 / LIGHT_DAMPING:
        set_damping(g, d, LIGHT_DAMPING, R, control)
    for i in range(g.n):
        pivot = fabs(R[i * (g.ld + 1)])
        small += 10 * g.damping < pivot < SMALL_PIVOT
        large += pivot >= SMALL_PIVOT
    g.first_damping, g.smoothing = g.damping, small / max(small + large, 1.0)


cdef void choose_damping(
    Metric* g, MatrixData* d, bint firm, Doubles R, Control* control
) noexcept nogil:
    cdef double damping = HEAVY_DAMPING if g.smoothing > 0.5 else g.first_damping
    if firm and g.first_damping:
        damping = FIRM_DAMPING
    if damping != g.damping:
        set_damping(g, d, damping, R, control)


cdef bint is_heavy(Metric* g) noexcept nogil:
    return g.damping >= HEAVY_DAMPING


cdef bint lower_damping(Metric* g, MatrixData* d, Doubles R, Control* control) noexcept nogil:
    if is_heavy(g):
        set_damping(g, d, g.first_damping, R, control)
    elif g.damping * DAMPING_FALL >= LEAST_DAMPING:
        set_damping(g, d, g.damping * DAMPING_FALL, R, control)
    else:
        return False
    return True
