"""The controls that set up a sweep, and the arguments of `sweep` that they stand for."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from typing import cast

import ipywidgets
import numpy as np
import traitlets

from workbench.errors import InputError, one_of, whole_number
from workbench.experiments import gallery, plan
from workbench.experiments.runner import GOALS
from workbench.experiments.tables import cell_text
from workbench.methods import registry
from workbench.notebook.book import parameter
from workbench.panels import widgets
from workbench.panels.ranges import read_values
from workbench.solve.options import Options

NO_SETTING = "(none)"
_STARTS = ("gaussian", "uniform")
_DEFAULTS = {
    "instances": 1,
    "start": "gaussian",
    "seed": 0,
    "workers": 1,
    "stop": None,
}  # as in `sweep`
_CONTROLS = (
    "tensors",
    "methods",
    "sizes",
    "trials",
    "instances",
    "goal",
    "seed",
    "workers",
    "stop",
)
_LONGEST_PREVIEW = 6  # values that are spelt out beside their box


class SettingRow(ipywidgets.HBox):
    """A setting to vary, its values, and a preview of what their text means."""

    def __init__(self, name: str, values: list[object]):
        self.name = ipywidgets.Dropdown(options=[name], **widgets.labelled("setting", 190))
        # Not every object can be read back from its text, so these stand while it is unchanged.
        self._given_values = values
        self._given_text = ", ".join(getattr(value, "__name__", str(value)) for value in values)
        self.values = ipywidgets.Text(
            self._given_text,
            placeholder="1, 2, 5  or  0:4:0.5  or  0.01:100:*10",
            **widgets.labelled("values", 300),
        )
        self._preview = ipywidgets.HTML()
        super().__init__([self.name, self.values, self._preview], layout={"flex_flow": "row wrap"})
        self.values.observe(lambda _: self._show_preview(), "value")

    def read(self) -> list[object]:
        if self.values.value == self._given_text:
            return self._given_values
        return read_values(self.values.value)

    def offer(self, names: list[str]) -> None:
        """Offer these settings, and keep the chosen one if it is among them."""
        chosen = self.name.value
        self.name.options = [NO_SETTING, *names]
        self.name.value = chosen if chosen in names else NO_SETTING
        self.values.disabled = self.name.value == NO_SETTING

    def _show_preview(self) -> None:
        try:
            texts = [cell_text(value) or "None" for value in self.read()]
        except InputError:
            texts = []  # the text may be half typed; Run explains what is wrong with it
        if len(texts) > _LONGEST_PREVIEW:
            texts = [*texts[:3], "…", f"{texts[-1]} ({len(texts)} values)"]
        is_range = ":" in self.values.value
        self._preview.value = widgets.note_html(", ".join(texts) if is_range else "")


class SweepForm(ipywidgets.VBox):
    """Controls filled in with arguments of `sweep`. Those that have no control pass through.

    Attributes
    ----------
    given : dict
        The arguments as they were given, with the tensors and the methods under their labels.
    """

    def __init__(self, arguments: Mapping[str, object]):
        arguments = _DEFAULTS | dict(arguments)
        tensors = plan.tensors_by_label(_unpacked(arguments["tensors"]))
        methods = plan.methods_by_label(arguments["methods"])
        settings = plan.checked_settings(arguments["settings"])
        sizes = [] if arguments["sizes"] is None else plan.python_values(arguments["sizes"])
        plan.planned(tensors, methods, sizes, settings, 1, 0)  # bad input is refused at once
        self.given = arguments | {"tensors": tensors, "methods": methods, "settings": settings}

        self._tensors = _with_names(tensors, gallery.names())
        self._methods = _with_names(methods, registry.names())
        families = {label: plan.builder_of(source) for label, source in self._tensors.items()}
        self._families = {label: build for label, build in families.items() if build}
        sized = {label for label, build in self._families.items() if gallery.takes(build, "n")}
        titles = [f"{label} (any size)" if label in sized else label for label in self._tensors]
        self.tensors = _selection("tensors", list(zip(titles, self._tensors, strict=True)), tensors)
        self.methods = _selection("methods", list(self._methods), methods)
        self._chosen = ipywidgets.HTML()
        stop = "" if arguments["stop"] is None else str(arguments["stop"])
        self.stop = ipywidgets.Text(stop, placeholder="each its own", **_field("stop"))
        self.stop.tooltip = "One test for all methods: residual ≤ stop · |A|. Try 1e-8."
        self.sizes = ipywidgets.Text(", ".join(map(str, sizes)), **_field("sizes"))
        self.trials = _counter("trials", arguments["trials"])
        self.instances = _counter("instances", arguments["instances"])
        self.workers = _counter("workers", arguments["workers"])
        self.seed = ipywidgets.IntText(_fixed_seed(arguments["seed"]), **_field("seed"))
        one_of(arguments["goal"], "goal", GOALS)
        self.goal = ipywidgets.Dropdown(options=GOALS, value=arguments["goal"], **_field("goal"))
        self.start = _start_choice(arguments["start"])
        self.workers.disabled = arguments.get("cluster") is not None
        if self.workers.disabled and self.workers.value > 1:
            raise InputError("Give workers or a cluster, not both.")

        self.rows: list[SettingRow] = []
        self._row_box = ipywidgets.VBox()
        self._is_updating = False
        for name, values in (settings or {NO_SETTING: []}).items():
            self._add_row(name, values)
        groups = widgets.row(
            _group("Problem", self.tensors, self.sizes, self.instances, self.goal),
            _group("Methods", self.methods, self.stop),
            _group("Trials", self.trials, self.start, self.seed, self.workers),
        )
        super().__init__([groups, self._chosen, _group("Vary", self._row_box)])
        for control in (self.tensors, self.methods):
            control.observe(lambda _: self._follow_choice(), "value")
        self._follow_choice()

    def state(self) -> dict[str, object]:
        """What the controls show, as plain values."""
        state = {name: getattr(self, name).value for name in _CONTROLS}
        rows = {row.name.value: row.values.value for row in self.rows}
        return state | {"start": self.start.label, "rows": rows}

    def restore(self, state: Mapping[str, object]) -> list[str]:
        """Set the controls. Returns the names that this panel does not have."""
        missing = []
        for name in _CONTROLS:
            value = state[name]
            if isinstance(value, tuple):
                known = self._tensors if name == "tensors" else self._methods
                missing += [label for label in value if label not in known]
                value = [label for label in value if label in known]
            getattr(self, name).value = value
        with contextlib.suppress(traitlets.TraitError):  # a function that this panel lacks
            self.start.label = state["start"]
        self.rows.clear()
        for name, text in cast(dict[str, str], state["rows"]).items():
            self._add_row(name, [])
            self.rows[-1].values.value = text
        self._offer_settings()
        return missing

    def arguments(self) -> dict[str, object]:
        """The arguments of `sweep` that the controls now show, less some that are defaults."""
        arguments = {
            "tensors": _chosen(self._tensors, self.tensors, plan.tensors_by_label),
            "methods": _chosen(self._methods, self.methods, plan.methods_by_label),
        }
        if not self.sizes.disabled:
            arguments["sizes"] = read_values(self.sizes.value)
        if settings := self._settings():
            arguments["settings"] = settings
        arguments |= {"trials": self.trials.value, "goal": self.goal.value}
        for name, default in _DEFAULTS.items():
            control = getattr(self, name)
            value = parameter(control.value or None) if name == "stop" else control.value
            if not control.disabled and value != default:
                arguments[name] = value
        with_controls = {*arguments, *_DEFAULTS, "sizes", "settings"}
        others = {name: value for name, value in self.given.items() if name not in with_controls}
        return arguments | others

    def _settings(self) -> dict[str, list[object]]:
        settings = {}
        for row in self.rows:
            name = row.name.value
            if name in settings:
                raise InputError(f"The setting {name} is chosen twice. Keep one of them.")
            if name != NO_SETTING:
                settings[name] = row.read()
                if not settings[name]:
                    raise InputError(f"Give values for {name}, such as 1, 2, 5 or 0:4:0.5.")
        return settings

    def _add_row(self, name: str, values: list[object]) -> None:
        row = SettingRow(name, values)
        row.name.observe(lambda _: self._offer_settings(), "value")
        self.rows.append(row)

    def _offer_settings(self) -> None:
        """Offer the settings of the chosen methods, and end with one row that is still free."""
        if self._is_updating:
            return
        self._is_updating = True
        methods = [registry.resolve(self._methods[label]) for label in self.methods.value]
        tensors = {label: self._tensors[label] for label in self.tensors.value}
        names = plan.setting_names(tensors, methods)
        if self.rows[-1].name.value != NO_SETTING:
            self._add_row(NO_SETTING, [])
        for row in self.rows:
            row.offer(names)
        used = [index for index, row in enumerate(self.rows) if row.name.value != NO_SETTING]
        self._row_box.children = self.rows[: max(used, default=-1) + 2]
        self._is_updating = False

    def _follow_choice(self) -> None:
        """Sizes apply only to families of tensors, and instances only to random ones."""
        families = [
            self._families[label] for label in self.tensors.value if label in self._families
        ]
        self.sizes.disabled = not any(gallery.takes(family, "n") for family in families)
        self.instances.disabled = not any(gallery.takes(family, "seed") for family in families)
        methods, tensors = (", ".join(box.value) or "none" for box in (self.methods, self.tensors))
        self._chosen.value = widgets.note_html(f"Selected: {methods} on {tensors}")
        self._offer_settings()


def _unpacked(tensors: object) -> object:
    """Names may come in any collection, which `sweep` would take for a single tensor."""
    is_text_array = isinstance(tensors, np.ndarray) and tensors.dtype.kind == "U"
    return plan.listed(tensors) if is_text_array or isinstance(tensors, Set | Iterator) else tensors


def _fixed_seed(seed: object) -> int:
    """The integer that `sweep` would derive from the seed, so that a run can be repeated."""
    rng = Options.checked(seed=seed).rng
    return int(seed if isinstance(seed, int | np.integer) else rng.integers(2**32))


def _with_names(given: Mapping[str, object], names: list[str]) -> dict[str, object]:
    """The given items, and after them the built-in names that are not among their labels."""
    return dict(given) | {name: name for name in names if name not in given}


def _chosen(
    items: Mapping[str, object],
    selection: ipywidgets.SelectMultiple,
    by_label: Callable[[object], Mapping[str, object]],
) -> object:
    """The selected items: in a list if `sweep` would give them the same labels, else in a dict."""
    chosen = {label: items[label] for label in selection.value}
    as_list = list(chosen.values())
    has_rows = any(isinstance(item, list) for item in as_list)  # would be read as one array
    return as_list if not has_rows and list(by_label(as_list)) == list(chosen) else chosen


def _field(label: str, width: int = 180) -> dict[str, object]:
    layout = {"width": f"{width}px"}
    return {"description": label, "style": {"description_width": "68px"}, "layout": layout}


def _selection(
    label: str, options: Sequence[object], chosen: Iterable[str]
) -> ipywidgets.SelectMultiple:
    tooltip = "Hold Ctrl or ⌘ to choose several"
    return ipywidgets.SelectMultiple(
        options=options, value=list(chosen), rows=6, tooltip=tooltip, **_field(label, 290)
    )


def _group(title: str, *controls: ipywidgets.Widget) -> ipywidgets.VBox:
    border = "1px solid var(--jp-border-color2, #ddd)"
    layout = {"border": border, "margin": "0 6px 6px 0", "padding": "0 8px 6px 4px"}
    return ipywidgets.VBox([ipywidgets.HTML(f"<b>{title}</b>"), *controls], layout=layout)


def _counter(label: str, value: object) -> ipywidgets.IntText:
    """It has no bounds, which would change a bad number in silence. `sweep` refuses one."""
    return ipywidgets.IntText(whole_number(value, label), **_field(label))


def _start_choice(start: object) -> ipywidgets.Dropdown:
    options: list[tuple[str, object]] = [(name, name) for name in _STARTS]
    if callable(start):
        options.append((f"{getattr(start, '__name__', 'function')}()", start))
    else:
        one_of(start, "start, unless it is a function,", _STARTS)
    return ipywidgets.Dropdown(options=options, value=start, **_field("start"))
