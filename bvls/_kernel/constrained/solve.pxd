# One whole solve under linear constraints.
#
# One of two methods is chosen at set-up. Either works in passes, and each pass ends with a point that
# has been measured on A and H.
#
# If the chosen method ends short of a proof, the other takes the remaining passes, since each has what
# the other lacks. The primal one finds a feasible point to report, or the limits that conflict. The
# dual one has the damping that keeps x within reach when A is nearly singular.
#
# If both stall, the limits may leave no room, and the dual method perturbs them. That comes last,
# since its answer misses them by more, and could hide a small conflict that the primal method proves.

from ..base.arena cimport Arena
from ..base.control cimport Outcome
from ..bounded.matrix_data cimport MatrixData
from ..bounded.solve cimport Input, Output
from ..bounded.workspace cimport Room, Workspace
from ..dual.working_set cimport Dual
from ..primal.active_set cimport Primal
from ..rows.limits cimport Rows
from ..rows.point cimport Point


# The Workspace that goes with this keeps the counts and the last solution. Its `factored` says that the
# chosen method's state belongs to that solution.
cdef struct Constrained:
    Rows rows      # all else is absent if there are none
    bint is_chain
    bint has_dual  # whether there is room for that method; if not, `dual` is absent
    bint by_dual   # the choice
    bint is_warm   # false if the last solve ended in the other method, or was solved by perturbation
    Point point
    Dual dual
    Primal primal


cdef void lay_out_constrained(Constrained* c, MatrixData* d, Room* room, Arena* arena) noexcept nogil

# `solve_bounded`, with the constraints if there are any. It may also return INFEASIBLE.
cdef Outcome solve_constrained(Constrained* c, Workspace* ws, Input* given, Output* out) noexcept nogil
