"""Read `bounds=`: a lower and an upper limit for each variable."""

import math
from collections.abc import Sequence
from fractions import Fraction
from numbers import Rational
from typing import SupportsFloat, cast

import numpy as np

from workbench.errors import InputError
from workbench.tensors.alignment import aligned_vectors
from workbench.tensors.form import abridged

Limit = Fraction | float  # only an infinite one is a float


def read_limits(bounds: object, names: Sequence[str]) -> list[tuple[Limit, Limit]]:
    """The exact limits of each variable. None or infinity is no limit."""
    usage = (
        f"bounds must be (low, high), each a number or {len(names)} numbers for {abridged(names)}. "
        "For a pair of limits for each variable, pass bounds=tuple(np.transpose(pairs))."
    )
    if not isinstance(bounds, tuple | list | np.ndarray):
        raise InputError(usage)
    sides = cast(Sequence[object], aligned_vectors(bounds, tuple(names), "bounds"))
    try:
        low, high = (np.broadcast_to(np.array(side, object), len(names)) for side in sides)
        lows = [_limit(number, -math.inf) for number in low]
        highs = [_limit(number, math.inf) for number in high]
    except (TypeError, ValueError):
        raise InputError(usage) from None
    if len(names) == 2 and _may_be_pairs(list(sides), isinstance(bounds, tuple)):
        raise InputError(
            "These bounds may hold a pair of limits for each variable, as in SciPy. Write them as "
            f"([low {names[0]}, low {names[1]}], [high {names[0]}, high {names[1]}])."
        )
    for name, least, most in zip(names, lows, highs, strict=True):
        if not least <= most or least == math.inf or most == -math.inf:
            raise InputError(f"No value of {name} lies between its bounds.")
    return list(zip(lows, highs, strict=True))


def _limit(number: object, default: float) -> Limit:
    if number is None:
        return default
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if isinstance(number, np.complexfloating) or not isinstance(number, str | SupportsFloat):
        raise TypeError("a real number is needed")
    value = float(number)
    return value if math.isinf(value) else Fraction(value)


def _may_be_pairs(sides: list[object], is_tuple: bool) -> bool:
    """Whether bounds for two variables may be in SciPy's layout, which has the same shape.

    A tuple of two lists or arrays is taken as (low, high), unless it would fix both variables.
    """
    low, high = (np.array(side, object) for side in sides)
    if low.shape != (2,) or high.shape != (2,):
        return False
    has_tuples = any(isinstance(side, tuple) for side in sides)
    return has_tuples or not is_tuple or np.array_equal(low, high)
