"""A polynomial of any degrees, over ellipsoids or the unit sphere."""

import dataclasses
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from workbench.bounds import lasserre
from workbench.errors import InputError, one_of
from workbench.methods.homogenized import RegionProblem, block_improvement, projected_gradient
from workbench.objectives.regions import Ellipsoids, Sphere
from workbench.objectives.runs import Run
from workbench.problems.eigen import extreme
from workbench.problems.options import Options, ordinary_exponent
from workbench.problems.question import Question, whitening
from workbench.problems.solving import sealed
from workbench.proofs.certificate import Certificate
from workbench.proofs.results import Maximum, Optimum, tolerance
from workbench.tensors.arrays import Array, largest_modulus, real_array
from workbench.tensors.convert import as_polynomial
from workbench.tensors.polynomial import Polynomial

_BLOCK_STARTS, _GRADIENT_STARTS = 6, 60
_LARGEST_DENSE = 50_000_000


def maximize(
    polynomial: Any,
    *,
    ellipsoids: Sequence[Any] | None = None,
    variables: Sequence[Hashable] | None = None,
    method: str = "auto",
    finish: bool = True,
    start: Any = None,
    starts: int | None = None,
    seed: Any = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
) -> Maximum:
    """Maximise a polynomial where x'Qx <= 1 for every Q in `ellipsoids`, or else where |x| = 1.

    The point returned is feasible. Lasserre's relaxation gives `bound` and `status`.

    Parameters
    ----------
    polynomial : anything that `from_polynomial` reads, a `Polynomial`, or a symmetric tensor
    ellipsoids : positive semidefinite matrices whose sum is definite
    variables : the order of the variables, as for `from_polynomial`
    method : "mbi" is chen2012's homogenised MBI with its projected-gradient finish. "auto" runs
        that from several starts, projected gradients from many more, and then the relaxation,
        whose moments give further starts.
    finish : False leaves out the projected-gradient finish of "mbi"
    start, starts, seed, certify, time_limit : as for `largest_eigenpair`
    """
    one_of(method, "method", ("auto", "mbi"))
    options = Options.checked(method, starts, seed, certify, time_limit)
    source = as_polynomial(polynomial, variables)
    if ellipsoids is None and method == "auto" and (form := source.form()) is not None:
        pair = extreme(Question(form), options, start)
        shared = {field.name: getattr(pair, field.name) for field in dataclasses.fields(Optimum)}
        return Maximum(vector=pair.vector, **shared)
    search = _RegionSearch(source, ellipsoids, options)
    search.run(start, finish)
    certificate, reason = search.prove() if options.proves else (None, "")
    result = search.result()
    certificate = certificate and sealed(certificate, source, result.value, search.norm)
    return result.with_certificate(certificate, search.norm, reason)


def checked_ellipsoids(ellipsoids: Any, size: int) -> Array:
    if np.iterable(ellipsoids) and not len(ellipsoids := list(ellipsoids)):
        raise InputError("With no ellipsoid the region is unbounded. None means the unit sphere.")
    stack = real_array(ellipsoids, "The list of ellipsoids")
    stack = stack[None] if stack.ndim == 2 else stack
    if stack.shape[1:] != (size, size):
        raise InputError(
            f"The polynomial has {size} variables, so each ellipsoid must be a {size} x {size} "
            f"matrix, not {stack.shape[1:]}. List variables that do not occur in variables=[...]."
        )
    for index, matrix in enumerate(stack):
        allowed = 1e-12 * size * largest_modulus(matrix)
        if largest_modulus(matrix - matrix.T) > allowed:
            raise InputError(f"Ellipsoid {index} is not symmetric. Pass (Q + Q.T) / 2.")
        if (lowest := np.linalg.eigvalsh(matrix)[0]) < -allowed:
            raise InputError(
                f"Ellipsoid {index} is not positive semidefinite: it has eigenvalue {lowest:.3g}."
            )
    return stack.copy()


