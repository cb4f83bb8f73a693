# The state of the interior-point method, on the working rows and the variables that have a limit. These
# are its "quantities". Its unknowns u are free: a step moves x by T u and the quantities by G u.
# barrier_loops.h says what each quantity's fields hold.

from ..base.arena cimport Arena, Doubles, Index, Indices
from ..base.control cimport Control
from .problem cimport Program


cdef extern from "barrier_loops.h" nogil:
    enum:
        VALUE, SLOPE, KINKED, CENTRE, WEIGHT, OFFSET, MOVE, PRIMAL_FALL, DUAL_FALL
        LIMIT, SLACK, FORCE, HELD, HELD_AT, CLEARANCE, N_LASTING, N_FIELDS

    void simd_place_inside(Index, double*, Index, double, double, double)
    void simd_advance(Index, double*, Index, double, double)
    void simd_offsets(Index, double*, Index, double, bint)
    void simd_steps(Index, double*, Index, double, bint)
    void simd_classify(Index, double*, Index, double)
    void simd_clearances(Index, double*, Index, double, double)
    void simd_weigh_rows(Index, Index, double*, Index, double*, double*, double*, Index)


cdef struct Barrier:
    Index n, count, ld
    Index pairs        # the first this many rows of G differ from the next only in the last column
    Index rank         # of G, whose other columns are zero
    Indices quantity   # each one's number in the Program
    Doubles unit       # each one is the Program's times this
    Doubles G, fields  # by columns, `ld` apart
    Doubles T          # by columns, n apart
    Doubles cost       # of u
    Doubles normal     # G'WG for the weights W, or its Cholesky factor; by rows, padded(n) apart
    Doubles step       # in u
    Doubles share, square  # n each: a combination of the columns of G, and their squared norms
    Doubles root, weighted  # of a piece of the weights, and of G
    Indices kept
    double slack       # a typical one at the start
    Control* control


cdef inline Doubles field(Barrier* b, Index name) noexcept nogil:
    return b.fields + name * b.ld


# Gather the working rows, with their values at x. The cost of each variable is the Program's `cost`
# plus `share` times its own. False if memory is short.
cdef bint load_barrier(Barrier* b, Program* p, double share) noexcept nogil

# Factor the normal matrix, but first change the unknowns wherever a weighted column of G nearly depends
# on those before it. The normal matrix squares the condition number, and could not tell time stamps
# from a constant. A column that depends on them to rounding stays still for one step, or for good if it
# `may_drop`. False if the matrix is not finite.
cdef bint factor_in_sound_basis(Barrier* b, bint may_drop) noexcept nogil

# The same, but in the present unknowns for as long as they leave the factor enough digits. The weights
# of the bounds fade, and may uncover the poor condition of the data.
cdef bint factor_normal(Barrier* b) noexcept nogil

# Set the step and the moves, so that the new slopes balance `share` times the cost.
cdef void find_moves(Barrier* b, double share) noexcept nogil

# Go this part of the step in the Program's x.
cdef void move_point(Barrier* b, Program* p, double part) noexcept nogil

# Keep only the first `count` quantities listed in `kept`, and of them only the lasting fields.
cdef void compact(Barrier* b, Index count) noexcept nogil
