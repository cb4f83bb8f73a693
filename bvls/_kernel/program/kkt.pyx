"""Feasibility and balance, each on its own scale."""

from libc.math cimport INFINITY, fabs
from tolerances cimport NOISE_RTOL, ROW_RTOL

from ..base.arena cimport Doubles, Index
from ..base.control cimport OPTIMAL, STALLED, UNBOUNDED
from ..linalg.blas cimport largest_product
from .problem cimport column_magnitudes, find_values, multiply, row_magnitudes


cdef void find_allowances(Program* p, Doubles x) noexcept nogil:
    """In the margins: how far each row may miss, if the largest variable's rounding reaches them all.

    Which is the largest is judged by the data for their rows, and by the constraints for theirs.
    """
    cdef Index j, part
    cdef Index[3] ends = [0, p.n_data, p.m]
    cdef Doubles sizes, slack = p.scratch
    cdef double size
    for part in range(2):
        sizes = p.constraint_sizes if part else p.sizes
        size = ROW_RTOL * largest_product(p.n, x, sizes, slack)
        for j in range(p.n):
            slack[j] = size / sizes[j] if sizes[j] else 0
        row_magnitudes(&p.M, ends[part], ends[part + 1], slack, p.margin + ends[part])


cdef bint constraints_hold(Program* p) noexcept nogil:
    cdef Index i
    find_allowances(p, p.x)
    for i in range(p.n_data, p.m):
        if not p.low[p.n + i] - p.margin[i] <= p.values[i] <= p.high[p.n + i] + p.margin[i]:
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
    find_values(p)


cdef bint slopes_balance(Program* p) noexcept nogil:
    """Whether w holds slopes of the variables' penalties."""
    cdef Index j
    cdef double x, least, most, size = 0
    for j in range(p.m):
        p.margin[j] = fabs(p.y[j])
    column_magnitudes(&p.M, 0, p.m, p.margin, p.scratch)
    for j in range(p.n):
        size = max(size, p.scratch[j] / p.sizes[j])
    for j in range(p.n):
        x = p.x[j]
        if p.kinked[j]:
            least = p.high[j] if x > p.centre[j] else p.low[j]
            most = p.low[j] if x < p.centre[j] else p.high[j]
        else:
            least = -INFINITY if x == p.low[j] else p.centre[j]
            most = INFINITY if x == p.high[j] else p.centre[j]
        if not max(least - p.w[j], p.w[j] - most) <= ROW_RTOL * size * p.sizes[j]:
            return False
    return True


cdef Outcome certify_program(Program* p, Outcome outcome) noexcept nogil:
    if p.n_data == p.m or outcome != OPTIMAL and outcome != UNBOUNDED:
        return outcome
    if outcome == UNBOUNDED:
        return UNBOUNDED if is_endless(p) else STALLED
    if not constraints_hold(p):
        remove_noise(p)
        if not constraints_hold(p):
            return STALLED
    return OPTIMAL if slopes_balance(p) else STALLED
