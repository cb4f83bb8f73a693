"""Primal and dual phases of the simplex method."""

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from tolerances cimport CANCELLED_RTOL, CONFLICT_RTOL, EPSILON, START_MAX_COND, TIED_RTOL

from ..base.arena cimport Index
from ..base.control cimport (
    CONVERGED, ILL_CONDITIONED, INFEASIBLE, INTERRUPTED, ITERATION_LIMIT, OUT_OF_RANGE, PROCEED,
    STALLED, UNBOUNDED, interrupted,
)
from .basis cimport (
    excess, is_outer, is_structural, is_superbasic, quantity_at, refactor_basis, set_nonbasic,
    set_range,
)
from .kkt cimport certify_vertex, keep_place, measure, optimality_in_place, remove_shifts
from .loops cimport simd_steepest
from .step cimport Edge, follow_edge, open_edge, set_edge_weights, shift_limit

cdef enum:
    MAX_PHASES = 40
    STRICT_PHASES = 5  # before tolerances start to grow
    FEW_STEPS = 10     # for each of the basis: while they are fewer, the exact vertex is worth more
    FEW_OUT = 8        # values out of range that do not repay any preparation

# A degenerate limit is shifted by this many times its rounding, and by less in later phases.
cdef double FIRST_SHIFT = 1e4, SHIFT_FALL = 10, LAST_SHIFT = 4
cdef double TIED_SHIFT = 16     # the largest that may stay
cdef double NEARLY_TIED = 1e-8  # a miss so slight calls for that shift at once
cdef double MAX_TOLERANCE_FACTOR = 64  # see `measure`; it grows to this while the phases disagree
cdef double MAX_SLIDE = 1e3  # times the size of the problem, is too far to go just to reach a vertex
cdef double SLIDE_CONDITION = 1e6  # and a basis worse than this is too high a price


# The values of one side that are out of range, and how many of them have a finite breakpoint beyond.
cdef struct Infeasibility:
    Index out, passable


cdef inline double breakpoint_beyond(Vertex* v, Side* side, Index slot) noexcept nogil:
    cdef Index q = quantity_at(side, slot)
    if is_outer(v, side, q):
        return INFINITY
    return v.high[q] if side.value[slot] > side.ceiling[slot] else v.low[q]


cdef Infeasibility count_infeasible(Vertex* v, Side* side) noexcept nogil:
    cdef Infeasibility count = Infeasibility(0, 0)
    cdef Index slot
    for slot in range(side.n_logical + v.k):
        if excess(side, slot) > side.tolerance[slot]:
            count.out += 1
            count.passable += isfinite(breakpoint_beyond(v, side, slot)) != 0
    return count


cdef bint shift_into_range(Vertex* v, Side* side, bint may_pass) noexcept nogil:
    """Bring every value into range by changing its range. True if a nonbasic value changed with it."""
    cdef Index slot, q
    cdef bint changed = False
    for slot in range(side.n_logical + v.k):
        if not excess(side, slot) > side.tolerance[slot]:
            continue
        if may_pass and isfinite(breakpoint_beyond(v, side, slot)):
            q, changed = quantity_at(side, slot), True
            set_nonbasic(v, q, breakpoint_beyond(v, side, slot))
            set_range(v, side, slot, q, v.centre[q])
        else:
            shift_limit(v, side, slot, side.value[slot] > side.ceiling[slot])
    return changed


cdef double slope_rounding(Vertex* v, Side* side, Index q) noexcept nogil:
    """The rounding in the slope of the edge in hand: that of the other side's logicals along it."""
    cdef Index p
    cdef double total = side.other.tolerance[q - side.first_structural] if is_structural(side, q) else 0
    for p in range(v.k):
        total += fabs(side.rate[side.n_logical + p]) * side.other.tolerance[side.basis[p]]
    return total


cdef double deficit_rounding(Vertex* v, Side* side, Index q, double violation) noexcept nogil:
    """What is left of a violation, once breakpoints have been passed, also carries its rounding."""
    return slope_rounding(v, side, q) + CONFLICT_RTOL * violation


