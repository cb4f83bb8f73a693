# Keeping the QR factorisation of the free columns sound. Its updates are in linalg/updated_qr.

from ..base.arena cimport Index
from ..base.control cimport Outcome
from .workspace cimport Workspace


# Whether the factor has had its share of updates.
cdef bint refactor_is_due(Workspace* ws) noexcept nogil

# Rebuild R, and Q if it is explicit, between two steps; y follows.
# Returns PROCEED, ILL_CONDITIONED or INTERRUPTED.
cdef Outcome refactor(Workspace* ws) noexcept nogil

# With an implicit Q: rebuild R alone, or compute y alone.
cdef Outcome refactor_implicit(Workspace* ws) noexcept nogil
cdef void project_gradient(Workspace* ws) noexcept nogil

# With an implicit Q: stage variable j. False if R would be too ill conditioned.
cdef bint stage_implicit(Workspace* ws, Index j) noexcept nogil

# With an explicit Q: stage variable j, whose negative gradient is w. Returns the residual's coefficient
# on the new column of Q, or 0 to refuse a column that is dependent or would move the wrong way.
cdef double stage_explicit(Workspace* ws, Index j, double w) noexcept nogil

# Change from rough products to exact ones for good. The factor is then still to be made.
cdef Outcome make_products_exact(Workspace* ws) noexcept nogil

# Change to an explicit Q for good, on the compression if A is tall. The gradient is then out of date.
cdef Outcome make_explicit(Workspace* ws) noexcept nogil

# Point `target` at what the explicit factor's matrix is to fit.
cdef void set_target(Workspace* ws) noexcept nogil
