"""The verifier's polynomial arithmetic, with a bound on every rounding error.

It is written apart from `workbench.tensors` on purpose: a fault in the search's arithmetic must
not be able to confirm itself.

Sizes are measured in the Bombieri norm, sqrt(sum c^2 / multiplicity). That is the Frobenius norm
of the form's tensor, it is submultiplicative, and it bounds the form at unit vectors.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from workbench.certify.check import numbering
from workbench.certify.check.floats import UNDERFLOW, Array, above, norm, require, rounding

Groups = tuple[tuple[int, int], ...]  # (number of variables, degree) for each vector of a form

_UNDERFLOW_LOSS = 2.0**-1000  # more than the error of a million operations that underflow


def _bombieri_weights(groups: Groups) -> Array:
    """The square root of each monomial's multiplicity."""
    roots = [np.sqrt(numbering.multiplicities(*group)) for group in groups]
    return reduce(np.multiply.outer, roots)


class InexactForm(NamedTuple):
    """A form in one or more vectors, known up to an error.

    Attributes
    ----------
    coefficients : ndarray
        The computed coefficients, with an axis of monomials for each vector.
    groups : tuple of (int, int)
        For each vector, its number of variables and the form's degree in it.
    error : float
        A bound on the difference between the exact and the computed form at unit vectors.
    """

    coefficients: Array
    groups: Groups
    error: float = 0.0

    @property
    def norm(self) -> float:
        """An upper bound on the Bombieri norm of the computed form."""
        return norm(self.coefficients / _bombieri_weights(self.groups))

    @property
    def modulus_bound(self) -> float:
        """An upper bound on the modulus of the exact form at unit vectors."""
        return above(self.norm + self.error)

    def plus(self, multiple: float, other: "InexactForm") -> "InexactForm":
        """self + multiple * other."""
        require(self.groups == other.groups, "the forms differ in their variables or degrees")
        # Both errors are inherited, and each coefficient takes one product and one sum.
        error = self.error + abs(multiple) * other.error
        error += rounding(0) * (self.norm + abs(multiple) * other.norm)
        return InexactForm(self.coefficients + multiple * other.coefficients, self.groups, error)

    def times(self, other: "InexactForm", axis: int = 0) -> "InexactForm":
        """The product with a form in vector number `axis` alone."""
        size, degree = self.groups[axis]
        ((_, other_degree),) = other.groups
        nonzero = np.flatnonzero(other.coefficients)
        other_rows = numbering.rows(size, other_degree)[nonzero]
        table = numbering.products(size, other_rows, numbering.rows(size, degree))
        coefficients = np.moveaxis(self.coefficients, axis, 0)
        product = np.zeros((numbering.count(size, degree + other_degree), *coefficients.shape[1:]))
        for positions, factor in zip(table, other.coefficients[nonzero], strict=True):
            product[positions] += factor * coefficients
        # Each factor magnifies the error of the other one. A coefficient of the product is a sum
        # of at most as many terms as the shorter factor has.
        error = self.error * other.modulus_bound
        error += self.norm * (other.error + rounding(min(table.shape)) * other.norm)
        groups = (*self.groups[:axis], (size, degree + other_degree), *self.groups[axis + 1 :])
        return InexactForm(np.moveaxis(product, 0, axis), groups, error)

    def raised(self, axis: int) -> "InexactForm":
        """The product with x.x in one vector, which changes no value at unit vectors."""
        size = self.groups[axis][0]
        product = self._replace(error=0.0).times(one(((size, 2),)), axis)
        # As x.x = 1, the earlier error is not magnified.
        return product._replace(error=product.error + self.error)