cdef Outcome run_phase(Vertex* v, Side* side, double tolerance_factor) noexcept nogil:
    cdef Side* other = side.other
    cdef Index slot, q, measured_at = v.n_iter
    cdef double conflict, violation
    cdef bint negligible
    cdef Outcome outcome
    cdef Edge edge
    while True:
        if interrupted(&v.control, (v.k + 8.0) * (v.m + 3 * v.n + 8 * v.k)):
            return INTERRUPTED
        slot = simd_steepest(other.n_logical + v.k, other.value, other.floor, other.ceiling,
                             other.tolerance, other.drift, other.weight, 1 / (other.size or 1), v.times)
        if slot < 0:
            return PROCEED
        if v.n_iter >= v.max_iter:
            return ITERATION_LIMIT
        q, violation = quantity_at(other, slot), excess(other, slot)
        edge = open_edge(v, side, q, 1 if other.value[slot] > other.ceiling[slot] else -1)
        if not isfinite(edge.square):
            return STALLED
        edge.deficit, conflict = violation, CONFLICT_RTOL * other.size * other.largest_norm
        if is_structural(side, q) and not side.line_norm[q - side.first_structural]:
            conflict = 0
        negligible = 16 * violation <= conflict
        if negligible:  # it is not worth a basis whose rounding would undo the rest
            edge.most_condition = START_MAX_COND
        outcome = ILL_CONDITIONED
        if not (negligible and violation <= slope_rounding(v, side, q)):
            outcome = follow_edge(v, side, &edge)
        if outcome == ILL_CONDITIONED:
            other.tolerance[slot] = 2 * violation
        elif outcome == PROCEED:
            if v.updates > 200 + 8 * v.k:
                refactor_basis(v)
        elif measured_at < v.n_iter:  # only fresh values can show that an edge has no end
            measured_at = v.n_iter
            if not measure(v, other, tolerance_factor):
                return OUT_OF_RANGE
        elif edge.deficit > deficit_rounding(v, side, q, violation) + conflict * sqrt(1 + edge.square):
            v.ray, v.ray_direction = q, edge.direction
            return UNBOUNDED if side == &v.primal else INFEASIBLE
        elif edge.deficit < violation:  # flat beyond its breakpoints, so stop at the last
            edge.deficit = (violation - edge.deficit) * (1 - CONFLICT_RTOL)
            if follow_edge(v, side, &edge) != PROCEED:
                other.tolerance[slot] = 2 * violation
        else:
            other.tolerance[slot] = 2 * violation


cdef bint has_limits(Vertex* v, Side* side) noexcept nogil:
    cdef Index slot
    for slot in range(side.n_logical + v.k):
        if side.floor[slot] > -INFINITY or side.ceiling[slot] < INFINITY:
            return True
    return False


cdef void crossover(Vertex* v) noexcept nogil:
    """Slide each superbasic variable along its flat edge to a vertex, if that is near and sound."""
    cdef Side* side = &v.primal
    cdef Index _, j, before = v.n_iter
    cdef double direction, farthest = side.size
    cdef bint tried = False
    cdef Edge edge
    for j in range(v.n, v.n + v.m):
        if v.kinked[j] and v.dual.line_norm[j - v.n]:
            farthest = max(farthest, fabs(v.centre[j]))
    for j in range(v.n):
        if not is_superbasic(v, side, j):
            continue
        if v.high[j] == INFINITY and v.low[j] == -INFINITY and not has_limits(v, side):
            continue
        direction = 1 if v.nonbasic[j] - v.low[j] < v.high[j] - v.nonbasic[j] else -1
        for _ in range(2):
            if v.n_iter >= v.max_iter or interrupted(&v.control, (v.k + 8.0) * (v.m + v.k)):
                return
            direction = -direction
            edge = open_edge(v, side, j, direction)
            edge.least_rate = sqrt(edge.square) * side.largest_norm / START_MAX_COND
            edge.most_condition = SLIDE_CONDITION
            if side.line_norm[j]:
                edge.farthest = MAX_SLIDE * farthest / sqrt(edge.square)
            if follow_edge(v, side, &edge) == PROCEED:
                break
            tried = True
    if tried and v.n_iter == before:  # even a refused step may have shifted a limit
        remove_shifts(v, side)


