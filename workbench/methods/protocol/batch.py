"""The bookkeeping of a run: it records the iterates, and reports them to the referee."""

import math
import time
from collections.abc import Callable
from itertools import pairwise
from typing import cast

import numpy as np

from workbench.methods.protocol.compatibility import accepts_problem
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.referee import Meter, Reading, has_levelled_off
from workbench.methods.protocol.runs import LARGEST_PATH, Run
from workbench.tensors.arrays import Array
from workbench.tensors.storage import Contraction
from workbench.tolerances import NOISE


class Batch:
    """Runs many starts in step: it records each one, and retires it when it stops.

    Call `record` once for the starts and once after every step, ``while batch.running``. It reports
    to the referee of the run, and its own time is not charged to the method. A sweep's `stop` and
    `max_iterations` take the place of the method's own test and cap.

    Parameters
    ----------
    objective : Objective
        What the method was given.
    starts : ndarray
        The starting points, in rows.
    max_iterations : int
        The number of steps after which every start is retired.
    answers : callable, optional
        The points that the method would return from given iterates, if those differ from them.
    keeps_test : bool
        Whether the method's own test and cap stand in any sweep, as for a phase that only chooses
        a start.
    taken : array_like of int
        The steps of an earlier phase, which count towards a sweep's `max_iterations`.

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
        taken: Array | int = 0,
    ):
        began = time.perf_counter()
        count = len(starts)
        referee = objective.referee
        self._objective = objective
        self._referee = referee
        self._answers = answers
        self._keeps_test = keeps_test
        self._caps = np.full(count, float(max_iterations))
        if not keeps_test and referee.rules.max_iterations is not None:
            self._caps[:] = referee.rules.max_iterations - taken
        self._least_cap = float(self._caps.min(initial=np.inf))
        self._active = np.arange(count)
        self._peaks = np.zeros(count)  # the steepest slope so far of each active start
        self._best_values = np.full(count, -np.inf)
        self._keeps_path = starts.size <= LARGEST_PATH
        self._steps: list[tuple[Array, Array, Array | None, Array | None]] = []
        self._counted = np.array([referee.contractions, referee.hessians], float)
        self._spent = np.zeros(2)  # by each start that is still active
        self._costs = np.zeros((count, 2))
        self._at_cap = np.zeros(count, bool)
        self._final_peaks = np.zeros(count)
        self._run = Run(starts.copy(), np.zeros(count, bool), np.zeros(count, int))
        referee.excuse(began)

    @property
    def _gauge(self) -> Objective:
        """The objective that the readings are of. MBI's batch runs on a relaxation of it."""
        return self._referee.gauge or cast(Objective, self._objective)

    @property
    def running(self) -> bool:
        """Whether any start is still active."""
        return len(self._active) > 0

    @property
    def has_common_test(self) -> bool:
        """Whether a sweep's `stop` applies."""
        return self._referee.rules.test is not None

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
        contraction: Contraction | None = None,
    ) -> list[Array]:
        """Note an iterate. Return points, values and `state` without the rows that have ended.

        The rows of `ends` cannot go on, whatever the stopping test is. If the points have length 1,
        their `contraction` spares a sweep's test the work of repeating it.
        """
        began = time.perf_counter()
        referee = self._referee
        residuals = None
        if referee.rules.test:
            reading = referee.read(self._gauge, self._answers(points), contraction)
            passes, residuals = self._common_test(reading)
            converged = converged if self._keeps_test else passes
        going = self._note(points, values, converged, residuals, ends)
        arrays = [points, values, *state]
        if going is not None:
            arrays = [array[going] for array in arrays]
        referee.excuse(began)
        return arrays

    def _common_test(self, reading: Reading) -> tuple[Array, Array]:
        """Which of the active starts pass, and their residuals."""
        test = self._referee.rules.test
        assert test is not None
        return self._passes(reading, test.stop, test.norm), reading.residuals

    def _passes(self, reading: Reading, stop: float, norm: float) -> Array:
        self._peaks = np.maximum(self._peaks, reading.slopes)
        self._best_values = np.maximum(self._best_values, reading.values)
        is_small = reading.residuals <= stop * norm
        if not np.count_nonzero(is_small):
            return is_small
        # A run that has lost more value than its slopes explain has jumped, as a restart does. It
        # is then like a new start, whose earlier slopes show nothing.
        has_jumped = is_small & (self._best_values - reading.values > self._peaks)
        self._peaks = np.where(has_jumped, reading.slopes, self._peaks)
        self._best_values = np.where(has_jumped, reading.values, self._best_values)
        least_slope = self._gauge.least_slope
        return is_small & has_levelled_off(reading, self._peaks, stop, least_slope)

    def _note(
        self,
        points: Array,
        values: Array,
        converged: Array | bool,
        residuals: Array | None,
        ends: Array | bool,
    ) -> Array | None:
        """Store the step, and retire what has ended. Returns which rows go on, or None for all."""
        step = len(self._steps)
        path = points.copy() if self._keeps_path else None
        self._steps.append((self._active, values.copy(), path, residuals))
        going = self._referee.going(values, converged, ends)
        if step >= self._least_cap:
            is_capped = going & (step >= self._caps[self._active])
            self._at_cap[self._active[is_capped]] = True
            going &= ~is_capped
        if self._objective.expired:
            going[:] = False
        if np.count_nonzero(going) == len(going):
            return None
        self._retire(~going, points, converged)
        return going

    def _retire(self, stopped: Array, points: Array, converged: Array | bool) -> None:
        # The work since the last retirement is shared by the starts that were active.
        counted = np.array([self._referee.contractions, self._referee.hessians], float)
        self._spent += (counted - self._counted) / len(self._active)
        self._counted = counted
        ended = self._active[stopped]
        self._costs[ended] += self._spent
        self._run.points[ended] = points[stopped]
        self._run.iterations[ended] = self.iteration - 1
        self._run.converged[ended] = np.broadcast_to(converged, stopped.shape)[stopped]
        self._final_peaks[ended] = self._peaks[stopped]
        self._active = self._active[~stopped]
        self._peaks = self._peaks[~stopped]
        self._best_values = self._best_values[~stopped]

    def result(self) -> Run:
        """The run, with each start's history, and its path if the batch is small."""
        began = time.perf_counter()
        rows, *records = zip(*self._steps, strict=True)
        by_start = np.argsort(np.concatenate(rows), kind="stable")
        run = self._run
        ends = np.cumsum(run.iterations + 1).tolist()
        for name, steps in zip(("history", "path", "residuals"), records, strict=True):
            if steps[0] is not None:
                joined = np.concatenate(steps)[by_start].astype(float)
                setattr(run, name, [joined[begin:end] for begin, end in pairwise([0, *ends])])
        run.contractions, run.hessians = self._costs.T
        if not self._keeps_test:
            self._referee.steps += int(run.iterations.sum())
        run.at_cap = self._at_cap
        run.peaks = self._final_peaks
        self._referee.excuse(began)
        return run

    def charge(self, rows: Array) -> None:
        """Charge one contraction to each of these active rows alone, as in a line search.

        Any other work is shared evenly by the starts that are active.
        """
        self._costs[self._active[rows], 0] += 1
        self._counted[0] += len(rows)

    def is_stationary(self, values: Array, residuals: Array, stop: float) -> Array:
        """A stopping test for a method: a residual of at most `stop` |A| that has also fallen.

        In many variables a random start already has a small residual. Call this once in each step.
        """
        return self._is_stationary(Reading(values, residuals, residuals), stop)

    def _is_stationary(self, reading: Reading, stop: float) -> Array:
        if self.has_common_test:  # which replaces this one, and keeps the peaks itself
            return np.zeros(len(self._active), bool)
        return self._passes(reading, stop, self._gauge.norm)

    def passes_common_test(self, points: Array, contraction: Contraction | None = None) -> Array:
        """Which active starts pass a sweep's `stop`, where that only ends a phase."""
        began = time.perf_counter()
        passes, _ = self._common_test(self._referee.read(self._gauge, points, contraction))
        self._referee.excuse(began)
        return passes


