"""The regions without a boundary: all of space, the unit sphere, and a product of unit spheres."""

from collections.abc import Sequence

import numpy as np

from workbench.methods.objectives import newton
from workbench.methods.objectives.ascent import RANKING_ACCURACY, riemannian_ascent
from workbench.methods.protocol.objective import Effort, Objective, Region
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, length, normalize
from workbench.tolerances import ROUNDING, TINY

_SINGLE_FROM = 5000  # a cheaper contraction gains nothing from single precision
_SINGLE_RANGE = 1e9  # of slopes whose products neither overflow nor underflow in single precision
_SAMPLED_STARTS = 16  # that estimate the typical slope


class Manifold(Region):
    """A smooth region, searched by Riemannian gradient steps and polished by Newton's method."""

    def ascend(self, objective: Objective, starts: Array, effort: Effort) -> Run:
        values, slope_norm = _typical(objective, starts)
        # A tensor near a multiple of (x.x)^(m/2) has all its structure in the last digits.
        is_varied = slope_norm > 0.02 * abs(values).mean()
        is_in_range = 1 / _SINGLE_RANGE < slope_norm < _SINGLE_RANGE
        use_single = (
            objective.cost > _SINGLE_FROM and is_varied and is_in_range and objective.has_entries
        )
        points = starts.astype(np.float32 if use_single else float)
        tolerance = RANKING_ACCURACY * slope_norm
        return self.climb(objective, points, tolerance, effort.ascent_steps, effort.prune)

    def polish(self, objective: Objective, points: Array, effort: Effort) -> Run:
        if self.size <= effort.newton_size and objective.has_entries:
            return newton.polish(objective, points)
        return self.climb(
            objective, points, objective.noise * objective.norm, effort.polish_steps, False
        )

    def climb(
        self,
        objective: Objective,
        points: Array,
        tolerance: float,
        max_iterations: int,
        prune: bool,
    ) -> Run:
        """The first-order method of this manifold."""
        return riemannian_ascent(objective, points, tolerance, max_iterations, prune)


def _typical(objective: Objective, starts: Array) -> tuple[Array, float]:
    """The values at the last few starts, which are random ones, and the mean norm of the slope."""
    values, slopes = objective.slope(starts[-_SAMPLED_STARTS:])
    return values, float(np.mean(length(slopes))) + ROUNDING * objective.norm


class Space(Manifold):
    """All of R^n."""

    def __init__(self, size: int):
        self.size = size

    def retract(self, points: Array) -> Array:
        return points


class Sphere(Manifold):
    """The unit sphere. The objectives on it, ratios of forms, have their own `slope`."""

    def __init__(self, size: int):
        self.size = size

    def retract(self, points: Array) -> Array:
        return normalize(points)

    def contains(self, points: Array) -> Array:
        return length(points) > 0.5


class SphereProduct(Manifold):
    """A point is several unit vectors, with `lengths` entries, one after another."""

    def __init__(self, lengths: Sequence[int]):
        self.lengths = tuple(lengths)
        self.size = sum(lengths)
        ends = np.cumsum(lengths).tolist()
        self.blocks = [slice(end - size, end) for size, end in zip(lengths, ends, strict=True)]

    def _block_sums(self, numbers: Array) -> Array:
        """For each coordinate, the sum over the vector that it belongs to."""
        sums = np.add.reduceat(numbers, [block.start for block in self.blocks], axis=1)
        return np.repeat(sums, self.lengths, axis=1)

    def retract(self, points: Array) -> Array:
        norms = np.sqrt(self._block_sums(points**2))
        return points / np.where(norms > 0, norms, 1)

    def support(self, directions: Array) -> Array:
        return self.retract(np.where(self._block_sums(directions**2) > 0, directions, 1))

    def project(self, points: Array) -> Array:
        return self.support(points)

    def contains(self, points: Array) -> Array:
        return self._block_sums(points**2).min(axis=1) > 0.5

    def tangent(self, points: Array, gradients: Array) -> Array:
        return gradients - self._block_sums(gradients * points) * points

    def curvature(self, objective: Objective, points: Array) -> Array:
        multipliers = self._block_sums(objective.gradient(points)[1] * points)
        hessians = objective.hessian(points) - multipliers[:, None] * np.eye(self.size)
        same_vector = self._block_sums(np.eye(self.size))
        return restrict(hessians, points[:, :, None] * points[:, None, :] * same_vector)


def restrict(matrices: Array, normal_projectors: Array) -> Array:
    """The matrices, restricted to the tangent spaces.

    The normal space gets an eigenvalue below all the others, so that no ascent step goes there.
    """
    tangent_projectors = np.eye(matrices.shape[-1]) - normal_projectors
    shifts = 2 * np.linalg.norm(matrices, axis=(1, 2), keepdims=True) + TINY
    return tangent_projectors @ matrices @ tangent_projectors - shifts * normal_projectors
