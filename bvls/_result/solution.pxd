# What the methods pass to one another. It is compiled because a small solve takes about a microsecond.

from .._kernel.base.arena cimport Index
from .._kernel.batch.stack cimport Results


cdef class Solution:
    # The fields of a Result; then those that only some kinds have, which are otherwise None.
    cdef public object x, misfit, active, multipliers, constraint_multipliers, optimality, status
    cdef public object n_iter, n_refactor
    cdef public object dual, gap, damping, model_norm, interior, n_matvec


# The one way to a public result of this kind. It warns unless that is a success.
cpdef object publish(object kind, Solution solution)

# Where a kernel is to write the fields of many solutions, each with p constraint rows. The vectors of
# each field must lie one after another. The caller sets the strides.
cdef Results results_in(Solution stack, Index p) noexcept
