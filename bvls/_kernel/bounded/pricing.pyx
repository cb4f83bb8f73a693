"""The gradient between two passes over A, and the choice of the candidates."""

from libc.math cimport INFINITY
from tolerances cimport DOT_RTOL

from ..base.arena cimport reach
from ..base.bits cimport pick
from ..linalg.blas cimport axpy, combine, dot, dots, list_nonzero, norm, zero
from .candidates cimport COLUMNS, COLUMNS_AND_GRAM, ROUGH_GRAM, Candidates, Contents, set_candidates
from .matrix_data cimport product_rtol
from .workspace cimport FIXED, FREE, SHORTLIST


cdef double OFF_PEAK = 1e-3  # what is left of the merit of a column whose neighbour has more


cdef inline double rate(Workspace* ws, Doubles w, Doubles merit) noexcept nogil:
    """Every variable's dual infeasibility. Returns the largest."""
    cdef Index n = ws.n
    return simd_rate(n, ws.state, reach(w, n), reach(ws.matrix.inverse_norm, n), reach(merit, n))


cdef Index find_steepest(Workspace* ws, Doubles w, Index barred) noexcept nogil:
    cdef Doubles merit = ws.second_scratch
    cdef double most = rate(ws, w, merit)
    cdef Index j, best = 0
    if not most:
        return -1
    while merit[best] != most:
        best += 1
    if ws.refused[best] != ws.changes and best != barred:
        return best
    best, most = -1, 0
    for j in range(ws.n):
        if merit[j] > most and ws.refused[j] != ws.changes and j != barred:
            best, most = j, merit[j]
    return best


cdef double largest_dual_infeasibility(Workspace* ws) noexcept nogil:
    cdef Index j = find_steepest(ws, ws.neg_gradient, -1)
    return dual_infeasibility(ws, j, ws.neg_gradient[j]) if j >= 0 else 0


cdef inline void sift_down(
    Doubles key, Indices item, Index size, Index at, double new_key, Index new_item
) noexcept nogil:
    """Put a new entry at or below `at`, in a heap with its least key on top."""
    cdef Index child = 2 * at + 1
    while child < size:
        child += child + 1 < size and key[child + 1] < key[child]
        if key[child] >= new_key:
            break
        key[at], item[at] = key[child], item[child]
        at, child = child, 2 * child + 1
    key[at], item[at] = new_key, new_item


