"""Scaling a program, and its first basis."""

from libc.math cimport fabs, isfinite, sqrt
from tolerances cimport CANCELLED_RTOL, EPSILON, ROW_RTOL, START_MAX_COND, TINY_ENTRY_RTOL

from ..base.bits cimport power_of_two
from ..base.control cimport interrupted
from ..linalg.blas cimport largest_product, norm
from ..linalg.scaled_matrix cimport offset
from .basis cimport (
    Side, exchange_basis, find_edge, is_basic, is_outer, is_superbasic, set_nonbasic, slot_of,
)
from .kkt cimport measure

cdef enum:
    TILE = 16  # rows transposed at a time


cdef void measure_lines(Side* side) noexcept nogil:
    cdef Index j
    side.other.largest_norm = 1
    for j in range(side.n_structural):
        side.line_norm[j] = norm(side.n_logical, side.lines + j * side.ld)
        side.other.largest_norm = max(side.other.largest_norm, side.line_norm[j])


cdef void load_matrix(Vertex* v, ScaledMatrix* M, Indices rows, Doubles sizes) noexcept nogil:
    cdef Index top = 0, end, i, j, n = v.n, across = offset(M, 0, 1)
    cdef double largest, entry
    cdef Doubles line, source, inverse = v.change, gathered = v.times
    for j in range(n):
        v.scale[j] = power_of_two(sizes[j])
        inverse[j] = -1 / v.scale[j]
    while top < v.m and not interrupted(&v.control, 8.0 * TILE * n):
        end = min(top + TILE, v.m)
        for i in range(top, end):
            source, line = M.data + offset(M, rows[i], 0), v.dual.lines + i * v.dual.ld
            for j in range(0 if M.by_rows else n):
                gathered[j] = source[j * across]
            largest = largest_product(n, source if M.by_rows else gathered, inverse, line)
            # A row of data that is all but zero must not be scaled until its penalty overflows.
            if v.kinked[n + i] and largest:
                largest = max(largest, TINY_ENTRY_RTOL)
            v.scale[n + i] = largest = 1 / power_of_two(largest)
            for j in range(n):
                entry = line[j] * largest
                line[j] = entry if fabs(entry) > TINY_ENTRY_RTOL else 0
        for j in range(n):
            line = v.primal.lines + j * v.primal.ld
            for i in range(top, end):
                line[i] = -v.dual.lines[i * v.dual.ld + j]
        top = end
    if top == v.m:
        measure_lines(&v.primal)
        measure_lines(&v.dual)


cdef void load_penalty(
    Vertex* v, Index q, double low, double centre, double high, bint warm
) noexcept nogil:
    cdef double unit = 1 / v.scale[q] if v.kinked[q] else v.scale[q]
    cdef double limit = v.nonbasic[q] if warm else 0
    cdef bint at_low = warm and limit == v.low[q], at_high = warm and limit == v.high[q]
    cdef Side* outer = &v.dual if v.kinked[q] else &v.primal
    low, centre, high = low * unit, centre / unit, high * unit
    if warm and v.low[q] == low and v.centre[q] == centre and v.high[q] == high:
        return
    outer.is_measured &= warm and v.low[q] == low and v.high[q] == high
    outer.other.is_measured &= warm and v.centre[q] == centre and outer.is_measured
    v.low[q], v.centre[q], v.high[q] = low, centre, high
    if not warm:
        return
    if is_basic(outer, q):
        limit = v.centre[q]
    elif at_low and isfinite(v.low[q]):
        limit = v.low[q]
    elif at_high and isfinite(v.high[q]):
        limit = v.high[q]
    else:
        limit = min(max(limit, v.low[q]), v.high[q])
    set_nonbasic(v, q, limit)


