"""Data frames and other libraries' arrays."""

import numpy as np
import pandas as pd
import pytest
import pyttb
import scipy
from numpy.testing import assert_array_equal

import workbench as wb
from workbench.tensors.convert import as_tensor

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")

MATRIX = np.array([[3.0, 1, 1], [1, 3, 1], [1, 1, 3]])
ENTRIES = pd.DataFrame({"i": [0, 0, 1], "j": [0, 1, 0], "value": [2.0, 3, 3]})


@pytest.mark.parametrize("columns", [["i", "j", "value"], ["value", "j", "i"]])
def test_a_frame_of_entries(columns):
    assert wb.largest_eigenpair(ENTRIES[columns]).value == pytest.approx(1 + 10**0.5)
    frame = pd.DataFrame({"i": [0, 1], "j": [2, 0], "value": [5, 7]})
    assert_array_equal(as_tensor(frame[columns]), [[0, 0, 5], [7, 0, 0]])


@pytest.mark.parametrize("columns", [None, list("abc"), list("xyt"), ["age", "height", "weight"]])
def test_a_frame_that_is_a_matrix(columns):
    assert_array_equal(as_tensor(pd.DataFrame(MATRIX, columns=columns)), MATRIX)


@pytest.mark.parametrize(
    ("frame", "message", "expected"),
    [
        (ENTRIES + np.array([1, 1, 0]), "count from 1", [[2, 3], [3, 0]]),
        (ENTRIES[:2], "one triangle", [[2, 3]]),
        (ENTRIES.set_axis(["user", "item", "value"], axis=1), "to_numpy", [[2, 3], [3, 0]]),
    ],
)
def test_a_doubtful_frame_gives_a_notice(frame, message, expected):
    with pytest.warns(wb.Notice, match=message):
        assert_array_equal(as_tensor(frame), expected)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (ENTRIES / 2, "whole numbers"),
        (pd.concat([ENTRIES, ENTRIES]), "twice"),
        (ENTRIES.set_index(["i", "j"]), "reset_index"),
    ],
)
def test_a_faulty_frame(frame, message):
    with pytest.raises(wb.InputError, match=message):
        as_tensor(frame)


def test_entries_never_pass_for_an_array():
    with pytest.raises(wb.InputError, match="indices and values"):
        wb.symmetrize(ENTRIES)


@pytest.mark.parametrize("layout", ["dok", "lil", "dia", "bsr", "csr"])
@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
def test_every_sparse_layout_of_scipy(kind, layout):
    sparse = kind(MATRIX).asformat(layout)
    assert wb.largest_eigenpair(sparse).value == pytest.approx(5)
    assert wb.definiteness(sparse).verdict == "positive definite"
    assert_array_equal(wb.SymmetricTensor(sparse), MATRIX)
    assert_array_equal(as_tensor(1j * sparse, allow_complex=True), 1j * MATRIX)
    with pytest.raises(wb.InputError, match="complex"):
        wb.largest_eigenpair(1j * sparse)


def test_an_unfolding_is_its_matrix():
    array = np.arange(1.0, 13).reshape(2, 2, 3)
    tensor = pyttb.tensor(array)
    modes = np.array([0])
    for unfolded in (tensor.to_tenmat(modes), tensor.to_sptensor().to_sptenmat(modes)):
        with pytest.warns(wb.Notice, match="to_tensor"):
            assert_array_equal(as_tensor(unfolded), array.reshape(2, 6, order="F"))


def test_an_array_that_refuses_conversion_gives_its_reason():
    class OnDevice:
        def __array__(self, dtype=None, copy=None):
            raise TypeError("Copy it to the host first.")

    with pytest.raises(wb.InputError, match="to the host"):
        wb.best_rank_one(OnDevice())
