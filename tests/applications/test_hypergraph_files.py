import json
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xgi
from numpy.testing import assert_allclose, assert_array_equal

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.Notice")

EDGES = [(1, 2, 3), (3, 4, 5), (1, 4, 6)]
TEXT = "1 2 3\n3 4 5\n1 4 6\n"
NAMED = TEXT.translate(str.maketrans("123456", "abcdef"))


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, **options):
        (tmp_path / "h.txt").write_text(text)
        return wb.load(tmp_path / "h.txt", **options)

    return write_and_load


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        NAMED,
        "# edges\n% more\n\n" + TEXT.replace(" ", ", ").replace("\n", " # note\n"),
        TEXT.replace(" ", ";") + "1;2;\n",
        TEXT.replace(" ", ".0 ").replace("\n", ".0\n"),
        NAMED.replace(" ", " Smith,").replace("\n", " Smith\n"),
        NAMED.replace(" ", "\t") + "a\tb\n",
        "My hypergraph\nn1,n2,n3\n" + TEXT.replace(" ", ","),
        "sep=;\n" + NAMED.replace(" ", ";"),
        "".join(f",{line},NA\n" for line in TEXT.replace(" ", ",").split()),
        NAMED.replace("c\n", "c\u0301\n")
        .replace("c ", "\u0107 ")
        .translate({100: "\u0111", 101: "\u0113", 102: "\u0192"}),
        "node1 node2 node3\n" + NAMED,
        "\n".join(map(str, EDGES)),
        pd.DataFrame(EDGES, columns=["u", "v", "w"]).to_csv(),
        pd.DataFrame(EDGES).to_csv(),
        "node,edge\n" + "".join(f"{n},e{e}\n" for e, edge in enumerate(EDGES) for n in edge),
    ],
)
def test_edge_lists(load, text):
    tensor = load(text, format="edges", size=3)
    assert_array_equal(np.asarray(tensor), np.asarray(wb.from_hypergraph(EDGES)))


def test_an_array_of_edges(tmp_path):
    np.save(tmp_path / "e.npy", np.array(EDGES, float))
    assert wb.load(tmp_path / "e.npy", format="edges").names == (1, 2, 3, 4, 5, 6)


@pytest.mark.parametrize(
    "write",
    [
        nx.write_edgelist,
        lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path, sep=";", decimal=","),
        nx.write_weighted_edgelist,
        lambda graph, path: nx.to_pandas_edgelist(graph).iloc[:, ::-1].to_csv(path),
        lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
    ],
)
def test_what_networkx_writes(tmp_path, write):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "b", 2.5), ("b", "c", 3), ("c", "d", 1e-7)])
    write(graph, tmp_path / "g.txt")
    tensor = wb.load(tmp_path / "g.txt", format="edges")
    assert_allclose(np.asarray(tensor), nx.to_numpy_array(graph))


@pytest.mark.parametrize("text", [NAMED, "1 2\n2 3\n3 4\n", TEXT + "1 2\n", TEXT + "1 2 4\n"])
def test_an_edge_list_is_not_read_as_something_else(load, text):
    with pytest.raises(wb.InputError, match="--edges"):
        load(text)


def test_hif_as_xgi_writes_it(tmp_path):
    graph = xgi.Hypergraph()
    graph.add_node("alone")
    graph.add_edge(["a", "b", "c"], weight=4)
    graph.add_edges_from([["a", "b", "c"], ["a", "d"]])
    xgi.write_hif(graph, tmp_path / "h.json")
    with pytest.raises(wb.InputError, match=r"1 of size 2, 2 of size 3.*--size"):
        wb.load(tmp_path / "h.json")
    tensor = wb.load(tmp_path / "h.json", size=3)
    assert set(tensor.names) == set(graph.nodes)
    assert wb.largest_eigenpair(tensor, kind="H").value == pytest.approx(5)


