"""Symmetric tensors that store only their nonzero unique entries."""

import copy
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from workbench.errors import InputError, real_number, whole_number
from workbench.tensors import monomials
from workbench.tensors.arrays import (
    Array,
    check_order,
    check_size,
    frobenius,
    read_only,
    real_array,
)
from workbench.tensors.storage import Storage, checked_names
from workbench.tensors.symmetric import SymmetricTensor, check_packable

MAX_DIMENSION = 50_000_000
_TERMS_AT_ONCE = 1 << 16


def sort_rows(rows: Array) -> tuple[Array, Array]:
    """The stable order of the rows, and which of the sorted rows differ from the one before."""
    base = int(rows.max(initial=0)) + 1
    columns = max(1, int(62 / math.log2(base + 1)))  # as many as fit in one 64-bit key
    parts = [rows[:, start : start + columns] for start in range(0, rows.shape[1], columns)]
    keys = [part @ base ** np.arange(part.shape[1], dtype=np.int64)[::-1] for part in parts]
    order = np.argsort(keys[0])
    equal = np.diff(keys[0][order]) == 0
    tied = np.flatnonzero(np.append(equal, False) | np.append(False, equal))
    if len(tied):  # the stable sort is several times slower, so only ties get it
        order[tied] = order[tied][np.lexsort([order[tied], *(k[order[tied]] for k in keys[::-1])])]
    fresh = np.ones(len(rows), dtype=bool)
    fresh[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return order, fresh


class SparseSymmetricTensor(Storage):
    """A symmetric tensor whose time and memory grow with its number of entries.

    Parameters
    ----------
    indices : (entries, order) whole numbers from 0; a row stands for all its permutations
    values : (entries,) the entry at each row; rows with the same indices add up
    dimension : by default the largest index plus one
    names : labels of the variables, shown with results
    """

    def __init__(
        self,
        indices: object,
        values: object,
        dimension: int | None = None,
        names: Sequence[Hashable] | None = None,
    ):
        rows, weights = _checked_rows(indices, values)
        needed = int(rows.max(initial=0)) + 1
        self.order = rows.shape[1]
        self.dimension = whole_number(needed if dimension is None else dimension, "dimension")
        if not needed <= self.dimension <= MAX_DIMENSION:
            raise InputError(
                f"The dimension is {self.dimension:,} and the largest index {needed - 1:,}: it "
                f"must exceed every index and be at most {MAX_DIMENSION:,}."
            )
        self.names = checked_names(names, self.dimension)
        order, fresh = sort_rows(rows)
        totals = np.bincount(np.cumsum(fresh) - 1, weights[order]).astype(float)
        self.indices = read_only(np.asfortranarray(rows[order[fresh][totals != 0]]))
        self.values = read_only(totals[totals != 0])
        self._orderings = monomials.orderings(self.indices)

    @cached_property
    def norm(self) -> float:
        return frobenius(self.values, self._orderings)

    @property
    def term_count(self) -> int:
        return len(self.values)

    @property
    def contraction_cost(self) -> int:
        return 200 * self.indices.size + 100 * self.dimension

    def nonzero(self) -> tuple[Array, Array]:
        return self.indices, self.values

    def diagonal(self) -> Array:
        pure = self.indices[:, 0] == self.indices[:, -1]
        return np.bincount(self.indices[pure, 0], self.values[pure], self.dimension).astype(float)

    def packed(self) -> SymmetricTensor:
        check_packable(self.order, self.dimension)
        entries = np.zeros(monomials.count(self.dimension, self.order))
        entries[monomials.position(self.indices, self.dimension)] = self.values
        return SymmetricTensor.from_entries(entries, self.order, self.dimension, self.names)

    def scaled(self, factor: float) -> Self:
        result = copy.copy(self)
        result.values = read_only(self.values * real_number(factor, "factor"))
        result.__dict__["norm"] = self.norm * abs(factor)
        return result

    def _contract(self, points: Array) -> tuple[Array, Callable[[], Array]]:
        columns = np.ascontiguousarray(points.T)
        vector = np.zeros(columns.shape, np.result_type(points, float))
        offsets = np.arange(len(points))
        for rows, weights in self._blocks(len(points)):
            parts = _leave_one_out(weights / self.order, [columns[index] for index in rows])
            for index, part in zip(rows, parts, strict=True):
                targets = index[:, None] * len(points) + offsets
                np.add.at(vector.ravel(), targets.ravel(), part.ravel())
        return vector.T, lambda: self._matrices(columns)

    def _blocks(self, points: int) -> Iterator[tuple[Array, Array]]:
        """Terms of the form, few enough at a time to stay in cache: index columns, coefficients."""
        step = max(1, _TERMS_AT_ONCE // max(1, points))
        for start in range(0, len(self.values), step):
            block = slice(start, start + step)
            yield self.indices[block].T, (self.values[block] * self._orderings[block])[:, None]

    def _matrices(self, columns: Array) -> Array:
        check_size(columns.size * self.dimension, f"The Hessian of a {self}")
        half = np.zeros((self.dimension, *columns.shape), np.result_type(columns, float))
        for rows, weights in self._blocks(columns.shape[1]):
            factors = [columns[index] for index in rows]
            for place in range(self.order - 1):
                weighted = math.prod(factors[:place], start=weights)
                parts = _leave_one_out(weighted, factors[place + 1 :])
                for index, part in zip(rows[place + 1 :], parts, strict=True):
                    np.add.at(half, (rows[place], index), part)
        return (half.T + half.transpose(2, 0, 1)) / (self.order * (self.order - 1))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        check_size(math.prod(self.shape), f"The dense array of a {self}")
        return np.asarray(self.packed(), dtype=dtype)


def _leave_one_out(weights: Array, factors: list[Array]) -> list[Array]:
    """For each factor, the weights times all the others. No division, so zeros are safe."""
    parts = [np.broadcast_to(weights, factors[0].shape)]
    for factor in factors[:-1]:
        parts.append(parts[-1] * factor)
    after = factors[-1]
    for place in range(len(factors) - 2, -1, -1):
        parts[place] = parts[place] * after
        if place:
            after = after * factors[place]
    return parts


def _checked_rows(indices: object, values: object) -> tuple[Array, Array]:
    try:
        rows = np.asarray(indices)
    except ValueError:
        raise InputError("indices is ragged: every row needs one index for each mode.") from None
    if rows.ndim != 2 or rows.dtype.kind not in "iu" or (rows < 0).any():
        raise InputError("indices must be whole numbers from 0, in one row for each entry.")
    check_order(rows.shape[1])
    weights = real_array(values, "values") if len(rows) else np.zeros(0)
    if weights.shape != (len(rows),):
        raise InputError(f"There are {len(rows)} index rows but values of shape {weights.shape}.")
    return np.sort(rows.astype(np.int64), axis=1), weights


def diagonal_tensor(diagonal: Array, order: int) -> SparseSymmetricTensor:
    rows = np.repeat(np.arange(len(diagonal))[:, None], order, axis=1)
    return SparseSymmetricTensor(rows, diagonal, len(diagonal))
