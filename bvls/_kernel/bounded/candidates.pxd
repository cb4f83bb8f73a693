# The candidate list of partial pricing: the columns that the loop works on between two passes over A.
# They are every free column, and the most promising of the others. Each has a slot.

from ..base.arena cimport Arena, Doubles, Index, Indices
from ..base.control cimport Control
from ..linalg.scaled_matrix cimport ScaledMatrix


# What is kept for the listed variables.
cdef enum Contents:
    COLUMNS
    COLUMNS_AND_GRAM
    ROUGH_GRAM  # for which the memory of the columns is scratch


cdef struct Candidates:
    Index size, n
    Indices variable  # [0, size): the variable in each slot
    Indices slot      # [0, n): the slot of each variable, or -1
    Doubles delta     # [0, size): how far each variable has moved from the base point

    bint whole        # slot j holds variable j, and the two arrays below belong to the MatrixData
    Doubles columns   # the scaled columns; not kept for a rough Gram matrix, or a `whole` one
    Index ld
    Doubles gram      # their products, in both triangles; kept only for an implicit Q
    Index gram_ld

    Doubles own_columns, own_gram  # the memory behind those two when not `whole`
    Index own_ld


cdef void lay_out_candidates(Candidates* c, Index n, Index capacity, Arena* arena) noexcept nogil

cdef void clear_candidates(Candidates* c) noexcept nogil
cdef void list_all_columns(Candidates* c, Doubles gram, Doubles columns, Index ld) noexcept nogil

# Hold just the `count` variables in `wanted`, which is overwritten. `delta` must be zero.
cdef void set_candidates(
    Candidates* c, ScaledMatrix* A, Index count, Indices wanted, Contents contents, Control* control
) noexcept nogil
