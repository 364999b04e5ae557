"""Curves on a single Axes, from the table of a sweep or from single results."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, PercentFormatter

from workbench.errors import InputError, one_of
from workbench.experiments.fairness import comparable
from workbench.experiments.tables import wilson
from workbench.plots import style
from workbench.plots.factors import Factors, LineStyle, column_factor
from workbench.plots.lines import (
    FIGURE_SIZE,
    Lines,
    earlier_handles,
    finish,
    legend_handles,
    lines_and_legend,
    look,
)
from workbench.tensors.arrays import Array

_SMALLEST_GAP = 1e-16  # relative: a distance of 0 is drawn here, since the axis is logarithmic
_Y_LABELS = {"gap": "distance from the best value", "value": "value", "residual": "residual"}
_LONG_RUN = 150  # iterations, beyond which a linear axis hides the quick methods
_LINEAR_PART = 10  # iterations that stay linear on such an axis
_MARKERS_PER_CURVE = 12


def convergence(source: object, ax: Axes | None = None, *, y: str = "gap", runs: int = 5) -> Axes:
    """Plot the progress of each method against the iteration.

    For a sweep, each method, setting and tensor gets the curve of its successful run of median
    length, or of its median run if none succeeded. A few more runs are drawn faintly behind it.

    Parameters
    ----------
    source : pandas.DataFrame, result, or a list or dict of results
        The table that `sweep` returns, or results of single calls. A dict's keys are the labels.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    y : {"gap", "value", "residual"}
        The distance from the reference value (for a result, from its own value), the value, or the
        residual. A sweep records the residuals only under `stop=`.
    runs : int
        The number of runs to draw for each curve, including the median one.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that hold the plot.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", ["ftr", "sspm"], trials=10)
    >>> wb.plots.convergence(table).get_ylabel()
    'distance from the best value'
    """
    one_of(y, "y", _Y_LABELS)
    if y == "residual" and not pd.Series(getattr(source, "residual_history", ())).count():
        raise InputError("Residuals are recorded only by a sweep with stop=, such as stop=1e-8.")
    if isinstance(source, pd.DataFrame):
        factors = Factors(source)
        table = comparable(source)
        lines, legend = lines_and_legend(factors, factors.settings, [factors.tensor, factors.size])
    else:
        table, lines = _result_lines(source)
        legend = [line_style for line_style, _ in lines]

    axes = style.axes(ax, FIGURE_SIZE)
    handles = earlier_handles(axes) + legend_handles(legend)
    for line_style, rows in lines:
        group = table.iloc[rows].dropna(subset="value")
        if group.empty:
            continue
        for _, run in group.head(runs - 1 if len(group) > 1 else 0).iterrows():
            axes.plot(_curve(run, y), color=line_style.colour, alpha=0.2, linewidth=0.7, zorder=1)
        curve = _curve(_median_run(group), y)
        marked = np.unique(np.geomspace(1, len(curve), _MARKERS_PER_CURVE).astype(int)) - 1
        axes.plot(curve, markevery=marked, **look(line_style))
    _iteration_axis(axes, max((np.size(line.get_xdata()) for line in axes.lines), default=0))
    axes.set_ylabel(_Y_LABELS[y])
    axes.set_yscale("linear" if y == "value" else "log")
    axes.set_xlim(left=-0.3)
    return finish(axes, handles, is_new=ax is None)


def _result_lines(source: object) -> tuple[pd.DataFrame, Lines]:
    """Single results as the rows of a table, and a line for each label."""
    if isinstance(source, Mapping):
        labelled = list(source.items())
    else:
        results = source if isinstance(source, list | tuple) else [source]
        labelled = [(getattr(result, "method", ""), result) for result in results]
    records = [
        (str(label), result.history, len(result.history), result.value, result.value)
        for label, result in labelled
        if hasattr(result, "history") and hasattr(result, "value")
    ]
    if not records or len(records) < len(labelled):
        raise InputError("Expected a sweep's table, a result, or a list or dict of results.")
    table = pd.DataFrame(records, columns=["label", "history", "iterations", "value", "reference"])
    lines = []
    for index, (label, colour) in enumerate(style.distinct_colours(table.label).items()):
        line_style = LineStyle(label, colour, *style.dash_and_marker(index))
        lines.append((line_style, np.flatnonzero(table.label == label)))
    return table, lines


def _median_run(group: pd.DataFrame) -> pd.Series:
    """The run of median length, among the successes if there are any."""
    if "success" in group and group.success.any():
        group = group[group.success]
    return group.sort_values("iterations", kind="stable").iloc[len(group) // 2]


def _curve(run: pd.Series, y: str) -> Array:
    if y == "value":
        return run.history
    smallest_gap = _SMALLEST_GAP * (np.abs(run.history).max() or 1)
    gaps = run.residual_history if y == "residual" else np.abs(run.history - run.reference)
    return np.maximum(gaps, smallest_gap)


def _iteration_axis(ax: Axes, longest_run: int) -> None:
    if longest_run <= _LONG_RUN:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_xlabel("iteration")
        return
    ax.set_xscale("symlog", linthresh=_LINEAR_PART)
    ax.xaxis.set_major_locator(FixedLocator([0, 5, 10, 100, 1000, 10_000]))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.axvspan(-0.3, _LINEAR_PART, color="0.94", zorder=0)
    ax.set_xlabel(f"iteration (logarithmic beyond {_LINEAR_PART})")


def success_rates(table: pd.DataFrame, ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Plot success rates with their 95% Wilson intervals, all on one Axes.

    Parameters
    ----------
    table : pandas.DataFrame
        The table that `sweep` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    x : str, optional
        The column on the x axis. The default is the first that varies among the settings, "n" and
        "tensor", or else "method".

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that hold the plot.

    See Also
    --------
    sweep : A panel for each size and tensor, which suits a larger sweep.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", "ftr", settings={"radius": [0.5, 2]}, trials=10)
    >>> wb.plots.success_rates(table).get_xlabel()
    'radius'
    """
    table = comparable(table)
    factors = Factors(table)
    candidates = [*factors.settings, factors.size, factors.tensor]
    x = x or next((factor.name for factor in candidates if factor.varies), "method")
    if x not in table:
        raise InputError(f"The table has no column {x!r}.")
    x_factor = column_factor(table, x)
    settings = [factor for factor in factors.settings if factor.name != x]
    cases = [factor for factor in (factors.tensor, factors.size) if factor.name != x]
    lines, legend = lines_and_legend(factors, settings, cases)
    ticks = range(len(x_factor.texts))

    axes = style.axes(ax, FIGURE_SIZE)
    handles = earlier_handles(axes) + legend_handles(legend)
    for index, (line_style, rows) in enumerate(lines):
        # A method without this setting is the same at each value.
        by_tick = x_factor.split(rows) if x_factor.applies_to(rows) else dict.fromkeys(ticks, rows)
        successes = pd.Series([table.success.iloc[group].sum() for group in by_tick.values()])
        trials = pd.Series([len(group) for group in by_tick.values()])
        rates = successes / trials
        low, high = wilson(successes, trials)
        # The lines are shifted a little, so that their intervals do not hide each other.
        offset = 0.3 * ((index + 0.5) / len(lines) - 0.5)
        is_alone = x == "method" and len(lines) == len(ticks)
        positions = np.add(list(by_tick), 0 if is_alone else offset)
        errors = np.abs([rates - low, high - rates])
        axes.errorbar(positions, rates, errors, capsize=2, elinewidth=0.8, **look(line_style))
    axes.set_xticks(ticks, [style.plain(text) for text in x_factor.texts])
    axes.set(xlabel=style.plain(x), ylabel="success rate", ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(axes, handles, is_new=ax is None)
