"""hMETIS files: a row of counts, a row for each edge, and perhaps a weight for each node."""

import itertools
from collections.abc import Sequence

from workbench.applications.hypergraphs.edges import Edges
from workbench.errors import InputError, notice

Rows = Sequence[Sequence[int]]

# The last digit of the code says whether edges have weights, and the first whether nodes do.
_FORMAT_CODES = (0, 1, 10, 11)
_MAX_ISOLATED_NODES = 10_000_000
_MANY_EDGES = 10  # with this many edges, a first row does not count them by chance


def read(rows: Rows) -> Edges:
    """Read a file that is known to be in the hMETIS format."""
    if not _has_header(rows):
        raise InputError(
            "An hMETIS file begins with the numbers of edges and of nodes and perhaps the code 1, "
            "10 or 11, and has as many rows as these say. Is it cut short? If it is a plain list "
            'of edges, give it another suffix than .hgr and pass format="edges" (--edges).'
        )
    if (edges := _edges(rows)) is None:
        raise InputError(f"Its nodes do not match its header, which counts from 1 to {rows[0][1]}.")
    return _without_node_weights(edges, rows)


def guess(rows: Rows) -> Edges | None:
    """Read a file without the suffix .hgr if its first row is likely a header, else return None."""
    if len(rows) < 3:
        return None
    first = [int(number) for number in rows[0]]
    edges = _edges(rows) if _has_header(rows) else None
    if edges and first[1] <= sum(map(len, rows[1:])):
        if first[0] >= _MANY_EDGES or any(len(row) != len(first) for row in rows):
            notice(
                f"The first row, {first}, is read as the header of an hMETIS file. The suffix "
                ".hgr settles it. If the row is an edge, move it further down."
            )
            return _without_node_weights(edges, rows)
        notice(
            f"The first row, {first}, is read as an edge. If it is the header of an hMETIS file, "
            "give the file the suffix .hgr."
        )
    elif len(first) == 2 and len(rows) - 1 in first:
        # One number counts the other rows, so the second could count the nodes.
        node_count = sum(first) - (len(rows) - 1)
        if node_count == len(set(itertools.chain(*rows[1:]))):
            notice(
                f"The first row, {first}, is read as an edge. If it counts the nodes and edges, "
                "put # before it."
            )
    return None


def _format_code(rows: Rows) -> int:
    return rows[0][2] if len(rows[0]) == 3 else 0


def _has_header(rows: Rows) -> bool:
    """Whether the first row is a header whose counts match the number of rows."""
    if not len(rows) or len(rows[0]) not in (2, 3) or _format_code(rows) not in _FORMAT_CODES:
        return False
    edge_count, node_count = rows[0][:2]
    weight_count = node_count if _format_code(rows) >= 10 else 0
    if min(edge_count, node_count) < 1 or len(rows) != 1 + edge_count + weight_count:
        return False
    return all(len(row) == 1 for row in rows[1 + edge_count :])


def _edges(rows: Rows) -> Edges | None:
    """The edges below the header, or None if their nodes do not match it."""
    edge_count, node_count = rows[0][:2]
    members = [tuple(map(int, row)) for row in rows[1 : 1 + edge_count]]
    weights = None
    if _format_code(rows) % 10:
        weights = [row[0] for row in members]
        members = [row[1:] for row in members]
    nodes = set(itertools.chain(*members))
    if not nodes or min(nodes) < 1:
        return None
    if not max(nodes) <= node_count <= len(nodes) + _MAX_ISOLATED_NODES:
        return None
    return Edges(list(members), weights, range(1, node_count + 1))


def _without_node_weights(edges: Edges, rows: Rows) -> Edges:
    """Return the edges, with a notice if the file also gives weights to nodes."""
    if _format_code(rows) >= 10:
        notice("The weights of nodes are left out: only those of edges count.")
    return edges
