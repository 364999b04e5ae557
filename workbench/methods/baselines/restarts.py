"""Plain restarts, which every strategy for finding the global optimum has to beat."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.methods import registry
from workbench.methods.delegation import Delegating
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.runs import Run
from workbench.methods.protocol.trials import Trial, run_trials
from workbench.tensors.arrays import Array
from workbench.tolerances import SIGNIFICANT


@dataclass(frozen=True)
class Restarts(Delegating):
    """The best of several whole runs of a method, charged for all of them.

    Parameters
    ----------
    then : Method, str or callable
        The local method, by default `FTR`. A sweep's `stop` and `max_iterations` apply to each of
        its runs. A result's iterations are those of all the runs, and its history is the best value
        so far.
    count : int
        The number of runs. The first is from the given start, and the others from random ones.

    See Also
    --------
    BestOf : One run, from the best of several random points.

    Examples
    --------
    >>> method = wb.methods.Restarts("ftr", count=20)
    >>> result = wb.largest_eigenpair(wb.gallery.diag_10i(3), method=method)
    >>> result.method, round(result.value, 6)
    ('ftr-restarts', 30.0)
    """

    count: int = 10

    name = "restarts"
    needs_gradient = False

    @property
    def ends_critical(self) -> bool:
        return registry.resolve(self.then).ends_critical

    def run(self, objective: Objective, starts: Array, rng: np.random.Generator) -> Run:
        referee = objective.referee
        method = registry.resolve(self.then)
        all_starts = [starts, *(objective.random(len(starts), rng) for _ in range(self.count - 1))]
        start_time = referee.now()
        rounds: list[list[Trial]] = []
        for points in all_starts:
            if not rounds or not objective.expired:
                rounds.append(run_trials(method, objective, points, rng, referee.rules))
        # Of two runs that reach one value, the one that has converged is the better.
        bonus = SIGNIFICANT * objective.norm
        is_strict = objective.needs_convergence
        run = Run.joined([_best(trials, bonus, is_strict) for trials in zip(*rounds, strict=True)])
        run.details["restarts"] = len(rounds) - 1
        referee.set_clock(start_time + run.seconds.sum())
        return run


def _best(trials: Sequence[Trial], bonus: float, needs_convergence: bool) -> Run:
    """The runs for one start, as one."""

    def merit(trial: Trial) -> tuple[bool, float]:
        if trial.stopped_by == "diverged":
            return False, -math.inf
        return needs_convergence and trial.converged, trial.value + bonus * trial.converged

    best = trials[0]
    history = [np.asarray(best.history, float)]
    residuals = [best.residuals]
    for trial in trials[1:]:
        # Until it overtakes the best run so far, a run leaves the answer as it is.
        values = np.asarray(trial.history, float)
        is_ahead = (values > best.value) & (merit(trial) > merit(best))
        is_ahead[-1] = merit(trial) > merit(best)
        first = 1 if len(values) > 1 else 0  # a start is no step
        history.append(np.where(is_ahead, values, best.value)[first:])
        if trial.residuals is not None and best.residuals is not None:
            residuals.append(np.where(is_ahead, trial.residuals, best.residuals[-1])[first:])
        best = trial if is_ahead[-1] else best
    return Run(
        best.point[None] * (math.nan if best.stopped_by == "diverged" else 1),
        converged=[best.converged],
        iterations=[sum(trial.iterations for trial in trials)],
        history=[np.concatenate(history)],
        path=None if best.path is None else [best.path],
        contractions=[sum(trial.contractions for trial in trials)],
        hessians=[sum(trial.hessians for trial in trials)],
        residuals=None if best.residuals is None else [np.concatenate(residuals)],  # type: ignore[arg-type]
        seconds=[sum(trial.seconds for trial in trials)],
        at_cap=[best.stopped_by == "iterations"],
        peaks=[math.inf if best.converged else 0],  # the referee has judged this run already
    )
