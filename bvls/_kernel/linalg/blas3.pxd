# Matrix-matrix work, cut into pieces between which it can be interrupted. Large pieces go to
# BLAS where `control` allows. Results are stored by rows.

from ..base.arena cimport Doubles, Index
from ..base.control cimport Control


# C += sign * A'B, where C is p x q, and A and B have `depth` rows and are stored by rows or by
# columns, `ld` apart. With `upper`, only C's upper triangle is meaningful.
cdef void add_cross(
    Index p, Index q, Index depth, Doubles A, Doubles B, Index ld, bint by_rows, double sign,
    Doubles C, Index ldc, bint upper, Control* control,
) noexcept nogil

# C += sign * A B, where C is p x q and all are stored by rows, `ld` apart.
cdef void add_product(
    Index p, Index q, Index depth, Doubles A, Doubles B, Doubles C, Index ld, double sign,
    Control* control,
) noexcept nogil

# Overwrite the upper triangle with its Cholesky factor. False, as early as possible, if a pivot
# is not above `least`.
cdef bint cholesky(Index k, Doubles R, Index ld, double least, Control* control) noexcept nogil

# Write the transpose of the inverse of an upper triangle to all k by k entries of L.
cdef void invert_triangle(Index k, Doubles R, Doubles L, Index ld, Control* control) noexcept nogil
