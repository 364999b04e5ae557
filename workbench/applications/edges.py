"""The edges of a hypergraph from lists, tables, HIF, XGI and networkx, none of them imported."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from workbench.errors import InputError, notice, one_of
from workbench.tensors.arrays import Array

_ROLES = {
    "node": r"(nodes?|vertex|vertices|members?)[ _.]?(id|name|label)?",
    "edge": r"(hyper)?[ _]?edges?[ _.]?(id|name|label|key)?",
    "weight": r"(edge[ _.]?)?weights?",
    "end": r"source|target|from|to",
    "row": r"id|index|unnamed: 0|",
}
_DIRECTED = "The edges have directions, which are left out: each edge is the set of its nodes."

Members = Array | list[tuple[Hashable, ...]]  # an array holds whole numbers


@dataclass(frozen=True)
class Edges:
    """The nodes of each edge, and what else the input declares."""

    members: Members
    weights: Sequence[object] | None = None
    nodes: Sequence[Hashable] | None = None
    names: Sequence[Hashable] | None = None  # of the edges


def role(heading: object) -> str | None:
    """What a column of that name holds, if the name tells."""
    text = str(heading).strip().lower()
    return next((name for name, pattern in _ROLES.items() if re.fullmatch(pattern, text)), None)


def read_edges(data: Any, may_end_in_weight: bool = True) -> Edges:
    """From whatever the user passed."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    try:
        if "networkx" in libraries:
            return _from_networkx(data)
        if "xgi" in libraries:
            return _from_xgi(data)
        if hasattr(data, "columns"):
            return from_table(list(data.columns), data.to_numpy())
        if isinstance(data, Edges):
            return data
        if not isinstance(data, Mapping):
            return _from_rows(data, may_end_in_weight)
        if "incidences" in data:
            return _from_hif(data)
        if {"node", "edge"} <= set(map(role, data)):
            return from_table(list(data), zip(*data.values(), strict=True))
        return Edges(_members(data.values()), names=list(data))
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            "edges must be collections of hashable labels, like [(1, 2, 3)], a table, an XGI "
            "hypergraph or a networkx graph."
        ) from None


def _members(rows: Iterable[Iterable[Hashable]]) -> Members:
    """Without the empty cells that pad the shorter rows of a table."""
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype.kind in "iu":
        return rows
    listed = rows.tolist() if hasattr(rows, "tolist") else list(rows)
    if any(isinstance(row, str) for row in listed):
        raise TypeError
    members = list(map(tuple, listed))
    labels = set().union(*members)
    if all(isinstance(label, int | str) for label in labels):
        return members
    return [tuple(_plain(node) for node in row if not _is_empty(node)) for row in members]


def _is_empty(cell: object) -> bool:
    return cell is None or type(cell).__name__ == "NAType" or cell != cell


def _plain(label: Hashable) -> Hashable:
    """MATLAB and padded tables store the node 3 as 3.0."""
    label = label.item() if isinstance(label, np.number) else label
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _from_rows(data: Any, may_end_in_weight: bool) -> Edges:
    if isinstance(data, np.ndarray) and data.dtype.names:
        return from_table(data.dtype.names, data.tolist())
    if isinstance(data, np.ndarray) and data.dtype.kind in "iu":
        return Edges(_members(data))
    rows = data.tolist() if hasattr(data, "tolist") else list(data)
    if rows and isinstance(rows[0], Mapping) and "node" in map(role, rows[0]):
        return from_table(list(rows[0]), [[row.get(key) for key in rows[0]] for row in rows])
    if not all(isinstance(row, list | tuple) and len(row) > 2 for row in rows):
        return Edges(_members(rows))
    last = [row[-1] for row in rows]
    if all(isinstance(item, dict) for item in last):  # the attributes that networkx lists
        last = [attributes.get("weight", 1) for attributes in last]
    elif not (may_end_in_weight and _end_in_weights(rows, last)):
        return Edges(_members(rows))
    return Edges(_members(row[:-1] for row in rows), last)


def _end_in_weights(rows: Sequence[Sequence[object]], last: Sequence[object]) -> bool:
    """Whether the last items are numbers of a kind that no other item is."""
    kinds = set(map(type, last))
    if not all(issubclass(kind, Real) for kind in kinds):
        return False
    others = (item for row in rows for item in row[:-1])
    if not any(issubclass(kind, float | np.floating) for kind in kinds):
        if all(isinstance(item, str) for item in others):
            notice("The number that ends each edge is read as a node. Pass weights as weights=.")
        return False
    inner = [item for item in others if isinstance(item, float | np.floating)]
    fractions = [any(item % 1 > 0 for item in items) for items in (inner, last)]  # type: ignore[operator]
    if found := not inner or fractions == [False, True]:
        notice("The decimal number that ends each edge is read as its weight, not as a node.")
    return found


