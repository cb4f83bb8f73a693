"""Cutting a stack into blocks. The cuts must not depend on the number of threads, so that the answers
do not."""

import math

import numpy as np

from .._inputs.stacks import Box, Stack
from .._least_squares.batch import GROUP

BLOCK_WORK = 1e6  # nanoseconds, beside which a block's time with the GIL is nothing
LONG_WORK = 1e8  # and after which progress should be shown
SHARES = 32  # blocks that let the threads end together
MOST_PROBLEMS = 2**14
MOST_ENTRIES = 2**21  # of the arguments, since a block may have to be converted


def block_size(stack: Stack, work: float, follows: bool) -> int:
    """`work` is that of one problem. If one `follows` another, a run of options is kept whole."""
    least = math.ceil(BLOCK_WORK / work)
    size = max(least, min(math.prod(stack.lengths) // SHARES, int(LONG_WORK / work)))
    own = [part for part in stack.parts.values() if math.prod(part.leading) > 1]
    entries = stack.m + sum(part.values.size // math.prod(part.leading) for part in own)
    size = min(size, MOST_ENTRIES // max(entries, 1))
    for shared in stack.run_length(1), stack.run_length(2):
        if shared >= max(least, 4):  # then keep to one matrix, and repay the work on it
            size = min(max(size, 4), shared)
    if size > GROUP and size not in stack.lengths:
        size -= size % GROUP
    return max(1, min(max(size, stack.run_length(3) * follows), MOST_PROBLEMS))


def interleave(boxes: list[Box], threads: int) -> list[Box]:
    """Threads that wrote side by side would wait for each other's new pages of memory."""
    apart = max(math.ceil(len(boxes) / threads), 1)
    return [box for first in range(apart) for box in boxes[first::apart]]


def cut(lengths: tuple[int, ...], size: int) -> list[Box]:
    """Boxes of at most `size` problems, which take the later axes whole."""
    if not math.prod(lengths):
        return []
    axis = next(axis for axis in range(len(lengths)) if math.prod(lengths[axis + 1 :]) <= size)
    step, whole = size // math.prod(lengths[axis + 1 :]), (slice(None),) * (len(lengths) - axis - 1)
    return [
        (*(slice(i, i + 1) for i in index), slice(first, first + step), *whole)
        for index in np.ndindex(lengths[:axis])
        for first in range(0, lengths[axis], step)
    ]
