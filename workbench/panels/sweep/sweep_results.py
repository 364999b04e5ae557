"""The views of a sweep's table in the panel, and their exports. Nothing here runs a trial."""

import functools
import io
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypedDict

import ipywidgets
import pandas as pd
from matplotlib.figure import Figure

from workbench.experiments.columns import settings_columns
from workbench.experiments.comparing import verdicts
from workbench.experiments.fairness import COSTS, comparable
from workbench.experiments.summaries import success_table
from workbench.experiments.tables import as_csv, cell_text
from workbench.panels import python_text, widgets
from workbench.panels.canvas import Canvas
from workbench.panels.sweep import html_tables
from workbench.panels.sweep.sweep_traces import (
    Json,
    SweepFigure,
    base_layout,
    legend_traces,
    point_lines,
)
from workbench.panels.sweep.trial_figures import convergence_figure, profile_figure
from workbench.plots.charting import sweep_chart, x_choices
from workbench.plots.facet_plots import draw_chart
from workbench.plots.factors import Factors
from workbench.plots.profiles import Profile, data_profile_of, draw_profile, profile_of
from workbench.plots.sweep_chart import Y_CHOICES, Point, SweepChart

IMAGE_FORMATS = ("png", "svg", "pdf")
TABLE_FILES: dict[str, Callable[[pd.DataFrame], str]] = {
    "trials.csv": as_csv,
    "success.csv": lambda table: success_table(table, format="csv"),
    "success.tex": lambda table: success_table(table, format="latex"),
}
_VIEWS = {
    "chart": "Chart",
    "verdicts": "Verdicts",
    "profile": "Performance profile",
    "table": "Table",
}
_PLOTS = {"chart": "sweep", "verdicts": "data_profile", "profile": "performance_profile"}
_ADVICE = {
    "verdicts": (
        "A method is better if one success clearly costs it less than the baseline. The curves "
        "show the share of the problems that restarts solve within a budget."
    ),
}
_MOST_FACETS = 12  # beyond so many tensors, as in a suite, they go along the x axis
_LEAST_WIDTH = 420  # pixels
_DOTS_PER_INCH = 200
_PROFILE_INCHES = (6.4, 4.8)


class View(TypedDict, total=False):
    """How the user has chosen to look at a table."""

    view: str
    y: str
    cost: str
    x: str | None
    baseline: str | None
    by_problem: bool
    hidden: list[str]


