# One scale for each column, which serves the data and the constraints together.

from .problem cimport Program


# Once M and its `sizes` are in place. The scales go half way from those of the data to those of the
# constraints, or all the way if they are to suit the `constraints_alone`. What was known is forgotten.
cdef void equilibrate(Program* p, bint constraints_alone) noexcept nogil