def test_the_weight_of_an_incidence_is_not_that_of_the_edge(load):
    incidences = [{"edge": 0, "node": node, "weight": 7} for node in (1, "1", 1)]
    record = {"incidences": incidences, "edges": [{"edge": 0, "weight": 2}, {"edge": "empty"}]}
    with pytest.warns(wb.Notice, match="incidences"):
        assert_array_equal(np.asarray(load(json.dumps(record))), [[0, 2], [2, 0]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("{}", {}, "incidences"),
        ('{"incidences": []}', {}, "empty"),
        ('{"incidences": [{"edge": 1}]}', {}, 'needs "node"'),
        ("", {"format": "edges"}, "empty"),
        ("1,2,3\nNaN,4,5\n", {"format": "edges"}, "Line 2 has an empty cell"),
        ("1 2 0.5\n2 3 high\n", {"format": "edges"}, "'high'.*--no-weighted"),
        ("1 2 0.5\n2 3\n", {"format": "edges", "size": 3}, "--no-weighted"),
        ("1;2;0,5\n2;3;1.200\n", {"format": "edges"}, "thousands"),
        ("source,target,weight\n1,2,high\n", {"format": "edges"}, "weight 'high'"),
        ("1\n2\n", {"format": "edges"}, "two nodes"),
        (TEXT, {"size": 3}, "--edges"),
        (TEXT, {"format": "hif"}, "format must be"),
    ],
)
def test_refusals(load, text, options, message):
    with pytest.raises(wb.InputError, match=message):
        load(text, **options)


strictly = pytest.mark.filterwarnings("error::workbench.Notice")


def radius(tensor):
    return wb.largest_eigenpair(tensor, kind="H").value


@strictly
def test_whole_weights_that_could_be_nodes(load):
    text = "1 2 5\n2 3 7\n3 4 9\n"
    assert radius(load(text, format="edges", weighted=True)) == pytest.approx(11.857367)
    assert radius(load(text, format="edges", weighted=False)) == pytest.approx(1.378241)
    for doubtful in (text, "1 2 3\n2 3 4\n1 3 5\n", "1 2 3 10\n3 4 5 20\n"):
        with pytest.warns(wb.Notice, match="read as a node.*--weighted"):
            load(doubtful, format="edges")


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.les_miserables_graph()])
@pytest.mark.parametrize("delimiter", " ,;\t")
def test_whole_weights_that_are_no_nodes(tmp_path, graph, delimiter):
    nx.write_weighted_edgelist(graph, tmp_path / "g.txt", delimiter=delimiter)
    with pytest.warns(wb.Notice, match="as its weight.*--no-weighted"):
        tensor = wb.load(tmp_path / "g.txt", format="edges")
    assert_array_equal(np.asarray(tensor), nx.to_numpy_array(graph, tensor.names))


@strictly
@pytest.mark.parametrize("delimiter", [*" ,;\t|", ", "])
def test_attributes_after_any_delimiter(tmp_path, delimiter):
    graph = nx.Graph([(1, 2, {"weight": 3}), (2, 3), (3, 4, {"color": "#f00", "weight": 0.5})])
    nx.write_edgelist(graph, tmp_path / "g.txt", delimiter=delimiter)
    for weighted, weight in [(None, "weight"), (True, "weight"), (False, None)]:
        tensor = wb.load(tmp_path / "g.txt", format="edges", weighted=weighted)
        assert_array_equal(np.asarray(tensor), nx.to_numpy_array(graph, weight=weight))


@strictly
def test_plain_edge_lists_give_no_notice(tmp_path):
    graph = xgi.uniform_erdos_renyi_hypergraph(40, 3, 0.02, seed=1)
    xgi.write_edgelist(graph, tmp_path / "h.txt")
    assert wb.load(tmp_path / "h.txt", format="edges").order == 3
    for graph in (nx.petersen_graph(), nx.complete_graph(6), nx.les_miserables_graph()):
        nx.write_edgelist(graph, tmp_path / "g.txt", data=False)
        assert len(wb.load(tmp_path / "g.txt", format="edges").names) == len(graph)


@strictly
def test_bipartite_list_of_xgi(tmp_path):
    xgi.write_bipartite_edgelist(xgi.Hypergraph(EDGES), tmp_path / "h.txt")
    with pytest.warns(wb.Notice, match="--format incidence"):
        wb.load(tmp_path / "h.txt", format="edges")
    tensor = wb.load(tmp_path / "h.txt", format="incidence")
    assert_array_equal(np.asarray(tensor), np.asarray(wb.from_hypergraph(EDGES)))


