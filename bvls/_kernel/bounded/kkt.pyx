"""The Kuhn-Tucker conditions under bounds."""

from libc.math cimport fabs
from tolerances cimport ROUGH_RTOL, SUM_RTOL

from ..linalg.blas cimport norm
from ..linalg.scaled_matrix cimport multiply_magnitudes
from .candidates cimport Candidates
from .gradient cimport measure_afresh
from .pricing cimport kkt_violation, predict_gradient
from .workspace cimport FREE, commit


cdef bint fits_exactly(Workspace* ws) noexcept nogil:
    cdef Index i, j
    if ws.misfit > SUM_RTOL * ws.size:
        return False
    if ws.misfit <= SUM_RTOL * EPSILON * ws.size:
        return True
    # A small norm is not enough: large data may hide rows that other variables could still fit.
    for i in range(ws.A.m):
        ws.row_scratch[i] = fabs(ws.target[i])
    multiply_magnitudes(ws.A, ws.x, ws.row_scratch, ws.scratch)
    for j in range(ws.n):
        if kkt_violation(ws, j, ws.neg_gradient[j]) > SUM_RTOL * (ws.scratch[j] + EPSILON * ws.size):
            return False
    return True


cdef bint is_stationary(Workspace* ws) noexcept nogil:
    cdef Index p, j
    cdef double noise = stationary_rtol(ws.A.m) * ws.misfit
    for p in range(ws.factor.k):
        j = ws.factor.variable[p]
        if not kkt_violation(ws, j, ws.neg_gradient[j]) <= noise:
            return False
    return True


cdef bint gram_predicts_optimum(Workspace* ws) noexcept nogil:
    cdef Candidates* c = &ws.candidates
    cdef Index j, n = ws.n
    cdef double delta, gain = 0, on_free = 0, on_bound = 0, violation, misfit
    if not c.whole or ws.matrix.row_changes:
        return False
    delta = norm(n, c.delta)
    if delta > PREDICTION_RATIO * ws.misfit:
        return False
    if ws.matrix.is_rough and ROUGH_RTOL * delta > stationary_rtol(ws.A.m) * ws.misfit:
        return False
    predict_gradient(ws, n, c.variable, ws.values)
    for j in range(n):
        gain += c.delta[j] * (ws.neg_gradient[j] + ws.values[j])
        violation = kkt_violation(ws, j, ws.values[j])
        on_free = max(on_free, violation * (ws.state[j] == FREE))
        on_bound = max(on_bound, violation * (ws.state[j] != FREE))
    misfit = proved_misfit(ws.A.m, ws.misfit, delta, gain, on_free, on_bound)
    if misfit < 0:
        return False
    commit(ws)
    ws.neg_gradient, ws.values = ws.values, ws.neg_gradient
    ws.misfit, ws.size = misfit, ws.b_norm + norm(n, ws.x)
    return True


cdef double optimality(Workspace* ws) noexcept nogil:
    cdef Index j
    cdef double worst = 0
    for j in range(ws.n):
        worst = max(worst, kkt_violation(ws, j, ws.neg_gradient[j]))
    return worst / ws.size if worst else 0


cdef Outcome kuhn_tucker_test(Workspace* ws) noexcept nogil:
    if ws.factor.explicit:  # the gradient in hand came through Q
        commit(ws)
        measure_afresh(ws)
    return certify(optimality(ws), ws.matrix.A.m, ws.n)
