"""The tensors of a uniform hypergraph."""

import itertools
import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from workbench.errors import InputError, one_of
from workbench.tensors.arrays import Array, check_order, real_array
from workbench.tensors.sparse import SparseSymmetricTensor, sort_rows


def from_hypergraph(
    edges: Iterable[Iterable[Hashable]],
    *,
    kind: str = "adjacency",
    nodes: Iterable[Hashable] | None = None,
    weights: Any = None,
) -> SparseSymmetricTensor:
    """The sparse tensor of a hypergraph whose edges all have m nodes. Its `names` are the nodes.

    Parameters
    ----------
    edges : collections of m distinct labels of any hashable type. An edge listed twice is
        refused; give it a weight instead.
    kind : "adjacency" (entries 1 / (m-1)!), "laplacian" (degrees minus that) or "signless"
        (degrees plus that)
    nodes : every node in order, isolated ones too. By default those in the edges, sorted if they
        can be, else as they first occur.
    weights : one number for each edge
    """
    one_of(kind, "kind", ("adjacency", "laplacian", "signless"))
    rows, names = _numbered(edges.to_numpy() if hasattr(edges, "to_numpy") else edges, nodes)
    count, order = rows.shape
    rows.sort(axis=1)
    if (repeated := (rows[:, 1:] == rows[:, :-1]).any(axis=1)).any():
        raise InputError(f"Edge {repeated.argmax()} names a node twice; its nodes must differ.")
    ranking, fresh = sort_rows(rows)
    if not fresh.all():
        first, second = ranking[fresh.argmin() - 1 :][:2]
        raise InputError(f"Edges {first} and {second} are the same. List it once, with weights=.")
    sizes = np.ones(count) if weights is None else real_array(weights, "weights")
    if sizes.shape != (count,):
        raise InputError(f"There are {count} edges but weights of shape {sizes.shape}.")
    values = sizes / math.factorial(order - 1) * (-1 if kind == "laplacian" else 1)
    if kind != "adjacency":
        degrees = np.bincount(rows.ravel(), np.repeat(sizes, order), len(names))
        rows = np.vstack([rows, np.repeat(np.arange(len(names))[:, None], order, axis=1)])
        values = np.concatenate([values, degrees])
    return SparseSymmetricTensor(rows, values, len(names), names)


def _numbered(edges: Any, nodes: Iterable[Hashable] | None) -> tuple[Array, list[Hashable]]:
    if (
        isinstance(edges, np.ndarray)
        and edges.ndim == 2
        and edges.dtype.kind in "iu"
        and edges.size
    ):
        check_order(edges.shape[1])
        labels, rows = _numbered_integers(edges)
    else:
        labels, rows = _numbered_labels(edges)
    if nodes is None:
        try:
            names = sorted(labels)
        except TypeError:
            names = labels
    else:
        names = (
            list(nodes.tolist() if isinstance(nodes, np.ndarray) else nodes)
            if np.iterable(nodes)
            else []
        )
        if not names or not all(isinstance(name, Hashable) for name in names):
            raise InputError("nodes must be a list of hashable labels.")
    numbers = {name: number for number, name in enumerate(names)}
    if len(numbers) < len(names):
        raise InputError("nodes lists a node twice.")
    if missing := [label for label in labels if label not in numbers]:
        raise InputError(f"Node {missing[0]!r} is in an edge but not in nodes.")
    return np.array([numbers[label] for label in labels])[rows], names


def _numbered_integers(edges: Array) -> tuple[list[Any], Array]:
    if edges.min() >= 0 and edges.max() <= 4 * edges.size:  # a table is quicker than a sort
        present = np.zeros(int(edges.max()) + 1, dtype=bool)
        present[edges] = True
        return np.flatnonzero(present).tolist(), (np.cumsum(present) - 1)[edges]
    distinct, places = np.unique(edges, return_inverse=True)
    return distinct.tolist(), places.reshape(edges.shape)


def _numbered_labels(edges: Any) -> tuple[list[Any], Array]:
    numbers: dict[Hashable, int] = {}
    try:
        edges = edges.values() if isinstance(edges, dict) else edges
        edges = edges.tolist() if hasattr(edges, "tolist") else list(edges)
        if any(isinstance(edge, str) for edge in edges):
            raise TypeError
        members = [tuple(edge) for edge in edges]
        flat = [numbers.setdefault(node, len(numbers)) for node in itertools.chain(*members)]
    except TypeError:
        raise InputError(
            "edges must be collections of hashable labels, like [(1, 2, 3)]."
        ) from None
    if not members:
        raise InputError("The hypergraph is empty: it needs at least one edge.")
    order = len(members[0])
    for index, edge in enumerate(members):
        if len(edge) != order:
            raise InputError(
                f"The hypergraph is not uniform: edge 0 has {order} nodes but edge {index} has "
                f"{len(edge)}. Pass the edges of one size."
            )
    check_order(order)
    return list(numbers), np.array(flat).reshape(-1, order)
