"""Between the solvers in Python and the kernel's searches along their curves."""

cimport cython
from libc.math cimport NAN

from .._kernel.base.control cimport INTERRUPTED
from .._kernel.curve.curve cimport Curve, Point
from .._kernel.curve.rules cimport GCV, LCURVE, choose_damping
from .._kernel.curve.scan cimport Scan, begin_scan, scan_on
from .._kernel.curve.search cimport Target, excess, find_damping, is_out_of_reach

from .._result.classes import Status


cdef Point as_point(point) except *:
    return Point(point[0], point[1], point[2], point[3], point[4], point.status or 0)


cdef Target as_target(target) except *:
    return Target(target.is_radius, target.value, target.tol)


@cython.auto_pickle(False)
cdef class PythonCurve(Curve):
    """Passes each call on to a `Walk`. An error in one ends the search, and is raised after it."""

    cdef object walk, error

    def __init__(self, walk):
        self.walk = walk
        self.tol, self.direct, self.dear, self.has_L, self.depth = walk.traits()

    cdef object call(self, str name, tuple arguments, object failed):
        if self.error is None:
            try:
                answer = getattr(self.walk, name)(*arguments)
                self.tol, self.direct, _, self.has_L, self.depth = self.walk.traits()
                return answer
            except BaseException as error:
                self.error = error
        return failed

    cdef Point point_from(self, str name, tuple arguments) noexcept:
        point = self.call(name, arguments, None)
        return Point(NAN, NAN, NAN, 0, 0, INTERRUPTED) if point is None else as_point(point)

    cdef Point solve_at(self, double damping) noexcept nogil:
        with gil:
            return self.point_from("solve_at", (damping,))

    cdef double dof(self) noexcept nogil:
        with gil:
            return self.call("dof", (), NAN)

    cdef void keep(self, bint high) noexcept nogil:
        with gil:
            self.call("keep", (high,), None)

    cdef bint is_smooth(self) noexcept nogil:
        with gil:
            return self.call("is_smooth", (), True)

    cdef Point mix(self, double part, Point foreseen) noexcept nogil:
        with gil:
            return self.point_from("mix", (part, foreseen.damping, foreseen.misfit, foreseen.norm))

    cdef object result(self, Point point):
        """The walk's own form of the point at which a search has ended."""
        if self.error is not None:
            error, self.error = self.error, None
            raise error
        present = self.walk.present
        return present._replace(status=Status(point.status)) if point.status else present


def excess_of(target, point):
    """Positive if the damping is too great, and zero if the target is met."""
    return excess(as_target(target), as_point(point))


def falls_short(target, point):
    """Whether this is the end of the curve that comes nearest to the target, and does not reach it."""
    return is_out_of_reach(as_target(target), as_point(point))


def search(walk, target, double scale):
    """From the walk's present point to the target; or to the end of the curve, if none meets it."""
    cdef PythonCurve curve = PythonCurve(walk)
    return curve.result(find_damping(curve, as_target(target), as_point(walk.present), scale))


def apply_rule(walk, rule, double scale):
    cdef PythonCurve curve = PythonCurve(walk)
    return curve.result(choose_damping(curve, GCV if rule == "gcv" else LCURVE, scale))


def scan(walk, double scale):
    """Yield points from much damping to little."""
    cdef PythonCurve curve = PythonCurve(walk)
    cdef Scan state = begin_scan(curve, scale)
    cdef Point point = Point(NAN, NAN, NAN, 0, 0, 0)
    while scan_on(curve, &state, &point):
        yield curve.result(point)
    curve.result(point)
