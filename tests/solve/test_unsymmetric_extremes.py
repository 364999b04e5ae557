"""The largest and the smallest real eigenvalue of an unsymmetric array."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import workbench as wb
from workbench.certify.check.audit import audit

EXTREMES = [(wb.largest_eigenpair, max), (wb.smallest_eigenpair, min)]


def residual(array, mode, pair):
    image = np.moveaxis(array, mode, 0)
    while image.ndim > 1:
        image = image @ pair.vector
    normal = pair.vector ** (1 if pair.kind == "Z" else array.ndim - 1)
    return np.linalg.norm(image - pair.value * normal)


@pytest.mark.parametrize(("solve", "best"), EXTREMES)
@pytest.mark.parametrize(("kind", "order"), [("Z", 2), ("Z", 3), ("Z", 4), ("H", 3), ("H", 4)])
def test_a_small_array_is_answered_from_its_spectrum(solve, best, kind, order):
    array = 1e9 * np.random.default_rng(order + 4).standard_normal((3,) * order)
    values = wb.eigenpairs(array, kind=kind, mode=1).values
    pair = solve(array, kind=kind, mode=1)
    assert pair.value == pytest.approx(
        best([*values, *(-values)] if (kind, order) == ("Z", 3) else values)
    )
    assert (pair.status, pair.mode) == ("certified", 1)
    assert residual(array, 1, pair) < 1e-2
    assert audit(pair, array)[0]
    assert solve(array, kind=kind, mode=1, certify=False).status == "local"


def sparse_nonnegative(seed):
    rng = np.random.default_rng(seed)
    order, size = rng.integers(2, 5), rng.integers(2, 8)
    shape = (size,) * order
    weights = rng.integers(1, 3, shape) if seed % 2 else 10.0 ** rng.uniform(-3, 3, shape)
    return weights * (rng.random(shape) < rng.choice([0.5, 1, 2, 4]) / size ** (order - 1))


def test_reducible_nonnegative_arrays_are_certified_with_a_true_eigenvector():
    for seed in range(150):
        array = sparse_nonnegative(seed).astype(float)
        mode = seed % array.ndim
        pair = wb.largest_eigenpair(array, kind="H", mode=mode)
        assert (pair.status, pair.converged) == ("certified", True), seed
        assert (pair.vector >= 0).all()
        assert residual(array, mode, pair) <= 1e-8 * np.linalg.norm(array)
        assert audit(pair, array)[0]
        if array.ndim == 2:
            # A defective eigenvalue is found by LAPACK to few digits.
            assert pair.value == pytest.approx(np.abs(np.linalg.eigvals(array)).max(), abs=0.05)


def test_a_row_that_needs_two_blocks_at_once_connects_neither():
    # Rows 0 and 1 lead to each other only through entries that also hold the index 2.
    array = np.zeros((3, 3, 3))
    array[0, 1, 2] = array[1, 0, 2] = 9
    array[0, 0, 0], array[1, 1, 1], array[2, 2, 2] = 1, 3, 2
    pair = wb.largest_eigenpair(array, kind="H", mode=0)
    assert (pair.value, pair.status) == (pytest.approx(3), "certified")


def test_a_long_cycle_has_the_geometric_mean_of_its_weights():
    size = 120
    weights = np.random.default_rng(0).uniform(0.5, 1.5, size)
    array = np.zeros((size,) * 3)
    following = np.roll(np.arange(size), -1)
    array[following, following, np.arange(size)] = weights
    array[(np.arange(size),) * 3] = -5
    expected = np.exp(np.log(weights).mean()) - 5
    largest = wb.largest_eigenpair(array, kind="H", mode=2)
    smallest = wb.smallest_eigenpair(-1e-30 * array, kind="H", mode=2)
    assert_allclose([largest.value, -1e30 * smallest.value], expected)
    assert largest.status == smallest.status == "certified"
    assert audit(smallest, -1e-30 * array)[0]


def test_a_block_that_feeds_a_nearly_equal_one_is_extended():
    matrix = np.array([[1 - 1e-7, 1.0], [0, 1]])
    pair = wb.largest_eigenpair(matrix, mode=0)
    assert pair.status == "certified"
    assert pair.vector[1] / pair.vector[0] == pytest.approx(1e-7, rel=1e-3)


def test_a_large_array_gets_newtons_best():
    array = np.random.default_rng(0).standard_normal((12,) * 3)
    pair = wb.largest_eigenpair(array, mode=2, starts=300)
    assert (pair.status, pair.converged) == ("local", True)
    assert "certify=True" in pair.reason
    assert residual(array, 2, pair) < 1e-9
    proved = wb.largest_eigenpair(array, mode=2, certify=True)
    assert proved.status == "certified"
    assert 0.8 * proved.value < pair.value <= proved.bound


def test_a_local_method_returns_an_eigenpair_or_says_that_it_has_none():
    array = np.random.default_rng(1).standard_normal((4,) * 4)
    values = wb.eigenpairs(array, mode=0).values
    # With so few steps most runs end at points whose value exceeds an eigenvalue that others reach.
    short = wb.largest_eigenpair(
        array, mode=0, method=wb.methods.Newton(max_iterations=5), starts=60
    )
    assert short.converged and np.isclose(values, short.value).any()
    failed = wb.largest_eigenpair(
        array, mode=0, method=wb.methods.Power(max_iterations=2), starts=3
    )
    assert "not an eigenpair" in failed.reason
    lowest = wb.eigenpairs(array, mode=0).vectors[-1]
    stuck = wb.largest_eigenpair(array, mode=0, method="newton", start=lowest, certify=True)
    assert (stuck.status, stuck.bound) == ("bounded", pytest.approx(values[0], abs=1e-6))
    assert audit(stuck, array)[0]


@pytest.mark.parametrize(
    "method", ["ftr", "sdp", wb.methods.BestOf(then="newton"), wb.methods.Restarts("sspm")]
)
def test_a_method_that_needs_symmetry_is_refused(method):
    with pytest.raises(wb.InputError, match="These do: power, shifted-power, newton"):
        wb.largest_eigenpair(np.triu(np.ones((3, 3))), mode=0, method=method)
