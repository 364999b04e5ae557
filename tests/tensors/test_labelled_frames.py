"""Functions that take plain arrays read a data frame by its labels."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import workbench as wb
from workbench.cli import main
from workbench.tensors.arrays import number_array

MATRIX = np.array([[1.0, 2, 3], [4, 5, 6], [7, 8, 10]])
LABELS = ["oak", "elm", "ash"]


def shuffled(matrix):
    return pd.DataFrame(matrix, LABELS, LABELS)[["ash", "oak", "elm"]]


def test_symmetrize_pairs_rows_and_columns_by_label():
    with pytest.warns(wb.Notice, match="different orders"):
        tensor = wb.symmetrize(shuffled(MATRIX))
    assert_allclose(np.asarray(tensor), (MATRIX + MATRIX.T) / 2)


def test_the_closest_product_state_follows_the_labels():
    with pytest.warns(wb.Notice, match="different orders"):
        result = wb.entanglement(shuffled(np.diag([0.8, 0.6, 0])))
    assert_allclose(np.abs(result.factors), [[1, 0, 0], [1, 0, 0]], atol=1e-6)


@pytest.mark.parametrize("matrix", [MATRIX, 1j * MATRIX])
def test_there_is_one_notice(matrix):
    with pytest.warns(wb.Notice) as notices:
        assert_allclose(number_array(shuffled(matrix)), matrix)
    assert len(notices) == 1


def test_a_frame_with_other_labels_is_read_by_position():
    assert_allclose(number_array(pd.DataFrame(MATRIX, columns=LABELS)), MATRIX)


METRIC = pd.DataFrame(np.diag([4.0, 1]), ["y", "x"], ["y", "x"])
ON_Y = pd.Series({"y": 1.0, "x": 0})
FRAME = pd.DataFrame(np.diag([1.0, 2]), ["x", "y"], ["x", "y"])
LIMITS = (0, pd.Series({"y": 1, "x": 5}))


@pytest.mark.filterwarnings("error::workbench.Notice")
@pytest.mark.parametrize("tensor", ["x^2 + 2y^2", FRAME])
@pytest.mark.parametrize(
    ("ask", "value"),
    [
        (lambda A: wb.largest_eigenpair(A, kind="D", metric=METRIC).value, 1),
        (lambda A: wb.largest_eigenpair(A, kind="B", metric=METRIC).value, 1),
        (
            lambda A: wb.largest_eigenpair(A, kind="D", metric=METRIC.reset_index(drop=True)).value,
            1,
        ),
        (lambda A: wb.eigenpairs(A, kind="D", metric=METRIC).values[0], 1),
        (lambda A: wb.local_maxima(A, kind="D", metric=METRIC, starts=5).values[0], 1),
        (lambda A: wb.sweep(A, "ftr", kind="D", metric=METRIC, trials=1).reference[0], 1),
        (lambda A: wb.maximize(A, ellipsoids=[METRIC]).value, 1),
        (lambda A: wb.maximize(A, ellipsoids=METRIC).value, 1),
        (lambda A: wb.maximize(A, bounds=LIMITS).value, 27),
        (lambda A: wb.largest_eigenpair(A, method="sspm", start=ON_Y).value, 2),
        (lambda A: wb.largest_eigenpair(A, method="sspm", start=[ON_Y, ON_Y]).value, 2),
        (lambda A: wb.largest_eigenpair(A, method="sspm", start=ON_Y.to_frame()).value, 2),
        (lambda A: wb.largest_eigenpair(A, method="sspm", start=ON_Y.to_frame().T).value, 2),
        (lambda A: wb.best_rank_one(A, method="sspm", start=ON_Y).value, 2),
        (lambda A: wb.best_rank_one(A, method="hopm", start=ON_Y).value, 2),
        (lambda A: wb.best_rank_one(A, method="hopm", start=[ON_Y, ON_Y]).value, 2),
        (lambda A: wb.maximize(A, start=ON_Y, starts=0, certify=False).value, 2),
        (lambda A: wb.definiteness(A, method="power", start=ON_Y).smallest.value, 2),
        (lambda A: wb.sweep(A, "sspm", start=lambda n, rng: ON_Y, trials=1).value[0], 2),
    ],
)
def test_arguments_are_aligned_with_the_variables(ask, value, tensor):
    assert ask(tensor) == pytest.approx(value)


def test_more_arguments_with_labels():
    assert wb.maximize("x + 2y", bounds=LIMITS).value == pytest.approx(7)
    assert wb.definiteness("2 - y + x", bounds=LIMITS).verdict == "positive definite"
    assert wb.from_polynomial("x^2 + 2y^2")(ON_Y) == 2
    assert wb.from_polynomial("x + 2y")(ON_Y) == 2
    assert wb.from_polynomial("x_1 + 2x_2")(pd.Series({"x2": 1, "x1": 0})) == 2
    assert wb.SymmetricTensor(METRIC, names=["x", "y"]).entries.tolist() == [1, 0, 4]
    assert wb.from_polynomial("x^2 + 2y^2").transformed(ON_Y.to_frame()).entries.tolist() == [2]
    assert_allclose(np.abs(wb.maximize(METRIC, variables=["x", "y"]).vector), [0, 1], atol=1e-8)
    assert wb.sum_of_powers(FRAME, 2, ON_Y)([0, 1]) == 4
    start = (pd.Series({"b": 1, "a": 0}), pd.Series({"y": 1, "x": 0}))
    options = {"spheres": [["a", "b"], ["x", "y"]], "starts": 0, "certify": False}
    assert wb.maximize("3a*x + b*y", start=start, **options).value == pytest.approx(1)


def test_rows_and_columns_are_aligned_apart():
    with pytest.warns(wb.Notice, match="different orders"):
        result = wb.largest_eigenpair("x^2 + 2y^2", kind="D", metric=METRIC[["x", "y"]])
    assert result.value == pytest.approx(1)
    assert result.certificate.verify("x^2 + 2y^2")


def test_labels_that_do_not_match():
    def value(labels):
        return wb.maximize("x + 2y", bounds=(0, pd.Series([1, 5], labels))).value

    with pytest.raises(wb.InputError, match="has the labels y, z, and the variables are x, y"):
        value(["y", "z"])
    with pytest.raises(wb.InputError, match="one label"):
        value(["y", "y"])
    with pytest.warns(wb.Notice, match="read by position"):
        assert value(["a", "b"]) == pytest.approx(11)
    assert not wb.maximize("x + 2y", bounds=(0, pd.Series([1, 5]))).notices


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize(
    "command", [["eig", "--kind", "D", "--metric"], ["maximize", "--ellipsoids"]]
)
def test_a_labelled_matrix_in_a_file(command, index, tmp_path, capsys):
    (tmp_path / "p.txt").write_text("x^2 + 2y^2")
    METRIC.to_csv("d.csv", index=index)
    assert main([command[0], "p.txt", "--json", *command[1:], "d.csv"]) == 0
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(1)


def test_three_labels_in_a_cycle_and_starts_in_columns():
    limits = pd.Series({"y": 10, "z": 100, "x": 1})
    assert wb.maximize("x + 2y + 3z", bounds=(0, limits)).value == pytest.approx(321)
    starts = pd.DataFrame({"first": ON_Y, "second": -ON_Y})
    assert wb.largest_eigenpair("x^4 + 2y^4", method="sspm", start=starts).value == pytest.approx(2)
