"""What a method sees: something to maximise over unit vectors, many points at a time."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

import numpy as np

from workbench.bounds.budget import is_past
from workbench.tensors.arrays import Array, dot, frobenius, length, normalize
from workbench.tensors.form import Contraction, Form
from workbench.tensors.multilinear import Multilinear


class Meter:
    """Counts contractions and watches the time limit."""

    contractions: float = 0
    deadline = math.inf

    @property
    def expired(self) -> bool:
        return is_past(self.deadline)


class Objective(Meter, ABC):
    """Points are the rows of an array, and every method maximises `values`.

    Attributes
    ----------
    kind : "Z", "H", "B" or "rank1". Kind "D" arrives as "Z", in whitened coordinates.
    size : the length of a point
    norm : the tensor's Frobenius norm, the scale for tolerances
    unit : what the user's 1 has become. It is 1 unless the tensor had to be rescaled.
    sign : -1 if the tensor was negated, to find its smallest eigenvalue
    """

    kind: str
    order: int
    size: int
    norm: float
    cost: int  # roughly the multiplications in one contraction
    unit = 1.0
    sign = 1

    def inherit(self, other: "Objective") -> Self:
        """Take over the units and the time limit of the problem that this one came from."""
        self.unit, self.sign, self.deadline = other.unit, other.sign, other.deadline
        return self

    def random(self, count: int, rng: np.random.Generator) -> Array:
        """Points drawn uniformly."""
        return self.retract(rng.standard_normal((count, self.size)))

    def retract(self, points: Array) -> Array:
        """The nearest feasible points."""
        return normalize(points)

    def values(self, points: Array) -> Array:
        return self.slope(points)[0]

    def residuals(self, points: Array) -> Array:
        """How far each point is from solving the eigenvalue equation."""
        return length(self.slope(points)[1])

    @abstractmethod
    def slope(self, points: Array) -> tuple[Array, Array]:
        """The values, and the direction of steepest ascent along the constraint."""

    @abstractmethod
    def curvature(self, points: Array) -> Array:
        """The derivative of the slope, exact at critical points; negative off the constraint."""


class FormObjective(Objective):
    """Maximise A x^m / B x^m. Without a metric, B x^m = (x.x)^(m/2)."""

    floor = 1.0  # B x^m is at least this on the sphere

    def __init__(self, tensor: Form, metric: Form | None = None, kind: str = "Z"):
        self.tensor, self.metric, self.kind = tensor, metric, kind
        self.order, self.size, self.norm = tensor.order, tensor.dimension, tensor.norm
        self.cost = tensor.contraction_cost

    def contract(self, points: Array) -> Contraction:
        """A x^m, A x^(m-1) and A x^(m-2) for each row."""
        self.contractions += len(np.atleast_2d(points))
        return self.tensor.contract(points)

    def weight(self, points: Array) -> tuple[Array, Array]:
        """B x^m and B x^(m-1), at points of any length."""
        if self.metric is not None:
            contraction = self.metric.contract(points)
            return contraction.value, contraction.vector
        squares = dot(points, points)
        return squares ** (self.order / 2), squares[:, None] ** (self.order / 2 - 1) * points

    def slope(self, points: Array) -> tuple[Array, Array]:
        top = self.contract(points)
        if self.metric is None:
            return top.value, top.vector - top.value[:, None] * points
        weight, normal = self.weight(points)
        values = top.value / weight
        return values, (top.vector - values[:, None] * normal) / weight[:, None]

    def residuals(self, points: Array) -> Array:
        return super().residuals(points) * np.abs(self.weight(points)[0])

    def curvature(self, points: Array) -> Array:
        top = self.contract(points)
        if self.metric is None:
            matrix = lagrangian_hessian(top, self.order)
        else:
            bottom = self.metric.contract(points)
            values, weight = (top.value / bottom.value)[:, None, None], bottom.value[:, None, None]
            matrix = (self.order - 1) * (top.matrix - values * bottom.matrix) / weight
        return restrict(matrix, points[:, :, None] * points[:, None, :])


def lagrangian_hessian(contraction: Contraction, order: int) -> Array:
    """(m - 1) A x^(m-2) - lambda I."""
    identity = np.eye(contraction.vector.shape[1])
    return (order - 1) * contraction.matrix - contraction.value[:, None, None] * identity


def restrict(matrices: Array, normals: Array) -> Array:
    """The matrices on the tangent space. The range of the projector `normals` gets an eigenvalue
    below all others, so that no ascent step goes there."""
    tangent = np.eye(matrices.shape[-1]) - normals
    depth = 2 * np.linalg.norm(matrices, axis=(1, 2), keepdims=True) + 1e-100
    return tangent @ matrices @ tangent - depth * normals


class MultilinearObjective(Objective):
    """Maximise F(x1, ..., xm). A point is its unit factors, one after another."""

    kind = "rank1"

    def __init__(self, array: Array, symmetric: bool = False):
        self.array, self.symmetric = array, symmetric
        self.order, self.size, self.norm = array.ndim, sum(array.shape), frobenius(array)
        self.cost, ends = 2 * array.size, np.cumsum(array.shape)
        self.blocks = [slice(end - size, end) for size, end in zip(array.shape, ends, strict=True)]

    @cached_property
    def form(self) -> Multilinear:
        return Multilinear(self.array)

    def split(self, points: Array) -> list[Array]:
        return [points[..., block] for block in self.blocks]

    def retract(self, points: Array) -> Array:
        return np.hstack([normalize(factor) for factor in self.split(points)])

    def partials(self, points: Array) -> Array:
        """For each mode the tensor contracted in all the others, laid out like a point."""
        self.contractions += 2 * len(points)
        return np.hstack(self.form.partials(self.split(points)))

    def slope(self, points: Array) -> tuple[Array, Array]:
        partials = self.partials(points)
        values = dot(partials, points) / self.order
        return values, partials - values[:, None] * points

    def curvature(self, points: Array) -> Array:
        factors = self.split(points)
        matrix = -self.values(points)[:, None, None] * np.eye(self.size)
        normals = np.zeros_like(matrix)
        for second, (columns, factor) in enumerate(zip(self.blocks, factors, strict=True)):
            normals[:, columns, columns] = factor[:, :, None] * factor[:, None, :]
            for first, rows in enumerate(self.blocks[:second]):
                matrix[:, rows, columns] = pair = self.form.pair(first, second, factors)
                matrix[:, columns, rows] = pair.transpose(0, 2, 1)
        self.contractions += math.comb(self.order, 2) * len(points)
        return restrict(matrix, normals)
