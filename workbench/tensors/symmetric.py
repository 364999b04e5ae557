"""Symmetric tensors in packed storage, which holds each unique entry once."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from workbench.errors import InputError, real_number, whole_number
from workbench.tensors import kernels, monomials, packing
from workbench.tensors.alignment import aligned_square, order_of
from workbench.tensors.arrays import (
    Array,
    binary_exponent,
    check_order,
    check_size,
    frobenius,
    largest_modulus,
    library,
    read_only,
    real_array,
)
from workbench.tensors.storage import Storage, checked_names

_LARGEST_FLATTENED = 30_000  # entries, up to which one vector is contracted fastest with them all


def check_packable(order: int, dimension: int) -> None:
    """Refuse a shape that is too large for packed storage."""
    check_order(order)
    check_size(
        packed_size(order, dimension),
        f"A packed tensor of order {order} and dimension {dimension}",
        "If most entries are zero, use SparseSymmetricTensor.",
    )


def packed_size(order: int, dimension: int) -> int:
    """The number of entries of the contraction kernel, the largest array of a packed tensor."""
    return monomials.count(dimension, order - 2) * monomials.count(dimension, 2)


def _cubical_array(data: object) -> Array:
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

    Calling the tensor evaluates the form A x^m, and `np.asarray` gives the dense array. Tensors
    can be added, subtracted, and multiplied by a number.

    Parameters
    ----------
    array : array_like of shape (n,) * m
        The dense tensor, symmetric up to rounding. A weakly symmetric array, for which
        A x^(m-1) equals that of its symmetric part, is accepted with a `Notice`.
    names : sequence, optional
        Labels of the n variables, which are shown with results.

    Attributes
    ----------
    entries : ndarray
        The unique entries, in the lexicographic order of their sorted indices.
    coefficients : ndarray
        The coefficients of the form, in the same order.
    order : int
        The number of modes m, which is the degree of the form.
    dimension : int
        The size n of each mode, which is the number of variables.
    shape : tuple of int
        The shape (n,) * m of the dense array.
    names : tuple or None
        The labels of the variables.
    norm : float
        The Frobenius norm of the dense array.
    term_count : int
        The number of unique nonzero entries.

    Raises
    ------
    InputError
        If the array is not real, finite, cubical and symmetric, or is too large.

    Examples
    --------
    >>> tensor = wb.SymmetricTensor([[1, 2], [2, 3]], names=["x", "y"])
    >>> tensor.entries
    array([1., 2., 3.])
    >>> tensor.coefficients
    array([1., 4., 3.])
    >>> float(tensor([1, 1]))
    8.0
    """

    entries: Array

    def __init__(self, array: object, names: Sequence[Hashable] | None = None):
        dense = _cubical_array(
            aligned_square(array, None if names is None else tuple(names), "The matrix")
        )
        entries = packing.pack_symmetric(dense, packing.rounding_level(array))
        self._initialize(entries, dense.ndim, len(dense), names)

    def _initialize(
        self, entries: Array, order: int, dimension: int, names: Sequence[Hashable] | None
    ) -> None:
        self.entries = read_only(entries)
        self.order = order
        self.dimension = dimension
        self.names = checked_names(names, dimension)
        self._scale = 2.0 ** binary_exponent(largest_modulus(entries))
        self._kernels: dict[np.dtype, Array] = {}

    @classmethod
    def from_entries(
        cls, entries: object, order: int, dimension: int, names: Sequence[Hashable] | None = None
    ) -> Self:
        """Build a tensor from its unique entries.

        Parameters
        ----------
        entries : array_like of shape (comb(n + m - 1, m),)
            All unique entries, in the lexicographic order of their sorted indices.
        order : int
            The number of modes m.
        dimension : int
            The size n of each mode.
        names : sequence, optional
            Labels of the n variables, which are shown with results.

        Returns
        -------
        SymmetricTensor
            The tensor, with its own copy of the entries.
        """
        order = whole_number(order, "order")
        dimension = whole_number(dimension, "dimension")
        check_packable(order, dimension)
        values = real_array(entries)
        entry_count = monomials.count(dimension, order)
        if values.shape != (entry_count,):
            raise InputError(
                f"Order {order} and dimension {dimension} need {entry_count} unique entries, "
                f"not an array of shape {values.shape}."
            )
        tensor = cls.__new__(cls)
        tensor._initialize(values.copy(), order, dimension, names)
        return tensor

    @classmethod
    def from_coefficients(
        cls,
        coefficients: ArrayLike,
        order: int,
        dimension: int,
        names: Sequence[Hashable] | None = None,
    ) -> Self:
        """Build a tensor from the coefficients of its form.

        Parameters
        ----------
        coefficients : array_like of shape (comb(n + m - 1, m),)
            The coefficients of all monomials in lexicographic order, such as x^2, xy, y^2.
        order : int
            The number of modes m.
        dimension : int
            The size n of each mode.
        names : sequence, optional
            Labels of the n variables, which are shown with results.

        Returns
        -------
        SymmetricTensor
            The tensor A for which A x^m has these coefficients.
        """
        entries = np.asarray(coefficients) / monomials.multiplicities(dimension, order)
        return cls.from_entries(entries, order, dimension, names)

    @property
    def coefficients(self) -> Array:
        """The coefficients of the form A x^m, ordered like `entries`."""
        return self.entries * monomials.multiplicities(self.dimension, self.order)

    @cached_property
    def norm(self) -> float:
        """The Frobenius norm of the dense array."""
        return frobenius(self.entries, monomials.multiplicities(self.dimension, self.order))

    @property
    def term_count(self) -> int:
        """The number of unique nonzero entries."""
        return int(np.count_nonzero(self.entries))

    @property
    def contraction_cost(self) -> int:
        """The approximate time of one contraction, in multiplications of a matrix product."""
        return packed_size(self.order, self.dimension) + 30 * self.dimension**2

    def nonzero(self) -> tuple[Array, Array]:
        """List the unique nonzero entries.

        Returns
        -------
        indices : ndarray of shape (terms, m)
            The sorted indices of each entry.
        values : ndarray of shape (terms,)
            The entries.
        """
        is_nonzero = self.entries != 0
        return monomials.indices(self.dimension, self.order)[is_nonzero], self.entries[is_nonzero]

    def diagonal(self) -> Array:
        """Extract the entries whose indices are all equal.

        Returns
        -------
        ndarray of shape (n,)
            The entries A[i, ..., i].
        """
        rows = np.repeat(np.arange(self.dimension)[:, None], self.order, axis=1)
        return self.entries[monomials.position(rows, self.dimension)]

    def packed(self) -> Self:
        """Return the tensor in packed storage, as the sparse class does.

        Returns
        -------
        SymmetricTensor
            The tensor itself.
        """
        return self

    def scaled(self, factor: float) -> Self:
        """Multiply the tensor by a number.

        Parameters
        ----------
        factor : float
            A finite real number.

        Returns
        -------
        SymmetricTensor
            The multiple, as a new tensor.
        """
        entries = self.entries * real_number(factor, "factor")
        return self.from_entries(entries, self.order, self.dimension, self.names)

    def flattening(self, degree: int) -> Array:
        """Compute a symmetric flattening (catalecticant matrix), which has the tensor's norm.

        Parameters
        ----------
        degree : int
            The degree of the monomials that index the rows, from 0 to m.

        Returns
        -------
        ndarray
            The matrix F with A x^m = u' F v. Here u holds the monomials of `degree` and v those of
            degree m - `degree`, each times the square root of its multinomial coefficient.
        """
        dimension = self.dimension
        column_degree = self.order - degree
        matrix = self.entries[monomials.products(dimension, column_degree, degree)]
        matrix *= np.sqrt(monomials.multiplicities(dimension, column_degree))[:, None]
        matrix *= np.sqrt(monomials.multiplicities(dimension, degree))
        return matrix.T

    def transformed(self, matrix: object) -> "SymmetricTensor":
        """Substitute x = matrix @ y in the form.

        Parameters
        ----------
        matrix : array_like of shape (n, r)
            The change of coordinates.

        Returns
        -------
        SymmetricTensor
            The tensor of the form y -> A (matrix @ y)^m, of dimension r.
        """
        if library(matrix) == "pandas":  # its index names the old variables
            matrix = np.asarray(matrix)[order_of(matrix.index, self.names, "The matrix")]  # type: ignore[attr-defined]
        matrix = real_array(matrix, "The matrix")
        if matrix.ndim != 2 or len(matrix) != self.dimension:
            raise InputError(f"The matrix needs {self.dimension} rows, not shape {matrix.shape}.")
        new_dimension = matrix.shape[1]
        # Write the form as a Gram matrix between monomials of about half the degree, and
        # substitute on both sides.
        degrees = (self.order - self.order // 2, self.order // 2)
        left, right = (
            monomials.multiplicities(self.dimension, degree)[:, None]
            * monomials.substitution(matrix, degree)
            for degree in degrees
        )
        gram = left.T @ self.entries[monomials.products(self.dimension, *degrees)] @ right
        positions = monomials.products(new_dimension, *degrees)
        coefficients = np.bincount(positions.ravel(), gram.ravel())
        return SymmetricTensor.from_coefficients(coefficients, self.order, new_dimension)

    def _kernel(self, dtype: np.dtype) -> Array:
        """The contraction kernel, divided by `_scale` so that single precision cannot overflow."""
        if dtype not in self._kernels:
            entries = (self.entries / self._scale).astype(dtype)
            self._kernels[dtype] = kernels.build(entries, self.order, self.dimension)
        return self._kernels[dtype]

    def _contract(self, points: Array) -> tuple[Array, Callable[[], Array]]:
        return kernels.contract(self._kernel(points.dtype), self._scale, self.order, points)

    def _has_negative_entry(self) -> bool:
        return bool((self.entries < 0).any())

    def _image(self, point: Array) -> Array:
        if self.dimension**self.order > _LARGEST_FLATTENED:
            return super()._image(point)
        image = self._flattened
        for _ in range(self.order - 1):
            image = point.dot(image.reshape(self.dimension, -1))
        return image

    @cached_property
    def _flattened(self) -> Array:
        return np.asarray(self).ravel()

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
        # Worker processes rebuild the kernel, which is several times larger than the entries.
        return self.from_entries, (self.entries, self.order, self.dimension, self.names)


def symmetrize(array: object) -> SymmetricTensor:
    """Average a cubical array over all permutations of its indices.

    The form A x^m is unchanged.

    Parameters
    ----------
    array : array_like of shape (n,) * m
        A real array with at least two modes, all of the same size.

    Returns
    -------
    SymmetricTensor
        The symmetric part of the array.

    Raises
    ------
    InputError
        If the array is not real, finite and cubical, or is too large.

    Examples
    --------
    >>> np.asarray(wb.symmetrize([[1, 4], [0, 3]]))
    array([[1., 2.],
           [2., 3.]])
    """
    dense = _cubical_array(array)
    return SymmetricTensor.from_entries(packing.average(dense).entries, dense.ndim, len(dense))


def norm_power(order: int, dimension: int) -> SymmetricTensor:
    """The tensor of (x.x)^(m/2), which is 1 on the sphere."""
    coefficients = monomials.norm_power(dimension, order // 2)
    return SymmetricTensor.from_coefficients(coefficients, order, dimension)
