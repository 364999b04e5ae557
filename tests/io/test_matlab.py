"""MATLAB files as the package mat-io writes them, and complex arrays."""

import sys

import numpy as np
import pandas as pd
import pytest
import scipy
from numpy.testing import assert_array_equal

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.Notice")

ARRAY = np.arange(12.0).reshape(2, 2, 3)
STATE = ARRAY + 1j * ARRAY[::-1]
STRING = np.array(["x^2 + 4xy"], dtype=np.dtypes.StringDType())
OTHERS = {
    "title": STRING,
    "note": "some text",
    "table": pd.DataFrame({"a": [1.0, 2.0]}),
    "date": np.array(["2020-01-01"], dtype="datetime64[s]"),
    "cell": np.array([1.0, "a"], dtype=object),
    "order": 3.0,
}


@pytest.fixture(params=["v7", "v7.3"])
def load(request, tmp_path):
    def write_and_load(content, **options):
        matio = pytest.importorskip("matio")
        matio.save_to_mat(tmp_path / "t.mat", dict(content), version=request.param)
        return wb.load(tmp_path / "t.mat", **options)

    return write_and_load


@pytest.mark.parametrize("name", [None, "x"])
@pytest.mark.parametrize("array", [ARRAY, STATE, ARRAY > 4, ARRAY.astype(np.int16)])
def test_an_array_among_other_variables(load, array, name):
    assert_array_equal(load(OTHERS | {"x": array, "z": STRING}, name=name), array)


@pytest.mark.parametrize("matrix", [ARRAY[0], STATE[0]])
def test_sparse_matrices(load, matrix):
    assert_array_equal(load({"x": scipy.sparse.csc_array(matrix)}), matrix)


@pytest.mark.parametrize(
    ("name", "kind"), [("table", "table"), ("date", "datetime"), ("cell", "cell")]
)
def test_objects_never_pass_for_numbers(load, name, kind):
    with pytest.raises(wb.InputError, match=f"MATLAB {kind}"):
        load(OTHERS, name=name)


@pytest.mark.parametrize("text", ["x^2 + 4xy", STRING])
def test_a_polynomial(load, text):
    assert_array_equal(load({"f": text, "n": 2.0}, variables=["y", "x"]), [[0, 2], [2, 1]])


def test_a_string_without_mat_io(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "matio", None)
    with pytest.raises(wb.InputError, match=r"char\(f\)"):
        load({"f": STRING})


def test_version_4(tmp_path):
    scipy.io.savemat(tmp_path / "t.mat", {"x": ARRAY[0], "note": "text"}, format="4")
    assert_array_equal(wb.load(tmp_path / "t.mat"), ARRAY[0])


@pytest.mark.parametrize("state", [STATE, STATE.ravel()])
@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat"])
def test_complex_arrays_keep_their_imaginary_part(tmp_path, state, suffix):
    path = tmp_path / f"t{suffix}"
    wb.save(path, state)
    assert_array_equal(wb.load(path).squeeze(), state)
    with pytest.raises(wb.InputError, match="complex"):
        wb.largest_eigenpair(wb.load(path))
    with pytest.raises(wb.InputError, match="npy"):
        wb.save(tmp_path / "t.csv", state)