cdef void start_side(Vertex* v, Side* side, const double* values) noexcept nogil:
    cdef Index j, q
    cdef double value
    for j in range(side.n_structural):
        q, side.position[j] = side.first_structural + j, -1
        value = 0 if values == NULL else values[j] * v.scale[q] if q < v.n else values[j] / v.scale[q]
        value = min(max(value if isfinite(value) else 0, v.low[q]), v.high[q])
        set_nonbasic(v, q, value if is_outer(v, side, q) else v.centre[q])
    for j in range(side.n_logical):
        side.weight[j] = 1
    side.stale, side.stride, side.is_measured = 0, 0, False


cdef void start_superbasic(Vertex* v, const double* x, const double* y) noexcept nogil:
    v.k = v.factor.rows = v.factor.columns = v.updates = 0
    start_side(v, &v.primal, x)
    start_side(v, &v.dual, y)


cdef bint find_active_limit(Vertex* v, Index i, const double* y, double* limit) noexcept nogil:
    """Whether row i should be active, and at what."""
    cdef Index q = v.n + i
    cdef double value = v.primal.value[i], slope = y[i] / v.scale[q] if y else 0
    if v.kinked[q]:
        limit[0] = v.centre[q]
        if y or v.low[q] == v.high[q]:
            return is_superbasic(v, &v.dual, q)
    elif y:
        limit[0] = v.high[q] if slope > v.centre[q] else v.low[q]
        return slope != v.centre[q] and isfinite(limit[0])
    else:
        limit[0] = v.high[q] if v.high[q] - value < value - v.low[q] else v.low[q]
    return fabs(value - limit[0]) <= ROW_RTOL / EPSILON * v.primal.tolerance[i]


cdef void activate(Vertex* v, Index q, double limit) noexcept nogil:
    """Hold row q at this limit, by the superbasic variable that moves it most; unless none does."""
    cdef Index j, slot, best = -1
    cdef double largest = sqrt(find_edge(v, &v.dual, q, 1)) / START_MAX_COND
    for j in range(v.n):
        if fabs(v.dual.rate[j]) > largest and is_superbasic(v, &v.primal, j):
            best, largest = j, fabs(v.dual.rate[j])
    if best < 0:
        return
    exchange_basis(v, &v.primal, best, q)
    slot = slot_of(&v.primal, best)
    v.primal.value[slot], v.primal.weight[slot] = v.nonbasic[best], 1
    slot = slot_of(&v.dual, q)
    v.dual.value[slot], v.dual.weight[slot] = v.nonbasic[q], 1
    set_nonbasic(v, best, v.centre[best])
    set_nonbasic(v, q, limit)


cdef Index fastest_listed(Vertex* v, Index j, Index count) noexcept nogil:
    """The place in the list of the row that variable j moves most, or -1 if it moves none."""
    cdef Index place, best = -1
    cdef double largest = sqrt(find_edge(v, &v.primal, j, 1)) / START_MAX_COND
    for place in range(count):
        if fabs(v.primal.rate[v.listed[place]]) > largest:
            best, largest = place, fabs(v.primal.rate[v.listed[place]])
    return best


cdef void crash(Vertex* v, const double* y) noexcept nogil:
    """Rook pivoting. Rows taken in their order would be neighbours, and nearly dependent."""
    cdef Index i, j, place, count = 0, superbasic = 0
    cdef Doubles limits = v.times
    cdef bint has_choice
    if y == NULL:
        measure(v, &v.primal, CANCELLED_RTOL)
    for i in range(v.m):
        v.listed[count] = i
        count += find_active_limit(v, i, y, &limits[i])
    for j in range(v.n):
        superbasic += is_superbasic(v, &v.primal, j)
    has_choice = count > superbasic
    for j in range(v.n):
        while count and is_superbasic(v, &v.primal, j):
            place = fastest_listed(v, j, count) if has_choice else count - 1
            if place < 0:
                break
            i, count = v.listed[place], count - 1
            v.listed[place] = v.listed[count]
            activate(v, v.n + i, limits[i])
            if interrupted(&v.control, v.k * (v.m + v.n + 8.0 * v.k)):
                return
    v.primal.stale = v.dual.stale = v.k
