"""Tables that could be a matrix or entries, options that do not apply, and other programs' text."""

import io
import os
import threading
import warnings

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import workbench as wb
from workbench.io.reading import load_matrix

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")

WHOLE = "3,1,1\n1,3,1\n1,1,3\n"
DECIMALS = np.array([[2.5, -0.5, 0.25], [-0.5, 1.5, 0], [0.25, 0, 4]])
OCTAVE = "# Created by Octave 9.2.0\n# name: A\n# type: matrix\n"


@pytest.fixture
def file(tmp_path):
    def write(content, name="t.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def read(path, reader=wb.load, **options):
    """The content, and all notices as one text."""
    with warnings.catch_warnings(record=True, action="always") as raised:
        return reader(path, **options), " ".join(str(item.message) for item in raised)


def test_a_symmetric_square_is_a_matrix(file):
    with pytest.warns(wb.Notice, match='3 x 3 matrix.*format="entries"'):
        matrix = wb.load(file(WHOLE))
    assert wb.largest_eigenpair(matrix).value == pytest.approx(5)
    assert_array_equal(wb.load(file(WHOLE), format="matrix"), matrix)
    assert_array_equal(load_matrix(file(WHOLE)), matrix)


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        (WHOLE, "t.csv", {"format": "entries"}),
        (WHOLE, "t.csv", {"index_base": 1}),
        (WHOLE, "t.csv", {"shape": 3}),
        (WHOLE, "t.tns", {}),
        ("i,j,value\n" + WHOLE, "t.csv", {}),
    ],
)
@pytest.mark.parametrize("reader", [wb.load, load_matrix])
def test_what_the_user_or_the_file_says_wins(file, text, name, options, reader):
    tensor, notices = read(file(text, name), reader, **options)
    assert_array_equal(tensor, [[3, 0, 1], [0, 0, 0], [1, 0, 0]])
    assert "matrix" not in notices


@pytest.mark.parametrize("matrix", [DECIMALS, DECIMALS[:2], DECIMALS[:, :2], [[2, 1], [1, 2]]])
@pytest.mark.parametrize("delimiter", [",", " ", "\t", ";"])
def test_what_cannot_be_entries_is_a_matrix_without_notice(tmp_path, matrix, delimiter):
    np.savetxt(tmp_path / "t.txt", matrix, delimiter=delimiter)
    assert_array_equal(wb.load(tmp_path / "t.txt"), matrix)


@pytest.mark.parametrize("matrix", [DECIMALS, DECIMALS[:2, :2], 2 * np.eye(3, dtype=int) + 1])
@pytest.mark.parametrize("labels", [None, ["a", "b", "c"], ["age", "height", "weight"]])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}])
def test_a_matrix_as_pandas_writes_it(file, matrix, labels, index, style):
    labels = labels and labels[: len(matrix)]
    text = pd.DataFrame(matrix, labels, labels).to_csv(index=index, **style)
    assert_array_equal(read(file(text))[0], matrix)


@pytest.mark.parametrize(
    ("text", "shape", "message"),
    [
        ("1,2,3\n4,5,6\n", (4, 5), 'format="matrix"'),
        ("1,1,0.5\n2,2,1.5\n3,3,2.5\n", (3, 3), 'format="matrix"'),
        ("1,1,2\n1,1,3\n2,2,1\n", (3, 3), 'format="entries"'),
        ("1 2 3\n1 2 4\n1 2 5\n", (3, 3), "--edges"),
        ("1 2\n2 3\n", (2, 2), "--edges"),
        ("my data matrix\n" + WHOLE.replace(",", " "), (3, 3), "3 x 3 matrix"),
    ],
)
def test_the_other_reading_is_named(file, text, shape, message):
    tensor, notices = read(file(text))
    assert tensor.shape == shape
    assert message in notices


@pytest.mark.parametrize("text", ["1,1,0.5\n2,2,1.5\n", "1,1,5\n1,2,6\n2,1,7\n2,2,8\n"])
def test_plain_entries_are_not_doubted(file, text):
    tensor, notices = read(file(text))
    assert tensor.shape == (2, 2)
    assert "matrix" not in notices


@pytest.mark.parametrize(
    "text", ["0.5,1,1,1\n1.5,2,2,2\n", "1,1,5\n1,2,6\n2,1.5,7\n2,2,8\n", "1,1,5\n1,1,6\n"]
)
def test_faulty_entries_do_not_pass_for_a_matrix(file, text):
    with pytest.raises(wb.InputError, match='format="matrix"'):
        wb.load(file(text))
    assert_array_equal(
        wb.load(file(text), format="matrix"), np.loadtxt(io.StringIO(text), delimiter=",")
    )