class _RegionSearch:
    """Works in coordinates x = basis y, in which the mean of the ellipsoids is the unit ball."""

    def __init__(self, source: Polynomial, ellipsoids: Any, options: Options):
        size, self.source, self.options = source.dimension, source, options
        self.stack = None if ellipsoids is None else checked_ellipsoids(ellipsoids, size)
        self.basis, self.whitened, region = np.eye(size), None, Sphere(size)
        tensor = source.homogenized.packed()
        if self.stack is not None:
            self.basis = whitening(
                self.stack.mean(axis=0), "The region is unbounded: the sum of the ellipsoids"
            )
            whitened = self.basis.T @ self.stack @ self.basis
            self.whitened = (whitened + whitened.transpose(0, 2, 1)) / 2
            change, region = np.eye(size + 1), Ellipsoids(self.whitened)
            change[:-1, :-1] = self.basis
            with np.errstate(all="ignore"):
                tensor = tensor.transformed(change)
        self.exponent = ordinary_exponent(tensor.norm)
        self.norm = min(tensor.norm, source.homogenized.norm)
        self.problem = RegionProblem(tensor.scaled(2.0**-self.exponent), region)
        self.problem.deadline, self.value = options.budget.deadline, -math.inf
        self.automatic = options.method.name == "auto"

    def run(self, start: Any, finish: bool) -> None:
        problem, rng, count = self.problem, self.options.rng, self.options.starts
        region, order, given = problem.region, problem.order, self._points(start)
        if count == 0 and not len(given):
            raise InputError("starts must be at least 1, unless a start is given.")
        if count is None:
            count = _BLOCK_STARTS if self.automatic else 1 - min(len(given), 1)
        blocks = region.random(count * order, rng).reshape(count, order, region.size)
        blocks = np.concatenate([np.repeat(given[:, None], order, axis=1), blocks])
        points = blocks[:, 0]
        if not self.automatic or math.prod(problem.tensor.shape) <= _LARGEST_DENSE:
            size = min(1, problem.tensor.norm)
            rough = 1e-4 * problem.tensor.norm if self.automatic else 1e-6 * size
            run = block_improvement(problem, blocks, rough)
            points = run.points
            if not finish and not self.automatic:
                return self._keep(run)
        if self.automatic:
            more = region.random(_GRADIENT_STARTS if self.options.starts is None else 0, rng)
            points = np.vstack([points, given, more, region.pull_in(np.zeros((1, region.size)))])
        self._ascend(points)

    def _points(self, start: Any) -> Array:
        size = self.source.dimension
        if start is None:
            return np.zeros((0, size))
        rows = np.atleast_2d(real_array(start, "start"))
        if rows.shape[1:] != (size,):
            raise InputError(f"start needs {size} entries, but its shape is {np.shape(start)}.")
        return self.problem.region.pull_in(np.linalg.solve(self.basis, rows.T).T)

    def _ascend(self, points: Array) -> None:
        if len(points) > 4:  # only the leaders need the last digits
            points = projected_gradient(self.problem, points, 1e-6).points
            points = points[np.argsort(-self.problem.slope(points)[0])[:4]]
        self._keep(projected_gradient(self.problem, points, 1e-13))

    def _keep(self, run: Run) -> None:
        values = self.problem.slope(run.points)[0]
        if values.max() > self.value:
            self.value, self.best, self.index = float(values.max()), run, int(values.argmax())

    def _settled(self, bound: float) -> bool:
        norm = math.ldexp(self.norm, -self.exponent)
        return bound <= self.value + 0.7 * tolerance(self.value, norm)

    def prove(self) -> tuple[Certificate | None, str]:
        problem, budget, best, reasons = self.problem, self.options.budget, None, []
        first = (problem.order + 1) // 2
        for half in range(first, first + 4):
            if reason := lasserre.refusal(problem.region.size, half, budget):
                reasons.append(reason)
                break
            relaxed = lasserre.relax(problem.tensor, self.whitened, self.basis, half, budget)
            if relaxed is None:
                break
            best = relaxed if best is None or relaxed.bound < best.bound else best
            if self.automatic and not self._settled(best.bound):
                normal = self.options.rng.multivariate_normal
                samples = normal(relaxed.mean, relaxed.covariance, 24, check_valid="ignore")
                self._ascend(problem.region.pull_in(np.vstack([relaxed.mean, samples])))
            if self._settled(best.bound):
                reasons = []
                break
            reasons = [f"order {half} of the relaxation left a gap"]
            if np.trace(relaxed.covariance) < 1e-6 and not self.automatic:
                reasons = ['a better point exists; method="auto" finds it']
                break
        if best is None:
            return None, ", and ".join(reasons) or "the time limit was reached"
        kind = "sphere" if self.stack is None else "ellipsoids"
        draft = Certificate("maximum", math.nan, (best.proof,), kind, self.stack, self.exponent)
        return draft, ", and ".join(reasons)

    def result(self) -> Maximum:
        run, index = self.best, self.index
        vector = self.basis @ run.points[index]
        if self.stack is not None:
            # Step inside by as much as rounding can hide, so that the point tests as feasible.
            doubt = 1e-15 * np.abs(self.stack) @ np.abs(vector) @ np.abs(vector)
            vector /= math.sqrt(max(1, np.max(self.stack @ vector @ vector + doubt)))
        assert run.history is not None
        return Maximum(
            value=float(self.source(vector)),
            vector=vector,
            converged=bool(run.converged[index]),
            iterations=int(run.iterations[index]),
            history=np.ldexp(run.history[index], self.exponent),
            method=self.options.method.name,
            names=self.source.names,
            contractions=round(self.problem.contractions),
        )
