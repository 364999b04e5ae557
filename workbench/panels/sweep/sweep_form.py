"""The controls that set up a sweep, and the arguments of `sweep` that they stand for."""

import contextlib
import inspect
from collections.abc import Callable, Iterator, Mapping, Set
from typing import cast

import ipywidgets
import numpy as np
import traitlets

from workbench.errors import InputError, one_of, real_number, whole_number
from workbench.experiments import gallery, plan
from workbench.experiments.runner import GOALS
from workbench.methods import Method, registry
from workbench.panels import ranges, widgets
from workbench.panels.sweep.fields import NO_SETTING, Choice, Counter, Entry, SettingRow
from workbench.solve.options import Options

_STARTS = ("gaussian", "uniform")
_SUITES = {"standard suite": "standard", "large suite": "large"}
# As in `sweep`.
_DEFAULTS = {
    "instances": 1,
    "start": "gaussian",
    "seed": 0,
    "workers": 1,
    "stop": None,
    "max_iterations": None,
}
_CONTROLS = (
    *("tensors", "methods", "sizes", "trials", "instances", "goal", "seed", "workers", "stop"),
    *("max_iterations", "one_by_one"),
)
_LATER_CONTROLS = {"max_iterations": "", "one_by_one": False}  # which format version 4 lacks
_WITH_CONTROLS = {*_CONTROLS, *_DEFAULTS, "settings", "progress", "cancel"}


class WithSuites(dict[str, object]):
    """The tensors of some suites, and `others`. The parts are kept for the call's text."""

    def __init__(self, suites: list[str], others: dict[str, object]):
        self.suites = suites
        self.others = others
        for name in suites:
            self.update(gallery.suite(name))
        for label, tensor in others.items():
            if label in self and not (isinstance(tensor, str) and tensor == label):
                raise InputError(f"A suite has a tensor {label} too. Give yours another label.")
        self.update(others)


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
        self._suites = {label: name for label, name in _SUITES.items() if label not in tensors}
        families = {label: plan.builder_of(source) for label, source in self._tensors.items()}
        self._families = {label: build for label, build in families.items() if build}
        sized = {label for label, build in self._families.items() if gallery.takes(build, "n")}
        labels = dict.fromkeys([*tensors, *self._suites, *self._tensors])
        titles = {label: f"{label} (any size)" if label in sized else label for label in labels}
        self._tensor_choice = Choice("tensors", titles, tensors)
        method_choice = Choice("methods", {label: label for label in self._methods}, methods)
        self.tensors = self._tensor_choice.selection
        self.methods = method_choice.selection
        sizes_entry = Entry("sizes", ", ".join(map(str, sizes)), ranges.read_sizes, 150)
        self.sizes = sizes_entry.box
        self.instances = Counter(
            "instances", whole_number(arguments["instances"], "instances"), 115
        )
        one_of(arguments["goal"], "goal", GOALS)
        goal_look = widgets.labelled("goal", 130)
        self.goal = ipywidgets.Dropdown(options=GOALS, value=arguments["goal"], **goal_look)
        problem_row = widgets.row(self._tensor_choice, sizes_entry, self.instances, self.goal)

        self.rows: list[SettingRow] = []
        self._row_box = ipywidgets.VBox()
        self._is_updating = False
        for name, values in (settings or {NO_SETTING: []}).items():
            self._add_row(name, values)
        rows = [problem_row, method_choice, self._row_box, self._trial_row(arguments)]
        super().__init__([*rows, _others_note(self._others())])
        for control in (self.tensors, self.methods):
            control.observe(lambda _: self._follow_choice(), "value")
        self._follow_choice()

    def _trial_row(self, arguments: Mapping[str, object]) -> ipywidgets.HBox:
        self.trials = Counter("trials", whole_number(arguments["trials"], "trials"), 110)
        stop = _optional("stop", arguments["stop"], _read_stop)
        cap = _optional("cap", arguments["max_iterations"], _read_cap)
        self.stop = stop.box
        self.stop.tooltip = "One test for all methods: residual ≤ stop · |A|. Try 1e-8."
        self.max_iterations = cap.box
        self.max_iterations.tooltip = "max_iterations: one cap on the steps of all methods"
        self.start = _start_choice(arguments["start"])
        self.seed = Counter("seed", _fixed_seed(arguments["seed"]), 90, least=0)
        self.workers = Counter("workers", whole_number(arguments["workers"], "workers"), 100)
        self.workers.disabled = arguments.get("cluster") is not None
        if self.workers.disabled and self.workers.value > 1:
            raise InputError("Give workers or a cluster, not both.")
        self.one_by_one = widgets.switch("time start by start", arguments.get("batch") == 1)
        self.one_by_one.tooltip = "batch=1: slower, but the seconds of all methods are comparable"
        self._entries: dict[str, Entry] = {
            "instances": self.instances,
            "seed": self.seed,
            "workers": self.workers,
            "stop": stop,
            "max_iterations": cap,
        }
        controls = (self.trials, stop, cap, self.start, self.seed, self.workers, self.one_by_one)
        return widgets.row(*controls)

    def state(self) -> dict[str, object]:
        """What the controls show, as plain values."""
        state = {name: getattr(self, name).value for name in _CONTROLS}
        rows = {row.name.value: row.values.value for row in self.rows}
        return state | {"start": self.start.label, "rows": rows}

    def restore(self, state: Mapping[str, object]) -> list[str]:
        """Set the controls. Returns the names that this panel does not have."""
        state = _LATER_CONTROLS | dict(state)
        missing = []
        for name in _CONTROLS:
            control = getattr(self, name)
            value = state[name]
            if isinstance(value, tuple):
                known = [label for _, label in control.options]
                missing += [label for label in value if label not in known]
                value = [label for label in value if label in known]
            if isinstance(control, Counter):
                control.box.value = str(value)
            else:
                control.value = value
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
        tensors = self._chosen_tensors()
        suites = [self._suites[label] for label in self.tensors.value if label in self._suites]
        methods = {label: self._methods[label] for label in self.methods.value}
        arguments = {
            "tensors": WithSuites(suites, tensors)
            if suites
            else _brief(tensors, plan.tensors_by_label),
            "methods": _brief(methods, plan.methods_by_label),
        }
        if not self.sizes.disabled:
            arguments["sizes"] = ranges.read_sizes(self.sizes.value)
        if settings := self._settings():
            arguments["settings"] = settings
        arguments |= {"trials": self.trials.read(), "goal": self.goal.value}
        values = {
            name: each.read() for name, each in self._entries.items() if not each.box.disabled
        }
        values["start"] = self.start.value
        arguments |= {name: value for name, value in values.items() if value != _DEFAULTS[name]}
        return arguments | self._others() | ({"batch": 1} if self.one_by_one.value else {})

    def _others(self) -> dict[str, object]:
        """The given arguments that no control stands for."""
        others = {name: value for name, value in self.given.items() if name not in _WITH_CONTROLS}
        if others.get("batch") == 1:
            del others["batch"]
        return others

    def _chosen_tensors(self) -> dict[str, object]:
        labels = self.tensors.value
        return {label: self._tensors[label] for label in labels if label not in self._suites}

    def _chosen_methods(self) -> list[Method]:
        return [registry.resolve(self._methods[label]) for label in self.methods.value]

    def _chosen_families(self) -> dict[str, Callable[..., object]]:
        labels = self.tensors.value
        return {label: self._families[label] for label in labels if label in self._families}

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

    def _read_setting(self, key: str, text: str) -> list[object]:
        """The values in the text, if each chosen method that has the setting takes them."""
        side, _, name = key.rpartition(".")
        methods = [] if side == "tensor" else self._chosen_methods()
        methods = [method for method in methods if name in plan.settings_of(method)]
        defaults = [plan.settings_of(method)[name] for method in methods]
        if not methods:
            families = [
                each for each in self._chosen_families().values() if gallery.takes(each, name)
            ]
            defaults = [inspect.signature(family).parameters[name].default for family in families]
        values = ranges.read_setting(text, defaults)
        for method in methods:
            for value in values:
                plan.with_settings(method, {name: value})
        return values

    def _add_row(self, name: str, values: list[object]) -> None:
        row = SettingRow(name, values, self._read_setting)
        row.name.observe(lambda _: self._offer_settings(), "value")
        self.rows.append(row)

    def _offer_settings(self) -> None:
        """Offer the settings of the chosen methods, and end with one row that is still free."""
        if self._is_updating:
            return
        self._is_updating = True
        names = plan.setting_names(self._chosen_tensors(), self._chosen_methods())
        if self.rows[-1].name.value != NO_SETTING:
            self._add_row(NO_SETTING, [])
        for row in self.rows:
            row.offer(names)
        used = [index for index, row in enumerate(self.rows) if row.name.value != NO_SETTING]
        self._row_box.children = self.rows[: max(used, default=-1) + 2]
        self._is_updating = False
        self._tensor_choice.message.value = self._missing_arguments()

    def _missing_arguments(self) -> str:
        """In HTML: the arguments of the chosen families that have no default, and no row."""
        supplied = {"n", "seed", *(row.name.value.removeprefix("tensor.") for row in self.rows)}
        faults = [
            InputError(f"{label} needs {name}: choose it as a setting.")
            for label, family in self._chosen_families().items()
            for name, each in inspect.signature(family).parameters.items()
            if each.default is each.empty and name not in supplied
            if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        ]
        return "".join(map(widgets.error_html, faults))

    def _follow_choice(self) -> None:
        """Sizes apply only to families of tensors, and instances only to random ones."""
        families = self._chosen_families().values()
        self.sizes.disabled = not any(gallery.takes(family, "n") for family in families)
        self.instances.disabled = not any(gallery.takes(family, "seed") for family in families)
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


