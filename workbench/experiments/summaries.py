"""The success rates of a sweep, and the formats in which every summary can be had."""

from collections.abc import Mapping, Sequence
from typing import Literal, overload

import pandas as pd

from workbench.errors import InputError, one_of
from workbench.experiments.booktabs import as_booktabs
from workbench.experiments.columns import group_columns, rows_by_group
from workbench.experiments.fairness import comparable, is_proved
from workbench.experiments.intervals import Design, rate_estimate
from workbench.experiments.tables import as_csv, as_latex
from workbench.tensors.arrays import Array

By = Sequence[str] | str | None
Text = Literal["csv", "latex", "booktabs"]

FORMATS = ("table", "csv", "latex", "booktabs")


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
    format : {"table", "csv", "latex", "booktabs"}
        Whether to return a DataFrame, or its text as CSV or as a plain LaTeX tabular. "booktabs" is
        a tabular for a paper, which needs the LaTeX package of that name.

    Returns
    -------
    pandas.DataFrame or str
        One row for each group, with the numbers of `trials` and `successes`, the success `rate`,
        its 95% interval from `low` to `high`, the number of `errors`, the median of `iterations`
        and the mean of `seconds`. The interval is Wilson's, widened by the spread between random
        instances. If some reference value is not proved, the column `certified` says where.

    Raises
    ------
    InputError
        If the table is not that of a sweep, or lacks a column of `by`.

    See Also
    --------
    compare : Which method wins, by the cost of one success.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", "auto", trials=4)
    >>> wb.success_table(table)[["method", "trials", "rate", "low", "high"]].round(2)
      method  trials  rate   low  high
    0   auto       4   1.0  0.51   1.0
    """
    table = comparable(table)
    keys = group_columns(table) if by is None else checked_keys(table, by)
    groups = rows_by_group(table, keys)
    design = Design.of(table)
    outcomes = table.success.to_numpy(bool)
    is_error = table.error.to_numpy(bool)
    numbers = [
        (
            len(rows),
            outcomes[rows].sum(),
            *rate_estimate(outcomes[rows], design.rows(rows)),
            is_error[rows].sum(),
            table.iterations.iloc[rows].dropna().median(),
            table.seconds.iloc[rows].mean(),
        )
        for rows in groups
    ]
    names = ["trials", "successes", "rate", "low", "high", "errors", "iterations", "seconds"]
    summary = with_keys(table, keys, groups, pd.DataFrame(numbers, columns=names))
    if format == "latex":
        summary = summary.drop(columns=list({"certified"} - set(keys)), errors="ignore")
    elif format == "booktabs":
        summary = summary.drop(columns="successes")
    headings = {"iterations": "Median iterations", "seconds": "Mean seconds"}
    return formatted(summary, format, keys, headings)


def checked_keys(table: pd.DataFrame, by: Sequence[str] | str) -> list[str]:
    keys = [by] if isinstance(by, str) else list(by)
    if not keys:
        raise InputError('by needs at least one column, such as "method".')
    if missing := [key for key in keys if key not in table]:
        raise InputError(f"The table has no column {missing[0]!r}.")
    return keys


def with_keys(
    table: pd.DataFrame, keys: Sequence[str], groups: Sequence[Array], numbers: pd.DataFrame
) -> pd.DataFrame:
    """A row of numbers for each group of trials, between its keys and whether it was proved."""
    labels = table[list(keys)].iloc[[rows[0] for rows in groups]].reset_index(drop=True)
    labels.columns = [f"{key} setting" if key in numbers else key for key in keys]
    summary = pd.concat([labels, numbers], axis="columns")
    proved = is_proved(table).to_numpy()
    if not proved.all():
        summary["certified"] = [bool(proved[rows].all()) for rows in groups]
    return summary


def formatted(
    summary: pd.DataFrame, format: str, keys: Sequence[str], headings: Mapping[str, str]
) -> object:
    """The summary itself or as text. The `keys` keep the digits that tell their rows apart."""
    one_of(format, "format", FORMATS)
    if format == "csv":
        return as_csv(summary)
    if format == "latex":
        return as_latex(summary, keys)
    return as_booktabs(summary, keys, headings) if format == "booktabs" else summary
