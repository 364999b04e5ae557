"""Released programs may pass an objective by the keyword `problem`."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


def accepts_problem(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Let `problem=` stand for `objective=`."""

    @functools.wraps(function)
    def wrapper(*arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        if "problem" in options and "objective" not in options:
            options["objective"] = options.pop("problem")
        return function(*arguments, **options)

    return wrapper
