# The data of a group of problems, and what is measured on each one's own A.

from ..base.arena cimport Doubles, Index
from ..bounded.workspace cimport Workspace
from ..rows.limits cimport Rows
from .lanes cimport Lockstep
from .stack cimport Stack


# Take in b and sigma for `count` problems from the `first`.
cdef void load_group(
    Lockstep* g, Workspace* ws, Stack* s, Rows* rows, Index first, Index count
) noexcept nogil

# The gradients of the data, and the squared misfits: first at zero, and then at the lanes' x. After the
# first, every lane has its A'A.
cdef void measure(Lockstep* g, Workspace* ws, Rows* rows, bint at_x, Doubles square) noexcept nogil
