"""The twelve steps of Stark and Parker. The design note gives their symbols, and our departures."""

from libc.math cimport fabs
from tolerances cimport SUM_RTOL

from ..base.arena cimport Index
from ..base.bits cimport pick
from ..base.control cimport (
    CONVERGED, ILL_CONDITIONED, INTERRUPTED, ITERATION_LIMIT, PROCEED, REMEASURE, STALLED, interrupted,
)
from ..base.oversize cimport is_oversized_start, is_vast
from ..linalg.blas cimport copy, norm, zero
from ..linalg.scaled_matrix cimport subtract_product
from ..linalg.updated_qr cimport (
    UpdatedQR, accept_column, delete_column, is_ill_conditioned, solve_triangular, staged_pivot,
)
from .factorization cimport refactor, refactor_is_due, set_target, stage_explicit, stage_implicit
from .gradient cimport compute_gradient
from .kkt cimport kuhn_tucker_test
from .major_iteration cimport (
    MajorIteration, begin_major_iteration, end_major_iteration, reset_major_iterations,
    strengthen_factor,
)
from .pricing cimport (
    draw_shortlist, dual_infeasibility, find_steepest, price_candidates, price_shortlist, pricing_noise,
)
from .sweeping cimport step_by_sweeping, sweeping_is_due
from .workspace cimport (
    FIXED, FREE, LOWER, SUPERBASIC, UPPER, bind_variable, classify, discard_factor, lacks_room,
    move_free_variables, projected_origin, state_at,
)

# The minor iterations end when the largest dual infeasibility among the candidates has fallen to this
# fraction, since other columns then deserve a look; or the residual to this fraction, since it needs
# projecting again.
cdef double STALE_CANDIDATES = 0.05
cdef double STALE_RESIDUAL = 1e-4
cdef double STALE_SHORTLIST = 0.2  # likewise, before all the candidates are priced again


cdef void place_start(Workspace* ws, double data_size) noexcept nogil:
    """Step 1. Make `solution` feasible, which is zero if cold. Keep its free set and any factor."""
    cdef UpdatedQR* f = &ws.factor
    cdef Index j, p, state
    cdef double x, inverse = 1 / ws.unit
    for j in range(ws.n):
        x, state = ws.solution[j] * ws.matrix.unit[j] * inverse, ws.state[j]
        if ws.factored and not ws.is_subproblem:  # the bounds may have moved
            x = pick(state == SUPERBASIC, 0, x)
            x = pick(state == LOWER, ws.lower[j], pick(state == UPPER, ws.upper[j], x))
        ws.x[j] = min(max(x, ws.lower[j]), ws.upper[j])
    drop_oversized_start(ws, data_size)
    copy(ws.n, ws.x, ws.first)
    for j in range(ws.n):
        if ws.state[j] != FREE or ws.lower[j] == ws.upper[j]:
            ws.state[j] = state_at(ws, j, ws.x[j])
        ws.refused[j] = -1
    if not ws.factored:
        discard_factor(ws)
        classify(ws)
        return
    if f.explicit:
        set_target(ws)
    zero(f.k, f.y)
    for p in range(f.k - 1, -1, -1):
        if ws.state[f.variable[p]] == FIXED:
            delete_column(f, p)


cdef Outcome minimize(Workspace* ws, BlockMode blocks) noexcept nogil:
    """Steps 2 to 12. Each turn is a major iteration, with one pass over A."""
    cdef MajorIteration major
    cdef Outcome outcome = PROCEED
    reset_major_iterations(ws, &major, blocks)
    ws.may_sweep, ws.time_lost = ws.tableau.n and not (ws.is_subproblem or ws.refactor_every), 0
    while outcome == PROCEED or outcome == REMEASURE:
        if lacks_room(ws, ws.factor.k, ws.factor.explicit):
            return INTERRUPTED
        compute_gradient(ws)                               # step 2, for every variable
        outcome = begin_major_iteration(ws, &major)        # step 3, which may end it
        if outcome == PROCEED:
            outcome = minor_iterations(ws, &major)         # steps 2 to 11, among the candidates
            outcome = end_major_iteration(ws, &major, outcome)
        if ws.control.stopped:
            return INTERRUPTED
        if outcome == CONVERGED:
            outcome = kuhn_tucker_test(ws)                 # step 3 again, as the test for success
        if outcome == STALLED or outcome == ILL_CONDITIONED:
            outcome = strengthen_factor(ws, &major)
    return outcome                                         # step 12


cdef Outcome minor_iterations(Workspace* ws, MajorIteration* major) noexcept nogil:
    cdef Outcome outcome = solve_free_set(ws, False)       # steps 6 to 11, for those already free
    cdef UpdatedQR* f = &ws.factor
    cdef Index _, t, size = ws.candidates.size, swaps = ws.swaps
    cdef double w = 0, least = 0 if size == ws.n else STALE_CANDIDATES * major.infeasibility
    cdef double stale = stale_residual(ws) if f.explicit else 0
    ws.shortlisted = 0
    for _ in range(2 * size + 16):
        if outcome != PROCEED or not major.may_free or f.k == f.capacity:
            break
        t = price(ws, least, &w)                           # steps 2 and 4
        if t < 0:                                          # step 3, for the candidates alone
            break
        if ws.n_iter >= ws.max_iter:
            return ITERATION_LIMIT
        if sweeping_is_due(ws):
            step_by_sweeping(ws)
            return REMEASURE
        if interrupted(&ws.control, <double>size * (4 * f.m if f.explicit else 2 * f.k + 8)):
            return INTERRUPTED
        outcome = free_variable(ws, t, w)                  # step 5
        if ws.state[t] == FREE:
            outcome = solve_free_set(ws, True)             # steps 6 to 11
        # A swap of dependent columns need not gain, so each must face the ban on cycles.
        if ws.swaps != swaps or f.explicit and norm(f.m, f.r_perp) < stale:
            break
    return outcome


