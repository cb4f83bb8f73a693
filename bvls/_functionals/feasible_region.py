"""The models that obey the limits and fit the data."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base.aliases import Array
from .._base.matrices import magnitudes, precise_residual
from .._base.norms import column_norms, norm_of
from .._base.vector_loops import dot_magnitudes
from .._inputs.constraints import Rows
from .._inputs.matrix_problem import MatrixProblem
from .._least_squares.refinement import limits_on_step
from .._result.errors import refuse_chi
from .._result.solution import Solution
from .._robust.kkt import dual_bound
from .._tolerances import CONFLICT_RTOL, REMOTE_RATIO, SOLVE_RTOL, VAST_RATIO

NARROW = 1e-7  # a chi that is this part of the misfit's terms has too few digits left for a search


class PrimalDual(NamedTuple):
    """A model, and the dual values that bound c.x from below. They may be stacked by rows."""

    x: Array
    dual: Array
    multipliers: Array  # of the constraints


def all_limits(problem: MatrixProblem) -> Array:
    """The lower and the upper limits of the variables and then of the rows."""
    return np.array([np.append(problem.lb, problem.rows.lb), np.append(problem.ub, problem.rows.ub)])


def limit_distances(problem: MatrixProblem) -> Array:
    """The effect on a datum of going from zero to each of those limits; or zero, if it is infinite."""
    row_sizes = np.maximum(magnitudes(problem.rows.H, 1 / problem.sizes), 1e-300)
    units, limits = np.append(problem.sizes * ~problem.idle, 1 / row_sizes), all_limits(problem)
    return np.where(np.isfinite(limits), np.abs(limits) * units, 0)


class FeasibleRegion:
    """``norm(A @ x - b, p) <= chi`` within the limits of a problem. It holds the `best` fit."""

    origin_size = 0.0  # if it is `centred`, that of the terms which a proof will meet again

    def __init__(self, problem: MatrixProblem, b: Array, chi: float, p: float, best: Solution) -> None:
        self.problem, self.b, self.chi, self.p, self.best = problem, b, chi, p, best
        self.least, self.distances = best.misfit, limit_distances(problem)
        self.largest_datum = problem.data_size(b)
        if not self.largest_datum and self.distances.any():  # only the nearest limit sets a scale
            self.largest_datum = float(self.distances[self.distances > 0].min())
        self.data_norm, self.column_norms = norm_of(b, p), column_norms(problem.A, p)
        self.best_size = norm_of(self.terms(best.x), p)
        self.rounding = self.misfit_rounding() + self.unproved_misfit()
        self.empty = not self.least <= chi + self.rounding
        if self.empty and best.success:
            refuse_chi(chi, self.least)
        self.flat = chi <= self.least + self.rounding

    def misfit_rounding(self) -> float:
        """How much of the least misfit may be rounding."""
        if len(self.problem.rows.lb):
            return CONFLICT_RTOL * self.best_size
        shared = SOLVE_RTOL * self.best_size
        if self.p == 2:
            return shared
        # The data are rows of a linear program. Each may miss by its own rounding, but not another's.
        misses = np.abs(self.problem.A @ self.best.x - self.b)
        beyond = np.maximum(misses - CONFLICT_RTOL * self.terms(self.best.x), 0)
        return shared + (norm_of(misses, self.p) - norm_of(beyond, self.p))

    def unproved_misfit(self) -> float:
        """By how much the least misfit exceeds the bound that its own dual values give."""
        best = self.best
        if self.p == 2 or not best.success:
            return 0
        duals = best.dual, best.constraint_multipliers, best.multipliers
        return max(float(self.least - dual_bound(self.problem, self.b, *duals)), 0)

    def size(self, x: Array) -> float:
        """At least the norm of the `terms`, and quicker to find."""
        size = self.data_norm + float(dot_magnitudes(self.column_norms, x))
        if len(self.problem.rows.lb):
            size += self.problem.m ** (1 / self.p) * self.largest_effect(x)
        return size

    def terms(self, x: Array) -> Array:
        """What each residual would be if nothing cancelled, for a model or for one in each row."""
        terms: Array = np.abs(x) @ self.problem.abs_A.T + np.abs(self.b)
        return terms + self.largest_effect(x)[..., None] if len(self.problem.rows.lb) else terms

    def largest_effect(self, x: Array) -> Any:
        """Of one variable, for each model. The rows pass its rounding on to the others."""
        effects = (np.abs(x) * (self.problem.sizes * ~self.problem.idle)).max(axis=-1, initial=0)
        return np.minimum(effects, VAST_RATIO * self.largest_datum)

    def centred(self) -> FeasibleRegion:
        """If it is narrow, the region of the steps from the best fit, in which nothing cancels.

        Only the 2-norm needs that, since its proofs are made of residuals.
        """
        problem, x = self.problem, self.best.x
        is_narrow = self.p == 2 and self.chi < NARROW * self.best_size and not self.flat
        if not is_narrow or problem.is_vast(x, self.largest_datum):  # each end would inherit its size
            return self
        steps = problem.with_limits(*limits_on_step(*problem.limits, x))
        residual = precise_residual(problem.A, x, self.b)
        if not (least := norm_of(residual, 2)) < self.chi:
            return self
        best = self.best._replace(x=0 * x, misfit=least)
        region = FeasibleRegion(steps, residual, self.chi, self.p, best)
        # A step may be as large as x where the data do not see it, and rows pass on its rounding.
        region.origin_size, region.largest_datum = self.best_size, self.largest_datum
        return region

    def from_steps(self, steps: Array) -> Array:
        """The models for points of the `centred` region, exactly on any bounds that those are on."""
        x, lb, ub = self.best.x, self.problem.lb, self.problem.ub
        return np.select([steps == lb - x, steps == ub - x], [lb, ub], np.clip(x + steps, lb, ub))

    def relaxations(self) -> Iterator[FeasibleRegion]:
        """Copies without the limits that are remote, from the fewest limits up to all of them.

        A variable that costs nothing may come to rest on a remote bound, and drown the answer.
        """
        problem, distances = self.problem, self.distances
        reach = REMOTE_RATIO * (self.largest_datum + problem.size_of(self.best.x) + self.chi)
        while (remote := distances > reach).any():
            region, relaxed = copy.copy(self), copy.copy(problem)
            lower, upper = np.where(remote, [[-np.inf], [np.inf]], all_limits(problem))
            relaxed.lb, relaxed.ub, region.problem = lower[: problem.n], upper[: problem.n], relaxed
            relaxed.rows = Rows(problem.rows.H, lower[problem.n :], upper[problem.n :])
            yield region
            reach = REMOTE_RATIO * distances[remote].min()
        yield self

    def admits(self, x: Array, relaxed: FeasibleRegion) -> bool:
        """Whether x obeys the limits that the relaxed feasible region lacks."""
        problem, (H, low, high), (_, *kept) = self.problem, self.problem.rows, relaxed.problem.rows
        broken = ((H @ x < low) & (low != kept[0])) | ((H @ x > high) & (high != kept[1]))
        return bool(np.all((problem.lb <= x) & (x <= problem.ub)) and not broken.any())

    def unproved(self) -> PrimalDual:
        """The best fit, with the dual that gives the prior bound."""
        m, _, p = self.problem.counts
        return PrimalDual(self.best.x, np.zeros(m), np.zeros(p))
