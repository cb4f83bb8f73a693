# A guess of the active set by steps 4 to 11 on a tableau, for many free columns that are too nearly
# dependent for block pivoting.
#
# A step on the factor takes triangular solves, which wait on memory. A step on the tableau of A'A is
# more arithmetic, but nearly all of it is in matrix products. Its rounding is never corrected, so the
# loop goes on from where it ends with a new factor.

from .workspace cimport Workspace


# To be asked before each step on the factor: whether those have lost enough time to pay for a tableau.
cdef bint sweeping_is_due(Workspace* ws) noexcept nogil

# From the optimum of the free variables to a feasible point, which is left without a factor.
cdef void step_by_sweeping(Workspace* ws) noexcept nogil
