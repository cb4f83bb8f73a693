"""The loop over the passes of a method, and the report."""

from libc.math cimport INFINITY, fabs, isfinite
from tolerances cimport EPSILON, SQUARE_MIN

from ..base.arena cimport Index
from ..base.control cimport (
    CONVERGED, ILL_CONDITIONED, INTERRUPTED, ITERATION_LIMIT, NOT_FINITE, OPTIMAL, OUT_OF_RANGE,
    PROCEED, STALLED,
)
from ..base.oversize cimport is_vast
from ..bounded.matrix_data cimport ensure_gram, equilibrate
from ..bounded.solve cimport (
    active_side, load_data, mark_warm, needs_cold_solve, solve_bounded, start_cold, start_from,
)
from ..dual.metric cimport survey
from ..dual.passes cimport begin_dual, begin_perturbed, take_dual_pass
from ..dual.perturbation cimport Perturbation, can_perturb
from ..dual.working_set cimport lay_out_dual
from ..linalg.blas cimport largest, multiply_entries, zero
from ..primal.active_set cimport lay_out_primal
from ..primal.passes cimport begin_primal, take_primal_pass
from ..rows.kkt cimport certify, optimality
from ..rows.limits cimport Limits, clamp_all, scale_limits, scale_rows
from ..rows.point cimport (
    clear_proof, is_worse_than_best, keep_if_best, lay_out_point, measure, reset_point, return_to_best,
)
from .choice cimport has_room_for_dual, may_suit_dual, suits_dual

cdef enum:
    PASSES = 40    # of one method
    PROPOSALS = 3  # of those, that the test may refuse

cdef double VANISHING = 1e-2  # a pass that leaves only this part of x is not counted among them


cdef void lay_out_constrained(Constrained* c, MatrixData* d, Room* room, Arena* arena) noexcept nogil:
    if c.rows.p:
        lay_out_point(&c.point, d.A.n, c.rows.p, arena)
        c.has_dual = has_room_for_dual(d.A.m, d.A.n, c.rows.p)
        if c.has_dual:
            lay_out_dual(&c.dual, &c.point, d.A.m, arena)
        lay_out_primal(&c.primal, &c.point, &c.rows, d, room, arena)


cdef void choose_method(Constrained* c, Workspace* ws, Input* given) noexcept nogil:
    cdef bint by_dual = c.has_dual and may_suit_dual(ws.n, c.rows.p, c.is_chain, given)
    if by_dual:
        ensure_gram(ws.matrix, &ws.control)
        survey(&c.dual.metric, ws.matrix, c.dual.factor.R, &ws.control)
        by_dual = suits_dual(ws.n, c.rows.p, c.dual.metric.smoothing, given)
    ws.factored &= c.is_warm and by_dual == c.by_dual
    c.by_dual = by_dual


cdef Outcome set_up(Constrained* c, Workspace* ws, Input* given) noexcept nogil:
    """Scale and factor what has changed."""
    cdef Outcome outcome
    if not load_data(ws, given):
        return NOT_FINITE
    if not ws.matrix.equilibrated:
        ws.factored = False
        outcome = equilibrate(ws.matrix, NULL, NULL, &ws.control)
        if outcome != PROCEED:
            return outcome
    choose_method(c, ws, given)
    scale_rows(&c.point.limits, ws.matrix, &c.rows)
    scale_limits(&c.point.limits, &c.rows, given.lb, given.ub)
    reset_point(&c.point, ws)
    return INTERRUPTED if ws.control.stopped else PROCEED


cdef void begin_method(Constrained* c, Workspace* ws, bint by_dual, bint warm) noexcept nogil:
    if by_dual:
        begin_dual(&c.dual, ws, warm)
    else:
        begin_primal(&c.primal, warm)


cdef void begin(Constrained* c, Workspace* ws) noexcept nogil:
    """From the last solution, or the start."""
    cdef Point* point = &c.point
    cdef Index v
    clear_proof(point)
    if c.by_dual or not ws.factored:
        zero(ws.n + c.rows.p, point.value)
        for v in range(ws.n):
            if fabs(ws.solution[v] * point.limits.unit[v]) < 1 / SQUARE_MIN:
                point.value[v] = ws.solution[v] * point.limits.unit[v]
        clamp_all(&point.limits, point.value)
        measure(point, ws)
        keep_if_best(point)
    begin_method(c, ws, c.by_dual, ws.factored)


cdef bint hands_over(Constrained* c, bint by_dual, Outcome outcome) noexcept nogil:
    """Whether the other method is to follow one that has ended short of a proof."""
    if by_dual:  # its point need not be feasible
        return c.by_dual or c.point.best_score.misfit == INFINITY
    return outcome == STALLED and c.has_dual and c.is_warm and not c.by_dual


cdef Outcome take_passes(
    Constrained* c, Workspace* ws, Input* given, bint by_dual, double* error
) noexcept nogil:
    """Of one method: until the point is proved optimal, with this `error`, or it can do no more."""
    cdef Point* point = &c.point
    cdef Index _, refused = 0
    cdef double before
    cdef Outcome outcome
    for _ in range(PASSES):
        if ws.control.stopped:
            return INTERRUPTED
        before = largest(ws.n, point.value)
        outcome = take_dual_pass(&c.dual, ws) if by_dual else take_primal_pass(&c.primal, ws, given)
        if outcome < 0:
            return outcome
        if outcome == CONVERGED:
            error[0] = optimality(point, ws)
            outcome = certify(point, error[0], refused or ws.n_iter >= ws.max_iter)
            if outcome == OPTIMAL:
                return outcome
            # At the apex of a cone, each pass takes away all of x but its own rounding.
            refused += not (refused and largest(ws.n, point.value) < VANISHING * before)
        keep_if_best(point)
        if outcome not in (PROCEED, ILL_CONDITIONED):
            return outcome
        if refused == PROPOSALS:
            break
    return STALLED


