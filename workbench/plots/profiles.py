"""Performance profiles, after Dolan and Moré."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, PercentFormatter

from workbench.errors import one_of
from workbench.experiments.columns import start_columns
from workbench.experiments.fairness import (
    COSTS,
    caveats,
    comparable,
    solved,
    unmeasured,
)
from workbench.plots import style
from workbench.plots.factors import Factors, LineStyle
from workbench.plots.lines import (
    FIGURE_SIZE,
    earlier_handles,
    finish,
    legend_handles,
    lines_and_legend,
    look,
)
from workbench.tensors.arrays import Array

_CLOCK_TICK = 1e-9  # seconds: no cost is 0, so that ratios exist


class Profile(NamedTuple):
    """What matplotlib and plotly both draw. A curve is its style, its ratios and its shares."""

    curves: list[tuple[LineStyle, Array, Array]]
    legend: list[LineStyle]
    label: str
    right_end: float
    remarks: list[str]


def performance_profile(
    table: pd.DataFrame, ax: Axes | None = None, *, cost: str = "contractions"
) -> Axes:
    """Plot the share of starts that each method solves within a factor of the cheapest method.

    The cheapest method is chosen for each start, among those that succeed from it. A curve ends
    at its method's success rate. Under `stop`, a trial counts only if it also passed that test.
    Only the problems that all the methods ran count, and a method
    whose cost is unknown is left out. The figure says so, and warns of an unfair comparison.

    Parameters
    ----------
    table : pandas.DataFrame
        The table that `sweep` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    cost : {"contractions", "iterations", "hessians", "seconds"}
        The measure of cost.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that hold the plot.

    References
    ----------
    E. D. Dolan and J. J. Moré, Benchmarking optimization software with performance profiles,
    Mathematical Programming 91 (2002), 201-213.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", ["ftr", "sspm"], trials=10)
    >>> wb.plots.performance_profile(table, cost="iterations").get_xlabel()
    'iterations, relative to the cheapest'
    """
    return draw_profile(profile_of(table, cost), ax)


def profile_of(table: pd.DataFrame, cost: str) -> Profile:
    one_of(cost, "cost", COSTS)
    table = comparable(table)
    remarks = caveats(table, cost)
    table = table[~table.method.isin(unmeasured(table, cost))]
    start_keys = start_columns(table)
    entrants = table.groupby(start_keys, dropna=False).method.transform("nunique")
    is_common = entrants == table.method.nunique()
    if not is_common.all():
        remarks.append(f"Left out, since not every method ran them: {sum(~is_common):,} trials.")
    table = table[is_common]

    # A failure has no cost, and so an infinite ratio.
    costs = table[cost].clip(lower=_CLOCK_TICK if cost == "seconds" else 1).where(solved(table))
    cheapest = costs.groupby([table[key] for key in start_keys], dropna=False).transform("min")
    ratios = (costs / cheapest).to_numpy(float, na_value=np.inf)
    right_end = 1.5 * ratios[np.isfinite(ratios)].max(initial=2)
    factors = Factors(table)
    lines, legend = lines_and_legend(factors, factors.settings, [])
    curves = []
    for line_style, rows in lines:
        sorted_ratios = np.sort(ratios[rows])
        steps = np.unique(np.r_[1, sorted_ratios[np.isfinite(sorted_ratios)], right_end])
        shares = np.searchsorted(sorted_ratios, steps, side="right") / len(sorted_ratios)
        curves.append((line_style, steps, shares))
    return Profile(curves, legend, f"{cost}, relative to the cheapest", right_end, remarks)


def draw_profile(profile: Profile, ax: Axes | None) -> Axes:
    axes = style.axes(ax, FIGURE_SIZE)
    handles = earlier_handles(axes) + legend_handles(profile.legend)
    for line_style, steps, shares in profile.curves:
        axes.step(steps, shares, where="post", markevery=[-1], **look(line_style))
    axes.set(xscale="log", xlabel=profile.label, ylim=(-0.02, 1.02), ylabel="starts solved")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("{x:g}" if profile.right_end < 10 else NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(axes, handles, ax is None, profile.remarks)
