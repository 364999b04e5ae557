"""The one protocol that built-in and users' methods share, and the bookkeeping of a batch."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from workbench.errors import InputError, real_number, whole_number
from workbench.objectives.objective import Meter, Objective
from workbench.tensors.arrays import Array

EVERY_KIND: tuple[str, ...] = ("Z", "H", "B", "rank1")
LARGEST_PATH = 2000  # numbers a step; beyond this, iterates are not kept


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

    def carry_on(self, rows: Array, later: "Run", jumped: bool) -> None:
        """Add a later run of some rows: from where they had ended, unless they have `jumped`."""
        self.points[rows], self.converged[rows] = later.points, later.converged
        self.iterations[rows] += later.iterations + jumped
        self.contractions[rows] += later.contractions
        for records, more in ((self.history, later.history), (self.path, later.path)):
            if isinstance(records, list) and more is not None:
                for row, own in zip(rows, more, strict=True):
                    records[row] = np.concatenate([records[row], own[not jumped :]])


class Method(ABC):
    """A local method. Any object with such a `run`, or a function like it, will do as well."""

    name = "custom"
    kinds: tuple[str, ...] = ("Z",)
    even_only = False
    is_global = False  # whether one call is a whole search, whose answer deserves a proof

    @property
    def ends_critical(self) -> bool:
        """Whether a run that has converged is at a critical point."""
        return True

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

    source: object

    def __post_init__(self) -> None:
        fallback = getattr(self.source, "__name__", type(self.source).__name__)
        object.__setattr__(self, "name", str(getattr(self.source, "name", fallback)))
        object.__setattr__(self, "kinds", tuple(getattr(self.source, "kinds", ("Z",))))

    def run(self, problem: Objective, starts: Array, rng: np.random.Generator) -> Run | Array:
        function = cast(Callable[..., Run | Array], getattr(self.source, "run", self.source))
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
        self._keep_path = starts.size <= LARGEST_PATH

    @property
    def running(self) -> bool:
        return len(self._active) > 0

    @property
    def iteration(self) -> int:
        """The number of the step being taken."""
        return len(self._steps)

    def record(
        self, points: Array, values: Array, converged: Array | bool, *state: Array
    ) -> list[Array]:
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
