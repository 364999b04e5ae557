"""The regions over which a certificate can bound a polynomial, as the verifier sees them.

Each is built from a certificate's stored fields, and so checks them before it relies on them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.certify.check import squares, verifier
from workbench.certify.check.floats import Array
from workbench.certify.check.records import Proof, doubles
from workbench.certify.check.variable_order import names_in_full
from workbench.parsing.spheres import Spheres
from workbench.tensors.accurate import accurate_value
from workbench.tensors.arrays import frobenius
from workbench.tensors.form import Form
from workbench.tensors.metrics import in_unit_ball
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.storage import abridged
from workbench.tolerances import CONVERGED, ROUNDING

# The variables of each sphere. Any other region has a single group of all the variables.
Partition = list[list[int]]


class Evaluation(NamedTuple):
    """A polynomial's value at a point, and the scale on which to judge it."""

    value: float
    norm: float  # the |A| in the definition of the certified gap


class StatedRegion(ABC):
    """A region in the user's variables."""

    @abstractmethod
    def description(self, in_full: bool = False) -> str:
        """The region in words. Long lists of variables are cut short unless `in_full`."""

    @abstractmethod
    def upper_bound(self, homogenized: Form, partition: Partition, proof: Proof) -> float:
        """The bound that the proof gives on the polynomial's maximum over the region."""

    @abstractmethod
    def evaluate(
        self, polynomial: Polynomial, partition: Partition, vector: Array
    ) -> Evaluation | None:
        """The value at a stored point, or None if the point is not in the region."""


@dataclass(frozen=True)
class UnitSpheres(StatedRegion):
    """The unit sphere if `spheres` is None, and otherwise a product of unit spheres."""

    spheres: Spheres | None

    def description(self, in_full: bool = False) -> str:
        if self.spheres is None:
            return "the unit sphere"
        if isinstance(self.spheres, str):
            return f"unit vectors in the modes {self.spheres}"
        listed = names_in_full if in_full else abridged
        return "unit vectors " + ", ".join(f"({listed(group)})" for group in self.spheres)

    def upper_bound(self, homogenized: Form, partition: Partition, proof: Proof) -> float:
        # The last variable of the homogenised form stands for 1, and belongs to no sphere.
        terms = verifier.terms_of(homogenized)._replace(size=homogenized.dimension - 1)
        return squares.lifted_on_spheres(terms, partition, proof)

    def evaluate(
        self, polynomial: Polynomial, partition: Partition, vector: Array
    ) -> Evaluation | None:
        point = vector.copy()
        for group in partition:
            norm = frobenius(vector[group])
            if not abs(norm - 1) <= CONVERGED:
                return None
            point[group] /= norm
        return Evaluation(float(polynomial(point)), polynomial.homogenized.norm)


@dataclass(frozen=True)
class EllipsoidIntersection(StatedRegion):
    """The points with x'Qx <= 1 for each matrix Q of the stack `matrices`."""

    matrices: object

    def description(self, in_full: bool = False) -> str:
        count = len(doubles(self.matrices, 3))
        source = "stored" if in_full else "given"
        if count == 1:
            return f"the {source} ellipsoid"
        return f"the intersection of {count} {source} ellipsoids"

    def upper_bound(self, homogenized: Form, partition: Partition, proof: Proof) -> float:
        return verifier.in_ellipsoids(homogenized, doubles(self.matrices, 3), proof)

    def evaluate(
        self, polynomial: Polynomial, partition: Partition, vector: Array
    ) -> Evaluation | None:
        matrices = doubles(self.matrices, 3)
        # The search moved the point inside with the full allowance, and has rounded since then.
        gauge = ellipsoid_gauge(matrices, vector, ROUNDING / 2)
        if not gauge <= 1 + CONVERGED:
            return None
        homogenized = polynomial.homogenized
        # A small region makes all the values small, and the certified gap shrinks with them.
        norm = min(homogenized.norm, in_unit_ball(homogenized, matrices)[1].norm)
        return Evaluation(accurate_value(homogenized, np.append(vector / gauge, 1)), norm)


def ellipsoid_gauge(matrices: Array, vector: Array, rounding: float = ROUNDING) -> float:
    """The least divisor, 1 or more, that puts the point inside, however x'Qx is rounded."""
    # The allowance covers the rounding of x'Qx, relative to the moduli of its terms.
    errors = rounding * np.abs(matrices) @ np.abs(vector) @ np.abs(vector)
    return float(np.sqrt(np.maximum(1, np.max(matrices @ vector @ vector + errors))))
