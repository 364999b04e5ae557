"""The explorer's paths and convergence curves as plotly traces, and the layout of its figure."""

import math

import numpy as np

from workbench.panels.explorer.races import Runs, Trajectory
from workbench.panels.explorer.surface import (
    GREY,
    MANY_MARKERS,
    MARKER_LIFT,
    Json,
    Surface,
)
from workbench.plots.style import plotly_text
from workbench.plots.trees import are_joined, branches, leaf_places
from workbench.solve.results.listings import MergeTree
from workbench.tensors.arrays import Array, dot, normalize

_PATH_LIFT = 0.015  # above the surface
_PATH_WIDTH = 6
_THIN_WIDTH = 3  # of a line along which the method did not move
_NEGATED_COLOUR = "#C51B7D"
_CHOSEN_COLOUR = "#F0B400"
_ARC_STEP = 0.05  # radians between the points of a drawn step
_DRAWN_ITERATES = 60  # the first are drawn one by one, and as many more are spread over the others
_LONG_RUN = 60  # iterations, beyond which their axis is logarithmic
_AXIS: Json = {
    "zeroline": False,
    "fixedrange": True,
    # These two save plotly from measuring every label.
    "tickangle": 0,
    "ticklabeloverflow": "allow",
}


def run_traces(surface: Surface, runs: Runs) -> list[Json]:
    """The start, and each method's path and curves."""
    traces = [_ring(surface, runs.start, "start", GREY)]
    for index, (label, trajectory) in enumerate(runs.trajectories.items()):
        colour = runs.selection.colours[label]
        look: Json = {
            "name": plotly_text(label),
            "legendgroup": label,
            "showlegend": False,
            "mode": "lines+markers",
            "marker": {"color": colour, "opacity": 1, "line": {"width": 0}},
            "line": {"color": colour},
        }
        # Each path has its own height, so that none hides another.
        lift = _PATH_LIFT * (1 + index / len(runs.trajectories))
        points, steps = _arcs(surface, runs.start, trajectory)
        path = look | {"steps": steps, "hoverinfo": "name"}
        if surface.is_circle:
            # The iterates lie on the curve, where only an outline sets them off.
            path["marker"] = {"color": colour, "opacity": 1, "line": {"color": GREY, "width": 1}}
            width = 0 if trajectory.has_iterates else 1
        else:
            width = _PATH_WIDTH if trajectory.has_iterates else _THIN_WIDTH
        path["line"] = {"color": colour, "width": width}
        traces.append(surface.trace_at(points, lift) | path)
        if trajectory.is_negated and not surface.is_circle:
            # The camera faces the start, so the path itself is hidden behind the sphere.
            mirror_image = path | {"mode": "lines", "name": f"mirror image of {plotly_text(label)}"}
            mirror_image["line"] = {"color": colour, "width": _THIN_WIDTH}
            traces.append(surface.trace_at(-points, lift) | mirror_image | {"showlegend": True})
        traces += _curves(trajectory.values, runs.last_iteration, look)
    if any(trajectory.is_negated for trajectory in runs.trajectories.values()):
        traces.append(_ring(surface, -runs.start, "negated start", _NEGATED_COLOUR))
    return traces


