"""Limits and costs in the one form that the solvers of programs take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.aliases import Array, Indices, Mask
from .constraints import Rows


class Penalties(NamedTuple):
    """Convex piecewise-linear functions, each of one quantity.

    A kinked one has slope `low` below its `centre` and slope `high` above; an infinite slope forbids
    that side. Any other has slope `centre` between the limits `low` and `high`.
    """

    low: Array
    centre: Array
    high: Array
    kinked: Mask

    def at(self, index: slice | Indices) -> Penalties:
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
    return join((len(lb), lb, cost, ub, False), *between, (len(rows.lb), rows.lb, 0, rows.ub, False))
