"""Edges of a vertex, and changes of its basis."""

from ..base.arena cimport padded, reach, take, take_indices
from ..base.control cimport interrupted
from ..linalg.basis_qr cimport (
    append_column, append_row, lay_out_qr, remove_column, remove_row, solve_dual, solve_primal,
)
from ..linalg.blas cimport axpy, combine, copy, dot, lines, zero
from .loops cimport simd_combine_twice


cdef void lay_out_side(Side* side, Index n_structural, Index n_logical, Arena* arena) noexcept nogil:
    cdef Index capacity = min(n_structural, n_logical), slots = n_logical + capacity
    side.n_structural, side.n_logical, side.ld = n_structural, n_logical, padded(n_logical)
    side.lines = take(arena, n_structural * side.ld)
    side.line_norm = take(arena, n_structural)
    side.structural = take(arena, n_structural)
    side.place = take(arena, capacity)
    side.background = take(arena, n_logical)
    side.basis = take_indices(arena, capacity)
    side.position = take_indices(arena, n_structural)
    side.value = take(arena, slots)
    side.floor = take(arena, slots)
    side.ceiling = take(arena, slots)
    side.tolerance = take(arena, slots)
    side.weight = take(arena, slots)
    side.rate = take(arena, slots)


cdef void lay_out_vertex(Vertex* v, Index m, Index n, Arena* arena) noexcept nogil:
    v.m, v.n = m, n
    v.primal.other, v.primal.first_structural, v.primal.first_logical = &v.dual, 0, n
    v.dual.other, v.dual.first_structural, v.dual.first_logical = &v.primal, n, 0
    v.by_columns = &v.dual if m >= n else &v.primal
    lay_out_side(&v.primal, n, m, arena)
    lay_out_side(&v.dual, m, n, arena)
    lay_out_qr(&v.factor, min(m, n), arena)
    v.scale = take(arena, n + m)
    v.low = take(arena, n + m)
    v.centre = take(arena, n + m)
    v.high = take(arena, n + m)
    v.kinked = take_indices(arena, n + m)
    v.nonbasic = take(arena, n + m)
    v.shifted = take(arena, n + m)
    v.target = take(arena, min(m, n))
    v.right = take(arena, min(m, n))
    v.times = take(arena, n + m)
    v.change = take(arena, n + m)
    v.listed = take_indices(arena, n + m + 1)
    v.items = <Item*>reach(take(arena, 3 * (n + m)), 0)


cdef void solve_basis(Vertex* v, Side* side, Doubles out) noexcept nogil:
    if side == v.by_columns:
        solve_primal(&v.factor, v.right, out)
    else:
        solve_dual(&v.factor, v.right, out)


cdef void complete(Vertex* v, Side* side, Doubles change) noexcept nogil:
    cdef Index p
    cdef Indices active = side.other.basis
    cdef Doubles move = change + side.n_logical
    for p in range(v.k):
        v.right[p] = v.target[p] - change[active[p]]
    solve_basis(v, side, move)
    if v.k < side.n_logical:
        combine(side.n_logical, v.k, side.lines, side.ld, side.basis, 1, move, change)
    for p in range(v.k):
        change[active[p]] = v.target[p]


cdef double begin_edge(Vertex* v, Side* side, Index q, double direction) noexcept nogil:
    cdef Doubles move = side.rate + side.n_logical, line
    cdef Index p
    if is_structural(side, q):
        line = side.lines + (q - side.first_structural) * side.ld
        for p in range(v.k):
            v.right[p] = -direction * line[side.other.basis[p]]
    else:
        zero(v.k, v.right)
        v.right[side.other.position[q - side.first_logical]] = direction
    solve_basis(v, side, move)
    return dot(v.k, move, move) + is_structural(side, q)


cdef void finish_edge(Vertex* v, Side* side, Index q, double direction, Doubles change) noexcept nogil:
    cdef Index p, n = side.n_logical, count = v.k if v.k < n else 0
    zero(n, side.rate)
    if is_structural(side, q):
        axpy(n, direction, side.lines + (q - side.first_structural) * side.ld, side.rate)
    if change == NULL:
        combine(n, count, side.lines, side.ld, side.basis, 1, side.rate + n, side.rate)
    else:
        zero(n, change)
        solve_basis(v, side, change + n)
        simd_combine_twice(n, count, lines(n, count, side.lines, side.ld, side.basis), side.ld,
                           side.basis, side.rate + n, side.rate, change + n, change)
    for p in range(v.k):
        side.rate[side.other.basis[p]] = 0
    if not is_structural(side, q):
        side.rate[q - side.first_logical] = direction


cdef double find_edge(Vertex* v, Side* side, Index q, double direction) noexcept nogil:
    cdef double square = begin_edge(v, side, q, direction)
    finish_edge(v, side, q, direction, NULL)
    return square


cdef void leave_basis(Vertex* v, Side* side, Index q) noexcept nogil:
    cdef Index j = q - side.first_structural, p = side.position[j], later = v.k - 1 - p
    cdef Index slot = side.n_logical + p
    if side == v.by_columns:
        remove_column(&v.factor, p)
    else:
        remove_row(&v.factor, p)
    side.position[j] = -1
    for j in range(p, v.k - 1):
        side.basis[j] = side.basis[j + 1]
        side.position[side.basis[j]] = j
    copy(later, side.value + slot + 1, side.value + slot)
    copy(later, side.floor + slot + 1, side.floor + slot)
    copy(later, side.ceiling + slot + 1, side.ceiling + slot)
    copy(later, side.tolerance + slot + 1, side.tolerance + slot)
    copy(later, side.weight + slot + 1, side.weight + slot)


cdef void extend_factor(Vertex* v, Side* side, Index j) noexcept nogil:
    """Append the row or column of structural j."""
    cdef Index p
    cdef Doubles line = side.lines + j * side.ld
    if side == v.by_columns:
        for p in range(v.factor.rows):
            v.right[p] = line[side.other.basis[p]]
        append_column(&v.factor, v.right)
    else:
        for p in range(v.factor.columns):
            v.right[p] = -line[side.other.basis[p]]
        append_row(&v.factor, v.right)


cdef void join_basis(Vertex* v, Side* side, Index q) noexcept nogil:
    cdef Index j = q - side.first_structural
    cdef Index p = v.factor.columns if side == v.by_columns else v.factor.rows
    side.basis[p], side.position[j] = j, p
    extend_factor(v, side, j)


cdef void exchange_basis(Vertex* v, Side* side, Index entering, Index leaving) noexcept nogil:
    cdef Side* columns = v.by_columns
    cdef Side* rows = columns.other
    if side == rows:  # what enters on one side leaves on the other
        entering, leaving = leaving, entering
    if is_structural(columns, leaving):
        leave_basis(v, columns, leaving)
    if is_structural(rows, entering):
        leave_basis(v, rows, entering)
    if is_structural(rows, leaving):
        join_basis(v, rows, leaving)
    if is_structural(columns, entering):
        join_basis(v, columns, entering)
    v.k = v.factor.rows
    v.updates += 1


cdef void refactor_basis(Vertex* v) noexcept nogil:
    cdef Index p
    v.factor.rows = v.factor.columns = v.updates = 0
    v.n_refactor += 1
    for p in range(v.k):
        extend_factor(v, v.by_columns.other, v.by_columns.other.basis[p])
        extend_factor(v, v.by_columns, v.by_columns.basis[p])
        if interrupted(&v.control, 6.0 * p * p):
            return
