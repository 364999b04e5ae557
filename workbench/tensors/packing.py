"""From dense arrays to unique entries and back, one slice at a time to spare memory."""

from typing import NamedTuple

import numpy as np

from workbench.errors import InputError, notice
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, largest_modulus

# What sums and changes of basis can have lost before a tensor reaches us, in each precision.
_SINGLE_ROUNDING, _DOUBLE_ROUNDING = 1e-5, 1e-11


class Average(NamedTuple):
    entries: Array
    asymmetry: float  # the largest distance of an entry from the one with sorted indices
    worst: tuple[int, ...]  # the indices of that entry


def rounding_level(data: object) -> float:
    """The asymmetry, relative to the largest entry, that rounding can explain."""
    return _SINGLE_ROUNDING if getattr(data, "dtype", None) == np.float32 else _DOUBLE_ROUNDING


def _slices(order: int, dimension: int) -> tuple[Array, Array]:
    """Slice i of the dense array, flattened, is entries[first[i]][rest]."""
    first = monomials.products(dimension, order - 1, 1).T
    return first, monomials.dense_positions(dimension, order - 1)


def unpack(entries: Array, order: int, dimension: int) -> Array:
    first, rest = _slices(order, dimension)
    dense = np.empty((dimension, len(rest)))
    for index in range(dimension):
        entries[first[index]].take(rest, out=dense[index], mode="clip")
    return dense.reshape((dimension,) * order)


def average(array: Array) -> Average:
    """Average over index orders. Only deviations are summed, so equal entries stay exact."""
    order, dimension = array.ndim, len(array)
    first, rest = _slices(order, dimension)
    entries = array[tuple(monomials.indices(dimension, order).T)]
    correction, asymmetry, worst = np.zeros_like(entries), 0.0, 0
    for index in range(dimension):
        deviation = array[index].ravel() - entries[first[index]].take(rest, mode="clip")
        largest = largest_modulus(deviation)
        if largest > asymmetry:
            asymmetry, worst = largest, index * len(rest) + int(np.argmax(np.abs(deviation)))
        if largest > 0:
            correction[first[index]] += np.bincount(rest, deviation)
    if asymmetry > 0:
        entries += correction / monomials.multiplicities(dimension, order)
    return Average(entries, asymmetry, tuple(map(int, np.unravel_index(worst, array.shape))))


def _weakly_symmetric(array: Array, entries: Array, allowed: float) -> bool:
    """Whether A x^(m-1) is the same for the array and for its average (han2013, section 1)."""
    first, rest = _slices(array.ndim, len(array))
    counts = monomials.multiplicities(len(array), array.ndim - 1)
    return all(
        largest_modulus(np.bincount(rest, part.ravel()) / counts - entries[places]) <= allowed
        for part, places in zip(array, first, strict=True)
    )


def pack_symmetric(array: Array, tolerance: float) -> Array:
    """The unique entries of an array that must be symmetric, at least weakly."""
    result = average(array)
    allowed = tolerance * largest_modulus(result.entries)
    if result.asymmetry <= allowed:
        return result.entries
    if _weakly_symmetric(array, result.entries, allowed):
        notice(
            "The tensor has only some of the symmetries, so the answer is about the form A x^m "
            "alone, with the same x in every mode. spheres= gives modes vectors of their own: for "
            'the strong ellipticity of a stiffness tensor, use wb.minimize(tensor, spheres="xyxy").'
            " wb.symmetrize(tensor) asks about the form, without this notice."
        )
        return result.entries
    one, other = tuple(sorted(result.worst)), result.worst
    raise InputError(
        f"The tensor is not symmetric: entry {one} is {float(array[one])!r} but entry {other} is "
        f"{float(array[other])!r} (indices count from 0). workbench.symmetrize(array) averages "
        "such entries. If the array has only some of the symmetries, spheres= of maximize and "
        "minimize takes it as it is. If a file lists each unique entry once, load it with "
        'symmetric=True (--symmetric). If its lines are edges, pass format="edges" (--edges).'
    )
