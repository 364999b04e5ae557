"""The verifier's polynomial arithmetic, with a bound on every rounding error.

It is written apart from `workbench.tensors` on purpose: a fault in the search's index tables must
not be able to confirm itself. Monomials are sorted index rows in lexicographic order.

Errors are measured in the Bombieri norm, sqrt(sum c^2 / multiplicity). That is the Frobenius norm
of the form's tensor, it is submultiplicative, and it bounds the form on the unit sphere.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
UNDERFLOW = 1e-140  # covers whatever underflow can hide, in squared norms too


def rounding(operations: float) -> float:
    """Above the relative error of that many operations in any order, and of a few hundred more
    for the square roots, multiplicities and scalar steps around them."""
    return (operations + 300) * 2.0**-52


def above(value: float) -> float:
    """`value`, moved up past the rounding of the scalar steps that gave it."""
    return value + rounding(0) * abs(value)


def norm(array: Array) -> float:
    """An upper bound on the Frobenius norm."""
    return float(np.linalg.norm(array)) * (1 + rounding(array.size))


def count(size: int, degree: int) -> int:
    return math.comb(size + degree - 1, degree)


@lru_cache(maxsize=16)
def rows(size: int, degree: int) -> Array:
    tuples = itertools.combinations_with_replacement(range(size), degree)
    flat = np.fromiter(itertools.chain.from_iterable(tuples), np.min_scalar_type(size))
    return flat.reshape(count(size, degree), degree)


def orderings(monomials: Array) -> Array:
    """m! divided by the factorial of each exponent."""
    result = np.full(len(monomials), float(math.factorial(monomials.shape[1])))
    columns = np.ascontiguousarray(monomials.T)
    for place, column in enumerate(columns):
        result /= 1 + np.sum(columns[:place] == column, axis=0)
    return result


@lru_cache(maxsize=16)
def multiplicities(size: int, degree: int) -> Array:
    return orderings(rows(size, degree))


def _number(columns: list[Array], size: int) -> Array:
    """The numbers of monomials, given as one broadcastable array of indices for each factor."""
    degree, columns = len(columns), list(columns)
    for end in range(1, degree):  # insertion sort, on whole arrays
        for place in range(end, 0, -1):
            pair = columns[place - 1 : place + 1]
            columns[place - 1 : place + 1] = np.minimum(*pair), np.maximum(*pair)
    result = np.array(count(size, degree) - 1)
    for place, column in enumerate(columns):
        later = np.array([count(size - 1 - index, degree - place) for index in range(size)])
        result = result - later[column]
    return result


def products(size: int, left: int, right: int) -> Array:
    """The number of the product of each two monomials of these degrees."""
    columns = [column[:, None] for column in rows(size, left).T] + list(rows(size, right).T)
    return np.broadcast_to(_number(columns, size), (count(size, left), count(size, right)))


class Polynomial(NamedTuple):
    """A form within `error` of these coefficients."""

    coefficients: Array
    size: int
    degree: int
    error: float

    @property
    def norm(self) -> float:
        return norm(self.coefficients / np.sqrt(multiplicities(self.size, self.degree)))

    def plus(self, multiple: float, other: "Polynomial") -> "Polynomial":
        error = self.error + abs(multiple) * other.error
        error += rounding(2) * (self.norm + abs(multiple) * other.norm)
        total = self.coefficients + multiple * other.coefficients
        return self._replace(coefficients=total, error=error)

    def times(self, other: "Polynomial") -> "Polynomial":
        table = products(self.size, self.degree, other.degree)
        total = np.bincount(table.ravel(), np.outer(self.coefficients, other.coefficients).ravel())
        error = self.error * (other.norm + other.error) + self.norm * other.error
        error += rounding(min(table.shape)) * self.norm * other.norm
        return Polynomial(total, self.size, self.degree + other.degree, error)


def _slices(size: int, degree: int) -> tuple[Array, Array]:
    """Slice i of a dense array holds the monomials first[i][rest]."""
    axes = np.ix_(*[np.arange(size, dtype=np.min_scalar_type(size))] * (degree - 1))
    return products(size, 1, degree - 1), _number(list(axes), size).ravel()


def from_array(array: Array, error: float = 0.0) -> Polynomial:
    """The form of a cubical array, symmetric or not."""
    size, degree = len(array), array.ndim
    first, rest = _slices(size, degree)
    total = np.zeros(count(size, degree))
    for part, places in zip(array, first, strict=True):
        total[places] += np.bincount(rest, part.ravel())
    terms = float(multiplicities(size, degree).max())
    return Polynomial(total, size, degree, error + rounding(terms) * norm(array))


def from_entries(entries: Array, size: int, degree: int) -> Polynomial:
    form = Polynomial(entries * multiplicities(size, degree), size, degree, 0.0)
    return form._replace(error=rounding(1) * form.norm)


def from_squares(squares: Array, size: int, degree: int) -> Polynomial:
    """|squares' v|^2, for v of that degree."""
    coefficients = gram_coefficients(squares @ squares.T, [(size, degree)])
    error = rounding(sum(squares.shape)) * norm(squares) ** 2
    return Polynomial(coefficients, size, 2 * degree, error)


