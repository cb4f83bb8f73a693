# A symmetric matrix under the sweep operator (Goodnight, "A Tutorial on the SWEEP Operator").
#
# Once the set F has been swept in, A'A has become a tableau. Its block on F is minus the inverse of
# that block of A'A. Each other column holds, on F, its regression on the columns of F; and off F, its
# Schur complement. Sweeping an index in or out is a change of rank one. Those wait here until there are
# enough for a matrix product, which is several times as fast.

from ..base.arena cimport Arena, Doubles, Index
from ..base.control cimport Control


cdef struct SweptMatrix:
    Index n, ld
    Doubles T            # the upper triangle by rows, without the changes that wait
    Index waiting
    Doubles left, right  # a line for each of those: it adds left right' to T
    Doubles weight


# T is n by `ld`, and is the caller's.
cdef void lay_out_swept(SweptMatrix* s, Index n, Doubles T, Index ld, Arena* arena) noexcept nogil

# Begin from this matrix, with nothing swept in.
cdef void load_swept(SweptMatrix* s, Doubles M, Index ld) noexcept nogil

cdef void read_column(SweptMatrix* s, Index j, Doubles column) noexcept nogil

# Sweep in or out the index j, whose present column this is. `other`, unless it is null, is the present
# column of index i, and is kept so.
cdef void sweep_index(
    SweptMatrix* s, Index j, Doubles column, Index i, Doubles other, Control* control
) noexcept nogil
