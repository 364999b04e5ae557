"""Volumes of any layout and precision, read a few voxels at a time and never copied whole."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import InputError
from workbench.tensors.arrays import Array

_BATCH = 4000  # voxels searched together: enough to hide the cost of a call to NumPy
_SCANNED = 25 * _BATCH  # voxels of a mask read together, so that a thin mask fills batches too


def volume(data: object, name: str) -> Array:
    """The data as an array of real numbers, without a copy."""
    try:
        array = np.asanyarray(data)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be an array of real numbers, not of type {array.dtype}.")
    return array


def without_unit_axes(array: Array, kept: int) -> Array:
    """The array without its trailing axes of length 1, but with at least `kept` axes."""
    while array.ndim > kept and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def voxel_values(data: object, name: str) -> Array:
    """A volume with each voxel's values on the last axis, which NIfTI may pad: (x, y, z, 45, 1)."""
    # A fourth axis stays, or one volume of 45 slices would pass for a slice of 45 volumes.
    return without_unit_axes(volume(data, name), 4)


def checked_mask(mask: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = without_unit_axes(volume(mask, "mask"), len(shape))
    if array.shape != shape:
        raise InputError(
            f"The mask has the shape {array.shape}, but the voxels have the shape {shape}. "
            "Give a mask on the same grid."
        )
    return array


def batches(arrays: list[Array], mask: ArrayLike | None) -> Iterator[tuple[Array, Array]]:
    """The voxels where `mask` is neither zero nor NaN, in batches.

    A batch holds the voxels' flat indices in C order, and their entries of all `arrays` as columns
    of doubles. A voxel with an entry that is not finite is set to zero.
    """
    inside = None if mask is None else checked_mask(mask, arrays[0].shape[:-1])[None]
    shape = (1, *arrays[0].shape[:-1])  # a single voxel needs an axis too
    total = math.prod(shape)
    is_fortran = np.isfortran(arrays[0])
    for start in range(0, total, _SCANNED):
        # The voxels are visited in the order in which they lie in memory.
        offsets = np.arange(start, min(start + _SCANNED, total))
        coordinates = np.array(np.unravel_index(offsets, shape, "F" if is_fortran else "C"))
        if inside is not None:
            coordinates = coordinates[:, np.abs(_doubles(inside[tuple(coordinates)])) > 0]
        for first in range(0, coordinates.shape[1], _BATCH):
            index = tuple(coordinates[:, first : first + _BATCH])
            columns = np.vstack([_doubles(array[None][index]).T for array in arrays])
            columns[:, ~np.isfinite(columns).all(axis=0)] = 0
            yield np.ravel_multi_index(index, shape), columns


def _doubles(array: Array) -> Array:
    """In double precision, with NaN for the masked entries of a masked array."""
    return np.asarray(np.ma.filled(array.astype(float, copy=False), np.nan))
