"""The proof of a fit: dual values whose bound on the misfit leaves no gap."""

from typing import Any, NamedTuple

import numpy as np

from .._base.aliases import Array
from .._inputs.matrix_problem import MatrixProblem
from .._result.classes import Status, active_bounds
from .._result.iterate import Iterate
from .._result.solution import Solution
from .._tolerances import GAP_RTOL


class Certificate(NamedTuple):
    """A model, and dual values with ``neg_gradient == A.T @ dual - H.T @ constraint_multipliers``."""

    x: Array
    residual: Array
    dual: Array
    constraint_multipliers: Array
    neg_gradient: Array


def support(slopes: Array, low: Array, high: Array) -> Any:
    """The most that ``slopes @ v`` can be for v between the limits, along the last axis."""
    if not slopes.any():
        return 0
    return np.vecdot(slopes, np.where(slopes > 0, high, np.where(slopes < 0, low, 0)))


def dual_bound(
    problem: MatrixProblem, b: Array, dual: Array, forces: Array, neg_gradient: Array
) -> Any:
    """No model has a lower misfit. The `forces` are the multipliers of the constraints."""
    bound = dual @ b - support(neg_gradient, problem.lb, problem.ub)
    return bound - support(forces, problem.rows.lb, problem.rows.ub)


def duality_gap(
    problem: MatrixProblem, b: Array, found: Certificate, misfit: float, size: float
) -> float:
    """`size` is what the misfit would be if nothing in the residual cancelled."""
    bound = dual_bound(problem, b, found.dual, found.constraint_multipliers, found.neg_gradient)
    return float(abs(misfit - bound) / (size or 1)) if np.isfinite(bound + misfit) else np.inf


def certify(
    problem: MatrixProblem, b: Array, found: Certificate, misfit: float, size: float, point: Iterate
) -> Solution:
    """A vertex that the kernel calls optimal stays so only if the caller's own problem has no gap."""
    active, multipliers = active_bounds(found.x, problem.lb, problem.ub, found.neg_gradient)
    status = Status(point.status) if point.status >= 0 else Status.STALLED
    if not np.isfinite(misfit + size):
        status = Status.OUT_OF_RANGE
    proof = found if status else found._replace(neg_gradient=multipliers)  # the rest is rounding
    gap = duality_gap(problem, b, proof, misfit, size)
    if status == Status.OPTIMAL and gap > GAP_RTOL:
        status = Status.STALLED
    return Solution(
        found.x, misfit, active, multipliers, found.constraint_multipliers, point.optimality, status,
        point.n_iter, point.n_refactor, found.dual, gap,
    )  # fmt: skip
