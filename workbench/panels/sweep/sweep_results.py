"""The views of a sweep's table in the panel, and their exports. Nothing here runs a trial."""

import functools
import io
import threading
from collections.abc import Callable, Sequence

import ipywidgets
import pandas as pd
from matplotlib.figure import Figure

from workbench import plots
from workbench.experiments.tables import as_csv, cell_text, settings_columns, success_table
from workbench.notebook.book import rates
from workbench.panels import widgets
from workbench.panels.canvas import Canvas
from workbench.panels.sweep.sweep_traces import SweepFigure, point_lines
from workbench.panels.sweep.trial_figures import convergence_figure, profile_figure
from workbench.plots.sweep_chart import Y_CHOICES, Point, SweepChart, sweep_chart

IMAGE_FORMATS = ("png", "svg", "pdf")
TABLE_FILES: dict[str, Callable[[pd.DataFrame], str]] = {
    "trials.csv": as_csv,
    "success.csv": lambda table: success_table(table, format="csv"),
    "success.tex": lambda table: success_table(table, format="latex"),
}
_LEAST_WIDTH = 420  # pixels
_MOST_ROWS = 120  # of the summary, which a saved notebook may store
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

        self.view = ipywidgets.ToggleButtons(
            options=[("Chart", "chart"), ("Performance profile", "profile"), ("Table", "table")],
            style={"button_width": "auto"},
            layout={"margin": "0 14px 0 0"},
        )
        measures = [("success rate" if name == "success" else name, name) for name in Y_CHOICES]
        self.y = ipywidgets.Dropdown(options=measures, **widgets.labelled("plot", 150))
        self.x = ipywidgets.Dropdown(**widgets.labelled("against", 170))
        self.canvas = Canvas(self._select, least_width=_LEAST_WIDTH)
        self.detail = Canvas(lambda _: None, least_width=_LEAST_WIDTH)
        self.caption = ipywidgets.HTML()
        self.summary = ipywidgets.HTML()
        self._detail_box = ipywidgets.VBox()
        self._image_buttons = [
            self._save_button(format.upper(), f"sweep.{format}") for format in IMAGE_FORMATS
        ]
        table_buttons = [self._save_button(name, name) for name in TABLE_FILES]
        controls = widgets.row(self.view, self.y, self.x)
        exports = widgets.row(ipywidgets.Label("Save"), *self._image_buttons, *table_buttons)
        parts = [controls, self.canvas, self.summary, self.caption, self._detail_box, exports]
        super().__init__(parts, layout={"display": "none", "margin": "8px 0 0 0"})
        for control in (self.view, self.y):
            control.observe(lambda _: self._redraw(), "value")
        self.x.observe(lambda _: self._choose_x(), "value")

    def show(self, table: pd.DataFrame) -> None:
        with self._lock:
            self.table = table
            self.layout.display = None
            self._draw()

    def image(self, format: str) -> bytes:
        """The figure on view as a file's content, drawn by matplotlib."""
        with self._lock, widgets.DRAWING:
            if self.view.value == "profile":
                figure = Figure(figsize=_PROFILE_INCHES, layout="constrained")
                plots.performance_profile(self.table, figure.add_subplot(), cost=self._cost())
            else:
                figure = plots.sweep(self.table, x=self.x.value, y=self.y.value)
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
        return "contractions" if self.y.value == "success" else self.y.value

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
        if view == "chart":
            traces, layout = SweepFigure(chart, self._number_of, self._selected).figure()
            self.canvas.show(ground=traces, layout=layout)
        elif view == "profile":
            traces, layout = profile_figure(self.table, self._cost())
            self.canvas.show(ground=traces, layout=layout)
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
        return chart

    def _number_of(self, point: Point) -> int:
        """A number that stays with the mark while the table grows and the view changes."""
        assert self.table is not None
        trial = self.table.iloc[point.rows[0]]
        columns = ["tensor", "n", "method", *settings_columns(self.table)]
        key = tuple(cell_text(trial[column], 17) for column in columns)
        return self._mark_numbers.setdefault(key, len(self._mark_numbers))

    def _draw_selection(self, table: pd.DataFrame, chart: SweepChart) -> None:
        points = [cell for facet in chart.facets for cell in facet.cells]
        points += [
            point for facet in chart.facets for line in facet.series for point in line.points
        ]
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
        traces, layout = convergence_figure(trials)
        self.detail.show(ground=traces, layout=layout)
        self._detail_box.children = [self.detail] if trials.value.notna().any() else []


def _advice(chart: SweepChart) -> str:
    if chart.is_heat_map:
        return "Point at a cell for its numbers, and click it for its convergence curves."
    bars = "95% intervals" if chart.y == "success" else chart.interval
    return (
        f"Bars show {bars}. Point at a mark for its numbers, and click it for convergence curves."
    )


def _summary_html(table: pd.DataFrame) -> str:
    summary = rates(table).map(cell_text).to_html(index=False, border=0, max_rows=_MOST_ROWS)
    summary = "".join(line.strip() for line in summary.splitlines())
    look = "max-height: 420px; overflow: auto; line-height: 1.2; white-space: nowrap"
    return f'<div class="jp-RenderedHTMLCommon mathjax_ignore" style="{look}">{summary}</div>'
