# A linear program in the caller's units: the least sum of penalties on the n variables x and the m rows
# M x. simplex/basis.pxd defines the penalties. The first `n_data` rows stand for data, which share
# a unit, and the others are constraints.
#
# The simplex method may see only a working set of the rows. Every other row rests on a straight piece
# of its penalty, so its slope is known, and together they add a cost to x.

from libc.math cimport INFINITY, fabs

from ..base.arena cimport Arena, Doubles, Index, Indices
from ..base.bits cimport pick
from ..base.control cimport Control
from ..linalg.scaled_matrix cimport ScaledMatrix
from ..simplex.basis cimport Vertex


# What the next solve can start from. Each includes those before it.
cdef enum Known:
    NOTHING
    POINT   # x
    SLOPES  # y, which shows the rows that are held at a kink or limit
    BASIS   # the vertex, with every row in it


cdef struct Program:
    Index m, n, n_data
    bint paired               # whether the two halves of the data differ only in the last column
    ScaledMatrix M            # with unit scales
    Doubles sizes             # of the columns in the data; never zero
    Doubles constraint_sizes  # their mean magnitudes in the constraints
    Doubles scale             # between those two, which the methods work in
    Doubles row_sizes         # the sum of each scaled row's magnitudes; never zero
    bint has_row_sizes

    Doubles low, centre, high  # by quantity: variables first
    Indices kinked

    Known known
    Doubles x, values  # values = M x
    Doubles y, w       # slopes of the rows, and of the variables: w = -M'y
    Doubles ray        # in x if UNBOUNDED, and in y if INFEASIBLE
    Doubles guess      # the interior-point method's x, if it `has_guess`
    bint has_guess
    double optimality
    Index n_iter, max_iter, n_refactor

    Indices working  # `count` rows, in rising order
    Index count
    Doubles margin   # of each row, by which the working set is chosen
    double blur      # the margin within which a guess leaves rows that are tied, if many are
    Doubles cost     # M'y, over the resting rows
    Doubles scratch  # n
    Vertex vertex    # its control serves every part

    # Memory for one method at a time, whose size depends on the working set. It only ever grows.
    double* block
    Index capacity
    bint holds_all_rows  # whether the vertex there still has M, scaled


cdef inline Control* control_of(Program* p) noexcept nogil:
    return &p.vertex.control


cdef inline double resting_slope(Program* p, Index q, double value) noexcept nogil:
    """A finite slope of a penalty: the one at its value or, if that is forbidden, the nearest."""
    cdef double near = pick(value > p.centre[q], p.high[q], p.low[q]), far
    if not p.kinked[q]:
        return p.centre[q]
    if fabs(near) < INFINITY:
        return near
    far = p.low[q] if value > p.centre[q] else p.high[q]
    return far if fabs(far) < INFINITY else 0


cdef inline bint is_held(Program* p, Index q, double slope) noexcept nogil:
    """Whether this slope is not that of a straight piece."""
    return (p.low[q] < slope) & (slope < p.high[q]) if p.kinked[q] else slope != p.centre[q]


cdef void lay_out_program(Program* p, Index m, Index n, Index n_data, Arena* arena) noexcept nogil

# Give the block to an arena that has counted its needs, which ends any BASIS. False if memory is short.
cdef bint reserve(Program* p, Arena* arena) noexcept nogil
cdef void release(Program* p) noexcept nogil

cdef void multiply(Program* p, Doubles x, Doubles out) noexcept nogil


cdef inline void find_values(Program* p) noexcept nogil:
    multiply(p, p.x, p.values)


# out = |M| weights, and out = |M|' weights, for the rows from `first` up to `end`
cdef void row_magnitudes(
    ScaledMatrix* M, Index first, Index end, Doubles weights, Doubles out
) noexcept nogil
cdef void column_magnitudes(
    ScaledMatrix* M, Index first, Index end, Doubles weights, Doubles out
) noexcept nogil
