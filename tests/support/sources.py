"""Where a trial's problems come from: random matrices, or applications.

Each problem comes with its family. Other solvers are reliable judges only for the `TAME` ones.
"""

import numpy as np
from applications import any_constraint, any_problem
from families import MATRICES, ROWS, degenerate, random_constraint, random_problem

TAME = ["degenerate", "gaussian", "positive", "integer", "sparse"]
FAMILIES = [*MATRICES, *["degenerate"] * 3]
LARGER = (600, 80), (3000, 0), (20, 300), (140, 130), (3400, 80), (330, 200)  # each has its own route
MOST_CONDITION = 1e10  # below which no solve may stop short


def condition_of(A, tied=False):
    """With unit columns, and without the singular values that are only rounding.

    Unknowns that are `tied` by a constraint or a functional cannot be scaled one by one. The spread of
    the columns' norms then counts too.
    """
    norms = np.linalg.norm(A, axis=0)
    values = np.linalg.svdvals(A / np.where(norms, norms, 1))
    values, norms = values[values > 1e-15 * values.max(initial=0)], norms[norms > 0]
    return values[0] / values[-1] * (norms.max() / norms.min() if tied else 1) if len(values) else 1


def unless_vast(problem, solved, tied=False):
    """What a trial yields: whether it was solved, or None for a stop that the condition allows."""
    return True if solved else None if condition_of(problem.A, tied) >= MOST_CONDITION else False


def shape(rng, large=0.05):
    m, n = rng.integers(1, 25, 2)
    if rng.random() < large:
        more_rows, more_columns = LARGER[rng.integers(len(LARGER))]
        return m + more_rows, n + more_columns
    return m, n


class Random:
    @staticmethod
    def draw(rng, families=FAMILIES, large=0.05):
        family, (m, n) = rng.choice(families), shape(rng, large)
        if family == "degenerate":
            return family, degenerate(rng, m, n)
        return family, random_problem(rng, family, m, n)

    @staticmethod
    def rows(rng, family, problem, chance=0.3):
        if not 2 < len(problem.lb) < 50 or rng.random() > chance:
            return None
        kind = "integer" if family == "degenerate" else rng.choice(ROWS)
        return random_constraint(rng, kind, problem.lb, problem.ub)


class Applied:
    @staticmethod
    def draw(rng, families=FAMILIES, large=0.05):
        """Its family is the random one that is most like it."""
        while True:
            n = rng.integers(70, 200) if rng.random() < large else rng.integers(3, 45)
            problem = any_problem(rng, n)
            norms = np.linalg.norm(problem.A, axis=0)
            even = norms[norms > 0].min(initial=1) > 1e-3 and norms.max() < 1e3
            family = "sparse" if even and condition_of(problem.A) < 1e4 else "conditioned"
            if family in families and len(problem.b):
                return family, problem

    @staticmethod
    def rows(rng, family, problem, chance=0.3):
        return any_constraint(rng, problem) if rng.random() <= chance else None
