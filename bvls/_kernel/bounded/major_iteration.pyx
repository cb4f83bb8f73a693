"""The beginning and the end of a major iteration."""

from libc.math cimport INFINITY, sqrt
from tolerances cimport DOT_RTOL, EPSILON, KKT_RTOL, SOLVE_RTOL

from ..base.control cimport CONVERGED, ILL_CONDITIONED, INTERRUPTED, PROCEED, REMEASURE, STALLED
from ..linalg.blas cimport norm
from .block_pivoting cimport pivot_blocks
from .factorization cimport (
    make_explicit, make_products_exact, project_gradient, refactor, refactor_implicit,
)
from .kkt cimport fits_exactly, gram_predicts_optimum, is_stationary
from .matrix_data cimport N_CANDIDATES
from .pricing cimport choose_candidates, largest_dual_infeasibility
from .workspace cimport commit

cdef enum:
    IMPLICIT_PATIENCE = 3   # major iterations without progress before Q is made explicit
    EXPLICIT_PATIENCE = 30  # and before the loop is held to be cycling
    ROUGH_PASSES = 10       # major iterations in all, before rough products are made exact
    MAX_REBUILDS = 2


cdef void reset_major_iterations(Workspace* ws, MajorIteration* major, BlockMode blocks) noexcept nogil:
    major.blocks, major.refined, major.rebuilds, major.count = blocks, False, 0, 0
    major.guard = CycleGuard(INFINITY, INFINITY, ws.changes, ws.swaps, -1, -1, 0)


cdef bint cycles_on_rounding(Workspace* ws, double infeasibility) noexcept nogil:
    """Whether what keeps the loop going is no more than a rounding of A or of b."""
    return infeasibility <= KKT_RTOL * ws.misfit or ws.misfit <= KKT_RTOL * ws.size


cdef bint is_stuck(Workspace* ws, CycleGuard* seen, double infeasibility) noexcept nogil:
    """The ban on cycles of any length: the misfit or the dual infeasibility must keep falling."""
    # With an explicit Q the measurements describe the free variables' optimum, which may be out of
    # bounds. Only the point itself counts, and each update since the last gain may have rounded its
    # misfit down.
    cdef double pending = norm(ws.factor.k, ws.factor.y) if ws.factor.explicit else 0
    cdef double misfit = sqrt(ws.misfit * ws.misfit + pending * pending)
    cdef double margin = 2 * SOLVE_RTOL + EPSILON * (ws.changes - seen.changes_then)
    # Swaps can zigzag for ever down a slope that is too slight for any one column to follow.
    cdef bint creeping = ws.swaps != seen.swaps_then and cycles_on_rounding(ws, infeasibility)
    infeasibility = max(infeasibility, pending)
    if misfit < (1 - margin) * seen.misfit and not creeping or infeasibility < 0.5 * seen.infeasibility:
        seen.idle, seen.changes_then, seen.swaps_then = 0, ws.changes, ws.swaps
        seen.misfit = min(seen.misfit, misfit)
        seen.infeasibility = min(seen.infeasibility, infeasibility)
    elif ws.refusals == seen.refusals or ws.changes != seen.changes:
        seen.idle += 1
    seen.changes, seen.refusals = ws.changes, ws.refusals
    return seen.idle > (EXPLICIT_PATIENCE if ws.factor.explicit else IMPLICIT_PATIENCE)


cdef Outcome begin_implicit(Workspace* ws, MajorIteration* major, BlockMode blocks) noexcept nogil:
    """R only proposes steps here. What ends them is a gradient on A that is rounding of the misfit."""
    cdef Outcome outcome = PROCEED
    # A guess has most of the free set already, and each spare column costs its products.
    cdef Index count = N_CANDIDATES if blocks == NO_BLOCKS else N_CANDIDATES // 8 + ws.factor.k // 64
    if major.exact and major.refined:
        return CONVERGED
    if major.infeasibility <= DOT_RTOL * ws.misfit and is_stationary(ws):  # step 3
        return CONVERGED
    if major.may_free or not ws.factored:
        choose_candidates(ws, count)
    major.refined |= major.exact
    major.may_free = not major.exact  # refinement may yet uncover a variable to free
    if not ws.factored and not ws.control.stopped:
        outcome = refactor_implicit(ws)
    if outcome != PROCEED or ws.control.stopped:
        return INTERRUPTED if ws.control.stopped else outcome
    project_gradient(ws)
    if blocks != NO_BLOCKS and not major.exact and pivot_blocks(ws, blocks == REFACTOR_BLOCKS):
        return CONVERGED if gram_predicts_optimum(ws) else REMEASURE
    return PROCEED if ws.factored and not ws.control.stopped else REMEASURE


cdef Outcome begin_major_iteration(Workspace* ws, MajorIteration* major) noexcept nogil:
    cdef BlockMode blocks = major.blocks
    ws.last_bound, major.changes, major.blocks = -1, ws.changes, NO_BLOCKS
    major.exact = fits_exactly(ws)
    major.infeasibility = 0 if major.exact else largest_dual_infeasibility(ws)
    major.may_free = major.infeasibility > DOT_RTOL * ws.misfit
    major.count += 1
    if ws.matrix.is_rough and major.count > ROUGH_PASSES:
        return ILL_CONDITIONED
    if is_stuck(ws, &major.guard, major.infeasibility):
        if ws.factor.explicit and cycles_on_rounding(ws, major.infeasibility):
            return CONVERGED
        return STALLED
    if not ws.factor.explicit:
        return begin_implicit(ws, major, blocks)
    if ws.factor.age and not major.exact and not is_stationary(ws):  # the factor has drifted
        return REMEASURE if refactor(ws) == PROCEED else INTERRUPTED
    if major.may_free:
        choose_candidates(ws, N_CANDIDATES)
    return PROCEED


cdef Outcome end_major_iteration(Workspace* ws, MajorIteration* major, Outcome outcome) noexcept nogil:
    if not ws.factor.explicit:
        return CONVERGED if outcome == PROCEED and gram_predicts_optimum(ws) else outcome
    # The gradient was that at the free variables' optimum, so it holds if the free set is unchanged.
    if outcome != PROCEED or ws.changes != major.changes:
        ws.changes += 1  # only a refusal made straight after a pass over A stands
        return outcome
    commit(ws)
    if ws.path_length > 0.5 * (ws.b_norm + norm(ws.n, ws.x)):
        return PROCEED
    if major.exact or largest_dual_infeasibility(ws) <= DOT_RTOL * ws.misfit:  # step 3
        return CONVERGED
    return PROCEED


cdef Outcome strengthen_factor(Workspace* ws, MajorIteration* major) noexcept nogil:
    cdef Index rebuilds = major.rebuilds + ws.factor.explicit
    cdef Outcome outcome
    if rebuilds > MAX_REBUILDS:
        return STALLED
    ws.path_length = INFINITY
    ws.changes += 1
    if ws.matrix.is_rough:
        outcome = make_products_exact(ws)
    else:
        outcome = refactor(ws) if ws.factor.explicit else make_explicit(ws)
    reset_major_iterations(ws, major, NO_BLOCKS)
    major.rebuilds = rebuilds
    return outcome
