"""A table of numbers in text: its first row, its header and its labels."""

import itertools
import re
import statistics
from dataclasses import dataclass, field

import numpy as np

from workbench.errors import InputError, notice
from workbench.io import preamble
from workbench.io.cells import (
    FRACTION,
    NUMBER,
    detect_decimal_mark,
    detect_delimiter,
    plain_numbers,
    split_row,
    to_number,
    with_decimal_point,
)
from workbench.io.text import filled_lines, without_comment
from workbench.tensors.arrays import Array, could_be_indices
from workbench.tensors.readers.headings import (
    INDEX_NAME,
    VALUE_NAME,
    aligned_columns,
    entry_columns,
    find_value_column,
)

_ROW_NAMES = re.compile(r"unnamed: 0|id|index|row ?(id|number)|n[or]\.?")
_LONGEST_PREAMBLE = 1000  # lines above the numbers
_SHAPE_LINES = 10  # the shape of a single column stands in the first of these
_SAMPLE_LENGTH = 2000  # characters that are enough to tell what a line holds


@dataclass
class Table:
    """The numbers of a table, with its header and the lines that they were read from."""

    numbers: Array
    lines: list[str]
    first: int  # the index in `lines` of the first row
    names: list[str] = field(default_factory=list)  # one for each column, or none
    is_delimited: bool = False  # by commas or semicolons, as a spreadsheet's export is
    labels: list[str] = field(default_factory=list)  # of a square matrix, as they are spelt

    @property
    def width(self) -> int:
        return self.numbers.shape[1]

    @property
    def value_column(self) -> int | None:
        """The column that a header calls the value."""
        return find_value_column(self.names)

    @property
    def entry_columns(self) -> list[int]:
        """The index columns and then the value column, as far as a header tells them apart."""
        if not self.names:
            return list(range(self.width))
        value_column = self.value_column
        if (
            value_column is None
        ):  # then it is the one column that cannot hold indices, or else the last
            non_index_columns = np.flatnonzero(~could_be_indices(self.numbers).all(axis=0))
            value_column = (
                int(non_index_columns[0]) if len(non_index_columns) == 1 else len(self.names) - 1
            )
        return entry_columns(self.names, value_column)

    def line(self, row: int) -> int:
        """The line number of a row, counted from 1."""
        number, _ = next(itertools.islice(filled_lines(self.lines, self.first), row, None))
        return number


def first_row(lines: list[str], has_shape: bool = False) -> int | None:
    """The index of the first row of numbers. A faulty row counts, lest it pass for a title.

    A row has two numbers or more, unless a shape says how to fold a single column.
    """
    least = 1 if has_shape or preamble.stated_shape(lines[:_SHAPE_LINES]) else 2
    earlier_layouts: list[tuple[int, object]] = []
    for index, line in enumerate(lines[:_LONGEST_PREAMBLE]):
        content = without_comment(line)[:_SAMPLE_LENGTH]
        cells = re.findall(r"[^\s,;|\"']+", content)
        numeric = [bool(NUMBER.fullmatch(cell) or FRACTION.fullmatch(cell)) for cell in cells]
        marks = [content.count(mark) for mark in ",;|"]
        # An earlier line that starts with a number and has the same layout is a faulty row.
        layout = marks if any(marks) else len(cells)
        if (sum(numeric) >= 2 and (all(numeric[:2]) or all(numeric[1:]))) or numeric == [
            True
        ] * least:
            return next(
                (above for above, earlier_layout in earlier_layouts if earlier_layout == layout),
                index,
            )
        if any(numeric[:1]) and not preamble.common_factor([content]):
            earlier_layouts.append((index, layout))
    return None


def read_table(lines: list[str], first: int, decimal: str | None, has_notes: bool = True) -> Table:
    """Read the table that begins at `lines[first]`.

    Row labels are left out. With `has_notes`, so are the columns that follow the value.
    """
    delimiter = detect_delimiter(without_comment(lines[first]), decimal)
    above = lines[:first]
    first = _below_numbered_header(lines, first, delimiter)
    cells = split_row(without_comment(lines[first]), delimiter)
    header = _find_header(lines[:first], delimiter, len(cells))
    column_labels = header[1:]
    has_labels = header[:1] == [""] and bool(cells[0]) and not NUMBER.match(cells[0])
    note_count = _count_note_columns(header) if has_notes and not has_labels else 0
    is_plain = not note_count and decimal != "," and delimiter != ";"
    numbers = plain_numbers(lines[first:], delimiter) if is_plain else None
    if numbers is None:
        rows = {number: split_row(text, delimiter) for number, text in filled_lines(lines, first)}
        if has_labels:
            rows = {number: row[1:] for number, row in rows.items()}
            header = header[1:]
        if note_count:
            notice(f"The columns after {header[-note_count - 1]!r} are left out.")
            kept_count = len(header) - note_count
            for number, row in rows.items():
                if len(row) <= len(header):  # a longer row is left whole, and refused below
                    rows[number] = row[:kept_count]
            header = header[:kept_count]
        numbers = _parse_cells(rows, delimiter, decimal)
    if factor := preamble.common_factor(above):
        numbers = numbers * factor
    preamble.report_numbers(above, header if len(header) >= numbers.shape[1] else [])
    table = Table(numbers, lines, first, is_delimited=delimiter in (",", ";"))
    if header:
        _name_columns(table, header)
        table.labels = header if table.numbers.shape == (len(header),) * 2 else []
    if table.numbers.shape == (len(column_labels), len(cells) - 1):
        _align_columns(table, column_labels, delimiter)
    return table