@strictly
@pytest.mark.parametrize(
    "above", ["sep=;\n", '"sep=;"\n', "Authors\n\n", "List by node and edge\n", "sep=;\nPapers;\n"]
)
def test_incidences_below_a_title(load, above):
    rows = "".join(f"e{e};{node}\n" for e, edge in enumerate(EDGES) for node in edge)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The edges begin")
        tensor = load(above + "edge;node\n" + rows)
    assert_array_equal(np.asarray(tensor), np.asarray(wb.from_hypergraph(EDGES)))


def test_a_title_does_not_make_a_hypergraph(load):
    tensor = load("Counts by node and edge\n1 1 1 2.5\n2 2 2 1.5\n")
    assert np.asarray(tensor)[1, 1, 1] == 1.5


def test_a_header_above_names_gets_a_notice(load):
    with pytest.warns(wb.Notice, match="Line 1 is read as nodes"):
        load("first second third\n" + NAMED, format="edges")


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("% a comment\n3 7\n" + TEXT, 1),
        ("3 7 1\n2 1 2 3\n5 3 4 5\n1 1 4 6\n", [2, 5, 1]),
        ("3 7 10\n" + TEXT + "4\n" * 7, 1),
        ("3 7 11\n2 1 2 3\n5 3 4 5\n1 1 4 6\n" + "4\n" * 7, [2, 5, 1]),
    ],
)
def test_hmetis(tmp_path, load, text, weights):
    expected = np.asarray(wb.from_hypergraph(EDGES, nodes=range(1, 8), weights=weights))
    (tmp_path / "h.hgr").write_text(text)
    assert_array_equal(np.asarray(wb.load(tmp_path / "h.hgr")), expected)
    with pytest.warns(wb.Notice, match="read as the header"):
        assert_array_equal(np.asarray(load(text, format="edges")), expected)


@pytest.mark.parametrize("text", ["4 6\n" + TEXT, "3 5\n" + TEXT, TEXT, NAMED, ""])
def test_faulty_hmetis(tmp_path, text):
    (tmp_path / "h.hgr").write_text(text)
    with pytest.raises(wb.InputError, match=r"hMETIS|header"):
        wb.load(tmp_path / "h.hgr")


@pytest.mark.parametrize("counts", ["3 4", "4 3"])
def test_counts_that_could_be_an_edge(load, counts):
    with pytest.warns(wb.Notice, match="first row.*read as an edge"):
        load(counts + "\n1 2\n2 3\n1 4\n", format="edges")


@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_simplicial_complex_has_its_faces(tmp_path, size):
    record = xgi.to_hif_dict(xgi.Hypergraph([(1, 2, 3, 4), (3, 4, 5), (1, 2)]))
    (tmp_path / "h.json").write_text(json.dumps(record | {"network-type": "asc"}))
    tensor = wb.load(tmp_path / "h.json", size=size)
    expected = wb.from_hypergraph(xgi.read_hif(tmp_path / "h.json"), size=size, nodes=tensor.names)
    assert_array_equal(np.asarray(tensor), np.asarray(expected))


@pytest.mark.parametrize(("one", "other"), [("\u00e9", "e\u0301"), ("a", "\uff41\u00a0"), (1, "1")])
@pytest.mark.parametrize("key", ["node", "edge"])
def test_two_spellings_of_a_hif_label(load, one, other, key):
    pairs = {
        "node": [(0, one), (0, "x"), (1, other), (1, "y")],
        "edge": [(one, "x"), (other, "hub"), (7, "hub"), (7, "y")],
    }
    record = {"incidences": [{"edge": edge, "node": node} for edge, node in pairs[key]]}
    with pytest.warns(wb.Notice, match="read as the same"):
        assert radius(load(json.dumps(record))) == pytest.approx(2**0.5)
    record[f"{key}s"] = [{key: one}, {key: other}]
    assert radius(load(json.dumps(record), size=2)) == pytest.approx(1)
