"""Input that keeps its reading, with a notice where another one is likely; and clear refusals."""

import itertools
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse.linalg

import workbench as wb

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")
EDGE = np.asarray(wb.from_polynomial("6x*y*z"))
KOFIDIS = np.asarray(wb.gallery.kofidis_regalia())


def as_dict(array, base=0):
    return {
        tuple(int(i) + base for i in index): array[tuple(index)] for index in np.argwhere(array)
    }


@pytest.mark.parametrize(
    "entries",
    [
        as_dict(EDGE),
        as_dict(EDGE, 1),
        as_dict(KOFIDIS),
        {key: value for key, value in as_dict(KOFIDIS, 1).items() if list(key) == sorted(key)},
        as_dict(np.arange(1.0, 9).reshape(2, 2, 2), 1),
    ],
)
def test_a_dict_of_entries(entries):
    with pytest.warns(wb.Notice, match="read as exponents"):
        polynomial = wb.from_polynomial(entries)
    assert polynomial([1] * len(next(iter(entries)))) == pytest.approx(sum(entries.values()))
    wb.from_polynomial(entries, [f"x{k}" for k in range(polynomial.dimension)])


@pytest.mark.parametrize(
    "terms",
    [
        {(2, 0): 1, (1, 1): 1, (0, 2): 1},
        {(4, 0): 1, (0, 4): 1, (2, 2): 1},
        {(1, 1, 0): 1, (1, 0, 1): 1, (0, 1, 1): 1},
        {(4, 2): 1, (2, 4): 1, (2, 2): -3, (0, 0): 1},
        {(0, 0): 1, (1, 1): 1},
        {(1, 2): 1},
        {key: 1 for key in itertools.product(range(4), repeat=3) if sum(key) <= 3},
    ],
)
def test_a_dict_of_terms_gets_no_notice(terms):
    assert wb.from_polynomial(terms).dimension == len(next(iter(terms)))


@pytest.mark.parametrize("array", [EDGE, KOFIDIS])
def test_every_order_of_a_sparse_tensors_indices(array):
    with pytest.warns(wb.Notice, match="added up"):
        wb.SparseSymmetricTensor(np.argwhere(array), array[array != 0])
    assert wb.SparseSymmetricTensor([[0, 1], [0, 1]], [1.0, 1.0]).values == 2
    assert wb.SparseSymmetricTensor([[0, 1], [1, 0]], [1.0, 2.0]).values == 3


def test_the_indices_of_np_nonzero():
    array = np.zeros((3, 3, 3))
    array[0, 0, 1] = array[0, 1, 2] = array[2, 2, 2] = 1
    with pytest.warns(wb.Notice, match="np.transpose"):
        wb.SparseSymmetricTensor(np.nonzero(array), array[array != 0])
    with pytest.raises(wb.InputError, match=r"np\.transpose"):
        wb.SparseSymmetricTensor(np.nonzero(KOFIDIS), KOFIDIS.ravel())


def test_a_table_of_terms():
    frame = pd.DataFrame({"x": [2, 0, 1], "y": [0, 2, 1], "coefficient": [1.5, 2, 3]})
    frame.to_csv("terms.csv", index=False)
    with pytest.warns(wb.Notice, match="exponents"):
        assert wb.load("terms.csv", index_base=0).shape == (3, 3)
    with pytest.warns(wb.Notice, match="exponents"):
        wb.best_rank_one(frame)
    wb.best_rank_one(frame.set_axis(["i", "j", "coefficient"], axis=1))
    wb.best_rank_one(frame.set_axis(["x", "y", "value"], axis=1))


@pytest.mark.parametrize("gap", ["# next slice", ""])
def test_slices_that_become_one_matrix(gap):
    Path("slices.txt").write_text(f"1.5 2 1\n3 4.5 1\n{gap}\n5 6 2\n7 8.5 2\n")
    with pytest.warns(wb.Notice, match=r"shape=\(2, 2, 3\)"):
        assert wb.load("slices.txt").shape == (4, 3)
    with pytest.warns(wb.Notice, match="row by row"):
        assert wb.load("slices.txt", shape=(2, 2, 3))[1, 0, 0] == 5
    Path("double.txt").write_text(f"1.5 2 1\n{gap}\n3 4.5 1\n{gap}\n5 6 2\n{gap}\n7 8.5 2\n")
    assert wb.load("double.txt").shape == (4, 3)


def test_a_row_index_with_two_levels():
    index = pd.MultiIndex.from_product([[0, 1], [0, 1]])
    frame = pd.DataFrame(np.arange(8).reshape(4, 2) + 0.5, index, ["a", "b"])
    for each in (frame, frame.T):
        with pytest.warns(wb.Notice, match="several levels"):
            wb.best_rank_one(each)
    frame.to_csv("levels.csv")
    with pytest.warns(wb.Notice, match="without a heading"):
        wb.load("levels.csv")


def loop(A, x, shift=2.0):
    while True:
        yield x


@pytest.mark.parametrize("ask", [wb.largest_eigenpair, wb.best_rank_one, wb.maximize, wb.sweep])
@pytest.mark.parametrize(
    ("given", "remedy"),
    [
        ("tensor.npy", r"wb\.load"),
        ("data/T.mat", r"wb\.load"),
        (Path("tensor"), r"wb\.load"),
        (nx.path_graph(3), "from_hypergraph"),
        (scipy.sparse.linalg.aslinearoperator(np.eye(2)), "TensorOperator"),
    ],
)
def test_a_refusal_names_the_remedy(given, remedy, ask):
    with pytest.raises(wb.InputError, match=remedy):
        ask(given)


@pytest.mark.parametrize("function", [loop, lambda A, x: x, lambda A, x, shift=1: A @ x])
def test_a_loop_that_is_not_wrapped(function):
    with pytest.raises(wb.InputError, match="one_start"):
        wb.largest_eigenpair(KOFIDIS, method=function)


def test_a_product_that_gives_a_column():
    with pytest.raises(wb.InputError, match=r"shape \(30, 1\).*ravel"):
        wb.TensorOperator(lambda x: x[:, None] ** 3, 4, 30)


def test_an_array_with_each_unique_entry_once():
    array = np.zeros((2,) * 4)
    array[0, 1, 0, 1] = 1
    remedy = r"SparseSymmetricTensor\(np.argwhere\(array\), array\[array != 0\], len\(array\)\)"
    with pytest.raises(wb.InputError, match=remedy):
        wb.largest_eigenpair(array)
    tensor = wb.SparseSymmetricTensor(np.argwhere(array), array[array != 0], len(array))
    assert wb.largest_eigenpair(tensor).value == pytest.approx(1.5)
