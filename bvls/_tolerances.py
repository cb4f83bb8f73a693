"""The tolerances of the kernels and the drivers alike; setup.py copies them into a ``.pxd``.

The suffix gives the kind. ``_RTOL`` is a part of what its comment names, ``_RATIO`` a multiple of it,
``_MAX_COND`` a condition number, and ``_MIN`` is absolute. Settings that only steer a method, and
cannot make a wrong answer a success, stand beside its code.

Columns are scaled to about unit norm, so the rounding of A x - b is relative to a problem's "size",
norm(b) + norm(x). The "size of the data" is norm(b) plus what the limits force on x, and so owes
nothing to x. The "terms" of a sum are their magnitudes, added up.
"""

import sys

EPSILON = sys.float_info.epsilon

# --- Rounding, relative to the terms that a value is computed from. Anything smaller may be zero. ---

# One dot product: an entry of the gradient, beside the misfit; or a pivot, beside its two edges.
DOT_RTOL = 2 * EPSILON

# A sum of a few such: a residual, a constraint row, a rate along an edge, or a share of the weights.
SUM_RTOL = 4 * EPSILON

# A product of products: the norm of A x, or what comes through A'A or inverse(R).
PRODUCT_RTOL = 8 * EPSILON

# The same for what comes through an A'A that was formed in single precision.
ROUGH_RTOL = 8 * 2.0**-23

# What an exact solve leaves: the gradient on a free variable, beside the misfit; or the misfit itself.
# A fall in the misfit must be twice this to be progress.
SOLVE_RTOL = 16 * EPSILON

# What a driver builds from solves or products: a gradient, a root such as `chi`, or a sum in a proof.
# It is also the largest `optimality` of a sparse program.
DRIVER_RTOL = 64 * EPSILON

# --- Success ---

# The largest `optimality` under bounds is this plus sqrt(m + n) * EPSILON. A loop that cycles on less
# than this has converged.
KKT_RTOL = 256 * EPSILON

# The same with constraint rows, whose condition magnifies rounding. A row, a slope or `chi` that is
# within this part of its terms of a limit is at it.
ROW_RTOL = 1e-12

# The most that the simplex method may leave, where rounding ties so many rows that no vertex is sound.
TIED_RTOL = ROW_RTOL / 4

# Forces on the rows count among the terms of a gradient up to this many times its other terms. Beyond
# that they excuse only PRODUCT_RTOL of themselves.
FORCE_RATIO = 64.0

# In the proof of an end, a variable brings a row the rounding of no more than this many times the rows'
# own scale, however little the data see of it.
INHERITED_RATIO = 100.0

# Limits that contradict by less than this part of their terms agree: they may come from a larger x.
CONFLICT_RTOL = 256 * EPSILON

# The duality gap, relative to the terms of the objective.
GAP_RTOL = 1e-9

# A prediction from A'A is as good as a measurement on A while the step, and the misfit last measured,
# are at most this many times the misfit predicted.
PREDICTION_RATIO = 4.0

# The default `tol` of `solve`, which is on the gradient, and of the methods whose `tol` is on x. Where
# no damping bounds the error in x, the gradient's is the third times the second.
DEFAULT_GRADIENT_RTOL = 1e-10
DEFAULT_X_RTOL = 1e-6
UNDAMPED_RATIO = 1e-6

# --- Condition numbers ---

# While Q is implicit. Its square times EPSILON, 2e-3, is the rate at which refinement converges.
IMPLICIT_Q_MAX_COND = 3e6

# For a free set or a basis that is taken by choice, as from a start. The loop may add to it later.
START_MAX_COND = 1e10

# Below this A sees every direction: x cannot run off, and is vast only if the fit needs it.
FULL_RANK_MAX_COND = 1e13

# For any factor: beyond it the columns are dependent to rounding.
FACTOR_MAX_COND = 1 / DOT_RTOL

# A singular value below this part of the largest, times the longer side, adds nothing to the rank.
RANK_RTOL = EPSILON

# A scaled row with no entry this large left may depend on those already eliminated.
PIVOT_RTOL = 1e-4

# --- A large x, relative to the size of the data ---

# Rounding grows with x, but what may be put down to rounding must not. An x this large is vast: its
# residuals are computed in twice the precision, and the allowances grow no further.
VAST_RATIO = 1e4

# So a limit may never be missed by more than the first of these. The second is the most doubt in a
# misfit, a gradient or the end of an interval; and the most that is missed if A has full rank.
VAST_MISS_RTOL = ROW_RTOL * VAST_RATIO
VAST_DOUBT_RTOL = 1e-6

# A warm solution this large may owe its size to the start. It is solved again cold if its rounding is
# above this part of the 2-norm of the residual, or above ROW_RTOL of a misfit that is linear in it.
WARM_RATIO = 64.0
WARM_RTOL = 1e-10

# A limit whose effect is this large is tried only if it is needed.
REMOTE_RATIO = 1e5

# --- Refinement ---

# A residual below this part of its terms has lost digits that a proof needs, and is computed again.
LOST_DIGITS_RTOL = 1e-3

# A value that refinement cuts to this part of itself was only rounding.
CANCELLED_RTOL = 1e-8

# After a correction this small, relative to the unknowns, the next would change nothing. Its square is
# the part of the largest unknown that may be left in one that should be zero.
REFINED_RTOL = 1e-11

# A multiplier above this part of its terms holds its limit in every best fit.
MULTIPLIER_RTOL = 1e-11

# An entry of a solution, or of its multipliers, below this part of the largest may be rounding.
NOISE_RTOL = 1e-13

# --- The range of a double ---

# An entry below this, relative to its column's norm, cannot affect A'A or Q. Leaving it out lets
# products skip the empty parts of banded matrices and avoids subnormal numbers.
TINY_ENTRY_RTOL = 1e-40

# A damping that makes each column of L this many times that of A is as good as infinite.
INFINITE_DAMPING_RATIO = 1e10

# Sums of squares between this and its reciprocal are safe from underflow and overflow.
SQUARE_MIN = 1e-200

# --- Checks of the input ---

# Between mirrored entries of a covariance, as correlations, with room for float32.
COVARIANCE_SYMMETRY_RTOL = 1e-6

# How far the H of a quadratic may be from symmetric or semidefinite, relative to its diagonal.
HESSIAN_RTOL = 1e-10

# Between y.Ax and x.A'y, relative to their typical size, with room for float32. Beyond ROW_RTOL, the
# products are not those of float64.
ADJOINT_RTOL = 1e-4
