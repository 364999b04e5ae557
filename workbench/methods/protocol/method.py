"""The one protocol that the built-in methods and users' methods share."""

import dataclasses
import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from workbench.errors import InputError, one_of, real_number, whole_number
from workbench.methods.protocol.compatibility import accepts_problem
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array

EVERY_KIND: tuple[str, ...] = ("Z", "H", "B", "rank1")
_WRAP = "For a loop on a tensor and one start, pass wb.methods.one_start(function)."
_SIGNED_SETTINGS = ("shift", "threshold")


class Method(ABC):
    """The base of a method. Any object with such a `run`, or a function like it, does as well.

    In a dataclass, the fields are the settings that a sweep can vary.

    Attributes
    ----------
    name : str
        What results, tables and legends call it.
    kinds : tuple of str
        The problems that it solves, from "Z", "H", "B" and "rank1". "Z" includes D-eigenvalues.
    even_only : bool
        Whether it needs a tensor of even order.
    is_global : bool
        Whether one call is a whole search, whose answer is proved by default.
    needs : tuple of str
        What it asks of a tensor beyond the product A x^(m-1): its "entries", its "dense array",
        its "hessians", or room for n x n "matrices". It is refused where that cannot be had.

    Examples
    --------
    >>> class Sampling(wb.methods.Method):
    ...     name = "sampling"
    ...
    ...     def run(self, objective, starts, rng):
    ...         samples = objective.random(10_000, rng)
    ...         best = samples[objective.values(samples).argmax()]
    ...         return np.tile(best, (len(starts), 1))
    >>> round(wb.largest_eigenpair("x^2 + 2y^2", method=Sampling()).value, 3)
    2.0
    """

    name = "custom"
    kinds: tuple[str, ...] = ("Z",)
    even_only = False
    is_global = False
    needs: tuple[str, ...] = ()

    @property
    def ends_critical(self) -> bool:
        """Whether a run that has converged is at a critical point."""
        return True

    @property
    def needs_gradient(self) -> bool:
        """Whether A x^(m-1) must be a gradient, which rules out an unsymmetric array."""
        return is_ours(self)

    @property
    def is_deterministic(self) -> bool:
        """Whether it is known to draw no random numbers."""
        return False

    @abstractmethod
    def run(self, objective: Any, starts: Array, rng: np.random.Generator) -> Run | Array:
        """Maximise from each row of `starts`, and return a `Run` or just the final points."""

    def __init_subclass__(cls) -> None:
        if not _is_built_in(cls):
            return
        for name, function in list(vars(cls).items()):
            is_public = inspect.isfunction(function) and not name.startswith("_")
            if is_public and "objective" in inspect.signature(function).parameters:
                setattr(cls, name, accepts_problem(function))

    def __post_init__(self) -> None:
        """Check the settings of a built-in method against the types of their defaults."""
        if _is_built_in(type(self)):
            for setting in dataclasses.fields(self):  # type: ignore[arg-type]
                _check_setting(setting, getattr(self, setting.name))


def choice(*choices: str) -> str:
    """A setting that is one of these words, and by default the first."""
    return dataclasses.field(default=choices[0], metadata={"choices": choices})


def _is_built_in(cls: type) -> bool:
    return cls.__module__.startswith("workbench.")


def is_ours(method: Method) -> bool:
    """Whether the method itself is the package's code, although it may go on to a user's."""
    return _is_built_in(type(method)) and not isinstance(method, Adapter)


def keywords_of(function: Callable[..., object], first: int) -> dict[str, object]:
    """The arguments of a user's function from that position on, with their present values."""
    parameters = list(inspect.signature(function).parameters.values())[first:]
    keywords = {parameter.name: parameter.default for parameter in parameters}
    # A partial function that has taken the name of its original shows that one's defaults.
    bound: dict[str, object] = {}
    while isinstance(function, functools.partial):
        bound = function.keywords | bound
        function = function.func
    return {name: bound.get(name, default) for name, default in keywords.items()}


class UnsetInt(int):
    """A default that can be told from the same number given by the user."""


class UnsetFloat(float):
    """The same for a float."""


def _check_setting(setting: dataclasses.Field[object], value: object) -> None:
    name = setting.name
    default = setting.default
    if isinstance(default, str):
        one_of(value, name, setting.metadata["choices"])
    elif isinstance(default, bool):
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {value!r}.")
    elif isinstance(default, int):
        whole_number(value, name, min(default, 1))
    elif isinstance(default, float) or (default is None and value is not None):
        real_number(value, name, -np.inf if name in _SIGNED_SETTINGS else 0)


@dataclass(frozen=True, repr=False)
class Adapter(Method):
    """A user's function, or an object with a `run` method, as a `Method`."""

    source: object

    def __post_init__(self) -> None:
        if inspect.isgeneratorfunction(self.source) or not _takes_a_run(self._function):
            raise InputError(f"A method is called with (objective, starts, rng). {_WRAP}")
        default_name = getattr(self.source, "__name__", type(self.source).__name__)
        object.__setattr__(self, "name", str(getattr(self.source, "name", default_name)))
        object.__setattr__(self, "kinds", tuple(getattr(self.source, "kinds", ("Z",))))
        object.__setattr__(self, "needs", tuple(getattr(self.source, "needs", ())))

    @property
    def _function(self) -> Callable[..., Run | Array]:
        return cast(Callable[..., Run | Array], getattr(self.source, "run", self.source))

    def run(self, objective: Objective, starts: Array, rng: np.random.Generator) -> Run | Array:
        try:
            return self._function(objective, starts, rng)
        except (TypeError, ValueError, AttributeError) as error:
            if next(iter(keywords_of(self._function, 0)), "") not in ("A", "T", "tensor"):
                raise
            message = f"{self.name} was called with (objective, starts, rng), and raised {error!r}."
            raise InputError(f"{message} {_WRAP}") from error

    def __repr__(self) -> str:
        return self.name


def _takes_a_run(function: Callable[..., object]) -> bool:
    """Whether it can be called with three arguments, as far as its signature tells."""
    try:
        inspect.signature(function, follow_wrapped=False).bind_partial("objective", "starts", "rng")
    except TypeError:
        return False
    except ValueError:  # compiled code may have no signature
        pass
    return True
