"""A call written as Python, with the user's objects under the names that the user gave them."""

import dataclasses
import math
import os
from collections.abc import Callable, Mapping

import numpy as np

from workbench import methods

Reference = Callable[[object], str]


def names_in(namespace: Mapping[str, object], depth: int) -> dict[int, str]:
    """An expression for each object in the variables, by its `id`. The shortest path wins.

    Lists and dicts are searched to that depth.
    """
    names: dict[int, str] = {}
    level = dict(namespace)
    for _ in range(depth + 1):
        inner: dict[str, object] = {}
        for name, value in level.items():
            names.setdefault(id(value), name)
            if isinstance(value, dict):
                inner |= {f"{name}[{key!r}]": value[key] for key in value if type(key) is str}
            elif isinstance(value, list | tuple):
                inner |= {f"{name}[{index}]": item for index, item in enumerate(value)}
        level = inner
    return names


def referrer(names: Mapping[int, str]) -> Reference:
    """Gives an object's name in `names`, or else its `repr`."""
    return lambda value: names.get(id(value)) or repr(value)


def call(
    function: str, arguments: list[object], keywords: Mapping[str, object], refer: Reference
) -> str:
    """A call whose arguments are written by `expression`."""
    texts = [expression(argument, refer) for argument in arguments]
    texts += [f"{name}={expression(value, refer)}" for name, value in keywords.items()]
    return f"{function}({', '.join(texts)})"


def expression(value: object, refer: Reference) -> str:
    """Code for a literal or a built-in method. `refer` gives the code for any other object."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    if value is None or type(value) in (bool, int, float, str):
        return repr(value)
    if _is_built_in_method(value):
        return call(f"wb.methods.{type(value).__name__}", [], dict(changes(value)), refer)
    if type(value) is tuple and all(isinstance(item, str) for item in value):
        return repr(value)
    if type(value) is list:
        return f"[{', '.join(expression(item, refer) for item in value)}]"
    if type(value) is dict:
        pairs = [f"{key!r}: {expression(item, refer)}" for key, item in value.items()]
        return f"{{{', '.join(pairs)}}}"
    return refer(value)


def _is_built_in_method(value: object) -> bool:
    exported = getattr(methods, type(value).__name__, None)
    return exported is type(value) and dataclasses.is_dataclass(value)


def changes(method: object) -> list[tuple[str, object]]:
    """The settings of a built-in method that are not the defaults."""
    fields = dataclasses.fields(method)  # type: ignore[arg-type]
    settings = [(field, getattr(method, field.name)) for field in fields]
    return [(field.name, value) for field, value in settings if value != field.default]
