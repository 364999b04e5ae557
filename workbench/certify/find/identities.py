"""Find an identity  multiplier * q = sum of weighted squares,  which proves that q >= 0.

The polynomial q is first written in fewer and better scaled variables y, each a linear form in x.
The multiplier is a power of y.y, or of 1 + y.y if q is not homogeneous, as in Reznick's theorem.
"""

import math
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from workbench.budget import Budget
from workbench.certify.check.identity import Polynomial, product
from workbench.certify.find.rational_sos import Square, combination, exact_matrix, sum_of_squares
from workbench.parsing.polynomials.exact_terms import graded_order

_WELL_SCALED = 3  # variables whose scales are within this many binary digits are left as they are


class Identity(NamedTuple):
    """(sum of the squares of `multiplier_roots`)^`power` * q = sum of `squares`."""

    multiplier_roots: list[Polynomial]
    power: int
    squares: list[Square]


def find_identity(
    polynomial: Polynomial, size: int, most_power: int, budget: Budget
) -> Identity | None:
    """The identity with the lowest power that is found for a polynomial in `size` variables."""
    one = _one(size)
    if set(polynomial) <= set(one):  # a constant
        constants = [(value, one) for value in polynomial.values()]
        return Identity([], 0, constants) if min(polynomial.values(), default=0) >= 0 else None
    reduced, forms = _scaled(*_in_essential_variables(polynomial, size))
    scaled_norm = _power_of_two(max(map(abs, reduced.values())))
    target = combination([1 / scaled_norm], [reduced])
    is_form = len(set(map(sum, reduced))) == 1
    base = {_monomial(len(forms), index, 2): Fraction(1) for index in range(len(forms))}
    base |= {} if is_form else _one(len(forms))
    for power in range(most_power + 1):
        if squares := sum_of_squares(target, budget):
            restored = [
                (scaled_norm * weight, _substituted(root, forms, size)) for weight, root in squares
            ]
            return Identity(forms if is_form else [one, *forms], power, list(map(_tidy, restored)))
        if not budget.spend((5e5 + 2e4 * size) * len(target) * len(base)):
            break
        target = product(target, base)
    return None


def _one(size: int) -> Polynomial:
    return {(0,) * size: Fraction(1)}


def _monomial(size: int, variable: int, exponent: int = 1) -> tuple[int, ...]:
    return tuple(exponent * (index == variable) for index in range(size))


def _power_of_two(number: Fraction) -> Fraction:
    """A power of two near the number, or 1 if that is of an ordinary size."""
    exponent = number.numerator.bit_length() - number.denominator.bit_length()
    return Fraction(2) ** exponent if not -2 <= exponent <= 12 else Fraction(1)


def _in_essential_variables(
    polynomial: Polynomial, size: int
) -> tuple[Polynomial, list[Polynomial]]:
    """r and independent linear forms y with q(x) = r(y(x)), as few as possible.

    q is constant along every direction d with d . gradient(q) = 0. So the forms are the rows of the
    echelon form of the partial derivatives' coefficients, and r is q in the pivot variables alone.
    """
    partials = [
        {
            (*term[:variable], term[variable] - 1, *term[variable + 1 :]): value * term[variable]
            for term, value in polynomial.items()
            if term[variable]
        }
        for variable in range(size)
    ]
    echelon, rank = exact_matrix(partials, list(set().union(*partials))).rref()
    rows = [[Fraction(str(entry)) for entry in row] for row in echelon.tolist()[:rank]]
    pivots = [row.index(Fraction(1)) for row in rows]
    forms = [{_monomial(size, k): value for k, value in enumerate(row) if value} for row in rows]
    reduced = {}
    for term, value in polynomial.items():
        exponents = tuple(term[pivot] for pivot in pivots)
        if sum(exponents) == sum(term):
            reduced[exponents] = value
    return reduced, forms


def _scaled(polynomial: Polynomial, forms: list[Polynomial]) -> tuple[Polynomial, list[Polynomial]]:
    """The same with each variable scaled by a power of two, to even out the coefficients."""
    exponents = np.array(list(polynomial), float)
    sizes = np.array(
        [math.log2(abs(c.numerator)) - math.log2(c.denominator) for c in polynomial.values()]
    )
    shifts = np.linalg.lstsq(exponents - exponents.mean(axis=0), sizes.mean() - sizes)[0]
    if np.abs(shifts).max() <= _WELL_SCALED / 2:
        return polynomial, forms
    scales = [Fraction(2) ** round(shift) for shift in shifts]
    scaled = {term: c * math.prod(map(pow, scales, term)) for term, c in polynomial.items()}
    return scaled, [combination([1 / s], [form]) for s, form in zip(scales, forms, strict=True)]


def _substituted(polynomial: Polynomial, forms: list[Polynomial], size: int) -> Polynomial:
    """The polynomial with a linear form in `size` variables in the place of each variable."""
    one = _one(size)
    images = []
    for term in polynomial:
        factors = [form for form, power in zip(forms, term, strict=True) for _ in range(power)]
        images.append(reduce(product, factors, one))
    return combination(list(polynomial.values()), images)


def _tidy(square: Square) -> Square:
    """The same square, with a root of coprime whole coefficients whose first one is positive."""
    weight, root = square
    content = Fraction(
        math.gcd(*(value.numerator for value in root.values())),
        math.lcm(*(value.denominator for value in root.values())),
    )
    leading = max(root, key=graded_order)
    return weight * content**2, combination([(1 if root[leading] > 0 else -1) / content], [root])
