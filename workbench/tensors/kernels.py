"""Batched contraction of a packed symmetric tensor, by one matrix product.

The kernel of a tensor A of order m has a row for each monomial of degree m - 2, and a column for
each monomial of degree 2. The monomials of x times the kernel are the unique entries of the matrix
A x^(m-2). The gradient and the value of the form follow from that matrix.
"""

from collections.abc import Callable

import numpy as np

from workbench.tensors import monomials
from workbench.tensors.arrays import Array, matvec

_WORKSPACE = 8_000_000  # the number of monomial values that are held at once
_MIN_BATCH = 32  # points in one matrix product, even if they exceed the workspace
_CACHE = 60_000  # the number of unpacked matrix entries that fit in the processor's cache


def build(entries: Array, order: int, dimension: int) -> Array:
    """The kernel of the tensor with these unique entries, in their precision."""
    kernel = entries[monomials.products(dimension, order - 2, 2)]
    kernel *= monomials.multiplicities(dimension, order - 2)[:, None].astype(entries.dtype)
    return kernel


def contract(
    kernel: Array, scale: float, order: int, points: Array
) -> tuple[Array, Callable[[], Array]]:
    """A x^(m-1) for each row x, and a function that gives A x^(m-2).

    The tensor A is `scale` times the one that the kernel was built from.
    """
    dimension = points.shape[1]
    pair_positions = monomials.products(dimension, 1, 1)
    if order == 2:
        matrix = kernel[0, pair_positions] * scale
        return points @ matrix, lambda: np.repeat(matrix[None], len(points), axis=0)

    if len(points) == 1:  # the same arithmetic as below, without its bookkeeping
        matrix = (monomials.evaluate(points.T, order - 2).T @ kernel).take(pair_positions, axis=1)
        return matvec(matrix, points) * scale, lambda: matrix * scale

    # Compute the unique entries of A x^(m-2) for all points.
    packed = np.empty((len(points), kernel.shape[1]), points.dtype)
    batch_size = max(_MIN_BATCH, _WORKSPACE // len(kernel))
    for start in range(0, len(points), batch_size):
        batch = slice(start, start + batch_size)
        columns = np.ascontiguousarray(points[batch].T)
        monomial_values = monomials.evaluate(columns, order - 2)
        np.matmul(monomial_values.T, kernel, out=packed[batch])

    # Unpack a few of those matrices at a time, and multiply each by its x.
    vectors = np.empty(points.shape, points.dtype)
    batch_size = max(1, _CACHE // dimension**2)
    for start in range(0, len(points), batch_size):
        batch = slice(start, start + batch_size)
        vectors[batch] = matvec(
            packed[batch].take(pair_positions, axis=1, mode="clip"), points[batch]
        )
    return vectors * scale, lambda: packed.take(pair_positions, axis=1) * scale
