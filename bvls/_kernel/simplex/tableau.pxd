# A guess at the basis of a small fit, by edge descent on Barrodale and Roberts's condensed tableau.
#
# A step on a tableau is one rank-one update, where the exact method makes four solves and a sweep of
# rotations. But its errors are never corrected and it cannot resolve ties, so it only descends while
# that is easy, and hands over wherever it then stands. basis.pxd defines the quantities and penalties.

from ..base.arena cimport Arena, Doubles, Index, Indices
from .basis cimport Vertex


cdef struct Tableau:
    Index m, n, ld
    Doubles edges  # n lines: what a unit of each nonbasic quantity adds to the m basic ones

    # Of each basic quantity, which is on one straight piece of its penalty.
    Indices basic
    Doubles value, floor, ceiling, slope
    Doubles rate  # along the edge in hand

    # Of each nonbasic quantity.
    Indices nonbasic
    Doubles position
    Doubles gradient    # of the basic quantities' penalties along its edge
    Doubles least, most  # the gradients that its own penalty can balance
    Doubles tolerance
    Doubles weight      # the squared length of its edge
    Doubles scratch
    Indices listed


cdef void lay_out_tableau(Tableau* t, Index m, Index n, Arena* arena) noexcept nogil

# From a vertex with an empty basis, whose variables have limits and whose rows all have kinks with
# finite slopes. Returns the number of steps.
cdef Index guess_basis(Tableau* t, Vertex* v, Index max_steps) noexcept nogil
