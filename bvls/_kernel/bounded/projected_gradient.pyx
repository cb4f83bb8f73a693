"""Projected gradient steps with momentum."""

from libc.math cimport INFINITY, sqrt

from ..base.arena cimport Doubles, Index
from ..linalg.blas cimport copy, dot, multiply_entries, zero
from .gradient cimport compute_gradient, measure_afresh
from .workspace cimport classify, state_at

cdef enum:
    COLUMNS_PER_STEP = 8  # forming A'A costs as much as n / 8 steps or more
    MAX_STEPS = 100
    SETTLED = 100         # the guess is done when no more than one variable in this many changes state

# Curvature this many times above that of random columns, or below that of orthogonal ones, means
# that A is too ill conditioned for gradient steps.
cdef double HIGH_CURVATURE = 2.5
cdef double LOW_CURVATURE = 100

cdef double MOMENTUM = 0.85  # the part of Polyak's that is taken, as bounds keep changing the problem
cdef double SQUAREST = 0.9   # free columns for each row


cdef struct Pace:
    double length, momentum


cdef Pace pace_for(Spectrum seen, double aspect) noexcept nogil:
    """Polyak's, for the curvatures that have been seen and those of random columns of this aspect."""
    cdef double spread = sqrt(min(aspect, SQUAREST))
    cdef double high = max(sqrt(1.1 * seen.high), 1 + spread), low = min(sqrt(seen.low), 1 - spread)
    cdef double rate = (high - low) / (high + low)
    return Pace(sqrt(MOMENTUM) * 4 / ((high + low) * (high + low)), MOMENTUM * rate * rate)


cdef Index take_step(Workspace* ws, Pace pace, Doubles step) noexcept nogil:
    """Down the gradient and on along the last `step`, within the bounds. Returns how many variables
    changed state."""
    cdef Index j, state, switches = 0
    cdef double x, weight
    for j in range(ws.n):
        weight = ws.matrix.inverse_norm[j]
        x = ws.x[j] + pace.length * weight * weight * ws.neg_gradient[j] + pace.momentum * step[j]
        x = min(max(x, ws.lower[j]), ws.upper[j])
        state = state_at(ws, j, x)
        switches += state != ws.state[j]
        step[j], ws.x[j], ws.state[j] = x - ws.x[j], x, state
    return switches


cdef double curvature_along(Workspace* ws, Doubles step, Doubles old_gradient) noexcept nogil:
    """The Rayleigh quotient of A'A, for columns of unit norm."""
    cdef Index j
    cdef double bend = 0, square = 0, along
    for j in range(ws.n):
        if step[j]:
            along = step[j] / ws.matrix.inverse_norm[j]
            square += along * along
            bend += step[j] * (old_gradient[j] - ws.neg_gradient[j])
    return bend / square if square else 1


cdef double curvature_along_residual(Workspace* ws) noexcept nogil:
    """The Rayleigh quotient of A A', which costs no pass. The greatest curvature is at least this."""
    multiply_entries(ws.n, ws.neg_gradient, ws.matrix.inverse_norm, ws.values)
    return dot(ws.n, ws.values, ws.values) / (ws.misfit * ws.misfit)


cdef Index count_inside(Workspace* ws) noexcept nogil:
    cdef Index j, count = 0
    for j in range(ws.n):
        count += (ws.lower[j] < ws.x[j]) & (ws.x[j] < ws.upper[j])
    return count


cdef bint take_gradient_steps(Workspace* ws, Spectrum* seen) noexcept nogil:
    cdef double m = max(ws.A.m, 1), aspect = ws.n / m, curvature
    cdef double steepest = HIGH_CURVATURE * (1 + sqrt(aspect)) * (1 + sqrt(aspect))
    cdef Pace pace = Pace(1 / (1 + 0.5 * aspect), 0)
    cdef Index _step, switches, inside
    cdef Index budget = min(ws.n // COLUMNS_PER_STEP, MAX_STEPS, ws.max_iter // 2)
    compute_gradient(ws)
    ws.measured = True
    if curvature_along_residual(ws) > steepest:
        return False
    seen[0] = Spectrum(1, 1)
    zero(ws.n, ws.values)
    for _step in range(budget):
        copy(ws.n, ws.neg_gradient, ws.second_scratch)
        switches = take_step(ws, pace, ws.values)
        measure_afresh(ws)
        ws.n_iter += 1
        curvature, inside = curvature_along(ws, ws.values, ws.second_scratch), count_inside(ws)
        if ws.control.stopped or not 1 / LOW_CURVATURE < curvature < steepest:
            break
        seen[0] = Spectrum(min(seen.low, curvature), max(seen.high, curvature))
        if _step and switches * SETTLED <= ws.n:
            if inside > ws.factor.capacity:
                break
            classify(ws)
            return True
        pace = pace_for(seen[0], inside / m)
    copy(ws.n, ws.first, ws.x)
    ws.path_length, ws.measured = INFINITY, False
    classify(ws)
    return False
