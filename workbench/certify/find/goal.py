"""When a bound is good enough for the proof search to stop."""

import math
from collections.abc import Callable
from typing import NamedTuple

from workbench.methods.protocol.bound import Bound
from workbench.tensors.arrays import Array
from workbench.tolerances import tolerance

# These are shares of the widest gap that counts as certified.
NEGLIGIBLE = 1e-3
_TIGHT = 0.7  # the rest is left for the verifier's rounding errors


class Candidate(NamedTuple):
    """The best value that the search has found, and in rows the points that attain it."""

    value: float
    points: Array


class Goal(NamedTuple):
    """What a bound on the maximum has to reach.

    Attributes
    ----------
    norm : float
        The |A| in the definition of the certified gap.
    attained : float
        A value that another objective of the same problem attains. No bound need be lower.
    sufficient_bound : callable
        From the best value to a bound that answers the user's question without being tight. For
        definiteness, any bound below 0 settles the sign.
    """

    norm: float
    attained: float = -math.inf
    sufficient_bound: Callable[[float], float] = lambda value: -math.inf

    def target(self, value: float, gaps: float = 0.0) -> float:
        """The bound to prove if the search found `value`, plus that many certified gaps."""
        value = max(value, self.attained)
        return value + gaps * tolerance(value, self.norm)

    def is_tight(self, bound: Bound | None, value: float) -> bool:
        """Whether the bound would certify the value."""
        return value_of(bound) <= self.target(value, _TIGHT)

    def is_sufficient(self, bound: Bound | None, value: float) -> bool:
        return value_of(bound) < self.sufficient_bound(self.target(value))

    def is_reached(self, bound: Bound | None, value: float) -> bool:
        return self.is_tight(bound, value) or self.is_sufficient(bound, value)


def value_of(bound: Bound | None) -> float:
    return math.inf if bound is None else bound.value


def lowest(*bounds: Bound | None) -> Bound | None:
    """The lowest of the bounds that are finite."""
    return min((None, *bounds), key=value_of)
