"""A linear program, by the method that the caller chose."""

import numpy as np

from .._base.aliases import Array, Mask, Matrix, Sparse
from .._base.matrices import is_dense
from .._inputs.penalties import Penalties
from .._inputs.sparsity import has_dense_form
from .._newton.scaling import ScaledMatrix
from .._result.classes import Status
from .._result.errors import InfeasibleError
from .._result.iterate import INFEASIBLE, Iterate
from .._sparse.solve import solve_program
from .by_least_squares import LevelSearch
from .engine import MatrixEngine
from .program import Start

METHODS = ("auto", "bvls", "descent")


class DenseProgram:
    """Minimises the sum of penalties on the n variables x and then on the m rows ``M @ x``.

    The first `n_data` rows are data, in which the columns have these `sizes`, and the others are
    constraints. Each solve starts from the last.
    """

    def __init__(self, M: Array, sizes: Array, kinked: Mask, n_data: int, method: str) -> None:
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


class SparseProgram:
    """The same methods. Each solve is cold, and ends at the start if it finds nothing better."""

    def __init__(self, M: Sparse, sizes: Array, kinked: Mask, n_data: int) -> None:
        self.M, self.sizes, self.kinked, self.matrix = M, sizes, kinked, ScaledMatrix(M, n_data, 0)
        self.start: Start | None = None

    def restart(self, start: Start | None) -> None:
        self.start = start

    def solve(self, penalties: Penalties, max_iter: int, dual_first: bool) -> Iterate:
        (m, n), n_data = self.M.shape, self.matrix.n_data
        x = np.zeros(n) if self.start is None else self.start.x
        try:
            point = solve_program(self.matrix, penalties, x, max_iter)
        except InfeasibleError:
            point = Iterate(x, np.zeros(m), 0 * x, INFEASIBLE, 1, 0, 0, None)
        if point.status != Status.STALLED or not has_dense_form(n_data, n, m - n_data):
            return point
        dense = DenseProgram(self.M.toarray(), self.sizes, self.kinked, n_data, "auto")
        dense.restart(self.start)
        return dense.solve(penalties, max_iter, dual_first).after(point)


def program_for(
    M: Matrix, sizes: Array, kinked: Mask, n_data: int, method: str = "auto"
) -> DenseProgram | SparseProgram:
    if is_dense(M):
        return DenseProgram(M, sizes, kinked, n_data, method)
    return SparseProgram(M, sizes, kinked, n_data)
