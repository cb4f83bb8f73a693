# Values computed afresh from the nonbasic ones, and how far they are from optimal.

from ..base.control cimport Outcome
from .basis cimport Side, Vertex


# Take back every shift of a limit.
cdef void remove_shifts(Vertex* v, Side* side) noexcept nogil

# Refine the basis until the nonbasic logicals are met, and compute the other logicals and their
# tolerances. `tolerance_factor` is the part of the side's size whose rounding is allowed in every
# value. False if the values are not finite.
cdef bint measure(Vertex* v, Side* side, double tolerance_factor) noexcept nogil

# Note the basic values. The second goes back to them, and finds their `optimality` with every shift
# taken back but nothing moved to make up for that.
cdef void keep_place(Vertex* v) noexcept nogil
cdef double optimality_in_place(Vertex* v) noexcept nogil

# The test for success: a vertex that has CONVERGED is OPTIMAL if it is primal and dual feasible. The
# `optimality` is the larger infeasibility, relative to the size of its terms and of its side.
cdef Outcome certify_vertex(Vertex* v, Outcome outcome, double* optimality) noexcept nogil
