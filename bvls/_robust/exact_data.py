"""Data that a model must fit exactly, and what it may miss them by all the same."""

import numpy as np

from .._base.aliases import Array
from .._base.matrices import magnitudes
from .._inputs.constraints import Rows
from .._inputs.matrix_problem import MatrixProblem
from .._least_squares.direct import solve_subproblem
from .._linear_program.infeasibility import make_feasible_or_raise
from .._tolerances import CONFLICT_RTOL


class ExactData:
    """Each datum may carry the rounding of the largest, converted to its own units.

    A row of A gives those units in two ways: as it is, and with the columns scaled alike. The stricter
    decides.
    """

    def __init__(self, problem: MatrixProblem, b: Array) -> None:
        self.problem, self.b = problem, b
        self.given_units = magnitudes(problem.A, np.ones(problem.n))
        self.scaled_units = magnitudes(problem.A, 1 / problem.sizes)
        self.sizes = self.largest(np.abs(b))

    def largest(self, terms: Array) -> Array:
        """The largest of these terms, in the units of each datum."""
        units = np.array([self.given_units, self.scaled_units])
        ratios = np.divide(terms, units, out=np.zeros_like(units), where=units > 0)
        return np.asarray(np.fmin(*(units * ratios.max(axis=1, initial=0, keepdims=True))))

    def are_fitted(self, x: Array, rtol: float, forced: float = 0) -> bool:
        """The bounds may have `forced` terms of this size on every datum."""
        A, b = self.problem.A, self.b
        terms = self.largest(np.abs(b) + magnitudes(A, np.abs(x))) + forced * self.scaled_units
        return bool(np.all(np.abs(A @ x - b) <= rtol * terms))

    def best_fit(self, x: Array, limits: Rows) -> Array:
        """By least squares, from x. If that misses, raise for any conflict among the `limits`."""
        problem, units = self.problem, np.where(self.given_units > 0, self.given_units, 1)
        if np.isfinite(units).all() and np.isfinite(b := self.b / units).all():
            found = solve_subproblem(problem.A / units[:, None], b, *problem.limits, x)
            x = found.x
            if found.success and self.are_fitted(x, CONFLICT_RTOL):
                return x
        make_feasible_or_raise(x, problem.lb, problem.ub, limits, None, problem.m, "fits")
        return x
