"""Maps of the sphere: the values of a form, and where a method ends from each start."""

from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, to_hex

from workbench.errors import InputError, one_of, random_generator, whole_number
from workbench.experiments.runner import TrialRunner
from workbench.methods import Method, registry
from workbench.plots import style
from workbench.plots.chart import Chart
from workbench.plots.eigenvector_marks import mark_eigenvectors
from workbench.solve.results.listings import Spectrum
from workbench.tensors.arrays import Array
from workbench.tolerances import CONVERGED

_FIGURE_SIZE = (7.2, 4.5)  # inches, without the legend
_SETTLED = 3e-3  # of the norm: the residual at which a loose stop still shows where a run was going
_SAME_END = 1e-4  # of the norm: runs that stop so loosely and differ by less share a basin
_BATCH_ENTRIES = 15_000  # the coordinates of the starts that run together, which bounds the memory
_BASIN_COLOURS = [
    "#FFF3B0",
    "#8FC1DD",
    "#58A27C",
    "#B07AA1",
    "#C8693A",
    "#4E5F9E",
    "#8C6D31",
    "#444444",
]
_MOST_COLOURS = 36  # for the goal "any"; further eigenvalues share one


def landscape(
    tensor: object,
    ax: Axes | None = None,
    *,
    kind: str = "Z",
    metric: object = None,
    through: object = None,
    paths: object = (),
    eigenpairs: bool | Spectrum = True,
) -> Axes:
    """Plot the value at every unit vector: on the circle for n = 2, on an equal-area map for n = 3.

    For larger n the plot shows a slice of the sphere.

    Parameters
    ----------
    tensor : tensor, array_like or str
        A symmetric tensor or a form.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    kind : {"Z", "H", "D", "B"}
        The kind of eigenvalue, as for `largest_eigenpair`.
    metric : array_like or tensor, optional
        The matrix D or the tensor B, as for `largest_eigenpair`.
    through : array_like, optional
        Two or three vectors, in rows, that span the slice. They are made orthonormal as u1, u2 and
        u3. For n > 3 the default is the largest eigenvector, the smallest and the next maximum.
    paths : result, or a list or dict of results
        Results of single runs, whose iterates are drawn from a ring at the start. In a slice their
        projections are drawn. A dict's keys are the labels.
    eigenpairs : bool or Spectrum
        Whether to mark the eigenvectors by type, or the spectrum to mark. The extremes have their
        own marks, and are called global only if the spectrum is complete.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that hold the plot.

    Examples
    --------
    >>> run = wb.largest_eigenpair("2x^4 + y^4", method="ftr", start=[1, 0.5])
    >>> ax = wb.plots.landscape("2x^4 + y^4", paths=run)
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['global maximum', 'maximum', 'global minimum', 'ftr']
    """
    chart = Chart(tensor, kind, metric, through)
    axes = style.axes(ax, _FIGURE_SIZE)
    positions, vectors = chart.grid(360 if chart.is_circle else 96)
    values = chart.values(vectors)
    if chart.is_circle:
        axes.plot(positions, values[0], color="0.3")
    else:
        levels = np.linspace(*value_range(values), 15)
        x, y = positions.transpose(2, 0, 1)
        contours = axes.contourf(x, y, values, levels, cmap="cividis", alpha=0.6)
        axes.figure.colorbar(
            contours, ax=axes, label="value", shrink=0.7, format="%.3g", ticks=levels[::7]
        )
    chart.decorate(axes)
    mark_eigenvectors(chart, axes, eigenpairs, area=48)
    _draw_paths(chart, axes, paths)
    style.legend_below(axes)
    if ax is None:
        style.make_room_for_legend(axes)
    return axes


def value_range(values: Array) -> tuple[float, float]:
    """The least and greatest value with a margin, so that a constant form has a range too."""
    margin = CONVERGED * np.abs(values).max() or 1.0
    return values.min() - margin, values.max() + margin


def _draw_paths(chart: Chart, ax: Axes, paths: object) -> None:
    if isinstance(paths, Mapping):
        labelled = [(str(label), run) for label, run in paths.items()]
    else:
        runs = paths if isinstance(paths, Iterable) and not hasattr(paths, "path") else [paths]
        labelled = [(getattr(run, "method", "path"), run) for run in runs]
    looks = style.line_styles(dict(labelled))
    for label, run in labelled:
        path = np.asarray(getattr(run, "path", run))
        if path.shape[1:] != (chart.size,):
            raise InputError(f"{label!r} has no path of vectors. Run it with a single start.")
        start = getattr(run, "start", None)
        if start is not None and start @ path[0] < 0:
            path = -path  # the path is shown from the start that the user gave
        iterates, line = chart.trail(path)
        look = looks[label]
        ax.plot(*line.T, color="white", linewidth=4)
        ax.plot(*line.T, linewidth=2, markevery=[0], **look)
        ax.plot(*iterates.T, look["marker"], color=look["color"], markersize=3)
        ax.plot(*iterates[0], "o", color=look["color"], fillstyle="none", markersize=10)
        look["label"] = ""  # further runs of this method share its entry in the legend


