"""The sign of a polynomial under constraints. For a form on the orthant, this is copositivity."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from workbench.certify.check import verdicts
from workbench.certify.check.restatements import hides_the_origin, in_squares, with_unit_sphere
from workbench.certify.results.definiteness import Definiteness
from workbench.errors import InputError
from workbench.parsing.constraints.system import Constraints
from workbench.polynomials.constraints.constrained import ConstrainedProblem
from workbench.polynomials.constraints.reframing import constrained_extremum
from workbench.solve.options import Options
from workbench.solve.problem import checked_rows
from workbench.solve.results.display import fewest_digits, rounded
from workbench.solve.results.optima import Extremum, Minimum
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial


def sign_on_orthant(
    polynomial: Polynomial,
    constraints: Constraints,
    signs: Array,
    start: object,
    sign_everywhere: Callable[[Form | Polynomial, object], Definiteness],
) -> Definiteness:
    """Substitute a square for each variable that has a sign, which removes the constraints."""
    if start is not None and not isinstance(start, str):
        rows = checked_rows(start, polynomial.dimension, names=polynomial.names)
        start = np.where(signs, np.sqrt(np.abs(rows)), rows)
    result = sign_everywhere(in_squares(polynomial, signs), start)
    result = replace(result, constraints=constraints, names=polynomial.names)
    if result.verdict == verdicts.DEFINITE and hides_the_origin(polynomial, signs):
        return replace(result, verdict=verdicts.SEMIDEFINITE)
    if result.witness is None:
        return result
    witness = np.where(signs, signs * result.witness**2, result.witness) + 0.0
    is_negative = verdicts.sign_test(polynomial)
    if not is_negative(witness):  # rounding in the squares has spoilt it
        return replace(result, verdict=verdicts.UNDECIDED, witness=None, witness_digits=None)
    return replace(result, witness=witness, witness_digits=fewest_digits(witness, is_negative))


def sign_on_region(
    polynomial: Polynomial, constraints: Constraints, start: object, options: Options
) -> Definiteness:
    """The sign of the minimum under the constraints."""

    def minimum_on(region: Constraints) -> tuple[Minimum, ConstrainedProblem]:
        in_frame = partial(_SignOnRegion, polynomial, region, -1, options)
        return constrained_extremum(Minimum, in_frame, options, start)

    section = with_unit_sphere(polynomial, constraints)
    try:
        minimum, problem = minimum_on(section)
    except InputError:
        if section is constraints:
            raise
        minimum, problem = minimum_on(constraints)  # The cone may be the origin alone.
    result = Definiteness(
        verdict=verdicts.verdict_of_minimum(minimum, problem.norm),
        witness=None,
        smallest=minimum,
        names=polynomial.names,
        constraints=constraints,
    )
    is_negative = verdicts.sign_test(polynomial)
    for point in _points_near(minimum.vector, problem) if minimum.value < 0 else ():
        if is_negative(point) and constraints.hold_exactly(point):
            return replace(result, verdict=verdicts.NEGATIVE, witness=point)
    # Few points satisfy an equality exactly in floating point. This verdict states its tolerance.
    if verdicts.is_clearly_negative(minimum.value, problem.norm):
        return replace(result, verdict=verdicts.NEGATIVE, witness=minimum.vector)
    return result


def _points_near(vector: Array, problem: ConstrainedProblem) -> Iterator[Array]:
    """The minimiser and points on the way to other feasible ones, those with few digits first."""
    others = [problem.vector(point) for point in problem.region.feasible[:8]]
    inner = [vector + share * (other - vector) for share in (1, 0.1, 1e-4) for other in others]
    for digits in (1, 2, 3, 6, None):
        yield from (rounded(point, digits) + 0.0 for point in (vector, *inner))


class _SignOnRegion(ConstrainedProblem):
    """A minimum of which only the sign has to be proved."""

    def refuse_if_unbounded(self, point: Array) -> None:
        """A polynomial that falls without end has a witness, and so it has an answer."""

    def is_answer(self, result: Extremum) -> bool:
        verdict = verdicts.verdict_of_minimum(result, self.norm)
        return verdict != verdicts.UNDECIDED or verdicts.is_clearly_negative(
            result.value, self.norm
        )

    def sufficient_bound(self, value: float) -> float:
        # The objective is the negated polynomial.
        return math.inf if verdicts.is_clearly_negative(-value, self.scaled_norm) else 0.0
