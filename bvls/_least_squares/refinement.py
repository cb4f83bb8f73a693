"""One more solve, with the origin moved to the last solution."""

import math

import numpy as np

from .._base.aliases import Array, Matrix
from .._base.matrices import magnitudes
from .._base.norms import norm_of
from .._inputs.constraints import Rows
from .._result.solution import Solution
from .._tolerances import CONFLICT_RTOL, EPSILON, LOST_DIGITS_RTOL
from .direct import solve_subproblem


def limits_on_step(lb: Array, ub: Array, rows: Rows, x: Array) -> tuple[Array, Array, Rows]:
    """From a feasible x. A row that is within rounding of a limit is at it."""
    values, rounding = rows.H @ x, CONFLICT_RTOL * (abs(rows.H) @ np.abs(x))
    low, high = rows.lb - values, rows.ub - values
    moved = Rows(rows.H, np.where(low < -rounding, low, 0), np.where(high > rounding, high, 0))
    return lb - x, ub - x, moved


def resolve_residual(
    A: Matrix, residual: Array, lb: Array, ub: Array, rows: Rows, x: Array
) -> tuple[Array, Solution]:
    """The residual of the optimum x, orthogonal to the free columns to its own rounding.

    It is the residual of the same problem with the origin moved to x, where nothing cancels.
    """
    step = solve_subproblem(A, residual, *limits_on_step(lb, ub, rows, x), np.zeros(len(x)))
    return residual - A @ step.x, step


def terms_of(A: Matrix, x: Array) -> float:
    return norm_of(magnitudes(A, np.abs(x)), 2)


def resolve_dual(
    A: Matrix, residual: Array, lb: Array, ub: Array, rows: Rows, x: Array, forces: Array
) -> tuple[Array, Solution]:
    """The same for a proof, which needs only the rows that bear `forces` if those keep x in place.

    The step is then mere rounding. With every row that x touches, it would have to be found at the apex
    of a very degenerate cone.
    """
    if len(held := np.flatnonzero(forces)) < len(forces):
        found, step = resolve_residual(A, residual, lb, ub, Rows(*(part[held] for part in rows)), x)
        # The misfit changes only by the square of a small part of it.
        rounding = CONFLICT_RTOL * terms_of(A, x) + math.sqrt(EPSILON) * norm_of(residual, 2)
        if step.success and terms_of(A, step.x) <= rounding:
            multipliers = np.zeros(len(forces))
            multipliers[held] = step.constraint_multipliers
            return found, step._replace(constraint_multipliers=multipliers)
    found, step = resolve_residual(A, residual, lb, ub, rows, x)
    if step.success and LOST_DIGITS_RTOL * terms_of(A, step.x) > norm_of(found, 2):
        # It ran along a flat direction, so digits have cancelled again.
        return resolve_residual(A, found, lb, ub, rows, take_step(x, step, lb, ub))
    return found, step


def take_step(x: Array, step: Solution, lb: Array, ub: Array) -> Array:
    """Exactly onto any bound that the step reached."""
    return np.select([step.active < 0, step.active > 0], [lb, ub], np.clip(x + step.x, lb, ub))
