# One pass of the dual method: from a point that has been measured on A and H, to the optimum of the
# model about that point.
#
# Without damping, a second pass is iterative refinement. With it, each pass is a step of the proximal
# point method: it is damped towards the last point and not towards zero, so the passes end at an
# optimum of the undamped problem, and never run off along a ray that A does not see.

from ..base.control cimport Outcome
from ..bounded.workspace cimport Workspace
from .working_set cimport Dual


# Choose the metric and the first working set for the measured point. If `warm`, keep the last solve's.
cdef void begin_dual(Dual* s, Workspace* ws, bint warm) noexcept nogil

# After a stall, begin again with the limits perturbed, or more so.
cdef void begin_perturbed(Dual* s, Workspace* ws) noexcept nogil

# Leaves the point measured. Returns CONVERGED, PROCEED if another pass is needed, STALLED if that would
# not help, ITERATION_LIMIT or INTERRUPTED. After the last three the point may not be feasible.
cdef Outcome take_dual_pass(Dual* s, Workspace* ws) noexcept nogil
