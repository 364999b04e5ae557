"""The tensors of a uniform hypergraph."""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from workbench.applications.hypergraphs.edge_columns import (
    IF_INCIDENCE,
    IF_WEIGHT,
    Members,
    distinct_labels,
)
from workbench.applications.hypergraphs.edges import Edges, Reading, read_edges
from workbench.errors import InputError, notice, one_of, whole_number
from workbench.solve.results.notices import keeps_notices
from workbench.tensors.arrays import Array, check_order, real_array
from workbench.tensors.sparse import SparseSymmetricTensor, sort_rows

_MOST_FACES = 20_000_000


@keeps_notices
def from_hypergraph(
    edges: object,
    *,
    kind: str = "adjacency",
    nodes: Iterable[Hashable] | None = None,
    weights: ArrayLike | None = None,
    size: int | None = None,
    weighted: bool | None = None,
    format: str | None = None,
) -> SparseSymmetricTensor:
    """The sparse tensor of a hypergraph's edges with m nodes. Its `names` are the nodes.

    Parameters
    ----------
    edges : iterable, dict, table, XGI hypergraph or networkx graph
        Collections of distinct labels of any hashable type, in a list, a dict or the rows of a
        table. A table with a node column and an edge column and a HIF record are read too. An
        edge that is listed twice adds up.
    kind : {"adjacency", "laplacian", "signless"}, default "adjacency"
        The adjacency tensor has the entries 1 / (m-1)! [1]_. The Laplacian is the diagonal tensor
        of the degrees minus that, and the signless Laplacian is their sum.
    nodes : iterable, optional
        Every node in order, isolated ones too. By default they are those that the input declares,
        or else those in the edges: sorted if they can be, and otherwise as they first occur.
    weights : array_like or dict, optional
        One number for each edge (in order, or by the edges' names), or one for all. By default
        each edge has its "weight" attribute, or 1.
    size : int, optional
        Keep only the edges with this number m of nodes, where there are several sizes.
    weighted : bool, optional
        True if each row ends in the weight of its edge. False if it ends in a node; weights that
        the input names are then ignored. By default the likelier reading is taken, with a `Notice`
        if both fit.
    format : {"edges", "incidence"}, optional
        "edges" if each row lists the nodes of an edge, or "incidence" if it holds a node and an
        edge that the node lies in. Columns that are named "node" and "edge" need neither.

    Returns
    -------
    SparseSymmetricTensor
        A tensor of order m, whose dimension is the number of nodes. Results that are computed from
        it repeat the notices of this call.

    Raises
    ------
    InputError
        If an edge names a node twice, or the edges differ in size and `size` is not given.

    References
    ----------
    .. [1] J. Cooper and A. Dutle, "Spectra of uniform hypergraphs", Linear Algebra and its
       Applications 436 (2012), 3268-3292.

    Examples
    --------
    >>> tensor = wb.from_hypergraph(["a b c".split(), "a d e".split()])
    >>> round(wb.largest_eigenpair(tensor, kind="H").value ** 3, 6)
    2.0
    >>> wb.from_hypergraph([(1, 2, 5), (2, 3, 7), (3, 4, 9)], weighted=True).names
    (1, 2, 3, 4)
    """
    one_of(kind, "kind", ("adjacency", "laplacian", "signless"))
    one_of(weighted, "weighted", (None, True, False))
    one_of(format, "format", (None, "edges", "incidence"))
    if size is not None:
        whole_number(size, "size", 2)
    reading = Reading(format, weighted, may_end_in_weight=nodes is None and weights is None)
    graph = read_edges(edges, reading)
    members = graph.members
    edge_weights = _weights(graph, weights)
    if graph.is_complex:
        face_weight = _weights(graph, weights if np.isscalar(weights) else 1)[0]
        members, edge_weights = _with_faces(members, edge_weights, size, face_weight)
    members, edge_weights = _of_one_size(members, edge_weights, size)
    rows, names = _numbered(members, graph.nodes if nodes is None else nodes)
    order = rows.shape[1]
    rows.sort(axis=1)
    repeats_a_node = (rows[:, 1:] == rows[:, :-1]).any(axis=1)
    if repeats_a_node.any():
        edge = [names[node] for node in rows[repeats_a_node.argmax()]]
        raise _named_twice(edge, is_unweighted=graph.weights is None)
    ranking, is_first_copy = sort_rows(rows)
    if not is_first_copy.all():
        example = [names[node] for node in rows[ranking[is_first_copy.argmin()]]]
        notice(
            f"Only {is_first_copy.sum():,} of the {len(rows):,} edges are distinct. An edge that "
            f"is repeated, such as {example}, adds up."
        )
    values = edge_weights / math.factorial(order - 1) * (-1 if kind == "laplacian" else 1)
    if kind != "adjacency":
        degrees = np.bincount(rows.ravel(), np.repeat(edge_weights, order), len(names))
        rows = np.vstack([rows, np.repeat(np.arange(len(names))[:, None], order, axis=1)])
        values = np.concatenate([values, degrees])
    return SparseSymmetricTensor(rows, values, len(names), names)