cdef bint measure_both(Vertex* v, double tolerance_factor) noexcept nogil:
    cdef bint finite = True
    cdef Side* side = &v.primal
    cdef Index _
    for _ in range(2):
        if not side.is_measured:
            remove_shifts(v, side)
            finite &= measure(v, side, tolerance_factor)
        side.is_measured, side = False, side.other
    return finite


cdef void give_scale(Vertex* v, Side* side) noexcept nogil:
    """A side that is all zeros has no rounding to measure shifts in, so lend it a little."""
    cdef Index q
    cdef double limit, least = INFINITY
    for q in range(v.n + v.m):
        limit = max(fabs(v.low[q]), fabs(v.high[q])) if is_outer(v, side, q) else fabs(v.centre[q])
        if limit:
            least = min(least, limit)
    side.drift = CANCELLED_RTOL * EPSILON * (least if least < INFINITY else 1)


cdef bint settles_in_place(Vertex* v, bint may_settle, double tolerance_factor) noexcept nogil:
    """Whether the point that the last phase reached will do. If not, the vertex is measured again.

    Where many rows are tied to within their rounding, an ill-conditioned basis magnifies the shifts as
    they are taken back, and each phase undoes the last. The point itself misses only by the shifts.
    """
    cdef double error = optimality_in_place(v)
    v.is_in_place = error <= TIED_RTOL and v.shift <= TIED_SHIFT and may_settle
    if error <= NEARLY_TIED:
        v.shift = min(v.shift, SHIFT_FALL * TIED_SHIFT)
    if not v.is_in_place:
        measure_both(v, tolerance_factor)
    return v.is_in_place


cdef Outcome run_phases(Vertex* v, Side* side) noexcept nogil:
    cdef Index number, measured_at = -1
    cdef double tolerance_factor = CANCELLED_RTOL
    cdef bint crossed_over = False
    cdef Infeasibility here, there
    cdef Outcome outcome
    for number in range(MAX_PHASES):
        if number >= STRICT_PHASES:
            tolerance_factor = min(30 * tolerance_factor, MAX_TOLERANCE_FACTOR)
        keep_place(v)
        if measured_at == v.n_iter:
            remove_shifts(v, &v.primal)
            remove_shifts(v, &v.dual)
        elif not measure_both(v, tolerance_factor):
            return OUT_OF_RANGE
        measured_at = v.n_iter
        here, there = count_infeasible(v, side), count_infeasible(v, side.other)
        if number and here.out + there.out > (FEW_OUT if number < STRICT_PHASES else 0):
            if settles_in_place(v, number > 2 or v.n_iter > FEW_STEPS * v.k, tolerance_factor):
                return CONVERGED
        if number:
            v.shift = max(v.shift / SHIFT_FALL, LAST_SHIFT)
        if not here.out and not there.out:
            if not crossed_over:
                crossover(v)
            if v.control.stopped:
                return INTERRUPTED
            if measured_at == v.n_iter:
                return CONVERGED
            crossed_over = True
            continue

        # Many values that can pass a breakpoint are best corrected together, on their own side.
        if here.out and here.passable <= (v.k + FEW_OUT if number else 0) and (number or not there.out):
            side, here, there = side.other, there, here
        # A variable's other bound may be remote, and is worth going to only for that reason.
        if shift_into_range(v, side, side == &v.primal or here.passable > v.k + FEW_OUT):
            if not measure(v, side.other, tolerance_factor):
                return OUT_OF_RANGE
            there = count_infeasible(v, side.other)
        if there.out > FEW_OUT and 2 * side.other.stale > v.k:
            set_edge_weights(v, side)
        if not side.size:
            give_scale(v, side)
        outcome = run_phase(v, side, tolerance_factor)
        if outcome != PROCEED:
            return outcome
    return STALLED


cdef Outcome run_simplex(Vertex* v, Side* first, double* optimality) noexcept nogil:
    cdef Outcome outcome
    v.n_iter = v.n_refactor = v.random = 0
    v.shift, v.is_in_place = FIRST_SHIFT, False
    outcome = run_phases(v, first)
    if v.control.stopped:
        return INTERRUPTED
    if outcome != CONVERGED:
        measure_both(v, CANCELLED_RTOL)
    v.primal.is_measured = v.dual.is_measured = outcome == CONVERGED and not v.is_in_place
    return certify_vertex(v, outcome, optimality)
