"""Choosing rows by their margins, as in Portnoy and Koenker's preprocessing."""

from libc.math cimport INFINITY, fabs
from tolerances cimport TINY_ENTRY_RTOL

from ..base.arena cimport Arena, Doubles, reach, take
from ..base.bits cimport clamp, random_below
from ..linalg.blas cimport copy, dot_magnitudes, largest_product, zero
from ..linalg.scaled_matrix cimport multiply_transposed, offset
from ..linalg.weighted_select cimport Item, select
from ..simplex.loops cimport list_until, simd_margins
from .problem cimport is_held, reserve, resting_slope, row_magnitudes

cdef enum:
    PROBES = 32  # among the rows that are wanted, from which their largest margin is estimated

cdef double TIE_RTOL = 1e-10  # of the largest variable: a guess leaves this much in a margin of zero


cdef inline double size_of_x(Program* p) noexcept nogil:
    return largest_product(p.n, p.x, p.scale, p.scratch)


cdef void find_row_sizes(Program* p) noexcept nogil:
    cdef Index j
    for j in range(p.n):
        p.scratch[j] = 1 / p.scale[j]
    row_magnitudes(&p.M, 0, p.m, p.scratch, p.row_sizes)
    for j in range(p.m):
        p.row_sizes[j] = p.row_sizes[j] or TINY_ENTRY_RTOL
    p.has_row_sizes = True


cdef void take_all_rows(Program* p) noexcept nogil:
    cdef Index i
    p.count = p.m
    for i in range(p.m):
        p.working[i] = i


cdef void take_held_rows(Program* p) noexcept nogil:
    cdef Index i, count = 0
    for i in range(p.m):
        p.working[count] = i
        count += is_held(p, p.n + i, p.y[i])
    p.count = count


cdef void rest_rows(Program* p) noexcept nogil:
    cdef Index i
    for i in range(p.m):
        p.margin[i] = resting_slope(p, p.n + i, p.values[i])
    for i in range(p.count):
        p.margin[p.working[i]] = p.y[p.working[i]]
    copy(p.m, p.margin, p.y)


cdef Index revise_slopes(Program* p) noexcept nogil:
    cdef Index i, q, held = 0, changed = 0
    cdef double slope, tie, size = size_of_x(p)
    for i in range(p.m):
        held += is_held(p, p.n + i, p.y[i])
    for i in range(p.m):
        q, tie = p.n + i, TIE_RTOL * size * p.row_sizes[i]
        if not p.kinked[q]:
            changed += not p.low[q] - tie <= p.values[i] <= p.high[q] + tie
        elif fabs(p.values[i] - p.centre[q]) <= tie:
            p.y[i] = clamp(p.y[i], p.low[q], p.high[q])
        elif held > few_rows(p) or not is_held(p, q, p.y[i]):  # so many are held only by other slopes
            slope = resting_slope(p, q, p.values[i])
            changed += slope * p.y[i] < 0
            p.y[i] = slope
    return changed


cdef double terms_of(Program* p, Index i) noexcept nogil:
    cdef Index j
    cdef double total = 0
    if p.M.by_rows:
        return dot_magnitudes(p.n, p.M.data + i * p.M.ld, p.x)
    for j in range(p.n):
        total += fabs(p.M.data[offset(&p.M, i, j)] * p.x[j])
    return total


cdef Index find_margins(Program* p, double rounding, double tied) noexcept nogil:
    cdef Index i, violated = 0
    cdef Doubles margin = p.margin
    cdef double miss, size = size_of_x(p)
    simd_margins(p.m, p.values, p.y, p.low + p.n, p.centre + p.n, p.high + p.n, p.kinked + p.n,
                 p.row_sizes, p.margin)
    for i in range(p.count):
        margin[p.working[i]] = INFINITY
    for i in range(p.m):
        if margin[i] >= 0:
            continue
        miss = -margin[i] * p.row_sizes[i] - tied * size
        if miss <= rounding * size * p.row_sizes[i] and miss <= rounding * terms_of(p, i):
            margin[i] = 0
        else:
            violated += 1
    return violated


cdef bint add_nearest_rows(Program* p, Index wanted, double blur) noexcept nogil:
    cdef Index i, row, stride = max(1, wanted // PROBES), probes = p.m // stride
    cdef Arena arena = Arena(NULL, 3 * probes + 4)
    cdef double edge = INFINITY, tie = max(TIE_RTOL * size_of_x(p), blur)
    cdef Item* items
    if not reserve(p, &arena):
        return False
    items = <Item*>reach(take(&arena, 3 * probes), 0)
    for i in range(probes):  # one from each run, so that no pattern in their order matters
        row = i * stride + random_below(stride, i)
        items[i] = Item(p.margin[row] if p.margin[row] == p.margin[row] else 0, 1, row)
    if wanted // stride < probes:
        edge = items[select(items, probes, wanted // stride)].key
    if edge >= -tie:
        edge = max(edge, tie)
    for i in range(p.count):
        p.margin[p.working[i]] = -INFINITY
    p.count = list_until(p.m, p.margin, edge, p.working)
    return True


cdef double aggregate(Program* p) noexcept nogil:
    cdef Index i
    cdef double terms
    cdef Doubles resting = p.margin
    zero(p.n, p.cost)
    if p.count == p.m:
        return 0
    copy(p.m, p.y, resting)
    for i in range(p.count):
        resting[p.working[i]] = 0
    terms = dot_magnitudes(p.m, resting, p.row_sizes) / p.n
    if terms:
        multiply_transposed(&p.M, resting, p.cost)
    return terms
