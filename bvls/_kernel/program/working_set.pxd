# Row generation: which rows a method sees, and what it is told of the rest.
#
# A row's margin is how far its value is inside the range on which its penalty has the slope y, over the
# size of the row. It is negative for a row that is violated, and at most zero for one that is held.

from ..base.arena cimport Index
from .problem cimport Program


cdef inline Index few_rows(Program* p) noexcept nogil:
    """A working set in which a step of the simplex method costs little more than in the least."""
    return 3 * p.n + 50


cdef void find_row_sizes(Program* p) noexcept nogil
cdef void take_all_rows(Program* p) noexcept nogil
cdef void take_held_rows(Program* p) noexcept nogil

# Give every row outside the working set the resting slope at its value.
cdef void rest_rows(Program* p) noexcept nogil

# Bring the slopes of an earlier solution into line with the present values and penalties. Returns how
# many rows have changed sides.
cdef Index revise_slopes(Program* p) noexcept nogil

# Set every margin. Returns how many rows outside the working set are violated by more than `rounding`
# times their terms, plus the `tied` part of the largest variable.
cdef Index find_margins(Program* p, double rounding, double tied) noexcept nogil

# After that: add to the working set about `wanted` rows of least margin, and any that are tied with
# those to within rounding or the `blur`. False if memory is short.
cdef bint add_nearest_rows(Program* p, Index wanted, double blur) noexcept nogil

# Set `cost` from the rows outside the working set. Returns the size of its terms, for a scaled column.
cdef double aggregate(Program* p) noexcept nogil
