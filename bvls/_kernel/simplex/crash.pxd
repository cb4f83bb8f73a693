# Loading a problem into a Vertex, and choosing where the method starts. Arrays are in the caller's
# units.

from ..base.arena cimport Doubles, Index, Indices
from ..linalg.scaled_matrix cimport ScaledMatrix
from .basis cimport Vertex


# Copy these rows of M, with its columns and then its rows scaled by powers of two. `sizes` are those of
# the columns.
cdef void load_matrix(Vertex* v, ScaledMatrix* M, Indices rows, Doubles sizes) noexcept nogil

# Replace the penalty of a quantity. In a `warm` vertex, what is nonbasic at a limit stays at it.
cdef void load_penalty(
    Vertex* v, Index q, double low, double centre, double high, bint warm
) noexcept nogil

# Empty the basis, and put x and y as near to these as their limits allow; null means zero.
cdef void start_superbasic(Vertex* v, const double* x, const double* y) noexcept nogil

# After that: make active the rows that y says are at a limit or, without y, those that are. Each takes
# a superbasic variable into the basis. Where there is a choice, the pivots are large ones.
cdef void crash(Vertex* v, const double* y) noexcept nogil
