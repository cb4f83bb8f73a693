"""Single exchanges by the sweep operator."""

from libc.math cimport INFINITY, copysign, fabs
from tolerances cimport IMPLICIT_Q_MAX_COND

from ..base.arena cimport Doubles, Index
from ..base.control cimport interrupted
from ..linalg.blas cimport axpy, dot
from ..linalg.swept_matrix cimport load_swept, read_column, sweep_index
from .pricing cimport dual_infeasibility, find_steepest, predict_gradient, pricing_noise
from .workspace cimport FREE, LOWER, UPPER, bind_variable, lacks_room

cdef enum:
    STEPS_PER_VARIABLE = 10  # more than a hard problem needs: only rounding can cause more

# A step on the factor of k columns takes as long as one on a tableau of order n, if k * k is this part
# of n * n. The second is the part of the k sweeps that make a tableau, which must be lost first.
cdef double BREAK_EVEN = 0.1, PATIENCE = 0.1


# For each variable: its `delta` if it is free, and otherwise its w; and how far that may go.
cdef struct Values:
    Doubles now, floor, ceiling


cdef bint sweeping_is_due(Workspace* ws) noexcept nogil:
    cdef double k = ws.factor.k, n = ws.n
    if not (ws.may_sweep and ws.candidates.whole) or ws.factor.explicit:
        return False
    ws.time_lost = max(ws.time_lost + k * k / (BREAK_EVEN * n * n) - 1, 0.0)
    return ws.time_lost > PATIENCE * k + 1 and not lacks_room(ws, ws.n, False)


cdef inline void track_delta(Workspace* ws, Values* v, Index j) noexcept nogil:
    v.now[j] = ws.candidates.delta[j]
    v.floor[j], v.ceiling[j] = ws.lower[j] - ws.x[j], ws.upper[j] - ws.x[j]


cdef inline void track_gradient(Values* v, Index j, double w) noexcept nogil:
    v.now[j], v.floor[j], v.ceiling[j] = w, -INFINITY, INFINITY


cdef void make_tableau(Workspace* ws, Values* v) noexcept nogil:
    cdef Index j
    predict_gradient(ws, ws.n, ws.candidates.variable, v.now)
    load_swept(&ws.tableau, ws.candidates.gram, ws.candidates.gram_ld)
    for j in range(ws.n):
        if ws.state[j] != FREE:
            track_gradient(v, j, v.now[j])
            continue
        track_delta(ws, v, j)
        if not ws.control.stopped:
            read_column(&ws.tableau, j, ws.scratch)
            sweep_index(&ws.tableau, j, ws.scratch, 0, NULL, &ws.control)


cdef Index find_blocking(Index n, Values* v, Doubles column, double* move) noexcept nogil:
    """The free variable that first meets a bound, or -1. The move is cut short there."""
    cdef Index i, first = -1
    cdef double after, length = move[0]
    for i in range(n):
        after = v.now[i] - length * column[i]
        if (after < v.floor[i]) | (after > v.ceiling[i]) and column[i]:  # seldom
            first, after = i, v.floor[i] if length * column[i] > 0 else v.ceiling[i]
            length = copysign(min(fabs((v.now[i] - after) / column[i]), fabs(length)), length)
    move[0] = length
    return first


cdef bint bring_in(Workspace* ws, Values* v, Index j) noexcept nogil:
    """Move variable j, with the free ones at their optimum, until it is free or at its other bound.

    Those that meet a bound on the way are swept out. False if the tableau has too few digits for this.
    """
    cdef Doubles column = ws.scratch, leaving = ws.second_scratch, delta = ws.candidates.delta
    cdef bint rising = v.now[j] > 0
    cdef double far = (ws.upper[j] if rising else ws.lower[j]) - ws.x[j], move, room
    cdef Index q
    read_column(&ws.tableau, j, column)
    if not 1 + dot(ws.n, column, column) < IMPLICIT_Q_MAX_COND * IMPLICIT_Q_MAX_COND * column[j]:
        return False
    ws.n_iter, ws.changes = ws.n_iter + 1, ws.changes + 1
    while True:
        room = far - delta[j]
        move = copysign(min(fabs(v.now[j] / column[j]), fabs(room)), room)
        q = find_blocking(ws.n, v, column, &move)
        axpy(ws.n, -move, column, v.now)
        delta[j] += move
        if q < 0:
            break
        bind_variable(ws, q, LOWER if (column[q] > 0) == rising else UPPER)
        track_gradient(v, q, 0)
        read_column(&ws.tableau, q, leaving)
        if not leaving[q] < 0 or ws.control.stopped:
            break
        sweep_index(&ws.tableau, q, leaving, j, column, &ws.control)
    if move == room:
        bind_variable(ws, j, UPPER if rising else LOWER)
    else:
        ws.state[j], ws.last_bound = FREE, -1
        track_delta(ws, v, j)
        sweep_index(&ws.tableau, j, column, 0, NULL, &ws.control)
    return q < 0


cdef void step_by_sweeping(Workspace* ws) noexcept nogil:
    cdef Values v = Values(ws.values, ws.factor.y, ws.factor.step)
    cdef Index j, last = min(ws.max_iter, ws.n_iter + STEPS_PER_VARIABLE * ws.n)
    cdef double noise = pricing_noise(ws)
    ws.may_sweep = ws.factored = False
    make_tableau(ws, &v)
    while ws.n_iter < last and not interrupted(&ws.control, 32.0 * ws.n):
        j = find_steepest(ws, v.now, ws.last_bound)
        if j < 0 or not dual_infeasibility(ws, j, v.now[j]) > noise or not bring_in(ws, &v, j):
            break
    ws.factor.k, ws.path_length = 0, INFINITY
    for j in range(ws.n):
        if ws.state[j] == FREE:
            ws.candidates.delta[j], ws.factor.variable[ws.factor.k] = v.now[j], j
            ws.factor.k += 1
