"""Best rank-1 approximations."""

import math
from typing import Any

import numpy as np

from workbench.errors import InputError, one_of
from workbench.methods import HOPM, Method, Power, registry
from workbench.methods.hopm import hosvd_start
from workbench.objectives.objective import MultilinearObjective
from workbench.problems.eigen import approximation_error, reported
from workbench.problems.options import Options, checked_start, is_global, ordinary_exponent
from workbench.problems.question import Question
from workbench.problems.solving import Solver, sealed
from workbench.proofs.certificate import Certificate
from workbench.proofs.results import RankOne
from workbench.tensors.arrays import Array, frobenius, leading_sign
from workbench.tensors.convert import as_tensor, symmetric_part
from workbench.tensors.form import Form
from workbench.tensors.multilinear import outer


def best_rank_one(
    tensor: Any,
    *,
    method: Any = "auto",
    start: Any = None,
    starts: int | None = None,
    seed: Any = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
    symmetric: bool | str = "auto",
) -> RankOne:
    """The nearest tensor of rank 1, for a tensor of any shape.

    `start` is one vector a mode, a single vector for a symmetric tensor, or "hosvd". "power" and
    "hopm" start from the truncated HOSVD unless `start` or `starts` is given. With
    `symmetric=False` a symmetric tensor is treated like any other. See `largest_eigenpair` for
    the other arguments.
    """
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    if start is None and starts is None and isinstance(options.method, Power | HOPM):
        start = "hosvd"
    return RankOneQuestion(tensor, symmetric).solve(options, start)


