"""What the columns of rows without a header hold: nodes, weights, or the names of edges."""

import itertools
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import cast

import numpy as np

from workbench.errors import InputError, notice
from workbench.tensors.arrays import Array

Members = Array | list[tuple[Hashable, ...]]  # an array holds whole numbers

IF_WEIGHT = "If the last number of each edge is its weight, pass weighted=True (--weighted)."
IF_INCIDENCE = (
    'If each row says that a node lies in an edge, pass format="incidence" (--format incidence), '
    'or name the columns "node" and "edge".'
)
_IF_NODE = "If it is a node, pass weighted=False (--no-weighted)."
_SAMPLE = 2000  # rows that show how the values of a column are spread
_FEW = 7  # fewer rows than this can show a pattern by chance


def ends_in_decimal_weights(rows: Sequence[Sequence[object]]) -> bool:
    """Whether the last items are decimal numbers of a kind that no other item is."""
    last = [row[-1] for row in rows if len(row) > 2]
    if not any(issubclass(kind, float | np.floating) for kind in set(map(type, last))):
        return False
    inner = [item for row in rows for item in row[:-1] if isinstance(item, float | np.floating)]
    if inner and (_has_fraction(inner) or not _has_fraction(last)):
        return False
    if faulty := [row for row in rows if len(row) < 3 or not isinstance(row[-1], Real)]:
        if not _has_fraction(last):
            return False
        raise InputError(
            f"Some edges end in a decimal number, but {list(faulty[0])} is not two or more nodes "
            "and a weight. Correct it, or pass weighted=True (--weighted) if every row ends in a "
            "weight, or weighted=False (--no-weighted) if these numbers are nodes."
        )
    notice(f"The decimal number that ends each edge is read as its weight. {_IF_NODE}")
    return True


def _has_fraction(items: Sequence[object]) -> bool:
    return any(isinstance(item, float | np.floating) and item % 1 > 0 for item in items)


def ends_in_whole_weights(rows: Members, is_text: bool) -> bool:
    """Whether whole numbers that end rows of three or more are likelier weights than nodes."""
    sample = _sample(rows)
    if not all(len(row) > 2 and isinstance(row[-1], int | np.integer) for row in sample):
        return False
    edges = [row[:-1] for row in sample]
    nodes = set().union(*edges)
    edges_meet = len(nodes) < sum(map(len, edges))
    edges_differ = len(set(edges)) == len(edges)
    if not any(isinstance(node, Real) for node in nodes):
        is_likelier = edges_meet and edges_differ
    elif not all(isinstance(node, int | np.integer) for node in nodes):
        return False
    else:
        # networkx writes three columns, and a few rows of them may look like nodes by chance.
        is_usual = is_text and len(sample) < _FEW and len(sample[0]) == 3 and edges_differ
        numbers = cast(list[tuple[int, ...]], sample)
        if not is_usual and (not edges_meet or _is_node_column(rows, numbers, edges_differ)):
            return False
        is_likelier = edges_differ and any(row[-1] in row[:-1] for row in sample)
    if is_likelier:
        notice(f"The whole number that ends each edge is read as its weight. {_IF_NODE}")
    else:
        notice(f"The number that ends each edge is read as a node. {IF_WEIGHT}")
    return is_likelier


def _sample(rows: Members) -> list[tuple[Hashable, ...]]:
    indices = np.random.default_rng(0).choice(len(rows), min(len(rows), _SAMPLE), replace=False)
    if isinstance(rows, np.ndarray):
        return list(map(tuple, rows[indices].tolist()))
    return [rows[index] for index in indices]


