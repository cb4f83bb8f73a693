"""Complementarity and balance, computed afresh from the caller's matrix.

The data and the constraints each give the columns a scale. A value may carry the rounding of the
largest term on its own part's scale, and no more. In a constraint, nor may that be more than the
rounding of the largest variable in the caller's units.
"""

from libc.math cimport INFINITY, fabs
from tolerances cimport NOISE_RTOL, ROW_RTOL

from ..base.arena cimport Doubles
from ..base.control cimport OPTIMAL, STALLED, UNBOUNDED
from ..linalg.blas cimport largest, largest_product, rescale
from ..linalg.scaled_matrix cimport multiply_transposed
from .problem cimport column_magnitudes, find_values, multiply, row_magnitudes


# The data, or the constraints.
cdef struct Part:
    Index first, end
    Doubles sizes


cdef inline Part part_of(Program* p, bint constraints) noexcept nogil:
    return Part(p.n_data, p.m, p.constraint_sizes) if constraints else Part(0, p.n_data, p.sizes)


cdef void find_allowances(Program* p, Doubles x) noexcept nogil:
    """In the margins: how far each row may miss."""
    cdef Index j, number
    cdef Doubles slack = p.scratch
    cdef double size, most
    cdef Part part
    for number in range(2):
        part = part_of(p, number)
        size = ROW_RTOL * largest_product(p.n, x, part.sizes, slack)
        most = ROW_RTOL * largest(p.n - p.paired, x) if number else INFINITY
        for j in range(p.n):
            slack[j] = min(size / part.sizes[j], most) if part.sizes[j] else 0
        row_magnitudes(&p.M, part.first, part.end, slack, p.margin + part.first)


cdef bint rows_hold(Program* p, Index first, double times) noexcept nogil:
    cdef Index i, q
    cdef double least, most
    find_values(p)
    find_allowances(p, p.x)
    for i in range(first, p.m):
        q = p.n + i
        least, most = p.low[q], p.high[q]
        if p.kinked[q]:
            least = -INFINITY if p.y[i] == p.low[q] else p.centre[q]
            most = INFINITY if p.y[i] == p.high[q] else p.centre[q]
        if not least - times * p.margin[i] <= p.values[i] <= most + times * p.margin[i]:
            return False
    return True


cdef bint is_endless(Program* p) noexcept nogil:
    """Whether the ray heads for no limit."""
    cdef Index i, q
    cdef bint blocked = False
    find_allowances(p, p.ray)
    multiply(p, p.ray, p.values)
    for i in range(p.m):
        q = p.n + i
        if not p.kinked[q] and fabs(p.values[i]) > p.margin[i]:
            blocked |= fabs(p.high[q] if p.values[i] > 0 else p.low[q]) < INFINITY
    find_values(p)
    return not blocked


cdef void remove_noise(Program* p) noexcept nogil:
    """A variable that the data determine to be zero is left with their rounding."""
    cdef Index j
    cdef double noise = NOISE_RTOL * largest_product(p.n, p.x, p.sizes, p.scratch)
    for j in range(p.n):
        if fabs(p.scratch[j]) <= noise and p.constraint_sizes[j] and p.low[j] <= 0 <= p.high[j]:
            p.x[j] = 0


cdef bint slopes_balance(Program* p) noexcept nogil:
    """Whether w holds slopes of the variables' penalties."""
    cdef Index j, number
    cdef double x, least, most, allowed
    cdef double[2] size = [0, 0]
    cdef Part part
    multiply_transposed(&p.M, p.y, p.w)
    rescale(p.n, -1, p.w)
    for j in range(p.m):
        p.margin[j] = fabs(p.y[j])
    for number in range(2):
        part = part_of(p, number)
        column_magnitudes(&p.M, part.first, part.end, p.margin + part.first, p.scratch)
        for j in range(p.n):
            size[number] = max(size[number], p.scratch[j] / part.sizes[j] if part.sizes[j] else 0)
    for j in range(p.n):
        x, allowed = p.x[j], ROW_RTOL * (size[0] * p.sizes[j] + size[1] * p.constraint_sizes[j])
        if p.kinked[j]:
            least = p.high[j] if x > p.centre[j] else p.low[j]
            most = p.low[j] if x < p.centre[j] else p.high[j]
        else:
            least = -INFINITY if x == p.low[j] else p.centre[j]
            most = INFINITY if x == p.high[j] else p.centre[j]
        if not max(least - p.w[j], p.w[j] - most) <= allowed:
            return False
    return True


cdef Outcome certify_program(Program* p, Outcome outcome) noexcept nogil:
    if p.n_data == p.m or outcome != OPTIMAL and outcome != UNBOUNDED:
        return outcome
    if outcome == UNBOUNDED:
        return UNBOUNDED if is_endless(p) else STALLED
    if not rows_hold(p, 0, 1):
        remove_noise(p)
        if not rows_hold(p, 0, 1):
            return STALLED
    return OPTIMAL if slopes_balance(p) else STALLED
