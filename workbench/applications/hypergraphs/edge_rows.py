"""The edges of a hypergraph from rows: lists, arrays and tables."""

import itertools
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from workbench.applications.hypergraphs import edge_columns
from workbench.applications.hypergraphs.edge_columns import Members
from workbench.errors import InputError, notice
from workbench.tensors.arrays import Array

_Row = TypeVar("_Row")

# The headings that tell what a column holds. An "end" is one of the two nodes of a graph's edge.
_ROLES = {
    "node": r"(nodes?|vertex|vertices|members?)[ _.]?(id|name|label)?",
    "edge": r"(hyper)?[ _]?edges?[ _.]?(id|name|label|key)?",
    "weight": r"(edge[ _.]?)?weights?",
    "end": r"source|target|from|to",
    "row": r"id|index|unnamed: 0|",
}


@dataclass(frozen=True)
class Edges:
    """The nodes of each edge, and what else the input declares."""

    members: Members
    weights: Sequence[object] | None = None
    nodes: Sequence[Hashable] | None = None
    names: Sequence[Hashable] | None = None  # of the edges
    is_complex: bool = False  # whether every face of an edge is an edge too


@dataclass(frozen=True)
class Reading:
    """What is known about the meaning of the rows."""

    format: str | None = None
    weighted: bool | None = None
    may_end_in_weight: bool = True  # where `weighted` does not tell
    is_text: bool = False

    @property
    def guesses_weights(self) -> bool:
        """Whether the rows themselves must show if they end in weights."""
        return self.weighted is None and self.may_end_in_weight and self.format != "incidence"


def role(heading: object) -> str | None:
    """What a column of that name holds, if the name tells."""
    text = str(heading).strip().lower()
    return next((name for name, pattern in _ROLES.items() if re.fullmatch(pattern, text)), None)


def is_series(headings: Sequence[object]) -> bool:
    """Whether the columns have one name and a number each, as node1, node2, node3 have."""
    return bool(re.fullmatch(r"(\D+)[0-9]+(,\1[0-9]+)+", ",".join(map(str, headings))))


def as_members(rows: Iterable[Iterable[Hashable]]) -> Members:
    """The nodes of each edge, without the empty cells that pad the shorter rows of a table."""
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype.kind in "iu":
        return rows
    listed = _as_list(rows)
    if any(isinstance(row, str) for row in listed):
        raise TypeError
    members = list(map(tuple, listed))
    labels = set().union(*members)
    if all(isinstance(label, int | str) for label in labels):
        return members
    return [tuple(_plain(node) for node in row if not _is_empty(node)) for row in members]


def _as_list(rows: Iterable[_Row]) -> list[_Row]:
    """The rows in a list. Those of an array become lists of Python's own numbers."""
    return rows.tolist() if hasattr(rows, "tolist") else list(rows)


def _is_empty(cell: object) -> bool:
    return cell is None or type(cell).__name__ == "NAType" or cell != cell


def _plain(label: Hashable) -> Hashable:
    """MATLAB and padded tables store the node 3 as 3.0."""
    label = label.item() if isinstance(label, np.number) else label
    return int(label) if isinstance(label, float) and label.is_integer() else label


def from_rows(data: Any, reading: Reading) -> Edges:
    """The edges of an array, or of any iterable of rows, records or sets."""
    if isinstance(data, np.ndarray) and data.dtype.names:
        return from_table(data.dtype.names, data.tolist(), reading)
    if isinstance(data, np.ndarray) and data.dtype.kind in "iu":
        return _from_columns(as_members(data), reading)
    rows = _as_list(data)
    if rows and isinstance(rows[0], Mapping) and {"node", "end"} & set(map(role, rows[0])):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        return from_table(keys, [[row.get(key) for key in keys] for row in rows], reading)
    if not all(issubclass(kind, list | tuple | np.ndarray) for kind in set(map(type, rows))):
        if reading.weighted or reading.format == "incidence":
            raise InputError('weighted=True and format="incidence" need lists or tuples as rows.')
        return Edges(as_members(rows))
    if rows and reading.format != "incidence":
        if all(len(row) > 2 and isinstance(row[-1], dict) for row in rows):  # as networkx lists
            weights = [row[-1].get("weight", 1) for row in rows]
            return Edges(as_members(row[:-1] for row in rows), weights)
        if reading.guesses_weights and edge_columns.ends_in_decimal_weights(rows):
            return Edges(as_members(row[:-1] for row in rows), [row[-1] for row in rows])
    array = _as_array(rows)
    return _from_columns(as_members(rows) if array is None else array, reading)


def _as_array(rows: list[Sequence[Hashable]]) -> Array | None:
    """Rows of whole numbers that have one length, which are far quicker to read as an array."""
    if len(set(map(len, rows))) > 1:
        return None
    items = list(itertools.chain.from_iterable(rows))
    if set(map(type, items)) != {int}:
        return None
    array = np.array(items).reshape(len(rows), -1)
    return array if array.dtype.kind == "i" else None


def _from_columns(rows: Members, reading: Reading) -> Edges:
    """Rows whose order of items may matter: the last may be a weight, or one may name an edge."""
    if not len(rows):
        return Edges(rows)
    weights = None
    if reading.weighted or (
        reading.guesses_weights and edge_columns.ends_in_whole_weights(rows, reading.is_text)
    ):
        rows, weights = _split_weights(rows)
    if reading.format == "incidence":
        if not edge_columns.has_two_columns(rows):
            raise InputError(
                'Each row must hold a node and an edge. Name these columns "node" and "edge", or '
                "pass weighted=True (--weighted) if a third holds the weight of the edge."
            )
        step = 1 if edge_columns.edge_column(rows) == 0 else -1
        pairs = _as_list(rows)
        return from_incidences([pair[::step] for pair in pairs], weights)
    if reading.format is None and weights is None:
        edge_columns.notice_possible_incidences(rows)
    return Edges(rows, weights)


