"""A different problem for every pixel: one call, against a loop in Python."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

import bvls

from .common import Benchmark, ratio_of_times, require
from .peers import with_daqp
from .problems import Array, Problem, decays, generator, observe, spectra


class Stack(NamedTuple):
    """`own` holds the arguments that have a first axis over the problems."""

    function: str
    own: dict[str, Array]
    shared: dict[str, Any]

    def solve(self, workers: int = 1) -> bvls.Result:
        return getattr(bvls.batch, self.function)(**self.own, **self.shared, workers=workers)

    def loop(self, solve: Callable[..., object]) -> None:
        for values in zip(*self.own.values(), strict=True):
            solve(**dict(zip(self.own, values, strict=True)), **self.shared)


def own_matrices(m: int, n: int, count: int) -> Stack:
    """Templates that are sampled anew for each object."""
    rng = generator()
    A = rng.random((count, m, n))
    b = observe(rng, A, rng.normal(size=(count, n, 1)).clip(0), 0.05)[..., 0]
    return Stack("solve", {"A": A, "b": b}, {"lb": 0})


def own_errors(m: int, n: int, count: int) -> Stack:
    """Each spectrum has lost a tenth of its bands."""
    rng, (A, b, _, _) = generator(), spectra(m, n, count)
    sigma = np.where(rng.random((count, m)) < 0.1, np.inf, rng.lognormal(0, 0.4, (count, m)))
    return Stack("solve", {"b": b.T.copy(), "sigma": sigma}, {"A": A, "lb": 0})


def network(dates: int, count: int) -> Stack:
    """A history for each pixel, from its changes between near dates. A few of those are blunders."""
    rng, (later, earlier) = generator(), np.nonzero(np.tri(dates, k=-1) - np.tri(dates, k=-4))
    A = (np.eye(dates)[later] - np.eye(dates)[earlier])[:, 1:]
    b = observe(rng, A, rng.normal(size=(dates - 1, count)).cumsum(axis=0), 0.1).T.copy()
    return Stack("bvmm", {"b": b + 6 * (rng.random(b.shape) < 0.03)}, {"A": A, "p": 1})


def damped(m: int, n: int, count: int, rule: str | None = None) -> Stack:
    """By a rule, or until each misfit has risen by 2%."""
    A, b, _, _ = decays(m, n, count)
    own = {"b": b.T.copy()} | ({} if rule else {"chi": 1.02 * bvls.solve(A, b, 0).misfit})
    return Stack("regularize", own, {"A": A, "lb": 0, "rule": rule})


def quantiles(m: int, n: int, count: int) -> Stack:
    A, b, _, _ = spectra(m, n, 1)
    return Stack("quantile_fit", {"q": np.linspace(0.01, 0.99, count)}, {"A": A, "b": b[:, 0]})


STACKS = {
    "own matrices 30x6": partial(own_matrices, 30, 6, 10_000),
    "own matrices 100x20": partial(own_matrices, 100, 20, 3000),
    "own matrices 300x64": partial(own_matrices, 300, 64, 300),
    "own errors 200x12": partial(own_errors, 200, 12, 5000),
    "network 72x25": partial(network, 26, 1000),
    "quantiles 200x12": partial(quantiles, 200, 12, 99),
    "chi 48x60": partial(damped, 48, 60, 200),
    "gcv 48x60": partial(damped, 48, 60, 50, "gcv"),
}


def weighted(A: Array, b: Array, lb: float, sigma: Array | None = None) -> Problem:
    return Problem(A, b, lb) if sigma is None else Problem(A / sigma[:, None], b / sigma, lb)


def by_brent(A: Array, b: Array, chi: float, **_: object) -> float:
    def excess(exponent: float) -> float:
        stacked = np.vstack([A, 10**exponent * np.eye(A.shape[1])])
        x = optimize.nnls(stacked, np.pad(b, (0, A.shape[1])), maxiter=10**5)[0]
        return np.linalg.norm(A @ x - b) - chi

    return optimize.brentq(excess, -5, 1, xtol=1e-7)


def peer_for(stack: Stack, name: str) -> Callable[..., object]:
    if name == "quantreg":
        require("pinball", stack.function in ("bvmm", "quantile_fit"))
        solver = import_module("pinball").get_solver("br")
        return lambda A, b, q=0.5, p=1: solver.solve(A, b, tau=q)
    if name == "scipy" and "chi" in stack.own:
        return by_brent
    require(name, stack.function == "solve")
    if name == "daqp":
        return lambda **given: with_daqp(weighted(**given))
    return lambda **given: optimize.nnls(*weighted(**given)[:2])


class Stacks(Benchmark):
    params = (list(STACKS), ["batch", "loop", "scipy", "daqp", "quantreg"])
    param_names = ("stack", "solver")

    def prepare(self, name: str, solver: str) -> None:
        stack = STACKS[name]()
        if solver == "batch":
            self.solve = stack.solve
        else:
            single = getattr(bvls, stack.function) if solver == "loop" else peer_for(stack, solver)
            self.solve = partial(stack.loop, single)

    def time_solve(self, *_: str) -> None:
        self.solve()


class StackScaling(Benchmark):
    params = ("million 30x6", "network", "chi")
    param_names = ("stack",)

    def prepare(self, name: str) -> None:
        if name == "million 30x6":
            self.stack = own_errors(30, 6, 1_000_000)
        else:
            self.stack = network(26, 10_000) if name == "network" else damped(48, 60, 2000)

    def track_two_threads(self, _: str) -> float:
        return ratio_of_times(*(partial(self.stack.solve, count) for count in (1, 2)))

    def track_memory(self, _: str) -> float:
        """The peak of one call on two threads."""
        self.stack.solve()
        tracemalloc.start()
        result = self.stack.solve(2)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / sum(field.nbytes for field in vars(result).values())

    track_two_threads.unit = "speed-up"
    track_memory.unit = "sizes of the results"
