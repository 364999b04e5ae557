"""The scale of a tensor, and the coordinates in which a metric or an ellipsoid is round."""

import math

import numpy as np

from workbench.errors import InputError
from workbench.tensors.arrays import Array, binary_exponent
from workbench.tensors.form import Form
from workbench.tensors.symmetric import SymmetricTensor
from workbench.tolerances import ROUNDING

# A tensor whose norm is in this range is not rescaled.
_MIN_ORDINARY_NORM = 2.0**-7
_MAX_ORDINARY_NORM = 2.0**26


def scaling_exponent(norm: float) -> int:
    """The exponent e for which a tensor of this norm is divided by 2^e before it is solved.

    It is 0 for ordinary norms, so that a method's absolute settings keep their meaning.
    """
    if not math.isfinite(norm):
        raise InputError("The norm of the tensor overflows double precision. Scale it down.")
    if norm == 0 or _MIN_ORDINARY_NORM <= norm <= _MAX_ORDINARY_NORM:
        return 0
    return binary_exponent(norm)


def whitening(matrix: Array, name: str) -> Array:
    """A matrix T with T' matrix T = I. `name` is what an error message calls the matrix.

    The diagonal is first scaled to 1, so variables of very different sizes cost no accuracy.
    """
    error = InputError(
        f"{name} is not positive definite, or too badly conditioned for double precision to tell."
    )
    if not (matrix.diagonal() > 0).all():
        raise error
    scales = 1 / np.sqrt(matrix.diagonal())
    eigenvalues, eigenvectors = np.linalg.eigh(scales[:, None] * matrix * scales)
    if not eigenvalues[0] > ROUNDING * len(eigenvalues) * eigenvalues[-1]:
        raise error
    return scales[:, None] * (eigenvectors / np.sqrt(eigenvalues)) @ eigenvectors.T


def in_unit_ball(homogenized: Form, ellipsoids: Array) -> tuple[Array, SymmetricTensor]:
    """Coordinates x = basis y in which the mean ellipsoid is the unit ball.

    Returns the basis, and the homogenized polynomial in y.
    """
    mean = ellipsoids.mean(axis=0)
    basis = whitening((mean + mean.T) / 2, "The region is unbounded: the sum of the ellipsoids")
    # The homogenizing variable, which is the last, stays as it is.
    extended_basis = np.pad(basis, (0, 1))
    extended_basis[-1, -1] = 1
    with np.errstate(all="ignore"):
        return basis, homogenized.packed().transformed(extended_basis)
