"""The monomials of one degree in n variables, numbered in lexicographic order.

A monomial is a sorted row of indices: x0 x0 x2 is (0, 0, 2). It also stands for one unique entry
of a symmetric tensor.
"""

import math
from collections.abc import Callable
from functools import lru_cache, wraps

import numpy as np

from workbench.tensors.arrays import Array, read_only

_LARGEST_CACHED = 2_000_000


def count(dimension: int, degree: int) -> int:
    return math.comb(dimension + degree - 1, degree)


def _cached_when_small(function: Callable[..., Array]) -> Callable[..., Array]:
    cached = lru_cache(maxsize=48)(lambda *arguments: read_only(function(*arguments)))

    @wraps(function)
    def choose(dimension: int, *degrees: int) -> Array:
        small = math.prod(count(dimension, degree) for degree in degrees) <= _LARGEST_CACHED
        return (cached if small else function)(dimension, *degrees)

    return choose


@_cached_when_small
def factors(dimension: int, degree: int) -> Array:
    """Two rows: each monomial is the `parent` of one degree less times the variable `last`."""
    if degree == 0:
        return np.zeros((2, 1), dtype=np.int32)
    previous = factors(dimension, degree - 1)[1]
    children = dimension - previous
    parent = np.repeat(np.arange(len(previous), dtype=np.int32), children)
    last = np.arange(len(parent)) - (np.cumsum(children) - dimension)[parent]
    return np.stack([parent, last.astype(np.int32)])


@_cached_when_small
def indices(dimension: int, degree: int) -> Array:
    """Every monomial as a sorted row of indices."""
    if degree == 0:
        return np.zeros((1, 0), dtype=np.int32)
    parent, last = factors(dimension, degree)
    return np.column_stack([indices(dimension, degree - 1)[parent], last])


def position(rows: Array, dimension: int) -> Array:
    """The numbers of the monomials given as sorted rows."""
    degree = rows.shape[-1]
    result = np.full(rows.shape[:-1], count(dimension, degree) - 1)
    for place in range(degree):
        later = [count(dimension - 1 - index, degree - place) for index in range(dimension)]
        result -= np.array(later)[rows[..., place]]
    return result


def orderings(rows: Array) -> Array:
    """In how many ways each sorted row can be ordered: its multinomial coefficient."""
    result, run = np.ones(len(rows)), np.ones(len(rows))
    for place in range(1, rows.shape[1]):
        run = np.where(rows[:, place] == rows[:, place - 1], run + 1, 1)
        result *= place + 1
        result /= run
    return result


@_cached_when_small
def multiplicities(dimension: int, degree: int) -> Array:
    """`orderings` of every monomial, built up one degree at a time."""
    result, run = np.ones(1), np.zeros(1, dtype=np.int8)  # how often the last index repeats
    for step in range(1, degree + 1):
        children = dimension - factors(dimension, step - 1)[1]
        first = np.cumsum(children) - children  # the child that repeats its parent's last index
        result, repeats = np.repeat(step * result, children), run + 1
        result[first] /= repeats
        run = np.ones(len(result), dtype=np.int8)
        run[first] = repeats
    return result


@_cached_when_small
def products(dimension: int, left: int, right: int) -> Array:
    """Entry (a, b) numbers the product of monomial a of degree `left` and b of degree `right`."""
    if right == 0:
        return np.arange(count(dimension, left), dtype=np.int32)[:, None]
    if right > 1:
        shorter, start = products(dimension, left, right - 1), 0
        longer = products(dimension, left + right - 1, 1)
        result = np.empty((len(shorter), count(dimension, right)), dtype=np.int32)
        for column, least in zip(shorter.T, factors(dimension, right - 1)[1].tolist(), strict=True):
            result[:, start : start + dimension - least] = longer[column, least:]
            start += dimension - least
        return result
    variable = np.arange(dimension, dtype=np.int32)
    if left == 0:
        return variable[None, :]
    parent, last = factors(dimension, left)
    # The children of monomial a are numbered base[a] + variable, for variable >= last[a].
    base = (np.cumsum(dimension - last) - dimension).astype(np.int32)
    result = base[products(dimension, left - 1, 1)][parent]
    result += last[:, None]
    return np.add(base[:, None], variable, out=result, where=variable >= last[:, None])


def dense_positions(dimension: int, degree: int) -> Array:
    """The monomial of every entry of a dense array, flattened."""
    result = np.zeros(1, dtype=np.int32)
    for done in range(degree):
        result = products(dimension, done, 1)[result].ravel()
    return result


def evaluate(columns: Array, degree: int) -> Array:
    """All monomials at each column of `columns`: shape (monomials, points)."""
    dimension, points = columns.shape
    values = columns if degree else np.ones((1, points), columns.dtype)
    for step in range(2, degree + 1):
        longer, start = np.empty((count(dimension, step), points), columns.dtype), 0
        for index in range(dimension):
            # Those that begin with x_index are x_index times a tail of the previous degree.
            tail = count(dimension - index, step - 1)
            np.multiply(values[-tail:], columns[index], out=longer[start : start + tail])
            start += tail
        values = longer
    return values


def substitution(matrix: Array, degree: int) -> Array:
    """The matrix S with monomials(matrix @ y) = S @ monomials(y)."""
    old, new = matrix.shape
    result = np.ones((1, 1))
    for step in range(1, degree + 1):
        parent, last = factors(old, step)
        shorter, linear = result[:, parent], matrix.T[:, last]
        result = np.zeros((count(new, step), len(parent)))
        for variable, targets in enumerate(products(new, step - 1, 1).T):
            result[targets] += shorter * linear[variable]
    return result.T


def norm_power(dimension: int, half_degree: int) -> Array:
    """The coefficients of (x.x)^half_degree."""
    doubled = np.repeat(indices(dimension, half_degree), 2, axis=1)
    result = np.zeros(count(dimension, 2 * half_degree))
    result[position(doubled, dimension)] = multiplicities(dimension, half_degree)
    return result
