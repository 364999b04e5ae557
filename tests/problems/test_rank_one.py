import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_certified, outer, symmetric_array

import workbench as wb
from workbench import gallery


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
