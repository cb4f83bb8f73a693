"""Factorising the free columns, and the safeguards on a column that would join them."""

from libc.math cimport fabs
from tolerances cimport FACTOR_MAX_COND, IMPLICIT_Q_MAX_COND, PRODUCT_RTOL, START_MAX_COND

from ..base.arena cimport Doubles
from ..base.control cimport ILL_CONDITIONED, INTERRUPTED, PROCEED, interrupted
from ..linalg.blas cimport copy, dot, forward_substitute, zero
from ..linalg.tall_qr cimport compress_vector
from ..linalg.updated_qr cimport (
    UpdatedQR, accept_column, clear_factor, delete_column, factor_gram, merge_residual, split_residual,
    stage_column, stage_products, staged_pivot,
)
from .candidates cimport Candidates, clear_candidates, list_all_columns
from .kkt cimport stationary_rtol
from .matrix_data cimport MatrixData, ensure_compression, ensure_gram
from .pricing cimport choose_candidates, predict_gradient
from .workspace cimport commit, discard_factor, lacks_room, move_to_origin, state_at

# The default `refactor_every` is one of these plus twice the number of free variables, which keeps
# refactoring to a fraction of the work. Rounding in an implicit factor only slows refinement.
cdef enum:
    EXPLICIT_UPDATES = 100
    IMPLICIT_UPDATES = 10000

cdef Index FIRST_FEW = 32

cdef double EXCHANGE_GAIN = 1.5  # the least growth of the determinant that is worth an exchange


cdef bint refactor_is_due(Workspace* ws) noexcept nogil:
    cdef UpdatedQR* f = &ws.factor
    if ws.refactor_every:
        return f.age >= ws.refactor_every
    return f.age >= 2 * f.k + (EXPLICIT_UPDATES if f.explicit else IMPLICIT_UPDATES)


cdef void list_free_slots(Workspace* ws) noexcept nogil:
    cdef Index p
    for p in range(ws.factor.k):
        ws.chosen[p] = ws.candidates.slot[ws.factor.variable[p]]


cdef bint factor_leading(Workspace* ws, Index k) noexcept nogil:
    """The first k free columns, whose slots are listed."""
    cdef UpdatedQR* f = &ws.factor
    cdef Index i, j
    cdef Doubles source, row
    for i in range(k):
        source, row = ws.candidates.gram + ws.chosen[i] * ws.candidates.gram_ld, f.R + i * f.ldr
        for j in range(max(i - 3, 0), k):  # whole tiles: the vector loops read across the diagonal
            row[j] = source[ws.chosen[j]]
    return factor_gram(f, k, &ws.control)


cdef Outcome refactor_implicit(Workspace* ws) noexcept nogil:
    cdef Index k = ws.factor.k
    list_free_slots(ws)
    ws.n_refactor += k > 0
    # The first few columns of a smooth basis are dependent already, and cost nothing to try.
    ws.factored = (k < 8 * FIRST_FEW or factor_leading(ws, FIRST_FEW)) and factor_leading(ws, k)
    return PROCEED if ws.factored else INTERRUPTED if ws.control.stopped else ILL_CONDITIONED


cdef void project_gradient(Workspace* ws) noexcept nogil:
    cdef UpdatedQR* f = &ws.factor
    list_free_slots(ws)
    predict_gradient(ws, f.k, ws.chosen, f.y)
    forward_substitute(f.k, f.R, f.ldr, f.y)


cdef bint stage_implicit(Workspace* ws, Index j) noexcept nogil:
    cdef UpdatedQR* f = &ws.factor
    cdef Candidates* c = &ws.candidates
    cdef Doubles products = c.gram + c.slot[j] * c.gram_ld
    cdef Index p
    for p in range(f.k):
        f.scratch[p] = products[c.slot[f.variable[p]]]
    return stage_products(f, products[c.slot[j]]) <= IMPLICIT_Q_MAX_COND


