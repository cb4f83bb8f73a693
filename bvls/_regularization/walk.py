"""Where a search stands on the curve of a solver in Python. `_kernel/curve/curve.pxd` has the terms."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .engine import mixture
from .tikhonov import CurvePoint, TikhonovSolver

# The least dampings of a scan, relative to norm(A) / norm(L).
DIRECT_DEPTH = 1e-10
PATH_DEPTH = 1e-3  # for an iterative method, whose cost grows as the inverse of the damping,
RULE_DEPTH = 1e-7  # though a rule goes on while it gains

NOWHERE = CurvePoint(math.nan, math.nan, math.nan, 0, 0)


class Target(NamedTuple):
    """A radius or a chi, to within a relative `tol`."""

    is_radius: bool
    value: float
    tol: float


class Walk:
    """`depth` is that of a scan by an iterative method. `find` may replace its `solve_at`."""

    def __init__(
        self,
        solver: TikhonovSolver,
        present: CurvePoint = NOWHERE,
        depth: float = RULE_DEPTH,
        find: Callable[[float], CurvePoint] | None = None,
    ) -> None:
        self.solver, self.present, self.depth = solver, present, depth
        self.find, self.ends = find or solver.solve_at, [NOWHERE, NOWHERE]

    def traits(self) -> tuple[float, bool, bool, bool, float]:
        """The fields of a Curve. A sparse factor is dear only at the least dampings."""
        tikhonov, direct = self.solver.tikhonov, self.solver.direct
        depth = DIRECT_DEPTH if direct else self.depth
        if tikhonov.sparse and (direct or not tikhonov.A.large):
            depth = RULE_DEPTH
        return self.solver.tol, direct, tikhonov.sparse or not direct, tikhonov.L is not None, depth

    def solve_at(self, damping: float) -> CurvePoint:
        self.present = self.find(damping)
        return self.present

    def dof(self) -> float:
        return self.solver.dof(self.present)

    def keep(self, high: bool) -> None:
        self.ends[high] = self.present

    def is_smooth(self) -> bool:
        if self.ends[0].solution is None:
            return True
        low, high = (
            np.append(end.result.active, end.result.constraint_multipliers) for end in self.ends
        )
        return np.array_equal(np.sign(low), np.sign(high))

    def mix(self, part: float, damping: float, misfit: float, norm: float) -> CurvePoint:
        low, high = self.ends
        if low.solution is None:
            self.present = low._replace(damping=damping, misfit=misfit, norm=norm)
        else:
            self.present = self.solver.point(damping, mixture(low.result, high.result, part))
        return self.present
