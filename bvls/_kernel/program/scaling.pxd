# One scale for each column, which serves the data and the constraints together.

from .problem cimport Program


# Once M and its `sizes` are in place.
cdef void equilibrate(Program* p) noexcept nogil
