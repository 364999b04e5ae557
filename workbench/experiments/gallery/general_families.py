"""Families of nonsymmetric tensors whose entries are given by a formula. Indices count from 1."""

from functools import reduce

import numpy as np

from workbench.errors import whole_number
from workbench.tensors.arrays import Array, check_size


def _grid(order: int, n: int) -> list[tuple[int, Array]]:
    """The number of each mode and its indices, which are shaped to broadcast along that mode."""
    check_size(whole_number(n, "n") ** order, "The tensor")
    indices = np.ix_(*[np.arange(1, n + 1)] * order)
    return list(enumerate(indices, start=1))


def cos3(n: int) -> Array:
    """The tensor with the entries cos(i + 2 j + 3 k).

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    numpy.ndarray
        An array of shape (n, n, n).

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.14.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.cos3(5))[0, 0, 0]), 4)
    0.9602
    """
    return np.cos(sum(mode * index for mode, index in _grid(3, n)))


def arcsin4(n: int) -> Array:
    """The tensor of order 4 whose entry is the sum of arcsin((-1)^i j / i) over the modes j.

    Here i is the index in mode j. The entry is zero unless i >= j in every mode.

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    numpy.ndarray
        An array of shape (n, n, n, n).

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.15.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.arcsin4(5))[1, 0, 0, 0]), 4)
    0.0
    """
    # A NaN marks the entries that are to be zero.
    ratios = [
        np.where(index >= mode, (-1.0) ** index * mode / index, np.nan)
        for mode, index in _grid(4, n)
    ]
    return np.nan_to_num(reduce(np.add, map(np.arcsin, ratios)))


def exp5(n: int) -> Array:
    """The tensor of order 5 whose entry is the sum of (-1)^(j+1) j exp(-i) over the modes j.

    Here i is the index in mode j.

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    numpy.ndarray
        An array of shape (n, n, n, n, n).

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.16.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.exp5(4))[0, 0, 0, 0, 0]), 4)
    1.1036
    """
    terms = [(-1) ** (mode + 1) * mode * np.exp(-index) for mode, index in _grid(5, n)]
    return reduce(np.add, terms)


def _tangents(order: int, n: int) -> Array:
    return np.tan(sum((-1) ** (mode + 1) * index / mode for mode, index in _grid(order, n)))


def tan3(n: int) -> Array:
    """The tensor with the entries tan(i - j/2 + k/3).

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    numpy.ndarray
        An array of shape (n, n, n).

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.19.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.tan3(5))[0, 1, 2]), 4)
    1.5574
    """
    return _tangents(3, n)


def tan4(n: int) -> Array:
    """The tensor with the entries tan(i - j/2 + k/3 - l/4).

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    numpy.ndarray
        An array of shape (n, n, n, n).

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.19.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.tan4(5))[1, 1, 2, 3]), 4)
    1.5574
    """
    return _tangents(4, n)
