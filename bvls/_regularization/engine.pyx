"""Between the solvers in Python and the kernel's searches along their curves."""

cimport cython
cimport numpy as cnp
from libc.math cimport NAN

from .._kernel.base.arena cimport Index
from .._kernel.base.control cimport INTERRUPTED
from .._kernel.bounded.solve cimport Output
from .._kernel.curve.curve cimport Curve, Point
from .._kernel.curve.mixture cimport mix_outputs
from .._kernel.curve.rules cimport GCV, LCURVE, choose_damping
from .._kernel.curve.scan cimport Scan, begin_scan, scan_on
from .._kernel.curve.search cimport Target, excess, find_damping, is_out_of_reach
from .._result.solution cimport Solution

import numpy as np

from .._result.classes import Status

cnp.import_array()


cdef Point as_point(point) except *:
    return Point(point[0], point[1], point[2], point[3], point[4], point.status or 0)


cdef Target as_target(target) except *:
    return Target(target.is_radius, target.value, target.tol)


cdef Solution with_own_arrays(Solution given):
    x, w, forces = (
        np.array(field, float) for field in (given.x, given.multipliers, given.constraint_multipliers)
    )
    active = np.array(given.active, np.intp)
    return Solution(x, given.misfit, active, w, forces, given.optimality, given.status, 0, 0)


cdef Output as_output(Solution own) except *:
    return Output(
        <double*>cnp.PyArray_DATA(own.x), <double*>cnp.PyArray_DATA(own.multipliers),
        <Index*>cnp.PyArray_DATA(own.active), <double*>cnp.PyArray_DATA(own.constraint_multipliers),
        0, own.optimality,
    )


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


def mixture(one, other, double part):
    """This `part` of the way between two solutions, with the misfit and status of the first."""
    one, other, mixed = with_own_arrays(one), with_own_arrays(other), with_own_arrays(one)
    cdef Output first = as_output(one), second = as_output(other), out = as_output(mixed)
    mix_outputs(len(one.x), len(one.constraint_multipliers), &first, &second, part, &out)
    mixed.optimality = out.optimality
    return mixed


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
