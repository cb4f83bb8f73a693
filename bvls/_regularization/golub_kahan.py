"""Golub-Kahan projection, for the identity as L and no limits.

After k products with each of A and A', the problem restricted to their Krylov space has a (k + 1) by k
bidiagonal matrix. That one space serves every damping, and the gradient outside it is known for free.
"""

import math

import numpy as np
from scipy.linalg import lapack

from .._base.aliases import Array
from .._base.norms import norm_of
from .._inputs.operators import Operator
from .._inputs.sparsity import DENSE_ENTRIES
from .._least_squares.kkt import sum_rounding
from .._least_squares.patience import MAX_ITER
from .._result.classes import Status
from .._tolerances import DRIVER_RTOL, EPSILON, SUM_RTOL, UNDAMPED_RATIO
from .engine import search
from .tikhonov import CurvePoint, TikhonovSolver
from .walk import Target, Walk

LEAST_STORED = 30  # vectors, however long they are
NEAR = 100  # times the gradient that is allowed, at which the damping is kept up to date


class Bidiagonal:
    """The recurrence. Its first `capacity` vectors in model space are kept, and kept orthogonal."""

    def __init__(self, A: Operator, b: Array, capacity: int) -> None:
        self.A, self.capacity, self.data_norm = A, min(capacity, A.m, A.n), norm_of(b, 2)
        self.basis = np.empty((min(self.capacity, 16), A.n))
        self.entries: list[float] = []  # the diagonal and the one below, in turn
        self.k, self.largest = 0, 0.0
        self.u = b / (self.data_norm or 1)
        self.add_direction(A.adjoint(self.u))

    def add_direction(self, v: Array) -> None:
        length = norm_of(v, 2)
        for _ in range(2 if 0 < self.k <= self.capacity else 0):
            v -= (self.basis[: self.k] @ v) @ self.basis[: self.k]
            before, length = length, norm_of(v, 2)
            if 2 * length > before:
                break
        self.v = v / (length or 1)
        self.entries.append(length)
        self.largest = max(self.largest, *self.entries[-2:])
        self.exhausted = not length or self.k == self.capacity == min(self.A.m, self.A.n)

    def extend(self) -> None:
        if self.k < self.capacity:
            if self.k == len(self.basis):
                more = np.empty((min(self.k, self.capacity - self.k), self.A.n))
                self.basis = np.concatenate([self.basis, more])
            self.basis[self.k] = self.v
        u = self.A.forward(self.v) - self.entries[-1] * self.u
        self.entries.append(length := norm_of(u, 2))
        self.u, self.k = u / (length or 1), self.k + 1
        self.add_direction(self.A.adjoint(self.u) - length * self.v)

    def solve(self, damping: float, k: int) -> tuple[Array, Array]:
        """The residual and the solution, for unit data and a largest entry of 1.

        With them interleaved, ``r + B y = e`` and ``B' r = damping**2 y`` are tridiagonal.
        """
        if not k or damping == np.inf:
            return np.ones(1), np.zeros(k)
        beside, ratio = np.divide(self.entries[: 2 * k], self.largest), damping / self.largest
        balance, diagonal, right = max(ratio, 1e-8), np.empty(2 * k + 1), np.zeros(2 * k + 1)
        diagonal[::2], diagonal[1::2], right[0] = balance, -ratio * (ratio / balance), 1
        both = lapack.dgtsv(beside, diagonal, beside, right)[3]
        return balance * both[::2], both[1::2]

    def point(self, damping: float) -> CurvePoint:
        residual, y = self.solve(damping, self.k)
        norm = norm_of(y, 2) * self.data_norm / (self.largest or 1)
        misfit = norm_of(residual, 2) * self.data_norm
        return CurvePoint(damping, misfit, norm, EPSILON * self.data_norm, 0)

    def shortfall(self, damping: float, tol: float) -> float:
        """The gradient, over the most that is allowed."""
        if self.exhausted or damping == np.inf:
            return 0
        if not self.k:
            return np.inf
        residual, y = self.solve(damping, self.k)
        misfit, norm, ratio = norm_of(residual, 2), norm_of(y, 2), damping / self.largest
        gradient = abs(y[-1] * (self.entries[-1] / self.largest) * (self.entries[-2] / self.largest))
        backward = max(sum_rounding(self.A.m), 0 if damping else UNDAMPED_RATIO * tol)
        if not damping and misfit <= SUM_RTOL * (1 + norm):
            return 0
        forward = max(tol, DRIVER_RTOL) * ratio * (ratio * norm)
        allowed = max(backward * math.hypot(misfit, ratio * norm), forward)
        return gradient / allowed if allowed else np.inf if gradient else 0

    def model(self, damping: float) -> Array:
        """The best in the span of the stored vectors."""
        k = min(self.k, self.capacity)
        return self.solve(damping, k)[1] @ self.basis[:k] * (self.data_norm / (self.largest or 1))


