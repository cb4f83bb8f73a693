# The Lagrange equations of each lane: its A'A, scaled, with a border for the constraints.

from ..bounded.workspace cimport Workspace
from ..rows.limits cimport Rows
from .lanes cimport Lockstep
from .stack cimport Stack


# Each of these fills in the lanes' `gram`, `unit`, `inverse_norm` and `limit`.

# From the Workspace's matrix, for every lane. False if that is too ill conditioned.
cdef bint share_matrix(Lockstep* g, Workspace* ws, Rows* rows) noexcept nogil

# From the `weights`, after `pair_columns`. One matrix product gives A'A for the whole group.
cdef void weigh_pairs(Lockstep* g, Rows* rows) noexcept nogil

# From the `matrices`, in the same pass that sweeps them at zero.
cdef void square_matrices(Lockstep* g, Rows* rows) noexcept nogil


# Take in the stack's one A, and multiply each pair of its columns, entry by entry.
cdef void pair_columns(Lockstep* g, Stack* s) noexcept nogil
