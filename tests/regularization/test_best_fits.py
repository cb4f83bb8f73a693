"""The end of the trade-off curve, where many models fit best and only one is the least."""

import numpy as np
import pytest
from families import Problem
from oracles import by_clarabel
from scipy.optimize import LinearConstraint

import bvls

every_entry = pytest.mark.parametrize("regularize", [bvls.regularize, bvls.batch.regularize])


def dates_and_offsets(seed):
    """A wide matrix, bounds and a model. The norm rests once the Julian dates are fitted, and rises
    again with the offsets.
    """
    rng = np.random.default_rng(seed)
    t = 2.46e6 + rng.uniform(0, 100, 8)
    A = np.column_stack([np.ones(8), t, np.cos(t), np.sin(t), np.eye(8, 7)])
    return A, np.r_[-np.inf, -np.inf, np.zeros(9)], rng.random(11) * np.r_[1, 0.01, np.ones(9)]


def least_norm_like(truth, A, lb, L):
    """By Clarabel, with orthonormal rows in place of those of A."""
    rows = np.linalg.qr(A.T)[0].T
    least = Problem(L, np.zeros(len(L)), lb, np.full(len(lb), np.inf))
    return by_clarabel(least, LinearConstraint(rows, rows @ truth, rows @ truth))


@every_entry
@pytest.mark.parametrize("order", [0, 1])
def test_the_least_exact_fit_is_found_beyond_a_plateau_of_the_norm(order, regularize):
    for A, lb, truth in map(dates_and_offsets, range(20)):
        L = np.diff(np.eye(len(lb)), order, axis=0)
        result = regularize(A, A @ truth, lb, L=L if order else None, chi=0)
        assert result.success
        assert result.misfit <= 1e-12 * np.linalg.norm(A @ truth)
        assert result.model_norm == pytest.approx(least_norm_like(truth, A, lb, L), rel=1e-5)


@every_entry
def test_a_generous_radius_is_found_slack_beyond_a_plateau_of_the_norm(regularize):
    for A, lb, truth in map(dates_and_offsets, range(40)):
        result = regularize(A, A @ truth, lb, radius=3 * np.linalg.norm(truth))
        assert result.success
        assert result.misfit <= 1e-12 * np.linalg.norm(A @ truth)
        assert result.model_norm <= 3 * np.linalg.norm(truth)


@pytest.mark.parametrize("method", ["auto", "krylov"])
def test_exact_data_are_not_refused_for_the_rounding_of_a_projection(method):
    for rng in map(np.random.default_rng, range(10)):
        A = rng.random((60, 100)) * np.r_[100, 10, np.ones(98)]
        b = A @ (rng.random(100) / np.r_[100, 100, np.ones(98)])
        result = bvls.regularize(A, b, chi=0, method=method)
        assert result.success
        assert result.x == pytest.approx(np.linalg.lstsq(A, b)[0], abs=1e-6)


@every_entry
def test_exact_data_are_told_from_those_that_miss_by_twelve_digits(regularize):
    t = np.linspace(0, 1, 1200)[:, None]
    A = np.exp(-np.square((t - np.linspace(0, 1, 30)) / 0.2))
    for rng in map(np.random.default_rng, range(20)):
        b = A @ (rng.random(30) * (rng.random(30) < 0.4))
        assert regularize(A, b, lb=0, chi=0).success
        with pytest.raises(bvls.InfeasibleError):
            bvls.regularize(A, b * (1 + 1e-12 * rng.standard_normal(1200)), lb=0, chi=0)


@every_entry
def test_exact_data_are_not_refused_for_the_rounding_of_constraints(regularize):
    for rng in map(np.random.default_rng, range(20)):
        H, truth = np.array([np.ones(12), rng.integers(1940, 2005, 12)]), rng.choice([50, 100, 300], 12)
        rows = LinearConstraint(H, H @ truth, H @ truth)
        result = regularize(np.eye(12), truth, 50, 300, chi=0, constraints=rows)
        assert result.success
        assert result.x == pytest.approx(truth, rel=1e-10)


@every_entry
def test_many_exact_data_share_their_weight_equally_among_equal_columns(regularize):
    """The rounding of so many rows keeps the misfit from falling to that of one product."""
    for rng in map(np.random.default_rng, range(3)):
        waves = np.cos(np.pi / 10 * np.outer(np.arange(5000), np.arange(5)))
        amplitudes = rng.random(5)
        result = regularize(np.tile(waves, 3), waves @ amplitudes, 0, 1, chi=0)
        assert result.success
        assert result.x == pytest.approx(np.tile(amplitudes / 3, 3), abs=1e-6)
