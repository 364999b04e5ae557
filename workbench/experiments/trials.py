"""One tensor and one goal, and trials of any method on them from given starts."""

import math
import time
from typing import Any

import numpy as np

from workbench.errors import one_of
from workbench.methods import Method
from workbench.objectives.objective import MultilinearObjective, Objective
from workbench.objectives.runs import Outcome, execute
from workbench.problems.eigen import extreme, needs_no_start, reported, require_applicable
from workbench.problems.options import Options, is_global
from workbench.problems.question import Question
from workbench.problems.rank_one import RankOneQuestion
from workbench.problems.solving import Solver
from workbench.tensors.arrays import Array

GOALS = ("largest", "smallest", "rank1")
Row = dict[str, Any]


class Arena:
    """For the goal "rank1" every value is a modulus, and a start has one block for each mode."""

    def __init__(self, tensor: Any, goal: str, kind: str = "Z", metric: Any = None):
        one_of(goal, "goal", GOALS)
        self.question: Question | RankOneQuestion
        if goal == "rank1":
            one_of(kind, 'kind, for the goal "rank1",', ("Z",))
            self.question = RankOneQuestion(tensor)
            self.size = sum(self.question.original.shape)
        else:
            self.question = Question(tensor, -1 if goal == "smallest" else 1, kind, metric)
            self.size = self.question.tensor.dimension

    def reference(self, certify: bool | str = "auto") -> Row:
        """What the default call finds."""
        options, question = Options.checked(certify=certify), self.question
        if isinstance(question, Question):
            result: Any = extreme(question, options)
            value = result.value
        else:
            result = question.solve(options)
            value = abs(result.value)
        return {"reference": value, "certified": result.status == "certified"}

    def problems(self, method: Method) -> list[Objective]:
        """What the method has to maximise. A method that does not apply is refused."""
        question = self.question
        if isinstance(question, Question):
            if needs_no_start(question, method):
                return []
            require_applicable(question, method)
            return [question.problem]
        return [end.problem for end in question.ends(method)] or [question.multilinear()]

    def run(
        self, method: Method, starts: Array, rng: np.random.Generator, compress: Any
    ) -> list[Row]:
        """One row for each start. The batch's time is shared out by contractions."""
        problems, began = self.problems(method), time.perf_counter()
        if not problems:
            return [self._perron_row() for _ in starts]
        ends = [self._outcomes(method, problem, starts, rng, compress) for problem in problems]
        seconds = time.perf_counter() - began
        rows = [self._row(list(outcomes)) for outcomes in zip(*ends, strict=True)]
        total = sum(row["contractions"] + 1 for row in rows)
        return [row | {"seconds": seconds * (row["contractions"] + 1) / total} for row in rows]

    def _perron_row(self) -> Row:
        assert isinstance(self.question, Question)
        began, pair = time.perf_counter(), extreme(self.question, Options.checked(certify=False))
        names = ("value", "converged", "iterations", "contractions", "residual", "history")
        return {name: getattr(pair, name) for name in names} | {
            "seconds": time.perf_counter() - began
        }

    def _outcomes(
        self,
        method: Method,
        problem: Objective,
        starts: Array,
        rng: np.random.Generator,
        compress: Any,
    ) -> list[Outcome]:
        points = self._points(problem, starts)
        options = Options.checked(method, seed=rng, compress=compress)
        norm = self.question.scaled_norm if isinstance(self.question, Question) else problem.norm
        solver = Solver(problem, options, norm)
        if is_global(method):  # a trial is a whole call, which adds starts of its own
            return [self._whole_call(solver, point) for point in points]
        if compress is not True:
            outcome = execute(method, problem, points, rng)
            return [outcome.row(index) for index in range(len(points))]
        core = solver.reduction
        outcome = execute(method, core.core, core.inward(points), rng)
        return [core.outward(outcome.row(index)) for index in range(len(points))]

    def _points(self, problem: Objective, starts: Array) -> Array:
        if isinstance(self.question, Question):
            return np.asarray(self.question.points(starts))
        return problem.retract(
            starts if isinstance(problem, MultilinearObjective) else starts[:, : problem.size]
        )

    @staticmethod
    def _whole_call(solver: Solver, point: Array) -> Outcome:
        solver.contractions = 0
        solver.search(point[None])
        solver.best.contractions = np.array([solver.contractions])
        return solver.best

    def _in_users_units(self, values: Any) -> Array:
        if isinstance(self.question, Question):
            return self.question.values(values)
        return np.ldexp(np.abs(values), self.question.exponent)

    def _row(self, ends: list[Outcome]) -> Row:
        best, question = max(ends, key=lambda end: abs(end.values[0])), self.question
        if isinstance(question, Question):
            residual = question.residuals(question.vectors(best.points), best.values)[0]
        else:
            residual = math.ldexp(best.residuals[0], question.exponent)
        details = reported(best.details, self._in_users_units, best.values[0])
        return {name: item for name, item in details.items() if np.isscalar(item)} | {
            "value": float(self._in_users_units(best.values[0])),
            "converged": bool(best.converged[0]),
            "iterations": int(best.iterations[0]),
            "contractions": round(sum(end.contractions[0] for end in ends)),
            "residual": float(residual),
            "history": self._in_users_units(np.asarray(best.history[0], dtype=float)),
        }
