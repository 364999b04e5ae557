"""Figures of a sweep's single trials for plotly: convergence curves and profiles."""

import math

import numpy as np
import pandas as pd

from workbench.experiments.columns import method_settings, tensor_settings
from workbench.panels.sweep.sweep_traces import (
    Figure,
    Json,
    axis_layout,
    base_layout,
    facet_title,
    line_look,
)
from workbench.plots.factors import Factors, joined
from workbench.plots.profiles import Profile
from workbench.plots.style import plotly_text

_MOST_CURVES = 40  # of each outcome
_MOST_POINTS = 120  # of a curve
_LONG_RUN = 1000  # iterations, beyond which their axis is logarithmic
_LAST_PLACE = 1e-16  # relative: a distance of 0 is drawn here, since the axis is logarithmic
_OUTCOMES = ((True, "succeeded", "#0072B2", ""), (False, "failed", "#D55E00", "2"))


def convergence_figure(trials: pd.DataFrame) -> Figure:
    """The distance of each trial from its reference value, with successes and failures apart."""
    traces = []
    titles = []
    layout = base_layout(295)
    layout["margin"] = {"l": 60, "r": 12, "t": 50, "b": 46}
    layout["title"] = {"text": plotly_text(_title(trials)), "y": 0.97, "font": {"size": 13}}
    for is_success, outcome, colour, suffix in _OUTCOMES:
        group = trials[trials.success == is_success]
        shown = group[group.value.notna()].head(_MOST_CURVES)
        axes = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
        traces += [_curve(trial, colour) | axes for _, trial in shown.iterrows()]
        traces.append(axes | {"x": [], "y": []})  # plotly leaves out a facet without a trace
        note = f" ({len(shown)} shown)" if len(shown) < len(group) else ""
        titles.append(facet_title(f"{len(group):,} {outcome}{note}", suffix))

        longest = max(map(len, shown.history), default=0)
        domain = [0, 0.48] if is_success else [0.52, 1]
        x_axis = axis_layout("iteration", domain=domain, anchor=f"y{suffix}", visible=longest > 0)
        if longest > _LONG_RUN:
            x_axis |= {"type": "log", "dtick": 1}
        elif longest < 8:
            x_axis["dtick"] = 1
        layout[f"xaxis{suffix}"] = x_axis
    label = "distance from the reference value"
    layout["yaxis"] = axis_layout(label, type="log", exponentformat="power", nticks=7)
    layout["yaxis2"] = axis_layout("", type="log", matches="y", anchor="x2", showticklabels=False)
    return traces, layout | {"annotations": titles}


def _title(trials: pd.DataFrame) -> str:
    """The method, its settings and the tensor, so that a saved figure says what it shows."""
    factors = Factors(trials).by_name
    names = ["method", *method_settings(trials), "tensor", "n", *tensor_settings(trials)]
    shared = [factors[name] for name in names if len(factors[name].texts) == 1]
    return joined(*(factor.caption(0) for factor in shared))


def _curve(trial: pd.Series, colour: str) -> Json:
    history = np.asarray(trial.history)
    steps = np.arange(len(history))
    if len(steps) > _MOST_POINTS:
        steps = np.unique(np.geomspace(1, len(history), _MOST_POINTS).round().astype(int)) - 1
    least = _LAST_PLACE * (np.abs(history).max() or 1)
    distances = np.maximum(np.abs(history[steps] - trial.reference), least)
    lines = [
        f"<b>trial {trial.trial}, instance {trial.instance}</b>",
        f"ended at {trial.value:.7g} after {trial.iterations:.0f} iterations",
        f"reference {trial.reference:.7g}",
    ]
    return {
        "mode": "lines+markers",
        "x": steps.tolist(),
        "y": [float(f"{gap:.4g}") if np.isfinite(gap) else None for gap in distances],
        "line": {"color": colour, "width": 1.2},
        "marker": {"color": colour, "size": [0] * (len(steps) - 1) + [6], "line": {"width": 0}},
        "opacity": 0.65,
        "text": "<br>".join(lines),
        "hoverinfo": "text",
    }


def profile_figure(profile: Profile) -> Figure:
    """The share that each method solves within a budget, or a factor of the cheapest success."""
    traces = []
    steps = np.geomspace(*profile.limits, 2 * _MOST_POINTS)
    for style, ratios, shares in profile.curves:
        heights = shares[np.searchsorted(ratios, steps, side="right") - 1]
        curve = {"mode": "lines+markers", "x": steps.tolist(), "y": heights.tolist()}
        curve |= {"meta": [plotly_text(style.label)]}
        hover = "<b>%{meta[0]}</b><br>%{y:.1%} within %{x:.3g}<extra></extra>"
        marker = {
            "color": style.colour,
            "symbol": style.marker,
            "size": [0] * (len(steps) - 1) + [8],
        }
        traces.append(line_look(style) | curve | {"hovertemplate": hover, "marker": marker})
    layout = base_layout(380, len(profile.legend))
    left, right = map(math.log10, profile.limits)
    limits = [left, right + 0.03 * (right - left)]
    minor_labels = "complete" if right - left < 2 else "none"
    x_options = {"type": "log", "range": limits, "minorloglabels": minor_labels}
    layout["xaxis"] = axis_layout(profile.label, **x_options)
    layout["yaxis"] = axis_layout(profile.share_label, tickformat=".0%", range=[-0.02, 1.02])
    return traces, layout
