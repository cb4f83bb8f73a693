"""Exchanges of many variables at once."""

from ..base.arena cimport Index
from ..base.control cimport PROCEED, interrupted
from ..linalg.blas cimport norm, zero
from ..linalg.updated_qr cimport (
    UpdatedQR, accept_column, delete_column, is_ill_conditioned, solve_triangular,
)
from .candidates cimport Candidates
from .factorization cimport project_gradient, refactor_implicit, stage_implicit
from .pricing cimport dual_infeasibility, predict_gradient, price_candidates, pricing_noise
from .workspace cimport FREE, LOWER, UPPER, bind_variable, classify, lacks_room, move_free_variables

cdef enum:
    PATIENCE = 3             # steps allowed that do not find a tenth fewer violations than the best
    UPDATES_PER_COLUMN = 16  # refactoring k columns costs about as much as k / 16 updates

cdef double FAR_WORSE = 2  # times the misfit


cdef bint take_whole_step(Workspace* ws) noexcept nogil:
    """Take the whole step, whatever the bounds. False if R is too ill conditioned."""
    cdef double length
    solve_triangular(&ws.factor)
    length = norm(ws.factor.k, ws.factor.step)
    if is_ill_conditioned(&ws.factor, length):
        return False
    move_free_variables(ws, 1, length)
    return True


cdef Index list_infeasible(Workspace* ws) noexcept nogil:
    """List in `ws.chosen` the variables that the gradient would free."""
    cdef Index t, j, entering = 0, count = price_candidates(ws)
    cdef double noise = pricing_noise(ws)
    for t in range(count):
        j = ws.candidates.variable[ws.chosen[t]]
        ws.chosen[entering] = j
        entering += dual_infeasibility(ws, j, ws.values[t]) > noise
    return entering


cdef Index bind_overshooters(Workspace* ws) noexcept nogil:
    cdef Index p, j, count = 0
    cdef double delta
    for p in range(ws.factor.k):
        j = ws.factor.variable[p]
        delta = ws.candidates.delta[ws.candidates.slot[j]]
        if delta < ws.lower[j] - ws.x[j] or delta > ws.upper[j] - ws.x[j]:
            bind_variable(ws, j, LOWER if delta < ws.lower[j] - ws.x[j] else UPPER)
            count += 1
    return count


cdef bint exchange_by_updates(Workspace* ws, Index entering) noexcept nogil:
    cdef UpdatedQR* f = &ws.factor
    cdef Index p, t
    for p in range(f.k - 1, -1, -1):
        if ws.state[f.variable[p]] != FREE:
            delete_column(f, p)
            if interrupted(&ws.control, <double>f.k * f.k):
                return False
    for t in range(entering):
        if interrupted(&ws.control, <double>f.k * f.k):
            return False
        if stage_implicit(ws, ws.chosen[t]):
            accept_column(f, ws.chosen[t], 0)
            ws.state[ws.chosen[t]] = FREE
    return True


cdef bint exchange_by_refactoring(Workspace* ws, Index entering) noexcept nogil:
    cdef UpdatedQR* f = &ws.factor
    cdef Index t, slot, j
    for t in range(entering):
        ws.state[ws.chosen[t]] = FREE
    f.k = 0
    for slot in range(ws.candidates.size):
        j = ws.candidates.variable[slot]
        if ws.state[j] == FREE:
            f.variable[f.k] = j
            f.k += 1
    return refactor_implicit(ws) == PROCEED


cdef bint is_far_worse(Workspace* ws) noexcept nogil:
    """Than the base point. Single steps would then take long to get back to where the guess began."""
    cdef Candidates* c = &ws.candidates
    cdef Index slot
    cdef double gain = 0
    for slot in range(c.size):
        ws.chosen[slot] = slot
    predict_gradient(ws, c.size, ws.chosen, ws.values)
    for slot in range(c.size):
        gain += c.delta[slot] * (ws.neg_gradient[c.variable[slot]] + ws.values[slot])
    return not -gain < (FAR_WORSE * FAR_WORSE - 1) * ws.misfit * ws.misfit


cdef bint abandon(Workspace* ws) noexcept nogil:
    """Go back to the base point and its free set, which is left without a factor unless it is empty."""
    zero(ws.candidates.size, ws.candidates.delta)
    classify(ws)
    ws.blocks_fail = True
    ws.last_bound = -1
    return False


cdef bint pivot_blocks(Workspace* ws, bint may_refactor) noexcept nogil:
    cdef UpdatedQR* f = &ws.factor
    cdef Index entering, bound, violations, fewest = 2 * ws.n, patience = PATIENCE
    cdef bint last, exchanged
    if not take_whole_step(ws):
        return False  # nothing has changed, and the loop will find the same fault
    while True:
        entering = list_infeasible(ws)
        bound = bind_overshooters(ws)
        violations = entering + bound
        if violations == 0:
            return True
        patience = PATIENCE if 10 * violations < 9 * fewest else patience - 1
        fewest = min(fewest, violations)
        last = patience == 0 or ws.n_iter >= ws.max_iter or f.k - bound + entering > f.capacity
        if last:
            entering = 0
        if lacks_room(ws, f.k - bound + entering, False):
            return abandon(ws)
        ws.changes += 1
        ws.n_iter += not last
        if may_refactor and UPDATES_PER_COLUMN * (entering + bound) > f.k:
            exchanged = exchange_by_refactoring(ws, entering)
        else:
            exchanged = exchange_by_updates(ws, entering)
        if not exchanged or last and is_far_worse(ws):
            return abandon(ws)
        project_gradient(ws)
        if last:
            ws.last_bound = -1
            return False
        if not take_whole_step(ws):
            return abandon(ws)
