"""Householder reflections that add limits to the factorisation, one or a block at a time."""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from tolerances cimport ROW_RTOL

from ..base.arena cimport take, take_indices
from ..base.control cimport interrupted
from ..linalg.blas cimport axpy, combine, copy, dot, dots, norm, rescale, spread, zero
from ..linalg.blas3 cimport add_cross, add_product
from ..linalg.updated_qr cimport clear_factor, delete_column, lay_out_factor
from ..rows.limits cimport Limits, row_of_H
from .metric cimport lay_out_metric
from .perturbation cimport lay_out_perturbation
from .pricing cimport allow, allow_rounding, changes_in, lay_out_pricing

cdef enum:
    PRODUCT_SPEED = 4  # of a matrix product, beside the same work on vectors


cdef void lay_out_dual(Dual* s, Point* point, Index m, Arena* arena) noexcept nogil:
    cdef Index n = point.limits.n, p = point.limits.p, lines = min(<Index>BLOCK, n + p)
    s.point = point
    lay_out_factor(&s.factor, n + 1, n, n, True, arena)  # so that T and J have one stride
    s.factor.explicit, s.factor.m = True, n
    lay_out_metric(&s.metric, m, n, s.factor.ldq, arena)
    lay_out_pricing(&s.pricing, n, p, arena)
    lay_out_perturbation(&s.perturbation, p, arena)
    s.side, s.borne, s.step = take_indices(arena, n + p), take(arena, n + p), take(arena, n)
    s.position, s.coefficient = take_indices(arena, n), take(arena, n)
    s.block = take_indices(arena, lines)
    s.reflectors, s.products = take(arena, lines * s.factor.ldq), take(arena, lines * s.factor.ldq)


cdef void reset_factor(Dual* s) noexcept nogil:
    clear_factor(&s.factor)
    copy(s.metric.n * s.metric.ld, s.metric.inverse, s.factor.Q)


cdef void list_free_entries(Dual* s) noexcept nogil:
    """Sparse rows and a sparse A leave many zeros in d, whose columns of J need no work."""
    cdef UpdatedQR* f = &s.factor
    cdef Index i, count = 0
    for i in range(f.k, f.m):
        s.position[count], s.coefficient[count] = i, f.y[i]
        count += f.y[i] != 0
    s.count, s.compliance = count, dot(count, s.coefficient, s.coefficient)


cdef void find_directions(Dual* s, Index v) noexcept nogil:
    cdef UpdatedQR* f = &s.factor
    changes_in(&s.pricing, &s.point.limits, v, f.Q, f.ldq, f.y)
    list_free_entries(s)
    zero(f.m, f.r_perp)
    combine(f.m, s.count, f.Q, f.ldq, s.position, 1, s.coefficient, f.r_perp)


cdef void append_to_triangle(Dual* s, Index v, Doubles d, double pivot) noexcept nogil:
    cdef UpdatedQR* f = &s.factor
    cdef Index i, k = f.k
    for i in range(k):
        f.R[i * f.ldr + k] = d[i]
    f.R[k * f.ldr + k], f.variable[k] = pivot, v
    f.k += 1
    f.age += 1
    allow(&s.pricing, s.point, v, INFINITY)


cdef void add_limit(Dual* s, Index v, Index side) noexcept nogil:
    # One reflection gathers z into the free column that has most of it, which then comes first.
    cdef UpdatedQR* f = &s.factor
    cdef Index i, t = 0
    cdef double pivot
    cdef Doubles column, first = f.Q + f.k * f.ldq, u = s.coefficient
    for i in range(s.count):
        t = i if fabs(u[i]) > fabs(u[t]) else t
    pivot, column = copysign(sqrt(s.compliance), u[t]), f.Q + s.position[t] * f.ldq
    axpy(f.m, pivot, column, f.r_perp)
    u[t] += pivot
    spread(f.m, s.count, f.Q, f.ldq, s.position, -1 / (pivot * u[t]), u, f.r_perp)
    for i in range(f.m):
        first[i], column[i] = column[i], first[i]
    s.side[v] = side
    append_to_triangle(s, v, f.y, -pivot)


