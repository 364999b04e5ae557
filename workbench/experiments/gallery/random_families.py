"""Families of random tensors."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from workbench.errors import random_generator, whole_number
from workbench.experiments.gallery.symmetric_families import diag_i, diagonal
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, check_size, normalize
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.symmetric import SymmetricTensor, check_packable, symmetrize

Seed = int | np.random.Generator | np.random.SeedSequence | None


def random_symmetric(n: int, order: int = 4, seed: Seed = 0) -> SymmetricTensor:
    """A random tensor, distributed as a symmetrised standard Gaussian array.

    Parameters
    ----------
    n : int
        The dimension.
    order : int
        The number of modes.
    seed : int, Generator, SeedSequence or None
        The source of the random numbers.

    Returns
    -------
    SymmetricTensor
        The tensor.

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.9.

    L. Han, "An unconstrained optimization approach for finding real eigenvalues of even order
    symmetric tensors", 2013, Example 2.

    B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial optimization",
    2012, section 5.1.

    Examples
    --------
    >>> wb.gallery.random_symmetric(5, order=3, seed=1).shape
    (5, 5, 5)
    """
    check_packable(whole_number(order, "order", 2), whole_number(n, "n"))
    # The mean of k standard Gaussians has the variance 1 / k.
    multiplicities = monomials.multiplicities(n, order)
    gaussians = random_generator(seed).standard_normal(len(multiplicities))
    return SymmetricTensor.from_entries(gaussians / np.sqrt(multiplicities), order, n)


def random_general(n: int | Sequence[int], order: int = 3, seed: Seed = 0) -> Array:
    """An array of independent standard Gaussian entries.

    Parameters
    ----------
    n : int or sequence of int
        The size of every mode, or the whole shape.
    order : int
        The number of modes, if `n` is a single size.
    seed : int, Generator, SeedSequence or None
        The source of the random numbers.

    Returns
    -------
    numpy.ndarray
        The array.

    References
    ----------
    J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations", 2014,
    Example 3.18.

    Examples
    --------
    >>> wb.gallery.random_general([2, 3, 4]).shape
    (2, 3, 4)
    """
    sizes = n if isinstance(n, Sequence) else [n] * whole_number(order, "order", 2)
    shape = [whole_number(size, "n") for size in sizes]
    check_size(math.prod(shape), "The tensor")
    return random_generator(seed).standard_normal(shape)


def rotated_diag_i(n: int, seed: Seed = 0, uniform: bool = False) -> SymmetricTensor:
    """The tensor `diag_i` after three random Householder reflections, which keep its Z-eigenvalues.

    Parameters
    ----------
    n : int
        The dimension.
    seed : int, Generator, SeedSequence or None
        The source of the random numbers.
    uniform : bool
        Whether the normals of the reflections are uniform on [0, 1]^n instead of Gaussian.

    Returns
    -------
    SymmetricTensor
        A tensor of order 4 and dimension `n`.

    References
    ----------
    C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
    Z-eigenvalues of supersymmetric tensors", 2015, Example 5.3.

    Examples
    --------
    >>> round(wb.largest_eigenpair(wb.gallery.rotated_diag_i(4)).value, 4)
    4.0
    """
    rng = random_generator(seed)
    tensor = diag_i(n).packed()
    normals = normalize(rng.random((3, n)) if uniform else rng.standard_normal((3, n)))
    reflections = [np.eye(n) - 2 * np.outer(normal, normal) for normal in normals]
    return tensor.transformed(reduce(np.matmul, reflections).T)


def han_heavy_tailed(n: int, seed: Seed = 0) -> SymmetricTensor:
    """A symmetrised array of the reciprocals of standard Gaussians.

    Parameters
    ----------
    n : int
        The dimension.
    seed : int, Generator, SeedSequence or None
        The source of the random numbers.

    Returns
    -------
    SymmetricTensor
        A tensor of order 4 and dimension `n`.

    References
    ----------
    L. Han, "An unconstrained optimization approach for finding real eigenvalues of even order
    symmetric tensors", 2013, Example 3.

    Examples
    --------
    >>> wb.gallery.han_heavy_tailed(3).shape
    (3, 3, 3, 3)
    """
    return symmetrize(1 / random_general(n, 4, seed))


def han_one_negative(n: int, seed: Seed = 0) -> SymmetricTensor:
    """A random symmetric quartic whose diagonal is replaced by 1000, ..., 1000, -1.

    Parameters
    ----------
    n : int
        The dimension.
    seed : int, Generator, SeedSequence or None
        The source of the random numbers.

    Returns
    -------
    SymmetricTensor
        A tensor of order 4 and dimension `n`.

    References
    ----------
    L. Han, "An unconstrained optimization approach for finding real eigenvalues of even order
    symmetric tensors", 2013, Example 4.

    Examples
    --------
    >>> wb.gallery.han_one_negative(3).diagonal().round().tolist()
    [1000.0, 1000.0, -1.0]
    """
    tensor = random_symmetric(n, 4, seed)
    new_diagonal = np.append(np.full(n - 1, 1000), -1)
    return tensor + diagonal(new_diagonal - tensor.diagonal()).packed()


def han_singular(n: int, seed: Seed = 0) -> Form:
    """A diagonal quartic whose entries are uniform on [0, 1], except for a last entry of 0.

    Parameters
    ----------
    n : int
        The dimension.
    seed : int, Generator, SeedSequence or None
        The source of the random numbers.

    Returns
    -------
    SymmetricTensor or SparseSymmetricTensor
        A tensor of order 4 and dimension `n`, which is sparse if it is large.

    References
    ----------
    L. Han, "An unconstrained optimization approach for finding real eigenvalues of even order
    symmetric tensors", 2013, Example 6.

    Examples
    --------
    >>> float(wb.gallery.han_singular(3).diagonal()[-1])
    0.0
    """
    entries = random_generator(seed).random(whole_number(n, "n") - 1)
    return diagonal(np.append(entries, 0))


def random_ellipsoid_problem(n: int, count: int, seed: Seed = 0) -> tuple[Polynomial, Array]:
    """A random quartic polynomial, and random ellipsoids over which to maximise it.

    Parameters
    ----------
    n : int
        The number of variables.
    count : int
        The number of ellipsoids.
    seed : int, Generator, SeedSequence or None
        The source of the random numbers.

    Returns
    -------
    polynomial : Polynomial
        A sum of random forms of the degrees 1 to 4.
    ellipsoids : numpy.ndarray
        The `count` matrices G'G for standard Gaussian G, as `maximize` takes them.

    References
    ----------
    B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial optimization",
    2012, problem (E3).

    Examples
    --------
    >>> polynomial, ellipsoids = wb.gallery.random_ellipsoid_problem(3, 2)
    >>> ellipsoids.shape
    (2, 3, 3)
    """
    rng = random_generator(seed)
    forms = [random_symmetric(n, order, rng) for order in (4, 3, 2)]
    polynomial = Polynomial.from_tensors([*forms, rng.standard_normal(n)])
    factors = rng.standard_normal((whole_number(count, "count"), n, n))
    return polynomial, factors.mT @ factors
