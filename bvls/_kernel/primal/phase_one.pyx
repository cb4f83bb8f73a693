"""Evaluating the constraints, and the dual simplex steps that find a feasible point."""

from libc.math cimport INFINITY, fabs, sqrt
from tolerances cimport CANCELLED_RTOL, CONFLICT_RTOL, SUM_RTOL

from ..base.control cimport INFEASIBLE, INTERRUPTED, PROCEED, STALLED, interrupted
from ..linalg.blas cimport axpy, dot, dot_magnitudes, largest, norm, zero
from ..rows.limits cimport clamp_all, clamped, row_of_H
from .tableau cimport is_due_for_rebuild, is_inside, is_row, pivot, rebuild

cdef enum:
    REFINEMENTS = 24  # each gains some 15 digits, and quantities may differ by 300
    PIVOTS_PER_QUANTITY = 100

# The cost of moving a nonbasic quantity that is between its limits, where one at a limit costs 1 to 2.
cdef double INSIDE_COST = 1e-3


cdef inline double without_ties(Index i) noexcept nogil:
    """Numbers between 1 and 2 that no simple sum relates, as random ones would be but repeatable."""
    return 1 + sqrt(2 + i * 0.6180339887498949) * 1000 % 1


cdef double shortfall(Tableau* t, Index j, Doubles x) noexcept nogil:
    """What x lacks of nonbasic quantity j, unless that is rounding, which a step would magnify."""
    cdef Index v = t.nonbasic[j]
    cdef double lack = t.z[j] - dot(t.n, row_of_H(t.limits, v), x) if is_row(t, v) else 0
    if lack and fabs(lack) > 0.5 * SUM_RTOL * dot_magnitudes(t.n, row_of_H(t.limits, v), x):
        return lack
    return 0


cdef void evaluate(Tableau* t, Doubles value) noexcept nogil:
    cdef Index i, j, v, n = t.n, step
    cdef double corrected
    cdef Doubles change = t.scratch
    cdef bint exact
    t.has_magnitudes = False
    for j in range(n):
        change[j] = t.z[j] = value[t.nonbasic[j]]
    for i in range(t.p):
        value[t.basic[i]] = 0
    for step in range(1 + REFINEMENTS):
        for i in range(t.p):
            v = t.basic[i]
            if not is_row(t, v):
                # A true zero would only shrink for ever. Any other value comes back at the next step.
                corrected = value[v] + dot(n, t.T + i * t.ld, change)
                value[v] = 0 if fabs(corrected) < CANCELLED_RTOL * fabs(value[v]) else corrected
        exact = True
        for j in range(n if step < REFINEMENTS else 0):
            change[j] = shortfall(t, j, value)
            exact &= change[j] == 0
        if exact:
            break
    for i in range(t.p):
        if is_row(t, t.basic[i]):
            value[t.basic[i]] = dot(n, row_of_H(t.limits, t.basic[i]), value)


cdef inline double own_magnitude(Tableau* t, Index v, Doubles value) noexcept nogil:
    return dot_magnitudes(t.n, row_of_H(t.limits, v), value) if is_row(t, v) else fabs(value[v])


cdef double rounding_scale(Tableau* t, Index i, Doubles value) noexcept nogil:
    cdef Index j
    if not t.has_magnitudes:
        t.largest_magnitude = 0
        for j in range(t.n):
            t.magnitude[j] = own_magnitude(t, t.nonbasic[j], value)
            t.largest_magnitude = max(t.largest_magnitude, t.magnitude[j])
        t.has_magnitudes = True
    return own_magnitude(t, t.basic[i], value) + dot_magnitudes(t.n, t.T + i * t.ld, t.magnitude)


cdef double primal_infeasibility(Tableau* t, Index i, Doubles value) noexcept nogil:
    cdef Index v = t.basic[i]
    cdef double excess = value[v] - clamped(t.limits, v, value[v])
    if not excess or fabs(excess) > SUM_RTOL * rounding_scale(t, i, value):
        return excess
    # Beside a huge nonbasic quantity, an entry of T that should be zero can excuse anything.
    if own_magnitude(t, v, value) < fabs(excess) / CONFLICT_RTOL < CONFLICT_RTOL * t.largest_magnitude:
        return excess
    return 0


cdef void add_quantity(Tableau* t, Index v, double factor, Doubles total, Doubles bound) noexcept nogil:
    """Add a multiple of a quantity's coefficients on x to `total`, and their sizes to `bound`."""
    cdef Index k
    cdef Doubles row
    if not is_row(t, v):
        total[v] += factor
        bound[v] += fabs(factor)
    elif factor:
        row = row_of_H(t.limits, v)
        for k in range(t.n):
            total[k] += factor * row[k]
            bound[k] += fabs(factor * row[k])


cdef void find_leftover(Tableau* t, Index i) noexcept nogil:
    """What row i of T, as a sum of quantities, leaves over on x; in `scratch`, with its `bound`."""
    cdef Index j
    zero(t.n, t.scratch)
    zero(t.n, t.bound)
    add_quantity(t, t.basic[i], 1, t.scratch, t.bound)
    for j in range(t.n):
        add_quantity(t, t.nonbasic[j], -t.T[i * t.ld + j], t.scratch, t.bound)


