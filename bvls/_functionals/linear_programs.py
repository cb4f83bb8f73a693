"""The least c.x where it is one linear program."""

import numpy as np

from .._base.aliases import Array, Matrix
from .._base.matrices import by_rows, identity, magnitudes, peaks, side_by_side, stack
from .._base.norms import norm_of
from .._inputs.constraints import Rows
from .._inputs.matrix_problem import stack_rows
from .._inputs.penalties import Penalties, limited
from .._least_squares.direct import nearest_in_range
from .._least_squares.refinement import resolve_dual
from .._linear_program.program import Start
from .._linear_program.solve import program_for
from .._result.iterate import UNBOUNDED
from .._tolerances import MULTIPLIER_RTOL, SOLVE_RTOL, SUM_RTOL
from .feasible_region import FeasibleRegion, PrimalDual
from .kkt import prove


class Polytope:
    """A linear program whose rows are the data, perhaps a sum of them, and the constraints."""

    def __init__(
        self, region: FeasibleRegion, M: Matrix, penalties: Penalties, x: Array, method: str
    ) -> None:
        problem = region.problem
        self.region, self.penalties, self.n_data = region, penalties, M.shape[0] - len(problem.rows.lb)
        sizes = np.append(problem.sizes, np.ones(len(x) - problem.n))
        self.program = program_for(M, sizes, penalties.kinked, self.n_data, method)
        self.start = Start(x)
        self.program.restart(self.start)
        self.many = 2 * M.shape[0]

    def lowest(self, c: Array) -> PrimalDual | None:
        """None if there is no end."""
        problem, cost = self.region.problem, self.penalties.centre[: len(c)]
        # A primal step moves one variable, where a dual step can flip any number between their bounds.
        wholesale = len(c) > self.many and np.count_nonzero(cost != c) > self.many
        cost[:] = c
        point = self.program.solve(self.penalties, problem.iteration_limit, bool(wholesale))
        x = point.x[: len(c)]
        # Variables that cost nothing would carry a vast size on to the next end.
        if point.status or problem.is_vast(x, self.region.largest_datum):
            self.program.restart(self.start)
        if point.status == UNBOUNDED:
            return None
        return PrimalDual(x, self.dual(point.y[: self.n_data]), point.y[self.n_data :])

    def dual(self, slopes: Array) -> Array:
        return 0.0 - slopes


class LinfProgram(Polytope):
    """Each datum is fitted to within chi. When that is zero, all norms are this one."""

    def __init__(self, region: FeasibleRegion, method: str) -> None:
        problem, x = region.problem, region.best.x
        width, b = region.chi if region.p == np.inf else 0, region.b
        # The best fit may be outside by its own rounding, and must not be refused for that.
        most = width + SOLVE_RTOL * norm_of(np.abs(b) + magnitudes(problem.A, np.abs(x)), region.p)
        fitted = np.clip(problem.A @ x, b - most, b + most)
        low, high = np.minimum(b - width, fitted), np.maximum(b + width, fitted)
        penalties = limited(*problem.limits, (problem.m, low, 0, high, False))
        super().__init__(region, stack_rows(problem), penalties, x, method)


class L1Program(Polytope):
    """The 1-norm, as ``sum(2 u - A x + b) <= chi`` with slacks ``u >= max(A x - b, 0)``."""

    def __init__(self, region: FeasibleRegion, method: str) -> None:
        problem, rows, b, x = region.problem, region.problem.rows, region.b, region.best.x
        m, p = problem.m, len(rows.lb)
        eye, zeros = (identity(m), by_rows((p, m))) if problem.sparse else (np.eye(m), np.zeros((p, m)))
        M = side_by_side(
            [stack([problem.A, -problem.A.sum(axis=0), rows.H]), stack([-eye, np.full(m, 2.0), zeros])]
        )
        most = np.append(b, max(region.chi, region.least) - b.sum())
        penalties = limited(*problem.limits, (m, 0, 0, np.inf, False), (m + 1, -np.inf, 0, most, False))
        super().__init__(region, M, penalties, np.append(x, np.maximum(problem.A @ x - b, 0)), method)

    def dual(self, slopes: Array) -> Array:
        return float(slopes[-1]) - slopes[:-1]


class OptimalFaceProgram(Polytope):
    """The best fits in the 2-norm. They all predict the same data and hold the same pressed limits."""

    def __init__(self, region: FeasibleRegion, method: str) -> None:
        problem, (H, low, high), best = region.problem, region.problem.rows, region.best
        residual, forces = region.b - problem.A @ best.x, best.constraint_multipliers
        residual, step = resolve_dual(problem.A, residual, *problem.limits, best.x, forces)
        terms = np.abs(residual).sum() * problem.column_peaks
        terms += np.abs(step.constraint_multipliers) @ abs(H)
        held = np.abs(step.multipliers) > MULTIPLIER_RTOL * terms
        leverage = peaks(by_rows(H), None, 1 / np.maximum(terms, 1e-300))[0]
        pressed = np.abs(step.constraint_multipliers) * leverage > MULTIPLIER_RTOL
        length = norm_of(residual, 2) or 1
        self.residual_dual = residual / length, step.constraint_multipliers * pressed / length
        self.free = problem.A[:, np.flatnonzero(~held)]
        self.Q = None if problem.sparse else np.linalg.qr(self.free)[0]
        fitted, values = problem.A @ best.x, H @ best.x
        lb, ub = np.where(held, best.x, problem.lb), np.where(held, best.x, problem.ub)
        rows = Rows(H, np.where(pressed, values, low), np.where(pressed, values, high))
        penalties = limited(lb, ub, rows, (problem.m, fitted, 0, fitted, False))
        super().__init__(region, stack_rows(problem), penalties, best.x, method)

    def shortest(self, dual: Array) -> Array:
        """With the same effect on the variables that are not held."""
        if self.Q is not None:
            return np.asarray(self.Q @ (dual @ self.Q))
        return nearest_in_range(self.free, dual)

    def lowest(self, c: Array) -> PrimalDual | None:
        """The proof adds a multiple t of the best fit's own. Its gap falls as 1 / t and its rounding
        grows as t, so about half the digits survive."""
        end = super().lowest(c)
        if end is None:
            return None
        end = end._replace(dual=self.shortest(end.dual))
        unit = norm_of(end.dual, 2) + norm_of(c / self.region.problem.sizes, np.inf)
        t = np.append(0, unit * 2.0 ** np.arange(36))[:, None]
        dual, multipliers = self.residual_dual
        ends = PrimalDual(end.x + 0 * t, end.dual + t * dual, end.multipliers + t * multipliers)
        proof = prove(self.region, c + 0 * t, ends)
        choice = np.argmin(proof.gap + SUM_RTOL * proof.terms)
        return PrimalDual(end.x, ends.dual[choice], ends.multipliers[choice])