def _is_node_column(rows: Members, sample: list[tuple[int, ...]], edges_differ: bool) -> bool:
    """Whether the last column varies as nodes do, and shares the numbering of the others."""
    variety = [len({row[column] for row in sample}) for column in (0, -2, -1)]
    if 2 * variety[-1] < min(variety[:-1]):
        return False
    nodes = [node for row in sample for node in row[:-1]]
    last = np.array([row[-1] for row in sample])
    is_within = np.mean((min(nodes) <= last) & (last <= max(nodes))) >= 0.8
    if not is_within and not _has_no_gap(rows):
        return False
    is_sorted = all(list(row) == sorted(set(row)) for row in sample)
    is_cyclic = {row[0] for row in sample} == set(last.tolist())
    return len(sample) >= _FEW or is_sorted or is_cyclic or not edges_differ


def _has_no_gap(rows: Members) -> bool:
    """Whether the labels are consecutive whole numbers."""
    is_array = isinstance(rows, np.ndarray)
    labels = np.array(distinct_labels(rows)[0] if is_array else list(set().union(*rows)))
    return labels.dtype.kind in "iu" and int(labels.max()) - int(labels.min()) < labels.size


def notice_possible_incidences(rows: Members) -> None:
    """Give a notice if rows that are read as a graph's edges could be (node, edge) pairs."""
    if len(rows) < 4 or not has_two_columns(rows):
        return
    first, second = _numbered_columns(rows)
    is_bipartite = not np.isin(first, second).any()
    # Most graphs are listed in runs of the first column, so only runs of the second are a sign.
    if (
        _is_in_runs(second)
        or any(_common_size(column) > 2 for column in (first, second))
        or (is_bipartite and any(map(_has_groups, (first, second))))
    ):
        notice(f"Each row is read as an edge between two nodes. {IF_INCIDENCE}")


def edge_column(rows: Members) -> int:
    """Which of two columns names the edges: XGI puts it second, and HyperNetX first."""
    # The labels of edges tend to occur equally often, and in runs.
    first_score, second_score = (
        (_common_size(labels) > 1) + _is_in_runs(labels) for labels in _numbered_columns(rows)
    )
    column = 0 if first_score > second_score else 1
    if first_score or not second_score:
        ordinal = "second" if column else "first"
        notice(
            f"The {ordinal} column is read as the edge, and the other as the "
            'node. A header that names the columns "node" and "edge" settles it.'
        )
    return column


def has_two_columns(rows: Members) -> bool:
    return rows.shape[1] == 2 if isinstance(rows, np.ndarray) else set(map(len, rows)) == {2}


def distinct_labels(edges: Members) -> tuple[list[Hashable], Array]:
    """The labels that occur, and the edges as rows of indices among them."""
    if not isinstance(edges, np.ndarray):
        numbers: dict[Hashable, int] = {}
        flat = [numbers.setdefault(node, len(numbers)) for node in itertools.chain(*edges)]
        return list(numbers), np.array(flat).reshape(len(edges), -1)
    if edges.min() >= 0 and edges.max() <= 4 * edges.size:  # a table is quicker than a sort
        present = np.zeros(int(edges.max()) + 1, dtype=bool)
        present[edges] = True
        return [*np.flatnonzero(present).tolist()], (np.cumsum(present) - 1)[edges]
    distinct, indices = np.unique(edges, return_inverse=True)
    return distinct.tolist(), indices.reshape(edges.shape)


def _numbered_columns(pairs: Members) -> Array:
    return (pairs if isinstance(pairs, np.ndarray) else distinct_labels(pairs)[1]).T


def _group_sizes(column: Array) -> Array:
    return np.unique(column, return_counts=True)[1]


def _has_groups(column: Array) -> bool:
    """Whether several labels occur, twice each on average."""
    return 2 <= len(_group_sizes(column)) <= len(column) / 2


def _common_size(column: Array) -> int:
    """How often each of several labels occurs, or 0 if that varies."""
    sizes = _group_sizes(column)
    return int(sizes[0]) if len(sizes) > 1 and (sizes == sizes[0]).all() else 0


def _is_in_runs(column: Array) -> bool:
    """Whether the rows of each group follow one another."""
    runs = 1 + np.count_nonzero(column[1:] != column[:-1])
    return bool(2 <= runs <= len(column) / 2 and runs == len(_group_sizes(column)))
