"""Curves on a single Axes, from the table of a sweep or from single results."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, PercentFormatter

from workbench.errors import InputError, one_of
from workbench.experiments.fairness import PREPARATION, comparable, unmeasured, unproved
from workbench.experiments.intervals import success_rate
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
_WIDE_RATIO = 30  # of the costs of two runs, beyond which a linear axis hides the cheaper
_MARKERS_PER_CURVE = 12


def convergence(
    source: object,
    ax: Axes | None = None,
    *,
    x: str = "iterations",
    y: str = "gap",
    runs: int = 5,
    xscale: str = "auto",
) -> Axes:
    """Plot the progress of each method against its iterations, or against their cost.

    For a sweep, each method, setting and tensor gets the curve of its successful run of median
    length, or of its median run if none succeeded. A few more runs are drawn faintly behind it.

    Parameters
    ----------
    source : pandas.DataFrame, result, or a list or dict of results
        The table that `sweep` returns, or results of single calls. A dict's keys are the labels.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    x : {"iterations", "contractions", "seconds"}
        A run's cost is spread evenly over its steps, after any first phase that only chooses the
        start. A method whose cost is unknown is left out. Only a sweep has the seconds.
    y : {"gap", "value", "residual"}
        The distance from the reference value (for a result, from its own value), the value, or the
        residual. A sweep records the residuals only under `stop=`.
    runs : int
        The number of runs to draw for each curve, including the median one.
    xscale : {"auto", "linear", "log"}
        Only on a linear axis is linear convergence a straight line. "auto" turns logarithmic if
        long runs would hide the short ones.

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
    one_of(x, "x", ("iterations", "contractions", "seconds"))
    one_of(y, "y", _Y_LABELS)
    one_of(xscale, "xscale", ("auto", "linear", "log"))
    if y == "residual" and not pd.Series(getattr(source, "residual_history", ())).count():
        raise InputError("Residuals are recorded only by a sweep with stop=, such as stop=1e-8.")
    if isinstance(source, pd.DataFrame):
        table = comparable(source)
    elif x == "seconds":
        raise InputError('A result holds no seconds. Plot a sweep, or use x="contractions".')
    else:
        table = _result_table(source)
    left_out = [] if x == "iterations" else unmeasured(table, x)
    is_shown = ~table.method.isin(left_out).to_numpy()
    if isinstance(source, pd.DataFrame):
        factors = Factors(table)
        factors.rows = np.flatnonzero(is_shown)
        lines, legend = lines_and_legend(factors, factors.settings, [factors.tensor, factors.size])
    else:
        lines = [line for line in _result_lines(table) if is_shown[line[1]].all()]
        legend = [line_style for line_style, _ in lines]

    axes = style.axes(ax, FIGURE_SIZE)
    handles = earlier_handles(axes) + legend_handles(legend)
    medians = []
    for line_style, rows in lines:
        group = table.iloc[rows].dropna(subset="value")
        if group.empty:
            continue
        for _, run in group.head(runs - 1 if len(group) > 1 else 0).iterrows():
            axes.plot(
                *_curve(run, x, y), color=line_style.colour, alpha=0.2, linewidth=0.7, zorder=1
            )
        medians += axes.plot(*_curve(_median_run(group, x), x, y), **look(line_style))
    if x == "iterations":
        _iteration_axis(axes, xscale)
    else:
        _cost_axis(axes, x, xscale)
    spacing = np.linspace if axes.get_xscale() == "linear" else np.geomspace
    for line in medians:
        marked = spacing(1, np.size(line.get_xdata()), _MARKERS_PER_CURVE)
        line.set_markevery(np.unique(marked.astype(int) - 1).tolist())
        line.recache_always()  # or matplotlib cuts a long line to the view, and loses its markers
    axes.set_ylabel(_Y_LABELS[y])
    axes.set_yscale("linear" if y == "value" else "log")
    remarks = [f"Left out, with unknown {x}: {', '.join(left_out)}."] if left_out else []
    return finish(axes, handles, ax is None, remarks)