def tree_traces(runs: Runs) -> list[Json]:
    """The merge tree, with a ring around the leaf at which each method ends."""
    if runs.analysis.tree is None:
        return []
    tree, numbers = runs.drawn_tree()
    places = leaf_places(tree)
    axes: Json = {"xaxis": "x4", "yaxis": "y4", "showlegend": False, "hoverinfo": "skip"}
    traces = []
    is_joined = are_joined(tree)
    for is_shown, dash in ((is_joined, "solid"), (~is_joined, "dot")):
        if is_shown.any():
            line = branches(tree, places, is_shown)
            x, y = np.where(np.isnan(line), np.array(None), line).tolist()
            line_look = {"color": GREY, "width": 1, "dash": dash}
            traces.append(axes | {"mode": "lines", "x": x, "y": y, "line": line_look})
    axes |= {"mode": "markers", "cliponaxis": False}

    def at_leaf(number: int) -> Json:
        leaf = np.searchsorted(numbers, number)
        return axes | {"x": [int(places[leaf])], "y": [tree.values[leaf]]}

    ring: Json = {"symbol": "circle-open", "line": {"width": 2}}
    reached = {label: leaf for label, leaf in runs.leaves().items() if leaf >= 0}
    for index, (label, leaf) in enumerate(reached.items()):
        marker = ring | {"size": 12 + 6 * index, "color": runs.selection.colours[label]}
        traces.append(at_leaf(leaf) | {"marker": marker, "name": plotly_text(label)})
    if reached:
        entry: Json = {"x": [None], "y": [None], "marker": ring | {"color": GREY}}
        traces.append(axes | entry | {"name": "a method's end", "showlegend": True})
    if (chosen := runs.analysis.chosen_leaf) is not None:
        marker = {"symbol": "diamond", "size": 13, "color": _CHOSEN_COLOUR}
        traces.append(at_leaf(chosen) | {"marker": marker, "name": "clicked", "showlegend": True})
    leaves = {"x": places.tolist(), "y": tree.values.tolist(), "customdata": numbers.tolist()}
    hover = "%{y:.6g}<br>Click for the slice through it<extra></extra>"
    look = {
        "meta": "marks",
        "marker": {"color": "#B2182B", "size": 6 if len(tree) < MANY_MARKERS else 4},
        "hoverinfo": None,
        "hovertemplate": hover,
    }
    return [*traces, axes | leaves | look]


def _tree_axes(tree: MergeTree | None) -> Json:
    title = "merge tree" if tree and tree.complete else "merge tree, as far as found"
    x_axis = {"domain": [0.48, 0.7], "anchor": "y4", "showticklabels": False, "showgrid": False}
    return {
        "xaxis4": _AXIS | x_axis | {"title": {"text": title}},
        "yaxis4": _AXIS | {"anchor": "x4", "exponentformat": "e"},
    }


def _ring(surface: Surface, vector: Array, name: str, ring_colour: str) -> Json:
    marker = {"symbol": "circle-open", "size": 17 if surface.is_circle else 9, "color": ring_colour}
    trace = surface.trace_at(surface.project(vector[None]), MARKER_LIFT)
    return trace | {"mode": "markers", "marker": marker, "name": name, "hoverinfo": "name"}


def _arcs(surface: Surface, start: Array, trajectory: Trajectory) -> tuple[Array, list[float]]:
    """Points along great circles between the projected iterates, and the iteration of each."""
    iterations = _drawn_iterations(len(trajectory.points))
    path = trajectory.points[iterations]
    if not trajectory.has_iterates:
        iterations = np.array([0, trajectory.last_iteration])
    if surface.analysis.chart.even:
        # x and -x are one point, so take the one nearer to the iterate before it.
        cosines = dot(path, np.vstack([start, path[:-1]]))
        path = path * np.cumprod(np.copysign(1, cosines))[:, None]
    corners = surface.project(path)
    angles = np.arccos(np.clip(dot(corners[1:], corners[:-1]), -1, 1))
    positions = [0.0]
    for index, angle in enumerate(angles):
        count = 1 if surface.is_circle else 1 + int(angle / _ARC_STEP)
        positions.extend(index + np.arange(1, count + 1) / count)
    indices = np.arange(len(corners))
    points = np.column_stack([np.interp(positions, indices, column) for column in corners.T])
    points[~points.any(axis=1), 0] = 1  # a vector orthogonal to the slice has no projection
    return normalize(points), np.interp(positions, indices, iterations).tolist()


def _curves(values: Array, last_iteration: int, look: Json) -> list[Json]:
    """The value at each iteration, and its distance from the last value."""
    iterations = _drawn_iterations(len(values))
    distances = np.abs(values[iterations] - values[-1])
    curve = look | {"xaxis": "x2", "hoverinfo": "y+name", "steps": iterations.tolist()}
    curve["x"] = _axis_positions(iterations, last_iteration)
    if len(iterations) > MANY_MARKERS:
        curve["mode"] = "lines"
    return [
        curve | {"yaxis": "y2", "y": values[iterations].tolist(), "showlegend": True},
        # A logarithmic axis cannot show a distance of 0.
        curve | {"yaxis": "y3", "y": [distance or None for distance in distances.tolist()]},
    ]


