"""Hankel tensors and sums of powers: few numbers, and a fast product."""

import math
from typing import Self

import numpy as np
import scipy

from workbench.errors import InputError, whole_number
from workbench.tensors import monomials
from workbench.tensors.alignment import aligned_vectors, mode_labels
from workbench.tensors.arrays import Array, frobenius, length, normalize, read_only, real_array
from workbench.tensors.compression import column_space
from workbench.tensors.operators import TensorOperator
from workbench.tensors.symmetric import SymmetricTensor, packed_size
from workbench.tolerances import ROUNDING

LARGEST_EXPANDED = 2_000_000  # numbers in packed storage: a quartic up to n = 52
_PEAKS = 8  # of a Hankel tensor's Fourier transform, at which a search starts
_OVERSAMPLING = 4  # of that transform, so that no peak falls between two frequencies
_MOST_GRAM_ROWS = 5000  # of a sum of powers whose Frobenius norm is computed
_LEAST_SQUARE = 1e-8  # of terms whose norms add up to 1: a smaller sum has lost half its digits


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

    def _has_negative_entry(self) -> bool:
        return bool((self.values < 0).any())

    def _informed_starts(self) -> Array:
        """The flat vector, and those cosines at the peaks of the values' transform that beat it.

        For x_i = w_i cos(f i + p), the m-fold convolution of x is close to that of the window w
        times cos(f k + m p). So A x^m is the transform of the values under that wider window.
        """
        indices = np.arange(self.dimension)
        window = np.sqrt(np.sin(np.pi * (indices + 0.5) / self.dimension))
        window_transform = scipy.fft.rfft(window / window.sum(), self._length)
        wide_window = scipy.fft.irfft(window_transform**self.order, self._length)
        padded_length = _OVERSAMPLING * self._length
        transform = scipy.fft.rfft(self.values * wide_window[: self.values.size], padded_length)
        heights = np.abs(transform)
        peaks = np.flatnonzero(heights == scipy.ndimage.maximum_filter1d(heights, 3))
        peaks = peaks[np.argsort(-heights[peaks])[:_PEAKS], None]
        phases = np.angle(transform[peaks]) / self.order
        cosines = normalize(window * np.cos(2 * np.pi * peaks / padded_length * indices + phases))
        flat = super()._informed_starts()
        return np.vstack([flat, cosines[self(cosines) > max(self(flat)[0], 0)]])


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
        # Each vector gives its scale to its weight, so that a short one with a large weight counts.
        # Powers of two change no digit.
        exponents = np.frexp(np.abs(self.vectors).max(axis=1))[1]
        self._directions = np.ldexp(self.vectors, -exponents[:, None])
        with np.errstate(over="ignore"):
            self._strengths = np.ldexp(self.weights, order * exponents)
        if not np.isfinite(self._strengths).all():
            raise InputError("A term of the sum overflows double precision. Scale it down.")
        if count <= _MOST_GRAM_ROWS:
            self.frobenius_norm = self._frobenius_norm()
        self._set_norm()
        self.noise = ROUNDING * self._sum_of_norms() / self.norm if self.norm else 0.0

    def _sum_of_norms(self) -> float:
        """What the norm would at most be if no terms cancelled."""
        return float(np.abs(self._strengths) @ length(self._directions) ** self.order)

    def _frobenius_norm(self) -> float:
        """|A|^2 = sum of w_j w_k (u_j . u_k)^m. It is NaN if that cancels, and A is too large."""
        scale = self._sum_of_norms() or 1.0
        weights = self._strengths / scale
        square = weights @ (self._directions @ self._directions.T) ** self.order @ weights
        if square > _LEAST_SQUARE:
            return scale * math.sqrt(square)
        # The entries on the span of the vectors lose only half as many digits as that square.
        rank = min(self._directions.shape)
        if packed_size(self.order, rank) > LARGEST_EXPANDED:
            return math.nan
        coordinates = np.asarray(np.linalg.qr(self._directions.T, mode="r")).T
        entries = _power_sum_entries(coordinates, self._strengths, self.order)
        return frobenius(entries, monomials.multiplicities(rank, self.order))

    def _products(self, points: Array) -> Array:
        directions = self._directions
        return (points @ directions.T) ** (self.order - 1) * self._strengths @ directions

    def scaled(self, factor: float) -> Self:
        return type(self)(self.vectors, self.order, factor * self.weights)

    def _entries(self) -> Array:
        return _power_sum_entries(self._directions, self._strengths, self.order)

    def _span(self) -> tuple[SymmetricTensor | TensorOperator, Array] | None:
        directions = self._directions
        if len(directions) >= self.dimension or (basis := column_space(directions.T)) is None:
            return None
        return PowerSumTensor(directions @ basis, self.order, self._strengths)._expanded(), basis


def _power_sum_entries(vectors: Array, weights: Array, order: int) -> Array:
    """The unique entries of the sum of w_k u_k^m, from a few vectors at a time."""
    count, dimension = vectors.shape
    batches = 1 + count * monomials.count(dimension, order) // 10**7
    parts = np.array_split(np.arange(count), batches)
    return np.sum(
        [monomials.evaluate(vectors[rows].T, order) @ weights[rows] for rows in parts], axis=0
    )
