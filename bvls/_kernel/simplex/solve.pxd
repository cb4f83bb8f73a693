# The simplex method, to an optimal vertex.
#
# A phase takes steps on one side, whose values stay in range, until the other side's are in range too.
# Limits are shifted where a value starts out of range, or meets its limit in a degenerate step. Between
# phases the shifts are taken back and the vertex is measured; what is left is usually nothing, or a few
# steps on the other side. If it is more, and the shifts were only rounding, the point stays as it was.

from ..base.control cimport Outcome
from .basis cimport Side, Vertex


# Begin on side `first`. INFEASIBLE leaves a ray in the dual's rates, and UNBOUNDED one in the
# primal's; `v.ray` is the quantity that leads it.
cdef Outcome run_simplex(Vertex* v, Side* first, double* optimality) noexcept nogil
