"""Symmetric tensors that store only their nonzero unique entries."""

import copy
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from workbench.errors import InputError, notice, real_number, whole_number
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
_TERMS_AT_ONCE = 1 << 16  # terms times points in a block that fits in the processor's cache
_KEY_BITS = 62  # a sort key of this length fits in a signed 64-bit integer


def sort_rows(rows: Array) -> tuple[Array, Array]:
    """Sort rows of indices lexicographically, keeping equal rows in their order.

    Returns the sorting permutation, and for each sorted row whether it differs from the one before.
    """
    keys = _sort_keys(rows)
    permutation = np.argsort(keys[0])
    equals_next = np.diff(keys[0][permutation]) == 0
    ties = np.flatnonzero(np.append(equals_next, False) | np.append(False, equals_next))
    if len(ties):
        # A stable sort by all keys is several times slower, so it is used only for the ties.
        tied_rows = permutation[ties]
        tied_keys = [key[tied_rows] for key in reversed(keys)]
        permutation[ties] = tied_rows[np.lexsort([tied_rows, *tied_keys])]
    starts_group = np.ones(len(rows), dtype=bool)
    starts_group[1:] = np.any([np.diff(key[permutation]) != 0 for key in keys], axis=0)
    return permutation, starts_group


def _sort_keys(rows: Array) -> list[Array]:
    """Read each row as the digits of as few integers as possible, the most significant first."""
    base = int(rows.max(initial=0)) + 1
    digits_per_key = max(1, int(_KEY_BITS / math.log2(base + 1)))
    keys = []
    for start in range(0, rows.shape[1], digits_per_key):
        digits = rows[:, start : start + digits_per_key]
        powers = base ** np.arange(digits.shape[1], dtype=np.int64)[::-1]
        keys.append(digits @ powers)
    return keys


