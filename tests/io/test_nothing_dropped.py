"""Nothing in a file is dropped or invented in silence, and tidy files need no notice."""

import json
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import workbench as wb
from workbench.cli import main

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")

MATRIX = np.array([[2, 0.5], [0.5, -2]])
CUBE = np.arange(8).reshape(2, 2, 2) + 0.5


@pytest.fixture
def load(tmp_path):
    def load_text(text, **options):
        (tmp_path / "t.txt").write_text(text)
        return wb.load(tmp_path / "t.txt", **options)

    return load_text


@pytest.mark.parametrize(
    "text",
    [
        "A =\n\n   1.0e+03 *\n\n    0.0020    0.0005\n    0.0005   -0.0020\n",
        "2/1 1/2\n0.5 -2\n",
        "Stiffness of the sample\n2 0.5\n0.5 -2\n",
        "# shape: (2, 2), run 7\n2 0.5\n0.5 -2\n",
        "mode 1,mode 2\n2,0.5\n0.5,-2\n",
    ],
)
def test_understood_without_a_notice(load, text):
    assert_allclose(load(text), MATRIX)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sqrt(2) pi\n2 0.5\n0.5 -2\n", "Line 1 .* left out"),
        ("nan nan\n2 0.5\n0.5 -2\n", "Line 1 .* left out"),
        ("in units of 1000\n2 0.5\n0.5 -2\n", "Line 1 .* left out"),
        ("# shape: (3, 3, 3)\n2 0.5\n0.5 -2\n", "does not fit"),
        ("year,rain,sun\n2019,0.5,1.5\n2020,2.5,3.5\n", "'year' is read as data"),
        ("3 3 3\n1 1 2.5\n2 2 1.5\n3 2 0.5\n", "sizes and the number of entries"),
    ],
)
def test_named_in_a_notice(load, text, cause):
    with pytest.warns(wb.Notice) as notices:
        load(text)
    assert any(re.search(cause, str(each.message)) for each in notices)


@pytest.mark.parametrize("width", [1, 2, 4, 8])
def test_a_flattened_array_is_folded(load, tmp_path, width):
    rows = "\n".join(" ".join(map(str, row)) for row in CUBE.reshape(-1, width))
    np.save(tmp_path / "flat.npy", CUBE.reshape(-1, width))
    with pytest.warns(wb.Notice, match="last index running fastest"):
        assert_array_equal(load(f"# Array shape: (2, 2, 2)\n{rows}"), CUBE)
        assert_array_equal(load(rows, shape=(2, 2, 2)), CUBE)
        assert_array_equal(wb.load(tmp_path / "flat.npy", shape=(2, 2, 2)), CUBE)


def test_a_stated_shape_sizes_a_list_of_entries(load):
    assert load("# size 2 x 3 x 4\n1 1 1 0.5\n2 2 2 1.5\n", index_base=1).shape == (2, 3, 4)


@pytest.mark.parametrize("weight", ["1e3", "1E3", "1e+3", "1000.0"])
def test_a_weight_with_an_exponent(load, weight):
    tensor = load(f"1 2 {weight}\n2 3 0.5\n", format="edges", weighted=True)
    assert_allclose(np.asarray(tensor), [[0, 1000, 0], [1000, 0, 0.5], [0, 0.5, 0]])


@pytest.mark.filterwarnings("default::workbench.Notice")
def test_an_exponent_marks_a_weight(load):
    with warnings.catch_warnings(action="ignore"):
        assert load("1 2 1e3\n2 3 2e0\n", format="edges").shape == (3, 3)
    with pytest.warns(wb.Notice, match="'1/2' is read as the name of a node"):
        load("1 2 1/2\n2 3 1/4\n", format="edges")


@pytest.mark.parametrize("ending", ["    (3.1)", "\t(12)", ", (A.2)", r" \qquad (4b)", ".   (2)"])
def test_an_equation_number_is_no_factor(ending):
    with pytest.warns(wb.Notice, match="equation's number"):
        assert wb.largest_eigenpair(f"x^4 + 2y^4{ending}").value == pytest.approx(2)


@pytest.mark.parametrize("text", ["x^4 + y^4*(2)", "x^4 + y^4 *   (2)", "x^4 +   (2)   y^4"])
def test_a_factor_in_brackets_stays(text):
    assert wb.largest_eigenpair(text).value == pytest.approx(2)


@pytest.mark.parametrize(
    "text",
    [
        "[2 0.5; 0.5 -2]",
        "A = [2, 1/2\n .5, -2.];",
        "[2 0.5;\n 0.5 -2;\n]",
        "{{2, 5.*^-1}, {1/2, -2}}",
        str(MATRIX),
        repr(MATRIX.astype("float32")),
        json.dumps(MATRIX.tolist(), indent=1),
    ],
)
def test_an_array_in_brackets(load, text):
    assert_array_equal(load(text), MATRIX)
    assert wb.largest_eigenpair(text).value == pytest.approx(np.linalg.eigvalsh(MATRIX)[-1])


@pytest.mark.parametrize("write", [str, repr, lambda array: json.dumps(array.tolist())])
def test_three_modes_in_brackets(load, write):
    assert_array_equal(load(write(CUBE * 1e-9 - 2e-9)).round(15), (CUBE * 1e-9 - 2e-9).round(15))


@pytest.mark.parametrize(
    ("text", "cause"),
    [(str(np.eye(40)), "in full"), ("[1 2; 3]", "ragged"), ("[[1, 2], [3, 4]", "match")],
)
def test_a_faulty_array_is_refused(load, text, cause):
    with pytest.raises(wb.InputError, match=cause):
        load(text)


def test_a_flag_given_twice(tmp_path, capsys):
    (tmp_path / "p.txt").write_text("x")
    flags = ["--bounds", "0", "1", "--bounds", "2", "3"]
    assert main(["minimize", str(tmp_path / "p.txt"), *flags]) == 0
    assert "--bounds is given 2 times" in capsys.readouterr().err


def test_a_column_as_start():
    options = {"method": "sspm", "certify": False}
    column = wb.largest_eigenpair(MATRIX, start=[[1.0], [2.0]], **options)
    assert column.iterations == wb.largest_eigenpair(MATRIX, start=[1, 2], **options).iterations


def test_the_advice_to_symmetrize_names_its_price():
    with pytest.raises(wb.InputError, match="changes the eigenvalues"):
        wb.largest_eigenpair(CUBE)
