"""The weighted-median line search, and the exchange that ends it."""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, fabs, sqrt
from tolerances cimport DOT_RTOL, SUM_RTOL

from ..base.bits cimport pick
from ..base.control cimport ILL_CONDITIONED, PROCEED, UNBOUNDED, interrupted
from ..linalg.blas cimport axpy, dot, zero
from ..linalg.weighted_select cimport Item, select
from .basis cimport (
    begin_edge, complete, exchange_basis, find_edge, finish_edge, is_outer, is_structural, quantity_at,
    set_nonbasic, set_range, slot_of, solve_basis,
)
from .loops cimport list_until, simd_arrivals, simd_reweigh

cdef enum:
    BOUND_FLIP = -1   # in place of a slot: the moving quantity reaches its own far limit
    NO_END = -2
    MAX_REFUSALS = 8  # of pivots one by one, before each takes all lesser rates with it
    WIDENINGS = 3     # of the horizon, eightfold each, before every breakpoint is looked at

# A pivot that is this part of the length of its edge cannot make the basis much worse than it is.
cdef double LARGE_PIVOT = 1e-2


# Where a line search ends. The breakpoints that it passes are the first of the vertex's items.
cdef struct Stop:
    Index slot
    double time
    Index passed


cdef inline double random_part(Vertex* v) noexcept nogil:
    """Between 1 and 2, from a linear congruential generator."""
    v.random = v.random * 6364136223846793005ULL + 1442695040888963407ULL
    return 1 + (v.random >> 11) / 9007199254740992.0


cdef void shift_limit(Vertex* v, Side* side, Index slot, bint upwards) noexcept nogil:
    cdef double rounding = side.tolerance[slot] + side.drift + SUM_RTOL * fabs(side.value[slot])
    cdef double gap = v.shift * random_part(v) * rounding
    if upwards:
        side.ceiling[slot] = side.value[slot] + gap
    else:
        side.floor[slot] = side.value[slot] - gap


cdef inline double limit_ahead(Side* side, Index slot) noexcept nogil:
    return pick(side.rate[slot] > 0, side.ceiling[slot], side.floor[slot])


cdef inline double jump(Vertex* v, Side* side, Index slot) noexcept nogil:
    """How much a quantity's value on the other side changes as it passes the end of its range."""
    cdef Index q = quantity_at(side, slot)
    if is_outer(v, side, q):
        return INFINITY
    return pick(side.rate[slot] > 0, v.high[q], v.low[q]) - v.nonbasic[q]


cdef Index collect(Vertex* v, Side* side, double horizon, double* total) noexcept nogil:
    """The breakpoints up to the horizon, or up to the first that cannot be passed.

    One that is no farther than rounding is shifted, so that every step makes progress.
    """
    cdef Index i, slot, count = 0
    cdef double speed, weight
    total[0] = 0
    for i in range(list_until(side.n_logical + v.k, v.times, horizon, v.listed)):
        slot = v.listed[i]
        speed = fabs(side.rate[slot])
        if v.times[slot] * speed <= side.tolerance[slot] + side.drift:
            shift_limit(v, side, slot, side.rate[slot] > 0)
            v.times[slot] = (limit_ahead(side, slot) - side.value[slot]) / side.rate[slot]
        if v.times[slot] <= horizon:
            weight = speed * fabs(jump(v, side, slot))
            v.items[count] = Item(v.times[slot], weight, slot)
            count += 1
            total[0] += weight
            if weight == INFINITY:
                horizon = v.times[slot]
    return count


