"""The Tikhonov problem, and the base class of the solvers that find points on its trade-off curve.

The point for a damping solves the stacked problem ``[A; damping * L] @ x = [b; 0]`` within the limits.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.aliases import Array, Matrix
from .._base.caching import cached_property
from .._base.matrices import identity, magnitudes, precise_residual
from .._base.norms import norm_of
from .._inputs.containers import is_operator, is_sparse
from .._inputs.operators import Operator, is_large
from .._inputs.problem import OperatorProblem
from .._inputs.sparsity import matrices_in, stays_sparse
from .._least_squares.kkt import StoppingRule, System, judge, nearest_to_zero
from .._result.classes import Status
from .._result.solution import Solution
from .._tolerances import KKT_RTOL, PRODUCT_RTOL, ROW_RTOL, UNDAMPED_RATIO, VAST_DOUBT_RTOL, VAST_RATIO

TRACE_DATA = 4000  # entries, over all the random vectors that estimate a trace; or one vector
MAX_TRACE_VECTORS = 8
FIRST_DAMPING_RATIO = 1e4  # the most, beside `scale`: the data may lie along the null space of L


class CurvePoint(NamedTuple):
    """On the curve. `solution` is that of the stacked problem, unless only the norms were found.

    `status` is None for a point that has met no failure, but has not yet been judged.
    """

    damping: float
    misfit: float
    norm: float
    misfit_rounding: float
    norm_rounding: float
    status: Status | None = None
    solution: Solution | None = None

    @property
    def result(self) -> Solution:
        assert self.solution is not None
        return self.solution


def is_sparse_problem(A: Any, L: Any, constraints: Any) -> bool:
    """Whether the stacked matrix is better kept sparse. The arguments have not been checked."""
    if is_operator(A) or is_operator(L) or len(getattr(A, "shape", ())) != 2:
        return False
    if is_large(A):
        return True
    limits = matrices_in(constraints)
    if L is None and (limits or is_sparse(A)):  # a dense A with neither needs no identity
        L = identity(A.shape[1])
    return L is not None and stays_sparse([A, L], limits)


def read_L(L: Any, n: int) -> Operator | None:
    operator = None if L is None else Operator(L, "L")
    if operator is not None and operator.n != n:
        raise ValueError(f"L must have {n} columns to match A, but has shape {operator.m, operator.n}")
    return operator


class TikhonovProblem(OperatorProblem):
    """`L` is None for the identity."""

    tol = 0.0  # of the method that is chosen, or 0 for rounding

    def __init__(
        self,
        A: Any,
        b: Any,
        lb: Any,
        ub: Any,
        sigma: Any,
        constraints: Any,
        max_iter: Any,
        L: Any,
        **others: Any,
    ) -> None:
        sparse = is_sparse_problem(A, L, constraints)
        super().__init__(A, b, lb, ub, sigma, constraints, max_iter, sparse=sparse, L=L, **others)
        self.L = read_L(L, self.n)

    @cached_property
    def plain(self) -> bool:
        """Whether there are no limits and L is the identity."""
        return self.L is None and not len(self.rows.lb) and bool(np.isinf([self.lb, self.ub]).all())

    @property
    def entries(self) -> Matrix:
        """Those of the weighted A."""
        return self.A.sparse if self.sparse else self.A.dense

    @property
    def epsilon(self) -> float:
        """The relative rounding of a product."""
        return max(self.A.epsilon, self.L.epsilon if self.L else 0)

    @cached_property
    def forced(self) -> float:
        """The size of the terms that the bounds force on ``A @ x``."""
        origin = np.clip(0.0, self.lb, self.ub)
        return norm_of(self.A.sizes * origin, 2) if origin.any() else 0

    @cached_property
    def counted(self) -> Array:
        """1 for each datum that `sigma` has not dropped."""
        errors = self.A.weights.errors if self.A.weights else None
        return np.ones(self.A.m) if errors is None else 1.0 * np.isfinite(errors)

    def signs(self) -> list[Array]:
        """Random data, over which the mean of ``z @ M @ z`` estimates the trace of M."""
        count = min(1 + TRACE_DATA // (self.A.m + 1), MAX_TRACE_VECTORS)
        return list(np.random.default_rng(0).choice([-1, 1], (count, self.A.m)) * self.counted)


class TikhonovSolver:
    """For one vector of data at a time. Each point starts from the last."""

    direct = False  # whether a small damping costs no more than a large one

    def __init__(self, tikhonov: TikhonovProblem) -> None:
        self.tikhonov, self.tol = tikhonov, tikhonov.tol
        self.x: Array | None = None

    def load(self, b: Array) -> None:
        self.b, self.n_iter, self.n_refactor = b, 0, 0

    @cached_property
    def scale(self) -> float:
        """A damping that makes the two blocks alike."""
        A, L = self.tikhonov.A, self.tikhonov.L
        return (norm_of(A.sizes, np.inf) or 1) / ((L and norm_of(L.sizes, np.inf)) or 1)

    def first_damping(self) -> float:
        """Of a search. Small dampings cost iterations, so those start near the top of the useful range.

        That is where the two blocks are alike along ``A.T @ b``, the direction that the data see best.
        """
        if self.direct:
            return self.scale / 10
        A, L = self.tikhonov.A, self.tikhonov.L
        direction = A.adjoint(self.b / (norm_of(self.b, 2) or 1))
        direction /= norm_of(direction, 2) or 1
        of_A, of_L = norm_of(A.forward(direction), 2), norm_of(L.forward(direction), 2) if L else 1
        top = of_A / max(of_L, 1e-300)
        return min(max(top, self.scale), FIRST_DAMPING_RATIO * self.scale) / 10

    def takes_over(self, n_iter: int) -> bool:
        """From a projection that has taken so many steps."""
        return False

    def solve_at(self, damping: float) -> CurvePoint:
        """0 and infinity give the ends."""
        raise NotImplementedError

    def dof(self, point: CurvePoint) -> float:
        """The residual's degrees of freedom: the trace of its derivative with respect to the data."""
        raise NotImplementedError

    def point(self, damping: float, found: Solution, misfit: float | None = None) -> CurvePoint:
        A, L, x = self.tikhonov.A, self.tikhonov.L, found.x
        self.n_iter += found.n_iter
        self.n_refactor += found.n_refactor
        self.x = x if np.isfinite(x).all() else None
        norm = norm_of(x if L is None else L.forward(x), 2)
        data_size = norm_of(self.b, 2)
        terms = data_size + (0 if A.matrix is None else norm_of(A.sizes * x, 2))
        if terms > VAST_RATIO * data_size and self.direct:
            misfit = norm_of(precise_residual(self.tikhonov.entries, x, self.b), 2)
        elif misfit is None:
            misfit = norm_of(self.b - A.forward(x), 2)
        # The least misfit is only as exact as the test for success. A search that chased it further
        # would reach dampings too small to keep the model the least.
        is_least = not damping or misfit <= KKT_RTOL * terms
        doubt = (KKT_RTOL if is_least else PRODUCT_RTOL) * terms
        if not damping and misfit and found.constraint_multipliers.any():
            # A chi is refused by the least misfit, which hangs on how closely the rows hold.
            row_terms = magnitudes(self.tikhonov.rows.H, np.abs(x))
            doubt += ROW_RTOL * float(np.abs(found.constraint_multipliers / misfit) @ row_terms)
        rounding = (
            min(doubt, VAST_DOUBT_RTOL * (data_size + misfit + self.tikhonov.forced))
            + UNDAMPED_RATIO * self.tol * (misfit if damping else misfit + data_size),
            PRODUCT_RTOL * (norm if L is None else norm_of(L.sizes * x, 2)),
        )
        status = found.status if math.isfinite(misfit + norm) else Status.OUT_OF_RANGE
        return CurvePoint(damping, misfit, norm, *rounding, status, found)

    def system(self, damping: float, b: Array, sizes: Array) -> System:
        """The stacked problem, as products. `sizes` are those of the columns of A."""
        tikhonov, A = self.tikhonov, self.tikhonov.A
        undamped = System(A.forward, A.adjoint, b, tikhonov.lb, tikhonov.ub, sizes, tikhonov.epsilon)
        return undamped.damped(damping, tikhonov.L)

    def stopping_rule(self, damping: float) -> StoppingRule:
        if damping and self.tikhonov.L is None:
            return StoppingRule(error=self.tol / 4, damping=damping)
        # Under heavy damping the data are a small part of each column.
        part = self.scale / max(damping, self.scale) if damping else 1
        return StoppingRule(UNDAMPED_RATIO * self.tol * part)

    def confirm(self, damping: float, x: Array, size: float, status: Status | None) -> CurvePoint:
        """Check another method's answer, and go on from it if need be. `size` is about that of A."""
        A = self.tikhonov.A
        system = self.system(damping, self.b, np.full(A.n, size) if A.matrix is None else A.sizes)
        found = judge(system, self.stopping_rule(damping), x, settled=not status)
        if status:
            found = found._replace(status=status)
        elif not found.success:
            self.x = found.x if np.isfinite(found.x).all() else None
            return self.solve_at(damping)
        # The data's share of the stacked misfit saves a product, unless it cancels.
        whole = found.misfit
        share = 1 - (damping * norm_of(x, 2) / (whole or 1)) ** 2
        return self.point(damping, found, whole * math.sqrt(share) if share > 0.1 else None)

    def smallest(self) -> Solution:
        """The feasible point nearest zero, when there are only bounds."""
        return nearest_to_zero(self.tikhonov.lb, self.tikhonov.ub)
