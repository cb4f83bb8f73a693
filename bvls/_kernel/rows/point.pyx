"""The residuals of the data and of the rows, for a point of any size."""

from libc.math cimport INFINITY, fabs, hypot, sqrt
from tolerances cimport (
    FULL_RANK_MAX_COND, ROW_RTOL, SQUARE_MIN, VAST_DOUBT_RTOL, VAST_MISS_RTOL, VAST_RATIO,
)

from ..base.arena cimport reach, take
from ..base.bits cimport power_of_two
from ..base.control cimport interrupted
from ..base.oversize cimport is_vast
from ..bounded.matrix_data cimport ensure_compression
from ..bounded.workspace cimport lacks_room
from ..linalg.blas cimport axpy, copy, dot_magnitudes, dots, largest, norm, zero
from ..linalg.compensated cimport simd_precise_axpy, simd_precise_dot
from ..linalg.scaled_matrix cimport (
    ScaledMatrix, gather, multiply_transposed, subtract_precisely, subtract_then_multiply,
)
from ..linalg.updated_qr cimport UpdatedQR, accept_column, clear_factor, stage_column
from .limits cimport clamped, lay_out_limits, limit_on, row_of_H


cdef void lay_out_point(Point* point, Index n, Index p, Arena* arena) noexcept nogil:
    lay_out_limits(&point.limits, n, p, arena)
    point.value, point.multiplier = take(arena, n + p), take(arena, n + p)
    point.inherited, point.inherited_force = take(arena, n + p), take(arena, n)
    point.actual, point.best = take(arena, n + p), take(arena, n + p)
    point.scale, point.ceiling = take(arena, n), take(arena, n)
    point.imbalance, point.forces = take(arena, n), take(arena, n)


cdef void reset_point(Point* point, Workspace* ws) noexcept nogil:
    cdef Limits* limits = &point.limits
    cdef Index v
    cdef double forced = 0
    for v in range(limits.n + limits.p):
        if fabs(clamped(limits, v, 0)) > forced and limits.seen[v]:
            forced = fabs(clamped(limits, v, 0))
    point.data_size, point.growth = ws.b_norm * ws.unit + forced, 0
    point.best_score.misfit = point.least_miss = INFINITY


cdef void clear_proof(Point* point) noexcept nogil:
    cdef Index n = point.limits.n, count = n + point.limits.p
    zero(count, point.multiplier)
    zero(count, point.inherited)
    zero(n, point.inherited_force)


cdef bint has_full_rank(Limits* limits, Workspace* ws) noexcept nogil:
    """Whether A sees every direction of the variables that it sees. This borrows the factor."""
    cdef UpdatedQR* f = &ws.factor
    cdef ScaledMatrix* A = &ws.matrix.A
    cdef Index j, count = 0
    for j in range(limits.n):
        ws.chosen[count] = j
        count += limits.seen[j]
    if count > A.m or lacks_room(ws, count, True):
        return False
    if ws.matrix.tall:
        ensure_compression(ws.matrix, &ws.control)
        A = &ws.matrix.compression.R
    clear_factor(f)
    f.explicit, f.m = True, A.m
    zero(f.m, f.r_perp)
    while f.k < count and not interrupted(&ws.control, 4.0 * f.m * f.k):
        gather(A, 0, A.m, 1, ws.chosen + f.k, ws.row_scratch, A.m)
        if not stage_column(f, ws.row_scratch) <= FULL_RANK_MAX_COND:
            break
        accept_column(f, ws.chosen[f.k], 0)
    f.explicit = False
    return f.k == count


cdef double size_of_point(Limits* limits, Doubles value) noexcept nogil:
    cdef Index j
    cdef double square = 0, length = 0
    for j in range(limits.n):
        square += value[j] * value[j] if limits.seen[j] else 0
    if SQUARE_MIN < square < 1 / SQUARE_MIN:
        return sqrt(square)
    for j in range(limits.n):
        length = hypot(length, value[j]) if limits.seen[j] and value[j] else length
    return length


cdef void measure_fit(Point* point, Workspace* ws) noexcept nogil:
    cdef Index i, j, m = ws.matrix.A.m, n = ws.n
    cdef double unit
    for j in range(n):
        ws.x[j] = point.value[j] if point.limits.seen[j] else 0
    point.unit = unit = power_of_two(max(ws.b_norm * ws.unit, largest(n, ws.x)))
    for j in range(n):
        ws.x[j] /= unit
    zero(m, ws.r)
    for i in range(m if ws.b_norm else 0):
        ws.r[i] = ws.b[i] * (ws.unit / unit)
    point.score.size = (norm(m, ws.r) + norm(n, ws.x)) * unit
    if is_vast(point.score.size, point.data_size):
        subtract_precisely(&ws.matrix.A, ws.x, ws.r, ws.scratch)
        multiply_transposed(&ws.matrix.A, ws.r, ws.neg_gradient)
    else:
        subtract_then_multiply(&ws.matrix.A, ws.x, ws.r, ws.neg_gradient, ws.scratch)
    point.score.misfit = norm(m, ws.r) * unit


