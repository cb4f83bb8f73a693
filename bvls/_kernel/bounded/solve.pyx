"""The steps around the active-set loop."""

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from tolerances cimport EPSILON, KKT_RTOL, SQUARE_MIN, SUM_RTOL, VAST_DOUBT_RTOL, WARM_RTOL

from ..base.arena cimport reach
from ..base.bits cimport pick, power_of_two
from ..base.control cimport (
    INTERRUPTED, ITERATION_LIMIT, NOT_FINITE, OPTIMAL, OUT_OF_RANGE, PROCEED, STALLED,
)
from ..base.oversize cimport Score, fits_better, is_vast, may_owe_size_to_start
from ..linalg.blas cimport copy, dot, norm, rescale, zero
from ..linalg.scaled_matrix cimport subtract_precisely, subtract_product
from .active_set cimport minimize, place_start
from .candidates cimport list_all_columns
from .gradient cimport measure_afresh
from .kkt cimport kuhn_tucker_test, optimality
from .major_iteration cimport NO_BLOCKS, REFACTOR_BLOCKS, UPDATE_BLOCKS, BlockMode
from .matrix_data cimport (
    MatrixData, apply_weights, ensure_gram, equilibrate, gram_is_cheaper, suits_rough_candidates,
)
from .projected_gradient cimport Spectrum, take_gradient_steps
from .workspace cimport commit, discard_factor, state_at


cdef void start_cold(Workspace* ws) noexcept nogil:
    zero(ws.n, ws.solution)
    ws.cold, ws.factored, ws.blocks_fail = True, False, False


cdef void start_from(Workspace* ws, const double* x) noexcept nogil:
    cdef Index j
    for j in range(ws.n):
        ws.solution[j] = x[j]
    ws.cold, ws.factored, ws.blocks_fail, ws.cold_ratio = False, False, False, 0


cdef void mark_warm(Workspace* ws, double data_size) noexcept nogil:
    if ws.cold:
        ws.cold, ws.cold_ratio = False, ws.size / data_size
    elif ws.n_iter:
        ws.cold_ratio = 0


cdef bint load_data(Workspace* ws, Input* given) noexcept nogil:
    cdef Index i, m = ws.matrix.A.m
    cdef double square, largest = 0
    apply_weights(ws.matrix, given.b, given.b_stride, ws.b)
    square = dot(m, ws.b, ws.b)
    if SQUARE_MIN < square < 1 / SQUARE_MIN:
        ws.unit = power_of_two(sqrt(square))
        rescale(m, 1 / ws.unit, ws.b)
        ws.b_norm = sqrt(square) / ws.unit
        return True
    for i in range(m):
        largest = max(largest, fabs(ws.b[i]))
    ws.unit = power_of_two(largest)
    rescale(m, 1 / ws.unit, ws.b)
    ws.b_norm = sqrt(dot(m, ws.b, ws.b))
    return isfinite(ws.b_norm)


cdef double load_bounds(Workspace* ws, Input* given) noexcept nogil:
    """Scale the bounds. Returns the largest size that they force on any variable."""
    cdef MatrixData* d = ws.matrix
    cdef Index j
    cdef double forced = 0, unit, inverse
    for j in range(ws.n):
        if d.inverse_norm[j]:
            forced = max(forced, max(given.lb[j], -given.ub[j]) * d.unit[j])
    if forced > ws.b_norm * ws.unit:
        unit = power_of_two(forced)
        if ws.b_norm:
            rescale(d.A.m, ws.unit / unit, ws.b)
            ws.b_norm *= ws.unit / unit
        ws.unit = unit
    inverse = 1 / ws.unit
    for j in range(ws.n):
        # A zero column has no scale. It sits out, and `write_output` gives it its value.
        ws.lower[j] = given.lb[j] * d.unit[j] * inverse if d.inverse_norm[j] else 0
        ws.upper[j] = given.ub[j] * d.unit[j] * inverse if d.inverse_norm[j] else 0
    return forced * inverse


