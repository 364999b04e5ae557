"""The referee of a run. It holds the stopping test, the cap, the counters and the clock.

It alone says whether a start has ended, and why. A method reports its iterates through `Batch`.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from workbench.budget import is_past
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array
from workbench.tensors.storage import Contraction

if TYPE_CHECKING:
    from workbench.methods.protocol.objective import Objective

_LOOSEST_STOP = 1e-4  # a method's own test is not believed at a point that fails this one


class Reading(NamedTuple):
    """What the referee measures at each of some points."""

    values: Array
    slopes: Array  # the lengths of the objective's slopes
    residuals: Array


@dataclass(frozen=True)
class CommonTest:
    """One stopping test for all the methods of a sweep: a residual of at most `stop` |A|.

    Attributes
    ----------
    stop : float
        The tolerance.
    norm : float
        The |A| of the user's tensor.
    residuals : callable or None
        The user's residuals, from the points and their reading in the objective's coordinates.
        None if they are the objective's own.
    """

    stop: float
    norm: float
    residuals: Callable[[Array, Reading], Array] | None


class Rules(NamedTuple):
    """What a sweep puts in place of the methods' own stopping tests and caps."""

    test: CommonTest | None = None
    max_iterations: int | None = None


OWN_RULES = Rules()


def has_levelled_off(reading: Reading, peaks: Array, stop: float, least_slope: float) -> Array:
    """The part of a stopping test that a random start cannot pass.

    At a random unit vector, A x^(m-1) is about n^((m-1)/2) times smaller than |A|, so for a large
    n the residual is below stop |A| from the start. The slope must therefore also be at most
    sqrt(stop) times the steepest of this run, its `peaks`, or times the value. The value lets a
    start that is already at an eigenvector pass, and so does a slope that is only rounding error.
    """
    scales = np.maximum(peaks, np.abs(reading.values))
    return reading.slopes <= np.maximum(math.sqrt(stop) * scales, least_slope)


class Tally:
    """The counters and the clock of some work. A count that is not known is NaN.

    Attributes
    ----------
    has_escaped : bool
        Whether a method has taken the tensor's entries, so that some work may be unseen.
    is_self_counted : bool
        Whether a method has added counts of its own, and so answers for that unseen work.
    last_vector : ndarray or None
        What a user's code last contracted the tensor with.
    """

    def __init__(self) -> None:
        self.contractions: float = 0
        self.hessians: float = 0
        self.has_escaped = False
        self.is_self_counted = False
        self.last_vector: Array | None = None
        self._bookkeeping = 0.0

    def now(self) -> float:
        """The seconds on a clock that stands still during bookkeeping."""
        return time.perf_counter() - self._bookkeeping

    def excuse(self, since: float) -> None:
        """Take the time off the clock that has passed since this reading of `perf_counter`."""
        self._bookkeeping += time.perf_counter() - since

    def set_clock(self, seconds: float) -> None:
        """Put the clock back, so that only a part of some work is charged."""
        self._bookkeeping = time.perf_counter() - seconds

    def counted(self, contraction: Contraction) -> Contraction:
        """Count these contractions once, and their matrices if those are ever asked for."""
        if contraction.on_matrices is None:
            self.contractions += contraction.value.size
            contraction.on_matrices = self.count_hessians
        return contraction

    def count_hessians(self, count: int) -> None:
        self.hessians += count


