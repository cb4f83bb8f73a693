"""The results of a stack of problems, whose fields have the leading axes first."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .classes import FitResult, RegularizedResult, Result, Status, message_for


class Stacked:
    """How such a result describes itself."""

    x: Any
    status: Any

    @property
    def message(self) -> str:
        """How many problems failed, and the status of the first in words."""
        return message_for(self.status, "problem", "were not solved")

    def __repr__(self) -> str:
        kind, n = type(self).__name__, self.x.shape[-1]
        count, total = np.count_nonzero(self.status == Status.OPTIMAL), np.size(self.status)
        return f"<{kind}: {count} of {total} problems optimal, {n} variables>"


@dataclass(frozen=True, eq=False, repr=False)
class StackResult(Stacked, Result):
    """A `bvls.Result` for each problem of a stack.

    Every attribute but ``message`` has the stack's leading axes first, so ``x`` has shape ``(..., n)``,
    and ``misfit``, ``status`` and ``success`` have shape ``(...)``. A problem whose status is
    ``INFEASIBLE`` or ``INVALID_DATA`` has no solution, and holds NaN.
    """


@dataclass(frozen=True, eq=False, repr=False)
class StackFitResult(Stacked, FitResult):
    """A `bvls.FitResult` for each problem, laid out as a `StackResult` is."""


@dataclass(frozen=True, eq=False, repr=False)
class StackRegularizedResult(Stacked, RegularizedResult):
    """A `bvls.RegularizedResult` for each problem, laid out as a `StackResult` is.

    Where no model reaches ``chi``, the status is ``INFEASIBLE`` and ``misfit`` is the least there is.
    """


for _kind in StackResult, StackFitResult, StackRegularizedResult:
    _kind.__module__ = "bvls.batch"  # so that no pickle names a private module
