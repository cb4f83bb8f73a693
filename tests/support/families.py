"""Seeded problems of the kinds that trouble solvers."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.linalg import block_diag
from scipy.optimize import LinearConstraint

import bvls


class Problem(NamedTuple):
    A: np.ndarray
    b: np.ndarray
    lb: np.ndarray
    ub: np.ndarray


def conditioned(rng, m, n, condition):
    """Singular values that fall geometrically from 1 to 1 / condition."""
    rank = min(m, n)
    U, V = (np.linalg.qr(rng.standard_normal((size, rank)))[0] for size in (m, n))
    return U * np.geomspace(1, 1 / condition, rank) @ V.T


def low_rank(rng, m, n):
    rank = rng.integers(1, min(m, n) + 1)
    return rng.standard_normal((m, rank)) @ rng.standard_normal((rank, n))


def duplicates(rng, m, n):
    """Columns repeated exactly, negated, zeroed, or repeated to within a few digits."""
    A = rng.standard_normal((m, n))[:, rng.integers(0, n // 2 + 1, n)] * rng.choice([1, 1, -1, 2, 0], n)
    return A * (1 + rng.choice([0, 10 ** rng.uniform(-15, -4)]) * rng.standard_normal((m, n)))


def blur(rng, m, n):
    return np.exp(-0.5 * ((np.linspace(0, n - 1, m)[:, None] - np.arange(n)) / rng.uniform(1, 6)) ** 2)


MATRICES = {
    "gaussian": lambda rng, m, n: rng.standard_normal((m, n)),
    "positive": lambda rng, m, n: rng.random((m, n)),
    "integer": lambda rng, m, n: rng.integers(-1, 3, (m, n)).astype(float),
    "sparse": lambda rng, m, n: rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.2),
    "conditioned": lambda rng, m, n: conditioned(rng, m, n, 10 ** rng.uniform(2, 15)),
    "low rank": low_rank,
    "duplicates": duplicates,
    "graded rows": lambda rng, m, n: rng.standard_normal((m, n)) * 10 ** rng.uniform(-6, 6, (m, 1)),
    "graded columns": lambda rng, m, n: rng.standard_normal((m, n)) * 10 ** rng.uniform(-12, 12, n),
    "exponentials": lambda rng, m, n: np.exp(-np.linspace(0, 5, m)[:, None] * np.geomspace(0.1, 10, n)),
    "polynomials": lambda rng, m, n: np.vander(np.sort(rng.random(m)), n),
    "blur": blur,
}


def random_bounds(rng, n):
    """Non-negative, a box, none, or a mixture with one-sided and equal bounds."""
    kind = rng.integers(5)
    if kind < 3:
        return np.full(n, [0, 0, -np.inf][kind], float), np.full(n, [np.inf, 1, np.inf][kind], float)
    lb = rng.standard_normal(n) if kind == 3 else rng.integers(-2, 2, n).astype(float)
    ub = lb + rng.choice([0, 0.5, 1, 2, np.inf], n)
    return np.where(rng.random(n) < 0.2, -np.inf, lb), ub


def random_data(rng, A, lb, ub):
    """Noise, or a feasible model's data, exact or noisy."""
    m, n = A.shape
    clean = A @ np.clip(rng.standard_normal(n), lb, ub)
    noise = rng.standard_normal(m) * (np.sqrt(np.mean(clean**2)) or 1)
    level = rng.choice([0, 1e-10, 1e-4, 1e-2, 1, np.inf])
    return noise if level == np.inf else clean + level * noise


def random_problem(rng, family, m, n):
    A = np.asarray(MATRICES[family](rng, m, n), order=rng.choice(["C", "F"]))
    lb, ub = random_bounds(rng, n)
    return Problem(A, random_data(rng, A, lb, ub), lb, ub)


def wander(rng, family, m, n, steps, **options):
    """Change one part of the problem at each step; yield the problem and its warm solution."""
    A, (lb, ub) = MATRICES[family](rng, m, n), random_bounds(rng, n)
    b, solver = random_data(rng, A, lb, ub), bvls.Solver(A, lb, ub, **options)
    for change in rng.choice(["b", "nudge", "bounds", "row", "row", "zero", "matrix", "batch"], steps):
        if change == "b":
            b = random_data(rng, A, lb, ub)
        elif change == "nudge":
            b = b * (1 + 1e-3 * rng.standard_normal(m))
        elif change == "bounds":
            lb, ub = random_bounds(rng, n)
            solver.set_bounds(lb, ub)
        elif change == "matrix":
            A = MATRICES[family](rng, m, n)
            solver.set_matrix(A)
        elif change == "batch":
            solver.solve(np.c_[b, -b])
        else:
            i = rng.integers(m)
            A[i] = A[rng.integers(m)] * rng.uniform(0.5, 2, n) * (change == "row")
            solver.set_row(i, A[i])
        yield Problem(A, b, lb, ub), solver.solve(b)


def box_problem(seed, m, n, columns=None):
    """Well conditioned, with about a third of the variables at each bound."""
    rng = np.random.default_rng(seed)
    A, tail = rng.standard_normal((m, n)), () if columns is None else (columns,)
    b = A @ rng.uniform(-1, 2, (n, *tail)) + rng.standard_normal((m, *tail))
    return Problem(A, b, np.zeros(n), np.ones(n))


def unbounded(A, b):
    A = np.asarray(A, float)
    return Problem(A, np.asarray(b, float), np.full(A.shape[1], -np.inf), np.full(A.shape[1], np.inf))


