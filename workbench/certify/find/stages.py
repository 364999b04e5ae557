"""The ways to get a bound from one relaxation, from the cheapest to the most costly.

The bound gamma holds if gamma - f is a sum of squares, that is, if it has positive semidefinite
Gram matrices. `STAGES`, at the end, lists the ways to look for them. Each stage yields attempts,
and the proof search stops asking for more as soon as its goal is reached.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.budget import Budget
from workbench.certify.find import admm, burer_monteiro, interior_point
from workbench.certify.find.goal import NEGLIGIBLE, Candidate, Goal, lowest
from workbench.certify.find.gram_map import Stacks, cholesky, shifted
from workbench.certify.find.relaxation import Relaxation
from workbench.methods.protocol.bound import Bound
from workbench.tensors.arrays import Array

_NO_INTERIOR = 1e-3  # a target this close above the best value, relatively, needs facial reduction
_WARM_START_SIDE = 600  # from this matrix side on, ADMM gets too few steps for a cold start
_PROGRESS = 0.85  # a window of ADMM's rounds must shrink the gap to this share
_MANY_STEPS = 1500  # ADMM gets a longer window if the budget holds this many steps
_NEAR = 100  # and also if the bound is within this many certified gaps


class Attempt(NamedTuple):
    """The best bound of the stages so far, and moment matrices worth rounding to points."""

    bound: Bound | None
    moments: Stacks | None = None


class _Task:
    """One relaxation and one candidate, and what the earlier stages leave for the later ones."""

    def __init__(self, relaxation: Relaxation, candidate: Candidate, goal: Goal, budget: Budget):
        self.relaxation = relaxation
        self.candidate = candidate
        self.goal = goal
        self.budget = budget
        self.target = goal.target(candidate.value)
        self.gamma = relaxation.gamma_for(self.target)
        self.grams = relaxation.least_norm_grams(self.gamma)  # of f - gamma
        self.warm_start: Stacks | None = None
        self.best: Bound | None = None

    @property
    def has_sufficient_bound(self) -> bool:
        return self.goal.is_sufficient(self.best, self.target)

    def fit(
        self, gamma: float, optima: Array | None
    ) -> tuple[Bound | None, burer_monteiro.Fit] | None:
        """The Burer-Monteiro fit, with its bound if it succeeds. None if the budget is spent."""
        relaxation = self.relaxation
        if not self.budget.spend(relaxation.work(burer_monteiro.setup_work)):
            return None
        fit = relaxation.fit_sos(gamma, optima, self.budget)
        if fit.factors is None:
            return None, fit
        return relaxation.bound_from_factors(gamma, 0, fit.factors, fit.grams), fit


def attempts(
    relaxation: Relaxation, candidate: Candidate, goal: Goal, budget: Budget
) -> Iterator[Attempt]:
    """The attempts of all the stages, computed only as they are asked for."""
    task = _Task(relaxation, candidate, goal, budget)
    for stage in STAGES:
        yield from stage(task)


def _try_least_norm_grams(task: _Task) -> Iterator[Attempt]:
    """For matrices and other simple forms the Gram matrices of least norm are already a proof."""
    relaxation = task.relaxation
    slack = relaxation.gamma_for(task.goal.target(task.target, NEGLIGIBLE)) - task.gamma
    slack *= relaxation.least_normalization or 1
    grams = shifted(task.grams, -1, slack)
    if factors := cholesky(grams):
        yield Attempt(relaxation.bound_from_factors(task.gamma, slack, factors, grams))


def _fit_factors(task: _Task) -> Iterator[Attempt]:
    """Fit G = L L' by the Burer-Monteiro method. This proves most answers."""
    relaxation = task.relaxation
    for gamma, optima in _gammas_to_fit(task):
        if task.has_sufficient_bound or not (outcome := task.fit(gamma, optima)):
            return
        bound, fit = outcome
        task.best = lowest(task.best, bound)
        yield Attempt(task.best, fit.moments)
        if task.warm_start is None and fit.moments and relaxation.shapes[0][1] > _WARM_START_SIDE:
            coefficients = relaxation.objective - task.gamma * relaxation.normalization
            task.grams = relaxation.gram_map.corrected(shifted(fit.grams, -1, 0), coefficients)
            task.warm_start = task.grams


