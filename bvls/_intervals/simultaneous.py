"""Simultaneous intervals: strict bounds over a confidence region for the whole model.

With u the least misfit under no limits, ``misfit(truth)**2 - u**2`` is the square of the errors that
lie in the range of A. So a region that allows u, and the radius of those errors, holds the truth.
"""

import numpy as np

from .._base.aliases import Array, Mask, Progress
from .._base.threads import reporter
from .._functionals.envelope import Envelope, find_envelope
from .._functionals.feasible_region import FeasibleRegion
from .._result.errors import InfeasibleError
from .._robust.fit import EVEN
from .._robust.l2 import L2Fit
from .._tolerances import GAP_RTOL
from .question import Ends, Question, blocks
from .radius import ball_radius


def allowed_misfits(question: Question, compressed: bool = False) -> Array:
    """The chi of each column. Compression takes away the part of the data that no model explains."""
    radii = ball_radius(question.space.rank, question.dof, question.confidence) * question.noise
    return radii if compressed else np.hypot(radii, question.least_misfits)


def regions_of(question: Question, fit: L2Fit, chi: Array, block: slice) -> dict[int, FeasibleRegion]:
    """By column, for those whose region is not empty."""
    data, regions = question.space.compress(question.weighted(block)), {}
    for column, b in enumerate(np.ascontiguousarray(data.T), block.start):
        best = fit.solve(b, EVEN)  # which raises if the limits conflict among themselves
        try:
            regions[column] = FeasibleRegion(fit.problem, b, float(chi[column]), 2, best)
        except InfeasibleError:
            continue
    return regions


def covering_ends(envelope: Envelope) -> tuple[Array, Array, Mask]:
    """The lower, the upper and their success. A proof may leave the nearer end of a vast interval with
    a gap that is large beside that end itself, so the end is then its dual bound."""
    gaps, found = envelope.proofs.gap, envelope.interval(envelope.endless.shape[1:])
    terms = np.vecdot(np.abs(envelope.c), np.abs(envelope.ends.x))
    doubt = np.where((gaps > GAP_RTOL * terms) & found.success, gaps, 0)
    return found.lower - doubt[0], found.upper + doubt[1], np.asarray(found.success)


def simultaneous_ends(question: Question, progress: bool | Progress) -> Ends:
    c, space, ends = question.c, question.space, question.blank_ends()
    problem = question.problem.with_data(space.A, space.compress(question.weighted(slice(1))))
    fit, chi, total = L2Fit(problem), allowed_misfits(question, space.compressed), ends.lower.size
    ends.empty[:] = True
    with reporter(progress, total, "functional") as report:
        for block in blocks(question.count, len(c) * sum(problem.counts) + space.m):
            regions, before = regions_of(question, fit, chi, block), len(c) * block.start
            envelope = find_envelope(
                problem,
                c,
                list(regions.values()),
                "auto",
                question.workers,
                lambda done, before=before: report(before + done, total),  # type: ignore[misc]
            )
            for whole, part in zip(ends[:3], covering_ends(envelope), strict=True):
                whole[:, list(regions)] = np.transpose(part)
            ends.empty[:, list(regions)] = False
            report(len(c) * block.stop, total)
    return ends
