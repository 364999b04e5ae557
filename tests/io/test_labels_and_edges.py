"""What a table says about itself: the labels of a matrix, and the marks of an edge list."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb

MATRIX = np.array([[4.5, 1, 2], [1, 5.5, 3], [2, 3, 6.5]])
PATH = np.diag([5, 7, 9], 1) + np.diag([5, 7, 9], -1)


def shuffled(labels):
    return pd.DataFrame(MATRIX, index=labels, columns=labels).iloc[:, [1, 2, 0]]


@pytest.mark.parametrize("labels", [["c", "a", "b"], [0, 1, 2]])
def test_a_frame_is_aligned_by_its_labels(labels):
    frame = shuffled(labels)
    with pytest.warns(wb.Notice, match="different orders"):
        pair = wb.largest_eigenpair(frame)
    assert MATRIX @ pair.vector == pytest.approx(np.linalg.eigvalsh(MATRIX)[-1] * pair.vector)
    with pytest.warns(wb.Notice, match="different orders"):
        maximum = wb.maximize("x + 0y + 0z", ellipsoids=[frame], variables=["x", "y", "z"])
    assert maximum.value == pytest.approx(np.linalg.inv(MATRIX)[0, 0] ** 0.5)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        (",b,a\na,1,2\nb,2,5\n", [[2, 1], [5, 2]]),
        (shuffled(["c", "a", "b"]).to_csv(), MATRIX),
        (pd.DataFrame(MATRIX).iloc[[0, 2, 1]].to_csv(), MATRIX[[0, 2, 1]][:, [0, 2, 1]]),
    ],
)
def test_a_table_is_aligned_by_its_labels(tmp_path, text, matrix):
    path = tmp_path / "matrix.csv"
    path.write_text(text)
    with pytest.warns(wb.Notice) as caught:
        assert np.array_equal(wb.load(path), matrix)
    assert any("different orders" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("w.txt", "1 2 5\n2 3 7\n3 4 9\n", {"weighted": True}),
        ("w.txt", "a b 5\nb c 7\nc d 9\n", {"weighted": True}),
        ("w.edgelist", "1 2 5.0\n2 3 7.0\n3 4 9.0\n", {}),
        ("w.edges", "1 2 5.0\n2 3 7.0\n3 4 9.0\n", {}),
        ("w.csv", "1,2,{'weight': 5}\n2,3,{'weight': 7}\n3,4,{'weight': 9}\n", {}),
    ],
)
@pytest.mark.filterwarnings("ignore::workbench.Notice")
def test_an_edge_list_is_implied(tmp_path, name, text, options):
    path = tmp_path / name
    path.write_text(text)
    assert np.array_equal(wb.load(path, **options), PATH)


def test_weighted_implies_edges_in_an_array_file(tmp_path):
    np.save(tmp_path / "w.npy", [[1, 2, 5], [2, 3, 7], [3, 4, 9]])
    assert np.array_equal(wb.load(tmp_path / "w.npy", weighted=True), PATH)


@pytest.mark.parametrize(("name", "text"), [("p.txt", "x^2 + y^2"), ("t.tns", "1 2 5\n2 3 7\n")])
@pytest.mark.filterwarnings("ignore::workbench.Notice")
def test_weighted_does_not_turn_other_formats_into_edges(tmp_path, name, text):
    path = tmp_path / name
    path.write_text(text)
    with pytest.raises(wb.InputError, match="not read as a hypergraph"):
        wb.load(path, weighted=False)
