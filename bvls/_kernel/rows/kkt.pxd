# The test for success under constraints, on the caller's own A and H. Nothing else may call such a
# solve OPTIMAL. Each routine needs a measured point.

from ..base.arena cimport Index
from ..base.control cimport Outcome
from ..bounded.workspace cimport Workspace
from .point cimport Point


# The terms of entry j of the imbalance, in the point's unit, as far as they may excuse it and the
# entries that it is tied to.
cdef double common_terms(Point* point, Index j) noexcept nogil

# The largest entry of the imbalance, which this finds afresh, relative to its terms.
cdef double worst_imbalance(Point* point, Workspace* ws) noexcept nogil

# The result's `optimality`: the greater of that and the worst excess of a row.
cdef double optimality(Point* point, Workspace* ws) noexcept nogil

# OPTIMAL; STALLED if an earlier point fits better; or ILL_CONDITIONED if the conditions fail. More is
# allowed once the solution has been `refined`, or can no longer be.
cdef Outcome certify(Point* point, double optimality, bint refined) noexcept nogil
