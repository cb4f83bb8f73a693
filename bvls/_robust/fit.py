"""Fits in the 1 and infinity norms: their starts, and the review of a doubtful solution."""

from typing import NamedTuple

import numpy as np

from .._base.aliases import Array
from .._base.norms import norm_of
from .._base.oversize import is_oversized_start, may_owe_size_to_start
from .._base.vector_loops import magnitudes, precise_residual
from .._inputs.constraints import Rows
from .._inputs.matrix_problem import MatrixProblem, stack_rows
from .._linear_program.by_least_squares import LevelSearch
from .._linear_program.infeasibility import make_feasible_or_raise
from .._result.classes import Status
from .._result.solution import Solution
from .._tolerances import DRIVER_RTOL, ROW_RTOL, VAST_DOUBT_RTOL, VAST_RATIO
from .engine import FitEngine, engine_for

DEMAND = "keeps off the forbidden side of"
# Relative to the size of the data. A solution beyond the first may lose more to rounding than it gains.
# The second solve looks within the other.
TOO_VAST, BOX = 1e12, 1e8


class Slopes(NamedTuple):
    """The cost of each unit by which a datum lies above, or below, the model."""

    above: float | Array
    below: float | Array


EVEN = Slopes(1, 1)


class Fit:
    """One problem, for a sequence of data or slopes. With ``p`` infinite the slopes are even.

    A linear `cost` of x counts as part of the misfit. An `engine` that has solved may be handed over.
    """

    def __init__(
        self,
        problem: MatrixProblem,
        p: float,
        method: str = "auto",
        *,
        cost: Array | None = None,
        engine: FitEngine | None = None,
    ) -> None:
        self.whole, self.p, self.cost = problem, p, cost
        self.problem, self.kept = problem.weighted_rows()  # the others would all be ties
        self.engine = engine or engine_for(self.problem, p != 1)
        if method == "bvls":
            self.engine.guide = LevelSearch(*self.engine.matrix)
        self.warm = False
        self.start: Array | None = None  # of the next solve, if it was given

    def restart(self, b: Array, x: Array, dual: Array | None, multipliers: Array) -> None:
        """Start the next solve from x, and from the basis that any dual values show."""
        problem, b = self.problem, self.kept_part(b)
        self.start = x = np.clip(x, problem.lb, problem.ub)
        typical = norm_of(b - problem.A @ x, self.p) / (problem.m ** (1 / self.p) or 1)
        self.warm = not is_oversized_start(problem.size_of(x), problem.data_size(b), typical)
        if not self.warm:
            self.engine.restart()
        elif dual is None:
            self.engine.restart(x)
        else:
            self.engine.restart(
                x, np.ascontiguousarray(self.kept_part(dual)), np.ascontiguousarray(multipliers)
            )

    def solve(self, b: Array, slopes: Slopes) -> Solution:
        b = self.kept_part(b)
        found = self.engine.solve(b, slopes, self.problem.iteration_limit, self.cost)
        found = self.review(b, slopes, found)
        if self.kept is None:
            return found
        return found._replace(dual=np.bincount(self.kept, found.dual, self.whole.m).astype(float))

    def kept_part(self, values: Array) -> Array:
        """The entries for the data that have any weight."""
        return values if self.kept is None else values[self.kept]

    def review(self, b: Array, slopes: Slopes, result: Solution) -> Solution:
        """Judge the engine's last solution. If that leaves doubt, solve once more, cold."""
        problem = self.problem
        self.b, self.slopes, self.data_size = b, slopes, problem.data_size(b)
        x, size = result.x, problem.size_of(result.x)
        suspect = size > TOO_VAST * self.data_size > 0 or self.may_owe_size_to_start(result, size)
        result = self.judge(result)
        if result.status == Status.STALLED or (result.success and suspect):
            if not result.success:
                self.engine.rescale(x)
            boxed = size > (TOO_VAST if result.success else VAST_RATIO) * self.data_size > 0
            result = self.retry(result, BOX * self.data_size if boxed else np.inf)
        start, self.start, self.warm = self.start, None, True
        return result if start is None else self.no_worse_than(start, result)

    def may_owe_size_to_start(self, result: Solution, size: float) -> bool:
        terms = self.engine.terms
        harmless = ROW_RTOL * size * (result.misfit / terms) if terms else np.inf
        return self.warm and may_owe_size_to_start(size, self.data_size, harmless)

    def retry(self, first: Solution, reach: float) -> Solution:
        """Cold, with each variable's effect within `reach`. The gradient on those bounds counts against
        optimality. It is at most the data's size over `reach`, since the misfit is convex."""
        self.engine.restart()
        left = self.problem.iteration_limit - int(first.n_iter)
        again = self.engine.solve(self.b, self.slopes, left, self.cost, reach)
        if self.engine.program_status < 0:  # the box may be the cause
            return first.after(again)
        if again.success and again.optimality > (ROW_RTOL if reach == np.inf else DRIVER_RTOL):
            again = again._replace(status=Status.STALLED)
        again = self.judge(again)
        if again.success == first.success:
            rounding = self.most_doubt(again.misfit) if reach == np.inf else 0
        else:
            rounding = ROW_RTOL * self.engine.terms if again.success else -np.inf
        return again.after(first) if again.misfit <= first.misfit + rounding else first.after(again)

    def judge(self, result: Solution) -> Solution:
        """The size of a vast x excuses no gap. A result that is not proved is made feasible."""
        if not result.success:
            return self.best_feasible(result.x, int(result.status))
        if self.engine.is_large and self.problem.is_vast(result.x, self.data_size):
            closed = result.gap * self.engine.terms <= self.most_doubt(result.misfit)
            if not (closed and self.is_feasible(result.x)):
                return self.best_feasible(result.x, Status.STALLED)
        return result

    def no_worse_than(self, x: Array, result: Solution) -> Solution:
        """A proof holds only for models that are not too vast, and a start may be one that is."""
        if result.success and not self.problem.is_vast(x, self.data_size):
            return result
        start = self.engine.evaluate(x, int(result.status) or Status.STALLED)
        H, low, high = self.limits()
        values, allowed = H @ x, ROW_RTOL * magnitudes(H, np.abs(x))
        better = start.misfit + result.success * self.most_doubt(start.misfit) < result.misfit
        if (
            better
            and np.all((low - allowed <= values) & (values <= high + allowed))
            and self.is_feasible(x)
        ):
            return start._replace(n_iter=result.n_iter, n_refactor=result.n_refactor)
        return result

    def most_doubt(self, misfit: float) -> float:
        """That may be left in a misfit, however vast x is."""
        return VAST_DOUBT_RTOL * (self.engine.total_slope * self.data_size + misfit)

    def limits(self) -> Rows:
        """The forbidden sides of the data, and then the constraints."""
        low = np.append(np.where(self.slopes.above == np.inf, self.b, -np.inf), self.problem.rows.lb)
        high = np.append(np.where(self.slopes.below == np.inf, self.b, np.inf), self.problem.rows.ub)
        return Rows(stack_rows(self.problem), low, high)

    def is_feasible(self, x: Array) -> bool:
        """On the scale of the data. The kernels have judged it on the scale of x."""
        size = self.data_size + norm_of(precise_residual(self.problem.A, x, self.b), np.inf)
        return self.problem.keeps(self.limits(), x, size)

    def best_feasible(self, last: Array, status: int) -> Solution:
        """The best of the last point, any guess and the origin, each made feasible."""
        problem, limits, ray, candidates = self.problem, self.limits(), self.engine.ray, []
        for x in [each for each in (last, self.engine.guess, np.zeros(problem.n)) if each is not None]:
            x = np.clip(np.where(np.isfinite(x), x, 0), problem.lb, problem.ub)
            x = make_feasible_or_raise(x, problem.lb, problem.ub, limits, ray, problem.m, DEMAND)
            candidates.append(self.engine.evaluate(x, status))
        feasible = [each for each in candidates if self.is_feasible(each.x)] or candidates[-1:]
        return min(feasible, key=lambda each: np.nan_to_num(each.misfit, nan=np.inf))
