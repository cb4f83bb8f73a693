"""Pivoting: solve the conditions of a face, and change sides that the solution contradicts.

To change them all is block pivoting, or the primal-dual active-set method. Each solve is a step from
the last point, so where a face has many solutions it finds a near one. From an interior point that is
the projection of Mehrotra and Ye.
"""

import numpy as np

from .._base.aliases import Array
from .._base.norms import norm_of
from .._base.vector_loops import dot
from .._newton.system import NewtonSystem
from .._tolerances import DOT_RTOL, DRIVER_RTOL, EPSILON, KKT_RTOL, SOLVE_RTOL
from .face import Face
from .kkt import Measured
from .pivot_rules import BlockRule, ParametricRule
from .program import Guess, Program

MAX_REFINEMENTS = 12
KRYLOV_STEPS, KRYLOV_ROUNDS = 12, 4
CONTRACTION = 0.25  # of the misses by a step of refinement, beyond which it is too slow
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


def rough_step(system: NewtonSystem, face: Face, u: Array) -> tuple[Array, Array, Array]:
    """The solution of a face, its image and its excesses, with no care for the last digits."""
    image = face.program.matrix.image(u)
    step, step_image = system.solve(face.misses(u, image - face.target))
    u -= step
    image -= step_image
    values, slopes = (norm_of(part, np.inf) for part in np.split(u, [face.program.n]))
    return u, image, face.excesses(u, image, UNREFINED_RTOL * slopes + KKT_RTOL * values)


class Pivoting:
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
            self.from_near(guess, rough=False)
        return self.succeeded

    def from_afar(self, guess: Guess) -> bool:
        holds_none = not (guess.sides * ~self.program.pinned).any()
        return self.run(guess, BlockRule(sparing=holds_none), rough=True)

    def from_near(self, guess: Guess, rough: bool, most_changes: float = np.inf) -> bool:
        """Among dependent limits, block pivoting can cycle. The path from a near guess is short."""
        rule = BlockRule(sparing=False, most_changes=most_changes)
        if not self.run(guess, rule, rough) and rule.is_cycling:
            self.run(guess, ParametricRule(Face(self.program, guess.sides), guess.u), rough=False)
        return self.succeeded

    def run(self, guess: Guess | None, rule: BlockRule | ParametricRule, rough: bool) -> bool:
        """Whether it reached an optimum. From a `rough` guess, the first steps are not refined."""
        system = self.system
        while guess is not None and system.count < self.max_iter:
            face = Face(self.program, guess.sides)
            system.factor(face.stiffness())
            u = face.enter(guess.u)
            if rough:
                u, image, excesses = rough_step(system, face, u)
                rough = bool(excesses.any())
            if not rough:
                point = refine(system, Measured(face, u))
                if point.worst_miss > SOLVE_RTOL and not point.beyond(EPSILON).any():
                    point = refine_by_krylov(system, point)
                u, image, excesses = point.u, point.image, point.beyond(EPSILON)
                if self.consider(point):
                    return True
            self.last = u
            if not np.isfinite(u).all():
                break
            if not excesses.any() and (self.rank[1] <= DRIVER_RTOL or not system.sharpen()):
                break
            guess = rule.next_guess(face, u, image, excesses)
        return self.succeeded
