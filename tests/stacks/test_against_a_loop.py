"""Each problem of a stack gets the answer that it gets alone."""

import numpy as np
import pytest
from assertions import assert_same_bits
from families import MATRICES, box_problem, conditioned
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint, nnls
from stacks import KINDS, SHAPES, Case, judge, problem_at, random_case

import bvls
from bvls import batch
from bvls._batch import blocks, jobs


def assert_as_a_loop(case, shape):
    result = case.solve()
    assert all(judge(case, result, shape))
    return result


@pytest.fixture
def compiled_only(monkeypatch):
    for job in jobs.LeastSquares, jobs.Fits, jobs.Damped:
        monkeypatch.delattr(job, "alone")


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from(list(MATRICES)), st.sampled_from(SHAPES))
def test_any_stack_agrees_with_a_loop(kind, seed, family, shape):
    case = random_case(np.random.default_rng(seed), kind, family, shape)
    assert False not in list(judge(case, case.solve(), shape))


def test_the_judge_sees_two_answers_swapped():
    case = random_case(np.random.default_rng(1), "solve", "gaussian", (5,))
    result = assert_as_a_loop(case, (5,))
    result.x[:2] = result.x[1::-1].copy()
    with pytest.raises(AssertionError):
        list(judge(case, result, (5,)))


def spectra(m, n, count, seed=0):
    rng = np.random.default_rng(seed)
    A = rng.random((count, m, n))
    b = np.einsum("kmn,kn->km", A, rng.standard_normal((count, n))) + rng.standard_normal((count, m))
    return A, b, np.where(rng.random((count, m)) < 0.1, np.inf, rng.uniform(0.5, 2, (count, m)))


@pytest.mark.usefixtures("compiled_only")
@pytest.mark.parametrize("own", ["", "sigma", "A", "A sigma"])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(
    ("m", "n"), [(5, 1), (9, 2), (30, 6), (300, 11), (130, 21), (150, 47), (150, 50)]
)
def test_every_width_agrees_with_nnls(m, n, order, own):
    A, b, sigma = (np.asarray(each, order=order) for each in spectra(m, n, 27))
    A, sigma = A if "A" in own else A[0], sigma if "sigma" in own else None
    result, weights = (
        batch.solve(A, b, 0, sigma=sigma),
        1 / (np.ones_like(b) if sigma is None else sigma),
    )
    expected = [nnls(*each) for each in zip(A * weights[..., None], b * weights, strict=True)]
    assert result.success.all()
    assert_allclose(result.x, [x for x, _ in expected], rtol=0, atol=1e-12)
    assert_allclose(result.misfit, [misfit for _, misfit in expected], rtol=1e-13)


@pytest.mark.parametrize("own", ["", "sigma", "A"])
@pytest.mark.parametrize(
    "rows", [bvls.sum_to(6), bvls.monotone(6), LinearConstraint(np.tri(3, 6, 3), -0.5, 0.7)]
)
def test_lanes_keep_constraints_in_their_own_units(rows, own):
    A, b, sigma = spectra(30, 6, 30)
    A = A * 10.0 ** np.arange(-2, 4) * np.geomspace(0.01, 100, 30)[:, None, None]
    given = {"A": A if own == "A" else A[15], "b": b, "sigma": sigma if own == "sigma" else None}
    bounds = {"lb": np.full(6, -1.0), "ub": np.linspace(1, 2, 180).reshape(30, 6)}
    assert_as_a_loop(Case("solve", given | bounds | {"constraints": rows}), (30,))


def test_each_lane_has_its_own_condition():
    rng = np.random.default_rng(0)
    A = np.array([conditioned(rng, 20, 5, 10.0**power) for power in range(17)])
    free = {"lb": np.full(5, -np.inf), "ub": np.full(5, np.inf)}
    b = np.einsum("kmn,n->km", A, np.ones(5)) + 1e-9 * rng.standard_normal((17, 20))
    assert_as_a_loop(Case("solve", {"A": A, "b": b} | free), (17,))


