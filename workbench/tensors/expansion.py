"""Expression trees that know their size before they are expanded, in exact arithmetic."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from workbench.errors import InputError
from workbench.tensors.arrays import MAX_ORDER

MAX_DEGREE = MAX_ORDER
MAX_TERMS = 500_000
MAX_PRODUCTS = 3_000_000  # multiplications of two terms in one expansion
_MAX_BITS = 4000  # of a numerator or a denominator; doubles end near 1,100

Terms = dict[tuple[int, ...], Any]  # sorted variable numbers -> coefficient


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


@dataclass(frozen=True)
class Node:
    """A number, a variable, a sum or a product, with upper estimates of what it expands to."""

    operation: str
    content: Any
    variables: frozenset[str] = frozenset()
    lowest: int = 0
    degree: int = 0
    terms: int = 1
    work: int = 0

    def __post_init__(self) -> None:
        if self.degree > MAX_DEGREE:
            raise InputError(f"The degree, {self.degree}, is above the limit of {MAX_DEGREE}.")
        if self.terms > MAX_TERMS or self.work > MAX_PRODUCTS:
            raise InputError(
                f"Expanding this would pass the limit of {MAX_TERMS:,} terms or "
                f"{MAX_PRODUCTS:,} products of terms."
            )

    @classmethod
    def number(cls, value: Fraction) -> "Node":
        if _bits(value) > _MAX_BITS:
            raise InputError("A number is beyond the range of double precision.")
        return cls("number", value)

    @classmethod
    def variable(cls, name: str) -> "Node":
        return cls("variable", name, frozenset([name]), 1, 1)

    @classmethod
    def total(cls, parts: Sequence["Node"]) -> "Node":
        if len(parts) == 1:
            return parts[0]
        variables = frozenset().union(*(part.variables for part in parts))
        if not variables:
            value = cls.number(Fraction(0))
            for part in parts:
                value = cls.number(value.content + part.content)
            return value
        lowest, degree = min(part.lowest for part in parts), max(part.degree for part in parts)
        terms = min(sum(part.terms for part in parts), _monomials(len(variables), lowest, degree))
        return cls("sum", parts, variables, lowest, degree, terms, sum(p.work for p in parts))

    @classmethod
    def product(cls, parts: Sequence["Node"]) -> "Node":
        constant = cls.number(Fraction(1))
        for part in parts:
            if not part.variables:
                constant = cls.number(constant.content * part.content)
        factors = [part for part in parts if part.variables]
        result = constant
        for count, part in enumerate(factors, 1):
            variables, pairs = result.variables | part.variables, result.terms * part.terms
            lowest, degree = result.lowest + part.lowest, result.degree + part.degree
            terms = min(pairs, _monomials(len(variables), lowest, degree))
            work = result.work + part.work + (pairs if pairs > 1 else 0)
            content = [constant, *factors[:count]]
            result = cls("product", content, variables, lowest, degree, terms, work)
        return result

    def power(self, exponent: int) -> "Node":
        if not self.variables:
            if abs(exponent) * (_bits(self.content) - 1) > _MAX_BITS:
                raise InputError("A number is beyond the range of double precision.")
            if exponent < 0 and not self.content:
                raise InputError("Division by zero.")
            return self.number(self.content**exponent)
        if not 0 <= exponent <= MAX_DEGREE:
            raise InputError(
                f"The power of a variable must be from 0 to the limit of {MAX_DEGREE}."
            )
        return self.product([self] * exponent)


def _monomials(variables: int, lowest: int, degree: int) -> int:
    return math.comb(variables + degree, variables) - math.comb(variables + lowest - 1, variables)


def expand(node: Node, numbering: Mapping[str, int]) -> Terms:
    if node.operation == "number":
        value = node.content
        return {(): value.numerator if value.denominator == 1 else value}  # ints are quicker
    if node.operation == "variable":
        return {(numbering[node.content],): 1}
    parts = [expand(part, numbering) for part in node.content]
    if node.operation == "sum":
        return _collect((row, value) for part in parts for row, value in part.items())
    result = parts.pop()
    for part in reversed(parts):
        result = _collect(
            (tuple(sorted(row + other)), value * factor)
            for row, value in result.items()
            for other, factor in part.items()
        )
    return result


def _collect(pairs: Any) -> Terms:
    result: Terms = defaultdict(int)
    for row, value in pairs:
        total = result[row] = result[row] + value
        if _bits(total) > _MAX_BITS:
            raise InputError("A coefficient has too many digits, or is beyond double precision.")
    return result
