"""The textbook uses of the 1 and infinity norms, and of bounds on functionals.

Each family gives one case, whose `check` solves it, compares it with HiGHS, and returns the result.
"""

from typing import NamedTuple

import numpy as np
from families import Problem, unbounded
from numpy.polynomial import chebyshev, legendre
from oracles import assert_bounds_proved, assert_proved, highs_fit, least_norm, least_value, norm
from scipy.interpolate import BSpline
from scipy.optimize import LinearConstraint

import bvls

MINIMAX, MEDIAN, FROM_BELOW = (None, None), (1, 1), (1, np.inf)  # the slopes above and below
AGREEMENT = 1e-7  # with HiGHS, relative to the data; it keeps its rows only to about this


class Fit(NamedTuple):
    """HiGHS is given the `twin`, if there is one: a better basis for the columns of A."""

    problem: Problem
    slopes: tuple
    rows: LinearConstraint | None = None
    twin: np.ndarray | None = None

    def solve(self, **options):
        if self.slopes == MINIMAX:
            return bvls.bvmm(*self.problem, p=np.inf, constraints=self.rows, **options)
        above, below = self.slopes
        return bvls.asymmetric_fit(
            *self.problem, above=above, below=below, constraints=self.rows, **options
        )

    def check(self, **options):
        if (result := self.solve(**options)).success:
            assert_proved(self.problem, result, *self.slopes, self.rows)
            twin = self.problem if self.twin is None else self.problem._replace(A=self.twin)
            size = norm(twin.b, np.inf if self.slopes == MINIMAX else 1)
            assert abs(result.misfit - highs_fit(twin, *self.slopes, self.rows)) <= AGREEMENT * size
        return result


class Ranges(NamedTuple):
    c: np.ndarray
    problem: Problem
    chi: float
    p: float
    rows: LinearConstraint | None = None

    def solve(self):
        A, b, lb, ub = self.problem
        return bvls.blf(self.c, A, b, self.chi, lb, ub, p=self.p, constraints=self.rows, workers=1)

    def check(self):
        found = self.solve()
        for i in np.flatnonzero(found.success):
            c, one = self.c[i], bvls.Interval(*(field[..., i] for field in vars(found).values()))
            assert_bounds_proved(self.problem, c, self.chi, self.p, one, self.rows, one_unit=True)
            if i in (0, len(self.c) - 1):
                p = self.p if self.chi else np.inf
                ends = [least_value(self.problem, s * c, self.chi, p, self.rows) for s in (1, -1)]
                # HiGHS says None for "infeasible or unbounded", and Clarabel NaN if it cannot tell.
                ends = np.array(ends, float) * [1, -1]
                ends = np.where(np.isnan(ends), [one.lower, one.upper], ends)
                size = abs(c).max() * abs(np.r_[one.x_lower, one.x_upper]).sum()
                np.testing.assert_allclose(
                    [one.lower, one.upper], ends, rtol=0, atol=1e-5 * size + 1e-9
                )
        return found


class Simplest(NamedTuple):
    problem: Problem
    p: float
    order: int

    def solve(self):
        return bvls.simplest_model(*self.problem, p=self.p, order=self.order)

    def check(self):
        if (result := self.solve()).success:
            (A, b, lb, ub), x = self.problem, result.x
            assert np.all((lb <= x) & (x <= ub))
            assert np.all(abs(A @ x - b) <= 1e-11 * abs(A).sum(axis=1) * abs(x).max())
            least = least_norm(*self.problem, self.p, self.order, None)
            assert abs(norm(np.diff(x, self.order), self.p) - least) <= AGREEMENT * abs(x).max()
        return result


def one_of(rng, *choices):
    return choices[rng.integers(len(choices))]


