"""The Newton equations of a program, in the cheapest form that is accurate enough.

For a `stiffness` k that is not negative, a step du solves ``image(du) - k * du = rhs``. A little is
added to k, so that a step exists whatever the rank. That is a proximal term: it changes no solution,
but slows the approach along any direction whose curvature is smaller. A method that finds its steps too
inexact asks for a sharper form, in which less is added and fewer rows are squared.
"""

import math
from typing import NamedTuple, NoReturn

import numpy as np

from .._base.aliases import Array, Indices
from .._base.caching import cached_property
from .._base.matrices import parts_of
from .._base.threads import check_cancelled
from .elimination import Elimination, Factored
from .loops import eliminate_rows, restore_rows
from .redundancy import redundant_rows
from .scaling import ScaledMatrix, long_rows_of


class Form(NamedTuple):
    keeps_limits: bool  # whether the stiffest rows of limits stay in the augmented system
    keeps_squares: bool
    on_rows: float  # added to their stiffness
    on_variables: float  # the same; relative to the diagonal, unless only kept rows make up that
    balance: float = 1  # Bjorck's scale for the augmented system, near a small singular value


FORMS = (
    Form(False, False, 1e-8, 1e-13),
    Form(False, False, 1e-11, 2e-15),
    Form(True, False, 1e-14, 2e-15),
    Form(True, False, 1e-18, 2e-15),
    Form(True, True, 1e-18, 1e-18, 1e-7),
    Form(True, True, 1e-22, 1e-23, 1e-9),
)
BOOST = 30  # of what is added, after each breakdown
FAINT = 1e-5  # a curvature below that of most eliminated rows
BESIDE_BORDER = 1e3  # one that leaves digits in a Schur complement, which divides by it
KEPT_RATIO = 3  # the most rows of limits that are kept, for each variable
MOST_WORK_RATIO = 200  # that a sharper form may take, beside the first; or as much as
BRIEF_WORK = 3e8  # this, which is nothing to wait for


class NewtonSystem:
    """It counts its factorisations. `equalities` are the rows that always hold, by rising value."""

    def __init__(self, matrix: ScaledMatrix, equalities: Indices | None = None) -> None:
        self.matrix, self.level, self.count = matrix, 0, 0
        self.equalities = np.empty(0, np.intp) if equalities is None else equalities
        self.boosts = [1.0] * len(FORMS)  # of what each form adds, so that no factorisation breaks down
        self.sharp: Elimination | None = None
        self.factored: Factored | None = None

    @cached_property
    def redundant(self) -> Indices:
        """The other equalities enforce these. In a sharp form they would only make it singular.

        They inherit the rounding of the others' values, which a large value can best afford.
        """
        return self.equalities[redundant_rows(self.matrix.C[self.equalities])]

    def elimination_for(self, form: Form, stiffness: Array) -> Elimination:
        matrix = self.matrix
        if not form.keeps_limits:
            return matrix.elimination
        kept, first = long_rows_of(matrix.C), matrix.n_squares
        kept[:first] |= form.keeps_squares
        limits, most = stiffness[matrix.n + first :], KEPT_RATIO * matrix.n
        stiffest = np.argpartition(limits, most)[:most] if len(limits) > most else slice(None)
        kept[first:][stiffest] = True
        if self.sharp is None or not np.array_equal(self.sharp.kept, np.flatnonzero(kept)):
            self.sharp = Elimination(matrix.C, first, kept, True)
        return self.sharp

    def sharpen(self) -> bool:
        """Take the next form that differs for this matrix, if there is one that can be afforded."""
        matrix, cheapest = self.matrix, self.matrix.elimination
        most = max(MOST_WORK_RATIO * cheapest.work_of(cheapest.order), BRIEF_WORK)
        for level in range(self.level + 1, len(FORMS)):
            form = FORMS[level]
            if form.keeps_limits and not form.keeps_squares and matrix.m == matrix.n_squares:
                continue
            elimination = self.elimination_for(form, self.stiffness)
            if elimination.work_of(elimination.order) > most:
                break
            self.level = level
            return True
        return False

    def factor(self, stiffness: Array) -> None:
        """An infinite stiffness holds an unknown still."""
        check_cancelled()
        n, form, self.stiffness = self.matrix.n, FORMS[self.level], stiffness
        elimination = self.elimination_for(form, stiffness)
        if elimination.work_of(elimination.order) == math.inf:
            refuse_factor(elimination)
        self.factored, self.keeps_rows = None, len(elimination.kept) > 0
        while self.factored is None:
            self.count, boost = self.count + 1, self.boosts[self.level]
            if (growth := boost * form.on_variables) > BOOST:
                raise FloatingPointError("the Newton equations are not finite")
            proximal = stiffness + boost * form.on_rows
            if self.level:
                proximal[n + self.redundant] += FORMS[0].on_rows
            proximal[:n] = stiffness[:n] + growth * unseen_curvature(elimination)
            proximal[n : n + self.matrix.n_squares] = 1
            self.factored = elimination.factor(proximal, 1 + growth, form.balance)
            self.boosts[self.level] *= BOOST if self.factored is None else 1

    def solve(self, rhs: Array, squares: bool = True) -> tuple[Array, Array]:
        """A step and its image. The entries of `rhs` for unknowns that are held still are ignored.

        Without the `squares`, whose `rhs` must then be zero, only the other unknowns are found.
        """
        assert self.factored is not None
        (solve, unknowns, weights), matrix = self.factored, self.matrix
        C, first, step = parts_of(matrix.C), 0 if squares else matrix.n_squares, np.zeros(len(rhs))
        reduced = eliminate_rows(*C, weights, rhs, first)
        if self.keeps_rows:
            reduced = np.append(reduced, rhs[matrix.n :])
        step[unknowns] = solve(reduced[unknowns])
        return step, restore_rows(*C, weights, rhs, first, step)


def unseen_curvature(elimination: Elimination) -> float:
    """What stands for the diagonal of a variable that no eliminated row holds."""
    if elimination.pivoting:
        return FAINT if len(elimination.eliminated) else 1
    return BESIDE_BORDER if len(elimination.kept) else FAINT


def refuse_factor(elimination: Elimination) -> NoReturn:
    room = elimination.room / 2**30
    raise MemoryError(
        f"the factor of this sparse problem would fill in and need more than {room:.0f} GiB; "
        'with bounds alone, method="krylov" needs no factor'
    )
