"""Trials of any method on one tensor and one goal, from given starting points."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from workbench.errors import InputError, one_of
from workbench.experiments.columns import RESERVED_COLUMNS
from workbench.methods import Method, registry
from workbench.methods.nie2014 import SDP
from workbench.methods.plain import OneStart
from workbench.methods.protocol.method import is_ours
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.referee import CommonTest, Reading, Rules
from workbench.methods.protocol.trials import run_trials, whole_cost
from workbench.solve import array_problem, listing
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.options import Options
from workbench.solve.pipeline import best_solution, solve
from workbench.solve.problem import unit_rows
from workbench.solve.rank_one import RankOneProblem
from workbench.solve.reduction import Reduction, reduction_for_method
from workbench.solve.searching import SearchResult, search
from workbench.tensors.alignment import aligned_square, aligned_vectors
from workbench.tensors.arrays import Array, real_array
from workbench.tensors.operators import TensorOperator
from workbench.tensors.storage import Names
from workbench.tolerances import CONVERGED

GOALS = ("largest", "smallest", "rank1", "any")
_LONGEST_VECTOR = 1000  # entries; a longer final vector is not kept in the table
_MOST_TOGETHER = 1000  # starts
_STEP_WORK = 4e7  # multiplications in one step of all the starts that advance together
_SIGNED = ("value", "history", "vector")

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

    def __init__(
        self,
        tensor: object,
        goal: str,
        kind: str = "Z",
        metric: object = None,
        labels: Names = None,
        mode: int | None = None,
    ):
        """`labels` are those of a data frame from which the tensor was read."""
        one_of(goal, "goal", GOALS)
        metric = aligned_square(metric, labels, "metric")
        self.problem: EigenProblem | RankOneProblem
        if goal == "rank1":
            one_of(kind, 'kind, for the goal "rank1",', ("Z",))
            if metric is not None or mode is not None:
                raise InputError('The goal "rank1" takes no metric and no mode. Leave them out.')
            self.problem = RankOneProblem(tensor)
            self.start_size = sum(self.problem.source.shape)
            self._tensor_norm = self.problem.norm
        else:
            sign = -1 if goal == "smallest" else 1
            self.problem = EigenProblem(tensor, sign, kind, metric, Options.checked(), mode)
            if goal == "any":
                self.problem.seek_any_eigenpair()
            self.start_size = self.problem.tensor.dimension
            self._tensor_norm = self.problem.tensor.norm
        self.goal = goal
        self.is_unsymmetric = getattr(self.problem, "mode", None) is not None
        self.norm = self.problem.norm
        # A problem of the large suite comes with its answer, which a search might miss.
        is_asked = goal == "largest" and kind == "Z" and metric is None
        self._known = tensor._largest if is_asked and isinstance(tensor, TensorOperator) else None
        self.problem.labels = labels or self.problem.labels

    @property
    def capacity(self) -> int:
        """How many starts may advance together, while a step takes only milliseconds."""
        objective = self.problem.objectives[0]
        work = objective.cost + objective.size**3 + objective.workspace
        return min(_MOST_TOGETHER, int(_STEP_WORK / work))

    def reference(self, certify: bool | str = "auto") -> Row:
        """The value that the default call finds, whether it is certified, and any proved bound."""
        if self._known is not None:
            return {"reference": self._known, "certified": False, "bound": None}
        options = Options.checked(certify=certify)
        problem = self.problem
        if isinstance(problem, EigenProblem) and self.goal == "any":
            return _spectrum_row(problem, options)
        if isinstance(problem, EigenProblem) and self.is_unsymmetric:
            pair = array_problem.extreme_eigenpair(problem, options, None)
            return {
                "reference": pair.value if pair.converged else math.nan,
                "certified": pair.status == "certified",
                "bound": pair.bound,
                "is_unsymmetric": True,
            }
        report = solve(problem, options).report
        is_certified = report["status"] == "certified"
        return {"reference": report["value"], "certified": is_certified, "bound": report["bound"]}

    def plan(self, method: Method) -> tuple[Method, tuple[Objective, ...]]:
        """The method that will run, and its objectives. A method that does not apply is refused."""
        return self.problem.plan(Options.checked(method))

    def check(self, method: Method, compress: bool | str) -> None:
        """Refuse a method that does not apply, or that needs more than the tensor has."""
        method, (objective, *_) = self.plan(method)
        try:
            registry.require_needs(method, objective)
        except InputError:  # but the Tucker core may have it
            options = Options.checked(method, compress=compress)
            reduction = reduction_for_method(objective, self.problem.scaled_norm, options)
            registry.require_needs(method, reduction.objective)

    def probe(self) -> list[float]:
        """The values at three fixed points, by which this problem is told from any other."""
        objective = self.problem.objectives[0]
        starts = np.random.default_rng(0).standard_normal((3, self.start_size))
        starts[0] = np.abs(starts[0])  # a nonnegative tensor is nearly 0 at the other two
        points = self._points(objective, starts)
        values = objective.values(points)
        if self.is_unsymmetric:  # whose form is the same in every mode
            values = values + objective.residuals(points)
        return (objective.sign * np.ldexp(values, self.problem.exponent)).tolist()

    def checked_start(self, start: object) -> Array:
        """What a user's function has given as a start. One factor of a symmetric tensor will do."""
        name = "A vector of the function `start`"
        vector = real_array(aligned_vectors(start, self.problem.labels, name), name).ravel()
        problem = self.problem
        if isinstance(problem, RankOneProblem) and problem.is_symmetric:
            is_one_factor = len(vector) * problem.order == self.start_size
            vector = np.tile(vector, problem.order if is_one_factor else 1)
        unit_rows(vector, self.start_size, name)
        return vector

    def run(
        self,
        method: Method,
        starts: Array,
        rng: np.random.Generator,
        compress: bool | str,
        stop: float | None = None,
        max_iterations: int | None = None,
    ) -> list[Row]:
        """Run the starts as one batch, and return a row for each."""
        method, objectives = self.plan(method)
        options = replace(Options.checked(seed=rng, compress=compress), method=method)
        by_objective = [
            self._searches(each, starts, options, stop, max_iterations) for each in objectives
        ]
        is_alone = method.is_global or isinstance(local_part(method), OneStart)
        shared: Row = {"timed_together": 1 if is_alone else len(starts)}
        if isinstance(method, SDP):  # it contracts only to refine its answer
            shared |= {"contractions": math.nan, "hessians": math.nan}
        return [self._row(results, stop) | shared for results in zip(*by_objective, strict=True)]

    def _points(self, objective: Objective, starts: Array) -> Array:
        if objective.kind == "rank1":
            return objective.retract(starts)
        # Of the factors of a symmetric tensor, the first stands for all.
        return self.problem.starts(starts[:, : objective.size], objective)

    def _searches(
        self,
        objective: Objective,
        starts: Array,
        options: Options,
        stop: float | None,
        max_iterations: int | None,
    ) -> list[SearchResult]:
        """The result of the method on one objective from each start."""
        points = self._points(objective, starts)
        objective.values(points[:1])  # the first contraction builds tables, which is not timed
        reduction = reduction_for_method(objective, self.problem.scaled_norm, options)
        test = None
        if stop is not None:
            is_converted = self.problem.exponent or self._has_other_coordinates
            residuals = partial(self._residuals, reduction) if is_converted else None
            test = CommonTest(stop, self._tensor_norm, residuals)
        rules = Rules(test, max_iterations)
        if options.method.is_global:
            # One trial of a global method is a whole search, which adds further starts.
            return [search(reduction, options, point[None], rules=rules) for point in points]
        points = reduction.projected(points)
        trials = run_trials(options.method, reduction.objective, points, options.rng, rules)
        return [SearchResult(reduction, trial) for trial in trials]

    @property
    def _has_other_coordinates(self) -> bool:
        return isinstance(self.problem, EigenProblem) and self.problem.pencil.basis is not None

    def _residuals(self, reduction: Reduction, points: Array, reading: Reading) -> Array:
        """The residuals in the user's coordinates and scale."""
        problem = self.problem
        if isinstance(problem, EigenProblem) and problem.pencil.basis is not None:
            vectors = problem.pencil.vectors(reduction.lifted(points))
            return problem.pencil.residuals(vectors, problem.values(reading.values))
        return np.ldexp(reading.residuals, problem.exponent)

    def _row(self, results: Sequence[SearchResult], stop: float | None) -> Row:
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
        details = {
            f"{name} detail" if name in RESERVED_COLUMNS else name: item
            for name, item in report["details"].items()
            if np.isscalar(item)
        }
        row: Row = {
            **details,
            "value": report["value"],
            "converged": trial.converged,
            "stopped_by": trial.stopped_by,
            "iterations": report["iterations"],
            "contractions": report["contractions"],
            "hessians": whole_cost(result.trial.hessians for result in results),
            "seconds": sum(result.trial.seconds for result in results),
            "residual": residual,
            "history": report["history"],
            "vector": vector.copy() if len(vector) <= _LONGEST_VECTOR else None,
        }
        if self.goal == "any" and objective.kind == "Z" and objective.order % 2:
            # (-lambda, -x) is the same eigenpair, and the spectrum lists the nonnegative one.
            sign = -1 if report["value"] < 0 else 1
            row |= {name: sign * row[name] for name in _SIGNED if row[name] is not None}  # type: ignore[operator]
        if stop is not None:
            is_recorded = trial.residuals is not None
            row["residual_history"] = trial.residuals if is_recorded else np.array([residual])
        if trial.stopped_by == "diverged":  # the trial holds its start, which is no result
            row |= {"value": math.nan, "residual": math.nan, "vector": None}
        return row


def _spectrum_row(problem: EigenProblem, options: Options) -> Row:
    """The distinct eigenvalues that a trial may reach, if they are few enough to be listed."""
    row: Row = {"reference": math.nan, "certified": False, "bound": None, "spectrum": ""}
    if not (problem.objective.has_entries and listing.is_small(problem, options.budget)):
        return row
    spectrum = listing.spectrum_of(problem, options)
    values = spectrum.values[np.array(spectrum.degeneracies, str) != "interval"]
    is_new = np.diff(values, prepend=np.inf) < -CONVERGED * problem.norm
    text = " ".join(f"{value:.12g}" for value in values[is_new])
    return row | {"certified": spectrum.certified, "spectrum": text}


def local_part(method: Method) -> Method:
    """The method itself, or the local method with which a strategy ends."""
    following = getattr(method, "then", None)
    return local_part(following) if is_ours(method) and isinstance(following, Method) else method


def is_users(method: Method) -> bool:
    """Whether the method's steps are those of a user's code."""
    method = local_part(method)
    return isinstance(method, OneStart) or not is_ours(method)
