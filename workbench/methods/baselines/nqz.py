"""The power method of Ng, Qi and Zhou, for the largest H-eigenvalue of a nonnegative tensor."""

from dataclasses import dataclass

import numpy as np

from workbench.errors import InputError
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, length, normalize
from workbench.tolerances import INDISTINCT, TINY

_NEGATIVE = 1e-5  # of a product's length: beyond the rounding errors even of single precision


@dataclass(frozen=True)
class NQZ(Method):
    """The iteration x_i <- (A x^(m-1))_i^(1/(m-1)), normalised, for a nonnegative tensor.

    It serves every order, operators, and unsymmetric arrays. It begins at the moduli of a start.

    Parameters
    ----------
    shift : float
        Added to the diagonal. A positive one keeps the iteration from cycling, as it does on a
        bipartite graph.
    tolerance : float
        Stop when the ratios (A x^(m-1))_i / x_i^(m-1), which enclose the eigenvalue, agree to this
        relative accuracy. They never do for a reducible tensor, so it also stops at an eigenvector.
    max_iterations : int
        The most iterations from one start.

    References
    ----------
    M. Ng, L. Qi and G. Zhou, "Finding the largest eigenvalue of a nonnegative tensor",
    SIAM J. Matrix Anal. Appl. 31 (2009), 1090-1099.

    Examples
    --------
    >>> result = wb.largest_eigenpair("x^3 + 3x^2y + 3xy^2 + y^3", kind="H", method="nqz")
    >>> round(result.value, 6)
    4.0
    """

    shift: float = 0.0
    tolerance: float = 1e-10
    max_iterations: int = 1000

    name = "nqz"
    is_deterministic = True
    kinds = ("H",)
    needs = ("nonnegative entries",)
    needs_gradient = False

    def run(self, objective: FormObjective, starts: Array, rng: np.random.Generator) -> Run:
        degree = objective.order - 1
        batch = Batch(objective, starts, self.max_iterations)
        points = np.abs(starts)
        while batch.running:
            contraction = objective.contract(points)
            values, powers = objective.eigenvalues(points, contraction)
            images = contraction.vector
            lengths = length(images)
            if (images.min(axis=1) < -_NEGATIVE * lengths).any():
                raise InputError('"nqz" needs a nonnegative tensor, but a product is negative.')
            converged: Array | bool = False
            if not batch.has_common_test:
                # The least and the largest ratio enclose the eigenvalue (Collatz and Wielandt).
                ratios = images / np.maximum(powers, TINY)
                converged = np.ptp(ratios, axis=1) <= self.tolerance * values
                converged |= length(images - values[:, None] * powers) <= INDISTINCT * lengths
            # A product by FFT can be negative by rounding, and then has no root.
            images = np.maximum(images, 0) + self.shift * objective.unit * powers
            _, _, images = batch.record(points, values, converged, images, contraction=contraction)
            points = normalize(images ** (1 / degree))
        return batch.result()
