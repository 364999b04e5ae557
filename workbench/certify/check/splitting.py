"""Split each mode into a candidate vector and the rest, and bound the blocks that result.

Write each unit vector as x = a u + p with p orthogonal to u, and let s = |p|. The tensor falls into
blocks, and replacing each by a bound on its spectral norm leaves a tensor of size 2 in every mode,
in the variables (a, s). Its maximum bounds that of the whole tensor. The bound is tight if u
belongs to a dominant rank-1 term, as blocks with one "rest" index vanish at a stationary point.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import scipy

from workbench.certify.check import algebra, numbering
from workbench.certify.check.algebra import InexactForm
from workbench.certify.check.floats import UNDERFLOW, Array, above, norm, require, rounding

EigenvalueBound = Callable[[Array], float]  # of the largest eigenvalue of a symmetric matrix

MAX_ORDER = 6  # a general tensor has 2^order blocks
_MAX_FLATTENING_SIDE = 5100
_DENSE_EIGENVALUE_SIDE = 500
_SLAB_ENTRIES = 200_000  # a block is processed in pieces of this size, which stay in the cache


def estimated_eigenvalue(matrix: Array) -> float:
    """The largest eigenvalue, as a solver gives it. This proves nothing."""
    if len(matrix) <= _DENSE_EIGENVALUE_SIDE or not matrix.any():
        return float(np.linalg.eigvalsh(matrix)[-1])
    start = np.random.default_rng(0).standard_normal(len(matrix))
    (value,), _ = scipy.sparse.linalg.eigsh(matrix, 1, which="LA", v0=start, tol=1e-5)
    return float(value + 1e-4 * abs(value))


def proved_eigenvalue(matrix: Array) -> float:
    """c + |c I - M - L L'| bounds the largest eigenvalue of M, whatever c and L are."""
    side = len(matrix)
    shift = estimated_eigenvalue(matrix) + 10 * rounding(side) * norm(matrix)
    shifted = -matrix
    shifted.flat[:: side + 1] += shift
    try:
        factor = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return norm(matrix)
    # The allowances cover the shift of the diagonal and the subtraction, and then the product.
    error = rounding(0) * norm(shifted) + rounding(side) * norm(factor) ** 2
    shifted -= factor @ factor.T
    return above(shift + above(norm(shifted) + error))


def split_array(
    array: Array, vectors: Sequence[Array], eigenvalue: EigenvalueBound
) -> tuple[Array, float]:
    """The 2 x ... x 2 tensor of the blocks' norms, and the error to add to its spectral norm."""
    require(2 <= array.ndim <= MAX_ORDER, "the order is too high to split")
    require([vector.shape for vector in vectors] == [(n,) for n in array.shape], "bad vectors")
    # The exact split is by the normalised vectors, and is an isometry. Each mode adds an error for
    # the vector's length, and one for the inner products and the update, to the blocks together.
    deviations = [abs(float(u @ u) - 1) + rounding(len(u)) for u in vectors]
    require(max(deviations) < 1e-8, "a vector is not of length 1")
    error = 6 * sum(deviations) * norm(array)
    blocks = _blocks(np.array(array, order="C"), vectors, 0)
    norms = [_spectral_bound(block, eigenvalue) for block in blocks]
    return np.reshape(norms, (2,) * array.ndim), error


def _blocks(array: Array, vectors: Sequence[Array], axis: int) -> Iterator[Array]:
    """Split the modes from `axis` on, overwriting the array. A "rest" index keeps its mode."""
    if not vectors:
        yield array
        return
    vector, *later_vectors = vectors
    modes = _as_three_modes(array, axis)
    along = vector @ modes
    for before, after in _slabs(modes):
        modes[before, :, after] -= along[before, None, after] * vector[:, None]
    shape = array.shape[:axis] + array.shape[axis + 1 :]
    yield from _blocks(along.reshape(shape), later_vectors, axis)
    yield from _blocks(array, later_vectors, axis + 1)


def _as_three_modes(array: Array, axis: int) -> Array:
    """A view with the modes before `axis` merged, and those after it."""
    require(array.flags.c_contiguous, "the array is not contiguous")
    return array.reshape(math.prod(array.shape[:axis]), array.shape[axis], -1)


def _slabs(modes: Array) -> Iterator[tuple[slice, slice]]:
    """Slices of the first and the third mode that cut the array into pieces."""
    before, size, after = modes.shape
    width = min(after, max(1, _SLAB_ENTRIES // size))
    height = max(1, _SLAB_ENTRIES // (size * width))
    for row in range(0, before, height):
        for column in range(0, after, width):
            yield slice(row, row + height), slice(column, column + width)


def _spectral_bound(block: Array, eigenvalue: EigenvalueBound) -> float:
    """The least of the Frobenius norm and the spectral norms of the unfoldings."""
    bounds = [frobenius := norm(block)]
    axes = [int(np.argmin(block.shape))] if block.ndim == 2 else range(block.ndim)
    for axis in axes if block.ndim > 1 else ():
        size = block.shape[axis]
        if size > _MAX_FLATTENING_SIDE:
            continue
        modes = _as_three_modes(block, axis)
        gram = np.zeros((size, size))
        for before, after in _slabs(modes):
            unfolding = modes[before, :, after].transpose(1, 0, 2).reshape(size, -1)
            gram += unfolding @ unfolding.T
        # The allowance covers the inner products, each of which has one term for each column.
        error = rounding(block.size / size) * frobenius**2 + UNDERFLOW
        bounds.append(above(math.sqrt(max(eigenvalue(gram) + error, 0))))
    return min(bounds)


def reflection(vector: Array) -> Array:
    """Householder's matrix, with the sign that makes the unit vector its first column."""
    sign = math.copysign(1, vector[0])
    normal = vector.copy()
    normal[0] += sign
    return sign * (2 * np.outer(normal, normal) / (normal @ normal) - np.eye(len(vector)))


def split_form(form: InexactForm, eigenvalue: EigenvalueBound) -> InexactForm:
    """A form in (a, s) whose maximum on the circle bounds that of `form` on the sphere.

    The candidate is the first axis: form = sum of a^(m-k) g_k(p), where g_k has degree k.
    """
    ((size, degree),) = form.groups
    require(size > 1, "there is nothing to split")
    ends = np.cumsum([numbering.count(size - 1, k) for k in range(degree + 1)])
    bounds = []
    for k, coefficients in enumerate(np.split(form.coefficients, ends[:-1])):
        part = InexactForm(coefficients, ((size - 1, k),))
        # Where a^(m-k) is a square an upper bound on g_k will do, and it may be negative.
        is_signed = degree % 2 == 0 and k % 2 == 0
        if k == 0:
            bound = float(coefficients[0] if is_signed else abs(coefficients[0]))
        elif is_signed and numbering.count(size - 1, k // 2) <= _MAX_FLATTENING_SIDE:
            bound = eigenvalue(algebra.square_flattening(part))
        else:
            bound = _spectral_bound(np.ascontiguousarray(algebra.unfolding(part)), eigenvalue)
        # The allowance covers the rounding of the coefficients to the entries of the matrix.
        bounds.append(above(bound + rounding(4) * part.norm))
    return InexactForm(np.array(bounds), ((2, degree),), form.error)