def _split_weights(rows: Members) -> tuple[Members, Sequence[object]]:
    if isinstance(rows, np.ndarray):
        return rows[:, :-1], rows[:, -1].tolist()
    for row in rows:
        if not row or not isinstance(row[-1], Real):
            raise InputError(
                f"The row {list(row)} does not end in a weight, as the edges should. If they have "
                "none, pass weighted=False (--no-weighted)."
            )
    return [row[:-1] for row in rows], [row[-1] for row in rows]


def from_table(
    headings: Sequence[object], rows: Iterable[Sequence[Any]], reading: Reading
) -> Edges:
    """A row is a node in an edge, if two columns are named so. Else a row is an edge."""
    roles = list(map(role, headings))
    if reading.format == "incidence" and len(roles) == 2:
        if not {"node", "edge"} & set(roles):
            return from_rows(rows, reading)
        is_edge_first = roles[0] == "edge" or roles[1] == "node"
        roles = ["edge", "node"] if is_edge_first else ["node", "edge"]
    is_incidence = roles.count("node") == 1 and "edge" in roles
    if is_incidence:
        used = [roles.index("edge"), roles.index("node")]
    else:
        wanted = ("end",) if roles.count("end") == 2 else (None, "node", "end")
        used = [column for column, name in enumerate(roles) if name in wanted]
    weight = _weight_column(roles, used, reading.weighted)
    if is_incidence and not reading.weighted:  # the weight of an incidence is not that of its edge
        weight = None
    _notice_unused_columns(headings, roles, used, weight)
    table = rows if isinstance(rows, np.ndarray) else list(rows)
    cells: Array | list[list[Any]]
    if isinstance(table, np.ndarray):
        cells = table[:, used]
    else:
        cells = [[row[column] for column in used] for row in table]
    weights = None if weight is None else [_as_weight(row[weight]) for row in table]
    if is_incidence:
        return from_incidences(_as_list(cells), weights)
    if reading.format == "incidence":
        raise InputError(
            f'The columns {list(headings)} do not tell the node from the edge. Name them "node" '
            'and "edge".'
        )
    is_unnamed = not any(roles[column] for column in used)
    has_one_node_column = [roles[column] for column in used].count("node") == 1
    if len(used) == 2 and (is_unnamed or has_one_node_column) and reading.format is None:
        notice(f"Each row is read as an edge between two nodes. {edge_columns.IF_INCIDENCE}")
    if len(used) == 1 and roles[used[0]] == "node":  # each cell lists the nodes of an edge
        return Edges(as_members(row[0] for row in cells), weights)
    if weights is None and used and not roles[used[-1]]:
        may_have_weights = reading.may_end_in_weight and not is_series(
            [headings[column] for column in used]
        )
        return from_rows(
            cells, replace(reading, format="edges", may_end_in_weight=may_have_weights)
        )
    return Edges(as_members(cells), weights)


def _notice_unused_columns(
    headings: Sequence[object], roles: list[str | None], used: list[int], weight: int | None
) -> None:
    unused = [name for column, name in enumerate(headings) if column not in (*used, weight)]
    if not unused:
        return
    spare = _weight_column(roles, used, weighted=True)
    remedy = "weights= gives each edge a weight."
    if weight is None and spare is not None:
        remedy = (
            f"If {headings[spare]!r} holds the edges' weights, pass weighted=True (--weighted)."
        )
    notice(f"The columns {unused} are left out. {remedy}")


def _as_weight(cell: object) -> object:
    """A table with names in other columns may hold its numbers as text."""
    try:
        return float(cell) if isinstance(cell, str) else cell
    except ValueError:
        raise InputError(f"The weight {cell!r} is not a number such as 1200.5.") from None


def _weight_column(roles: list[str | None], used: list[int], weighted: bool | None) -> int | None:
    """The column of that name, or under weighted=True the only one that has no other use."""
    if "weight" in roles:
        return roles.index("weight")
    spare = [column for column, name in enumerate(roles) if name is None and column not in used]
    return spare[0] if weighted and len(spare) == 1 else None


def from_incidences(
    pairs: Sequence[Sequence[Hashable]], weights: Sequence[object] | None = None
) -> Edges:
    """From pairs of an edge and a node, and for each pair the weight of its edge."""
    edges: dict[Hashable, dict[Hashable, None]] = {}  # ordered sets: a pair counts once
    for edge, node in pairs:
        if _is_empty(edge) or _is_empty(node):
            raise InputError(f"The row with edge {edge!r} and node {node!r} has an empty cell.")
        nodes = node if isinstance(node, list | set) else [node]
        edges.setdefault(edge, {}).update(dict.fromkeys(nodes))
    if weights is None:
        return Edges(as_members(edges.values()), names=list(edges))
    by_edge: dict[Hashable, object] = {}
    for (edge, _), weight in zip(pairs, weights, strict=True):
        if by_edge.setdefault(edge, weight) != weight:
            raise InputError(
                f"The rows of edge {edge!r} have different weights, but an edge has only one. "
                "Make them equal, or leave out weighted=True (--weighted)."
            )
    return Edges(as_members(edges.values()), list(by_edge.values()), names=list(edges))
