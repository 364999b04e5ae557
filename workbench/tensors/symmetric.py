"""Symmetric tensors in packed storage, and their batched contraction."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from workbench.errors import InputError, real_number, whole_number
from workbench.tensors import monomials, packing
from workbench.tensors.arrays import (
    Array,
    apply,
    binary_exponent,
    check_order,
    check_size,
    frobenius,
    largest_modulus,
    read_only,
    real_array,
)
from workbench.tensors.storage import Storage, checked_names

_WORKSPACE = 8_000_000  # monomial values held at once
_CACHE = 60_000  # entries of unpacked matrices that stay in the processor's cache


def check_packable(order: int, dimension: int) -> None:
    check_order(order)
    check_size(
        packed_size(order, dimension),
        f"A packed tensor of order {order} and dimension {dimension}",
        "If most entries are zero, use SparseSymmetricTensor.",
    )


def packed_size(order: int, dimension: int) -> int:
    return monomials.count(dimension, order - 2) * monomials.count(dimension, 2)


def _cubical(data: object) -> Array:
    array = real_array(data)
    check_order(array.ndim)
    if len(set(array.shape)) > 1:
        raise InputError(
            f"The tensor is not cubical: its shape is {array.shape}, but a symmetric tensor has "
            "modes of equal size. best_rank_one takes any shape."
        )
    check_packable(array.ndim, len(array))
    return array


class SymmetricTensor(Storage):
    """A real symmetric tensor that stores each unique entry once.

    Parameters
    ----------
    array : array-like of shape (n,) * m, symmetric (or weakly symmetric) up to rounding
    names : labels of the n variables, shown with results

    Attributes
    ----------
    entries : the unique entries, in the lexicographic order of their sorted indices
    """

    entries: Array

    def __init__(self, array: object, names: Sequence[Hashable] | None = None):
        tolerance, dense = packing.rounding_level(array), _cubical(array)
        self._fill(packing.pack_symmetric(dense, tolerance), dense.ndim, len(dense), names)

    def _fill(
        self, entries: Array, order: int, dimension: int, names: Sequence[Hashable] | None
    ) -> None:
        self.entries, self.order, self.dimension = read_only(entries), order, dimension
        self.names = checked_names(names, dimension)
        self._scale = 2.0 ** binary_exponent(largest_modulus(entries))
        self._kernels: dict[np.dtype, Array] = {}

    @classmethod
    def from_entries(
        cls, entries: object, order: int, dimension: int, names: Sequence[Hashable] | None = None
    ) -> Self:
        """Build from all unique entries, in the lexicographic order of their sorted indices."""
        order, dimension = whole_number(order, "order"), whole_number(dimension, "dimension")
        check_packable(order, dimension)
        values, expected = real_array(entries), monomials.count(dimension, order)
        if values.shape != (expected,):
            raise InputError(
                f"Order {order} and dimension {dimension} need {expected} unique entries, "
                f"not an array of shape {values.shape}."
            )
        tensor = cls.__new__(cls)
        tensor._fill(values.copy(), order, dimension, names)
        return tensor

    @classmethod
    def from_coefficients(
        cls,
        coefficients: ArrayLike,
        order: int,
        dimension: int,
        names: Sequence[Hashable] | None = None,
    ) -> Self:
        """Build from the coefficients of the form, ordered like `entries`."""
        entries = np.asarray(coefficients) / monomials.multiplicities(dimension, order)
        return cls.from_entries(entries, order, dimension, names)

    @property
    def coefficients(self) -> Array:
        """The coefficients of the form A x^m, ordered like `entries`."""
        return self.entries * monomials.multiplicities(self.dimension, self.order)

    @cached_property
    def norm(self) -> float:
        return frobenius(self.entries, monomials.multiplicities(self.dimension, self.order))

    @property
    def term_count(self) -> int:
        return int(np.count_nonzero(self.entries))

    @property
    def contraction_cost(self) -> int:
        return packed_size(self.order, self.dimension) + 30 * self.dimension**2

    def nonzero(self) -> tuple[Array, Array]:
        kept = self.entries != 0
        return monomials.indices(self.dimension, self.order)[kept], self.entries[kept]

    def diagonal(self) -> Array:
        rows = np.repeat(np.arange(self.dimension)[:, None], self.order, axis=1)
        return self.entries[monomials.position(rows, self.dimension)]

    def packed(self) -> Self:
        return self

    def scaled(self, factor: float) -> Self:
        entries = self.entries * real_number(factor, "factor")
        return self.from_entries(entries, self.order, self.dimension, self.names)

    def flattening(self, degree: int) -> Array:
        """The matrix F with A x^m = u' F v, where u and v hold the monomials of `degree` and of the
        remaining degree, each times the root of its multiplicity. F has the tensor's norm."""
        dimension, rest = self.dimension, self.order - degree
        matrix = self.entries[monomials.products(dimension, rest, degree)]
        matrix *= np.sqrt(monomials.multiplicities(dimension, rest))[:, None]
        matrix *= np.sqrt(monomials.multiplicities(dimension, degree))
        return matrix.T

    def transformed(self, matrix: object) -> "SymmetricTensor":
        """The tensor of the form y -> A (matrix @ y)^m."""
        matrix = real_array(matrix, "The matrix")
        if matrix.ndim != 2 or len(matrix) != self.dimension:
            raise InputError(f"The matrix needs {self.dimension} rows, not shape {matrix.shape}.")
        degrees, new = (self.order - self.order // 2, self.order // 2), matrix.shape[1]
        left, right = (
            monomials.multiplicities(self.dimension, degree)[:, None]
            * monomials.substitution(matrix, degree)
            for degree in degrees
        )
        gram = left.T @ self.entries[monomials.products(self.dimension, *degrees)] @ right
        coefficients = np.bincount(monomials.products(new, *degrees).ravel(), gram.ravel())
        return SymmetricTensor.from_coefficients(coefficients, self.order, new)

    def _kernel(self, dtype: np.dtype) -> Array:
        """The matrix between monomials of degree m - 2 and of degree 2, over `_scale`.

        Monomials of x times this matrix give A x^(m-2), from which gradient and value follow. It is
        kept near size 1, so that single precision cannot overflow.
        """
        if dtype not in self._kernels:
            dimension, degree = self.dimension, self.order - 2
            entries = (self.entries / self._scale).astype(dtype)
            matrix = entries[monomials.products(dimension, degree, 2)]
            matrix *= monomials.multiplicities(dimension, degree)[:, None].astype(dtype)
            self._kernels[dtype] = matrix
        return self._kernels[dtype]

    def _contract(self, points: Array) -> tuple[Array, Callable[[], Array]]:
        matrix, dimension = self._kernel(points.dtype), self.dimension
        pairs = monomials.products(dimension, 1, 1)
        if self.order == 2:
            square = matrix[0, pairs] * self._scale
            return points @ square, lambda: np.repeat(square[None], len(points), axis=0)
        packed = np.empty((len(points), matrix.shape[1]), points.dtype)
        batch = max(32, _WORKSPACE // len(matrix))
        for start in range(0, len(points), batch):
            columns = np.ascontiguousarray(points[start : start + batch].T)
            values = monomials.evaluate(columns, self.order - 2)
            np.matmul(values.T, matrix, out=packed[start : start + batch])
        vector = np.empty(points.shape, points.dtype)
        batch = max(1, _CACHE // dimension**2)
        for start in range(0, len(points), batch):
            rows = slice(start, start + batch)
            vector[rows] = apply(packed[rows].take(pairs, axis=1, mode="clip"), points[rows])
        return vector * self._scale, lambda: packed.take(pairs, axis=1) * self._scale

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        check_size(math.prod(self.shape), f"The dense array of a {self}")
        return np.asarray(packing.unpack(self.entries, self.order, self.dimension), dtype=dtype)

    def __add__(self, other: "SymmetricTensor") -> "SymmetricTensor":
        if not isinstance(other, SymmetricTensor):
            return NotImplemented
        if other.shape != self.shape:
            raise InputError(f"Tensors of shapes {self.shape} and {other.shape} cannot be added.")
        if self.names and other.names and self.names != other.names:
            raise InputError(f"The variables differ: {self.names} and {other.names}.")
        total = self.entries + other.entries
        return self.from_entries(total, self.order, self.dimension, self.names or other.names)

    def __sub__(self, other: "SymmetricTensor") -> "SymmetricTensor":
        return self + -other

    def __mul__(self, factor: float) -> Self:
        return self.scaled(factor)

    __rmul__ = __mul__
    __array_priority__ = 1  # a NumPy scalar on the left must not make the tensor dense

    def __reduce__(self) -> tuple[object, ...]:
        # Workers rebuild the contraction matrix, which is several times larger than the entries.
        return self.from_entries, (self.entries, self.order, self.dimension, self.names)


def symmetrize(array: object) -> SymmetricTensor:
    """Average a cubical array over all orders of its indices. The form A x^m is unchanged."""
    dense = _cubical(array)
    return SymmetricTensor.from_entries(packing.average(dense).entries, dense.ndim, len(dense))


def norm_power(order: int, dimension: int) -> SymmetricTensor:
    """The tensor of (x.x)^(m/2), which is 1 on the sphere."""
    coefficients = monomials.norm_power(dimension, order // 2)
    return SymmetricTensor.from_coefficients(coefficients, order, dimension)
