# Dampings that span a trade-off curve, from much to little.

from ..base.arena cimport Index
from .curve cimport Curve, Point


cdef enum:
    PER_DECADE = 5


cdef struct Scan:
    double scale    # about norm(A) / norm(L)
    double damping  # of the next point, or 0 if there is none
    bint in_range   # if not, its one point has the status OUT_OF_RANGE
    Index count
    Point[PER_DECADE] recent


cdef extern from *:
    # A factor on a limit that a scan's damping may equal, so that rounding does not decide the side.
    const double INSIDE "0.99"


cdef inline double scan_ratio() noexcept nogil:
    return 10 ** (1.0 / <double>PER_DECADE)


cdef Scan begin_scan(Curve curve, double scale) noexcept nogil

# Solve for the next point, unless the scan has ended.
cdef bint scan_on(Curve curve, Scan* scan, Point* point) noexcept nogil
