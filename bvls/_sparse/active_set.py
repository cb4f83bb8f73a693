"""Block pivoting: solve the conditions of a face, and change every side that the solution contradicts.

It is also known as the primal-dual active-set method. Each solve is a step from the last point, so
where a face has many solutions it finds a near one. From an interior point that is the projection of
Mehrotra and Ye. It need not converge, and gives up when the changes do not become fewer.
"""

import numpy as np

from .._base.aliases import Array
from .._base.norms import norm_of
from .._base.vector_loops import dot
from .._newton.system import NewtonSystem
from .._tolerances import DOT_RTOL, DRIVER_RTOL, EPSILON, KKT_RTOL, SOLVE_RTOL
from .face import Face
from .kkt import Measured
from .program import Guess, Program, Sides

MAX_REFINEMENTS = 12
KRYLOV_STEPS, KRYLOV_ROUNDS = 12, 4
CONTRACTION = 0.25  # of the misses by a step of refinement, beyond which it is too slow
PROGRESS = 0.8  # of the fewest changes of side so far, below which a step has gained
PATIENCE = 1.0  # steps that may fail to
FEW, FEW_COST = 12, 0.05  # a step with so few changes is near the end, and counts as only this much
SMOOTH = 0.75  # of their size, is the most that smooth excesses differ from their neighbours
RUN_GAP = 30  # quantities within their limits, that end a run
UNREFINED_RTOL = 1e-9  # of the largest slope: what a solve without refinement may leave


def refine(system: NewtonSystem, point: Measured) -> Measured:
    for _ in range(MAX_REFINEMENTS):
        if point.worst_miss <= DOT_RTOL:
            break
        last, point = point, Measured(point.face, point.u - system.solve(point.misses)[0])
        fall = min(
            norm_of(point.misses, 2) / norm_of(last.misses, 2), point.worst_miss / last.worst_miss
        )
        if not fall < CONTRACTION:
            break
    return point


def refine_by_krylov(system: NewtonSystem, point: Measured) -> Measured:
    """The generalised conjugate residual method, with the factor as its preconditioner.

    Plain refinement crawls along the few directions whose curvature is below the proximal term, or
    below the factor's rounding. This resolves about one of them in each step.
    """
    for _ in range(KRYLOV_ROUNDS):
        face, weights, u = point.face, 1 / point.terms, point.u.copy()
        left, basis = point.misses * weights, list[tuple[Array, Array]]()
        while len(basis) < KRYLOV_STEPS and norm_of(left, np.inf) > DOT_RTOL:
            step, image = system.solve(left / weights)
            effect = face.misses(step, image) * weights
            for earlier, its_effect in basis:
                share = dot(effect, its_effect)
                step, effect = step - share * earlier, effect - share * its_effect
            if not 0 < (length := norm_of(effect, 2)) < np.inf:
                break
            step, effect = step / length, effect / length
            basis.append((step, effect))
            share = dot(left, effect)
            u -= share * step
            left -= share * effect
        found = Measured(face, u)
        if not norm_of(found.misses * weights, np.inf) < CONTRACTION * point.worst_miss:
            break
        point = found
    return point


def without_noise(point: Measured) -> Measured:
    """With zeros for values and slopes that are only rounding, which refinement would never remove."""
    program, n, u = point.face.program, point.face.program.n, point.u.copy()
    exact_fit = np.all(np.abs(u[program.squares]) <= SOLVE_RTOL * point.terms[program.squares])
    if exact_fit if program.matrix.n_squares else point.slope_size <= SOLVE_RTOL:
        u[n:] = 0
    forces = u[program.squares.stop :]
    forces[np.abs(forces) <= SOLVE_RTOL * point.slope_size] = 0
    if norm_of(u[:n], np.inf) <= KKT_RTOL * point.value_size:
        u[:n] = 0
    elif program.matrix.m > program.matrix.n_data:
        u[:n][np.abs(u[:n]) <= SOLVE_RTOL * point.value_size] = 0
    if np.array_equal(u, point.u):
        return point
    clean = Measured(point.face, point.face.enter(u)).within_ranges()
    return clean if clean.rank <= max(point.rank, (DRIVER_RTOL, DOT_RTOL)) else point


