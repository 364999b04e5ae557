"""Tables as CSV and as plain LaTeX."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from workbench.errors import InputError
from workbench.experiments.columns import ARRAY_COLUMNS
from workbench.experiments.intervals import wilson as wilson  # released notebooks import it here
from workbench.tolerances import CONVERGED

LATEX_ESCAPES = str.maketrans(
    {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        **{character: f"\\{character}" for character in "&%$#_{}"},
    }
)
# Text that starts like a spreadsheet formula and is not simply a signed number.
_FORMULA = re.compile(r"\s*[=+@\t\r-](?![0-9.]+(e[-+]?[0-9]+)?$)")
_NUMBER = re.compile(r"-?(inf|(0|[1-9][0-9]{0,30})(\.[0-9]+)?([eE][-+]?[0-9]+)?)")
_LABEL_COLUMNS = ("tensor", "method", "error")
_LARGEST_WITHOUT_EXPONENT = 1e7
KEY_DIGITS = 10  # of a number that identifies its row


def as_csv(table: pd.DataFrame) -> str:
    """The table as CSV, without the arrays of its trials."""
    is_sweep = "history" in table
    table = table.drop(columns=ARRAY_COLUMNS if is_sweep else [], errors="ignore")
    table = table.map(_escape_formula).rename(columns=_escape_formula)
    return str(table.to_csv(index=False, lineterminator="\n"))


def from_csv(text: str) -> pd.DataFrame:
    """The table that `as_csv` wrote. Labels such as NA, None or 007 stay text."""
    header, *rows = [row for row in csv.reader(io.StringIO(text)) if row] or [[]]
    if any(len(row) != len(header) for row in rows):
        raise InputError("The rows of the CSV file differ in length. Is it cut short?")
    columns = {}
    for index, name in enumerate(header):
        texts = [row[index] for row in rows]
        cells = list(map(read_cell, texts))
        if name in _LABEL_COLUMNS or any(isinstance(cell, str) for cell in cells):
            cells = [_unescaped(text) if text else math.nan for text in texts]
        columns[_unescaped(name)] = cells
    return pd.DataFrame(columns)


def read_cell(text: str) -> object:
    """The number or the truth value that the text spells in the usual way, or else the text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if not _NUMBER.fullmatch(text):
        return text or math.nan
    return int(text) if text.lstrip("-").isdigit() else float(text)


def _unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def cell_text(cell: object, digits: int = 4) -> str:
    """A cell on one line, with a float to that many significant digits. A missing one is empty."""
    if cell is None or (isinstance(cell, float) and np.isnan(cell)):
        return ""
    if not isinstance(cell, float):
        return " ".join(str(cell).split())
    if 10**digits <= abs(cell) < _LARGEST_WITHOUT_EXPONENT:
        return f"{cell:.0f}"
    return f"{cell + 0.0:.{digits}g}"  # adding 0.0 turns -0.0 into 0.0


def rate_text(rate: float, low: float, high: float) -> str:
    """The rounding neither narrows the interval nor turns a few failures into none."""
    decimals = 1 if 0 < min(rate, 1 - rate) < 0.01 else 0
    low_percent = math.floor(100 * low + CONVERGED)
    high_percent = math.ceil(100 * high - CONVERGED)
    return f"{rate:.{decimals}%} ({low_percent}–{high_percent})"


def as_latex(table: pd.DataFrame, keys: Sequence[str] = ()) -> str:
    """The table as a LaTeX tabular, with the numbers aligned on the right."""
    alignments = "".join("r" if dtype.kind in "iuf" else "l" for dtype in table.dtypes)
    lines = [rf"\begin{{tabular}}{{{alignments}}}", r"\hline"]
    digits = [KEY_DIGITS if column in keys else 3 for column in table]
    lines += [_latex_row(table.columns, digits), r"\hline"]
    lines += [_latex_row(row, digits) for row in table.itertuples(index=False)]
    lines += [r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _latex_row(cells: Iterable[object], digits: list[int]) -> str:
    texts = [text.translate(LATEX_ESCAPES) for text in map(cell_text, cells, digits)]
    return " & ".join(texts) + r" \\"
