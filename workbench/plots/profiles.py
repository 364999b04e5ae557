"""Performance profiles, after Dolan and Moré, and data profiles, after Moré and Wild."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, PercentFormatter

from workbench.errors import one_of
from workbench.experiments.columns import (
    group_columns,
    group_numbers,
    problem_columns,
    rows_by_group,
    start_columns,
)
from workbench.experiments.fairness import (
    COSTS,
    caveats,
    comparable,
    solved,
    unmeasured,
    unproved,
)
from workbench.plots import style
from workbench.plots.factors import Factors, LineStyle, checked_labels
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
_SIMULATIONS = 1000  # of restarting until a success, for each method and problem
_STEPS_PER_MARKER = 30
_BUDGETS = 240  # at which a data profile is drawn


class Profile(NamedTuple):
    """What matplotlib and plotly both draw. A curve is its style, its steps and its shares."""

    curves: list[tuple[LineStyle, Array, Array]]
    legend: list[LineStyle]
    label: str
    share_label: str
    limits: tuple[float, float]
    remarks: list[str]

    @property
    def styles(self) -> list[LineStyle]:
        return self.legend + [line_style for line_style, _, _ in self.curves]

    def without(self, hide: str | Iterable[str]) -> "Profile":
        """The same axes and numbers, with some curves and their entries in the legend left out."""
        labels = checked_labels(hide, self.styles)
        return self._replace(
            curves=[curve for curve in self.curves if not curve[0].is_among(labels)],
            legend=[entry for entry in self.legend if not entry.is_among(labels)],
        )


def performance_profile(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    cost: str = "contractions",
    hide: str | Iterable[str] = (),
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
    hide : str or list of str, optional
        Entries of the legend whose curves are not drawn. Their trials still count.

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
    return draw_profile(profile_of(table, cost).without(hide), ax)


def data_profile(
    table: pd.DataFrame,
    ax: Axes | None = None,
    *,
    cost: str = "contractions",
    hide: str | Iterable[str] = (),
) -> Axes:
    """Plot the share of problems that each method solves within a budget, with restarts.

    The restarts are simulated: a method's trials on a problem are drawn at random until one
    succeeds, and their costs are added up. So a cheap method that often fails meets a costly one
    that seldom does at equal cost. A curve ends at the share of problems with any success. Trials
    are counted and left out as in `performance_profile`.

    Parameters
    ----------
    table : pandas.DataFrame
        The table that `sweep` returns. Each instance of a random family is a problem of its own.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    cost : {"contractions", "iterations", "hessians", "seconds"}
        The measure of cost.
    hide : str or list of str, optional
        Entries of the legend whose curves are not drawn. Their trials still count.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that hold the plot.

    References
    ----------
    J. J. Moré and S. M. Wild, Benchmarking derivative-free optimization algorithms, SIAM Journal on
    Optimization 20 (2009), 172-191. The simulated restarts are those of COCO, arXiv:1605.03560.

    Examples
    --------
    >>> table = wb.sweep(["kofidis_regalia", "mri"], ["ftr", "sspm"], trials=10, stop=1e-8)
    >>> wb.plots.data_profile(table).get_xlabel()
    'budget of contractions, with restarts'
    """
    return draw_profile(data_profile_of(table, cost).without(hide), ax)


def data_profile_of(table: pd.DataFrame, cost: str) -> Profile:
    table, remarks = _common_trials(table, cost, problem_columns)
    # An error has no cost of its own, and must not make a restart free.
    entrants = group_numbers(table, group_columns(table))
    costs = table[cost].fillna(table[cost].groupby(entrants).transform("mean"))
    if errors := int((table[cost].isna() & costs.notna()).sum()):
        remarks.append(f"{errors:,} trials with an error are charged their method's mean cost.")
    costs = costs.clip(lower=_least(cost)).to_numpy(float)
    outcomes = solved(table).to_numpy(bool)
    factors = Factors(table)
    lines, legend = lines_and_legend(factors, factors.settings, [])
    keys = problem_columns(table)
    totals = []
    for _, rows in lines:
        problems = [rows[group] for group in rows_by_group(table.iloc[rows], keys)]
        simulations = [_costs_with_restarts(costs[each], outcomes[each]) for each in problems]
        totals.append(np.sort(np.concatenate(simulations)))
    finite = [each[np.isfinite(each)] for each in totals if np.isfinite(each[0])] or [np.ones(1)]
    limits = (0.8 * min(each[0] for each in finite), 1.25 * max(each[-1] for each in finite))
    budgets = np.geomspace(*limits, _BUDGETS)
    curves = [
        (line_style, budgets, np.searchsorted(each, budgets, side="right") / len(each))
        for (line_style, _), each in zip(lines, totals, strict=True)
    ]
    label = f"budget of {cost}, with restarts"
    return Profile(curves, legend, label, "problems solved", limits, remarks)


def _costs_with_restarts(costs: Array, outcomes: Array) -> Array:
    """Simulated costs of the first success. One seed serves all, so equal methods tie."""
    if not outcomes.any():
        return np.full(_SIMULATIONS, np.inf)
    rng = np.random.default_rng(0)
    failures = rng.geometric(outcomes.mean(), _SIMULATIONS) - 1
    owners = np.repeat(np.arange(_SIMULATIONS), failures)
    wasted = np.bincount(owners, rng.choice(costs[~outcomes], len(owners)), _SIMULATIONS)
    return wasted + rng.choice(costs[outcomes], _SIMULATIONS)


def _least(cost: str) -> float:
    return _CLOCK_TICK if cost == "seconds" else 1


def _common_trials(
    table: pd.DataFrame, cost: str, columns_of: Callable[[pd.DataFrame], list[str]]
) -> tuple[pd.DataFrame, list[str]]:
    """The trials of the starts or problems that all methods with a known cost ran, and remarks."""
    one_of(cost, "cost", COSTS)
    table = comparable(table)
    remarks = caveats(table, cost) + unproved(table)
    table = table[~table.method.isin(unmeasured(table, cost))]
    entrants = table.groupby(columns_of(table), dropna=False).method.transform("nunique")
    is_common = entrants == table.method.nunique()
    if not is_common.all():
        remarks.append(f"Left out, since not every method ran them: {sum(~is_common):,} trials.")
    return table[is_common], remarks


def profile_of(table: pd.DataFrame, cost: str) -> Profile:
    table, remarks = _common_trials(table, cost, start_columns)
    start_keys = start_columns(table)
    # A failure has no cost, and so an infinite ratio.
    costs = table[cost].clip(lower=_least(cost)).where(solved(table))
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
    label = f"{cost}, relative to the cheapest"
    return Profile(curves, legend, label, "starts solved", (1, right_end), remarks)


def draw_profile(profile: Profile, ax: Axes | None) -> Axes:
    axes = style.axes(ax, FIGURE_SIZE)
    handles = earlier_handles(axes) + legend_handles(profile.legend)
    for line_style, steps, shares in profile.curves:
        # Markers along a curve tell it from the others without colour.
        marked = np.arange(len(steps))[::-_STEPS_PER_MARKER].tolist()
        axes.step(steps, shares, where="post", markevery=marked, **look(line_style))
    axes.set(xscale="log", xlabel=profile.label, ylim=(-0.02, 1.02), ylabel=profile.share_label)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(
        "{x:g}" if profile.limits[1] < 10 * profile.limits[0] else NullFormatter()
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(axes, handles, ax is None, profile.remarks)
