# The model of the objective that the dual method steps on: a triangle R with R'R = A'A + damping**2 I.
#
# The model only proposes steps from a gradient that is measured on A, so its rounding can slow the
# passes but not change where they end. While R is well conditioned it is the Cholesky factor of A'A;
# otherwise it comes from Householder reflections of A, which do not square the condition.

from ..base.arena cimport Arena, Doubles, Index
from ..base.control cimport Control
from ..bounded.matrix_data cimport MatrixData


cdef struct Metric:
    Index n, ld
    Doubles inverse        # row i is column i of inverse(R)
    Index version          # of the MatrixData that it belongs to, or 0
    double first_damping   # for that matrix: none if it is well conditioned
    double smoothing       # the share of small pivots among those that are clear of that damping
    double damping
    double condition       # about the norm of inverse(R); the columns of A have norms near 1
    bint is_squared        # whether R came from A'A
    Doubles reflectors, tau, scratch


cdef void lay_out_metric(Metric* g, Index m, Index n, Index ld, Arena* arena) noexcept nogil

# In the rest, R is scratch of n by ld.

# Factor the matrix, if it is new, and find what damping it needs.
cdef void survey(Metric* g, MatrixData* d, Doubles R, Control* control) noexcept nogil

# After that, take the first damping of a solve. A `firm` one tells nearly dependent rows apart.
cdef void choose_damping(
    Metric* g, MatrixData* d, bint firm, Doubles R, Control* control
) noexcept nogil

# Whether the damping is only for a first guess.
cdef bint is_heavy(Metric* g) noexcept nogil

# Go on to the next damping. False if there is none.
cdef bint lower_damping(Metric* g, MatrixData* d, Doubles R, Control* control) noexcept nogil
