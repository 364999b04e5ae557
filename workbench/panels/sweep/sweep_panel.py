"""A panel that sets up a sweep, runs it in the background, and writes the call that repeats it."""

import base64
import contextlib
import functools
import inspect
import os
import sys
import threading
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

import ipywidgets
import pandas as pd
from IPython.core.getipython import get_ipython

from workbench.budget import CANCEL
from workbench.errors import InputError, collecting_notices
from workbench.experiments.sweep import sweep
from workbench.experiments.sweeping import Sweep
from workbench.io.reading import checked_path
from workbench.panels import widgets
from workbench.panels.sweep import opening, shelf
from workbench.panels.sweep.call_text import call_text
from workbench.panels.sweep.sweep_form import SweepForm
from workbench.panels.sweep.sweep_results import TABLE_FILES, SweepResults, View
from workbench.panels.worker import Worker

_DEFAULT_TENSOR = "kofidis_regalia"
_REPORT_PAUSE = 0.1  # seconds between reports of progress; more would queue up before the browser
_DRAWING_PAUSE = 0.5  # the least number of seconds between drawings of a running sweep
_WORK_PER_DRAWING = 5  # the trials get at least this many times as long as the last drawing took


def sweep_panel(
    tensors: object = _DEFAULT_TENSOR,
    methods: object = ("shifted-power", "sspm", "ftr"),
    *,
    sizes: int | Iterable[int] | None = (5, 10),
    settings: Mapping[str, object] | None = None,
    trials: int = 100,
    goal: str = "largest",
    folder: str | os.PathLike[str] | None = "sweep-runs",
    **options: object,
) -> "SweepPanel":
    """Set up, run and read a `sweep` in JupyterLab.

    The arguments fill in the controls, and nothing runs until Run is pressed. The chart fills in as
    batches finish. A click on a mark shows the convergence curves of its trials.

    Parameters
    ----------
    tensors : str, tensor, callable, or a list or dict of these
        As for `sweep`. The panel offers the gallery too. A sweep's table, or the path of a saved
        one (.npz, .json or .csv), is opened instead. So are the pooled trials in the folder of a
        grid of notebook runs.
    methods : str, Method, callable, or a list or dict of these
        As for `sweep`. The panel offers the built-in methods too.
    sizes : int or iterable of int, optional
        The values of `n` for families of tensors.
    settings : dict, optional
        A list of values for each setting, by name. Two settings of one method give a heat map.
    trials : int
        The number of starts for each tensor and method.
    goal : {"largest", "smallest", "rank1", "any"}
        As for `sweep`.
    folder : str, path or None
        Where each run is kept: the newest 50, in at most 200 MB. None keeps nothing.
    **options
        Any other argument of `sweep`. `instances`, `start`, `seed`, `stop`, `max_iterations`,
        `workers` and `batch=1` have controls, and the others apply to every run.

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
    if sources := opening.sources(tensors):
        tensors = _DEFAULT_TENSOR
    arguments = {"tensors": tensors, "methods": methods, "sizes": sizes, "settings": settings}
    arguments |= {"trials": trials, "goal": goal} | options
    inspect.signature(sweep).bind(**arguments)  # an unknown keyword is refused now
    panel = SweepPanel(arguments, sys._getframe(1).f_globals, folder)
    if sources:
        panel._offer(sources)
    return panel


class SweepPanel(widgets.Panel):
    """The form, the buttons that run it, the results and their Python.

    The printed call refers to the user's objects by their names in `namespace`.
    """

    def __init__(
        self, arguments: Mapping[str, object], namespace: Mapping[str, object], folder: object
    ):
        if not isinstance(arguments.get("cancel"), threading.Event | None):
            raise InputError("cancel must be a threading.Event.")
        self._namespace = namespace
        self._folder = None if folder is None else checked_path(folder).absolute()
        self._cell = widgets.cell_id()
        self._worker = Worker(self._finish)
        self._next_report = 0.0
        self._next_drawing = 0.0
        self._running_call = ""
        self._shown_call = ""
        self._shown_path: Path | None = None  # the file of the run on view, which keeps its view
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
        self.results = SweepResults(self._follow_results, self._keep_view, self._show_error)
        self.summary = self.results.summary

        self.run = widgets.button("Run", self._start, button_style="primary", icon="play")
        self.cancel = widgets.button("Cancel", self._stop, disabled=True)
        self.progress = ipywidgets.IntProgress(max=1, layout={"width": "160px"})
        self.status = ipywidgets.HTML()
        self._code = ipywidgets.HTML()
        self.code = ""
        self.earlier = ipywidgets.Dropdown(**widgets.labelled("earlier runs", 420))
        self._list_runs()
        self.earlier.observe(lambda _: self._choose(self.earlier.value), "value")
        self.source = ipywidgets.Dropdown(**widgets.labelled("trials of", 260))
        self._new = widgets.button("Set up a new sweep", lambda: self._show_form(True))
        self._copied = ipywidgets.HTML()
        self.results.canvas.copied = self._report_copy
        copy = widgets.button("Copy code", lambda: self.results.canvas.copy(self.code), icon="copy")
        self.results.children += (self._code, widgets.row(copy, self._copied))
        buttons = (self.run, self.cancel, self.progress, self._new, self.source, self.earlier)
        super().__init__([form, widgets.row(*buttons), self.status, self.results])
        widgets.set_shown(self.source, False)
        self._show_form(True)
        self._shell = get_ipython()
        if self._shell and self._cell:
            self._shell.events.register("pre_run_cell", self._stop_with_cell)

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
        self._running_call = call_text(arguments, self.given, self, self._namespace)
        self._show_form(True)
        self.run.disabled = True
        self.cancel.disabled = False
        self.progress.value = 0
        self.earlier.disabled = True
        self.source.disabled = True
        self.status.value = widgets.text_html("Checking the tensors and the methods")
        self._next_drawing = time.monotonic() + _DRAWING_PAUSE
        state = self.form.state()
        self._worker.submit(lambda: self._work(arguments, state))

    def _stop(self) -> None:
        self.cancel.disabled = True
        self._worker.stop()

    def _stop_with_cell(self, execution: object) -> None:
        """Running the panel's cell again takes it off the screen, and so ends its sweep."""
        if self._shell and getattr(execution, "cell_id", None) == self._cell:
            self._shell.events.unregister("pre_run_cell", self._stop_with_cell)
            self._stop()

    def _work(self, arguments: dict[str, object], form: dict[str, object]) -> None:
        call = inspect.signature(sweep).bind(**arguments, cancel=CANCEL.get())
        call.apply_defaults()
        del call.arguments["progress"]
        fault = ""
        with collecting_notices(quiet=True) as notices:
            running = Sweep(**call.arguments)
            try:
                table = running.run(functools.partial(self._advance, running), is_watched=True)
                outcome = "finished" if len(table) == self.progress.max else "cancelled"
            except Exception as error:
                table = running.table()
                if not len(table):
                    raise
                outcome = "failed"
                fault = f" {type(error).__name__}: {error}"
        beginning = "Finished" if outcome == "finished" else f"{outcome.title()} after"
        message = f"{beginning} {len(table):,} trials.{fault}"
        if not len(table) and self.table is not None:
            message += " The results below are those of the run before."
        chosen = [variant.label for variant in running.plan.variants]
        absent = [label for label in dict.fromkeys(chosen) if label not in set(table.method)]
        if len(table) and absent:
            message += f" No batch of {', '.join(absent)} had finished."
        if not table.certified.all():
            message += " Some reference values are the best found, and not certified."
        path = None
        if len(table) and self._folder:
            text = "\n".join([message, *dict.fromkeys(notices)])
            view = self.results.state()
            run = shelf.StoredRun(
                table=table, form=form, view=view, call=self._running_call, message=text
            )
            try:
                with collecting_notices(quiet=True):
                    path = shelf.store(self._folder, run, outcome)
            except (OSError, InputError) as error:
                notices.append(
                    f"This run is not kept, since {self._folder} cannot be written: {error}"
                )
        self._show(table, self._running_call, path)
        self._list_runs()
        self.status.value = widgets.text_html(message) + widgets.notices_html(
            dict.fromkeys(notices)
        )

    def _list_runs(self) -> None:
        paths = shelf.stored_runs(self._folder) if self._folder else []
        self.earlier.value = None
        self.earlier.options = [("", None), *((shelf.title(path), path) for path in paths)]
        widgets.set_shown(self.earlier, bool(paths))

    def _offer(self, sources: Mapping[str, object]) -> None:
        """Open the first. Unlike a later choice, it raises in the caller's cell."""
        self._open(next(iter(sources.values())))
        if len(sources) > 1:
            self.source.options = list(sources.items())
            self.source.index = 0
            self.source.observe(lambda _: self._choose(self.source.value), "value")
            widgets.set_shown(self.source, True)

    def _choose(self, source: object) -> None:
        try:
            if source is not None:
                self._open(source)
        except Exception as error:  # the file may have been removed or damaged
            self._show_error(error)

    def _open(self, source: object) -> None:
        """Show a stored run with its own controls, and any other table with none."""
        with collecting_notices(quiet=True) as notices:
            table, call, run, path = opening.opened(source)
        self._show_form(run is not None)
        if run is None:
            message = ""
            self._show(table, call)
        else:
            message = widgets.text_html(run["message"])
            if missing := self.form.restore(run["form"]):
                notices.append(f"To run it again, give {', '.join(missing)} to the panel.")
            self._show(table, run["call"], path, run["view"])
        self.status.value = message + widgets.notices_html(notices)

    def _show_form(self, is_shown: bool) -> None:
        for widget in (self.form, self.run, self.cancel, self.progress):
            widgets.set_shown(widget, is_shown)
        widgets.set_shown(self._new, not is_shown)

    def _keep_view(self) -> None:
        if self._shown_path and self._folder:
            with contextlib.suppress(InputError):  # a folder that is read-only loses only the view
                shelf.store_view(self._shown_path, self.results.state())

    def _report_copy(self, has_worked: bool) -> None:
        refusal = InputError("The browser refused to copy. Select the code above, and copy it.")
        self._copied.value = (
            widgets.note_html("Copied.") if has_worked else widgets.error_html(refusal)
        )

    def _advance(self, running: Sweep, done: int, total: int) -> None:
        if callable(users_progress := self.given.get("progress")):
            users_progress(done, total)
        users_cancel = self.given.get("cancel")
        if isinstance(users_cancel, threading.Event) and users_cancel.is_set():
            running.cancel()
        now = time.monotonic()
        due = running.reference_due
        if due or done in (0, total) or now > self._next_report or total != self.progress.max:
            self._next_report = 0 if due else now + _REPORT_PAUSE
            self.progress.max = total
            self.progress.value = done
            task = f"Finding and proving the reference value of {due}" if due else "Running"
            self.status.value = widgets.text_html(f"{task}: {done:,} of {total:,} trials")
        if 0 < done < total and now > self._next_drawing:
            self._show(running.table(), self._running_call)
            pause = max(_DRAWING_PAUSE, _WORK_PER_DRAWING * (time.monotonic() - now))
            self._next_drawing = time.monotonic() + pause

    def _finish(self, fault: Exception | None) -> None:
        if fault:
            self._show_error(fault)
        self.run.disabled = False
        self.earlier.disabled = False
        self.source.disabled = False
        self.cancel.disabled = True

    def _show_error(self, fault: Exception) -> None:
        self.status.value = widgets.error_html(fault)

    def _show(
        self, table: pd.DataFrame, call: str, path: Path | None = None, view: View | None = None
    ) -> None:
        if len(table):
            self._shown_call = call
            self._shown_path = path
            self.results.show(table, view)

    def _follow_results(self) -> None:
        if self.table is None:
            return
        self.code = f"{self._shown_call}\n{self.results.plot_call()}"
        self._code.value = widgets.text_html(self.code, is_code=True)
        self._copied.value = ""
        if self._picture is not None:
            widgets.set_image(self._picture, self.results.image("png"))
        if self._export is not None:
            links = [_link(name, write(self.table)) for name, write in TABLE_FILES.items()]
            self._export.value = f"Export: {' · '.join(links)}{self._code.value}"


def _link(name: str, text: str) -> str:
    content = base64.b64encode(text.encode()).decode()
    return f'<a href="data:text/plain;charset=utf-8;base64,{content}" download="{name}">{name}</a>'
