# Rules that choose a damping from the data alone.

from .curve cimport Curve, Point


cdef enum Rule:
    GCV
    LCURVE


# The best point of a scan, refined between its neighbours. `scale` is about norm(A) / norm(L).
cdef Point choose_damping(Curve curve, Rule rule, double scale) noexcept nogil
