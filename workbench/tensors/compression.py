"""Coordinates for a tensor: its span, if it has low multilinear rank, or a balanced basis."""

import numpy as np

from workbench.tensors.arrays import Array, unfolding
from workbench.tensors.symmetric import SymmetricTensor

_NEGLIGIBLE = 1e-11  # singular values below this share of the largest are dropped
_RESOLVED = 1e-12  # a computed eigenvalue above this share of the largest is not just rounding
_LARGEST_DENSE = 200_000_000  # the verifier measures the truncation on the dense array


def row_space(matrix: Array) -> Array | None:
    """Orthonormal columns that span the columns of `matrix`, or None if they span everything."""
    rows, columns = matrix.shape
    if rows <= columns:
        # The Gram matrix is quick, and though it squares the singular values, enough to rule out.
        squares = np.linalg.eigvalsh(matrix @ matrix.T)
        if squares[0] > _RESOLVED * squares[-1]:
            return None
        matrix = np.asarray(np.linalg.qr(matrix.T, mode="r")).T
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    rank = max(1, int(np.sum(values > _NEGLIGIBLE * values[0])))
    return vectors[:, :rank] if rank < rows else None


def symmetric_basis(tensor: SymmetricTensor) -> Array | None:
    """The span of a symmetric tensor, if that is a proper subspace."""
    if tensor.dimension**tensor.order > _LARGEST_DENSE:
        return None
    return row_space(tensor.flattening(1))


def mode_bases(array: Array) -> list[Array] | None:
    """The span of each mode, if any is a proper subspace."""
    bases = [row_space(unfolding(array, mode)) for mode in range(array.ndim)]
    if all(basis is None for basis in bases):
        return None
    pairs = zip(bases, array.shape, strict=True)
    return [np.eye(size) if basis is None else basis for basis, size in pairs]


def leading_vector(matrix: Array) -> Array:
    """The first left singular vector: a factor of the truncated HOSVD."""
    if len(matrix) > matrix.shape[1]:
        return np.linalg.svd(matrix, full_matrices=False)[0][:, 0]
    return np.linalg.eigh(matrix @ matrix.conj().T)[1][:, -1]


def outside(basis: Array) -> Array:
    """A unit vector orthogonal to the orthonormal columns of `basis`."""
    vector = np.zeros(basis.shape[0])
    vector[np.argmin((basis * basis).sum(axis=1))] = 1
    vector -= basis @ (vector @ basis)
    return vector / np.linalg.norm(vector)


def balancing(tensor: SymmetricTensor, basis: Array, evenness: float, steps: int) -> Array:
    """Carry on from coordinates x = basis y toward those in which no direction of the form is
    much larger than another: the singular values of its unfolding within a factor `evenness`."""
    for _ in range(steps):
        vectors, values, _ = np.linalg.svd(tensor.transformed(basis).flattening(1), False)
        if values[0] <= evenness * values[-1]:
            break
        values = np.maximum(values / values[0], _RESOLVED)
        basis = basis @ (vectors * values ** (-1 / tensor.order)) @ vectors.T
    return basis
