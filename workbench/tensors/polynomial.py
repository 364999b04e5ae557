"""A polynomial with terms of any degrees, stored as a symmetric tensor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import InputError, collecting_notices
from workbench.tensors import coordinates, monomials
from workbench.tensors.alignment import aligned_vectors
from workbench.tensors.arrays import Array, real_array
from workbench.tensors.exact import ExactPolynomial
from workbench.tensors.form import Form
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tensors.storage import Names, summary
from workbench.tensors.symmetric import SymmetricTensor


@dataclass(frozen=True, eq=False, repr=False)
class Polynomial:
    """A real polynomial that need not be homogeneous.

    Build one with `from_polynomial` or `Polynomial.from_tensors`, and call it to evaluate it.

    Parameters
    ----------
    homogenized : SymmetricTensor or SparseSymmetricTensor
        The form in n + 1 variables whose value at (x, 1) is p(x).
    names : tuple, optional
        Labels of the n variables, which are shown with results.

    Attributes
    ----------
    dimension : int
        The number of variables n.
    degrees : list of int
        The degrees that occur among the terms, in increasing order.

    Examples
    --------
    >>> polynomial = wb.from_polynomial("x^2 + 2y - 1")
    >>> polynomial.degrees
    [0, 1, 2]
    >>> float(polynomial([3, 1]))
    10.0
    """

    homogenized: Form
    names: Names = None
    notices: ClassVar[tuple[str, ...]] = ()  # a reader may give an instance its own

    @classmethod
    def from_tensors(cls, tensors: Sequence[Form | ArrayLike]) -> Self:
        """Build a polynomial from its homogeneous parts.

        Parameters
        ----------
        tensors : sequence of tensors or array_like
            A symmetric tensor A stands for A x^m, a vector b for b.x, and a number for itself.

        Returns
        -------
        Polynomial
            The sum of the parts.

        Raises
        ------
        InputError
            If the tensors and vectors do not have one common dimension.
        """
        parts = []
        dimensions = set[int]()
        names = None
        with collecting_notices():
            for tensor in tensors:
                if not isinstance(tensor, Form) and real_array(tensor).ndim < 2:
                    values = real_array(tensor)
                    # Each linear term has one index, and the constant term has none.
                    rows = np.arange(values.size)[:, None][:, : values.ndim]
                    parts.append((rows, values.ravel()))
                    dimensions.update(values.shape)
                else:
                    form = tensor if isinstance(tensor, Form) else SymmetricTensor(tensor)
                    rows, values = form.nonzero()
                    parts.append((rows, values * monomials.orderings(rows)))
                    dimensions.add(form.dimension)
                    names = names or form.names
        if len(dimensions) != 1:
            raise InputError(f"The tensors need one common dimension, not {sorted(dimensions)}.")
        return cls(homogenize(parts, dimensions.pop()), names)

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return self.homogenized.dimension - 1

    @property
    def degrees(self) -> list[int]:
        """The degrees that occur among the terms, in increasing order."""
        rows, _ = self.homogenized.nonzero()
        term_degrees = np.sum(rows < self.dimension, axis=1)
        return np.unique(term_degrees).tolist()

    def form(self) -> Form | None:
        """Convert a homogeneous polynomial to its symmetric tensor.

        Returns
        -------
        SymmetricTensor, SparseSymmetricTensor or None
            The tensor, if the polynomial is zero or homogeneous of degree 2 or more.
        """
        if self.degrees not in ([self.homogenized.order], []):
            return None
        form = coordinates.symmetric_tensor(*self.homogenized.nonzero(), self.dimension, self.names)
        typed = self.homogenized.typed
        form.typed = typed if typed and typed.size == self.dimension else None
        return form

    def __call__(self, vectors: ArrayLike) -> Array:
        """Evaluate the polynomial.

        Parameters
        ----------
        vectors : array_like of shape (n,) or (k, n)
            One point, or one in each row.

        Returns
        -------
        float or ndarray of shape (k,)
            The value at each point.
        """
        points = real_array(aligned_vectors(vectors, self.names, "The point"), "The point")
        if points.shape[-1:] != (self.dimension,):
            raise InputError(f"Expected {self.dimension} coordinates, not shape {points.shape}.")
        return self.homogenized(np.concatenate([points, np.ones_like(points[..., :1])], axis=-1))

    def __str__(self) -> str:
        degree = max(self.degrees, default=0)
        return summary(
            "polynomial", degree, self.dimension, self.names, self.homogenized.term_count
        )

    def __repr__(self) -> str:
        return f"<Polynomial{str(self).removeprefix('polynomial')}>"


def homogenize(parts: list[tuple[Array, Array]], dimension: int) -> SparseSymmetricTensor:
    """The form in one more variable whose value at (x, 1) is the sum of the parts at x.

    Each part holds terms of one degree: their sorted rows of indices, and their coefficients.
    """
    order = max(2, *(rows.shape[1] for rows, _ in parts))
    # Powers of the new variable, whose index is `dimension`, bring every term to the same degree.
    padded_rows = [
        np.pad(rows, ((0, 0), (0, order - rows.shape[1])), constant_values=dimension)
        for rows, _ in parts
    ]
    rows = np.vstack(padded_rows)
    coefficients = np.concatenate([values for _, values in parts])
    return SparseSymmetricTensor(rows, coefficients / monomials.orderings(rows), dimension + 1)


def in_variables(
    polynomial: Polynomial,
    indices: Sequence[int],
    names: tuple[str, ...],
    typed: ExactPolynomial | None,
) -> Polynomial:
    """The polynomial in the variables `names`, of which its variable i is number indices[i]."""
    rows, entries = polynomial.homogenized.nonzero()
    rows = np.array([*indices, len(names)])[rows]  # the homogenising variable stays last
    homogenized = SparseSymmetricTensor(rows, entries, len(names) + 1)
    if typed:
        terms = {
            tuple(sorted(indices[k] for k in row)): value for row, value in typed.terms.items()
        }
        homogenized.typed = ExactPolynomial(terms, len(names), typed.precision)
    return Polynomial(homogenized, names)