cdef Outcome solve_free_set(Workspace* ws, bint have_step) noexcept nogil:
    """Lawson and Hanson's Loop B. `have_step` says that the first step 6 has been done."""
    cdef UpdatedQR* f = &ws.factor
    cdef Index q
    cdef double alpha, length
    cdef Outcome outcome
    while True:
        if refactor_is_due(ws):
            outcome, have_step = refactor(ws), False
            if outcome != PROCEED:
                return outcome
        if not have_step:
            solve_triangular(f)                            # step 6: `f.step` is z - x
        length = norm(f.k, f.step)
        if is_ill_conditioned(f, length):
            return ILL_CONDITIONED
        alpha = find_blocking_variable(ws, &q)             # steps 8 and 9
        move_free_variables(ws, alpha, length)             # step 10
        if q < 0:                                          # step 7: z is within the bounds
            return PROCEED
        bind_variable(ws, f.variable[q], UPPER if f.step[q] > 0 else LOWER)  # step 11
        delete_column(f, q)
        have_step = False
        if interrupted(&ws.control, 4.0 * f.k * (f.m if f.explicit else f.k)):
            return INTERRUPTED


cdef void drop_oversized_start(Workspace* ws, double data_size) noexcept nogil:
    """Reset its vast entries alone. They would set the scale of the rounding."""
    cdef Index j
    cdef double largest = 0
    for j in range(ws.n):
        largest = max(largest, fabs(ws.x[j]))
    if ws.is_subproblem or not is_vast(largest, data_size):
        return
    copy(ws.matrix.A.m, ws.b, ws.r)
    subtract_product(&ws.matrix.A, ws.x, ws.r, ws.scratch)
    for j in range(ws.n if is_oversized_start(largest, data_size, norm(ws.matrix.A.m, ws.r)) else 0):
        if is_vast(fabs(ws.x[j]), data_size):
            ws.x[j] = projected_origin(ws, j)


cdef Index price(Workspace* ws, double least, double* w) noexcept nogil:
    """Steps 2 and 4: on the shortlist while that is fresh, and then on all the candidates."""
    cdef Index count, j = -1
    if ws.shortlisted:
        j = choose_variable(ws, price_shortlist(ws), ws.stale, w)
    if j < 0:
        count, ws.shortlisted = price_candidates(ws), 0
        j = choose_variable(ws, count, least, w)
        if j >= 0:
            draw_shortlist(ws, count)
            ws.stale = max(least, STALE_SHORTLIST * dual_infeasibility(ws, j, w[0]))
    return j


cdef Index choose_variable(Workspace* ws, Index count, double least, double* w) noexcept nogil:
    """Step 4, among those just priced; or -1. Neither a refused one nor the last bound may be it."""
    cdef Index i, j, best = -1
    cdef double value, largest = max(pricing_noise(ws), least)
    if count == ws.n and ws.candidates.whole:  # so they are all in order
        j = find_steepest(ws, ws.values, ws.last_bound)
        w[0] = ws.values[max(j, 0)]
        return j if j >= 0 and dual_infeasibility(ws, j, w[0]) > largest else -1
    for i in range(count):
        j = ws.candidates.variable[ws.chosen[i]]
        value = dual_infeasibility(ws, j, ws.values[i])
        if value > largest and ws.refused[j] != ws.changes and j != ws.last_bound:
            best, largest, w[0] = j, value, ws.values[i]
    return best


cdef Outcome free_variable(Workspace* ws, Index t, double w) noexcept nogil:
    """Step 5, which leaves the next step 6 done too. A refused variable stays as it was."""
    cdef UpdatedQR* f = &ws.factor
    cdef Index p
    cdef double coefficient
    if lacks_room(ws, f.k + 1, f.explicit):
        return INTERRUPTED
    if not f.explicit and not stage_implicit(ws, t):
        return ILL_CONDITIONED
    coefficient = stage_explicit(ws, t, w) if f.explicit else w / staged_pivot(f)
    if coefficient == 0:
        ws.refused[t] = ws.changes
        ws.refusals += 1
        return PROCEED
    for p in range(f.k + 1):
        f.step[p] *= coefficient
    accept_column(f, t, coefficient)
    ws.state[t], ws.last_bound = FREE, -1
    ws.changes += 1
    ws.n_iter += 1
    return PROCEED


cdef double find_blocking_variable(Workspace* ws, Index* q) noexcept nogil:
    """Steps 8 and 9. Returns alpha. `q` is a position in the factor, or -1 if no bound is met."""
    cdef UpdatedQR* f = &ws.factor
    cdef Index p, j
    cdef double alpha = 1, step, delta, above, below, distance
    q[0] = -1
    for p in range(f.k):
        j, step = f.variable[p], f.step[p]
        delta = ws.candidates.delta[ws.candidates.slot[j]]
        above, below = (ws.upper[j] - ws.x[j]) - delta, (ws.lower[j] - ws.x[j]) - delta
        if (alpha * step > above) | (alpha * step < below):  # one branch, which is seldom taken
            distance = max(above if step > 0 else -below, 0.0)
            if distance < alpha * fabs(step):
                alpha, q[0] = distance / fabs(step), p
    return alpha


cdef double stale_residual(Workspace* ws) noexcept nogil:
    cdef double least = STALE_RESIDUAL * norm(ws.factor.m, ws.factor.r_perp)
    cdef double exact = SUM_RTOL * ws.size
    return max(least, exact - ws.b_perp_norm) if ws.misfit > exact else least
