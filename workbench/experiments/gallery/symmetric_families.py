"""Families of symmetric tensors whose entries are given by a formula. Indices count from 1."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import whole_number
from workbench.tensors import coordinates, monomials
from workbench.tensors.arrays import Array, check_size, real_array
from workbench.tensors.form import Form
from workbench.tensors.sparse import diagonal_tensor
from workbench.tensors.structured import hankel
from workbench.tensors.symmetric import SymmetricTensor, check_packable


def _from_sums(
    order: int, n: int, term: Callable[[Array], Array], outer: Callable[[Array], Array] = np.asarray
) -> SymmetricTensor:
    """The tensor with the entries outer(term(i1) + ... + term(im))."""
    check_packable(order, whole_number(n, "n"))
    terms = term(np.arange(1.0, n + 1))
    sums = np.zeros(1)
    # Each monomial is one of the previous degree times its last variable.
    for degree in range(1, order + 1):
        parent, last_variable = monomials.factors(n, degree)
        sums = sums[parent] + terms[last_variable]
    return SymmetricTensor.from_entries(outer(sums), order, n)


def reciprocal3(n: int) -> SymmetricTensor:
    """The cubic whose entry is the sum of (-1)^i / i over its indices i.

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    SymmetricTensor
        A tensor of order 3 and dimension `n`.

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.5.

    X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
    feasible trust-region method for extreme Z-eigenvalues of symmetric tensors", 2023, Example 4.2.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.reciprocal3(5))[0, 1, 3]), 4)
    -0.25
    """
    return _from_sums(3, n, lambda index: (-1) ** index / index)


def arctan4(n: int) -> SymmetricTensor:
    """The quartic whose entry is the sum of arctan((-1)^i i / n) over its indices i.

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    SymmetricTensor
        A tensor of order 4 and dimension `n`.

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.6.

    C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
    Z-eigenvalues of supersymmetric tensors", 2015, Example 5.2.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.arctan4(2))[1, 1, 1, 1]), 4)
    3.1416
    """
    return _from_sums(4, n, lambda index: np.arctan((-1) ** index * index / n))


def log5(n: int) -> SymmetricTensor:
    """The quintic whose entry is the sum of (-1)^i ln(i) over its indices i.

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    SymmetricTensor
        A tensor of order 5 and dimension `n`.

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.7.

    X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
    feasible trust-region method for extreme Z-eigenvalues of symmetric tensors", 2023, Example 4.4.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.log5(3))[0, 0, 0, 0, 1]), 4)
    0.6931
    """
    return _from_sums(5, n, lambda index: (-1) ** index * np.log(index))


def sin3(n: int) -> SymmetricTensor:
    """The cubic with the entries sin(i + j + k).

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    SymmetricTensor
        A tensor of order 3 and dimension `n`.

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.10.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.sin3(5))[0, 0, 0]), 4)
    0.1411
    """
    return _from_sums(3, n, np.asarray, np.sin)


def sin4(n: int) -> SymmetricTensor:
    """The quartic with the entries sin(i + j + k + l).

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    SymmetricTensor
        A tensor of order 4 and dimension `n`.

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.10.

    X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
    feasible trust-region method for extreme Z-eigenvalues of symmetric tensors", 2023, Example 4.3.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.sin4(5))[0, 0, 0, 0]), 4)
    -0.7568
    """
    return _from_sums(4, n, np.asarray, np.sin)


def diagonal(entries: ArrayLike, order: int = 4) -> Form:
    """The symmetric tensor with a given diagonal, and zeros elsewhere.

    Parameters
    ----------
    entries : array_like
        The diagonal entries.
    order : int
        The number of modes.

    Returns
    -------
    SymmetricTensor or SparseSymmetricTensor
        The tensor, which is sparse if it is large.

    Examples
    --------
    >>> round(wb.largest_eigenpair(wb.gallery.diagonal([1, 3, 2])).value, 4)
    3.0
    """
    tensor = diagonal_tensor(real_array(entries).ravel(), whole_number(order, "order", 2))
    return coordinates.symmetric_tensor(*tensor.nonzero(), tensor.dimension)


def diag_10i(n: int) -> Form:
    """The diagonal quartic with the entries 10 i.

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    SymmetricTensor or SparseSymmetricTensor
        A tensor of order 4 and dimension `n`, which is sparse if it is large.

    References
    ----------
    C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
    Z-eigenvalues of supersymmetric tensors", 2015, Example 5.1.

    L. Han, "An unconstrained optimization approach for finding real eigenvalues of even order
    symmetric tensors", 2013, Example 7.

    X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
    feasible trust-region method for extreme Z-eigenvalues of symmetric tensors", 2023, Example 4.1,
    where 10 i is misprinted as 10 n.

    Examples
    --------
    >>> wb.gallery.diag_10i(3).diagonal().tolist()
    [10.0, 20.0, 30.0]
    """
    return diagonal(10 * np.arange(1, whole_number(n, "n") + 1))


def diag_i(n: int) -> Form:
    """The diagonal quartic with the entries i, which `rotated_diag_i` rotates.

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    SymmetricTensor or SparseSymmetricTensor
        A tensor of order 4 and dimension `n`, which is sparse if it is large.

    References
    ----------
    C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
    Z-eigenvalues of supersymmetric tensors", 2015, Example 5.3.

    Examples
    --------
    >>> wb.gallery.diag_i(3).diagonal().tolist()
    [1.0, 2.0, 3.0]
    """
    return diagonal(np.arange(1, whole_number(n, "n") + 1))


def han_constant(n: int) -> SymmetricTensor:
    """The quartic with -0.9 on the diagonal and 0.1 elsewhere.

    Parameters
    ----------
    n : int
        The dimension.

    Returns
    -------
    SymmetricTensor
        A tensor of order 4 and dimension `n`.

    References
    ----------
    L. Han, "An unconstrained optimization approach for finding real eigenvalues of even order
    symmetric tensors", 2013, Example 1.

    Examples
    --------
    >>> round(float(np.asarray(wb.gallery.han_constant(4))[0, 0, 0, 0]), 4)
    -0.9
    """
    constant = _from_sums(4, n, lambda index: np.full_like(index, 0.1 / 4))
    return constant - diagonal(np.ones(n)).packed()


def hilbert(n: int, order: int = 4) -> Form:
    """The Hilbert tensor 1 / (i + j + ... + 1), whose indices count from 0.

    It is a Hankel tensor, and so can have millions of variables.

    Parameters
    ----------
    n : int
        The dimension.
    order : int, default 4
        The order.

    Returns
    -------
    TensorOperator
        The tensor, as `hankel` gives it.

    Examples
    --------
    >>> round(wb.largest_eigenpair(wb.gallery.hilbert(10)).value, 5)
    6.52889
    """
    count = whole_number(order, "order") * (whole_number(n, "n") - 1) + 1
    check_size(count, "The Hilbert tensor's values")
    return hankel(1 / np.arange(1, count + 1), order)
