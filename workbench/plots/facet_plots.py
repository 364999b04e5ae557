"""The chart of a sweep in matplotlib."""

import io
import math
import textwrap
from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, PercentFormatter

from workbench.errors import InputError
from workbench.plots import style
from workbench.plots.chart_axes import Axis
from workbench.plots.charting import sweep_chart
from workbench.plots.lines import legend_handles, look, remark_text
from workbench.plots.sweep_chart import (
    CAPPED,
    NO_SUCCESS,
    STAR,
    Facet,
    Series,
    SweepChart,
)

_FIGURE_WIDTH = 7.0  # inches: the text width of a two-column paper
_SINGLE_FACET_WIDTH = 5.0
_FONT_SIZE = 8  # points
_CHARACTERS_PER_INCH = 14  # at that size, with room to spare
_COLOUR_MAP = "viridis"
_SIGN_MARKERS = {STAR: "*", CAPPED: r"$\uparrow$", NO_SUCCESS: r"$\infty$"}


class _NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot, which would arrange that, was never used."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def sweep(
    table: pd.DataFrame,
    x: str | None = None,
    y: str = "success",
    *,
    per_success: bool = False,
    hide: str | Iterable[str] = (),
) -> Figure:
    """Draw the chart of a sweep, as `sweep_panel` shows it, at the size of a figure in a paper.

    Each tensor and size gets a panel. A setting that is not on the x axis gets graded colours. If
    a method has both the setting `x` and another, the panels are heat maps. A method that lacks
    the setting `x` is a level line, with its interval as a band. A star marks the best success
    rate or cost if the intervals separate it from all the others, and for a cost only if one
    success is cheaper too. An arrow marks a median at the cap on the steps. The figure names any
    method that it leaves out, and warns of an unfair comparison.

    Parameters
    ----------
    table : pandas.DataFrame
        The table that `wb.sweep` returns, or some of its rows.
    x : str, optional
        Any column, such as a setting, "n" or your own. The default is the first setting that
        varies, or else "n" if a tensor has several sizes, or else "method".
    y : str
        "success" or another column of truth values, for its rate with its 95% interval. Or
        any column of numbers, such as "iterations" or your own, for its median and quartiles.
        Costs cover successes and failures alike. A trial that raised an error counts as a failure
        and has no cost.
    per_success : bool
        Draw the cost `y` of one success, as in `wb.compare`, with its 95% interval.
    hide : str or list of str, optional
        Entries of the legend whose lines are not drawn. The others keep their looks and their axes.

    Returns
    -------
    matplotlib.figure.Figure
        A figure that pyplot does not manage. Store it with its method `savefig`, or show it as
        the last expression of a notebook cell.

    Raises
    ------
    InputError
        If the table is empty or not that of a sweep, or `x` or `y` is none of the above.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", "ftr", settings={"radius": [0.1, 1, 10]}, trials=10)
    >>> figure = wb.plots.sweep(table, x="radius", y="iterations")
    >>> figure.axes[0].get_xscale()
    'log'
    >>> figure.savefig("radius.pdf")
    """
    return draw_chart(sweep_chart(table, x, y, per_success).without(hide))


def draw_chart(chart: SweepChart) -> Figure:
    if not chart.facets:
        raise InputError(
            " ".join(chart.remarks) or "There is nothing to draw: no trials, or all are hidden."
        )
    row_count = math.ceil(len(chart.facets) / chart.columns)
    width = _SINGLE_FACET_WIDTH if chart.columns == 1 else _FIGURE_WIDTH
    facet_height = 2.8 if chart.columns == 1 else 2.1
    figure = _NotebookFigure((width, 0.2 + facet_height * row_count), layout="constrained")
    line_length = int(_CHARACTERS_PER_INCH * (width - 1) / chart.columns)

    for index, facet in enumerate(chart.facets):
        ax = figure.add_subplot(row_count, chart.columns, index + 1)
        ax.set_title(style.plain(textwrap.fill(facet.title, line_length)), size=_FONT_SIZE + 1)
        ax.tick_params(which="both", labelsize=_FONT_SIZE)
        _set_x_axis(ax, facet.x_axis, line_length)
        if chart.is_heat_map:
            _draw_heat_map(ax, facet, chart.value_axis, line_length)
        else:
            for series in facet.series:
                _draw_series(ax, series, facet)
            _set_y_axis(ax, chart, is_leftmost=index % chart.columns == 0)
        for sign, x, y in chart.signs(facet):
            offset = {"xytext": (-4, 5), "textcoords": "offset points", "annotation_clip": False}
            ax.annotate(sign, (x, y), color=style.STAR if sign == STAR else "0.15", **offset)  # type: ignore[arg-type]
    if chart.remarks:
        text = figure.suptitle(remark_text(chart.remarks, width), size=_FONT_SIZE, color="0.3")
        figure.set_figheight(figure.get_figheight() + text.get_window_extent().height / figure.dpi)
    if chart.is_heat_map:
        _add_colour_bar(figure, chart.value_axis)
    _add_legend(figure, chart)
    return figure