cdef Stop search_line(Vertex* v, Side* side, Edge* edge) noexcept nogil:
    """The breakpoint at which the slope turns. Those nearest are tried first."""
    cdef Index q = edge.entering, count, place, widenings = 0
    cdef double total, reach = INFINITY, last, horizon = 4 * side.stride / sqrt(edge.square)
    cdef double needed = edge.deficit - side.other.tolerance[slot_of(side.other, q)] - side.other.drift
    if is_outer(v, side, q):
        reach = max(0, v.high[q] - v.shifted[q] if edge.direction > 0 else v.shifted[q] - v.low[q])
    last = min(reach, edge.farthest)
    while True:
        horizon = min(horizon, last) if horizon > 0 and widenings < WIDENINGS else last
        count = collect(v, side, horizon, &total)
        if count and total >= needed:
            place = min(select(v.items, count, needed), count - 1)
            return Stop(v.items[place].tag, v.items[place].key, place)
        if horizon == last:
            break
        horizon, widenings = 8 * horizon, widenings + 1
    if reach <= edge.farthest:
        return Stop(BOUND_FLIP, reach, count)
    edge.deficit -= total
    return Stop(NO_END, INFINITY, count)


cdef void pass_breakpoints(Vertex* v, Side* side, Index count) noexcept nogil:
    """Each goes to its other outer limit, and the other side follows."""
    cdef Side* other = side.other
    cdef Index i, slot, q
    cdef double change, largest = 0
    zero(other.n_logical, v.change)
    zero(v.k, v.target)
    for i in range(count):
        slot = v.items[i].tag
        q, change = quantity_at(side, slot), jump(v, side, slot)
        set_nonbasic(v, q, pick(side.rate[slot] > 0, v.high[q], v.low[q]))
        set_range(v, side, slot, q, limit_ahead(side, slot))
        largest = max(largest, fabs(change))
        if slot < side.n_logical:
            axpy(other.n_logical, change, other.lines + slot * other.ld, v.change)
        else:
            v.target[slot - side.n_logical] = change
    complete(v, other, v.change)
    axpy(other.n_logical + v.k, 1, v.change, other.value)
    add_drift(other, largest)


cdef inline void add_drift(Side* side, double length) noexcept nogil:
    side.drift = max(side.drift, SUM_RTOL * length * side.largest_norm)


cdef void find_leaving_edge(Vertex* v, Side* side, Edge* edge, Stop stop) noexcept nogil:
    """Finish the leaving quantity's edge on the other side, and update that side's weights by Goldfarb
    and Reid's recurrence."""
    cdef Side* other = side.other
    cdef Index p
    for p in range(v.k):
        v.right[p] = -side.rate[side.n_logical + p]
    finish_edge(v, other, quantity_at(side, stop.slot), 1, v.change)
    simd_reweigh(other.n_logical + v.k, other.rate, side.rate[stop.slot], v.change, edge.square,
                 1 / (1 + side.largest_norm * side.largest_norm), other.weight)


cdef void pivot_on(Vertex* v, Side* side, Edge* edge, Stop stop, double across) noexcept nogil:
    """The quantity that ended the search leaves. `across` is the length of its other edge."""
    cdef Side* other = side.other
    cdef Index entering = edge.entering, leaving = quantity_at(side, stop.slot)
    cdef Index slot = slot_of(other, entering)
    cdef bint up = edge.direction > 0
    cdef double pivot = side.rate[stop.slot], start = v.shifted[entering], before = v.shifted[leaving]
    cdef double step

    find_leaving_edge(v, side, edge, stop)
    if is_outer(v, side, entering):
        set_nonbasic(v, entering, v.centre[entering])
    else:
        set_nonbasic(v, entering, v.high[entering] if up else v.low[entering])
    step = (v.nonbasic[entering] - other.value[slot]) / other.rate[slot]
    axpy(other.n_logical + v.k, step, other.rate, other.value)
    add_drift(other, fabs(step) * across)
    if not is_structural(other, entering):
        other.floor[slot], other.ceiling[slot] = -INFINITY, INFINITY

    if is_outer(v, side, leaving):
        v.nonbasic[leaving] = v.high[leaving] if pivot > 0 else v.low[leaving]
    else:
        v.nonbasic[leaving] = v.centre[leaving]
    v.shifted[leaving] = limit_ahead(side, stop.slot)
    side.floor[stop.slot], side.ceiling[stop.slot] = -INFINITY, INFINITY

    exchange_basis(v, side, entering, leaving)
    slot = slot_of(side, entering)
    side.value[slot], side.weight[slot] = start + edge.direction * stop.time, 1
    set_range(v, side, slot, entering, start)
    side.floor[slot], side.ceiling[slot] = min(side.floor[slot], start), max(side.ceiling[slot], start)
    if is_structural(side, entering):
        side.tolerance[slot] = SUM_RTOL * fabs(start)
    slot = slot_of(other, leaving)
    other.value[slot], other.weight[slot] = before + step, edge.square / (pivot * pivot)
    set_range(v, other, slot, leaving, v.centre[leaving])
    if is_structural(other, leaving):
        other.tolerance[slot] = SUM_RTOL * fabs(before)
    side.stale += 1


