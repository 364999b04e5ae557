"""The chart of a sweep, as plotly's traces and layout."""

import math
import textwrap
from collections.abc import Callable, Container

from matplotlib import colormaps
from matplotlib.colors import to_hex

from workbench.experiments.tables import cell_text
from workbench.plots import sweep_chart
from workbench.plots.chart_axes import Axis
from workbench.plots.factors import LineStyle
from workbench.plots.style import STAR, plotly_text
from workbench.plots.sweep_chart import Facet, Point, Series, SweepChart

Json = dict[str, object]
Figure = tuple[list[Json], Json]  # traces and layout

_HEAT_COLOURS = [[step / 8, to_hex(colormaps["viridis"](step / 8))] for step in range(9)]
_SINGLE_HEIGHT = 270  # pixels of a facet, if there is one row
_ROW_HEIGHT = 150  # pixels of a facet, if there are several rows
_TICKS_HEIGHT = 40  # pixels below a facet
_LINE_HEIGHT = 15  # pixels of a line of a title
_LEGEND_ROW = 21  # pixels
_ROW_CHARACTERS = 75  # that fit across a narrow window
_DECORATION: Json = {"hoverinfo": "skip", "showlegend": False, "cliponaxis": False}
_ROW_NUMBERS = 12  # cells with their numbers that fit across a narrow window
_ROW_TICKS = 18  # labels that fit across a narrow window


def point_lines(point: Point, chart: SweepChart) -> list[str]:
    """The numbers of a mark, in raw text."""
    lines = [f"{point.successes:,} of {len(point.rows):,} trials succeeded"]
    if chart.value_axis.is_percent:
        interval = f"{chart.interval} {point.low:.1%} to {point.high:.1%}"
        lines.append(f"success rate {point.value:.1%} ({interval})")
    elif math.isfinite(point.value):
        interval = f"{chart.interval} {cell_text(point.low)} to {cell_text(point.high)}"
        lines.append(f"{chart.value_axis.label} {cell_text(point.value)} ({interval})")
    if point.errors:
        lines.append(f"{point.errors:,} raised an error")
    return lines


def base_layout(height: int, legend_entries: int = 0) -> Json:
    """The layout that the figures of the panel share. A legend goes below, and adds height."""
    legend = {"orientation": "h", "y": 0, "yref": "container", "yanchor": "bottom"}
    return {
        "height": height + _LEGEND_ROW * math.ceil(legend_entries / 5),
        "margin": {"l": 60, "r": 12, "t": 26, "b": 46},
        "showlegend": legend_entries > 0,
        "legend": legend | {"traceorder": "normal", "itemdoubleclick": False},
        "hovermode": "closest",
        "hoverlabel": {"align": "left"},
        "dragmode": False,
    }


def axis_layout(label: str, **options: object) -> Json:
    title = {"text": plotly_text(label), "standoff": 6, "font": {"size": 12}}
    return {"title": title, "zeroline": False, "fixedrange": True, "automargin": True} | options


def facet_title(text: str, suffix: str = "") -> Json:
    """An annotation above the facet whose axes have that suffix. The text must be escaped."""
    place = {"xref": f"x{suffix} domain", "yref": f"y{suffix} domain", "x": 0.5, "y": 1}
    return place | {"text": text, "yanchor": "bottom", "showarrow": False}


def line_look(style: LineStyle) -> Json:
    """A scatter trace in that style."""
    return {
        "type": "scatter",
        "line": {"color": style.colour, "dash": style.dash, "width": 1.8},
        "marker": {"color": style.colour, "symbol": style.marker, "size": 7},
        "showlegend": False,
    }


def legend_traces(legend: list[LineStyle], hidden: Container[str]) -> list[Json]:
    """Empty traces, which appear only in the legend. A click on one reports its `legendgroup`."""
    return [
        line_look(entry)
        | {"name": plotly_text(entry.label), "x": [None], "y": [None], "showlegend": True}
        | {"mode": "lines+markers" if entry.marker else "lines", "legendgroup": entry.label}
        | {"visible": "legendonly" if entry.label in hidden else True}
        for entry in legend
    ]


