# The test of a solution on the caller's own scales. The simplex method has tested it on its scale,
# which lies between those of the data and of the constraints.

from ..base.arena cimport Index
from ..base.control cimport Outcome
from .problem cimport Program


# Whether each row from `first` on is within its limits, or on the side of its kink that its slope says,
# to so many `times` its rounding.
cdef bint rows_hold(Program* p, Index first, double times) noexcept nogil

# An OPTIMAL outcome stays so if the constraints hold on their scale, and the slopes balance on that of
# the data. An UNBOUNDED one stays so if no row stops the ray. Otherwise it is STALLED.
cdef Outcome certify_program(Program* p, Outcome outcome) noexcept nogil
