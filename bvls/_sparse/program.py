"""The one problem that the sparse methods solve, in units in which its numbers are near 1.

It is to minimise a sum of convex penalties: one on each variable x, and one on each row of ``C @ x``.
Each of these *quantities* has a value and a slope, and at an optimum the slope is one of its penalty's.
The *unknowns* u are the values x of the variables and the slopes y of the rows. Their *image* is the
rest: the slopes ``-C.T @ y`` of the variables, and the values ``C @ x`` of the rows.

Of a quantity's two numbers, one is *boxed* between the limits `low` and `high`: the slope if the
penalty is kinked, and otherwise the value. The other equals `centre` while the boxed one is inside its
limits, and may be less at the low limit or more at the high one. An equality is a kink with no limits
on its slope. So is a squared residual, except that its value is its centre plus its slope.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.norms import norm_of
from .._inputs.penalties import Penalties
from .._newton.scaling import ScaledMatrix, power_of_two

SPREAD = 1e6  # the most by which the largest of some numbers may exceed the unit that is taken for them

Sides = NDArray[np.int8]  # -1 where the boxed number is at its low limit, 1 at its high one, else 0


class Guess(NamedTuple):
    u: Array
    sides: Sides


def typical(values: Array) -> float:
    """A power of two near the median of the finite magnitudes other than zero; or else 0."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return 0
    sample = np.sort(sizes[:: 1 + len(sizes) // 1000])
    return float(power_of_two(np.maximum(sample[len(sample) // 2], sizes.max() / SPREAD)))


def resting_places(penalties: Penalties) -> Array:
    """The best value for each on its own. It is infinite if the cost falls without end."""
    low, cost, high, _ = penalties
    return np.where(cost > 0, low, np.where(cost < 0, high, np.clip(0, low, high)))


class Program:
    """The `penalties` are in the caller's units. Those on the variables are not kinked.

    A variable that is in no row is `idle`. It stands at zero here, so that its units set no scale.
    """

    def __init__(self, matrix: ScaledMatrix, penalties: Penalties) -> None:
        self.matrix, self.n, self.size = matrix, matrix.n, matrix.n + matrix.m
        n, kinked = matrix.n, penalties.kinked.copy()
        low, centre, high = np.array(penalties[:3])
        self.given, self.squares = penalties, slice(n, n + matrix.n_squares)
        self.idle = matrix.unused[np.isfinite(resting_places(penalties.at(matrix.unused)))]
        low[self.idle] = centre[self.idle] = high[self.idle] = 0
        equal = n + np.flatnonzero(low[n:] == high[n:])
        centre[equal] = low[equal]
        low[equal] = -np.inf
        high[equal] = np.inf
        kinked[equal] = ~kinked[equal]
        self.kinked, self.pinned = kinked, low == high
        rows = np.flatnonzero((kinked & (low == -np.inf) & (high == np.inf))[n:])
        rows = rows[rows >= matrix.n_squares]
        values = np.abs(centre[n + rows]) / matrix.row_units[rows]
        self.equalities = rows[np.argsort(values, kind="stable")]
        self.boxes_unknown = kinked | (np.arange(self.size) < n)  # rather than its image
        # The rows whose slopes come from the objective, and are not merely the forces of limits.
        priced = np.where(kinked, np.isfinite(low) | np.isfinite(high), centre != 0)
        self.priced = n + np.flatnonzero(priced[n:])
        self.scale(Penalties(low, centre, high, kinked))

    def scale(self, penalties: Penalties) -> None:
        """`data_size` counts what the limits force. The values are taken to have the `least_size`."""
        matrix, n, (low, centre, high, kinked) = self.matrix, self.n, penalties
        sizes = np.append(matrix.column_units, 1 / matrix.row_units)
        needed = np.where(kinked, centre, np.minimum(np.maximum(low, 0), high)) * sizes
        slope_unit = unit = typical(needed) or nearest(
            np.array([low, high])[:, ~kinked] * sizes[~kinked]
        )
        if not matrix.n_squares:
            slope_unit = typical(np.where(kinked, [low, high], centre) / sizes) or 1
        self.data_size = max(norm_of(needed, np.inf) / unit, 1)
        self.least_size = min(norm_of(needed[n : n + matrix.n_data], np.inf) / unit, 1) or 1
        value_units, slope_units = unit / sizes, slope_unit * sizes
        box_units = np.where(kinked, slope_units, value_units)
        self.low, self.high = low / box_units, high / box_units
        self.centre = centre / np.where(kinked, value_units, slope_units)
        self.units = np.append(value_units[:n], slope_units[n:])  # of the unknowns
        self.image_units = np.append(slope_units[:n], value_units[n:])

    def model(self, u: Array) -> Array:
        """x in the caller's units, and exactly within the caller's bounds."""
        x, lb, ub = u[: self.n], self.given.low[: self.n], self.given.high[: self.n]
        inside = np.minimum(np.maximum(x * self.units[: self.n], lb), ub)
        model = np.where(x <= self.low[: self.n], lb, np.where(x >= self.high[: self.n], ub, inside))
        model[self.idle] = resting_places(self.given.at(self.idle))
        return model

    def cost(self, x: Array) -> float:
        """The objective at a feasible x."""
        values = np.append(x, self.matrix.C @ x)
        off = values - self.centre
        slopes = np.where(off > 0, self.high, self.low)
        costs = np.where(
            self.kinked, np.where(np.isfinite(slopes), slopes * off, 0), self.centre * values
        )
        costs[self.squares] = off[self.squares] ** 2 / 2
        return float(np.nan_to_num(costs.sum(), nan=np.inf))

    def domain(self) -> tuple[Array, Array]:
        """The limits of each value, beyond which its penalty is infinite."""
        low = np.where(self.kinked, np.where(self.low == -np.inf, self.centre, -np.inf), self.low)
        high = np.where(self.kinked, np.where(self.high == np.inf, self.centre, np.inf), self.high)
        low[self.squares], high[self.squares] = -np.inf, np.inf
        return low, high


def nearest(limits: Array) -> float:
    """With no data, the nearest limits set the scale."""
    sizes = np.abs(limits[np.isfinite(limits) & (limits != 0)])
    return typical(sizes[sizes <= SPREAD * sizes.min()]) if len(sizes) else 1
