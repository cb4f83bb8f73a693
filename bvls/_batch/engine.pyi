from .._base.aliases import Array
from .._inputs.constraints import Rows
from .._inputs.stacks import Block
from .._result.solution import Solution

UNSOLVED: int
INFEASIBLE: int
NOT_FINITE: int

class LeastSquaresEngine:
    def __init__(self, m: int, n: int, rows: Rows, max_iter: int) -> None: ...
    def solve(self, block: Block, found: Solution, shares_matrix: bool) -> None: ...

class FitEngine:
    def __init__(self, m: int, n: int, rows: Rows, max_iter: int, minimax: bool) -> None: ...
    def solve(self, block: Block, found: Solution) -> None: ...

class DampedEngine:
    def __init__(
        self, m: int, n: int, rows: Rows, max_iter: int, L: Array | None, selector: str, depth: float
    ) -> None: ...
    def solve(self, block: Block, found: Solution) -> None: ...
