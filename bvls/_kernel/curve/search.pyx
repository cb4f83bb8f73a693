"""Bracket the target, close in on it, and finish along a chord. All is in logarithms."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, M_LN10, copysign, exp, fabs, log
from tolerances cimport DRIVER_RTOL, EPSILON, GAP_RTOL, SUM_RTOL

from ..base.arena cimport Index
from ..base.bits cimport clamp
from ..base.control cimport STALLED

cdef enum:
    MAX_STEPS = 100
    MAX_CHORDS = 20

cdef double DECADE = M_LN10
cdef double FLAT = 1e-6      # a slope of the curve that suggests its end
cdef double CREEPING = 1e-3  # or this part of the way to go, on the way down to a misfit
cdef double NARROW = 1e-9    # a chord this short is on the curve, since its error is the square


cdef inline double measure(Target target, Point point) noexcept nogil:
    return point.norm if target.is_radius else point.misfit


cdef inline double rounding(Target target, Point point) noexcept nogil:
    return point.norm_rounding if target.is_radius else point.misfit_rounding


cdef inline double rising_log(Target target, double value) noexcept nogil:
    """A logarithm of the measure that rises with the damping."""
    return (-1 if target.is_radius else 1) * log(max(value, DBL_MIN))


cdef inline double height(Target target, Point point) noexcept nogil:
    return rising_log(target, measure(target, point) + rounding(target, point))


cdef double excess(Target target, Point point) noexcept nogil:
    cdef double value = measure(target, point), doubt = rounding(target, point)
    if fabs(value - target.value) <= doubt + max(target.tol / 2, DRIVER_RTOL) * value:
        return 0
    return rising_log(target, clamp((value + doubt) / (target.value + doubt), 1e-300, 1e300))


cdef bint is_out_of_reach(Target target, Point point) noexcept nogil:
    if point.status or point.damping != (INFINITY if target.is_radius else 0):
        return False
    return measure(target, point) > target.value and excess(target, point) != 0


cdef bint is_limit(Target target, Point end, Point last) noexcept nogil:
    """Whether a best fit ends the search. Any will do within a radius, but a chi asks for the least.

    One that is found from a plateau, as columns of very different sizes make, need not be that. The
    norm only rises on the way, so the last point's is a lower bound.
    """
    cdef double doubt = end.norm_rounding + last.norm_rounding
    if target.is_radius or is_out_of_reach(target, end):
        return True
    return end.norm <= (1 + max(target.tol, GAP_RTOL)) * last.norm + doubt


cdef bint bracket(Curve curve, Target target, double scale, Point* point, Point* ends) noexcept nogil:
    """Find a low and a high end, of which `point` is the later. If False, `point` is the answer."""
    cdef double left = excess(target, point[0]), step = min(2 * fabs(left) + FLAT, DECADE)
    cdef double sign = -copysign(1, left), damping, slope, creeping
    cdef bint crosses = False, flat, remote
    cdef Index _
    cdef Point last, end
    if point.status or not left:
        return False
    curve.keep(left > 0)
    for _ in range(MAX_STEPS):
        damping = point.damping * exp(sign * step)
        if not 1e-300 < damping < 1e300:
            break
        last, point[0] = point[0], curve.solve_at(damping)
        left = excess(target, point[0])
        if point.status or not left:
            return False
        curve.keep(left > 0)
        if left * sign > 0:
            ends[sign < 0], ends[sign > 0] = last, point[0]
            return True
        slope = sign * (height(target, point[0]) - height(target, last)) / step
        creeping = CREEPING * min(fabs(left), 1) if sign < 0 and not target.is_radius else 0
        flat = slope <= max(FLAT, min(target.tol, CREEPING), creeping)
        remote = sign * log(damping / scale) > -log(EPSILON)
        if target.is_radius and sign < 0 and curve.direct and not flat:
            crosses = False  # a best fit that is found from the next plateau may be smaller
        if not crosses and (flat and step >= 1 or remote):
            end = curve.solve_at(INFINITY if sign > 0 else 0)
            crosses = sign * excess(target, end) > 0
            if end.status or not crosses and (sign > 0 or is_limit(target, end, point[0])):
                point[0] = end
                return False
        if not flat:
            step = min(1.2 * fabs(left) / slope + FLAT, DECADE)
        elif step < DECADE or not remote:
            step = min(10 * step, DECADE)
        else:
            step = min(2 * step, 20 * DECADE)
    point.status = STALLED
    return False


cdef double next_part(Target target, Point newest, Point other, Point dropped) noexcept nogil:
    """How far to go from one end to the other. This is Chandrupatla's rule: by inverse quadratic
    interpolation where that is monotone, and otherwise half way."""
    cdef double a = excess(target, newest), b = excess(target, other), c = excess(target, dropped)
    cdef double beyond = log(dropped.damping / newest.damping) / log(other.damping / newest.damping)
    cdef double place = 1 / (1 - beyond), level = (a - b) / (c - b)
    if not (level * level < place and (1 - level) * (1 - level) < 1 - place):
        return 0.5
    return a / (b - a) * c / (b - c) + beyond * a / (c - a) * b / (c - b)


cdef bint close_in(Curve curve, Target target, Point* point, Point* ends) noexcept nogil:
    """Until a chord between the ends will do. If False, `point` is the answer."""
    cdef double narrow = max(NARROW, target.tol / 4), left = excess(target, point[0]), width, least
    cdef bint high = left > 0
    cdef double part = left / (left - excess(target, ends[not high]))
    cdef Index _
    cdef Point dropped
    for _ in range(2 * MAX_STEPS):
        width = log(ends[not high].damping / ends[high].damping)
        if fabs(width) <= SUM_RTOL or fabs(width) <= narrow and (target.tol or curve.is_smooth()):
            break
        # A step of some length ends the search, once the points are as near as rounding lets them be.
        least = min((narrow if fabs(width) > narrow else SUM_RTOL) / fabs(width), 1) / 2
        point[0] = curve.solve_at(ends[high].damping * exp(clamp(part, least, 1 - least) * width))
        left = excess(target, point[0])
        if point.status or not left:
            return False
        high = left > 0
        curve.keep(high)
        dropped, ends[high] = ends[high], point[0]
        part = next_part(target, ends[high], ends[not high], dropped)
    return True


cdef Point follow_chord(Curve curve, Target target, Point low, Point high) noexcept nogil:
    """To the mixture of two neighbours that meets the target, if its measure is linear between them."""
    cdef double start = measure(target, low)
    cdef double part = (target.value - start) / (measure(target, high) - start)
    low.damping += part * (high.damping - low.damping)
    low.misfit += part * (high.misfit - low.misfit)
    low.norm += part * (high.norm - low.norm)
    return curve.mix(part, low)


cdef Point find_damping(Curve curve, Target target, Point point, double scale) noexcept nogil:
    cdef Point[2] ends
    cdef Index _
    cdef double left
    if not (bracket(curve, target, scale, &point, ends) and close_in(curve, target, &point, ends)):
        return point
    for _ in range(MAX_CHORDS):
        point = follow_chord(curve, target, ends[0], ends[1])
        left = excess(target, point)
        if point.status or not left:
            return point
        curve.keep(left > 0)
        ends[left > 0] = point
    point.status = STALLED
    return point
