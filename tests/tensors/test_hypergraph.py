import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import assert_certified, contract

import workbench as wb


def star(edges, order, centre="hub"):
    return [[centre, *((centre, edge, k) for k in range(order - 1))] for edge in range(edges)]


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_star(order):
    tensor = wb.from_hypergraph(star(7, order))
    result = wb.largest_eigenpair(tensor, kind="H")
    assert_certified(result, tensor, 7 ** (1 / order))
    assert result.names[result.vector.argmax()] == "hub"


def test_disconnected_with_isolated_nodes():
    edges = star(2, 3, "a") + star(5, 3, "b")
    nodes = ["alone", *dict.fromkeys(itertools.chain(*edges))]
    tensor = wb.from_hypergraph(edges, nodes=nodes)
    result = wb.largest_eigenpair(tensor, kind="H")
    assert_certified(result, tensor, 5 ** (1 / 3))
    assert result.vector[0] == 0
    assert result.residual < 1e-10


def test_a_long_path_converges():
    tensor = wb.from_hypergraph([(k, k + 1, -k - 1) for k in range(300)])
    expected = (2 * np.cos(np.pi / 302)) ** (2 / 3)  # the power of a path graph
    assert_certified(wb.largest_eigenpair(tensor, kind="H"), tensor, expected)


def test_entries_and_laplacians():
    edges = list(itertools.combinations(range(5), 4))  # every degree is 4
    assert np.asarray(wb.from_hypergraph(edges))[3, 0, 2, 1] == pytest.approx(1 / 6)
    laplacian = wb.from_hypergraph(edges, kind="laplacian")
    assert_allclose(contract(np.asarray(laplacian), np.ones(5), 3), 0, atol=1e-13)
    assert_certified(wb.smallest_eigenpair(laplacian, kind="H"), laplacian, 0)
    signless = wb.from_hypergraph(edges, kind="signless")
    assert_certified(wb.largest_eigenpair(signless, kind="H"), signless, 8)


def test_dense_nonnegative_tensor_of_odd_order():
    array = np.ones((4, 4, 4))
    assert_certified(wb.largest_eigenpair(array, kind="H"), array, 16)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([], "empty"),
        ([(1, 2), (1, 2, 3)], "not uniform"),
        ([(1, 1, 2)], "twice"),
        ([(1, 2, 3), (3, 2, 1)], "same"),
        ([1, 2], "collections"),
        (["a b", "c d"], "collections"),
    ],
)
def test_bad_edges(edges, message):
    with pytest.raises(wb.InputError, match=message):
        wb.from_hypergraph(edges)


def test_edges_in_a_data_frame():
    frame = pd.DataFrame([(1, 2, 3), (1, 4, 5)], columns=["n1", "n2", "n3"])
    assert wb.from_hypergraph(frame).names == (1, 2, 3, 4, 5)