def curve(rng, m, n, width=1):
    """Noisy samples of a sum of bumps. It is well conditioned, but neighbouring rows are not."""
    A = np.exp(-0.5 * (np.subtract.outer(np.linspace(0, n, m), np.arange(n)) / width) ** 2)
    return unbounded(A, A @ rng.standard_normal(n) + rng.standard_normal(m))


def blurred_spikes(rng):
    """Few exact data of a model that is mostly zero, and that model. They span hundreds of decades."""
    n, width = rng.integers(20, 100), rng.choice([0.7, 1.5, 3])
    t = np.linspace(0, n - 1, n // rng.integers(3, 7))
    A = np.exp(-0.5 * (np.subtract.outer(t, np.arange(n)) / width) ** 2)
    x = np.bincount(rng.choice(n, 3), rng.random(3), n)
    x = np.convolve(x, np.ones(rng.choice([1, 8])), "same")
    return Problem(A, A @ x, np.zeros(n), np.full(n, rng.choice([x.max(), np.inf]))), x


def curve_limits(A, b):
    """Under the data, near them, positive, and rising."""
    sides = (A, -np.inf, b), (A, b - 5, b + 5), (A, 0), (np.diff(A, axis=0), 0)
    return [LinearConstraint(*each) for each in sides]


def concave_surface(rng, count, inputs):
    """The output of firms as a rising, concave function of their inputs: a plane for each firm, none of
    which passes under another at that one's own point. Steeper planes fit no worse: x can run off.
    """
    X = (
        10.0 ** rng.integers(4)
        * rng.lognormal(0, 1, (count, 1))
        * rng.lognormal(0, 0.3, (count, inputs))
    )
    b = np.sqrt(X.mean() * X.mean(axis=1)) * rng.lognormal(0, 0.25, count)
    points, firms = np.c_[np.ones(count), X], np.eye(count)
    H = [np.kron(firms[j] - firms[i], points[i]) for i in range(count) for j in range(count) if i != j]
    lb = np.tile(np.r_[-np.inf, np.zeros(inputs)], count)
    return Problem(block_diag(*points[:, None]), b, lb, np.full(len(lb), np.inf)), LinearConstraint(
        H, 0
    )


def rising_polynomial(seed, n, kind=Polynomial):
    """Noisy data with a kink. Raw powers need a vast x; `Chebyshev` poses the same problem tamely."""
    t, grid = np.linspace(0, 1, 90), np.linspace(0, 1, 120)
    basis = [kind.basis(k, [0, 1], [-1, 1] if kind is Chebyshev else [0, 1]) for k in range(n)]
    b = np.random.default_rng(seed).normal(np.clip(8 * t - 4, 0, 1), 0.05)
    rows = LinearConstraint(np.transpose([term.deriv()(grid) for term in basis]), 0)
    return unbounded(np.transpose([term(t) for term in basis]), b), rows


def dummies(seed, m):
    """An intercept beside a column for each of three classes, so exactly dependent."""
    rng = np.random.default_rng(seed)
    classes = rng.integers(3, size=m)
    return unbounded(np.c_[np.ones(m), np.eye(3)[classes]], classes + rng.standard_normal(m))


def degenerate(rng, m, n):
    """Small integers, with repeated rows, and data that many rows fit exactly."""
    A = rng.integers(-1, 3, (m, n))[rng.integers(m, size=m)].astype(float)
    lb = rng.choice([-np.inf, -1, 0], n)
    ub = np.maximum(lb, -1) + rng.choice([0, 1, 2, np.inf], n)
    b = A @ rng.integers(-1, 2, n) + rng.integers(-2, 3, m) * (rng.random(m) < rng.choice([0, 0.3, 1]))
    return Problem(A, b, lb, ub)


def shape_rows(order, n, x):
    """Differences of this order are to be positive, except where x needs them not to be."""
    H = np.diff(np.eye(n), order, axis=0)
    return H, np.minimum(H @ x, 0), np.full(len(H), np.inf)


def random_constraint(rng, kind, lb, ub):
    """Rows that some point within the bounds satisfies, often with many limits meeting there."""
    n = len(lb)
    x = np.clip(rng.integers(-2, 3, n) if rng.random() < 0.5 else rng.standard_normal(n), lb, ub)
    if kind in ("monotone", "convex"):
        order = 1 if kind == "monotone" else 2
        return LinearConstraint(*shape_rows(order, n, np.clip(rng.choice([0, 0.5]), lb, ub)))
    p = 1 if kind == "sum" else rng.integers(1, 2 * n + 2 if rng.random() < 0.5 else n // 3 + 2)
    H = np.ones((1, n)) if kind == "sum" else MATRICES[kind](rng, p, n)
    below, above = rng.choice([0, 0, 1, np.inf], (2, p)) * np.abs(H).max(axis=1).clip(1e-300)
    above[(below == 0) & (above == 0) & (rng.random(p) > max(0.4 * n / p, 0.1))] = np.inf
    return LinearConstraint(H, H @ x - below, H @ x + above)


ROWS = ["sum", "monotone", "convex", "gaussian", "integer", "sparse", "low rank"]
SPECTRA = {
    "indefinite": lambda rng, n: rng.standard_normal(n),
    "definite": lambda rng, n: 0.01 + rng.random(n),
    "repeated": lambda rng, n: rng.integers(-2, 3, n) * 1.0,
    "singular": lambda rng, n: rng.integers(0, 3, n) * 1.0,
    "clustered": lambda rng, n: np.geomspace(1e-8, 1, n) - 1e-3,
}
