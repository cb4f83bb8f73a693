"""The tests that a quadratic program is solved, or has no minimum, on the caller's own H and g."""

import numpy as np

from .._base.aliases import Array, Mask
from .._base.norms import norm_of
from .._base.vector_loops import precise_residual
from .._inputs.constraints import Rows, recession_cone
from .._least_squares.direct import solve_subproblem
from .._result.classes import Status
from .._result.solution import Solution
from .._tolerances import (
    CANCELLED_RTOL,
    DRIVER_RTOL,
    EPSILON,
    FORCE_RATIO,
    KKT_RTOL,
    PRODUCT_RTOL,
    ROW_RTOL,
    VAST_DOUBT_RTOL,
    VAST_RATIO,
)
from .program import Program


def imbalance_of(program: Program, g: Array, fit: Solution) -> Array:
    """The negative gradient that no multiplier cancels."""
    forces = fit.multipliers + program.rows.H.T @ fit.constraint_multipliers
    return np.asarray(-(program.H @ fit.x + g + forces))


def largest_terms(program: Program, fit: Solution) -> Array:
    """The scale of the rounding in ``H @ x``."""
    return program.largest(np.abs(program.H) @ np.abs(fit.x))


def data_size(program: Program, g: Array, image: Array) -> Array:
    """Of g, of ``H @ x`` and of what the limits force, which owe nothing to any flat part of x."""
    forced = norm_of(np.clip(0, *program.scaled_limits()), 1)
    return np.asarray(program.largest(g) + program.largest(image) + forced)


def is_vast(program: Program, g: Array, fit: Solution) -> Mask:
    return largest_terms(program, fit) > VAST_RATIO * data_size(program, g, program.H @ fit.x)


def rounding_of_value(program: Program, fit: Solution) -> Array:
    """What a rounding of H could change it by."""
    return np.asarray(EPSILON * (np.abs(fit.x) * (np.abs(program.H) @ np.abs(fit.x))).sum(axis=0))


def with_own_multipliers(program: Program, fit: Solution) -> Solution:
    """Those of the bounds from H and g themselves, without the rounding of the fit's other columns."""
    pull = -(program.H @ fit.x + program.g + program.rows.H.T @ fit.constraint_multipliers)
    return fit._replace(multipliers=np.where((fit.multipliers != 0) & (pull * fit.active > 0), pull, 0))


def free_costs(program: Program, g: Array, fit: Solution) -> Array:
    """The largest cost that no bound bears, or else the least of all.

    One that a bound does bear may be far larger, as a penalty is. So may one that rows bear. They pass
    its rounding on, but that excuses only so much.
    """
    costs = np.abs(g) / program.sizes[:, None]
    least = np.where(costs > 0, costs, program.largest(g)).min(axis=0) if program.n else 0
    free = g * (fit.multipliers == 0)
    is_borne = np.abs(g + program.rows.H.T @ fit.constraint_multipliers) < CANCELLED_RTOL * np.abs(g)
    usual = np.maximum(program.largest(free * ~is_borne), least)
    return np.asarray(np.clip(program.largest(free), usual, usual / CANCELLED_RTOL))


def judge(program: Program, g: Array, fit: Solution) -> Solution:
    """Least-squares fits under the same limits, as solutions. Their `misfit` becomes the value.

    A fit's own test has shown that the limits hold, and that only those which are met have multipliers.
    """
    image, costs = program.H @ fit.x, free_costs(program, g, fit)
    terms, natural = largest_terms(program, fit), data_size(program, g, image)
    for j in np.flatnonzero(terms > VAST_RATIO * natural):  # for the value's sake
        image[:, j] = -precise_residual(program.H, np.ascontiguousarray(fit.x[:, j]), 0.0)
    # As in least squares, the rounding of a vast x, or of vast forces, excuses only so much.
    size = np.where(g.any(axis=0), np.minimum(terms, VAST_DOUBT_RTOL / ROW_RTOL * natural), terms)
    allowed = np.abs(g) + np.outer(program.sizes, size + DRIVER_RTOL / ROW_RTOL * costs)
    forces = np.abs(program.rows.H.T) @ np.abs(fit.constraint_multipliers)
    useful = FORCE_RATIO * (allowed + np.outer(program.sizes, costs)) + PRODUCT_RTOL / ROW_RTOL * forces
    allowed += np.minimum(forces, useful)
    imbalance = np.abs(imbalance_of(program, g, fit))
    optimality = np.where(imbalance, imbalance / allowed, 0).max(axis=0, initial=0)
    value = np.einsum("ik,ik->k", fit.x, image / 2 + g)
    verdict = np.where(optimality <= ROW_RTOL, Status.OPTIMAL, Status.STALLED)
    status = np.where(
        np.isfinite(value), np.where(fit.status, fit.status, verdict), Status.OUT_OF_RANGE
    )
    return fit._replace(misfit=value, optimality=optimality, status=status)


def slope_of(program: Program, g: Array, fit: Solution) -> Array:
    """The largest imbalance on a variable that no bound holds."""
    return program.largest(np.where(fit.multipliers, 0, imbalance_of(program, g, fit)))


def is_settled(program: Program, g: Array, fit: Solution) -> Mask:
    """Whether another step could gain nothing. This is stricter than success."""
    terms = largest_terms(program, fit)
    return np.asarray(fit.success & (slope_of(program, g, fit) <= KKT_RTOL * terms))


def check_bounded(program: Program, g: Array) -> None:
    """Raise if the objective falls along a ray that H does not see and no limit stops.

    The steepest such ray is the projection of -g on the cone of them.
    """
    (A, triangle, _, _), (H, low, high), sizes = program.root, program.rows, program.sizes
    # A small pivot leaves the null space of H in doubt.
    doubt = min(DRIVER_RTOL * program.n / triangle.diagonal().min(initial=1) ** 2, VAST_DOUBT_RTOL)
    leftover, noise = program.root.split(-g)[1], doubt * program.largest(g)
    if program.largest(leftover) <= noise or np.isfinite([program.lb, program.ub]).all():
        return
    stacked, pivots = np.vstack([A, H]), triangle.diagonal()
    limits, bounds = recession_cone(low, high), recession_cone(program.lb, program.ub)
    # The rounding of the root could close the cone, so its rows get room in proportion to the ray. A
    # step that owes its length to that room shrinks with it.
    slack = np.minimum(DRIVER_RTOL * program.n / pivots, CANCELLED_RTOL * pivots)
    length = 2 * norm_of(g[:, 0] / sizes, 2)
    while length > noise:
        cone = Rows(stacked, np.r_[-slack * length, limits[0]], np.r_[slack * length, limits[1]])
        ray = solve_subproblem(np.diag(sizes), -g[:, 0] / sizes, *bounds, cone)
        before, length = length, norm_of(ray.x * sizes, np.inf) if ray.success else 0
        if length > max(noise, before / 2):
            raise ValueError(
                "the problem is unbounded: the objective falls without end along a direction in which "
                f"H is singular, and which chiefly moves x[{np.argmax(np.abs(ray.x * sizes))}]"
            )
