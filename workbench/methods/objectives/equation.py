"""Eigenvalue equations that are not the conditions for an optimum."""

from dataclasses import dataclass

import numpy as np

from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.referee import Reading
from workbench.tensors.arrays import Array, dot, length
from workbench.tensors.form import Contraction


@dataclass(eq=False)
class EquationObjective(FormObjective):
    """A x^(m-1) = lambda B x^(m-1) for an unsymmetric array, or for kind "H" at odd order.

    A point's value is the lambda that leaves the least residual, and its slope is that residual.
    Away from a solution the value means nothing, and can exceed every eigenvalue.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self.needs_convergence = True

    @property
    def is_nonnegative(self) -> bool:
        return False

    def eigenvalues(self, points: Array, contraction: Contraction) -> tuple[Array, Array]:
        normals = points if self.kind == "Z" else points ** (self.order - 1)
        squares = dot(normals, normals)
        return dot(normals, contraction.vector) / np.where(squares > 0, squares, 1), normals

    def _slope(self, points: Array, numerator: Contraction) -> tuple[Array, Array]:
        values, normals = self.eigenvalues(points, numerator)
        return values, numerator.vector - values[:, None] * normals

    def read(self, points: Array, contraction: Contraction | None = None) -> Reading:
        values, slopes = self._slope(points, contraction or self.contract(points))
        lengths = length(slopes)
        return Reading(values, lengths, lengths)

    def curvature(self, points: Array) -> Array:
        raise NotImplementedError("These equations have no Hessian. Use contract(x).matrix.")
