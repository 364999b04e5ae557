"""A question of sign under constraints, restated as one that can be proved.

The solver and the audit both derive the restatement from the input, so none is ever stored.
"""

import numpy as np

from workbench.parsing.constraints.system import Constraints, coefficients_of
from workbench.parsing.polynomials.exact_terms import exact_polynomial, plain_names
from workbench.parsing.polynomials.inputs import as_polynomial, from_named_terms, from_polynomial
from workbench.tensors.arrays import Array
from workbench.tensors.convert import as_form, is_polynomial
from workbench.tensors.exact import ExactPolynomial, Precision, Terms
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial

_NamedTerms = frozenset[tuple[tuple[str, ...], float]]


def orthant_signs(constraints: Constraints, size: int) -> Array | None:
    """1 where x >= 0, -1 where x <= 0 and 0 where x is free; None under any other constraint."""
    signs = np.zeros(size)
    for inequality in constraints.inequalities:
        rows, coefficients = coefficients_of(inequality)
        variables = rows[rows < size]
        if len(rows) != 1 or len(variables) != 1 or signs[variables[0]] * coefficients[0] < 0:
            return None
        signs[variables[0]] = np.sign(coefficients[0])
    return None if constraints.equalities else signs


def with_exact_terms(data: object) -> object:
    """A tensor as a polynomial that keeps the exact sums of its entries; a polynomial as it is."""
    if is_polynomial(data):
        return data
    form, source = as_form(data)
    polynomial = as_polynomial(form)
    polynomial.homogenized.typed = exact_polynomial(source)
    return polynomial


def in_squares(polynomial: Polynomial, signs: Array) -> Form | Polynomial:
    """The polynomial with signs[i] * x[i]^2 in place of each x[i] that has a sign.

    On all of space it takes the values that the polynomial takes on the orthant.
    """
    exact = exact_polynomial(polynomial)
    terms: Terms = {}
    for row, coefficient in exact.terms.items():
        squared = [variable for variable in row if signs[variable]]
        terms[tuple(sorted([*row, *squared]))] = coefficient * int(signs[squared].prod())
    return from_polynomial(_named(ExactPolynomial(terms, exact.size, exact.precision), polynomial))


def is_form(polynomial: Polynomial) -> bool:
    """Whether all its terms have one degree, which may be 1."""
    return len(polynomial.degrees) == 1 and 0 not in polynomial.degrees


def hides_the_origin(polynomial: Polynomial, signs: Array) -> bool:
    """Whether it is no form, but becomes one in squares, as x + y^2 does with x >= 0.

    A definite form may vanish at the origin, and any other definite polynomial may not.
    """
    return not is_form(polynomial) and not isinstance(in_squares(polynomial, signs), Polynomial)


def with_unit_sphere(polynomial: Polynomial, constraints: Constraints) -> Constraints:
    """For a form on a cone, the constraints with x.x == 1, which leaves out the zero at 0."""
    if not all(map(is_form, (polynomial, *constraints.polynomials))):
        return constraints
    size = polynomial.dimension
    terms: Terms = {(variable, variable): 1 for variable in range(size)}
    terms[()] = -1
    sphere = _named(ExactPolynomial(terms, size, Precision.RATIONAL), polynomial)
    return Constraints(constraints.inequalities, (*constraints.equalities, sphere))


def same_constraints(given: Constraints, stored: Constraints | None) -> bool:
    """Whether both list the same constraints, in any order."""
    return stored is not None and _comparable(given) == _comparable(stored)


def _comparable(constraints: Constraints) -> set[_NamedTerms]:
    """Each inequality's terms. An equality is two inequalities, whichever way it was written."""
    negated = {_named_terms(equality, -1) for equality in constraints.equalities}
    return {_named_terms(constraint, 1) for constraint in constraints.polynomials} | negated


def _named_terms(constraint: Polynomial, sign: int) -> _NamedTerms:
    names = [str(name) for name in constraint.names or ()]
    rows, coefficients = coefficients_of(constraint)
    monomials = [
        tuple(sorted(names[variable] for variable in row[row < constraint.dimension]))
        for row in rows
    ]
    return frozenset(zip(monomials, (sign * coefficients).tolist(), strict=True))


def _named(exact: ExactPolynomial, model: Polynomial) -> Polynomial:
    names = tuple(map(str, model.names or plain_names(None, model.dimension)))
    return from_named_terms(exact, list(names), names)
