"""Which method finds each point of a regularised problem, and the results made from them."""

import math
from typing import Any

import numpy as np

from .._base.aliases import Array
from .._base.matrices import unreached
from .._base.norms import borrow_sizes, borrow_sparse_sizes, norm_of
from .._inputs.containers import is_sparse
from .._inputs.operators import Operator
from .._inputs.options import as_choice, as_tolerance
from .._inputs.sparsity import DENSE_ENTRIES
from .._result.classes import Status
from .._result.errors import refuse_chi, refuse_radius
from .._result.solution import Solution
from .._tolerances import DEFAULT_X_RTOL, INFINITE_DAMPING_RATIO
from .by_lstrs import fit_by_lstrs
from .direct import DirectSolver
from .dual_newton import DualNewtonSolver
from .engine import falls_short
from .golub_kahan import GolubKahanSolver
from .iterative import IterativeSolver
from .searches import RULES, choose, meet_target
from .sparse import SparseSolver, SwitchingSolver
from .tikhonov import CurvePoint, TikhonovProblem, TikhonovSolver
from .walk import Target

METHODS = ("auto", "direct", "krylov", "lstrs")
FEW_UNKNOWNS = 100  # for which one solve of a Solver takes less time than a projection's overheads


def fits_densely(A: Operator, L: Operator | None) -> bool:
    """Whether the stacked matrix is small, or not much larger than the input."""
    given = sum(M.m * M.n for M in (A, L) if M is not None and isinstance(M.matrix, np.ndarray))
    if L is not None and L.matrix is None and L.large:
        return False
    return (min(A.m, A.n) + (L.m if L else A.n)) * A.n <= max(2 * DENSE_ENTRIES, 4 * given)


def is_wide(tikhonov: TikhonovProblem) -> bool:
    """Whether Newton's method on the residual applies, and is the quicker."""
    return (
        tikhonov.L is None
        and not len(tikhonov.rows.lb)
        and tikhonov.n > max(2 * tikhonov.m, FEW_UNKNOWNS)
    )


def sparse_solver(tikhonov: TikhonovProblem, method: str, tol: float | None) -> TikhonovSolver:
    """A matrix that is not large is solved to rounding, whichever method is taken."""
    if method == "direct" or len(tikhonov.rows.lb):
        return SparseSolver(tikhonov)
    tikhonov.tol = (tol or DEFAULT_X_RTOL) if tikhonov.A.large else 0
    return SwitchingSolver(tikhonov) if tikhonov.A.has_sparse_form else IterativeSolver(tikhonov)


def dense_or_iterative(
    tikhonov: TikhonovProblem, method: str, tol: float | None, many: bool
) -> tuple[TikhonovSolver, bool]:
    """With whether a projection should go before it."""
    A, L, n, has_rows = tikhonov.A, tikhonov.L, tikhonov.n, len(tikhonov.rows.lb) > 0
    if has_rows and A.large and A.matrix is None and method == "auto":
        raise ValueError('constraints need method="direct", which makes this operator dense')
    wide = is_wide(tikhonov)
    dense = has_rows or method == "direct"
    if method == "auto" and not (A.large or (tol and A.matrix is None)):
        dense |= wide or fits_densely(A, L)
    exact = method == "direct" or (method == "auto" and A.matrix is not None and not A.large)
    small = exact and dense and n <= FEW_UNKNOWNS
    projected = tikhonov.plain and method != "direct" and (many or not small)
    tikhonov.tol = 0 if exact or (dense and not projected) else tol or DEFAULT_X_RTOL
    for operator in A, L:
        if operator is not None and operator.matrix is None and dense and not projected:
            operator.check_adjoint()
    direct = DualNewtonSolver if wide else DirectSolver
    solver = direct(tikhonov, many) if dense else IterativeSolver(tikhonov)
    return solver, projected and method != "lstrs"


