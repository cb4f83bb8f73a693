# The search along a trade-off curve for a given norm of the model, or a given misfit.

from .curve cimport Curve, Point


# A radius or a chi, to within a relative `tol`.
cdef struct Target:
    bint is_radius
    double value, tol


# Positive if the damping is too great, and zero if the target is met.
cdef double excess(Target target, Point point) noexcept nogil

# Whether this is the end of the curve that comes nearest to the target, and falls short of it.
cdef bint is_out_of_reach(Target target, Point point) noexcept nogil

# From the present point to the one that meets the target; or to the end of the curve, if none does.
# `scale` is a damping that makes A and L alike.
cdef Point find_damping(Curve curve, Target target, Point point, double scale) noexcept nogil