class SweepResults(ipywidgets.VBox):
    """A chart, the verdicts, a profile or a summary of `table`, and the trials behind one mark.

    `changed` is called after each drawing, `looked` after one that the user has asked for, and
    `failed` with the exception if there is one.
    """

    def __init__(
        self,
        changed: Callable[[], None],
        looked: Callable[[], None],
        failed: Callable[[Exception], None],
    ):
        self.table: pd.DataFrame | None = None
        self._changed = changed
        self._looked = looked
        self._failed = failed
        self._lock = threading.RLock()  # the sweep's thread and the controls both draw
        self._is_setting_controls = False
        # The user's choices stand while a table does not offer them, as one that is filling in.
        self._wanted_x: str | None = None
        self._wanted_baseline: str | None = None
        self._mark_numbers: dict[tuple[str, ...], int] = {}
        self._selected: int | None = None
        self._hidden: set[str] = set()  # the entries of the legend that the user has clicked off
        self._figure: SweepChart | Profile  # the one on view, with its hidden lines
        self._comparison: dict[str, object] = {}  # the arguments of `compare` behind the verdicts

        self.view = ipywidgets.ToggleButtons(
            options=[(title, name) for name, title in _VIEWS.items()],
            style={"button_width": "auto"},
            layout={"margin": "0 14px 0 0"},
        )
        measures = [("success rate" if name == "success" else name, name) for name in Y_CHOICES]
        self.y = ipywidgets.Dropdown(options=measures, **widgets.labelled("plot", 150))
        self.x = ipywidgets.Dropdown(**widgets.labelled("against", 170))
        cost_look = widgets.labelled("cost", 150)
        self.cost = ipywidgets.Dropdown(options=COSTS, value="contractions", **cost_look)
        self.baseline = ipywidgets.Dropdown(**widgets.labelled("baseline", 210))
        self.by_problem = widgets.switch("each problem")
        self.canvas = Canvas(self._select, least_width=_LEAST_WIDTH)
        self.canvas.toggled = self._toggle
        self.detail = Canvas(lambda _: None, least_width=_LEAST_WIDTH)
        self.remarks = ipywidgets.HTML()
        self.caption = ipywidgets.HTML()
        self.summary = ipywidgets.HTML()
        self.verdicts = ipywidgets.HTML()
        self._detail_box = ipywidgets.VBox()
        self._save_curves = widgets.button("Save curves", lambda: self.detail.save("convergence"))
        self._image_buttons = [
            self._save_button(format.upper(), f"sweep.{format}") for format in IMAGE_FORMATS
        ]
        table_buttons = [self._save_button(name, name) for name in TABLE_FILES]
        choices = (self.view, self.y, self.x, self.cost, self.baseline, self.by_problem)
        exports = widgets.row(ipywidgets.Label("Save"), *self._image_buttons, *table_buttons)
        parts = [widgets.row(*choices), self.remarks, self.verdicts, self.canvas, self.summary]
        parts += [self.caption, self._detail_box, exports]
        super().__init__(parts, layout={"display": "none", "margin": "4px 0 0 0"})
        for control in choices:
            control.observe(lambda change: self._choose(change["owner"]), "value")

    def show(self, table: pd.DataFrame, view: View | None = None) -> None:
        with self._lock:
            self.table = table if "hessians" in table else table.assign(hessians=math.nan)
            self.layout.display = None
            if view is not None:
                self._restore(view)
            self._draw()

    def state(self) -> View:
        return View(
            view=self.view.value,
            y=self.y.value,
            cost=self.cost.value,
            x=self._wanted_x,
            baseline=self._wanted_baseline,
            by_problem=self.by_problem.value,
            hidden=sorted(self._hidden),
        )

    def _restore(self, view: View) -> None:
        with self._setting_controls():
            self.view.value = view["view"]
            self.y.value = view["y"]
            self.cost.value = view.get("cost", view["y"] if view["y"] in COSTS else "contractions")
            self.by_problem.value = view.get("by_problem", False)
        self._wanted_x = view.get("x")
        self._wanted_baseline = view.get("baseline")
        self._hidden = set(view.get("hidden", ()))
        self._selected = None

    def image(self, format: str) -> bytes:
        """The figure on view as a file's content, drawn by matplotlib."""
        with self._lock, widgets.DRAWING:
            shown = self._figure.without(self._hide())
            if isinstance(shown, Profile):
                figure = Figure(figsize=_PROFILE_INCHES, layout="constrained")
                draw_profile(shown, figure.add_subplot())
            else:
                figure = draw_chart(shown)
            content = io.BytesIO()
            figure.savefig(content, format=format, dpi=_DOTS_PER_INCH)
        return content.getvalue()

    def plot_call(self) -> str:
        """The Python that draws the same from `table`."""
        view = self.view.value
        if view == "table":
            return "wb.success_table(table)"
        options = {"x": self.x.value, "y": self.y.value}
        if view != "chart":
            options = {"cost": self.cost.value}
        if hide := self._hide():
            options["hide"] = hide
        call = _call(f"wb.plots.{_PLOTS[view]}", options)
        return f"{call}\n{_call('wb.compare', self._comparison)}" if view == "verdicts" else call

    def _hide(self) -> list[str]:
        """The hidden entries that stand for some line of the figure on view."""
        styles = self._figure.styles
        hidden = sorted(self._hidden)
        return [label for label in hidden if any(style.is_among([label]) for style in styles)]

    def _toggle(self, label: str) -> None:
        self._hidden ^= {label}
        self._redraw()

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

    @contextmanager
    def _setting_controls(self) -> Iterator[None]:
        """Changes within this block are not the user's."""
        self._is_setting_controls = True
        try:
            yield
        finally:
            self._is_setting_controls = False

    def _choose(self, control: ipywidgets.Widget) -> None:
        with self._lock:
            if self._is_setting_controls:
                return
            if control is self.x:
                self._wanted_x = self.x.value
            elif control is self.baseline:
                self._wanted_baseline = self.baseline.value
            elif control is self.y and self.y.value in COSTS:
                with self._setting_controls():
                    self.cost.value = self.y.value
            self._redraw()

    def _select(self, picked: Sequence[float]) -> None:
        """Show the trials behind a mark, or hide them at a second click."""
        self._selected = None if picked[0] == self._selected else int(picked[0])
        self._redraw()

    def _redraw(self) -> None:
        try:
            with self._lock:
                self._draw()
                self._looked()
        except Exception as error:
            self._failed(error)

    def _draw(self) -> None:
        if (table := self.table) is None:
            return
        view = self.view.value
        self._show_controls_of(view, table)
        self.summary.value = html_tables.summary_html(table)
        remarks = self._draw_verdicts(table) if view == "verdicts" else []
        if view in ("verdicts", "profile"):
            describe = profile_of if view == "profile" else data_profile_of
            self._figure = describe(table, self.cost.value)
        else:
            self._figure = self._chart(table)
        shown = self._figure.without(self._hide())
        legend = self._figure.legend  # a hidden entry stays on the screen, to be clicked on again
        traces: list[Json] = []
        layout = base_layout(90, len(legend))
        if isinstance(shown, Profile):
            traces, layout = profile_figure(shown._replace(legend=legend))
        elif shown.facets:
            with_legend = replace(shown, legend=legend)
            traces, layout = SweepFigure(with_legend, self._number_of, self._selected).figure()
        self.canvas.show(ground=legend_traces(legend, self._hidden) + traces, layout=layout)
        remarks += shown.remarks if view != "table" else []
        self.remarks.value = widgets.notices_html(
            [" ".join(dict.fromkeys(remarks))] if remarks else []
        )
        self._draw_selection(table, shown)
        self._changed()

    def _show_controls_of(self, view: str, table: pd.DataFrame) -> None:
        views_of = {
            self.y: ["chart"],
            self.x: ["chart"],
            self.cost: ["verdicts", "profile"],
            self.baseline: ["verdicts"],
            self.by_problem: ["verdicts"] if html_tables.problem_count(table) > 1 else [],
            self.verdicts: ["verdicts"],
            self.canvas: list(_PLOTS),
            self.summary: ["table"],
        }
        for widget, views in views_of.items():
            widgets.set_shown(widget, view in views)
        for button in self._image_buttons:
            button.disabled = view == "table"

    def _draw_verdicts(self, table: pd.DataFrame) -> list[str]:
        """Fill in their table, and return what its reader must be told."""
        baselines = html_tables.baselines(table)
        caption = (
            self._wanted_baseline if self._wanted_baseline in baselines else next(iter(baselines))
        )
        with self._setting_controls():
            self.baseline.options = list(baselines)
            self.baseline.value = caption
        is_summed = html_tables.problem_count(table) > 1 and not self.by_problem.value
        baseline = baselines[self.baseline.value]
        by = "method" if is_summed else None
        self._comparison = {"baseline": baseline, "cost": self.cost.value}
        self._comparison |= {"by": by} if by else {}
        summary, keys, remarks = verdicts(comparable(table), baseline, self.cost.value, by)
        self.verdicts.value = html_tables.verdicts_html(summary, keys, baseline, self.cost.value)
        return remarks

    def _chart(self, table: pd.DataFrame) -> SweepChart:
        """The chart against the user's choice if the table offers it, or else the best choice."""
        choices = x_choices(Factors(table))
        x = choices[0]
        if self._wanted_x in choices:
            x = self._wanted_x
        elif x == "method" and table.tensor.nunique() > _MOST_FACETS:
            x = "tensor"
        with self._setting_controls():
            self.x.options = choices
            self.x.value = x
        return sweep_chart(table, x, self.y.value)

    def _number_of(self, point: Point) -> int:
        """A number that stays with the mark while the table grows and the view changes."""
        assert self.table is not None
        trial = self.table.iloc[point.rows[0]]
        columns = ["tensor", "n", "method", *settings_columns(self.table)]
        key = tuple(cell_text(trial[column], 17) for column in columns)
        return self._mark_numbers.setdefault(key, len(self._mark_numbers))

    def _draw_selection(self, table: pd.DataFrame, chart: SweepChart | Profile) -> None:
        if self.view.value != "chart" or isinstance(chart, Profile):
            self._detail_box.children = []
            self.caption.value = widgets.note_html(_ADVICE.get(self.view.value, ""))
            return
        points = [point for facet in chart.facets for point in facet.points]
        point = next((point for point in points if self._number_of(point) == self._selected), None)
        if point is None:
            self._detail_box.children = []
            self.caption.value = widgets.note_html(_advice(chart))
            return
        trials = table.iloc[point.rows]
        lines = [f"{point.label}: {'; '.join(point_lines(point, chart))}"]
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


def _call(function: str, options: Mapping[str, object]) -> str:
    keywords = (f"{name}={python_text.expression(value, repr)}" for name, value in options.items())
    return f"{function}(table, {', '.join(keywords)})"