class Regularizer:
    """`many` says that there will be several dampings."""

    def __init__(self, tikhonov: TikhonovProblem, method: Any, tol: Any, many: bool) -> None:
        method, tol = as_choice(method, "method", METHODS), as_tolerance(tol)
        self.tikhonov, self.A, self.method = tikhonov, tikhonov.A, method
        by_products = method in ("krylov", "lstrs")
        if len(tikhonov.rows.lb) and by_products:
            raise ValueError('constraints need method="direct" or "auto"')
        # The dense methods share their work among many dampings, and have exact traces.
        if by_products or (many and not self.A.large and (tikhonov.plain or is_wide(tikhonov))):
            tikhonov.sparse, tikhonov.rows = False, tikhonov.rows.dense()
        if tikhonov.sparse:
            self.exact = sparse_solver(tikhonov, method, tol)
            projected = tikhonov.plain and not self.exact.direct
        else:
            self.exact, projected = dense_or_iterative(tikhonov, method, tol, many)
        self.solver = GolubKahanSolver(self.exact) if projected else self.exact
        self.spent = 0  # products that earlier results have counted

    def solve(self, b: Array, selector: str, value: float) -> Solution:
        """`selector` is a rule, or the name of the argument that has this value."""
        self.solver.load(b)
        if selector in RULES:
            point = self.finish(choose(self.solver, selector))
        elif selector == "damping":
            point = self.at(value)
        elif self.method == "lstrs":
            point = fit_by_lstrs(self.exact, value)
        else:
            point = self.meet_target(selector == "radius", value)
        return self.solution(point, point.damping == {"radius": 0, "chi": np.inf}.get(selector))

    def finish(self, point: CurvePoint) -> CurvePoint:
        return self.solver.finish(point) if isinstance(self.solver, GolubKahanSolver) else point

    def is_as_if_infinite(self, damping: float) -> bool:
        """Whether a finite damping times a given L drowns A, in every column that L acts on.

        The data also pull on such a column through any rows that link it to an undamped one.
        """
        L, H = self.tikhonov.L, self.tikhonov.rows.H
        if not (L and L.sizes.any() and 0 < damping < np.inf):
            return False

        def drowns(sizes: Array) -> bool:
            return not np.any((damping * L.sizes < INFINITE_DAMPING_RATIO * sizes)[L.sizes > 0])

        undamped = self.A.sizes * (L.sizes == 0)
        if not drowns(self.A.sizes):
            return False
        borrow = borrow_sparse_sizes if is_sparse(H) else borrow_sizes
        return not undamped.any() or drowns(borrow(undamped, H) * ~unreached(H, undamped > 0))

    def at(self, damping: float) -> CurvePoint:
        """For a damping that the caller gave."""
        if not self.is_as_if_infinite(damping):
            return self.finish(self.solver.solve_at(damping))
        point = self.solver.solve_at(np.inf)
        found = point.result._replace(
            multipliers=damping * (damping * point.result.multipliers),
            constraint_multipliers=damping * (damping * point.result.constraint_multipliers),
        )
        return point._replace(damping=damping, solution=found)

    def meet_target(self, is_radius: bool, value: float) -> CurvePoint:
        target, guess = Target(is_radius, value, self.tikhonov.tol), None
        if isinstance(self.solver, GolubKahanSolver):
            guess = self.finish(self.solver.meet_target(target))
        point = guess if guess is not None and guess.status else meet_target(self.exact, target, guess)
        if not falls_short(target, point):
            return point
        if is_radius:
            refuse_radius(value, point.norm)
        # A small gradient leaves a misfit of its square root in doubt.
        doubt = math.sqrt(point.misfit_rounding) * math.sqrt(norm_of(self.exact.b, 2))
        if self.exact.direct or point.misfit - value > doubt:
            refuse_chi(value, point.misfit)
        return point._replace(status=Status.STALLED)

    def solution(self, point: CurvePoint, interior: bool = False) -> Solution:
        """With the work done since the last."""
        solvers = {self.solver, self.exact}
        found = point.result._replace(
            misfit=point.misfit,
            status=point.status or point.result.status,
            n_iter=sum(solver.n_iter for solver in solvers),
            n_refactor=sum(solver.n_refactor for solver in solvers),
            damping=float(point.damping),
            model_norm=point.norm,
            interior=interior and not point.status,
            n_matvec=self.A.n_matvec - self.spent,
        )
        self.spent = self.A.n_matvec
        for solver in solvers:
            solver.n_iter = solver.n_refactor = 0
        return found
