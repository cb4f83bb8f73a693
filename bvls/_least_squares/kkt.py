"""The tests for success in least squares that no kernel makes, chiefly from products alone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array, Product
from .._base.norms import norm_of
from .._inputs.operators import Operator
from .._result.classes import Status, active_bounds
from .._result.solution import Solution
from .._tolerances import DRIVER_RTOL, EPSILON, VAST_DOUBT_RTOL, VAST_RATIO


def sum_rounding(m: int) -> float:
    """That of a column's product with a residual of m entries, relative to their norms."""
    return (4 + math.sqrt(m) / 4) * EPSILON


def gradient_rounding(epsilon: float) -> float:
    """That of a measured gradient, if products are rounded by `epsilon`, and our sums by EPSILON."""
    return max(DRIVER_RTOL, 4 * epsilon)


class System(NamedTuple):
    """A least-squares problem. `sizes` are about the norms of its columns."""

    forward: Product
    adjoint: Product
    b: Array
    lb: Array
    ub: Array
    sizes: Array
    epsilon: float  # the relative rounding of a product

    def size_of(self, x: Array | float) -> float:
        """The size of the problem at the feasible point nearest x."""
        return norm_of(self.b, 2) + norm_of(self.sizes * np.clip(x, self.lb, self.ub), 2)

    def damped(self, damping: float, L: Operator | None = None) -> System:
        """The stacked problem ``[A; damping * L] @ x = [b; 0]``. L is the identity if it is None."""
        forward: Product = L.forward if L else np.asarray
        adjoint: Product = L.adjoint if L else np.asarray
        return self._replace(
            forward=lambda x: np.concatenate([self.forward(x), damping * forward(x)]),
            adjoint=lambda r: self.adjoint(r[: len(self.b)]) + damping * adjoint(r[len(self.b) :]),
            b=np.append(self.b, np.zeros(L.m if L else len(self.lb))),
            sizes=np.hypot(self.sizes, damping * (L.sizes if L else 1)),
        )


class StoppingRule(NamedTuple):
    """Stop when any of these tolerances is met, or at the level of rounding."""

    gradient: float = 0  # relative to the misfit
    misfit: float = 0  # relative to the data
    error: float = 0  # in x, relative, which is at most the gradient over `damping**2`
    damping: float = 0


class MeasuredPoint:
    """A point with its gradient, in variables z for which the columns and the data have unit norm."""

    def __init__(self, system: System, rule: StoppingRule, start: Array | None) -> None:
        self.given, self.rule = system, rule
        if not (seen := system.sizes > 0).all():  # the variable of a zero column takes no part
            lb, ub = np.where(seen, [system.lb, system.ub], 0)
            system = system._replace(lb=lb, ub=ub, sizes=np.where(seen, system.sizes, 1))
        self.system = system
        self.unit = system.size_of(0.0) or 1
        self.scale, self.b = system.sizes / self.unit, system.b / self.unit
        self.low, self.high = system.lb * self.scale, system.ub * self.scale
        self.bounded = bool(np.isfinite(system.lb).any() or np.isfinite(system.ub).any())
        self.z = np.clip(0.0 if start is None else start, system.lb, system.ub) * self.scale
        self.measure()

    def image(self, z: Array) -> Array:
        return self.system.forward(z / self.system.sizes)

    def measure(self) -> None:
        self.residual = self.b - self.image(self.z) if self.z.any() else self.b.copy()
        self.find_gradient()

    def find_gradient(self) -> None:
        self.neg_gradient = self.steepest = self.system.adjoint(self.residual) / self.system.sizes
        if self.bounded:
            self.floor, self.ceiling = self.z <= self.low, self.z >= self.high
            at_bound = self.floor & (self.neg_gradient < 0) | self.ceiling & (self.neg_gradient > 0)
            self.steepest = self.neg_gradient * ~at_bound
        self.worst = norm_of(self.steepest, np.inf)

    def has_converged(self, rounding: float = 0, gaining: bool = False) -> bool:
        """As in LSQR, x is then exact for columns, or data, that are changed by the tolerance.

        The rounding of a dense column's sum is no reason to stop while the gradient is still falling.
        """
        misfit = norm_of(self.residual, 2)
        epsilon = self.system.epsilon
        tol = max(self.rule.gradient, 0 if gaining else max(sum_rounding(len(self.b)), epsilon))
        if self.worst <= max(tol * misfit, rounding) or misfit <= max(self.rule.misfit, epsilon / 4):
            return True
        # The steps that would lower such a misfit are too short to change z.
        if not gaining and misfit <= VAST_RATIO * EPSILON and misfit <= EPSILON * self.size():
            return True
        if not self.rule.damping:
            return False
        weights = self.system.sizes / self.rule.damping
        return norm_of(self.steepest * weights, 2) <= self.rule.error * norm_of(self.z / weights, 2)

    def shortfall(self) -> float:
        """About how many times too large the gradient is."""
        error = self.rule.error * (self.rule.damping / norm_of(self.system.sizes, np.inf)) ** 2
        enough = max(self.rule.gradient * norm_of(self.residual, 2), error * norm_of(self.z, np.inf))
        return self.worst / max(enough, EPSILON)

    def size(self) -> float:
        return norm_of(self.b, 2) + norm_of(self.z, 2) or 1

    def rounding(self) -> float:
        """That of a measured gradient. It grows with z, but a vast z is no excuse."""
        epsilon = self.system.epsilon
        return min(gradient_rounding(epsilon) * self.size(), max(VAST_DOUBT_RTOL, VAST_RATIO * epsilon))

    def certify(self, settled: bool) -> Status:
        """A gradient that rounding could explain counts only once some recurrence has `settled`."""
        if not np.isfinite(self.worst):
            return Status.OUT_OF_RANGE
        return Status.OPTIMAL if self.has_converged(self.rounding() * settled) else Status.STALLED

    def solution(self, status: Status, n_iter: int = 0) -> Solution:
        lb, ub, sizes = self.given.lb, self.given.ub, self.given.sizes
        x = np.clip(self.z / self.scale, lb, ub)
        x = np.where(self.z <= self.low, lb, np.where(self.z >= self.high, ub, x))
        x = np.where(sizes > 0, x, np.clip(0.0, lb, ub))
        active, w = active_bounds(x, lb, ub, self.neg_gradient)
        misfit, optimality = self.unit * norm_of(self.residual, 2), self.worst / self.size()
        if not (np.isfinite(x).all() and np.isfinite(misfit)):
            status = Status.OUT_OF_RANGE
        multipliers = np.where(w, w * sizes * self.unit, 0)
        return Solution(x, misfit, active, multipliers, np.empty(0), optimality, status, n_iter, 0)


def judge(system: System, rule: StoppingRule, x: Array | None, settled: bool) -> Solution:
    """Another method's answer, as it stands. `settled` says that the method has converged."""
    with np.errstate(all="ignore"):
        point = MeasuredPoint(system, rule, x)
        return point.solution(point.certify(settled))


def nearest_to_zero(lb: Array, ub: Array) -> Solution:
    """Its conditions hold exactly, with the identity as A."""
    x = np.clip(0.0, lb, ub)
    return Solution(x, 0.0, *active_bounds(x, lb, ub, -x), np.empty(0), 0.0, Status.OPTIMAL, 0, 0)
