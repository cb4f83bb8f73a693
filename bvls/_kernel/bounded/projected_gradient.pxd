# A guess of the active set by Polyak's heavy-ball method, with each step projected on the bounds. A
# step is one pass over A, and a few suffice when A is well conditioned; then only the free columns'
# products need ever be formed.

from .workspace cimport Workspace


# The least and the greatest curvature along any step, for columns of unit norm.
cdef struct Spectrum:
    double low, high


# Returns whether the active set settled. If not, x is back where it began.
cdef bint take_gradient_steps(Workspace* ws, Spectrum* seen) noexcept nogil
