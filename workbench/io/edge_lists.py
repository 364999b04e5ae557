"""Text with one edge of a hypergraph on each line, or a table of nodes and their edges."""

import contextlib
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Set
from dataclasses import replace
from typing import cast

import numpy as np

from workbench.applications.hypergraphs.edge_rows import from_table, is_series, role
from workbench.applications.hypergraphs.edges import Edges, Reading, read_edges
from workbench.applications.hypergraphs.labels import notice_similar_labels
from workbench.errors import InputError, notice
from workbench.io import hmetis
from workbench.io.cells import (
    NUMBER,
    detect_decimal_mark,
    plain_numbers,
    split_row,
    to_number,
    value_of,
)
from workbench.io.text import filled_lines, without_comment
from workbench.tensors.arrays import Array

AS_EDGES = 'If each line is an edge of a hypergraph, pass format="edges" (--edges).'

_WHOLE = re.compile(r"[-+]?[0-9]{1,100}")
# As networkx writes them, after the file's delimiter: 1 2 {'weight': 3}
_ATTRIBUTES = re.compile(r"""(?<=\S)[\s,;|]+"?\{(\}|['"]+[^'"]*['"]+\s*:).*$""")
_BRACKETS = re.compile(r"^\s*[\[({](.*)[\])}],?\s*$")
_MISSING = {"", "NA", "N/A", "n/a", "NaN", "nan"}  # among numbers; among names they are names
_TITLE_LINES = 2  # a title and a header
_HEADER_LINES = 10  # a header with the names of the columns is among the first of these
_SAMPLE_LINES = 100  # lines that are enough to tell what a file looks like

Label = int | float | str | None  # None is an empty cell


def read(lines: list[str], format: str | None, weighted: bool | None, suffixes: Set[str]) -> Edges:
    """Read the hypergraph in the lines of a file."""
    # Bare rows need format="edges" to get here at all, so that option does not rule out others.
    reading = Reading(format if format == "incidence" else None, weighted, is_text=True)
    rows = _whole_numbers(lines)
    if ".hgr" in suffixes and format != "incidence":
        if rows is None:
            raise InputError("An hMETIS file holds whole numbers alone. Put % before other lines.")
        return read_edges(hmetis.read(rows), reading)
    if rows is None:
        return read_edges(_untidy_edges(_content_lines(lines), lines, reading), reading)
    return _numbered_edges(rows, reading)


def _numbered_edges(rows: hmetis.Rows, reading: Reading) -> Edges:
    """Read rows of whole numbers, which may be an hMETIS file without its suffix."""
    edges = None if reading.format == "incidence" else hmetis.guess(rows)
    return read_edges(edges or rows, reading)


def _content_lines(lines: list[str]) -> dict[int, str]:
    """The lines that hold more than a comment or Excel's hint "sep=", by their numbers."""
    return {
        number: unicodedata.normalize("NFC", text)  # an accent can be written in two ways
        for number, text in filled_lines(lines)
        if not text.startswith(("sep=", '"sep='))
    }


def _whole_numbers(lines: list[str]) -> hmetis.Rows | None:
    """Read rows of any length quickly, or return None unless all cells are whole numbers."""
    for delimiter in (None, ","):
        if (numbers := plain_numbers(lines, delimiter, np.int64)) is not None:
            return cast(hmetis.Rows, numbers)
    texts = filter(None, map(without_comment, lines))
    with contextlib.suppress(ValueError):
        # int() would accept 1_2, which is a name.
        split = (text.replace("_", "?").split("," if "," in text else None) for text in texts)
        return [tuple(map(int, cells)) for cells in split]
    return None


