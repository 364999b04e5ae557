"""A polynomial's coefficients as they were given, before they were rounded to a tensor."""

import math
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

Number = int | Fraction
Terms = dict[tuple[int, ...], Number]  # from sorted rows of variable indices to coefficients


class Precision(IntEnum):
    """What the coefficients stand for. A polynomial has the lowest precision of any of them."""

    IRRATIONAL = 0  # they are roundings of constants such as pi
    FLOAT = 1  # they are the doubles that were given, which may be roundings of what was meant
    RATIONAL = 2  # they are what was meant


def precision_of(number: float) -> Precision:
    """A double with few digits, such as 3.0 or 0.25, is taken to be meant exactly."""
    numerator, denominator = number.as_integer_ratio()
    is_short = abs(numerator) < 2**40 and denominator <= 2**20
    return Precision.RATIONAL if is_short else Precision.FLOAT


class ExactPolynomial(NamedTuple):
    terms: Terms
    size: int  # the number of variables
    precision: Precision

    def term_values(self, point: Sequence[Fraction]) -> list[Fraction]:
        return [
            coefficient * math.prod((point[index] for index in row), start=Fraction(1))
            for row, coefficient in self.terms.items()
        ]

    def value_at(self, point: Sequence[Fraction]) -> Fraction:
        return sum(self.term_values(point), Fraction(0))

    def shifted(self, centre: Sequence[Fraction], scales: Sequence[Fraction]) -> "ExactPolynomial":
        """The polynomial in the variables y, where x = centre + scales * y."""
        terms: Terms = defaultdict(int)
        for row, coefficient in self.terms.items():
            product: Terms = {(): coefficient}
            for index in row:
                factors = product
                product = defaultdict(int)
                for monomial, number in factors.items():
                    product[monomial] += number * centre[index]
                    product[*monomial, index] += number * scales[index]
            for monomial, number in product.items():
                terms[monomial] += number
        return self._replace(terms=terms)

    def by_exponents(self) -> dict[tuple[int, ...], Fraction]:
        """The nonzero terms, with a tuple of exponents for each."""
        return {
            tuple(map(row.count, range(self.size))): Fraction(coefficient)
            for row, coefficient in self.terms.items()
            if coefficient
        }
