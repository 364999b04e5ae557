"""Monomial bases in one or several vectors of variables.

The basis v(x) holds the monomials of degree d, each times the square root of its multiplicity, so
that |v(x)| = |x|^d. For several vectors it is the Kronecker product of one such basis for each.
A polynomial's coefficients are divided by the same roots, so that their Euclidean norm is the
Frobenius norm of its tensor.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np
import scipy

from workbench.certify.find.gram_map import BlockFamily, scatter_matrix
from workbench.tensors import monomials
from workbench.tensors.arrays import Array
from workbench.tensors.multilinear import outer

Groups = tuple[tuple[int, int], ...]  # (number of variables, degree of v) for each vector


def length(groups: Groups) -> int:
    """The number of monomials in the basis, which is the side of its Gram matrix."""
    return math.prod(monomials.count(size, degree) for size, degree in groups)


def doubled(groups: Groups) -> Groups:
    """The basis that holds the products of two monomials."""
    return tuple((size, 2 * degree) for size, degree in groups)


def roots(size: int, degree: int) -> Array:
    """The square roots of the monomials' multiplicities."""
    return np.sqrt(monomials.multiplicities(size, degree))


def evaluate(groups: Groups, vectors: Sequence[Array]) -> Array:
    """The basis v(x), with one column for each row x of the vectors."""
    factors = [
        monomials.evaluate(rows.T, degree).T * roots(size, degree)
        for rows, (size, degree) in zip(vectors, groups, strict=True)
    ]
    return outer(factors).T


def substitution(matrix: Array, degree: int) -> Array:
    """The matrix S with v(matrix @ y) = S @ v(y)."""
    old_size, new_size = matrix.shape
    unscaled = monomials.substitution(matrix, degree)
    return roots(old_size, degree)[:, None] * unscaled / roots(new_size, degree)


def gram_block(groups: Groups, scales: Sequence[Array] | None = None) -> BlockFamily:
    """The map from one Gram matrix G to the coefficients of v' G v, for which A A' = I.

    `scales` gives a further factor for each monomial of each vector. A factor 0 leaves it out.
    """
    # Entry (i, j) of G adds to the coefficient indices[i, j], with the factor factors[i, j].
    indices = np.zeros((1, 1), dtype=np.int32)
    factors = np.ones((1, 1))
    for group, (size, degree) in enumerate(groups):
        products = monomials.products(size, degree, degree)
        weights = roots(size, degree)
        if scales is not None:
            is_kept = scales[group] != 0
            products = products[is_kept][:, is_kept]
            weights = (weights * scales[group])[is_kept]
        pair_weights = np.outer(weights, weights) / roots(size, 2 * degree)[products]
        # Take the Kronecker product with the tables of the earlier vectors.
        side = len(factors) * len(products)
        indices = indices[:, None, :, None] * monomials.count(size, 2 * degree) + products[:, None]
        indices = indices.reshape(side, side)
        factors = (factors[:, None, :, None] * pair_weights[:, None]).reshape(side, side)
    return BlockFamily(1, len(indices), scatter_matrix(indices, factors, length(doubled(groups))))


def weighted_gram_matrix(
    size: int, order: int, degree: int, scales: Array, terms: Array | slice = slice(None)
) -> "scipy.sparse.csc_array":
    """The `matrix` of a family of blocks whose weights have this degree and these `terms`.

    The products have the degree 2 * order. `scales` gives each monomial of the blocks its factor.
    """
    half_degree = order - degree // 2
    # A term of a weight times an entry of a Gram matrix is one monomial.
    gram_monomials = monomials.products(size, half_degree, half_degree)
    indices = monomials.products(size, 2 * half_degree, degree).T[terms][:, gram_monomials]
    factors = np.outer(scales, scales) / roots(size, 2 * order)[indices]
    return scatter_matrix(indices, factors, monomials.count(size, 2 * order))


def times_form(
    size: int, degree: int, form_degree: int, terms: Array, weights: Array
) -> "scipy.sparse.csc_array":
    """The matrix that multiplies by a form, whose monomials have the positions `terms`.

    The product of monomial i of that `degree` with term j gets the factor weights[i, j].
    """
    indices = monomials.products(size, degree, form_degree)[:, terms]
    product_roots = roots(size, degree + form_degree)
    factors = weights / product_roots[indices]
    column_starts = np.arange(len(indices) + 1) * len(terms)
    shape = (len(product_roots), len(indices))
    return scipy.sparse.csc_array((factors.ravel(), indices.ravel(), column_starts), shape)


def times_squared_norm(size: int, degree: int, power: int) -> "scipy.sparse.csc_array":
    """The matrix that takes the coefficients of a form f to those of (x.x)^power f."""
    matrix = scipy.sparse.eye_array(monomials.count(size, degree), format="csc")
    for current_degree in range(degree, degree + 2 * power, 2):
        squares = monomials.products(size, 1, 1).diagonal()
        weights = roots(size, current_degree)[:, None]
        matrix = times_form(size, current_degree, 2, squares, weights) @ matrix
    return matrix


def kronecker(matrices: Iterable["scipy.sparse.csc_array"]) -> "scipy.sparse.csc_array":
    return reduce(lambda left, right: scipy.sparse.kron(left, right, format="csc"), matrices)


def second_moments(groups: Groups, rows: Array) -> list[Array]:
    """For each vector and each row a matrix, which is a multiple of x x' if the row is v(x)."""
    array = rows.reshape(len(rows), *(monomials.count(*group) for group in groups))
    matrices = []
    for axis, (size, degree) in enumerate(groups, start=1):
        entries = np.moveaxis(array, axis, -1) / roots(size, degree)
        unfolding = entries[..., monomials.products(size, degree - 1, 1)]
        unfolding = (unfolding * roots(size, degree - 1)[:, None]).reshape(len(array), -1, size)
        matrices.append(unfolding.mT @ unfolding.conj())
    return matrices


def nearest_vectors(groups: Groups, rows: Array) -> list[Array]:
    """For each row, unit vectors x whose v(x) is roughly parallel to it."""
    return [np.linalg.eigh(stack).eigenvectors[..., -1] for stack in second_moments(groups, rows)]
