"""The linear map A from Gram matrices to the coefficients of their weighted sum of squares.

    A(G) = coefficients of  sum_k w_k(x) v_k(x)' G_k v_k(x).

Each Gram matrix G_k is a block of the semidefinite program. Blocks of one size form a family: they
lie in one stack, and go through one batched product. Coefficients are scaled so that A is close to
an isometry, and so that their norm bounds the polynomial on the region.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import DTypeLike

from workbench.tensors.arrays import Array
from workbench.tolerances import NOISE

Stacks = list[Array]  # for each family of blocks, (count, side, side) or (count, side, columns)
Shapes = Sequence[tuple[int, int]]  # (count, side) for each family of blocks

_MAX_STEPS = 300
_OUT_OF_RANGE = 1e-10  # a residual r is outside the range of A if A A' r is this small beside r


class BlockFamily(NamedTuple):
    """The part of A that acts on one stack of Gram matrices.

    Attributes
    ----------
    members : int
        The number of blocks.
    side : int
        The side of each Gram matrix.
    matrix : sparse array
        Takes the flattened stack to coefficients. If there are `weights`, it takes instead the
        flattened sums of Gram matrices that `weights` forms, one for each term.
    weights : ndarray of shape (terms, members), optional
        The coefficients of the polynomials w_k that multiply the blocks.
    """

    members: int
    side: int
    matrix: "scipy.sparse.csc_array"
    weights: Array | None = None

    def astype(self, dtype: DTypeLike) -> "BlockFamily":
        """The family in another precision. The index arrays are shared, not copied."""
        arrays = (self.matrix.data.astype(dtype), self.matrix.indices, self.matrix.indptr)
        matrix = scipy.sparse.csc_array(arrays, self.matrix.shape)
        weights = None if self.weights is None else self.weights.astype(dtype)
        return self._replace(matrix=matrix, weights=weights)


def scatter_matrix(indices: Array, factors: Array, row_count: int) -> "scipy.sparse.csc_array":
    """The matrix that adds each entry, times its factor, to the coefficient with its index."""
    column_starts = np.arange(indices.size + 1, dtype=np.int32)
    arrays = (factors.ravel(), indices.astype(np.int32).ravel(), column_starts)
    return scipy.sparse.csc_array(arrays, (row_count, indices.size))


def assembled(indices: Array, entries: Array, size: int) -> "scipy.sparse.coo_array":
    """The sum of small square matrices, each placed in the rows and columns of its indices."""
    side = indices.shape[1]
    rows = np.repeat(indices, side, axis=1).ravel()
    columns = np.tile(indices, side).ravel()
    return scipy.sparse.coo_array((entries.ravel(), (rows, columns)), (size, size))


def split(array: Array, sizes: Sequence[int]) -> list[Array]:
    """The consecutive parts of these sizes, along the last axis."""
    return np.split(array, np.cumsum(sizes)[:-1], axis=-1)


def adjoint(stack: Array) -> Array:
    """The conjugate transpose of every matrix. A real stack is not copied."""
    return stack.conj().mT


def inner(left: Array, right: Array) -> float:
    return float(np.vdot(left, right).real)


def total_inner(left: Stacks, right: Stacks) -> float:
    """The trace inner product, summed over all blocks."""
    return sum(map(inner, left, right))


def total_side(stacks: Stacks) -> int:
    """The sum of the sides of all blocks."""
    return sum(stack.shape[0] * stack.shape[1] for stack in stacks)


def block_work(shapes: Shapes, cubic: float, quadratic: float) -> float:
    """The work on all blocks, if each takes cubic * side^3 + quadratic * side^2."""
    return sum(count * (cubic * side**3 + quadratic * side**2) for count, side in shapes)


def converted(stacks: Stacks, dtype: DTypeLike) -> Stacks:
    """Copies of the matrices in another precision."""
    return [stack.astype(dtype) for stack in stacks]


def symmetrized(stacks: Stacks) -> Stacks:
    """(G + G') / 2 for every matrix G."""
    return [(stack + adjoint(stack)) / 2 for stack in stacks]


def shifted(stacks: Stacks, factor: float, shift: float) -> Stacks:
    """factor G + shift I for every matrix G."""
    results = [factor * stack for stack in stacks]
    for stack in results:
        np.einsum("kii->ki", stack)[:] += shift
    return results


def added(stacks: Stacks, others: Stacks, factor: float = 1.0) -> Stacks:
    """G + factor H for every pair of matrices G and H."""
    return [stack + factor * other for stack, other in zip(stacks, others, strict=True)]


def cholesky(stacks: Stacks) -> Stacks | None:
    """The Cholesky factors, or None if any matrix is not positive definite."""
    try:
        return [np.linalg.cholesky(stack) for stack in stacks]
    except np.linalg.LinAlgError:
        return None


class GramMap:
    """The map A, its adjoint A', and least-norm solutions of A(G) = coefficients.

    Parameters
    ----------
    families : sequence of BlockFamily
        The blocks.
    kernels : list of ndarray, optional
        Orthonormal or zero columns K for each block. They restrict the Gram matrices to the face
        of the semidefinite cone on which G K = 0. This is facial reduction.
    """

    def __init__(self, families: Sequence[BlockFamily], kernels: Stacks | None = None):
        self.families = families
        self.kernels = kernels
        self.dtype = families[0].matrix.dtype
        self._transposes = [family.matrix.T for family in families]

    def in_single_precision(self) -> "GramMap":
        dtype = np.complex64 if self.dtype.kind == "c" else np.float32
        families = [family.astype(dtype) for family in self.families]
        kernels = self.kernels and converted(self.kernels, dtype)
        return GramMap(families, kernels)

    def project_columns(self, factors: Stacks) -> Stacks:
        """(I - K K') L for every factor L, which puts L L' on the face."""
        if self.kernels is None:
            return factors
        return [
            factor - _product(kernel, adjoint(kernel) @ factor)
            for factor, kernel in zip(factors, self.kernels, strict=True)
        ]

    def identity(self) -> Stacks:
        """The identity of the face, I - K K'."""
        identities = [
            np.tile(np.eye(family.side, dtype=self.dtype), (family.members, 1, 1))
            for family in self.families
        ]
        return self.project_columns(identities)

    def coefficients(self, grams: Stacks) -> Array:
        """A(G)."""
        summands = []
        for family, stack in zip(self.families, grams, strict=True):
            entries = stack.reshape(family.members, -1)
            if family.weights is not None:
                entries = family.weights @ entries
            summands.append(family.matrix @ entries.ravel())
        return sum(summands[1:], summands[0])

    def moments(self, coefficients: Array) -> Stacks:
        """The adjoint A'(y): the moment and localising matrices of the moments y."""
        stacks = []
        for family, transpose in zip(self.families, self._transposes, strict=True):
            entries = transpose @ coefficients
            if family.weights is not None:
                entries = family.weights.T @ entries.reshape(len(family.weights), -1)
            stacks.append(entries.reshape(family.members, family.side, family.side))
        return stacks

    def grams(self, coefficients: Array) -> Stacks:
        """The adjoint A'(y), projected onto the face."""
        stacks = self.moments(coefficients)
        for stack, kernel in zip(stacks, self.kernels or (), strict=False):
            # (I - K K') M (I - K K') = M - K W' - W K', where W = M K - K K' M K / 2.
            images = stack @ kernel
            images -= kernel @ (adjoint(kernel) @ images) / 2
            left = np.concatenate([kernel, images], axis=2)
            right = np.concatenate([images, kernel], axis=2)
            stack -= left @ adjoint(right)
        return stacks

    def solve(self, target: Array, accuracy: float = NOISE) -> Array:
        """The y for which `grams(y)` has the target coefficients, or comes as close as it can.

        This is the conjugate residual method on A A'. It needs few steps because A A' has few
        distinct eigenvalues, and only one for a single block without facial reduction.
        """
        target_norm = float(np.linalg.norm(target)) or 1.0
        solution = np.zeros_like(target)
        residual = target / target_norm
        direction = direction_image = solution  # all are 0, and none is changed in place
        energy = 1.0
        for _ in range(_MAX_STEPS):
            squared_residual = inner(residual, residual)
            if squared_residual <= accuracy**2:
                break
            residual_image = self.coefficients(self.grams(residual))
            previous_energy = energy
            energy = inner(residual, residual_image)
            momentum = energy / previous_energy
            direction = residual + momentum * direction
            direction_image = residual_image + momentum * direction_image
            squared_image = inner(direction_image, direction_image)
            if min(energy, squared_image) <= _OUT_OF_RANGE * squared_residual:
                break
            step_length = energy / squared_image
            solution = solution + step_length * direction
            residual = residual - step_length * direction_image
        return target_norm * solution

    def corrected(self, grams: Stacks, target: Array, accuracy: float = NOISE) -> Stacks:
        """The nearest Gram matrices that have the target coefficients."""
        multipliers = self.solve(target - self.coefficients(grams), accuracy)
        return added(grams, self.grams(multipliers))


def _product(columns: Array, rows: Array) -> Array:
    """columns @ rows. BLAS is slow at a product of inner size 1, so that case broadcasts."""
    return columns * rows if columns.shape[2] == 1 else columns @ rows
