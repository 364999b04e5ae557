"""Run a method, and measure independently where each start has ended."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import InputError
from workbench.methods.protocol.counting import counting
from workbench.methods.protocol.method import Method, is_ours
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.referee import OWN_RULES, Referee, Rules
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array


class Trial(NamedTuple):
    """The outcome of one start, in the objective's coordinates and scale."""

    point: Array
    value: float
    residual: float
    stopped_by: str  # "converged", "iterations", "stalled" or "diverged"
    iterations: float  # a cost that is not known is NaN
    history: Array
    path: Array | None
    contractions: float
    details: dict[str, object]
    hessians: float
    residuals: Array | None
    seconds: float

    @property
    def converged(self) -> bool:
        return self.stopped_by == "converged"


def best_of(trials: Sequence[Trial], needs_convergence: bool = False) -> Trial:
    """The trial with the highest value, charged with the costs of all."""
    values = np.nan_to_num([trial.value for trial in trials], nan=-np.inf)
    if needs_convergence:  # if none has converged, the least residual is the best there is
        converged = np.array([trial.converged for trial in trials])
        residuals = np.nan_to_num([trial.residual for trial in trials], nan=np.inf)
        values = np.where(converged, values, -np.inf) if converged.any() else -residuals
    best = trials[int(np.argmax(values))]
    return best._replace(
        contractions=sum(trial.contractions for trial in trials),
        hessians=sum(trial.hessians for trial in trials),
        seconds=sum(trial.seconds for trial in trials),
    )


def run_method(
    method: Method, objective: Objective, starts: Array, rng: np.random.Generator
) -> Run:
    """What the method returns, as a `Run` that has one real point for each start."""
    if is_ours(method):
        result = method.run(objective, starts.copy(), rng)
    else:
        with counting(objective.referee):
            result = method.run(objective.for_users_code(), starts.copy(), rng)
    run = result if isinstance(result, Run) else Run(result)
    if np.shape(run.points) != starts.shape or np.iscomplexobj(run.points):
        raise InputError(
            f"Method {method.name!r} must return one real point for each start, shape "
            f"{starts.shape}, or a Run that holds them; it returned shape {np.shape(run.points)}."
        )
    return run


def run_trials(
    method: Method,
    objective: Objective,
    starts: Array,
    rng: np.random.Generator,
    rules: Rules = OWN_RULES,
) -> list[Trial]:
    """One trial for each start. Values and residuals are recomputed from the method's points.

    A start for which the method returns no feasible point has diverged, and is its own result.
    """
    count = len(starts)
    gauge = objective.under(Referee())
    # A whole search runs by its own rules, and only its result meets the common test.
    referee = Referee(OWN_RULES if method.is_global else rules, gauge)
    refereed = objective.under(referee)
    start_time = referee.now()
    run = run_method(method, refereed, starts, rng)
    seconds = referee.now() - start_time
    objective.referee.contractions += referee.contractions
    objective.referee.hessians += referee.hessians

    with np.errstate(all="ignore"):
        points = gauge.retract(np.array(run.points, dtype=float))
        feasible = gauge.region.contains(points)
    points[~feasible] = starts[~feasible]
    reading = gauge.read(points)
    judge = Referee(Rules(rules.test), gauge) if method.is_global else referee
    verdicts = judge.verdicts(run, starts, points, reading, method.ends_critical, feasible)
    iterations = _per_start(run.iterations, np.nan, count)
    is_capped = rules.max_iterations is not None and not is_ours(method)
    if is_capped and referee.steps > iterations.sum():  # it has run batches that it does not report
        iterations = np.full(count, np.nan)
    contractions, hessians = _counts(run, referee, count)
    if not method.is_global:
        # A step needs a contraction, so a method with fewer has had a copy of the tensor.
        contractions = np.where(contractions < iterations, np.nan, contractions)
        hessians = np.where(np.isnan(contractions), np.nan, hessians)
    # Starts that advance together share the time by their contractions, or else by their steps.
    weights = np.nan_to_num(iterations if np.isnan(contractions).any() else contractions) + 1
    if run.seconds is not None:  # what is left was spent on all the starts alike
        weights = np.ones(count)
    stated_seconds = _per_start(run.seconds, 0, count)
    other_seconds = max(seconds - stated_seconds.sum(), 0)
    columns = zip(
        points,
        reading.values.tolist(),
        reading.residuals.tolist(),
        verdicts.tolist(),
        iterations.tolist(),
        reading.values[:, None] if run.history is None else run.history,
        [None] * count if run.path is None else run.path,
        contractions.tolist(),
        _details_per_start(run, count),
        hessians.tolist(),
        [None] * count if run.residuals is None else run.residuals,
        (stated_seconds + other_seconds * weights / weights.sum()).tolist(),
        strict=False,
    )
    return list(map(Trial._make, columns))


def _counts(run: Run, referee: Referee, count: int) -> tuple[Array, Array]:
    """Each start's contractions and Hessians. A count is right or NaN, and never too low."""
    stated = _per_start(run.contractions, 0, count)
    # A method that the referee has not seen at work is believed only if it has counted for itself.
    is_self_counted = referee.is_self_counted or np.round(stated.sum()) > referee.contractions
    if referee.has_escaped and not is_self_counted:
        return np.full(count, np.nan), np.full(count, np.nan)
    if not referee.contractions > 0:
        hessians = _per_start(run.hessians, np.nan, count)
        return np.where(stated > 0, stated, np.nan), hessians
    contractions = shared_costs(stated, referee.contractions, count)
    return contractions, shared_costs(run.hessians, referee.hessians, count)


def shared_costs(stated: ArrayLike | None, spent: float, count: int) -> Array:
    """Each start's cost as the method states it, plus an even share of the rest that was spent."""
    costs = _per_start(stated, 0, count)
    return costs + np.maximum(spent - costs.sum(), 0) / count


def _per_start(stated: ArrayLike | None, default: ArrayLike, count: int) -> Array:
    return np.broadcast_to(default if stated is None else stated, count)


def _details_per_start(run: Run, count: int) -> list[dict[str, object]]:
    """A detail is either a sequence with an item for each start, or one item for all."""
    columns = {
        name: list(item) if np.iterable(item) and not isinstance(item, str) else [item] * count
        for name, item in run.details.items()
    }
    return [{name: column[row] for name, column in columns.items()} for row in range(count)]


def whole_cost(costs: Iterable[float]) -> int:
    """The sum as a whole number, or NaN if a part is unknown."""
    total = sum(costs)
    return round(total) if math.isfinite(total) else cast(int, total)
