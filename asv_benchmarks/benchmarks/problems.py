"""Seeded problems that stand for the usual jobs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import bvls

Array = NDArray[np.float64]


class Problem(NamedTuple):
    A: Array
    b: Array
    lb: float = 0
    ub: float = np.inf


def generator() -> np.random.Generator:
    return np.random.default_rng(1995)


def observe(rng: np.random.Generator, A: Array, x: Array, noise: float) -> Array:
    """The data of x, with errors of `noise` times their typical size."""
    data = A @ x
    return rng.normal(data, noise * np.linalg.norm(data) / np.sqrt(data.size))


def random_box(m: int, n: int) -> Problem:
    """Independent normal entries, and a model that is often outside [0, 1]."""
    rng = generator()
    A = rng.normal(size=(m, n))
    return Problem(A, observe(rng, A, rng.normal(0.5, 1, n), 0.1), ub=1)


def fading_spectrum(m: int, n: int) -> Problem:
    """Singular values that fall over nine decades, and so little noise that most unknowns end free."""
    rng = generator()
    left, _, right = np.linalg.svd(rng.normal(size=(m, n)), full_matrices=False)
    A = left * np.logspace(0, -9, n) @ right
    return Problem(A, observe(rng, A, rng.uniform(-0.1, 1, n), 1e-5))


def blunders(m: int, n: int) -> Problem:
    """A regression with an intercept, in which one datum in ten is far out."""
    rng = generator()
    A = np.column_stack([np.ones(m), rng.normal(size=(m, n - 1))])
    errors = rng.normal(size=m) * np.where(rng.uniform(size=m) < 0.1, 30, 1)
    return Problem(A, A @ rng.normal(size=n) + errors, -np.inf)


def counts(m: int, n: int) -> Problem:
    """Mostly zero, against small integers, so that most residuals are tied."""
    rng = generator()
    A = np.column_stack([np.ones(m), rng.integers(5, size=(m, n - 1))])
    return Problem(A, 1.0 * rng.poisson(2 + A[:, 1]) * (rng.uniform(size=m) < 0.35), -np.inf)


def low_pass(n: int) -> Problem:
    """The gains of a symmetric filter of 2 n - 1 taps, in its two bands."""
    f = np.linspace(0, 1, 16 * n)
    f = f[abs(f - 0.4) > 1.7 / n]
    return Problem(np.cos(np.pi * np.outer(f, np.arange(n))), 1.0 * (f < 0.4), -np.inf)


def kink(m: int, n: int) -> Problem:
    """Chebyshev polynomials, for a function with a corner."""
    t = np.cos(np.linspace(0, np.pi, m))
    return Problem(np.polynomial.chebyshev.chebvander(t, n - 1), abs(t - 0.2), -np.inf)


def sparse_mixture(m: int, n: int) -> Problem:
    """A few of many positive, correlated columns."""
    rng = generator()
    A, x = rng.uniform(size=(m, n)), np.zeros(n)
    x[rng.choice(n, m // 5, replace=False)] = rng.uniform(size=m // 5)
    return Problem(A, observe(rng, A, x, 0.01))


def spike_train(n: int) -> Problem:
    """Spikes under a blur, which is singular to working precision."""
    rng = generator()
    A = np.exp(-(np.subtract.outer(np.arange(n), np.arange(n)) ** 2) / 30)
    return Problem(A, observe(rng, A, rng.exponential(size=n) * (rng.uniform(size=n) < 0.07), 1e-3))


def buried_body(stations: int, across: int, down: int) -> Problem:
    """The gravity profile over a disc, on a grid of line masses with density in [0, 1]."""
    A, _, x = bvls.problems.gravity(stations, across, down)
    return Problem(A, observe(generator(), A, x, 0.01), ub=1)


def smooth_profile(data: int, n: int) -> Problem:
    """Broad averages of a profile, stacked on a penalty for its curvature."""
    rng, t = generator(), np.linspace(0, 1, n)
    A = np.exp(-np.abs(rng.uniform(size=(data, 1)) - t) / 0.1) * (10 / n)
    b, L = observe(rng, A, (1.4 * np.cos(11 * t)).clip(0, 1), 0.02), 2 * np.diff(np.eye(n), 2, axis=0)
    return Problem(np.vstack([A, L]), np.append(b, np.zeros(len(L))), ub=1)


def spectra(bands: int, materials: int, pixels: int) -> Problem:
    """Each pixel mixes a few smooth spectra."""
    rng = generator()
    waves = np.cos(np.outer(np.linspace(0, np.pi, bands), np.arange(1, 41))) / np.arange(1, 41)
    A = np.exp(0.4 * waves @ rng.normal(size=(40, materials)))
    return Problem(A, observe(rng, A, rng.dirichlet([0.3] * materials, pixels).T, 0.01))


def decays(echoes: int, rates: int, voxels: int) -> Problem:
    """Each voxel is two exponentials, to be fitted with many."""
    rng = generator()
    A = np.exp(-np.outer(np.arange(1, echoes + 1), np.geomspace(0.005, 1, rates)))
    x = np.zeros((rates, voxels))
    for share, (first, last) in (0.75, (0.35, 0.6)), (0.25, (0.7, 0.9)):
        x[(rates * rng.uniform(first, last, voxels)).astype(int), np.arange(voxels)] = share
    return Problem(A, observe(rng, A, x, 0.01))


def slow_change(m: int, n: int, steps: int) -> Problem:
    """A column of data for each step of a model's random walk."""
    A, b, lb, ub = random_box(m, n)
    walk = generator().normal(0, 0.01, (n, steps)).cumsum(axis=1)
    return Problem(A, np.asfortranarray(b[:, None] + A @ walk), lb, ub)


SINGLE: dict[str, Callable[[], Problem]] = {
    "box 20x10": partial(random_box, 20, 10),
    "box 100x50": partial(random_box, 100, 50),
    "box 2000x500": partial(random_box, 2000, 500),
    "box 50000x100": partial(random_box, 50_000, 100),
    "smooth 900x600": partial(smooth_profile, 302, 600),
    "fading 900x600": partial(fading_spectrum, 900, 600),
    "mixture 300x5000": partial(sparse_mixture, 300, 5000),
    "spikes 800x800": partial(spike_train, 800),
    "gravity 100x1500": partial(buried_body, 100, 150, 10),
}
BATCHES: dict[str, Callable[[], Problem]] = {
    "spectra 200x12, 10000": partial(spectra, 200, 12, 10_000),
    "spectra 200x40, 10000": partial(spectra, 200, 40, 10_000),
    "spectra 200x64, 10000": partial(spectra, 200, 64, 10_000),
    "decays 48x60, 4000": partial(decays, 48, 60, 4000),
}
