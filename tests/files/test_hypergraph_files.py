import json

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
        lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
    ],
)
def test_what_networkx_writes(tmp_path, write):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "b", 2.5), ("b", "c", 3), ("c", "d", 1e-7)])
    write(graph, tmp_path / "g.txt")
    tensor = wb.load(tmp_path / "g.txt", format="edges")
    assert_allclose(np.asarray(tensor), nx.to_numpy_array(graph))


@pytest.mark.parametrize("text", [NAMED, "1 2\n2 3\n", TEXT + "1 2\n", TEXT + "1 2 4\n"])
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
        ("1\n2\n", {"format": "edges"}, "two nodes"),
        (TEXT, {"size": 3}, "--edges"),
        (TEXT, {"format": "hif"}, "format must be"),
    ],
)
def test_refusals(load, text, options, message):
    with pytest.raises(wb.InputError, match=message):
        load(text, **options)
