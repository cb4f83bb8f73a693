# One scale for each column, which serves the data and the constraints together. Choosing it forgets
# what was known.

from .problem cimport Program


# Once M and its `sizes` are in place: go part of the way from those to the sizes in the constraints.
cdef void equilibrate(Program* p) noexcept nogil

# After a failure at x: take the scale of the constraints alone if x breaks them, and otherwise that or
# the data's, by how alike each makes the entries of x.
cdef void scale_to_suit(Program* p) noexcept nogil
