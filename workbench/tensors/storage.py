"""What the packed and the sparse storage of a symmetric tensor share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import InputError
from workbench.tensors.arrays import Array, dot

Names = tuple[Hashable, ...] | None


class Contraction:
    """A symmetric tensor A of order m contracted with each row x of a batch.

    Attributes
    ----------
    value : (k,) A x^m
    vector : (k, n) A x^(m-1)
    matrix : (k, n, n) A x^(m-2), unpacked on first use
    gradient, hessian : the derivatives of A x^m: m `vector` and m (m-1) `matrix`
    """

    def __init__(self, order: int, points: Array, vector: Array, unpack: Callable[[], Array]):
        self._order, self._unpack = order, unpack
        self.vector = vector
        self.value = dot(points, vector)

    @cached_property
    def matrix(self) -> Array:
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

    @property
    def shape(self) -> tuple[int, ...]:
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

    def contract(self, vectors: ArrayLike) -> Contraction:
        """Contract with one vector, or with each row of a matrix, in the rows' own precision."""
        points = np.asarray(vectors)
        if points.dtype.char not in "fdD":
            points = points.astype(complex if points.dtype.kind == "c" else float)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:
            raise InputError(
                f"Expected vectors of length {self.dimension} in rows, not shape {points.shape}."
            )
        vector, unpack = self._contract(np.atleast_2d(points))
        if points.ndim == 1:
            return Contraction(self.order, points, vector[0], lambda: unpack()[0])
        return Contraction(self.order, points, vector, unpack)

    def __call__(self, vectors: ArrayLike) -> Array:
        """The value A x^m."""
        return self.contract(vectors).value

    def __neg__(self) -> Self:
        return self.scaled(-1.0)

    def __str__(self) -> str:
        return summary("form", self.order, self.dimension, self.names, self.term_count)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self}>"


def abridged(names: Sequence[Hashable]) -> str:
    """Names on one line, with only the first and the last of many."""
    shown = map(str, names if len(names) <= 8 else [*names[:4], "...", names[-1]])
    return ", ".join(name if name.isprintable() else repr(name) for name in shown)


def summary(kind: str, degree: int, dimension: int, names: Names, terms: int) -> str:
    variables = f"{dimension:,} variable{'s' * (dimension != 1)}"
    listed = f" ({abridged(names)})" if names else ""
    return f"{kind} of degree {degree} in {variables}{listed}, {terms:,} term{'s' * (terms != 1)}"


def checked_names(names: Sequence[Hashable] | None, dimension: int) -> Names:
    if names is not None and len(names) != dimension:
        raise InputError(f"There are {len(names)} names for {dimension} variables.")
    return None if names is None else tuple(names)
