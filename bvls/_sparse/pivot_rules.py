"""Which sides to change, when the solution of a face contradicts some."""

import numpy as np

from .._base.aliases import Array
from .._base.norms import norm_of
from .._tolerances import SOLVE_RTOL
from .face import Face
from .program import Guess, Sides

PROGRESS = 0.8  # of the fewest changes of side so far, below which a step has gained
PATIENCE = 1.0  # the steps that are allowed to gain nothing
FEW, FEW_COST = 12, 0.05  # a step with so few changes is near the end, and counts as only this much
SMOOTH = 0.75  # excesses are smooth if neighbours differ by under this part of their size
RUN_GAP = 30  # quantities within their limits, that end a run
PATH_STEPS = 80  # beyond which a better guess is cheaper


def worst_of_runs(sides: Sides, excesses: Array) -> Array | None:
    """Where limits are broken by amounts that vary smoothly, holding the worst of each run may mend the
    rest, as in the exchange of Remez. These are the excesses without that rest, or else None."""
    (broken,) = np.nonzero(excesses * (sides == 0))
    sizes, kept = np.abs(excesses[broken]), excesses.copy()
    if np.abs(np.diff(sizes)).sum() > SMOOTH * sizes.sum():
        return None
    starts = np.flatnonzero(np.diff(broken, prepend=-np.inf) > RUN_GAP)
    worst = np.maximum.reduceat(sizes, starts).repeat(np.diff(starts, append=len(sizes)))
    kept[broken[sizes < worst]] = 0
    return kept


class BlockRule:
    """All of them at once. It is `sparing` with new limits for as long as that gains."""

    def __init__(self, sparing: bool, most_changes: float = np.inf) -> None:
        self.sparing, self.most_changes = sparing, most_changes
        self.fewest, self.patience = np.inf, PATIENCE

    @property
    def is_cycling(self) -> bool:
        """Whether it came near the end, and then gained nothing."""
        return self.patience < 0 and self.fewest <= FEW

    def next_guess(self, face: Face, u: Array, image: Array, excesses: Array) -> Guess | None:
        """None if the changes are too many, or have stopped becoming fewer."""
        sides, changes = face.sides, int(np.count_nonzero(excesses))
        if changes > self.most_changes:
            return None
        if self.sparing and changes > max(FEW, PROGRESS * self.fewest):
            self.sparing, self.fewest = False, np.inf
        if changes > PROGRESS * self.fewest:
            self.patience -= 1 if changes > FEW else FEW_COST
        self.fewest = min(self.fewest, changes or np.inf)
        some = worst_of_runs(sides, excesses) if self.sparing else None
        self.sparing, excesses = some is not None, excesses if some is None else some
        # The sides lie in order along the rising curve of slope against value.
        return None if self.patience < 0 else Guess(u, sides + (excesses > 0) - (excesses < 0))


class ParametricRule:
    """One at a time, in the order in which a straight path meets them.

    Any numbers within the ranges of a face are optimal for some nearby program. As that program moves
    to the true one, they move in a line towards the solution of the face, until one leaves its range.
    Only at a tie does the program come no nearer. `ranged` holds those numbers.
    """

    def __init__(self, face: Face, u: Array) -> None:
        self.u, self.steps = face.enter(u), 0
        self.ranged = np.clip(np.where(face.still, face.program.matrix.image(u), u), *face.ranges())

    def next_guess(self, face: Face, u: Array, image: Array, excesses: Array) -> Guess | None:
        (broken,), sides = np.nonzero(excesses), face.sides.copy()
        self.steps += 1
        if self.steps >= PATH_STEPS:
            return None
        if not len(broken):
            return Guess(u, sides)
        change = np.where(face.still, image, u) - self.ranged
        parts = 1 - excesses[broken] / change[broken]
        # After Harris, each may overstep by a rounding. Along a ray that is all but flat, slopes that
        # are only noise would otherwise change sides before the first limit is met.
        leeway = SOLVE_RTOL * norm_of(self.u, np.inf) / np.abs(change[broken])
        nearest = (parts + leeway).argmin()
        first, part = broken[nearest], max(parts[nearest], 0)
        self.u = self.u + part * (u - self.u)
        self.ranged = np.clip(self.ranged + part * change, *face.ranges())
        self.ranged[first] = u[first] if face.still[first] else face.target[first]
        sides[first] += np.sign(excesses[first])
        return Guess(self.u, sides)
