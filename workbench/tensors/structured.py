"""Hankel tensors and sums of powers: few numbers, and a fast product."""

import math
from typing import Self

import numpy as np
import scipy

from workbench.errors import InputError, whole_number
from workbench.tensors import monomials
from workbench.tensors.alignment import aligned_vectors, mode_labels
from workbench.tensors.arrays import Array, frobenius, read_only, real_array
from workbench.tensors.compression import column_space
from workbench.tensors.operators import TensorOperator
from workbench.tensors.symmetric import SymmetricTensor, packed_size

LARGEST_EXPANDED = 2_000_000  # numbers in packed storage: a quartic up to n = 52
_MOST_GRAM_ROWS = 5000  # of a sum of powers whose Frobenius norm is computed


def hankel(values: object, order: int) -> TensorOperator:
    """The Hankel tensor a[i, j, ...] = values[i + j + ...], with indices from 0.

    Its product costs two FFTs. A small one is expanded when it is solved, and so can be proved.

    Parameters
    ----------
    values : array_like
        A vector of m (n - 1) + 1 numbers.
    order : int
        The order m.

    Returns
    -------
    TensorOperator
        The tensor in n variables. `save` can store it.

    Examples
    --------
    >>> result = wb.largest_eigenpair(wb.hankel([1, 0, 0, 0, 2], order=4))
    >>> round(result.value, 6), str(result.status)
    (2.0, 'certified')
    """
    return HankelTensor(values, order)


def sum_of_powers(vectors: object, order: int, weights: object = None) -> TensorOperator:
    """The tensor of the form sum_k w_k (u_k . x)^m, such as the moments of a data set.

    The default search stays in the span of the vectors. In few variables, the tensor is expanded
    when it is solved, and so can be proved.

    Parameters
    ----------
    vectors : array_like
        The u_k, in rows.
    order : int
        The order m.
    weights : array_like, optional
        The w_k, which are 1 by default.

    Returns
    -------
    TensorOperator
        The tensor. `save` can store it.

    Examples
    --------
    >>> tensor = wb.sum_of_powers(np.eye(2, 1000), order=4, weights=[2, 3])
    >>> round(wb.largest_eigenpair(tensor).value, 6)
    3.0
    """
    return PowerSumTensor(vectors, order, weights)


class _Structured(TensorOperator):
    """An operator whose entries can be had. `recipe` holds the arguments that build it again."""

    recipe: tuple[object, ...]

    def _entries(self) -> Array:
        raise NotImplementedError

    def _expanded(self) -> SymmetricTensor | TensorOperator:
        if packed_size(self.order, self.dimension) > LARGEST_EXPANDED:
            return self
        return SymmetricTensor.from_entries(self._entries(), self.order, self.dimension)

    def __array__(self, dtype: object = None, copy: object = None) -> Array:  # type: ignore[override]
        tensor = self._expanded()
        return self._refuse() if tensor is self else np.asarray(tensor)


class HankelTensor(_Structured):
    def __init__(self, values: object, order: int):
        self.values = read_only(real_array(values, "values").copy())
        steps, remainder = divmod(self.values.size - 1, whole_number(order, "order"))
        if remainder or self.values.ndim != 1:
            raise InputError(
                f"values must be a vector of {order} (n - 1) + 1 numbers, not of shape "
                f"{self.values.shape}."
            )
        self._set_shape(order, steps + 1)
        self.recipe = self.values, order
        self._length = scipy.fft.next_fast_len(self.values.size, real=True)
        self._spectrum = scipy.fft.rfft(self.values, self._length)
        # values[k] occurs as often as t^k in (1 + t + ... + t^(n-1))^m.
        # Multiplying by one factor is a moving sum.
        counts = np.eye(1, self.values.size)[0]
        for _ in range(order):
            counts = np.cumsum(counts)
            counts[self.dimension :] -= counts[: -self.dimension].copy()
        # The counts are symmetric, and only the first half is free of cancellation.
        half = len(counts) // 2
        counts[len(counts) - half :] = counts[:half][::-1]
        self.frobenius_norm = frobenius(self.values, counts)
        self._set_norm()

    def product(self, point: Array) -> Array:
        """A correlation of the values with the (m - 1)-fold convolution of x."""
        spectrum = scipy.fft.rfft(point, self._length).conj() ** (self.order - 1) * self._spectrum
        return scipy.fft.irfft(spectrum, self._length)[: self.dimension]

    def scaled(self, factor: float) -> Self:
        return type(self)(factor * self.values, self.order)

    def _entries(self) -> Array:
        return self.values[monomials.indices(self.dimension, self.order).sum(axis=1)]


class PowerSumTensor(_Structured):
    def __init__(self, vectors: object, order: int, weights: object = None):
        self.vectors = read_only(np.atleast_2d(real_array(vectors, "vectors")).copy())
        count = len(self.vectors)
        weights = aligned_vectors(weights, next(iter(mode_labels(vectors)), None), "weights")
        self.weights = np.ones(count) if weights is None else real_array(weights, "weights").copy()
        if self.vectors.ndim != 2 or self.weights.shape != (count,):
            raise InputError("vectors must be a matrix, with one of the weights for each row.")
        self._set_shape(order, self.vectors.shape[1])
        self.recipe = self.vectors, order, self.weights
        self.contraction_cost = 2 * self.vectors.size
        if count <= _MOST_GRAM_ROWS:
            square = self.weights @ (self.vectors @ self.vectors.T) ** order @ self.weights
            self.frobenius_norm = math.sqrt(max(square, 0))
        self._set_norm()

    def _products(self, points: Array) -> Array:
        return (points @ self.vectors.T) ** (self.order - 1) * self.weights @ self.vectors

    def scaled(self, factor: float) -> Self:
        return type(self)(self.vectors, self.order, factor * self.weights)

    def _entries(self) -> Array:
        batches = 1 + len(self.vectors) * monomials.count(self.dimension, self.order) // 10**7
        parts = np.array_split(np.arange(len(self.vectors)), batches)
        powers = (monomials.evaluate(self.vectors[rows].T, self.order) for rows in parts)
        return np.sum(
            [power @ self.weights[rows] for power, rows in zip(powers, parts, strict=True)], axis=0
        )

    def _span(self) -> tuple[SymmetricTensor | TensorOperator, Array] | None:
        if len(self.vectors) >= self.dimension or (basis := column_space(self.vectors.T)) is None:
            return None
        return PowerSumTensor(self.vectors @ basis, self.order, self.weights)._expanded(), basis
