"""The proof stage: a bound for each objective, built on the best point of the default search."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench import progress
from workbench.budget import TIME_IS_UP, Budget
from workbench.certify.check.certificate import Certificate
from workbench.certify.check.records import Proof, SplitProof
from workbench.certify.find import cheap_bounds
from workbench.certify.find.goal import NEGLIGIBLE, Candidate, Goal, lowest, value_of
from workbench.certify.find.hierarchy import relaxations, symmetric_relaxation
from workbench.certify.find.proof_search import ProofSearch
from workbench.certify.find.splitting import dominance, split, split_work
from workbench.methods.protocol.bound import Bound
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.trials import Trial, best_of, run_trials
from workbench.methods.search.auto import Auto, BriefSearch
from workbench.solve.options import Options
from workbench.solve.problem import Problem
from workbench.solve.reduction import Reduction, reduced
from workbench.solve.searching import SearchResult, search
from workbench.tensors.arrays import Array
from workbench.tensors.operators import UNPROVABLE
from workbench.tolerances import CONVERGED, NOISE, RELATIVE_GAP, SIGNIFICANT, tolerance

_RESERVED_FOR_BEST = 2 / 3  # of the work, for the objective that has the best value
_SMALL_COST = 4000  # multiplications in one contraction
_PAYS = 0.6  # from this dominance on, a split that is not tight can still beat an unfolding
_SPLIT_WORK = 2e10  # for the relaxation of the small tensor that a split leaves


class _Outcome(NamedTuple):
    search: SearchResult  # the proof search may have found a better point
    bound: Bound | None
    reason: str  # for the gap, if one is left


def prove(
    problem: Problem, searches: list[SearchResult], options: Options, is_early: bool = False
) -> tuple[list[SearchResult], list[Proof] | None, str]:
    """The searches with any better points, a proof for each objective, and the reason for a gap.

    A local method's answer is never replaced. Its proof builds on a default search of its own.
    If `is_early`, only the cheap certificates are tried.
    """
    if problem.unprovable or not problem.objectives[0].has_entries:
        return searches, None, problem.unprovable or UNPROVABLE
    is_global = options.method.is_global
    best_searches = list(searches) if is_global else _default_searches(problem, searches, options)
    bounds: list[Bound | None] = [None] * len(best_searches)
    reason = ""
    # An objective with a lower value need only be bounded by the best value. That is quick, so the
    # objectives are taken in ascending order.
    ascending = np.argsort([result.trial.value for result in best_searches]).tolist()
    for index in ascending:
        attained = max(result.trial.value for result in best_searches)
        attained = max(attained, best_searches[index].reduction.outside)
        goal = Goal(problem.scaled_norm, attained, problem.sufficient_bound)
        reserve = 0 if index == ascending[-1] else _RESERVED_FOR_BEST * options.budget.work
        options.budget.work -= reserve
        other_bounds = bounds[:index] + bounds[index + 1 :]
        progress.begin_proof(max(map(value_of, other_bounds), default=-math.inf))
        outcome = _bound_objective(problem, best_searches[index], goal, options, is_early)
        options.budget.work += reserve
        best_searches[index] = outcome.search
        bounds[index] = outcome.bound
        reason = outcome.reason or reason
    if is_global:
        searches = best_searches
    elif _best_value(best_searches) > Goal(problem.scaled_norm).target(_best_value(searches), 0.1):
        reason = 'a better point exists; method="auto" finds it'
    pairs = zip(best_searches, bounds, strict=True)
    proofs = [result.reduction.proof(bound.proof()) for result, bound in pairs if bound]
    if len(proofs) < len(bounds):
        return searches, None, reason or "no bound is affordable"
    return searches, proofs, reason


def _best_value(searches: Sequence[SearchResult]) -> float:
    return max(result.best_value for result in searches)


def _default_searches(
    problem: Problem, searches: Sequence[SearchResult], options: Options
) -> list[SearchResult]:
    """The default search on each objective, with the local method's points among its starts."""
    default = replace(options, method=Auto(), starts=None)
    results = []
    for objective in problem.objectives:
        related = [result for result in searches if result.reduction.full.kind == objective.kind]
        points = [result.restored_trial.point for result in related]
        reduction = reduced(objective, problem.scaled_norm, options)
        results.append(search(reduction, default, np.array(points) if points else None))
    return results


