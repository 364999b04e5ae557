"""Turn a verdict that rests on a tolerance into a theorem, by an exact sum of squares."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from workbench.budget import Budget
from workbench.certify.check import identity
from workbench.certify.check.verdicts import check_squares
from workbench.certify.results.exact_squares import Squares, squared_norm_text
from workbench.parsing.polynomials.exact_terms import exact_polynomial, plain_names, polynomial_text
from workbench.solve.options import Options
from workbench.solve.results.display import rounded
from workbench.tensors.arrays import Array
from workbench.tensors.exact import ExactPolynomial, Precision, precision_of
from workbench.tensors.form import Form, Names
from workbench.tensors.polynomial import Polynomial
from workbench.tolerances import SIGNIFICANT

_MOST_TERMS = 20_000  # of a tensor whose entries are worth summing exactly


class Allowance(NamedTuple):
    """What the search for an identity may spend, and the highest power of its multiplier."""

    budget: Budget
    most_power: int

    @classmethod
    def of(cls, thorough: bool, options: Options) -> Self:
        if thorough:
            return cls(Budget(3e12, options.budget.deadline), 4)
        return cls(Budget(6e10, options.budget.deadline), 2)


def eligible_polynomial(
    source: Form | Polynomial | Array, thorough: bool
) -> ExactPolynomial | None:
    """The exact coefficients, if an identity could exist and is worth seeking.

    Rounded coefficients have almost never kept a zero exact, so only `thorough` tries them.
    """
    tensor = source.homogenized if isinstance(source, Polynomial) else source
    term_count = tensor.term_count if isinstance(tensor, Form) else np.count_nonzero(tensor)
    if term_count > _MOST_TERMS or tensor.shape[0] > identity.MAX_VARIABLES:
        return None
    polynomial = exact_polynomial(source)
    if polynomial.precision is Precision.FLOAT and not thorough:
        precisions = {precision_of(float(value)) for value in polynomial.terms.values()}
        return None if Precision.FLOAT in precisions else polynomial
    return None if polynomial.precision is Precision.IRRATIONAL else polynomial


def find_squares(
    polynomial: ExactPolynomial, names: Names, low_points: Array, allowance: Allowance
) -> Squares | None:
    """A checked identity, with a positive margin if the values at the `low_points` suggest one."""
    variables = plain_names(names, polynomial.size)
    terms = polynomial.by_exponents()
    squares = squares_for(terms, variables, Fraction(0), allowance)
    for margin in _margins(polynomial, low_points) if squares else ():
        if strict := squares_for(terms, variables, margin, allowance):
            return strict
    return squares


def squares_for(
    terms: identity.Polynomial,
    variables: tuple[str, ...],
    margin: Fraction,
    allowance: Allowance,
) -> Squares | None:
    """A checked identity for p - margin * unit, or None."""
    from workbench.certify.find.identities import (
        find_identity,
    )  # it loads FLINT, which few calls need

    # The checker refuses numbers that have grown too large, and so does its arithmetic.
    with contextlib.suppress(ValueError, ArithmeticError):
        lowered = identity.lowered(terms, margin, variables)
        if found := find_identity(lowered, len(variables), allowance.most_power, allowance.budget):
            roots = [polynomial_text(root, variables) for root in found.multiplier_roots]
            squares = Squares(
                variables=variables,
                polynomial=polynomial_text(terms, variables),
                multiplier=squared_norm_text(roots, found.power),
                margin=margin,
                weights=tuple(weight for weight, _ in found.squares),
                roots=tuple(polynomial_text(root, variables) for _, root in found.squares),
            )
            check_squares(squares)
            return squares
    return None


def _margins(polynomial: ExactPolynomial, low_points: Iterable[Array]) -> Iterator[Fraction]:
    """Simple fractions below the least value of p / unit that is known, unless that is 0."""
    power = identity.unit_power(polynomial.by_exponents())
    values = []
    # An exact zero usually has few digits, so the points are also tried with fewer.
    for point in (rounded(point, digits) for point in low_points for digits in (1, 3, 6, None)):
        vector = [Fraction(repr(entry)) for entry in point.tolist()]
        terms = polynomial.term_values(vector)
        if sum(terms) <= SIGNIFICANT * sum(map(abs, terms)):
            return
        values.append(sum(terms) / Fraction(sum(entry**2 for entry in vector)) ** power)
    for share in (2, 1000) if values else ():
        value = min(values) / share * Fraction(1001, 1000)  # a value just below 1 still gives 1/2
        yield Fraction(math.floor(value)) if value >= 1 else Fraction(1, math.ceil(1 / value))
