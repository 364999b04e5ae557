"""What a sweep is to do: its tensors, and its methods with their settings.

Checkpoints hash the class and field names of `Case` and `MethodVariant`. See checkpoint.py before
renaming any of them.
"""

import dataclasses
import functools
import inspect
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np

from workbench.errors import InputError, whole_number
from workbench.experiments import gallery
from workbench.methods import Method, registry
from workbench.methods.objectives.method import Adapter
from workbench.tensors.arrays import Array
from workbench.tensors.convert import as_tensor
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial

Item = TypeVar("Item")
_RUN_ARGUMENTS = 3  # a method's function takes the objective, the starts and a generator first


@dataclass(frozen=True)
class Case:
    """One tensor of a sweep: `source` itself, or what `source` builds from `arguments`."""

    label: str
    n: int | None
    instance: int
    source: Form | Array | Callable[..., object]
    arguments: dict[str, int] | None = None

    def build(self) -> Form | Array:
        tensor = self.source
        if callable(tensor) and self.arguments is not None:
            tensor = as_tensor(tensor(**self.arguments))
        if isinstance(tensor, Form):
            return tensor
        # An array that reaches a worker unaligned would change sums in the last bit.
        return np.require(tensor, float, ["ALIGNED", "C_CONTIGUOUS"])


@dataclass(frozen=True)
class MethodVariant:
    """A method at one combination of the settings that the sweep varies."""

    label: str
    settings: dict[str, object]
    method: Method


def listed(items: Iterable[Item] | Item) -> list[Item]:
    """The items of a collection, or a single item in a list."""
    is_collection = np.iterable(items) and not isinstance(items, str)
    return list(cast(Iterable[Item], items if is_collection else [items]))


def _by_label(items: list[object], label_of: Callable[[object], str]) -> dict[str, object]:
    """The items under their labels. Items with the same label are told apart by a number."""
    labels = [label_of(item) for item in items]
    labelled = {}
    for index, label in enumerate(labels):
        if labels.count(label) > 1:
            occurrence = labels[: index + 1].count(label)
            label = f"{label} {occurrence}"
        labelled[label] = items[index]
    return labelled


def cases(tensors: object, sizes: object, instances: int, seed: int) -> list[Case]:
    """One case for each tensor, size and random instance."""
    sources = tensors_by_label(tensors)
    dimensions = [] if sizes is None else [whole_number(n, "A size") for n in listed(sizes)]
    all_cases: list[Case] = []
    for label, source in sources.items():
        if (build := builder_of(source)) is not None:
            all_cases += _family_cases(label, build, dimensions, instances, seed)
        else:
            all_cases.append(Case(label, None, 0, as_tensor(source)))
    if not all_cases:
        raise InputError("A sweep needs at least one tensor.")
    return all_cases


def builder_of(source: object) -> Callable[..., object] | None:
    """The function that builds the tensor, or None if `source` is the tensor itself."""
    if isinstance(source, str) and source.isidentifier():
        return gallery.builder(source)
    return source if callable(source) and not isinstance(source, Form | Polynomial) else None


def tensors_by_label(tensors: object) -> Mapping[str, object]:
    """The `tensors` of a sweep under the labels that its table gives them."""
    if isinstance(tensors, Mapping) and all(isinstance(key, str) for key in tensors):
        return tensors
    sources = list(tensors) if isinstance(tensors, list | tuple) else [tensors]
    if any(isinstance(source, list) for source in sources):
        # Nested lists are the rows of a single array.
        sources = [tensors]
    return _by_label(sources, _tensor_label)


def _tensor_label(source: object) -> str:
    return source if isinstance(source, str) else getattr(source, "__name__", "tensor")


def _family_cases(
    label: str, build: Callable[..., object], dimensions: list[int], instances: int, seed: int
) -> Iterator[Case]:
    """The cases of a function that builds tensors, and may take `n`, `seed` or both."""
    has_size = gallery.takes(build, "n")
    is_random = gallery.takes(build, "seed")
    if has_size and not dimensions:
        raise InputError(f"{label!r} is a family of tensors: give sizes=[...].")
    for n in dict.fromkeys(dimensions) if has_size else [None]:
        for instance in range(instances if is_random else 1):
            arguments = {}
            if n is not None:
                arguments["n"] = n
            if is_random:
                arguments["seed"] = seed + instance
            yield Case(label, n, instance, build, arguments)


def _unwrapped(method: Method) -> object:
    """The user's function or object if the method adapts one, or else the method itself."""
    return method.source if isinstance(method, Adapter) else method


def settings_of(method: Method) -> dict[str, object]:
    """The settings that can be varied, with their present values."""
    source = _unwrapped(method)
    if dataclasses.is_dataclass(source):
        settings = {field.name: getattr(source, field.name) for field in dataclasses.fields(source)}
        next_method = settings.pop("then", None)
        if isinstance(next_method, Method):
            return settings_of(next_method) | settings
        return settings
    if hasattr(source, "run") or not callable(source):
        return {}
    parameters = list(inspect.signature(source).parameters.values())
    return {parameter.name: parameter.default for parameter in parameters[_RUN_ARGUMENTS:]}


def with_settings(method: Method, settings: dict[str, object]) -> Method:
    """A copy with these settings. Those that a strategy lacks go to the method that follows it."""
    if not settings:
        return method
    source = _unwrapped(method)
    if not dataclasses.is_dataclass(source) or isinstance(source, type):
        assert callable(source)
        function = functools.partial(source, **settings)
        return Adapter(functools.update_wrapper(function, source))
    fields = {field.name for field in dataclasses.fields(source)}
    changes = {name: value for name, value in settings.items() if name in fields}
    passed_on = {name: value for name, value in settings.items() if name not in fields}
    if passed_on:
        changes["then"] = with_settings(source.then, passed_on)  # type: ignore[attr-defined]
    return registry.resolve(dataclasses.replace(source, **changes))


def methods_by_label(methods: object) -> Mapping[str, object]:
    """The `methods` of a sweep under the labels that its table gives them."""
    if isinstance(methods, Mapping):
        return {str(label): method for label, method in methods.items()}
    return _by_label(listed(methods), lambda method: registry.resolve(method).name)


def method_variants(methods: object, settings: Mapping[str, object] | None) -> list[MethodVariant]:
    """Each method at every combination of the settings that it has."""
    labelled = methods_by_label(methods)
    resolved = {label: registry.resolve(method) for label, method in labelled.items()}
    grid = {name: python_values(values) for name, values in (settings or {}).items()}
    known = {name for method in resolved.values() for name in settings_of(method)}
    if unknown := [name for name in grid if name not in known]:
        raise InputError(f"No method has the setting {unknown[0]!r}. They have: {sorted(known)}.")
    if not resolved or not all(grid.values()):
        raise InputError("A sweep needs at least one method, and a value for each setting.")

    variants = []
    for label, method in resolved.items():
        names = [name for name in grid if name in settings_of(method)]
        for values in itertools.product(*(grid[name] for name in names)):
            combination = dict(zip(names, values, strict=True))
            variants.append(MethodVariant(label, combination, with_settings(method, combination)))
    return variants


def python_values(values: object) -> list[object]:
    """The values of one setting, with NumPy scalars turned into Python's."""
    return [value.item() if isinstance(value, np.generic) else value for value in listed(values)]
