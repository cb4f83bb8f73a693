"""Least-squares problems that have the gradient of the quadratic.

If g is in the range of H, one such problem is the whole program. Otherwise no b can hold all of g. The
rest is then carried by a damping towards the last point, which makes each fit a proximal step.
"""

import numpy as np

from .._base.aliases import Array
from .._base.norms import norm_of
from .._base.threads import check_cancelled
from .._least_squares.direct import solve_subproblem
from .._least_squares.engine import solve_exactly
from .._result.classes import Status, active_bounds
from .._result.solution import Solution
from .._tolerances import KKT_RTOL
from .kkt import check_bounded, free_costs, imbalance_of, is_settled, judge, slope_of
from .program import Program

FIRST_DAMPING, DAMPING_FALL, LEAST_DAMPING = 1e-3, 0.03, 1e-9  # relative to the sizes of the variables
SLOW_FALL = 0.01  # the damping is lowered if a step does not cut the imbalance to this part
STEPS = 30
PENALTY = 100  # a cost is one if it is this many times the slope on the free variables


def is_one_fit(program: Program) -> bool:
    """Whether every column of g is in the range of H."""
    leftover = program.largest(program.root.split(-program.g)[1])
    return not (program.is_singular and np.any(leftover > KKT_RTOL * program.largest(program.g)))


def first_fit(
    program: Program, damped: bool, start: Array | None, max_iter: int, workers: int | None
) -> Solution:
    """For every column of g at once. The damping is towards zero."""
    damping = FIRST_DAMPING * damped
    A, (b, leftover) = program.root.A, program.root.split(-program.g, damping)
    if damping:
        weights = damping * program.sizes
        A, b = np.vstack([A, np.diag(weights)]), np.vstack([b, leftover / weights[:, None]])
    if not np.isfinite(b).all():
        raise ValueError("g, divided by the square root of H, overflows float64; change units")
    fit = solve_exactly(
        A, b, program.lb, program.ub, None, program.rows, start, max_iter, workers, False
    )
    return judge(program, program.g, fit)


def take_step(program: Program, g: Array, last: Solution, damping: float, max_iter: int) -> Solution:
    """A fit whose data are small, since their rounding would hide the imbalance.

    So the force on a limit that holds is carried by a stiff damping of that limit alone. A variable
    that a penalty holds on its bound is fixed for this step, and its force left out.
    """
    sizes, forces = program.sizes[:, None], last.constraint_multipliers
    slope = (free_costs(program, g, last) + program.largest(program.H @ last.x)).item() or np.inf
    stiffness = min(1, np.sqrt(slope / norm_of(sizes * last.x, np.inf) if last.x.any() else 1))
    fixed = np.minimum(np.abs(last.multipliers), np.abs(g)) > PENALTY * slope * sizes
    held = forces[:, 0] != 0
    u, leftover = program.root.split(imbalance_of(program, g, last), damping * stiffness)
    weights = stiffness * np.where(last.multipliers, 1, damping) * sizes
    norms = program.row_norms()[held, None] / stiffness
    A = np.vstack([program.root.A, np.diagflat(weights), program.rows.H[held] / norms])
    change = [u, (leftover + last.multipliers * ~fixed) / weights, forces[held] * norms]
    if not np.isfinite(b := A @ last.x + np.vstack(change)).all():
        return last
    lb, ub = np.where(fixed.T, last.x.T, [program.lb, program.ub])
    fit = solve_subproblem(A, b, lb, ub, program.rows, last.x, max_iter)
    active, multipliers = active_bounds(
        fit.x, program.lb[:, None], program.ub[:, None], fit.multipliers + last.multipliers * fixed
    )
    return judge(program, g, fit._replace(active=active, multipliers=multipliers)).after(last)


def finish(program: Program, g: Array, last: Solution, max_iter: int) -> Solution:
    """From the first fit to one column of g: the optimum, or else the best point."""
    check_bounded(program, g)
    best, damping = last, FIRST_DAMPING if program.is_singular else LEAST_DAMPING
    for _ in range(STEPS):
        if last.n_iter >= max_iter:
            break
        check_cancelled()
        before, last = last, take_step(program, g, last, damping, max_iter - int(np.sum(last.n_iter)))
        slow = not slope_of(program, g, last) < SLOW_FALL * slope_of(program, g, before)
        best = last if last.success or (last.misfit <= best.misfit and not best.success) else best
        if (best.success and slow) or is_settled(program, g, last):
            break
        damping = max(damping * DAMPING_FALL, LEAST_DAMPING) if slow else damping
    spent = last.n_iter >= max_iter and not best.success
    status = np.where(spent, Status.ITERATION_LIMIT, best.status)
    return best._replace(status=status, n_iter=last.n_iter, n_refactor=last.n_refactor)
