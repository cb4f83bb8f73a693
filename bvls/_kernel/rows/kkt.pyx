"""The Kuhn-Tucker test with constraint rows. A method lends it only scales of rounding."""

from libc.math cimport fabs
from tolerances cimport (
    FORCE_RATIO, KKT_RTOL, PRODUCT_RTOL, ROW_RTOL, SUM_RTOL, VAST_DOUBT_RTOL, VAST_RATIO,
)

from ..base.control cimport ILL_CONDITIONED, OPTIMAL, STALLED
from ..linalg.blas cimport dot_magnitudes
from .limits cimport Limits, clamped, limit_on, row_of_H
from .point cimport find_imbalance, worst_excess


cdef double common_terms(Point* point, Index j) noexcept nogil:
    # A gradient that is a small part of the misfit changes that only by its square.
    cdef double misfit = min(point.score.misfit, point.best_score.misfit) / point.unit
    cdef double most = VAST_DOUBT_RTOL / ROW_RTOL * misfit + VAST_RATIO * (point.cap / point.unit)
    cdef double size = min(point.score.size / point.unit, most)
    return size + min(point.forces[j], FORCE_RATIO * size)


cdef double worst_imbalance(Point* point, Workspace* ws) noexcept nogil:
    cdef Index j
    cdef double terms, worst = 0
    for j in range(ws.n):
        if point.value[j] != limit_on(&point.limits, j, point.multiplier[j]):
            point.multiplier[j] = 0
    find_imbalance(point, ws)
    for j in range(ws.n):
        # Dependent rows can bear any forces at all, so vast ones excuse only their own rounding.
        terms = common_terms(point, j) + PRODUCT_RTOL / ROW_RTOL * point.forces[j]
        terms += point.inherited_force[j]
        if not fabs(point.imbalance[j]) <= worst * terms:
            worst = fabs(point.imbalance[j]) / terms
            if not worst > 0:
                return 1
    return worst


cdef double optimality(Point* point, Workspace* ws) noexcept nogil:
    cdef double imbalance = worst_imbalance(point, ws)
    return max(imbalance, worst_excess(point))


cdef bint is_beaten(Point* point) noexcept nogil:
    """Whether an earlier point fits better than this optimum, by more than its own rounding."""
    cdef Limits* limits = &point.limits
    cdef Index v, n = limits.n
    cdef double missed, misfit = point.score.misfit
    cdef double gain = misfit - point.best_score.misfit - KKT_RTOL * point.best_score.size
    # It may also have gained by missing rows, at the prices that the multipliers set.
    for v in range(n, n + limits.p if gain > 0 else n):
        missed = fabs(point.best[v] - clamped(limits, v, point.best[v]))
        missed += SUM_RTOL * dot_magnitudes(n, row_of_H(limits, v), point.best)
        gain -= missed * fabs(point.multiplier[v] / misfit)
    return gain > SUM_RTOL * VAST_RATIO * point.data_size


cdef Outcome certify(Point* point, double optimality, bint refined) noexcept nogil:
    if not optimality <= (ROW_RTOL if refined else KKT_RTOL):
        return ILL_CONDITIONED
    return STALLED if is_beaten(point) else OPTIMAL