cdef void clean_row(Tableau* t, Index i) noexcept nogil:
    # What the row leaves over on x is taken back to the nonbasic quantities.
    cdef Index j, k, v, n = t.n
    cdef Doubles row = t.T + i * t.ld, left = t.scratch, other
    cdef Doubles correction = t.weight, noise = t.magnitude
    t.has_magnitudes = False
    find_leftover(t, i)
    for j in range(n):
        v = t.nonbasic[j]
        correction[j] = 0 if is_row(t, v) else left[v]
        noise[j] = 0 if is_row(t, v) else t.bound[v]
    for k in range(t.p):
        v, other = t.basic[k], t.T + k * t.ld
        if not is_row(t, v) and t.bound[v]:
            axpy(n, left[v], other, correction)
            for j in range(n):
                noise[j] += t.bound[v] * fabs(other[j])
    for j in range(n):
        row[j] += correction[j]
        if fabs(row[j]) <= SUM_RTOL * noise[j] + fabs(correction[j]):
            row[j] = 0


cdef double confirm_infeasibility(Tableau* t, Index i, Doubles value) noexcept nogil:
    cdef Index v = t.basic[i]
    cdef double excess
    clean_row(t, i)
    value[v] = dot(t.n, t.T + i * t.ld, t.z)
    excess = value[v] - clamped(t.limits, v, value[v])
    if fabs(excess) > SUM_RTOL * rounding_scale(t, i, value):
        return excess
    value[v] = clamped(t.limits, v, value[v])
    return 0


cdef Index most_infeasible_row(Tableau* t, Doubles value, double* excess) noexcept nogil:
    """The row of T with the largest confirmed infeasibility, or -1."""
    cdef Index i, worst = 0
    cdef double most, size
    excess[0] = 0
    while worst >= 0 and not excess[0]:
        worst, most = -1, 0
        for i in range(t.p):
            size = fabs(primal_infeasibility(t, i, value))
            if size > most:
                worst, most = i, size
        if worst >= 0:
            excess[0] = confirm_infeasibility(t, worst, value)
    return worst


cdef inline bint is_eligible(
    Tableau* t, Index v, double entry, double excess, Doubles x
) noexcept nogil:
    """Whether nonbasic quantity v has room to move against the excess."""
    return entry != 0 and (x[v] > t.lower[v] if (entry > 0) == (excess > 0) else x[v] < t.upper[v])


cdef Index dual_ratio_test(
    Tableau* t, Index i, double excess, Doubles value, Doubles cost
) noexcept nogil:
    """The column that corrects row i most cheaply, or -1. Updates the costs."""
    cdef Index j, v, best = -1
    cdef Doubles row = t.T + i * t.ld
    cdef double price = INFINITY, own
    for j in range(t.n):
        v = t.nonbasic[j]
        own = INSIDE_COST * t.length[j] if is_inside(t, v, value) else cost[v]
        if is_eligible(t, v, row[j], excess, value) and own / fabs(row[j]) < price:
            best, price = j, own / fabs(row[j])
    for j in range(t.n if best >= 0 else 0):
        v = t.nonbasic[j]
        own = cost[v] + price * fabs(row[j]) * (-1 if is_eligible(t, v, row[j], excess, value) else 1)
        cost[v] = max(own, INSIDE_COST * cost[v])
    cost[t.basic[i]] = price
    return best


cdef bint relax_limit(Tableau* t, Index i, double excess, Doubles value, double size) noexcept nogil:
    """Relax the limit that row i violates, if the conflict may be the limits' own rounding."""
    cdef Index v = t.basic[i]
    cdef double scale = rounding_scale(t, i, value)
    if fabs(excess) > CONFLICT_RTOL * (scale + size):
        return False
    t.relaxed = True
    t.in_doubt |= fabs(excess) > CONFLICT_RTOL * scale
    t.lower[v], t.upper[v] = min(t.lower[v], value[v] + excess), max(t.upper[v], value[v] + excess)
    return True


cdef bint proves_conflict(Tableau* t, Index i, double excess, Doubles value) noexcept nogil:
    """Whether row i of T is true of H itself, so nearly that no likely x could make up the excess.

    What it leaves over on a variable is judged beside that variable's own terms. Beside the largest, a
    row whose entries span many decades would pass with no correct digit in most of them.
    """
    cdef Index v
    cdef double doubt = 0, size = largest(t.n, value)
    for v in range(t.n):  # the ratio test also passes over a column whose cost has overflowed
        if is_eligible(t, t.nonbasic[v], t.T[i * t.ld + v], excess, value):
            return False
    find_leftover(t, i)
    for v in range(t.n):
        doubt += max(fabs(t.scratch[v]) - CONFLICT_RTOL * t.bound[v], 0.0)
    for v in range(t.n + t.p):
        size = max(size, fabs(clamped(t.limits, v, 0)))
    return norm(t.n, t.scratch) <= CANCELLED_RTOL * norm(t.n, t.bound) and doubt * size < fabs(excess)


cdef Outcome make_feasible(
    Tableau* t, Doubles value, double size, Index* conflict, Control* control
) noexcept nogil:
    # Any positive costs lead to a feasible point. Without ties, every step raises the dual objective,
    # so that none can repeat.
    cdef Index i, j, _step
    cdef double excess
    for j in range(t.n):
        t.cost[t.nonbasic[j]] = t.length[j] * without_ties(j)
    for _step in range(PIVOTS_PER_QUANTITY * (t.n + t.p)):
        evaluate(t, value)
        i = most_infeasible_row(t, value, &excess)
        if i < 0:
            clamp_all(t.limits, value)
            return PROCEED
        j = dual_ratio_test(t, i, excess, value, t.cost)
        if j >= 0:
            value[t.basic[i]] = clamped(t.limits, t.basic[i], value[t.basic[i]])
            pivot(t, i, j, control)
        if j < 0 and t.age == 0 and not relax_limit(t, i, excess, value, size):
            conflict[0] = i
            return INFEASIBLE if proves_conflict(t, i, excess, value) else STALLED
        if j < 0 and t.age or is_due_for_rebuild(t):
            rebuild(t, control)
        if interrupted(control, 8.0 * t.n * t.p):
            return INTERRUPTED
    return STALLED