def _gammas_to_fit(task: _Task) -> Iterator[tuple[float, Array | None]]:
    """First the tight bound, with the optima that attain it, and then a sufficient one."""
    relaxation = task.relaxation
    value = task.candidate.value
    if not relaxation.is_sparse:
        if task.target - value <= _NO_INTERIOR * abs(task.target):
            yield relaxation.gamma_for(value), task.candidate.points
        else:
            yield task.gamma, None
    sufficient = task.goal.sufficient_bound(task.target)
    if task.target < sufficient < math.inf:
        # With cliques the weakest one decides, so ask for hardly more than is needed.
        share = 1 / 100 if relaxation.is_sparse else 1 / 4
        yield relaxation.gamma_for(sufficient + share * (task.target - sufficient)), None


def _bound_by_eigenvalue(task: _Task) -> Iterator[Attempt]:
    """Any Gram matrices give a bound through their largest eigenvalue, if only a weak one."""
    task.best = lowest(task.best, task.relaxation.bound_from_grams(task.gamma, task.grams))
    yield Attempt(task.best)


def _solve_relaxation(task: _Task) -> Iterator[Attempt]:
    """Solve the semidefinite program itself, for the best bound that it can give."""
    relaxation = task.relaxation
    if relaxation.is_sparse:
        if interior_point.is_small(relaxation) or interior_point.is_affordable(
            relaxation, task.budget
        ):
            yield from _by_interior_point(task, task.goal.sufficient_bound(task.target))
            return
    elif interior_point.is_small(relaxation):
        yield from _by_interior_point(task)
        return
    if not task.has_sufficient_bound:
        yield from _by_admm(task)


def _by_interior_point(task: _Task, enough: float = -math.inf) -> Iterator[Attempt]:
    for solution in interior_point.solve(task.relaxation, task.budget, enough=enough):
        yield Attempt(solution.bound, solution.moments)


def _by_admm(task: _Task) -> Iterator[Attempt]:
    gaps: list[float] = []
    estimate = math.nan
    for bound, moments, estimate in admm.solve(  # noqa: B007  # the last estimate is used below
        task.relaxation, task.gamma, task.budget, task.warm_start
    ):
        gaps.append(bound.value - task.target)
        has_stalled = _has_stalled(task, gaps)
        is_sufficient = task.goal.is_sufficient(bound, task.target)
        # The moments change slowly, so round them after 1, 2, 4, ... rounds and at the end.
        is_due = len(gaps).bit_count() == 1 or has_stalled or is_sufficient
        yield Attempt(bound, moments if is_due else None)
        if is_sufficient:
            return
        if has_stalled:
            break
    if gaps:
        yield from _after_admm(task, task.target + min(gaps), estimate)


def _has_stalled(task: _Task, gaps: list[float]) -> bool:
    """Whether the last few rounds of ADMM have hardly narrowed the gap."""
    window = 2
    if task.budget.work > _MANY_STEPS * task.relaxation.work(admm.step_work):
        window += 4
    if task.target + min(gaps) < task.goal.target(task.target, _NEAR):
        window += 4
    if task.relaxation.least_normalization is not None:  # Dinkelbach's first steps overshoot
        window += 2
    return len(gaps) > window and min(gaps[-window:]) > _PROGRESS * min(gaps[:-window])


def _after_admm(task: _Task, admm_bound: float, estimate: float) -> Iterator[Attempt]:
    """Try for a better bound if ADMM's `estimate` of the relaxation's optimum promises one."""
    relaxation = task.relaxation
    if estimate < (task.target + admm_bound) / 2 and interior_point.is_affordable(
        relaxation, task.budget
    ):
        # ADMM is slow on a badly conditioned form, and the interior-point method is not.
        yield from _by_interior_point(task)
    elif relaxation.least_normalization is not None and estimate > task.target:
        # For a ratio, ADMM's error is divided by the denominator's minimum. A fit has no error.
        for value in estimate + np.array([0.05, 0.5, 2]) * (estimate - task.target):
            outcome = task.fit(relaxation.gamma_for(value), None) if value < admm_bound else None
            if outcome and outcome[0]:
                yield Attempt(outcome[0])
                return


STAGES = (_try_least_norm_grams, _fit_factors, _bound_by_eigenvalue, _solve_relaxation)
