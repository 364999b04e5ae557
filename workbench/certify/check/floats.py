"""The verifier's model of rounding in IEEE double precision, and its way to refuse a proof."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

UNDERFLOW = 1e-140  # covers whatever underflow can hide, in squared norms too


def require(condition: object, fault: str) -> None:
    """Raise ValueError unless the condition holds. A certificate then proves nothing."""
    if not condition:
        raise ValueError(fault)


def rounding(operations: float) -> float:
    """Twice the relative error of that many operations and four more, done in any order.

    So `rounding(0)` covers a few operations. The factor 2 covers the rounding of the error bounds
    themselves.
    """
    return (operations + 4) * 2.0**-52


def above(value: float) -> float:
    """`value`, moved up past the rounding of some hundred scalar operations that gave it."""
    return value + 2.0**-44 * abs(value)


def norm(array: Array) -> float:
    """An upper bound on the Frobenius norm."""
    # The allowances cover the sum of the squares, and the squares that underflow.
    return above(float(np.linalg.norm(array)) * (1 + rounding(array.size))) + UNDERFLOW
