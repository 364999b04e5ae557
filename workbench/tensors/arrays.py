"""Checks, limits and small operations on plain arrays."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.errors import InputError
from workbench.tensors.readers.headings import aligned_columns, announces_entries

Array = NDArray[Any]

MAX_ORDER = 32
MAX_ENTRIES = 500_000_000  # of any one array: 4 GB in double precision
_TIE_TOLERANCE = 1e-6  # relative: entries of a computed vector that are closer may be equal
_TABLE_TOLERANCE = 1e-5  # relative: a table often shows only six digits
_MAX_EXPONENT = 1020  # up to which 2^e and 2^-e are both normal doubles
_UNSCALED_EXPONENT = 100  # numbers between 2^-100 and 2^100 can be squared and summed safely


def check_size(entries: int, description: str, remedy: str = "") -> None:
    """Refuse an array that is too large, before it is allocated."""
    if entries > MAX_ENTRIES:
        raise InputError(
            f"{description} would take about 10^{math.log10(entries):.1f} numbers, "
            f"above the limit of {MAX_ENTRIES:,}. {remedy}".strip()
        )


def check_order(order: int) -> None:
    """Refuse a number of modes that no tensor here can have."""
    if not 2 <= order <= MAX_ORDER:
        raise InputError(f"A tensor needs from 2 to {MAX_ORDER} modes, but this one has {order}.")


def library(data: object) -> str:
    """The package that defines the class of `data`. A subclass of a torch tensor is torch's."""
    packages = [kind.__module__.partition(".")[0] for kind in type(data).__mro__]
    return "torch" if "torch" in packages else packages[0]


def aligned_matrix(frame: Any) -> Array | None:
    """A data frame's matrix, if its labels say that the columns are in another order."""
    index = getattr(frame, "index", None)  # Polars has none
    if index is None or not hasattr(frame, "columns") or len(index) != len(frame.columns):
        return None
    order = aligned_columns(list(map(str, index)), list(map(str, frame.columns)))
    return None if order is None else np.asarray(frame)[:, order]


def _as_array(data: Any, name: str) -> Array:
    """As `np.asarray`, for other libraries' arrays that refuse it or that it would misread."""
    if (matrix := aligned_matrix(data)) is not None:
        return matrix
    if announces_entries(list(map(str, getattr(data, "columns", ())))):
        raise InputError(
            f"{name} is a table of indices and values, but an array is needed here. Write it with "
            "to_csv(index=False) and pass that file to load. If it is a matrix, use to_numpy()."
        )
    if library(data) == "torch" and hasattr(data, "detach"):
        check_size(math.prod(data.shape), "The dense tensor")
        data = data.detach().cpu().to_dense()
        data = data.cdouble() if data.is_complex() else data.double()
        return data.numpy(force=True)
    if library(data) in ("scipy", "sparse") and hasattr(data, "todense"):
        check_size(math.prod(data.shape), "The dense tensor")
        return np.asarray(data.todense())
    try:
        return np.asarray(data)
    except (TypeError, RuntimeError) as error:
        raise InputError(f"{name} cannot be made a NumPy array: {error}") from None


def real_array(data: object, name: str = "The tensor") -> Array:
    """Return `data` as a finite, non-empty array of doubles, copying only where it must."""
    if np.ma.is_masked(data):
        raise InputError(f"{name} has masked entries. Fill them in first.")
    try:
        array = _as_array(data, name)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{name} is ragged: its rows differ in length.") from None
    if _is_complex(array):
        raise InputError(
            f"{name} is complex, and only best_rank_one, rank_one_terms and entanglement take "
            "complex entries. If its imaginary part means nothing, pass its real part. For a "
            "Hermitian operator that answers another question: docs/states.md has the recipe."
        )
    if array.dtype.kind not in "biufO":
        raise InputError(f"{name} must hold numbers, not values of type {array.dtype}.")
    try:
        array = np.asarray(array, dtype=float)
    except OverflowError:
        raise InputError(
            f"{name} is beyond the range of double precision. Scale it down."
        ) from None
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of real numbers.") from None
    if array.size == 0:
        raise InputError(f"{name} is empty: its shape is {array.shape}.")
    if not math.isfinite(largest_modulus(array)):
        flat_index = np.argmin(np.isfinite(array))
        index = tuple(map(int, np.unravel_index(flat_index, array.shape)))
        defect = "NaN" if np.isnan(array[index]) else "infinite"
        raise InputError(f"{name} is {defect} at index {index}. Every entry must be finite.")
    return array


