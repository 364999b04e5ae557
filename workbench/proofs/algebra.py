"""The verifier's polynomial arithmetic, with a bound on every rounding error.

It is written apart from `workbench.tensors` on purpose: a fault in the search's index tables must
not be able to confirm itself. Monomials are sorted index rows in lexicographic order.

Sizes are measured in the Bombieri norm, sqrt(sum c^2 / multiplicity). That is the Frobenius norm
of the form's tensor, it is submultiplicative, and it bounds the form at unit vectors.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Groups = tuple[tuple[int, int], ...]  # (variables, degree) for each vector of a form

UNDERFLOW = 1e-140  # covers whatever underflow can hide, in squared norms too
_SMALLEST = 2.0**-1000  # above the error of a million operations that underflow
_EXACT_FACTORIAL = 18  # the last one that a double holds exactly


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def rounding(operations: float) -> float:
    """Twice the relative error of that many operations and a few more, in any order. The spare
    half pays for the rounding of the error bounds themselves."""
    return (operations + 4) * 2.0**-52


def above(value: float) -> float:
    """`value`, moved up past the rounding of some hundred scalar steps that gave it."""
    return value + 2.0**-44 * abs(value)


def norm(array: Array) -> float:
    """An upper bound on the Frobenius norm."""
    return above(float(np.linalg.norm(array)) * (1 + rounding(array.size))) + UNDERFLOW


def count(size: int, degree: int) -> int:
    return math.comb(size + degree - 1, degree)


@lru_cache(maxsize=32)
def rows(size: int, degree: int) -> Array:
    tuples = itertools.combinations_with_replacement(range(size), degree)
    flat = np.fromiter(itertools.chain.from_iterable(tuples), np.min_scalar_type(size))
    return flat.reshape(count(size, degree), degree)


def orderings(monomials: Array) -> Array:
    """m! divided by the factorial of each exponent, correctly rounded."""
    degree, columns = monomials.shape[1], np.ascontiguousarray(monomials.T)
    divisor = np.ones(len(monomials), np.int64 if degree <= _EXACT_FACTORIAL else object)
    for place, column in enumerate(columns):
        divisor *= (1 + np.sum(columns[:place] == column, axis=0)).astype(divisor.dtype)
    return (math.factorial(degree) // divisor).astype(float)


@lru_cache(maxsize=32)
def multiplicities(size: int, degree: int) -> Array:
    return orderings(rows(size, degree))


def _roots(groups: Groups) -> Array:
    return reduce(np.multiply.outer, [np.sqrt(multiplicities(*group)) for group in groups])


def number(factors: Sequence[Array], size: int) -> Array:
    """The numbers of monomials, given as one broadcastable array of indices for each factor."""
    degree, columns = len(factors), list(factors)
    for end in range(1, degree):  # insertion sort, on whole arrays
        for place in range(end, 0, -1):
            pair = columns[place - 1 : place + 1]
            columns[place - 1 : place + 1] = np.minimum(*pair), np.maximum(*pair)
    result = np.array(count(size, degree) - 1)
    for place, column in enumerate(columns):
        later = np.array([count(size - 1 - index, degree - place) for index in range(size)])
        result = result - later[column]
    return result


def products(size: int, left: Array, right: Array) -> Array:
    """The number of the product of each row of `left` with each row of `right`."""
    return np.broadcast_to(number([*left.T[:, :, None], *right.T], size), (len(left), len(right)))


def _times_variables(size: int, degree: int) -> Array:
    return products(size, rows(size, degree), rows(size, 1))


class Polynomial(NamedTuple):
    """A form in some vectors that, where all have length 1, is within `error` of these
    coefficients. They have an axis for each vector."""

    coefficients: Array
    groups: Groups
    error: float = 0.0

    @property
    def norm(self) -> float:
        return norm(self.coefficients / _roots(self.groups))

    @property
    def peak(self) -> float:
        """A bound on its modulus at unit vectors."""
        return above(self.norm + self.error)

    def plus(self, multiple: float, other: "Polynomial") -> "Polynomial":
        require(self.groups == other.groups, "the forms differ in their variables or degrees")
        error = self.error + abs(multiple) * other.error
        error += rounding(0) * (self.norm + abs(multiple) * other.norm)
        return Polynomial(self.coefficients + multiple * other.coefficients, self.groups, error)

    def times(self, other: "Polynomial", axis: int = 0) -> "Polynomial":
        """The product with a form in vector number `axis` alone."""
        (size, degree), ((_, more),) = self.groups[axis], other.groups
        used = np.flatnonzero(other.coefficients)
        table = products(size, rows(size, more)[used], rows(size, degree))
        own = np.moveaxis(self.coefficients, axis, 0)
        total = np.zeros((count(size, degree + more), *own.shape[1:]))
        for places, factor in zip(table, other.coefficients[used], strict=True):
            total[places] += factor * own
        error = self.error * other.peak
        error += self.norm * (other.error + rounding(min(table.shape)) * other.norm)
        groups = (*self.groups[:axis], (size, degree + more), *self.groups[axis + 1 :])
        return Polynomial(np.moveaxis(total, 0, axis), groups, error)

    def raised(self, axis: int) -> "Polynomial":
        """Times x.x in one vector, which changes no value at unit vectors."""
        factor = one(((self.groups[axis][0], 2),))
        product = self._replace(error=0.0).times(factor, axis)
        return product._replace(error=product.error + self.error)


def one(groups: Groups) -> Polynomial:
    """The product of (x.x)^(degree / 2) over the vectors."""
    factors = [np.zeros(count(*group)) for group in groups]
    for factor, (size, degree) in zip(factors, groups, strict=True):
        half = rows(size, degree // 2).T
        factor[number([*half, *half], size)] = multiplicities(size, degree // 2)
    return Polynomial(reduce(np.multiply.outer, factors), groups, rounding(2 * len(groups)))


def from_entries(entries: Array, size: int, degree: int) -> Polynomial:
    form = Polynomial(entries * multiplicities(size, degree), ((size, degree),))
    return form._replace(error=rounding(0) * form.norm)


def entries(form: Polynomial) -> Array:
    """The unique entries of the tensor of a form in one vector."""
    (group,) = form.groups
    return form.coefficients / multiplicities(*group)


def _slices(size: int, degree: int) -> tuple[Array, Array]:
    """Slice i of a dense array holds the monomials first[i][rest]."""
    axes = np.ix_(*[np.arange(size, dtype=np.min_scalar_type(size))] * (degree - 1))
    return _times_variables(size, degree - 1).T, number(axes, size).ravel()


def from_array(array: Array) -> Polynomial:
    """The form of a cubical array, symmetric or not."""
    require(len(set(array.shape)) == 1, "the tensor is not cubical")
    size, degree = len(array), array.ndim
    first, rest = _slices(size, degree)
    total = np.zeros(count(size, degree))
    for part, places in zip(array, first, strict=True):
        total[places] += np.bincount(rest, part.ravel())
    terms = float(multiplicities(size, degree).max())
    return Polynomial(total, ((size, degree),), rounding(terms) * norm(array))


def unpack(unique: Array, size: int, degree: int) -> Array:
    first, rest = _slices(size, degree)
    array = np.empty((size, len(rest)))
    for index, places in enumerate(first):
        array[index] = unique[places][rest]
    return array.reshape((size,) * degree)


def unfolding(form: Polynomial) -> Array:
    """U with f(x) = x' U v(x), where |v(x)| = |x|^(m-1)."""
    ((size, degree),) = form.groups
    return entries(form)[_times_variables(size, degree - 1).T] * _roots(((size, degree - 1),))