cdef void measure_rows(Point* point) noexcept nogil:
    cdef Limits* limits = &point.limits
    cdef Index v, n = limits.n
    copy(n, point.value, point.actual)
    if is_vast(point.score.size, point.data_size):
        for v in range(n, n + limits.p):
            point.actual[v] = simd_precise_dot(n, 0, reach(row_of_H(limits, v), n), point.value)
    else:
        dots(n, limits.p, limits.H, limits.ld, NULL, point.value, point.actual + n)


cdef void measure(Point* point, Workspace* ws) noexcept nogil:
    cdef double needed = VAST_DOUBT_RTOL / VAST_MISS_RTOL
    measure_fit(point, ws)
    measure_rows(point)
    # Rows can force far more on x than their limits show, but the least misfit then shows it.
    point.cap = point.data_size + min(point.score.misfit, point.best_score.misfit)
    if is_vast(point.score.size, needed * point.cap):
        if not point.growth:
            point.growth = needed if has_full_rank(&point.limits, ws) else 1
        point.cap *= point.growth


cdef void find_imbalance(Point* point, Workspace* ws) noexcept nogil:
    cdef Limits* limits = &point.limits
    cdef Index j, v, n = limits.n
    cdef Doubles row, lost = point.scale
    cdef double force
    copy(n, ws.neg_gradient, point.imbalance)
    zero(n, point.forces)
    zero(n, lost)
    # Nearly parallel rows bear forces that dwarf the gradient, whose rounding would pass for a slope.
    simd_precise_axpy(n, -1 / point.unit, reach(point.multiplier, n), point.imbalance, lost)
    for v in range(n, n + limits.p):
        if point.multiplier[v]:
            row, force = row_of_H(limits, v), point.multiplier[v] / point.unit
            simd_precise_axpy(n, -force, reach(row, n), point.imbalance, lost)
            for j in range(n):
                point.forces[j] += fabs(force * row[j])
    axpy(n, 1, lost, point.imbalance)


cdef void find_ceiling(Point* point) noexcept nogil:
    """The size of the largest variable, whose rounding any other may carry.

    Where the columns of A are graded, the caller's units and ours disagree on that, and the stricter
    decides.
    """
    cdef Index j, n = point.limits.n
    cdef double most = largest(n, point.actual), most_given = 0
    for j in range(n):
        most_given = max(most_given, fabs(point.actual[j]) / point.limits.unit[j])
    for j in range(n):
        point.ceiling[j] = min(most, most_given * point.limits.unit[j])


cdef double relative_excess(Point* point, Index v, double excess, double terms) noexcept nogil:
    if is_vast(terms, point.cap) and point.limits.seen[v]:
        terms = VAST_RATIO * point.cap
    return fabs(excess) / (terms + fabs(excess)) if fabs(excess) < INFINITY else 1


cdef double worst_excess(Point* point) noexcept nogil:
    cdef Limits* limits = &point.limits
    cdef Index v, n = limits.n
    cdef double limit, terms, worst = 0
    find_ceiling(point)
    for v in range(n):
        point.scale[v] = max(fabs(point.actual[v]), min(point.inherited[v], point.ceiling[v]))
    for v in range(n, n + limits.p):
        limit = clamped(limits, v, point.actual[v])
        if point.multiplier[v]:
            limit = limit_on(limits, v, point.multiplier[v])
        if point.actual[v] != limit:
            terms = dot_magnitudes(n, row_of_H(limits, v), point.scale) + fabs(point.actual[v])
            if point.inherited[v] > terms:
                terms = dot_magnitudes(n, row_of_H(limits, v), point.ceiling) + fabs(point.actual[v])
                terms = min(terms, point.inherited[v])
            worst = max(worst, relative_excess(point, v, point.actual[v] - limit, terms))
    return worst


cdef bint is_feasible(Point* point) noexcept nogil:
    cdef Limits* limits = &point.limits
    cdef Index v, n = limits.n
    cdef double excess, terms
    find_ceiling(point)
    for v in range(n, n + limits.p):
        excess = point.actual[v] - clamped(limits, v, point.actual[v])
        if excess:
            terms = dot_magnitudes(n, row_of_H(limits, v), point.ceiling)
            if relative_excess(point, v, excess, terms) > ROW_RTOL:
                return False
    return True


cdef double largest_miss(Point* point) noexcept nogil:
    cdef Limits* limits = &point.limits
    cdef Index v
    cdef double most = 0
    if not point.score.size < INFINITY:
        return INFINITY
    for v in range(limits.n, limits.n + limits.p):
        most = max(most, fabs(point.actual[v] - clamped(limits, v, point.actual[v])))
    return most


cdef inline bint is_nearest(Point* point) noexcept nogil:
    return point.best_score.misfit == INFINITY and largest_miss(point) <= point.least_miss


cdef void keep_if_best(Point* point) noexcept nogil:
    if point.score.misfit < point.best_score.misfit and is_feasible(point):
        point.best_score = point.score
    elif is_nearest(point):
        point.least_miss = largest_miss(point)
    else:
        return
    copy(point.limits.n + point.limits.p, point.actual, point.best)


cdef bint is_worse_than_best(Point* point) noexcept nogil:
    if worst_excess(point) <= ROW_RTOL and point.score.misfit < INFINITY:
        return point.best_score.misfit < point.score.misfit
    return not is_nearest(point)


cdef void return_to_best(Point* point, Workspace* ws) noexcept nogil:
    copy(point.limits.n + point.limits.p, point.best, point.value)
    clear_proof(point)
    measure(point, ws)