class RankOneQuestion:
    def __init__(self, tensor: Any, symmetric: bool | str = "auto"):
        one_of(symmetric, "symmetric", ("auto", True, False))
        self.original = as_tensor(tensor)
        self.form = symmetric_part(self.original) if symmetric else None
        if symmetric is True and self.form is None:
            raise InputError("The tensor is not symmetric. workbench.symmetrize makes it so.")
        given = self.form or self.original
        self.norm = given.norm if isinstance(given, Form) else frobenius(given)
        self.exponent, self.order = ordinary_exponent(self.norm), len(given.shape)

    def ends(self, method: Method) -> list[Question]:
        """The eigenvalue questions to ask, or none if the method works on separate factors."""
        separate = "rank1" in method.kinds and not is_global(method)
        if self.form is None or separate:
            registry.require(method, "rank1", self.order)
            return []
        registry.require(method, "Z", self.order)
        return self._questions()

    def _questions(self) -> list[Question]:
        return [Question(self.form, sign) for sign in (1, -1)[: 2 - self.order % 2]]

    def multilinear(self) -> MultilinearObjective:
        array = np.asarray(self.original)
        array = array * 2.0**-self.exponent if self.exponent else array
        problem = MultilinearObjective(array, symmetric=self.form is not None)
        problem.unit = 2.0**-self.exponent
        return problem

    def solve(self, options: Options, start: Any = None) -> RankOne:
        norm, questions = math.ldexp(self.norm, -self.exponent), self.ends(options.method)
        if questions:
            solvers = [Solver(question.problem, options, norm) for question in questions]
            given = questions[0].points(start)
        else:
            problem = self.multilinear()
            solvers, given = [Solver(problem, options, norm)], _factor_starts(problem, start)
        for solver in solvers:
            solver.search(given)
        if not options.proves:
            return self._result(solvers, options)
        provers = solvers
        if self.form is not None and not questions:  # the symmetric proof is much the smaller
            provers = [Solver(q.problem, options.as_auto(), norm) for q in self._questions()]
            for prover in provers:
                prover.search()
        proofs, reason = _prove_ends(provers)
        result, certificate = self._result(solvers, options), None
        if all(proof is not None for proof in proofs):
            kind = "general" if self.form is None else "Z"
            draft = Certificate("modulus", math.nan, tuple(proofs), kind, None, self.exponent)
            certificate = sealed(draft, self.original, abs(result.value), self.norm)
        if provers is not solvers and not reason:
            reason = 'a better point exists; method="auto" finds it'
        return result.with_certificate(certificate, self.norm, reason)

    def _result(self, solvers: list[Solver], options: Options) -> RankOne:
        # Of two ends that tie up to rounding, the positive is taken.
        solver = max(solvers, key=lambda s: abs(s.value) * (1 + 1e-12 * s.problem.sign))
        best, problem = solver.best, solver.problem
        sign, factors = self._factors(solver)
        scale = problem.sign * 2.0**self.exponent
        value = sign * scale * solver.value + 0.0
        details = reported(best.details, lambda number: abs(scale * number), solver.value)
        if all("relaxation" in end.best.details for end in solvers):
            bounds = [abs(scale * end.best.details["relaxation"][0]) for end in solvers]
            details["relaxation"] = float(max(bounds))
            details["aprxerr"] = approximation_error(abs(value), details["relaxation"])
        return RankOne(
            value=value,
            factors=factors,
            residual=float(abs(scale) * problem.residuals(best.points)[0]),
            ratio=min(abs(value) / self.norm, 1.0) if self.norm else 0.0,
            error=self._error(value, factors),
            converged=bool(best.converged[0]),
            iterations=int(best.iterations[0]),
            history=sign * scale * best.history[0],
            method=options.method.name,
            names=self.form.names if self.form else None,
            contractions=round(sum(end.contractions for end in solvers)),
            details=details,
        )

    def _factors(self, solver: Solver) -> tuple[float, tuple[Array, ...]]:
        """Factors with definite signs, and the sign that this choice gives to the value."""
        problem, point = solver.problem, solver.best.points[0]
        general = isinstance(problem, MultilinearObjective)
        factors = problem.split(point) if general else [point] * self.order  # type: ignore[attr-defined]
        signs = np.array([leading_sign(factor) for factor in factors])
        if self.form is not None and general:
            signs = signs[0] * np.copysign(1, np.array(factors) @ factors[0])
        if signs.prod() * solver.value < 0 and self.form is None:
            signs[-1] *= -1
        elif signs.prod() * solver.value < 0 and self.order % 2:
            signs *= -1
        return float(signs.prod()), tuple(s * f + 0.0 for s, f in zip(signs, factors, strict=True))

    def _error(self, value: float, factors: tuple[Array, ...]) -> float:
        ratio = min(abs(value) / self.norm, 1) if self.norm else 0
        if ratio < 1 - 1e-6 or math.prod(self.original.shape) > 2e7:
            return self.norm * math.sqrt((1 - ratio) * (1 + ratio))
        # Close to rank 1 that difference of squares keeps only half the digits.
        product = outer([factor[None] for factor in factors])[0]
        return frobenius(np.asarray(self.original).ravel() - value * product)


def _prove_ends(solvers: list[Solver]) -> tuple[list[Any], str]:
    """The losing end need only stay below the winner's modulus. That is quick, so it goes first,
    on at most a third of the work."""
    budget, proofs = solvers[0].options.budget, dict[Solver, Any]()
    for solver in sorted(solvers, key=lambda solver: solver.value):
        reserve = 2 / 3 * budget.work if len(proofs) + 1 < len(solvers) else 0
        budget.work -= reserve
        proofs[solver] = solver.prove(floor=max(end.value for end in solvers))
        budget.work += reserve
    reasons = [solver.reason for solver in sorted(solvers, key=lambda s: -s.value) if solver.reason]
    return [proofs[solver] for solver in solvers], reasons[0] if reasons else ""


def _factor_starts(problem: MultilinearObjective, start: Any) -> Array | None:
    if start is None:
        return None
    if isinstance(start, str) and start == "hosvd":
        return hosvd_start(problem)
    shape = problem.array.shape
    factors = list(start) if np.iterable(start) and not isinstance(start, str) else []
    if problem.symmetric and factors and np.isscalar(factors[0]):
        factors = [start] * problem.order
    if len(factors) != problem.order:
        raise InputError(f'start must be "hosvd" or {problem.order} vectors, of sizes {shape}.')
    rows = [
        checked_start(f, size, "A factor of start") for f, size in zip(factors, shape, strict=True)
    ]
    return np.hstack([row[:1] for row in rows])
