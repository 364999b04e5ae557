"""From dense arrays to unique entries and back, one slice at a time to spare memory."""

from typing import NamedTuple

import numpy as np

from workbench.errors import InputError, notice
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, largest_modulus

# The relative rounding error that sums and changes of basis may have left in a user's tensor.
_SINGLE_ROUNDING = 1e-5
_DOUBLE_ROUNDING = 1e-11


class Average(NamedTuple):
    """The unique entries of a symmetrised array, and how far from symmetric it was."""

    entries: Array
    asymmetry: float  # the largest distance of an entry from the one with sorted indices
    worst_index: tuple[int, ...]  # the indices of that entry


def rounding_level(data: object) -> float:
    """The asymmetry, relative to the largest entry, that rounding can explain."""
    return _SINGLE_ROUNDING if getattr(data, "dtype", None) == np.float32 else _DOUBLE_ROUNDING


def _slices(order: int, dimension: int) -> tuple[Array, Array]:
    """Two index tables that lead from the unique entries to the slices of the dense array.

    Slice i is a symmetric tensor of order m - 1. Its unique entries are
    entries[slice_positions[i]], and indexing those with `expansion` gives the flattened slice.
    """
    slice_positions = monomials.products(dimension, order - 1, 1).T
    return slice_positions, monomials.dense_positions(dimension, order - 1)


def unpack(entries: Array, order: int, dimension: int) -> Array:
    """The dense array that has these unique entries."""
    slice_positions, expansion = _slices(order, dimension)
    dense = np.empty((dimension, len(expansion)))
    for index in range(dimension):
        entries[slice_positions[index]].take(expansion, out=dense[index], mode="clip")
    return dense.reshape((dimension,) * order)


def average(array: Array) -> Average:
    """Average over all index orders. Only deviations are summed, so equal entries stay exact."""
    order = array.ndim
    dimension = len(array)
    slice_positions, expansion = _slices(order, dimension)
    entries = array[tuple(monomials.indices(dimension, order).T)]
    correction = np.zeros_like(entries)
    asymmetry = 0.0
    worst_flat_index = 0
    for index, positions in enumerate(slice_positions):
        deviation = array[index].ravel() - entries[positions].take(expansion, mode="clip")
        largest_deviation = largest_modulus(deviation)
        if largest_deviation > asymmetry:
            asymmetry = largest_deviation
            worst_flat_index = index * len(expansion) + int(np.argmax(np.abs(deviation)))
        if largest_deviation > 0:
            correction[positions] += np.bincount(expansion, deviation)
    if asymmetry > 0:
        entries += correction / monomials.multiplicities(dimension, order)
    worst_index = tuple(map(int, np.unravel_index(worst_flat_index, array.shape)))
    return Average(entries, asymmetry, worst_index)


def _is_weakly_symmetric(array: Array, entries: Array, allowed_error: float) -> bool:
    """Whether A x^(m-1) is the same for the array and for its average (han2013, section 1)."""
    slice_positions, expansion = _slices(array.ndim, len(array))
    counts = monomials.multiplicities(len(array), array.ndim - 1)
    for dense_slice, positions in zip(array, slice_positions, strict=True):
        slice_average = np.bincount(expansion, dense_slice.ravel()) / counts
        if not largest_modulus(slice_average - entries[positions]) <= allowed_error:
            return False
    return True


def pack_symmetric(array: Array, tolerance: float) -> Array:
    """The unique entries of an array that must be symmetric, at least weakly."""
    result = average(array)
    allowed_error = tolerance * largest_modulus(result.entries)
    if result.asymmetry <= allowed_error:
        return result.entries
    if _is_weakly_symmetric(array, result.entries, allowed_error):
        notice(
            "The tensor has only some of the symmetries, so the answer is about the form A x^m "
            "alone, with the same x in every mode. spheres= gives modes vectors of their own: for "
            'the strong ellipticity of a stiffness tensor, use wb.minimize(tensor, spheres="xyxy").'
            " wb.symmetrize(tensor) asks about the form, without this notice."
        )
        return result.entries
    index = result.worst_index
    sorted_index = tuple(sorted(index))
    if _holds_each_entry_once(array):
        remedy = (
            "It has each set of indices in one order only. If those are the unique entries, pass "
            "wb.SparseSymmetricTensor(np.argwhere(array), array[array != 0], len(array)). If they "
            "are the coefficients of the form, pass wb.symmetrize(array)."
        )
    else:
        remedy = (
            "wb.symmetrize(array) averages such entries: that keeps the form A x^m, but changes "
            "the eigenvalues that solve A x^(m-1) = lambda x. If the array has only some of the "
            "symmetries, spheres= of maximize and minimize takes it as it is."
        )
    raise InputError(
        f"The tensor is not symmetric: entry {sorted_index} is {float(array[sorted_index])!r} "
        f"but entry {index} is {float(array[index])!r} (indices count from 0). For "
        "its own eigenvalues, pass mode= (--mode) to eigenpairs, largest_eigenpair, "
        "smallest_eigenpair or sweep: that is the index which stays free in A x^(m-1), such as 0. "
        f"{remedy} "
        "If a file lists each unique entry once, load it with "
        'symmetric=True (--symmetric). If its lines are edges, pass format="edges" (--edges).'
    )


def _holds_each_entry_once(array: Array) -> bool:
    """Whether no two nonzero entries have the same indices in different orders."""
    if np.count_nonzero(array) > monomials.count(len(array), array.ndim):
        return False
    rows = np.sort(np.argwhere(array), axis=1)
    return len(np.unique(rows, axis=0)) == len(rows)
