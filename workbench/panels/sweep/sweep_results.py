"""The views of a sweep's table in the panel, and their exports. Nothing here runs a trial."""

import functools
import io
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

import ipywidgets
import pandas as pd
from matplotlib.figure import Figure

from workbench.experiments.columns import settings_columns
from workbench.experiments.fairness import COSTS
from workbench.experiments.summaries import success_table
from workbench.experiments.tables import KEY_DIGITS, as_csv, cell_text
from workbench.notebook.book import rates
from workbench.notebook.side_by_side import RATE_COLUMNS
from workbench.panels import widgets
from workbench.panels.canvas import Canvas
from workbench.panels.sweep.sweep_traces import (
    Json,
    SweepFigure,
    base_layout,
    legend_traces,
    point_lines,
)
from workbench.panels.sweep.trial_figures import convergence_figure, profile_figure
from workbench.plots.facet_plots import draw_chart
from workbench.plots.factors import LineStyle
from workbench.plots.profiles import Profile, draw_profile, profile_of
from workbench.plots.sweep_chart import Y_CHOICES, Point, SweepChart, sweep_chart

IMAGE_FORMATS = ("png", "svg", "pdf")
TABLE_FILES: dict[str, Callable[[pd.DataFrame], str]] = {
    "trials.csv": as_csv,
    "success.csv": lambda table: success_table(table, format="csv"),
    "success.tex": lambda table: success_table(table, format="latex"),
}
_LEAST_WIDTH = 420  # pixels
_DOTS_PER_INCH = 200
_PROFILE_INCHES = (6.4, 4.8)


