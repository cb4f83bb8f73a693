"""Steepest-edge descent with long steps, on a tableau."""

from libc.math cimport INFINITY, fabs, sqrt

from ..base.arena cimport padded, take, take_indices
from ..base.bits cimport pick
from ..base.control cimport interrupted
from ..linalg.blas cimport axpy, combine, copy, dots, largest, rescale, zero
from ..linalg.weighted_select cimport Item, select
from .basis cimport Side, refactor_basis, set_nonbasic
from .loops cimport list_until, simd_arrivals, simd_eliminate, simd_steepest

cdef double LEAST_GAIN = 1e-9    # of the largest slope
cdef double LEAST_RATE = 1e-11   # of an edge's length; anything slower is taken to be still
cdef double LONGEST_EDGE = 1e6   # and so about the worst condition of a basis
cdef double FARTHEST = 1e300


cdef void lay_out_tableau(Tableau* t, Index m, Index n, Arena* arena) noexcept nogil:
    t.m, t.n, t.ld = m, n, padded(m)
    t.edges = take(arena, n * t.ld)
    t.basic, t.nonbasic = take_indices(arena, m), take_indices(arena, n)
    t.value, t.slope, t.rate = take(arena, m), take(arena, m), take(arena, m)
    t.floor, t.ceiling = take(arena, m), take(arena, m)
    t.position, t.least, t.most = take(arena, n), take(arena, n), take(arena, n)
    t.gradient, t.weight = take(arena, n), take(arena, n)
    t.tolerance, t.scratch, t.listed = take(arena, n), take(arena, n), take_indices(arena, n + 1)


cdef inline void set_basic(Tableau* t, Vertex* v, Index i, Index q, bint above) noexcept nogil:
    """A row goes on the piece `above` its kink, or on that below."""
    t.basic[i] = q
    if q < t.n:
        t.floor[i], t.ceiling[i], t.slope[i] = v.low[q], v.high[q], v.centre[q]
    else:
        t.floor[i] = pick(above, v.centre[q], -INFINITY)
        t.ceiling[i] = pick(above, INFINITY, v.centre[q])
        t.slope[i] = pick(above, v.high[q], v.low[q])


cdef inline void hold(Tableau* t, Vertex* v, Index j, Index q, double position) noexcept nogil:
    t.nonbasic[j], t.position[j] = q, position
    if q < t.n:
        t.least[j] = -v.centre[q] if position < v.high[q] else -INFINITY
        t.most[j] = -v.centre[q] if position > v.low[q] else INFINITY
    else:
        t.least[j], t.most[j] = -v.high[q], -v.low[q]


cdef void load_tableau(Tableau* t, Vertex* v) noexcept nogil:
    cdef Index i, j
    for j in range(t.n):
        copy(t.m, v.primal.lines + j * v.primal.ld, t.edges + j * t.ld)
        hold(t, v, j, j, v.nonbasic[j])
        t.weight[j] = 1 + v.primal.line_norm[j] * v.primal.line_norm[j]
    zero(t.m, t.value)
    combine(t.m, t.n, t.edges, t.ld, NULL, 1, t.position, t.value)
    for i in range(t.m):
        set_basic(t, v, i, t.n + i, t.value[i] > v.centre[t.n + i])
    dots(t.m, t.n, t.edges, t.ld, NULL, t.slope, t.gradient)
    t.tolerance[0] = LEAST_GAIN * largest(t.m, t.slope)
    for j in range(t.n):
        t.tolerance[j] = t.tolerance[0]


cdef Index search_line(
    Tableau* t, Vertex* v, Index j, double fall, double reach, Item* stop
) noexcept nogil:
    """Find where the slope turns: at a basic quantity, or with a tag of -1 at `reach`. Returns how many
    kinks lie before that, which are the first of the vertex's items."""
    cdef Index place, i, q, count
    simd_arrivals(t.m, t.value, t.floor, t.ceiling, t.rate, LEAST_RATE * sqrt(t.weight[j]), v.times)
    count = list_until(t.m, v.times, min(reach, FARTHEST), v.listed)
    for place in range(count):
        i = v.listed[place]
        q = t.basic[i]
        v.items[place] = Item(
            v.times[i], pick(q < t.n, INFINITY, fabs(t.rate[i]) * (v.high[q] - v.low[q])), i
        )
    place = select(v.items, count, fall * (1 - LEAST_GAIN))
    stop[0] = v.items[place] if place < count else Item(reach, 0, -1)
    return place


