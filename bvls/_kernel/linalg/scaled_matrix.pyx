"""Products with the scaled matrix, and copies of its columns."""

from libc.math cimport fabs
from tolerances cimport TINY_ENTRY_RTOL

from ..base.arena cimport BOUNDS_CHECKED, reach
from .blas cimport axpy, combine, dots, lines, residual_pass, simd_gather, zero
from .compensated cimport simd_precise_axpy, simd_precise_dot

cdef enum:
    PRECISE_ROWS = 256
    PIECE_ENTRIES = 131072  # in a piece of one pass


cdef inline void rescale(ScaledMatrix* A, Doubles v, Doubles out) noexcept nogil:
    cdef Index j
    for j in range(A.n):
        out[j] = v[j] * A.scale[j]


cdef void multiply_transposed(ScaledMatrix* A, Doubles r, Doubles g) noexcept nogil:
    if A.by_rows:
        zero(A.n, g)
        combine(A.n, A.m, A.data, A.ld, NULL, 1, r, g)
    else:
        dots(A.m, A.n, A.data, A.ld, NULL, r, g)
    rescale(A, g, g)


cdef void subtract_product(ScaledMatrix* A, Doubles x, Doubles r, Doubles scratch) noexcept nogil:
    cdef Index i, j, count = 0
    cdef Index which[4]
    cdef double weight[4]
    if A.by_rows:
        rescale(A, x, scratch)
        i = 0
        while i < A.m:
            count = min(4, A.m - i)
            dots(A.n, count, A.data + i * A.ld, A.ld, NULL, scratch, &weight[0])
            axpy(count, -1, &weight[0], r + i)
            i += count
        return
    for j in range(A.n):
        which[count], weight[count] = j, x[j] * A.scale[j]
        count += x[j] != 0
        if count == 4 or j == A.n - 1:
            combine(A.m, count, A.data, A.ld, &which[0], -1, &weight[0], r)
            count = 0


cdef void subtract_precisely(ScaledMatrix* A, Doubles x, Doubles r, Doubles scratch) noexcept nogil:
    cdef Index i, j, top = 0, rows
    cdef double lost[PRECISE_ROWS]
    for j in range(A.n):
        scratch[j] = -x[j] * A.scale[j]
    if A.by_rows:
        for i in range(A.m):
            r[i] = simd_precise_dot(A.n, r[i], reach(A.data + i * A.ld, A.n), reach(scratch, A.n))
        return
    while top < A.m:
        rows = min(<Index>PRECISE_ROWS, A.m - top)
        zero(rows, &lost[0])
        for j in range(A.n):
            if scratch[j]:
                simd_precise_axpy(rows, scratch[j], reach(A.data + j * A.ld + top, rows),
                                  reach(r + top, rows), &lost[0])
        axpy(rows, 1, &lost[0], r + top)
        top += rows


cdef void subtract_then_multiply(
    ScaledMatrix* A, Doubles x, Doubles r, Doubles g, Doubles scratch
) noexcept nogil:
    cdef Index top, bottom = A.m, rows = 64 * (PIECE_ENTRIES // (64 * A.n + 1) + 1)
    if A.by_rows:
        rescale(A, x, scratch)
        zero(A.n, g)
        while bottom > 0:  # from the end, which the last pass has left in cache
            top = max(bottom - rows, 0)
            residual_pass(A.n, bottom - top, A.data + top * A.ld, A.ld, scratch, r + top, g)
            bottom = top
        rescale(A, g, g)
    else:
        subtract_product(A, x, r, scratch)
        multiply_transposed(A, r, g)


cdef void multiply_magnitudes(ScaledMatrix* A, Doubles x, Doubles r, Doubles g) noexcept nogil:
    cdef Index i, j
    cdef double total
    cdef Doubles line
    if A.by_rows:
        zero(A.n, g)
        for i in range(A.m):
            line, total = A.data + i * A.ld, r[i]
            for j in range(A.n):
                total += fabs(line[j] * A.scale[j] * x[j])
            for j in range(A.n):
                g[j] += fabs(line[j]) * total
            r[i] = total
    else:
        for j in range(A.n):
            line, total = A.data + j * A.ld, x[j] * A.scale[j]
            for i in range(A.m):
                r[i] += fabs(line[i] * total)
        for j in range(A.n):
            line, total = A.data + j * A.ld, 0
            for i in range(A.m):
                total += fabs(line[i]) * r[i]
            g[j] = total
    rescale(A, g, g)


cdef void gather(
    ScaledMatrix* A, Index top, Index rows, Index count, Indices columns, Doubles out, Index ld
) noexcept nogil:
    cdef Index down = offset(A, 1, 0), across = offset(A, 0, 1), t
    for t in range(count if BOUNDS_CHECKED and rows else 0):
        reach(A.data + offset(A, top + rows - 1, t if columns == NULL else columns[t]), 1)
    simd_gather(rows, count, reach(A.data + top * down, 0), down, across, columns, reach(A.scale, A.n),
                TINY_ENTRY_RTOL, lines(rows, count, out, ld, NULL), ld)
