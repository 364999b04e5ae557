"""Summaries of a sweep, and tables as CSV and LaTeX."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal, overload

import numpy as np
import pandas as pd

from workbench.errors import InputError, one_of

By = Sequence[str] | str | None
Text = Literal["csv", "latex"]
_Z = 1.959963984540054  # the 97.5% point of the normal distribution
_LATEX = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
_LATEX |= {sign: f"\\{sign}" for sign in "&%$#_{}"}
_FORMULA = re.compile(r"\s*[=+@\t\r-](?![0-9.]+(e[-+]?[0-9]+)?$)")


def wilson(successes: pd.Series, trials: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The 95% score interval of a rate."""
    centre, total = successes + _Z**2 / 2, trials + _Z**2
    reach = _Z * np.sqrt(successes * (trials - successes) / trials + _Z**2 / 4)
    return np.clip((centre - reach) / total, 0, 1), np.clip((centre + reach) / total, 0, 1)


def settings_columns(table: object) -> list[str]:
    """Those of a sweep's table, where they stand between "method" and "trial"."""
    if not isinstance(table, pd.DataFrame) or not {"method", "trial", "success"} <= set(table):
        raise InputError("Expected the table that sweep returns.")
    columns = list(table.columns)
    return columns[columns.index("method") + 1 : columns.index("trial")]


@overload
def success_table(table: pd.DataFrame, by: By = None, *, format: Text) -> str: ...
@overload
def success_table(table: pd.DataFrame, by: By = None, *, format: str = "table") -> pd.DataFrame: ...
def success_table(table: pd.DataFrame, by: By = None, *, format: str = "table") -> object:
    """The success `rate` of each group of trials, with its 95% Wilson interval `low` to `high`.

    `by` defaults to tensor, n, method and the settings. `iterations` is a median and `seconds` a
    mean. `format` is "table" for a DataFrame, or "csv" or "latex" for text.
    """
    one_of(format, "format", ("table", "csv", "latex"))
    keys = ["tensor", "n", "method", *settings_columns(table)]
    keys = keys if by is None else [by] if isinstance(by, str) else list(by)
    if missing := [key for key in keys if key not in table]:
        raise InputError(f"The table has no column {missing[0]!r}.")
    summary = table.groupby(keys, sort=False, dropna=False).agg(
        trials=("success", "size"),
        successes=("success", "sum"),
        rate=("success", "mean"),
        errors=("error", lambda messages: int(messages.fillna("").astype(bool).sum())),
        iterations=("iterations", "median"),
        seconds=("seconds", "mean"),
    )
    low, high = wilson(summary.successes.astype(float), summary.trials.astype(float))
    summary.insert(3, "low", low)
    summary.insert(4, "high", high)
    summary = summary.reset_index()
    return summary if format == "table" else (as_csv if format == "csv" else as_latex)(summary)


def as_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""

    def guarded(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    table = table.drop(columns="history", errors="ignore")
    return str(table.map(guarded).rename(columns=guarded).to_csv(index=False, lineterminator="\n"))


def cell_text(cell: object, digits: int = 4) -> str:
    if cell is None or (isinstance(cell, float) and np.isnan(cell)):
        return ""
    if isinstance(cell, float):
        return f"{cell:.0f}" if 10**digits <= abs(cell) < 1e7 else f"{cell + 0.0:.{digits}g}"
    return " ".join(str(cell).split())


def as_latex(table: pd.DataFrame) -> str:
    def line(cells: Iterable[object]) -> str:
        texts = (cell_text(cell, 3).translate(str.maketrans(_LATEX)) for cell in cells)
        return " & ".join(texts) + r" \\"

    sides = "".join("r" if kind.kind in "iuf" else "l" for kind in table.dtypes)
    rows = [line(row) for row in table.itertuples(index=False)]
    parts = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", line(table.columns), r"\hline", *rows]
    return "\n".join([*parts, r"\hline", r"\end{tabular}", ""])