def _brief(chosen: dict[str, object], by_label: Callable[[object], Mapping[str, object]]) -> object:
    """The items in a list if `sweep` would give them the same labels, and else in their dict."""
    as_list = list(chosen.values())
    has_rows = any(isinstance(item, list) for item in as_list)  # would be read as one array
    return as_list if not has_rows and list(by_label(as_list)) == list(chosen) else chosen


def _optional(label: str, value: object, reader: Callable[[str], object]) -> Entry:
    text = "" if value is None else str(value)
    return Entry(label, text, reader, 125, placeholder="each its own")


def _read_stop(text: str) -> float | None:
    return real_number(ranges.read_one(text), "stop", 0) if _is_given(text) else None


def _read_cap(text: str) -> int | None:
    return ranges.read_count(text, "The cap") if _is_given(text) else None


def _is_given(text: str) -> bool:
    return text.strip() not in ("", "None")


def _others_note(others: Mapping[str, object]) -> ipywidgets.HTML:
    texts = [
        f"{name}={value!r}" if isinstance(value, str | int | float) else name
        for name, value in others.items()
    ]
    note = ipywidgets.HTML(widgets.note_html(f"Every run also gets {', '.join(texts)}."))
    widgets.set_shown(note, bool(others))
    return note


def _start_choice(start: object) -> ipywidgets.Dropdown:
    options: list[tuple[str, object]] = [(name, name) for name in _STARTS]
    if callable(start):
        options.append((f"{getattr(start, '__name__', 'function')}()", start))
    else:
        one_of(start, "start, unless it is a function,", _STARTS)
    return ipywidgets.Dropdown(options=options, value=start, **widgets.labelled("start", 135))
