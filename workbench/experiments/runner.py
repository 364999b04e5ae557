"""Trials of any method on one tensor and one goal, from given starting points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from workbench.errors import one_of
from workbench.methods import Method
from workbench.methods.nie2014 import SDP
from workbench.methods.plain import OneStart
from workbench.methods.protocol.method import Adapter
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.stopping import StoppingTest
from workbench.methods.protocol.trials import run_trials, whole_cost
from workbench.methods.search.auto import Auto
from workbench.solve.eigen import EigenProblem
from workbench.solve.options import Options
from workbench.solve.pipeline import best_solution, solve
from workbench.solve.rank_one import RankOneProblem
from workbench.solve.reduction import Reduction, reduction_for_method
from workbench.solve.searching import SearchResult, search
from workbench.tensors.arrays import Array

GOALS = ("largest", "smallest", "rank1")
_LONGEST_VECTOR = 1000  # entries; a longer final vector is not kept in the table

Row = dict[str, object]  # one row of a sweep's table, by column


class TrialRunner:
    """Runs methods on one problem, and reports each trial as a row of a sweep's table.

    For the goal "rank1" every value is an absolute value, and a start has one block for each mode.

    Attributes
    ----------
    start_size : int
        The length of a starting point.
    norm : float
        The norm of the tensor, which sets the scale of absolute tolerances.
    """

    def __init__(self, tensor: object, goal: str, kind: str = "Z", metric: object = None):
        one_of(goal, "goal", GOALS)
        self.problem: EigenProblem | RankOneProblem
        if goal == "rank1":
            one_of(kind, 'kind, for the goal "rank1",', ("Z",))
            self.problem = RankOneProblem(tensor)
            self.start_size = sum(self.problem.source.shape)
            self._tensor_norm = self.problem.norm
        else:
            sign = -1 if goal == "smallest" else 1
            self.problem = EigenProblem(tensor, sign, kind, metric, Options.checked())
            self.start_size = self.problem.tensor.dimension
            self._tensor_norm = self.problem.tensor.norm
        self.norm = self.problem.norm

    def reference(self, certify: bool | str = "auto") -> Row:
        """The value that the default call finds, and whether it is certified."""
        report = solve(self.problem, Options.checked(certify=certify)).report
        return {"reference": report["value"], "certified": report["status"] == "certified"}

    def plan(self, method: Method) -> tuple[Method, tuple[Objective, ...]]:
        """The method that will run, and its objectives. A method that does not apply is refused."""
        return self.problem.plan(Options.checked(method))

    def check(self, method: Method) -> None:
        """Refuse a method that does not apply, or that needs more than the tensor's product."""
        method, (objective, *_) = self.plan(method)
        if not objective.has_entries and not isinstance(method, Adapter | Auto):
            # With no time left, a method asks for what it needs, and then stops.
            rng = np.random.default_rng(0)
            run_trials(method, replace(objective, deadline=0), objective.random(1, rng), rng)

    def run(
        self,
        method: Method,
        starts: Array,
        rng: np.random.Generator,
        compress: bool | str,
        stop: float | None = None,
    ) -> list[Row]:
        """Run the starts as one batch, and return a row for each."""
        method, objectives = self.plan(method)
        options = replace(Options.checked(seed=rng, compress=compress), method=method)
        threshold = None if stop is None else stop * self._tensor_norm
        by_objective = [self._searches(each, starts, options, threshold) for each in objectives]
        is_alone = method.is_global or isinstance(method, OneStart)
        shared: Row = {"timed_together": 1 if is_alone else len(starts)}
        if isinstance(method, SDP):  # it contracts only to refine its answer
            shared |= {"contractions": math.nan, "hessians": math.nan}
        return [
            self._row(results, threshold) | shared for results in zip(*by_objective, strict=True)
        ]

    def _searches(
        self, objective: Objective, starts: Array, options: Options, threshold: float | None
    ) -> list[SearchResult]:
        """The result of the method on one objective from each start."""
        if objective.kind == "rank1":
            points = objective.retract(starts)
        else:
            points = self.problem.starts(starts[:, : objective.size], objective)
        objective.values(points[:1])  # the first contraction builds tables, which is not timed
        reduction = reduction_for_method(objective, self.problem.scaled_norm, options)
        if options.method.is_global:
            # One trial of a global method is a whole search, which adds further starts.
            return [search(reduction, options, point[None]) for point in points]
        reduced = reduction.objective
        if threshold is not None:
            # The test measures on a copy, whose contractions are not the method's.
            reduced.test = StoppingTest(
                partial(self._residuals, replace(reduced), reduction), threshold
            )
        trials = run_trials(options.method, reduced, reduction.projected(points), options.rng)
        return [SearchResult(reduction, trial) for trial in trials]

    def _residuals(self, objective: Objective, reduction: Reduction, points: Array) -> Array:
        """The residuals in the user's coordinates and scale. Of MBI's blocks, the first counts."""
        points = objective.retract(points[:, : objective.size])
        values, residuals = objective.measure(points)
        problem = self.problem
        if isinstance(problem, EigenProblem) and problem.pencil.basis is not None:
            vectors = problem.pencil.vectors(reduction.lifted(points))
            return problem.pencil.residuals(vectors, problem.values(values))
        return np.ldexp(residuals, problem.exponent)

    def _row(self, results: Sequence[SearchResult], threshold: float | None) -> Row:
        """The row of one start, from its results on all the objectives."""
        problem = self.problem
        objective, trial, report = best_solution(problem, list(results), "")
        residual = math.ldexp(trial.residual, problem.exponent)
        vector = trial.point
        if isinstance(problem, EigenProblem) and problem.pencil.basis is not None:
            # The search ran in other coordinates, so measure the residual in the user's.
            (vector,) = problem.pencil.vectors(trial.point[None])
            residual = float(problem.pencil.residuals(vector[None], np.array([report["value"]]))[0])
        elif isinstance(problem, RankOneProblem) and problem.is_symmetric:
            vector = objective.factors(vector)[0]
        details = {name: item for name, item in report["details"].items() if np.isscalar(item)}
        row: Row = {
            **details,
            "value": report["value"],
            "converged": report["converged"],
            "iterations": report["iterations"],
            "contractions": report["contractions"],
            "hessians": whole_cost(result.trial.hessians for result in results),
            "seconds": sum(result.trial.seconds for result in results),
            "residual": residual,
            "history": report["history"],
            "vector": vector.copy() if len(vector) <= _LONGEST_VECTOR else None,
        }
        if threshold is not None:
            row["converged"] = residual <= threshold
            is_recorded = trial.residuals is not None
            row["residual_history"] = trial.residuals if is_recorded else np.array([residual])
        return row