def unpack(entries: Array, size: int, degree: int) -> Array:
    first, rest = _slices(size, degree)
    array = np.empty((size, len(rest)))
    for index, places in enumerate(first):
        array[index] = entries[places][rest]
    return array.reshape((size,) * degree)


def unfolding(form: Polynomial) -> Array:
    """U with f(x) = x' U v(x), where |v(x)| = |x|^(m-1)."""
    size, degree = form.size, form.degree
    entries = form.coefficients / multiplicities(size, degree)
    return entries[products(size, 1, degree - 1)] * np.sqrt(multiplicities(size, degree - 1))


def times_new_variable(form: Polynomial) -> Array:
    """The coefficients of f(x) t, where t is one more variable."""
    columns = [*rows(form.size, form.degree).T, np.array(form.size)]
    result = np.zeros(count(form.size + 1, form.degree + 1))
    result[_number(columns, form.size + 1)] = form.coefficients
    return result


def mode_products(array: Array, matrices: Sequence[Array]) -> Array:
    return reduce(lambda done, matrix: np.tensordot(done, matrix, (0, 0)), matrices, array)


def substitute(array: Array, basis: Array) -> tuple[Array, float]:
    """The array in coordinates x = basis y, and its error. The error is taken entry by entry, so
    that variables of very different scales cost nothing."""
    sizes = mode_products(np.abs(array), [np.abs(basis)] * array.ndim)
    return mode_products(array, [basis] * array.ndim), rounding(sum(array.shape)) * norm(sizes)


def gram_coefficients(gram: Array, groups: Sequence[tuple[int, int]]) -> Array:
    """The coefficients of v' gram v, with an axis for each group of (size, degree of v)."""
    classes, roots = np.zeros((1, 1), dtype=np.int64), np.ones(1)
    for size, degree in groups:
        table = products(size, degree, degree)
        classes = classes[:, None, :, None] * count(size, 2 * degree) + table[:, None]
        roots = np.outer(roots, np.sqrt(multiplicities(size, degree))).ravel()
        classes = classes.reshape(len(roots), len(roots))
    if gram.shape != classes.shape:
        raise ValueError("the squares do not fit the tensor")
    total = np.bincount(classes.ravel(), (roots[:, None] * gram * roots).ravel())
    return total.reshape([count(size, 2 * degree) for size, degree in groups])


def times_norm(coefficients: Array, size: int, degree: int) -> Array:
    """Multiply by x.x along the first axis, which then moves to the end."""
    result = np.zeros((count(size, degree + 2), *coefficients.shape[1:]))
    for index in range(size):
        square = [np.full(count(size, degree), index)] * 2
        result[_number([*rows(size, degree).T, *square], size)] += coefficients
    return np.moveaxis(result, 0, -1)