class Loop(Batch):
    """The record of one start of a plain loop, which tells nothing but its iterates."""

    was_closed = False

    def watch(self, vector: Array, stop: float) -> None:
        """Note an iterate. Unless there is a common test, it has converged at this `stop`."""
        if self._goes_on(vector, stop):
            return
        points = vector[None]
        with np.errstate(all="ignore"):
            reading = self._referee.read(self._gauge, points)
            if self.has_common_test:
                converged, residuals = self._common_test(reading)
            else:
                converged = self._is_stationary(reading, stop)
                residuals = None
        # The zero vector has a value, but no direction in which to go on.
        self._note(points, reading.values, converged, residuals, ends=not points.any())

    def _goes_on(self, vector: Array, stop: float) -> bool:
        """Note an iterate at which nothing can end. Scalars do that faster than arrays.

        Any other iterate is left for the referee to judge.
        """
        test = self._referee.rules.test
        if test is not None and test.residuals is not None:
            return False
        gauge = self._gauge
        if (reading := gauge.read_one(vector)) is None:
            return False
        value, residual = reading
        least_residual = test.stop * test.norm if test else stop * gauge.norm
        # The margin leaves it to the referee where the two ways of rounding could disagree.
        is_far = least_residual + NOISE * gauge.norm < residual < math.inf
        if not is_far or len(self._steps) >= self._least_cap or gauge.expired:
            return False
        if residual > self._peaks[0]:
            self._peaks[0] = residual
        if value > self._best_values[0]:
            self._best_values[0] = value
        numbers = np.array(reading)
        path = vector[None] if self._keeps_path else None
        self._steps.append((self._active, numbers[:1], path, numbers[1:] if test else None))
        return True

    def close(self, points: Array) -> None:
        """The loop has stopped at its last iterate, by a test of its own."""
        self.was_closed = True
        self._retire(np.ones(1, bool), points, True)