cdef void drop_limit(Dual* s, Index place) noexcept nogil:
    cdef Index v = s.factor.variable[place]
    s.side[v], s.point.multiplier[v] = 0, 0
    allow_rounding(&s.pricing, s.point, v)
    delete_column(&s.factor, place)
    list_free_entries(s)


cdef void project_block(Dual* s, Index count, Control* control) noexcept nogil:
    """Put the d of each in `reflectors`."""
    cdef Limits* limits = &s.point.limits
    cdef Index t, first = 0, n = limits.n, ld = s.factor.ldq
    while first < count and (s.block[first] < n or s.pricing.is_sparse):
        changes_in(&s.pricing, limits, s.block[first], s.factor.Q, ld, s.reflectors + first * ld)
        first += 1
    for t in range(first, count):
        copy(n, row_of_H(limits, s.block[t]), s.products + t * ld)
        zero(n, s.reflectors + t * ld)
    add_cross(count - first, n, n, s.products + first * ld, s.factor.Q, ld, False, 1,
              s.reflectors + first * ld, ld, False, control)


cdef void reflect_free_columns(Dual* s, Index first, Control* control) noexcept nogil:
    """Apply to J the reflections I - u u' of the limits from place `first` on."""
    cdef UpdatedQR* f = &s.factor
    cdef Index t, n = f.m, ld = f.ldq, count = f.k - first, free = n - first
    cdef Doubles U = s.reflectors + first, W = s.products, J = f.Q + first * ld
    zero(count * ld, W)
    add_product(count, n, free, U, J, W, ld, 1, control)
    for t in range(count):  # each acts on what the earlier ones have left
        dots(free, t, U, ld, NULL, U + t * ld, s.coefficient)
        combine(n, t, W, ld, NULL, -1, s.coefficient, W + t * ld)
    add_cross(free, n, count, U, W, ld, True, -1, J, ld, False, control)


cdef bint is_mostly_zero(Dual* s, Index count) noexcept nogil:
    """Whether so few free entries of the block are not zero that single reflections are less work."""
    cdef Index t, i, found = 0, k = s.factor.k, n = s.factor.m
    for t in range(count):
        for i in range(k, n):
            found += s.reflectors[t * s.factor.ldq + i] != 0
    return PRODUCT_SPEED * found < count * (n - k)


cdef bint may_join(Dual* s, Index v, Doubles d, double least) noexcept nogil:
    """If not, the quantity is no longer to be held."""
    cdef Index k = s.factor.k, n = s.factor.m
    cdef double noise = ROW_RTOL * s.metric.condition / s.pricing.weight[v]
    if not norm(n - k, d + k) > max(least * norm(n, d), noise):
        s.side[v], s.point.multiplier[v] = 0, 0
    return s.side[v] != 0


cdef void add_block(Dual* s, Index count, double least, Control* control) noexcept nogil:
    cdef UpdatedQR* f = &s.factor
    cdef Index t, i, first = f.k, n = f.m, ld = f.ldq
    cdef Doubles d, u
    cdef double pivot
    project_block(s, count, control)
    if is_mostly_zero(s, count):
        for t in range(count):
            find_directions(s, s.block[t])
            if may_join(s, s.block[t], f.y, least):
                add_limit(s, s.block[t], s.side[s.block[t]])
        interrupted(control, <double>count * n * n)
        return
    for t in range(count):
        d = s.reflectors + t * ld
        for i in range(first, f.k):
            u = s.reflectors + (i - first) * ld + i
            axpy(n - i, -dot(n - i, u, d + i), u, d + i)
        if may_join(s, s.block[t], d, least):
            i, u = f.k, s.reflectors + (f.k - first) * ld
            pivot = copysign(norm(n - i, d + i), d[i])
            append_to_triangle(s, s.block[t], d, -pivot)
            copy(n - i, d + i, u + i)
            zero(i, u)
            u[i] += pivot
            rescale(n - i, 1 / sqrt(pivot * u[i]), u + i)
    reflect_free_columns(s, first, control)