class SparseSymmetricTensor(Storage):
    """A real symmetric tensor that stores only its unique nonzero entries.

    Time and memory grow with the number of entries. Calling the tensor evaluates the form A x^m,
    and `np.asarray` gives the dense array.

    Parameters
    ----------
    indices : array_like of int, of shape (entries, m)
        The indices of each entry, counted from 0. A row stands for all its permutations.
    values : array_like of shape (entries,)
        The entry for each row. The values of rows with the same indices, in any order, are added.
    dimension : int, optional
        The size n of each mode. The default is the largest index plus one.
    names : sequence, optional
        Labels of the n variables, which are shown with results.

    Attributes
    ----------
    indices : ndarray of shape (terms, m)
        The sorted indices of the unique nonzero entries, in lexicographic order.
    values : ndarray of shape (terms,)
        Those entries.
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
        If an index is negative or beyond the dimension, or the values do not match the rows.

    Examples
    --------
    The entry at (0, 1, 2) stands for six entries, so this is the form 6xyz + 2x^3.

    >>> tensor = wb.SparseSymmetricTensor([[0, 1, 2], [0, 0, 0]], [1.0, 2.0])
    >>> tensor
    <SparseSymmetricTensor: form of degree 3 in 3 variables, 2 terms>
    >>> float(tensor([1, 1, 1]))
    8.0
    """

    def __init__(
        self,
        indices: object,
        values: object,
        dimension: int | None = None,
        names: Sequence[Hashable] | None = None,
    ):
        rows, entries = _checked_rows(indices, values)
        min_dimension = int(rows.max(initial=0)) + 1
        self.order = rows.shape[1]
        self.dimension = whole_number(
            min_dimension if dimension is None else dimension, "dimension"
        )
        if not min_dimension <= self.dimension <= MAX_DIMENSION:
            raise InputError(
                f"The dimension is {self.dimension:,} and the largest index {min_dimension - 1:,}: "
                f"it must exceed every index and be at most {MAX_DIMENSION:,}."
            )
        self.names = checked_names(names, self.dimension)
        # Add the values of equal rows, and drop the sums that are zero.
        permutation, starts_group = sort_rows(rows)
        if not starts_group.all():
            _report_all_orders(
                np.asarray(indices), entries[permutation], rows[permutation], starts_group
            )
        totals = np.bincount(np.cumsum(starts_group) - 1, entries[permutation]).astype(float)
        is_nonzero = totals != 0
        kept_rows = permutation[starts_group][is_nonzero]
        # Contraction reads the indices one mode at a time, so they are stored by columns.
        self.indices = read_only(np.asfortranarray(rows[kept_rows]))
        self.values = read_only(totals[is_nonzero])
        self._orderings = monomials.orderings(self.indices)

    @cached_property
    def norm(self) -> float:
        """The Frobenius norm of the dense array."""
        return frobenius(self.values, self._orderings)

    @property
    def term_count(self) -> int:
        """The number of unique nonzero entries."""
        return len(self.values)

    @property
    def contraction_cost(self) -> int:
        """The approximate time of one contraction, in multiplications of a matrix product."""
        return 200 * self.indices.size + 100 * self.dimension

    def nonzero(self) -> tuple[Array, Array]:
        """List the unique nonzero entries.

        Returns
        -------
        indices : ndarray of shape (terms, m)
            The sorted indices of each entry.
        values : ndarray of shape (terms,)
            The entries.
        """
        return self.indices, self.values

    def diagonal(self) -> Array:
        """Extract the entries whose indices are all equal.

        Returns
        -------
        ndarray of shape (n,)
            The entries A[i, ..., i].
        """
        is_diagonal = self.indices[:, 0] == self.indices[:, -1]
        variables = self.indices[is_diagonal, 0]
        return np.bincount(variables, self.values[is_diagonal], self.dimension).astype(float)

    def packed(self) -> SymmetricTensor:
        """Convert to packed storage, which holds the zero entries too.

        Returns
        -------
        SymmetricTensor
            The same tensor.

        Raises
        ------
        InputError
            If the packed tensor would be too large.
        """
        check_packable(self.order, self.dimension)
        entries = np.zeros(monomials.count(self.dimension, self.order))
        entries[monomials.position(self.indices, self.dimension)] = self.values
        return SymmetricTensor.from_entries(entries, self.order, self.dimension, self.names)

    def scaled(self, factor: float) -> Self:
        """Multiply the tensor by a number.

        Parameters
        ----------
        factor : float
            A finite real number.

        Returns
        -------
        SparseSymmetricTensor
            The multiple, as a new tensor.
        """
        result = copy.copy(self)
        result.typed = None
        result.values = read_only(self.values * real_number(factor, "factor"))
        result.__dict__["norm"] = self.norm * abs(factor)  # fills the cached property
        return result

    def _has_negative_entry(self) -> bool:
        return bool((self.values < 0).any())

    def _contract(self, points: Array) -> tuple[Array, Callable[[], Array]]:
        columns = np.ascontiguousarray(points.T)
        vector = np.zeros(columns.shape, np.result_type(points, float))
        offsets = np.arange(len(points))
        for modes, coefficients in self._blocks(len(points)):
            # By the product rule, each factor of a term adds the product of the other factors.
            derivatives = _leave_one_out(
                coefficients / self.order, [columns[indices] for indices in modes]
            )
            for indices, derivative in zip(modes, derivatives, strict=True):
                targets = indices[:, None] * len(points) + offsets
                np.add.at(vector.ravel(), targets.ravel(), derivative.ravel())
        return vector.T, lambda: self._contract_to_matrices(columns)

    def _blocks(self, point_count: int) -> Iterator[tuple[Array, Array]]:
        """The terms in blocks that fit in the cache: indices by mode, and coefficients."""
        block_size = max(1, _TERMS_AT_ONCE // max(1, point_count))
        for start in range(0, len(self.values), block_size):
            block = slice(start, start + block_size)
            coefficients = self.values[block] * self._orderings[block]
            yield self.indices[block].T, coefficients[:, None]

    def _contract_to_matrices(self, columns: Array) -> Array:
        """A x^(m-2) for each column x."""
        check_size(columns.size * self.dimension, f"The Hessian of a {self}")
        # Each pair of modes is visited once. Adding the transpose completes the Hessian.
        triangle = np.zeros((self.dimension, *columns.shape), np.result_type(columns, float))
        for modes, coefficients in self._blocks(columns.shape[1]):
            factors = [columns[indices] for indices in modes]
            for mode in range(self.order - 1):
                leading_product = math.prod(factors[:mode], start=coefficients)
                derivatives = _leave_one_out(leading_product, factors[mode + 1 :])
                for indices, derivative in zip(modes[mode + 1 :], derivatives, strict=True):
                    np.add.at(triangle, (modes[mode], indices), derivative)
        return (triangle.T + triangle.transpose(2, 0, 1)) / (self.order * (self.order - 1))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        check_size(math.prod(self.shape), f"The dense array of a {self}")
        return np.asarray(self.packed(), dtype=dtype)


def _leave_one_out(weights: Array, factors: list[Array]) -> list[Array]:
    """For each factor, the weights times all other factors. It never divides, so zeros are safe."""
    products = [np.broadcast_to(weights, factors[0].shape)]
    for factor in factors[:-1]:
        products.append(products[-1] * factor)
    trailing_product = factors[-1]
    for mode in range(len(factors) - 2, -1, -1):
        products[mode] = products[mode] * trailing_product
        if mode:
            trailing_product = trailing_product * factors[mode]
    return products


def _report_all_orders(given: Array, values: Array, rows: Array, starts_group: Array) -> None:
    """Give a notice if the rows list a whole symmetric array. All but `given` are sorted."""
    groups = np.cumsum(starts_group) - 1
    has_all_orders = np.array_equal(
        np.bincount(groups), monomials.orderings(rows[starts_group]).round()
    )
    are_equal = has_all_orders and np.allclose(values, values[starts_group][groups], atol=0)
    if are_equal and sort_rows(given.astype(np.int64))[1].all():
        notice(
            "The rows list every order of their indices, and these are added up, since one row "
            "stands for all its orders. For the entries of a symmetric array, keep only the sorted "
            "rows, or pass the array to SymmetricTensor."
        )


def _checked_rows(indices: object, values: object) -> tuple[Array, Array]:
    """The rows of indices, each sorted, and their values as doubles."""
    try:
        rows = np.asarray(indices)
    except ValueError:
        raise InputError("indices is ragged: every row needs one index for each mode.") from None
    if rows.ndim != 2 or rows.dtype.kind not in "iu" or (rows < 0).any():
        raise InputError("indices must be whole numbers from 0, in one row for each entry.")
    entries = real_array(values, "values") if len(rows) else np.zeros(0)
    is_by_mode = isinstance(indices, tuple) and all(hasattr(each, "shape") for each in indices)
    remedy = "np.nonzero gives an array for each mode: pass np.transpose of that."
    if entries.shape != (len(rows),):
        message = f"There are {len(rows)} index rows but values of shape {entries.shape}."
        raise InputError(f"{message} {remedy}" if entries.shape == rows.shape[1:] else message)
    if is_by_mode and rows.shape == rows.T.shape and not np.array_equal(rows, rows.T):
        notice(f"Each array of indices is read as one entry. {remedy}")
    check_order(rows.shape[1])
    return np.sort(rows.astype(np.int64), axis=1), entries


def diagonal_tensor(diagonal: Array, order: int) -> SparseSymmetricTensor:
    """The tensor of the form sum(diagonal[i] * x_i^order)."""
    rows = np.repeat(np.arange(len(diagonal))[:, None], order, axis=1)
    return SparseSymmetricTensor(rows, diagonal, len(diagonal))
