# The loop over a stack of damped problems. One that needs a driver is left with the outcome PROCEED.

from ..base.arena cimport Doubles, Index
from ..batch.stack cimport Results, Stack
from .dense cimport DenseCurve


# What the stack's `option` is. For a rule it is about norm(A) / norm(L).
cdef enum Selector:
    BY_DAMPING
    BY_RADIUS
    BY_CHI
    BY_GCV
    BY_LCURVE


# The fields of the results that only damped problems have.
cdef struct DampedResults:
    double* damping
    double* model_norm
    unsigned char* interior
    Index* n_matvec


# `sigma` is scratch. It ends early only if the curve's Control is stopped.
cdef void regularize_stack(
    DenseCurve curve, Selector selector, Stack* s, Doubles sigma, Results* results, DampedResults* more
) noexcept nogil
