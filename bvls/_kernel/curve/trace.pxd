# The trace of the influence matrix, which takes the data to their fitted values while the limits that
# hold stay held. With Z a basis of the directions that those leave free, and Q an orthonormal basis of
# [A; damping * L] Z, it is the sum of the squares of Q's rows for the data.

from ..base.arena cimport Arena, Doubles, Index
from ..bounded.solve cimport Output
from ..linalg.scaled_matrix cimport ScaledMatrix
from ..linalg.updated_qr cimport UpdatedQR
from ..rows.limits cimport Rows


cdef struct Trace:
    UpdatedQR directions  # the held rows, and then Z
    UpdatedQR images      # Q
    Doubles direction, image, scratch


cdef void lay_out_trace(Trace* t, Index rows, Index n, Arena* arena) noexcept nogil

# The first m rows of the stacked matrix are the data's.
cdef double influence(Trace* t, ScaledMatrix* stacked, Index m, Rows* rows, Output* at) noexcept nogil
