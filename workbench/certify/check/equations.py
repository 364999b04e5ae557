"""The eigenvalue equations A x^d = mu B x^e, built from the user's own entries with error bounds.

Here d = m - 1. B is the identity or the metric, and e is 1 for kinds Z and D, and otherwise d.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.certify.check import numbering, records
from workbench.certify.check.floats import Array, norm, require, rounding
from workbench.tensors.form import Form

MAX_DIMENSION = 200  # each solution needs the inverse of a matrix of this size
MAX_KERNEL = 50_000_000  # numbers


class PolynomialMap(NamedTuple):
    """The map x -> T x^degree, for an array T whose first index stays free.

    Attributes
    ----------
    kernel : ndarray
        The monomials of x of one degree less, times this, are the matrix T x^(degree - 1). T is
        averaged over its contracted modes, so that matrix is the Jacobian over the degree.
    norm : float
        A bound on the multilinear form of the moduli of T's entries, at unit vectors.
    error : float
        The rounding error of the matrix and of the vector at a unit x, in the 2-norm.
    exponent : int
        T is the user's array divided by 2^exponent.
    """

    kernel: Array
    degree: int
    norm: float
    error: float
    exponent: int

    def at(self, points: Array) -> tuple[Array, Array]:
        """T x^degree and its Jacobian, for each row x."""
        count, size = points.shape
        monomials = np.ones((count, len(self.kernel)), points.dtype)
        for indices in numbering.rows(size, self.degree - 1).T:
            monomials *= points[:, indices]
        matrices = (monomials @ self.kernel).reshape(count, size, size)
        return (matrices @ points[:, :, None])[:, :, 0], self.degree * matrices


class Equations(NamedTuple):
    """A x^d = mu B x^e, for the two maps `left` and `right`."""

    left: PolynomialMap
    right: PolynomialMap
    size: int

    @property
    def power(self) -> float:
        """The p for which a solution has the eigenvalue mu / (x* B x)^p, whatever its length."""
        return (self.left.degree - self.right.degree) / 2

    @property
    def exponent(self) -> int:
        """The user's eigenvalues are 2^exponent times those of these equations."""
        return self.left.exponent - round(self.right.exponent * (1 + self.power))

    @property
    def generic_count(self) -> int:
        """Bezout's bound on the number of isolated solutions, with x taken up to a factor."""
        degree = self.left.degree
        if self.power:
            return sum(degree**exponent for exponent in range(self.size))
        return self.size * degree ** (self.size - 1)


def is_affordable(size: int, order: int) -> bool:
    """Whether the equations of a tensor of this shape are small enough to be built."""
    return size <= MAX_DIMENSION and numbering.count(size, order - 2) * size**2 <= MAX_KERNEL


def equations_of(tensor: Form | Array, mode: object, kind: object, metric: object) -> Equations:
    """The equations of one kind of eigenvalue. Without a `mode`, they are those of the form."""
    shape = tensor.shape
    size = shape[0]
    order = len(shape)
    require(len(set(shape)) == 1, "the tensor is not cubical")
    require(is_affordable(size, order), "the tensor is too large")
    require(isinstance(kind, str) and kind in ("Z", "H", "D", "B"), "unknown kind")
    require((metric is not None) == (kind in ("D", "B")), "bad metric")
    free_mode = None if mode is None else records.whole(mode, 0, order - 1)
    right_order = 2 if kind in ("Z", "D") else order
    if metric is None:
        return Equations(_map_of(tensor, free_mode), _identity(size, right_order - 1), size)
    if not isinstance(metric, Form):
        metric = records.doubles(metric, right_order)
    namings = {form.names for form in (tensor, metric) if isinstance(form, Form) and form.names}
    fits = metric.shape == (size,) * right_order and len(namings) < 2
    require(fits, "the metric has other variables")
    return Equations(_map_of(tensor, free_mode), _map_of(metric, None), size)


def _map_of(tensor: Form | Array, mode: int | None) -> PolynomialMap:
    size = tensor.shape[0]
    degree = len(tensor.shape) - 1
    entries = tensor.packed().entries if isinstance(tensor, Form) else tensor
    # The exponent is even, so that the square root of a metric's scale is a power of two as well.
    exponent = 2 * (math.frexp(float(np.abs(entries).max()))[1] // 2)
    entries = np.ldexp(entries, -exponent)  # what underflows is far below the rounding allowance
    multiplicities = numbering.multiplicities(size, degree)
    if isinstance(tensor, Form):
        coefficients = entries[numbering.times_variables(size, degree).T] * multiplicities
        frobenius = norm(entries * np.sqrt(numbering.multiplicities(size, degree + 1)))
        return _from_coefficients(coefficients, degree, frobenius, 1, exponent)
    # The gradient of the form, over m, is the mean of the maps of all the modes.
    modes = range(degree + 1) if mode is None else [mode]
    _, positions = numbering.slices(size, degree + 1)
    coefficients = np.zeros((size, len(multiplicities)))
    for free_mode in modes:
        for index, part in enumerate(np.moveaxis(entries, free_mode, 0)):
            coefficients[index] += np.bincount(positions, part.ravel()) / len(modes)
    summands = float(multiplicities.max()) + 2 * len(modes)
    return _from_coefficients(coefficients, degree, norm(entries), summands, exponent)


def _identity(size: int, degree: int) -> PolynomialMap:
    """The map to the powers x_i^degree."""
    rows = numbering.rows(size, degree)
    is_power = (rows[:, 0] == rows[:, -1]) & (rows[:, 0] == np.arange(size)[:, None])
    return _from_coefficients(is_power.astype(float), degree, 1.0, 0, 0)


def _from_coefficients(
    coefficients: Array, degree: int, tensor_norm: float, summands: float, exponent: int
) -> PolynomialMap:
    """Row i has the coefficients of component i, each a rounded sum of `summands` entries."""
    size = len(coefficients)
    lower_rows = numbering.rows(size, degree - 1)
    # The derivative of x_j x^b by x_j is (b_j + 1) x^b.
    factors = 1 + (lower_rows[:, :, None] == np.arange(size)).sum(axis=1)
    derivatives = coefficients[:, numbering.times_variables(size, degree - 1)] * factors / degree
    kernel = derivatives.transpose(1, 0, 2).reshape(len(lower_rows), size**2)
    # The operations behind one term: the sum of the entries, the complex products of a monomial,
    # the sums over the monomials and over the last index, and a few scalings.
    operations = summands + 2 * degree + len(lower_rows) + size + 8
    return PolynomialMap(kernel, degree, tensor_norm, rounding(operations) * tensor_norm, exponent)
