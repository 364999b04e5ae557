"""Polynomial constraints: a basic closed semialgebraic set."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from workbench.parsing.polynomials.exact_terms import plain_names, sum_text, term_text
from workbench.tensors import monomials
from workbench.tensors.arrays import Array
from workbench.tensors.polynomial import Polynomial

# Any other name, such as "2" or "x+y", is quoted so that it cannot pass for a part of the formula.
_PLAIN_NAME = re.compile(r"\\?[^\W\d]\w*(\{[\w, ]+\}|\[[\d, ]+\]|\([\d, ]+\))*")


@dataclass(frozen=True, eq=False)
class Constraints:
    """The points at which every inequality g has g(x) >= 0, and every equality h has h(x) = 0."""

    inequalities: tuple[Polynomial, ...] = ()
    equalities: tuple[Polynomial, ...] = ()

    @property
    def polynomials(self) -> tuple[Polynomial, ...]:
        return (*self.inequalities, *self.equalities)

    def texts(self) -> list[str]:
        """Each constraint as a user would write it, the inequalities first."""
        texts = [_text(polynomial, is_equality=False) for polynomial in self.inequalities]
        return texts + [_text(polynomial, is_equality=True) for polynomial in self.equalities]

    def values(self, vector: Array) -> Array:
        return np.array([polynomial(vector) for polynomial in self.polynomials], float)

    def violations(self, vector: Array) -> Array:
        """By how much the point fails each constraint."""
        values = self.values(vector)
        is_inequality = np.arange(len(values)) < len(self.inequalities)
        return np.where(is_inequality, np.maximum(-values, 0), np.abs(values))

    def sizes(self, moduli: Array) -> Array:
        """The sum of the moduli of each constraint's terms, for variables of these moduli."""
        point = np.append(moduli, 1)
        terms = map(coefficients_of, self.polynomials)
        return np.array([np.abs(values) @ point[rows].prod(axis=1) for rows, values in terms])

    def hold_exactly(self, vector: Array) -> bool:
        """Whether the point is feasible, however the constraints' coefficients were rounded."""
        point = list(map(Fraction, vector.tolist()))
        if any(min(_exact_values(each, point)) < 0 for each in self.inequalities):
            return False
        return not any(any(_exact_values(each, point)) for each in self.equalities)


def _exact_values(polynomial: Polynomial, point: list[Fraction]) -> list[Fraction]:
    """The least and the greatest value that rounded coefficients allow, and the typed one if any.

    A saved constraint has lost its typed coefficients. Then one with few digits counts as exact.
    """
    homogenized_point = [*point, Fraction(1)]
    value = error = Fraction(0)
    for row, coefficient in zip(*coefficients_of(polynomial), strict=True):
        term = Fraction(coefficient) * math.prod(homogenized_point[variable] for variable in row)
        value += term
        is_short = abs(coefficient) < 2**30 and coefficient * 2**20 % 1 == 0
        if not is_short:
            error += abs(term) / 2**50
    values = [value - error, value + error]
    typed = polynomial.homogenized.typed
    if typed and typed.size == len(point):
        values.append(typed.value_at(point))
    return values


def coefficients_of(polynomial: Polynomial) -> tuple[Array, Array]:
    """The terms' rows, in which the index `dimension` stands for 1, and their coefficients."""
    rows, entries = polynomial.homogenized.nonzero()
    return rows, entries * monomials.orderings(rows)


def _text(polynomial: Polynomial, is_equality: bool) -> str:
    """The variables on the left, beginning with a positive term, and the constant on the right."""
    size = polynomial.dimension
    labels = map(str, polynomial.names or plain_names(None, size))
    names = [name if _PLAIN_NAME.fullmatch(name) else repr(name) for name in labels]
    rows, entries = polynomial.homogenized.nonzero()
    by_degree = np.argsort(np.sum(rows == size, axis=1), kind="stable")
    rows = rows[by_degree]
    entries = entries[by_degree]
    relation = ">="
    if len(entries) and entries[0] < 0:
        relation = "<="
        entries = -entries
    terms = []
    constant = "0"
    for row, entry, count in zip(rows.tolist(), entries, monomials.orderings(rows), strict=True):
        powers = Counter(names[variable] for variable in row if variable < size)
        if powers:
            terms.append(term_text(coefficient_text(entry, count), powers.items(), "^"))
        else:
            constant = coefficient_text(-entry, count)
    return f"{sum_text(terms)} {'==' if is_equality else relation} {constant}"


def coefficient_text(entry: float, orderings: float) -> str:
    """Enough digits to be read back as this entry, since the last one can make a region empty."""
    texts = [f"{entry * orderings:.{digits}g}" for digits in (15, 16, 17)]
    return next((text for text in texts if float(text) / orderings == entry), texts[-1])
