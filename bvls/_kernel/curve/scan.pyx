"""Where a scan begins and ends."""

from ..base.bits cimport clamp
from ..base.control cimport OUT_OF_RANGE

cdef double RANGE = 1e290  # of a scale, either way, within which every damping of a scan is a double
cdef double STEADY = 1e-6  # a relative change over a decade that marks the end of the curve


cdef double greatest_damping(Curve curve, double scale) noexcept nogil:
    """Beyond the largest generalised singular value, the norm falls as the inverse square."""
    cdef Point last, point
    if not curve.has_L:
        return 4 * scale
    point = curve.solve_at(scale)
    while point.damping < INSIDE * 1e7 * scale and point.norm > 100 * point.norm_rounding:
        if point.status:
            break
        last, point = point, curve.solve_at(10 * point.damping)
        if point.norm < last.norm / 80 or point.norm > (1 - STEADY) * last.norm:
            return last.damping
    return point.damping


cdef Scan begin_scan(Curve curve, double scale) noexcept nogil:
    cdef Scan scan
    scan.scale, scan.count = clamp(scale, 1 / RANGE, RANGE), 0
    scan.in_range = scan.scale == scale
    scan.damping = greatest_damping(curve, scale) if scan.in_range else scan.scale
    return scan


cdef bint scan_on(Curve curve, Scan* scan, Point* point) noexcept nogil:
    cdef Point* earlier = &scan.recent[scan.count % <Index>PER_DECADE]
    cdef bint ended
    if scan.damping < INSIDE * scan.scale * curve.depth:
        return False
    point[0] = curve.solve_at(scan.damping)
    if not scan.in_range:
        point.status = point.status or <Index>OUT_OF_RANGE
    ended = not scan.in_range or point.status < 0 or point.status and not curve.direct
    if scan.damping < INSIDE * scan.scale / 100 and point.misfit >= (1 - STEADY) * earlier.misfit:
        ended |= point.norm <= (1 + STEADY) * earlier.norm
    earlier[0], scan.count = point[0], scan.count + 1
    scan.damping = 0 if ended else scan.damping / scan_ratio()
    return True
