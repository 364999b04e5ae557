"""Text with one edge of a hypergraph on each line, or a table of nodes and their edges."""

import contextlib
import re
import warnings

import numpy as np

from workbench.applications.edges import Edges, from_table, read_edges, role
from workbench.errors import InputError, notice
from workbench.files import table
from workbench.files.text import without_comment
from workbench.tensors.arrays import Array

CURE = 'If each line is an edge of a hypergraph, pass format="edges" (--edges).'

_WHOLE = re.compile(r"[-+]?[0-9]{1,100}")
_DECIMAL = re.compile(r"[-+]?([0-9]*\.[0-9]+([eE][-+]?[0-9]+)?|[0-9]+\.|[0-9]+[eE][-+][0-9]+)")
_ATTRIBUTES = re.compile(r"\s\{('.*)?\}\s*$")  # as networkx writes them: 1 2 {'weight': 3}
_SAMPLE = 100  # lines that are enough to tell what a file looks like

Label = int | float | str | None  # None is an empty cell


def read(lines: list[str]) -> Edges:
    for delimiter in (None, ","):  # the quick way, for large tidy files
        with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
            return Edges(np.loadtxt(lines, np.int64, delimiter=delimiter, ndmin=2))
    filled = {n: text for n, line in enumerate(lines, 1) if (text := without_comment(line))}
    if all(map(_ATTRIBUTES.search, filled.values())):
        weights = [_weight(text, number) for number, text in filled.items()]
        rows = _labels([_cells(_ATTRIBUTES.sub("", text)) for text in filled.values()])
        return Edges(read_edges(rows).members, weights)
    cells = list(map(_cells, filled.values()))
    if not (count := _preamble(cells)):
        return read_edges([[n for n in row if n is not None] for row in _labels(cells)])
    header, rows = cells[count - 1], _labels(cells[count:])
    if not any(map(role, filter(None, header))):
        notice(f"The edges begin on line {list(filled)[count]}; what stands above is left out.")
        if header[0]:  # else the first column numbers the rows, as pandas writes
            return read_edges([[n for n in row if n is not None] for row in rows])
    for number, row in zip(list(filled)[count:], rows, strict=True):
        if len(row) > len(header):
            raise InputError(f"Line {number} has more cells than the header {header} names.")
    return from_table(header, [row + [None] * (len(header) - len(row)) for row in rows])


def _cells(line: str) -> list[str]:
    line = re.sub(r"^\s*[\[({](.*)[\])}],?\s*$", r"\1", line)
    mark = next((mark for mark in ";,\t" if mark in line.strip()), None)
    if re.fullmatch(r"[0-9\s,;]+", line):  # a blank within a cell belongs to a name only
        return re.split(r"\s*[,;]\s*|\s+", line.strip().rstrip(" \t,;"))
    return table.split_row(line, mark)


def _weight(line: str, number: int) -> float:
    found = re.search(r"'weight': (?:np\.\w+\()?([^,})]*)", line)
    return table.to_number(found[1], number) if found else 1.0


def _labels(rows: list[list[str]]) -> list[list[Label]]:
    """Numbers as numbers, except where nodes have names such as 1.1 and 1.10."""
    named = any(_DECIMAL.fullmatch(c) and float(c) % 1 for row in rows for c in row[:-1])

    def label(cell: str) -> Label:
        if _WHOLE.fullmatch(cell):
            return int(cell)
        return float(cell) if not named and _DECIMAL.fullmatch(cell) else cell or None

    return [list(map(label, row)) for row in rows]


def _is_number(cell: str) -> bool:
    return bool(_WHOLE.fullmatch(cell) or _DECIMAL.fullmatch(cell))


def _preamble(rows: list[list[str]]) -> int:
    """How many rows are a title or a header: words above numbers, or names of columns."""
    if len(rows) > 1 and rows[0][:1] == [""] and all(rows[1]):  # the corner above row numbers
        return 1
    for place, row in enumerate(rows[:_SAMPLE]):
        if sum(bool(role(cell)) for cell in row if cell) >= 2 or "weight" in map(role, row):
            return place + 1
    wordy = [not all(map(_is_number, filter(None, row))) for row in rows]
    count = wordy.index(False) if False in wordy else 0
    above = {cell for row in rows[:count] for cell in row}
    is_title = count <= 2 and not any(wordy[count:])
    if count and is_title and not all(_is_number(row[0]) for row in rows[:count]):
        return count
    stems = [{re.sub(r"[ _]?[0-9]+$", "", cell) for cell in row} for row in rows[:2]]
    numbered = len(stems) == 2 and not stems[0] & stems[1] and not above
    return int(numbered and set(map(role, stems[0] - {""})) == {"node"})  # node1, node2, node3


def has_incidence_header(lines: list[str]) -> bool:
    first = next(filter(None, map(without_comment, lines)), "")
    return {"node", "edge"} <= set(map(role, _cells(first[:1000])))


def looks_like_edges(lines: list[str]) -> bool:
    """Whether the lines hold labels alone: no arithmetic, and no decimal numbers."""
    sample = list(filter(None, map(without_comment, lines[:_SAMPLE])))
    label = r"[\"']?[^\W_²³⁴-⁹]+([-_'][^\W_]+)*[\"']?"
    rows = [re.split(r"[\s,;]+", line.strip(" \t,;")) for line in sample]
    return sum(len(row) > 1 for row in rows) > 1 and all(
        re.fullmatch(label, cell) for row in rows for cell in row
    )


def could_be_edges(numbers: Array) -> bool:
    """Whether the values look like one more index, and no row names a node twice."""
    values = numbers[:, -1]
    if (values % 1).any() or not np.isin(values, numbers[:, :-1]).any():
        return False
    return bool(np.diff(np.sort(numbers, axis=1)).all())
