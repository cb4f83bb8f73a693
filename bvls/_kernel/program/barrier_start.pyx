"""A start in the manner of Mehrotra's: least squares, and then slacks as large as what it misses."""

from libc.math cimport INFINITY, fabs, pow, sqrt
from tolerances cimport REMOTE_RATIO

from ..base.arena cimport Doubles, Index
from ..base.bits cimport clamp, random_below
from ..linalg.blas cimport axpy, largest
from ..linalg.weighted_select cimport Item, select
from .barrier cimport (
    CENTRE, KINKED, LIMIT, MOVE, OFFSET, VALUE, WEIGHT, factor_in_sound_basis, field, find_moves,
    move_point, simd_advance, simd_place_inside,
)

cdef enum:
    PROBES = 24

cdef double BLUNDER = 1e3      # times the median residual
cdef double SPARE_FORCE = 10  # a start that is too large costs an iteration, and one too small many
cdef double BEARING = 0.75     # the power of the count of rows by which that is raised for constraints
cdef double WITHIN_REACH = 10  # times the values, is no remote limit however well they fit
cdef double LEAST_SLACK = 1e-6  # of the data, when least squares fits them exactly


cdef inline bint is_datum(Barrier* b, Program* p, Index i) noexcept nogil:
    return p.n <= b.quantity[i] < p.n + p.n_data


cdef void load_limits(Barrier* b, Program* p) noexcept nogil:
    """A kink with both sides forbidden is an equality. The variables' costs are in the Barrier's."""
    cdef Doubles low = field(b, LIMIT), high = field(b, LIMIT + 1), centre = field(b, CENTRE)
    cdef Doubles kinked = field(b, KINKED)
    cdef Index i, q
    for i in range(b.count):
        q = b.quantity[i]
        kinked[i] = p.kinked[q] and (p.low[q] > -INFINITY or p.high[q] < INFINITY)
        if kinked[i]:
            low[i], centre[i], high[i] = p.low[q], p.centre[q], p.high[q]
        elif p.kinked[q]:
            low[i], centre[i], high[i] = p.centre[q], 0, p.centre[q]
        else:
            low[i], high[i] = p.low[q] * b.unit[i], p.high[q] * b.unit[i]
            centre[i] = p.centre[q] / b.unit[i] if q >= p.n else 0


cdef inline bint is_passable(Barrier* b, Index i) noexcept nogil:
    return field(b, KINKED)[i] and field(b, LIMIT + 1)[i] - field(b, LIMIT)[i] < INFINITY