def one(groups: Groups) -> InexactForm:
    """The product of (x.x)^(degree / 2) over the vectors, which is 1 at unit vectors."""
    factors = []
    for size, degree in groups:
        factor = np.zeros(numbering.count(size, degree))
        half = numbering.rows(size, degree // 2).T
        squares = numbering.positions([*half, *half], size)
        factor[squares] = numbering.multiplicities(size, degree // 2)
        factors.append(factor)
    # Each vector brings one rounded multiplicity and one product.
    return InexactForm(reduce(np.multiply.outer, factors), groups, rounding(2 * len(groups)))


def from_entries(entries: Array, size: int, degree: int) -> InexactForm:
    """The form of the symmetric tensor with these unique entries."""
    form = InexactForm(entries * numbering.multiplicities(size, degree), ((size, degree),))
    # The error is that of the products with the multiplicities.
    return form._replace(error=rounding(0) * form.norm)


def entries(form: InexactForm) -> Array:
    """The unique entries of the tensor of a form in one vector. Each is rounded by a division."""
    (group,) = form.groups
    return form.coefficients / numbering.multiplicities(*group)


def from_array(array: Array) -> InexactForm:
    """The form of a cubical array, symmetric or not."""
    require(len(set(array.shape)) == 1, "the tensor is not cubical")
    size = len(array)
    degree = array.ndim
    first, others = numbering.slices(size, degree)
    coefficients = np.zeros(numbering.count(size, degree))
    for array_slice, positions in zip(array, first, strict=True):
        coefficients[positions] += np.bincount(others, array_slice.ravel())
    # The error is that of adding up the entries of each monomial.
    summands = float(numbering.multiplicities(size, degree).max())
    return InexactForm(coefficients, ((size, degree),), rounding(summands) * norm(array))


def unpack(unique_entries: Array, size: int, degree: int) -> Array:
    """The dense symmetric array with these unique entries."""
    first, others = numbering.slices(size, degree)
    array = np.empty((size, len(others)))
    for index, positions in enumerate(first):
        array[index] = unique_entries[positions][others]
    return array.reshape((size,) * degree)


def unfolding(form: InexactForm) -> Array:
    """The matrix U with f(x) = x' U v(x), where |v(x)| = |x|^(m-1)."""
    ((size, degree),) = form.groups
    positions = numbering.times_variables(size, degree - 1).T
    return entries(form)[positions] * _bombieri_weights(((size, degree - 1),))


def square_flattening(form: InexactForm) -> Array:
    """The symmetric matrix M with f(x) = v(x)' M v(x), where |v(x)| = |x|^(m/2)."""
    ((size, degree),) = form.groups
    rows = numbering.rows(size, degree // 2)
    weights = _bombieri_weights(((size, degree // 2),))
    matrix = np.empty((len(rows), len(rows)))
    unique_entries = entries(form)
    for start in range(0, len(rows), 256):  # in pieces, as the table of positions is large
        piece = slice(start, start + 256)
        matrix[piece] = unique_entries[numbering.products(size, rows[piece], rows)]
        matrix[piece] *= np.outer(weights[piece], weights)
    return matrix


def sums_of_squares(stack: Array, half_groups: Groups) -> tuple[Array, Array]:
    """The coefficients of |L' v|^2 for each matrix L of a stack, and their errors.

    v holds the monomials of `half_groups`, scaled so that |v| = 1 at unit vectors.
    """
    blocks, side, columns = stack.shape
    monomial_count = math.prod(numbering.count(*group) for group in half_groups)
    require(side == monomial_count, "the squares do not fit")
    weights = _bombieri_weights(half_groups).ravel()

    # Entry (i, j) of Gram matrix k contributes to the coefficient positions[k, i, j].
    positions = np.arange(blocks)[:, None, None]
    for size, degree in half_groups:
        rows = numbering.rows(size, degree)
        table = numbering.products(size, rows, rows)
        positions = positions[:, :, None, :, None] * numbering.count(size, 2 * degree)
        positions = positions + table[:, None]
        width = positions.shape[1] * len(table)
        positions = positions.reshape(blocks, width, width)

    grams = stack @ stack.transpose(0, 2, 1)
    coefficients = np.bincount(positions.ravel(), (weights[:, None] * grams * weights).ravel())
    # An entry of L L' is a sum of `columns` terms, and a coefficient one of at most `side` entries.
    # At unit vectors the moduli of all the terms add up to at most the trace of L L'.
    errors = rounding(side + columns) * (np.einsum("kii->k", grams) + UNDERFLOW)
    shape = [numbering.count(size, 2 * degree) for size, degree in half_groups]
    return coefficients.reshape(blocks, *shape), errors


def from_squares(factor: Array, half_groups: Groups) -> InexactForm:
    """The sum of squares |L' v|^2 for one matrix L."""
    coefficients, errors = sums_of_squares(factor[None], half_groups)
    groups = tuple((size, 2 * degree) for size, degree in half_groups)
    return InexactForm(coefficients[0], groups, float(errors[0]))


def substitute(form: InexactForm, basis: Array) -> InexactForm:
    """The form in coordinates x = basis y, as floating point gives it, with no error bound."""
    ((size, degree),) = form.groups
    new_size = basis.shape[1]
    require(len(basis) == size, "the basis does not fit")
    # One factor is substituted at a time. Rows are monomials in x, and columns monomials in y.
    mixed = entries(form)[:, None]
    for new_degree in range(degree):
        unfolded = mixed[numbering.times_variables(size, degree - new_degree - 1)]
        parts = np.tensordot(basis, unfolded, (0, 1))
        del unfolded  # It is the largest array here.
        mixed = np.zeros((parts.shape[1], numbering.count(new_size, new_degree + 1)))
        table = numbering.times_variables(new_size, new_degree).T
        for positions, part in zip(table, parts, strict=True):
            mixed[:, positions] += part
    return InexactForm(mixed[0], ((new_size, degree),))


def transformed(
    form: InexactForm, moduli: InexactForm, summands: float, basis: Array
) -> InexactForm:
    """The form in coordinates x = basis y, with its error.

    Each coefficient of `form` is a sum of `summands` numbers whose moduli add up to the coefficient
    of `moduli`. The error is relative to those, so variables of very different scales cost nothing.
    """
    ((size, degree),) = form.groups
    # For each of the m factors, `substitute` takes an inner product and then collects like terms.
    error = rounding(summands + degree * (size + min(basis.shape[1], degree)))
    error *= substitute(moduli, np.abs(basis)).norm
    # A large basis can magnify what underflow has lost by this factor.
    growth = np.float64(max(1, np.abs(basis).sum())) ** degree
    return substitute(form, basis)._replace(error=error + float(_UNDERFLOW_LOSS * growth))


class Terms(NamedTuple):
    """A sparse form in `size` variables, as sorted index rows and their coefficients."""

    rows: Array
    coefficients: Array
    size: int


def collect(rows: Array, *columns: Array) -> tuple[Array, list[Array], float]:
    """Collect like terms.

    Returns the distinct rows, each column summed over equal rows, and the error of such a sum
    relative to the sum of the moduli.
    """
    order = np.lexsort(rows.T)
    is_first = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    labels = np.cumsum(is_first) - 1
    sums = [np.bincount(labels, column[order]) for column in columns]
    most_summands = np.bincount(labels).max()
    return rows[order[is_first]], sums, rounding(most_summands)
