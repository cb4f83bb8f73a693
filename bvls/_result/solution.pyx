"""The internal solution, and the way from it to a public result."""

cimport cython
cimport numpy as cnp
from cpython.object cimport PyObject_GenericSetAttr as set_field

import numpy as np

from .classes import ConvergenceWarning, Result, Status
from .errors import warn

cnp.import_array()

cdef object PLAIN = Result, SUCCESS = Status.OPTIMAL, new_object = object.__new__
cdef tuple COMMON = Result.__match_args__
cdef tuple FIELDS = COMMON + ("dual", "gap", "damping", "model_norm", "interior", "n_matvec")


@cython.no_gc
@cython.auto_pickle(False)
cdef class Solution:
    def __init__(self, *fields, **named):
        for name, value in *zip(FIELDS, fields), *named.items():
            setattr(self, name, value)

    @property
    def success(self):
        return self.status == SUCCESS

    def _replace(self, **changes):
        """As a named tuple's."""
        return Solution(*[getattr(self, name) for name in FIELDS], **changes)

    def after(self, earlier):
        """The same, with the work of an earlier attempt counted."""
        n_iter, n_refactor = self.n_iter + earlier.n_iter, self.n_refactor + earlier.n_refactor
        return self._replace(n_iter=n_iter, n_refactor=n_refactor)


cpdef object publish(object kind, Solution solution):
    # This is what the frozen dataclass's __init__ does, which would take as long as a small solve.
    result = new_object(kind)
    set_field(result, "x", solution.x)
    set_field(result, "misfit", solution.misfit)
    set_field(result, "active", solution.active)
    set_field(result, "multipliers", solution.multipliers)
    set_field(result, "constraint_multipliers", solution.constraint_multipliers)
    set_field(result, "optimality", solution.optimality)
    set_field(result, "status", solution.status)
    set_field(result, "n_iter", solution.n_iter)
    set_field(result, "n_refactor", solution.n_refactor)
    for name in () if kind is PLAIN else kind.__match_args__[len(COMMON):]:
        set_field(result, name, getattr(solution, name))
    if solution.status is not SUCCESS and np.any(solution.status):
        warn(result.message, ConvergenceWarning)
    return result


cdef Results results_in(Solution stack, Index p) noexcept:
    cdef Results results
    results.first, results.p = 0, p
    results.x = <double*>cnp.PyArray_DATA(stack.x)
    results.multipliers = <double*>cnp.PyArray_DATA(stack.multipliers)
    results.active = <Index*>cnp.PyArray_DATA(stack.active)
    results.constraint_multipliers = <double*>cnp.PyArray_DATA(stack.constraint_multipliers)
    results.misfit = <double*>cnp.PyArray_DATA(stack.misfit)
    results.optimality = <double*>cnp.PyArray_DATA(stack.optimality)
    results.status = <Index*>cnp.PyArray_DATA(stack.status)
    results.n_iter = <Index*>cnp.PyArray_DATA(stack.n_iter)
    results.n_refactor = <Index*>cnp.PyArray_DATA(stack.n_refactor)
    return results
