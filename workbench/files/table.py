"""Rows of numbers in text: finds the delimiter, the header and the decimal mark."""

import contextlib
import csv
import itertools
import re
import statistics
import string
import warnings
from dataclasses import dataclass

import numpy as np

from workbench.errors import InputError, notice
from workbench.files.text import without_comment
from workbench.tensors.arrays import Array

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
_VALUE_NAMES = re.compile(r"(?i)val(ue)?s?|entry|weight|coef+(icient)?|data|wert|valeur|valor")
_INDEX_NAMES = re.compile(r"(?i)[a-z]|[a-z_ ]*[0-9]+")
_ROW_NAMES = re.compile(r"unnamed: 0|id|index|row ?(id|number)|n[or]\.?")
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(MARK[0-9]{3})+"
_LONGEST_PREAMBLE = 1000


@dataclass
class Table:
    numbers: Array
    lines: list[str]
    first: int  # the place in `lines` of the first row
    names_value: bool = False  # whether a header tells which column is the value

    def line(self, row: int) -> int:
        """The line number of a row, counted from 1."""
        filled = (
            n for n, line in enumerate(self.lines, 1) if n > self.first and without_comment(line)
        )
        return next(itertools.islice(filled, row, None))


def to_number(cell: str, line: int) -> float:
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"Line {line}: {cell[:30]!r} is not a finite number.")
    value = float(cell.lower().replace("d", "e"))
    if not np.isfinite(value):
        raise InputError(f"Line {line}: {cell[:30]} is beyond double precision.")
    return value


def first_row(lines: list[str]) -> int | None:
    """Where the numbers begin. A faulty first row counts: it must not pass for a title."""
    earlier: list[tuple[int, object]] = []
    for place, line in enumerate(lines[:_LONGEST_PREAMBLE]):
        content = without_comment(line)[:2000]
        cells = re.findall(r"[^\s,;|\"']+", content)
        numeric = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
        marks = [content.count(mark) for mark in ",;|"]
        layout = marks if any(marks) else len(cells)
        if sum(numeric) >= 2 and (all(numeric[:2]) or all(numeric[1:])):
            return next((above for above, alike in earlier if alike == layout), place)
        if any(numeric[:1]):
            earlier.append((place, layout))
    return None


def read_table(lines: list[str], first: int, decimal: str | None) -> Table:
    row = without_comment(lines[first])
    delimiter = _delimiter(row)
    header = _header(lines[:first], delimiter, len(split_row(row, delimiter)))
    notes = _note_columns(header)
    is_plain = not notes and decimal != "," and delimiter != ";"
    numbers = plain_numbers(lines[first:], delimiter) if is_plain else None
    if numbers is None:
        rows = {
            number: split_row(content, delimiter)
            for number, line in enumerate(lines[first:], first + 1)
            if (content := without_comment(line))
        }
        if notes:
            notice(f"The columns after {header[-notes - 1]!r} are left out.")
            kept = len(header) - notes
            rows = {n: row[:kept] if len(row) <= len(header) else row for n, row in rows.items()}
            header = header[:kept]
        numbers = _untidy_numbers(rows, delimiter, decimal)
    table = Table(numbers, lines, first, _named_value(header) is not None)
    if header:
        table.numbers = numbers[:, _columns(header, table)]
    elif delimiter in (",", ";") and np.array_equal(numbers[0], range(numbers.shape[1])):
        notice(f"Line {first + 1} is read as an entry. If it numbers the columns, put # before it.")
    return table


def _delimiter(row: str) -> str | None:
    """None stands for any white space."""
    for mark in ";|":
        if mark in row:
            return mark
    if re.match(r"\s*[^\s,]*\s*,", row):
        return ","
    return "\t" if re.match(r"(\S+\t){2}", row) and "\t\t" not in row.strip() else None


def _header(above: list[str], delimiter: str | None, width: int) -> list[str]:
    """The last line of text; or a comment that names each column, as numpy.savetxt writes."""
    filled = [line for line in above if without_comment(line)]
    if filled or not above:
        return split_row(filled[-1], delimiter) if filled else []
    names = split_row(above[-1].lstrip("#%/ "), delimiter)
    others = [name for name in names if not _INDEX_NAMES.fullmatch(name)]
    is_header = len(names) == width and len(others) <= 1 and _named_value(names) is not None
    return names if is_header else []


def _note_columns(header: list[str]) -> int:
    """How many columns that are no indices follow the one that a header calls the value."""
    for place, name in enumerate(header[2:], 2):
        if _VALUE_NAMES.fullmatch(name) and " " not in header[0]:
            later = header[place + 1 :]
            return 0 if any(map(_INDEX_NAMES.fullmatch, later)) else len(later)
    return 0


