"""The one protocol that built-in and users' methods share, and the bookkeeping of a batch."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from workbench.errors import InputError, real_number, whole_number
from workbench.objectives.objective import Meter, Objective
from workbench.tensors.arrays import Array

EVERY_KIND: tuple[str, ...] = ("Z", "H", "B", "rank1")
_LARGEST_PATH = 2000  # numbers a step; beyond this, iterates are not kept
_RESIDUAL = 1e-4  # of the norm: no run counts as converged above this


@dataclass
class Run:
    """What a method did. Every field has one item for each start; only `points` is required.

    `details` maps a name to one item for each start, and ends up in results and sweep tables.
    """

    points: Array
    converged: Any = None
    iterations: Any = None
    history: Sequence[Array] | None = None
    path: Sequence[Array] | None = None
    contractions: Any = None
    details: dict[str, Any] = field(default_factory=dict)


class Method(ABC):
    """A local method. Any object with such a `run`, or a function like it, will do as well."""

    name = "custom"
    kinds: tuple[str, ...] = ("Z",)
    even_only = False

    @abstractmethod
    def run(self, problem: Any, starts: Array, rng: np.random.Generator) -> Run | Array:
        """Maximise from each row of `starts`, and return a `Run` or just the final points."""

    def __post_init__(self) -> None:
        """Check the settings of a dataclass against the types of their defaults."""
        if not type(self).__module__.startswith("workbench."):
            return
        for setting in dataclasses.fields(self):  # type: ignore[arg-type]
            value, default = getattr(self, setting.name), setting.default
            if isinstance(default, bool):
                if not isinstance(value, bool | np.bool_):
                    raise InputError(f"{setting.name} must be True or False, not {value!r}.")
            elif isinstance(default, int):
                whole_number(value, setting.name, min(default, 1))
            elif isinstance(default, float) or (default is None and value is not None):
                signed = setting.name in ("shift", "threshold")
                real_number(value, setting.name, -np.inf if signed else 0)


@dataclass(frozen=True, repr=False)
class Adapter(Method):
    """A user's function, or object with a `run` method."""

    source: Any

    def __post_init__(self) -> None:
        fallback = getattr(self.source, "__name__", type(self.source).__name__)
        object.__setattr__(self, "name", str(getattr(self.source, "name", fallback)))
        object.__setattr__(self, "kinds", tuple(getattr(self.source, "kinds", ("Z",))))

    def run(self, problem: Any, starts: Array, rng: np.random.Generator) -> Run | Array:
        function: Callable[..., Run | Array] = getattr(self.source, "run", self.source)
        return function(problem, starts, rng)

    def __repr__(self) -> str:
        return self.name


class Batch:
    """Runs many starts in step: records each, and retires it when it stops.

    Call `record` once for the starts and once after every step, `while batch.running`.
    """

    def __init__(self, problem: Meter, starts: Array, max_iterations: int):
        self._problem, self._limit, self._counted = problem, max_iterations, problem.contractions
        self._active, count = np.arange(len(starts)), len(starts)
        self._steps: list[tuple[Array, Array, Array | None]] = []
        self._run = Run(starts.copy(), np.zeros(count, bool), np.zeros(count, int))
        self._run.contractions = np.zeros(count)
        self._keep_path = starts.size <= _LARGEST_PATH

    @property
    def running(self) -> bool:
        return len(self._active) > 0

    @property
    def iteration(self) -> int:
        """The number of the step being taken."""
        return len(self._steps)

    def record(self, points: Array, values: Array, converged: Any, *state: Array) -> list[Array]:
        """Note an iterate. Returns points, values and `state` without the rows that have ended."""
        run, active = self._run, self._active
        run.contractions[active] += (self._problem.contractions - self._counted) / len(active)
        self._counted = self._problem.contractions
        last = self.iteration >= self._limit or self._problem.expired
        self._steps.append((active, values.copy(), points.copy() if self._keep_path else None))
        stopped = converged | ~np.isfinite(values) | last
        if not stopped.any():
            return [points, values, *state]
        ended, going = active[stopped], ~stopped
        run.points[ended], run.iterations[ended] = points[stopped], self.iteration - 1
        run.converged[ended] = np.broadcast_to(converged, stopped.shape)[stopped]
        self._active = active[going]
        return [array[going] for array in (points, values, *state)]

    def result(self) -> Run:
        owners, values, points = zip(*self._steps, strict=True)
        order = np.argsort(np.concatenate(owners), kind="stable")
        ends = np.cumsum(self._run.iterations + 1).tolist()
        spans = [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]
        history = np.concatenate(values)[order].astype(float)
        self._run.history = [history[span] for span in spans]
        if self._keep_path:
            path = np.concatenate(points)[order].astype(float)
            self._run.path = [path[span] for span in spans]
        return self._run


@dataclass
class Outcome:
    """A run with every field filled in, and with values that we have measured ourselves."""

    points: Array
    values: Array
    residuals: Array
    converged: Array
    iterations: Array
    history: Sequence[Array]
    path: Sequence[Array] | None
    contractions: Array
    details: dict[str, Any]

    @property
    def best(self) -> int:
        return int(np.argmax(np.nan_to_num(self.values, nan=-np.inf)))

    def row(self, index: int) -> "Outcome":
        """The outcome of one start."""
        rows = slice(index, index + 1)
        fields = {name: item for name, item in vars(self).items() if name != "details"}
        kept = {name: None if item is None else item[rows] for name, item in fields.items()}
        return Outcome(**kept, details={name: item[rows] for name, item in self.details.items()})  # type: ignore[arg-type]


def execute(method: Method, problem: Objective, starts: Array, rng: np.random.Generator) -> Outcome:
    before = problem.contractions
    result = method.run(problem, starts.copy(), rng)
    run = result if isinstance(result, Run) else Run(result)
    if np.shape(run.points) != starts.shape or np.iscomplexobj(run.points):
        raise InputError(
            f"Method {method.name!r} must return one real point for each start, shape "
            f"{starts.shape}, or a Run that holds them; it returned shape {np.shape(run.points)}."
        )
    return measure(problem, starts, run, problem.contractions - before)


def measure(problem: Objective, starts: Array, run: Run, spent: float) -> Outcome:
    """Take nothing on trust from a run but its points. One that lost its point keeps its start."""
    count = len(starts)
    with np.errstate(all="ignore"):
        points = problem.retract(np.asarray(run.points, dtype=float))
        lost = ~np.isclose(np.sum(points**2, axis=1), np.sum(starts**2, axis=1), 1e-6, 0)
    points[lost] = starts[lost]
    values, residuals = problem.values(points), problem.residuals(points)
    claimed = ~lost if run.converged is None else ~lost & run.converged
    converged = (claimed & (residuals <= _RESIDUAL * problem.norm)) | (problem.norm == 0)
    own = np.zeros(count) if run.contractions is None else run.contractions
    return Outcome(
        points,
        values,
        residuals,
        converged,
        np.broadcast_to(0 if run.iterations is None else run.iterations, count),
        list(values[:, None]) if run.history is None else run.history,
        run.path,
        own + (spent - np.sum(own)) / count,
        {
            name: item if np.iterable(item) and not isinstance(item, str) else [item] * count
            for name, item in run.details.items()
        },
    )
