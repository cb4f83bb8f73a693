"""The proof of a bound on c.x, by weak duality. It owes nothing to the route that found the bound."""

from typing import NamedTuple

import numpy as np

from .._base.aliases import Array, Mask, Matrix
from .._base.matrices import precise_residual
from .._base.norms import column_norms, norm_of
from .._tolerances import (
    DRIVER_RTOL,
    EPSILON,
    GAP_RTOL,
    INHERITED_RATIO,
    ROW_RTOL,
    VAST_DOUBT_RTOL,
    VAST_RATIO,
)
from .feasible_region import FeasibleRegion, PrimalDual
from .gap_loops import largest_products, sum_over_variables


class Proof(NamedTuple):
    gap: Array  # between c.x and the bound
    terms: Array  # the size of what the bound is summed from, if each dual value were the largest
    rounding: Array  # in that sum
    scale: Array  # what c.x would be if each variable were as large as the largest, in effect
    feasible: Mask


def prove(region: FeasibleRegion, c: Array, ends: PrimalDual) -> Proof:
    """Weak duality, for each row of c and of the ends."""
    problem, (x, y, multipliers) = region.problem, ends
    (H, low, high), seen, abs_y = problem.rows, ~problem.idle, np.abs(y)
    # Each variable may carry the rounding of the largest, in effect.
    largest = largest_products(x, problem.data_sizes) + norm_of(region.b, np.inf)
    residuals, data_terms = x @ problem.A.T - region.b, region.terms(x)
    misfits, sizes = column_norms(residuals.T, region.p), column_norms(data_terms.T, region.p)
    feasible = misfits <= region.chi + ROW_RTOL * sizes
    # The gap is a sum of parts that are not negative: one for the data, and one for each limit.
    pull = np.ascontiguousarray(y @ problem.A)
    length = column_norms(y.T, {1: np.inf, 2: 2, np.inf: 1}[region.p])
    gap = np.vecdot(y, residuals) + np.where(length > 0, region.chi * length, 0)
    own_terms, abs_H = np.vecdot(abs_y, data_terms), abs(H)
    if len(low):
        largest = np.maximum(largest, region.largest_effect(x))
        values, row_terms = x @ H.T, np.abs(x) @ abs_H.T
        allowed = ROW_RTOL * (
            row_terms + inherited(x, largest[:, None] * seen / problem.sizes, abs_H) @ abs_H.T
        )
        feasible &= ((low - allowed <= values) & (values <= high + allowed)).all(axis=1)
        room = np.where(multipliers > 0, high - values, np.where(multipliers < 0, low - values, 0))
        pull, gap = np.subtract(pull, multipliers @ H, order="C"), gap + np.vecdot(multipliers, room)
        own_terms += np.vecdot(np.abs(multipliers), row_terms)
    columns = np.array([problem.column_peaks * seen, abs_H.sum(axis=0)])
    duals = np.array([abs_y.sum(axis=1), np.abs(multipliers).max(axis=1, initial=0)])
    units, detached = problem.typical_sizes * seen, problem.detached.view(np.uint8)
    at_bounds, terms, scale, size = sum_over_variables(
        c, x, pull, problem.lb, problem.ub, units, detached, columns, duals, largest
    )
    gap, rounding = np.abs(gap + at_bounds), EPSILON * own_terms
    terms += abs_y @ np.abs(region.b)
    for i in np.flatnonzero(size > VAST_RATIO * region.largest_datum):
        feasible[i], most_doubt = judge_vast(region, c[i], x[i], bool(feasible[i]))
        gap[i] = gap[i] if gap[i] + rounding[i] <= most_doubt else np.inf
    return Proof(np.where(gap >= 0, gap, np.inf), terms, rounding, scale, feasible)


def inherited(x: Array, from_data: Array, abs_H: Matrix) -> Array:
    """The size whose rounding each variable may bring to the rows.

    That `from_data` is without limit for a variable that they barely see. So it may not be far more
    than the rows' largest term, or than what the median variable brings.
    """
    sizes = abs_H.sum(axis=0)
    if not (used := sizes > 0).any():
        return from_data
    largest = largest_products(x, sizes) + np.median((from_data * sizes)[:, used], axis=1)
    return np.asarray(np.fmin(from_data, INHERITED_RATIO * largest[:, None] / sizes))


def judge_vast(region: FeasibleRegion, c: Array, x: Array, feasible: bool) -> tuple[bool, float]:
    """Whether x still fits when its size is no excuse, and the most doubt that may be left in c.x.

    The size that counts is that of the data, plus any that chi allows or the value of c.x demands.
    """
    problem, c = region.problem, c * ~region.problem.idle
    unit, length = norm_of(c / problem.sizes, 1), problem.m ** (1 / region.p)
    misfit = norm_of(precise_residual(problem.A, x, region.b), region.p)
    size = region.largest_datum + min(region.chi, misfit) + abs(float(c @ x)) / (unit or 1)
    if not problem.is_vast(x, size):
        return feasible, np.inf
    fits = misfit <= region.chi + VAST_DOUBT_RTOL * length * size
    return feasible and fits and problem.keeps(problem.rows, x, size), VAST_DOUBT_RTOL * unit * size


def is_proved(proof: Proof, size: Array) -> Mask:
    """`size` is that of the terms of c.x."""
    tight = proof.gap <= GAP_RTOL * size + DRIVER_RTOL * proof.terms
    sound = proof.gap + proof.rounding <= VAST_DOUBT_RTOL * np.maximum(size, proof.scale)
    return np.asarray(proof.feasible & tight & sound & np.isfinite(proof.terms))
