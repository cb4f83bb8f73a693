# The state of the simplex method, which minimises a sum of convex piecewise-linear penalties on the n
# variables x and the m rows M x. Together these are the "quantities", variables first.
#
# Each quantity has a primal value, and a dual value that is a slope of its penalty there. A penalty is
# three numbers: low <= high on its "outer" side, and a centre on the other. Either the quantity is at
# the centre, with its outer value between low and high; or its outer value is low and it is below the
# centre; or high, and above. With low and high primal, they are limits and the centre is a cost. With
# them dual, they are the slopes on each side of a kink at the centre.
#
# The two sides mirror each other. The primal's structural variables are x, and its logical ones M x.
# The dual's structurals are the rows' slopes y, and its logicals the variables' slopes -M'y. So one
# routine takes Claerbout and Muir's steps on the primal side, and dual simplex steps on the other.
#
# Every quantity is nonbasic on one side and basic on the other. A side's `basis` lists its k basic
# structurals, which are the other side's nonbasic logicals. A nonbasic quantity may lie between low and
# high (superbasic), which lets the method start anywhere. The vertex is optimal when every basic value
# is in the range that the nonbasic value allows.

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from ..base.arena cimport Arena, Doubles, Index, Indices
from ..base.bits cimport pick
from ..base.control cimport Control
from ..linalg.basis_qr cimport BasisQR
from ..linalg.weighted_select cimport Item


cdef struct Side:
    Side* other
    Index n_structural, n_logical
    Index first_structural, first_logical  # in the numbering of quantities
    Doubles lines        # one for each structural: what a unit of it adds to the logicals
    Index ld
    Doubles line_norm
    double largest_norm  # the largest norm of the coefficients of one logical
    Indices basis        # k structurals, in the order of the factor
    Indices position     # of each structural in the basis, or -1

    # By "slot": the logicals, and then the basis. A nonbasic logical has an unlimited range.
    Doubles value, floor, ceiling
    Doubles tolerance  # the rounding of a value when it was last measured
    Doubles weight     # the squared length of the quantity's edge on the other side
    Doubles rate       # along the edge in hand

    Doubles structural  # every structural, as last measured
    Doubles place       # the k basic ones, as the steps left them
    Doubles background  # the size of the terms that each logical's penalty was summed from
    double size         # the largest structural
    double drift        # the rounding that steps have added to values since they were measured
    double stride       # the length of the last step
    bint is_measured    # whether nothing on this side has changed since the last solve measured it
    Index stale         # exchanges that the weights have not followed


cdef struct Vertex:
    Index m, n, k
    Side primal, dual
    BasisQR factor       # of M[dual basis, primal basis], or of minus its transpose:
    Side* by_columns     # the side whose basis is its columns, which are cheaper to exchange
    Index updates

    # By quantity. Scaled values are the caller's times `scale` on the primal side, over it on the dual.
    Doubles scale, low, centre, high
    Indices kinked    # whether the outer side is the dual
    Doubles nonbasic  # the nonbasic value
    Doubles shifted   # the same, but perhaps shifted to get past a degenerate point

    double shift    # of a degenerate limit, in units of its rounding
    bint is_in_place  # whether the solve ended where its steps did, and not on the exact vertex
    uint64_t random
    Index n_iter, max_iter, n_refactor
    Index ray       # the quantity whose edge has no end, after such an outcome
    double ray_direction
    Control control

    Doubles target, right  # k entries
    Doubles times, change  # by slot
    Indices listed
    Item* items


cdef inline bint is_structural(Side* side, Index q) noexcept nogil:
    return side.first_structural <= q < side.first_structural + side.n_structural


cdef inline bint is_basic(Side* side, Index q) noexcept nogil:
    if is_structural(side, q):
        return side.position[q - side.first_structural] >= 0
    return side.other.position[q - side.first_logical] < 0


cdef inline Index slot_of(Side* side, Index q) noexcept nogil:
    if is_structural(side, q):
        return side.n_logical + side.position[q - side.first_structural]
    return q - side.first_logical


cdef inline Index quantity_at(Side* side, Index slot) noexcept nogil:
    if slot < side.n_logical:
        return side.first_logical + slot
    return side.first_structural + side.basis[slot - side.n_logical]


cdef inline bint is_outer(Vertex* v, Side* side, Index q) noexcept nogil:
    return (side == &v.dual) == (v.kinked[q] != 0)


cdef inline bint is_superbasic(Vertex* v, Side* side, Index q) noexcept nogil:
    return is_outer(v, side, q) and not is_basic(side, q) and v.low[q] < v.nonbasic[q] < v.high[q]


cdef inline double excess(Side* side, Index slot) noexcept nogil:
    return max(side.floor[slot] - side.value[slot], side.value[slot] - side.ceiling[slot])


cdef inline void set_nonbasic(Vertex* v, Index q, double limit) noexcept nogil:
    v.nonbasic[q] = v.shifted[q] = limit


cdef inline void set_range(Vertex* v, Side* side, Index slot, Index q, double centre) noexcept nogil:
    """The range of a basic quantity, with its centre perhaps shifted."""
    if is_outer(v, side, q):
        side.floor[slot], side.ceiling[slot] = v.low[q], v.high[q]
    else:
        side.floor[slot] = pick(v.nonbasic[q] == v.low[q], -INFINITY, centre)
        side.ceiling[slot] = pick(v.nonbasic[q] == v.high[q], INFINITY, centre)


cdef void lay_out_vertex(Vertex* v, Index m, Index n, Arena* arena) noexcept nogil

# The move of the basis that changes the nonbasic logicals by `right`, which is spoilt.
cdef void solve_basis(Vertex* v, Side* side, Doubles out) noexcept nogil

# `change` holds what a move of nonbasic structurals does to the logicals. Add the move of the basis
# that leaves the nonbasic logicals changed by `target`.
cdef void complete(Vertex* v, Side* side, Doubles change) noexcept nogil

# Set the side's rates for a move of nonbasic quantity q by `direction`. Returns the squared length of
# the move of the structurals.
cdef double find_edge(Vertex* v, Side* side, Index q, double direction) noexcept nogil

# The same in two parts. The first sets only the rates of the basis. The second sets those of the
# logicals, and on the way makes `change` the move that changes the nonbasic logicals by `right`,
# unless that is null. Its entries for those logicals are left as rounding made them.
cdef double begin_edge(Vertex* v, Side* side, Index q, double direction) noexcept nogil
cdef void finish_edge(Vertex* v, Side* side, Index q, double direction, Doubles change) noexcept nogil

# On this side, `entering` becomes basic and `leaving` nonbasic. The caller fills in their new slots.
cdef void exchange_basis(Vertex* v, Side* side, Index entering, Index leaving) noexcept nogil

cdef void refactor_basis(Vertex* v) noexcept nogil
