"""A panel that sets up a sweep, runs it in the background, and writes the call that repeats it."""

import base64
import functools
import inspect
import os
import re
import sys
import threading
import time
from collections.abc import Iterable, Mapping

import ipywidgets
import pandas as pd
from IPython.core.getipython import get_ipython

from workbench.budget import CANCEL
from workbench.errors import InputError, collecting_notices
from workbench.experiments import gallery
from workbench.experiments.sweep import sweep
from workbench.experiments.sweeping import Sweep
from workbench.io.reading import checked_path, load
from workbench.methods import registry
from workbench.panels import python_text, widgets
from workbench.panels.sweep import shelf
from workbench.panels.sweep.sweep_form import SweepForm
from workbench.panels.sweep.sweep_results import TABLE_FILES, SweepResults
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
        one (.npz, .json or .csv), is opened instead.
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
    folder : str, path or None
        Where each run is kept: the newest 50, in at most 200 MB. None keeps nothing.
    **options
        Any other argument of `sweep`. `instances`, `start`, `seed`, `stop` and `workers` have
        controls, and the others apply to every run.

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
    table = None
    if isinstance(tensors, os.PathLike | str) and re.search(r"\.(npz|json|csv|gz)$", str(tensors)):
        table = shelf.read_table(tensors)
        opening = f"table = wb.sweep_panel({os.fspath(tensors)!r}).table"
    elif isinstance(tensors, pd.DataFrame) and "trial" in tensors:
        table = tensors
        opening = "# table is the one that you gave to wb.sweep_panel"
    if table is not None:
        tensors = [name for name in gallery.names() if name in set(table.tensor)] or _DEFAULT_TENSOR
        methods = [name for name in registry.names() if name in set(table.method)] or methods
    arguments = {"tensors": tensors, "methods": methods, "sizes": sizes, "settings": settings}
    arguments |= {"trials": trials, "goal": goal} | options
    inspect.signature(sweep).bind(**arguments)  # an unknown keyword is refused now
    panel = SweepPanel(arguments, sys._getframe(1).f_globals, folder)
    if table is not None:
        panel._show(table, opening)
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
        self.earlier = ipywidgets.Dropdown(**widgets.labelled("earlier runs", 400))
        self._list_runs()
        self.earlier.observe(lambda _: self._restore(), "value")
        copy = widgets.button("Copy code", lambda: self.results.canvas.copy(self.code), icon="copy")
        self.results.children += (self._code, copy)
        buttons = widgets.row(self.run, self.cancel, self.progress, self.earlier)
        buttons.layout.align_items = "center"
        super().__init__([form, buttons, self.status, self.results])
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
        # These two watch a run, and have no bearing on its numbers.
        arguments.pop("progress", None)
        arguments.pop("cancel", None)
        self._running_call = self._call_text(arguments)
        self.run.disabled = True
        self.cancel.disabled = False
        self.progress.value = 0
        self.earlier.disabled = True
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
        if not table.certified.all():
            message += " Some reference values are the best found, and not certified."
        if len(table) and self._folder:
            view = [self.results.view.value, self.results.y.value]
            text = "\n".join([message, *dict.fromkeys(notices)])
            run = shelf.StoredRun(
                table=table, form=form, view=view, call=self._running_call, message=text
            )
            try:
                with collecting_notices(quiet=True):
                    shelf.store(self._folder, run, outcome)
            except (OSError, InputError) as error:
                notices.append(
                    f"This run is not kept, since {self._folder} cannot be written: {error}"
                )
        self._show(table, self._running_call)
        self._list_runs()
        self.status.value = widgets.text_html(message) + widgets.notices_html(
            dict.fromkeys(notices)
        )

    def _list_runs(self) -> None:
        paths = shelf.stored_runs(self._folder) if self._folder else []
        # A name is the date, the time to the millisecond, and then the outcome.
        titles = [f"{path.stem[:19].replace('.', ':')}{path.stem[23:]}" for path in paths]
        self.earlier.value = None
        self.earlier.options = [("", None), *zip(titles, paths, strict=True)]
        self.earlier.layout.display = None if paths else "none"

    def _restore(self) -> None:
        if self.earlier.value is None:
            return
        try:
            run: shelf.StoredRun = load(self.earlier.value)
            missing = self.form.restore(run["form"])
            self.results.view.value, self.results.y.value = run["view"]
            self._show(run["table"], run["call"])
        except Exception as error:  # the file may have been removed or damaged
            return self._show_error(error)
        notices = [f"To run it again, give {', '.join(missing)} to the panel."] if missing else []
        self.status.value = widgets.text_html(run["message"]) + widgets.notices_html(notices)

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
        self.cancel.disabled = True

    def _show_error(self, fault: Exception) -> None:
        self.status.value = widgets.error_html(fault)

    def _show(self, table: pd.DataFrame, call: str) -> None:
        if len(table):
            self._shown_call = call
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
