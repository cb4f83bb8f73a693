"""The base class of curves. Its own has no points."""

cimport cython
from libc.math cimport NAN

from ..base.control cimport NOT_FINITE


@cython.auto_pickle(False)
cdef class Curve:
    cdef Point solve_at(self, double damping) noexcept nogil:
        return Point(damping, NAN, NAN, 0, 0, NOT_FINITE)

    cdef double dof(self) noexcept nogil:
        return NAN

    cdef void keep(self, bint high) noexcept nogil:
        pass

    cdef bint is_smooth(self) noexcept nogil:
        return False

    cdef Point mix(self, double part, Point foreseen) noexcept nogil:
        return self.solve_at(foreseen.damping)
