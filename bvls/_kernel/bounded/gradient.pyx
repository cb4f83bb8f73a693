"""Residuals and gradients measured on the matrix itself."""

from libc.math cimport sqrt

from ..base.arena cimport Doubles, Index
from ..base.control cimport interrupted
from ..linalg.blas cimport combine, copy, dot, norm, zero
from ..linalg.scaled_matrix cimport multiply_transposed, subtract_product, subtract_then_multiply
from ..linalg.updated_qr cimport UpdatedQR, split_residual
from .candidates cimport Candidates
from .workspace cimport commit

# The residual follows each step, but not the rounding of x as the step is added. However short the
# step, that counts as a move of this part of the size, so that many cannot part x from its residual.
cdef double ROUNDED_STEP = 1.0 / 32


cdef void record(Workspace* ws, Doubles r) noexcept nogil:
    ws.misfit = sqrt(dot(ws.A.m, r, r) + ws.b_perp_norm * ws.b_perp_norm)
    ws.size = ws.b_norm + norm(ws.n, ws.x)
    interrupted(&ws.control, 2.0 * ws.A.m * ws.n)


cdef void measure_afresh(Workspace* ws) noexcept nogil:
    copy(ws.A.m, ws.target, ws.r)
    subtract_then_multiply(ws.A, ws.x, ws.r, ws.neg_gradient, ws.scratch)
    record(ws, ws.r)
    ws.path_length = 0


cdef void update_by_delta(Workspace* ws) noexcept nogil:
    cdef Candidates* c = &ws.candidates
    cdef Index slot
    if c.whole:
        subtract_then_multiply(ws.A, c.delta, ws.r, ws.neg_gradient, ws.scratch)
    elif ws.matrix.is_rough:
        zero(ws.n, ws.values)
        for slot in range(c.size):
            ws.values[c.variable[slot]] = c.delta[slot]
        subtract_then_multiply(ws.A, ws.values, ws.r, ws.neg_gradient, ws.scratch)
    else:
        combine(ws.A.m, c.size, c.columns, c.ld, NULL, -1, c.delta, ws.r)
        multiply_transposed(ws.A, ws.r, ws.neg_gradient)
    commit(ws)
    record(ws, ws.r)
    ws.path_length += ROUNDED_STEP * ws.size


cdef void project_residual(Workspace* ws, bint afresh) noexcept nogil:
    cdef UpdatedQR* f = &ws.factor
    commit(ws)
    if afresh:
        copy(f.m, ws.target, f.r_perp)
        subtract_product(ws.A, ws.x, f.r_perp, ws.scratch)
        zero(f.k, f.y)
        ws.path_length = 0
    split_residual(f)
    multiply_transposed(ws.A, f.r_perp, ws.neg_gradient)
    record(ws, f.r_perp)


cdef void compute_gradient(Workspace* ws) noexcept nogil:
    # Following a short move is as accurate as starting afresh. It also keeps the rounding of the
    # last fresh residual as a fixed change to b, so that the iterations converge on one problem.
    cdef bint afresh = not ws.path_length <= 0.5 * (ws.b_norm + norm(ws.n, ws.x))
    if ws.factor.explicit:
        project_residual(ws, afresh)
    elif ws.measured:
        record(ws, ws.r)
    elif afresh:
        commit(ws)
        measure_afresh(ws)
    else:
        update_by_delta(ws)
    ws.measured = False