def _is_complex(array: Array) -> bool:
    if array.dtype.kind == "O":
        return any(isinstance(item, complex | np.complexfloating) for item in array.flat)
    return array.dtype.kind == "c"


def number_array(data: object, name: str = "The tensor") -> Array:
    """Like `real_array`, but complex entries stay."""
    if np.ma.is_masked(data):
        return real_array(data, name)  # which refuses it
    with contextlib.suppress(ValueError, TypeError):  # `real_array` explains these errors below
        array = _as_array(data, name)
        data = array.astype(complex) if _is_complex(array) else array
    if isinstance(data, np.ndarray) and data.dtype == complex:
        return real_array(data.real, name) + 1j * real_array(data.imag, name)
    return real_array(data, name)


def could_be_indices(numbers: Array) -> Array:
    """For each number, whether it is whole and not negative."""
    return (numbers == np.floor(numbers)) & (numbers >= 0)


def is_symmetric_matrix(matrix: Array) -> bool:
    """Whether it is square, and symmetric to about the digits that a table shows."""
    return matrix.shape == matrix.T.shape and np.allclose(matrix, matrix.T, _TABLE_TOLERANCE, 0)


def real_view(array: Array) -> Array:
    """A view of a complex array with real and imaginary parts interleaved on the last axis."""
    return np.ascontiguousarray(array).view(array.real.dtype) if array.dtype.kind == "c" else array


def largest_modulus(array: Array) -> float:
    """The largest absolute value in a real array, computed without a copy of it."""
    return float(np.maximum(array.max(initial=0), -array.min(initial=0)))


def binary_exponent(value: float) -> int:
    """The exponent e with 2^e near `value`, clipped so that 2^e and 2^-e are both finite."""
    return min(max(math.frexp(value)[1], -_MAX_EXPONENT), _MAX_EXPONENT)


def frobenius(array: Array, weights: Array | None = None) -> float:
    """The square root of the (weighted) sum of squares, safe from overflow and underflow."""
    array = real_view(array)
    exponent = binary_exponent(largest_modulus(array))
    scale = 2.0**exponent if abs(exponent) > _UNSCALED_EXPONENT else 1.0
    entries = array.ravel("K") if scale == 1 else array.ravel("K") / scale
    weighted_entries = entries if weights is None else weights * entries
    return scale * math.sqrt(entries @ weighted_entries)


def dot(left: Array, right: Array) -> Array:
    """Inner products of matching rows."""
    return np.einsum("...i,...i->...", left, right)


def length(rows: Array) -> Array:
    """The Euclidean norm of each row."""
    return np.sqrt(dot(rows, rows))


def normalize(rows: Array) -> Array:
    """Rows scaled to length 1. A zero row stays zero."""
    lengths = length(real_view(rows))[..., None]
    return rows / np.where(lengths > 0, lengths, 1)


def leading_index(vector: Array) -> int:
    """The index of the first entry of largest modulus, where rounding does not break ties."""
    moduli = np.abs(vector)
    return int(np.argmax(moduli >= (1 - _TIE_TOLERANCE) * moduli.max()))


def leading_sign(vector: Array) -> float:
    """The sign of the leading entry, which chooses reproducibly between x and -x."""
    return math.copysign(1, vector[leading_index(vector)])


def matvec(matrices: Array, rows: Array) -> Array:
    """The product of each matrix with the matching row."""
    return (matrices @ rows[..., None])[..., 0]


def select_rows(mask: Array, new: Sequence[Array], old: Sequence[Array]) -> list[Array]:
    """For each pair of arrays, the new one's rows where `mask` holds, and else the old one's."""
    return [np.where(mask, first.T, second.T).T for first, second in zip(new, old, strict=True)]


def mode_products(array: Array, matrices: Sequence[Array]) -> Array:
    """The tensor in new coordinates: mode k is contracted with the rows of `matrices[k]`."""
    for matrix in matrices:
        array = np.tensordot(array, matrix, axes=(0, 0))
    return array


def unfolding(array: Array, mode: int) -> Array:
    """The matricisation whose rows are indexed by `mode`."""
    return np.moveaxis(array, mode, 0).reshape(array.shape[mode], -1)


def read_only(array: Array) -> Array:
    """Protect an array from writing, and return it."""
    array.flags.writeable = False
    return array


def unit_axes(indices: Array, size: int) -> Array:
    """The coordinate vectors with these indices, in rows."""
    return (indices[:, None] == np.arange(size)).astype(float)
