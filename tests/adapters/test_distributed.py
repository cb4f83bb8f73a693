"""bvls.distributed and bvls.batch under Dask, with threads and on a cluster of local processes."""

import os

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from families import box_problem, conditioned, dummies
from numpy.testing import assert_allclose

import bvls
from bvls import distributed


@pytest.fixture
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    options |= {"worker_dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("columns", [None, 3, 25])
@pytest.mark.parametrize(
    "chunks", [None, (13, 8), (5, 3)], ids=["in memory", "tall chunks", "small chunks"]
)
@pytest.mark.parametrize("m", [50, 8, 5])
def test_it_agrees_with_solve(m, chunks, columns):
    A, b, lb, ub = box_problem(0, m, 8, columns)
    options = {"sigma": np.linspace(1, 3, m), "constraints": bvls.sum_to(8, 3)}
    lazy = distributed.solve(
        da.from_array(A, chunks) if chunks else A, da.from_array(b, 7), lb, ub, **options
    )
    expected = bvls.solve(A, b, lb, ub, **options)
    assert (type(lazy), lazy.shape) == (da.Array, expected.x.shape)
    assert_allclose(A @ lazy.compute(), A @ expected.x, rtol=0, atol=1e-12)


def test_a_covariance_and_data_in_memory():
    A, b, lb, ub = box_problem(1, 20, 4, 3)
    sigma = np.eye(20) + 0.5
    lazy, expected = (
        distributed.solve(A, b, lb, ub, sigma=sigma),
        bvls.solve(A, b, lb, ub, sigma=sigma).x,
    )
    A[:] = b[:] = 0
    assert_allclose(lazy.compute(), expected, rtol=0, atol=1e-14)


def test_the_condition_number_is_not_squared():
    A = conditioned(np.random.default_rng(2), 4000, 10, 1e9) * np.geomspace(1e-50, 1e50, 10)
    x = np.geomspace(1e50, 1e-50, 10)
    assert_allclose(distributed.solve(da.from_array(A, (300, 10)), A @ x, lb=0).compute(), x, rtol=1e-5)


@pytest.mark.parametrize("lazy_matrix", [False, True])
def test_nothing_runs_early_and_the_matrix_is_factorised_once(monkeypatch, lazy_matrix):
    calls, original = [], distributed._factorize
    monkeypatch.setattr(distributed, "_factorize", lambda *given: calls.append(1) or original(*given))
    A, b, lb, ub = box_problem(3, 30, 4, 50)
    lazy = distributed.solve(
        da.from_array(A, 10) if lazy_matrix else A, da.from_array(b, (30, 5)), lb, ub
    )
    assert (len(calls), lazy.numblocks) == (0, (1, 10))
    lazy.compute()
    assert len(calls) == 1


def test_bad_input_is_named():
    A, b, _, _ = box_problem(4, 30, 4, 20)
    b[17, 12] = A[21, 2] = np.nan
    with pytest.raises(ValueError, match=r"b\[17, 12\] is nan"):
        distributed.solve(np.ones((30, 4)), da.from_array(b, 5)).compute()
    with pytest.raises(ValueError, match=r"A\[21, 2\] is nan"):
        distributed.solve(da.from_array(A, 8), b[:, 0]).compute()
    with pytest.raises(ValueError, match="b must have shape"):
        distributed.solve(da.ones((9, 2)), da.ones(8))
    with pytest.raises(TypeError, match="complex"):
        distributed.solve(da.ones((9, 2), dtype=complex), da.ones(9))
    with pytest.raises(ValueError, match="sigma must be a scalar or a vector"):
        distributed.solve(da.ones((9, 2)), da.ones(9), sigma=np.eye(9))


def test_a_cluster_reports_conflicts_and_stopping_short(client):
    A, b, lb, ub = box_problem(5, 80, 40, 2)
    with pytest.raises(bvls.InfeasibleError) as caught:
        distributed.solve(A, b, lb, ub, constraints=bvls.sum_to(40, 50)).compute(scheduler=client)
    assert caught.value.rows == (0,)
    with pytest.warns(bvls.ConvergenceWarning, match="iteration limit"):
        distributed.solve(A, b, lb, ub, max_iter=1).compute(scheduler=client)


@pytest.mark.parametrize("tall", [False, True], ids=["many columns", "tall matrix"])
def test_a_worker_may_be_lost_mid_run(client, tmp_path, tall):
    A, b, lb, ub = box_problem(6, *((4000, 10, 2) if tall else (40, 10, 400)))
    mark = str(tmp_path / "died")

    def read(block, block_id=None):
        if sum(block_id) == 5 and not os.path.exists(mark):
            open(mark, "w").close()
            os._exit(1)
        return block

    with dask.config.set(scheduler=client):
        source = da.from_array(A, (500, 10)) if tall else da.from_array(b, (40, 50))
        source = source.map_blocks(read, meta=np.empty((0, 0)))
        x = distributed.solve(*((source, b) if tall else (A, source)), lb, ub).compute()
    assert os.path.exists(mark)
    assert_allclose(x, bvls.solve(A, b, lb, ub).x, rtol=0, atol=1e-13)


@pytest.mark.parametrize("columns", [1, 6])
@pytest.mark.parametrize("lazy", [np.asarray, lambda A: da.from_array(A, (5000, 4))])
def test_the_rounding_of_many_rows_is_not_taken_for_rank(lazy, columns):
    A, b, _, _ = dummies(0, 20_000)
    x = distributed.solve(lazy(A), np.outer(b, np.ones(columns))).compute(scheduler="sync")
    assert_allclose(A @ x[:, -1], A @ bvls.solve(A, b).x, rtol=0, atol=1e-12)


@pytest.mark.parametrize("columns", [(), (6,), (30,)])
@pytest.mark.parametrize("rows", [3, 17])
def test_short_chunks_are_reduced_in_a_tree_and_never_gathered(monkeypatch, rows, columns):
    heights, qr = [], np.linalg.qr
    monkeypatch.setattr(np.linalg, "qr", lambda a, *more: heights.append(len(a)) or qr(a, *more))
    A, b, lb, ub = box_problem(0, 1500, 12, *columns)
    x = distributed.solve(da.from_array(A, (rows, 12)), b, lb, ub).compute(scheduler="sync")
    assert 0 < max(heights) < 100
    assert_allclose(x, bvls.solve(A, b, lb, ub).x, atol=1e-12)


def test_data_that_are_chunked_by_rows_are_not_gathered():
    A, b, lb, ub = box_problem(0, 40, 3, 400)
    with dask.config.set({"array.chunk-size": 8 * 40 * 50}):
        x = distributed.solve(A, da.from_array(b, (5, 400)), lb, ub)
    assert max(x.chunks[1]) <= 50
    assert_allclose(x.compute(), bvls.solve(A, b, lb, ub).x, atol=1e-12)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
@pytest.mark.parametrize("columns", [2, 9])
def test_the_unit_of_the_data_does_not_matter(unit, columns):
    A, b, _, _ = box_problem(0, 60, 3, columns)
    x = distributed.solve(da.from_array(A, (20, 3)), unit * b, 0).compute(scheduler="sync")
    assert_allclose(x / unit, bvls.solve(A, b, 0).x, atol=1e-12)


def cube_with_gaps():
    A, b, _, _ = box_problem(0, 20, 4, columns=120)
    rng, cube = np.random.default_rng(0), b.T.reshape(10, 12, 20)
    return A, np.where(rng.random(cube.shape) < 0.1, np.nan, cube), rng.uniform(1, 2, cube.shape)


@pytest.mark.parametrize(
    ("name", "options"),
    [("solve", {}), ("bvmm", {"p": 1}), ("quantile_fit", {"q": 0.3}), ("regularize", {"radius": 0.5})],
)
def test_a_stack_is_solved_chunk_by_chunk_on_a_cluster(client, name, options):
    A, cube, sigma = cube_with_gaps()

    def fit(b, sigma):
        result = getattr(bvls.batch, name)(
            A, b, 0, sigma=sigma, nan_policy="omit", workers=1, **options
        )
        return result.x, np.where(result.success, os.getpid(), 0)

    expected, lazy = fit(cube, sigma)[0], [da.from_array(each, (4, 5, -1)) for each in (cube, sigma)]
    by_dask = da.apply_gufunc(
        fit, "(m),(m)->(n),()", *lazy, output_dtypes=[float, int], output_sizes={"n": 4}
    )
    by_xarray = xr.apply_ufunc(
        fit,
        *(xr.DataArray(each, dims=["y", "x", "band"]).transpose("band", ...) for each in lazy),
        input_core_dims=[["band"], ["band"]],
        output_core_dims=[["material"], []],
        dask="parallelized",
        output_dtypes=[float, int],
        dask_gufunc_kwargs={"output_sizes": {"material": 4}},
    )
    for x, processes in dask.compute(by_dask, by_xarray, scheduler=client):
        assert_allclose(x, expected, rtol=0, atol=1e-13)
        assert set(np.unique(processes)) <= set(client.run(os.getpid).values())