def sums_of_squares(stack: Array, halves: Groups) -> tuple[Array, Array]:
    """The coefficients of |L' v|^2 for each matrix L of a stack, and their errors.

    v holds the monomials of the degrees `halves`, scaled so that |v| = 1 at unit vectors.
    """
    blocks, side, columns = stack.shape
    require(side == math.prod(count(*group) for group in halves), "the squares do not fit")
    places, roots = np.arange(blocks)[:, None, None], _roots(halves).ravel()
    for size, degree in halves:
        table = products(size, rows(size, degree), rows(size, degree))
        places = places[:, :, None, :, None] * count(size, 2 * degree) + table[:, None]
        places = places.reshape(blocks, *[places.shape[1] * len(table)] * 2)
    grams = stack @ stack.transpose(0, 2, 1)
    errors = rounding(side + columns) * (np.einsum("kii->k", grams) + UNDERFLOW)
    total = np.bincount(places.ravel(), (roots[:, None] * grams * roots).ravel())
    return total.reshape(blocks, *(count(size, 2 * degree) for size, degree in halves)), errors


def from_squares(factor: Array, halves: Groups) -> Polynomial:
    coefficients, errors = sums_of_squares(factor[None], halves)
    groups = tuple((size, 2 * degree) for size, degree in halves)
    return Polynomial(coefficients[0], groups, float(errors[0]))


def substitute(form: Polynomial, basis: Array) -> Polynomial:
    """The form in coordinates x = basis y, one factor at a time, as floating point gives it."""
    ((size, degree),), new = form.groups, basis.shape[1]
    require(len(basis) == size, "the basis does not fit")
    mixed = entries(form)[:, None]  # rows: monomials still in x; columns: monomials in y
    for done in range(degree):
        moved = np.tensordot(basis, mixed[_times_variables(size, degree - done - 1)], (0, 1))
        mixed = np.zeros((moved.shape[1], count(new, done + 1)))
        for places, part in zip(_times_variables(new, done).T, moved, strict=True):
            mixed[:, places] += part
    return Polynomial(mixed[0], ((new, degree),))


def transformed(form: Polynomial, moduli: Polynomial, summed: float, basis: Array) -> Polynomial:
    """`substitute`, with its error. Each coefficient of `form` is a sum of `summed` numbers whose
    moduli add up to that of `moduli`. So variables of very different scales cost nothing."""
    ((size, degree),) = form.groups
    error = rounding(summed + degree * (size + min(basis.shape[1], degree)))
    error *= substitute(moduli, np.abs(basis)).norm
    growth = np.float64(max(1, np.abs(basis).sum())) ** degree  # of what underflow has lost
    return substitute(form, basis)._replace(error=error + float(_SMALLEST * growth))


class Terms(NamedTuple):
    """A form in `size` variables, as sorted index rows and their coefficients."""

    rows: Array
    coefficients: Array
    size: int


def collect(monomials: Array, *columns: Array) -> tuple[Array, list[Array], float]:
    """The distinct rows, each column summed over equal rows, and the rounding of such a sum."""
    order = np.lexsort(monomials.T)
    fresh = np.append(True, np.diff(monomials[order], axis=0).any(axis=1))
    owners = np.cumsum(fresh) - 1
    sums = [np.bincount(owners, column[order]) for column in columns]
    return monomials[order[fresh]], sums, rounding(np.bincount(owners).max())
