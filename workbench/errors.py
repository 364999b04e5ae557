"""The package's exceptions, the warning for ambiguous input, and checks of simple arguments."""

import math
import numbers
import sys
import traceback
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

import numpy as np

# For each call that is collecting notices, its messages and whether it shows them itself.
_RAISED_NOTICES: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar(
    "raised_notices", default=()
)


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy.

    It is a subclass of `ValueError`.

    Examples
    --------
    >>> try:
    ...     wb.largest_eigenpair(np.ones((2, 3)))
    ... except wb.InputError as error:
    ...     print(error)
    The tensor is not cubical: its shape is (2, 3), ...
    """


class Interrupted(KeyboardInterrupt):
    """A solving function or a sweep was interrupted. It holds what had been found.

    It is a subclass of `KeyboardInterrupt`.

    Attributes
    ----------
    result : object or None
        The function's usual result, for the best that it had found. It has a bound only if that
        was verified. For a sweep, the finished trials. None if nothing had been found.

    Examples
    --------
    >>> import signal
    >>> def impatient(objective, starts, rng):
    ...     signal.raise_signal(signal.SIGINT)  # as Ctrl-C does
    ...     return starts
    >>> try:
    ...     wb.largest_eigenpair("x^2 + 2y^2", method=impatient, start=[1, 1])
    ... except wb.Interrupted as interrupt:
    ...     print(round(interrupt.result.value, 6), interrupt.result.status)
    1.5 local
    """

    def __init__(self, result: object = None):
        super().__init__()
        self.result = result

    def __str__(self) -> str:
        if self.result is None:
            return "Nothing had been found yet."
        is_table = hasattr(self.result, "columns")
        found = (
            "The finished trials are kept" if is_table else f"The best so far is {self.result!r}"
        )
        return (
            f"{found}. Get this as the exception's `result`: in a notebook, sys.last_value.result."
        )


class Notice(UserWarning):
    """A warning that the input has several readings, or that a part of it is ignored.

    The message says which reading was taken, and how to ask for another.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", wb.Notice)
    ...     form = wb.from_polynomial("x^2 + I*x")
    >>> print(caught[0].message)
    'I' is read as a variable, not as the imaginary unit ...
    """


@contextmanager
def collecting_notices(quiet: bool = False) -> Iterator[list[str]]:
    """The notices raised in the block. Each is issued once, or if `quiet` not at all."""
    messages: list[str] = []
    token = _RAISED_NOTICES.set((*_RAISED_NOTICES.get(), (messages, quiet)))
    try:
        yield messages
    finally:
        _RAISED_NOTICES.reset(token)


def notice(message: str) -> None:
    """Issue a `Notice` at the line of the user's code that called the package."""
    collections = _RAISED_NOTICES.get()
    is_shown = any(quiet or message in messages for messages, quiet in collections)
    for messages, _ in collections:
        messages.append(message)
    if is_shown:
        return
    frames = [frame for frame, _ in traceback.walk_stack(sys._getframe())]
    outermost = [frame for frame in frames if _module(frame).startswith(f"{__package__}.")][-1]
    caller = outermost.f_back or outermost
    # Unlike `warn`, this keeps no record that would silence the same line the next time.
    warnings.warn_explicit(
        message, Notice, caller.f_code.co_filename, caller.f_lineno, _module(caller)
    )


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def whole_number(value: object, name: str, least: int = 1) -> int:
    """Return `value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def real_number(value: object, name: str, least: float = -math.inf) -> float:
    """Return `value` as a float, if it is finite and at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < least:
        raise InputError(f"{name} must be at least {least:g}, not {value!r}.")
    return float(value)


def one_of(value: object, name: str, choices: Collection[object]) -> None:
    """Refuse a `value` that is not among `choices`."""
    if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
        listed = ", ".join(map(repr, choices))
        raise InputError(f"{name} must be one of {listed}, not {value!r}.")


def switch(value: object, name: str) -> bool | str:
    """Return the value of an option that is "auto", True or False."""
    if isinstance(value, np.bool_):
        value = bool(value)
    one_of(value, name, ("auto", True, False))
    return value if isinstance(value, bool) else "auto"


def random_generator(seed: object) -> np.random.Generator:
    """Return the generator for a seed: None, a whole number, a SeedSequence or a Generator."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole_number(seed, "seed (unless it is a Generator)", 0))
