"""What both kinds of interval start from, and what they give back."""

import math
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array, Mask
from .._base.caching import cached_property
from .._base.threads import check_cancelled
from .._inputs.arrays import SCAN_ENTRIES
from .._inputs.matrix_problem import MatrixProblem
from .._inputs.weights import weigh
from .column_space import ColumnSpace


class Ends(NamedTuple):
    """Each has a row for each functional and a column for each column of b."""

    lower: Array
    upper: Array
    proved: Mask
    empty: Mask


def blocks(count: int, entries_each: int) -> list[slice]:
    """Runs of that many columns, each short enough to work on at once."""
    step = max(1, SCAN_ENTRIES // max(1, entries_each))
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


class Question:
    """The checked arguments. `c` and `b` are matrices, and `b` is not yet weighted."""

    def __init__(
        self, c: Array, problem: MatrixProblem, confidence: float, workers: int | None
    ) -> None:
        self.c, self.problem, self.confidence, self.workers = c, problem, confidence, workers
        self.b = problem.data if problem.tail else problem.data[:, None]
        self.count, self.space = self.b.shape[1], ColumnSpace(problem.A)
        self.knows_sigma = problem.weights is not None
        self.dof = math.inf if self.knows_sigma else problem.m - self.space.rank  # behind the `noise`
        if not self.dof:
            raise ValueError(
                f"sigma must be given: A has {problem.m} rows and rank {self.space.rank}, "
                "so no degrees of freedom are left from which to estimate it"
            )

    def weighted(self, columns: slice) -> Array:
        check_cancelled()
        return weigh(self.problem.weights, self.b[:, columns])

    @cached_property
    def least_misfits(self) -> Array:
        misfits = np.empty(self.count)
        for block in blocks(self.count, self.problem.m):
            misfits[block] = self.space.least_misfits(self.weighted(block))
        return misfits

    @cached_property
    def noise(self) -> Array:
        """The standard error of a weighted datum, in each column."""
        return np.ones(self.count) if self.knows_sigma else self.least_misfits / math.sqrt(self.dof)

    def blank_ends(self) -> Ends:
        shape = len(self.c), self.count
        return Ends(
            np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, bool), np.zeros(shape, bool)
        )
