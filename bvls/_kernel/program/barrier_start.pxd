# Where the interior-point method begins.

from .barrier cimport Barrier
from .problem cimport Program


# Move x to a least-squares fit, and give every quantity a slack and a force whose products are about
# equal. False if the program's numbers are out of range.
cdef bint start_inside(Barrier* b, Program* p) noexcept nogil
