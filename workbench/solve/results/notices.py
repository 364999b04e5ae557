"""Notices stay with what they are about, because a warning soon scrolls away.

A result shows those of its own call, and those that were raised when its input was read.
"""

import contextlib
import dataclasses
import functools
import weakref
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

from workbench.errors import RAISED_NOTICES
from workbench.solve.results.display import Result

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

# A NumPy array cannot hold an attribute, so its notices are kept here by its id while it lives.
_NOTICES_OF_TENSORS: dict[int, tuple[str, ...]] = {}


def notices_of(*inputs: object) -> tuple[str, ...]:
    """The notices that were raised when these inputs, or the items of these lists, were read."""
    notices: list[str] = []
    for value in inputs:
        items = value if isinstance(value, list) else [value]
        for item in items:
            notices.extend(_NOTICES_OF_TENSORS.get(id(item), ()))
    return tuple(notices)


def keeps_notices(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Decorate a reader or a solver, so that what it returns keeps the notices of the call."""

    @functools.wraps(function)
    def wrapper(*arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        # Every notice that is raised during the call is appended to this list.
        raised = list(notices_of(*arguments, *options.values()))
        token = RAISED_NOTICES.set((*RAISED_NOTICES.get(), raised))
        try:
            value = function(*arguments, **options)
        finally:
            RAISED_NOTICES.reset(token)
        if not raised:
            return value
        distinct_notices = tuple(dict.fromkeys(raised))
        return with_notices(value, distinct_notices)

    return wrapper


def with_notices(value: Value, notices: tuple[str, ...]) -> Value:
    """A copy of a result with these notices added, or a tensor that now remembers them."""
    if isinstance(value, Result):
        merged = dict.fromkeys([*value.notices, *notices])  # a loaded result has some already
        return cast(Value, dataclasses.replace(value, notices=tuple(merged)))
    with contextlib.suppress(TypeError):  # lists and other plain values have no weak references
        weakref.finalize(value, _NOTICES_OF_TENSORS.pop, id(value), None)
        _NOTICES_OF_TENSORS[id(value)] = notices
    return value
