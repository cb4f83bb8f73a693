"""A linear program, by the method that the caller chose."""

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .._result.classes import Status
from .by_least_squares import LevelSearch
from .engine import MatrixEngine
from .program import INFEASIBLE, Iterate, Penalties, Start

METHODS = ("auto", "bvls", "descent")


class Program:
    """Minimises the sum of penalties on the n variables x and then on the m rows ``M @ x``.

    The first `n_data` rows are data, in which the columns have these `sizes`, and the others are
    constraints. Each solve starts from the last.
    """

    def __init__(
        self, M: Array, sizes: Array, kinked: NDArray[np.bool_], n_data: int, method: str
    ) -> None:
        self.engine = MatrixEngine(M, sizes, kinked, n_data)
        if method == "bvls":
            self.engine.guide = LevelSearch(M, sizes)

    def restart(self, start: Start | None) -> None:
        self.engine.restart(start)

    def solve(self, penalties: Penalties, max_iter: int, dual_first: bool) -> Iterate:
        """`dual_first` is a hint that it is the primal values that are far from their ranges."""
        point = self.engine.solve(penalties, max_iter, dual_first)
        if point.status not in (Status.STALLED, INFEASIBLE):
            return point
        self.engine.rescale(point.x)
        return self.engine.solve(penalties, max_iter - point.n_iter, dual_first).after(point)
