# The state of the dual method, and the updates of its factorisation.
#
# The working set is k limits that are held as equalities, with independent rows N. With R from the
# metric, the factorisation is inverse(R') N = Q T. It is an UpdatedQR that keeps Goldfarb and Idnani's
# J = inverse(R) Q in place of Q. The last n - k columns of J are "free": they move no held limit. For
# the row a of one more limit, the factor's fields are the paper's vectors:
#     y       d = J'a, all n entries
#     r_perp  z, the free columns times their entries of d: how x yields to a unit force on that limit
#     step    r = inverse(T) times the first k entries: the share of the force on each held limit

from ..base.arena cimport Arena, Doubles, Index, Indices
from ..base.control cimport Control
from ..linalg.updated_qr cimport UpdatedQR
from ..rows.point cimport Point
from .metric cimport Metric
from .perturbation cimport Perturbation
from .pricing cimport Pricing

cdef enum:
    BLOCK = 32  # limits that can be added together


cdef struct Dual:
    Point* point
    Metric metric
    Pricing pricing
    Perturbation perturbation
    UpdatedQR factor
    Indices side          # n + p: +1 if a quantity is held at its upper limit, -1 at its lower, else 0

    Doubles step          # from the measured point
    double excursion      # the largest entry that it has had in this pass, which sets its rounding
    double pull           # what the damping added to the gradient in the last pass, or infinity
    Doubles borne         # n + p: multipliers that all had the right sign, as magnitudes

    double compliance     # a . z, the squared norm of the free entries of d
    Index count           # of those entries that are not zero
    Indices position      # n: where they are
    Doubles coefficient   # n: what they are

    Indices block         # BLOCK quantities, in rising order, that `add_block` is to add
    Doubles reflectors, products  # BLOCK lines each


cdef void lay_out_dual(Dual* s, Point* point, Index m, Arena* arena) noexcept nogil

# Start J from the metric, with no limit in it. `side` is left as it is.
cdef void reset_factor(Dual* s) noexcept nogil

# Set d and z for quantity v.
cdef void find_directions(Dual* s, Index v) noexcept nogil

# Add the quantity whose directions are in hand.
cdef void add_limit(Dual* s, Index v, Index side) noexcept nogil

# This keeps d and z up to date.
cdef void drop_limit(Dual* s, Index place) noexcept nogil

# Add the first `count` of `block`, on the sides that `side` gives, by matrix products. One whose free
# entries are under the `least` part of its d nearly depends on the others, and is left out.
cdef void add_block(Dual* s, Index count, double least, Control* control) noexcept nogil
