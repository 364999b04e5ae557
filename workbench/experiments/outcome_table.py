"""The field's usual table: where each method ends, how often, and at what cost."""

from typing import overload

import numpy as np
import pandas as pd

from workbench.errors import notice, real_number
from workbench.experiments.columns import group_columns, problem_columns, rows_by_group
from workbench.experiments.fairness import COST_NAMES, COSTS, comparable
from workbench.experiments.summaries import Text, formatted
from workbench.experiments.trial_table import CONDITION
from workbench.tensors.arrays import Array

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
        error, or that stopped far from any eigenvector. For the goal "any", each eigenvalue that a
        method has missed has a row too, with the count 0.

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
    spectra: dict[int, Array] = {}
    for rows in rows_by_group(table, problem):
        trials = table.iloc[rows]
        spectrum = _spectrum(trials)
        table.loc[trials.index, "ending"] = _endings(trials, spectrum, tolerance)
        spectra |= dict.fromkeys(rows.tolist(), spectrum)
    keys = list(dict.fromkeys([*problem, *group_columns(table)]))
    table["group"] = table.groupby(keys, sort=False, dropna=False).ngroup()
    table["value"] = table.ending
    table = pd.concat([table, *_missed(table, [*keys, "group"], spectra)], ignore_index=True)
    table["gap"] = (table.value - table.reference).abs()
    if "sweep_goal" in table:
        table["gap"] = table.gap.mask(table.sweep_goal == "any", -table.value)
    groups = table.sort_values(["group", "gap"]).groupby([*keys, "value"], sort=False, dropna=False)
    costs = {cost: (cost, "median") for cost in COSTS if cost in table}
    summary = groups.agg(count=("trial", "count"), **costs).reset_index()
    if format in ("latex", "booktabs"):
        summary["value"] = [float(f"{value:.6g}") for value in summary.value]
    headings = {cost: f"Median {COST_NAMES[cost]}" for cost in costs} | {"count": "Trials"}
    return formatted(summary, format, [*keys, "value"], headings)


def _spectrum(trials: pd.DataFrame) -> Array:
    """The known eigenvalues of one problem, if its goal is "any"."""
    first = trials.iloc[0]
    if first.get("sweep_goal") != "any":
        return np.zeros(0)
    if not first.certified:
        notice(
            f"The spectrum of {first.tensor} is not certified, so an eigenvalue that no method "
            "reached may be left out."
        )
    # From a CSV file, the text may come back as a number.
    values = np.array(str(first.get("spectrum", "")).split(), float)
    return values[np.isfinite(values)]


def _endings(trials: pd.DataFrame, spectrum: Array, tolerance: float) -> pd.Series:
    """The value at which each trial of one problem has settled, alike for all the methods."""
    first = trials.iloc[0]
    scale = np.nanmax([0, *np.abs(spectrum), trials[["value", "reference"]].abs().max(axis=None)])
    is_settled = trials.converged | (trials.residual <= _SETTLED_RESIDUAL * scale)
    is_inexact = pd.notna(first.get("sweep_mode")) or first.get("sweep_goal") == "any"
    settled = trials[trials.converged if is_inexact else is_settled].sort_values("value")
    # The value of an unsymmetric array may be off by several times the residual.
    allowances = tolerance * scale + is_inexact * CONDITION * settled.residual.rolling(2, 1).max()
    clusters = (settled.value.diff() > allowances).cumsum()
    # Each cluster is named by its most accurate member.
    endings = settled.sort_values("residual").value.groupby(clusters).transform("first")
    endings = endings.reindex(settled.index)
    if len(spectrum):
        # A listed eigenvalue keeps its own row, however close the next one is.
        nearest = spectrum[np.abs(settled.value.to_numpy()[:, None] - spectrum).argmin(axis=1)]
        endings = endings.mask((settled.value - nearest).abs() <= allowances, nearest)
    return endings


def _missed(table: pd.DataFrame, keys: list[str], spectra: dict[int, Array]) -> list[pd.DataFrame]:
    """For each method and problem, a row with no trial for each eigenvalue that none reached."""
    frames = []
    for rows in rows_by_group(table, ["group"]):
        values = np.setdiff1d(spectra[rows[0]], table.value.iloc[rows])
        if len(values):
            labels = table[list(dict.fromkeys([*keys, "sweep_goal"]))].iloc[[rows[0]] * len(values)]
            frames.append(labels.assign(value=values))
    return frames
