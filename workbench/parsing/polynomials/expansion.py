"""Sums, products and powers of polynomials in exact arithmetic, within limits on their size."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction

from workbench.errors import InputError, notice
from workbench.tensors.arrays import MAX_ORDER
from workbench.tensors.exact import Number, Precision, Terms

MAX_DEGREE = MAX_ORDER
MAX_TERMS = 500_000
MAX_PRODUCTS = 3_000_000  # multiplications of two terms in one expansion
MAX_NESTING = 50
_MAX_BITS = 4000  # of a numerator or a denominator; a double needs at most about 1,100
# A sum that is this share of its terms has at most 7 correct digits, or none.
_FEW_DIGITS = Fraction(1, 10**9)
_NO_DIGITS = Fraction(2, 10**15)

TOO_LARGE = "A number has too many digits, or is beyond the range of double precision."
_TOO_MANY = (
    f"Expanding this would pass the limit of {MAX_TERMS:,} terms or "
    f"{MAX_PRODUCTS:,} products of terms."
)


class Expansion:
    """The expansion of one polynomial. It numbers the variables and limits the total work."""

    def __init__(self) -> None:
        self.variable_indices: dict[str, int] = {}
        self._product_count = 0
        self.precision = Precision.RATIONAL

    def inexact(self, terms: Terms, precision: Precision = Precision.IRRATIONAL) -> Terms:
        """Note that a constant was rounded on its way in, and pass it on."""
        self.precision = min(self.precision, precision)
        return terms

    def variable(self, name: str) -> Terms:
        """The polynomial that is this variable. A new name gets the next index."""
        index = self.variable_indices.setdefault(name, len(self.variable_indices))
        return {(index,): 1}

    def product(self, left: Terms, right: Terms, repeats: int = 1) -> Terms:
        """Multiply two polynomials.

        `repeats` is the number of products at least this large that are still to be made,
        including this one. It lets a huge power be refused before the work is done.
        """
        pair_count = len(left) * len(right)
        if pair_count > 1:
            if self._product_count + repeats * pair_count > MAX_PRODUCTS:
                raise InputError(_TOO_MANY)
            self._product_count += pair_count
        terms: Terms = {}
        for left_row, left_value in left.items():
            for right_row, right_value in right.items():
                # Multiplying a Fraction is slow, even by 1.
                coefficient = left_value if right_value == 1 else left_value * right_value
                self._add_term(terms, tuple(sorted(left_row + right_row)), coefficient)
        return terms

    def total(self, parts: Iterable[Terms]) -> Terms:
        """The sum of polynomials."""
        terms: Terms = {}
        for part in parts:
            for row, value in part.items():
                self._add_term(terms, row, value)
        return terms

    def _add_term(self, terms: Terms, row: tuple[int, ...], value: Number) -> None:
        """Add one term, in place. A term that cancels stays, with the coefficient 0."""
        if row in terms:
            value = self.sum(terms[row], value)
        terms[row] = value
        if len(row) > MAX_DEGREE:
            raise InputError(f"The degree, {len(row)}, is above the limit of {MAX_DEGREE}.")
        if len(terms) > MAX_TERMS:
            raise InputError(_TOO_MANY)
        if _bit_length(value) > _MAX_BITS:
            raise InputError(TOO_LARGE)

    def sum(self, first: Number, second: Number) -> Number:
        """Where rounded constants cancel, as in sqrt(2)^2 - 2, only their errors would be left."""
        value = first + second
        if self.precision is not Precision.IRRATIONAL or not first:
            return value
        share = abs(Fraction(value, first))
        if share >= _FEW_DIGITS:
            return value
        if share <= _NO_DIGITS:
            return 0
        notice(
            "Constants such as sqrt(2) are rounded to 16 digits. Here they nearly cancel, which "
            "leaves a coefficient with few correct digits. Simplify the expression first."
        )
        return value

    def power(self, base: Terms, exponent: Number) -> Terms:
        """Raise to a power. Only a constant may have a negative or fractional exponent."""
        if (value := constant(base)) is not None:
            power = _constant_power(value, exponent)
            return power if exponent.denominator == 1 else self.inexact(power)
        if exponent < 0:
            raise InputError("A polynomial cannot divide by a variable.")
        if exponent.denominator != 1 or exponent > MAX_DEGREE:
            raise InputError(
                f"The power of a variable must be a whole number, up to the limit of {MAX_DEGREE}."
            )
        terms: Terms = base if exponent else {(): 1}
        for remaining_products in range(int(exponent) - 1, 0, -1):
            terms = self.product(terms, base, remaining_products)
        return terms


def _constant_power(base: Number, exponent: Number) -> Terms:
    if exponent < 0 and not base:
        raise InputError("Division by zero.")
    if exponent.denominator != 1:
        return rounded(lambda number: math.pow(number, exponent), base)
    if abs(int(exponent)) * (_bit_length(base) - 1) > _MAX_BITS:
        raise InputError(TOO_LARGE)
    return {(): Fraction(base) ** int(exponent)}


def constant(terms: Terms) -> Number | None:
    """The value of a polynomial without variables, or None if it has any."""
    return terms.get(()) if len(terms) == 1 else None


def rounded(function: Callable[[float], float], value: Number) -> Terms:
    """The constant function(value), which may be irrational, rounded to double precision."""
    try:
        argument = float(value)
        result = function(argument)
    except OverflowError:
        raise InputError(TOO_LARGE) from None
    except ValueError:
        raise InputError("This is not a real number. Coefficients must be real.") from None
    if value and not argument:  # the conversion to a float underflowed
        raise InputError(TOO_LARGE)
    return {(): Fraction(result)}


def _bit_length(value: Number) -> int:
    """The number of bits of the numerator or the denominator, whichever is longer."""
    return (abs(value.numerator) | value.denominator).bit_length()