def _result_table(source: object) -> pd.DataFrame:
    """Single results as the rows of a table."""
    if isinstance(source, Mapping):
        labelled = list(source.items())
    else:
        results = source if isinstance(source, list | tuple) else [source]
        labelled = [(getattr(result, "method", ""), result) for result in results]
    records = [
        {
            "method": str(label),
            "history": result.history,
            "iterations": len(result.history),
            "value": result.value,
            "reference": result.value,
            "contractions": getattr(result, "contractions", np.nan),
            PREPARATION: getattr(result, "details", {}).get(PREPARATION, 0),
        }
        for label, result in labelled
        if hasattr(result, "history") and hasattr(result, "value")
    ]
    if not records or len(records) < len(labelled):
        raise InputError("Expected a sweep's table, a result, or a list or dict of results.")
    return pd.DataFrame(records)


def _result_lines(table: pd.DataFrame) -> Lines:
    lines = []
    for index, (label, colour) in enumerate(style.distinct_colours(table.method).items()):
        line_style = LineStyle(label, colour, *style.dash_and_marker(index))
        lines.append((line_style, np.flatnonzero(table.method == label)))
    return lines


def _median_run(group: pd.DataFrame, cost: str) -> pd.Series:
    """The run of median cost, among the successes if there are any."""
    if "success" in group and group.success.any():
        group = group[group.success]
    return group.sort_values(cost, kind="stable").iloc[len(group) // 2]


def _curve(run: pd.Series, x: str, y: str) -> tuple[Array, Array]:
    heights = run.history
    if y != "value":
        smallest_gap = _SMALLEST_GAP * (np.abs(run.history).max() or 1)
        gaps = run.residual_history if y == "residual" else np.abs(run.history - run.reference)
        heights = np.maximum(gaps, smallest_gap)
    steps = np.arange(len(heights))
    if x == "iterations":
        return steps, heights
    # The value at the start has a cost too, like that after each step.
    prepared = np.nan_to_num(run.get(PREPARATION, 0) / (run.contractions or 1))
    return run[x] * (prepared + (1 - prepared) * (steps + 1) / len(steps)), heights


def _iteration_axis(ax: Axes, scale: str) -> None:
    longest_run = max((np.size(line.get_xdata()) for line in ax.lines), default=0)
    if scale == "linear" or (scale == "auto" and longest_run <= _LONG_RUN):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_xlabel("iteration")
    else:
        ax.set_xscale("symlog", linthresh=_LINEAR_PART)
        ax.xaxis.set_major_locator(FixedLocator([0, 5, 10, 100, 1000, 10_000]))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.axvspan(-0.3, _LINEAR_PART, color="0.94", zorder=0)
        ax.set_xlabel(f"iteration (logarithmic beyond {_LINEAR_PART})")
    ax.set_xlim(left=-0.3)


def _cost_axis(ax: Axes, cost: str, scale: str) -> None:
    totals = [np.max(line.get_xdata()) for line in ax.lines] or [1]
    if scale == "auto":
        scale = "log" if max(totals) > _WIDE_RATIO * min(totals) else "linear"
    ax.set(xscale=scale, xlabel=cost)


def success_rates(table: pd.DataFrame, ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Plot success rates with their 95% intervals, all on one Axes.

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
        rates, low, high = np.transpose(
            [success_rate(table.iloc[each]) for each in by_tick.values()]
        )
        # The lines are shifted a little, so that their intervals do not hide each other.
        offset = 0.3 * ((index + 0.5) / len(lines) - 0.5)
        is_alone = x == "method" and len(lines) == len(ticks)
        positions = np.add(list(by_tick), 0 if is_alone else offset)
        errors = np.abs([rates - low, high - rates])
        axes.errorbar(positions, rates, errors, capsize=2, elinewidth=0.8, **look(line_style))
    axes.set_xticks(ticks, [style.plain(text) for text in x_factor.texts])
    axes.set(xlabel=style.plain(x), ylabel="success rate", ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(axes, handles, ax is None, unproved(table))
