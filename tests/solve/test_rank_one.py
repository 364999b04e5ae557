import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from reference import assert_certified, outer, symmetric_array

import workbench as wb
from workbench import gallery
from workbench.certify.check.audit import audit


@pytest.mark.parametrize(
    "shape", [(4, 7), (1, 5), (1, 1), (3, 4, 5), (5, 1, 3), (1, 1, 4), (2, 3, 2, 4), (2,) * 5]
)
@pytest.mark.parametrize("method", ["auto", "sdp"])
def test_any_shape(shape, method):
    array = np.random.default_rng(1).standard_normal(shape)
    result = wb.best_rank_one(array, method=method)
    assert_certified(result, array)
    assert_allclose(np.sum(array * outer(result.factors)), result.value)
    error = np.linalg.norm(array - result.value * outer(result.factors))
    assert_allclose(result.error, error, atol=1e-13)
    assert_allclose(result.ratio, abs(result.value) / np.linalg.norm(array))
    if array.squeeze().ndim == 2:
        assert_allclose(result.value, np.linalg.norm(array.squeeze(), 2))


def test_the_symmetric_value_is_signed():
    tensor = gallery.kofidis_regalia()
    result = wb.best_rank_one(tensor)
    assert_certified(result, tensor, -1.0953517, 1e-7)
    assert_allclose(result.bound, 1.0953517, rtol=1e-6)


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("method", ["mbi", "mbi-pairs", "hopm", "ftr", "sspm"])
def test_symmetric_and_general_agree(order, method):
    array = symmetric_array(3, order, 2)
    general = wb.best_rank_one(array, symmetric=False)
    result = wb.best_rank_one(array, method=method, starts=20, certify=True)
    assert_allclose(abs(result.value), general.value, rtol=1e-6)
    assert_allclose(np.sum(array * outer(result.factors)), result.value)
    assert result.status == "certified"


def test_w_state():
    state = np.zeros((2, 2, 2))
    state[0, 0, 1] = state[0, 1, 0] = state[1, 0, 0] = 3**-0.5
    for symmetric in (True, False):
        assert_certified(wb.best_rank_one(state, symmetric=symmetric), state, 2 / 3)


@pytest.mark.parametrize("scale", [0, 1e-150, 1e150])
def test_scales(scale):
    array = np.random.default_rng(0).standard_normal((2, 3, 4))
    expected = scale * wb.best_rank_one(array).value
    assert_certified(wb.best_rank_one(scale * array), scale * array, expected)


def test_starts():
    array = np.random.default_rng(0).standard_normal((2, 3, 4))
    best = wb.best_rank_one(array)
    assert wb.best_rank_one(array, method="hopm", start=best.factors).iterations == 1
    with pytest.raises(wb.InputError, match="3 vectors"):
        wb.best_rank_one(array, start=[1, 2])
    with pytest.raises(wb.InputError, match="general tensor"):
        wb.best_rank_one(array, method="sspm")


def complex_array(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 2)) @ [1, 1j]


def test_complex_closed_forms():
    ones = np.indices((2, 2, 2)).sum(axis=0)
    assert_certified(wb.best_rank_one(1j * (ones == 1)), 1j * (ones == 1), 2 / 3**0.5)
    state = ((ones == 1) * 1.0 - (ones == 3)) / 2
    assert_certified(wb.best_rank_one(state), state, 0.5)
    assert_certified(wb.best_rank_one(state, field="complex"), state, 0.5**0.5)
    matrix = complex_array(4, 6)
    assert_certified(wb.best_rank_one(matrix), matrix, np.linalg.norm(matrix, 2))


@pytest.mark.parametrize("scale", [0, 1e-150, 1])
@pytest.mark.parametrize("shape", [(2, 3, 4), (3, 1, 3), (2, 2, 3, 2)])
def test_a_complex_term_is_the_value_times_the_factors(shape, scale):
    array = scale * complex_array(*shape)
    result = wb.best_rank_one(array)
    assert_certified(result, array)
    assert isinstance(result.value, float) and result.value >= 0
    assert_allclose(np.vdot(outer(result.factors), array), result.value)
    assert_allclose(
        np.linalg.norm((array - result.value * outer(result.factors)) / (scale or 1)),
        result.error / (scale or 1),
    )
    again = wb.best_rank_one(array, method="hopm", start=result.factors)
    assert_allclose(again.value, result.value)


@pytest.mark.parametrize(
    "call",
    [
        wb.largest_eigenpair,
        wb.definiteness,
        wb.eigenpairs,
        wb.local_maxima,
        wb.maximize,
        wb.symmetrize,
        lambda array: wb.minimize(array, spheres="xy"),
        lambda array: wb.best_rank_one(array, field="real"),
        lambda array: wb.best_rank_one(array, method="mbi"),
        lambda array: wb.largest_eigenpair(np.array([[1, array[0, 1]], [array[1, 0], 1]], object)),
    ],
)
def test_no_imaginary_part_is_dropped(call):
    with pytest.raises(wb.InputError, match="complex"):
        call(np.array([[1, 1j], [1j, 1]]))


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(("order", "is_complex"), [(3, False), (4, False), (3, True)])
def test_an_orthogonal_decomposition_is_recovered(order, is_complex, symmetric):
    group = scipy.stats.unitary_group if is_complex else scipy.stats.ortho_group
    bases = [group.rvs(4, random_state=0 if symmetric else mode) for mode in range(order)]
    parts = [weight * outer([basis[k] for basis in bases]) for k, weight in enumerate([5, -3, 0.1])]
    result = wb.rank_one_terms(sum(parts), 10)
    assert_allclose([term.value * outer(term.factors) for term in result.terms], parts, atol=1e-12)
    assert_allclose(result.errors, [9.01**0.5, 0.1, 0], atol=1e-12)
    assert {term.status for term in result.terms} == {"certified"}
    assert audit(result, sum(parts))[0]


def test_each_term_is_the_best_for_what_is_left():
    remainder = array = symmetric_array(3, 4)
    result = wb.rank_one_terms(array, 4)
    for term, error in zip(result.terms, result.errors, strict=True):
        assert term.certificate.verify(remainder)
        remainder = remainder - term.value * outer(term.factors)
        assert_allclose(np.linalg.norm(remainder), error)
    assert len(result.terms) == 4
    assert wb.rank_one_terms(0 * array, 4).terms == ()


def test_a_result_takes_the_certificate_of_another_run():
    tensor = -np.diag([1.0, 3])
    local, proved = (wb.best_rank_one(tensor, certify=certify) for certify in (False, True))
    joined = local.with_certificate(proved.certificate, 10**0.5, "unused")
    assert (joined.status, joined.bound, joined.reason) == ("certified", proved.bound, "")
    loose = wb.best_rank_one(2 * tensor).certificate
    assert local.with_certificate(loose, 10**0.5, "").status == "bounded"
    assert proved.with_certificate(None, 10**0.5, "why").status == "local"


def test_the_weight_is_a_plain_float():
    array = np.random.default_rng(0).standard_normal((2, 3, 4))
    assert type(wb.best_rank_one(array).value) is float
