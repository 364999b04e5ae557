"""What follows about the sign of a form or a polynomial from a witness or from a bound."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from workbench.certify.check import identity
from workbench.certify.check.floats import rounding
from workbench.certify.check.frames import significant_terms, to_even_degree
from workbench.certify.check.verifier import terms_of
from workbench.certify.results.exact_squares import Squares
from workbench.parsing.polynomials.exact_terms import has_rounded_entries, typed_polynomial
from workbench.parsing.polynomials.inputs import as_polynomial
from workbench.solve.results.optima import Eigenpair, Extremum
from workbench.tensors.accurate import accurate_value
from workbench.tensors.arrays import Array, largest_modulus, normalize
from workbench.tensors.convert import is_polynomial
from workbench.tensors.exact import ExactPolynomial, Precision
from workbench.tensors.form import Form
from workbench.tensors.metrics import scaling_exponent
from workbench.tensors.polynomial import Polynomial
from workbench.tolerances import ABSOLUTE_GAP, NOISE

DEFINITE = "positive definite"
SEMIDEFINITE = "positive semidefinite"
NEGATIVE = "not positive semidefinite"
UNDECIDED = "undecided"

_CLEAR_SHARE = 1e-6
_SAFE_DECADES = 290  # a product within this many powers of ten of 1 loses nothing to underflow


def is_negative(form: Form, vector: Array) -> bool:
    """Whether A x^m < 0 by more than rounding, in the entries or in the sum, could explain."""
    form = form.scaled(2.0 ** -scaling_exponent(form.norm))
    rows, coefficients, _ = terms_of(form)
    unit_vector = normalize(vector / (largest_modulus(vector) or 1))
    terms = coefficients * np.prod(unit_vector[rows], axis=1)
    # One part of the allowance covers the sum. NumPy sums in pairs, so that error grows only with
    # the logarithm of the number of terms. The other part covers the rounding of the entries.
    allowance = NOISE * max(np.abs(terms).sum(), 0.1 * form.norm)
    return bool(terms.sum() < -allowance)


def value_at(homogenized: Form, point: Array) -> tuple[float, float]:
    """p(x) and a bound on its error, which is infinite if a monomial could leave the safe range."""
    rows, coefficients, _ = terms_of(homogenized)
    moduli = np.abs(point[point != 0])
    terms = coefficients * np.prod(np.append(point, 1)[rows], axis=1)
    # The allowance covers the m products in each term, the rounding of the typed coefficients, and
    # terms that underflow. The sum itself is exact up to its last rounding.
    error = rounding(homogenized.order) * np.abs(terms).sum() + 10.0**-_SAFE_DECADES
    decades_per_factor = _SAFE_DECADES / homogenized.order
    if math.isfinite(error) and (np.abs(np.log10(moduli)) < decades_per_factor).all():
        return math.fsum(terms), error
    return 0.0, math.inf


def is_negative_at(homogenized: Form, point: Array) -> bool:
    """Whether p(x) < 0 for certain.

    No tolerance on the scale of the whole polynomial applies, since far out a few terms decide.
    """
    value, error = value_at(homogenized, point)
    return value + error < 0


def hides_a_term(homogenized: Form, frame: Array) -> bool:
    """Whether a term that can be negative is smaller than the tolerance for "semidefinite".

    A bound cannot notice such a term, and yet far from the centre it may decide the sign.
    """
    rows, coefficients, size = significant_terms(terms_of(homogenized), frame)
    rows = to_even_degree(rows, size)
    is_square = (coefficients > 0) & (rows[:, ::2] == rows[:, 1::2]).all(axis=1)
    threshold = ABSOLUTE_GAP * largest_modulus(coefficients)
    return bool((np.abs(coefficients[~is_square]) < threshold).any())


def positive_verdict(form: Form, smallest: Eigenpair) -> str:
    """The verdict that follows from the lower bound on the smallest eigenvalue."""
    # A nonzero form of odd order changes sign, whatever its H-eigenvalues are.
    if smallest.bound is None or (form.order % 2 and form.norm):
        return UNDECIDED
    if smallest.bound > 0:
        return DEFINITE
    allowance = ABSOLUTE_GAP * form.norm
    if -allowance <= smallest.bound and smallest.value <= allowance:
        return SEMIDEFINITE
    return UNDECIDED


def verdict_of_minimum(minimum: Extremum, norm: float) -> str:
    """The verdict that follows from the lower bound on a minimum under constraints."""
    if minimum.bound is None or minimum.bound < -ABSOLUTE_GAP * norm:
        return UNDECIDED
    return DEFINITE if minimum.bound > 0 else SEMIDEFINITE


def is_clearly_negative(value: float, norm: float) -> bool:
    """Whether a value is too far below 0 to be due to a slight violation of the constraints."""
    return value < -_CLEAR_SHARE * norm


def sign_test(source: Form | Polynomial) -> Callable[[Array], bool]:
    """The test of whether the input is negative at a point, both as stored and as printed.

    Rational coefficients are taken exactly. Others must be negative by more than their rounding.
    """
    typed = typed_polynomial(source)
    if typed is None or typed.precision is Precision.FLOAT:
        if isinstance(source, Polynomial):
            return partial(is_negative_at, source.homogenized)
        return partial(is_negative, source)
    homogenized = as_polynomial(source).homogenized
    if typed.precision is Precision.IRRATIONAL:
        return partial(is_negative_at, homogenized)
    return partial(_is_exactly_negative, typed, homogenized)


def witness_value(source: Form | Polynomial, witness: Array) -> float:
    """The input's value at the point, with rational coefficients taken exactly."""
    typed = typed_polynomial(source)
    if typed is not None and typed.precision is Precision.RATIONAL:
        return float(typed.value_at([Fraction(entry) for entry in witness.tolist()]))
    if isinstance(source, Polynomial):
        return accurate_value(source.homogenized, np.append(witness, 1))
    return accurate_value(source, witness)


def _is_exactly_negative(polynomial: ExactPolynomial, homogenized: Form, point: Array) -> bool:
    with np.errstate(all="ignore"):
        value, error = value_at(homogenized, point)
    if value > 2 * error:  # floating point rules most points out, and much sooner
        return False
    if not np.isfinite(point).all():
        return False
    stored = [Fraction(entry) for entry in point.tolist()]
    printed = [Fraction(repr(entry)) for entry in point.tolist()]
    return polynomial.value_at(stored) < 0 and polynomial.value_at(printed) < 0


def was_rounded(data: object) -> bool:
    """Whether reading the input loses a constant such as sqrt(2), or an array's entry of 1/3."""
    if not is_polynomial(data) and not isinstance(data, Form):
        return has_rounded_entries(data)
    typed = typed_polynomial(data if isinstance(data, Form) else as_polynomial(data))
    return typed is not None and typed.precision is Precision.IRRATIONAL


def check_squares(squares: Squares) -> None:
    """Raise ValueError unless the identity holds."""
    pairs = list(zip(map(str, squares.weights), squares.roots, strict=True))
    margin = str(squares.margin)
    identity.check(squares.variables, squares.polynomial, squares.multiplier, margin, pairs)


def exact_verdict(squares: Squares) -> str:
    return DEFINITE if squares.margin > 0 else SEMIDEFINITE
