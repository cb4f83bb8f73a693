# The Gram matrix of some columns in single precision, at about two thirds of the cost. Its factor
# serves for steps that are refined on A, if the columns are well conditioned.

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


# Only the upper triangle of G is meaningful.
cdef struct Target:
    Doubles G
    Index ld
    Doubles scratch


cdef inline Index rough_scratch(Index count) noexcept nogil:
    return (count + ROUGH_PADDING) * ROUGH_DEPTH // 2


# Add their scaled products over rows [top, bottom). The scaled entries must be within the range of a
# float, and any under 1e-17 count as zero.
cdef void add_rough_gram(
    Columns columns, Index top, Index bottom, Target target, Control* control
) noexcept nogil

# The rest are for a tall A that is stored by rows.

# Scale the columns to suit a sample of the rows, and return an estimate of its condition number. The
# target is spoilt, and so are the n entries of `scratch`.
cdef double scale_by_sample(
    ScaledMatrix* A, Target target, Doubles scratch, Control* control
) noexcept nogil

# After that, in one pass: the unscaled A'A; and the unscaled A'b, in double precision.
cdef void square_roughly(
    ScaledMatrix* A, Target target, Doubles b, Doubles product, Control* control
) noexcept nogil
