"""A form on the sphere: its values, its eigenvectors, and where each method ends."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from workbench.errors import InputError, one_of, random_generator, whole_number
from workbench.experiments.trials import Arena
from workbench.methods import registry
from workbench.problems.listings import Spectrum
from workbench.tensors.arrays import Array
from workbench.views import style
from workbench.views.chart import Chart

_MARKS = {
    "maximum": ("^", "#B2182B"),
    "saddle": ("X", "white"),
    "minimum": ("v", "#2166AC"),
    "degenerate": (".", "0.6"),
}
_BASINS = ["#FFF3B0", "#8FC1DD", "#58A27C", "#B07AA1", "#C8693A", "#4E5F9E", "#8C6D31", "#444444"]


def landscape(
    tensor: Any,
    ax: Axes | None = None,
    *,
    kind: str = "Z",
    metric: Any = None,
    through: Any = None,
    paths: Any = (),
    eigenpairs: bool | Spectrum = True,
) -> Axes:
    """The value at every unit vector: on the circle for n = 2, on an equal-area map for n = 3.

    For larger n it is the slice `through` two or three vectors: by default the largest
    eigenvector, the smallest and the next maximum, made orthonormal as u1, u2 and u3.

    Parameters
    ----------
    paths : results of single runs, in a list or by label. Their iterates are drawn from a ring
        at the start; in a slice, their shadows are.
    eigenpairs : whether to mark eigenvectors by type, or the `Spectrum` to mark
    """
    chart = Chart(tensor, kind, metric, through)
    return draw_landscape(chart, style.axes(ax, (7.2, 4.3)), paths, eigenpairs)


def draw_landscape(chart: Chart, ax: Axes, paths: Any, eigenpairs: bool | Spectrum = True) -> Axes:
    places, vectors = chart.grid(360 if chart.is_circle else 96)
    values = chart.values(vectors)
    if chart.is_circle:
        ax.plot(places, values[0], color="0.3")
    else:
        low, high = _range(values)
        levels = np.linspace(low, high, 15)
        filled = ax.contourf(*places.transpose(2, 0, 1), values, levels, cmap="cividis", alpha=0.6)
        ax.figure.colorbar(
            filled, ax=ax, label="value", shrink=0.7, format="%.3g", ticks=levels[::7]
        )
    chart.decorate(ax)
    _mark(chart, ax, eigenpairs)
    _draw_paths(chart, ax, paths)
    style.legend_below(ax)
    return ax


def _range(values: Array) -> tuple[float, float]:
    """With a margin, so that a constant form has a range too."""
    margin = 1e-9 * np.abs(values).max() or 1.0
    return values.min() - margin, values.max() + margin


def _marked(chart: Chart, eigenpairs: bool | Spectrum) -> dict[str, Array]:
    """The eigenvectors on the chart by type, with their opposites."""
    if eigenpairs is False:
        return {}
    found = eigenpairs if isinstance(eigenpairs, Spectrum) else chart.spectrum
    swapped = {} if chart.even else {"maximum": "minimum", "minimum": "maximum"}
    types = np.array([*found.types, *(swapped.get(name, name) for name in found.types)])
    vectors = np.vstack([found.vectors, -found.vectors])
    chosen = {name: vectors[(types == name) & chart.holds(vectors)] for name in _MARKS}
    return {name: rows for name, rows in chosen.items() if len(rows)}


def _scatter(ax: Any, name: str, places: Array, **options: Any) -> None:
    marker, colour = _MARKS[name]
    look = {"s": 48, "edgecolors": "black", "linewidths": 0.7, "zorder": 4, "label": name}
    ax.scatter(*places.T, marker=marker, color=colour, **(look | options))


def _mark(chart: Chart, ax: Axes, eigenpairs: bool | Spectrum, **options: Any) -> None:
    for name, vectors in _marked(chart, eigenpairs).items():
        _scatter(ax, name, chart.places(vectors), **options)


def _draw_paths(chart: Chart, ax: Any, paths: Any) -> None:
    if isinstance(paths, Mapping):
        pairs = [(str(label), run) for label, run in paths.items()]
    else:
        runs = [paths] if hasattr(paths, "path") else paths
        pairs = [(getattr(run, "method", "path"), run) for run in runs]
    styles = style.line_styles(dict(pairs))
    for label, run in pairs:
        path, look = np.asarray(getattr(run, "path", run)), styles[label]
        if path.shape[1:] != (chart.size,):
            raise InputError(f"{label!r} has no path of vectors. Run it with a single start.")
        steps, line = chart.trail(path)
        ax.plot(*line.T, color="white", linewidth=4)
        ax.plot(*line.T, linewidth=2, markevery=[0], **look)
        ax.plot(*steps.T, **(look | {"linestyle": "", "label": None, "markersize": 3}))
        ax.plot(*steps[0], "o", color=look["color"], fillstyle="none", markersize=10)
        look["label"] = None


def glyph(
    tensor: Any,
    ax: Axes | None = None,
    *,
    kind: str = "Z",
    metric: Any = None,
    through: Any = None,
    eigenpairs: bool | Spectrum = True,
) -> Axes:
    """A surface whose radius is the value, with a line along each maximum. `ax` must be 3-D.

    A form that is not positive is first raised, so that its minimum keeps a small radius.
    """
    chart, axes = Chart(tensor, kind, metric, through), style.axes(ax, (5.6, 4.8), projection="3d")
    if chart.is_circle or axes.name != "3d":
        raise InputError('A glyph needs three or more variables, and Axes with projection="3d".')
    vectors = chart.grid(96)[1]
    values = chart.values(vectors)
    low, high = _range(values)
    base, colours = 0 if low > 0 else low - 0.25 * (high - low), Normalize(low, high)

    def on_surface(rows: Array) -> Array:
        return (rows @ chart.frame.T) * ((chart.values(rows) - base) / (high - base))[..., None]

    axes.computed_zorder = False
    faces = colormaps["cividis"](colours(values))
    axes.plot_surface(
        *on_surface(vectors).transpose(2, 0, 1),
        facecolors=faces,
        rstride=1,
        cstride=1,
        linewidth=0,
        antialiased=False,
        shade=False,
    )
    peaks = _marked(chart, eigenpairs).get("maximum")
    for tip in () if peaks is None else on_surface(peaks[:12]):
        axes.plot(
            *np.array([tip, 1.35 * tip]).T,
            color=_MARKS["maximum"][1],
            marker="^",
            markevery=[1],
            zorder=3,
        )
    names = (
        ["u1", "u2", "u3"] if chart.is_slice else chart.question.tensor.names or ["x1", "x2", "x3"]
    )
    for letter, name in zip("xyz", names, strict=True):
        axes.set(
            **{
                f"{letter}label": style.plain(name),
                f"{letter}lim": (-1, 1),
                f"{letter}ticks": [-1, 0, 1],
            }
        )
    axes.set_box_aspect((1, 1, 1))
    axes.figure.colorbar(
        ScalarMappable(colours, "cividis"), ax=axes, label="value", shrink=0.6, pad=0.1
    )
    return axes


def basins(
    tensor: Any,
    method: Any = "shifted-power",
    ax: Axes | None = None,
    *,
    goal: str = "largest",
    kind: str = "Z",
    metric: Any = None,
    through: Any = None,
    resolution: int = 100,
    seed: Any = 0,
) -> Axes:
    """Colour each start by the value at which `method` ends; the best is the lightest.

    The map has `resolution` columns of cells of equal area, so the shares in the legend are success
    rates. In a slice they are the rates among starts in that slice.
    """
    one_of(goal, "goal", ("largest", "smallest"))
    chart, runner = Chart(tensor, kind, metric, through), registry.resolve(method)
    columns = whole_number(resolution, "resolution", 4) * (4 if chart.is_circle else 1)
    places, vectors = chart.grid(columns, centres=True)
    arena, rng = Arena(chart.question.tensor, goal, kind, metric), random_generator(seed)
    starts = vectors.reshape(-1, chart.size)
    parts = np.array_split(starts, 1 + len(starts) * chart.size // 15_000)
    rows = [row for part in parts for row in arena.run(runner, part, rng, "auto")]
    settled = 3e-3 * arena.norm  # a loose stop still shows where a run was going
    values, converged, residuals = (
        np.array([row[name] for row in rows]) for name in ("value", "converged", "residual")
    )
    ends = np.where(converged | (residuals < settled), values, np.nan)
    ranks, labels = _ranked(ends, -1 if goal == "largest" else 1, 1e-4 * arena.norm)
    axes, ranks = style.axes(ax, (7.2, 4.3)), ranks.reshape(vectors.shape[:2])
    look = {"cmap": ListedColormap([*_BASINS, "#DDDDDD"]), "vmin": -0.5, "vmax": len(_BASINS) + 0.5}
    if chart.is_circle:
        values = chart.values(vectors)[0]
        axes.pcolormesh(places, _range(values), ranks, **look)
        axes.plot((places[1:] + places[:-1]) / 2, values, color="black")
    else:
        axes.pcolormesh(*places.transpose(2, 0, 1), ranks, **look)
    for rank, label in labels.items():
        text = f"{label}: {np.mean(ranks == rank):.0%}"
        axes.fill([], [], color=look["cmap"](rank), ec="0.3", label=text)  # type: ignore[operator]
    chart.decorate(axes)
    _mark(chart, axes, True, label=None, s=30)
    axes.set_title(style.plain(runner.name))
    style.legend_below(axes, 3)
    return axes


def _ranked(ends: Array, direction: int, tolerance: float) -> tuple[Array, dict[int, str]]:
    """Number the distinct end values from the best, with one more number for no convergence."""
    ranks, labels = np.full(len(ends), len(_BASINS)), {}
    left = np.isfinite(ends)
    for rank in range(len(_BASINS)):
        if not left.any():
            break
        best, last = direction * np.min(direction * ends[left]), rank == len(_BASINS) - 1
        near = left & ((np.abs(ends - best) <= tolerance) | last)
        ranks[near], left = rank, left & ~near
        labels[rank] = "worse" if last else f"{best if abs(best) > tolerance else 0:.4g}"
    return ranks, labels | ({len(_BASINS): "not converged"} if np.isnan(ends).any() else {})
