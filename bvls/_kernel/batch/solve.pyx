"""Each problem of a stack: from its group's guess, its own start, its neighbour's solution, or cold."""

from libc.math cimport NAN

from ..base.arena cimport reach, take
from ..base.control cimport INTERRUPTED, NOT_FINITE, OPTIMAL, PROCEED, STALLED
from ..bounded.matrix_data cimport ensure_gram, equilibrate
from ..bounded.solve cimport Output, start_cold, start_from
from ..bounded.workspace cimport lay_out_workspace
from ..constrained.solve cimport lay_out_constrained, solve_constrained
from .lanes cimport UNSUITED, fetch_ahead
from .lockstep cimport lay_out_lockstep, prepare_lockstep, solve_group, write_lane
from .stack cimport (
    load_bounds, load_errors, load_matrix, load_start, locate, output_at, place_of, record, varies,
)


cdef void lay_out_thread(ThreadState* s, MatrixData* d, Room* room, Arena* arena) noexcept nogil:
    cdef Index m = d.A.m, n = d.A.n, own_rows = 0 if s.is_sequence else m
    lay_out_workspace(&s.work, d, s.is_sequence, room, arena)
    lay_out_constrained(&s.constrained, d, room, arena)
    lay_out_lockstep(&s.lockstep, m, n, &s.constrained.rows, not s.is_sequence, arena)
    s.given.lb, s.given.ub = take(arena, n), take(arena, n)
    s.sigma, s.matrix = take(arena, own_rows), take(arena, own_rows * n)


cdef void change_matrix(ThreadState* s, Stack* stack, Index problem) noexcept nogil:
    cdef MatrixData* d = s.work.matrix
    s.has_errors = load_errors(stack, problem, s.sigma)
    load_matrix(stack, problem, s.sigma, s.matrix, &d.A)
    d.sigma, d.equilibrated = reach(s.sigma, stack.m) if stack.sigma.data else NULL, False


cdef void prepare(ThreadState* s, Stack* stack) noexcept nogil:
    """Do what the problems share."""
    cdef Workspace* ws = &s.work
    if stack.shares_matrix and not s.is_sequence:
        change_matrix(s, stack, 0)
        if s.has_errors and equilibrate(ws.matrix, NULL, NULL, &ws.control) == PROCEED:
            ensure_gram(ws.matrix, &ws.control)
    prepare_lockstep(&s.lockstep, ws, stack, &s.constrained.rows)


cdef Outcome solve_problem(
    ThreadState* s, Stack* stack, Index problem, bint has_guess, Output* out
) noexcept nogil:
    cdef Workspace* ws = &s.work
    if not stack.shares_matrix:
        change_matrix(s, stack, problem)
    if not (load_bounds(stack, problem, s.given.lb, s.given.ub, 1) and (s.is_sequence or s.has_errors)):
        return NOT_FINITE
    if not s.is_sequence:
        start_cold(ws)
    if has_guess:
        start_from(ws, out.x)
    elif ws.cold or varies(stack, &stack.start):
        if load_start(stack, problem, ws.scratch):
            start_from(ws, ws.scratch)
    s.given.b = locate(stack, &stack.b, problem)
    return solve_constrained(&s.constrained, ws, &s.given, out)


cdef Index solve_stack(ThreadState* s, Stack* stack, Results* results) noexcept nogil:
    cdef Workspace* ws = &s.work
    cdef Index first = 0, count, lane, place, misses
    cdef bint grouped, interleaved = stack.ndim == 1 and stack.b.strides[0] == 1
    cdef Outcome guess
    cdef Output out
    s.given.b_stride, s.given.may_refactor, ws.control.stopped = stack.b.down, True, False
    if not s.is_ready:
        prepare(s, stack)
    start_cold(ws)
    grouped = s.lockstep.difference != UNSUITED
    while first < stack.count:
        count, misses = min(s.lockstep.size, stack.count - first), 0
        if grouped:
            solve_group(&s.lockstep, ws, stack, &s.constrained.rows, first, count)
        for lane in range(count):
            if interleaved:
                fetch_ahead(stack.b.data + first + count, stack.m, stack.b.down, lane)
            place = place_of(stack, results, first + lane)
            out = output_at(results, stack.n, place)
            guess = write_lane(&s.lockstep, ws, lane, &out) if grouped else STALLED
            s.outcome = INTERRUPTED if ws.control.stopped else guess
            if guess != OPTIMAL and not ws.control.stopped:
                s.outcome = solve_problem(s, stack, first + lane, guess == PROCEED, &out)
            if s.outcome == INTERRUPTED or s.outcome < 0 and s.is_sequence:
                return first + lane
            out.misfit = out.misfit if s.outcome >= 0 else NAN
            record(results, place, s.outcome, out.misfit, out.optimality, ws.n_iter, ws.n_refactor)
            misses += guess == STALLED
        if s.is_sequence:
            grouped &= 2 * misses <= count  # a neighbour is then the better guess
            ws.factored &= not ws.factor.explicit  # one hard column must not slow all that follow
        first += count
    return stack.count
