"""Feasibility and balance, each on its own scale."""

from libc.math cimport INFINITY, fabs
from tolerances cimport NOISE_RTOL, ROW_RTOL

from ..base.arena cimport Doubles, Index
from ..base.control cimport OPTIMAL, STALLED
from ..linalg.blas cimport largest_product
from .problem cimport column_magnitudes, find_values, row_magnitudes


cdef bint constraints_hold(Program* p) noexcept nogil:
    cdef Index i
    cdef Doubles slack = p.scratch, terms = p.margin
    cdef double allowed, size = largest_product(p.n, p.x, p.constraint_sizes, slack)
    for i in range(p.n):
        slack[i] = size / p.constraint_sizes[i] if p.constraint_sizes[i] else 0
    row_magnitudes(&p.M, p.n_data, p.m, slack, terms)
    for i in range(p.n_data, p.m):
        allowed = ROW_RTOL * terms[i - p.n_data]
        if not p.low[p.n + i] - allowed <= p.values[i] <= p.high[p.n + i] + allowed:
            return False
    return True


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
    if outcome != OPTIMAL or p.n_data == p.m:
        return outcome
    if not constraints_hold(p):
        remove_noise(p)
        if not constraints_hold(p):
            return STALLED
    return OPTIMAL if slopes_balance(p) else STALLED
