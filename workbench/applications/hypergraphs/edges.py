"""The edges of a hypergraph from lists, tables, HIF, XGI and networkx, none of them imported."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from workbench.applications.hypergraphs.edge_rows import (
    Edges,
    Reading,
    as_members,
    from_incidences,
    from_rows,
    from_table,
    role,
)
from workbench.applications.hypergraphs.labels import first_spellings
from workbench.errors import InputError, notice, one_of

__all__ = ["Edges", "Reading", "read_edges"]

_DIRECTED = "The edges have directions, which are left out: each edge is the set of its nodes."


def read_edges(data: Any, reading: Reading | None = None) -> Edges:
    """The edges of any input that `from_hypergraph` accepts."""
    reading = reading or Reading()
    edges = _from_object(data, reading)
    if reading.weighted and edges.weights is None:
        raise InputError(
            "The edges have no weights. Leave out weighted=True (--weighted), or pass weights= "
            "to from_hypergraph."
        )
    return replace(edges, weights=None) if reading.weighted is False else edges


def _from_object(data: Any, reading: Reading) -> Edges:
    libraries = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    if reading.format == "incidence" and libraries & {"networkx", "xgi"}:
        raise InputError('format="incidence" is for rows of a node and an edge. Leave it out.')
    try:
        if "networkx" in libraries:
            return _from_networkx(data)
        if "xgi" in libraries:
            return _from_xgi(data)
        if hasattr(data, "columns"):
            index_names = getattr(getattr(data, "index", None), "names", ())
            if {"node", "edge"} <= set(map(role, index_names)):
                data = data.reset_index()
            return from_table(list(data.columns), data.to_numpy(), reading)
        if isinstance(data, Edges):
            return data
        if not isinstance(data, Mapping):
            return from_rows(data, reading)
        if "incidences" in data:
            return _from_hif(data)
        if {"node", "edge"} <= set(map(role, data)) or list(map(role, data)).count("end") == 2:
            return from_table(list(data), zip(*data.values(), strict=True), reading)
        if reading.format == "incidence":
            raise InputError('A dict of incidences needs the keys "node" and "edge".')
        if reading.weighted:
            return replace(from_rows(data.values(), reading), names=list(data))
        return Edges(as_members(data.values()), names=list(data))
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            "edges must be collections of hashable labels, like [(1, 2, 3)], a table, an XGI "
            "hypergraph or a networkx graph."
        ) from None


def _from_hif(record: Mapping[str, Any]) -> Edges:
    """The Hypergraph Interchange Format."""

    def labels(part: str, key: str) -> list[Hashable]:
        items = record.get(part, [])
        if not all(
            isinstance(item, dict) and isinstance(item.get(key), int | str) for item in items
        ):
            raise InputError(f'Each of the "{part}" needs "{key}": a text or a whole number.')
        return [item[key] for item in items]

    kind = record.get("network-type", "undirected")
    one_of(kind, "network-type", ("undirected", "directed", "asc"))
    incident_nodes = labels("incidences", "node")
    declared_nodes = labels("nodes", "node")
    incident_edges = labels("incidences", "edge")
    declared_edges = labels("edges", "edge")
    edge_names = first_spellings(declared_edges + incident_edges, [declared_edges], "edges")
    graph = from_incidences(
        list(zip(map(edge_names.get, incident_edges), incident_nodes, strict=True))
    )
    node_names = first_spellings(
        declared_nodes + incident_nodes, [declared_nodes, *graph.members], "nodes"
    )
    members = [tuple(map(node_names.get, edge)) for edge in graph.members]
    if kind == "directed":
        notice(_DIRECTED)
    if any(item.get("weight", 1) != 1 for item in record["incidences"]):
        notice("The weights of incidences are left out: only those of edges count.")
    weights = {}
    for name, edge in zip(declared_edges, record.get("edges", []), strict=True):
        if (weight := edge.get("weight", edge.get("attrs", {}).get("weight"))) is not None:
            weights[name] = weight
    nodes = list(dict.fromkeys(node_names.values())) if declared_nodes else None
    edge_weights = [weights.get(name, 1) for name in graph.names or ()] if weights else None
    return Edges(members, edge_weights, nodes, graph.names, is_complex=kind == "asc")


def _from_xgi(data: Any) -> Edges:
    """A hypergraph, or a view of its edges."""
    view = data.edges if hasattr(data, "add_edge") else data
    if hasattr(view, "dimembers"):
        notice(_DIRECTED)
    edges = {name: nodes for name, nodes in view.members(dtype=dict).items() if nodes}
    weights = [view[name].get("weight", 1) for name in edges]
    nodes = None if view is data else list(data.nodes)
    return Edges(as_members(edges.values()), weights, nodes, list(edges))


def _from_networkx(data: Any) -> Edges:
    """A graph, or a view of its edges: G.edges, G.edges(data=True), G.edges(data="cost")."""
    is_graph = hasattr(data, "nodes")
    is_directed = data.is_directed() if is_graph else type(data).__name__.startswith(("In", "Out"))
    if is_directed:
        notice(_DIRECTED)
    nodes = list(data) if is_graph else None
    view = data.edges if is_graph else data
    # A view that is not callable lists what it was asked for. A multigraph's may hold keys.
    rows = list(view(data=True) if callable(view) else view)
    width = 4 if getattr(view, "keys", None) is True else 3
    attributes = [row[-1] if len(row) == width else None for row in rows]
    weights = [item.get("weight") if isinstance(item, dict) else item for item in attributes]
    weights = [1 if weight is None else weight for weight in weights]
    return Edges([row[:2] for row in rows], weights, nodes)
