"""The monomials of one degree in n variables, numbered in lexicographic order.

A monomial is a sorted row of indices: x0 x0 x2 is (0, 0, 2). It also stands for one unique entry
of a symmetric tensor. Its position is its number in the lexicographic order.

The monomials form a tree. The parent of a monomial is that monomial without its last index. The
children of a monomial append an index that is at least its last, and have consecutive positions.
"""

import math
from collections.abc import Callable
from functools import lru_cache, wraps

import numpy as np

from workbench.tensors.arrays import Array, read_only

_FEW_ENTRIES = 300  # of the points, below which Python's overhead outweighs the arithmetic
_LARGEST_CACHED = 2_000_000  # a table for more monomials, or pairs of them, is not kept


def count(dimension: int, degree: int) -> int:
    """The number of monomials."""
    return math.comb(dimension + degree - 1, degree)


def _cached_when_small(function: Callable[..., Array]) -> Callable[..., Array]:
    """Cache the small tables of a function of a dimension and degrees, as read-only arrays."""
    cached_function = lru_cache(maxsize=48)(lambda *arguments: read_only(function(*arguments)))

    @wraps(function)
    def table(dimension: int, *degrees: int) -> Array:
        is_small = math.prod(count(dimension, degree) for degree in degrees) <= _LARGEST_CACHED
        if is_small:
            return cached_function(dimension, *degrees)
        return function(dimension, *degrees)

    return table


@_cached_when_small
def factors(dimension: int, degree: int) -> Array:
    """Two rows: the position of each monomial's parent, and the monomial's last index."""
    if degree == 0:
        return np.zeros((2, 1), dtype=np.int32)
    parent_last = factors(dimension, degree - 1)[1]
    child_counts = dimension - parent_last
    parent = np.repeat(np.arange(len(parent_last), dtype=np.int32), child_counts)
    last = np.arange(len(parent)) - (np.cumsum(child_counts) - dimension)[parent]
    return np.stack([parent, last.astype(np.int32)])


@_cached_when_small
def indices(dimension: int, degree: int) -> Array:
    """Every monomial as a sorted row of indices."""
    if degree == 0:
        return np.zeros((1, 0), dtype=np.int32)
    parent, last = factors(dimension, degree)
    return np.column_stack([indices(dimension, degree - 1)[parent], last])


def position(rows: Array, dimension: int) -> Array:
    """The positions of the monomials that are given as sorted rows."""
    degree = rows.shape[-1]
    positions = np.full(rows.shape[:-1], count(dimension, degree) - 1)
    # Count back from the last position. A later monomial agrees with the row up to some mode,
    # and has only larger indices from that mode on.
    for mode in range(degree):
        later_counts = [count(dimension - 1 - index, degree - mode) for index in range(dimension)]
        positions -= np.array(later_counts)[rows[..., mode]]
    return positions


def orderings(rows: Array) -> Array:
    """In how many ways each sorted row can be ordered: its multinomial coefficient."""
    counts = np.ones(len(rows))
    run_lengths = np.ones(len(rows))  # how often the current index has occurred so far
    for mode in range(1, rows.shape[1]):
        run_lengths = np.where(rows[:, mode] == rows[:, mode - 1], run_lengths + 1, 1)
        counts *= mode + 1
        counts /= run_lengths
    return counts


@_cached_when_small
def multiplicities(dimension: int, degree: int) -> Array:
    """The multinomial coefficient of every monomial, built up one degree at a time."""
    counts = np.ones(1)
    run_lengths = np.zeros(1, dtype=np.int8)  # how often the last index occurs
    for step in range(1, degree + 1):
        child_counts = dimension - factors(dimension, step - 1)[1]
        # Only the first child of a monomial repeats its last index.
        first_children = np.cumsum(child_counts) - child_counts
        extended_runs = run_lengths + 1
        counts = np.repeat(step * counts, child_counts)
        counts[first_children] /= extended_runs
        run_lengths = np.ones(len(counts), dtype=np.int8)
        run_lengths[first_children] = extended_runs
    return counts