cdef bint remove_most_dependent(Workspace* ws) noexcept nogil:
    """Take out of the factor the column that the staged one would replace to best effect.

    The staged column is the free ones times -step[:k] / step[k], so exchanging it for a column whose
    coefficient exceeds 1 enlarges the determinant of R. False if there is no such column.
    """
    cdef UpdatedQR* f = &ws.factor
    cdef Index p, j, worst = -1
    cdef double largest = EXCHANGE_GAIN * fabs(f.step[f.k])
    for p in range(f.k):
        if fabs(f.step[p]) > largest:
            worst, largest = p, fabs(f.step[p])
    if worst < 0:
        return False
    j = f.variable[worst]
    ws.state[j] = state_at(ws, j, ws.x[j] + ws.candidates.delta[ws.candidates.slot[j]])
    ws.changes += 1
    ws.swaps += 1
    delete_column(f, worst)
    return True


cdef double stage_explicit(Workspace* ws, Index j, double w) noexcept nogil:
    cdef UpdatedQR* f = &ws.factor
    cdef double coefficient, condition
    while True:
        condition = stage_column(f, ws.candidates.columns + ws.candidates.slot[j] * ws.candidates.ld)
        if condition <= FACTOR_MAX_COND:
            coefficient = dot(f.m, f.Q + f.k * f.ldq, f.r_perp)
            if fabs(coefficient) > PRODUCT_RTOL * ws.misfit * condition:
                return coefficient if coefficient * staged_pivot(f) * w > 0 else 0  # not the wrong way
        # The gain is within the step's own rounding: the column is dependent. Refusing it is safe
        # only if its w is rounding too. Otherwise the fault lies with the free columns.
        if fabs(w) <= stationary_rtol(f.m) * ws.misfit or not remove_most_dependent(ws):
            return 0


cdef Outcome refactor_explicit(Workspace* ws, bint from_start) noexcept nogil:
    """Orthogonalise the free columns in their order, dropping any that depends on those before."""
    cdef UpdatedQR* f = &ws.factor
    cdef Index p, j, slot, count = f.k
    cdef double limit = START_MAX_COND if from_start else FACTOR_MAX_COND
    clear_factor(f)
    for p in range(count):
        j = f.variable[p]
        slot = ws.candidates.slot[j]
        if interrupted(&ws.control, 4.0 * f.m * f.k):
            return INTERRUPTED
        if stage_column(f, ws.candidates.columns + slot * ws.candidates.ld) <= limit:
            accept_column(f, j, 0)
            continue
        if from_start:
            move_to_origin(ws, j)
        else:
            ws.state[j] = state_at(ws, j, ws.x[j] + ws.candidates.delta[slot])
        ws.changes += 1
    f.age, ws.factored = 0, True
    ws.n_refactor += count > 0
    return PROCEED


cdef Outcome refactor(Workspace* ws) noexcept nogil:
    cdef Outcome outcome
    if ws.factor.explicit:
        merge_residual(&ws.factor)
        outcome = refactor_explicit(ws, False)
        split_residual(&ws.factor)
    else:
        outcome = refactor_implicit(ws)
        if outcome == PROCEED:
            project_gradient(ws)
    return outcome


cdef void set_target(Workspace* ws) noexcept nogil:
    if ws.matrix.tall:
        copy(ws.matrix.A.m, ws.b, ws.row_scratch)
        ws.b_perp_norm = compress_vector(&ws.matrix.compression, ws.row_scratch, ws.compressed_b)
        ws.A, ws.target = &ws.matrix.compression.R, ws.compressed_b
    ws.factor.m = ws.A.m


cdef Outcome make_products_exact(Workspace* ws) noexcept nogil:
    cdef MatrixData* d = ws.matrix
    commit(ws)
    d.is_rough = d.may_be_rough = False
    if d.has_gram:
        d.has_gram = False
        ensure_gram(d, &ws.control)
    discard_factor(ws)
    return INTERRUPTED if ws.control.stopped else PROCEED


cdef Outcome make_explicit(Workspace* ws) noexcept nogil:
    cdef MatrixData* d = ws.matrix
    if lacks_room(ws, ws.factor.k, True):
        return INTERRUPTED
    commit(ws)
    ws.factor.explicit = True
    if d.tall:
        ensure_compression(d, &ws.control)
        if ws.control.stopped:
            return INTERRUPTED
        list_all_columns(&ws.candidates, NULL, d.compression.R.data, d.compression.R.ld)
    else:
        clear_candidates(&ws.candidates)
        choose_candidates(ws, 0)
    set_target(ws)
    zero(ws.factor.m, ws.factor.r_perp)
    return refactor_explicit(ws, True)
