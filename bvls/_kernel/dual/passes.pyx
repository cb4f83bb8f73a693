"""The working set that a pass starts from, and what is made of its step."""

from libc.math cimport INFINITY, fabs, isfinite
from tolerances cimport (
    CANCELLED_RTOL, DRIVER_RTOL, EPSILON, KKT_RTOL, PIVOT_RTOL, ROW_RTOL, SOLVE_RTOL, START_MAX_COND,
    SUM_RTOL,
)

from ..base.arena cimport Doubles, Index
from ..base.control cimport CONVERGED, INTERRUPTED, PROCEED, STALLED
from ..bounded.kkt cimport stationary_rtol
from ..linalg.blas cimport dot, largest, zero
from ..linalg.updated_qr cimport delete_column, estimate_condition
from ..rows.limits cimport Limits, clamp_all, clamped, is_equality, limit_on
from ..rows.point cimport Point, clear_proof, measure
from .active_set cimport find_step
from .metric cimport choose_damping, is_heavy, lower_damping, survey
from .perturbation cimport raise_level, renew_scales, restore_rows, widen_rows
from .pricing cimport describe_rows, terms_of
from .working_set cimport BLOCK, add_block, reset_factor

# The damping is lowered if a pass does not cut its pull to this part.
cdef double SLOW_FALL = 0.1

cdef enum:
    UPDATES_PER_VARIABLE = 200  # before J is built afresh, unless the caller says otherwise


cdef void add_all(Dual* s, Workspace* ws, bint equalities) noexcept nogil:
    """Add to the factor the equalities, or the inequalities, that have a `side`."""
    cdef Index v, count = 0
    cdef double least = PIVOT_RTOL / max(s.metric.condition, 1.0)
    for v in range(ws.n + s.point.limits.p):
        if s.side[v] and is_equality(&s.point.limits, v) == equalities and not ws.control.stopped:
            s.block[count] = v
            count += 1
            if count == BLOCK:
                add_block(s, count, least, &ws.control)
                count = 0
    if count:
        add_block(s, count, least, &ws.control)


cdef void refactor(Dual* s, Workspace* ws) noexcept nogil:
    """Build the factor afresh for the limits that have a `side`, as far as they are independent."""
    reset_factor(s)
    add_all(s, ws, True)
    add_all(s, ws, False)
    s.factor.age, s.pull = 0, INFINITY
    ws.n_refactor += 1


cdef void choose_equalities(Dual* s) noexcept nogil:
    cdef Limits* limits = &s.point.limits
    cdef Index v
    for v in range(limits.n + limits.p):
        s.side[v] = is_equality(limits, v)


cdef void choose_limits_met(Dual* s) noexcept nogil:
    cdef Limits* limits = &s.point.limits
    cdef Doubles actual = s.point.actual
    cdef Index v
    cdef double near
    for v in range(limits.n + limits.p):
        near = ROW_RTOL * terms_of(&s.pricing, limits, v, actual)
        if fabs(actual[v] - limits.upper[v]) <= near:
            s.side[v] = 1
        elif fabs(actual[v] - limits.lower[v]) <= near:
            s.side[v] = -1


cdef void start_working_set(Dual* s, Workspace* ws) noexcept nogil:
    """The equalities, and the limits that a start is at.

    If those are neighbours on a fine grid, they may be nearly dependent with no small pivot to show it.
    The step onto them would then be vast, and they are better found afresh.
    """
    choose_equalities(s)
    if not ws.cold:
        choose_limits_met(s)
        refactor(s, ws)
        if estimate_condition(&s.factor) <= START_MAX_COND:
            return
        choose_equalities(s)
    refactor(s, ws)


cdef void begin_dual(Dual* s, Workspace* ws, bint warm) noexcept nogil:
    cdef Index i, v
    if warm:
        for i in range(s.factor.k - 1, -1, -1):
            v = s.factor.variable[i]
            if not isfinite(limit_on(&s.point.limits, v, s.side[v])):  # a bound has been taken away
                s.side[v] = 0
                delete_column(&s.factor, i)
        if s.factor.age >= (ws.refactor_every or UPDATES_PER_VARIABLE * (ws.n + 1)):
            refactor(s, ws)
    else:
        s.perturbation.level = 0
        survey(&s.metric, ws.matrix, s.factor.R, &ws.control)
        choose_damping(&s.metric, ws.matrix, False, s.factor.R, &ws.control)
        describe_rows(&s.pricing, &s.point.limits)
        start_working_set(s, ws)
    s.pull = INFINITY


cdef void begin_perturbed(Dual* s, Workspace* ws) noexcept nogil:
    cdef Index v
    raise_level(&s.perturbation, &s.point.limits)
    clear_proof(s.point)
    choose_damping(&s.metric, ws.matrix, True, s.factor.R, &ws.control)
    for v in range(ws.n + s.point.limits.p):
        s.side[v] = v < ws.n and is_equality(&s.point.limits, v)
    refactor(s, ws)


