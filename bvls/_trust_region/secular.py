"""The direct method: the secular equation, from all the eigenpairs."""

import math

import numpy as np

from .._base.aliases import Array
from .._base.norms import norm_of
from .._result.classes import Status
from .._tolerances import SUM_RTOL
from .kkt import Step


def solve_directly(H: Array, g: Array, radius: float, max_iter: int) -> Step:
    """Newton's method on 1 / norm(x), from below, in the coordinates of the eigenvectors."""
    values, vectors = np.linalg.eigh(H / 2 + H.T / 2)
    w, rounding = -g @ vectors, SUM_RTOL * math.sqrt(len(g))
    null = np.abs(values) <= rounding * norm_of(values, np.inf)
    if (np.abs(w[null]) <= rounding * norm_of(g, 2)).all():
        values[null] = w[null] = 0
    # The unknown is the least shifted eigenvalue, which keeps its digits near the hard case.
    lowest = values.min(initial=np.inf)
    gaps, seen = values - lowest, w != 0
    shift, y = max(lowest, 0, (np.abs(w) / radius - gaps).max(initial=0)), np.zeros(len(g))
    for n_iter in range(max_iter + 1):  # noqa: B007
        y[seen] = w[seen] / (gaps[seen] + shift)
        norm = norm_of(y, 2)
        step = (norm / radius - 1) / ((y[seen] / norm) ** 2 / (gaps[seen] + shift)).sum()
        if converged := norm <= radius * (1 + SUM_RTOL) or shift + step == shift:
            break
        shift += step
    if norm > radius:
        y *= radius / norm
    elif lowest < 0 and not shift:  # the hard case
        y[0] = radius * math.sqrt(1 - (norm / radius) ** 2)
    damping, stopped = math.sqrt(shift - lowest) if len(g) else 0.0, Status.ITERATION_LIMIT
    return Step(vectors @ y, damping, norm_of(values, np.inf), None if converged else stopped, n_iter)
