"""Bookkeeping for the notebook on hao2015, and two small baselines that only it uses."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd
import scipy.stats
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.stats import ortho_group

import workbench as wb
from workbench import SymmetricTensor, gallery, plots, published
from workbench.notebook import Comparison

_TABLE_IV_TRIALS = 100
_SECTION_5_4_TRIALS = 50
_UNKNOWN_ROTATION = "one unpublished rotation"
_SAME_VALUE = 1e-5  # two runs whose values are closer found the same eigenvalue
_EIGENVECTOR_RESIDUAL = 1e-6


def table_iii() -> pd.DataFrame:
    """The published times, with a row for each size and solver of the plane."""
    table = published.table("hao2015 Table III").rename(columns={"GloptiPoly": "SDP"})
    return table.melt("n", var_name="method", value_name="seconds")


def table_iv() -> pd.DataFrame:
    """The published success rates, with a row for each size and method.

    The rate of SSPMr is judged, because the paper claims that it finds the maximum from almost any
    start. Those of PM and SSPM depend on the rotation.
    """
    rows = [
        {"n": record.n, "method": method, "success": percent}
        for record in published.values("hao2015", "Table IV").itertuples()
        for method, percent in record.success.items()
    ]
    table = pd.DataFrame(rows).assign(trials=_TABLE_IV_TRIALS)
    table["unchecked"] = np.where(table.method == "SSPMr", "", _UNKNOWN_ROTATION)
    return table


def range_over_rotations(runs: pd.DataFrame) -> pd.DataFrame:
    """The lowest and the highest success rate on a single rotation, by size and method."""
    percents = 100 * runs.groupby(["n", "method", "instance"]).success.mean()
    extremes = percents.groupby(["n", "method"]).agg(["min", "max"])
    return extremes.set_axis(["worst %", "best %"], axis="columns")


def compare_with_pm(compare: Comparison, runs: pd.DataFrame) -> pd.DataFrame:
    """Record and tabulate how often each method ends equal to PM, worse or better, in percent."""
    percents = published.table("hao2015 Table IV").set_index("n").to_dict("index")
    values = runs.pivot(index=["n", "instance", "trial"], columns="method", values="value")
    rows = []
    for n, method in runs[runs.method != "PM"].groupby(["n", "method"], sort=False).groups:
        gains = values[method][n] - values["PM"][n]
        outcomes = {
            "equal": gains.abs() < _SAME_VALUE,
            "worse": gains <= -_SAME_VALUE,
            "better": gains >= _SAME_VALUE,
        }
        row = {"n": n, "method": method}
        for outcome, occurred in outcomes.items():
            percent = percents.get(n, {}).get(f"{method} {outcome}")
            row[outcome] = round(100 * occurred.mean())
            row[f"published {outcome}"] = percent
            if percent is not None:
                key = ("Table IV, against PM", f"n = {n}, {outcome}", method)
                instances = occurred.index.get_level_values("instance")
                compare.rate(
                    *key,
                    occurred,
                    percent,
                    _TABLE_IV_TRIALS,
                    _UNKNOWN_ROTATION,
                    instances=instances,
                )
        rows.append(row)
    return pd.DataFrame(rows)


def compare_steps(compare: Comparison, diagonal: pd.Series, rotated: pd.Series) -> pd.DataFrame:
    """Record and tabulate the percentage of runs that take each number of steps (section 5.4)."""
    percents = published.table("hao2015 section 5.4").set_index("iterations").percent
    for steps, percent in percents.items():
        occurred = diagonal == steps
        compare.rate(
            "Section 5.4", f"{steps} steps", "SSPM", occurred, percent, _SECTION_5_4_TRIALS
        )
    columns = {
        "diagonal": 100 * diagonal.value_counts(normalize=True),
        "rotated": 100 * rotated.value_counts(normalize=True),
        "published": percents,
    }
    return pd.DataFrame(columns).sort_index()


def draw_iterations(runs: pd.DataFrame, ax: Axes) -> None:
    """Draw the median and range of our iteration counts over the published ones of Table II."""
    for method, look in plots.line_styles(runs.method.unique()).items():
        steps = runs[runs.method == method].groupby("n").iterations
        median = steps.median()
        look["linestyle"] = ""
        ax.errorbar(median.index, median, [median - steps.min(), steps.max() - median], **look)

    records = published.values("hao2015", "Table II")
    records = records[records.n.isin(runs.n)]
    if not records.empty:
        counts = pd.DataFrame(list(records.iterations), index=records.n).stack().droplevel(1)
        ax.scatter(counts.index, counts, 250, "0.7", marker="_", linewidths=3, label="published")
    ax.set(yscale="log", xlabel="n", ylabel="iterations")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    plots.legend_below(ax)


def draw_rates(runs: pd.DataFrame, ax: Axes) -> None:
    """Draw our success rates at every size, over the published ones of Table IV where they exist.

    The methods are labelled as in the table. A marker is hollow if its label ends in ", Gaussian".
    """
    rates = wb.success_table(runs, ["n", "method"])
    rates["name"] = rates.method.str.removesuffix(", Gaussian")
    rates["line"] = rates.groupby(["n", "name"], sort=False).ngroup()
    lines = rates.drop_duplicates("line")

    bands = lines.merge(table_iv(), left_on=["n", "name"], right_on=["n", "method"])
    if not bands.empty:
        counts = (bands.success * _TABLE_IV_TRIALS / 100).round().astype(int)
        tests = [scipy.stats.binomtest(count, _TABLE_IV_TRIALS) for count in counts]
        low, high = np.transpose([test.proportion_ci(method="wilson") for test in tests])
        ax.barh(bands.line, 100 * (high - low), left=100 * low, color="0.8", label="published")
        ax.vlines(bands.success, bands.line - 0.4, bands.line + 0.4, "0.25")

    looks = plots.line_styles(rates.name.unique())
    for (method, name), rows in rates.groupby(["method", "name"], sort=False):
        look = looks[name] | {"linestyle": "", "markersize": 5, "label": method}
        is_gaussian = method != name
        fill = "white" if is_gaussian else look["color"]
        heights = rows.line + (0.2 if is_gaussian else -0.2)
        errors = 100 * np.abs([rows.rate - rows.low, rows.high - rows.rate])
        ax.errorbar(100 * rows.rate, heights, xerr=errors, markerfacecolor=fill, **look)

    labels = "n = " + lines.n.astype(str) + ", " + lines.name
    ax.set_yticks(lines.line, labels)
    ax.set(xlim=(-3, 103), ylim=(len(lines) - 0.4, -0.6), xlabel="success rate (%)")
    ax.grid(axis="x", alpha=0.25)
    plots.legend_below(ax, 3)


def rotated_nearly_psd(n: int, seed: int) -> SymmetricTensor:
    """The tensor of section 5.4, whose size `n` is 10, after a uniformly random rotation."""
    rotation = ortho_group.rvs(n, random_state=seed % 2**32)  # SciPy takes 32 bits
    return cast(SymmetricTensor, gallery.diag_nearly_psd()).packed().transformed(rotation)


def Restarted(method: wb.methods.Method, count: int) -> wb.methods.Restarts:
    """Kept only for released notebooks."""
    return wb.methods.Restarts(method, count)


def unsymmetric_successes(
    problems: Sequence[tuple[np.ndarray, np.ndarray]], sspm: wb.methods.SSPM
) -> dict[str, int]:
    """Kept only for released notebooks: how often each method ends with A x^3 = lambda x."""
    counts = {"arrays": len(problems), "PM": 0, "SSPM": 0}
    for array, start in problems:
        of_form = wb.largest_eigenpair(wb.symmetrize(array), method=sspm, start=start)
        of_array = wb.largest_eigenpair(array, mode=0, method="power", start=start)
        counts["SSPM"] += _is_eigenvector(array, of_form.vector)
        counts["PM"] += _is_eigenvector(array, of_array.vector)
    return counts


def _is_eigenvector(array: np.ndarray, x: np.ndarray) -> bool:
    image = array @ x @ x @ x
    return bool(np.linalg.norm(image - (x @ image) * x) < _EIGENVECTOR_RESIDUAL)
