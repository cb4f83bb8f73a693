"""One way to solve the Newton equations ``[[D, C.T], [C, -W]] @ [dx, dy] = [f, g]``.

D and W are diagonal and not negative. Most rows of C are eliminated, which leaves the normal equations
``D + C.T @ inv(W) @ C``. A row that is *kept* stays as an unknown beside x, as in the augmented system.
The variables and the kept rows are the *nodes*. A few nodes that touch very many others form a
*border*, which is solved by its Schur complement, so that the *core* that is left stays sparse.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg import lapack

from .._base.aliases import Array, Indices, Mask, Sparse
from .._base.caching import cached_property
from .._base.matrices import by_rows, scaled
from .._inputs.arrays import physical_memory
from .._tolerances import PRODUCT_RTOL
from .factors import BandFactors, Diagonal, GeneralFactors, Parts, Solve
from .loops import row_spans
from .minimum_degree import Orders
from .ordering import Order, narrowest_band, places_of

LONG = 8  # times the mean length, is that of a row or column that stands out
BORDER_ENTRIES = 8  # the most in the border's dense columns, for each entry of C, row and variable


def long_lines(lengths: Indices, others: int) -> Mask:
    """The rows, or columns, that stand out from the rest or are half full of `others` entries."""
    mean = lengths.sum() / max(len(lengths), others, 1)
    return np.asarray(lengths > 20 + min(LONG * mean, others / 2))


def renumbered(M: Sparse, places: Indices, size: int) -> Sparse:
    """With column j moved to ``places[j]``, or left out if that is below zero."""
    columns, starts, entries = places[M.indices].astype(M.indices.dtype), M.indptr, M.data
    if not (kept := columns >= 0).all():
        starts = np.append(0, np.cumsum(kept))[starts].astype(starts.dtype)
        columns, entries = columns[kept], entries[kept]
    moved = scipy.sparse.csr_array((entries, columns, starts), (M.shape[0], size))
    return moved if moved.has_sorted_indices else moved.sorted_indices()


class Factored(NamedTuple):
    solve: Solve
    unknowns: Indices  # that it solves for: the nodes that may move
    weights: Array  # of each row of C: the inverse of W if it is eliminated, and otherwise zero


class Elimination:
    """The first `n_squares` rows have W = 1. With `pivoting`, pivots are chosen by size."""

    def __init__(self, C: Sparse, n_squares: int, kept: Mask, pivoting: bool) -> None:
        n = C.shape[1]
        self.n, self.pivoting = n, pivoting
        self.kept, self.eliminated = np.flatnonzero(kept), np.flatnonzero(~kept)
        self.n_squares = int(np.searchsorted(self.eliminated, n_squares))
        self.E, self.K = C[self.eliminated] if kept.any() else C, C[self.kept]
        self.unknowns = np.append(np.arange(n), n + self.kept)
        self.in_border = self.choose_border(C)
        self.border, self.core_size = np.flatnonzero(self.in_border), int((~self.in_border).sum())
        self.definite = bool(self.in_border[n:].all())

    def choose_border(self, C: Sparse) -> Mask:
        """The long kept rows and the long columns, each if there is room for all of them."""
        m, n = C.shape
        most = BORDER_ENTRIES * (C.nnz + m + n) / (len(self.unknowns) or 1)
        rows = long_lines(np.diff(C.indptr), n)[self.kept]
        rows &= rows.sum() <= most
        short = self.K[np.flatnonzero(~rows)].indices if len(self.kept) else self.K.indices
        columns = long_lines(np.bincount(np.append(self.E.indices, short), minlength=n), m)
        return np.append(columns & (columns.sum() <= min(most, n / 2)), rows)

    @cached_property
    def links(self) -> Sparse:
        """The kept rows, in their places among the nodes."""
        K, size = self.K, len(self.unknowns)
        starts = np.append(np.zeros(self.n, K.indptr.dtype), K.indptr)
        return scipy.sparse.csr_array((K.data, K.indices, starts), (size, size))

    @cached_property
    def cliques(self) -> Sparse:
        """The pattern of the core, whose nodes keep their order."""
        places = np.where(self.in_border, -1, np.cumsum(~self.in_border) - 1)
        rows = self.E
        if len(self.kept) or len(self.border):
            rows = renumbered(rows, places, self.core_size)
        if self.definite:
            return rows
        links = self.links.tocoo()
        pairs = places[np.c_[links.col, links.row]]
        pairs = pairs[pairs.min(axis=1) >= 0].ravel()
        edges = (np.ones(len(pairs)), pairs, np.arange(0, len(pairs) + 1, 2))
        edges = scipy.sparse.csr_array(edges, (len(pairs) // 2, self.core_size))
        return by_rows(scipy.sparse.vstack([rows, edges], "csr"))

    @cached_property
    def orders(self) -> Orders:
        """The natural order is that of the variables, with each kept row in the middle of its own."""
        middles = np.arange(len(self.unknowns), dtype=float)
        if not self.definite:
            places = np.where(self.in_border[: self.n], -1, np.arange(self.n))
            middles[self.n :] = row_spans(self.K.indptr, self.K.indices, places).mean(axis=0)
        natural = np.argsort(middles[~self.in_border], kind="stable")
        return Orders(
            self.cliques, narrowest_band(self.cliques, natural, self.definite), self.pivoting, self.room
        )

    @property
    def order(self) -> Order:
        return self.orders.best

    def is_quicker_than(self, work: float) -> bool:
        """Whether one factorisation is, and fits in memory. It looks no closer than it must."""
        orders = self.orders
        return self.work_of(orders.band) < work or (
            orders.general_might_beat(work) and self.work_of(orders.best) < work
        )

    @property
    def room(self) -> float:
        """The bytes that a factor may take. SuperLU counts its entries in 32 bits."""
        return min(physical_memory() / 2, 2.0**35)

    def work_of(self, order: Order) -> float:
        """That of one factorisation with its border; or infinity if it does not fit."""
        k = len(self.border)
        border = k * (order.memory / 16 + self.core_size * (40 + k / 10) + 2 * self.E.nnz)
        return order.work + border if order.memory <= self.room else math.inf

    @cached_property
    def core(self) -> Indices:
        """Its nodes, in the order of elimination."""
        return np.flatnonzero(~self.in_border)[self.order.nodes]

    @cached_property
    def factors(self) -> BandFactors | GeneralFactors:
        places, size = np.full(len(self.unknowns), -1), self.core_size
        places[~self.in_border] = places_of(self.order.nodes)
        rows = renumbered(self.E, places, size)
        links = scipy.sparse.csr_array((size, size))
        if not self.definite:
            links = renumbered(self.links[self.core], places, size)
        parts = Parts(rows[: self.n_squares], rows[self.n_squares :], links)
        width = self.order.width
        return GeneralFactors(parts) if width is None else BandFactors(parts, width, self.definite)

    @cached_property
    def border_parts(self) -> tuple[Sparse, Array]:
        """The border's columns of the eliminated rows, and of the links."""
        columns = self.E[:, self.border[self.border < self.n]]
        return columns, (self.links[:, self.border] + self.links[self.border].T).toarray()

    def factor(self, stiffness: Array, growth: float, balance: float) -> Factored | None:
        """`stiffness` holds D and then W. An infinity there drops an unknown, whose step is then zero.

        The diagonal of the normal equations is multiplied by `growth`. `balance` is the weight that
        the diagonal of the kept rows has against their entries, when pivots are chosen.
        """
        n, added = self.n, stiffness[self.unknowns]
        all_weights = 1 / stiffness[n:]
        weights = all_weights[self.eliminated] if len(self.kept) else all_weights
        all_weights[self.kept] = 0
        scale = None
        if self.pivoting:
            scale = np.append(np.full(n, balance**-0.5), np.sqrt(balance / added[n:]))
        added[n:] *= -1
        active = np.flatnonzero(np.isfinite(added[self.core]))
        nodes = self.core[active]
        diagonal = Diagonal(active, added[nodes], growth, None if scale is None else scale[nodes])
        solve = self.factors.factor(weights[self.n_squares :], diagonal) if len(nodes) else np.copy
        if solve and np.isfinite(added[self.border]).any():
            solve, nodes = self.with_border(solve, nodes, weights, added, growth)
        return solve and Factored(solve, self.unknowns[nodes], all_weights)

    def with_border(
        self, solve: Solve, core: Indices, weights: Array, added: Array, growth: float
    ) -> tuple[Solve | None, Indices]:
        """The solver of the core and the border together, and their nodes."""
        (columns, links), active = self.border_parts, np.isfinite(added[self.border])
        block, border = links.copy(), self.border[active]
        if k := columns.shape[1]:
            block[: self.n, :k] += (self.E.T @ scaled(columns, weights, None)).toarray()
        side, corner = block[core][:, active], block[border][:, active]
        np.fill_diagonal(corner, growth * corner.diagonal() + added[border])
        solved = solve(side)
        complement = corner - side.T @ solved
        # What was added for a row is lost in the rounding of this, where rows are dependent.
        np.fill_diagonal(complement, complement.diagonal() * (1 + PRODUCT_RTOL * (border >= self.n)))
        factor, swaps, failed = lapack.dgetrf(complement)

        def solve_both(rhs: Array) -> Array:
            first = solve(rhs[: len(core)])
            last = lapack.dgetrs(factor, swaps, rhs[len(core) :] - first @ side)[0]
            return np.append(first - solved @ last, last)

        return None if failed else solve_both, np.append(core, border)
