"""A panel that sets up a sweep, runs it in the background, and writes the call that repeats it."""

import base64
import inspect
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping

import ipywidgets
import pandas as pd

from workbench.budget import CANCEL
from workbench.errors import InputError
from workbench.experiments.sweep import LiveProgress, sweep
from workbench.panels import python_text, widgets
from workbench.panels.sweep.sweep_form import SweepForm
from workbench.panels.sweep.sweep_results import TABLE_FILES, SweepResults
from workbench.panels.worker import Worker

_REPORT_PAUSE = 0.1  # seconds between reports of progress; more would queue up before the browser
_DRAWING_PAUSE = 0.5  # the least number of seconds between drawings of a running sweep
_WORK_PER_DRAWING = 5  # the trials get at least this many times as long as the last drawing took


def sweep_panel(
    tensors: object = "kofidis_regalia",
    methods: object = ("shifted-power", "sspm", "ftr"),
    *,
    sizes: int | Iterable[int] | None = (5, 10),
    settings: Mapping[str, object] | None = None,
    trials: int = 100,
    goal: str = "largest",
    **options: object,
) -> "SweepPanel":
    """Set up, run and read a `sweep` in JupyterLab.

    The arguments fill in the controls, and nothing runs until Run is pressed. The chart fills in as
    batches finish. A click on a mark shows the convergence curves of its trials.

    Parameters
    ----------
    tensors : str, tensor, callable, or a list or dict of these
        As for `sweep`. The panel offers the gallery too.
    methods : str, Method, callable, or a list or dict of these
        As for `sweep`. The panel offers the built-in methods too.
    sizes : int or iterable of int, optional
        The values of `n` for families of tensors.
    settings : dict, optional
        A list of values for each setting, by name. Two settings of one method give a heat map.
    trials : int
        The number of starts for each tensor and method.
    goal : {"largest", "smallest", "rank1"}
        The largest or smallest eigenvalue, or the weight of the best rank-1 approximation.
    **options
        Any other argument of `sweep`. `instances`, `start`, `seed` and `workers` have controls,
        and the others apply to every run.

    Returns
    -------
    SweepPanel
        A widget. After a run, its `table` is the table that `sweep` returns.

    Raises
    ------
    InputError
        If a tensor, a method or a setting is unknown, or a control cannot take its value.

    See Also
    --------
    plots.sweep : The panel's chart as a matplotlib figure.

    Examples
    --------
    >>> panel = wb.sweep_panel("kofidis_regalia", "ftr", settings={"radius": [0.5, 2]}, trials=10)
    >>> panel.run.click()
    >>> panel.wait()
    >>> len(panel.table)
    20
    """
    arguments = {"tensors": tensors, "methods": methods, "sizes": sizes, "settings": settings}
    arguments |= {"trials": trials, "goal": goal} | options
    inspect.signature(sweep).bind(**arguments)  # an unknown keyword is refused now
    return SweepPanel(arguments, sys._getframe(1).f_globals)


