"""Guesses at the optimal vertex of a linear program, from the dual simplex method of HiGHS.

HiGHS is given the dual program, which has an equation for each variable however many the data are. Its
unknowns z are the slope of each kinked row, and the force on each limit of a value.

It works to a tolerance. So each guess after the first is from the same program, moved to the last guess
and magnified, which is the iterative refinement of Gleixner, Steffy and Wolter.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from .._base.aliases import Array, Indices
from .._base.matrices import identity, stack
from .._base.threads import check_cancelled
from .program import Guess, Program

REMOTE = 1e15  # a limit that HiGHS could not tell from none
# Its presolve heeds no limit on the iterations, and can take minutes on equations that fill in.
OPTIONS = {"presolve": False, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
MAGNIFICATIONS = 1, 2.0**10, 2.0**20
REFINING = 4  # times the first run's iterations, for them all: magnified rounding can keep one going


def simplex_work(program_size: int, n: int, entries: int) -> float:
    """A rough figure, in the units of `ordering`, for about one pivot for each variable."""
    return 2e6 + 8000.0 * program_size + 0.5 * n * entries


class Simplex:
    """It counts its iterations.

    The `redundant` equalities are left out. They would give z a ray whose cost is only rounding.
    """

    def __init__(self, program: Program, redundant: Indices) -> None:
        self.program, self.n_iter = program, 0
        self.kinked = np.setdiff1d(np.flatnonzero(program.kinked), program.n + redundant, True)
        self.limits = np.array([program.low, program.high])
        self.is_high, self.owner = np.nonzero((np.abs(self.limits) < REMOTE) & ~program.kinked)
        self.sign, self.slopes = 2.0 * self.is_high - 1, np.where(program.kinked, 0, program.centre)

    def guesses(self, max_iter: int) -> Iterator[Guess]:
        """They end if HiGHS finds no optimum."""
        program, kinked, owner, sign = self.program, self.kinked, self.owner, self.sign
        rows = stack([identity(program.n), program.matrix.C])
        M, rhs = stack([rows[kinked], rows[owner].multiply(sign[:, None])]).T, -(self.slopes @ rows)
        cost = np.append(program.centre[kinked], sign * self.limits[self.is_high, owner])
        bounds = np.r_[self.limits[:, kinked].T, np.tile([0, np.inf], (len(owner), 1))]
        x, z = np.zeros(program.n), np.zeros(len(cost))
        for scale in MAGNIFICATIONS if min(M.shape) else ():
            check_cancelled()
            moved, left = scale * (bounds - z[:, None]), min(max_iter - self.n_iter, 2**31 - 1)
            found = scipy.optimize.linprog(
                scale * (cost - x @ M),
                A_eq=M,
                b_eq=scale * (rhs - M @ z),
                bounds=moved,
                method="highs-ds",
                options={"maxiter": max(left, 0), **OPTIONS},
            )
            self.n_iter += found.nit
            if scale == 1:
                max_iter = min(max_iter, REFINING * (found.nit + program.n))
            if not found.success:
                return
            reached = [found.x <= moved[:, 0], found.x >= moved[:, 1]]
            x = x + found.eqlin.marginals / scale
            z = np.select(reached, list(bounds.T), z + found.x / scale)
            yield self.guess(x, z)

    def guess(self, x: Array, z: Array) -> Guess:
        program, k = self.program, len(self.kinked)
        forces = np.bincount(self.owner, self.sign * z[k:], program.size)
        slopes = self.slopes + forces
        slopes[self.kinked] = z[:k]
        sides = np.where(
            program.kinked, (slopes >= program.high) * 1 - (slopes <= program.low), np.sign(forces)
        )
        sides[program.pinned] = -1
        return Guess(np.append(x, slopes[program.n :]), sides.astype(np.int8))
