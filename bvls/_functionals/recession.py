"""Whether c.x falls without end."""

import math

import numpy as np

from .._base.aliases import Array
from .._base.caching import cached_property
from .._base.matrices import by_rows, scaled, stack
from .._base.norms import norm_of
from .._inputs.constraints import Rows
from .._inputs.matrix_problem import MatrixProblem, stack_rows
from .._least_squares.direct import nearest_in_range
from .._tolerances import DRIVER_RTOL, ROW_RTOL
from .._warm import sequence_for


class Bordered:
    """A solver for A with one more row, a multiple of c."""

    def __init__(self, problem: MatrixProblem, lb: Array, ub: Array, rows: Rows) -> None:
        self.problem = problem
        self.solver = sequence_for(stack([problem.A, np.zeros(problem.n)]), lb, ub, rows)

    def natural_weight(self, c: Array, sizes: Array) -> float:
        """With it, the last row outweighs no column of these sizes."""
        return math.sqrt(self.problem.m + 1) / (norm_of(c / sizes, 2) or 1)


class Recession:
    """Looks for a direction that no limit or datum stops, by least squares."""

    def __init__(self, problem: MatrixProblem) -> None:
        self.problem, self.open = problem, np.isinf(problem.lb) | np.isinf(problem.ub)
        self.closed = not self.open.any()

    @cached_property
    def bordered(self) -> Bordered:
        return Bordered(self.problem, *self.problem.limits_on_rays())

    def bounded_form(self, c: Array) -> Array | None:
        """None if c.x falls without end. Otherwise c, but for any such fall that is only rounding."""
        problem = self.problem
        if self.closed or np.isfinite(np.where(c > 0, problem.lb, problem.ub)[c != 0]).all():
            return c
        bordered, row = self.bordered, c * self.open
        row *= bordered.natural_weight(row, problem.typical_sizes)
        bordered.solver.set_last_row(row)
        data = np.append(np.zeros(problem.m), -1)
        found = bordered.solver.solve(data, 0 * c, problem.iteration_limit)
        terms = math.sqrt(problem.m) * problem.size_of(found.x) + np.abs(row) @ np.abs(found.x)
        if not found.misfit <= DRIVER_RTOL * terms:
            return c
        return None if ROW_RTOL * terms < 1 else self.in_row_space(c)

    def in_row_space(self, c: Array) -> Array:
        """A combination of the rows, if c is one to rounding. A search would follow what is left."""
        open_, sizes = np.flatnonzero(self.open), self.problem.typical_sizes[self.open]
        M = scaled(by_rows(stack_rows(self.problem)[:, open_].T), 1 / sizes, None)
        wanted = c[open_] / sizes
        reached, c = nearest_in_range(M, wanted), c.copy()
        if norm_of(reached - wanted, 2) <= ROW_RTOL * norm_of(wanted, 2):
            c[open_] = reached * sizes
        return c
