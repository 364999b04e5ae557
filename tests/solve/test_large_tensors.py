"""The searches that use a tensor's structure: Fourier starts, NQZ, and a change of signs."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import workbench as wb
from workbench import gallery
from workbench.methods import NQZ, ShiftedPower
from workbench.tensors.parities import signs_with_products


@pytest.mark.parametrize(("order", "sign"), [(3, 1), (4, 1), (4, -1), (6, 1)])
def test_the_search_finds_a_cosine_hidden_in_noise(order, sign):
    n = 3000
    indices = np.arange(order * (n - 1) + 1)
    noise = np.random.default_rng(2).standard_normal(len(indices))
    tensor = wb.hankel(sign * (noise + 0.2 * np.cos(1.1 * indices + 2)), order)
    cosine = np.cos(1.1 * indices[:n] + 2 / order)
    planted = sign * tensor(cosine / np.linalg.norm(cosine))
    solve = wb.largest_eigenpair if sign > 0 else wb.smallest_eigenpair
    result = solve(tensor)
    assert sign * result.value > planted > 0
    signed = tensor.scaled(sign)
    assert signed(signed._informed_starts()).max() > 0.7 * planted  # the window costs a little


@pytest.mark.parametrize("order", [3, 4])
def test_a_nonnegative_hankel_tensor_gets_its_perron_vector(order):
    tensor = gallery.hilbert(2000, order)
    result = wb.largest_eigenpair(tensor, kind="H")
    ratios = tensor.contract(result.vector).vector / result.vector ** (order - 1)
    assert_allclose(ratios, result.value, rtol=1e-8)
    assert result.converged and result.contractions < 30
    assert wb.smallest_eigenpair(tensor.scaled(-2), kind="H").value == pytest.approx(
        -2 * result.value
    )


def test_a_hankel_tensor_of_two_nearly_equal_parts():
    values = np.zeros(4 * 99 + 1)
    values[[0, -1]] = 1, 0.9999
    assert wb.largest_eigenpair(wb.hankel(values, 4), kind="H").value == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("mode", [None, 1])
def test_nqz_reaches_the_certified_value(order, mode):
    array = np.random.default_rng(order).random((4,) * order)
    tensor = wb.symmetrize(array) if mode is None else array
    options = {"kind": "H", "mode": mode}
    best = wb.largest_eigenpair(tensor, **options)
    assert best.status == "certified"
    result = wb.largest_eigenpair(tensor, method="nqz", **options)
    assert result.converged and result.value == pytest.approx(best.value)
    rough = wb.largest_eigenpair(tensor, method=NQZ(tolerance=1e-3), **options)
    assert rough.iterations < result.iterations
    assert wb.sweep(tensor, "nqz", trials=5, stop=1e-7, **options).success.all()
    capped = wb.sweep(tensor, "nqz", trials=5, stop=1e-12, max_iterations=2, **options)
    assert set(capped.iterations) == {2}


def test_a_shift_ends_the_cycling_of_nqz():
    star = 1e12 * np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0.0]])
    assert not wb.largest_eigenpair(star, kind="H", method="nqz").converged
    result = wb.largest_eigenpair(star, kind="H", method=NQZ(shift=1e12))
    assert result.converged and result.value == pytest.approx(2**0.5 * 1e12)


def test_nqz_refuses_a_negative_entry():
    operator = wb.TensorOperator(lambda x: np.array([1, -1]) * x**3, 4, 2)
    hankel = wb.hankel(np.r_[np.ones(400), -1e-9], 4)
    for tensor in ("x^4 + y^4 - x^2y^2/100", operator, hankel):
        with pytest.raises(wb.InputError, match="nonnegative"):
            wb.largest_eigenpair(tensor, kind="H", method="nqz")
    with pytest.raises(wb.InputError, match="nonpositive"):
        wb.smallest_eigenpair("x^4 + y^4", kind="H", method="nqz")


def test_an_operator_takes_a_fixed_shift_for_kind_h():
    operator = wb.TensorOperator(lambda x: np.arange(1.0, 4) * x**3, 4, 3)
    result = wb.largest_eigenpair(operator, kind="H", method=ShiftedPower(shift=5), starts=5)
    assert result.value == pytest.approx(3, abs=1e-3)
    with pytest.raises(wb.InputError, match=r"Hessians.*ShiftedPower\(shift"):
        wb.largest_eigenpair(operator, kind="H", method="shifted-power")
    with pytest.raises(wb.InputError, match=r"only by its product\.$"):
        wb.largest_eigenpair(operator, kind="D", metric=np.eye(3), method=ShiftedPower(shift=5))


def test_the_laplacian_of_a_grid_has_the_signless_value():
    corners = np.array([0, 1, 17, 18])
    edges = [17 * row + column + corners for row in range(16) for column in range(16)]
    laplacian = wb.from_hypergraph(np.array(edges), kind="laplacian")
    result = wb.largest_eigenpair(laplacian, kind="H")
    assert result.status == "certified"
    assert result.value == pytest.approx(7.864818, abs=1e-6)
    assert laplacian(result.vector) / np.sum(result.vector**4) == pytest.approx(result.value)
    assert result.certificate.verify(laplacian)


def test_signs_are_found_exactly_when_they_exist():
    rng = np.random.default_rng(0)
    every_choice = np.array(list(itertools.product([1, -1], repeat=6)))
    outcomes = set()
    for _ in range(200):
        rows = rng.integers(6, size=(rng.integers(1, 8), 4))
        products = rng.choice([-2.0, 0.5], len(rows))
        exists = (every_choice[:, rows].prod(axis=2) * products > 0).all(axis=1).any()
        signs = signs_with_products(rows, products, 6)
        assert (signs is not None) == exists
        assert signs is None or (signs[rows].prod(axis=1) * products > 0).all()
        outcomes.add(bool(exists))
    assert outcomes == {True, False}


def test_odd_order_takes_no_change_of_signs():
    with pytest.raises(wb.InputError, match="odd order"):
        wb.largest_eigenpair("x^3 + y^3 + z^3 - xyz", kind="H")
