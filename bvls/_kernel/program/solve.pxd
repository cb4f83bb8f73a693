# One whole solve of a linear program, from whatever is `known`.

from ..base.control cimport Outcome
from .problem cimport Program


# `dual_first` is a hint that it is the values, and not the slopes, that are far from their ranges.
# The counts go on from where they stand.
# Unless the outcome is INTERRUPTED or NO_MEMORY, x, y, w and the values are those of the last vertex.
cdef Outcome solve_program(Program* p, bint dual_first) noexcept nogil
