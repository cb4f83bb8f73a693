"""Measuring a vertex."""

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from tolerances cimport EPSILON, REFINED_RTOL, ROW_RTOL, SUM_RTOL

from ..base.arena cimport Doubles, Index, Indices
from ..base.control cimport CONVERGED, OPTIMAL, STALLED, interrupted
from ..linalg.blas cimport copy, zero
from ..linalg.compensated cimport simd_precise_dot
from .basis cimport excess, is_basic, quantity_at, set_range, solve_basis
from .loops cimport simd_accumulate

cdef enum:
    MAX_REFINEMENTS = 24  # a start may be wrong by the whole range of a double


cdef void remove_shifts(Vertex* v, Side* side) noexcept nogil:
    cdef Index j, q, slot
    cdef Indices active = side.other.position, position = side.position
    for slot in range(side.n_logical):
        q = side.first_logical + slot
        if active[slot] < 0:
            set_range(v, side, slot, q, v.centre[q])
        else:
            v.shifted[q], side.floor[slot], side.ceiling[slot] = v.nonbasic[q], -INFINITY, INFINITY
    for j in range(side.n_structural):
        q = side.first_structural + j
        if position[j] < 0:
            v.shifted[q] = v.nonbasic[q]
        else:
            set_range(v, side, side.n_logical + position[j], q, v.centre[q])


cdef double gather_structurals(Vertex* v, Side* side) noexcept nogil:
    """Fill in `structural`, and return the largest of those that matter to any logical."""
    cdef Index j, p, q
    cdef double size = 0
    for j in range(side.n_structural):
        p = side.position[j]
        q = side.first_structural + j
        side.structural[j] = v.shifted[q] if p < 0 else side.value[side.n_logical + p]
        if side.line_norm[j]:
            size = max(size, fabs(side.structural[j]))
    return size


cdef bint is_homogeneous(Vertex* v, Side* side) noexcept nogil:
    """Whether nothing drives the basis from zero."""
    cdef Index j, p
    cdef Doubles line
    for p in range(v.k):
        if v.shifted[side.first_logical + side.other.basis[p]]:
            return False
    for j in range(side.n_structural):
        if side.position[j] < 0 and v.shifted[side.first_structural + j]:
            line = side.lines + j * side.ld
            for p in range(v.k):
                if line[side.other.basis[p]]:
                    return False
    return True


cdef inline double noise_in(Side* side) noexcept nogil:
    """What refinement may leave in a structural that should be zero."""
    return REFINED_RTOL * REFINED_RTOL * side.size


cdef void refine(Vertex* v, Side* side, double tolerance_factor) noexcept nogil:
    """With residuals in twice the precision, the basis converges to its last digit.

    A tolerant caller is content with residuals that are rounding, and an ill-conditioned basis then
    stays where the steps left it.
    """
    cdef Side* other = side.other
    cdef Index _, i, p
    cdef double largest, last = INFINITY
    cdef bint cancelling
    if is_homogeneous(v, side):  # corrections would shrink for ever
        zero(v.k, side.value + side.n_logical)
    side.size = gather_structurals(v, side)
    for _ in range(MAX_REFINEMENTS if v.k else 0):
        largest = 0
        for p in range(v.k):
            i = other.basis[p]  # its line holds minus the coefficients of the logical
            v.right[p] = simd_precise_dot(side.n_structural, v.shifted[side.first_logical + i],
                                          other.lines + i * other.ld, side.structural)
            largest = max(largest, fabs(v.right[p]))
        if largest <= tolerance_factor * EPSILON * side.size * side.largest_norm:
            return
        solve_basis(v, side, v.change)
        largest, cancelling = 0, False
        for p in range(v.k):
            side.value[side.n_logical + p] += v.change[p]
            largest = max(largest, fabs(v.change[p]))
            cancelling |= fabs(v.change[p]) > fabs(side.value[side.n_logical + p]) > noise_in(side)
        side.size = gather_structurals(v, side)
        if largest <= REFINED_RTOL * side.size and not cancelling or not largest < 0.5 * last:
            return
        last = largest


cdef void multiply_out(Side* side, Doubles terms) noexcept nogil:
    """The logicals, and the sizes of their terms."""
    zero(side.n_logical, side.value)
    copy(side.n_logical, side.background, terms)
    simd_accumulate(side.n_logical, side.n_structural, side.lines, side.ld, side.structural, side.value,
                    terms)


cdef bint measure(Vertex* v, Side* side, double tolerance_factor) noexcept nogil:
    cdef Index slot
    cdef double rounding = SUM_RTOL + EPSILON * sqrt(side.n_structural), least, total = 0
    refine(v, side, tolerance_factor)
    multiply_out(side, side.tolerance)
    least = tolerance_factor * EPSILON * side.size
    for slot in range(side.n_logical):
        total += side.tolerance[slot]
        side.tolerance[slot] = rounding * side.tolerance[slot] + least * side.other.line_norm[slot]
    for slot in range(side.n_logical, side.n_logical + v.k):
        side.tolerance[slot] = SUM_RTOL * fabs(side.value[slot]) + least
    side.drift = 0
    interrupted(&v.control, 4.0 * v.m * v.n)
    return isfinite(total)


cdef double largest_miss(Vertex* v, Side* side, Doubles terms) noexcept nogil:
    cdef Index slot, q
    cdef double miss, worst = 0
    for slot in range(side.n_logical):
        q = quantity_at(side, slot)
        miss = excess(side, slot) if is_basic(side, q) else fabs(side.value[slot] - v.nonbasic[q])
        if not miss <= 0:
            miss /= terms[slot] + side.size * side.largest_norm
            worst = max(worst, miss) if miss == miss else INFINITY
    return worst


cdef double infeasibility_of(Vertex* v, Side* side) noexcept nogil:
    """Bring the basis into its ranges, and return the most by which a logical then misses its own."""
    cdef Index slot
    cdef double value, worst
    cdef bint moved = False
    cdef Doubles terms = v.times
    for slot in range(side.n_logical, side.n_logical + v.k):
        value = side.value[slot] if fabs(side.value[slot]) > noise_in(side) else 0
        value = min(max(value, side.floor[slot]), side.ceiling[slot])
        moved |= value != side.value[slot]
        side.value[slot] = value
    if not moved:  # the measured values stand, and usually pass with no help from their terms
        zero(side.n_logical, terms)
        worst = largest_miss(v, side, terms)
        if worst <= SUM_RTOL:
            return worst
    side.size = gather_structurals(v, side)
    multiply_out(side, terms)
    return largest_miss(v, side, terms)


cdef void keep_place(Vertex* v) noexcept nogil:
    copy(v.k, v.primal.value + v.primal.n_logical, v.primal.place)
    copy(v.k, v.dual.value + v.dual.n_logical, v.dual.place)


cdef double optimality_in_place(Vertex* v) noexcept nogil:
    cdef Side* side = &v.primal
    cdef Index _
    for _ in range(2):
        copy(v.k, side.place, side.value + side.n_logical)
        remove_shifts(v, side)
        side.size = gather_structurals(v, side)
        multiply_out(side, v.times)
        side = side.other
    return max(infeasibility_of(v, &v.primal), infeasibility_of(v, &v.dual))


cdef Outcome certify_vertex(Vertex* v, Outcome outcome, double* optimality) noexcept nogil:
    optimality[0] = max(infeasibility_of(v, &v.primal), infeasibility_of(v, &v.dual))
    if outcome != CONVERGED:
        return outcome
    return OPTIMAL if optimality[0] <= ROW_RTOL else STALLED
