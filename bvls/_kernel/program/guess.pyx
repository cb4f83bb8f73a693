"""The interior-point method, on as few rows as will do.

For very many rows it first fits a sample, and then sees only the rows near that fit. This is from Portnoy
and Koenker, "The Gaussian Hare and the Laplacian Tortoise".
"""

from libc.math cimport INFINITY, sqrt

from ..base.arena cimport Index
from ..base.bits cimport clamp, random_below
from ..linalg.blas cimport copy, zero
from .interior_point cimport DIVERGED, FACE, UNFINISHED, VERTEX, Guess, follow_central_path
from .problem cimport POINT, SLOPES, find_values
from .working_set cimport (
    add_nearest_rows, aggregate, few_rows, find_margins, rest_rows, take_all_rows, take_held_rows,
)

cdef enum:
    SPARSEST = 16      # data for each one in the sample
    SAMPLE_ROWS = 16   # at least, for each unknown

cdef double BAND = 3.5         # times the rows that are expected to change sides after the sample's fit
cdef double GUESS_RTOL = 1e-9  # of its terms, by which a guess may violate a row


cdef inline bint has_kinks(Program* p) noexcept nogil:
    """Whether the data are kinks that can be passed, and not limits. The first stands for them all."""
    return p.n_data > 0 and p.kinked[p.n] and p.high[p.n] - p.low[p.n] < INFINITY


cdef bint is_tall(Program* p) noexcept nogil:
    """Long steps pass many kinks at once, so those need more rows than limits do."""
    cdef Index j
    for j in range(p.n):
        if p.kinked[j]:
            return False
    if has_kinks(p):
        return p.n > 0 and p.m > 6 * p.n + 300
    return p.n > 0 and p.m > 2 * p.n + (0 if p.n > 8 else 300)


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


cdef Guess solve_working_set(Program* p, double share, bint may_shrink) noexcept nogil:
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
    """At a vertex, the rows that hold and a few more will do. On a face, any may be the next to hold."""
    p.known = SLOPES
    if guess == FACE and has_kinks(p):
        thin_ties(p)
    if guess == FACE or p.count <= few_rows(p):
        return True
    take_held_rows(p)
    find_margins(p, GUESS_RTOL)
    return add_nearest_rows(p, wanted, 0)


cdef bint guess_solution(Program* p) noexcept nogil:
    cdef Index j, stride = max(1, min(<Index>SPARSEST, p.n_data // (SAMPLE_ROWS * p.n)))
    cdef Index wanted = band_size(p, stride)
    cdef bint may_shrink = has_kinks(p), whole
    cdef Guess guess = DIVERGED
    for j in range(p.n):
        p.x[j] = clamp(0, p.low[j], p.high[j])
    if stride > 2 and p.n_data > 2 * wanted:
        take_sample(p, stride)
        zero(p.n, p.cost)
        zero(p.m, p.y)
        guess = solve_working_set(p, 1.0 / stride if p.kinked[p.n] else 1, may_shrink)
    if guess == VERTEX and not p.kinked[p.n]:  # adding limits leaves its slopes feasible
        return hand_over(p, guess, wanted // 2)
    if guess != VERTEX and guess != FACE:
        wanted = p.m
    while guess != UNFINISHED:
        if 2 * wanted > p.m:
            take_all_rows(p)
        else:
            rest_rows(p)
            find_margins(p, 0)
            if not add_nearest_rows(p, wanted, p.blur if guess == FACE else 0):
                return False
        whole = p.count == p.m
        aggregate(p)
        guess = solve_working_set(p, 1, may_shrink)
        if (guess == VERTEX or guess == FACE) and 2 * find_margins(p, GUESS_RTOL) <= p.n:
            return hand_over(p, guess, p.n // 8 + 8)
        if whole and p.count == p.m:
            break
        may_shrink, wanted = False, 3 * wanted
    take_all_rows(p)
    p.known = POINT
    return True
