"""The pipeline from a problem to its result: reduce, search, prove, verify and report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench import progress, prover
from workbench.errors import notice
from workbench.methods.protocol.bound import Bound
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.trials import Trial, whole_cost
from workbench.solve.options import Options
from workbench.solve.problem import Problem
from workbench.solve.reduction import reduction_for_method
from workbench.solve.results.status import Report, Status, proof_fields
from workbench.solve.searching import SearchResult, nonnegative_maximiser, search
from workbench.tolerances import SIGNIFICANT


class Solution(NamedTuple):
    objective: Objective  # the one that has the best value
    trial: Trial  # its best trial, in the objective's coordinates and scale
    report: Report  # the fields that every result has, on the user's scale


def solve(problem: Problem, options: Options, start: object = None) -> Solution:
    """Every solving function ends here. After an interrupt it returns the best so far."""
    progress.begin(problem.values if problem.shows_values else None)
    found: dict[Objective, SearchResult] = {}
    solution = None
    with progress.keeping(found):
        solution = _solve(problem, options, start, found)
    solution = solution or best_solution(problem, list(found.values()), options.method.name)
    if progress.is_interrupted() and solution.report["status"] is not Status.CERTIFIED:
        solution.report["reason"] = progress.INTERRUPTED
    if solution.trial.stopped_by == "diverged" and not options.method.is_global:
        notice(
            f"{options.method.name} diverged: its iterates became NaN, infinite or zero. "
            "The result is only its start."
        )
    return solution


def _solve(
    problem: Problem, options: Options, start: object, found: dict[Objective, SearchResult]
) -> Solution:
    method, objectives = problem.plan(options)
    options = replace(options, method=method)
    reductions = [reduction_for_method(each, problem.scaled_norm, options) for each in objectives]
    may_prove_early = start is None and options.proves and objectives[0].has_entries
    if may_prove_early and (searches := prover.early_searches(reductions, options)):
        found.update((result.reduction.objective, result) for result in searches)
        # The early attempt gets a copy of the budget, so that a failure costs the proof no work.
        budget = replace(options.budget, work=options.budget.work / 4)
        early_options = replace(options, budget=budget, rng=np.random.default_rng(0))
        solution = _concluded(problem, searches, early_options, is_early=True)
        if solution.report["status"] is Status.CERTIFIED or reductions[0].objective.expired:
            return solution
    searches = []
    for objective, reduction in zip(objectives, reductions, strict=True):
        given = None if start is None else problem.starts(start, objective)
        searches.append(search(reduction, options, given, found))
    return _concluded(problem, searches, options, is_early=False)


def _concluded(
    problem: Problem, searches: list[SearchResult], options: Options, is_early: bool
) -> Solution:
    """The best result of the searches, with its verified certificate if a proof is wanted."""
    if options.proves:
        searches, proofs, reason = prover.prove(problem, searches, options, is_early)
    if options.method.is_global:
        searches = [nonnegative_maximiser(result, options.rng) for result in searches]
    solution = best_solution(problem, searches, options.method.name)
    if not options.proves:
        return solution
    value = solution.report["value"]
    certificate = prover.verified(problem, proofs, value) if proofs else None
    proved = proof_fields(value, certificate, problem.norm, reason)
    return solution._replace(report={**solution.report, **proved})


def best_solution(problem: Problem, searches: Sequence[SearchResult], method: str) -> Solution:
    """The best result of the searches, as yet with no proof. Of two that tie, the earlier wins."""
    trials = [result.restored_trial for result in searches]
    values = [problem.value(trial) for trial in trials]
    tie_breakers = 1 - SIGNIFICANT * np.arange(len(values))
    best = int(np.argmax(problem.sign * tie_breakers * values))
    trial = trials[best]
    report = Report(
        value=values[best],
        converged=trial.converged,
        iterations=whole_cost([trial.iterations]),
        history=problem.values(np.asarray(trial.history, dtype=float)),
        method=method,
        contractions=whole_cost(each.contractions for each in trials),
        details=_details(problem, trial, searches, values[best]),
        bound=None,
        status=Status.LOCAL,
        certificate=None,
        reason="",
    )
    return Solution(searches[best].reduction.full, trial, report)


def _details(
    problem: Problem, trial: Trial, searches: Sequence[SearchResult], value: float
) -> dict[str, object]:
    """What the method reports beside its point, with the figures of "sdp" on the user's scale."""
    details = {
        name: item.item() if isinstance(item, np.generic) else item
        for name, item in trial.details.items()
        if not isinstance(item, Bound)
    }
    bounds = [max(each.bound.value, each.reduction.outside) for each in searches if each.bound]
    if bounds and isinstance(extracted := details.get("extracted"), float):
        relaxed = float(problem.values(max(bounds)))
        details["relaxation"] = relaxed
        details["extracted"] = float(problem.values(extracted))
        details["aprxerr"] = abs(relaxed - value) / max(1, abs(relaxed))  # nie2014 (3.2) and (3.5)
    return details