cdef inline void change_slope(Tableau* t, Index i, double change) noexcept nogil:
    cdef Index j
    for j in range(t.n):
        t.gradient[j] += change * t.edges[j * t.ld + i]


cdef void exchange(Tableau* t, Index r, Index j, double slope) noexcept nogil:
    """Jordan's exchange of basic quantity r with nonbasic j, whose penalty has this slope."""
    cdef Doubles edge = t.edges + j * t.ld, other
    cdef double inverse = 1 / edge[r], gradient = t.gradient[j] + slope, ratio
    cdef Index k, place, count = 0
    for k in range(t.n):
        t.listed[count] = k
        count += (t.edges[k * t.ld + r] != 0) & (k != j)
    for place in range(count):
        k = t.listed[place]
        other = t.edges + k * t.ld
        ratio = other[r] * inverse
        t.weight[k] = 1 + ratio * ratio + simd_eliminate(t.m, ratio, edge, other)
        other[r] = -ratio
        t.gradient[k] -= ratio * gradient
    rescale(t.m, inverse, edge)
    edge[r] = inverse
    t.weight[j], t.gradient[j] = t.weight[j] * inverse * inverse, gradient * inverse - t.slope[r]


cdef double take_step(Tableau* t, Vertex* v, Index j) noexcept nogil:
    """Along this edge. Returns the distance, or -1 if the step is not safe."""
    cdef Index i, place, passed, entering = t.nonbasic[j], leaving
    cdef bint up = t.gradient[j] < t.least[j]
    cdef double slope = -pick(up, t.least[j], t.most[j]), direction = pick(up, 1, -1), before, limit
    cdef double far = (v.high if up else v.low)[entering] if entering < t.n else direction * INFINITY
    cdef Item stop
    zero(t.m, t.rate)
    axpy(t.m, direction, t.edges + j * t.ld, t.rate)
    passed = search_line(t, v, j, fabs(t.gradient[j] + slope), fabs(far - t.position[j]), &stop)
    i = stop.tag
    if not stop.key < FARTHEST or i >= 0 and sqrt(t.weight[j]) > LONGEST_EDGE * fabs(t.rate[i]):
        return -1
    for place in range(passed):
        i = v.items[place].tag
        before = t.slope[i]
        set_basic(t, v, i, t.basic[i], t.rate[i] > 0)
        change_slope(t, i, t.slope[i] - before)
    axpy(t.m, stop.key, t.rate, t.value)
    i = stop.tag
    if i < 0:
        hold(t, v, j, entering, far)
        return stop.key
    leaving, limit = t.basic[i], t.ceiling[i] if t.rate[i] > 0 else t.floor[i]
    exchange(t, i, j, slope)
    t.value[i] = t.position[j] + direction * stop.key
    set_basic(t, v, i, entering, up)
    hold(t, v, j, leaving, limit)
    return stop.key


cdef inline void enlist(Side* side, Index place, Index structural, double value) noexcept nogil:
    side.basis[place], side.position[structural] = structural, place
    side.value[side.n_logical + place], side.weight[side.n_logical + place] = value, 1


cdef void hand_over(Tableau* t, Vertex* v) noexcept nogil:
    cdef Index i, j, q, held = 0
    for i in range(t.m):
        q = t.basic[i]
        set_nonbasic(v, q, t.slope[i])
        if q < t.n:
            enlist(&v.primal, v.k, q, t.value[i])
            v.k += 1
    for j in range(t.n):
        q = t.nonbasic[j]
        set_nonbasic(v, q, t.position[j])
        if q >= t.n:
            enlist(&v.dual, held, q - t.n, -t.gradient[j])
            held += 1
    refactor_basis(v)
    v.primal.stale = v.dual.stale = v.k


cdef Index guess_basis(Tableau* t, Vertex* v, Index max_steps) noexcept nogil:
    cdef Index j, steps = 0, idle = 0
    cdef double unit, distance
    load_tableau(t, v)
    unit = 1 / (t.tolerance[0] or 1)
    max_steps = min(max_steps, 4 * (t.m + t.n))
    while steps < max_steps and idle <= t.n and not interrupted(&v.control, 2.0 * t.m * t.n):
        j = simd_steepest(t.n, t.gradient, t.least, t.most, t.tolerance, 0, t.weight, unit, t.scratch)
        distance = take_step(t, v, j) if j >= 0 else -1
        if distance < 0:
            break
        steps, idle = steps + 1, 0 if distance else idle + 1
        if largest(t.n, t.weight) > LONGEST_EDGE * LONGEST_EDGE:
            break
    hand_over(t, v)
    return steps
