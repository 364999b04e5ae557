"""The cells of a line of text: their delimiter, their decimal mark, and their numbers."""

import contextlib
import csv
import re
import warnings

import numpy as np

from workbench.errors import InputError, notice
from workbench.tensors.arrays import Array

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
FRACTION = re.compile(r"([-+]?[0-9]{1,300})/([1-9][0-9]{0,300})")
# Digits in groups of three, where MARK stands for the thousands separator.
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(MARK[0-9]{3})+"


def value_of(number: str) -> float:
    """The value of a text that matches `NUMBER`."""
    return float(number.lower().replace("d", "e"))


def to_number(cell: str, line: int) -> float:
    """Parse a cell, which may be a fraction, or have a Fortran exponent such as 1.0D-3."""
    if fraction := FRACTION.fullmatch(cell):
        return int(fraction[1]) / int(fraction[2])
    if not NUMBER.fullmatch(cell):
        raise InputError(f"Line {line}: {cell[:30]!r} is not a finite number.")
    value = value_of(cell)
    if not np.isfinite(value):
        raise InputError(f"Line {line}: {cell[:30]} is beyond double precision.")
    return value


def detect_delimiter(row: str, decimal: str | None) -> str | None:
    """The delimiter of a row, where None stands for any white space."""
    for mark in ";|":
        if mark in row:
            return mark
    gap = r"\s" if decimal == "," else r"\t"
    has_decimal_commas = re.match(rf"\s*[-+]?[0-9]+,[0-9eE+-]+{gap}+[-+]?[0-9]", row)
    if re.match(r"\s*[^\s,]*\s*,", row) and not has_decimal_commas:
        return ","
    is_tab_separated = re.match(r"(\S+\t){2}", row) and "\t\t" not in row.strip()
    return "\t" if is_tab_separated else None


def split_row(line: str, delimiter: str | None) -> list[str]:
    """Split a line into cells, without quotes and without empty cells at its end."""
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


def plain_numbers(lines: list[str], delimiter: str | None, dtype: type = float) -> Array | None:
    """Read a tidy table quickly with NumPy, or return None if it needs the careful reader."""
    with (
        contextlib.suppress(ValueError, DeprecationWarning),
        warnings.catch_warnings(action="ignore"),
    ):
        # Asked for integers, NumPy before 2.3 truncates 2.5 to 2 and only warns.
        warnings.simplefilter("error", DeprecationWarning)
        numbers: Array = np.loadtxt(lines, dtype, delimiter=delimiter, ndmin=2)
        return numbers if np.isfinite(numbers).all() else None
    return None


def _is_grouped(cell: str, mark: str) -> bool:
    """Whether `mark` could be a thousands separator in the cell."""
    return bool(re.fullmatch(_GROUPED.replace("MARK", re.escape(mark)), cell))


def detect_decimal_mark(rows: dict[int, list[str]], delimiter: str | None, remedy: str) -> str:
    """The mark that some number shows to be decimal. In 1,234 or 1.234 it could group digits."""
    certain_marks: dict[str, int] = {}
    ambiguous_marks: dict[str, tuple[int, str]] = {}
    for line, cells in rows.items():
        for cell in cells:
            if "," in cell or "." in cell:
                mark = "," if cell.rfind(",") > cell.rfind(".") else "."
                if _is_grouped(cell, mark):
                    ambiguous_marks.setdefault(mark, (line, cell))
                else:
                    certain_marks.setdefault(mark, line)
    if len(certain_marks) == 2:
        raise InputError(
            f"Line {certain_marks[',']} has a decimal comma but line {certain_marks['.']} a point."
        )
    default_mark = "," if delimiter == ";" and "," in ambiguous_marks else "."
    mark = next(iter(certain_marks), default_mark)
    for other, (line, cell) in ambiguous_marks.items():
        if other != mark:
            raise InputError(
                f"Line {line}: {cell!r} may hold a decimal mark or thousands. {remedy}"
            )
        if not certain_marks and delimiter == ";":
            notice(f"Line {line}: the {mark!r} in {cell!r} is read as a decimal mark. {remedy}")
    return mark


def with_decimal_point(cell: str, decimal: str) -> str:
    """Rewrite a number with a decimal point and without thousands separators."""
    if cell.isdigit():
        return cell
    integer_part, mark, fraction = cell.partition(decimal)
    for separator in (".", ",", " ", "'", "\u2019"):
        if separator in integer_part:
            # A misplaced separator is doubled, so that the cell is refused as a number.
            replacement = "" if _is_grouped(integer_part, separator) else separator * 2
            integer_part = integer_part.replace(separator, replacement)
    return f"{integer_part}.{fraction}" if mark else integer_part
