"""Guess at the optimal face of a program by the cheapest means, and finish by block pivoting."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from .._base.aliases import Array
from .._base.caching import cached_property
from .._newton.system import NewtonSystem
from .._result.classes import Status
from .._tolerances import ROW_RTOL
from .active_set import Pivoting
from .face import Face
from .highs import Simplex, simplex_work
from .interior_point import InteriorPoint
from .kkt import Measured, certify
from .program import Guess, Program

MAX_FACTORISATIONS = 1000
PIVOTS = 30  # for each variable, or each quantity if no method follows; runs that end take under 12
FAR_OFF, FAR_OFF_PART = 100, 3e-3  # so many changes of side show that an interior point should go on


def guess_from(program: Program, x: Array | None) -> Guess:
    """With the limits held that x is at or beyond; or, with no x, only those that always are."""
    u, sides = np.zeros(program.size), np.zeros(program.size, np.int8)
    if x is None:
        u[: program.n] = np.clip(0, program.low[: program.n], program.high[: program.n])
    else:
        C, u[: program.n] = program.matrix.C, x
        values, rounding = np.append(x, C @ x), ROW_RTOL * np.append(0 * x, abs(C) @ np.abs(x))
        sides[(values >= program.high - rounding) & ~program.kinked] = 1
        sides[(values <= program.low + rounding) & ~program.kinked] = -1
    sides[program.pinned] = -1
    return Guess(u, sides)


class Search:
    """For an optimum of one program. `suspect_conflict` is called if there seems to be none."""

    def __init__(
        self, program: Program, max_iter: int = 0, suspect_conflict: Callable[[], object] = tuple
    ) -> None:
        self.program, self.suspect_conflict, self.max_iter = program, suspect_conflict, max_iter
        self.system, self.simplex_steps = NewtonSystem(program.matrix, program.equalities), 0
        self.pivoting = Pivoting(
            program, self.system, min(max_iter or MAX_FACTORISATIONS, MAX_FACTORISATIONS)
        )
        self.at_vertex = False

    @cached_property
    def interior(self) -> InteriorPoint:
        return InteriorPoint(self.program, self.system)

    @property
    def n_iter(self) -> int:
        return self.system.count + self.simplex_steps

    def by_pivoting(self, start: Array | None) -> bool:
        """Alone, it suits least squares where few limits hold or a start is near."""
        return self.pivoting.from_afar(guess_from(self.program, start))

    def by_interior_point(self) -> bool:
        self.system.level = 0
        guesses = self.interior.guesses(self.pivoting.max_iter, self.suspect_conflict)
        rough = self.program.matrix.n_squares > 0
        most = FAR_OFF + FAR_OFF_PART * self.interior.pairs.count
        return any(self.pivoting.from_near(guess, rough, most) for guess in guesses)

    def by_simplex(self, most: int) -> bool:
        """It takes at `most` so many pivots, since among rows that rounding ties it can wander."""
        simplex, pivoting = Simplex(self.program, self.system.redundant), self.pivoting
        left = min(most, self.max_iter - self.n_iter) if self.max_iter else most
        for guess in simplex.guesses(left):
            self.system.level = 0
            if pivoting.finish(guess):
                break
        self.simplex_steps += simplex.n_iter
        self.at_vertex = pivoting.succeeded
        return pivoting.succeeded

    def outcomes(self, start: Array | None) -> Iterator[bool]:
        matrix = self.program.matrix
        few, many = PIVOTS * (matrix.n + 10), self.max_iter or PIVOTS * (self.program.size + 10)
        if not self.program.centre.any():  # with no data and no cost, the origin may be optimal
            origin = guess_from(self.program, None)
            yield self.pivoting.consider(Measured(Face(self.program, origin.sides), origin.u))
        if matrix.n_squares or not self.interior.pairs.count:
            yield self.by_pivoting(start)
            yield self.by_interior_point()
        elif matrix.is_quicker_than(simplex_work(self.program.size, matrix.n, matrix.C.nnz)):
            yield self.by_interior_point()
            self.suspect_conflict()
            yield self.by_simplex(many)
        else:
            yield self.by_simplex(few)
            self.suspect_conflict()
            if matrix.is_affordable:
                yield self.by_interior_point()
            elif self.simplex_steps >= few:
                yield self.by_simplex(many)

    def run(self, start: Array | None = None) -> Measured | None:
        """The optimum, if one is proved."""
        with suppress(FloatingPointError):
            any(self.outcomes(start))
        best = self.pivoting.best
        return best if best is not None and certify(best) == Status.OPTIMAL else None
