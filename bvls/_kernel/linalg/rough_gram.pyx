"""Products of columns in single precision, a strip of rows at a time."""

from libc.math cimport INFINITY, sqrt
from tolerances cimport SQUARE_MIN

from ..base.arena cimport BOUNDS_CHECKED, reach
from ..base.bits cimport power_of_two
from ..base.control cimport interrupted
from .blas cimport add_squares, combine, lines, zero
from .scaled_matrix cimport offset
from .updated_qr cimport UpdatedQR, estimate_condition, factor_gram


cdef extern from "rough_gram.h" nogil:
    ctypedef struct RoughProduct:
        Index n, first, depth
        double* A
        Index down, across
        Index* which
        double* scale
        double* C
        Index ldc
        double* packed
        Index ahead

    void simd_rough_gram(RoughProduct*)


cdef void add_rough_gram(
    Columns columns, Index top, Index bottom, Target target, Control* control
) noexcept nogil:
    cdef ScaledMatrix* A = columns.A
    cdef Index t, n = columns.count
    cdef bint is_contiguous = A.by_rows and A.ld == A.n
    cdef RoughProduct job = RoughProduct(
        n, columns.first, 0, NULL, offset(A, 1, 0), offset(A, 0, 1), columns.which, reach(A.scale, A.n),
        lines(n, n, target.G, target.ld, NULL), target.ld, reach(target.scratch, rough_scratch(n)), 0,
    )
    for t in range(n if BOUNDS_CHECKED else 0):
        reach(A.data + offset(A, bottom - 1, t if columns.which == NULL else columns.which[t]), 1)
    while top < bottom and not interrupted(control, <double>n * n * job.depth):
        job.A, job.depth = reach(A.data + offset(A, top, 0), 0), min(<Index>ROUGH_DEPTH, bottom - top)
        top += job.depth
        job.ahead = min(job.depth, A.m - top) * A.n if is_contiguous else 0
        simd_rough_gram(&job)


cdef double scale_by_sample(
    ScaledMatrix* A, Target target, Doubles scratch, Control* control
) noexcept nogil:
    cdef Index j, n = A.n, rows = 2 * n
    cdef Index stride = (A.m // rows - 1) | 1  # odd, since data often come in pairs
    cdef ScaledMatrix sample = ScaledMatrix(rows, n, A.data, stride * A.ld, True, A.scale)
    cdef UpdatedQR f
    zero(n, scratch)
    add_squares(n, rows, sample.data, sample.ld, scratch)
    for j in range(n):
        if not SQUARE_MIN < scratch[j] < 1 / SQUARE_MIN:
            return INFINITY
        A.scale[j] = 1 / power_of_two(sqrt(scratch[j]))
    zero(n * target.ld, target.G)
    add_rough_gram(Columns(&sample, NULL, 0, n), 0, rows, target, control)
    f.k, f.R, f.ldr, f.step = n, target.G, target.ld, scratch
    return estimate_condition(&f) if factor_gram(&f, n, control) else INFINITY


cdef void square_roughly(
    ScaledMatrix* A, Target target, Doubles b, Doubles product, Control* control
) noexcept nogil:
    cdef Index i, j, n = A.n, top = 0, rows
    zero(n, product)
    zero(n * target.ld, target.G)
    while top < A.m and not control.stopped:
        rows = min(<Index>ROUGH_DEPTH, A.m - top)
        combine(n, rows, A.data + top * A.ld, A.ld, NULL, 1, b + top, product)
        add_rough_gram(Columns(A, NULL, 0, n), top, top + rows, target, control)
        top += rows
    for i in range(n):
        for j in range(i, n):
            target.G[i * target.ld + j] /= A.scale[i] * A.scale[j]
