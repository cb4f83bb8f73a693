"""Every trial of the stress test must notice a fault that is planted in what it judges."""

import dataclasses

import numpy as np
import pytest
from planted import plant
from shares import SHARES
from sparse_trials import try_sparse_conflict
from stress import run

import bvls

# For each entry point, the place of its data among the arguments.
DATA = {
    **dict.fromkeys(["solve", "nnls", "lsq_linear", "bvmm", "quantile_fit", "asymmetric_fit"], 1),
    **dict.fromkeys(["simplest_model", "l1_uncertainty", "regularize", "regularization_path"], 1),
    **{"solve_quadratic": 1, "trust_region": 1, "blf": 2, "confidence_interval": 2},
    **{"weighted_quantile": 0, "running_median": 0},
}


def for_other_data(function, place):
    """It reports success, with a sound proof, for data that are a thousandth off."""

    def faulty(*arguments, **options):
        arguments, b = list(arguments), np.asarray(arguments[place], float)
        arguments[place] = b + 1e-3 * abs(b).max(initial=0) * np.cos(np.arange(b.size)).reshape(b.shape)
        return function(*arguments, **options)

    return faulty


def is_noticed(trial):
    for seed in range(40):
        try:
            run(seed, trial)
        except AssertionError:
            return True
        except bvls.InfeasibleError:  # exact data may be spoilt, which shows nothing of the judge
            continue
    return False


@pytest.mark.parametrize(
    "trial", [trial for trial in SHARES if trial is not try_sparse_conflict], ids=lambda t: t.__name__
)
def test_an_answer_to_a_neighbouring_problem_is_noticed(trial, monkeypatch):
    class Solver(bvls.Solver):
        solve = for_other_data(bvls.Solver.solve, 1)

    monkeypatch.setattr(bvls, "Solver", Solver)
    for name, place in DATA.items():
        monkeypatch.setattr(bvls, name, for_other_data(getattr(bvls, name), place))
    if "stack" in trial.__name__:  # it names its arguments, and compares with the single forms
        monkeypatch.undo()
        solve = bvls.batch.solve
        monkeypatch.setattr(bvls.batch, "solve", lambda b, **rest: solve(b=1.001 * b, **rest))
    if "adapters" in trial.__name__:
        pytest.importorskip("dask")
        monkeypatch.setattr(bvls.distributed, "solve", for_other_data(bvls.distributed.solve, 1))
    assert is_noticed(trial)


def test_a_conflict_that_names_too_few_rows_is_noticed(monkeypatch):
    def faulty(*arguments, solve=bvls.solve, **options):
        try:
            return solve(*arguments, **options)
        except bvls.InfeasibleError as error:
            error.rows = error.rows[1:]
            raise

    monkeypatch.setattr(bvls, "solve", faulty)
    assert is_noticed(try_sparse_conflict)


@pytest.mark.parametrize("p", [1, 2, np.inf])
def test_a_plant_is_optimal_and_a_feasible_point_near_it_is_refused(p):
    """A plant that any solver could beat would be no judge."""
    refused = 0
    for seed in range(60):
        planted = plant(np.random.default_rng(seed), 12, p)
        (A, b, lb, ub), rows = planted.problem, planted.rows
        result = bvls.bvmm(A, b, lb, ub, p=p, constraints=rows)
        assert np.linalg.norm(A @ planted.x - b, p) <= result.misfit + 1e-6 * np.linalg.norm(b, p)
        other = bvls.solve(np.eye(12), np.cos(np.arange(12)), lb, ub, constraints=rows).x
        try:
            planted.judge(
                dataclasses.replace(result, x=(result.x + 1e-4 * (other - result.x)).clip(lb, ub))
            )
        except AssertionError:
            refused += 1
    assert refused >= 50
