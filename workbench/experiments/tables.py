"""Summaries of a sweep, and tables as CSV and LaTeX."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Literal, overload

import numpy as np
import pandas as pd

from workbench.errors import InputError, one_of
from workbench.experiments.columns import ARRAY_COLUMNS, group_columns
from workbench.experiments.fairness import comparable

By = Sequence[str] | str | None
Text = Literal["csv", "latex"]

_Z = 1.959963984540054  # the 97.5% point of the normal distribution
_LATEX_ESCAPES = str.maketrans(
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


def wilson(successes: pd.Series, trials: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The lower and upper ends of Wilson's 95% score interval for a rate."""
    centre = successes + _Z**2 / 2
    half_width = _Z * np.sqrt(successes * (trials - successes) / trials + _Z**2 / 4)
    denominator = trials + _Z**2
    low = np.clip((centre - half_width) / denominator, 0, 1)
    high = np.clip((centre + half_width) / denominator, 0, 1)
    return low, high


@overload
def success_table(table: pd.DataFrame, by: By = None, *, format: Text) -> str: ...
@overload
def success_table(table: pd.DataFrame, by: By = None, *, format: str = "table") -> pd.DataFrame: ...
def success_table(table: pd.DataFrame, by: By = None, *, format: str = "table") -> object:
    """Summarise a sweep by the success rate of each group of trials.

    Parameters
    ----------
    table : pandas.DataFrame
        The table that `sweep` returns.
    by : str or sequence of str, optional
        The columns that define a group. The default is `tensor`, `n`, `method` and the settings,
        and any condition such as `sweep_stop` in which joined tables differ.
    format : {"table", "csv", "latex"}
        Whether to return a DataFrame, or its text as CSV or as a LaTeX tabular.

    Returns
    -------
    pandas.DataFrame or str
        One row for each group, with the numbers of `trials` and `successes`, the success `rate`,
        its 95% Wilson interval from `low` to `high`, the number of `errors`, the median of
        `iterations` and the mean of `seconds`.

    Raises
    ------
    InputError
        If the table is not that of a sweep, or lacks a column of `by`.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", "auto", trials=4)
    >>> wb.success_table(table)[["method", "trials", "rate", "low", "high"]].round(2)
      method  trials  rate   low  high
    0   auto       4   1.0  0.51   1.0
    """
    table = comparable(table)
    keys = group_columns(table)
    if isinstance(by, str):
        keys = [by]
    elif by is not None:
        keys = list(by)
    if missing := [key for key in keys if key not in table]:
        raise InputError(f"The table has no column {missing[0]!r}.")

    summary = table.groupby(keys, sort=False, dropna=False).agg(
        trials=("success", "size"),
        successes=("success", "sum"),
        rate=("success", "mean"),
        errors=("error", lambda messages: int(messages.astype(bool).sum())),
        iterations=("iterations", "median"),
        seconds=("seconds", "mean"),
    )
    low, high = wilson(summary.successes.astype(float), summary.trials.astype(float))
    after_rate = summary.columns.get_loc("rate") + 1
    summary.insert(after_rate, "low", low)
    summary.insert(after_rate + 1, "high", high)
    return formatted(summary.reset_index(), format, keys)


def formatted(summary: pd.DataFrame, format: str, keys: Sequence[str]) -> object:
    """The summary itself or as text. The `keys` keep the digits that tell their rows apart."""
    one_of(format, "format", ("table", "csv", "latex"))
    if format == "csv":
        return as_csv(summary)
    return as_latex(summary, keys) if format == "latex" else summary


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
    texts = [text.translate(_LATEX_ESCAPES) for text in map(cell_text, cells, digits)]
    return " & ".join(texts) + r" \\"
