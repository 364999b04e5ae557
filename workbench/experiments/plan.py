"""What a sweep is to do: its tensors, and its methods with their settings.

Checkpoints hash the class and field names of `Case` and `MethodVariant`. See checkpoint.py before
renaming any of them.
"""

import dataclasses
import functools
import inspect
import itertools
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar, cast

import numpy as np

from workbench.errors import InputError, notice, whole_number
from workbench.experiments import gallery
from workbench.experiments.columns import RESERVED_COLUMNS
from workbench.methods import Method, registry
from workbench.methods.plain import OneStart
from workbench.methods.protocol.method import Adapter, is_ours, keywords_of
from workbench.tensors.alignment import labels_of
from workbench.tensors.arrays import Array
from workbench.tensors.convert import as_tensor
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.storage import Names

Item = TypeVar("Item")
Grid = Mapping[str, list[object]]  # the values of each setting

_SIDES = ("method", "tensor")  # that a setting can belong to, in their order of precedence
_RUN_ARGUMENTS = 3  # a method's function takes the objective, the starts and a generator first


@dataclass(frozen=True)
class Case:
    """One tensor of a sweep: `source` itself, or what `source` builds from `arguments`."""

    label: str
    n: int | None
    instance: int
    source: Form | Array | Callable[..., object]
    arguments: dict[str, object] | None = None
    labels: Names = dataclasses.field(default=None, compare=False)  # of a data frame

    @property
    def settings(self) -> dict[str, object]:
        """The arguments of its family that the sweep varies, besides the size and the seed."""
        arguments = self.arguments or {}
        return {name: arguments[name] for name in arguments if name not in ("n", "seed")}

    @property
    def title(self) -> str:
        """What its instances share, in words."""
        named = self.settings if self.n is None else {"n": self.n, **self.settings}
        return ", ".join([self.label, *(f"{name}={value}" for name, value in named.items())])

    def build(self) -> Form | Array:
        tensor = self.source
        if self.arguments is not None:
            tensor = as_tensor(cast(Callable[..., object], tensor)(**self.arguments))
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

    @property
    def title(self) -> str:
        """Its label and settings, in words."""
        return ", ".join(
            [self.label, *(f"{name}={value}" for name, value in self.settings.items())]
        )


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


def _cases(tensors: object, sizes: object, instances: int, seed: int, grid: Grid) -> list[Case]:
    """One case for each tensor, size, combination of its family's settings, and random instance."""
    sources = tensors_by_label(tensors)
    dimensions = [] if sizes is None else [whole_number(n, "A size") for n in listed(sizes)]
    all_cases: list[Case] = []
    for label, source in sources.items():
        if (build := builder_of(source)) is not None:
            all_cases += _family_cases(
                label, build, dimensions, range(seed, seed + instances), grid
            )
        else:
            all_cases.append(Case(label, None, 0, as_tensor(source), labels=labels_of(source)))
    if not all_cases:
        raise InputError("A sweep needs at least one tensor.")
    return all_cases


def builder_of(source: object) -> Callable[..., object] | None:
    """The function that builds the tensor, or None if `source` is the tensor itself."""
    if isinstance(source, str) and source.isidentifier():
        return gallery.builder(source)
    is_tensor = isinstance(source, Form | Polynomial) or hasattr(source, "matvec")
    return source if callable(source) and not is_tensor else None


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
    label: str, build: Callable[..., object], dimensions: list[int], seeds: range, grid: Grid
) -> Iterator[Case]:
    """The cases of a function that builds tensors, and may take `n`, `seed` and settings."""
    if gallery.takes(build, "n"):
        if not dimensions:
            raise InputError(f"{label!r} is a family of tensors: give sizes=[...].")
        grid = {"n": list(dict.fromkeys(dimensions)), **grid}
    is_random = gallery.takes(build, "seed")
    for arguments in _combinations(grid, inspect.signature(build).parameters):
        n = cast(int | None, arguments.get("n"))
        try:
            inspect.signature(build).bind(**arguments, **({"seed": 0} if is_random else {}))
        except TypeError as error:
            raise InputError(
                f"The family {label!r} is {error}. Give its values as a setting."
            ) from None
        for instance, seed in enumerate(seeds if is_random else seeds[:1]):
            yield Case(label, n, instance, build, arguments | ({"seed": seed} if is_random else {}))


def _combinations(grid: Grid, taken: Container[str]) -> Iterator[dict[str, object]]:
    """Every combination of the values of those settings that are `taken`."""
    names = [name for name in grid if name in taken]
    for values in itertools.product(*(grid[name] for name in names)):
        yield dict(zip(names, values, strict=True))


def family_settings(tensors: object) -> set[str]:
    """The arguments that can be varied in some family of tensors."""
    builders = filter(None, map(builder_of, tensors_by_label(tensors).values()))
    names = {name for build in builders for name in inspect.signature(build).parameters}
    return names - {"n", "seed"}


def _unwrapped(method: Method) -> object:
    """The user's function or object if the method adapts one, or else the method itself."""
    return method.source if isinstance(method, Adapter) else method


