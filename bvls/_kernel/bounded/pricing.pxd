# Pricing: the gradient on the variables that might be freed, and the choice of those.

from ..base.arena cimport Doubles, Index, Indices
from .workspace cimport Workspace


cdef extern from "pricing.h" nogil:
    double merit_of(Index state, double w, double scale, bint moving)
    double simd_rate(Index n, Index* state, double* w, double* scale, double* merit)


cdef inline double dual_infeasibility(Workspace* ws, Index j, double w) noexcept nogil:
    """Stark and Parker's s w, per unit of column norm: positive if a variable is worth freeing."""
    return merit_of(ws.state[j], w, ws.matrix.inverse_norm[j], False)


cdef inline double kkt_violation(Workspace* ws, Index j, double w) noexcept nogil:
    """The same for any variable, free ones included."""
    return merit_of(ws.state[j], w, ws.matrix.inverse_norm[j], True)


# The variable with the largest by this w, other than the `barred` one and any that are refused; or -1.
cdef Index find_steepest(Workspace* ws, Doubles w, Index barred) noexcept nogil

# At the base point, among the variables that have not been refused.
cdef double largest_dual_infeasibility(Workspace* ws) noexcept nogil

# List the free variables, and the `count` others that are most dual infeasible at the base point.
cdef void choose_candidates(Workspace* ws, Index count) noexcept nogil

# The present w of the listed slots, which are in order if they are all. With an explicit Q, the free
# variables must be optimal.
cdef void predict_gradient(Workspace* ws, Index count, Indices slots, Doubles out) noexcept nogil

# List in `ws.chosen` at least the slots that could be freed, with their w in `ws.values`. Returns how
# many.
cdef Index price_candidates(Workspace* ws) noexcept nogil

# Note the best few of the `count` that were just priced, if those are many; and price them alone.
cdef void draw_shortlist(Workspace* ws, Index count) noexcept nogil
cdef Index price_shortlist(Workspace* ws) noexcept nogil

# The dual infeasibility that rounding alone could give a candidate.
cdef double pricing_noise(Workspace* ws) noexcept nogil
