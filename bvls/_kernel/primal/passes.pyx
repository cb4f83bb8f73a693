"""The basis that a pass starts from, and the evidence that it leaves for the test."""

from libc.math cimport fabs
from tolerances cimport FACTOR_MAX_COND, KKT_RTOL

from ..base.arena cimport Doubles, Index
from ..base.control cimport CONVERGED, INTERRUPTED, NOT_FINITE, OUT_OF_RANGE, PROCEED, STALLED
from ..linalg.blas cimport axpy, copy, largest, zero
from ..rows.kkt cimport common_terms, worst_imbalance
from ..rows.limits cimport clamp_all, limit_on, scale_limits
from ..rows.point cimport Point, clear_proof, find_imbalance, measure, worst_excess
from .active_set cimport LONG_COLUMN, SHORT_COLUMN, run_phase_one, take_steps
from .phase_one cimport clean_row, rounding_scale
from .tableau cimport Tableau, crash_basis, is_inside, is_row

cdef enum:
    REFINEMENTS = 3  # of the multipliers


cdef void begin_primal(Primal* c, bint warm) noexcept nogil:
    c.is_first, c.is_warm = True, warm


cdef Outcome find_feasible_basis(Primal* c, Workspace* ws) noexcept nogil:
    if not c.is_warm:
        clamp_all(c.tableau.limits, c.value)
        crash_basis(&c.tableau, c.value, c.is_first, &ws.control)
        c.reduced = False
    return INTERRUPTED if ws.control.stopped else run_phase_one(c, ws, ws.b_norm * ws.unit)


cdef void place_origin(Primal* c, Workspace* ws) noexcept nogil:
    """At zero for the first pass, and later at the measured point."""
    cdef Tableau* t = &c.tableau
    cdef Index v, m = ws.matrix.A.m
    zero(m, c.reduction.data)
    zero(t.n + t.p, c.origin)
    if c.is_first:
        axpy(m, ws.unit, ws.b, c.reduction.data)
        return
    axpy(m, c.point.unit, ws.r, c.reduction.data)
    for v in range(t.n + t.p):
        c.origin[v] = c.point.actual[v] if is_inside(t, v, c.value) else c.value[v]


cdef void inherit_forces(Tableau* t, Point* point) noexcept nogil:
    """A superbasic variable collects the rounding of the basic ones that it moves, up to its own."""
    cdef Index i, j, v
    cdef double share, total
    for j in range(t.n):
        v, total = t.nonbasic[j], 0
        if is_row(t, v) or not is_inside(t, v, point.value):
            continue
        for i in range(t.p):
            if not is_row(t, t.basic[i]):
                share = min(fabs(t.T[i * t.ld + j]), <double>SHORT_COLUMN)
                total += share * common_terms(point, t.basic[i])
        point.inherited_force[v] = min(total, common_terms(point, v))


cdef void refine_multipliers(Primal* c, Workspace* ws) noexcept nogil:
    """Multipliers of very different sizes inherit the tableau's rounding, which this takes out."""
    cdef Tableau* t = &c.tableau
    cdef Index i, j, v, step
    cdef Doubles left = c.point.imbalance, coefficient = ws.second_scratch
    for step in range(1 + REFINEMENTS):
        for v in range(t.n + t.p):
            if c.value[v] != limit_on(t.limits, v, c.multiplier[v]):
                c.multiplier[v] = 0
        if not step and not c.is_first:
            find_imbalance(c.point, ws)
            inherit_forces(t, c.point)
        if step == REFINEMENTS or worst_imbalance(c.point, ws) <= KKT_RTOL:
            break
        for j in range(t.n):
            coefficient[j] = 0 if is_row(t, t.nonbasic[j]) else left[t.nonbasic[j]]
        for i in range(t.p):
            v = t.basic[i]
            if not is_row(t, v):
                axpy(t.n, left[v], t.T + i * t.ld, coefficient)
        for j in range(t.n):
            c.multiplier[t.nonbasic[j]] += coefficient[j] * c.point.unit


cdef void inherit_terms(Tableau* t, Point* point) noexcept nogil:
    """A basic quantity near zero may hold the rounding of the larger ones that it depends on."""
    cdef Index i
    for i in range(t.p):
        clean_row(t, i)
    for i in range(t.p):
        point.inherited[t.basic[i]] = rounding_scale(t, i, point.value)


cdef bint is_singular(Tableau* t, Outcome outcome) noexcept nogil:
    """Whether the basis is to blame for an overflow, and not the caller's units."""
    if outcome == OUT_OF_RANGE:
        return not largest(t.n, t.length) < FACTOR_MAX_COND
    return outcome == NOT_FINITE


cdef Outcome take_primal_pass(Primal* c, Workspace* ws, Input* given) noexcept nogil:
    cdef Tableau* t = &c.tableau
    cdef Outcome outcome, restored = PROCEED
    place_origin(c, ws)
    clear_proof(c.point)
    if c.is_first:
        c.reduction.work.is_subproblem, c.reduction.given.may_refactor = False, given.may_refactor
    c.longest = LONG_COLUMN if c.is_first else SHORT_COLUMN
    t.relaxed = t.in_doubt = False
    outcome = find_feasible_basis(c, ws)
    if outcome == PROCEED:
        outcome = take_steps(c, ws)
    if is_singular(t, outcome) and not ws.control.stopped:
        copy(t.n + t.p, c.point.actual, c.value)
        clear_proof(c.point)
        c.is_warm, t.in_doubt, outcome = False, False, STALLED
        find_feasible_basis(c, ws)
    if t.relaxed:
        scale_limits(t.limits, c.rows, given.lb, given.ub)
    if t.in_doubt and outcome >= 0:  # now that the size of x is known, so is whether that was rounding
        restored = run_phase_one(c, ws, 0)
        scale_limits(t.limits, c.rows, given.lb, given.ub)
        outcome = PROCEED if outcome == CONVERGED else outcome
    if outcome < 0 or restored < 0:
        return outcome if outcome < 0 else restored
    clamp_all(t.limits, c.value)
    measure(c.point, ws)
    refine_multipliers(c, ws)
    if worst_excess(c.point) > KKT_RTOL:
        inherit_terms(t, c.point)
    if outcome == STALLED and c.is_first:
        outcome = PROCEED
    c.is_first = c.is_warm = False
    return outcome
