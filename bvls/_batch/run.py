"""The blocks of a stack, shared among threads; and what becomes of a problem that has no solution."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.aliases import Progress
from .._base.threads import count_threads, reporter, run_all
from .._inputs.arrays import check_size
from .._inputs.options import check_options
from .._inputs.stacks import Block, Box
from .._result.classes import Status
from .._result.errors import InfeasibleError
from .._result.solution import Solution, publish
from .._result.stack import change_fields, empty_leading
from .blocks import block_size, cut, interleave
from .engine import INFEASIBLE, NOT_FINITE, UNSOLVED
from .jobs import Fits, Job, Kernel


def is_usable(problem: Block) -> bool:
    """What a kernel would have checked."""
    finite = [problem.b, *[problem.A] * isinstance(problem.A, np.ndarray)]
    if not all(np.isfinite(part).all() for part in finite) or np.isnan(problem.option or 0):
        return False
    return bool(
        np.all(problem.lb <= problem.ub) and (problem.sigma is None or np.all(problem.sigma > 0))
    )


def solve_alone(job: Job, problem: Block, found: Solution, index: tuple[int, ...]) -> None:
    status, misfit = np.asarray(found.status), np.asarray(found.misfit)
    if not is_usable(problem):
        status[index] = NOT_FINITE
        return
    try:
        solution = job.alone(problem)
    except InfeasibleError as error:
        status[index], misfit[index] = INFEASIBLE, error.least_misfit
        return
    for name in job.kind.__match_args__:
        getattr(found, name)[index] = getattr(solution, name)


def blank_failures(job: Job, found: Solution) -> None:
    """An infeasible problem keeps its misfit, which is NaN or else the least there is."""
    status = np.asarray(found.status)
    invalid, failed = status == NOT_FINITE, status < 0
    if invalid.any() and not job.stack.may_miss:
        job.stack.refuse_data()
    for name in job.kind.__match_args__:
        field = getattr(found, name)
        field[invalid if name == "misfit" else failed] = np.nan if field.dtype == float else 0
    status[failed], status[invalid] = Status.INFEASIBLE, Status.INVALID_DATA


def solve_block(job: Job, kernel: Kernel | None, box: Box, whole: Solution) -> Iterator[int]:
    """Yields how many problems it has just finished."""
    block, found = job.stack.block(box), change_fields(job.kind, whole, lambda field: field[box])
    status = np.asarray(found.status)
    if kernel is None:
        status[...] = UNSOLVED
    else:
        with np.errstate(all="ignore"):
            kernel(block, found)
    if not status.any():
        yield status.size
        return
    unsolved = np.argwhere(status == UNSOLVED)
    yield status.size - len(unsolved)
    for index in map(tuple, unsolved):
        with np.errstate(all="ignore"):
            solve_alone(job, block.problem(index), found, index)
        yield 1
    blank_failures(job, found)


def run(job: Job, workers: int | None, progress: bool | Progress) -> Any:
    """The public result of the job."""
    stack, sizes = job.stack, (job.stack.m, job.stack.n, len(job.stack.rows.lb))
    count, is_fit = math.prod(stack.shape), isinstance(job, Fits)
    check_options(workers, progress)
    width = 3 * stack.n + sizes[2] + stack.m * is_fit + 5
    check_size("the result, with all its fields,", (*stack.shape, width))
    found = empty_leading(job.kind, stack.shape or (1,), *sizes)
    in_order = change_fields(job.kind, found, stack.reorder)
    boxes = cut(stack.lengths, block_size(stack, job.work, is_fit))
    threads = count_threads(workers, count * job.work, len(boxes))
    waiting = deque([*interleave(boxes, threads), *[None] * threads])

    def solve_blocks() -> Iterator[int]:
        kernel = job.kernel() if job.compiled and count else None
        while (box := waiting.popleft()) is not None:
            yield from solve_block(job, kernel, box, in_order)

    with reporter(progress, count, "problem") as report:
        run_all([solve_blocks() for _ in range(threads)], threads, lambda done: report(done, count))
    if not stack.shape:
        found = change_fields(
            job.kind, found, lambda field: field[0] if field.ndim > 1 else field.item()
        )
        found.status = Status(found.status)
    return publish(job.kind, found)
