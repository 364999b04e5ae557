"""The verifier's own numbering of monomials.

A monomial is a sorted row of indices: (0, 0, 2) is x_0^2 x_2. The monomials of one degree in `size`
variables are numbered in lexicographic order. This repeats `workbench.tensors.monomials` on
purpose: a fault in the search's index tables must not be able to confirm itself.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from workbench.certify.check.floats import Array

_EXACT_FACTORIAL = 18  # 18! is the last factorial below 2^53


def count(size: int, degree: int) -> int:
    """The number of monomials."""
    return math.comb(size + degree - 1, degree)


@lru_cache(maxsize=32)
def rows(size: int, degree: int) -> Array:
    """All the monomials, in order."""
    tuples = itertools.combinations_with_replacement(range(size), degree)
    indices = np.fromiter(itertools.chain.from_iterable(tuples), np.min_scalar_type(size))
    return indices.reshape(count(size, degree), degree)


def orderings(monomials: Array) -> Array:
    """For each row, m! divided by the factorial of each exponent, correctly rounded."""
    degree = monomials.shape[1]
    columns = np.ascontiguousarray(monomials.T)
    divisor = np.ones(len(monomials), np.int64 if degree <= _EXACT_FACTORIAL else object)
    for index, column in enumerate(columns):
        occurrences = 1 + np.sum(columns[:index] == column, axis=0)
        divisor *= occurrences.astype(divisor.dtype)
    return (math.factorial(degree) // divisor).astype(float)


@lru_cache(maxsize=32)
def multiplicities(size: int, degree: int) -> Array:
    """For each monomial, the number of entries of a symmetric tensor that belong to it."""
    return orderings(rows(size, degree))


def positions(factors: Sequence[Array], size: int) -> Array:
    """The positions of monomials, given as one broadcastable array of indices for each factor."""
    degree = len(factors)
    columns = list(factors)
    # Sort the indices of all the monomials at once, by insertion.
    for end in range(1, degree):
        for index in range(end, 0, -1):
            pair = columns[index - 1 : index + 1]
            columns[index - 1 : index + 1] = np.minimum(*pair), np.maximum(*pair)
    # From the last position, subtract the later monomials that first differ at each index.
    result = np.array(count(size, degree) - 1)
    for index, column in enumerate(columns):
        later = np.array([count(size - 1 - variable, degree - index) for variable in range(size)])
        result = result - later[column]
    return result


def products(size: int, left: Array, right: Array) -> Array:
    """The position of the product of each row of `left` with each row of `right`."""
    table = positions([*left.T[:, :, None], *right.T], size)
    return np.broadcast_to(table, (len(left), len(right)))


def times_variables(size: int, degree: int) -> Array:
    """The position of the product of each monomial with each variable."""
    return products(size, rows(size, degree), rows(size, 1))


def slices(size: int, degree: int) -> tuple[Array, Array]:
    """Tables for which slice i of a dense array, flattened, has the monomials first[i][others]."""
    axes = np.ix_(*[np.arange(size, dtype=np.min_scalar_type(size))] * (degree - 1))
    first = times_variables(size, degree - 1).T
    others = positions(axes, size).ravel()
    return first, others
