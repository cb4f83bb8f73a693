# What surrounds the steps of `active_set`, so that they need few passes over A and cannot cycle.
#
# A major iteration begins with one pass, which measures the gradient at a base point. The steps then
# work on a list of candidates, with the gradient predicted from there. While Q is implicit they are
# inexact, and the next major iteration refines them: these are the corrected semi-normal equations.

from ..base.arena cimport Index
from ..base.control cimport Outcome
from .workspace cimport Workspace


cdef enum BlockMode:
    NO_BLOCKS = 0
    UPDATE_BLOCKS = 1    # the first major iteration may exchange many variables at once, by updates
    REFACTOR_BLOCKS = 2  # or by refactoring, whichever is cheaper


cdef struct CycleGuard:
    double misfit, infeasibility    # the least at any base point
    Index changes_then, swaps_then  # at the last that lowered either
    Index changes, refusals         # at the last
    Index idle                      # major iterations since the last gain


cdef struct MajorIteration:
    double infeasibility  # the largest dual infeasibility at the base point
    bint exact            # whether that fits the data to rounding
    bint may_free         # whether any variable is worth freeing
    Index changes         # to the free set, before the steps

    # Kept from one to the next.
    BlockMode blocks
    CycleGuard guard
    bint refined  # whether an exact fit has had its step of refinement
    Index count, rebuilds


cdef void reset_major_iterations(Workspace* ws, MajorIteration* major, BlockMode blocks) noexcept nogil

# After `compute_gradient`. PROCEED means that the candidates and the factor are ready for the steps.
cdef Outcome begin_major_iteration(Workspace* ws, MajorIteration* major) noexcept nogil

# After the steps, which ended with this outcome. CONVERGED if no further pass is needed.
cdef Outcome end_major_iteration(Workspace* ws, MajorIteration* major, Outcome outcome) noexcept nogil

# After a failure: make rough products exact, or else Q explicit, or else rebuild Q. STALLED once that
# has been tried enough.
cdef Outcome strengthen_factor(Workspace* ws, MajorIteration* major) noexcept nogil
