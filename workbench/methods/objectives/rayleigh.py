"""The Rayleigh quotient A x^m / B x^m, whose critical points are the eigenvectors."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from workbench.errors import InputError
from workbench.methods.objectives.manifolds import Sphere, restrict
from workbench.methods.protocol.counting import counted
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.referee import Reading
from workbench.tensors.arrays import Array, check_size, dot, length, unit_axes
from workbench.tensors.compression import leading_vector
from workbench.tensors.form import Contraction, Form
from workbench.tensors.operators import TensorOperator
from workbench.tensors.symmetric import SymmetricTensor
from workbench.tolerances import TINY

_DENSE_MATRIX_SIZE = 5000  # up to here a matrix starts from its leading eigenvector


@dataclass(eq=False)
class FormObjective(Objective):
    """A x^m / B x^m on the unit sphere. `slope` and `curvature` are its derivatives divided by m.

    Attributes
    ----------
    tensor : Form
        The tensor A.
    metric : Form or None
        The tensor B. None stands for (x.x)^(m/2).
    least_denominator : float
        A positive lower bound on B x^m on the sphere.
    """

    tensor: Form
    metric: Form | None = None
    least_denominator: float = 1.0

    def __post_init__(self) -> None:
        self.region = Sphere(self.tensor.dimension)
        self.order = self.tensor.order
        self.norm = self.tensor.norm
        self.cost = self.tensor.contraction_cost

    @property
    def is_nonnegative(self) -> bool:
        tensor = self.tensor
        if (
            isinstance(tensor, TensorOperator)
            or self.kind == "B"
            or (self.kind == "H" and self.order % 2)
        ):
            return False
        entries = tensor.entries if isinstance(tensor, SymmetricTensor) else tensor.values
        # For even order a diagonal term has the same value at x and |x|, whatever its sign.
        harmless = 0 if self.order % 2 else np.count_nonzero(tensor.diagonal() < 0)
        return bool(np.count_nonzero(entries < 0) == harmless)

    @property
    def has_entries(self) -> bool:
        return not isinstance(self.tensor, TensorOperator)

    @property
    def noise(self) -> float:
        # The operator's own figure is the error at a few points, which others may exceed.
        return max(super().noise, 4 * getattr(self.tensor, "noise", 0.0))

    def for_users_code(self) -> Self:
        objective = self.under(self.referee)
        objective.tensor = counted(self.tensor, self.referee)
        return objective

    def require(self, need: str) -> None:
        tensor = self.tensor
        if need == "nonnegative entries":
            if tensor._has_negative_entry():
                sign = "nonnegative" if self.sign > 0 else "nonpositive, for the smallest value"
                raise InputError(f"This method needs a tensor whose entries are {sign}.")
        elif isinstance(tensor, TensorOperator) and need != "matrices":
            tensor._refuse("the Hessians A x^(m-2)" if need == "hessians" else "the entries", True)
        if need == "dense array":
            check_size(self.size**self.order, f"The dense array of a {tensor}")
        elif need == "hessians":
            check_size(self.size**2, f"The Hessian of a {tensor}")
        elif need == "matrices":
            check_size(4 * self.size**2, "The n x n matrices of this method")

    def informed_starts(self) -> Array:
        if isinstance(self.tensor, TensorOperator):
            return self.tensor._informed_starts()
        if self.order == 2 and self.kind == "Z" and self.size <= _DENSE_MATRIX_SIZE:
            return np.linalg.eigh(np.asarray(self.tensor))[1][:, -1:].T
        diagonal = self.tensor.diagonal()
        values = np.abs(diagonal) if self.order % 2 else diagonal
        if self.metric is not None:
            values = values / self.metric.diagonal()
        return unit_axes(np.argsort(-values)[:2], self.size)

    def hosvd_start(self) -> Array:
        return leading_vector(self.tensor.packed().flattening(1))[None]

    def contract(self, points: Array) -> Contraction:
        """A x^m, A x^(m-1) and A x^(m-2) for each row."""
        return self.referee.counted(self.tensor.contract(points))

    def weight(self, points: Array) -> tuple[Array, Array]:
        """B x^m and B x^(m-1), at points of any length."""
        if self.metric is not None:
            contraction = self.metric.contract(points)
            return contraction.value, contraction.vector
        squares = dot(points, points)
        return squares ** (self.order / 2), squares[:, None] ** (self.order / 2 - 1) * points

    def eigenvalues(self, points: Array, contraction: Contraction) -> tuple[Array, Array]:
        """The values at unit points whose contraction is known, and B x^(m-1) there."""
        if self.metric is None:
            return contraction.value, points
        weights, normals = self.weight(points)
        return contraction.value / weights, normals

    def gradient(self, points: Array) -> tuple[Array, Array]:
        """The values and the gradients of the quotient, which are tangent to the sphere."""
        values, slopes = self.slope(points)
        return values, self.order * slopes

    def slope(self, points: Array) -> tuple[Array, Array]:
        return self._slope(points, self.contract(points))

    def _slope(self, points: Array, numerator: Contraction) -> tuple[Array, Array]:
        if self.metric is None:
            return numerator.value, numerator.vector - numerator.value[:, None] * points
        weights, normals = self.weight(points)
        values = numerator.value / weights
        return values, (numerator.vector - values[:, None] * normals) / weights[:, None]

    def measure(self, points: Array) -> tuple[Array, Array]:
        """The values lambda, and the residuals |A x^(m-1) - lambda B x^(m-1)|."""
        values, _, residuals = self.read(points)
        return values, residuals

    def read_one(self, vector: Array) -> tuple[float, float] | None:
        square = vector.dot(vector)
        if self.metric is not None or not TINY < square < 1 / TINY:
            return None
        point = vector / math.sqrt(square)
        image = self.tensor._image(point)
        value = float(image.dot(point))
        slope = image - value * point
        return value, math.sqrt(slope.dot(slope))

    def read(self, points: Array, contraction: Contraction | None = None) -> Reading:
        values, slopes = self._slope(points, contraction or self.contract(points))
        lengths = length(slopes)
        if self.metric is None:
            return Reading(values, lengths, lengths)
        return Reading(values, lengths, lengths * np.abs(self.weight(points)[0]))

    def curvature(self, points: Array) -> Array:
        """With a metric this is exact only at critical points, which is enough for Newton."""
        numerator = self.contract(points)
        if self.metric is None:
            hessians = lagrangian_hessian(numerator, self.order)
        else:
            denominator = self.metric.contract(points)
            weights = denominator.value[:, None, None]
            values = numerator.value[:, None, None] / weights
            hessians = (self.order - 1) * (numerator.matrix - values * denominator.matrix) / weights
        return restrict(hessians, points[:, :, None] * points[:, None, :])


def lagrangian_hessian(contraction: Contraction, order: int) -> Array:
    """(m - 1) A x^(m-2) - lambda I."""
    identity = np.eye(contraction.vector.shape[1])
    return (order - 1) * contraction.matrix - contraction.value[:, None, None] * identity
