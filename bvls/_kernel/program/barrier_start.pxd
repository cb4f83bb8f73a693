# Where the interior-point method begins.

from .barrier cimport Barrier
from .problem cimport Program


# Move x to a least-squares fit, and give every quantity a slack and a force whose products are about
# equal. False if the program's numbers are out of range. If it `may_clip` them, kinks far beyond most
# of the others are brought nearer, which changes nothing so long as they stay on their sides.
cdef bint start_inside(Barrier* b, Program* p, bint may_clip) noexcept nogil
