"""Generalised cross-validation, and the corner of the L-curve."""

from libc.math cimport INFINITY, NAN, atan, exp, hypot, isnan, log, sqrt

from .minimize cimport Minimizer, begin_minimizer, propose, tell
from .scan cimport INSIDE, Scan, begin_scan, scan_on, scan_ratio


cdef double cross_validation(Curve curve, Point point, bint cautious) noexcept nogil:
    """The square root of the GCV function, but for a constant. Caution adds two standard errors."""
    cdef double dof = curve.dof()
    if not dof > (2 if cautious else 1e-8):
        return INFINITY
    return (point.misfit + point.misfit_rounding) / dof / (1 - cautious * sqrt(2 / dof))


cdef inline double angle(Point point) noexcept nogil:
    """The slope of log(norm) against log(misfit) is ``-(misfit / (damping * norm))**2`` exactly."""
    cdef double ratio = point.damping * point.norm / point.misfit
    return atan(ratio * ratio)


cdef double curvature(Point low, Point high, double tol) noexcept nogil:
    cdef double length
    if not (low.misfit > 1e3 * low.misfit_rounding and high.norm > 1e3 * high.norm_rounding):
        return -INFINITY
    if not (high.misfit > 0 and low.norm > 0):
        return -INFINITY
    length = hypot(log(high.misfit / low.misfit), log(high.norm / low.norm))
    return (angle(high) - angle(low)) / length if length > max(1e-9, 10 * tol) else -INFINITY


cdef double score(Curve curve, Rule rule, double damping, double least) noexcept nogil:
    """What the refinement minimises. It is finite."""
    cdef double width = 1.02 if curve.direct else 1.1
    cdef Point low
    if rule == GCV:
        return min(1e10, cross_validation(curve, curve.solve_at(damping), False) / least)
    low = curve.solve_at(damping / width)
    return min(0, -curvature(low, curve.solve_at(damping * width), curve.tol))


cdef Point refine(Curve curve, Rule rule, double best, double least) noexcept nogil:
    cdef double shift, reach = log(scan_ratio())
    cdef Minimizer search = begin_minimizer(-reach, reach, 1e-4 if curve.direct else 1e-2)
    while propose(&search, &shift):
        tell(&search, shift, score(curve, rule, best * exp(shift), least))
    return curve.solve_at(best * exp(search.best.at))


cdef Point choose_damping(Curve curve, Rule rule, double scale) noexcept nogil:
    cdef Scan scan = begin_scan(curve, scale)
    cdef double value, damping, least = INFINITY, best = NAN
    cdef Point point = Point(NAN, NAN, NAN, 0, 0, 0), last = point, corner = point
    while scan_on(curve, &scan, &point):
        if point.status < 0 or point.status and not curve.direct:  # the best may lie beyond
            last = point if isnan(best) else curve.solve_at(best)
            last.status = point.status
            return last
        if point.status:
            value, damping = INFINITY, NAN
        elif rule == GCV:
            # Where the damping is too small the function is flat, and has chance minima.
            value = cross_validation(curve, point, INSIDE * point.damping < best / 10)
            damping = point.damping
        else:
            value, damping = -curvature(point, last, curve.tol), point.damping * sqrt(scan_ratio())
        if value < least:
            least, best, corner = value, damping, point
        if curve.dear and INSIDE * point.damping < best / 10 and (rule == GCV or least < -1):
            break
        # Once the curve has climbed, any further corner is the noise's.
        if rule == LCURVE and least < 0 and point.norm > 10 * corner.norm:
            if 2 * point.misfit > corner.misfit:
                break
        last = point
    if not (0 < least < INFINITY if rule == GCV else least < 0):  # nothing to choose between
        return point
    return refine(curve, rule, best, least)
