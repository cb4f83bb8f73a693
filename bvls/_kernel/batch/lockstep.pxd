# A group of problems at once, when they have few unknowns.
#
# One small problem keeps a processor waiting on its own last result, so the group goes through
# block pivoting side by side. Where they share A, each pass over it serves all. Each guess is measured
# on A and put to the loop's own test. The loop finishes any that fails. No lane affects another.

from ..base.arena cimport Arena, Index
from ..base.control cimport Outcome
from ..bounded.solve cimport Output
from ..bounded.workspace cimport Workspace
from ..rows.limits cimport Rows
from .lanes cimport Lockstep
from .stack cimport Stack


# Only if they `may_differ` is there room for lanes with their own weights or matrices.
cdef void lay_out_lockstep(
    Lockstep* g, Index m, Index variables, Rows* rows, bint may_differ, Arena* arena
) noexcept nogil

# Find the `difference` for this stack, and do what its groups share. If it `shares_matrix`, that must
# be in the Workspace.
cdef void prepare_lockstep(Lockstep* g, Workspace* ws, Stack* s, Rows* rows) noexcept nogil

# For `count` problems from the `first`.
cdef void solve_group(
    Lockstep* g, Workspace* ws, Stack* s, Rows* rows, Index first, Index count
) noexcept nogil

# OPTIMAL if the output, and the Workspace's counts, are final; PROCEED if its x is only a good start;
# and STALLED if it has none.
cdef Outcome write_lane(Lockstep* g, Workspace* ws, Index lane, Output* out) noexcept nogil