def test_a_metric_may_still_be_listed_by_entries(file):
    assert_array_equal(read(file("1,1,2\n2,2,3\n3,3,4\n"), load_matrix)[0], np.diag([2, 3, 4]))
    unique = file("1,1,2\n1,2,0.5\n2,2,3\n")
    assert_array_equal(read(unique, load_matrix, symmetric=True)[0], [[2, 0.5], [0.5, 3]])


def test_format_applies_to_stored_arrays(tmp_path):
    path = tmp_path / "t.npy"
    np.save(path, [[1, 2, 5], [2, 1, 7]])
    assert_array_equal(wb.load(path, format="entries"), [[0, 5], [7, 0]])
    assert wb.load(path, format="matrix").shape == (2, 3)
    np.save(path, np.ones((2, 2, 2)))
    with pytest.raises(wb.InputError, match="no table"):
        wb.load(path, format="matrix")
    with pytest.raises(wb.InputError, match="hypergraph"):
        wb.load(path, weighted=True)


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        ("x^2 + y^2", "index_base", 0),
        ("x^2 + y^2", "decimal", ","),
        ("x^2 + y^2", "shape", np.array([2, 2])),
        ("1 1 1\n2 2 1\n", "variables", ["y", "x"]),
        ("1 1 1\n2 2 1\n", "name", "A"),
        ("tensor\n2\n2 2\n1 0 0 1\n", "matrix_order", "rows"),
        ("tensor\n2\n2 2\n1 0 0 1\n", "duplicates", "sum"),
    ],
)
def test_an_option_that_does_not_apply_is_reported(file, text, option, value):
    path = file(text, "t.txt" if "x" in text else "t.tns")
    with pytest.warns(wb.Notice, match=f"{option}=.*ignored"):
        assert_array_equal(wb.load(path, **{option: value}), np.eye(2))


@pytest.mark.parametrize("head", ["", OCTAVE + "# rows: 2\n# columns: 2\n"])
def test_a_matrix_as_text_under_the_name_mat(file, head):
    assert_allclose(wb.load(file(head + " 1.5e+00 2\n 3 4\n", "t.mat")), [[1.5, 2], [3, 4]])


@pytest.mark.parametrize("name", ["t.mat", "t.txt"])
@pytest.mark.parametrize(
    "content",
    [
        OCTAVE + "# ndims: 3\n 1 1 2\n 5\n 6\n",
        2 * (OCTAVE + "# rows: 1\n# columns: 2\n 0.5 2\n"),
        b"Octave-1-L\0\1\0\0\0A",
    ],
)
def test_octaves_own_formats_name_the_remedy(file, content, name):
    with pytest.raises(wb.InputError, match="save -v7"):
        wb.load(file(content, name))


def test_octaves_hdf5_names_the_remedy(tmp_path):
    with h5py.File(tmp_path / "t.mat", "w") as stored:
        stored.create_group("A").attrs["OCTAVE_NEW_FORMAT"] = 1
    with pytest.raises(wb.InputError, match="save -v7"):
        wb.load(tmp_path / "t.mat")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("write", [np.save, np.savez, np.savetxt])
def test_a_pipe(tmp_path, write):
    buffer = io.BytesIO()
    write(buffer, DECIMALS)
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[buffer.getvalue()], daemon=True).start()
    assert_array_equal(wb.load(pipe), DECIMALS)


def test_weights_are_not_truncated_by_an_older_numpy(file, monkeypatch):
    path = file("1 2 2.5\n2 3 1.5\n", "edges.txt")
    loadtxt = np.loadtxt

    def truncating_loadtxt(lines, dtype, **options):
        numbers = loadtxt(lines, float, **options)
        warnings.warn("Parsing an integer via a float", DeprecationWarning, stacklevel=2)
        return numbers.astype(dtype)

    monkeypatch.setattr(np, "loadtxt", truncating_loadtxt)
    adjacency, _ = read(path, format="edges", weighted=True)
    assert_allclose(np.asarray(adjacency), [[0, 2.5, 0], [2.5, 0, 1.5], [0, 1.5, 0]])


def test_a_result_keeps_the_notices_of_its_files(file, tmp_path):
    matrix, _ = read(file(WHOLE))
    metric, _ = read(file("2,0,0\n0,2,0\n0,0,2\n", "metric.csv"), load_matrix, name="B")
    result = wb.largest_eigenpair(matrix, kind="D", metric=metric)
    assert len(result.notices) == 2
    assert "3 x 3 matrix" in repr(result)
    assert "does not apply to metric.csv" in repr(result)

    path = tmp_path / "result.json"
    wb.save(path, result)
    assert wb.load(path).notices == result.notices
    reloaded, _ = read(path, decimal=",")
    assert reloaded.notices[:2] == result.notices


def test_the_advice_for_a_complex_matrix_warns_about_hermitian_operators():
    with pytest.raises(wb.InputError, match=r"real part.*Hermitian.*another question"):
        wb.largest_eigenpair(np.array([[0, -1j], [1j, 0]]))
