"""What a sweep is to do: its tensors, and its methods with their settings."""

import dataclasses
import functools
import inspect
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.errors import InputError, whole_number
from workbench.experiments import gallery
from workbench.methods import Method, registry
from workbench.objectives.runs import Adapter
from workbench.tensors.convert import as_tensor
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial


@dataclass(frozen=True)
class Case:
    """One tensor: `source` itself, or what it builds from `arguments`."""

    label: str
    n: int | None
    instance: int
    source: Any
    arguments: dict[str, int] | None = None

    def build(self) -> Any:
        return self.source if self.arguments is None else as_tensor(self.source(**self.arguments))


@dataclass(frozen=True)
class Entrant:
    label: str
    settings: dict[str, Any]
    method: Method


def listed(items: Any) -> list[Any]:
    """The items of a collection, or a single item in a list."""
    return list(items) if np.iterable(items) and not isinstance(items, str) else [items]


def _labelled(items: list[Any], label: Callable[[Any], str]) -> dict[str, Any]:
    """Items with the same label are told apart by a number."""
    labels = [label(item) for item in items]
    numbers = [labels[: place + 1].count(text) for place, text in enumerate(labels)]
    return {
        text if labels.count(text) == 1 else f"{text} {number}": item
        for text, number, item in zip(labels, numbers, items, strict=True)
    }


def _tensor_label(source: Any) -> str:
    return source if isinstance(source, str) else getattr(source, "__name__", "tensor")


def cases(tensors: Any, sizes: Any, instances: int, seed: int) -> list[Case]:
    if not isinstance(tensors, Mapping) or not all(isinstance(key, str) for key in tensors):
        several = isinstance(tensors, list | tuple) and not any(
            isinstance(t, list) for t in tensors
        )
        tensors = _labelled(list(tensors) if several else [tensors], _tensor_label)
    sizes = (
        []
        if sizes is None
        else list(dict.fromkeys(whole_number(n, "A size") for n in listed(sizes)))
    )
    result = []
    for label, source in tensors.items():
        if isinstance(source, str) and source.isidentifier():
            source = gallery.builder(source)
        if not callable(source) or isinstance(source, Form | Polynomial):
            result.append(Case(label, None, 0, as_tensor(source)))
            continue
        sized, random = gallery.takes(source, "n"), gallery.takes(source, "seed")
        if sized and not sizes:
            raise InputError(f"{label!r} is a family of tensors: give sizes=[...].")
        for n, instance in itertools.product(
            sizes if sized else [None], range(instances if random else 1)
        ):
            arguments = ({"n": n} if n else {}) | ({"seed": seed + instance} if random else {})
            result.append(Case(label, n, instance, source, arguments))
    if not result:
        raise InputError("A sweep needs at least one tensor.")
    return result


def settings_of(method: Method) -> dict[str, Any]:
    """The settings that can be varied, with their present values."""
    source: Any = method.source if isinstance(method, Adapter) else method
    if dataclasses.is_dataclass(source):
        own = {field.name: getattr(source, field.name) for field in dataclasses.fields(source)}
        then = own.pop("then", None)
        return (settings_of(then) if isinstance(then, Method) else {}) | own
    if hasattr(source, "run"):
        return {}
    return {p.name: p.default for p in list(inspect.signature(source).parameters.values())[3:]}


def with_settings(method: Any, settings: dict[str, Any]) -> Any:
    if not settings:
        return method
    if isinstance(method, Adapter):
        return Adapter(with_settings(method.source, settings))
    if not dataclasses.is_dataclass(method) or isinstance(method, type):
        changed: Any = functools.partial(method, **settings)
        return functools.update_wrapper(changed, method)
    names = {field.name for field in dataclasses.fields(method)}
    own = {name: value for name, value in settings.items() if name in names}
    if inner := {name: value for name, value in settings.items() if name not in names}:
        own["then"] = with_settings(method.then, inner)  # type: ignore[attr-defined]
    return dataclasses.replace(method, **own)


def entrants(methods: Any, settings: Mapping[str, Any] | None) -> list[Entrant]:
    """Each method at every combination of the settings that it has."""
    if not isinstance(methods, Mapping):
        methods = _labelled(listed(methods), lambda method: registry.resolve(method).name)
    resolved = {str(label): registry.resolve(method) for label, method in methods.items()}
    grid = {
        name: [v.item() if isinstance(v, np.generic) else v for v in listed(values)]
        for name, values in (settings or {}).items()
    }
    known = {name for method in resolved.values() for name in settings_of(method)}
    if unknown := [name for name in grid if name not in known]:
        raise InputError(f"No method has the setting {unknown[0]!r}. They have: {sorted(known)}.")
    if not resolved or not all(grid.values()):
        raise InputError("A sweep needs at least one method, and a value for each setting.")
    result = []
    for label, method in resolved.items():
        names = [name for name in grid if name in settings_of(method)]
        for values in itertools.product(*(grid[name] for name in names)):
            chosen = dict(zip(names, values, strict=True))
            result.append(Entrant(label, chosen, with_settings(method, chosen)))
    return result
