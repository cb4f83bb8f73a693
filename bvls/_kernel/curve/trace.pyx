"""Two orthonormal bases, each built a column at a time."""

from libc.math cimport fabs, sqrt
from tolerances cimport FULL_RANK_MAX_COND

from ..base.arena cimport take
from ..linalg.blas cimport dot, rescale, safe_norm, zero
from ..linalg.scaled_matrix cimport gather, subtract_product
from ..linalg.updated_qr cimport accept_column, clear_factor, lay_out_factor, stage_column, staged_pivot


cdef void lay_out_trace(Trace* t, Index rows, Index n, Arena* arena) noexcept nogil:
    lay_out_factor(&t.directions, n, n, n, True, arena)
    lay_out_factor(&t.images, rows, min(rows, n), min(rows, n), True, arena)
    t.direction, t.image, t.scratch = take(arena, n), take(arena, rows), take(arena, n)
    t.directions.m, t.directions.explicit, t.images.m, t.images.explicit = n, True, rows, True


cdef void empty(UpdatedQR* f) noexcept nogil:
    clear_factor(f)
    zero(f.m, f.r_perp)


cdef Doubles extend(UpdatedQR* f, Doubles column) noexcept nogil:
    """The new column of Q; or null, if this one depends on those before."""
    if f.k == f.capacity or not stage_column(f, column) <= FULL_RANK_MAX_COND:
        return NULL
    accept_column(f, f.k, 0)
    return f.Q + (f.k - 1) * f.ldq


cdef void span_held_rows(Trace* t, ScaledMatrix* stacked, Rows* rows, Output* at) noexcept nogil:
    cdef Index i, j, n = stacked.n
    empty(&t.directions)
    for i in range(rows.p):
        if rows.lb[i] == rows.ub[i] or at.constraint_multipliers[i]:
            for j in range(n):
                t.direction[j] = 0 if at.active[j] else rows.H[i * n + j] * stacked.scale[j]
            rescale(n, 1 / (safe_norm(n, t.direction) or 1), t.direction)
            extend(&t.directions, t.direction)


cdef bint find_image(Trace* t, ScaledMatrix* stacked, Index j) noexcept nogil:
    """Of what is new in the direction of free variable j. Those with little that is new are passed
    over: together they cannot hide a whole direction."""
    cdef UpdatedQR* f = &t.directions
    if f.k == 0:
        gather(stacked, 0, stacked.m, 1, &j, t.image, stacked.m)
        return True
    if f.k == f.capacity:
        return False
    zero(f.m, t.direction)
    t.direction[j] = 1
    stage_column(f, t.direction)
    if fabs(staged_pivot(f)) < 0.5 / sqrt(f.m):
        return False
    accept_column(f, j, 0)
    zero(stacked.m, t.image)
    subtract_product(stacked, f.Q + (f.k - 1) * f.ldq, t.image, t.scratch)
    return True


cdef double influence(Trace* t, ScaledMatrix* stacked, Index m, Rows* rows, Output* at) noexcept nogil:
    cdef Index j
    cdef double total = 0
    cdef Doubles column
    span_held_rows(t, stacked, rows, at)
    empty(&t.images)
    for j in range(stacked.n):
        if not at.active[j] and find_image(t, stacked, j):
            column = extend(&t.images, t.image)
            total += 0 if column == NULL else dot(m, column, column)
    return total
