"""The linear algebra of the interior-point method."""

from libc.math cimport INFINITY, isfinite, sqrt

from ..base.arena cimport padded, reach, take, take_indices
from ..base.bits cimport power_of_two, random_below
from ..base.control cimport interrupted
from ..linalg.blas cimport (
    axpy, back_substitute, combine, copy, dot, dots, forward_substitute, lines, multiply_entries,
    rescale, zero,
)
from ..linalg.blas3 cimport add_cross, cholesky
from ..linalg.scaled_matrix cimport offset
from .problem cimport control_of, reserve

cdef enum:
    PIECE = 256  # rows that are weighted at a time
    TILE = 16    # and that are transposed at a time

# Each is relative to a diagonal entry of the normal matrix.
cdef double RIDGE = 1e-14
cdef double UNSOUND = 1e-11     # an eigenvalue that calls for new unknowns
cdef double SMALL_PIVOT = 1e-5  # one that they do not leave
cdef double DEPENDENT = 1e-24


cdef void lay_out_barrier(Barrier* b, Index n, Index count, Arena* arena) noexcept nogil:
    b.n, b.count, b.ld, b.rank = n, count, padded(count), n
    b.quantity = take_indices(arena, count)
    b.kept = take_indices(arena, count + 1)
    b.unit = take(arena, count)
    b.G = take(arena, n * b.ld)
    b.fields = take(arena, N_FIELDS * b.ld)
    b.T = take(arena, n * n)
    b.cost = take(arena, n)
    b.step = take(arena, n)
    b.share = take(arena, n)
    b.square = take(arena, n)
    b.normal = take(arena, n * padded(n))
    b.root = take(arena, PIECE)
    b.weighted = take(arena, n * padded(PIECE))


cdef inline bint has_limit(Program* p, Index j) noexcept nogil:
    return p.low[j] > -INFINITY or p.high[j] < INFINITY


cdef void gather_rows(Barrier* b, Program* p) noexcept nogil:
    cdef Index i, j, top = 0, end, down = offset(&p.M, 1, 0)
    cdef double inverse
    cdef Doubles source, target
    for i in range(p.count):
        b.quantity[i] = p.n + p.working[i]
        b.unit[i] = 1 if p.working[i] < p.n_data else 1 / power_of_two(p.row_sizes[p.working[i]])
    while top < p.count and not interrupted(b.control, 8.0 * TILE * p.n):
        end = min(top + TILE, p.count)
        for j in range(p.n):
            source, target = p.M.data + offset(&p.M, 0, j), b.G + j * b.ld
            inverse = b.T[j * b.n + j]
            for i in range(top, end):
                target[i] = source[p.working[i] * down] * inverse * b.unit[i]
        top = end


cdef Index count_pairs(Program* p) noexcept nogil:
    """None, unless every datum in the working set has its partner there."""
    cdef Index i, pairs = 0, half = p.n_data // 2
    while p.paired and pairs < p.count and p.working[pairs] < half:
        pairs += 1
    for i in range(pairs):
        if pairs + i >= p.count or p.working[pairs + i] != p.working[i] + half:
            return 0
    return pairs


cdef bint load_barrier(Barrier* b, Program* p, double share) noexcept nogil:
    cdef Index j, n = p.n, count = p.count
    cdef Arena arena = Arena(NULL, 0)
    for j in range(n):
        count += has_limit(p, j)
    lay_out_barrier(b, n, count, &arena)
    if not reserve(p, &arena):
        return False
    lay_out_barrier(b, n, count, &arena)
    b.control, b.pairs, count = control_of(p), count_pairs(p), p.count
    zero(n * n, b.T)
    for j in range(n):
        b.T[j * n + j], b.step[j] = 1 / p.scale[j], p.x[j] * p.scale[j]
        b.cost[j] = (p.cost[j] + share * p.centre[j]) / p.scale[j]
        zero(b.count - p.count, b.G + j * b.ld + p.count)
        if has_limit(p, j):
            b.quantity[count], b.unit[count], b.G[j * b.ld + count] = j, p.scale[j], 1
            count += 1
    gather_rows(b, p)
    zero(b.count, field(b, VALUE))
    combine(b.count, n, b.G, b.ld, NULL, 1, b.step, field(b, VALUE))
    return True


cdef void form_column(Barrier* b, Index j) noexcept nogil:
    """Row and column j of the normal matrix."""
    cdef Index i
    multiply_entries(b.count, field(b, WEIGHT), b.G + j * b.ld, field(b, MOVE))
    dots(b.count, b.n, b.G, b.ld, NULL, field(b, MOVE), b.step)
    for i in range(b.n):
        b.normal[min(i, j) * padded(b.n) + max(i, j)] = b.step[i]


cdef void form_normal(Barrier* b) noexcept nogil:
    """One of each pair of rows is left out, and its weight given to the other."""
    cdef Index top = b.pairs, rows, n = b.n, ld = padded(PIECE)
    cdef Doubles weight = field(b, MOVE if b.pairs else WEIGHT)
    if b.pairs:
        copy(b.count, field(b, WEIGHT), weight)
        axpy(b.pairs, 1, weight, weight + b.pairs)
    zero(n * padded(n), b.normal)
    while top < b.count and not b.control.stopped:
        rows = min(<Index>PIECE, b.count - top)
        simd_weigh_rows(rows, n, lines(rows, n, b.G + top, b.ld, NULL), b.ld, reach(weight + top, rows),
                        b.root, b.weighted, ld)
        add_cross(n, n, rows, b.weighted, b.weighted, ld, False, 1, b.normal, padded(n), True,
                  b.control)
        top += rows
    if b.pairs:
        form_column(b, n - 1)


