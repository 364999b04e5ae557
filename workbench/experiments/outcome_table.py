"""The field's usual table: where each method ends, how often, and at what cost."""

from typing import overload

import numpy as np
import pandas as pd

from workbench.errors import real_number
from workbench.experiments.columns import group_columns, problem_columns
from workbench.experiments.fairness import COST_NAMES, COSTS, comparable
from workbench.experiments.summaries import Text, formatted

_SETTLED_RESIDUAL = 1e-3  # of the values' scale: its square is about the error of the value


@overload
def outcomes(table: pd.DataFrame, *, tolerance: float = 1e-5, format: Text) -> str: ...
@overload
def outcomes(table: pd.DataFrame, *, tolerance: float = 1e-5) -> pd.DataFrame: ...
def outcomes(table: pd.DataFrame, *, tolerance: float = 1e-5, format: str = "table") -> object:
    """Count the trials of a sweep by the eigenvalue at which they end.

    Parameters
    ----------
    table : pandas.DataFrame
        The table that `sweep` returns.
    tolerance : float
        Two values count as one if they differ by at most this share of the tensor's largest.
    format : {"table", "csv", "latex", "booktabs"}
        Whether to return a DataFrame or its text, as for `success_table`.

    Returns
    -------
    pandas.DataFrame or str
        A row for each tensor, method, setting and distinct `value`, the best first, with the
        `count` of trials and their median costs. The value is NaN for the trials that raised an
        error, or that stopped far from any eigenvector.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", "ftr", trials=50)
    >>> wb.outcomes(table).value.round(4).tolist()
    [0.8893, 0.8169, 0.3633]
    """
    tolerance = real_number(tolerance, "tolerance", 0)
    table = comparable(table)
    problem = problem_columns(table)
    table["ending"] = np.nan
    for _, trials in table.groupby(problem, dropna=False):
        scale = trials[["value", "reference"]].abs().max(axis=None)
        is_settled = trials.converged | (trials.residual <= _SETTLED_RESIDUAL * scale)
        settled = trials[is_settled].sort_values("value")
        clusters = (settled.value.diff() > tolerance * scale).cumsum()
        # Each cluster is named by its most accurate member, for all the methods alike.
        values = settled.sort_values("residual").value.groupby(clusters).transform("first")
        table.loc[values.index, "ending"] = values
    keys = list(dict.fromkeys([*problem, *group_columns(table)]))
    table["group"] = table.groupby(keys, sort=False, dropna=False).ngroup()
    table["gap"] = (table.ending - table.reference).abs()
    table["value"] = table.ending
    groups = table.sort_values(["group", "gap"]).groupby([*keys, "value"], sort=False, dropna=False)
    costs = {cost: (cost, "median") for cost in COSTS if cost in table}
    summary = groups.agg(count=("trial", "size"), **costs).reset_index()
    if format in ("latex", "booktabs"):
        summary["value"] = [float(f"{value:.6g}") for value in summary.value]
    headings = {cost: f"Median {COST_NAMES[cost]}" for cost in costs} | {"count": "Trials"}
    return formatted(summary, format, [*keys, "value"], headings)
