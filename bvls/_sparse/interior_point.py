"""Mehrotra's predictor-corrector method, as a source of guesses at the optimal face.

The products of the `Pairs` fall to zero together. The equations are approached at the same rate, which
keeps the points bounded even if no interior exists.

The method is quick only from a start that is larger than the solution, but loses digits along flat
directions from one that is far larger. So it starts small, and again larger if it outgrows its start.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array, Mask
from .._base.vector_loops import dot, dot_magnitudes
from .._newton.system import NewtonSystem
from .pairs import Pairs
from .program import Guess, Program

CAUTIOUS, BOLD = 0.9, 0.995  # the part of the way to the nearest zero that a short and a long step go
START_PULL = 1e-8  # the curvature that draws the first point towards its limits
LEAST_START = 1e-3  # of a gap between values
LINEAR_FORCE = 30  # the first force on a limit in a linear program, beside the slopes of its costs
WALK = 0.1  # in least squares, beside the residuals times the square root of the number of rows
OUTGROWN = 3  # times the start, on average, is a point that calls for a larger one, if its step is
SHORT_STEP = 0.7  # under this
ENLARGEMENT = 1000  # of the start, each time
MAX_ENLARGEMENTS = 4
TRUSTED_STEP = 1 / 3  # the length of a predictor whose second-order term is taken in full
INEXACT = 0.03  # of a step's energy, is an error that calls for sharper equations
SETTLED = 2e-3  # the part of the sides that may still change, in a guess that is worth a trial
NEAR, NEAREST = 1e-8, 1e-32  # of the first products: those of the first such guess, and of the last
BETWEEN_GUESSES = 0.03  # the fall in the products
MAX_FRUITLESS = 30  # steps in a row that hardly lower them, or the errors in the equations


class Step(NamedTuple):
    u: Array
    image: Array
    rhs: Array  # of its Newton equations
    primal: float  # the length at which it brings the first value of a pair to zero
    dual: float  # and the first slope


class InteriorPoint:
    """`total` is the sum of the products. The quantities that box their image are `inverted`."""

    def __init__(self, program: Program, system: NewtonSystem) -> None:
        self.program, self.system, self.pairs = program, system, Pairs(program)
        self.inverted = run_or_indices(~program.boxes_unknown)
        self.pinned = np.flatnonzero(program.pinned)
        self.u = np.zeros(program.size)

    def exchange(self, one: Array, other: Array) -> Array:
        """From unknowns and their image, the boxed numbers; or, given in turn, the others."""
        mixed = one.copy()
        mixed[self.inverted] = other[self.inverted]
        return mixed

    def first_point(self) -> tuple[Array, Array]:
        """The least-squares fit to every centre, and the sizes of its errors in values and slopes."""
        program, n, kinked = self.program, self.program.n, self.program.kinked
        nearest = np.minimum(np.maximum(program.low, 0), program.high)
        stiffness = np.where(kinked, 1, 1 / START_PULL)
        stiffness[:n] = np.where(program.pinned[:n], np.inf, START_PULL)
        self.system.factor(stiffness)
        u = np.append(nearest[:n], np.zeros(program.matrix.m))
        rhs = np.where(kinked, program.centre, nearest) - program.matrix.image(u)
        rhs[:n] = 0
        u += self.system.solve(rhs)[0]
        values = np.append(u[:n], program.matrix.C @ u[:n])
        broken = np.maximum(program.low - values, values - program.high)[~kinked]
        size = max(
            LEAST_START,
            *(each.sum() / (len(each) or 1) for each in (abs(u[kinked]), broken[broken > 0])),
        )
        middles, rest = program.low / 2 + program.high / 2, slice(program.squares.stop, None)
        u[rest] = np.where(kinked, np.where(np.isfinite(middles), middles, 0), program.centre)[rest]
        # Along a chain of rows, residuals add up to forces as the steps of a random walk do.
        chain = max(WALK * min(n, program.size - rest.start) ** 0.5, 1)
        return u, np.array([size, size * chain if program.matrix.n_squares else LINEAR_FORCE])

    def start(self, u: Array, sizes: Array) -> None:
        """With every product alike. A slope that lies between two limits keeps its true gaps."""
        program, pairs, k = self.program, self.pairs, self.pairs.split
        self.u, self.image = u, program.matrix.image(u)
        gap, force, slopes = pairs.gap, pairs.force, pairs.owner[k:]
        gap[:] = np.abs(pairs.limit - self.exchange(u, self.image)[pairs.owner])
        gap[:k] = np.maximum(gap[:k], sizes[0])
        gap[k:] = np.maximum(gap[k:], sizes[1] * np.isinf(program.low + program.high)[slopes])
        force[:] = sizes.prod() / gap
        force[k:] += np.maximum(pairs.sign[k:] * (self.image - program.centre)[slopes], 0)
        self.first_gap, self.first_force = gap.copy(), force.copy()
        self.total = self.first_total = dot(gap, force)
        self.left = np.ones(2)  # the parts of the first errors in the slopes and in the values

    def growth(self) -> Array:
        """Of the values and of the slopes, since the start."""
        gap = self.pairs.gap / self.first_gap
        force = self.pairs.force / self.first_force
        k = self.pairs.split
        of_values = gap[:k].sum() + force[k:].sum()
        return np.array([of_values / len(gap), force[:k].sum() / (k or 1) + gap[k:].sum() / len(gap)])

    def outgrown(self) -> Mask:
        """Growth shows a large solution only beyond the lag of the products behind the equations."""
        return np.asarray(
            self.growth() > np.maximum(OUTGROWN, self.total / self.first_total / self.left)
        )

    def linearise(self) -> None:
        """Factorise, and measure how far the forces are from their `balance`."""
        program, stiffness = self.program, np.zeros(self.program.size)
        self.balance = program.centre - self.exchange(self.image, self.u)
        self.pairs.linearise(self.exchange(self.u, self.image), stiffness, self.balance)
        self.balance[program.squares], stiffness[program.squares] = 0, 1
        stiffness[self.inverted], stiffness[self.pinned] = 1 / stiffness[self.inverted], np.inf
        self.system.factor(stiffness)
        self.stiffness = np.where(stiffness < np.inf, stiffness, 0)

    def direction(self, product: float, part: float, trust: float, squares: bool) -> Step:
        """The step towards this `product` that removes this `part` of each error."""
        inverted, compliance, rhs = self.inverted, self.stiffness[self.inverted], part * self.balance
        self.pairs.aim(product, part, trust, rhs)
        rhs[inverted] *= -compliance
        du, image = self.system.solve(rhs, squares)
        boxed = du.copy()  # from the slopes, since the values have too few digits for a small gap
        boxed[inverted] = compliance * du[inverted] + rhs[inverted]
        return Step(du, image, rhs, *self.pairs.follow(boxed))

    def lengths(self, step: Step) -> Array:
        """Squares tie the values to the slopes."""
        lengths = np.array([step.primal, step.dual])
        return np.full(2, lengths.min()) if self.program.matrix.n_squares else lengths

    def is_inexact(self, step: Step) -> bool:
        """An error in a row moves the objective in proportion to the row's whole slope."""
        resistance, n = self.stiffness * step.u, self.program.n
        errors = step.image - resistance - step.rhs
        work = dot_magnitudes(errors, step.u) + dot_magnitudes(errors[n:], self.u[n:])
        return work > INEXACT * (self.total + dot(resistance, step.u))

    def advance(self) -> tuple[Guess, float]:
        """One step, and its length."""
        pairs, n = self.pairs, self.program.n
        self.linearise()
        primal, dual = np.minimum(self.lengths(self.direction(0, 1, 0, squares=False)), 1)
        centring = min(pairs.total_after(primal, dual, False) / self.total, 1) ** 3
        sides = pairs.sides(self.program.size)
        sides[self.pinned] = -1
        # The second-order term of a predictor that is blocked at once is far too large.
        trust = min(primal / TRUSTED_STEP, dual / TRUSTED_STEP, 1)
        step = self.direction(centring * self.total / pairs.count, 1 - centring, trust, squares=True)
        if self.is_inexact(step):
            self.system.sharpen()
        lengths = self.lengths(step)
        primal, dual = np.minimum((CAUTIOUS + (BOLD - CAUTIOUS) * min(*lengths, 1)) * lengths, 1)
        self.total = pairs.total_after(primal, dual, True)
        self.u = moved(self.u, step.u, n, primal, dual)
        self.image = moved(self.image, step.image, n, dual, primal)
        self.left *= 1 - (1 - centring) * np.array([dual, primal])
        return Guess(self.u, sides), min(primal, dual)

    def guesses(self, max_iter: int, suspect_conflict: Callable[[], object]) -> Iterator[Guess]:
        """Whenever the sides have all but settled. Slopes that keep growing raise the suspicion."""
        if not self.pairs.count or self.system.count >= max_iter:
            return
        u, first_sizes = self.first_point()
        self.start(u, first_sizes)
        first, enlargements, last = self.total, np.zeros(2, int), np.zeros(len(u), np.int8)
        next_trial, fruitless, least = NEAR * first, 0, np.inf
        while self.system.count < max_iter and 0 < self.total < np.inf:
            guess, length = self.advance()
            if not np.isfinite(self.total + guess.u.sum()):
                return
            if length < SHORT_STEP and (outgrown := self.outgrown()).any():
                enlargements += outgrown | (enlargements[::-1] > enlargements + 1)
                if enlargements[1] > 1:
                    suspect_conflict()
                if enlargements.max() > MAX_ENLARGEMENTS:
                    return
                self.start(u, first_sizes * float(ENLARGEMENT) ** enlargements)
                least = np.inf
                continue
            distance = self.total * max(*self.left, NEAR)  # the equations may gain before the products
            fruitless, least = (0, distance) if distance < 0.9 * least else (fruitless + 1, least)
            if fruitless > MAX_FRUITLESS or self.total < NEAREST * first:
                yield guess
                return
            settled = np.count_nonzero(guess.sides != last) <= SETTLED * self.pairs.count + 1
            if self.total < next_trial * (1 if settled else BETWEEN_GUESSES**2):
                yield guess
                next_trial = BETWEEN_GUESSES * self.total
            last = guess.sides


def run_or_indices(mask: Mask) -> slice | np.ndarray:
    """A slice is quicker, where one serves."""
    indices = np.flatnonzero(mask)
    return (
        slice(indices[0], None) if len(indices) and indices[0] + len(indices) == len(mask) else indices
    )


def moved(values: Array, step: Array, split: int, before: float, after: float) -> Array:
    """By one length `before` the split, and by another `after` it. The step is overwritten."""
    step[:split] *= before
    step[split:] *= after
    step += values
    return step