def from_table(headings: Sequence[object], rows: Iterable[Sequence[Any]]) -> Edges:
    """A row is a node in an edge, if two columns are named so. Else a row is an edge."""
    roles = list(map(role, headings))
    is_incidence = roles.count("node") == 1 and "edge" in roles
    if is_incidence:
        used = [roles.index("edge"), roles.index("node")]
    else:
        wanted = ("end",) if roles.count("end") == 2 else (None, "node", "end")
        used = [place for place, name in enumerate(roles) if name in wanted]
    weight = roles.index("weight") if "weight" in roles and not is_incidence else None
    if unused := [name for place, name in enumerate(headings) if place not in (*used, weight)]:
        notice(f"The columns {unused} are left out. weights= gives each edge a weight.")
    table = rows if isinstance(rows, np.ndarray) else list(rows)
    cells = (
        table[:, used] if isinstance(table, np.ndarray) else [[r[p] for p in used] for r in table]
    )
    if is_incidence:
        return _from_incidences(cells.tolist() if isinstance(cells, np.ndarray) else cells)
    if len(used) == 2 and not any(roles[place] for place in used):
        notice(
            "Each row is read as an edge between two nodes. If it says that a node lies in an "
            'edge, name the columns "node" and "edge".'
        )
    if len(used) == 1 and roles[used[0]] == "node":  # each cell lists the nodes of an edge
        cells = [row[0] for row in cells]
    return Edges(_members(cells), None if weight is None else [row[weight] for row in table])


def _from_incidences(pairs: Iterable[Sequence[Hashable]]) -> Edges:
    edges: dict[Hashable, dict[Hashable, None]] = {}  # ordered sets: a pair counts once
    for edge, node in pairs:
        if _is_empty(edge) or _is_empty(node):
            raise InputError(f"The row with edge {edge!r} and node {node!r} has an empty cell.")
        nodes = node if isinstance(node, list | set) else [node]
        edges.setdefault(edge, {}).update(dict.fromkeys(nodes))
    return Edges(_members(edges.values()), names=list(edges))


def _from_hif(record: Mapping[str, Any]) -> Edges:
    """The Hypergraph Interchange Format."""

    def labels(part: str, key: str) -> list[Hashable]:
        items = record.get(part, [])
        if not all(isinstance(i, dict) and isinstance(i.get(key), int | str) for i in items):
            raise InputError(f'Each of the "{part}" needs "{key}": a text or a whole number.')
        return [item[key] for item in items]

    kind = record.get("network-type", "undirected")
    one_of(kind, "network-type", ("undirected", "directed", "asc"))
    inside, declared = labels("incidences", "node"), labels("nodes", "node")
    graph = _from_incidences(zip(labels("incidences", "edge"), inside, strict=True))
    if kind == "directed":
        notice(_DIRECTED)
    if any(item.get("weight", 1) != 1 for item in record["incidences"]):
        notice("The weights of incidences are left out: only those of edges count.")
    weights = {}
    for name, edge in zip(labels("edges", "edge"), record.get("edges", []), strict=True):
        if (weight := edge.get("weight", edge.get("attrs", {}).get("weight"))) is not None:
            weights[name] = weight
    nodes = list(dict.fromkeys(declared + inside)) if declared else None
    return Edges(graph.members, [weights.get(n, 1) for n in graph.names or ()], nodes, graph.names)


def _from_xgi(data: Any) -> Edges:
    """A hypergraph, or a view of its edges."""
    view = data.edges if hasattr(data, "add_edge") else data
    if hasattr(view, "dimembers"):
        notice(_DIRECTED)
    edges = {name: nodes for name, nodes in view.members(dtype=dict).items() if nodes}
    weights = [view[name].get("weight", 1) for name in edges]
    nodes = None if view is data else list(data.nodes)
    return Edges(_members(edges.values()), weights, nodes, list(edges))


def _from_networkx(data: Any) -> Edges:
    """A graph, or a view of its edges: G.edges, G.edges(data=True), G.edges(data="cost")."""
    is_graph = hasattr(data, "nodes")
    if data.is_directed() if is_graph else type(data).__name__.startswith(("In", "Out")):
        notice(_DIRECTED)
    if is_graph or callable(data):
        data, nodes = (data.edges, list(data)) if is_graph else (data, None)
        rows = list(data(data=True))
    else:  # a view that lists what it was asked for; a multigraph's may hold keys
        rows, nodes = list(data), None
    width = 3 + (getattr(data, "keys", None) is True)
    last = [row[-1] if len(row) == width else None for row in rows]
    weights = [item.get("weight") if isinstance(item, dict) else item for item in last]
    return Edges([row[:2] for row in rows], [1 if w is None else w for w in weights], nodes)