@pytest.mark.parametrize("own", ["sigma", "A"])
def test_each_problem_has_its_own_units(own):
    A, b, sigma = spectra(12, 3, 9)
    A, units = A if own == "A" else A[0], 10.0 ** np.linspace(-160, 160, 9)[:, None]
    plain = batch.solve(A, b, 0, sigma=sigma)
    assert_allclose(batch.solve(A, b, 0, sigma=sigma * units).x, plain.x, rtol=0, atol=1e-13)
    assert_allclose(batch.solve(A, b * units, 0, sigma=sigma).x / units, plain.x, rtol=0, atol=1e-13)


CALLS = {
    "solve": batch.solve,
    "1": lambda *given, **more: batch.bvmm(*given, p=1, **more),
    "2": lambda *given, **more: batch.bvmm(*given, p=2, **more),
    "inf": lambda *given, **more: batch.bvmm(*given, p=np.inf, **more),
    "q": lambda *given, **more: batch.quantile_fit(*given, q=0.3, **more),
    "radius": lambda *given, **more: batch.regularize(*given, radius=0.1, **more),
    "gcv": lambda *given, **more: batch.regularize(*given, rule="gcv", **more),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("own", ["", "sigma", "A"])
@pytest.mark.parametrize("rank", [5, 3])
def test_the_bits_owe_nothing_to_threads_or_neighbours(monkeypatch, name, own, rank):
    monkeypatch.setattr(bvls._base.threads, "available_cores", lambda: 8)
    monkeypatch.setattr(blocks, "BLOCK_WORK", 1)
    A, b, sigma = spectra(14, rank, 160)
    A = A[..., np.arange(5) % rank]

    def solve(order, workers):
        own_A, own_sigma = A[order] if own == "A" else A[0], sigma[order] if own == "sigma" else None
        return CALLS[name](own_A, b[order], 0, sigma=own_sigma, workers=workers)

    first, backwards = solve(slice(None), 1), solve(slice(None, None, -1), 3)
    assert_same_bits(solve(slice(None), 5), first)
    assert_array_equal(backwards.x[::-1], first.x)


def network(dates):
    eye = np.eye(dates)
    return np.vstack([eye[gap:] - eye[:-gap] for gap in (1, 2, 3)])[:, 1:]


@pytest.mark.usefixtures("compiled_only")
@pytest.mark.parametrize("p", [1, np.inf])
def test_of_many_best_fits_it_gives_the_one_found_alone(p):
    A = network(12)
    _, b, sigma = spectra(len(A), 1, 20)
    sigma = np.where(sigma < np.inf, 1, sigma)
    alone = [bvls.bvmm(A, data, p=p, sigma=errors).x for data, errors in zip(b, sigma, strict=True)]
    assert_allclose(batch.bvmm(A, b, p=p, sigma=sigma).x, alone, rtol=0, atol=1e-13)


@pytest.mark.usefixtures("compiled_only")
def test_each_quantile_starts_from_its_neighbour_on_whichever_axis():
    A, b, _, _ = box_problem(0, 150, 8, columns=3)
    A[:, 0], q = 1, np.linspace(0, 1, 41)
    cold = [[bvls.quantile_fit(A, data, q=float(each)) for each in q] for data in b.T]
    last, first = batch.quantile_fit(A, b.T[:, None], q=q), batch.quantile_fit(A, b.T, q=q[:, None])
    assert_allclose(last.misfit, [[fit.misfit for fit in row] for row in cold], rtol=1e-13)
    assert_array_equal(first.x, last.x.swapaxes(0, 1))
    assert last.n_iter.sum() < 0.5 * sum(fit.n_iter for row in cold for fit in row)


@pytest.mark.parametrize("name", ["solve", "1", "inf"])
def test_a_start_at_the_answer_takes_no_steps(name):
    A, b, _ = spectra(40, 6, 30)
    first = CALLS[name](A, b, 0)
    again = CALLS[name](A, b, 0, start=first)
    assert_allclose(again.x, first.x, rtol=0, atol=1e-12)
    assert again.n_iter.sum() <= 0.3 * first.n_iter.sum() > 0


@pytest.mark.usefixtures("compiled_only")
def test_the_dual_vector_of_a_close_fit_is_orthogonal_to_the_free_columns():
    A, noise, _ = spectra(30, 4, 10)
    result = batch.bvmm(A, A @ [1, 2, 3, 4] + 1e-9 * noise, 0, p=2)
    assert abs(np.einsum("km,kmn->kn", result.dual, A)).max() < 1e-14
    assert_allclose(np.linalg.norm(result.dual, axis=1), 1)
    assert result.gap.max() < 1e-14


def decays(count):
    rng, rates = np.random.default_rng(0), np.geomspace(0.01, 3, 24)
    A = np.exp(-np.arange(20)[:, None] * rates)
    x = np.exp(-2 * (np.log(rates) - rng.uniform(-3, 0, (count, 1))) ** 2)
    return A, x @ A.T + 0.01 * rng.standard_normal((count, 20))


@pytest.mark.usefixtures("compiled_only")
@pytest.mark.parametrize("rule", ["gcv", "lcurve"])
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"lb": 0},
        {"lb": 0, "L": bvls.difference_operator(24, 2)},
        {"lb": 0, "constraints": LinearConstraint(np.ones(24), 5, 5)},
        {"sigma": np.where(np.arange(20) % 5, 2, np.inf)},
    ],
    ids=["plain", "bounds", "L", "constraints", "gaps"],
)
def test_a_rule_chooses_the_damping_that_it_does_alone(rule, more):
    A, b = decays(4)
    result, alone = (
        batch.regularize(A, b, rule=rule, **more),
        bvls.regularize(A, b.T, rule=rule, **more),
    )
    assert_allclose(result.damping, alone.damping, rtol=1e-3)
    assert_allclose(result.x, alone.x.T, rtol=0, atol=1e-4)


