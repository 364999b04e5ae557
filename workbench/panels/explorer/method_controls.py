"""The explorer's controls for the method, its settings, its rivals and the kind of eigenvalue."""

import contextlib
import numbers
from collections.abc import Callable, Mapping

import ipywidgets
import numpy as np

from workbench.errors import InputError, one_of
from workbench.experiments import plan
from workbench.methods import Method, registry
from workbench.notebook.book import parameter
from workbench.panels import widgets
from workbench.panels.ranges import read_setting
from workbench.plots import style

_STYLE = """
.workbench-rivals .widget-checkbox label {font-size: 12px}
.workbench-rivals .widget-checkbox input[type=checkbox] {margin: 0 3px 0 0}
"""


class MethodControls:
    """The controls that choose among `methods`, which holds the built-in ones and the caller's."""

    def __init__(self, method: object, rivals: object, kind: str, metric: object):
        self._on_change: Callable[[], None] = lambda: None
        self._replaced: str | None = None  # the method that the kind has ruled out
        given: dict[str, Method] = {}
        first_label = _add_method(given, method)
        if isinstance(rivals, Mapping):
            rival_labels = [_add_method(given, rivals[label], str(label)) for label in rivals]
        else:
            rival_labels = [_add_method(given, rival) for rival in plan.listed(rivals)]
        self.methods = _built_in_methods() | given
        labels = list(self.methods)
        self.colours = {label: look["color"] for label, look in style.line_styles(labels).items()}

        labelled = widgets.labelled
        kinds = _offered_kinds(kind, metric)
        self.method = ipywidgets.Dropdown(
            options=labels, value=first_label, **labelled("method", 200)
        )
        self.kind = ipywidgets.Dropdown(options=kinds, value=kind, **labelled("kind", 90))
        self.settings = widgets.row()
        self.rivals = {
            label: widgets.switch(without_maths(label), label in rival_labels) for label in labels
        }
        rules = _STYLE
        for label, switch in self.rivals.items():
            colour = self.colours[label]
            css_class = f"workbench-colour-{colour.lstrip('#')}"
            switch.add_class(css_class)
            switch.observe(lambda _: self._on_change(), "value")
            rules += f".{css_class} input {{accent-color: {colour}}}"
        heading = ipywidgets.HTML(f"<style>{rules}</style>against")
        self.rivals_row = widgets.row(heading, *self.rivals.values()).add_class("workbench-rivals")

        self._on_method()
        self.method.observe(lambda _: self._on_method(), "value")
        self._on_kind()
        self.kind.observe(lambda _: self._on_kind(), "value")

    def observe(self, on_change: Callable[[], None]) -> None:
        self._on_change = on_change

    def selected(self) -> dict[str, Method]:
        """The method, followed by the ticked rivals that apply."""
        rivals = [label for label, box in self.rivals.items() if box.value and not box.disabled]
        return {label: self.methods[label] for label in [self.method.value, *rivals]}

    def edited_settings(self) -> dict[str, object]:
        """The settings whose boxes have been changed. An empty box stands for the default."""
        settings = plan.settings_of(self.methods[self.method.value])
        defaults = self._defaults()
        edited = {}
        for box in self.settings.children:
            name = box.description
            value = defaults[name] if box.value == "" else _typed(box.value, defaults[name])
            if value != settings[name]:
                edited[name] = value
        return edited

    def notices(self) -> list[str]:
        """A sentence on the methods that were asked for, but lack this kind of eigenvalue."""
        labels = [
            label
            for label, switch in self.rivals.items()
            if switch.disabled and (switch.value or label == self._replaced)
        ]
        if not labels:
            return []
        text = (
            f"Not run, since they are not for {self.kind.value}-eigenvalues: {', '.join(labels)}."
        )
        if not set(labels) <= set(registry.names()):
            text += " A method of your own names its kinds in an attribute `kinds`."
        return [text]

    def _defaults(self) -> dict[str, object]:
        """The settings of a built-in method when none is given, or those of the caller's method."""
        method = self.methods[self.method.value]
        settings = plan.settings_of(method)
        if is_built_in(method):
            settings |= plan.settings_of(type(method)())
        return settings

    def _on_method(self) -> None:
        """Show a box for each number or switch of the method."""
        defaults = self._defaults()
        boxes = []
        for name, value in plan.settings_of(self.methods[self.method.value]).items():
            if isinstance(value, bool | np.bool_):
                boxes.append(widgets.switch(name, bool(value)))
            elif value is None or isinstance(value, numbers.Real):
                look = widgets.labelled(name, 72 + 7 * len(name))
                look["placeholder"] = _number_text(defaults[name]) or "auto"
                boxes.append(ipywidgets.Text(_number_text(value), continuous_update=False, **look))
        for box in boxes:
            box.observe(lambda _: self._on_change(), "value")
        self.settings.children = boxes
        self._show_rivals()

    def _on_kind(self) -> None:
        """Offer only the methods that have this kind of eigenvalue."""
        labels = [label for label in self.methods if _applies(self.methods[label], self.kind.value)]
        for label, switch in self.rivals.items():
            switch.disabled = label not in labels
        if self.method.value in labels:
            self._show_rivals()
        else:
            self._replaced = self.method.value
            self.method.value = min(labels, key=lambda label: self.methods[label].is_global)

    def _show_rivals(self) -> None:
        for label, switch in self.rivals.items():
            is_hidden = switch.disabled or label == self.method.value
            switch.layout.display = "none" if is_hidden else None
        self._on_change()


