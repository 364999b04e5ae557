"""The two interfaces of a search: an objective function, and the region on which it is maximised.

Points are the rows of an array, so that every operation works on a whole batch of starts.
"""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from workbench.methods.protocol.referee import Meter, Reading, Referee
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, length
from workbench.tensors.storage import Contraction
from workbench.tolerances import INDISTINCT, SIGNIFICANT


class Effort(NamedTuple):
    """How much the default search may spend on a batch of starts."""

    ascent_steps: int  # the most gradient steps that rank the starts
    polish_steps: int  # the most gradient steps that finish a point, where Newton is too costly
    newton_size: int  # the most variables for which a dense Hessian is worth forming
    prune: bool  # whether a start that cannot catch up with the best one is dropped


class Region(ABC):
    """A feasible set, which knows how to draw, project and polish its points."""

    size: int  # the length of a point
    start_count: int | None = None  # of the default search; None lets the objective's size decide

    def random(self, count: int, rng: np.random.Generator) -> Array:
        """Random feasible points."""
        return self.retract(rng.standard_normal((count, self.size)))

    def informed_starts(self) -> Array:
        """Points that are worth a start whatever the objective is, such as the region's centre."""
        return np.zeros((0, self.size))

    @abstractmethod
    def retract(self, points: Array) -> Array:
        """Feasible points near the given ones, by the cheapest map that fixes feasible points."""

    def project(self, points: Array) -> Array:
        """The nearest feasible points."""
        return self.retract(points)

    def support(self, directions: Array) -> Array:
        """The feasible points that maximise the inner product with each row."""
        raise NotImplementedError

    def contains(self, points: Array) -> Array:
        """Which results of `retract` are feasible. It fails on NaN, and at a sphere's centre."""
        return np.isfinite(length(points))

    def tangent(self, points: Array, gradients: Array) -> Array:
        """The gradients, projected onto the tangent spaces if the region is a manifold."""
        return gradients

    def curvature(self, objective: "Objective", points: Array) -> Array:
        """The Hessians, Riemannian ones if the region is a manifold."""
        return objective.hessian(points)

    def measure(self, objective: "Objective", points: Array) -> tuple[Array, Array]:
        """The values, and the residuals of the first-order optimality conditions."""
        values, slopes = objective.slope(points)
        return values, length(slopes)

    @abstractmethod
    def ascend(self, objective: "Objective", starts: Array, effort: Effort) -> Run:
        """Cheap ascents, just accurate enough to rank the starts."""

    @abstractmethod
    def polish(self, objective: "Objective", points: Array, effort: Effort) -> Run:
        """Take points near local maxima to rounding level, as a proof needs them."""


