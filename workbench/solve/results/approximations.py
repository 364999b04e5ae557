"""The results that are rank-1 tensors, and what they leave of the tensor they approximate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.solve.results.display import Result, vector_text
from workbench.solve.results.optima import Optimum
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, frobenius
from workbench.tensors.convert import symmetric_part
from workbench.tensors.form import Form, Names
from workbench.tensors.multilinear import outer
from workbench.tensors.operators import TensorOperator
from workbench.tensors.symmetric import SymmetricTensor
from workbench.tolerances import RELATIVE_GAP

_MAX_DENSE_ENTRIES = 2e7  # a larger tensor is not written out just to measure a distance


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RankOne(Optimum):
    """A rank-1 approximation of a tensor A: `value` times the outer product of `factors`.

    Attributes
    ----------
    value : float
        The weight. It can be negative for a symmetric tensor.
    factors : tuple of ndarray
        A unit vector for each mode.
    ratio : float
        |value| / |A|, where |A| is the Frobenius norm.
    error : float
        The Frobenius distance between the approximation and the tensor.
    residual : float
        How far the factors are from a critical point: the largest distance between `value` times
        one factor and the tensor contracted with all the others.
    bound : float or None
        A proved upper bound on the modulus of the best weight.
    status : Status
        "certified" if `bound` shows that `value` is the global optimum, "bounded" if a gap is left
        between the two, and "local" if there is no bound.
    certificate : Certificate or None
        The proof of `bound`.
    reason : str
        Why the status is not "certified", and what to try. It may be empty.
    method : str
        The name of the search method.
    converged : bool
        Whether the best run met its stopping criterion.
    iterations : int
        The number of iterations of the best run.
    history : ndarray
        The value at each iteration of the best run.
    contractions : int
        The number of tensor-vector contractions in the whole search.
    details : dict
        Whatever else the method reports.
    names : tuple or None
        The labels of the variables, if the input had any.
    notices : tuple of str
        How ambiguous input was read. Each was also raised as a `Notice`.

    Examples
    --------
    >>> term = wb.best_rank_one(np.diag([3.0, -4.0]))
    >>> round(term.value, 6), round(term.ratio, 6), round(term.error, 6)
    (-4.0, 0.8, 3.0)
    """

    factors: tuple[Array, ...]
    residual: float
    ratio: float
    error: float

    def _bounded_value(self) -> float:
        return abs(self.value)

    def _point_summary(self) -> dict[str, str]:
        return {"factors": _product_text(self.factors, self.names), "ratio": f"{self.ratio:.4g}"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RankOneTerms(Result):
    """Successive best rank-1 approximations, found by deflation.

    Attributes
    ----------
    terms : tuple of RankOne
        Each is the best rank-1 approximation of the tensor minus the terms before it.
    errors : ndarray
        `errors[k]` is the Frobenius norm of the tensor minus the terms up to and including k.
    notices : tuple of str
        How ambiguous input was read. Each was also raised as a `Notice`.

    Examples
    --------
    >>> result = wb.rank_one_terms(np.diag([3.0, 4.0, 12.0]), 2)
    >>> [round(term.value, 6) for term in result.terms]
    [12.0, 4.0]
    >>> result.errors.round(6)
    array([5., 3.])
    """

    terms: tuple[RankOne, ...]
    errors: Array

    def _summary(self) -> dict[str, str]:
        summary = {}
        for number, (term, error) in enumerate(zip(self.terms, self.errors, strict=True), 1):
            summary[str(number)] = f"{term.value:.7g} ({term.status}) leaves {error:.4g}"
        return summary or {"terms": "none, as the tensor is zero"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Entanglement(Optimum):
    """The product state nearest to a pure state, and the geometric measure of entanglement.

    Attributes
    ----------
    overlap : float
        The modulus of the inner product of the normalised state with the product state.
    value : float
        The same as `overlap`.
    measure : float
        The geometric measure of entanglement, 1 - overlap^2.
    factors : tuple of ndarray
        A complex unit vector for each subsystem. The product state is their outer product.
    bound : float or None
        A proved upper bound on the overlap with any product state.
    status : Status
        "certified" if `bound` shows that `value` is the global optimum, "bounded" if a gap is left
        between the two, and "local" if there is no bound.
    certificate : Certificate or None
        The proof of `bound`.
    reason : str
        Why the status is not "certified", and what to try. It may be empty.
    method : str
        The name of the search method.
    converged : bool
        Whether the best run met its stopping criterion.
    iterations : int
        The number of iterations of the best run.
    history : ndarray
        The value at each iteration of the best run.
    contractions : int
        The number of tensor-vector contractions in the whole search.
    details : dict
        Whatever else the method reports.
    names : tuple or None
        The labels of the variables, if the input had any.
    notices : tuple of str
        How ambiguous input was read. Each was also raised as a `Notice`.

    Examples
    --------
    >>> bell = np.array([1, 0, 0, 1]) / np.sqrt(2)
    >>> result = wb.entanglement(bell)
    >>> round(result.overlap, 4), round(result.measure, 4)
    (0.7071, 0.5)
    """

    factors: tuple[Array, ...]

    @property
    def overlap(self) -> float:
        """The modulus of the inner product with the product state."""
        return self.value

    @property
    def measure(self) -> float:
        """The geometric measure of entanglement, 1 - overlap^2."""
        return 1 - self.value**2

    def _point_summary(self) -> dict[str, str]:
        measure = round(self.measure, 12)  # so that a product state shows 0, and not noise
        return {"measure": f"{measure:.7g}", "factors": _product_text(self.factors)}

    def _summary(self) -> dict[str, str]:
        summary = super()._summary()
        overlap = summary.pop("value")
        return {"overlap": overlap} | summary


def _product_text(factors: Sequence[Array], names: Names = None) -> str:
    texts = [vector_text(factor, names) for factor in factors]
    if len(set(texts)) == 1:
        return f"{texts[0]} in all {len(texts)} modes"
    return ", ".join(texts)


def norm_of(tensor: Form | Array) -> float:
    """The Frobenius norm."""
    return tensor.norm if isinstance(tensor, Form) else frobenius(tensor)


def distance_to_term(
    tensor: Form | Array, norm: float, value: float, factors: Sequence[Array]
) -> float:
    """The `error` of a rank-1 term, where `value` is the tensor's value at the unit `factors`."""
    ratio = min(abs(value) / norm, 1) if norm else 0
    is_dense = math.prod(tensor.shape) <= _MAX_DENSE_ENTRIES and not isinstance(
        tensor, TensorOperator
    )
    if ratio < 1 - RELATIVE_GAP or not is_dense:
        return norm * math.sqrt((1 - ratio) * (1 + ratio))  # error^2 = |A|^2 - value^2
    # Close to rank 1, that difference of squares keeps only half the digits.
    product = outer([factor[None] for factor in factors])[0]
    return frobenius(np.asarray(tensor).ravel() - value * product)


def without_term(tensor: Form | Array, term: RankOne) -> Form | Array:
    """The tensor minus the term. If both are symmetric, so is the difference, to the last digit."""
    first, *others = term.factors
    has_equal_factors = all(np.array_equal(factor, first) for factor in others)
    is_complex = np.iscomplexobj(first) or is_complex_array(tensor)
    if has_equal_factors and not is_complex and (form := symmetric_part(tensor)):
        entries = form.packed().entries  # which refuses a tensor that is too large
        entries = entries - term.value * monomials.evaluate(first[:, None], form.order)[:, 0]
        return SymmetricTensor.from_entries(entries, form.order, form.dimension, form.names)
    array = np.asarray(tensor)
    return array - term.value * outer([factor[None] for factor in term.factors]).reshape(
        array.shape
    )


def is_complex_array(tensor: Form | Array) -> bool:
    """Whether the entries are complex. A `Form` is always real, and is not unpacked to see."""
    return isinstance(tensor, np.ndarray) and np.iscomplexobj(tensor)