def _typed(content: str | bool, default: object) -> object:
    """The value in a box. What is no single number goes on as it is, and its method refuses it."""
    if isinstance(content, str):
        with contextlib.suppress(InputError):
            if len(values := read_setting(content, [default])) == 1:
                return values[0]
    return parameter(content)


def without_maths(text: str) -> str:
    """Text for a widget's label, which MathJax typesets whatever class the widget has."""
    return text.replace("\\", "\\\\").replace("$", r"\$")


def is_built_in(method: Method) -> bool:
    """Whether it is an instance of one of the classes that have a name."""
    return any(type(method) is type(registry.resolve(name)) for name in registry.names())


def changed_settings(method: Method) -> str:
    """The settings in which a built-in method differs from its defaults, as in "radius=0.01"."""
    if not is_built_in(method):
        return ""
    return _differences(method, type(method)())


def _differences(method: Method, other: Method) -> str:
    other_settings = plan.settings_of(other)
    return ", ".join(
        f"{name}={value}"
        for name, value in plan.settings_of(method).items()
        if name not in other_settings or value != other_settings[name]
    )


def _applies(method: Method, kind: str) -> bool:
    """Whether it has this kind at an even order. A refusal of an odd order appears with its run."""
    return registry.applies(method, kind, 4)


def _built_in_methods() -> dict[str, Method]:
    methods = {name: registry.resolve(name) for name in registry.names()}
    return {name: method for name, method in methods.items() if _applies(method, "Z")}


def _add_method(given: dict[str, Method], argument: object, label: str | None = None) -> str:
    """Add a method under a label that no different method has, and return that label."""
    method = registry.resolve(argument)
    if not any(_applies(method, kind) for kind in ("Z", "H", "B")):
        raise InputError(
            f"Method {method.name!r} does not compute eigenvalues. "
            f"Choose among {', '.join(_built_in_methods())}, or pass a method of your own."
        )
    if label is None:
        label = method.name
        if label in registry.names() and not is_built_in(method):
            label = f"your {label}"
        elif label in given and is_built_in(method):
            label = ", ".join(filter(None, [label, _differences(method, given[label])]))
    stem = label
    count = 1
    while label in given and not _are_equal(given[label], method):
        count += 1
        label = f"{stem} {count}"
    given[label] = method
    return label


def _are_equal(first: Method, second: Method) -> bool:
    try:
        return first is second or bool(first == second)
    except ValueError:  # a setting is an array
        return False


def _number_text(value: object) -> str:
    """The shortest text that is read back as the same number, or nothing for None."""
    return "" if value is None else str(value)


def _offered_kinds(kind: str, metric: object) -> list[str]:
    if metric is None:
        one_of(kind, "kind, without a metric,", ("Z", "H"))
        return ["Z", "H"]
    one_of(kind, "kind, with a metric,", ("D", "B"))
    return [kind, "Z", "H"]