def basins(
    tensor: object,
    method: object = "shifted-power",
    ax: Axes | None = None,
    *,
    goal: str = "largest",
    kind: str = "Z",
    metric: object = None,
    mode: int | None = None,
    through: object = None,
    resolution: int = 100,
    seed: object = 0,
) -> Axes:
    """Colour each start by the value at which a method ends. The best value is the lightest.

    The cells of the map have equal areas, so the shares in the key are those of random starts.
    In a slice they are the shares among the starts in that slice.

    Parameters
    ----------
    tensor : tensor, array_like or str
        A symmetric tensor or a form.
    method : str, Method or callable
        The method that runs from the centre of each cell.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    goal : {"largest", "smallest", "any"}
        The eigenvalue that the method seeks. For "any", every eigenvalue has a colour of its own,
        and the key also lists those that no start reaches.
    kind : {"Z", "H", "D", "B"}
        The kind of eigenvalue, as for `largest_eigenpair`.
    metric : array_like or tensor, optional
        The matrix D or the tensor B, as for `largest_eigenpair`.
    mode : int, optional
        The free index of an unsymmetric array, as for `eigenpairs`.
    through : array_like, optional
        Two or three vectors that span a slice, as for `landscape`.
    resolution : int
        The number of columns of cells. A circle has four times as many.
    seed : int, Generator, SeedSequence or None
        The seed of a method that makes random choices.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that hold the plot.

    Examples
    --------
    >>> ax = wb.plots.basins(wb.gallery.kofidis_regalia(), "ftr", resolution=12)
    >>> ax.get_legend().texts[0].get_text()
    '0.8893: ...%'
    """
    one_of(goal, "goal", ("largest", "smallest", "any"))
    chart = Chart(tensor, kind, metric, through, mode)
    resolved = registry.resolve(method)
    columns = whole_number(resolution, "resolution", 4) * (4 if chart.is_circle else 1)
    corners, starts = chart.grid(columns, centres=True)
    question = chart.question
    subject = question.tensor if mode is None else question.source
    runner = TrialRunner(subject, goal, kind, question.pencil.metric, mode=mode)
    end_values = _end_values(runner, resolved, starts.reshape(-1, chart.size), seed)
    tolerance = _SAME_END * runner.norm
    if goal == "any":
        listed = np.array(str(runner.reference()["spectrum"]).split(), float)
        levels = _levels(np.r_[listed, end_values], 1, tolerance)
        colours = _many_colours(min(len(levels), _MOST_COLOURS + 1))
    else:
        levels = _levels(end_values, 1 if goal == "largest" else -1, tolerance)
        colours = _BASIN_COLOURS
    ranks, labels = _ranked(end_values, levels, tolerance, len(colours), goal)
    ranks = ranks.reshape(starts.shape[:2])

    axes = style.axes(ax, _FIGURE_SIZE)
    palette = ListedColormap([*colours, "#DDDDDD"])
    scale = Normalize(-0.5, len(colours) + 0.5)
    if chart.is_circle:
        values = chart.values(starts)[0]
        axes.pcolormesh(corners, value_range(values), ranks, cmap=palette, norm=scale)
        axes.plot((corners[1:] + corners[:-1]) / 2, values, color="black")
    else:
        axes.pcolormesh(*corners.transpose(2, 0, 1), ranks, cmap=palette, norm=scale)
    for rank, label in labels.items():
        share = np.mean(ranks == rank)
        decimals = 2 if 0 < min(share, 1 - share) < 0.01 else 0
        axes.fill([], [], color=palette(rank), ec="0.3", label=f"{label}: {share:.{decimals}%}")
    chart.decorate(axes)
    mark_eigenvectors(chart, axes, True, area=30)
    axes.set_title(style.plain(resolved.name))
    style.legend_below(axes, title="final value: share of starts")
    if ax is None:
        style.make_room_for_legend(axes)
    return axes


def _end_values(runner: TrialRunner, method: Method, starts: Array, seed: object) -> Array:
    """The value at which the method ends from each start, or NaN where it does not settle."""
    rng = random_generator(seed)
    batches = np.array_split(starts, 1 + starts.size // _BATCH_ENTRIES)
    rows = [row for batch in batches for row in runner.run(method, batch, rng, "auto")]
    values = np.array([row["value"] for row in rows])
    converged = np.array([row["converged"] for row in rows])
    residuals = np.array([row["residual"] for row in rows])
    return np.where(converged | (residuals < _SETTLED * runner.norm), values, np.nan)


def _many_colours(count: int) -> list[str]:
    """Neighbouring eigenvalues differ in lightness as well as in hue. No colour is grey."""
    paired = [colour for colour in colormaps["tab20"].colors if len(set(colour)) > 1]  # type: ignore[attr-defined]
    return [to_hex(colour) for colour in [*paired, *colormaps["tab20b"].colors][: max(count, 1)]]  # type: ignore[attr-defined]


def _levels(values: Array, sign: int, tolerance: float) -> list[float]:
    """The distinct values, the best first."""
    levels: list[float] = []
    for value in sign * np.unique(sign * values[np.isfinite(values)])[::-1]:
        if not levels or abs(value - levels[-1]) > tolerance:
            levels.append(value)
    return levels


def _ranked(
    end_values: Array, levels: list[float], tolerance: float, count: int, goal: str
) -> tuple[Array, dict[int, str]]:
    """Which of `count` colours each end value gets, and their labels. One more is for NaN."""
    ranks = np.where(np.isnan(end_values), count, count - 1)
    named = levels if goal == "any" and len(levels) <= count else levels[: count - 1]
    for rank, level in reversed(list(enumerate(named))):
        ranks[np.abs(end_values - level) <= tolerance] = rank
    labels = dict(enumerate(f"{level if abs(level) > tolerance else 0:.4g}" for level in named))
    if len(named) < len(levels):
        labels[count - 1] = "lower" if goal == "any" else "worse"
    if np.isnan(end_values).any():
        labels[count] = "not converged"
    return ranks, labels
