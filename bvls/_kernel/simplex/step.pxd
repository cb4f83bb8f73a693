# One simplex step, on either side: the long-step ratio test, and the move to the next vertex.

from ..base.arena cimport Index
from ..base.control cimport Outcome
from .basis cimport Side, Vertex


# What a line search is asked to do, with the side's rates in place.
cdef struct Edge:
    Index entering     # the nonbasic quantity that moves
    double direction   # 1 or -1
    double square      # of the length of a unit move
    double deficit     # how steeply the objective falls at first
    double least_rate  # slower quantities are taken not to move
    double farthest    # in units of the move
    double most_condition  # of the basis that it may lead to


# The edge on which nonbasic quantity q moves in this direction.
cdef Edge open_edge(Vertex* v, Side* side, Index q, double direction) noexcept nogil

# Go to the lowest point of the edge. PROCEED, or UNBOUNDED if it has none within reach; then nothing
# has moved, and `deficit` is how steeply the objective falls at the far end. Nor has anything moved if
# the next basis would be too ILL_CONDITIONED.
cdef Outcome follow_edge(Vertex* v, Side* side, Edge* edge) noexcept nogil

# Put the limit that this slot's value is moving towards a small random way beyond the value.
cdef void shift_limit(Vertex* v, Side* side, Index slot, bint upwards) noexcept nogil

# The squared length of each edge on this side, for the other side's steepest-edge pricing.
cdef void set_edge_weights(Vertex* v, Side* side) noexcept nogil
