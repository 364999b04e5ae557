"""Whether a square array is a density matrix, and the pure state that one stands for."""

import numpy as np

from workbench.errors import InputError, notice
from workbench.tensors.arrays import Array, frobenius

# Distances are in the Frobenius norm, relative to the matrix.
# A pure state that was typed in, or held in single precision, is this close to a projector.
_PURE = 1e-6
# After coarse rounding or tomography, it is still this close.
_NEARLY_PURE = 0.02
# What is meant as a density matrix is this close to being Hermitian, positive and of trace 1.
_DENSITY_TOLERANCE = 0.1
_POWER_STEPS = 12  # each step of the power method divides the error by about 1 / _NEARLY_PURE


def resembles_density(matrix: Array) -> bool:
    """Whether it is roughly a density matrix, or a multiple of a pure one."""
    if not matrix.any() or not _is_hermitian(matrix):
        return False
    if _nearest_ket(matrix)[1] <= _NEARLY_PURE:
        return True
    if abs(matrix.trace() - 1) > _DENSITY_TOLERANCE:
        return False
    # diag(1, 1, 1, -1) / 2 has trace 1 too, but is normalised as amplitudes and far from positive.
    return abs(frobenius(matrix) - 1) > _NEARLY_PURE or _is_positive(matrix)


def ket_of(density: Array) -> Array:
    """The unit vector v with density = v v*, up to a factor and to noise."""
    ket, distance = _nearest_ket(density)
    if distance > _NEARLY_PURE:
        raise InputError(
            f"{_why_not_pure(density)} If it holds the amplitudes of two subsystems, pass it as "
            f"an array with dims={density.shape}."
        )
    if distance > _PURE:
        notice(
            f"The density matrix is not exactly pure. The answer is about its leading eigenvector, "
            f"whose projector is at a relative distance of {distance:.2g} from it."
        )
    return ket


def _nearest_ket(density: Array) -> tuple[Array, float]:
    """A ket, and the distance to its projector. A small distance is the least possible."""
    density = _normalized(density)
    ket = _normalized(density[:, np.abs(density.diagonal()).argmax()])
    # The column of a pure matrix is not refined: stored certificates refer to exactly that ket.
    if _distance(density, ket) > _PURE:
        hermitian = (density + density.conj().T) / 2
        for _ in range(_POWER_STEPS):
            ket = _normalized(hermitian @ ket)
    return ket, _distance(density, ket)


def _why_not_pure(matrix: Array) -> str:
    """Why it is not the density matrix of a pure state."""
    matrix = _normalized(matrix)
    trace = matrix.trace().real
    if not _is_hermitian(matrix):
        cause = "is not Hermitian"
    elif trace <= 1 or not _is_positive(matrix):  # a positive matrix has a trace above its norm
        cause = "has a negative eigenvalue"
    else:
        return (
            f"The state is mixed (its purity is {trace**-2:.4g}), and the largest "
            "overlap with a product state measures the entanglement of pure states only."
        )
    return (
        f"The matrix {cause}, so it is no density matrix. For a gate, pass a ket that it produces."
    )


def _is_hermitian(matrix: Array) -> bool:
    return frobenius(matrix - matrix.conj().T) <= 2 * _DENSITY_TOLERANCE * frobenius(matrix)


def _is_positive(matrix: Array) -> bool:
    return bool(np.linalg.eigvalsh(_normalized(matrix + matrix.conj().T))[0] >= -_DENSITY_TOLERANCE)


def _distance(density: Array, ket: Array) -> float:
    return frobenius(density - np.outer(ket, ket.conj()))


def _normalized(array: Array) -> Array:
    return array / (frobenius(array) or 1)
