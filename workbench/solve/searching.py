"""The search stage: a method's best trial from its starts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench import progress
from workbench.errors import InputError
from workbench.methods import registry
from workbench.methods.protocol.bound import Bound
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.referee import OWN_RULES, Rules
from workbench.methods.protocol.trials import Trial, best_of, run_trials
from workbench.methods.search.auto import Auto
from workbench.solve.options import Options
from workbench.solve.reduction import Reduction
from workbench.tensors.arrays import Array
from workbench.tolerances import NOISE

_WORKSPACE = 4e7  # numbers that one batch of starts may occupy
_LARGEST_BATCH = 10_000


class SearchResult(NamedTuple):
    """The best trial on a reduced objective, in the reduced coordinates."""

    reduction: Reduction
    trial: Trial

    @property
    def restored_trial(self) -> Trial:
        """The trial in the coordinates of the full objective."""
        return self.reduction.restored(self.trial)

    @property
    def best_value(self) -> float:
        """The best value that the full objective is known to take."""
        return max(self.trial.value, self.reduction.outside)

    @property
    def bound(self) -> Bound | None:
        """The bound of a method that proves its own answer."""
        bound = self.trial.details.get("bound")
        return bound if isinstance(bound, Bound) else None


def search(
    reduction: Reduction,
    options: Options,
    given: Array | None = None,
    found: dict[Objective, SearchResult] | None = None,
    rules: Rules = OWN_RULES,
) -> SearchResult:
    """Run the method from the `given` points of the full objective, and from random ones.

    The best result is put in `found` after each batch, where it survives an interrupt.
    """
    if options.starts == 0 and given is None:
        raise InputError("starts must be at least 1, unless a start is given.")
    objective = reduction.objective
    registry.require_needs(options.method, objective)
    fixed = [] if given is None else [reduction.projected(given)]
    trials: list[Trial] = []
    for starts in _batches(objective, options, fixed):
        trials += run_trials(options.method, objective, starts, options.rng, rules)
        trials = [best_of(trials, objective.needs_convergence)]
        progress.note(value=max(trials[0].value, reduction.outside))
        if found is not None:
            found[objective] = SearchResult(reduction, trials[0])
        if objective.expired:
            break
    return SearchResult(reduction, trials[0])


def _batches(objective: Objective, options: Options, fixed: list[Array]) -> Iterator[Array]:
    """The starts in batches that fit in memory. The first one also holds the `fixed` starts."""
    method = options.method
    count = options.starts
    if method.is_global and not isinstance(method, Auto):  # every start would give the same
        fixed = []
        count = 1
    elif count is None and isinstance(method, Auto):
        informed, count = method.default_starts(objective)
        fixed = [*fixed, informed]
    elif count is None:
        count = 0 if fixed else 1
    size = batch_size(objective, isinstance(method, Auto))
    for drawn in range(0, max(count, 1), size):
        yield np.vstack([*fixed, objective.random(min(size, count - drawn), options.rng)])
        fixed = []


def batch_size(objective: Objective, gradients_only: bool = False) -> int:
    """How many starts fit in the workspace. Most methods hold a Hessian for each."""
    footprint = objective.size**2
    if gradients_only:
        footprint = 4 * objective.size if objective.size > 700 else footprint // 4
    footprint += objective.workspace
    return int(np.clip(_WORKSPACE / (footprint + 1), 1, _LARGEST_BATCH))


def nonnegative_maximiser(result: SearchResult, rng: np.random.Generator) -> SearchResult:
    """A nonnegative tensor has a nonnegative maximiser, which is the one that ranks its nodes."""
    objective = result.reduction.full
    if not objective.is_nonnegative:
        return result
    trial = result.restored_trial
    if (trial.point >= 0).all() or (objective.order % 2 == 0 and (trial.point <= 0).all()):
        return result
    point = np.abs(trial.point)
    if objective.values(point[None])[0] > trial.value + NOISE * objective.norm:
        point = np.abs(run_trials(Auto(), objective, point[None], rng)[0].point)
    (value,), (residual,) = objective.measure(point[None])
    trial = trial._replace(
        point=point,
        value=value,
        residual=residual,
        iterations=trial.iterations + 1,
        history=np.append(trial.history, value),
        path=None if trial.path is None else np.vstack([trial.path, point]),
    )
    return SearchResult(Reduction(objective, objective, outside=result.reduction.outside), trial)
