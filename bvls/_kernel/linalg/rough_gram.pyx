"""Products of columns in single precision, a strip of rows at a time."""

from ..base.arena cimport BOUNDS_CHECKED, reach
from ..base.control cimport interrupted
from .blas cimport lines
from .scaled_matrix cimport offset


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
    Columns columns, Index top, Index bottom, Doubles G, Index ld, Doubles scratch, Control* control
) noexcept nogil:
    cdef ScaledMatrix* A = columns.A
    cdef Index t, n = columns.count
    cdef bint is_contiguous = A.by_rows and A.ld == A.n
    cdef RoughProduct job = RoughProduct(
        n, columns.first, 0, NULL, offset(A, 1, 0), offset(A, 0, 1), columns.which, reach(A.scale, A.n),
        lines(n, n, G, ld, NULL), ld, reach(scratch, rough_scratch(n)), 0,
    )
    for t in range(n if BOUNDS_CHECKED else 0):
        reach(A.data + offset(A, bottom - 1, t if columns.which == NULL else columns.which[t]), 1)
    while top < bottom and not interrupted(control, <double>n * n * job.depth):
        job.A, job.depth = reach(A.data + offset(A, top, 0), 0), min(<Index>ROUGH_DEPTH, bottom - top)
        top += job.depth
        job.ahead = min(job.depth, A.m - top) * A.n if is_contiguous else 0
        simd_rough_gram(&job)
