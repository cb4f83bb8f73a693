# The loop over a stack of least-squares problems.

from ..base.arena cimport Arena, Doubles, Index
from ..base.control cimport Outcome
from ..bounded.matrix_data cimport MatrixData
from ..bounded.solve cimport Input
from ..bounded.workspace cimport Room, Workspace
from ..constrained.solve cimport Constrained
from .lanes cimport Lockstep
from .stack cimport Results, Stack


# What one thread needs.
#
# A "sequence" is the columns of a matrix b. Its stack has no A, since the MatrixData is ready and other
# threads read it too. Each of its problems starts from the one before, and the first with no result
# ends it. In any other stack each problem is solved as if it were alone.
cdef struct ThreadState:
    bint is_sequence
    Workspace work
    Constrained constrained
    Lockstep lockstep
    Input given
    Doubles sigma, matrix  # of the problem in hand
    bint is_ready          # for the next stack, which then has the matrix of the last
    bint has_errors        # that are all positive
    Outcome outcome        # of the last problem tried


# `is_sequence` and the rows must be set.
cdef void lay_out_thread(ThreadState* s, MatrixData* d, Room* room, Arena* arena) noexcept nogil

# The answers depend on no earlier stack. Returns how many problems were solved: fewer than all if the
# outcome of the next ended the loop.
cdef Index solve_stack(ThreadState* s, Stack* stack, Results* results) noexcept nogil
