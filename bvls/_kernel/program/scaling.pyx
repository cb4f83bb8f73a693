"""Equilibration by geometric means, after Curtis and Reid.

Columns that differ by 1e12 in the data, and share a constraint, cannot all be near 1 in both. Scaled
for either alone, the small entries of the other look like rounding. Half way, each spans 1e6.
"""

from libc.math cimport INFINITY, exp2, fabs

from ..base.arena cimport Doubles, Index
from ..base.bits cimport exponent_of
from ..linalg.blas cimport zero
from ..linalg.scaled_matrix cimport offset
from .problem cimport NOTHING, column_magnitudes

cdef enum:
    SWEEPS = 3


cdef void compare_entries(
    Program* p, Index i, Doubles shift, Doubles total, Doubles weights
) noexcept nogil:
    """Add to each column the logarithm of its entry over the row's mean, for columns at this `shift`.

    An entry counts by its size within its column, so that the tail of a basis function counts little.
    """
    cdef Index j
    cdef double entry, weight, whole = 0, mean = 0
    for j in range(p.n):
        entry = fabs(p.M.data[offset(&p.M, i, j)])
        if entry and p.constraint_sizes[j]:
            weight = entry / p.constraint_sizes[j]
            whole += weight
            mean += weight * (exponent_of(entry / p.sizes[j]) - shift[j])
    for j in range(p.n):
        entry = fabs(p.M.data[offset(&p.M, i, j)])
        if entry and p.constraint_sizes[j] and whole:
            weight = entry / p.constraint_sizes[j] / whole
            weights[j] += weight
            total[j] += weight * (exponent_of(entry / p.sizes[j]) - mean / whole)


cdef void anchor_to_data(Program* p, Doubles shift) noexcept nogil:
    """The rows determine only the differences of the shifts. Leave the largest data as they were."""
    cdef Index j
    cdef double least = INFINITY
    for j in range(p.n):
        if p.constraint_sizes[j]:
            least = min(least, shift[j])
    for j in range(p.n):
        if p.constraint_sizes[j]:
            shift[j] -= least


cdef void equilibrate(Program* p, bint constraints_alone) noexcept nogil:
    cdef Index _, i, j, rows = p.m - p.n_data
    cdef Doubles shift = p.scratch, total = p.cost, weights = p.w  # shift is log2(scale / size)
    cdef double part = 1 if constraints_alone else 0.5
    p.known, p.has_row_sizes = NOTHING, False
    for i in range(rows):
        p.margin[i] = 1.0 / rows
    column_magnitudes(&p.M, p.n_data, p.m, p.margin, p.constraint_sizes)
    for j in range(p.n):
        shift[j] = p.constraint_sizes[j] and part * exponent_of(p.constraint_sizes[j] / p.sizes[j])
    for _ in range(SWEEPS if rows else 0):
        zero(p.n, total)
        zero(p.n, weights)
        for i in range(p.n_data, p.m):
            compare_entries(p, i, shift, total, weights)
        for j in range(p.n):
            shift[j] = total[j] / weights[j] * part if weights[j] else 0
    anchor_to_data(p, shift)
    for j in range(p.n):
        p.M.scale[j] = 1
        p.scale[j] = min(max(p.sizes[j] * exp2(shift[j]), 1e-300), 1e300) if rows else p.sizes[j]
