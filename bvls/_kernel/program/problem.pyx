"""The memory of a linear program, and products with its matrix."""

from libc.stdint cimport uintptr_t
from libc.stdlib cimport free, malloc

from ..base.arena cimport take, take_indices
from ..linalg.blas cimport combine, dots, lines, zero
from ..linalg.scaled_matrix cimport offset
from ..simplex.loops cimport simd_add_magnitudes, simd_sum_magnitudes


cdef void lay_out_program(Program* p, Index m, Index n, Index n_data, Arena* arena) noexcept nogil:
    p.m, p.n, p.n_data, p.M.m, p.M.n, p.known = m, n, n_data, m, n, NOTHING
    p.M.scale = take(arena, n)
    p.sizes = take(arena, n)
    p.constraint_sizes = take(arena, n)
    p.scale = take(arena, n)
    p.low = take(arena, n + m)
    p.centre = take(arena, n + m)
    p.high = take(arena, n + m)
    p.kinked = take_indices(arena, n + m)
    p.x = take(arena, n)
    p.w = take(arena, n)
    p.guess = take(arena, n)
    p.cost = take(arena, n)
    p.scratch = take(arena, n)
    p.values = take(arena, m)
    p.y = take(arena, m)
    p.row_sizes = take(arena, m)
    p.margin = take(arena, m)
    p.working = take_indices(arena, m + 1)
    p.ray = take(arena, max(m, n))


cdef bint reserve(Program* p, Arena* arena) noexcept nogil:
    if p.known == BASIS:
        p.known = SLOPES
    p.holds_all_rows = False
    if arena.used + 8 > p.capacity:
        release(p)
        p.block = <double*>malloc((arena.used + 8) * sizeof(double))
        if p.block == NULL:
            return False
        p.capacity = arena.used + 8
    arena.base, arena.used = <double*>((<uintptr_t>p.block + 63) & ~(<uintptr_t>63)), 0
    return True


cdef void release(Program* p) noexcept nogil:
    free(p.block)
    p.block = NULL
    p.capacity = 0


cdef void multiply(Program* p, Doubles x, Doubles out) noexcept nogil:
    if p.M.by_rows:
        dots(p.n, p.m, p.M.data, p.M.ld, NULL, x, out)
    else:
        zero(p.m, out)
        combine(p.m, p.n, p.M.data, p.M.ld, NULL, 1, x, out)


cdef void magnitudes(
    ScaledMatrix* M, Index first, Index end, bint of_rows, Doubles weights, Doubles out
) noexcept nogil:
    cdef Index length = M.n if M.by_rows else end - first, count = end - first if M.by_rows else M.n
    cdef double* data = lines(length, count, M.data + offset(M, first, 0), M.ld, NULL)
    if of_rows == M.by_rows:
        simd_sum_magnitudes(length, count, data, M.ld, weights, out)
    else:
        zero(length, out)
        simd_add_magnitudes(length, count, data, M.ld, weights, out)


cdef void row_magnitudes(
    ScaledMatrix* M, Index first, Index end, Doubles weights, Doubles out
) noexcept nogil:
    magnitudes(M, first, end, True, weights, out)


cdef void column_magnitudes(
    ScaledMatrix* M, Index first, Index end, Doubles weights, Doubles out
) noexcept nogil:
    magnitudes(M, first, end, False, weights, out)