cdef Edge open_edge(Vertex* v, Side* side, Index q, double direction) noexcept nogil:
    cdef double square = find_edge(v, side, q, direction)
    return Edge(q, direction, square, 0, SUM_RTOL * sqrt(square) * side.largest_norm, DBL_MAX, INFINITY)


cdef inline bint is_pivot(Side* side, Index slot, double length, double across) noexcept nogil:
    """Whether a rate is more than its rounding, which grows with the lengths of its two edges.

    In a basis that is singular to rounding no rate is. A large one is then the way to a better basis.
    """
    return fabs(side.rate[slot]) > length * min(DOT_RTOL * across * side.largest_norm, LARGE_PIVOT)


cdef Outcome follow_edge(Vertex* v, Side* side, Edge* edge) noexcept nogil:
    cdef Index q = edge.entering, slots = side.n_logical + v.k, refusals = 0
    cdef double across = 0, length = sqrt(edge.square)
    cdef Stop stop
    simd_arrivals(slots, side.value, side.floor, side.ceiling, side.rate, edge.least_rate, v.times)
    while True:
        stop = search_line(v, side, edge)
        if stop.slot < 0:
            break
        across = sqrt(begin_edge(v, side.other, quantity_at(side, stop.slot), 1))
        if is_pivot(side, stop.slot, length, across):
            break
        v.times[stop.slot] = INFINITY  # the basis would be singular: the rate is only rounding
        refusals += 1
        if refusals > MAX_REFUSALS:
            simd_arrivals(slots, side.value, side.floor, side.ceiling, side.rate,
                          fabs(side.rate[stop.slot]), v.times)
    if stop.slot == NO_END:
        return UNBOUNDED
    if stop.slot >= 0 and length * across > edge.most_condition * fabs(side.rate[stop.slot]):
        return ILL_CONDITIONED
    v.n_iter += 1
    if stop.passed:
        pass_breakpoints(v, side, stop.passed)
    axpy(slots, stop.time, side.rate, side.value)
    side.stride = stop.time * length
    add_drift(side, side.stride)
    if stop.slot == BOUND_FLIP:
        set_nonbasic(v, q, v.high[q] if edge.direction > 0 else v.low[q])
        set_range(v, side.other, slot_of(side.other, q), q, v.centre[q])
    else:
        pivot_on(v, side, edge, stop, across)
    return PROCEED


cdef void set_edge_weights(Vertex* v, Side* side) noexcept nogil:
    cdef Side* other = side.other
    cdef Index slot, p
    for slot in range(other.n_logical + v.k):
        if slot >= other.n_logical:
            zero(v.k, v.right)
            v.right[slot - other.n_logical] = 1
        elif side.position[slot] < 0:
            for p in range(v.k):
                v.right[p] = side.lines[slot * side.ld + other.basis[p]]
        else:
            continue
        solve_basis(v, side, v.change)
        other.weight[slot] = dot(v.k, v.change, v.change) + (slot < other.n_logical)
        if interrupted(&v.control, 2.0 * v.k * v.k):
            return
    other.stale = 0