@_cached_when_small
def products(dimension: int, left: int, right: int) -> Array:
    """The multiplication table of the monomials of the degrees `left` and `right`.

    Entry (a, b) is the position of the product of the monomials at the positions a and b.
    """
    if right == 0:
        return np.arange(count(dimension, left), dtype=np.int32)[:, None]
    if right == 1:
        return _products_with_variables(dimension, left)
    # Multiply by the parent of b first, and then by the last variable of b.
    times_parent = products(dimension, left, right - 1)
    times_variable = products(dimension, left + right - 1, 1)
    parent_last = factors(dimension, right - 1)[1].tolist()
    table = np.empty((len(times_parent), count(dimension, right)), dtype=np.int32)
    start = 0
    for column, last in zip(times_parent.T, parent_last, strict=True):
        stop = start + dimension - last
        table[:, start:stop] = times_variable[column, last:]
        start = stop
    return table


def _products_with_variables(dimension: int, degree: int) -> Array:
    """Entry (a, i) is the position of monomial a times the variable i."""
    variables = np.arange(dimension, dtype=np.int32)
    if degree == 0:
        return variables[None, :]
    parent, last = factors(dimension, degree)
    # For i >= last[a], the product is a child of a, and has the position offsets[a] + i.
    offsets = (np.cumsum(dimension - last) - dimension).astype(np.int32)
    # For a smaller i, it is the child with the index last[a] of the parent of a times i.
    table = offsets[products(dimension, degree - 1, 1)][parent]
    table += last[:, None]
    return np.add(offsets[:, None], variables, out=table, where=variables >= last[:, None])


def dense_positions(dimension: int, degree: int) -> Array:
    """For each entry of a flattened dense array, the position of its monomial."""
    positions = np.zeros(1, dtype=np.int32)
    for mode in range(degree):
        positions = products(dimension, mode, 1)[positions].ravel()
    return positions


def evaluate(columns: Array, degree: int) -> Array:
    """All monomials at each column of `columns`: shape (monomials, points)."""
    dimension, point_count = columns.shape
    values = columns if degree else np.ones((1, point_count), columns.dtype)
    if degree == 2 and point_count * dimension < _FEW_ENTRIES:  # two gathers beat the loop
        first, second = factors(dimension, 2)
        return columns.take(first, 0) * columns.take(second, 0)
    for step in range(2, degree + 1):
        next_values = np.empty((count(dimension, step), point_count), columns.dtype)
        start = 0
        for index in range(dimension):
            # The monomials that begin with this index are its variable times the last
            # `tail` monomials of the previous degree.
            tail = count(dimension - index, step - 1)
            np.multiply(values[-tail:], columns[index], out=next_values[start : start + tail])
            start += tail
        values = next_values
    return values


def substitution(matrix: Array, degree: int) -> Array:
    """The matrix S with monomials(matrix @ y) = S @ monomials(y)."""
    old_dimension, new_dimension = matrix.shape
    expansions = np.ones((1, 1))
    for step in range(1, degree + 1):
        parent, last = factors(old_dimension, step)
        # Each monomial is its parent, which is already expanded, times a linear form in y.
        parent_expansions = expansions[:, parent]
        linear_forms = matrix.T[:, last]
        expansions = np.zeros((count(new_dimension, step), len(parent)))
        for variable, targets in enumerate(products(new_dimension, step - 1, 1).T):
            expansions[targets] += parent_expansions * linear_forms[variable]
    return expansions.T


def norm_power(dimension: int, half_degree: int) -> Array:
    """The coefficients of (x.x)^half_degree."""
    squared_monomials = np.repeat(indices(dimension, half_degree), 2, axis=1)
    coefficients = np.zeros(count(dimension, 2 * half_degree))
    coefficients[position(squared_monomials, dimension)] = multiplicities(dimension, half_degree)
    return coefficients
