# The loop over a stack of fits in the 1 or infinity norm, or at the quantiles in its `option`.
#
# A fit starts cold, or from its own start. One that differs from the last in its quantile alone starts
# from that. A fit that needs the driver's review is left with the outcome PROCEED.

from ..base.arena cimport Arena, Doubles, Index, Indices
from ..base.control cimport Outcome
from ..batch.stack cimport Results, Stack
from ..program.problem cimport Program
from .program cimport Fit


# What one thread needs. The Fit has only the data that have weight.
cdef struct FitThread:
    Fit fit
    Program program
    double* fit_memory  # where those two are laid out afresh for each number of data
    Doubles sigma, matrix, b, dual, start
    Indices kept        # the data that have weight
    double above, below

    # The fields of the results that only fits have.
    double* duals
    double* gaps


# The Fit's `minimax` and rows must be set.
cdef void lay_out_fits(FitThread* t, Index m, Index n, Arena* arena) noexcept nogil

# PROCEED, or else INTERRUPTED or NO_MEMORY.
cdef Outcome fit_stack(FitThread* t, Stack* s, Results* results) noexcept nogil
