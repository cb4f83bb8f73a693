"""How far normal errors reach, in multiples of their standard error.

`dof` counts the degrees of freedom from which that was estimated, and is infinite if it is known.
"""

import math

import numpy as np
from scipy import special

from .._base.aliases import Array

HALVINGS = 60


def ball_radius(dimensions: int, dof: float, confidence: float) -> float:
    """The length that the errors in so many dimensions stay under.

    Its square is a quantile of chi-squared, or of `dimensions` times Fisher's F. In one dimension it is
    the normal quantile, or Student's.
    """
    if not dimensions:
        return 0.0
    if dof == math.inf:
        return math.sqrt(2 * special.gammaincinv(dimensions / 2, confidence))
    inside = special.betaincinv(dimensions / 2, dof / 2, confidence)
    # This is 1 - inside, with all its digits.
    outside = special.betainccinv(dof / 2, dimensions / 2, confidence)
    return math.sqrt(dof * inside / outside)


def tube_radius(angles: Array, dof: float, confidence: float) -> Array:
    """The z that the errors exceed, along any direction of a path, with half the chance that is left.

    The path turns through one of these `angles` in all. By Hotelling's and Naiman's tube formula, the
    chance is at most that for one direction plus ``angle / (2 pi)`` times that for a plane.
    """

    def chance(z: Array) -> Array:
        line = special.ndtr(-z) if dof == math.inf else special.stdtr(dof, -z)
        plane = np.exp(-z * z / 2 if dof == math.inf else -dof / 2 * np.log1p(z * z / dof))
        return np.asarray(line + angles / (2 * math.pi) * plane)

    low = np.full(angles.shape, ball_radius(1, dof, confidence))
    # The chance for a plane is at least twice that for a line, which gives a z that is too great.
    exponent = -2 * np.log((1 - confidence) / (1 + angles / math.pi))
    square = exponent if dof == math.inf else dof * np.expm1(exponent / dof)
    high = np.where(angles, np.sqrt(square), low)
    for _ in range(HALVINGS if angles.any() else 0):
        middle = low / 2 + high / 2
        beyond = chance(middle) > (1 - confidence) / 2
        low, high = np.where(beyond, middle, low), np.where(beyond, high, middle)
    return high
