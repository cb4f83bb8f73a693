# The linear program of a fit.
#
# For a sum of slopes times residuals, each datum is a row with a kink. For the infinity norm there is
# one more variable, the largest residual t, and each datum is two rows: A x + t >= b, and A x - t <= b.
# The constraints come last.

from ..base.arena cimport Arena, Doubles, Index
from ..base.control cimport Outcome
from ..linalg.scaled_matrix cimport ScaledMatrix
from ..program.problem cimport Program
from ..rows.limits cimport Rows


# Entries that are `stride` apart, which is zero for a scalar.
cdef struct Strided:
    const double* data
    Index stride


cdef struct Fit:
    ScaledMatrix A  # weighted, with unit scales
    Rows rows
    bint minimax
    Doubles lb, ub
    Doubles data_sizes  # the mean magnitudes of the columns of A
    Doubles stacked     # the program's matrix, unless that is A itself

    Strided b
    Strided above, below  # the cost of each unit by which a datum lies on that side of the model
    bint has_cost         # on x, which is in the program
    Doubles residual


cdef inline double entry(Strided v, Index i) noexcept nogil:
    return v.data[i * v.stride]


# The shape of A, the count of the rows and `minimax` must be set.
cdef void lay_out_fit(Fit* f, Program* p, Arena* arena) noexcept nogil

# Read A and the constraints. `sizes` stand in for those of the columns of A, and may be null.
# PROCEED or NOT_FINITE.
cdef Outcome load_fit_matrix(Fit* f, Program* p, const double* sizes) noexcept nogil

# Read the data, slopes and limits. `cost` is one on x, and may be null; it counts as misfit.
# No variable may go so far that
# its effect on a typical datum exceeds `reach`, unless its bounds force it. PROCEED or NOT_FINITE.
cdef Outcome load_fit_data(Fit* f, Program* p, const double* cost, double reach) noexcept nogil

# After that: begin at x and, unless they are null, from the dual values of an earlier fit.
cdef void start_fit(
    Fit* f, Program* p, const double* x, const double* dual, const double* multipliers
) noexcept nogil

cdef Outcome solve_fit(Fit* f, Program* p) noexcept nogil

# Set the residual of x, in twice the precision if it is to be `precise`.
cdef void find_residual(Fit* f, Program* p, bint precise) noexcept nogil