class SweepFigure:
    """Draws a chart. A click on a mark reports its `number_of`; the `selected` one is ringed."""

    def __init__(self, chart: SweepChart, number_of: Callable[[Point], int], selected: int | None):
        self.chart = chart
        self.number_of = number_of
        self.selected = selected

    def figure(self) -> Figure:
        traces: list[Json] = []
        for index, facet in enumerate(self.chart.facets):
            drawn = [self._heat_map(facet)] if facet.cells else []
            for series in facet.series:
                drawn += self._series(series, facet)
            drawn += self._rings(facet) + self._signs(facet)
            axes = {"xaxis": f"x{_suffix(index)}", "yaxis": f"y{_suffix(index)}"}
            traces += [trace | axes for trace in drawn]
        return traces, self._layout()

    def _hover_text(self, point: Point) -> str:
        lines = map(plotly_text, point_lines(point, self.chart))
        return "<br>".join([f"<b>{plotly_text(point.label)}</b>", *lines])

    def _series(self, series: Series, facet: Facet) -> list[Json]:
        look = line_look(series.style)
        points = [point for point in series.points if math.isfinite(point.value)]
        top = facet.y_axis.limits[1]  # an interval may have no upper end
        marks: Json = {
            "meta": "marks",
            "mode": "lines+markers" if series.is_joined else "markers",
            "x": [facet.x_of(point, series) for point in points],
            "y": [point.value for point in points],
            "text": [self._hover_text(point) for point in points],
            "customdata": [self.number_of(point) for point in points],
            "hoverinfo": "text",
            "cliponaxis": False,
            "error_y": {
                "array": [min(point.high, top) - point.value for point in points],
                "arrayminus": [point.value - point.low for point in points],
                "color": series.style.colour,
                "thickness": 1,
                "width": 0,
            },
        }
        if not series.is_constant or not points:
            return [look | marks]
        left, right = facet.x_axis.limits
        (point,) = points
        level = look | {"mode": "lines", "hoverinfo": "skip"}
        band = level | {"fill": "toself", "opacity": 0.2, "x": [left, right, right, left]}
        band["y"] = [point.low, point.low, min(point.high, top), min(point.high, top)]
        band["line"] = {"color": series.style.colour, "width": 0}
        level |= {"x": [left, right], "y": [point.value, point.value]}
        return [band, level, look | marks]

    def _heat_map(self, facet: Facet) -> Json:
        def grid(content: Callable[[Point], object]) -> list[list[object]]:
            cells = {(cell.x, cell.y): content(cell) for cell in facet.cells}
            return [[cells.get((x, y)) for x in facet.x_axis.ticks] for y in facet.y_axis.ticks]

        def level(cell: Point) -> float | None:
            return self.chart.value_axis.scaled(cell.value) if math.isfinite(cell.value) else None

        def number(cell: Point) -> str:
            return (
                f"{cell.value:.0%}"
                if self.chart.value_axis.is_percent
                else cell_text(cell.value, 3)
            )

        has_room = len(facet.x_axis.ticks) * self.chart.columns <= _ROW_NUMBERS
        return {
            "type": "heatmap",
            "meta": "marks",
            "z": grid(level),
            "text": [[text or "" for text in row] for row in grid(number)],
            "texttemplate": "%{text}" if has_room else "",
            "hovertext": grid(self._hover_text),
            "customdata": grid(self.number_of),
            "hoverinfo": "text",
            "hoverongaps": False,
            "coloraxis": "coloraxis",
            "xgap": 1,
            "ygap": 1,
        }

    def _rings(self, facet: Facet) -> list[Json]:
        size = 30 if facet.cells else 16
        marker = {"symbol": "circle-open", "size": size, "color": STAR, "line": {"width": 2.5}}
        return [
            _DECORATION | {"mode": "markers", "marker": marker, "x": [x], "y": [point.y]}
            for point, x in facet.places
            if self.number_of(point) == self.selected and math.isfinite(point.y)
        ]

    def _signs(self, facet: Facet) -> list[Json]:
        traces = []
        for sign, x, y in self.chart.signs(facet):
            text: Json = {"mode": "text", "text": f"{sign}<br> ", "textposition": "top center"}
            if sign == sweep_chart.STAR:
                text["textfont"] = {"color": STAR}
            traces.append(_DECORATION | text | {"x": [x], "y": [y]})
        return traces

    def _layout(self) -> Json:
        chart = self.chart
        rows = math.ceil(len(chart.facets) / chart.columns)
        width = _ROW_CHARACTERS // chart.columns
        titles = [textwrap.wrap(facet.title, width) for facet in chart.facets]
        title_height = _LINE_HEIGHT * max(map(len, titles)) + 8
        facet_height = _SINGLE_HEIGHT if rows == 1 else _ROW_HEIGHT
        pitch = facet_height + title_height + _TICKS_HEIGHT
        total = rows * pitch - title_height - _TICKS_HEIGHT
        gap = 0.07 if chart.is_heat_map else 0.03
        column_pitch = (1 + gap) / chart.columns

        layout = base_layout(rows * pitch + 20, len(chart.legend))
        layout["margin"] = {"l": 60, "r": 12, "t": title_height + 4, "b": 46}
        annotations = []
        for index, facet in enumerate(chart.facets):
            row, column = divmod(index, chart.columns)
            suffix = _suffix(index)
            left = column * column_pitch
            top = 1 - row * pitch / total
            x_axis = _axis(facet.x_axis, _ROW_TICKS // chart.columns)
            x_axis |= {"domain": [left, min(left + column_pitch - gap, 1)], "anchor": f"y{suffix}"}
            y_axis = _axis(facet.y_axis, facet_height // _LINE_HEIGHT)
            y_axis |= {"domain": [max(top - facet_height / total, 0), top], "anchor": f"x{suffix}"}
            if column:
                y_axis["title"] = None
                y_axis["showticklabels"] = facet.y_axis != chart.facets[index - 1].y_axis
            if index + chart.columns < len(chart.facets):
                x_axis["title"] = None
            for name, axis in (("xaxis", x_axis), ("yaxis", y_axis)):
                layout[name + suffix] = axis | {"showgrid": not chart.is_heat_map, "ticks": ""}
            annotations.append(facet_title("<br>".join(map(plotly_text, titles[index])), suffix))
        if chart.is_heat_map:
            layout["coloraxis"] = _colour_axis(chart.value_axis)
        return layout | {"annotations": annotations}


def _suffix(index: int) -> str:
    """What plotly appends to the names of the axes of a facet."""
    return str(index + 1) if index else ""


def _axis(axis: Axis, most_ticks: int) -> Json:
    layout = axis_layout(axis.label, type="log" if axis.is_log else "linear")
    layout["range"] = [axis.scaled(limit) for limit in axis.limits]
    if axis.ticks:
        # Labels of numbers may be left out, since the others imply them. Names may not.
        are_numbers = all(text.lstrip("-")[:1].isdigit() for text in axis.tick_texts)
        stride = math.ceil(len(axis.ticks) / most_ticks) if are_numbers else 1
        layout["tickvals"] = axis.ticks[::stride]
        layout["ticktext"] = [plotly_text(text) for text in axis.tick_texts[::stride]]
    elif axis.is_percent:
        layout |= {"tickformat": ".0%", "dtick": 0.25}
    elif axis.is_log:
        layout["tickvals"] = _round_numbers(axis)
        layout["ticktext"] = [f"{tick:g}" for tick in _round_numbers(axis)]
    else:
        layout["tickformat"] = "~g"
    return layout


def _round_numbers(axis: Axis) -> list[float]:
    """The ticks of a logarithmic scale: powers of ten, and their triples if the scale is short."""
    low, high = axis.limits
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    digits = (1, 3) if high < 1000 * low else (1,)
    ticks = [digit * 10.0**power for power in powers for digit in digits]
    return [tick for tick in ticks if low <= tick <= high]


def _colour_axis(axis: Axis) -> Json:
    bar: Json = {"title": {"text": axis.label, "side": "right"}, "thickness": 12, "outlinewidth": 0}
    bar["tickformat"] = ".0%" if axis.is_percent else "~g"
    if axis.is_log:
        bar["tickvals"] = [math.log10(tick) for tick in _round_numbers(axis)]
        bar["ticktext"] = [f"{tick:g}" for tick in _round_numbers(axis)]
    low, high = (axis.scaled(limit) for limit in axis.limits)
    return {"colorscale": _HEAT_COLOURS, "cmin": low, "cmax": high, "colorbar": bar}
