import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .program import Guide, Iterate, Penalties, Start

class Engine:
    guide: Guide | None
    @property
    def matrix(self) -> tuple[Array, Array]: ...
    @property
    def penalties(self) -> Penalties: ...

class MatrixEngine(Engine):
    def __init__(self, M: Array, sizes: Array, kinked: NDArray[np.bool_], n_data: int) -> None: ...
    def restart(self, start: Start | None) -> None: ...
    def solve(self, penalties: Penalties, max_iter: int, dual_first: bool) -> Iterate: ...
