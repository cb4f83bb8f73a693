"""The interior-point method, on as few rows as will do.

For very many rows it first fits a sample, and then sees only a band of rows near that fit. This is from
Portnoy and Koenker, "The Gaussian Hare and the Laplacian Tortoise".
"""

from libc.math cimport INFINITY, cbrt, sqrt

from ..base.arena cimport Index
from ..base.bits cimport clamp, random_below
from ..linalg.blas cimport copy, zero
from .interior_point cimport DIVERGED, FACE, VERTEX, Guess, follow_central_path
from .problem cimport SLOPES, find_values
from .working_set cimport (
    add_nearest_rows, aggregate, few_rows, find_margins, rest_rows, take_all_rows, take_held_rows,
)

cdef enum:
    SAMPLE_ROWS = 16  # at least, for each unknown

cdef double BAND = 3.5          # times the rows that are expected to change sides after a sample's fit
cdef double SAMPLE_PART = 0.55  # of the rows: a sample and its band must be fewer than this to pay
cdef double GUESS_RTOL = 1e-9   # of its terms, by which a guess may violate a row


cdef inline bint has_kinks(Program* p) noexcept nogil:
    """Whether most of the data are kinks that can be passed, and not limits."""
    cdef Index probe, q, count = 0
    for probe in range(1, 10 if p.n_data else 0):
        q = p.n + random_below(p.n_data, probe)
        count += p.kinked[q] != 0 and p.high[q] - p.low[q] < INFINITY
    return count > 4


cdef inline bint has_limits_only(Program* p) noexcept nogil:
    return not p.kinked[p.n]


cdef bint is_tall(Program* p) noexcept nogil:
    """Long steps pass many kinks at once, so those need more rows than limits do."""
    cdef Index j
    for j in range(p.n):
        if p.kinked[j]:
            return False
    if has_kinks(p):
        return p.n > 0 and p.m > 6 * p.n + 300
    return p.n > 0 and p.m > 2 * p.n + (0 if p.n > 8 else 300)


cdef Index sample_stride(Program* p) noexcept nogil:
    """That which makes the sample and the band smallest together."""
    cdef double rows = <double>p.n_data / p.n
    cdef double best = cbrt(4 * rows / (BAND * BAND)) if has_kinks(p) else sqrt(rows / BAND)
    return max(1, <Index>min(best + 0.5, rows / SAMPLE_ROWS))


cdef Index band_size(Program* p, Index stride) noexcept nogil:
    """A fit to a sample misplaces the rows within a standard error of a kink. Of limits it violates
    about n for each sample's worth, by Clarkson's lemma."""
    cdef double changes = sqrt(<double>stride * p.n * p.n_data) if has_kinks(p) else stride * p.n
    return few_rows(p) + <Index>(BAND * changes)


cdef void take_sample(Program* p, Index stride) noexcept nogil:
    """One datum from each run, so that no pattern in their order matters, and every constraint."""
    cdef Index i, half, length = p.n_data // (1 + p.paired)
    p.count = 0
    for half in range(1 + p.paired):
        for i in range(length // stride):
            p.working[p.count] = half * length + i * stride + random_below(stride, i)
            p.count += 1
    for i in range(p.n_data, p.m):
        p.working[p.count] = i
        p.count += 1


cdef Guess guess_on_working_set(Program* p, double share, bint may_shrink) noexcept nogil:
    """One that diverges leaves x as it was."""
    cdef Guess guess
    copy(p.n, p.x, p.w)
    guess = follow_central_path(p, share, may_shrink)
    if guess == DIVERGED:
        copy(p.n, p.w, p.x)
    find_values(p)
    return guess


cdef void thin_ties(Program* p) noexcept nogil:
    """Rows that are tied at their kinks may rest with the slopes that they have, if the rest fix x."""
    cdef Index i, count = 0, stride = max(1, p.count // (4 * few_rows(p)))
    cdef double typical = 0
    for i in range(p.count):
        typical += p.row_sizes[p.working[i]] / p.count
    for i in range(p.count):
        p.working[count] = p.working[i]
        count += (random_below(stride, i) == 0 or not p.kinked[p.n + p.working[i]]
                  or p.row_sizes[p.working[i]] > 2 * typical)  # as for a rare level of a factor
    p.count = count


cdef bint hand_over(Program* p, Guess guess, Index wanted) noexcept nogil:
    """At a vertex the rows that hold, and a few more, will do. On a face any may be the next."""
    p.known = SLOPES
    if guess == FACE and has_kinks(p):
        thin_ties(p)
    if guess == FACE or p.count <= few_rows(p):
        return True
    take_held_rows(p)
    find_margins(p, 0, 0)
    return add_nearest_rows(p, wanted, 0)


cdef Guess solve_sample(Program* p, Index stride) noexcept nogil:
    take_sample(p, stride)
    return guess_on_working_set(p, 1 if has_limits_only(p) else 1.0 / stride, has_kinks(p))


cdef Guess solve_all_rows(Program* p) noexcept nogil:
    """If it diverges after letting rows rest, they were the wrong ones."""
    cdef Guess guess
    take_all_rows(p)
    zero(p.n, p.cost)
    guess = guess_on_working_set(p, 1, has_kinks(p))
    if guess == DIVERGED and p.count < p.m:
        take_all_rows(p)
        guess = guess_on_working_set(p, 1, False)
    return guess


cdef bint widen_to_band(Program* p, Index wanted) noexcept nogil:
    """Add the rows nearest to x. The others rest."""
    if 3 * wanted > 2 * p.m:
        take_all_rows(p)
        return True
    rest_rows(p)
    find_margins(p, 0, 0)
    return add_nearest_rows(p, wanted, p.blur)


cdef bint guess_solution(Program* p) noexcept nogil:
    cdef Index j, stride = sample_stride(p), band = band_size(p, stride)
    cdef Guess guess = DIVERGED
    for j in range(p.n):
        p.x[j], p.cost[j] = clamp(0, p.low[j], p.high[j]), 0
    zero(p.m, p.y)
    if stride > 2 and p.n_data // stride + band // (2 - has_kinks(p)) < SAMPLE_PART * p.n_data:
        guess = solve_sample(p, stride)
    if (guess == VERTEX or guess == FACE) and not has_limits_only(p):
        if not widen_to_band(p, band):
            return False
        aggregate(p)
        guess, band = guess_on_working_set(p, 1, has_kinks(p)), 0
    if guess == DIVERGED:
        guess, band = solve_all_rows(p), 0
    # Limits that are added leave the slopes feasible. From a vertex the dual simplex method can go on,
    # but on a face its steps would be degenerate.
    while band and guess == FACE and find_margins(p, GUESS_RTOL, 0):
        if not widen_to_band(p, band):
            return False
        guess, band = guess_on_working_set(p, 1, False), 2 * band
    if guess == VERTEX or guess == FACE:
        return hand_over(p, guess, max(band // 2, p.n // 8 + 8))
    p.count, p.known = 0, SLOPES  # with no guess, begin from the rows that x violates most
    return widen_to_band(p, few_rows(p))