def split_row(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = line.split()
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip(" \t\"'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def plain_numbers(lines: list[str], delimiter: str | None, kind: type = float) -> Array | None:
    """The quick way, for large tidy files."""
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        numbers: Array = np.loadtxt(lines, kind, delimiter=delimiter, ndmin=2)
        return numbers if np.isfinite(numbers).all() else None
    return None


def _untidy_numbers(
    rows: dict[int, list[str]], delimiter: str | None, decimal: str | None
) -> Array:
    """From the cells of each line."""
    width = statistics.mode(map(len, rows.values()))
    for number, cells in rows.items():
        if len(cells) != width:
            raise InputError(
                f"Line {number} has {len(cells)} columns, but others have {width}. Each row needs "
                "the indices and one value. Is a cell empty, or the file cut short?"
            )
    decimal = decimal or _decimal_mark(rows, delimiter)
    blank = 0  # a spreadsheet's table need not begin in column A
    while blank < width and not any(cells[blank] for cells in rows.values()):
        blank += 1
    pointed = ((line, [_pointed(c, decimal) for c in row[blank:]]) for line, row in rows.items())
    return np.array([[to_number(cell, line) for cell in row] for line, row in pointed])


def _is_grouped(cell: str, mark: str) -> bool:
    return bool(re.fullmatch(_GROUPED.replace("MARK", re.escape(mark)), cell))


def _decimal_mark(rows: dict[int, list[str]], delimiter: str | None) -> str:
    """The mark that some number shows to be decimal: in 1,234 or 1.234 it could group digits."""
    sure: dict[str, int] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    for line, cells in rows.items():
        for cell in cells:
            if "," in cell or "." in cell:
                mark = "," if cell.rfind(",") > cell.rfind(".") else "."
                if _is_grouped(cell, mark):
                    doubtful.setdefault(mark, (line, cell))
                else:
                    sure.setdefault(mark, line)
    cure = 'decimal="," or "." (--decimal) settles it.'
    if len(sure) == 2:
        raise InputError(f"Line {sure[',']} has a decimal comma but line {sure['.']} a point.")
    mark = next(iter(sure), "," if delimiter == ";" and "," in doubtful else ".")
    for other, (line, cell) in doubtful.items():
        if other != mark:
            raise InputError(f"Line {line}: {cell!r} may hold a decimal mark or thousands. {cure}")
        if not sure and delimiter == ";":
            notice(f"Line {line}: the {mark!r} in {cell!r} is read as a decimal mark. {cure}")
    return mark


def _pointed(cell: str, decimal: str) -> str:
    """With a decimal point, and without marks between thousands."""
    if cell.isdigit():
        return cell
    whole, mark, rest = cell.partition(decimal)
    for group in (".", ",", " ", "'", "\u2019"):
        if group in whole:
            whole = whole.replace(group, "" if _is_grouped(whole, group) else group * 2)
    return f"{whole}.{rest}" if mark else whole


def _columns(header: list[str], table: Table) -> list[int]:
    """The index columns and then the value column, as far as a header tells them apart."""
    first, width = table.numbers[:, 0], table.numbers.shape[1]
    names, columns = [name.lower() for name in header if name], list(range(width))
    # R's write.table leaves out the heading of its row numbers, and quotes them.
    quoted = table.lines[table.first].startswith('"1" ')
    unnamed = len(names) == width - 1 >= 3 and (quoted or not header[0])
    numbered = unnamed or (len(names) == width and _ROW_NAMES.fullmatch(names[0]))
    if numbered and len(np.unique(first)) == len(first):
        notice("The first column numbers the rows, and is left out.")
        names, columns = names[1 - unnamed :], columns[1:]
    place = _named_value(names)
    if len(names) != len(columns):
        if len(names) > 2 and _VALUE_NAMES.fullmatch(names[-1]) and len(names[0]) <= 2:
            raise InputError(
                f"The header names {len(names)} columns, but line {table.line(0)} has {width}. "
                "Fill in empty cells; with decimal commas, separate the columns by semicolons."
            )
        return columns
    if place is None:  # then it is the one column that cannot hold indices, or else the last
        numbers = table.numbers[:, columns]
        odd = np.flatnonzero(((numbers % 1 != 0) | (numbers < 0)).any(axis=0))
        place = int(odd[0]) if len(odd) == 1 else len(names) - 1
        notice(f"The column {names[place]!r} is read as the value. A heading 'value' settles it.")
    value, _ = columns.pop(place), names.pop(place)
    if set(names) <= set("ijklmn") or len({re.sub("[0-9]$", "", name) for name in names}) == 1:
        columns = [column for _, column in sorted(zip(names, columns, strict=True))]
    return [*columns, value]


def _named_value(names: list[str]) -> int | None:
    """The column that is called the value, or that stands out from a series, as in v, i, j, k."""
    places = [place for place, name in enumerate(names) if _VALUE_NAMES.fullmatch(name)]
    if not places and not _is_series(names):
        places = [p for p in range(len(names)) if _is_series(names[:p] + names[p + 1 :])]
    return places[0] if len(places) == 1 else None


def _is_series(names: list[str]) -> bool:
    """Whether these are names such as i, j, k or mode1, mode2 or row, column, in any order."""
    ordered = " ".join(sorted(name.lower() for name in names))
    return len(names) > 1 and bool(
        f" {ordered} " in f" {' '.join(string.ascii_lowercase)} "
        or re.fullmatch(r"([a-z_ ]+)[0-9]+( \1[0-9]+)+|col(umn)? row", ordered)
    )