def _align_columns(table: Table, column_labels: list[str], delimiter: str | None) -> None:
    """Order the columns of a labelled matrix as its rows are ordered."""
    row_labels = [
        split_row(text, delimiter)[0] for _, text in filled_lines(table.lines, table.first)
    ]
    if (order := aligned_columns(row_labels, column_labels)) is not None:
        table.numbers = table.numbers[:, order]
        table.labels = row_labels
        table.names = [table.names[column] for column in order] if table.names else []


def _below_numbered_header(lines: list[str], first: int, delimiter: str | None) -> int:
    """The first row, below a header such as ",0,1,2": an empty corner and the column numbers."""
    second = next((number - 1 for number, _ in filled_lines(lines, first + 1)), first)
    corner, *cells = split_row(lines[first], delimiter) or [""]
    numberings = [[str(start + index) for index in range(len(cells))] for start in (0, 1)]
    is_header = not corner and cells in numberings and any(split_row(lines[second], delimiter)[:1])
    return second if is_header else first


def _find_header(above: list[str], delimiter: str | None, width: int) -> list[str]:
    """The last line of text, or a comment that names each column as numpy.savetxt writes it."""
    filled = [line for line in above if without_comment(line)]
    if filled:
        return split_row(filled[-1], delimiter)
    if not above:
        return []
    names = split_row(above[-1].lstrip("#%/ "), delimiter)
    others = [name for name in names if not INDEX_NAME.fullmatch(name)]
    is_header = len(names) == width and len(others) <= 1 and find_value_column(names) is not None
    return names if is_header else []


def _count_note_columns(header: list[str]) -> int:
    """How many columns follow the one headed as the value, unless one is named as an index."""
    for index, name in enumerate(header[2:], 2):
        if VALUE_NAME.fullmatch(name) and " " not in header[0]:
            later = header[index + 1 :]
            return 0 if any(map(INDEX_NAME.fullmatch, later)) else len(later)
    return 0


def _parse_cells(rows: dict[int, list[str]], delimiter: str | None, decimal: str | None) -> Array:
    """Convert the cells of each line, keyed by line number, to an array."""
    width = statistics.mode(map(len, rows.values()))
    for number, cells in rows.items():
        if len(cells) != width:
            raise InputError(
                f"Line {number} has {len(cells)} columns, but others have {width}. Is a cell "
                "empty, or the file cut short?"
            )
    remedy = 'decimal="," or "." (--decimal) settles it.'
    decimal = decimal or detect_decimal_mark(rows, delimiter, remedy)
    empty_columns = 0  # a spreadsheet's table need not begin in column A
    while empty_columns < width and not any(cells[empty_columns] for cells in rows.values()):
        empty_columns += 1
    numbers = []
    for line, cells in rows.items():
        texts = [with_decimal_point(cell, decimal) for cell in cells[empty_columns:]]
        numbers.append([to_number(text, line) for text in texts])
    return np.array(numbers)


def _name_columns(table: Table, header: list[str]) -> None:
    """Leave out a column of row numbers, and keep the header if it is more than a title."""
    first_column = table.numbers[:, 0]
    width = table.width
    names = [name.lower() for name in header if name]
    # R's write.table leaves out the heading of its row numbers, and quotes them.
    is_quoted = table.lines[table.first].startswith('"1" ')
    min_names = 2 if find_value_column(names) is None else 3
    is_unnamed = len(names) == width - 1 >= min_names and (is_quoted or not header[0])
    is_numbered = is_unnamed or (len(names) == width and _ROW_NAMES.fullmatch(names[0]))
    if is_numbered and are_distinct(first_column):
        notice("The first column numbers the rows, and is left out.")
        names = names if is_unnamed else names[1:]
        table.numbers = table.numbers[:, 1:]
    if header[:2] == ["", ""] and len(header) == width > len(names):
        notice(
            "The columns without a heading are read as data. If they label the rows by two modes "
            "of a tensor, remove them and pass shape= (--shape)."
        )
    if len(names) == table.width:
        table.names = names
    elif len(names) > 2 and VALUE_NAME.fullmatch(names[-1]) and len(names[0]) <= 2:
        raise InputError(
            f"The header names {len(names)} columns, but line {table.line(0)} has {width}. "
            "Fill in empty cells; with decimal commas, separate the columns by semicolons."
        )


def are_distinct(rows: Array) -> bool:
    return len(np.unique(rows, axis=0)) == len(rows)
