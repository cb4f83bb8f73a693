from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array
from .classes import Result, Status

_Kind = TypeVar("_Kind", bound=Result)

class Solution:
    x: Array
    misfit: float
    active: NDArray[np.intp]
    multipliers: Array
    constraint_multipliers: Array
    optimality: float
    status: Status
    n_iter: int
    n_refactor: int
    dual: Array
    gap: float
    damping: float
    def __init__(self, *fields: Any, **named: Any) -> None: ...
    @property
    def success(self) -> bool: ...
    def _replace(self, **changes: Any) -> Solution: ...
    def after(self, earlier: Solution) -> Solution: ...

def publish(kind: type[_Kind], solution: Solution) -> _Kind: ...
