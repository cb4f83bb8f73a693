"""Least squares with a dual vector and its gap, for a block of problems. `L2Fit` does this for one."""

from collections.abc import Callable

import numpy as np

from .._base.aliases import Array
from .._base.norms import vector_norms
from .._inputs.constraints import Rows
from .._inputs.stacks import Block
from .._result.classes import Result
from .._result.solution import Solution
from .._result.stack import empty_leading
from .._robust.kkt import support
from .._tolerances import LOST_DIGITS_RTOL, SOLVE_RTOL
from .engine import UNSOLVED


def times(A: Array, x: Array) -> Array:
    return np.asarray(np.einsum("...ij,...j->...i", A, x))


def add_dual_vectors(
    solve: Callable[[Block, Solution], None], rows: Rows, block: Block, found: Solution
) -> None:
    """`solve` is the kernel for least squares. What it does not prove is left to the driver."""
    solve(block, found)
    A, x, misfit, status = block.A, found.x, np.asarray(found.misfit), np.asarray(found.status)
    sigma = 1 if block.sigma is None else block.sigma
    b, residual = block.b / sigma, block.b - times(A, x)
    terms = times(np.abs(A), np.abs(x)) / sigma
    size = vector_norms(np.abs(b) + terms.sum(axis=-1, keepdims=True) / max(b.shape[-1], 1))
    multipliers, doubtful = found.multipliers, status > 0
    lost = (status == 0) & (SOLVE_RTOL * size < misfit) & (misfit < LOST_DIGITS_RTOL * size)
    if len(rows.lb):
        doubtful |= lost
    elif lost.any():  # with the origin moved to x, nothing cancels in the residual
        step = empty_leading(Result, status.shape, 0, x.shape[-1], 0)
        solve(block._replace(b=residual, lb=block.lb - x, ub=block.ub - x, start=0 * x), step)
        residual = np.where(lost[..., None], residual - times(A, step.x), residual)
        multipliers = np.where(lost[..., None], step.multipliers, multipliers)
        doubtful |= lost & (step.status != 0)
    length = vector_norms(residual := residual / sigma)
    unit = np.where(length > SOLVE_RTOL * size, length, np.inf)[..., None]
    found.dual[...] = residual / unit
    bound = np.sum(found.dual * b, axis=-1) - support(multipliers / unit, block.lb, block.ub)
    bound -= support(found.constraint_multipliers / unit, rows.lb, rows.ub)
    gap = np.abs(misfit - bound) / np.where(size > 0, size, 1)
    np.asarray(found.gap)[...] = np.where(np.isfinite(gap), gap, np.inf)
    status[doubtful] = UNSOLVED