def _named_twice(edge: Sequence[Hashable], is_unweighted: bool = True) -> InputError:
    message = f"The edge {list(edge)} names a node twice; its nodes must differ."
    remedy = IF_INCIDENCE if len(edge) == 2 else IF_WEIGHT
    return InputError(f"{message} {remedy}" if is_unweighted else message)


def _with_faces(
    members: Members, weights: Array, size: int | None, face_weight: float
) -> tuple[Members, Array]:
    """The simplices of a complex, each once, and their faces with `size` nodes."""
    simplices = dict(zip(map(frozenset, members), weights, strict=True))
    if size is not None:
        if (count := sum(math.comb(len(edge), size) for edge in simplices)) > _MOST_FACES:
            raise InputError(
                f"The simplices have {count:,} faces of size {size}, and the limit is "
                f"{_MOST_FACES:,}. Pick a smaller size, or leave out the largest simplices."
            )
        for edge in members:
            for face in itertools.combinations(edge, size):
                simplices.setdefault(frozenset(face), face_weight)
    # The order within a set of texts differs from run to run, and the order of nodes must not.
    positions = {node: position for position, node in enumerate(itertools.chain(*members))}
    edges = [tuple(sorted(simplex, key=positions.__getitem__)) for simplex in simplices]
    return edges, np.array(list(simplices.values()))


def _weights(graph: Edges, given: object) -> Array:
    """A weight for each edge: those given, or else those of the input, or else 1."""
    count = len(graph.members)
    if not count:
        raise InputError("The hypergraph is empty: it needs at least one edge with nodes.")
    if graph.names and hasattr(given, "items"):
        by_name = dict(given.items())
        if set(graph.names) <= set(by_name):
            given = [by_name[name] for name in graph.names]
    given = graph.weights if given is None else given
    weights = real_array(1 if given is None else given, "weights")
    if weights.shape not in ((), (count,)):
        raise InputError(f"There are {count} edges but weights of shape {weights.shape}.")
    return np.broadcast_to(weights, count)


def _of_one_size(members: Members, weights: Array, size: int | None) -> tuple[Members, Array]:
    if isinstance(members, np.ndarray):
        counts = Counter({members.shape[1]: len(members)})
    else:
        counts = Counter(map(len, members))
    if max(counts) < 2:
        raise InputError("No edge has two nodes or more, so the hypergraph has no tensor.")
    if len(counts) == 1 and size in (None, *counts):
        check_order(*counts)
        return members, weights
    if size not in counts:
        cause = "The hypergraph is not uniform" if size is None else f"No edge has size {size}"
        listed = ", ".join(f"{count:,} of size {m}" for m, count in sorted(counts.items()))
        raise InputError(f"{cause}. Its edges are {listed}. Pick one with size= (--size).")
    if faulty := next((edge for edge in members if len(set(edge)) < len(edge)), None):
        raise _named_twice(faulty)
    kept = [len(edge) == size for edge in members]
    return _of_one_size(list(itertools.compress(members, kept)), weights[kept], size)


def _numbered(members: Members, nodes: object) -> tuple[Array, list[Hashable]]:
    """The edges as rows of numbers from 0, and the node that each number stands for."""
    labels, rows = distinct_labels(members)
    names = _sorted_if_possible(labels) if nodes is None else _checked_nodes(nodes)
    numbers = {name: number for number, name in enumerate(names)}
    if len(numbers) < len(names):
        raise InputError("nodes lists a node twice.")
    if missing := [label for label in labels if label not in numbers]:
        raise InputError(f"Node {missing[0]!r} is in an edge but not in nodes. {IF_WEIGHT}")
    return np.array([numbers[label] for label in labels])[rows], names


def _sorted_if_possible(labels: list[Hashable]) -> list[Hashable]:
    try:
        return sorted(labels)  # type: ignore[type-var]
    except TypeError:
        return labels


def _checked_nodes(nodes: object) -> list[Hashable]:
    nodes = nodes.tolist() if isinstance(nodes, np.ndarray) else nodes
    names = list(nodes) if isinstance(nodes, Iterable) else []
    if not names or not all(isinstance(name, Hashable) for name in names):
        raise InputError("nodes must be a list of hashable labels.")
    return names
