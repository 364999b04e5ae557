"""Trials of any method on one tensor and one goal, from given starting points."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workbench.errors import one_of
from workbench.methods import Method
from workbench.methods.objectives.objective import Objective
from workbench.methods.objectives.trials import run_trials
from workbench.solve.eigen import EigenProblem
from workbench.solve.options import Options
from workbench.solve.pipeline import best_solution, solve
from workbench.solve.rank_one import RankOneProblem
from workbench.solve.reduction import reduction_for_method
from workbench.solve.searching import SearchResult, search
from workbench.tensors.arrays import Array

GOALS = ("largest", "smallest", "rank1")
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
        else:
            sign = -1 if goal == "smallest" else 1
            self.problem = EigenProblem(tensor, sign, kind, metric, Options.checked())
            self.start_size = self.problem.tensor.dimension
        self.norm = self.problem.norm

    def reference(self, certify: bool | str = "auto") -> Row:
        """The value that the default call finds, and whether it is certified."""
        report = solve(self.problem, Options.checked(certify=certify)).report
        return {"reference": report["value"], "certified": report["status"] == "certified"}

    def plan(self, method: Method) -> tuple[Method, tuple[Objective, ...]]:
        """The method that will run, and its objectives. A method that does not apply is refused."""
        return self.problem.plan(Options.checked(method))

    def run(
        self, method: Method, starts: Array, rng: np.random.Generator, compress: bool | str
    ) -> list[Row]:
        """Run the starts as one batch, and return a row for each."""
        method, objectives = self.plan(method)
        start_time = time.perf_counter()
        options = replace(Options.checked(seed=rng, compress=compress), method=method)
        by_objective = [self._searches(objective, starts, options) for objective in objectives]
        batch_seconds = time.perf_counter() - start_time

        # The trials advance together, so each gets a share of the time by its contractions.
        contractions = [[result.trial.contractions for result in row] for row in by_objective]
        costs = np.sum(contractions, axis=0) + 1
        trial_seconds = (batch_seconds * costs / costs.sum()).tolist()
        by_start = zip(*by_objective, strict=True)
        return [
            self._row(results) | {"seconds": seconds}
            for results, seconds in zip(by_start, trial_seconds, strict=True)
        ]

    def _searches(
        self, objective: Objective, starts: Array, options: Options
    ) -> list[SearchResult]:
        """The result of the method on one objective, from each start."""
        if objective.kind == "rank1":
            points = objective.retract(starts)
        else:
            points = self.problem.starts(starts[:, : objective.size], objective)
        reduction = reduction_for_method(objective, self.problem.scaled_norm, options)
        if options.method.is_global:
            # One trial of a global method is a whole search, which adds further starts.
            return [search(reduction, options, point[None]) for point in points]
        points = reduction.projected(points)
        trials = run_trials(options.method, reduction.objective, points, options.rng)
        return [SearchResult(reduction, trial) for trial in trials]

    def _row(self, results: Sequence[SearchResult]) -> Row:
        """The row of one start, from its results on all the objectives."""
        problem = self.problem
        _, trial, report = best_solution(problem, list(results), "")
        residual = math.ldexp(trial.residual, problem.exponent)
        if isinstance(problem, EigenProblem) and problem.pencil.basis is not None:
            # The search ran in other coordinates, so measure the residual in the user's.
            vectors = problem.pencil.vectors(trial.point[None])
            residual = float(problem.pencil.residuals(vectors, np.array([report["value"]]))[0])
        details = {name: item for name, item in report["details"].items() if np.isscalar(item)}
        return details | {
            "value": report["value"],
            "converged": report["converged"],
            "iterations": report["iterations"],
            "contractions": report["contractions"],
            "residual": residual,
            "history": report["history"],
        }