def filter_design(rng, n=None):
    """Two or three weighted bands, or a Hilbert transformer; perhaps with an exact gain at zero."""
    n = n or rng.integers(6, 64)
    w, gap = np.linspace(0, 1, rng.choice([8, 16]) * n), min(rng.uniform(1.5, 4.5) / n, 0.2)
    edges = np.sort(rng.uniform(0.1, 0.45, 2)) + np.array([0, 0.3])
    edges = edges[: rng.integers(1, 3)]
    w = w[(abs(w[:, None] - edges) >= gap / 2).all(axis=1)]
    band = np.searchsorted(edges, w)
    weights = rng.choice([1, 1, 10, 100], 3)[band]
    A, b, rows = np.cos(np.pi * np.outer(w, np.arange(n))), 1.0 * (band % 2 == 0), None
    if (kind := rng.integers(6)) == 0:
        w = np.linspace(gap / 2, 1 - gap / 2, len(w))
        A, b, weights = np.sin(np.pi * np.outer(w, np.arange(1, n + 1))), w**0, w**0
    elif kind == 1:
        rows = LinearConstraint(np.ones((1, n)), 1, 1)
    elif kind == 2:  # no overshoot, even between the bands
        rows = LinearConstraint(np.cos(np.outer(np.linspace(0, np.pi, 4 * n), np.arange(n))), -0.01, 1)
    order = rng.permutation(len(w)) if rng.random() < 0.2 else slice(None)
    problem = unbounded((A * weights[:, None])[order], (b * weights)[order])
    return Fit(problem, one_of(rng, MINIMAX, MINIMAX, MINIMAX, MEDIAN), rows)


def smooth_target(rng, t):
    a = rng.uniform(-0.7, 0.7)
    targets = abs(t - a), np.tanh(20 * (t - a)), 1 / (1 + 25 * t**2), np.sqrt(1 + t), abs(t), np.exp(t)
    return one_of(rng, *targets, np.sin(9 * t + a), np.sign(t - a))


def polynomial_approximation(rng):
    n, m = rng.integers(3, 56), rng.integers(300, 1200)
    t = one_of(rng, np.cos(np.linspace(0, np.pi, m)), np.linspace(-1, 1, m))
    b, slopes = smooth_target(rng, t), one_of(rng, MINIMAX, MINIMAX, MEDIAN, FROM_BELOW)
    if rng.random() < 0.2:
        n = 3 + n % 12
        return Fit(unbounded(np.vander(t, n), b), slopes, twin=chebyshev.chebvander(t, n - 1))
    return Fit(unbounded(one_of(rng, chebyshev.chebvander, legendre.legvander)(t, n - 1), b), slopes)


def spline_approximation(rng):
    pieces, degree = rng.integers(2, 60), rng.integers(1, 4)
    t, n = np.linspace(-1, 1, rng.integers(5, 20) * (pieces + degree)), pieces + degree
    A = BSpline(np.arange(-degree, n + 1) * 2 / pieces - 1, np.eye(n), degree)(t)
    b = rng.normal(smooth_target(rng, t), rng.choice([0, 0, 0.01]))
    rows = LinearConstraint(np.diff(np.eye(n), rng.integers(1, 3), axis=0), 0)
    slopes = one_of(rng, MINIMAX, MINIMAX, MEDIAN, FROM_BELOW, (0.9, 0.1))
    return Fit(unbounded(A, b), slopes, one_of(rng, None, None, rows))


