"""The one problem behind fits in the 1 and infinity norms, quantiles, and bounds on functionals."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.aliases import Array
from .._inputs.constraints import Rows

# Outcomes beside those of Status.
INFEASIBLE = -4
UNBOUNDED = -5


class Penalties(NamedTuple):
    """Convex piecewise-linear functions, each of one quantity.

    A kinked one has slope `low` below its `centre` and slope `high` above; an infinite slope forbids
    that side. Any other has slope `centre` between the limits `low` and `high`.
    """

    low: Array
    centre: Array
    high: Array
    kinked: NDArray[np.bool_]

    def at(self, index: slice | NDArray[np.intp]) -> Penalties:
        return Penalties(self.low[index], self.centre[index], self.high[index], self.kinked[index])


Run = tuple[int, ArrayLike, ArrayLike, ArrayLike, ArrayLike]  # a count, and four fields or scalars


def join(*parts: Run) -> Penalties:
    total = sum(part[0] for part in parts)
    joined = Penalties(np.empty(total), np.empty(total), np.empty(total), np.empty(total, bool))
    first = 0
    for count, *fields in parts:
        for target, field in zip(joined, fields, strict=True):
            target[first : first + count] = field
        first += count
    return joined


def limited(lb: Array, ub: Array, rows: Rows, *between: Run, cost: ArrayLike = 0) -> Penalties:
    """The usual order: bounded variables, then what stands for the data, then constraint rows."""
    return join((len(lb), lb, cost, ub, False), *between, (len(rows.H), rows.lb, 0, rows.ub, False))


class Start(NamedTuple):
    """Where to begin: a point, and perhaps the slopes of the rows, which say which were held."""

    x: Array
    y: Array | None = None


class Iterate(NamedTuple):
    """Where a method ended. At an optimum, `y` and `neg_gradient` are slopes of the penalties there."""

    x: Array
    y: Array
    neg_gradient: Array  # -M.T @ y
    status: int
    optimality: float
    n_iter: int
    n_refactor: int
    ray: Array | None  # in x if UNBOUNDED, and in y if INFEASIBLE

    def after(self, earlier: Iterate) -> Iterate:
        """The same, with the work of an earlier attempt counted."""
        return self._replace(
            n_iter=self.n_iter + earlier.n_iter, n_refactor=self.n_refactor + earlier.n_refactor
        )


class Guide(Protocol):
    """Supplies the start of each solve."""

    def restart(self, start: Start | None) -> None:
        """Begin the next search here, or cold."""

    def search(self, penalties: Penalties, max_iter: int) -> tuple[Start | None, int, int]:
        """An optimal x and y, if there are any, with the counts of iterations and factorisations."""