cdef BlockMode make_guess(Workspace* ws, bint may_refactor) noexcept nogil:
    """Choose how to approach the active set, and take the steps that come before the loop."""
    cdef MatrixData* d = ws.matrix
    cdef bint guessed, is_rough
    cdef Index count
    cdef Spectrum seen
    if ws.factor.explicit:
        return NO_BLOCKS
    if not d.has_gram:
        if ws.candidates.own_columns == d.scratch:
            d.compressed = False  # the candidates are about to use its memory
        guessed = ws.cold and take_gradient_steps(ws, &seen)
        if ws.cold and not guessed and 4 * ws.n > 5 * d.A.m:
            return NO_BLOCKS
        count = ws.factor.k + ws.factor.k // 16
        is_rough = guessed and suits_rough_candidates(d, count, seen.low)
        if ws.cold and (not guessed or gram_is_cheaper(d, 3 * count // 4 if is_rough else count)):
            ensure_gram(d, &ws.control)
            discard_factor(ws)
        d.is_rough = is_rough and not d.has_gram
    if ws.blocks_fail or ws.is_subproblem:  # the primal method counts on descent at every step
        return NO_BLOCKS
    return REFACTOR_BLOCKS if may_refactor else UPDATE_BLOCKS


cdef double misfit_of(Workspace* ws, Doubles x, bint precisely) noexcept nogil:
    """On the caller's own A, and not its compression."""
    cdef MatrixData* d = ws.matrix
    copy(d.A.m, ws.b, ws.row_scratch)
    if precisely:
        subtract_precisely(&d.A, x, ws.row_scratch, ws.scratch)
    else:
        subtract_product(&d.A, x, ws.row_scratch, ws.scratch)
    return norm(d.A.m, ws.row_scratch)


cdef Outcome keep_the_better(Workspace* ws, Outcome outcome, double data_size) noexcept nogil:
    """End at the last point or the first, with its true misfit.

    The loop only descends, so an optimum needs no such care unless one of the two is vast.
    """
    cdef Index j
    cdef Score first = Score(0, ws.b_norm + norm(ws.n, ws.first))
    cdef bint vast
    if outcome != OPTIMAL:
        commit(ws)
        measure_afresh(ws)
    vast = is_vast(max(ws.size, first.size), data_size) and not ws.is_subproblem
    if vast:
        ws.misfit = misfit_of(ws, ws.x, True)
    elif outcome == OPTIMAL:
        return outcome
    first.misfit = misfit_of(ws, ws.first, vast)
    if ws.misfit <= first.misfit:
        return outcome
    if outcome == OPTIMAL and not fits_better(first, Score(ws.misfit, ws.size), data_size):
        return outcome
    ws.x, ws.first, ws.factored = ws.first, ws.x, False
    for j in range(ws.n):
        ws.state[j] = state_at(ws, j, ws.x[j])
    measure_afresh(ws)
    if outcome == OPTIMAL:
        outcome = kuhn_tucker_test(ws)
    ws.misfit = first.misfit  # last, since the test measures it again in working precision
    return outcome


cdef bint write_output(Workspace* ws, Input* given, Output* out) noexcept nogil:
    """Undo the scaling. False if some of x is too large or too small for a double."""
    cdef MatrixData* d = ws.matrix
    cdef Index j, active
    cdef double x, lb, ub, w, inverse = 1 / ws.unit, allowed = SUM_RTOL * ws.size
    cdef bint low, high, in_range = True
    for j in range(ws.n):
        x, lb, ub, w = ws.x[j] * ws.unit * d.A.scale[j], given.lb[j], given.ub[j], ws.neg_gradient[j]
        low, high = ws.x[j] == ws.lower[j], ws.x[j] == ws.upper[j]
        if not fabs(x * d.unit[j] * inverse - ws.x[j]) <= allowed:
            x, in_range = 0, in_range and (low or high)
        x = min(max(pick(low != high, pick(low, lb, ub), x), lb), ub)
        ws.solution[j] = out.x[j] = x
        active = active_side(x, lb, ub, w)
        if out.active:
            out.active[j] = active
        if out.multipliers:
            out.multipliers[j] = pick(active * w > 0, w * ws.unit * d.unit[j], 0)
    out.misfit, out.optimality = ws.misfit * ws.unit, optimality(ws)
    return in_range and isfinite(out.misfit)


cdef Outcome solve_from_start(
    Workspace* ws, Input* given, Output* out, double forced, bint have_gradient
) noexcept nogil:
    """`have_gradient` says that the gradient at zero is in place."""
    cdef bint may_refactor = given.may_refactor or not ws.factored
    cdef Outcome outcome = OUT_OF_RANGE
    ws.path_length, ws.measured = INFINITY, False
    place_start(ws, ws.b_norm + forced)
    if have_gradient and ws.cold and forced == 0:
        copy(ws.A.m, ws.b, ws.r)
        ws.path_length, ws.measured = 0, True
    if isfinite(forced):
        outcome = minimize(ws, make_guess(ws, may_refactor))
    if outcome == INTERRUPTED:
        ws.factored = False
        return outcome
    outcome = keep_the_better(ws, outcome, ws.b_norm + forced)
    mark_warm(ws, ws.b_norm + forced)
    if not write_output(ws, given, out):
        ws.factored = False
        return OUT_OF_RANGE
    return outcome


cdef bint needs_cold_solve(Workspace* ws, double data_size) noexcept nogil:
    # Exact fits are many, so that one of a cold solution's size may still be needlessly large.
    cdef double expected = ws.cold_ratio * data_size if ws.misfit > KKT_RTOL * ws.size else 0
    cdef bint like_cold = 0.5 * expected <= ws.size <= 2 * expected
    like_cold &= EPSILON * ws.size <= VAST_DOUBT_RTOL * data_size  # or its rounding shows in the misfit
    return may_owe_size_to_start(ws.size, data_size, WARM_RTOL * ws.misfit) and not like_cold


cdef Outcome try_cold(
    Workspace* ws, Input* given, Output* out, double forced, Outcome warm
) noexcept nogil:
    """Solve again from nothing, and report that in place of the warm solution if it does as well."""
    cdef Output trial = Output(reach(ws.scratch, ws.n), NULL, NULL, NULL, 0, 0)
    cdef Score before = Score(ws.misfit, ws.size), after
    cdef Outcome outcome
    start_cold(ws)
    outcome = solve_from_start(ws, given, &trial, forced, False)
    after = Score(ws.misfit, ws.size)
    if (
        outcome == OPTIMAL and not fits_better(before, after, ws.b_norm + forced)
        or outcome in (STALLED, ITERATION_LIMIT) and fits_better(after, before, ws.b_norm + forced)
    ):
        write_output(ws, given, out)
        return outcome
    start_from(ws, out.x)
    return INTERRUPTED if outcome == INTERRUPTED else warm


cdef Outcome solve_bounded(Workspace* ws, Input* given, Output* out) noexcept nogil:
    cdef Outcome outcome = PROCEED
    cdef bint was_cold = ws.cold, is_new = not ws.matrix.equilibrated
    cdef double forced
    ws.n_iter = ws.n_refactor = 0
    ws.control.stopped = False
    if not load_data(ws, given):
        return NOT_FINITE
    if is_new:  # the same pass over A measures the gradient at zero too
        ws.factored = False
        outcome = equilibrate(ws.matrix, ws.b, ws.neg_gradient, &ws.control)
        if outcome != PROCEED:
            return outcome
    elif ws.factored and not ws.factor.explicit and not ws.candidates.whole:
        # A second solve suggests many, and with A'A each takes a single pass over A.
        ensure_gram(ws.matrix, &ws.control)
        if ws.matrix.has_gram:
            list_all_columns(&ws.candidates, ws.matrix.gram, NULL, 0)
    forced = load_bounds(ws, given)
    outcome = solve_from_start(ws, given, out, forced, is_new)
    if was_cold or ws.is_subproblem:
        return outcome
    if outcome == STALLED or outcome == OPTIMAL and needs_cold_solve(ws, ws.b_norm + forced):
        return try_cold(ws, given, out, forced, outcome)
    return outcome
