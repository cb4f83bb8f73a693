# All that depends on the matrix alone. Threads that solve for different data share one MatrixData.

from cpython.pythread cimport PyThread_type_lock
from tolerances cimport PRODUCT_RTOL, ROUGH_RTOL

from ..base.arena cimport Arena, Doubles, Index, Indices
from ..base.control cimport Control, Outcome
from ..linalg.scaled_matrix cimport ScaledMatrix
from ..linalg.tall_qr cimport TallQR


cdef enum:
    N_CANDIDATES = 32  # that are listed beside the free columns


cdef struct MatrixData:
    bint equilibrated     # whether the fields below describe the present entries of A
    Index version         # how many times they have been made to, so that others can keep up
    ScaledMatrix A        # rows already weighted; scaled columns have norms near 1
    Doubles unit          # 1 / A.scale
    Doubles inverse_norm  # of each scaled column; 0 for a zero column
    Doubles least_norm    # null, or the norm to take for each column if its own is less

    # The weighting of the rows, which each b gets too. Either may be null.
    Doubles sigma         # standard errors
    Doubles whitener      # the upper Cholesky factor of their covariance, by rows

    Index capacity         # the most candidates that can be listed
    Doubles gram           # capacity x capacity: A'A if `has_gram`, else lent to the candidates
    Index gram_ld
    Indices band           # row j of A'A is zero outside [band[2 j], band[2 j + 1])
    bint spare_gram        # A'A is not to be formed, because nothing would use it
    bint has_gram, banded  # the latter: most of A'A lies outside the band

    # Rough products are in single precision. They cost less, but each step from their factor takes a
    # pass or two more to refine, which pays only in one solve on many well-conditioned columns.
    bint may_be_rough  # whether no other solve will use this matrix
    bint is_rough      # of A'A or of the candidates' products; `scratch` is then theirs

    Doubles scratch  # m x capacity: the reflectors if `compressed`, else lent likewise
    bint tall, compressed
    TallQR compression
    PyThread_type_lock compression_lock  # null unless threads share this MatrixData

    Index row_changes     # since `equilibrate`; A'A then carries more than its own rounding


cdef inline double product_rtol(MatrixData* d) noexcept nogil:
    """The rounding in the gradient that the products predict, relative to the step."""
    return ROUGH_RTOL if d.is_rough else PRODUCT_RTOL


cdef void lay_out_matrix_data(
    MatrixData* d, Index m, Index n, bint mutable, Arena* arena
) noexcept nogil

# Scale the columns of a new matrix, and form A'A if that is cheap. Unless b is null, the same pass
# leaves A'b in `product`. Returns PROCEED, NOT_FINITE or INTERRUPTED.
cdef Outcome equilibrate(MatrixData* d, Doubles b, Doubles product, Control* control) noexcept nogil

# Leave in `gram` the unscaled products over rows [top, bottom), in which the columns have these norms.
cdef void square_rows(
    MatrixData* d, Index top, Index bottom, Doubles norms, Control* control
) noexcept nogil

# `equilibrate`, for a caller who has put all of the unscaled A'A in `gram`. It does
# nothing if the square of a column is out of range.
cdef void adopt_gram(MatrixData* d) noexcept nogil

# Form A'A, unless it is there or would take more than O(mn) memory.
cdef void ensure_gram(MatrixData* d, Control* control) noexcept nogil

# Whether to form rough products for this many candidates, given the least curvature that steps have
# met.
cdef bint suits_rough_candidates(MatrixData* d, Index count, double curvature) noexcept nogil

# Whether forming all of A'A, whose rows may be banded, is less work than for `count` candidates.
cdef bint gram_is_cheaper(MatrixData* d, Index count) noexcept nogil

cdef void ensure_compression(MatrixData* d, Control* control) noexcept nogil

# Weight m entries, `stride` apart, as the rows of A were.
cdef void apply_weights(MatrixData* d, const double* b, Index stride, Doubles out) noexcept nogil
