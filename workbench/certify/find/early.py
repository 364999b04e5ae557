"""Prove early: a brief search, for the problems whose answer a cheap certificate may settle."""

from dataclasses import replace

import numpy as np

from workbench.certify.find.hierarchy import symmetric_relaxation
from workbench.certify.find.splitting import can_split, dominance
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.objective import Effort, Objective
from workbench.methods.protocol.runs import Run
from workbench.methods.protocol.trials import run_trials
from workbench.methods.search.auto import Auto, default_count
from workbench.solve.options import Options
from workbench.solve.reduction import Reduction
from workbench.solve.searching import SearchResult
from workbench.tensors.arrays import Array

_COSTLY_SEARCH = 3e7  # multiplications in one step of the full search, from which this pays
_RANDOM_STARTS = 4
_SYMMETRIC_STARTS = 24
_EFFORT = Effort(ascent_steps=25, polish_steps=300, newton_size=100, prune=True)


def early_searches(reductions: list[Reduction], options: Options) -> list[SearchResult] | None:
    """The results of brief searches, if a split or a sign symmetry could prove them optimal."""
    objectives = [reduction.objective for reduction in reductions]
    first = objectives[0]
    if options.method != Auto() or options.starts is not None:
        return None
    if default_count(first) * first.cost < _COSTLY_SEARCH or not first.norm:
        return None
    is_symmetric = symmetric_relaxation(first) is not None
    if not is_symmetric and not can_split(first):
        return None
    # The user's generator is left alone, so that this does not change the full search.
    rng = np.random.default_rng(0)
    ends = []
    for objective in objectives:
        random = objective.random(_SYMMETRIC_STARTS if is_symmetric else _RANDOM_STARTS, rng)
        # The truncated HOSVD finds a term that stands out of noise.
        hosvd = [objective.hosvd_start()] if can_split(objective) else []
        starts = np.vstack([objective.informed_starts(), *hosvd, random])
        points = objective.region.ascend(objective, starts, _EFFORT).points
        points = objective.retract(points.astype(float))
        values = objective.values(points)
        ends.append((values.max(), points[[values.argmax()]]))
    if not is_symmetric and dominance(first, max(value for value, _ in ends)) < 1:
        return None
    results = []
    for reduction, (_, point) in zip(reductions, ends, strict=True):
        (trial,) = run_trials(_Polish(), reduction.objective, point, rng)
        trial = trial._replace(contractions=reduction.objective.contractions)
        results.append(SearchResult(reduction, trial))
    return results


class _Polish(Method):
    def run(self, objective: Objective, starts: Array, rng: np.random.Generator) -> Run:
        return replace(objective.region.polish(objective, starts, _EFFORT), converged=None)
