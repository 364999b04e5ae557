"""Run a method, and measure independently where each start has ended."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import InputError
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array

_CONVERGED_RESIDUAL = 1e-4  # of the norm: no run counts as converged with a larger residual


class Trial(NamedTuple):
    """The outcome of one start, in the objective's coordinates and scale."""

    point: Array
    value: float
    residual: float
    converged: bool
    iterations: float  # a cost that is not known is NaN
    history: Array
    path: Array | None
    contractions: float
    details: dict[str, object]
    hessians: float
    residuals: Array | None
    seconds: float


def best_of(trials: Sequence[Trial]) -> Trial:
    """The trial with the highest value, charged with the costs of all."""
    values = np.nan_to_num([trial.value for trial in trials], nan=-np.inf)
    best = trials[int(np.argmax(values))]
    return best._replace(
        contractions=sum(trial.contractions for trial in trials),
        hessians=sum(trial.hessians for trial in trials),
        seconds=sum(trial.seconds for trial in trials),
    )


def run_trials(
    method: Method, objective: Objective, starts: Array, rng: np.random.Generator
) -> list[Trial]:
    """One trial for each start. Values and residuals are recomputed from the method's points.

    A start for which the method returns no feasible point is its own result, and not converged.
    """
    count = len(starts)
    counted = np.array([objective.contractions, objective.hessians])
    start_time = time.perf_counter()
    result = method.run(objective, starts.copy(), rng)
    seconds = time.perf_counter() - start_time - (objective.test.seconds if objective.test else 0)
    run = result if isinstance(result, Run) else Run(result)
    # A method that has counted nothing has worked on a copy of the tensor.
    spent = [objective.contractions, objective.hessians] - counted
    is_counted = spent[0] > 0
    if np.shape(run.points) != starts.shape or np.iscomplexobj(run.points):
        raise InputError(
            f"Method {method.name!r} must return one real point for each start, shape "
            f"{starts.shape}, or a Run that holds them; it returned shape {np.shape(run.points)}."
        )
    with np.errstate(all="ignore"):
        points = objective.retract(np.array(run.points, dtype=float))
        feasible = objective.region.contains(points)
    points[~feasible] = starts[~feasible]
    values, residuals = objective.measure(points)
    critical = (residuals <= _CONVERGED_RESIDUAL * objective.norm) | (not method.ends_critical)
    converged = feasible & critical & _per_start(run.converged, True, count).astype(bool)
    contractions = _shared(run.contractions, spent[0] if is_counted else np.nan, count)
    hessians = _shared(run.hessians, spent[1] if is_counted else np.nan, count)
    # Starts that advance together share the time by their contractions.
    weights = np.nan_to_num(contractions) + 1
    columns = zip(
        points,
        values.tolist(),
        residuals.tolist(),
        (converged | (objective.norm == 0)).tolist(),
        _per_start(run.iterations, np.nan, count).tolist(),
        values[:, None] if run.history is None else run.history,
        [None] * count if run.path is None else run.path,
        contractions.tolist(),
        _details_per_start(run, count),
        hessians.tolist(),
        [None] * count if run.residuals is None else run.residuals,
        _per_start(run.seconds, seconds * weights / weights.sum(), count).tolist(),
        strict=False,
    )
    return list(map(Trial._make, columns))


def _shared(stated: ArrayLike | None, spent: float, count: int) -> Array:
    """Each start's cost as the method states it, plus an even share of the rest that was spent."""
    costs = _per_start(stated, 0, count)
    if np.isnan(spent):
        return np.where(costs > 0, costs, np.nan)
    return costs + (spent - costs.sum()) / count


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
