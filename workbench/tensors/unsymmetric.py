"""A cubical array that need not be symmetric, with one index that stays free."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Self, cast

import numpy as np
from numpy.typing import DTypeLike

from workbench.errors import InputError, whole_number
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, frobenius, read_only
from workbench.tensors.convert import as_form, as_tensor, symmetric_part
from workbench.tensors.form import Form
from workbench.tensors.storage import Storage


class UnsymmetricTensor(Storage):
    """The map x -> A x^(m-1) of an array whose first index stays free.

    The array is averaged over its other modes. That changes no eigenpair, and makes the Jacobian
    (m - 1) A x^(m-2), as it is for a symmetric tensor. That matrix is not symmetric, though, and
    A x^(m-1) is no gradient.

    Attributes
    ----------
    slices : ndarray
        Row i has the unique entries of slice i, which is a symmetric tensor of order m - 1.
    norm : float
        The Frobenius norm of the array as it was given.
    """

    def __init__(self, array: Array):
        self.order = array.ndim
        self.dimension = len(array)
        self.names = None
        self.norm = frobenius(array)
        positions = monomials.dense_positions(self.dimension, self.order - 1)
        self._counts = monomials.multiplicities(self.dimension, self.order - 1)
        shares = 1 / self._counts[positions]
        slices = [np.bincount(positions, shares * part.ravel()) for part in array]
        self.slices = read_only(np.array(slices))

    @property
    def term_count(self) -> int:
        return int(np.count_nonzero(self.slices))

    @property
    def contraction_cost(self) -> int:
        return self.slices.size + 30 * self.dimension**2

    def _has_negative_entry(self) -> bool:
        return bool((self.slices < 0).any())

    def scaled(self, factor: float) -> Self:
        result = copy.copy(self)
        result.slices = read_only(self.slices * factor)
        result.norm = self.norm * abs(factor)
        result.__dict__.pop("_kernel", None)
        return result

    @cached_property
    def _kernel(self) -> Array:
        """The monomials of degree m - 2, times this, are the flattened matrix A x^(m-2)."""
        size = self.dimension
        entries = self.slices[:, monomials.products(size, self.order - 2, 1)]
        entries *= monomials.multiplicities(size, self.order - 2)[:, None]
        return entries.transpose(1, 0, 2).reshape(-1, size**2)

    def _contract(self, points: Array) -> tuple[Array, Callable[[], Array]]:
        columns = np.ascontiguousarray(points.T)
        terms = monomials.evaluate(columns, self.order - 1).T * self._counts

        def matrices() -> Array:
            flattened = monomials.evaluate(columns, self.order - 2).T @ self._kernel
            return flattened.reshape(len(points), self.dimension, self.dimension)

        return terms @ self.slices.T, matrices

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        positions = monomials.dense_positions(self.dimension, self.order - 1)
        return np.asarray(self.slices[:, positions].reshape(self.shape), dtype)

    def __str__(self) -> str:
        return f"unsymmetric array of shape {self.shape}"


def in_mode(data: object, mode: object) -> tuple[Form, Form | Array, int | None]:
    """The tensor whose eigenpairs are meant, the input for a certificate, and the free mode.

    The mode is None for a symmetric tensor, where it makes no difference. An `UnsymmetricTensor`
    stands in for a `Form`: the methods that would need more of it are refused beforehand.
    """
    if mode is None:
        return *as_form(data), None
    source = as_tensor(data)
    free_mode = whole_number(mode, "mode", 0)
    if free_mode >= len(source.shape):
        raise InputError(
            f"mode={free_mode} is too large: the modes of this tensor are 0 to "
            f"{len(source.shape) - 1}."
        )
    if len(set(source.shape)) > 1:
        raise InputError(
            f"The array is not cubical: its shape is {source.shape}, but eigenvalues need modes of "
            "equal size. best_rank_one takes any shape."
        )
    if (form := symmetric_part(source)) is not None:
        return form, source, None
    array = np.moveaxis(np.asarray(source), free_mode, 0)
    return cast(Form, UnsymmetricTensor(array)), source, free_mode