def _set_x_axis(ax: Axes, axis: Axis, line_length: int) -> None:
    ax.set(xscale="log" if axis.is_log else "linear", xlim=axis.limits)
    ax.set_xlabel(style.plain(axis.label), size=_FONT_SIZE + 1)
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xticks(axis.ticks, map(style.plain, axis.tick_texts))

    # The positions of the ticks are measured in characters, to see whose labels would touch.
    to_share = (ax.transScale + ax.transLimits).transform
    positions = line_length * to_share([(tick, 1) for tick in axis.ticks])[:, 0]
    lengths = np.array([len(text) for text in axis.tick_texts])
    if np.all(np.diff(positions) >= (lengths[1:] + lengths[:-1]) / 2):
        return
    if pd.to_numeric(pd.Series(axis.tick_texts), errors="coerce").isna().any():
        for label in ax.get_xticklabels():
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")
        return
    # Numbers are thinned out instead, since the reader can infer the missing ones.
    texts = []
    free_from = -math.inf
    for position, text in zip(positions, axis.tick_texts, strict=True):
        fits = position - len(text) / 2 >= free_from
        texts.append(text if fits else "")
        if fits:
            free_from = position + len(text) / 2 + 1
    ax.set_xticks(axis.ticks, texts)


def _set_y_axis(ax: Axes, chart: SweepChart, is_leftmost: bool) -> None:
    axis = chart.value_axis
    ax.set(yscale="log" if axis.is_log else "linear", ylim=axis.limits)
    if axis.is_percent:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    if is_leftmost:
        ax.set_ylabel(f"{axis.label}\n({chart.interval})", size=_FONT_SIZE + 1)
    ax.tick_params(which="both", labelleft=is_leftmost)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", alpha=0.25)


def _draw_series(ax: Axes, series: Series, facet: Facet) -> None:
    line_look = look(series.style)
    numbers = [
        (facet.x_of(each, series), each.value, each.low, each.high) for each in series.points
    ]
    positions, values, lows, highs = np.transpose(numbers)
    values = np.where(np.isinf(values), np.nan, values)
    highs = np.minimum(highs, facet.y_axis.limits[1])
    if series.is_constant and np.isfinite(values[0]):
        colour = series.style.colour
        ax.axhspan(lows[0], highs[0], color=colour, alpha=0.12, linewidth=0)
        ax.axhline(values[0], linewidth=1.2, color=colour, linestyle=line_look["linestyle"])
    if not series.is_joined:
        line_look["linestyle"] = "none"
    errors = [values - lows, highs - values]
    widths = {"linewidth": 1.2, "elinewidth": 0.7}
    ax.errorbar(positions, values, errors, zorder=3, clip_on=False, **widths, **line_look)  # type: ignore[arg-type]


def _colour_scale(axis: Axis) -> Normalize:
    scale = LogNorm if axis.is_log else Normalize
    return scale(*axis.limits)


def _draw_heat_map(ax: Axes, facet: Facet, value_axis: Axis, line_length: int) -> None:
    values = np.full((len(facet.y_axis.ticks), len(facet.x_axis.ticks)), np.nan)
    for cell in facet.cells:
        values[int(cell.y), int(cell.x)] = cell.value
    scale = _colour_scale(value_axis)
    ax.pcolormesh(
        np.arange(values.shape[1] + 1) - 0.5,
        np.arange(values.shape[0] + 1) - 0.5,
        values,
        cmap=_COLOUR_MAP,
        norm=scale,
    )
    ax.set_ylim(facet.y_axis.limits)
    step = math.ceil(len(values) / 10)  # ten labels fill the height of a facet
    ax.set_yticks(facet.y_axis.ticks[::step], map(style.plain, facet.y_axis.tick_texts[::step]))
    ax.set_ylabel(style.plain(facet.y_axis.label), size=_FONT_SIZE + 1)

    # The cells show their numbers if these fit.
    texts = [_cell_text(cell.value, value_axis) for cell in facet.cells]
    if step > 1 or max(map(len, texts)) * values.shape[1] > 0.8 * line_length:
        return
    for cell, text in zip(facet.cells, texts, strict=True):
        is_dark = math.isfinite(cell.value) and scale(cell.value) < 0.55
        colour = "white" if is_dark else "black"
        ax.text(cell.x, cell.y, text, color=colour, size=_FONT_SIZE - 2, ha="center", va="center")


def _cell_text(value: float, axis: Axis) -> str:
    if math.isnan(value):
        return "error"
    if math.isinf(value):
        return "∞"
    if axis.is_percent:
        return f"{value:.0%}"
    return f"{value:.0f}" if value >= 10 else f"{value:.2g}"


def _add_colour_bar(figure: Figure, axis: Axis) -> None:
    bar = figure.colorbar(
        ScalarMappable(_colour_scale(axis), _COLOUR_MAP),
        ax=figure.axes,
        format=PercentFormatter(1) if axis.is_percent else None,
        aspect=7 * figure.get_figheight(),  # this keeps its width the same in any figure
        pad=0.02,
    )
    bar.set_label(axis.label, size=_FONT_SIZE + 1)
    bar.ax.tick_params(which="both", labelsize=_FONT_SIZE)


def _add_legend(figure: Figure, chart: SweepChart) -> None:
    """One legend under all facets, in as many columns as fit. The figure grows by its height."""
    handles = legend_handles(chart.legend)
    for sign, meaning in chart.meanings.items():
        colour = style.STAR if sign == STAR else "0.15"
        handles.append(
            Line2D(
                [],
                [],
                linestyle="",
                marker=_SIGN_MARKERS[sign],
                markersize=8,
                markeredgewidth=0,
                color=colour,
                label=meaning,
            )
        )
    if not handles:
        return
    for columns in range(min(len(handles), 5), 0, -1):
        legend = figure.legend(
            handles=handles,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=_FONT_SIZE,
            handlelength=2.8,
        )
        extent = legend.get_window_extent()
        if extent.width <= 0.97 * figure.bbox.width or columns == 1:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + extent.height / figure.dpi)
