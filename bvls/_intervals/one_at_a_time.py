"""One-at-a-time intervals: the tightest of the affine bounds from one guess, or from a few.

An estimate of the noise is independent of ``w @ b``, since w lies in the range of A. So w may be tuned
to that estimate, and the coverage is still Student's.
"""

import math
from functools import partial

import numpy as np

from .._base.aliases import Array, Progress
from .._base.norms import column_norms, vector_norms
from .._base.threads import reporter
from .._functionals.feasible_region import limit_distances
from .._inputs.arrays import to_float
from .._inputs.matrix_problem import MatrixProblem
from .._tolerances import ROW_RTOL
from .affine_bounds import SIGNS, AffineBounds, affine_bounds
from .guess import default_guesses
from .question import Ends, Question, blocks
from .radius import ball_radius, tube_radius

LEAST_NOISE = 1e-8  # of the data, to which weights are tuned; for less they would have too few digits


def noise_levels(question: Question, limits: MatrixProblem, guess: Array | None) -> Array:
    """The noise that the weights are tuned to. Columns of b whose noise is alike get the same level.

    The levels are powers of two in a unit that the guess or the limits set, so units do not matter.
    """
    if question.knows_sigma:
        return question.noise
    distances = limit_distances(limits)
    unit = float(distances[distances > 0].min()) if distances.any() else 1
    unit = unit if guess is None else limits.size_of(guess) or unit
    noise = question.noise.copy()
    for block in blocks(question.count, limits.m):
        sizes = column_norms(question.weighted(block)) / math.sqrt(limits.m)
        noise[block] = np.maximum(noise[block], LEAST_NOISE * sizes)
    # The steps lie off the roots of two, which simple data would hit to rounding.
    powers = np.where(noise > 0, np.floor(np.log2(noise) - math.log2(unit) + 0.47), 0)
    return np.asarray(np.exp2(powers + math.log2(unit)))


def turning(family: list[AffineBounds]) -> Array:
    """The angle through which the weights of each end turn, in all. Weights of zero run no risk."""
    last, total = family[0].direction, np.zeros(family[0].length.shape)
    for bounds in family[1:]:
        this = np.where(bounds.length[..., None], bounds.direction, last)
        angle = 2 * np.arctan2(vector_norms(this - last), vector_norms(this + last))
        last, total = this, total + np.where(last.any(axis=-1), angle, 0)
    return total


def tightest(family: list[AffineBounds], prior: AffineBounds, b: Array, z: Array) -> Ends:
    """The `prior` bounds cut off the values that the limits alone rule out, which can leave none."""
    values = np.repeat(prior.offset[..., None], b.shape[1], axis=2)
    rounding, in_range = ROW_RTOL * prior.terms[..., None], np.ones(values.shape[1:], bool)
    for bounds in family:
        these, their_rounding = bounds.at(b, z)
        values, rounding = np.maximum(values, these), np.where(these > values, their_rounding, rounding)
        in_range &= np.isfinite(their_rounding).all(axis=0)
    lower, upper = SIGNS[..., None] * values + 0.0
    empty = (lower - upper > rounding.sum(axis=0)) & in_range
    # Where the ends meet, rounding must not cross them.
    lower = np.minimum(lower, np.maximum(upper, prior.offset[0, :, None]))
    upper = np.maximum(lower, upper)
    lower[empty | ~in_range] = upper[empty | ~in_range] = np.nan
    proved = np.any([bounds.proved for bounds in family], axis=0)
    return Ends(lower, upper, proved[:, None] & in_range, empty)


def one_at_a_time_ends(question: Question, guess: Array | None, progress: bool | Progress) -> Ends:
    problem, c, ends = question.problem, question.c, question.blank_ends()
    limits = problem.with_data(problem.A, np.zeros(problem.m))
    levels, groups = np.unique(noise_levels(question, limits, guess), return_inverse=True)
    guesses = [default_guesses(limits, level) if guess is None else [guess] for level in levels]
    total, done, prior = len(c) * sum(map(len, guesses)), 0, None
    radius = ball_radius(1, question.dof, question.confidence)
    with reporter(progress, total, "functional") as report:
        for i, level in enumerate(levels):
            prior = prior or affine_bounds(question, guesses[i][0], math.inf, lambda _: None)
            family = []
            for model in guesses[i]:
                tell = partial(lambda before, more: report(before + more, total), done)
                family.append(affine_bounds(question, model, radius * level, tell))
                done += len(c)
            z = tube_radius(turning(family), question.dof, question.confidence)
            group = np.flatnonzero(groups == i)
            for block in blocks(len(group), problem.m + len(c)):
                columns = group[block]
                b = to_float(question.b[:, columns], "b")
                found = tightest(family, prior, b, z[..., None] * question.noise[columns])
                for whole, part in zip(ends, found, strict=True):
                    whole[:, columns] = part
    return ends
