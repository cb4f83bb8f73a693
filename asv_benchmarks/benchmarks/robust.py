"""Fits in the 1 and infinity norms, beside HiGHS and, where it is installed, quantreg's Fortran."""

from functools import partial
from importlib import import_module

import numpy as np
from scipy import optimize, sparse

import bvls

from .common import Benchmark, ratio_of_times, require
from .problems import Problem, blunders, buried_body, counts, kink, low_pass, random_box

PROBLEMS = {
    "blunders 50x3": partial(blunders, 50, 3),
    "blunders 2000x10": partial(blunders, 2000, 10),
    "blunders 20000x20": partial(blunders, 20_000, 20),
    "blunders 2000x150": partial(blunders, 2000, 150),
    "counts 10000x10": partial(counts, 10_000, 10),
    "filter, 141 taps": partial(low_pass, 71),
    "polynomial 2000x50": partial(kink, 2000, 50),
    "box 500x100": partial(random_box, 500, 100),
    "gravity 60x600": partial(buried_body, 60, 60, 10),
}


def with_highs(problem: Problem, p: float, method: str) -> None:
    """The dual program for tall data, and the primal for wide."""
    A, b, lb, ub = problem
    (m, n), options = A.shape, {"method": method, "options": {"presolve": False}}
    if m > n:
        sides = sparse.hstack([sparse.eye(n), -sparse.eye(n)]) if ub < np.inf else np.empty((n, 0))
        prices = np.repeat([-lb, ub], n) if ub < np.inf else []
        data, rows = (b, A.T) if p == 1 else (np.r_[b, -b], np.c_[A.T, -A.T])
        ranges = [(-1, 1) if p == 1 else (0, None)] * len(data) + [(0, None)] * len(prices)
        total = {} if p == 1 else {"A_ub": [np.r_[np.ones(2 * m), np.zeros(len(prices))]], "b_ub": [1]}
        equations = {"A_eq": sparse.hstack([sparse.csr_array(rows), sides]), "b_eq": np.zeros(n)}
        found = optimize.linprog(np.r_[-data, prices], bounds=ranges, **equations, **total, **options)
    else:
        slack = np.eye(m) if p == 1 else np.ones((m, 1))
        count = slack.shape[1]
        cost, ranges = np.r_[np.zeros(n), np.ones(count)], [(lb, ub)] * n + [(0, None)] * count
        rows = np.block([[A, -slack], [-A, -slack]])
        found = optimize.linprog(cost, rows, np.r_[b, -b], bounds=ranges, **options)
    assert found.success, found.message


class Norms(Benchmark):
    params = (
        list(PROBLEMS),
        [1, np.inf],
        ["descent", "bvls", "highs-ds", "highs-ipm", "quantreg br", "quantreg fn"],
    )
    param_names = ("problem", "p", "method")

    def prepare(self, name: str, p: float, method: str) -> None:
        problem = PROBLEMS[name]()
        if method.startswith("quantreg"):
            require("pinball", p == 1 and problem.lb == -np.inf)
            solver = import_module("pinball").get_solver(method.split()[1])
            self.fit = partial(solver.solve, problem.A, problem.b, tau=0.5)
        elif method.startswith("highs"):
            self.fit = partial(with_highs, problem, p, method)
        else:
            self.fit = partial(bvls.bvmm, *problem, p=p, method=method)

    def time_fit(self, *_: object) -> None:
        self.fit()


class Million(Benchmark):
    """The 1-norm fit of a million data and 20 unknowns."""

    def prepare(self) -> None:
        self.problem = blunders(1_000_000, 20)
        self.fit = partial(bvls.bvmm, *self.problem, p=1)

    def time_fit(self) -> None:
        self.fit()

    def track_against_a_tenth(self) -> float:
        return ratio_of_times(self.fit, partial(bvls.bvmm, *blunders(100_000, 20), p=1))

    def track_against_lstsq(self) -> float:
        return ratio_of_times(self.fit, partial(np.linalg.lstsq, *self.problem[:2]))

    track_against_a_tenth.unit = track_against_lstsq.unit = "ratio of times"
