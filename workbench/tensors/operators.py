"""Symmetric tensors that are known by their product A x^(m-1), and not by their entries."""

import copy
import math
from collections.abc import Callable
from typing import NoReturn, Self

import numpy as np

from workbench.errors import InputError, whole_number
from workbench.tensors.arrays import Array, check_order, check_size, frobenius, normalize
from workbench.tensors.storage import Storage
from workbench.tensors.symmetric import SymmetricTensor

UNPROVABLE = "the tensor is known only by its product, and a proof needs its entries"
_OTHER_METHODS = (
    ' The methods "auto", ShiftedPower(shift=...) and one_start(..., dense=False) need no more. '
    'Nor do "sspm" and "power" for kind "Z", or "nqz" for kind "H".'
)
_SAMPLES = 3  # random points at which a product is checked
_STEP = 1e-3  # of a central difference
_AGREEMENT = 1e-3  # relative; a product may be computed in single precision
_POWER_STEPS = 5
_SCALE = 1.1


class TensorOperator(Storage):
    """A symmetric tensor that is known by its product, like SciPy's `LinearOperator`.

    It serves for extreme Z- and H-eigenvalues, rank-1 approximations, local maxima and sweeps,
    with methods that need no Hessian. The status of a result is "local".

    Parameters
    ----------
    product : callable
        Gives A x^(m-1) for one vector x. It is checked at a few random points.
    order : int
        The order m.
    dimension : int
        The length n of x.

    Attributes
    ----------
    norm : float
        The scale |A| of all tolerances. The Frobenius norm is unknown, so this is the largest
        length of a product in a few steps of the power method.
    noise : float
        The rounding error of a product, relative to `norm`. It is measured, so that a product in
        single precision is not asked for more digits than it has.

    Raises
    ------
    InputError
        If the product has the wrong shape or degree, is not finite, or is not that of a symmetric
        tensor.

    Examples
    --------
    >>> weights = np.arange(1.0, 6.0)
    >>> tensor = wb.TensorOperator(lambda x: weights * x**3, order=4, dimension=5)
    >>> result = wb.largest_eigenpair(tensor)
    >>> round(result.value, 6), str(result.status)
    (5.0, 'local')
    """

    names = None
    frobenius_norm = math.nan
    noise = 0.0
    _largest: float | None = None  # its largest Z-eigenvalue, where the gallery knows that

    def __init__(self, product: Callable[[Array], object], order: int, dimension: int):
        if not callable(product):
            raise InputError(f"product must be a function of one vector, not {product!r:.60}.")
        self.product = product
        self._set_shape(order, dimension)
        self._check()
        self._set_norm()

    def _set_shape(self, order: int, dimension: int) -> None:
        self.order = whole_number(order, "order")
        self.dimension = whole_number(dimension, "dimension")
        check_order(self.order)
        check_size(2 * _SAMPLES * self.dimension, f"A few vectors of length {self.dimension:,}")
        self.contraction_cost = self.dimension

    def _set_norm(self) -> None:
        self.norm = self.frobenius_norm
        if math.isnan(self.norm):
            points = np.random.default_rng(0).standard_normal((1, self.dimension))
            for _ in range(_POWER_STEPS):
                points = self._products(points / (frobenius(points) or 1))
                self.norm = float(np.fmax(self.norm, frobenius(points)))

    def _check(self) -> None:
        rng = np.random.default_rng(0)
        points, directions = normalize(rng.standard_normal((2, _SAMPLES, self.dimension)))
        products = self._products(points)
        if not np.isfinite(products).all():
            raise InputError("The product is not finite at a random unit vector.")
        if _differ(self._products(-2 * points), (-2) ** (self.order - 1) * products):
            raise InputError(f"The product must be homogeneous of degree {self.order - 1}.")
        differences = self(points + _STEP * directions) - self(points - _STEP * directions)
        if _differ(differences, 2 * _STEP * self.order * np.sum(products * directions, axis=1)):
            raise InputError(
                "The tensor is not symmetric: its product is not the gradient of A x^m / m."
            )
        # Scaling by a number that is no power of two changes nothing but the rounding errors.
        errors = self._products(_SCALE * points) / _SCALE ** (self.order - 1) - products
        self.noise = frobenius(errors) / (frobenius(products) or 1)

    def _products(self, points: Array) -> Array:
        products = np.empty(points.shape)
        for row, point in enumerate(points):
            product = np.asarray(self.product(point.astype(float)))
            if product.dtype.kind not in "fiu":
                raise InputError(f"The product must be real, not {product!r:.60}.")
            if product.shape != point.shape:
                remedy = " Return its ravel()." if product.size == point.size else ""
                raise InputError(
                    f"The product must be of shape {point.shape}, not of shape {product.shape}."
                    f"{remedy}"
                )
            products[row] = product
        return products

    def _contract(self, points: Array) -> tuple[Array, Callable[[], Array]]:
        if np.iscomplexobj(points):  # only the search for all eigenpairs has such points
            self._refuse()
        return self._products(points), lambda: self._refuse("the Hessians A x^(m-2)", True)

    def scaled(self, factor: float) -> Self:
        """Multiply the tensor by a number.

        Parameters
        ----------
        factor : float
            The number.

        Returns
        -------
        TensorOperator
            The multiple, which is not checked again.
        """
        multiple = copy.copy(self)
        multiple.product = lambda point: factor * np.asarray(self.product(point))
        multiple.norm = abs(factor) * self.norm
        multiple._largest = None
        return multiple

    def _expanded(self) -> "SymmetricTensor | TensorOperator":
        """The tensor with its entries, if those are known and few."""
        return self

    def _span(self) -> "tuple[SymmetricTensor | TensorOperator, Array] | None":
        """The tensor on a smaller space outside which it vanishes, and that space's basis."""
        return None

    def _informed_starts(self) -> Array:
        """Unit vectors, in rows, from which the default search begins besides its random ones."""
        return normalize(np.ones((1, self.dimension)))

    def _has_negative_entry(self) -> bool:
        """None is known."""
        return False

    def _refuse(self, needed: str = "the entries", of_method: bool = False) -> NoReturn:
        """Other methods are named only where the need is that of a method."""
        remedy = _OTHER_METHODS if of_method else ""
        raise InputError(f"This needs {needed}, but a {self} is known only by its product.{remedy}")

    def packed(self) -> NoReturn:
        """Refuse, since the entries are not known."""
        self._refuse()

    nonzero = diagonal = packed

    def __array__(self, dtype: object = None, copy: object = None) -> NoReturn:
        self._refuse()

    @property
    def term_count(self) -> NoReturn:
        """It is not known."""
        self._refuse()

    def __str__(self) -> str:
        return f"form of degree {self.order} in {self.dimension:,} variables"


def _differ(first: Array, second: Array) -> bool:
    return not frobenius(first - second) <= _AGREEMENT * frobenius(second)
