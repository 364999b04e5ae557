"""nie2014, Algorithms 2.1, 2.3 and 2.4: solve the relaxation, then read the point off it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from workbench.bounds import relaxation, search
from workbench.bounds.basis import Basis
from workbench.bounds.budget import DEFAULT_WORK, HARDER, Budget
from workbench.bounds.relaxation import Solution
from workbench.bounds.targets import Even, Odd, Ratio, Squared, Target
from workbench.errors import InputError, one_of
from workbench.methods.auto import Auto
from workbench.objectives.objective import FormObjective, MultilinearObjective, Objective
from workbench.objectives.runs import EVERY_KIND, Method, Run, execute
from workbench.proofs.records import Proof
from workbench.tensors.arrays import Array


def target_of(problem: Objective) -> Target:
    if isinstance(problem, MultilinearObjective):
        return Squared(problem.array)
    assert isinstance(problem, FormObjective)
    if problem.metric is not None:
        return Ratio(problem.tensor, problem.metric, problem.floor)
    return Odd(problem.tensor) if problem.order % 2 else Even(problem.tensor)


def numerical_rank(matrix: Array) -> int:
    """The first r with sigma(r+1) / sigma(r) < 1e-6 (nie2014, section 3)."""
    values = np.append(np.sort(np.abs(np.linalg.eigvalsh(matrix)))[::-1], 0)
    return int(np.argmax(values[1:] < 1e-6 * values[:-1])) + 1


class Relaxed(NamedTuple):
    target: Target
    basis: Basis
    solution: Solution


@dataclass(frozen=True)
class SDP(Method):
    """The moment relaxation. It needs no start.

    The paper refines the extracted point only if the moment matrix has rank above 1. We always
    do: at rank 1 that merely removes the solver's last digits of error. Results carry
    "relaxation", "moment_matrix", "moment_rank", "extracted" and "aprxerr" in `details`.

    Parameters
    ----------
    level : 1 is the paper's relaxation; each further level multiplies the form by x.x
    solver : "interior-point", "admm", "cvxpy", or "auto" for one of the first two by size
    tolerance : where ADMM stops, relative to the value
    """

    level: int = 1
    solver: str = "auto"
    tolerance: float = 1e-7

    name = "sdp"
    kinds = EVERY_KIND

    def run(self, problem: Objective, starts: Array, rng: np.random.Generator) -> Run:
        return self.solve(problem, starts, rng)[0]

    def solve(
        self, problem: Objective, starts: Array, rng: np.random.Generator
    ) -> tuple[Run, Proof | None]:
        """The run, with the same answer for every start, and the proof of its bound."""
        relaxed = self._relax(problem) if problem.norm else None
        if relaxed is None:
            return Run(starts, converged=problem.norm == 0), None
        target, basis, solution = relaxed
        extracted = target.points([vector[None] for vector in basis.extract(solution.moments)])
        # With tied optima the moments are an average, and (2.5) can land between them.
        rank = numerical_rank(solution.moments)
        samples = rng.standard_normal((8, basis.side)) @ solution.moments
        points = np.vstack([extracted, target.points(basis.nearest_points(samples))])
        valid = np.isclose(np.sum(points**2, axis=1), np.sum(starts[0] ** 2))
        points = np.where(valid[:, None], points, starts[0])[: 1 if rank == 1 else None]
        refined = execute(Auto(), problem, points, rng)
        best, count = refined.best, len(starts)
        details: dict[str, Any] = {
            "relaxation": target.lower(solution.bound),
            "extracted": float(problem.values(points[:1])[0]),
            "moment_rank": rank,
            "moment_matrix": basis.unweighted(solution.moments),
        }
        run = Run(
            np.repeat(refined.points[best : best + 1], count, axis=0),
            iterations=refined.iterations[best],
            history=[refined.history[best]] * count,
            details={name: [value] * count for name, value in details.items()},
        )
        squares = relaxation.squares_for(solution.gram, solution.bound)
        return run, target.proof(self.level - 1, *squares)

    def _relax(self, problem: Objective) -> Relaxed | None:
        one_of(self.solver, "solver", ("auto", "interior-point", "admm", "cvxpy"))
        budget, level = Budget(HARDER * DEFAULT_WORK, problem.deadline), self.level - 1
        target, best = target_of(problem), None
        if reason := search.refusal(target, level, Budget(budget.work)):
            raise InputError(f'"sdp" cannot run: {reason}. "auto" still gives a local answer.')
        # A ratio is centred again on each estimate (Dinkelbach); any other target takes one round.
        for _ in range(20):
            basis, gram = target.relaxation(level)
            solution = self._solve_once(basis, gram, budget, problem.norm)
            if solution is None:
                break
            if best is None or target.lower(solution.bound) < best.target.lower(
                best.solution.bound
            ):
                best = Relaxed(target, basis, solution)
            estimate = target.estimate(level, solution.moments, solution.estimate)
            margin = 1e-8 * abs(estimate) + 1e-10 * problem.norm
            centred = target.centred(estimate + margin)
            if centred is target or target.lower(solution.bound) <= estimate + 10 * margin:
                break
            target = centred
        return best

    def _solve_once(
        self, basis: Basis, gram: Array, budget: Budget, norm: float
    ) -> Solution | None:
        if self.solver != "admm" and (self.solver != "auto" or relaxation.is_small(basis)):
            return next(relaxation.by_conic(basis, gram, budget, self.solver == "cvxpy"), None)
        solution = None
        for solution in relaxation.by_admm(basis, gram, budget):
            moments = solution.moments
            defect = np.linalg.norm(moments - basis.matrix(basis.coefficients(moments)))
            allowed = self.tolerance * (abs(solution.bound) + 1e-2 * norm)
            if abs(solution.bound - solution.estimate) <= allowed and defect <= 10 * self.tolerance:
                break
        return solution