def _bound_objective(
    problem: Problem, result: SearchResult, goal: Goal, options: Options, is_early: bool
) -> _Outcome:
    """Try the method's own bound, row sums, a split, the relaxations, and last an unfolding."""
    objective = result.reduction.objective
    trial = result.trial
    budget = options.budget
    if result.bound and options.certify is not True:
        return _Outcome(result, result.bound, result.bound.reason)
    if not budget.has_time():
        return _Outcome(result, result.bound, TIME_IS_UP)

    cheap_bound = lowest(result.bound, cheap_bounds.by_rows(objective, budget))
    # A small tensor's relaxation is as quick as a split, and is tight far more often.
    splits_first = (
        objective.cost > _SMALL_COST and dominance(objective, goal.target(trial.value)) >= 1
    )
    if splits_first and not goal.is_tight(cheap_bound, trial.value):
        cheap_bound = lowest(cheap_bound, _by_splitting(objective, trial, goal, options))
    progress.note(bound=value_of(cheap_bound))
    if goal.is_tight(cheap_bound, trial.value):
        return _Outcome(result, cheap_bound, "")
    if goal.is_sufficient(cheap_bound, trial.value):
        # The question is settled, so stop at the first relaxation, whatever its bound.
        goal = goal._replace(sufficient_bound=lambda value: math.inf)

    local_search = _LocalSearch(objective, trial, options)
    proof_search = ProofSearch(local_search.candidate(), local_search, goal, budget, options.rng)
    at_zero = abs(goal.target(trial.value)) <= NOISE * goal.norm
    if is_early:
        reason = proof_search.run(filter(None, [symmetric_relaxation(objective)]))
    else:
        reason = proof_search.run(problem.relaxations(objective, at_zero))
    budget.closing_work = 0

    bound = proof_search.best
    value = proof_search.candidate.value
    if not is_early and (bound is None or not goal.is_reached(bound, value)):
        if bound is None and not splits_first and dominance(objective, goal.target(value)) > _PAYS:
            bound = _by_splitting(objective, trial, goal, options)
        bound = lowest(bound, problem.last_resort(value, goal, options))
        enough = goal.target(value, NEGLIGIBLE)
        bound = lowest(bound, cheap_bounds.by_unfolding(objective, budget, enough))
    best_trial = best_of(local_search.trials)
    if best_trial.value > trial.value + NOISE * objective.norm:
        trial = best_trial._replace(details=trial.details)
    return _Outcome(SearchResult(result.reduction, trial), lowest(cheap_bound, bound), reason)


def _by_splitting(objective: Objective, trial: Trial, goal: Goal, options: Options) -> Bound | None:
    """Split the tensor at the trial's point, and bound the small tensor that is left."""
    if not options.budget.has_time(split_work(objective)):
        return None
    vectors, small = split(objective, trial.point)
    small_options = replace(options, method=Auto(), starts=None, rng=np.random.default_rng(0))
    small_trial = search(Reduction(small, small), small_options).trial
    local_search = _LocalSearch(small, small_trial, small_options)
    small_goal = Goal(goal.norm, goal.target(trial.value))
    budget = Budget(_SPLIT_WORK, options.budget.deadline)
    proof_search = ProofSearch(
        local_search.candidate(), local_search, small_goal, budget, local_search.rng
    )
    proof_search.run(relaxations(small, at_zero=False))
    if (inner := proof_search.best) is None:
        return None
    return Bound(inner.value, lambda: SplitProof(vectors, inner.proof()))


class _LocalSearch:
    """Climbs from the points that a failed proof suggests, and remembers every trial."""

    def __init__(self, objective: Objective, trial: Trial, options: Options):
        self.objective = objective
        self.trials = [trial]
        self.rng = options.rng
        is_brief = isinstance(options.method, BriefSearch)
        self.method = options.method if is_brief else Auto(prune=False)

    def __call__(self, starts: Array) -> Candidate:
        objective = self.objective
        starts = objective.retract(starts)
        # The random start keeps the batch from being empty.
        starts = np.vstack(
            [starts[objective.region.contains(starts)], objective.random(1, self.rng)]
        )
        self.trials += run_trials(self.method, objective, starts, self.rng)
        return self.candidate()

    def candidate(self) -> Candidate:
        """The best point, and those that tie with it and are accurate to the last digits."""
        best = best_of(self.trials)
        noise = NOISE * self.objective.norm
        ties = [
            trial.point
            for trial in self.trials
            if trial.value >= best.value - noise and trial.residual <= noise
        ]
        return Candidate(best.value, np.array([best.point, *ties]))


def verified(problem: Problem, proofs: Sequence[Proof], value: float) -> Certificate | None:
    """The certificate with the bound that the verifier derives, or None if it derives none.

    A little slack lets it pass with another processor's rounding too.
    """
    progress.note("verifying")
    certificate = replace(problem.claim, proofs=tuple(map(problem.proof, proofs)))
    proved = certificate.proved_bound(problem.source)
    if not math.isfinite(proved):
        return None
    if certificate.sign * (value - proved) > tolerance(value, problem.norm):
        return None  # a point that is feasible only to a tolerance has a value beyond the optimum
    slack = CONVERGED * abs(proved) + SIGNIFICANT * problem.norm
    slack += NEGLIGIBLE * min(abs(proved - value), RELATIVE_GAP * problem.norm)
    sign = certificate.sign
    bound = sign * max(sign * proved + slack, sign * value)  # never on the wrong side of the value
    return replace(certificate, bound=bound + 0.0)
