"""Equilibration by geometric means, after Curtis and Reid.

Columns that differ greatly in the data, and share a constraint, cannot all be near 1 in both. Scaled
for either alone, the small entries of the other may look like rounding, so the scale goes towards half
way.

It does not go far, nor further than the columns differ in the caller's units. A constraint's tiny
entry, such as the tail of a basis function, looks just like a huge column, but can safely be lost. Only
the solution tells the two apart.
"""

from libc.math cimport INFINITY, exp2, fabs

from ..base.arena cimport Doubles, Index
from ..base.bits cimport exponent_of
from ..linalg.blas cimport rescale, zero
from ..linalg.scaled_matrix cimport offset
from .kkt cimport rows_hold
from .problem cimport NOTHING, column_magnitudes

cdef enum:
    SWEEPS = 3
    MOST_SHIFT = 16  # bits
    UNEVEN = 12      # bits more uneven must x be on the constraints' scale, for a retry to avoid that

cdef double BROKEN = 1e6  # times its rounding, is a miss that only the constraints' scale can explain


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


cdef void anchor_to_data(Program* p, Doubles shift, double most) noexcept nogil:
    """The rows determine only the differences of the shifts. They are to run from zero, to `most`."""
    cdef Index j
    cdef double least = INFINITY, spread = 0
    for j in range(p.n):
        if p.constraint_sizes[j]:
            least = min(least, shift[j])
    for j in range(p.n):
        if p.constraint_sizes[j]:
            shift[j] -= least
            spread = max(spread, shift[j])
    if spread > most:
        rescale(p.n, most / spread, shift)


cdef void move_scale(Program* p, double part, double most) noexcept nogil:
    """This `part` of the way from the data's to the constraints', by no more than `most` bits."""
    cdef Index _, i, j, rows = p.m - p.n_data
    cdef Doubles shift = p.scratch, total = p.cost, weights = p.w  # shift is log2(scale / size)
    p.known, p.has_row_sizes, p.holds_all_rows = NOTHING, False, False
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
    anchor_to_data(p, shift, most)
    for j in range(p.n):
        p.M.scale[j] = 1
        p.scale[j] = min(max(p.sizes[j] * exp2(shift[j]), 1e-300), 1e300) if rows else p.sizes[j]


cdef void equilibrate(Program* p) noexcept nogil:
    cdef Index j
    cdef double least = INFINITY, most = 0
    for j in range(p.n):
        least, most = min(least, p.sizes[j]), max(most, p.sizes[j])
    move_scale(p, 0.5, min(exponent_of(most / least) / 2, MOST_SHIFT) if most else 0)


cdef double unevenness(Program* p, Doubles sizes) noexcept nogil:
    """The bits by which the constrained entries of x fall short of the largest, on average."""
    cdef Index j, count = 0
    cdef double bits, total = 0, largest = -INFINITY
    for j in range(p.n):
        if p.constraint_sizes[j] and p.x[j]:
            bits = exponent_of(fabs(p.x[j])) + exponent_of(sizes[j])
            total, largest, count = total + bits, max(largest, bits), count + 1
    return largest - total / count if count else 0


cdef void scale_to_suit(Program* p) noexcept nogil:
    cdef bint is_even = unevenness(p, p.constraint_sizes) <= UNEVEN + unevenness(p, p.sizes)
    move_scale(p, 1 if is_even or not rows_hold(p, p.n_data, BROKEN) else 0, INFINITY)
