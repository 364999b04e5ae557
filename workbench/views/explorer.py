"""A panel for one tensor: choose a method and a start, and watch the run."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.figure import Figure

from workbench.errors import InputError, Notice
from workbench.experiments import gallery, plan
from workbench.files.reading import load
from workbench.methods import registry
from workbench.problems.eigen import largest_eigenpair, smallest_eigenpair
from workbench.proofs.results import Eigenpair, tolerance
from workbench.tensors.convert import as_form, symmetric_part
from workbench.views import widgets
from workbench.views.chart import Chart, from_angles
from workbench.views.curves import convergence
from workbench.views.landscapes import draw_landscape
from workbench.views.notebook import parameter

_OWN = "your own"
_SOLVERS = {"largest": largest_eigenpair, "smallest": smallest_eigenpair}
_TIME_LIMIT = 3  # seconds; the notebook waits while a run goes on
_NARROW = {"width": "230px"}


def explore(tensor: Any = None, *, method: str = "shifted-power") -> "Explorer":
    """A panel with a symmetric tensor's landscape, one run of a method, and the proved optimum.

    Choose a gallery tensor, type a polynomial or upload a file. The panel's `result` is the run
    that it shows.
    """
    return Explorer(tensor, registry.resolve(method).name)


class Explorer(widgets.Panel):
    def __init__(self, tensor: Any, method: str):
        self._own = None if tensor is None else as_form(tensor)[0]
        self._quiet, self._notes = False, ""
        self._chart: Chart | None = None
        self._best: dict[str, Eigenpair] = {}
        self.result: Eigenpair | None = None
        self._build_controls(method)
        self.picture, self.status = widgets.image(), ipywidgets.HTML()
        rows = [
            widgets.row(self.source, self.size, self.polynomial),
            widgets.row(self.method, self.goal, self.kind, self.upload, self.symmetric),
            self.settings,
            widgets.row(self.longitude, self.latitude),
        ]
        super().__init__([*rows, self.picture, self.status])
        actions = {
            self._load: [self.source, self.size, self.kind],
            self._typed: [self.polynomial],
            self._uploaded: [self.upload, self.symmetric],
            self._show_settings: [self.method],
            None: [self.goal, self.longitude, self.latitude],
        }
        for action, controls in actions.items():
            for control in controls:
                control.observe(lambda _, action=action: self._update(action), "value")
        self._show_settings()
        self._update(self._load)

    def _build_controls(self, method: str) -> None:
        names = [
            name for name in gallery.names() if symmetric_part(gallery.get(name, 4)) is not None
        ]
        methods = [name for name in registry.names() if "Z" in registry.resolve(name).kinds]
        if method not in methods:
            raise InputError(f"method must be one of {', '.join(methods)}.")
        choice, slider = ipywidgets.Dropdown, ipywidgets.IntSlider
        first = names[0] if self._own is None else _OWN
        self.source = choice(
            options=[_OWN, *names], value=first, description="tensor", layout=_NARROW
        )
        self.size = ipywidgets.BoundedIntText(
            3, min=2, max=60, description="n", layout={"width": "150px"}
        )
        self.polynomial = ipywidgets.Text(
            description="polynomial", placeholder="x^4 + y^4 - 3x^2yz", continuous_update=False
        )
        self.upload = ipywidgets.FileUpload(description="File", layout={"width": "110px"})
        self.symmetric = ipywidgets.Checkbox(
            description="unique entries", indent=False, layout={"width": "130px"}
        )
        self.method = choice(options=methods, value=method, description="method", layout=_NARROW)
        self.goal = choice(options=list(_SOLVERS), description="goal", layout={"width": "190px"})
        self.kind = choice(options=["Z", "H"], description="kind", layout={"width": "150px"})
        self.settings = widgets.row()
        wide = {
            "style": {"description_width": "110px"},
            "layout": {"width": "380px"},
            "continuous_update": False,
        }
        self.longitude = slider(70, -180, 180, 5, description="start: angle", **wide)
        self.latitude = slider(20, -90, 90, 5, description="start: latitude", **wide)

    def _update(self, action: Any) -> None:
        if self._quiet:
            return
        self._quiet = True  # an action may set other controls
        try:
            if action is not None:
                action()
            self._run()
        except Exception as fault:
            self.result, self.status.value = None, widgets.error_html(fault)
            widgets.set_image(self.picture, b"")
        finally:
            self._quiet = False

    def _load(self) -> None:
        own, self._chart, self._best = self.source.value == _OWN, None, {}
        self.size.disabled = self.source.value not in gallery.names(sized=True)
        self._notes = self._notes if own else ""
        if own and self._own is None:
            raise InputError("Type a polynomial or upload a file.")
        tensor = self._own if own else gallery.get(self.source.value, self.size.value)
        self._chart = chart = Chart(tensor, self.kind.value)
        self.latitude.disabled = chart.is_circle

    def _adopt(self, tensor: Any) -> None:
        self._own, self.source.value = as_form(tensor)[0], _OWN
        self._load()

    def _typed(self) -> None:
        if self.polynomial.value.strip():
            self._notes = ""
            self._adopt(self.polynomial.value)

    def _uploaded(self) -> None:
        for file in self.upload.value:
            with (
                tempfile.TemporaryDirectory() as folder,
                warnings.catch_warnings(record=True) as notes,
            ):
                warnings.simplefilter("always", Notice)
                path = Path(folder, "upload" + "".join(Path(file["name"]).suffixes[-2:]))
                path.write_bytes(file["content"])
                try:
                    tensor = load(path, symmetric=self.symmetric.value)
                except InputError as fault:
                    raise InputError(str(fault).replace(str(path), file["name"])) from None
            self._notes = "".join(f"\n{note.message}" for note in notes)
            self._adopt(tensor)

    def _show_settings(self) -> None:
        """A box for each number or switch of the method. An empty box stands for None."""
        boxes = []
        for name, value in plan.settings_of(registry.resolve(self.method.value)).items():
            look = {"description": name, "style": {"description_width": "110px"}, "layout": _NARROW}
            if isinstance(value, bool):
                boxes.append(ipywidgets.Checkbox(value, **look))
            elif not isinstance(value, str):
                text = "" if value is None else f"{value:g}"
                boxes.append(
                    ipywidgets.Text(text, placeholder="auto", continuous_update=False, **look)
                )
        for box in boxes:
            box.observe(lambda _: self._update(None), "value")
        self.settings.children = boxes

    def _run(self) -> None:
        if self._chart is None:
            self._load()
        chart, goal = self._chart, self.goal.value
        assert chart is not None
        chosen = {
            box.description: parameter(box.value)
            for box in self.settings.children
            if box.value != ""
        }
        method = plan.with_settings(registry.resolve(self.method.value), chosen)
        angles = np.radians([self.longitude.value, 0 if chart.is_circle else self.latitude.value])
        start = from_angles(*angles)[: len(chart.frame)] @ chart.frame
        solve, tensor = _SOLVERS[goal], chart.question.tensor
        options: dict[str, Any] = {"kind": self.kind.value, "time_limit": _TIME_LIMIT}
        if goal not in self._best:
            self._best[goal] = solve(tensor, **options)
        self.result = result = solve(tensor, method=method, start=start, **options)

        def draw(figure: Figure) -> None:
            paths = [] if result.path is None else [result]
            draw_landscape(chart, figure.add_axes((0.07, 0.25, 0.58, 0.72)), paths)
            curve = convergence(result, figure.add_axes((0.73, 0.25, 0.26, 0.68)), y="value")
            curve.axhline(self._best[goal].value, color="black", linewidth=0.8, linestyle=":")

        widgets.set_image(self.picture, widgets.picture(draw, (10.5, 4.0)))
        self.status.value = widgets.text_html(self._verdict(result, self._best[goal], tensor.norm))

    def _verdict(self, result: Eigenpair, best: Eigenpair, norm: float) -> str:
        ending = "converged to" if result.converged else "did not converge, and stopped at"
        reached = abs(result.value - best.value) <= 10 * tolerance(best.value, norm)
        return (
            f"{result.method} {ending} {result.value:.7g} after {result.iterations} iterations "
            f"({result.status}).\nThe {self.goal.value} value is {best.value:.7g} ({best.status}): "
            f"this run {'reached' if reached else 'missed'} it.{self._notes}"
        )
