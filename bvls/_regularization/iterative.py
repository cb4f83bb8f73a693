"""The Tikhonov problem from products alone."""

import numpy as np

from .._base.norms import norm_of
from .._inputs.operators import equalize
from .._least_squares.kkt import StoppingRule
from .._least_squares.patience import MAX_ITER, Patience, Rival
from .._least_squares.projected_cg import projected_cg
from .._result.classes import active_bounds
from .._tolerances import EPSILON, PRODUCT_RTOL, ROW_RTOL
from .tikhonov import CurvePoint, TikhonovSolver


class IterativeSolver(TikhonovSolver):
    """Projected conjugate gradients on the stacked problem."""

    rival: Rival | None = None  # for which a slow solve is cut short

    def solve_at(self, damping: float) -> CurvePoint:
        if damping == np.inf:
            return self.solve_at_infinity()
        system = self.system(damping, self.b, self.tikhonov.A.sizes)
        if self.tikhonov.L is None and damping:
            system = system._replace(sizes=equalize(system.sizes))
        limit = self.tikhonov.max_iter or MAX_ITER
        patience = Patience(self.rival) if self.rival else None
        found = projected_cg(system, self.stopping_rule(damping), self.x, limit, patience)
        if not damping and self.x is not None:  # only L has a say in the unknowns that A does not see
            x = np.where(system.sizes > 0, found.x, self.x)
            active = active_bounds(x, system.lb, system.ub, found.multipliers)[0]
            found = found._replace(x=x, active=active)
        return self.point(damping, found)

    def solve_at_infinity(self) -> CurvePoint:
        """With an L, the model approaches its limit as the inverse square of the damping."""
        if (L := self.tikhonov.L) is None:
            return self.point(np.inf, self.smallest())
        point, largest = self.solve_at(self.scale), 0.0
        while not point.status and point.damping < self.scale / EPSILON:
            last, point = point.result.x, self.solve_at(30 * point.damping)
            largest = max(largest, norm_of(last, 2))
            if norm_of(point.result.x - last, 2) <= max(self.tol, ROW_RTOL) * largest:
                break
        w, active = -L.adjoint(L.forward(point.result.x)), point.result.active
        solution = point.result._replace(multipliers=np.where(active * w > 0, w, 0))
        # What is left of the norm may be only the error in x.
        rounding = max(self.tol / PRODUCT_RTOL, 1) * point.norm_rounding
        return point._replace(damping=np.inf, norm_rounding=rounding, solution=solution)

    def dof(self, point: CurvePoint) -> float:
        """For data z, with the active variables held, z.residual is the stacked misfit squared."""
        tikhonov, squares = self.tikhonov, []
        held = np.where(point.result.active, 0, np.inf)
        for z in tikhonov.signs():
            system = self.system(point.damping, z, tikhonov.A.sizes)._replace(lb=-held, ub=held)
            found = projected_cg(system, StoppingRule(1e-7), None, tikhonov.max_iter or MAX_ITER)
            squares.append(found.misfit**2)
        return sum(squares) / len(squares)
