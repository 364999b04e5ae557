"""Interval propagation: a box that contains every point at which some polynomials are nonnegative.

Every step rounds outwards, and allows for the rounding of typed coefficients.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workbench.certify.check.algebra import Terms
from workbench.certify.check.floats import Array, rounding

_PASSES = 8
_SMALLEST = 1e-290  # a smaller product may have lost digits to underflow
_LARGEST = 1e290  # a sum of larger numbers may overflow


class _Atom(NamedTuple):
    """coefficient * product of (x_i - centre)^power. Only a completed square has a centre."""

    coefficient: float
    powers: dict[int, int]
    centre: float = 0.0


def enclosing_box(inequalities: Sequence[Terms], size: int) -> Array:
    """Lower and upper bounds in two rows; infinite if none follows, and crossed if no point exists.

    In the terms' rows, the index `size` stands for 1.
    """
    box = np.array([[-math.inf], [math.inf]]).repeat(size, axis=1)
    sums = [atoms for terms in inequalities for atoms in _as_sums(terms, size)]
    for _ in range(_PASSES):
        previous = box.copy()
        for atoms in sums:
            with np.errstate(all="ignore"):
                _narrow(box, atoms)
            if (box[0] > box[1]).any():
                return box
        if np.allclose(box, previous, rtol=1e-6, atol=0):
            break
    return box


def _as_sums(terms: Terms, size: int) -> list[list[_Atom]]:
    """Sums of atoms that bound the polynomial above: its terms, also with squares completed."""
    rows = [tuple(index for index in row if index < size) for row in terms.rows.tolist()]
    coefficients = dict(zip(rows, terms.coefficients.tolist(), strict=True))
    plain = [_Atom(value, Counter(row)) for row, value in coefficients.items()]
    completed = []
    for variable in range(size):
        quadratic = coefficients.get((variable, variable), 0)
        linear = coefficients.get((variable,), 0)
        if quadratic >= 0:
            continue
        # a x^2 + b x = a (x - c)^2 - a c^2 with c = -b / 2a. If a, b and c are each off by a
        # share e, the difference is below 8 e |a| ((x - c)^2 + c^2).
        centre = -linear / (2 * quadratic)
        peak = -quadratic * centre * centre
        if all(_SMALLEST < abs(number) < _LARGEST for number in (quadratic, centre, peak)):
            del coefficients[(variable,)], coefficients[variable, variable]
            completed.append(_Atom(quadratic * (1 - 4 * rounding(0)), {variable: 2}, centre))
            completed.append(_Atom(peak * (1 + 4 * rounding(0)), {}))
    others = [_Atom(value, Counter(row)) for row, value in coefficients.items()]
    return [plain, completed + others] if completed else [plain]


def _supremum(atom: _Atom, box: Array) -> float:
    """The most that the atom is on the box, up to rounding. Infinite if a product underflows."""
    ends = [atom.coefficient] * 2
    for variable, power in atom.powers.items():
        low, high = box[:, variable] - atom.centre
        bases = [low, high, 0.0] if low < 0 < high else [low, high]
        # A factor 0 gives 0 even beside an infinite end.
        products = [end * base**power for end in ends for base in bases if end and base]
        sizes = [abs(base**power) for base in bases if base] + list(map(abs, products))
        if not all(size > _SMALLEST for size in sizes):
            return math.inf
        if 0 in ends or 0 in bases:
            products.append(0.0)
        ends = [min(products), max(products)]
    return ends[1]


def _narrow(box: Array, atoms: list[_Atom]) -> None:
    """Bound each atom in a single variable by the most that all the others can add."""
    suprema = np.array([_supremum(atom, box) for atom in atoms])
    is_finite = np.abs(suprema) < _LARGEST
    degree = max((sum(atom.powers.values()) for atom in atoms), default=0)
    allowance = rounding(2 * degree)
    if is_finite.all() and math.fsum(suprema) + allowance * np.abs(suprema).sum() < 0:
        box[:] = [[math.inf], [-math.inf]]
        return
    for index, (coefficient, powers, centre) in enumerate(atoms):
        if len(powers) != 1:
            continue
        ((variable, power),) = powers.items()
        if (power % 2 == 0 and coefficient > 0) or not np.delete(is_finite, index).all():
            continue
        others = np.delete(suprema, index)
        slack = math.fsum(others) + allowance * np.abs(others).sum()
        # Now coefficient * (x - centre)^power >= -slack. The exponent 1 / power is itself rounded.
        ratio = slack / abs(coefficient)
        if not math.isfinite(ratio) or (slack and abs(ratio) < _SMALLEST):
            continue
        radius = math.copysign(abs(ratio) ** (1 / power), ratio)
        radius += abs(radius) * rounding(0 if power <= 2 else 700) + abs(centre) * rounding(0)
        if coefficient < 0:
            box[1, variable] = min(box[1, variable], centre + radius)
        if coefficient > 0 or power % 2 == 0:
            box[0, variable] = max(box[0, variable], centre - radius)