def _drawn_iterations(count: int) -> Array:
    first_count = min(_DRAWN_ITERATES, count)
    later = np.geomspace(first_count, count, _DRAWN_ITERATES).round().astype(int) - 1
    return np.union1d(np.arange(first_count), later)


def _axis_positions(iterations: Array, last_iteration: int) -> list[float]:
    positions = np.log1p(iterations) if last_iteration > _LONG_RUN else iterations
    return list(positions.tolist())


def layout(surface: Surface, runs: Runs) -> Json:
    """The landscape on the left, and two plots of convergence on the right."""
    legend: Json = {"orientation": "h", "y": 0, "yref": "container", "yanchor": "bottom"}
    legend |= {"itemclick": False, "itemdoubleclick": False}
    legend |= {"itemsizing": "constant", "traceorder": "normal"}
    best_line: Json = {"type": "line", "line": {"dash": "dot", "width": 1, "color": GREY}}
    best_line |= {"xref": "x2 domain", "x0": 0, "x1": 1}
    best_line |= {"yref": "y2", "y0": runs.analysis.best_value, "y1": runs.analysis.best_value}
    value_axis = _AXIS | {"anchor": "x2", "domain": [0.5, 1], "title": {"text": "value"}}
    gap_axis = _AXIS | {"anchor": "x2", "domain": [0, 0.44], "title": {"text": "|value − last|"}}
    return (
        _landscape_axes(surface)
        | _tree_axes(runs.analysis.tree)
        | {
            "meta": normalize(
                surface.frame @ runs.start
            ).tolist(),  # the canvas keeps this in sight
            "title": {"text": runs.title(), "x": 0.01, "y": 0.985, "font": {"size": 13}},
            "margin": {"l": 8, "r": 8, "t": 26, "b": _bottom_margin(runs), "autoexpand": False},
            "legend": legend,
            "hoverlabel": {"namelength": -1, "align": "left"},
            "xaxis2": _iteration_axis(
                runs.last_iteration, 0.79 if runs.analysis.is_slice else 0.66
            ),
            "yaxis2": value_axis | {"tickformat": ".6~g"},
            "yaxis3": gap_axis | {"type": "log", "exponentformat": "power", "nticks": 5},
            "shapes": [best_line],
        }
    )


def _bottom_margin(runs: Runs) -> int:
    """Pixels for the axis and the legend, whose first row holds three methods and the markers."""
    entries = sum(2 if run.is_negated else 1 for run in runs.trajectories.values())
    if runs.analysis.is_slice:
        entries += 2  # those of the tree
    further_rows = math.ceil(max(entries - 3, 0) / 4)
    return 66 + 20 * further_rows


def _iteration_axis(last_iteration: int, left: float) -> Json:
    title = {"text": "iteration", "standoff": 4}
    axis = _AXIS | {"domain": [left, 1], "anchor": "y3", "title": title}
    if last_iteration > _LONG_RUN:
        ticks = [
            tick for tick in (0, 1, 3, 10, 30, 100, 300, 1000, 10_000) if tick <= last_iteration
        ]
        axis["tickvals"] = _axis_positions(np.array(ticks), last_iteration)
        axis["ticktext"] = ticks
    elif last_iteration < 8:  # plotly would put ticks between the iterations
        axis["dtick"] = 1
    return axis


def _landscape_axes(surface: Surface) -> Json:
    if surface.is_circle:
        first, second = surface.axis_names[:2]
        title = {"text": f"angle from {first} toward {second}", "standoff": 4}
        angle_axis: Json = {"domain": [0.17, 0.57], "range": [-185, 185], "dtick": 90}
        return {"xaxis": _AXIS | angle_axis | {"title": title}, "yaxis": _AXIS, "hoverdistance": 60}
    hidden_axis = {"visible": False, "range": [-1.25, 1.25], "showspikes": False}
    scene: Json = {
        "domain": {"x": [0.07, 0.45 if surface.analysis.is_slice else 0.59]},
        "dragmode": "orbit",
    }
    scene |= {
        "aspectmode": "manual",
        "aspectratio": dict.fromkeys("xyz", 1.75 if surface.analysis.is_slice else 2.05),
    }
    scene |= dict.fromkeys(["xaxis", "yaxis", "zaxis"], hidden_axis)
    return {"scene": scene}
