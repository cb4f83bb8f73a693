"""Stark and Parker's reduction of a linear program to bounded least squares, made exact.

To minimise c.z subject to G z = d and bounds, ask for G z = d and c.z <= level in the least-squares
sense. The misfit is convex in the level, and linear in it just below the optimum, where it reaches
zero. Newton's steps from below therefore end there after finitely many solves, whatever the weight of
the last row.
"""

from typing import NamedTuple

import numpy as np

from .._base.aliases import Array, Indices, Mask
from .._base.vector_loops import magnitudes
from .._inputs.arrays import check_size
from .._inputs.penalties import Penalties
from .._solver import Solver, solve_warm_subproblem
from .._tolerances import DRIVER_RTOL
from .program import Start

MAX_SOLVES = 200
MAX_DESCENTS = 12  # tries at a level below the optimum, each 16 times lower, before there is none


class Columns(NamedTuple):
    """The unknowns z. A quantity with limits is one; one with a kink is a step to each side of it."""

    quantity: Indices
    sign: Array
    lb: Array
    ub: Array
    cost: Array


def as_columns(low: Array, centre: Array, high: Array, kinked: Mask) -> Columns:
    masks = ~kinked, kinked & (high < np.inf), kinked & (low > -np.inf)
    boxes, ups, downs = map(np.flatnonzero, masks)
    steps = len(ups) + len(downs)
    return Columns(
        np.concatenate([boxes, ups, downs]),
        np.repeat([1.0, -1.0], [len(boxes) + len(ups), len(downs)]),
        np.concatenate([low[boxes], np.zeros(steps)]),
        np.concatenate([high[boxes], np.full(steps, np.inf)]),
        np.concatenate([centre[boxes], high[ups], -low[downs]]),
    )


class LevelSearch:
    """A `Guide` over one `Solver`. It finds the active set; the simplex method then proves that vertex.

    The paper's matrix has a row and a slack column for each datum. For tall M the same is done to the
    dual program, which has a row for each variable, so that no array is m by m.
    """

    def __init__(self, M: Array, sizes: Array) -> None:
        m, n = M.shape
        check_size("A", (4, m + n, min(m, n)))
        row_sizes = magnitudes(M, 1 / sizes)
        row_sizes[row_sizes < 1e-100] = 1
        scaled = M / sizes / row_sizes[:, None]
        self.n, self.transposed = n, m > 2 * n
        self.scale = np.concatenate([sizes, 1 / row_sizes])
        self.equations = np.hstack([np.eye(n), scaled.T] if self.transposed else [scaled, -np.eye(m)])
        self.restart(None)

    def restart(self, start: Start | None) -> None:
        self.solver: Solver | None = None
        self.start = start
        self.pattern = np.empty((2, 0))
        self.z: Array | None = None

    def search(self, penalties: Penalties, max_iter: int) -> tuple[Start | None, int, int]:
        outer = np.where(penalties.kinked, 1 / self.scale, self.scale)
        low, centre, high = penalties.low * outer, penalties.centre / outer, penalties.high * outer
        kinked = penalties.kinked != self.transposed  # in the dual, limits and slopes change places
        columns = as_columns(low, centre, high, kinked)
        offset = np.where(kinked, centre, 0)
        d = -self.equations @ offset
        if not np.isfinite(np.concatenate([d, columns.cost])).all():
            return None, 0, 0
        unit = np.abs(columns.cost).sum() / np.sqrt(len(columns.cost) + 1) or 1
        self.load(columns, unit)
        z = self.first_point(columns, offset)
        z, multipliers, n_iter, n_refactor = self.raise_level(d, z, max_iter)

        values = offset + np.bincount(columns.quantity, columns.sign * z[:-1], len(offset))
        slopes = unit * multipliers @ self.equations
        slopes = np.where(kinked, np.clip(slopes, low, high), slopes)
        above, below = kinked & (values > centre), kinked & (values < centre)
        inside = ~kinked & (low < values) & (values < high)
        slopes = np.select([above, below, inside], [high, low, centre], slopes)
        primal, dual = (slopes, values) if self.transposed else (values, slopes)
        x, y = (primal / self.scale)[: self.n], (dual * self.scale)[self.n :]
        return (Start(x, y) if np.isfinite(x).all() else None), n_iter, n_refactor

    def load(self, columns: Columns, unit: float) -> None:
        """Update the Solver. Its last row is the cost, and its last unknown that row's slack."""
        row = np.append(columns.cost / unit, 1)
        lb, ub = np.append(columns.lb, 0), np.append(columns.ub, np.inf)
        if self.solver is None or not np.array_equal(self.pattern, columns[:2]):
            self.G = np.zeros((len(self.equations) + 1, len(row)))
            self.G[:-1, :-1], self.G[-1] = self.equations[:, columns.quantity] * columns.sign, row
            self.solver, self.pattern, self.z = Solver(self.G), np.array(columns[:2]), None
        elif not np.array_equal(self.G[-1], row):
            self.G[-1] = row
            self.solver.set_row(-1, row)
        self.solver.set_bounds(lb, ub)

    def first_point(self, columns: Columns, offset: Array) -> Array:
        """The last solution, or else the start as values of z."""
        if self.z is not None:
            return self.z
        values = np.zeros(len(offset))
        if self.start is not None and not self.transposed:
            values[: self.n] = self.start.x * self.scale[: self.n]
            values[self.n :] = self.equations[:, : self.n] @ values[: self.n]
        elif self.start is not None and self.start.y is not None:
            values[self.n :] = self.start.y / self.scale[self.n :]
            values[: self.n] = -self.equations[:, self.n :] @ values[self.n :]
        z = np.clip(columns.sign * (values - offset)[columns.quantity], columns.lb, columns.ub)
        return np.append(np.nan_to_num(z, posinf=0, neginf=0), 0)

    def raise_level(self, d: Array, z: Array, max_iter: int) -> tuple[Array, Array, int, int]:
        """Newton's method. Returns z, the multipliers of G z = d, and the counts."""
        assert self.solver is not None
        G, multipliers = self.G, np.zeros(len(d))
        level = float(G[-1, :-1] @ z[:-1])
        drop = float(np.abs(G[-1]) @ np.abs(z) + np.abs(d).sum()) / np.sqrt(len(z)) or 1.0
        level, descents, below = level - drop, 0, False
        n_iter = n_refactor = 0
        for number in range(MAX_SOLVES):
            right = np.append(d, level)
            if n_iter >= max_iter or descents > MAX_DESCENTS or not np.isfinite(level):
                break
            start = z if self.z is None and self.start is not None and not number else None
            result = solve_warm_subproblem(self.solver, right, start, max_iter - n_iter)
            z, n_iter = result.x, n_iter + int(result.n_iter)
            n_refactor += int(result.n_refactor)
            residual = right - G @ z
            if result.misfit <= DRIVER_RTOL * (np.abs(right) + magnitudes(G, np.abs(z))).max():
                if below:
                    break
                drop, descents = 16 * drop, descents + 1
                level -= drop
                continue
            if not -residual[-1] > DRIVER_RTOL * result.misfit:  # no level would do
                break
            below, multipliers = True, residual[:-1] / -residual[-1]
            step = float(result.misfit * (result.misfit / -residual[-1]))
            if level + step == level:
                break
            level += step
        self.z = z if below else None
        return z, multipliers, n_iter, n_refactor
