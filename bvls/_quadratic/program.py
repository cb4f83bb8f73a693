"""A quadratic program, with sizes that make its variables comparable."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._base.matrices import linked_parts
from .._base.norms import borrow_sizes, column_norms, norm_of
from .._inputs.arrays import as_real, check_finite, to_float
from .._inputs.constraints import as_rows, no_rows
from .._inputs.fast_path import as_bounds
from .._inputs.operators import Operator
from .root import square_root

WEAK = 1e-3  # of the largest size among the variables that rows tie together
SWEEPS = 3  # of the balancing


class Program:
    """The checked arguments. `g` has a column for each problem, and `tail` is () if it was a vector.

    `sizes` are what the norms of the columns are for least squares.
    """

    def __init__(self, H: Any, g: Any, lb: Any, ub: Any, constraints: Any) -> None:
        operator, gradient = Operator(H, "H"), to_float(as_real(g, "g"), "g")
        self.n = n = operator.n
        if operator.m != n or gradient.shape[:1] != (n,) or gradient.ndim > 2:
            shapes = f"{operator.m, n} and {gradient.shape}"
            raise ValueError(f"H must be square and g match it, not shapes {shapes}")
        check_finite(gradient, "g")
        operator.check_symmetric()
        self.g, self.tail = gradient if gradient.ndim == 2 else gradient[:, None], gradient.shape[1:]
        self.lb, self.ub = as_bounds(lb, ub, n)
        self.rows = as_rows(constraints, n) or no_rows(n)
        self.H = operator.dense / 2 + operator.dense.T / 2
        self.set_sizes()
        self.root = square_root(self.H, self.sizes)
        self.is_singular = len(self.root.A) < n

    def set_sizes(self) -> None:
        """The roots of the diagonal of H, unless the rows show that a variable is nearly linear."""
        self.sizes = own = np.sqrt(np.maximum(self.H.diagonal(), 0))
        if (strong := own > WEAK * own.max(initial=0)).all():
            return
        parts = linked_parts(self.rows.H)
        peaks = np.zeros(len(parts))
        np.maximum.at(peaks, parts[: self.n], own)
        strong = own > WEAK * peaks[parts[: self.n]]
        self.sizes = borrow_sizes(own * strong, self.rows.H)
        self.balance(strong)
        self.sizes = np.maximum(self.sizes, own)
        self.size_linear_parts(parts, peaks[parts[: self.n]] > 0)

    def balance(self, strong: NDArray[np.bool_]) -> None:
        """Make the entries of each other variable about as large as the others in its rows."""
        present = self.rows.H != 0
        for _ in range(SWEEPS):
            entries = np.abs(self.rows.H) / self.sizes
            entries *= (present.sum(axis=1) / entries.sum(axis=1))[:, None]
            means = entries.sum(axis=0, where=present) / present.sum(axis=0)
            self.sizes *= np.where(strong | ~(means > 0), 1, means)

    def size_linear_parts(self, labels: NDArray[np.intp], tied: NDArray[np.bool_]) -> None:
        """Variables that no chain of rows ties to H are a linear program with a scale of its own.

        Each such part is sized to cost as much as the rest, so that neither passes for rounding.
        """
        costs, limits = np.abs(self.g).max(axis=1, initial=0) / self.sizes, np.abs(self.scaled_limits())
        parts = []
        for label in np.unique(labels[: self.n][~tied]):
            members, own = labels[: self.n] == label, limits[:, labels == label]
            own = own[(own > 0) & (own < np.inf)]
            parts.append((members, costs[members].max(), np.median(own) if len(own) else 0))
        balanced = max((np.sqrt(cost) * np.sqrt(reach) for _, cost, reach in parts), default=0)
        typical = norm_of(costs[tied], np.inf) or balanced or 1
        for members, cost, reach in parts:
            self.sizes[members] *= cost / typical if cost else typical / (reach or typical)

    def row_norms(self) -> Array:
        norms = column_norms((self.rows.H / self.sizes).T)
        return np.where(norms, norms, 1)

    def scaled_limits(self) -> Array:
        """The lower and the upper, of the variables and then of the rows."""
        bounds = np.array([self.lb, self.ub]) * self.sizes
        return np.hstack([bounds, np.array(self.rows[1:]) / self.row_norms()])

    def largest(self, w: Array) -> Array:
        """The largest entry of each column of a gradient, in comparable units."""
        return column_norms(w / self.sizes[:, None], np.inf)
