"""Notices stay with what they are about, because a warning soon scrolls away.

A result shows those of its own call, and those that were raised when its input was read.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numpy as np

from workbench.errors import collecting_notices
from workbench.solve.results.display import Result
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class _ArrayBase:
    """An array can hold no attribute, but its `base`, which owns its memory, can."""

    def __init__(self, array: Array, notices: tuple[str, ...]):
        self._array = array
        self.__array_interface__ = array.__array_interface__
        self.notices = notices


def notices_of(*inputs: object) -> tuple[str, ...]:
    """The notices that were raised when these inputs, or the items of these lists, were read."""
    notices: list[str] = []
    for value in inputs:
        items = value if isinstance(value, list) else [value]
        for item in items:
            holder = item.base if isinstance(item, np.ndarray) else item
            if isinstance(holder, _ArrayBase | Form | Polynomial):
                notices.extend(holder.notices)
    return tuple(notices)


def keeps_notices(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Decorate a reader or a solver, so that what it returns keeps the notices of the call."""

    @functools.wraps(function)
    def wrapper(*arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        with collecting_notices() as raised:
            value = function(*arguments, **options)
        notices = tuple(dict.fromkeys([*notices_of(*arguments, *options.values()), *raised]))
        return with_notices(value, notices) if notices else value

    return wrapper


def with_notices(value: Value, notices: tuple[str, ...]) -> Value:
    """A copy of a result with these notices added, or a tensor that now remembers them."""
    if isinstance(value, Result):
        merged = dict.fromkeys([*value.notices, *notices])  # a loaded result has some already
        return cast(Value, dataclasses.replace(value, notices=tuple(merged)))
    if isinstance(value, np.ndarray):
        return cast(Value, np.asarray(_ArrayBase(value, notices)))
    if isinstance(value, Form | Polynomial):
        object.__setattr__(value, "notices", notices)
    return value
