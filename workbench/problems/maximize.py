"""A polynomial of any degrees, over ellipsoids or the unit sphere."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from workbench.errors import InputError, one_of
from workbench.methods.homogenized import HomogenizedMBI
from workbench.objectives.objective import Objective
from workbench.objectives.polynomials import EllipsoidObjective, PolynomialObjective
from workbench.objectives.regions import Ellipsoids
from workbench.objectives.trials import Trial
from workbench.problems.eigen import EigenProblem
from workbench.problems.options import Options
from workbench.problems.pipeline import solve
from workbench.problems.problem import Problem, checked_rows
from workbench.proofs.audit import ellipsoid_reach
from workbench.proofs.certificate import Certificate
from workbench.proofs.records import MetricProof, Proof
from workbench.proofs.results import Maximum
from workbench.tensors.arrays import Array, largest_modulus, leading_sign, real_array
from workbench.tensors.convert import as_polynomial
from workbench.tensors.metrics import in_unit_ball, ordinary_exponent
from workbench.tensors.polynomial import Polynomial
from workbench.tolerances import SIGNIFICANT


def maximize(
    polynomial: object,
    *,
    ellipsoids: Sequence[object] | None = None,
    variables: Sequence[Hashable] | None = None,
    method: str = "auto",
    finish: bool = True,
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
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
    if method == "mbi":
        given = 0 if start is None else len(checked_rows(start, source.dimension))
        options = replace(options, method=HomogenizedMBI(bool(finish), given))
    if ellipsoids is None and method == "auto" and (form := source.form()) is not None:
        _, trial, report = solve(EigenProblem(form), options, start)
        sign = 1 if form.order % 2 else leading_sign(trial.point)
        return Maximum(vector=sign * trial.point + 0.0, names=source.names, **report)
    problem = _RegionProblem(source, ellipsoids)
    _, trial, report = solve(problem, options, start)
    return Maximum(vector=problem.vector(trial), names=source.names, **report)


def checked_ellipsoids(ellipsoids: object, size: int) -> Array:
    if isinstance(ellipsoids, Iterable) and not len(ellipsoids := list(ellipsoids)):
        raise InputError("With no ellipsoid the region is unbounded. None means the unit sphere.")
    stack = real_array(ellipsoids, "The list of ellipsoids")
    stack = stack[None] if stack.ndim == 2 else stack
    if stack.shape[1:] != (size, size):
        raise InputError(
            f"The polynomial has {size} variables, so each ellipsoid must be a {size} x {size} "
            f"matrix, not {stack.shape[1:]}. List variables that do not occur in variables=[...]."
        )
    for index, matrix in enumerate(stack):
        allowed = SIGNIFICANT * size * largest_modulus(matrix)
        if largest_modulus(matrix - matrix.T) > allowed:
            raise InputError(f"Ellipsoid {index} is not symmetric. Pass (Q + Q.T) / 2.")
        if (lowest := np.linalg.eigvalsh(matrix)[0]) < -allowed:
            raise InputError(
                f"Ellipsoid {index} is not positive semidefinite: it has eigenvalue {lowest:.3g}."
            )
    return stack.copy()


class _RegionProblem(Problem):
    """Works in coordinates x = basis y, in which the mean of the ellipsoids is the unit ball."""

    source: Polynomial

    def __init__(self, source: Polynomial, ellipsoids: object):
        size, self.source, tensor = source.dimension, source, source.homogenized.packed()
        self.stack = None if ellipsoids is None else checked_ellipsoids(ellipsoids, size)
        self.basis = np.eye(size)
        if self.stack is not None:
            self.basis, tensor = in_unit_ball(tensor, self.stack)
        self.shift, self.norm = (
            ordinary_exponent(tensor.norm),
            min(tensor.norm, source.homogenized.norm),
        )
        tensor, kind = (
            tensor.scaled(2.0**-self.shift),
            "sphere" if self.stack is None else "ellipsoids",
        )
        self.claim = Certificate("maximum", math.nan, (), kind, self.stack, self.shift)
        if self.stack is None:
            self.objectives = (PolynomialObjective(tensor, (size,)),)
        else:
            whitened = self.basis.T @ self.stack @ self.basis
            region = Ellipsoids((whitened + whitened.transpose(0, 2, 1)) / 2)
            self.objectives = (EllipsoidObjective(tensor, (size,), region),)

    def starts(self, start: object, objective: Objective) -> Array:
        rows = checked_rows(start, objective.size)
        return objective.retract(np.linalg.solve(self.basis, rows.T).T)

    def vector(self, trial: Trial) -> Array:
        vector = self.basis @ trial.point
        return vector if self.stack is None else vector / ellipsoid_reach(self.stack, vector)

    def value(self, trial: Trial) -> float:
        return float(self.source(self.vector(trial)))

    def proof(self, proof: Proof) -> Proof:
        return proof if self.stack is None else MetricProof(self.basis, proof)
