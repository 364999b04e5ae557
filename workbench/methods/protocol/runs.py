"""The record of what a method did from a batch of starts, and the bookkeeping that fills it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from workbench.budget import is_past
from workbench.methods.protocol.compatibility import accepts_problem
from workbench.methods.protocol.stopping import StoppingTest
from workbench.tensors.arrays import Array
from workbench.tensors.storage import Contraction

LARGEST_PATH = 2000  # numbers in one step of a batch; the iterates of a larger one are not kept


@dataclass(eq=False, kw_only=True)
class Meter:
    """Counts the work of a method, and holds its time limit and any common stopping test."""

    deadline: float = math.inf
    test: StoppingTest | None = None
    contractions: float = field(default=0, init=False)
    hessians: float = field(default=0, init=False)

    @property
    def expired(self) -> bool:
        return is_past(self.deadline)

    def counted(self, contraction: Contraction) -> Contraction:
        """Count these contractions, and their matrices if those are ever asked for."""
        self.contractions += contraction.value.size
        contraction.on_matrices = self.count_hessians
        return contraction

    def count_hessians(self, count: int) -> None:
        self.hessians += count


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
    hessians : array_like, optional
        The matrices A x^(m-2), shared out like the contractions.
    residuals : sequence of ndarray, optional
        The residual at the start and after each step, if a sweep has a common stopping test.
    seconds : array_like, optional
        The time of each start, if it was measured apart.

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
    hessians: Any = None
    residuals: Sequence[Array] | None = None
    seconds: Any = None

    def carry_on(self, rows: Array, later: "Run", jumped: bool) -> None:
        """Append a later run of some rows. It began where they had ended, unless they `jumped`."""
        self.points[rows] = later.points
        self.converged[rows] = later.converged
        self.iterations[rows] += later.iterations + jumped
        self.contractions[rows] += later.contractions
        self.hessians[rows] += later.hessians
        first_new = 0 if jumped else 1
        for name in ("history", "path", "residuals"):
            records, later_records = getattr(self, name), getattr(later, name)
            if isinstance(records, list) and later_records is not None:
                for row, steps in zip(rows, later_records, strict=True):
                    records[row] = np.concatenate([records[row], steps[first_new:]])


class Batch:
    """Runs many starts in step: it records each one, and retires it when it stops.

    Call `record` once for the starts and once after every step, ``while batch.running``. Under
    `stop=` of a sweep, the common test replaces the `converged` that `record` is given.

    Parameters
    ----------
    objective : Objective
        What the method was given. The batch reads its contraction count and its time limit.
    starts : ndarray
        The starting points, in rows.
    max_iterations : int
        The number of steps after which every start is retired.
    answers : callable, optional
        The points that the method would return from given iterates, if those differ from them.
    keeps_test : bool
        Whether `converged` stands under `stop=` too, as for a phase that only chooses a start.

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
    def __init__(
        self,
        objective: Meter,
        starts: Array,
        max_iterations: int,
        answers: Callable[[Array], Array] = np.asarray,
        keeps_test: bool = False,
    ):
        count = len(starts)
        self._meter = objective
        self._max_iterations = max_iterations
        self._answers = answers
        self._keeps_test = keeps_test
        self._active = np.arange(count)
        self._keeps_path = starts.size <= LARGEST_PATH
        self._steps: list[tuple[Array, Array, Array | None, Array | None]] = []
        self._counted = np.array([objective.contractions, objective.hessians])
        self._spent = np.zeros(2)  # by each start that is still active
        self._costs = np.zeros((count, 2))
        self._run = Run(starts.copy(), np.zeros(count, bool), np.zeros(count, int))

    @property
    def running(self) -> bool:
        """Whether any start is still active."""
        return len(self._active) > 0

    @property
    def has_common_test(self) -> bool:
        """Whether a sweep's `stop` applies."""
        return self._meter.test is not None

    @property
    def iteration(self) -> int:
        """The number of the step being taken."""
        return len(self._steps)

    def record(
        self,
        points: Array,
        values: Array,
        converged: Array | bool,
        *state: Array,
        ends: Array | bool = False,
    ) -> list[Array]:
        """Note an iterate. Return points, values and `state` without the rows that have ended.

        The rows of `ends` cannot go on, whatever the stopping test is.
        """
        meter = self._meter
        active = self._active
        residuals = None
        if meter.test:
            residuals = meter.test.residuals(self._answers(points))
            if not self._keeps_test:
                converged = residuals <= meter.test.threshold
        path = points.copy() if self._keeps_path else None
        self._steps.append((active, values.copy(), path, residuals))
        going = np.isfinite(values) > converged  # finite, and not converged
        if ends is not False:
            going &= np.logical_not(ends)
        if len(self._steps) > self._max_iterations or meter.expired:
            going[:] = False
        if np.count_nonzero(going) == len(going):
            return [points, values, *state]

        # The work since the last retirement is shared by the starts that were active.
        counted = np.array([meter.contractions, meter.hessians])
        self._spent += (counted - self._counted) / len(active)
        self._counted = counted
        stopped = ~going
        ended = active[stopped]
        self._costs[ended] = self._spent
        self._run.points[ended] = points[stopped]
        self._run.iterations[ended] = self.iteration - 1
        self._run.converged[ended] = np.broadcast_to(converged, stopped.shape)[stopped]
        self._active = active[going]
        return [array[going] for array in (points, values, *state)]

    def result(self) -> Run:
        """The run, with each start's history, and its path if the batch is small."""
        rows, *records = zip(*self._steps, strict=True)
        by_start = np.argsort(np.concatenate(rows), kind="stable")
        run = self._run
        ends = np.cumsum(run.iterations + 1).tolist()
        for name, steps in zip(("history", "path", "residuals"), records, strict=True):
            if steps[0] is not None:
                joined = np.concatenate(steps)[by_start].astype(float)
                setattr(run, name, [joined[begin:end] for begin, end in pairwise([0, *ends])])
        run.contractions, run.hessians = self._costs.T
        return run
