# A solution between two neighbours on the curve.

from ..base.arena cimport Index
from ..bounded.solve cimport Output


# This `part` of the way from `one` to `other`, for n variables and p rows. The misfit is not set.
cdef void mix_outputs(
    Index n, Index p, Output* one, Output* other, double part, Output* out
) noexcept nogil
