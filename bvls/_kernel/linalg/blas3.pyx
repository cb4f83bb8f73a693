"""Blocked matrix products, the Cholesky factorisation, and the inverse of a triangle."""

from blas_types cimport blas_int  # written by setup.py
from scipy.linalg.cython_blas cimport dgemm, dsyrk

from ..base.control cimport interrupted
from .blas cimport (
    Product, axpy, largest, lines, rescale, simd_cholesky_panel, simd_cross_columns, simd_cross_rows,
    zero,
)

cdef enum:
    ROW_DEPTH = 48       # rows in a piece of a matrix stored by rows: a strip stays in L1 cache
    COLUMN_DEPTH = 512   # the same by columns, long enough to pay for the sums across lanes
    STRIP = 96           # columns of A in a piece, which stay in L2 cache
    BLAS_DEPTH = 256
    BLAS_STRIP = 2048    # rows of C in one call of BLAS, which cannot be interrupted
    BLAS_WORK = 8000000  # multiplications in one piece that repay BLAS's packing
    WIDE_WORK = 40000    # and in all, that repay the widest vectors
    PANEL = 48
    INVERSE_ROWS = 8     # of an inverse that are made together

cdef double THREADED_WORK = 1e9  # multiplications in all, below which one thread of BLAS is the slower


cdef void add_cross_by_blas(
    blas_int p, blas_int q, blas_int depth, double* A, double* B, blas_int ld, bint by_rows,
    double sign, double* C, blas_int ldc, bint upper,
) noexcept nogil:
    # BLAS reads by columns, so it sees C' += sign * B'A, and a matrix stored by rows transposed.
    cdef char lower = b"L"
    cdef char left = b"N" if by_rows else b"T"
    cdef char right = b"T" if by_rows else b"N"
    cdef double one = 1
    if upper:
        dsyrk(&lower, &left, &p, &depth, &sign, A, &ld, &one, C, &ldc)
        B += p if by_rows else <Index>p * ld
        C += p
        q -= p
    if q > 0:
        dgemm(&left, &right, &q, &p, &depth, &sign, B, &ld, A, &ld, &one, C, &ldc)


cdef void add_cross(
    Index p, Index q, Index depth, Doubles A, Doubles B, Index ld, bint by_rows, double sign,
    Doubles C, Index ldc, bint upper, Control* control,
) noexcept nogil:
    cdef double* a = lines(p, depth, A, ld, NULL) if by_rows else lines(depth, p, A, ld, NULL)
    cdef double* b = lines(q, depth, B, ld, NULL) if by_rows else lines(depth, q, B, ld, NULL)
    cdef double* c = lines(q, p, C, ldc, NULL)
    cdef Index down = ld if by_rows else 1, across = 1 if by_rows else ld
    cdef double area = <double>p * q
    cdef bint blas = control.may_thread and area * depth >= THREADED_WORK \
        and area * min(depth, BLAS_DEPTH) >= BLAS_WORK and (a == b or not upper)
    cdef Index step = BLAS_DEPTH if blas else ROW_DEPTH if by_rows else COLUMN_DEPTH
    cdef Index strip = BLAS_STRIP if blas else STRIP
    cdef Index top = 0, rows, i, count, j
    cdef bint large = area * depth >= WIDE_WORK
    cdef Product job
    while top < depth:
        rows = min(step, depth - top)
        i = 0
        while i < p:
            count = min(strip, p - i)
            j = i if upper else 0
            if blas:
                add_cross_by_blas(count, q - j, rows, a + i * across, b + j * across, ld, by_rows,
                                  sign, c + i * ldc + j, ldc, upper)
            else:
                job = Product(count, q - j, rows, a + i * across, b + j * across, down, across, ld,
                              sign, c + i * ldc + j, ldc, upper)
                if by_rows:
                    simd_cross_rows(&job, large)
                else:
                    simd_cross_columns(&job, large)
            if interrupted(control, <double>count * q * rows):
                return
            i += count
        a += rows * down
        b += rows * down
        top += rows


cdef void add_product(
    Index p, Index q, Index depth, Doubles A, Doubles B, Doubles C, Index ld, double sign,
    Control* control,
) noexcept nogil:
    cdef Index rows, top = 0
    cdef Product job
    while top < depth and not interrupted(control, <double>p * q * ROW_DEPTH):
        rows = min(<Index>ROW_DEPTH, depth - top)
        job = Product(p, q, rows, lines(rows, p, A + top, ld, NULL),
                      lines(q, rows, B + top * ld, ld, NULL), 1, ld, ld, sign,
                      lines(q, p, C, ld, NULL), ld, False)
        simd_cross_rows(&job, <double>p * q * depth >= WIDE_WORK)
        top += rows


cdef bint cholesky(Index k, Doubles R, Index ld, double least, Control* control) noexcept nogil:
    cdef Index rows
    while k > 0:
        rows = min(k, PANEL)
        if not simd_cholesky_panel(rows, k, lines(k, rows, R, ld, NULL), ld, least * least):
            return False
        k -= rows
        if k > 0:
            add_cross(k, k, rows, R + rows, R + rows, ld, True, -1, R + rows * (ld + 1), ld, True,
                      control)
            if control.stopped:
                return False
            R = R + rows * (ld + 1)
    return True


cdef void substitute_rows(
    Index k, Doubles R, Doubles X, Index ld, Index top, Index bottom, Control* control
) noexcept nogil:
    """Rows [top, bottom) of the solution of R X = I, from those below."""
    cdef Index i, t, depth, first = bottom, rows = bottom - top
    while first < k and not control.stopped:
        depth = min(<Index>PANEL, k - first)
        for i in range(top, bottom):
            if largest(depth, R + i * ld + first):  # the block is often empty if R is sparse
                add_product(rows, k - first, depth, R + top * ld + first, X + first * (ld + 1),
                            X + top * ld + first, ld, -1, control)
                break
        first += depth
    for i in range(bottom - 1, top - 1, -1):
        for t in range(i + 1, bottom):
            axpy(k - t, -R[i * ld + t], X + t * (ld + 1), X + i * ld + t)
        X[i * (ld + 1)] = 1
        rescale(k - i, 1 / R[i * (ld + 1)], X + i * (ld + 1))


cdef void invert_triangle(Index k, Doubles R, Doubles L, Index ld, Control* control) noexcept nogil:
    # Solving X R = I would need no transposition, but leaves R X far from I if R is ill conditioned.
    cdef Index i, j, top, bottom = k
    zero(k * ld, L)
    while bottom > 0 and not control.stopped:
        top = max(bottom - INVERSE_ROWS, 0)
        substitute_rows(k, R, L, ld, top, bottom, control)
        bottom = top
    top = 0
    while top < k:
        for j in range(top + 1, k):
            for i in range(top, min(top + INVERSE_ROWS, j)):
                L[j * ld + i], L[i * ld + j] = L[i * ld + j], 0
        top += <Index>INVERSE_ROWS