class SweepPanel(widgets.Panel):
    """The form, the buttons that run it, the results and their Python.

    The printed call refers to the user's objects by their names in `namespace`.
    """

    def __init__(self, arguments: Mapping[str, object], namespace: Mapping[str, object]):
        if not isinstance(arguments.get("cancel"), threading.Event | None):
            raise InputError("cancel must be a threading.Event.")
        self._namespace = namespace
        self._worker = Worker(self._finish)
        self._next_report = 0.0
        self._next_drawing = 0.0
        self._running_call = ""
        self._shown_call = ""
        self._picture: ipywidgets.Image | None = None
        self._export: ipywidgets.HTML | None = None

        self.form = form = SweepForm(arguments)
        self.given = form.given
        self.tensors = form.tensors
        self.methods = form.methods
        self.sizes = form.sizes
        self.trials = form.trials
        self.goal = form.goal
        self.setting = form.rows[0].name
        self.values = form.rows[0].values
        self.results = SweepResults(self._follow_results, self._show_error)
        self.summary = self.results.summary

        self.run = widgets.button("Run", self._start, button_style="primary", icon="play")
        self.cancel = widgets.button("Cancel", self._stop, disabled=True)
        self.progress = ipywidgets.IntProgress(max=1, layout={"width": "160px"})
        self.status = ipywidgets.HTML()
        self._code = ipywidgets.HTML()
        self.code = ""
        buttons = widgets.row(self.run, self.cancel, self.progress, self.status)
        buttons.layout.align_items = "center"
        super().__init__([form, buttons, self.results, self._code])

    @property
    def table(self) -> pd.DataFrame | None:
        """The trials on view, as `sweep` returns them."""
        return self.results.table

    @property
    def picture(self) -> ipywidgets.Image:
        """A still picture by matplotlib. Once it has been asked for, it follows the results."""
        if self._picture is None:
            self._picture = widgets.image()
            self._follow_results()
        return self._picture

    @property
    def export(self) -> ipywidgets.HTML:
        """Links that hold the tables, and the call. It follows the results as `picture` does.

        Neither is part of the panel, since a saved notebook would store their contents.
        """
        if self._export is None:
            self._export = ipywidgets.HTML()
            self._follow_results()
        return self._export

    def wait(self, timeout: float | None = None) -> None:
        """Return once the sweep has ended."""
        self._worker.wait(timeout)

    def _start(self) -> None:
        if self.run.disabled:
            return
        try:
            arguments = self.form.arguments()
        except InputError as error:
            return self._show_error(error)
        # These two watch a run, and have no bearing on its numbers.
        arguments.pop("progress", None)
        arguments.pop("cancel", None)
        self._running_call = self._call_text(arguments)
        self.run.disabled = True
        self.cancel.disabled = False
        self.progress.value = 0
        self.status.value = widgets.text_html("Running")
        self._next_drawing = time.monotonic() + _DRAWING_PAUSE
        self._worker.submit(lambda: self._work(arguments))

    def _stop(self) -> None:
        self.cancel.disabled = True
        self._worker.stop()

    def _work(self, arguments: dict[str, object]) -> None:
        cancel = CANCEL.get()
        progress = LiveProgress(self._advance)
        table = sweep(**arguments, progress=progress, cancel=cancel)  # type: ignore[arg-type]
        self._show(table)
        is_complete = len(table) == self.progress.max
        message = f"{'Finished' if is_complete else 'Cancelled after'} {len(table):,} trials."
        if not len(table) and self.table is not None:
            message += " The results below are those of the run before."
        if not table.certified.all():
            message += " Some reference values are the best found, and not certified."
        errors = table.error[table.error.astype(bool)]
        if len(errors):
            message += f" {len(errors):,} raised {errors.iloc[0]}"
        self.status.value = widgets.text_html(message)

    def _advance(self, done: int, total: int, table: Callable[[], pd.DataFrame]) -> None:
        if callable(users_progress := self.given.get("progress")):
            users_progress(done, total)
        users_cancel = self.given.get("cancel")
        if isinstance(users_cancel, threading.Event) and users_cancel.is_set():
            self._stop()
        now = time.monotonic()
        if done in (0, total) or now > self._next_report or total != self.progress.max:
            self._next_report = now + _REPORT_PAUSE
            self.progress.max = total
            self.progress.value = done
            self.status.value = widgets.text_html(f"Running: {done:,} of {total:,} trials")
        if 0 < done < total and now > self._next_drawing:
            self._show(table())
            pause = max(_DRAWING_PAUSE, _WORK_PER_DRAWING * (time.monotonic() - now))
            self._next_drawing = time.monotonic() + pause

    def _finish(self, fault: Exception | None) -> None:
        if fault:
            self._show_error(fault)
        self.run.disabled = False
        self.cancel.disabled = True

    def _show_error(self, fault: Exception) -> None:
        self.status.value = widgets.error_html(fault)

    def _show(self, table: pd.DataFrame) -> None:
        if len(table):
            self._shown_call = self._running_call
            self.results.show(table)

    def _follow_results(self) -> None:
        if self.table is None:
            return
        self.code = f"{self._shown_call}\n{self.results.plot_call()}"
        self._code.value = widgets.text_html(self.code)
        if self._picture is not None:
            widgets.set_image(self._picture, self.results.image("png"))
        if self._export is not None:
            links = [_link(name, write(self.table)) for name, write in TABLE_FILES.items()]
            self._export.value = f"Export: {' · '.join(links)}{widgets.text_html(self.code)}"

    def _call_text(self, arguments: Mapping[str, object]) -> str:
        """The call of `sweep`. An object that has no name is reached through the panel."""
        variables = dict(self._namespace)
        # IPython's names for recent outputs, such as `_`, change with every cell.
        public = {name: value for name, value in variables.items() if not name.startswith("_")}
        names = python_text.names_in(public, depth=0)
        outputs = variables.get("Out")
        if isinstance(outputs, dict):
            names = {id(value): f"Out[{key!r}]" for key, value in outputs.items()} | names
        panel_name = names.get(id(self), "panel")
        names = python_text.names_in({f"{panel_name}.given": self.given}, depth=3) | names
        call = python_text.call_text("table = wb.sweep", arguments, names)
        if id(self) not in names and "panel.given[" in call:
            return f"# First name the panel: panel = wb.sweep_panel(...)\n{call}"
        return call


def _link(name: str, text: str) -> str:
    content = base64.b64encode(text.encode()).decode()
    return f'<a href="data:text/plain;charset=utf-8;base64,{content}" download="{name}">{name}</a>'