@dataclass(eq=False, kw_only=True)
class Objective(Meter, ABC):
    """A function on a region. Every method maximises it.

    Attributes
    ----------
    region : Region
        The feasible set.
    kind : str
        "Z", "H", "B", "rank1", "complex" or "polynomial": which methods apply. A D-eigenvalue
        problem arrives as "Z", in coordinates that make the metric the identity.
    order : int
        The order of the tensor.
    norm : float
        The tensor's Frobenius norm, which is the scale for tolerances.
    cost : int
        Roughly the multiplications in one contraction.
    unit : float
        The factor by which the user's tensor was rescaled. A setting such as a shift needs it too.
    sign : int
        -1 if the tensor was negated, to find a minimum.
    needs_convergence : bool
        Whether only a run that has converged has a result, however high another's value is.

    Examples
    --------
    A method receives one as its first argument.

    >>> def best_of_many(objective, starts, rng):
    ...     points = objective.random(1000, rng)
    ...     return points[np.argsort(-objective.values(points))[: len(starts)]]
    >>> round(wb.largest_eigenpair("x^4 + 2y^4", method=best_of_many).value, 1)
    2.0
    """

    unit: float = 1.0
    sign: int = 1
    kind: str = "Z"
    needs_convergence: bool = False
    region: Region = field(init=False)
    order: int = field(init=False)
    norm: float = field(init=False)
    cost: int = field(init=False)

    @property
    def size(self) -> int:
        """The length of a point."""
        return self.region.size

    @property
    def is_nonnegative(self) -> bool:
        """Whether the signs of the entries show that no point x has a higher value than |x|."""
        return False

    @property
    def has_entries(self) -> bool:
        """False for a tensor that is known only by its product, which has no Hessians either."""
        return True

    @property
    def noise(self) -> float:
        """The relative error of a contraction, below which no slope and no gain can be seen."""
        return INDISTINCT

    @property
    def least_slope(self) -> float:
        """A slope that is only rounding error, next to the |A| / n^((m-1)/2) of a random point."""
        if self.kind == "polynomial":  # its region may be of any size, so no slope is too steep
            return math.inf
        return SIGNIFICANT * self.norm * float(self.size) ** ((1 - self.order) / 2)

    @property
    def workspace(self) -> int:
        """The numbers that a contraction at one point holds, beyond a Hessian."""
        return 0

    def require(self, need: str) -> None:
        """Refuse to serve a method that has this among its `needs`, unless it can be had."""

    def informed_starts(self) -> Array:
        """Starts that are read off the entries. A maximum on an axis can have a narrow basin."""
        return self.region.informed_starts()

    def hosvd_start(self) -> Array:
        """The truncated HOSVD as one row, if there is one: each unfolding's leading vector."""
        return np.zeros((0, self.size))

    def factors(self, point: Array) -> list[Array]:
        """The vector in each mode of the tensor."""
        return [point] * self.order

    def inherit(self, source: "Objective") -> Self:
        """Take over the scale, sign, time limit and referee of the objective behind this one."""
        self.unit = source.unit
        self.sign = source.sign
        self.deadline = source.deadline
        self.referee = source.referee
        return self

    def under(self, referee: Referee) -> Self:
        """A copy that reports to this referee."""
        objective = copy.copy(self)
        objective.referee = referee
        return objective

    def for_users_code(self) -> Self:
        """A copy whose tensor reports to the referee too, since a user's method may use it."""
        return self

    def random(self, count: int, rng: np.random.Generator) -> Array:
        """Random feasible points, uniformly distributed on a sphere."""
        return self.region.random(count, rng)

    def retract(self, points: Array) -> Array:
        """Feasible points near the given ones."""
        return self.region.retract(points)

    @abstractmethod
    def gradient(self, points: Array) -> tuple[Array, Array]:
        """The values and the Euclidean gradients."""

    def hessian(self, points: Array) -> Array:
        """The Euclidean Hessians. An objective has these, or its own `curvature`."""
        raise NotImplementedError("Use curvature(x), or contract(x).hessian for that of A x^m.")

    def slope(self, points: Array) -> tuple[Array, Array]:
        """The values, and the Riemannian gradients: for a symmetric tensor, divided by m."""
        values, gradients = self.gradient(points)
        return values, self.region.tangent(points, gradients)

    def curvature(self, points: Array) -> Array:
        """The Riemannian Hessians up to the same factor, and negative in the normal directions."""
        return self.region.curvature(self, points)

    def measure(self, points: Array) -> tuple[Array, Array]:
        """The values and the residuals, which vanish at critical points."""
        return self.region.measure(self, points)

    def read(self, points: Array, contraction: Contraction | None = None) -> Reading:
        """All that the referee's stopping test needs. A known contraction may save the work."""
        values, residuals = self.measure(points)
        return Reading(values, residuals, residuals)

    def read_one(self, vector: Array) -> tuple[float, float] | None:
        """The value and the residual of one iterate, if there is a short way to them."""
        return None

    def values(self, points: Array) -> Array:
        return self.slope(points)[0]

    def residuals(self, points: Array) -> Array:
        return self.measure(points)[1]
