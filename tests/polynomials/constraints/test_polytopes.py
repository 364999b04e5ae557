"""Dense quartics on a box and on a simplex."""

import itertools

import numpy as np
import pytest

import workbench as wb


def random_quartic(n, seed):
    rows = np.array(list(itertools.combinations_with_replacement(range(n + 1), 4)))
    entries = np.random.default_rng(seed).standard_normal(len(rows))
    return wb.Polynomial(wb.SparseSymmetricTensor(rows, entries))


@pytest.mark.parametrize("seed", range(3))
def test_a_box_of_ten_variables_is_certified_and_no_corner_is_higher(seed):
    polynomial = random_quartic(10, seed)
    result = wb.maximize(polynomial, bounds=(-1, 1))
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=10)))
    assert result.status == "certified"
    assert result.bound >= polynomial(corners).max()


def test_a_simplex_of_ten_variables_is_certified_and_no_sample_is_higher():
    polynomial = random_quartic(10, 0)
    result = wb.maximize(polynomial, subject_to="simplex")
    samples = np.random.default_rng(0).dirichlet(np.full(10, 0.2), 2000)
    assert result.status == "certified"
    assert result.bound >= polynomial(samples).max()


def test_a_search_whose_time_is_up_returns_a_feasible_point():
    result = wb.maximize(random_quartic(6, 0), bounds=(-1, 1), time_limit=1e-6)
    assert result.status == "local"
    assert np.abs(result.vector).max() <= 1
