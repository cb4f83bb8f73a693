"""Claerbout and Muir's estimate of how well a 1-norm fit is determined."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array
from .._base.norms import norm_of
from .._inputs.arrays import check_size
from .._inputs.constraints import Constraints
from .._inputs.matrix_problem import MatrixProblem
from .._result.classes import ConvergenceWarning, Status, Stored
from .._result.errors import InfeasibleError, warn
from .._result.iterate import UNBOUNDED
from .._tolerances import GAP_RTOL
from .fit import EVEN, Fit

PUSH_ON_UNSEEN = 1e-9  # times its size, for a variable that no datum depends on


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty(Stored):
    """How far a 1-norm fit moves when a linear term favours a lower or a higher value of one unknown.

    Attributes
    ----------
    x : ndarray, shape (n,)
        The fit itself.
    lower, upper : ndarray, shape (n,)
        The value of each unknown in the fit with its own term; an infinity if that fit has no minimum.
    x_lower, x_upper : ndarray of shape (n, n), or None
        If `models` was asked for, column ``j`` is the whole model of the fit for unknown ``j``. If
        there is no minimum, it is a model on the way.
    success : bool
        Whether every fit was solved to rounding.
    """

    x: Array
    lower: Array
    upper: Array
    x_lower: Array | None
    x_upper: Array | None
    success: bool

    def __repr__(self) -> str:
        return f"<Uncertainty: {len(self.x)} variables{'' if self.success else ', stopped short'}>"


def least_resistance(problem: MatrixProblem, j: int, direction: int) -> float:
    """The least rate at which the misfit rises as x[j] goes for ever that way, if that is known.

    The simplex method may come to such a ray only by way of vertices that are too vast to compute.
    """
    lb, ub, rows = problem.limits_on_rays()
    if not lb[j] <= direction <= ub[j]:
        return np.inf
    lb[j] = ub[j] = direction
    try:
        ray = Fit(problem.with_limits(lb, ub, rows), 1).solve(np.zeros(problem.m), EVEN)
    except InfeasibleError:
        return np.inf
    return float(ray.misfit) if ray.success else np.inf


def l1_uncertainty(
    A: Any,
    b: ArrayLike,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    constraints: Constraints | None = None,
    models: bool = False,
) -> Uncertainty:
    """Rough ranges for the unknowns of a 1-norm fit, after Claerbout and Muir.

    This is a heuristic. It needs no model of the errors, and it shows flat directions and trade-offs,
    but the ranges have no stated confidence. For strict bounds, use `blf`.

    Each end is from a fit with ``slope * x[j]`` added to the misfit, or taken from it. The slope is
    ``sqrt(m / n)`` times the root mean square of weighted column ``j``, which is about what residuals
    of random signs would give.

    Parameters
    ----------
    A, lb, ub, sigma, constraints
        As in `solve`, but `A` may not be an operator.
    b : array_like, shape (m,)
        The data.
    models : bool, optional
        Keep the ``2 * n`` models too. They show which unknowns trade off.

    Returns
    -------
    Uncertainty

    Examples
    --------
    The median of 0 to 98 is 49, and a slope of about 10 moves it past five data.

    >>> import bvls, numpy as np
    >>> found = bvls.l1_uncertainty(np.ones((99, 1)), np.arange(99))
    >>> found.lower, found.x, found.upper
    (array([44.]), array([49.]), array([54.]))
    """
    problem = MatrixProblem(A, b, lb, ub, sigma, constraints, None)
    n, data, limit = problem.n, problem.one_column(), problem.iteration_limit
    check_size("the result", (2 * bool(models), n, n))
    fit = Fit(problem, 1)
    pushed, ends = np.empty((2, n, n)) if models else None, np.empty((2, n))
    with np.errstate(all="ignore"):
        best = fit.solve(data, EVEN)
        success = best.success
        for j in range(n):
            force = norm_of(problem.A[:, j], 2) / n**0.5 or PUSH_ON_UNSEEN * problem.sizes[j]
            for side, sign in enumerate((1, -1)):
                cost = np.zeros(n)
                cost[j] = sign * force
                moved, status = fit.engine.solve(fit.b, EVEN, limit, cost), fit.engine.program_status
                solved = status == UNBOUNDED or (status == Status.OPTIMAL and fit.is_feasible(moved.x))
                x = moved.x if solved else best.x
                if not solved or problem.is_vast(x, fit.data_size):  # that would spoil the next fit
                    fit.restart(data, best.x, best.dual, best.constraint_multipliers)
                if not solved and least_resistance(problem, j, -sign) < (1 - GAP_RTOL) * force:
                    solved, status = True, UNBOUNDED
                success &= solved
                ends[side, j] = -sign * np.inf if status == UNBOUNDED else x[j]
                if pushed is not None:
                    pushed[side, :, j] = x
    if not success:
        warn("Some fits stopped short; their ranges are too narrow.", ConvergenceWarning)
    x_lower, x_upper = (None, None) if pushed is None else pushed
    return Uncertainty(best.x, ends[0], ends[1], x_lower, x_upper, success)
