"""What the packed and the sparse storage of a symmetric tensor share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import InputError
from workbench.tensors.alignment import Names, abridged, aligned_vectors
from workbench.tensors.arrays import Array, dot
from workbench.tensors.exact import ExactPolynomial


class Contraction:
    """A symmetric tensor A of order m, contracted with each of k vectors x.

    For a single vector, the axis of length k is left out.

    Attributes
    ----------
    value : ndarray of shape (k,)
        The value A x^m of the form.
    vector : ndarray of shape (k, n)
        A x^(m-1).
    matrix : ndarray of shape (k, n, n)
        A x^(m-2), which is computed on first use.
    gradient : ndarray of shape (k, n)
        The gradient of the form, m A x^(m-1).
    hessian : ndarray of shape (k, n, n)
        The Hessian of the form, m (m-1) A x^(m-2).
    """

    on_matrices: Callable[[int], None] | None = None  # is told how many have been formed

    def __init__(self, order: int, points: Array, vector: Array, unpack: Callable[[], Array]):
        self._order = order
        self._unpack = unpack
        self.vector = vector
        self.value = dot(points, vector)

    @cached_property
    def matrix(self) -> Array:
        if self.on_matrices:
            self.on_matrices(self.value.size)
        return self._unpack()

    @property
    def gradient(self) -> Array:
        return self._order * self.vector

    @property
    def hessian(self) -> Array:
        return self._order * (self._order - 1) * self.matrix


class Storage(ABC):
    """A real symmetric tensor, seen as the form A x^m."""

    order: int
    dimension: int
    names: Names
    typed: ExactPolynomial | None = None  # the polynomial that this tensor was rounded from
    notices: tuple[str, ...] = ()  # those that were raised when it was read

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape (n,) * m of the dense array."""
        return (self.dimension,) * self.order

    @property
    @abstractmethod
    def term_count(self) -> int:
        """The number of unique nonzero entries."""

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """The tensor times a number."""

    @abstractmethod
    def _contract(self, points: Array) -> tuple[Array, Callable[[], Array]]:
        """A x^(m-1) for each row, and a function that gives A x^(m-2)."""

    def _image(self, point: Array) -> Array:
        """A x^(m-1) for one vector of doubles, unchecked."""
        return self._contract(point[None])[0][0]

    def contract(self, vectors: ArrayLike) -> Contraction:
        """Contract the tensor with one vector or with a batch of vectors.

        Parameters
        ----------
        vectors : array_like of shape (n,) or (k, n)
            One vector x, or one in each row. Packed storage computes in their precision.

        Returns
        -------
        Contraction
            Its attributes are `value` (A x^m), `vector` (A x^(m-1)), `matrix` (A x^(m-2)), and the
            `gradient` and `hessian` of the form. For a batch, each has a leading axis of length k.
        """
        if self.names and type(vectors) is not np.ndarray:
            vectors = cast(ArrayLike, aligned_vectors(vectors, self.names, "The vector"))
        points = np.asarray(vectors)
        if points.dtype.char not in "fdD":  # float32, float64 and complex128
            points = points.astype(complex if points.dtype.kind == "c" else float)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:
            raise InputError(
                f"Expected vectors of length {self.dimension} in rows, not shape {points.shape}."
            )
        if points.ndim == 2:
            return Contraction(self.order, points, *self._contract(points))
        vector, unpack = self._contract(points[None])
        return Contraction(self.order, points, vector[0], lambda: unpack()[0])

    def __call__(self, vectors: ArrayLike) -> Array:
        """Evaluate the form.

        Parameters
        ----------
        vectors : array_like of shape (n,) or (k, n)
            One vector x, or one in each row.

        Returns
        -------
        float or ndarray of shape (k,)
            The value A x^m at each vector.
        """
        return self.contract(vectors).value

    def __neg__(self) -> Self:
        return self.scaled(-1.0)

    def __str__(self) -> str:
        return summary("form", self.order, self.dimension, self.names, self.term_count)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self}>"


def summary(kind: str, degree: int, dimension: int, names: Names, terms: int) -> str:
    """A line such as "form of degree 4 in 2 variables (x, y), 3 terms"."""
    variables = _counted(dimension, "variable")
    if names:
        variables += f" ({abridged(names)})"
    return f"{kind} of degree {degree} in {variables}, {_counted(terms, 'term')}"


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def checked_names(names: Sequence[Hashable] | None, dimension: int) -> Names:
    """The names as a tuple, if there is one for each variable."""
    if names is not None and len(names) != dimension:
        raise InputError(f"There are {len(names)} names for {dimension} variables.")
    return None if names is None else tuple(names)
