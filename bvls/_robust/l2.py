"""Least squares with a dual vector, which is the residual if that has enough digits."""

import numpy as np

from .._base.aliases import Array
from .._base.norms import norm_of
from .._inputs.matrix_problem import MatrixProblem
from .._least_squares.refinement import resolve_dual
from .._result.solution import Solution
from .._tolerances import LOST_DIGITS_RTOL, SOLVE_RTOL
from .._warm import sequence_for
from .fit import Slopes
from .kkt import Certificate, duality_gap


class L2Fit:
    """The counterpart of `Fit` for the 2-norm."""

    def __init__(self, problem: MatrixProblem) -> None:
        self.problem = self.whole = problem
        self.solver = sequence_for(problem.A, *problem.limits)
        self.start: Array | None = None

    def restart(self, b: Array, x: Array, dual: Array | None, multipliers: Array) -> None:
        self.start = x

    def solve(self, b: Array, slopes: Slopes) -> Solution:
        problem = self.problem
        proof = result = self.solver.solve(b, self.start, problem.iteration_limit)
        self.start, x, misfit = None, result.x, result.misfit
        residual, size = b - problem.A @ x, norm_of(np.abs(b) + problem.size_of(x), 2)
        if result.success and SOLVE_RTOL * size < misfit < LOST_DIGITS_RTOL * size:
            forces = result.constraint_multipliers
            residual, proof = resolve_dual(problem.A, residual, *problem.limits, x, forces)
        length = norm_of(residual, 2)
        unit = length if length > SOLVE_RTOL * size else np.inf
        w = proof.multipliers
        if not result.success:
            w = residual @ problem.A - proof.constraint_multipliers @ problem.rows.H
        found = Certificate(x, residual, residual / unit, proof.constraint_multipliers / unit, w / unit)
        gap = duality_gap(problem, b, found, misfit, size)
        return result._replace(dual=found.dual, gap=gap)