class SweepResults(ipywidgets.VBox):
    """A chart, a performance profile or a summary of `table`, and the trials behind one mark.

    `changed` is called after each drawing, and `failed` with the exception if there is one.
    """

    def __init__(self, changed: Callable[[], None], failed: Callable[[Exception], None]):
        self.table: pd.DataFrame | None = None
        self._changed = changed
        self._failed = failed
        self._lock = threading.RLock()  # the sweep's thread and the controls both draw
        self._is_drawing = False
        self._wanted_x: str | None = None
        self._mark_numbers: dict[tuple[str, ...], int] = {}
        self._selected: int | None = None
        self._hidden: set[str] = set()  # the entries of the legend that the user has clicked off

        self.view = ipywidgets.ToggleButtons(
            options=[("Chart", "chart"), ("Performance profile", "profile"), ("Table", "table")],
            style={"button_width": "auto"},
            layout={"margin": "0 14px 0 0"},
        )
        measures = [("success rate" if name == "success" else name, name) for name in Y_CHOICES]
        self.y = ipywidgets.Dropdown(options=measures, **widgets.labelled("plot", 150))
        self.x = ipywidgets.Dropdown(**widgets.labelled("against", 170))
        self.canvas = Canvas(self._select, least_width=_LEAST_WIDTH)
        self.canvas.toggled = self._toggle
        self.detail = Canvas(lambda _: None, least_width=_LEAST_WIDTH)
        self.remarks = ipywidgets.HTML()
        self.caption = ipywidgets.HTML()
        self.summary = ipywidgets.HTML()
        self._detail_box = ipywidgets.VBox()
        self._save_curves = widgets.button("Save curves", lambda: self.detail.save("convergence"))
        self._image_buttons = [
            self._save_button(format.upper(), f"sweep.{format}") for format in IMAGE_FORMATS
        ]
        table_buttons = [self._save_button(name, name) for name in TABLE_FILES]
        controls = widgets.row(self.view, self.y, self.x)
        exports = widgets.row(ipywidgets.Label("Save"), *self._image_buttons, *table_buttons)
        parts = [
            controls,
            self.remarks,
            self.canvas,
            self.summary,
            self.caption,
            self._detail_box,
            exports,
        ]
        super().__init__(parts, layout={"display": "none", "margin": "8px 0 0 0"})
        for control in (self.view, self.y):
            control.observe(lambda _: self._redraw(), "value")
        self.x.observe(lambda _: self._choose_x(), "value")

    def show(self, table: pd.DataFrame) -> None:
        with self._lock:
            self.table = table if "hessians" in table else table.assign(hessians=math.nan)
            self.layout.display = None
            self._draw()

    def image(self, format: str) -> bytes:
        """The figure on view as a file's content, drawn by matplotlib."""
        with self._lock, widgets.DRAWING:
            if self.view.value == "profile":
                figure = Figure(figsize=_PROFILE_INCHES, layout="constrained")
                profile = self._profile()
                draw_profile(
                    profile._replace(legend=self._shown(profile.legend)), figure.add_subplot()
                )
            else:
                chart = self._chart(self.table)
                figure = draw_chart(replace(chart, legend=self._shown(chart.legend)))
            content = io.BytesIO()
            figure.savefig(content, format=format, dpi=_DOTS_PER_INCH)
        return content.getvalue()

    def plot_call(self) -> str:
        """The Python that draws the same from `table`."""
        if self.view.value == "table":
            return "wb.success_table(table)"
        if self.view.value == "profile":
            return f"wb.plots.performance_profile(table, cost={self._cost()!r})"
        return f"wb.plots.sweep(table, x={self.x.value!r}, y={self.y.value!r})"

    def _cost(self) -> str:
        return self.y.value if self.y.value in COSTS else "contractions"

    def _toggle(self, label: str) -> None:
        self._hidden ^= {label}
        self._redraw()

    def _shown(self, styles: list[LineStyle]) -> list[LineStyle]:
        """Those whose label, and each part of it, is not hidden."""
        return [
            style
            for style in styles
            if not any(f", {label}, " in f", {style.label}, " for label in self._hidden)
        ]

    def _profile(self) -> Profile:
        profile = profile_of(self.table, self._cost())
        return profile._replace(curves=[each for each in profile.curves if self._shown([each[0]])])

    def _save_button(self, label: str, name: str) -> ipywidgets.Button:
        return widgets.button(label, functools.partial(self._save, name))

    def _save(self, name: str) -> None:
        try:
            if name in TABLE_FILES:
                content = TABLE_FILES[name](self.table).encode()
            else:
                content = self.image(name.rpartition(".")[2])
        except Exception as error:  # JupyterLab would hide it in its log
            return self._failed(error)
        self.canvas.download(name, content)

    def _choose_x(self) -> None:
        with self._lock:
            if not self._is_drawing:
                self._wanted_x = self.x.value
                self._redraw()

    def _select(self, picked: Sequence[float]) -> None:
        """Show the trials behind a mark, or hide them at a second click."""
        self._selected = None if picked[0] == self._selected else int(picked[0])
        self._redraw()

    def _redraw(self) -> None:
        try:
            with self._lock:
                self._draw()
        except Exception as error:
            self._failed(error)

    def _draw(self) -> None:
        if self.table is None:
            return
        view = self.view.value
        chart = self._chart(self.table)
        self.x.disabled = view != "chart"
        for control in (self.y, *self._image_buttons):
            control.disabled = view == "table"
        self.canvas.layout.display = "none" if view == "table" else None
        self.summary.layout.display = None if view == "table" else "none"
        self.summary.value = _summary_html(self.table)
        shown: SweepChart | Profile = chart
        traces: list[Json] = []
        layout = base_layout(60)
        if view == "profile":
            shown = self._profile()
            traces, layout = profile_figure(shown)
        elif chart.facets:
            traces, layout = SweepFigure(chart, self._number_of, self._selected).figure()
        self.canvas.show(ground=legend_traces(shown.legend, self._hidden) + traces, layout=layout)
        self.remarks.value = widgets.notices_html(shown.remarks if view != "table" else [])
        self._draw_selection(self.table, chart)
        self._changed()

    def _chart(self, table: pd.DataFrame) -> SweepChart:
        """The chart against the user's choice if the table offers it, or else the best choice."""
        chart = sweep_chart(table, None, self.y.value)
        if self._wanted_x != chart.x and self._wanted_x in chart.x_choices:
            chart = sweep_chart(table, self._wanted_x, self.y.value)
        self._is_drawing = True
        self.x.options = chart.x_choices
        self.x.value = chart.x
        self._is_drawing = False
        facets = [
            replace(facet, series=[each for each in facet.series if self._shown([each.style])])
            for facet in chart.facets
        ]
        return replace(chart, facets=facets)

    def _number_of(self, point: Point) -> int:
        """A number that stays with the mark while the table grows and the view changes."""
        assert self.table is not None
        trial = self.table.iloc[point.rows[0]]
        columns = ["tensor", "n", "method", *settings_columns(self.table)]
        key = tuple(cell_text(trial[column], 17) for column in columns)
        return self._mark_numbers.setdefault(key, len(self._mark_numbers))

    def _draw_selection(self, table: pd.DataFrame, chart: SweepChart) -> None:
        points = [point for facet in chart.facets for point in facet.points]
        point = next((point for point in points if self._number_of(point) == self._selected), None)
        if self.view.value != "chart" or point is None:
            is_chart = self.view.value == "chart"
            self.caption.value = widgets.note_html(_advice(chart) if is_chart else "")
            self._detail_box.children = []
            return
        trials = table.iloc[point.rows]
        lines = [point.label, "; ".join(point_lines(point, chart))]
        lines += trials.error[trials.error.astype(bool)].head(1).tolist()
        self.caption.value = widgets.text_html("\n".join(lines))
        has_curves = "history" in trials and trials.value.notna().any()  # a CSV file has none
        if has_curves:
            traces, layout = convergence_figure(trials)
            self.detail.show(ground=traces, layout=layout)
        self._detail_box.children = [self.detail, self._save_curves] if has_curves else []


def _advice(chart: SweepChart) -> str:
    if chart.is_heat_map:
        return "Point at a cell for its numbers, and click it for its convergence curves."
    bars = "95% intervals" if chart.y == "success" else chart.interval
    use = "Point at a mark for its numbers, and click it for convergence curves."
    signs = [f"{sign} {meaning}." for sign, meaning in chart.meanings.items()]
    return " ".join([f"Bars show {bars}.", *signs, use])


def _summary_html(table: pd.DataFrame) -> str:
    summary = rates(table).drop(columns=RATE_COLUMNS)
    for column in summary:
        digits = KEY_DIGITS if column in settings_columns(table) else 4
        summary[column] = summary[column].map(functools.partial(cell_text, digits=digits))
    summary = summary.to_html(index=False, border=0)
    summary = "".join(line.strip() for line in summary.splitlines())
    look = "max-height: 420px; overflow: auto; line-height: 1.2; white-space: nowrap"
    return f'<div class="jp-RenderedHTMLCommon mathjax_ignore" style="{look}">{summary}</div>'