def pinned_curve(rng):
    """Bumps or raw powers, held at a few points. Those rows have entries down to 1e-300."""
    n = rng.integers(4, 40)
    t = np.linspace(-1, 1, n * rng.integers(3, 15))
    bumps = np.exp(-0.5 * ((t[:, None] - np.linspace(-1, 1, n)) * n / rng.uniform(1, 2)) ** 2)
    A, b = one_of(rng, bumps, bumps, np.vander(t + 1e-9, 3 + n % 8)), smooth_target(rng, t)
    pins = rng.permutation([0, len(t) // 2, len(t) - 1])[: rng.integers(1, 4)]
    rows = LinearConstraint(A[pins], b[pins], b[pins] + rng.choice([0, 0, 1, np.inf]))
    p = rng.choice([1, np.inf])
    if rng.random() < 0.8:
        return Fit(unbounded(A, b), MEDIAN if p == 1 else MINIMAX, rows)
    chi = 1.5 * bvls.bvmm(A, b, p=p).misfit + 0.01
    return Ranges(A[pins], unbounded(A, b), chi, p)


def tied_dummies(rng):
    """Counts or ratings against factors, some of whose levels are rare or absent."""
    m, columns = int(10 ** rng.uniform(1.3, 3.4)), []
    for levels in rng.integers(2, 14, rng.integers(1, 4)):
        level = rng.choice(levels, m, p=rng.dirichlet(np.ones(levels)))
        columns.append(np.eye(levels)[level, rng.integers(2) :])
    A = np.column_stack([np.ones(m), *columns, rng.integers(0, 4, (m, rng.integers(3)))])
    counts = rng.poisson(np.exp(A @ rng.normal(0, 0.3, A.shape[1])))
    b = one_of(rng, counts, counts * (rng.random(m) < 0.4), counts.clip(1, 5))
    q = rng.choice([1e-4, 0.001, 0.1, 0.25, 0.5, 0.5, 0.9])
    return Fit(unbounded(A, b), one_of(rng, (q, 1 - q), (q, 1 - q), (q, 1 - q), MINIMAX))


def time_stamps(rng):
    """A trend and a cycle against seconds since 1970, or against years."""
    m, (origin, span, n) = (
        int(10 ** rng.uniform(1, 3.4)),
        one_of(
            rng, (1.7e9, 3600, 2), (1.7e9, 86400, 2), (1.7e9, 3e7, 3), (1990, 30, 3), (2.46e6, 100, 2)
        ),
    )
    t = origin + span * one_of(rng, np.linspace(0, 1, m), rng.integers(0, 50, m) / 50, rng.random(m))
    u = (t - origin) / span
    cycle = np.c_[np.sin(40 * u), np.cos(40 * u)][:, : 2 * rng.integers(2)]
    b = (20 + 3 * u + np.sin(40 * u) + rng.standard_t(2, m)).round(rng.choice([0, 1, 9]))
    slopes = one_of(rng, MEDIAN, MEDIAN, (0.9, 0.1), MINIMAX, FROM_BELOW)
    return Fit(unbounded(np.c_[np.vander(t, n), cycle], b), slopes, twin=np.c_[np.vander(u, n), cycle])


def trend_filtering(rng):
    """The data, and a weight times their differences, in one norm."""
    n, order = rng.integers(10, 120), rng.integers(1, 4)
    b = rng.normal(5 * smooth_target(rng, np.linspace(-1, 1, n)), 0.5).round(rng.choice([0, 9]))
    A = np.r_[np.eye(n), 10 ** rng.uniform(-0.5, 2) * np.diff(np.eye(n), order, axis=0)]
    problem, q = unbounded(A, np.r_[b, np.zeros(n - order)]), rng.choice([0.1, 0.5])
    problem = problem._replace(lb=np.full(n, rng.choice([-np.inf, 0])))
    return Fit(problem, one_of(rng, MEDIAN, MEDIAN, (q, 1 - q), MINIMAX))


def flow_network(rng):
    """Flows that balance at every node, some of them measured. Dead ends force others to zero."""
    nodes = rng.integers(4, 25)
    n = rng.integers(nodes + 2, 3 * nodes)
    tails = rng.integers(nodes, size=n)
    S = np.eye(nodes)[:, (tails + rng.integers(1, nodes, n)) % nodes] - np.eye(nodes)[:, tails]
    if rng.random() < 0.5:  # with losses, or the coefficients of reactions
        S *= np.where(S > 0, rng.choice([1, 1, 2, 0.5, 0.89, 0.013], S.shape), 1)
    x = rng.integers(0, 9, n) * (rng.random(n) < 0.6) * one_of(rng, 1, 10 ** rng.uniform(-2, 2, n))
    lb, ub = np.where(rng.random(n) < 0.2, -1e3, 0), np.full(n, rng.choice([1e3, 1e3, np.inf]))
    rows, A = LinearConstraint(S, S @ x, S @ x), np.eye(n)[rng.choice(n, rng.integers(5))]
    if (kind := rng.integers(5)) == 0:
        b = x + rng.integers(-2, 3, n)
        return Fit(Problem(np.eye(n), b, lb, ub), one_of(rng, MEDIAN, MINIMAX), rows)
    if kind == 1:  # the balances as exact data
        return Ranges(np.eye(n), Problem(S, S @ x, lb, ub), 0, rng.choice([1, 2, np.inf]))
    if kind == 2:  # the lower bounds as rows
        rows = LinearConstraint(np.r_[S, np.eye(n)], np.r_[S @ x, lb], np.r_[S @ x, np.full(n, np.inf)])
        lb = np.full(n, -np.inf)
    chi = rng.choice([0, 0.5])
    p = rng.choice([1, np.inf] if chi and len(A) else [1, 2, np.inf])
    return Ranges(np.eye(n), Problem(A, A @ x, lb, ub), chi * (len(A) > 0), p, rows)


def moment_problem(rng):
    """Tail probabilities of a distribution on a grid, given its first moments."""
    t = np.linspace(-1, 1, rng.integers(30, 500)) + rng.choice([0, 1e-16])  # so zero may be rounding
    mass = np.exp(-0.5 * ((t - rng.uniform(-0.5, 0.5)) / rng.uniform(0.2, 1)) ** 2)
    mass /= mass.sum()
    A = one_of(
        rng,
        np.vander(t, rng.integers(2, 9), increasing=True),
        chebyshev.chebvander(t, rng.integers(2, 20)),
        np.cos(np.outer(t + 1, np.arange(rng.integers(2, 16))) * np.pi / 2),
    ).T
    c = 1.0 * (t > np.sort(rng.uniform(-0.9, 0.9, (4, 1)), axis=0))
    bounds = np.zeros(len(t)), np.full(len(t), rng.choice([np.inf, np.inf, 3 * mass.max()]))
    if rng.random() < 0.5:
        return Ranges(c, Problem(A, A @ mass, *bounds), 0, rng.choice([1, 2, np.inf]))
    problem, total = Problem(A[1:], A[1:] @ mass, *bounds), LinearConstraint(A[:1], 1, 1)
    return Ranges(c, problem, 10 ** rng.uniform(-5, -2), rng.choice([1, np.inf]), total)


def shaped_spectrum(rng):
    """Sums over a falling spectrum seen through a blur. Every limit is a row, positivity too."""
    n, p = rng.integers(12, 50), rng.choice([1, 2, np.inf])
    t, eye = np.linspace(0, 1, n), np.eye(n)
    A = np.exp(-0.5 * ((np.linspace(0, 1, n // 2)[:, None] - t) / rng.uniform(0.04, 0.15)) ** 2)
    mean = A @ (10 ** rng.uniform(2, 5) / (1 + t) ** rng.uniform(3, 7))
    problem = unbounded(A / mean[:, None] ** 0.5, rng.poisson(mean) / mean**0.5)
    shape = [eye, -np.diff(eye, axis=0), np.diff(eye, 2, axis=0)][: rng.integers(1, 4)]
    rows = LinearConstraint(np.vstack(shape), 0)
    chi = 1.2 * bvls.bvmm(*problem, p=p, constraints=rows).misfit + 0.5
    return Ranges(1.0 * (np.arange(n) * 4 // n == np.arange(4)[:, None]), problem, chi, p, rows)


def compressed_sensing(rng):
    """A signal of a few steps or bends, which rests on its bounds."""
    n, order = rng.integers(30, 200), rng.integers(1, 3)
    x = np.bincount(rng.choice(n, 5), rng.standard_normal(5), n).cumsum()
    x = x.cumsum() if order == 2 else x
    A = rng.standard_normal((n // rng.choice([4, 8]), n))
    problem = Problem(A, A @ x, np.full(n, min(x.min(), 0)), np.full(n, x.max()))
    return Simplest(problem, rng.choice([1, np.inf]), order)


PROGRAMS = [
    filter_design, polynomial_approximation, spline_approximation, pinned_curve, tied_dummies,
    time_stamps, trend_filtering, flow_network, moment_problem, shaped_spectrum, compressed_sensing,
]  # fmt: skip