class Referee(Tally):
    """The owner of one run of a method from a batch of starts.

    `gauge` is a copy of the objective, whose contractions are not the method's. An objective that
    is in no run has a referee without one, which only counts.
    """

    def __init__(self, rules: Rules = OWN_RULES, gauge: Objective | None = None):
        super().__init__()
        self.rules = rules
        self.gauge = gauge
        self.steps = 0  # of all the starts, in all the batches that were held to the cap

    def cap(self, own_cap: int) -> int:
        """The most steps of a method that has this cap of its own."""
        return own_cap if self.rules.max_iterations is None else self.rules.max_iterations

    def read(self, gauge: Objective, points: Array, known: Contraction | None = None) -> Reading:
        """Measure iterates of any length, or unit ones whose contraction is `known`.

        Of MBI's blocks, the first counts. The verdict never rests on a `known` contraction.
        """
        if known is None:
            points = gauge.retract(points[:, : gauge.size])
        return self._for_common_test(points, gauge.read(points, known))

    def _for_common_test(self, points: Array, reading: Reading) -> Reading:
        """The reading with its residuals on the scale of the common test, if there is one."""
        if (test := self.rules.test) is None or test.residuals is None:
            return reading
        return Reading(reading.values, reading.slopes, test.residuals(points, reading))

    def going(self, values: Array, converged: Array | bool, ends: Array | bool) -> Array:
        """Which starts may take another step. Those of `ends` cannot."""
        going = np.isfinite(values) & np.logical_not(converged)
        return going if ends is False else going & np.logical_not(ends)

    def verdicts(
        self,
        run: Run,
        starts: Array,
        ends: Array,
        reading: Reading,
        ends_critical: bool,
        feasible: Array,
    ) -> Array:
        """Why each start has ended, from the `reading` at its end point.

        Under a common test the method's own opinion does not count. Otherwise it is believed
        wherever it is plausible. A run that has neither converged nor reached its cap has stalled.
        """
        assert self.gauge is not None
        if self.rules.test:
            stop = self.rules.test.stop
            residuals = self._for_common_test(ends, reading).residuals
            is_small = residuals <= stop * self.rules.test.norm
        else:
            stop = _LOOSEST_STOP
            is_small = reading.residuals <= stop * self.gauge.norm
        converged = is_small & self._have_levelled_off(run, starts, reading, stop, is_small)
        if not self.rules.test:
            is_claimed = np.asarray(True if run.converged is None else run.converged, bool)
            converged = is_claimed & (converged | (not ends_critical))
        converged = (converged & feasible) | (self.gauge.norm == 0)
        at_cap = np.asarray(False if run.at_cap is None else run.at_cap, bool)
        if self.rules.max_iterations is not None and run.iterations is not None:
            at_cap = at_cap | (np.asarray(run.iterations) >= self.rules.max_iterations)
        reasons = [converged, ~feasible, at_cap]
        return np.select(reasons, ["converged", "diverged", "iterations"], "stalled")

    def _have_levelled_off(
        self, run: Run, starts: Array, reading: Reading, stop: float, matters: Array
    ) -> Array:
        """As `has_levelled_off`. Where no peak is known, the start's slope stands for it."""
        assert self.gauge is not None
        peaks = np.zeros(len(starts)) if run.peaks is None else np.array(run.peaks)
        least_slope = self.gauge.least_slope
        is_open = matters & (peaks == 0) & ~has_levelled_off(reading, peaks, stop, least_slope)
        if is_open.any():
            peaks[is_open] = self.gauge.read(starts[is_open]).slopes
        return has_levelled_off(reading, peaks, stop, least_slope)


@dataclass(eq=False, kw_only=True)
class Meter:
    """The part of an objective that leads to its time limit and to the referee of its run."""

    deadline: float = math.inf
    referee: Referee = field(default_factory=Referee, init=False)

    @property
    def expired(self) -> bool:
        """Whether the time limit has passed, or the call was interrupted."""
        return is_past(self.deadline)

    @property
    def contractions(self) -> float:
        """The count so far. A method that works on the tensor's entries may add to it."""
        return self.referee.contractions

    @contractions.setter
    def contractions(self, count: float) -> None:
        self.referee.contractions = count
        self.referee.is_self_counted = True

    @property
    def hessians(self) -> float:
        """The count of the matrices A x^(m-2) so far."""
        return self.referee.hessians

    @hessians.setter
    def hessians(self, count: float) -> None:
        self.referee.hessians = count

    def counted(self, contraction: Contraction) -> Contraction:
        """Count these contractions, and their matrices if those are ever asked for."""
        return self.referee.counted(contraction)
