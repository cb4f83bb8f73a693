"""Damped problems with far more unknowns than data, solved exactly with no n by n array.

With r the residual, the solution is ``clip(A.T @ r / damping**2)``, so Newton's method on r guesses
which bounds hold. The free variables lie in the span of the rows, and are compressed to m. The exact
solver takes those and any variables in doubt. The rest are checked, and join it if they fail.
"""

import math

import numpy as np

from .._base.aliases import Array, Mask
from .._base.caching import cached_property
from .._base.norms import norm_of
from .._base.vector_loops import slope_along
from .._inputs.constraints import no_rows
from .._least_squares.direct import solve_subproblem
from .._least_squares.kkt import StoppingRule, judge
from .._least_squares.refinement import resolve_residual
from .._result.classes import active_bounds
from .._result.solution import Solution
from .._tolerances import DRIVER_RTOL, LOST_DIGITS_RTOL, SUM_RTOL
from .direct import DirectSolver
from .tikhonov import CurvePoint

STRIDE = 4  # the most by which a stage of the guess lowers the damping
FLOOR = 1e-7  # times norm(A), is the least damping that the Newton equations can resolve
MAX_STEPS = 30  # in one stage


def newton(A: Array, b: Array, lb: Array, ub: Array, damping: float, x: Array) -> tuple[Array, int]:
    """The solution, if it converges from the bounds that x is on; and the count of steps."""
    from scipy.optimize import brentq  # noqa: PLC0415

    B, low, high = A / damping, lb * damping, ub * damping
    unit = norm_of(b, 2) + norm_of(A @ x, 2) or 1
    b, low, high, values = b / unit, low / unit, high / unit, x * damping / unit
    r, sides = np.zeros(len(b)), np.where(x <= lb, -1, x >= ub)

    def slope(t: float) -> float:
        return gain - t * square - float(slope_along(values, rates, t, low, high))

    for count in range(1, MAX_STEPS + 1):
        free, x_bound = B[:, sides == 0], np.where(sides < 0, low, np.where(sides > 0, high, 0))
        step = np.linalg.solve(free @ free.T + np.eye(len(b)), b - B @ x_bound) - r
        rates, gain, square, length = step @ B, float((b - r) @ step), float(step @ step), 1.0
        if count == 1:
            values = np.zeros(len(x))
        elif slope(1) < 0 < slope(0):
            length = brentq(slope, 0, 1, rtol=1e-2, disp=False)
        r, values, before = r + length * step, values + length * rates, sides
        sides = np.where(values <= low, -1, values >= high)
        if length > 0.9 and np.array_equal(sides, before):
            break
    found = np.where(sides < 0, lb, np.where(sides > 0, ub, values * (unit / damping)))
    return (np.clip(found, lb, ub) if np.isfinite(found).all() else x), count


class DualNewtonSolver(DirectSolver):
    """For the identity as L, and no constraints."""

    @cached_property
    def factors(self) -> tuple[Array | None, Array, Array]:
        """Only the undamped problem is solved whole, and it needs no rows for L."""
        return None, self.tikhonov.A.dense, np.empty((0, self.tikhonov.A.n))

    def load(self, b: Array) -> None:
        super().load(b)
        self.guessed: tuple[float, Array] = math.inf, np.clip(0.0, self.tikhonov.lb, self.tikhonov.ub)

    def guess(self, damping: float) -> Array:
        A, lb, ub = self.tikhonov.A, self.tikhonov.lb, self.tikhonov.ub
        (reached, x), size = self.guessed, norm_of(A.sizes, 2)
        goal, limit = max(damping, FLOOR * size), self.n_iter + self.max_iter - 1
        while reached != goal and self.n_iter < limit:
            reached = max(goal, min(reached, size) / STRIDE)
            x, count = newton(A.dense, self.b, lb, ub, reached, x)
            self.n_iter += count
        self.guessed = reached, x
        return x

    def solve_at(self, damping: float) -> CurvePoint:
        if not 0 < damping < np.inf:
            return super().solve_at(damping)
        A, lb, ub = self.tikhonov.A, self.tikhonov.lb, self.tikhonov.ub
        x, sizes = self.guess(damping), np.hypot(A.sizes, damping)
        inside, n_iter, n_refactor = (lb < x) & (x < ub), 0, 0
        doubtful = inside & (np.count_nonzero(inside) <= A.m)
        while True:
            found, x, r = self.solve_reduced(damping, x, doubtful, inside & ~doubtful)
            n_iter, n_refactor = n_iter + found.n_iter, n_refactor + found.n_refactor
            w, size = r @ A.dense - damping * (damping * x), norm_of(np.append(self.b, sizes * x), 2)
            beyond, x = np.abs(x - (kept := np.clip(x, lb, ub))) * sizes, kept
            active, multipliers = active_bounds(x, lb, ub, w)
            violations = np.where(multipliers, 0, np.abs(w) / sizes)
            noise = np.where(inside, DRIVER_RTOL * size, SUM_RTOL * found.misfit)
            violated = np.where(doubtful, 0, np.nan_to_num(beyond + violations * (violations > noise)))
            if not (found.success and violated.any()):
                break
            count = min(np.count_nonzero(violated), A.m + np.count_nonzero(doubtful) // 2 + 16)
            doubtful[np.argpartition(-violated, count - 1)[:count]] = True
        # The multipliers keep the digits of r, which the test's own residual may have lost.
        judged = judge(self.system(damping, self.b, A.sizes), StoppingRule(), x, True)
        found = found._replace(x=x, active=active, multipliers=multipliers, n_iter=n_iter,
            n_refactor=n_refactor, optimality=judged.optimality, status=found.status or judged.status,
        )  # fmt: skip
        return self.point(damping, found)

    def solve_reduced(
        self, damping: float, x: Array, doubtful: Mask, free: Mask
    ) -> tuple[Solution, Array, Array]:
        """With the rest held and the `free` unbounded. Returns the whole x and its residual too."""
        tikhonov, A = self.tikhonov, self.tikhonov.A.dense
        order = np.flatnonzero(free)
        order = order[np.argsort(-tikhonov.A.sizes[order])]  # so that small columns keep their digits
        Q, R = np.linalg.qr(A[:, order].T)
        k, none = int(np.count_nonzero(doubtful)), np.full(len(R), np.inf)
        stacked = np.vstack([np.hstack([A[:, doubtful], R.T]), damping * np.eye(k + len(R))])
        data = np.append(self.b - A @ np.where(doubtful | free, 0, x), np.zeros(k + len(R)))
        limits = np.append(tikhonov.lb[doubtful], -none), np.append(tikhonov.ub[doubtful], none)
        start = np.append(x[doubtful], x[order] @ Q)
        found = solve_subproblem(stacked, data, *limits, None, start, self.max_iter)
        residual, x = data - stacked @ found.x, x.copy()
        terms = norm_of(np.abs(stacked) @ np.abs(found.x), 2)
        if found.success and found.misfit < LOST_DIGITS_RTOL * terms:
            residual = resolve_residual(stacked, residual, *limits, no_rows(len(start)), found.x)[0]
        x[doubtful], x[order] = found.x[:k], Q @ found.x[k:]
        return found, x, residual[: len(A)]