def settings_of(method: Method) -> dict[str, object]:
    """The settings that can be varied, with their present values."""
    if isinstance(method, OneStart):
        limits = {"tolerance": method.tolerance, "max_iterations": method.max_iterations}
        keywords = keywords_of(method.source, 2)
        return limits | {name: keywords[name] for name in keywords if name not in method.supplied}
    source = _unwrapped(method)
    if dataclasses.is_dataclass(source):
        settings = {field.name: getattr(source, field.name) for field in dataclasses.fields(source)}
        next_method = settings.pop("then", None)
        if isinstance(next_method, Method):
            return settings_of(next_method) | settings
        return settings
    if hasattr(source, "run") or not callable(source):
        return {}
    return keywords_of(source, _RUN_ARGUMENTS)


def _bound(function: Callable[..., object], settings: dict[str, object]) -> Callable[..., object]:
    """The function with other defaults, under its own name."""
    return functools.update_wrapper(functools.partial(function, **settings), function)


def with_settings(method: Method, settings: dict[str, object]) -> Method:
    """A copy with these settings. Those that a strategy lacks go to the method that follows it."""
    if not settings:
        return method
    if isinstance(method, OneStart):
        own = {name: settings[name] for name in settings if gallery.takes(method.source, name)}
        limits = {name: settings[name] for name in settings if name not in own}
        return dataclasses.replace(method, source=_bound(method.source, own), **limits)  # type: ignore[arg-type]
    source = _unwrapped(method)
    if not dataclasses.is_dataclass(source) or isinstance(source, type):
        assert callable(source)
        return Adapter(_bound(source, settings))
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


class Plan(NamedTuple):
    """The cases and the variants, and the table's column for each of their settings."""

    cases: list[Case]
    variants: list[MethodVariant]
    tensor_columns: dict[str, str]
    method_columns: dict[str, str]


def setting_names(tensors: object, methods: Iterable[Method]) -> list[str]:
    """What `settings` can vary. A name that both sides have comes with each of their prefixes."""
    of_methods = {name for method in methods for name in settings_of(method)}
    of_families = family_settings(tensors)
    shared = [f"{side}.{name}" for name in of_methods & of_families for side in _SIDES]
    return sorted({*of_methods, *of_families, *shared})


def planned(
    tensors: object, methods: object, sizes: object, settings: object, instances: int, seed: int
) -> Plan:
    """The cases, and each method at every combination of the settings that it has.

    A setting goes to the methods if one has it, and else to the families of tensors. The prefix
    "method." or "tensor." decides that too.
    """
    grid = checked_settings(settings)
    resolved = {label: registry.resolve(each) for label, each in methods_by_label(methods).items()}
    if not resolved or not all(grid.values()):
        raise InputError("A sweep needs at least one method, and a value for each setting.")
    known = {
        "method": {name for method in resolved.values() for name in settings_of(method)},
        "tensor": family_settings(tensors),
    }
    grids: dict[str, dict[str, list[object]]] = {side: {} for side in _SIDES}
    columns: dict[str, dict[str, str]] = {side: {} for side in _SIDES}
    for key, values in grid.items():
        prefix, _, name = str(key).rpartition(".")
        side = next((side for side in _SIDES if prefix in ("", side) and name in known[side]), "")
        if not side:
            raise InputError(
                f"No method has the setting {key!r}, and no family of tensors. "
                f"They have: {setting_names(tensors, resolved.values())}."
            )
        if name in grids[side]:
            raise InputError(f"The setting {name} is given twice. Keep one of them.")
        grids[side][name] = values
        columns[side][name] = f"{key} setting" if key in RESERVED_COLUMNS else key
    variants = [
        MethodVariant(label, combination, with_settings(method, combination))
        for label, method in resolved.items()
        for combination in _combinations(grids["method"], settings_of(method))
    ]
    cases = _cases(tensors, sizes, whole_number(instances, "instances"), seed, grids["tensor"])
    return Plan(cases, variants, columns["tensor"], columns["method"])


def with_cap(method: Method, cap: int) -> Method:
    """The method with a sweep's cap as its own `max_iterations`, where a user's code reads that."""
    if isinstance(method, OneStart):
        has_own_cap = gallery.takes(method.source, "max_iterations")
    elif is_ours(method):
        following = getattr(method, "then", None)
        if not isinstance(following, Method):
            return method
        return dataclasses.replace(method, then=with_cap(following, cap))  # type: ignore[type-var]
    else:
        has_own_cap = "max_iterations" in settings_of(method)
    return with_settings(method, {"max_iterations": cap}) if has_own_cap else method


def checked_settings(settings: object) -> Grid:
    """Each setting's values in a list. A repeated value would count the same starts twice."""
    if not isinstance(settings, Mapping | None):
        raise InputError('settings must be a dict of lists, such as {"shift": [1, 2]}.')
    grid = {}
    for name, given in (settings or {}).items():
        values = python_values(given)
        distinct = {value if np.isscalar(value) else id(value): value for value in values}
        if len(distinct) < len(values):
            notice(f"A value of {name} is given twice, and is run once.")
        grid[name] = list(distinct.values())
    return grid


def python_values(values: object) -> list[object]:
    """The values of one setting, with NumPy scalars turned into Python's."""
    return [value.item() if isinstance(value, np.generic) else value for value in listed(values)]
