"""A polynomial with terms of any degrees, on any region."""

from dataclasses import dataclass, field

import numpy as np

from workbench.methods.protocol.objective import Objective, Region
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form


def with_one(points: Array) -> Array:
    """The points (x, 1)."""
    return np.concatenate([points, np.ones_like(points[..., :1])], axis=-1)


@dataclass(eq=False)
class PolynomialObjective(Objective):
    """p(x) on `region`, where `tensor` is p homogenised: p(x) is its value at (x, 1)."""

    tensor: Form
    region: Region = field(kw_only=True)  # an argument here, unlike in the other objectives

    def __post_init__(self) -> None:
        self.kind = "polynomial"
        self.order = self.tensor.order
        self.norm = self.tensor.norm
        self.cost = self.tensor.contraction_cost

    def gradient(self, points: Array) -> tuple[Array, Array]:
        contraction = self.counted(self.tensor.contract(with_one(points)))
        return contraction.value, contraction.gradient[:, :-1]

    def hessian(self, points: Array) -> Array:
        return self.counted(self.tensor.contract(with_one(points))).hessian[:, :-1, :-1]