cdef void clip_blunders(Barrier* b, Program* p) noexcept nogil:
    """A fill value of 1e37 would set the scale of the start, and cost a step for every few digits."""
    cdef Doubles value = field(b, VALUE), centre = field(b, CENTRE), kinked = field(b, KINKED)
    cdef Item[PROBES] items
    cdef Index i, probe, count = 0
    cdef double far, reach
    for probe in range(PROBES if p.count else 0):
        i = random_below(p.count, probe)
        if kinked[i] and value[i] != centre[i]:
            items[count] = Item(fabs(value[i] - centre[i]) / p.row_sizes[p.working[i]], 1, i)
            count += 1
    if 4 * count < PROBES:
        return
    far = BLUNDER * items[select(items, count, count // 2)].key
    for i in range(p.count):
        reach = far * p.row_sizes[p.working[i]]
        if fabs(value[i] - centre[i]) > reach and is_passable(b, i):
            centre[i] = clamp(centre[i], value[i] - reach, value[i] + reach)


cdef inline double residual_of(Barrier* b, Index i) noexcept nogil:
    """Of a datum, from its kink or the middle of its limits."""
    cdef double low = field(b, LIMIT)[i], high = field(b, LIMIT + 1)[i], value = field(b, VALUE)[i]
    if field(b, KINKED)[i]:
        return value - field(b, CENTRE)[i]
    if low == -INFINITY:
        return value - high if high < INFINITY else 0
    return value - (low / 2 + high / 2 if high < INFINITY else low)


cdef inline double excess_of(Barrier* b, Index i) noexcept nogil:
    """Of a value over its limits; negative within them."""
    return max(field(b, LIMIT)[i] - field(b, VALUE)[i], field(b, VALUE)[i] - field(b, LIMIT + 1)[i])


cdef double set_up_least_squares(Barrier* b, Program* p) noexcept nogil:
    """Other quantities are kept in range, or where they are, unless their limits are far away.

    Remote limits are dropped, or the method would go half way to them; the simplex method has them all.
    Returns the largest residual.
    """
    cdef Doubles weight = field(b, WEIGHT), residual = field(b, OFFSET), value = field(b, VALUE)
    cdef Index i
    cdef double size = 0, room, far
    for i in range(b.count):
        if is_datum(b, p, i):
            weight[i], residual[i] = 1, residual_of(b, i)
        else:
            residual[i] = value[i] - clamp(value[i], field(b, LIMIT)[i], field(b, LIMIT + 1)[i])
        size = max(size, fabs(residual[i]))
    far = max(REMOTE_RATIO * size, WITHIN_REACH * largest(b.count, value))
    for i in range(b.count):
        if is_datum(b, p, i):
            continue
        if size and value[i] - field(b, LIMIT)[i] > far:
            field(b, LIMIT)[i] = -INFINITY
        if size and field(b, LIMIT + 1)[i] - value[i] > far:
            field(b, LIMIT + 1)[i] = INFINITY
        room = max(-excess_of(b, i), 0)
        weight[i] = 1 / (1 + (room / size) * (room / size)) if size else room < INFINITY
    return size


cdef double typical_slack(Barrier* b, Program* p) noexcept nogil:
    """The mean residual at kinks, or the largest at limits; and what other quantities would add."""
    cdef Index i, kinks = 0
    cdef double total = 0, worst = 0, squares = 0, nearest = INFINITY, excess
    for i in range(b.count):
        if field(b, KINKED)[i]:
            total, kinks = total + fabs(residual_of(b, i)), kinks + 1
            if field(b, LIMIT + (residual_of(b, i) > 0))[i] in (INFINITY, -INFINITY):
                worst = max(worst, fabs(residual_of(b, i)))
            continue
        excess = excess_of(b, i)
        if is_datum(b, p, i):
            worst = max(worst, fabs(residual_of(b, i)))
        elif excess > 0:
            squares += excess * excess
        if excess < 0:
            nearest = min(nearest, -excess)
    total = max(total / kinks if kinks else 0, worst) + sqrt(squares)
    return total or (nearest if nearest < INFINITY else 0)


cdef double typical_force(Barrier* b) noexcept nogil:
    """The mean slope at kinks, or a share of the cost if that is more."""
    cdef Doubles kinked = field(b, KINKED), slopes
    cdef Index i, side, kinks = 0
    cdef double total = 0, cost = 0
    for side in range(2):
        slopes = field(b, LIMIT + side)
        for i in range(b.count):
            if kinked[i] and fabs(slopes[i]) < INFINITY:
                total, kinks = total + fabs(slopes[i]), kinks + 1
    for i in range(b.n):
        cost += fabs(b.cost[i])
    return max(total / kinks if kinks else 0, (1 if kinks else SPARE_FORCE) * cost / b.count) or 1


cdef bint start_inside(Barrier* b, Program* p, bint may_clip) noexcept nogil:
    cdef double size, slack, force, product
    cdef bint bearing
    load_limits(b, p)
    if may_clip:
        clip_blunders(b, p)
    size = set_up_least_squares(b, p)
    if not factor_in_sound_basis(b, True):
        return False
    find_moves(b, 0)
    move_point(b, p, 1)
    axpy(b.count, 1, field(b, MOVE), field(b, VALUE))
    slack, force = max(typical_slack(b, p), LEAST_SLACK * size) or 1, typical_force(b)
    # A bound or a constraint may have to bear the forces of most of the data together.
    bearing = p.m > p.n_data or b.count > p.count + p.paired
    product = slack * force * (pow(<double>b.count, BEARING) if bearing else 1)
    simd_place_inside(b.count, b.fields, b.ld, slack, force, product)
    simd_advance(b.count, b.fields, b.ld, 0, 0)
    b.slack = slack
    return 0 < product < INFINITY
