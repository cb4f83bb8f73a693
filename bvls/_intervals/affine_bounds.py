"""Lower confidence bounds that are affine in the data: those of Stanley, Patil and Kuusela.

Take any weights w that are chosen without sight of the data, and let z be the radius of the errors in
one dimension. Then ``w @ b - z * norm(w) + min((c - A.T @ w) @ x)``, over the feasible x, is a lower
confidence bound on c.x. It is also the dual bound of `blf`. So the best w for a guess at the model is
the dual that `blf` finds from the exact data of that guess.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.aliases import Array, Mask
from .._base.norms import vector_norms
from .._functionals.envelope import find_envelope
from .._functionals.feasible_region import FeasibleRegion
from .._robust.fit import EVEN
from .._robust.l2 import L2Fit
from .._tolerances import ROW_RTOL, SOLVE_RTOL
from .question import Question

SIGNS = np.array([[1.0], [-1.0]])


class AffineBounds(NamedTuple):
    """``offset + w @ b - z * length`` is under c.x in the first row, and under -c.x in the second.

    The second axis is for the functionals. `w` applies to data that are not weighted. `direction` is
    the weighted w over its `length`, in the coordinates of the column space.
    """

    offset: Array
    w: Array
    length: Array
    direction: Array
    terms: Array  # of the offset
    proved: Mask

    def at(self, b: Array, z: Array) -> tuple[Array, Array]:
        """The bounds for each column of b, and their rounding."""
        values = self.offset[..., None] + self.w @ b - self.length[..., None] * z
        return values, ROW_RTOL * (self.terms[..., None] + np.abs(self.w) @ np.abs(b))


def region_about(question: Question, guess: Array, chi: float) -> FeasibleRegion:
    """That of the exact data of the guess, or of the feasible model whose data are most like them."""
    A = question.space.A
    fit = L2Fit(question.problem.with_data(A, A @ guess))
    fit.start = guess
    b = A @ fit.solve(A @ guess, EVEN).x
    return FeasibleRegion(fit.problem, b, chi, 2, fit.solve(b, EVEN))


def affine_bounds(
    question: Question, guess: Array, chi: float, report: Callable[[int], object]
) -> AffineBounds:
    """Those that are tightest if the truth is the guess and the radius of the errors is chi."""
    c, region = question.c, region_about(question, guess, chi)
    envelope = find_envelope(region.problem, c, [region], "auto", question.workers, report)
    found, gaps = envelope.interval((len(c),)), envelope.proofs.gap[:, 0]
    x, w = envelope.ends.x[:, 0], envelope.ends.dual[:, 0]
    gaps[:, ~np.asarray(found.success)] = np.inf  # an end that is in doubt bounds nothing
    w[np.isinf(gaps)] = 0
    length = vector_norms(w)
    # The dual bound for these data is the end less its gap. That leaves the least (c - A.T @ w) @ x.
    bound = SIGNS * [found.lower, found.upper] - gaps
    offset = bound - w @ region.b + np.where(length, chi * length, 0)
    terms = np.vecdot(np.abs(c), np.abs(x)) + np.vecdot(np.abs(w), [region.terms(side) for side in x])
    # With this margin, the rounding of a vast guess costs only width.
    offset -= np.where(length, SOLVE_RTOL * terms, 0)
    columns = question.space.expand(w.reshape(length.size, len(region.b)).T)
    if (weights := question.problem.weights) is not None:
        columns = weights.apply_transposed(columns)
    on_data = columns.T.reshape(2, len(c), len(columns))
    direction = w / np.where(length, length, 1)[..., None]
    return AffineBounds(offset, on_data, length, direction, terms, np.asarray(found.success))
