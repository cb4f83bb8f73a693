# The trade-off curve of a damped problem, as the searches see it. A subclass finds its points, by a
# kernel or by a method in Python, and holds the solution of the "present" one, which is the last found.

from ..base.arena cimport Index


cdef struct Point:
    double damping, misfit, norm
    double misfit_rounding, norm_rounding
    Index status  # 0, or how it failed. If that is negative, so will every later point be.


cdef class Curve:
    cdef double tol     # of its points, or 0 if they are exact
    cdef bint direct    # whether a small damping costs no more than a large one
    cdef bint dear      # whether each point costs much, and `dof` is only an estimate
    cdef bint has_L
    cdef double depth   # the least damping of a scan, relative to norm(A) / norm(L)

    # A damping of 0 or infinity gives an end.
    cdef Point solve_at(self, double damping) noexcept nogil

    # The degrees of freedom of the present residual: the trace of its derivative by the data.
    cdef double dof(self) noexcept nogil

    # Keep the present point as one end of a bracket.
    cdef void keep(self, bint high) noexcept nogil

    # Whether the same limits hold at both ends, so that the curve between them is smooth.
    cdef bint is_smooth(self) noexcept nogil

    # Mix the two ends, with this `part` of the high one. `foreseen` is that mixture of their points.
    cdef Point mix(self, double part, Point foreseen) noexcept nogil