def _untidy_edges(filled: dict[int, str], lines: list[str], reading: Reading) -> Edges:
    """Read rows that may have names, a title, a header, weights or networkx attributes."""
    numbers = list(filled)
    texts = list(filled.values())
    has_attributes = _has_attributes(texts)
    if has_attributes:
        texts = [_ATTRIBUTES.sub("", text).lstrip("[( ") for text in texts]
    _check_thousands_separators(dict(zip(numbers, texts, strict=True)))
    cells = _split_lines(texts)
    preamble_length = _preamble_length(cells)
    header = cells[preamble_length - 1] if preamble_length else []
    rows = _parse_labels(cells[preamble_length:])
    is_table = any(map(role, header)) and not has_attributes
    if preamble_length and (
        not is_table or any(len(row) == len(header) for row in cells[: preamble_length - 1])
    ):
        start = numbers[min(preamble_length, len(numbers) - 1)]
        notice(f"The edges begin on line {start}; what stands above is left out.")
    for number, row in zip(numbers[preamble_length:], rows, strict=True):
        if is_table and len(row) > len(header):
            raise InputError(f"Line {number} has more cells than the header {header} names.")
        if not is_table and None in row:
            raise InputError(f"Line {number} has an empty cell. Fill it in, or close the gap.")
    if preamble_length:  # files that were joined repeat their header
        rows = [
            row for row, text in zip(rows, cells[preamble_length:], strict=True) if text != header
        ]
    if is_table:
        padded_rows = [row + [None] * (len(header) - len(row)) for row in rows]
        return from_table(header, padded_rows, reading)
    if has_attributes:
        # The whole line is searched, since a colour such as '#f00' looks like a comment.
        weights = [
            _attribute_weight(lines[number - 1], number) for number in numbers[preamble_length:]
        ]
        return Edges(read_edges(rows, Reading("edges", weighted=False)).members, weights)
    if not preamble_length and _first_stands_apart(rows):
        notice(
            f"Line {numbers[0]} is read as nodes. If it is a title or a header, put # before it."
        )
    reading = replace(reading, may_end_in_weight=not is_series(header))
    if all(isinstance(label, int) for row in rows for label in row):
        return _numbered_edges(cast(hmetis.Rows, rows), reading)
    return read_edges(rows, reading)


def _check_thousands_separators(texts: dict[int, str]) -> None:
    """Give a notice or an error if, between semicolons, a weight such as 1.200 could be 1200."""
    weights = {
        number: weight
        for number, text in texts.items()
        if (weight := re.findall(r';[ "]*(-?[0-9]+[.,][0-9]+)[ "]*$', text))
    }
    if any(re.search("[.,]...$", weight) for (weight,) in weights.values()):
        detect_decimal_mark(weights, ";", "Write weights without marks between thousands.")


def _first_stands_apart(rows: list[list[Label]]) -> bool:
    """Whether the first row has words that occur nowhere else, while all other rows share some."""
    if len(rows) < 3 or not any(isinstance(label, str) for label in rows[0]):
        return False
    if any(map(set(rows[0]).intersection, rows[1:])):
        return False
    counts = Counter(itertools.chain(*rows))
    return all(any(counts[label] > 1 for label in row) for row in rows[1:_SAMPLE_LINES])


def _split_lines(lines: list[str]) -> list[list[str]]:
    """Split each line at the commonest delimiter that it has, or else at blanks."""
    sample = [line.strip() for line in lines[:_SAMPLE_LINES]]
    delimiters = sorted(";\t,|", key=lambda delimiter: -sum(delimiter in line for line in sample))
    rows = []
    for line in lines:
        line = _BRACKETS.sub(r"\1", line)
        delimiter = next((delimiter for delimiter in delimiters if delimiter in line.strip()), None)
        if delimiter in (";", "\t"):
            # A comma in the last number is a decimal comma.
            line = re.sub(rf"({delimiter}-?[0-9]+),([0-9]+\s*)$", r"\1.\2", line)
        if not re.search(r"[^0-9\s,;]", line):  # a blank within a cell belongs to a name only
            line = re.sub(r"(?<=[0-9]) +(?=[0-9])", delimiter or " ", line)
        rows.append(split_row(line, delimiter))
    while rows and all(row[:1] == [""] for row in rows):  # a table need not begin in column A
        rows = [row[1:] for row in rows]
    return rows


def _has_attributes(texts: list[str]) -> bool:
    return any("{" in text and _ATTRIBUTES.search(text) for text in texts)


def _attribute_weight(line: str, number: int) -> float:
    """The weight among the networkx attributes of a line, which is 1 by default."""
    match = re.search(r"""['"]weight['"]+\s*:\s*(?:np\.\w+\()?([^,})]*)""", line)
    return to_number(match[1].strip(), number) if match else 1.0


