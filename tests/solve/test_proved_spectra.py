"""Spectra of any cubical array, against exact roots, LAPACK and the trace formula."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from reference import symmetric_array

import workbench as wb
from workbench.certify.check.audit import audit


def gaussian(size, order, seed=0):
    return np.random.default_rng(seed).standard_normal((size,) * order)


def image(array, mode, vector):
    array = np.moveaxis(array, mode, 0)
    while array.ndim > 1:
        array = array @ vector
    return array


def exact_pairs(array, mode, kind):
    """For n = 2 and x = (1, t), the real eigenvalues and the t, to 40 digits."""
    t = sympy.Symbol("t")
    exact = np.vectorize(lambda entry: sympy.Rational(Fraction(entry)), otypes=[object])(array)
    first, second = image(exact, mode, np.array([1, t], object))
    degree = 1 if kind == "Z" else array.ndim - 1
    pairs = []
    for root in sympy.Poly(second - first * t**degree, t).real_roots():
        slope = root.evalf(40)
        value = first.subs(t, slope)
        if kind == "Z":
            value /= sympy.sqrt(1 + slope**2) ** (array.ndim - 2)
        pairs.append((abs(value) if kind == "Z" and array.ndim % 2 else value, slope))
    return sorted(pairs, reverse=True)


@pytest.mark.parametrize("kind", "ZH")
@pytest.mark.parametrize(("order", "seed"), list(itertools.product([3, 4, 5, 6], range(3))))
def test_two_variables_against_exact_roots(kind, order, seed):
    array = gaussian(2, order, seed) * 10.0 ** (3 * seed - 3)
    mode = seed % order
    spectrum = wb.eigenpairs(array, kind=kind, mode=mode)
    exact = exact_pairs(array, mode, kind)
    assert spectrum.certified
    assert len(spectrum) == len(exact)
    listed = zip(spectrum.values, spectrum.vectors, spectrum.radii, exact, strict=True)
    for value, (x, y), radius, (exact_value, slope) in listed:
        assert abs(sympy.Float(value, 40) - exact_value) <= radius
        assert (
            abs(sympy.Float(y, 40) - slope * sympy.Float(x, 40)) / sympy.sqrt(1 + slope**2)
            <= radius
        )
        assert radius < 1e-8 * max(1, np.abs(array).max())


@pytest.mark.parametrize("size", [2, 5, 12])
@pytest.mark.parametrize("mode", [0, 1])
def test_matrices_against_lapack(size, mode):
    matrix = gaussian(size, 2, size)
    expected = np.linalg.eigvals(matrix)
    every = wb.eigenpairs(matrix, mode=mode, field="complex")
    assert_allclose(np.sort_complex(every.values.round(9)), np.sort_complex(expected.round(9)))
    acting = matrix.T if mode else matrix
    assert_allclose(every.vectors @ acting.T, every.values[:, None] * every.vectors, atol=1e-12)
    real = wb.eigenpairs(matrix, mode=mode)
    assert_allclose(real.values, np.sort(expected[expected.imag == 0].real)[::-1])
    assert every.certified and real.certified


@pytest.mark.parametrize(("size", "order"), [(2, 3), (3, 3), (4, 3), (3, 4), (2, 5)])
def test_complex_h_eigenvalues_add_up_to_the_trace(size, order):
    array = gaussian(size, order)
    spectrum = wb.eigenpairs(array, kind="H", mode=order - 1, field="complex")
    assert spectrum.certified
    assert len(spectrum) == size * (order - 1) ** (size - 1)
    trace = array[(np.arange(size),) * order].sum()
    assert spectrum.values.sum() == pytest.approx((order - 1) ** (size - 1) * trace, abs=1e-8)


@pytest.mark.parametrize("order", [3, 4, 5])
@pytest.mark.parametrize("mode", [None, 1])
def test_complex_z_pairs_have_the_stated_normalisation(order, mode):
    array = symmetric_array(3, order) if mode is None else gaussian(3, order)
    spectrum = wb.eigenpairs(array, mode=mode, field="complex")
    assert len(spectrum) == sum((order - 1) ** power for power in range(3))
    for value, vector in zip(spectrum.values, spectrum.vectors, strict=True):
        assert_allclose(image(array, mode or 0, vector), value * vector, atol=1e-11)
        assert np.linalg.norm(vector) == pytest.approx(1)
        assert vector @ vector == pytest.approx(abs(vector @ vector))
    real = wb.eigenpairs(array, mode=mode)
    is_real = ~spectrum.vectors.imag.any(axis=1)
    assert_allclose(spectrum.values[is_real], real.values, atol=1e-12)
    assert tuple(np.array(spectrum.types)[is_real]) == real.types
    assert "sum x_i^2" in str(spectrum)
    assert audit(spectrum, array)[0]


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize(("kind", "order"), [("Z", 4), ("H", 4), ("D", 4), ("D", 3), ("B", 4)])
def test_symmetric_tensors_of_every_kind_are_certified(kind, order, field):
    array = 1e5 * symmetric_array(3, order, 2)
    metric = None
    if kind in "DB":
        degree = 2 if kind == "D" else order
        diagonal = np.asarray(wb.gallery.diagonal([70, 90, 120], degree))
        metric = diagonal + 5 * symmetric_array(3, degree, 5)
    spectrum = wb.eigenpairs(array, kind=kind, metric=metric, field=field)
    assert spectrum.certified and not spectrum.reason
    assert audit(spectrum, array)[0]
    assert not audit(spectrum, 1.000001 * array)[0]


@pytest.mark.parametrize("kind", "ZH")
@pytest.mark.parametrize("order", [2, 3, 4])
def test_two_solutions_that_meet_never_give_a_wrong_count(kind, order):
    # With x = (1, t), the equations come down to (t^2 - gap) q(t) = 0, where q has simple roots.
    certified = 0
    for sign, exponent in itertools.product((1, -1), range(2, 19)):
        gap = sign * 10.0**-exponent
        array = np.zeros((2,) * order)
        array[(1,) + (0,) * (order - 1)] = gap
        array[(0,) + (1,) * (order - 1)] = 1
        if order > 2:
            array[(1, 1, 1) + (0,) * (order - 3)] = -1
        spectrum = wb.eigenpairs(array, kind=kind, mode=0)
        if spectrum.certified:
            certified += 1
            assert len(spectrum) == len(exact_pairs(array, 0, kind))
        elif exponent < 7:
            pytest.fail(f"{gap} is not certified: {spectrum.reason}")
    assert certified < 34


def test_no_real_eigenvalue_is_an_answer():
    # A x^3 = |x|^2 (-x2, x1) is orthogonal to x, and a small term makes its solutions simple.
    array = np.einsum("ij,kl->ijkl", [[0.0, -1], [1, 0]], np.eye(2)) + 0.05 * gaussian(2, 4)
    spectrum = wb.eigenpairs(array, mode=0)
    assert (len(spectrum), spectrum.certified) == (0, True)
    assert "no real eigenvalue" in str(spectrum) + spectrum._repr_html_()
    assert audit(spectrum, array)[0]
    with pytest.raises(wb.InputError, match="no real Z-eigenvalue"):
        wb.largest_eigenpair(array, mode=0)


def test_a_mode_is_needed_and_checked():
    array = gaussian(2, 3)
    with pytest.raises(wb.InputError, match="not symmetric") as error:
        wb.eigenpairs(array)
    assert 0 < str(error.value).index("mode=") < str(error.value).index("symmetrize")
    for options, message in [
        ({"mode": 3}, "0 to 2"),
        ({"mode": -1}, "at least 0"),
        ({"mode": True}, "whole number"),
        ({"mode": 0, "kind": "D", "metric": np.eye(2)}, "unsymmetric"),
        ({"mode": 0, "field": "rational"}, "field"),
    ]:
        with pytest.raises(wb.InputError, match=message):
            wb.eigenpairs(array, **options)
    with pytest.raises(wb.InputError, match="not cubical"):
        wb.eigenpairs(np.ones((2, 3, 3)), mode=0)


def test_the_mode_of_a_symmetric_tensor_makes_no_difference():
    tensor = wb.gallery.kofidis_regalia()
    spectrum = wb.eigenpairs(np.asarray(tensor), mode=2)
    assert spectrum.types == wb.eigenpairs(tensor).types
    assert wb.largest_eigenpair(tensor, mode=3).status == "certified"


def test_the_types_of_odd_order_are_those_of_the_listed_sign():
    assert wb.eigenpairs("x^3 + y^3").types == ("maximum", "maximum", "minimum")


@pytest.mark.parametrize(
    ("tensor", "options", "rows"),
    [
        ("(x^2 + y^2)^2 + 2z^4", {}, ["maximum", "a curve", "a curve"]),
        ("(x + y + z)^4", {}, ["maximum", "a curve"]),
        ("x^4 + y^4 + 0z^4", {}, ["maximum, 2 pairs", "saddle, 2 pairs", "a multiple"]),
        ("x^4 + 0y^4", {}, ["maximum", "a multiple"]),
        ("x^4 + 2y^4 + 3z^4", {"kind": "H"}, ["a multiple"] * 3),
        (np.diag([2.0, 1, 1]), {}, ["maximum", "a curve"]),
        ([[1.0, 1, 0], [0, 1, 0], [0, 0, 3]], {"mode": 0}, ["simple", "a multiple"]),
        ([[1.0, 0, 1], [0, 1, 0], [0, 0, 3]], {"mode": 0}, ["simple", "a curve"]),
        (np.einsum("ij,k->ijk", np.eye(2), [1.0, 2]), {"mode": 0}, ["value changes"]),
    ],
)
def test_a_degenerate_tensor_shows_each_value_once_and_proves_its_regular_pairs(
    tensor, options, rows
):
    spectrum = wb.eigenpairs(tensor, **options)
    assert not spectrum.certified and spectrum.reason
    _, *table = spectrum._table()
    assert len(table) == len(rows)
    assert all(text in row[-1] for text, row in zip(rows, table, strict=True))
    assert "found" not in str(spectrum)
    is_regular = np.array(spectrum.types) != "degenerate"
    assert (np.isfinite(spectrum.radii) == is_regular).all()
    holds, statement = audit(spectrum, tensor)
    assert holds == is_regular.any()
    assert "not certified" in statement


def test_a_sample_is_proved_pair_by_pair():
    array = gaussian(4, 3)
    whole = wb.eigenpairs(array, mode=1, field="complex")
    sample = wb.eigenpairs(array, mode=1, field="complex", starts=300)
    assert not sample.certified
    assert np.isfinite(sample.radii).all()
    assert_allclose(sample.values, whole.values, atol=1e-10)


def test_a_large_matrix_is_complete_but_not_certified():
    matrix = np.diag(np.arange(201.0))
    spectrum = wb.eigenpairs(matrix)
    assert (spectrum.complete, spectrum.certified) == (True, False)
    assert "200 variables" in spectrum.reason
    assert not audit(spectrum, matrix)[0]
