"""Davidson's method against a dense diagonalisation."""

from itertools import islice

import numpy as np
import pytest

from noecc_cli.chemistry.davidson import Restart, davidson, lowest_root, root_most_like_start

SIZE = 120


@pytest.fixture
def matrix():
    """Symmetric, with eigenvalues near 0, 1, 2, ... and eigenvectors near the unit vectors."""
    noise = np.random.default_rng(1).normal(scale=0.05, size=(SIZE, SIZE))
    return np.diag(np.arange(SIZE, dtype=float)) + noise + noise.T


def unit_vector(place):
    return np.eye(SIZE)[place]


def converge(matrix, start, choose_root, restart=None):
    """Every Ritz pair, up to the first whose residual is negligible."""

    def precondition(pair):
        return pair.residual / np.maximum(np.abs(matrix.diagonal() - pair.value), 0.5)

    history = []
    for pair in islice(davidson(matrix.dot, start, choose_root, precondition, restart), 100):
        history.append(pair)
        if np.linalg.norm(pair.residual) < 1e-9:
            return history
    pytest.fail("Davidson's method did not converge")


def assert_is_root(pair, matrix, root, start):
    values, vectors = np.linalg.eigh(matrix)
    assert pair.value == pytest.approx(values[root], abs=1e-11)
    assert abs(pair.vector @ vectors[:, root]) == pytest.approx(1, abs=1e-11)
    assert pair.weight == pytest.approx((start @ vectors[:, root]) ** 2, abs=1e-8)


def test_the_lowest_root_is_found_from_a_start_that_is_like_another(matrix):
    start = unit_vector(3)
    history = converge(matrix, start, lowest_root)
    assert_is_root(history[-1], matrix, 0, start)
    assert np.all(np.diff([pair.value for pair in history]) < 1e-12)


@pytest.mark.parametrize("root", [0, 3, 7])
def test_the_root_most_like_the_start_is_followed(matrix, root):
    start = unit_vector(root)
    history = converge(matrix, start, root_most_like_start)
    assert_is_root(history[-1], matrix, root, start)


@pytest.mark.parametrize(("choose_root", "root"), [(lowest_root, 0), (root_most_like_start, 3)])
def test_a_restart_bounds_the_subspace_and_keeps_the_root(matrix, choose_root, root):
    sizes = []

    def choose_and_record(weights):
        sizes.append(len(weights))
        return choose_root(weights)

    start = unit_vector(3)
    history = converge(matrix, start, choose_and_record, Restart(size=10, kept=3))
    assert max(sizes) == 10
    assert len(sizes) > 10
    assert_is_root(history[-1], matrix, root, start)


def test_each_pair_costs_one_product_and_has_its_true_residual(matrix):
    products = []

    def apply(vector):
        products.append(vector)
        return matrix @ vector

    start = unit_vector(3)
    pairs = davidson(apply, start, lowest_root, lambda pair: pair.residual, Restart(6, 2))
    history = list(islice(pairs, 15))
    assert len(products) == 15
    assert history[0].value == matrix[3, 3]
    for pair in history:
        expected = matrix @ pair.vector - pair.value * pair.vector
        np.testing.assert_allclose(pair.residual, expected, atol=1e-11)