cdef Index select_best(Index n, Doubles merit, Index count, Doubles key, Indices best) noexcept nogil:
    """List the places of up to `count` merits, leaving out any of minus infinity. Returns how many.

    In a smooth basis the best would all be neighbours, and freeing one would satisfy the rest. So a
    column that is not a local peak counts for less.
    """
    cdef Index j, t, size = 0
    cdef double here, beside, least = -INFINITY
    for j in range(n if count else 0):
        if not merit[j] > least:
            continue
        here = merit[j]
        beside = max(merit[max(j - 1, 0)], merit[min(j + 1, n - 1)])
        here *= pick((0 < here) & (here < beside), OFF_PEAK, 1)
        if not here > least:
            continue
        if size == count:
            sift_down(key, best, size, 0, here, j)
        else:
            key[size], best[size] = here, j
            size += 1
            for t in range(size // 2 - 1 if size == count else -1, -1, -1):
                sift_down(key, best, size, t, key[t], best[t])
        least = key[0] if size == count else least
    return size


cdef void choose_candidates(Workspace* ws, Index count) noexcept nogil:
    cdef Index j, t, size, k = ws.factor.k
    cdef Doubles merit = ws.second_scratch
    cdef Contents contents = (
        COLUMNS if ws.factor.explicit else ROUGH_GRAM if ws.matrix.is_rough else COLUMNS_AND_GRAM
    )
    if ws.candidates.size == ws.n:
        return
    rate(ws, ws.neg_gradient, merit)
    for j in range(ws.n):
        if ws.state[j] == FIXED or ws.refused[j] == ws.changes:
            merit[j] = -ws.size
    for t in range(k):
        merit[ws.factor.variable[t]] = -INFINITY
    count = min(count if ws.n > k + 2 * count else ws.n, ws.matrix.capacity - k)
    size = select_best(ws.n, merit, count, ws.values, ws.chosen)
    for t in range(k):
        ws.chosen[size + t] = ws.factor.variable[t]
    set_candidates(&ws.candidates, ws.A, size + k, ws.chosen, contents, &ws.control)


cdef Index list_moved(Workspace* ws) noexcept nogil:
    """Put the slots whose `delta` is not zero in `ws.moved`, and that in `ws.second_scratch`."""
    cdef Index t, count = list_nonzero(ws.candidates.size, ws.candidates.delta, ws.moved)
    for t in range(count):
        ws.second_scratch[t] = ws.candidates.delta[ws.moved[t]]
    return count


cdef void subtract_moves(Workspace* ws, Index moved, Doubles w) noexcept nogil:
    """w -= A'A times `delta`, over all the slots, from the rows of A'A for those that have moved."""
    cdef Candidates* c = &ws.candidates
    cdef Indices band = ws.matrix.band
    cdef Index t, slot, first
    if not (c.whole and ws.matrix.banded):
        combine(c.size, moved, c.gram, c.gram_ld, ws.moved, -1, ws.second_scratch, w)
        return
    for t in range(moved):
        slot = ws.moved[t]
        first = band[2 * slot]
        axpy(band[2 * slot + 1] - first, -ws.second_scratch[t], c.gram + slot * c.gram_ld + first,
             w + first)


cdef void predict_gradient(Workspace* ws, Index count, Indices slots, Doubles out) noexcept nogil:
    cdef Candidates* c = &ws.candidates
    cdef Index t, first, moved
    cdef Indices band = ws.matrix.band
    if ws.factor.explicit:
        dots(ws.A.m, count, c.columns, c.ld, slots, ws.factor.r_perp, out)
        return
    # The base point's gradient less A'A times `delta`, by whichever rows of A'A are fewer.
    moved = count if count <= SHORTLIST < ws.factor.k else list_moved(ws)
    if moved < count and c.whole and count == c.size > ws.factor.k:
        zero(count, out)
        subtract_moves(ws, moved, out)
        axpy(count, 1, ws.neg_gradient, out)
        return
    if moved < count:
        zero(c.size, ws.scratch)
        subtract_moves(ws, moved, ws.scratch)
        for t in range(count):
            out[t] = ws.neg_gradient[c.variable[slots[t]]] + ws.scratch[slots[t]]
        return
    if c.whole and ws.matrix.banded:
        for t in range(count):
            first = band[2 * slots[t]]
            out[t] = dot(band[2 * slots[t] + 1] - first, c.gram + slots[t] * c.gram_ld + first,
                         c.delta + first)
    else:
        dots(c.size, count, c.gram, c.gram_ld, slots, c.delta, out)
    for t in range(count):
        out[t] = ws.neg_gradient[c.variable[slots[t]]] - out[t]


cdef Index price_candidates(Workspace* ws) noexcept nogil:
    cdef Index slot, state, count = 0, size = ws.candidates.size
    cdef Indices chosen = ws.chosen, variable = ws.candidates.variable, states = ws.state
    # A few free columns are not worth skipping, since the whole list can be rated by vectors.
    if ws.candidates.whole and 4 * ws.factor.k < size and not ws.factor.explicit:
        for slot in range(size):
            chosen[slot] = slot
        count = size
    for slot in range(size - count):
        state = states[variable[slot]]
        chosen[count] = slot
        count += (state != FREE) & (state != FIXED)
    predict_gradient(ws, count, chosen, ws.values)
    return count


cdef void draw_shortlist(Workspace* ws, Index count) noexcept nogil:
    cdef Index t
    cdef Doubles merit = ws.second_scratch
    if count < 8 * SHORTLIST:
        return
    for t in range(count):
        merit[t] = dual_infeasibility(ws, ws.candidates.variable[ws.chosen[t]], ws.values[t])
    ws.shortlisted = select_best(count, merit, SHORTLIST, ws.scratch, ws.shortlist)
    for t in range(ws.shortlisted):
        ws.shortlist[t] = ws.chosen[ws.shortlist[t]]


cdef Index price_shortlist(Workspace* ws) noexcept nogil:
    cdef Index t, count = 0
    for t in range(ws.shortlisted):
        ws.chosen[count] = ws.shortlist[t]
        count += ws.state[ws.candidates.variable[ws.shortlist[t]]] != FREE
    predict_gradient(ws, count, ws.chosen, ws.values)
    return count


cdef double pricing_noise(Workspace* ws) noexcept nogil:
    if ws.factor.explicit:
        return DOT_RTOL * ws.misfit
    cdef double moved = norm(ws.candidates.size, ws.candidates.delta)
    return DOT_RTOL * ws.misfit + product_rtol(ws.matrix) * moved
