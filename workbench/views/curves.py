"""Figures from the table of a sweep, or from single results."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, PercentFormatter

from workbench.errors import InputError, one_of
from workbench.experiments.tables import cell_text, settings_columns, success_table
from workbench.tensors.arrays import Array
from workbench.views import style

_LAST_PLACE = 1e-16  # relative: a distance of 0 is drawn here, since the axis is logarithmic
_CLOCK_TICK = 1e-9  # seconds: no cost is 0, so that ratios exist
_LONG_RUN = 150  # iterations, beyond which a linear axis hides the quick methods
_LINEAR_PART = 10  # iterations that stay linear on such an axis


def _labels(table: pd.DataFrame, columns: list[str]) -> pd.Series:
    """The method, and whichever of `columns` vary in the table."""
    labels = table["method"].astype(str)
    for column in (c for c in columns if table[c].nunique() > 1):
        name = "" if column == "tensor" else f"{column}="
        texts = [f", {name}{text}" if text else "" for text in map(cell_text, table[column])]
        labels = labels + texts
    return labels


def _runs(source: object) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        labels = _labels(source, ["tensor", "n", *settings_columns(source)])
        return source.assign(label=labels)[source.value.notna()]
    if not isinstance(source, Mapping):
        results = source if isinstance(source, list | tuple) else [source]
        pairs = [(getattr(result, "method", ""), result) for result in results]
    else:
        pairs = list(source.items())
    rows = [
        (str(label), result.history, len(result.history), result.value)
        for label, result in pairs
        if hasattr(result, "history") and hasattr(result, "value")
    ]
    if not rows or len(rows) < len(pairs):
        raise InputError("Expected a sweep's table, a result, or a list or dict of results.")
    return pd.DataFrame(rows, columns=["label", "history", "iterations", "reference"])


def convergence(source: object, ax: Axes | None = None, *, y: str = "gap", runs: int = 5) -> Axes:
    """Each method's run of median length, over a few more of its `runs`.

    `source` is a sweep's table, a result, or a list or dict of results. `y` is "gap", the distance
    from the reference value (for a result, from its own), or "value".
    """
    one_of(y, "y", ("gap", "value"))
    table, ax = _runs(source), style.axes(ax)
    for label, look in style.line_styles(table.label.unique()).items():
        group = table[table.label == label]
        if "success" in group and group.success.any():
            typical = group[group.success].sort_values("iterations", kind="stable")
        else:
            typical = group.sort_values("iterations", kind="stable")
        for _, run in group.head(runs - 1 if len(group) > 1 else 0).iterrows():
            ax.plot(_curve(run, y), color=look["color"], alpha=0.25, linewidth=0.8)
        curve = _curve(typical.iloc[len(typical) // 2], y)
        ax.plot(curve, markevery=np.unique(np.geomspace(1, len(curve), 12).astype(int)) - 1, **look)
    _iteration_axis(ax, max((np.size(line.get_xdata()) for line in ax.lines), default=0))
    ax.set_ylabel("value" if y == "value" else "distance from the best value")
    ax.set_yscale("log" if y == "gap" else "linear")
    ax.set_xlim(left=-0.3)
    ax.grid(alpha=0.25)
    style.legend_below(ax, 3)
    return ax


def _iteration_axis(ax: Axes, longest: int) -> None:
    if longest <= _LONG_RUN:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_xlabel("iteration")
        return
    ax.set_xscale("symlog", linthresh=_LINEAR_PART)
    ax.xaxis.set_major_locator(FixedLocator([0, 5, 10, 30, 100, 300, 1000, 3000, 10_000]))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.axvspan(-0.3, _LINEAR_PART, color="0.94", zorder=0)
    ax.set_xlabel(f"iteration (linear up to {_LINEAR_PART}, shaded; then logarithmic)")


def _curve(run: pd.Series, y: str) -> Array:
    if y == "value":
        return run.history
    least = _LAST_PLACE * (np.abs(run.history).max() or 1)
    return np.maximum(np.abs(run.history - run.reference), least)


def performance_profile(
    table: pd.DataFrame, ax: Axes | None = None, *, cost: str = "contractions"
) -> Axes:
    """Dolan and More: the share of starts that a method solves within a factor of the cheapest
    method that solves that start. `cost` is "contractions", "iterations" or "seconds"."""
    one_of(cost, "cost", ("contractions", "iterations", "seconds"))
    labels, ax = _labels(table, settings_columns(table)), style.axes(ax)
    costs = table[cost].clip(lower=_CLOCK_TICK if cost == "seconds" else 1).where(table.success)
    ratios = costs / costs.groupby(
        [table[k] for k in ("tensor", "n", "instance", "trial")]
    ).transform("min")
    widest = 1.5 * np.nanmax([2, ratios.max()])
    for label, look in style.line_styles(labels.unique()).items():
        own = np.sort(ratios[labels == label].fillna(np.inf))
        steps = np.r_[1, own[np.isfinite(own)], widest]
        shares = np.searchsorted(own, steps, side="right") / len(own)
        ax.step(steps, shares, where="post", markevery=[-1], **look)
    ax.set(xscale="log", ylim=(-0.02, 1.02), ylabel="starts solved")
    ax.set_xlabel(f"{cost}, as a multiple of the cheapest success")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(alpha=0.25)
    style.legend_below(ax, 3)
    return ax


def success_rates(table: pd.DataFrame, ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Success rates with their 95% intervals, against a setting if one varies, or else the size."""
    keys = [*settings_columns(table), "n", "tensor"]
    x = x or next((key for key in keys if table[key].nunique() > 1), "method")
    summary, ax = success_table(table, list(dict.fromkeys([x, "method", *keys]))), style.axes(ax)
    labels = _labels(summary, [key for key in keys if key != x])
    ticks = summary[x].dropna().unique().tolist()
    styles = style.line_styles(labels.unique())
    for place, (label, look) in enumerate(styles.items()):
        rows = summary[labels == label]
        if rows[x].isna().all():  # a method without this setting is the same at each value
            rows = pd.concat([rows.assign(**{x: tick}) for tick in ticks])
        spread = 0 if x == "method" else 0.3 * ((place + 0.5) / len(styles) - 0.5)
        errors = np.abs([rows.rate - rows.low, rows.high - rows.rate])
        ax.errorbar(
            np.add([ticks.index(t) for t in rows[x]], spread), rows.rate, errors, capsize=2, **look
        )
    ax.set_xticks(range(len(ticks)), [style.plain(cell_text(tick)) for tick in ticks])
    ax.set(xlabel=style.plain(x), ylabel="success rate", ylim=(-0.03, 1.03))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(alpha=0.25)
    style.legend_below(ax, 3)
    return ax