def rough_step(system: NewtonSystem, face: Face, u: Array) -> tuple[Array, Array]:
    """The solution of a face and its excesses, with no care for the last digits."""
    image = face.program.matrix.image(u)
    step, step_image = system.solve(face.misses(u, image - face.target))
    u -= step
    image -= step_image
    values, slopes = (norm_of(part, np.inf) for part in np.split(u, [face.program.n]))
    return u, face.excesses(u, image, UNREFINED_RTOL * slopes + KKT_RTOL * values)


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


class Pivots:
    """The changes of side in one run. It is `sparing` with new limits for as long as that gains."""

    def __init__(self, sparing: bool) -> None:
        self.sparing, self.fewest, self.patience = sparing, np.inf, PATIENCE

    def next_sides(self, sides: Sides, excesses: Array) -> Sides | None:
        """None if the changes have stopped becoming fewer."""
        changes = int(np.count_nonzero(excesses))
        if self.sparing and changes > max(FEW, PROGRESS * self.fewest):
            self.sparing, self.fewest = False, np.inf
        if changes > PROGRESS * self.fewest:
            self.patience -= 1 if changes > FEW else FEW_COST
        self.fewest = min(self.fewest, changes or np.inf)
        some = worst_of_runs(sides, excesses) if self.sparing else None
        self.sparing, excesses = some is not None, excesses if some is None else some
        # The sides lie in order along the rising curve of slope against value.
        return None if self.patience < 0 else np.asarray(sides + (excesses > 0) - (excesses < 0))


class BlockPivoting:
    """`best` is the point of least `rank` so far, if any was measured."""

    def __init__(self, program: Program, system: NewtonSystem, max_iter: int) -> None:
        self.program, self.system, self.max_iter = program, system, max_iter
        self.best: Measured | None = None
        self.last: Array | None = None
        self.rank = np.inf, np.inf

    @property
    def succeeded(self) -> bool:
        return self.rank[0] <= DRIVER_RTOL

    def consider(self, point: Measured) -> bool:
        """Whether it leaves nothing to gain."""
        point = without_noise(point.within_ranges())
        if point.rank < self.rank:
            self.best, self.rank = point, point.rank
        return point.rank[1] <= SOLVE_RTOL

    def finish(self, guess: Guess) -> bool:
        """For one that may be exact already, and then needs no factor."""
        face = Face(self.program, guess.sides)
        if not self.consider(Measured(face, face.enter(guess.u))) and self.program.matrix.is_affordable:
            self.run(guess, rough=False)
        return self.succeeded

    def run(self, guess: Guess, rough: bool, most_changes: float = np.inf) -> bool:
        """Whether it reached an optimum. From a `rough` guess, the first steps are not refined."""
        (u, sides), system = guess, self.system
        pivots = Pivots(sparing=rough and not (sides * ~self.program.pinned).any())
        while system.count < self.max_iter:
            face = Face(self.program, sides)
            system.factor(face.stiffness())
            u = face.enter(u)
            if rough:
                u, excesses = rough_step(system, face, u)
                rough = bool(excesses.any())
            if not rough:
                point = refine(system, Measured(face, u))
                if point.worst_miss > SOLVE_RTOL and not point.beyond(EPSILON).any():
                    point = refine_by_krylov(system, point)
                u, excesses = point.u, point.beyond(EPSILON)
                if self.consider(point):
                    return True
            self.last, changes = u, np.count_nonzero(excesses)
            if changes > most_changes or not np.isfinite(u).all():
                break
            if not changes and (self.rank[1] <= DRIVER_RTOL or not system.sharpen()):
                break
            if (following := pivots.next_sides(sides, excesses)) is None:
                break
            sides = following
        return self.succeeded
