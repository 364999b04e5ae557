import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xgi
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
        ([(1, 2), (1, 2, 3)], "not uniform.*1 of size 2, 1 of size 3.*size="),
        ([(1, 1, 2)], "twice"),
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


EDGES = [(1, 2, 3), (3, 4, 5), (1, 4, 6), (2, 3, 6), (5, 6, 7)]
PAIRS = [(edge, node) for edge, nodes in enumerate(EDGES) for node in nodes]
INCIDENCES = pd.DataFrame(PAIRS, columns=["edge", "node"])
quietly = pytest.mark.filterwarnings("ignore::workbench.Notice")


def radius(tensor):
    return wb.largest_eigenpair(tensor, kind="H").value


@quietly
@pytest.mark.parametrize(
    "edges",
    [
        INCIDENCES,
        INCIDENCES[["node", "edge"]].assign(role="author"),
        pd.concat([INCIDENCES, INCIDENCES]),
        INCIDENCES.groupby("edge").node.agg(list),
        INCIDENCES.groupby("edge").node.agg(list).reset_index(),
        INCIDENCES.to_dict("list"),
        INCIDENCES.to_dict("records"),
        INCIDENCES.to_records(index=False),
        pd.DataFrame(EDGES).reset_index(),
        pd.DataFrame([*EDGES, (1, 2, None)]),
        np.array(EDGES, float),
        [*EDGES, (1, 2), (1, 2, 3, 4)],
        xgi.Hypergraph([*EDGES, (1, 2)]),
        xgi.Hypergraph(EDGES).edges,
        xgi.to_bipartite_pandas_dataframe(xgi.Hypergraph(EDGES)),
        xgi.to_hif_dict(xgi.Hypergraph(EDGES)),
    ],
)
def test_every_way_to_give_one_hypergraph(edges):
    tensor = wb.from_hypergraph(edges, size=3)
    assert sorted(tensor.names) == [1, 2, 3, 4, 5, 6, 7]
    assert radius(tensor) == pytest.approx(2.274699, abs=1e-6)


@quietly
@pytest.mark.parametrize(
    "view",
    [
        lambda graph: graph,
        lambda graph: graph.edges,
        lambda graph: graph.edges(data=True),
        lambda graph: graph.edges(data="weight"),
        lambda graph: list(graph.edges(data=True)),
        lambda graph: list(graph.edges(data="weight")),
        lambda graph: np.array(list(graph.edges(data="weight"))),
        lambda graph: nx.MultiGraph(graph).edges,
        lambda graph: nx.MultiGraph(graph).edges(keys=True, data="weight"),
        nx.to_pandas_edgelist,
    ],
)
def test_weights_of_a_graph_stay_weights(view):
    graph = nx.Graph()
    graph.add_weighted_edges_from([(0, 1, 2.5), (1, 2, 3), (2, 3, 0.5), (0, 2, 1)])
    assert_allclose(np.asarray(wb.from_hypergraph(view(graph))), nx.to_numpy_array(graph))


def test_declared_nodes_and_weights():
    graph = xgi.Hypergraph()
    graph.add_nodes_from(["z", "alone"])
    graph.add_edge(["a", "b", "z"], idx="first", weight=4)
    graph.add_edge(["a", "b"], idx="second", weight=9)
    tensor = wb.from_hypergraph(graph, size=3)
    assert tensor.names == tuple(graph.nodes)
    assert radius(tensor) == pytest.approx(4)
    by_name = pd.Series({"second": 5, "first": 7})
    assert radius(wb.from_hypergraph(graph, size=2, weights=by_name)) == pytest.approx(5)
    assert radius(wb.from_hypergraph(graph, size=2, weights=1)) == pytest.approx(1)
    with pytest.raises(wb.InputError, match=r"No edge has size 4.*1 of size 3"):
        wb.from_hypergraph(graph, size=4)


@pytest.mark.parametrize(
    ("edges", "message", "value"),
    [
        ([(1, 2, 3), (3, 2, 1)], "adds up", 2),
        (nx.MultiGraph([(1, 2), (1, 2), (1, 2)]), "adds up", 3),
        (nx.DiGraph([(1, 2)]), "directions", 1),
        (xgi.DiHypergraph([([1, 2], [3])]), "directions", 1),
        ([("a", "b", 0.5)], "as its weight", 0.5),
        ([("a", "b", 3)], "as a node", 1),
        (pd.DataFrame({"paper": [1], "author": [2]}), "name the columns", 1),
    ],
)
def test_rules_come_with_a_notice(edges, message, value):
    with pytest.warns(wb.Notice, match=message):
        assert radius(wb.from_hypergraph(edges)) == pytest.approx(value)
