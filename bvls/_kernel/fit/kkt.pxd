# The proof of a fit: dual values whose bound on the misfit leaves no gap.

from ..base.arena cimport Index
from ..base.control cimport Outcome
from ..program.problem cimport Program
from .program cimport Fit


# The fields of a FitResult, and what they are to be judged by.
cdef struct Certificate:
    double* x
    double* multipliers
    Index* active
    double* dual
    double* constraint_multipliers
    double misfit, optimality
    double gap    # relative to `terms`
    double terms  # what the misfit would be if nothing in the residual cancelled
    double total_slope  # the misfit of residuals that are all 1, on their dearer side
    bint is_large  # whether x may be vast, so that the gap must be judged on the scale of the data


# Fill in the certificate from the program's x and y. An OPTIMAL outcome stays so if the caller's own
# problem has no gap.
cdef Outcome certify_fit(Fit* f, Program* p, Outcome outcome, Certificate* out) noexcept nogil
