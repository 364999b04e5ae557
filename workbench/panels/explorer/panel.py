"""A panel for one tensor: turn its landscape, click a start, and compare methods from there."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import ipywidgets
import numpy as np

from workbench.panels import widgets
from workbench.panels.canvas import Canvas
from workbench.panels.explorer.method_controls import MethodControls, without_maths
from workbench.panels.explorer.races import Runs, Selection
from workbench.panels.explorer.script import script
from workbench.panels.explorer.sources import TensorControls
from workbench.panels.explorer.updates import Updater
from workbench.panels.worker import StoppedError, Worker
from workbench.solve.results.optima import Eigenpair

_HINT = "Click to start there. Point at an eigenvector for its value."
_STYLE = """<style>
.workbench-code textarea {font-family: monospace}
.workbench-status.widget-html pre {word-break: normal}
.workbench-label {color: var(--colour); padding-right: 1em}
[data-jp-theme-light=false] .workbench-label {color: color-mix(in srgb, var(--colour) 55%, white)}
</style>"""


def explore(
    tensor: object = None,
    *,
    method: object = "shifted-power",
    rivals: object = ("sspm", "ftr"),
    kind: str = "Z",
    metric: object = None,
) -> "Explorer":
    """A panel that shows a symmetric tensor's landscape, and methods' paths from one start.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial, optional
        The first tensor to show. The panel also offers the gallery, a box for a polynomial, and
        a button to upload a file.
    method : str, Method or callable, default "shifted-power"
        The method whose settings, basins and shares of random starts the panel shows: a name, an
        object from `wb.methods`, or a method of your own. To show its iterates, your method
        records them with `wb.methods.Batch`.
    rivals : method, or list or dict of methods, default ("sspm", "ftr")
        Other methods to run from the same start. The keys of a dict are their labels.
    kind : {"Z", "H", "D", "B"}, default "Z"
        The kind of eigenvalue, as for `largest_eigenpair`.
    metric : array_like, tensor or polynomial, optional
        The metric of kind "D" or "B", as for `largest_eigenpair`.

    Returns
    -------
    Explorer
        A widget for JupyterLab. Its `result` is the `Eigenpair` of `method`, and `runs` holds every
        method's by label. Each control is an attribute, such as `longitude` or `goal`.

    Raises
    ------
    InputError
        If the tensor is not symmetric, or a method does not compute eigenvalues.

    Examples
    --------
    >>> panel = wb.explore("x^4 + 2y^4", method="ftr", rivals="sspm")
    >>> panel.longitude.value = 80
    >>> round(panel.result.value, 6), list(panel.runs)
    (2.0, ['ftr', 'sspm'])

    Compare two settings of one method:

    >>> panel = wb.explore(method="ftr", rivals=wb.methods.FTR(radius=0.01))
    >>> list(panel.runs)
    ['ftr', 'ftr, radius=0.01']
    """
    return Explorer(tensor, method, rivals, kind, metric)


class Explorer(widgets.Panel):
    """It works in the background. `result`, `runs`, `status` and `picture` wait for that work."""

    def __init__(
        self,
        tensor: object,
        method: object,
        rivals: object = (),
        kind: str = "Z",
        metric: object = None,
    ):
        self._is_paused = False
        self._seed = 0
        self._dimension = 3
        self._shown: tuple[Runs, int] | None = None  # with their last iteration at that time
        self._picture: ipywidgets.Image | None = None
        self._worker = Worker(self._finish)
        self._updater = Updater(metric, self._show, self._report)

        self._tensors = TensorControls(tensor, self._update)
        self.source = self._tensors.source
        self.size = self._tensors.size
        self.polynomial = self._tensors.polynomial
        self.upload = self._tensors.upload
        self.symmetric = self._tensors.symmetric
        self.canvas = Canvas(self._start_at)
        self._status = ipywidgets.HTML().add_class("workbench-status")
        self.code = ipywidgets.Textarea(rows=9, layout={"width": "auto", "display": "none"})
        self.code.add_class("workbench-code")
        self._methods = MethodControls(method, rivals, kind, metric)
        self.method = self._methods.method
        self.kind = self._methods.kind
        self.settings = self._methods.settings
        self.rivals = self._methods.rivals
        goals = ["largest", "smallest"]
        self.goal = ipywidgets.Dropdown(options=goals, **widgets.labelled("goal", 130))
        method_row = widgets.row(self.method, self.goal, self.kind, self.settings)
        upper_rows = [self._tensors.row, method_row, self._methods.rivals_row, self._start_row()]
        super().__init__([*upper_rows, self.canvas, *self._lower_rows(), self._status, self.code])

        self._methods.observe(self._update)
        for control in (self.goal, self.longitude, self.latitude, self.glyph, self.basins):
            control.observe(lambda _: self._update(), "value")
        self._update()

    @property
    def runs(self) -> dict[str, Eigenpair]:
        """Every method's run, by label."""
        self.wait()
        runs = self._updater.runs
        return dict(runs.results) if runs else {}

    @property
    def result(self) -> Eigenpair | None:
        """The run of `method`."""
        return self.runs.get(self.method.value)

    @property
    def status(self) -> ipywidgets.HTML:
        """The notices, and the error or the outcome of each run."""
        self.wait()
        return self._status

    @property
    def picture(self) -> ipywidgets.Image:
        """A still picture by matplotlib. Once it has been asked for, it follows the controls."""
        self.wait()
        if self._picture is None:
            self._picture = widgets.image()
            self._draw_picture()
        return self._picture

    def wait(self, timeout: float | None = None) -> None:
        """Return once the panel has caught up with its controls."""
        self._worker.wait(timeout)

    def _start_row(self) -> ipywidgets.Widget:
        labelled = widgets.labelled
        self.longitude = ipywidgets.IntSlider(70, -180, 180, **labelled("start: angle", 290))
        self.latitude = ipywidgets.IntSlider(20, -90, 90, **labelled("latitude", 230))
        self.random = widgets.button("Random start", self._start_at_random)
        self.glyph = widgets.switch("glyph")
        self.basins = widgets.switch("basins")
        return widgets.row(self.longitude, self.latitude, self.random, self.glyph, self.basins)

    def _lower_rows(self) -> list[ipywidgets.Widget]:
        self.iteration = ipywidgets.IntSlider(0, 0, 0, **widgets.labelled("iteration", 440))
        ipywidgets.jsdlink((self.iteration, "value"), (self.canvas, "step"))
        self.python = widgets.button("Python", self._toggle_code, icon="code")
        self.save = widgets.button("Save figure", self.canvas.save, icon="download")
        self.stop = widgets.button("Stop", self._worker.stop, icon="stop")
        self.progress = ipywidgets.FloatProgress(max=1, layout={"width": "90px"})
        self.activity = ipywidgets.Label()
        return [
            widgets.row(self.iteration, self.python, self.save),
            widgets.row(self.stop, self.progress, self.activity),
        ]

    @contextmanager
    def _single_update(self) -> Iterator[None]:
        """Set several controls, and update once."""
        was_paused = self._is_paused
        self._is_paused = True
        try:
            yield
        finally:
            self._is_paused = was_paused
        self._update()

    def _start_at(self, point: Sequence[float]) -> None:
        """Start at a point in space, or at an (angle, value) of the plot over the circle.

        A single number is a leaf of the merge tree, through which the slice is then taken.
        """
        if len(point) == 1:
            return self._update(int(point[0]))
        with self._single_update():
            if len(point) == 2:
                self.longitude.value = round(point[0])
            else:
                x, y, z = point
                self.longitude.value = round(math.degrees(math.atan2(y, x)))
                self.latitude.value = round(math.degrees(math.atan2(z, math.hypot(x, y))))

    def _start_at_random(self) -> None:
        """Draw a uniform start. Its part outside the first two axes lies along a slice's third."""
        self._seed += 1
        rng = np.random.default_rng([self._seed, 1])
        x, y, *others = rng.normal(size=max(self._dimension, 3))
        z = math.copysign(math.hypot(*others), others[0])
        self._start_at([x, y, z])

    def _toggle_code(self) -> None:
        self.code.layout.display = None if self.code.layout.display else "none"

    def _update(self, leaf: int | None = None) -> None:
        if self._is_paused:
            return
        selection = Selection(
            source=self._tensors.current,
            goal=self.goal.value,
            kind=self.kind.value,
            methods=self._methods.selected(),
            colours=self._methods.colours,
            settings=self._methods.edited_settings(),
            angles=(self.longitude.value, self.latitude.value),
            seed=self._seed,
            glyph=self.glyph.value,
            basins=self.basins.value,
        )
        self._worker.submit(lambda: self._updater.update(selection, leaf))

    def _report(self, task: str, fraction_done: float) -> None:
        self.activity.value = without_maths(f"{task}…")
        self.progress.value = fraction_done
        self.stop.disabled = False
        if self._updater.runs is None:  # what is shown belongs to another tensor
            self._set_status("")
            self.canvas.dim()

    def _set_status(self, outcome: str) -> None:
        notices = [*self._tensors.current.notices, *self._methods.notices()]
        self._status.value = _STYLE + widgets.notices_html(notices) + outcome

    def _show(self, runs: Runs, **parts: object) -> None:
        self._dimension = runs.analysis.size
        last_iteration = runs.last_iteration
        is_new = (runs, last_iteration) != self._shown
        if is_new:
            self.canvas.skip_to(last_iteration)
        self.canvas.show(**parts)
        if is_new:
            self._shown = (runs, last_iteration)
            # The range comes first, or the browser clips the value to the old one.
            self.iteration.max = last_iteration
            self.iteration.value = last_iteration
            self.canvas.step = last_iteration
        self.canvas.layout.display = None
        self.latitude.disabled = self._dimension == 2
        self.glyph.disabled = self._dimension == 2
        self._set_status(runs.summary())
        self.code.value = script(runs)

    def _finish(self, error: Exception | None) -> None:
        if error is None:
            self.activity.value = _HINT if self._dimension == 2 else f"Drag to turn. {_HINT}"
        elif isinstance(error, StoppedError):
            if self._updater.runs:
                self._updater.draw(self._updater.runs)
            self.activity.value = "Stopped. Change anything to go on."
        else:
            self._show_error(error)
        self.progress.value = 0
        self.stop.disabled = True
        self._draw_picture()

    def _show_error(self, error: Exception) -> None:
        self._updater.runs = None
        self.code.value = ""
        self.activity.value = ""
        message = widgets.error_html(error)
        if self._shown is None:
            self.canvas.layout.display = "none"
        else:
            self.canvas.show()  # this ends the dimming
            message += widgets.text_html("The figure still shows the last choice that worked.")
        self._set_status(message)

    def _draw_picture(self) -> None:
        if self._picture is not None and self._shown is not None:
            runs, _ = self._shown
            widgets.set_image(self._picture, widgets.picture(runs.draw, (10.5, 4.0)))