cdef double finest_limit(Limits* limits) noexcept nogil:
    cdef Index v
    cdef double finest = INFINITY
    for v in range(limits.n + limits.p):
        finest = min(finest, fabs(limits.lower[v]) or INFINITY, fabs(limits.upper[v]) or INFINITY)
    return finest


cdef void disinherit(Point* point, double vanished) noexcept nogil:
    """What was inherited from a value that has since vanished excuses no miss of a limit's size."""
    cdef Index v
    cdef double finest = finest_limit(&point.limits)
    for v in range(point.limits.n + point.limits.p if vanished > finest else 0):
        point.inherited[v] = min(point.inherited[v], finest)


cdef void take_step(Dual* s) noexcept nogil:
    """Bounds hold exactly, and what is only the rounding of the step, or of a sign, becomes zero."""
    cdef Point* point = s.point
    cdef Limits* limits = &point.limits
    cdef Index i, v
    cdef double x, before, vanished = 0, inherited = 0, noise = DRIVER_RTOL * s.excursion
    if s.excursion <= CANCELLED_RTOL * point.score.size:
        # This pass only refines, so no other would resolve more. That matters where x dies away, as a
        # spline does that is held at zero. It is excused there, but never on the scale of a limit.
        noise = min(CANCELLED_RTOL * s.excursion, EPSILON * point.score.size)
        inherited = min(noise / DRIVER_RTOL, finest_limit(limits))
    cdef double extent = largest(limits.n, point.value)
    for v in range(limits.n):
        before, x = fabs(point.value[v]), point.value[v] + s.step[v]
        x = 0 if fabs(x) <= max(noise, CANCELLED_RTOL * before) else x
        point.value[v] = limit_on(limits, v, s.side[v]) if s.side[v] else clamped(limits, v, x)
        if fabs(point.value[v]) < CANCELLED_RTOL * before:
            vanished = max(vanished, before)
        point.inherited[v] = max(point.inherited[v], inherited)
        s.step[v] *= limits.seen[v]  # the others cannot change the fit, so their damping is harmless
    # At the apex of a cone x only shrinks by a factor, until it is lost in the rounding of the data.
    x = 2 * largest(limits.n, point.value)
    if x < min(extent, KKT_RTOL * point.data_size) and x < finest_limit(limits):
        zero(limits.n, point.value)
        clamp_all(limits, point.value)
    if vanished:
        disinherit(point, vanished)
    for i in range(s.factor.k):
        v = s.factor.variable[i]
        if s.side[v] * point.multiplier[v] < 0 and not is_equality(limits, v) or not limits.seen[v]:
            point.multiplier[v] = 0


cdef Outcome review_step(Dual* s, Workspace* ws) noexcept nogil:
    """Whether the model was true enough to A, over the step just taken, for its optimum to be A's."""
    cdef Point* point = s.point
    cdef double misfit = point.score.misfit, size = point.score.size, last_pull = s.pull
    cdef double error
    if misfit <= SUM_RTOL * size:  # an exact fit needs no forces
        zero(ws.n + point.limits.p, point.multiplier)
        return CONVERGED
    s.pull = s.metric.damping * s.metric.damping * largest(ws.n, s.step)
    if s.pull <= stationary_rtol(ws.matrix.A.m) * misfit:
        error = EPSILON * s.excursion * (s.metric.condition if s.metric.is_squared else 1)  # in A x
        return CONVERGED if error <= SOLVE_RTOL * size else PROCEED
    if s.pull > SLOW_FALL * last_pull or is_heavy(&s.metric):
        if not lower_damping(&s.metric, ws.matrix, s.factor.R, &ws.control):
            return STALLED
        refactor(s, ws)
    return PROCEED


cdef Outcome step_and_review(Dual* s, Workspace* ws) noexcept nogil:
    cdef Point* point = s.point
    cdef Outcome outcome
    zero(ws.n + point.limits.p, point.inherited)
    outcome = find_step(s, ws)
    if outcome == INTERRUPTED:
        return outcome
    if outcome == STALLED or not isfinite(dot(ws.n, s.step, s.pricing.weight)):
        clear_proof(point)
        return STALLED
    take_step(s)
    measure(point, ws)
    return review_step(s, ws) if outcome == CONVERGED else outcome


cdef Outcome take_dual_pass(Dual* s, Workspace* ws) noexcept nogil:
    widen_rows(&s.perturbation, &s.point.limits)
    cdef Outcome outcome = step_and_review(s, ws)
    restore_rows(&s.perturbation, &s.point.limits)
    if outcome in (CONVERGED, PROCEED):
        renew_scales(&s.perturbation, s.point)
    return outcome
