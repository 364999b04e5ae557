"""The random generators of a user's function, which a call that does not count must not move."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

Generator = np.random.Generator | np.random.RandomState


def generators_of(function: object) -> list[Generator]:
    """The generators among the outer variables of a function."""
    function = inspect.unwrap(function) if callable(function) else function
    if not inspect.isfunction(function):
        return []
    variables = [function.__globals__.get(name) for name in function.__code__.co_names]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # a variable that has no value yet
            variables.append(cell.cell_contents)
    return [variable for variable in variables if isinstance(variable, Generator)]


def saved_states(generators: Sequence[Generator]) -> Callable[[], None]:
    """A function that puts these generators, and NumPy's global one, back as they now are."""
    modern = [each.bit_generator for each in generators if isinstance(each, np.random.Generator)]
    legacy = [np.random, *(each for each in generators if isinstance(each, np.random.RandomState))]
    modern_states = [each.state for each in modern]
    legacy_states = [each.get_state() for each in legacy]  # type: ignore[attr-defined]

    def restore() -> None:
        for bit_generator, state in zip(modern, modern_states, strict=True):
            bit_generator.state = state
        for generator, legacy_state in zip(legacy, legacy_states, strict=True):
            generator.set_state(legacy_state)  # type: ignore[attr-defined]

    return restore