class GolubKahanSolver(TikhonovSolver):
    """Its points hold no model until `finish` has `exact` confirm one."""

    def __init__(self, exact: TikhonovSolver) -> None:
        super().__init__(exact.tikhonov)
        A, self.exact, self.direct = self.tikhonov.A, exact, exact.direct
        # A dense matrix is itself as large as any basis.
        room = A.n if isinstance(A.matrix, np.ndarray) else DENSE_ENTRIES // max(A.n, 1)
        self.capacity, self.max_iter = max(room, LEAST_STORED), self.tikhonov.max_iter or MAX_ITER
        self.random: list[Bidiagonal] = []
        self.gave_way = False  # to `exact`, which is foreseen to be quicker

    def load(self, b: Array) -> None:
        super().load(b)
        self.exact.load(b)
        self.space = Bidiagonal(self.tikhonov.A, b, self.capacity)

    def grow(self, space: Bidiagonal) -> bool:
        """By one step, or by a twentieth once a test costs as much as many."""
        self.gave_way = self.gave_way or self.exact.takes_over(space.k)
        count = 0 if self.gave_way else min(1 + space.k // 40, self.max_iter - space.k)
        for _ in range(count):
            if not space.exhausted:
                space.extend()
                self.n_iter += 1
        return count > 0

    def converge(self, space: Bidiagonal, damping: float, tol: float) -> CurvePoint:
        while space.shortfall(damping, tol) > 1:
            if not self.grow(space):
                return space.point(damping)._replace(status=Status.ITERATION_LIMIT)
        return space.point(damping)

    def solve_at(self, damping: float) -> CurvePoint:
        point = self.converge(self.space, damping, self.tol / 4)
        return self.exact.solve_at(damping) if point.status and self.gave_way else point

    def meet_target(self, target: Target) -> CurvePoint:
        """Grow the space until the solution of its own secular equation is that of the whole."""
        space, exactly, damping, solved_at = self.space, target._replace(tol=0), math.nan, -1
        while True:
            stale = space.shortfall(damping, self.tol / 4) if solved_at > 0 else 0
            if (space.k or space.exhausted) and (stale < NEAR or space.k > 1.3 * solved_at):
                scale = space.largest or 1
                start = space.point(damping if 0 < damping < np.inf else scale / 10)
                point = search(Walk(self, start, find=space.point), exactly, scale)
                damping, solved_at = point.damping, space.k
                if space.shortfall(damping, self.tol / 4) <= 1:
                    return point._replace(status=None)
            if not self.grow(space):
                return space.point(damping)._replace(status=Status.ITERATION_LIMIT)

    def finish(self, point: CurvePoint) -> CurvePoint:
        exact, damping = self.exact, point.damping
        if point.solution is not None:
            return point
        if damping == np.inf or (point.status and self.gave_way):
            return exact.solve_at(damping if damping >= 0 else exact.first_damping())
        return exact.confirm(damping, self.space.model(damping), self.space.largest, point.status)

    def dof(self, point: CurvePoint) -> float:
        if self.direct or self.gave_way:
            return self.exact.dof(point)
        self.random = self.random or [Bidiagonal(self.tikhonov.A, z, 0) for z in self.tikhonov.signs()]
        points = [self.converge(space, point.damping, 1e-3) for space in self.random]
        if self.gave_way:
            return self.exact.dof(point)
        return float(np.mean([each.misfit**2 + (each.damping * each.norm) ** 2 for each in points]))
