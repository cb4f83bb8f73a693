# The Gram matrix of some columns in single precision, at about two thirds of the cost. Its factor serves
# for steps that are refined on A, if the columns are well conditioned.

from ..base.arena cimport Doubles, Index, Indices
from ..base.control cimport Control
from .scaled_matrix cimport ScaledMatrix


cdef extern from "rough_gram.h" nogil:
    enum:
        ROUGH_DEPTH, ROUGH_PADDING


# The listed columns of A (null: the first `count`). Those before `first` have their products already.
cdef struct Columns:
    ScaledMatrix* A
    Indices which
    Index first, count


cdef inline Index rough_scratch(Index count) noexcept nogil:
    return (count + ROUGH_PADDING) * ROUGH_DEPTH // 2


# Add their scaled products over rows [top, bottom) to the upper triangle of G. The scaled entries must be
# within the range of a float, and any under 1e-17 count as zero.
cdef void add_rough_gram(
    Columns columns, Index top, Index bottom, Doubles G, Index ld, Doubles scratch, Control* control
) noexcept nogil