cdef double find_pivot(Barrier* b, Index j) noexcept nogil:
    """Its square, once the columns before j are factored. The step gets column j of the factor."""
    cdef Index i, ld = padded(b.n)
    for i in range(j):
        b.step[i] = b.normal[i * ld + j]
    forward_substitute(j, b.normal, ld, b.step)
    return b.normal[j * ld + j] - dot(j, b.step, b.step)


cdef double find_shares(Barrier* b, Index j) noexcept nogil:
    """After `find_pivot`: the combination of the columns before j that is nearest to it.

    Returns the sum of the squares of its terms and of column j. Beside that, and not beside the column
    alone, a small pivot shows a poor condition: overlapping bumps have no small pivots at all.
    """
    cdef Index i
    cdef double terms = b.normal[j * (padded(b.n) + 1)]
    b.square[j] = terms
    copy(j, b.step, b.share)
    back_substitute(j, b.normal, padded(b.n), b.share)
    for i in range(j):
        terms += b.share[i] * b.share[i] * b.square[i]
    return terms


cdef void project_out(Barrier* b, Index j) noexcept nogil:
    """After `find_shares`: take from unknown j what those before it can do."""
    cdef Index n = b.n
    combine(b.count, j, b.G, b.ld, NULL, -1, b.share, b.G + j * b.ld)
    combine(n, j, b.T, n, NULL, -1, b.share, b.T + j * n)
    b.cost[j] -= dot(j, b.share, b.cost)
    form_column(b, j)


cdef bint factor_in_sound_basis(Barrier* b, bint may_drop) noexcept nogil:
    cdef Index i, j, n = b.n, ld = padded(n)
    cdef double whole, pivot
    form_normal(b)
    for j in range(n):
        whole, pivot = b.normal[j * ld + j], find_pivot(b, j)
        while pivot < SMALL_PIVOT * find_shares(b, j) and b.square[j] > DEPENDENT * whole:
            project_out(b, j)
            pivot = find_pivot(b, j)
            if interrupted(b.control, 2.0 * b.count * n):
                return False
        if not isfinite(pivot) or interrupted(b.control, <double>j * j):
            return False
        if b.square[j] <= DEPENDENT * whole:
            pivot = whole or 1
            zero(j, b.step)
            zero(n - j, b.normal + j * ld + j)
            if may_drop:
                b.rank, b.cost[j] = b.rank - 1, 0
                zero(b.count, b.G + j * b.ld)
        for i in range(j):
            b.normal[i * ld + j] = b.step[i]
        b.normal[j * ld + j] = sqrt(pivot)
    return True


cdef bint is_sound(Barrier* b) noexcept nogil:
    """Whether the factor is well conditioned, by one solve for a right-hand side with no pattern."""
    cdef Index j
    cdef double start = 0
    for j in range(b.n):
        b.share[j] = sqrt(b.square[j]) * (random_below(1024, j) - 511.5)
        start += b.share[j] * b.share[j] / b.square[j]
    forward_substitute(b.n, b.normal, padded(b.n), b.share)
    return UNSOUND * dot(b.n, b.share, b.share) <= start


cdef bint factor_normal(Barrier* b) noexcept nogil:
    cdef Index j, ld = padded(b.n)
    form_normal(b)
    for j in range(b.n):
        b.square[j] = b.normal[j * ld + j] = b.normal[j * ld + j] * (1 + RIDGE) or 1
    return cholesky(b.n, b.normal, ld, 0, b.control) and is_sound(b) or factor_in_sound_basis(b, False)


cdef void find_moves(Barrier* b, double share) noexcept nogil:
    cdef Index j
    dots(b.count, b.n, b.G, b.ld, NULL, field(b, OFFSET), b.step)
    for j in range(b.n):
        b.step[j] += share * b.cost[j]
    rescale(b.n, -1, b.step)
    forward_substitute(b.n, b.normal, padded(b.n), b.step)
    back_substitute(b.n, b.normal, padded(b.n), b.step)
    zero(b.count, field(b, MOVE))
    combine(b.count, b.n, b.G, b.ld, NULL, 1, b.step, field(b, MOVE))


cdef void move_point(Barrier* b, Program* p, double part) noexcept nogil:
    combine(b.n, b.n, b.T, b.n, NULL, part, b.step, p.x)


cdef inline void keep(Barrier* b, Index count, Doubles line) noexcept nogil:
    cdef Index i
    for i in range(count):
        line[i] = line[b.kept[i]]


cdef void compact(Barrier* b, Index count) noexcept nogil:
    cdef Index i
    for i in range(b.n):
        keep(b, count, b.G + i * b.ld)
    for i in range(N_LASTING):
        keep(b, count, field(b, i))
    keep(b, count, b.unit)
    for i in range(count):
        b.quantity[i] = b.quantity[b.kept[i]]
    b.count = count
