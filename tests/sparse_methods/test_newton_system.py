"""Each way of factorising the Newton equations solves them, and its cost is foreseen."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sparse_problems import eye, scattered

import bvls
from bvls._newton.minimum_degree import BYTES_PER_ENTRY, general_order, pattern_of, sample_overflows
from bvls._newton.redundancy import redundant_rows
from bvls._newton.scaling import ScaledMatrix
from bvls._newton.system import FORMS, NewtonSystem

PATTERNS = {
    "tridiagonal": lambda n: bvls.difference_operator(n),
    "band": lambda n: bvls.difference_operator((n // 10, 10), 2),
    "shuffled": lambda n: bvls.difference_operator(n, 2).tocsc()[
        :, np.random.default_rng(0).permutation(n)
    ],
    "dense rows": lambda n: sparse.vstack(
        [bvls.difference_operator(n), np.cos(np.outer([0, 1], range(n)))]
    ),
    "dense column": lambda n: sparse.hstack([np.ones((n - 2, 1)), bvls.difference_operator(n - 1)]),
    "tree": lambda n: eye(n)[1:] - eye(n)[np.arange(n - 1) // 3],
}


@pytest.mark.parametrize("level", range(len(FORMS)))
@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_step_solves_the_equations_and_leaves_still_unknowns(pattern, level):
    rng, n = np.random.default_rng(level), 3000
    matrix = ScaledMatrix(sparse.csr_array(sparse.vstack([eye(n), PATTERNS[pattern](n)])), n, n)
    system, size = NewtonSystem(matrix), n + matrix.m
    stiffness = np.where(rng.random(size) < 0.2, np.inf, 10 ** rng.uniform(-1, 1, size))
    stiffness[n : 2 * n], system.level, rhs = 1, level, rng.standard_normal(size)
    system.factor(stiffness)
    step, image = system.solve(rhs)
    moves = stiffness < np.inf
    assert not step[~moves].any()
    assert_allclose(image, np.r_[-step[n:] @ matrix.C, matrix.C @ step[:n]], rtol=0, atol=1e-12)
    assert_allclose(image[moves] - stiffness[moves] * step[moves], rhs[moves], rtol=0, atol=1e-6)
    assert (matrix.elimination.order.width is None) == (pattern == "tree")
    assert matrix.elimination.order.memory < 1000 * n


def test_the_entries_of_a_factor_are_counted_exactly():
    cliques = scattered(300, 200, 2)
    pattern = pattern_of(cliques)
    order = general_order(cliques, pattern, np.inf)
    entries = np.count_nonzero(np.linalg.cholesky(pattern.toarray()[np.ix_(order.nodes, order.nodes)]))
    assert order.memory == BYTES_PER_ENTRY * entries
    assert general_order(cliques, pattern, entries / 2) is None


def test_a_sample_shows_a_full_factor_and_not_a_sparse_one():
    assert sample_overflows(scattered(40_000, 20_000, 6), 1e7)
    assert not sample_overflows(sparse.csr_array(bvls.difference_operator((150, 150), 2)), 1e7)


def test_one_total_of_a_table_is_redundant():
    margins = np.r_[np.kron(np.eye(5), np.ones(7)), np.kron(np.ones(5), np.eye(7))]
    margins *= 2.0 ** np.arange(12)[:, None]
    (extra,) = redundant_rows(sparse.csr_array(margins))
    assert np.linalg.matrix_rank(np.delete(margins, extra, axis=0)) == 11


def test_of_two_like_rows_the_later_is_redundant():
    rows = np.random.default_rng(0).standard_normal((20, 30))
    assert sorted(redundant_rows(sparse.csr_array(np.r_[rows, 3 * rows]))) == list(range(20, 40))


def test_rows_that_are_only_ill_conditioned_are_not_redundant():
    assert not len(redundant_rows(sparse.csr_array(np.diff(np.eye(1000), 4, axis=0))))
