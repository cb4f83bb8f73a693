"""Fits in the 1 and infinity norms with a sparse matrix."""

import numpy as np

from .._base.aliases import Array
from .._base.matrices import magnitudes, precise_residual
from .._base.norms import norm_of
from .._inputs.matrix_problem import MatrixProblem, stack_rows
from .._inputs.penalties import limited
from .._inputs.sparsity import has_dense_form
from .._newton.scaling import ScaledMatrix
from .._result.classes import Status
from .._result.iterate import Iterate
from .._result.solution import Solution
from .._sparse.minimax import Minimax
from .._sparse.solve import solve_program
from .fit import DEMAND, Fit, Slopes
from .kkt import Certificate, certify


class SparseFit:
    """The counterpart of `Fit`. A start is used only if no optimum is found."""

    def __init__(self, problem: MatrixProblem, p: float, *, cost: Array | None = None) -> None:
        self.whole, self.cost = problem, np.zeros(problem.n) if cost is None else cost
        self.start: Array | None = None
        self.p, self.minimax = p, None
        if p == 1:
            self.matrix = ScaledMatrix(stack_rows(problem), problem.m, 0)
        else:
            self.minimax = Minimax(
                stack_rows(problem), np.append(np.ones(problem.m), np.zeros(len(problem.rows.lb)))
            )
            self.matrix = ScaledMatrix(self.minimax.M, 2 * problem.m, 0)

    def restart(self, b: Array, x: Array, dual: Array | None, multipliers: Array) -> None:
        self.start = x

    def solve(self, b: Array, slopes: Slopes) -> Solution:
        found = self.solve_sparsely(b, slopes)
        if found.status != Status.STALLED or not has_dense_form(*self.whole.counts):
            return found
        dense = Fit(self.whole.dense(), self.p, cost=self.cost if self.cost.any() else None)
        dense.restart(b, found.x, None, np.empty(0))
        return dense.solve(b, slopes).after(found)

    def solve_sparsely(self, b: Array, slopes: Slopes) -> Solution:
        problem, start, self.start = self.whole, self.start, None
        point = self.least_sum(b, slopes, start) if self.p == 1 else self.least_maximum(b, start)
        x, residual = point.x, precise_residual(problem.A, point.x, b)
        terms = np.abs(b) + magnitudes(problem.A, np.abs(x))
        if self.p == 1:  # a forbidden side is taken to be kept
            above, below = (np.where(slope < np.inf, slope, 0) for slope in slopes)
            misfit = float(np.maximum(above * residual, -below * residual).sum() + self.cost @ x)
            size = float((np.maximum(above, below) * terms).sum() + np.abs(self.cost) @ np.abs(x))
        else:
            misfit, size = norm_of(residual, np.inf), norm_of(terms, np.inf)
        dual, multipliers = 0 - point.y[: problem.m], point.y[problem.m :]
        found = Certificate(x, residual, dual, multipliers, point.neg_gradient - self.cost)
        return certify(problem, b, found, misfit, size, point)

    def least_sum(self, b: Array, slopes: Slopes, start: Array | None) -> Iterate:
        problem = self.whole
        errors = None if problem.weights is None else problem.weights.errors
        above, below = (
            slope if errors is None else np.where(errors < np.inf, slope, 0) for slope in slopes
        )
        penalties = limited(*problem.limits, (problem.m, -above, b, below, True), cost=self.cost)
        return solve_program(
            self.matrix, penalties, start, problem.max_iter, demand=DEMAND, vertex=True
        )

    def least_maximum(self, b: Array, start: Array | None) -> Iterate:
        problem, minimax = self.whole, self.minimax
        assert minimax is not None
        if start is not None:
            start = np.append(start, norm_of(problem.A @ start - b, np.inf))
        penalties = minimax.penalties(
            problem.lb, problem.ub, np.append(b, problem.rows.lb), np.append(b, problem.rows.ub)
        )
        point = solve_program(self.matrix, penalties, start, problem.max_iter, vertex=True)
        return minimax.without_level(point)
