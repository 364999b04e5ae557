"""The record of what a method did from a batch of starts, and the bookkeeping that fills it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from workbench.budget import is_past
from workbench.methods.objectives.compatibility import accepts_problem
from workbench.tensors.arrays import Array

LARGEST_PATH = 2000  # numbers in one step of a batch; the iterates of a larger one are not kept


@dataclass(eq=False, kw_only=True)
class Meter:
    """Counts tensor-vector contractions and watches the time limit."""

    deadline: float = math.inf
    contractions: float = field(default=0, init=False)

    @property
    def expired(self) -> bool:
        return is_past(self.deadline)


@dataclass
class Run:
    """What a method did. Every field has one item for each start, and only `points` is required.

    Attributes
    ----------
    points : ndarray
        The final points, in rows.
    converged : array_like of bool, optional
        Whether the method's stopping test was met.
    iterations : array_like of int, optional
        The number of steps.
    history : sequence of ndarray, optional
        The value at the start and after each step.
    path : sequence of ndarray, optional
        The iterates, in rows.
    contractions : array_like, optional
        The tensor-vector contractions. By default those of the batch are shared out evenly.
    details : dict
        Any other figures by name. They end up in results and in sweep tables.

    Examples
    --------
    >>> def one_step(objective, starts, rng):
    ...     points = objective.retract(objective.contract(starts).vector)
    ...     return wb.methods.Run(points, iterations=1, details={"rule": "power"})
    >>> result = wb.largest_eigenpair("x^2 + 2y^2", method=one_step)
    >>> result.iterations, result.details
    (1, {'rule': 'power'})
    """

    points: Array
    converged: Any = None
    iterations: Any = None
    history: Sequence[Array] | None = None
    path: Sequence[Array] | None = None
    contractions: Any = None
    details: dict[str, Any] = field(default_factory=dict)

    def carry_on(self, rows: Array, later: "Run", jumped: bool) -> None:
        """Append a later run of some rows. It began where they had ended, unless they `jumped`."""
        self.points[rows] = later.points
        self.converged[rows] = later.converged
        self.iterations[rows] += later.iterations + jumped
        self.contractions[rows] += later.contractions
        first_new = 0 if jumped else 1
        for records, later_records in ((self.history, later.history), (self.path, later.path)):
            if isinstance(records, list) and later_records is not None:
                for row, steps in zip(rows, later_records, strict=True):
                    records[row] = np.concatenate([records[row], steps[first_new:]])


class Batch:
    """Runs many starts in step: it records each one, and retires it when it stops.

    Call `record` once for the starts and once after every step, ``while batch.running``.

    Parameters
    ----------
    objective : Objective
        What the method was given. The batch reads its contraction count and its time limit.
    starts : ndarray
        The starting points, in rows.
    max_iterations : int
        The number of steps after which every start is retired.

    Examples
    --------
    >>> def ascent(objective, starts, rng):
    ...     batch = wb.methods.Batch(objective, starts, max_iterations=500)
    ...     points = starts
    ...     while batch.running:
    ...         values, slopes = objective.slope(points)
    ...         done = np.linalg.norm(slopes, axis=1) < 1e-9
    ...         points, values, slopes = batch.record(points, values, done, slopes)
    ...         points = objective.retract(points + 0.5 * slopes)
    ...     return batch.result()
    >>> round(wb.largest_eigenpair("x^2 + 2y^2", method=ascent, starts=5).value, 6)
    2.0
    """

    @accepts_problem
    def __init__(self, objective: Meter, starts: Array, max_iterations: int):
        count = len(starts)
        self._meter = objective
        self._max_iterations = max_iterations
        self._counted = objective.contractions
        self._active = np.arange(count)
        self._keeps_path = starts.size <= LARGEST_PATH
        self._steps: list[tuple[Array, Array, Array | None]] = []  # active rows, values, points
        self._run = Run(starts.copy(), np.zeros(count, bool), np.zeros(count, int))
        self._run.contractions = np.zeros(count)

    @property
    def running(self) -> bool:
        """Whether any start is still active."""
        return len(self._active) > 0

    @property
    def iteration(self) -> int:
        """The number of the step being taken."""
        return len(self._steps)

    def record(
        self, points: Array, values: Array, converged: Array | bool, *state: Array
    ) -> list[Array]:
        """Note an iterate. Return points, values and `state` without the rows that have ended."""
        run = self._run
        active = self._active
        run.contractions[active] += (self._meter.contractions - self._counted) / len(active)
        self._counted = self._meter.contractions
        is_last = self.iteration >= self._max_iterations or self._meter.expired
        self._steps.append((active, values.copy(), points.copy() if self._keeps_path else None))
        stopped = converged | ~np.isfinite(values) | is_last
        if not stopped.any():
            return [points, values, *state]
        ended = active[stopped]
        run.points[ended] = points[stopped]
        run.iterations[ended] = self.iteration - 1
        run.converged[ended] = np.broadcast_to(converged, stopped.shape)[stopped]
        going = ~stopped
        self._active = active[going]
        return [array[going] for array in (points, values, *state)]

    def result(self) -> Run:
        """The run, with each start's history, and its path if the batch is small."""
        rows, values, points = zip(*self._steps, strict=True)
        by_start = np.argsort(np.concatenate(rows), kind="stable")
        ends = np.cumsum(self._run.iterations + 1).tolist()
        spans = [slice(begin, end) for begin, end in pairwise([0, *ends])]
        history = np.concatenate(values)[by_start].astype(float)
        self._run.history = [history[span] for span in spans]
        if self._keeps_path:
            path = np.concatenate(points)[by_start].astype(float)
            self._run.path = [path[span] for span in spans]
        return self._run