cdef Outcome take_turns(Constrained* c, Workspace* ws, Input* given, double* error) noexcept nogil:
    """The chosen method, then the other, and then the dual one with perturbed limits."""
    cdef Point* point = &c.point
    cdef Perturbation* perturbation = &c.dual.perturbation
    cdef bint by_dual = c.by_dual, perturbs = False
    cdef Index max_iter = ws.max_iter
    cdef Outcome outcome
    c.is_warm = True
    begin(c, ws)
    while True:
        outcome = take_passes(c, ws, given, by_dual, error)
        if by_dual and outcome == STALLED and can_perturb(perturbation, &point.limits):
            # Where the limits leave no room, the primal method may spend all that it is given.
            perturbs, ws.max_iter = True, max_iter - (max_iter - ws.n_iter) // 2
        if outcome == OPTIMAL or outcome < 0 or not hands_over(c, by_dual, outcome):
            break
        c.is_warm = c.by_dual and outcome == ITERATION_LIMIT  # a Solver's next solve goes on from there
        if point.best_score.misfit < INFINITY and is_vast(point.score.size, point.data_size):
            return_to_best(point, ws)
        clear_proof(point)
        by_dual = not by_dual
        begin_method(c, ws, by_dual, False)
    ws.max_iter = max_iter
    while perturbs and outcome > 0:
        if is_worse_than_best(point):
            return_to_best(point, ws)
        begin_perturbed(&c.dual, ws)
        outcome = take_passes(c, ws, given, True, error)
        c.is_warm = c.by_dual and outcome == ITERATION_LIMIT
        perturbs = outcome == STALLED and can_perturb(perturbation, &point.limits)
    # A solve that went on from perturbed limits must not leave them to the next.
    c.is_warm &= not (by_dual and outcome == OPTIMAL and perturbation.level)
    return outcome


cdef bint write_output(Point* point, Workspace* ws, Input* given, Output* out) noexcept nogil:
    """Undo the scaling. False if the solution is out of the range of a double."""
    cdef Limits* limits = &point.limits
    cdef Index v, n = ws.n
    cdef double x, value
    cdef bint in_range = True
    for v in range(n):
        value = point.value[v]
        x = value / limits.unit[v]
        if not fabs(x * limits.unit[v] - value) <= EPSILON * fabs(value) + SQUARE_MIN:
            x, in_range = 0, False
        if isfinite(value) and (value == limits.lower[v] or value == limits.upper[v]):
            x = given.lb[v] if value == limits.lower[v] else given.ub[v]
        ws.solution[v] = out.x[v] = min(max(x, given.lb[v]), given.ub[v])
        if out.active:
            out.active[v] = active_side(out.x[v], given.lb[v], given.ub[v], point.multiplier[v])
    if out.multipliers:
        multiply_entries(n, point.multiplier, limits.unit, out.multipliers)
    if out.constraint_multipliers:
        multiply_entries(limits.p, point.multiplier + n, limits.unit + n, out.constraint_multipliers)
    out.misfit = point.score.misfit
    return in_range and isfinite(out.misfit)


cdef Outcome solve_from_start(
    Constrained* c, Workspace* ws, Input* given, Output* out, Outcome earlier
) noexcept nogil:
    """Report an optimum, or else the best feasible point; but leave an `earlier` optimum to stand."""
    cdef Point* point = &c.point
    cdef double error = 0
    cdef Outcome outcome = take_turns(c, ws, given, &error)
    ws.factored = outcome >= 0 and outcome != STALLED
    if outcome < 0 or ws.control.stopped:
        ws.factored = False
        return INTERRUPTED if ws.control.stopped else outcome
    if outcome != OPTIMAL:
        if earlier == OPTIMAL:
            start_from(ws, out.x)
            return earlier
        if is_worse_than_best(point):
            return_to_best(point, ws)
            ws.factored &= c.by_dual  # a basis belongs to its point, but a working set does not
        error = optimality(point, ws)
    out.optimality = error
    if not write_output(point, ws, given, out):
        outcome, ws.factored = OUT_OF_RANGE, False
    ws.misfit, ws.size = point.score.misfit / ws.unit, point.score.size / ws.unit
    mark_warm(ws, ws.b_norm)
    return outcome


cdef Outcome solve_constrained(Constrained* c, Workspace* ws, Input* given, Output* out) noexcept nogil:
    cdef Outcome outcome
    cdef bint was_cold = ws.cold
    if not c.rows.p:
        return solve_bounded(ws, given, out)
    ws.n_iter = ws.n_refactor = 0
    ws.control.stopped = False
    outcome = set_up(c, ws, given)
    if outcome == PROCEED:
        outcome = solve_from_start(c, ws, given, out, PROCEED)
    cdef bint is_large = outcome in (OPTIMAL, STALLED) and needs_cold_solve(ws, ws.b_norm)
    if was_cold or not (is_large or outcome == OUT_OF_RANGE):
        return outcome
    keep_if_best(&c.point)  # as under bounds alone, x must not owe its size to the start
    start_cold(ws)
    return solve_from_start(c, ws, given, out, outcome)
