"""A form's value at one point, however its terms cancel.

A thin metric or a large region can make them cancel so far that a plain sum is all rounding, and
then lies beyond the true optimum.
"""

import math
from collections import Counter
from fractions import Fraction

import numpy as np

from workbench.tensors.arrays import Array
from workbench.tensors.form import Form
from workbench.tensors.monomials import orderings
from workbench.tolerances import CONVERGED, ROUNDING


def accurate_value(form: Form, vector: Array) -> float:
    """A x^m to nine digits or more."""
    return float(np.ldexp(*_split_value(form, vector)))


def accurate_quotient(top: Form, bottom: Form, vector: Array) -> float:
    """A x^m / (B x^k)^(m/k) for k = 2 or m, even if the two parts lie beyond double precision."""
    (above, rise), (below, fall) = _split_value(top, vector), _split_value(bottom, vector)
    below, fall = below * 2 ** (fall % 2), fall - fall % 2  # so that a root of 2^fall is exact
    quotient = above / np.float64(below) ** (top.order / bottom.order)
    return float(np.ldexp(quotient, rise - fall * top.order // bottom.order))


def _split_value(form: Form, vector: Array) -> tuple[float, int]:
    """A x^m as digits 2^exponent: in floating point if that gives nine, or else in fractions."""
    rows, entries = form.nonzero()
    terms, exponent = _scaled_terms(rows, entries, vector)
    total, size = float(terms.sum()), float(np.abs(terms).sum())
    if not math.isfinite(size) or form.order * ROUNDING * size <= CONVERGED * abs(total):
        digits, shift = math.frexp(total)
        return digits, exponent + shift
    parts = [Fraction(part) for part in vector.tolist()]
    scale = max(part.denominator for part in parts)  # a power of two, which the others divide
    whole = [int(part * scale) for part in parts]
    pairs = zip(entries.tolist(), rows.tolist(), strict=True)
    exact = sum(Fraction(entry) * _monomial(row, whole) for entry, row in pairs)
    value = exact / Fraction(scale) ** form.order
    exponent = value.numerator.bit_length() - value.denominator.bit_length()
    return float(value / Fraction(2) ** exponent), exponent


def _scaled_terms(rows: Array, entries: Array, vector: Array) -> tuple[Array, int]:
    """The terms over 2^exponent. Powers of two are added apart, so no product leaves the range."""
    (digits, powers), (weights, shifts) = np.frexp(vector), np.frexp(entries)
    terms = weights * orderings(rows) * np.prod(digits[rows], axis=1)
    terms, shifts = terms[terms != 0], (shifts + powers[rows].sum(axis=1))[terms != 0]
    exponent = int(shifts.max()) if len(shifts) else 0
    return np.ldexp(terms, shifts - exponent), exponent


def _monomial(row: list[int], point: list[int]) -> int:
    """Summed over all the orderings of its indices."""
    repeats = math.prod(map(math.factorial, Counter(row).values()))
    return math.factorial(len(row)) // repeats * math.prod(point[index] for index in row)
