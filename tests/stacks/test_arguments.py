"""Shapes, gaps, bad pixels, and what is refused."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from assertions import assert_same_bits
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint
from scipy.sparse.linalg import aslinearoperator
from stacks import problem_at

import bvls
from bvls import Status, batch
from bvls._batch import blocks

RNG = np.random.default_rng(0)
A, B = RNG.random((3, 4, 9, 2)), RNG.standard_normal((3, 4, 9))
FUNCTIONS = {
    "solve": {},
    "bvmm 1": {"p": 1},
    "bvmm 2": {"p": 2},
    "quantile_fit": {"q": 0.3},
    "regularize": {"damping": 0.5},
    "regularize gcv": {"rule": "gcv"},
}
each_function = pytest.mark.parametrize("name", FUNCTIONS)


def call(name, *given, module=batch, **more):
    return getattr(module, name.split()[0])(*given, **FUNCTIONS[name] | more)


def spoilt(array, index, value=np.nan):
    array = np.array(array)
    array[index] = value
    return array


@each_function
@pytest.mark.parametrize("shape", [(0,), (3, 0), (0, 4)])
def test_an_empty_stack_has_empty_fields(name, shape):
    result = call(name, A[0, 0], np.empty((*shape, 9)), constraints=bvls.sum_to(2))
    assert (result.x.shape, result.constraint_multipliers.shape) == ((*shape, 2), (*shape, 1))
    assert result.success.shape == result.misfit.shape == shape
    assert repr(result).endswith("0 of 0 problems optimal, 2 variables>")


@pytest.mark.parametrize("size", [1, 2, 5, 24, 1000])
def test_any_cut_of_any_broadcast_gives_the_same_answers(monkeypatch, size):
    sigma, ub = RNG.uniform(1, 2, (5, 1, 1, 1, 9)), RNG.random((2, 1, 1, 1))
    given = A[:1], B[:, :1], -ub, ub
    full = np.broadcast_arrays(given[0], *(each[..., None] for each in (given[1], sigma, ub)))
    expected = batch.solve(
        full[0].copy(),
        full[1][..., 0].copy(),
        -ub,
        full[3][..., 0, :].copy(),
        sigma=full[2][..., 0].copy(),
    )
    monkeypatch.setattr(blocks, "MOST_PROBLEMS", size)
    result = batch.solve(*given, sigma=sigma)
    assert result.x.shape == (5, 2, 3, 4, 2)
    assert all(field.flags.c_contiguous for field in vars(result).values())
    assert_allclose(result.x, expected.x, rtol=0, atol=1e-14)
    assert_allclose(
        result.x[4, 1, 2, 3],
        bvls.solve(A[0, 3], B[2, 0], -ub[1, 0, 0], ub[1, 0, 0], sigma=sigma[4, 0, 0, 0]).x,
    )


@each_function
@pytest.mark.parametrize(
    "layout",
    [
        np.asfortranarray,
        lambda array: np.flip(np.flip(array).copy()),
        lambda array: array.repeat(2, -1)[..., ::2],
        lambda array: array.astype(">f8"),
        lambda array: array.astype(np.float32),
        lambda array: np.moveaxis(np.moveaxis(array, 2, 0).copy(), 0, 2),
    ],
)
def test_any_layout_is_read_where_it_lies(name, layout):
    given = [each.astype(np.float32).astype(float) for each in (A, B, abs(B) + 1)]
    expected = call(name, *given[:2], sigma=given[2])
    for sigma, answer in (layout(given[2]), expected), (None, call(name, *given[:2])):
        assert_allclose(call(name, *map(layout, given[:2]), sigma=sigma).x, answer.x, rtol=1e-6)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_memory_is_that_of_the_results_and_a_few_blocks(dtype):
    b = np.broadcast_to(RNG.standard_normal((1000, 30)).astype(dtype), (300, 1000, 30))
    matrix, sigma = RNG.random((30, 6)), RNG.uniform(1, 2, (300, 1, 30)).astype(dtype)
    batch.solve(matrix, b[0])  # for the imports
    tracemalloc.start()
    result = batch.solve(np.broadcast_to(matrix, (300, 1000, 30, 6)), b, 0, sigma=sigma, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 1 < peak / sum(field.nbytes for field in vars(result).values()) < 1.1


GAPS = {
    "b": {"b": spoilt(B, (1, 2, 5))},
    "A": {"A": spoilt(A, (1, 2, 5, 1))},
    "sigma": {"sigma": spoilt(np.ones_like(B), (1, 2, 5))},
    "masked": {"b": np.ma.masked_equal(spoilt(B, (1, 2, 5), -9999), -9999)},
    "astropy": {"b": Masked(B, np.isnan(spoilt(B, (1, 2, 5))))},
    "list": {"b": list(np.ma.masked_equal(spoilt(B, (1, 2, 5), 77), 77))},
}


@each_function
@pytest.mark.parametrize("gap", GAPS)
def test_a_gap_is_refused_omitted_or_propagated(name, gap):
    given, clean = {"A": A, "b": B} | GAPS[gap], call(name, A, B)
    others = np.arange(12).reshape(3, 4) != 6
    with pytest.raises(ValueError, match=rf"{next(iter(GAPS[gap]))}\[1, 2, 5"):
        call(name, **given)
    omitted = call(name, **given, nan_policy="omit")
    alone = call(name, np.delete(A[1, 2], 5, 0), np.delete(B[1, 2], 5), module=bvls)
    assert_allclose(omitted.x[1, 2], alone.x, rtol=1e-4 if "gcv" in name else 1e-12)
    with pytest.warns(
        bvls.ConvergenceWarning, match=r"1 of 12 .* Problem 1, 2: It holds NaN"
    ) as caught:
        propagated = call(name, **given, nan_policy="propagate")
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(propagated.status, np.where(others, Status.OPTIMAL, Status.INVALID_DATA))
    assert all(np.isnan(v[1, 2]).all() for v in vars(propagated).values() if v.dtype == float)
    for result in omitted, propagated:
        assert_allclose(result.x[others], clean.x[others], rtol=1e-6 if "gcv" in name else 1e-12)


def test_the_missing_value_of_pandas_is_a_gap():
    b = spoilt(B[0], (1, 2))
    found = [
        batch.solve(A[0], each, nan_policy="omit") for each in (b, pd.DataFrame(b).convert_dtypes())
    ]
    assert_allclose(found[1].x, found[0].x)


@each_function
def test_a_pixel_with_no_data_left_is_as_it_would_be_alone(name):
    result = call(name, A[0, 0], spoilt(B, (0, 1)), 1, nan_policy="omit")
    assert_array_equal(result.x[0, 1], call(name, A[0, 0], B[0, 1], 1, sigma=np.inf, module=bvls).x)


@each_function
@pytest.mark.parametrize("matrix", [A, A[0, 0]], ids=["own", "shared"])
@pytest.mark.parametrize(
    "bad",
    [
        {"b": spoilt(B, (2, 0, 1), np.inf)},
        {"sigma": spoilt(np.ones((3, 4, 1)), (2, 0), 0)},
        {"sigma": spoilt(np.ones((3, 4, 9)), (2, 0, 8), -1)},
        {"lb": spoilt(np.zeros((3, 4, 2)), (2, 0, 1))},
    ],
)
def test_what_cannot_be_omitted_spoils_only_its_own_problem(name, matrix, bad):
    with pytest.raises(ValueError, match=rf"{next(iter(bad))}\[2, 0, "):
        call(name, **{"A": matrix, "b": B} | bad)
    with pytest.warns(bvls.ConvergenceWarning, match="1 of 12"):
        result = call(name, **{"A": matrix, "b": B} | bad, nan_policy="omit")
    assert result.status[2, 0] == Status.INVALID_DATA


def test_one_step_feeds_the_next_despite_a_bad_pixel():
    b = spoilt(B, (0, 3, 0))
    with pytest.warns(bvls.ConvergenceWarning):
        best = batch.solve(A, b, 0, nan_policy="propagate")
    with pytest.warns(bvls.ConvergenceWarning, match="1 of 12"):
        damped = batch.regularize(A, b, 0, chi=1.001 * best.misfit, start=best, nan_policy="omit")
    assert_array_equal(damped.success, best.success)
    assert batch.solve(A, B, 0, start=best).success.all()


@each_function
def test_an_infeasible_problem_is_reported_and_the_rest_are_solved(name):
    ub, rows = spoilt(np.ones((3, 4, 1)), ([0, 2], [1, 3]), 0.2), bvls.sum_to(2)
    with pytest.warns(bvls.ConvergenceWarning, match="2 of 12 .* Problem 0, 1: No x") as caught:
        result = call(name, A, B, 0, ub, constraints=rows)
    assert len(caught) == 1
    assert_array_equal(result.status, np.where(ub[..., 0] < 1, Status.INFEASIBLE, Status.OPTIMAL))
    assert_array_equal(np.isnan(result.x).all(axis=-1), ~result.success)
    assert_array_equal(np.isnan(result.misfit), ~result.success)
    assert_allclose(result.x[result.success].sum(axis=-1), 1)


def test_a_target_out_of_reach_is_infeasible_and_shows_the_least_misfit():
    least = batch.solve(A[0], B[0], 1).misfit
    with pytest.warns(bvls.ConvergenceWarning, match="2 of 4"):
        by_chi = batch.regularize(A[0], B[0], 1, chi=least * [0.5, 2, 0.99, 1])
    assert_array_equal(by_chi.status, [Status.INFEASIBLE, 0, Status.INFEASIBLE, 0])
    assert_allclose(by_chi.misfit[::2], least[::2])
    with pytest.warns(bvls.ConvergenceWarning, match="1 of 4"):
        by_radius = batch.regularize(A[0], B[0], 1, radius=[2, 1.4, 9, 1.5])
    assert by_radius.status[1] == Status.INFEASIBLE


def test_one_problem_that_stops_short_keeps_its_best_point():
    matrix = RNG.standard_normal((30, 60))
    with pytest.warns(bvls.ConvergenceWarning, match="1 of 2 .* max_iter"):
        result = batch.solve(matrix, [np.zeros(30), matrix.sum(axis=1)], 0, max_iter=2)
    assert_array_equal(result.status, [Status.OPTIMAL, Status.ITERATION_LIMIT])
    assert result.misfit[1] < np.linalg.norm(matrix.sum(axis=1))


@pytest.mark.parametrize(
    ("function", "given", "message"),
    [
        ("solve", {"A": B[0, 0]}, r"A must have shape \(\.\.\., m, n\)"),
        ("solve", {"A": aslinearoperator(A[0, 0])}, "A is an operator"),
        ("solve", {"b": B[0].T}, r"b must have shape \(\.\.\., 9\).*leading axes"),
        ("solve", {"b": B[:2]}, r"b has shape \(2, 4, 9\), whose leading axes \(2, 4\) .* of A"),
        ("solve", {"sigma": np.ones((9, 9))}, r"sigma has shape \(9, 9\).* of A and b"),
        ("solve", {"lb": np.zeros(3)}, r"lb must have shape \(\.\.\., 2\)"),
        ("solve", {"lb": np.inf}, "lb is inf"),
        (
            "solve",
            {"lb": spoilt(np.zeros((3, 4, 2)), (2, 1, 1), 5), "ub": 1},
            r"lb\[2, 1, 1\] = 5.0 is above ub = 1",
        ),
        ("solve", {"lb": [0, 2], "ub": [[3], [3], [1], [3]]}, r"lb\[1\] = 2.0 is above ub\[2, 0\] = 1"),
        ("solve", {"start": spoilt(np.zeros((4, 2)), (3, 0))}, r"start\[3, 0\]"),
        ("solve", {"b": B * 1e300, "sigma": 1e-300}, "overflows"),
        ("solve", {"nan_policy": "skip"}, "nan_policy must be one of"),
        ("solve", {"workers": 0}, "workers"),
        ("solve", {"constraints": LinearConstraint(np.ones(3), 0)}, "2 columns"),
        ("bvmm", {"p": 3}, "p must be"),
        ("quantile_fit", {"q": [0.5, 0.5, 2, 0.5]}, r"q\[2\] is 2.0"),
        ("quantile_fit", {"q": [0.5, 0.6]}, r"q has shape \(2,\)"),
        ("regularize", {}, "exactly one"),
        ("regularize", {"radius": [[1], [0], [1]]}, r"radius\[1, 0\] is 0.0"),
        ("regularize", {"chi": np.nan}, "chi is nan"),
        ("regularize", {"damping": 1, "L": np.eye(3)}, "L must have 2 columns"),
    ],
)
def test_a_bad_argument_is_named(function, given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(batch, function)(**{"A": A, "b": B} | given)


def test_leading_axes_in_another_order_are_pointed_out():
    b = xr.DataArray(B[:, :3], dims=["y", "x", "band"])
    batch.solve(A[0, 0], b, sigma=abs(b))
    with pytest.warns(UserWarning, match="sigma and b have 'x' on axes in another order"):
        batch.solve(A[0, 0], b, sigma=abs(b).transpose("x", "y", "band"))


@each_function
def test_a_result_is_one_of_the_usual_kind_and_pickles(name):
    result = call(name, A, B)
    assert isinstance(result, type(call(name, A[0, 0], B[0, 0], module=bvls)))
    stored = pickle.dumps(result)
    assert b"bvls._" not in stored
    assert_same_bits(pickle.loads(stored), result)
    assert repr(result).endswith(": 12 of 12 problems optimal, 2 variables>")
    assert problem_at(result, (2, 3)).x.shape == (2,)


@each_function
@pytest.mark.parametrize("workers", [1, 2])
def test_progress_counts_the_problems(monkeypatch, name, workers):
    monkeypatch.setattr(blocks, "MOST_PROBLEMS", 2)
    counts = []
    call(name, A, B, workers=workers, progress=lambda *count: counts.append(count))
    assert counts == sorted(set(counts))
    assert counts[-1] == (12, 12)
    assert workers > 1 or len(counts) == 6


def test_progress_may_be_a_bar(capfd):
    batch.solve(A, B, progress=True)
    assert "12/12" in capfd.readouterr().err
