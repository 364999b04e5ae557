"""The exact coefficients of any input, and the text in which identities store polynomials."""

import keyword
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from numbers import Integral

import numpy as np

from workbench.parsing.polynomials.variables import canonical
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, library
from workbench.tensors.exact import ExactPolynomial, Precision, Terms
from workbench.tensors.form import Form, Names
from workbench.tensors.polynomial import Polynomial


def typed_polynomial(source: Form | Polynomial | Array) -> ExactPolynomial | None:
    """The coefficients that the input was read from, if it was text, SymPy or a mapping."""
    tensor = source.homogenized if isinstance(source, Polynomial) else source
    if isinstance(source, np.ndarray) or not isinstance(tensor, Form) or tensor.typed is None:
        return None
    # A homogenised polynomial that is used as a form, or the reverse, is another polynomial.
    return tensor.typed if tensor.typed.size == source.dimension else None


def exact_polynomial(source: Form | Polynomial | Array) -> ExactPolynomial:
    """The typed coefficients, or else the exact sums of the tensor's floating-point entries."""
    if typed := typed_polynomial(source):
        return typed
    size = source.dimension if isinstance(source, Polynomial) else source.shape[0]
    tensor = source.homogenized if isinstance(source, Polynomial) else source
    if isinstance(tensor, Form):
        rows, entries = tensor.nonzero()
        counts = monomials.orderings(rows)
    else:
        rows = np.sort(np.argwhere(tensor), axis=1)
        entries = tensor[tensor != 0]
        counts = np.ones(len(rows))
    terms: Terms = defaultdict(int)
    if not len(rows):
        terms[(0,) * rows.shape[1]] = 0  # A zero tensor keeps its degree, as x^4 - x^4 does.
    for row, entry, count in zip(rows.tolist(), entries.tolist(), counts.tolist(), strict=True):
        terms[tuple(index for index in row if index < size)] += Fraction(entry) * round(count)
    # Beyond order 18 the numbers of orderings are themselves rounded.
    precision = Precision.FLOAT if rows.shape[1] <= 18 else Precision.IRRATIONAL
    return ExactPolynomial(dict(terms), size, precision)


def has_rounded_entries(data: object) -> bool:
    """Whether `data` is an array or a list with an entry that no double equals, such as 1/3."""
    if library(data) == "sympy" and hasattr(data, "tolist"):
        data = data.tolist()
    is_double = isinstance(data, np.ndarray) and data.dtype == np.float64
    if is_double or not isinstance(data, list | tuple | np.ndarray):
        return False
    for entry in np.asarray(data, dtype=object).flat:
        # NumPy would compare its integers as doubles, and SymPy tells 1 from 1.0.
        number = int(entry) if isinstance(entry, Integral) else entry
        if number not in (float(entry), Fraction(float(entry))):
            return True
    return False


def plain_names(names: Names, size: int) -> tuple[str, ...]:
    """Names that SymPy reads: the input's own where possible, and otherwise x1, x2, ..."""
    texts = [str(name) for name in names or ()]
    if not all(map(str.isidentifier, texts)):
        texts = [canonical(text).replace(",", "_") for text in texts]
    is_plain = all(re.fullmatch(r"[^\W\d]\w*", text) and text.isidentifier() for text in texts)
    if is_plain and len(set(texts)) == size and not any(map(keyword.iskeyword, texts)):
        return tuple(texts)
    return tuple(f"x{number}" for number in range(1, size + 1))


def graded_order(exponents: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
    """A key that sorts monomials by their degree, and then lexicographically."""
    return sum(exponents), exponents


def polynomial_text(terms: dict[tuple[int, ...], Fraction], names: Sequence[str]) -> str:
    """Terms such as 3/2*x**2*y from the highest degree down, as `check.identity` reads them."""
    ordered = sorted(terms, key=graded_order, reverse=True)
    return sum_text(
        term_text(str(terms[exponents]), zip(names, exponents, strict=True), "**")
        for exponents in ordered
    )


def term_text(coefficient: str, powers: Iterable[tuple[str, int]], power_sign: str) -> str:
    """The coefficient times each name to its power. A factor of 1 is left out."""
    factors = [
        name if power == 1 else f"{name}{power_sign}{power}" for name, power in powers if power
    ]
    if factors and coefficient in ("1", "-1"):
        return coefficient.removesuffix("1") + "*".join(factors)
    return "*".join([coefficient, *factors])


def sum_text(terms: Iterable[str]) -> str:
    return " + ".join(terms).replace(" + -", " - ") or "0"
