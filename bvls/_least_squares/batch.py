"""Many right-hand sides: blocks of columns shared among threads."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._base.aliases import Array, Progress
from .._base.threads import count_threads, reporter, run_all
from .._inputs.arrays import as_starts, check_size, to_float
from .._result.classes import Result
from .._result.solution import Solution
from .._result.stack import empty_stack

if TYPE_CHECKING:
    from .engine import Engine, Worker

BLOCK_ENTRIES = 2**17  # of b, converted at a time
GROUP = 24  # problems that the kernel guesses at together
BLOCK_WORK = 5e5  # a block must have this much of k * (m * n + COLUMN_WORK) to repay its call
COLUMN_WORK = 3000


def block_size(m: int, n: int, k: int) -> int:
    """Enough blocks to share out, each long enough to repay its call and to gain from warm starts.

    It must not depend on the number of threads, so that the answers do not.
    """
    least = int(BLOCK_WORK / (m * n + COLUMN_WORK))
    size = max(4, min(max(k // 16, least), 1000, BLOCK_ENTRIES // max(m, 1)))
    return size - size % GROUP or size


def as_block(b: NDArray[Any]) -> Array:
    """Copied only if the kernel cannot read it where it lies."""
    readable = b.dtype == np.float64 and b.flags.aligned and not any(step % 8 for step in b.strides)
    return b if readable else to_float(b, "b")


def refuse_column(b: NDArray[Any], j: int) -> NoReturn:
    for i in np.flatnonzero(~np.isfinite(b[:, j])):
        raise ValueError(f"b[{i}, {j}] is {b[i, j]}, but column {j} of b must be finite")
    raise ValueError(f"column {j} of b, divided by sigma if given, overflows float64")


def solve_columns(
    engine: Engine, b: NDArray[Any], start: Any, workers: int | None, progress: bool | Progress
) -> Solution:
    """Solve for each column of `b`, and leave the engine warm from the last."""
    (m, n), k, p = engine.A.shape, b.shape[1], len(engine.rows.H) if engine.rows else 0
    start = engine.last_solution if start is None else start
    # The kernel takes no start, one for each block, or one for each column.
    starts = np.empty((n, 0)) if start is None else as_starts(start, n, (k,))
    starts, size = starts if starts.ndim == 2 else starts[:, None], block_size(m, n, k)
    check_size("the result", (3 * n + p + 5, k))
    found = empty_stack(Result, (k,), m, n, p)
    count = count_threads(workers, k * (m * n + COLUMN_WORK), -(-k // size))
    waiting, unsolved = deque([*range(0, k, size), *[k] * count]), list[int]()

    def solve_blocks(worker: Worker) -> Iterator[int]:
        """Blocks are taken in order and always tried, so no bad column lies before those found."""
        while not unsolved and (first := waiting.popleft()) < k:
            columns = slice(first, first + size)
            block, own = as_block(b[:, columns]), starts[:, columns] if starts.shape[1] > 1 else starts
            solved = worker.solve_block(block, to_float(own, "start", "F"), found, first)
            if solved < block.shape[1]:
                unsolved.append(first + solved)
            yield solved

    with reporter(progress, k, "column") as report:
        engine.share()
        tasks = [solve_blocks(engine.worker()) for _ in range(count)]
        run_all(tasks, count, lambda done: report(done, k))
    if unsolved:
        refuse_column(b, min(unsolved))
    if k:
        engine.start_from(found.x[:, -1])
    return found