def _parse_labels(rows: list[list[str]]) -> list[list[Label]]:
    """Convert cells to numbers where possible, unless nodes have names such as 1.10 or 2e1."""
    cells = dict.fromkeys(itertools.chain(*rows))
    words = [cell for cell in cells if not NUMBER.fullmatch(cell)]
    missing = set(words) if set(words) <= _MISSING else {""}
    # Only the last cell can be a weight, so a fraction in another one is the name of a node.
    node_cells = {cell for row in rows for cell in row[:-1]}
    decimals = [
        cell for cell in node_cells if NUMBER.fullmatch(cell) and not _WHOLE.fullmatch(cell)
    ]
    has_dotted_names = any(cell.isalnum() or value_of(cell) % 1 for cell in decimals)
    if all(map(_WHOLE.fullmatch, node_cells)):
        for word in [word for word in words if re.match(r"[-+]?\.?[0-9]", word)][:1]:
            notice(f"{word!r} is read as the name of a node. Write a weight as a decimal.")
    notice_similar_labels(words)

    def label(cell: str) -> Label:
        if _WHOLE.fullmatch(cell):
            return int(cell)
        if NUMBER.fullmatch(cell) and not has_dotted_names:
            return value_of(cell)
        return None if cell in missing else cell

    labels = {cell: label(cell) for cell in cells}
    edges = [[labels[cell] for cell in row] for row in rows]
    for edge in edges:
        while edge and edge[-1] is None:  # padding
            edge.pop()
    return edges


def _find_header(rows: list[list[str]]) -> int | None:
    """The index of the row that names the columns.

    A title may use the same words, so the row with the largest share of such words is taken.
    """
    shares = {}
    for index, row in enumerate(rows[:_SAMPLE_LINES]):
        roles = [role(cell) for cell in row if cell]
        if "weight" in roles or sum(map(bool, roles)) >= 2:
            shares[index] = sum(map(bool, roles)) / len(roles)
    candidates = [index for index in shares if index < min(shares) + _HEADER_LINES]
    return max(candidates, key=shares.__getitem__, default=None)


def _preamble_length(rows: list[list[str]]) -> int:
    """How many rows are a title or a header: names of columns, or words above numbers."""
    if (header_index := _find_header(rows)) is not None:
        return header_index + 1
    if len(rows) < 2:
        return 0
    if rows[0][:1] == [""] and all(row[:1] == [str(number)] for number, row in enumerate(rows[1:])):
        return 1  # the empty corner above the row numbers of pandas
    words = [
        sum(not NUMBER.fullmatch(cell) and cell not in _MISSING for cell in row) for row in rows
    ]
    preamble_length = words.index(0) if 0 in words else 0
    if (
        0 < preamble_length <= _TITLE_LINES
        and not any(words[preamble_length:])
        and 2 * words[0] >= len(rows[0])
    ):
        return preamble_length
    first, second = ({re.sub(r"[ _]?[0-9]+$", "", cell) for cell in row} for row in rows[:2])
    # A header such as "node1, node2" repeats a word that the next row does not have.
    is_header = not first & second and set(map(role, first - {""})) == {"node"}
    return 1 if is_header else 0


def recognizes(lines: list[str], suffixes: Set[str]) -> bool:
    """Whether the file says that it holds a hypergraph."""
    if suffixes & {".hgr", ".edgelist", ".edges"}:
        return True
    texts = _first_texts(lines)
    if _has_attributes(texts):
        return True
    rows = _split_lines(list(_content_lines(texts).values()))
    header_index = _find_header(rows)
    if header_index is None or not {"node", "edge"} <= set(map(role, rows[header_index])):
        return False
    # A title such as "Counts by node and edge" has words that no column stands under.
    header = rows[header_index]
    is_delimited = len(header) > 1 and " ".join(header) not in "\n".join(lines[: 2 * _SAMPLE_LINES])
    return is_delimited or all(
        len(row) == len(header) for row in rows[header_index + 1 : header_index + 2]
    )


def has_arithmetic(lines: list[str]) -> bool:
    """Whether the lines have the operators of a polynomial, which an edge list would not."""
    return any(re.search(r"[\^*]|\s[-+]\s", text) for text in _first_texts(lines))


def _first_texts(lines: list[str]) -> list[str]:
    """The beginnings of the first lines that hold more than a comment."""
    texts = itertools.islice(filter(None, map(without_comment, lines)), 2 * _HEADER_LINES)
    return [text[:1000] for text in texts]


def looks_like_edges(lines: list[str]) -> bool:
    """Whether the lines hold labels alone: no arithmetic, and no decimal numbers."""
    sample = list(filter(None, map(without_comment, lines[:_SAMPLE_LINES])))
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