@pytest.mark.usefixtures("compiled_only")
@pytest.mark.parametrize("name", ["chi", "radius"])
def test_a_target_may_be_met_or_idle_in_each_problem(name):
    A, b = decays(6)
    values = [0.06, 0.1, 0.5, 1, 1e3, np.inf]
    bounds = {"lb": np.zeros(24), "ub": np.full(24, np.inf)}
    result = assert_as_a_loop(Case("regularize", {"A": A, "b": b, name: values} | bounds), (6,))
    assert_array_equal(result.interior, [False] * 4 + [True] * 2)
    assert_allclose((result.misfit if name == "chi" else result.model_norm)[:4], values[:4], rtol=1e-12)


@pytest.mark.parametrize("rule", ["gcv", "lcurve"])
@pytest.mark.parametrize("module", [bvls, batch])
@pytest.mark.parametrize(("entry", "unit"), [(1e308, 1), (1e160, 1e-160), (1e-200, 1e200)])
def test_a_rule_ends_where_its_dampings_are_out_of_range(module, rule, entry, unit):
    with pytest.warns(bvls.ConvergenceWarning, match="out of the range"):
        module.regularize([[entry], [0]], [1, 1], 0, L=[[unit]], rule=rule)


def test_what_the_kernel_declines_is_solved_alone():
    A, b = decays(3)
    L = bvls.difference_operator(24, 2)
    result = batch.regularize(A, b, L=L, damping=[0.1, np.inf, 1e30])
    assert result.success.all()
    assert_allclose(result.x[1], bvls.regularize(A, b[1], L=L, damping=np.inf).x)
    assert result.model_norm[0] > 1e-3 > 1e-12 > result.model_norm[1:].max()


@pytest.mark.parametrize("name", ["solve", "1", "radius"])
def test_a_large_sparse_matrix_stays_sparse(name):
    n = 100_000 if name == "solve" else 4000
    b = np.random.default_rng(0).standard_normal((2, n))
    b[1, 5] = np.nan
    result = CALLS[name](sparse.eye_array(n), b, 0, nan_policy="omit")
    expected = np.nan_to_num(b).clip(0)
    if name == "radius":
        expected *= 0.1 / np.linalg.norm(expected, axis=1, keepdims=True)
    assert_allclose(np.delete(result.x, 5, 1), np.delete(expected, 5, 1), rtol=0, atol=1e-6)


def test_a_problem_with_no_leading_axes_has_scalar_fields():
    problem = box_problem(0, 9, 4)
    result, alone = batch.solve(*problem), bvls.solve(*problem)
    assert (result.status, result.success, result.message) == (alone.status, True, alone.message)
    assert isinstance(result.status, bvls.Status)
    assert_allclose(problem_at(result, ()).x, alone.x)
