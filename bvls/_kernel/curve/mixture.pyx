"""Linear interpolation that keeps each force with its limit."""

from libc.math cimport fabs
from tolerances cimport DRIVER_RTOL

from ..base.bits cimport clamp


cdef void mix_outputs(
    Index n, Index p, Output* one, Output* other, double part, Output* out
) noexcept nogil:
    cdef Index j
    cdef double a, b, rounding = 0
    for j in range(n):
        a, b = one.x[j], other.x[j]
        out.x[j] = clamp(a + part * (b - a), min(a, b), max(a, b))
        rounding = max(rounding, DRIVER_RTOL * fabs(out.x[j]))
    for j in range(n):
        a, b = one.x[j], other.x[j]
        # Where limits are dependent, a bound may bear a force at one end, and just miss the other.
        if p and fabs(b - a) <= rounding:
            out.x[j] = a if one.multipliers[j] else b if other.multipliers[j] else out.x[j]
        # Rounding can leave x on a bound that only one of the two is on.
        out.active[j] = one.active[j] * (out.x[j] == a) or other.active[j] * (out.x[j] == b)
        a, b = one.multipliers[j], other.multipliers[j]
        out.multipliers[j] = (1 - part) * a + part * b if out.active[j] else 0
        # A fixed variable may be pressed one way at one end, and the other way at the other.
        if one.x[j] == other.x[j] and one.active[j] * other.active[j] < 0:
            out.active[j] = 1 if out.multipliers[j] > 0 else -1
    for j in range(p):
        a, b = one.constraint_multipliers[j], other.constraint_multipliers[j]
        out.constraint_multipliers[j] = (1 - part) * a + part * b
    out.optimality = max(one.optimality, other.optimality)
