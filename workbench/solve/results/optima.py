"""The base of all optimisation results, and the results for eigenvalues and polynomials."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from workbench import prover
from workbench.solve.results.display import Result, bound_text, fewest_digits, vector_text
from workbench.solve.results.status import Status, proof_fields
from workbench.tensors.arrays import Array
from workbench.tensors.form import Names


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Result):
    """The fields that all optimisation results share. Each public subclass documents them."""

    value: float
    converged: bool
    iterations: int
    history: Array
    method: str
    bound: float | None = None
    status: Status = Status.LOCAL
    certificate: prover.Certificate | None = None
    reason: str = ""
    names: Names = None
    contractions: int = 0
    details: dict[str, object] = field(default_factory=dict)

    def with_certificate(
        self, certificate: prover.Certificate | None, norm: float, reason: str
    ) -> Self:
        """Copy this result with another certificate, which is not checked.

        Parameters
        ----------
        certificate : Certificate or None
            The source of the new `bound`. None makes the result "local".
        norm : float
            The |A| in the definition of the status "certified".
        reason : str
            The new `reason`, if the new status is not "certified".

        Returns
        -------
        result
            A result of the same class, with new `bound`, `status`, `certificate` and `reason`.
        """
        return replace(self, **proof_fields(self._bounded_value(), certificate, norm, reason))

    def _bounded_value(self) -> float:
        """The number with which `bound` is compared."""
        return self.value

    def _point_summary(self) -> dict[str, str]:
        """The rows of the summary that say where the value is attained."""
        raise NotImplementedError

    def _summary(self) -> dict[str, str]:
        summary = {"value": f"{self.value:.7g}", **self._point_summary()}
        summary["status"] = str(self.status)
        if self.status is Status.BOUNDED and self.bound is not None:
            summary["bound"] = bound_text(self.bound, is_upper=self.bound >= self.value)
        summary["method"] = self.method
        if not self.converged:
            summary["converged"] = "False"
        if self.reason:
            summary["reason"] = self.reason
        return summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Eigenpair(Optimum):
    """An extreme eigenpair: A x^(m-1) = value B x^(m-1), where `kind` decides B.

    Attributes
    ----------
    value : float
        The eigenvalue.
    vector : ndarray
        The eigenvector x. It has Euclidean length 1 for every kind.
    kind : {"Z", "H", "D", "B"}
        The kind of eigenvalue.
    mode : int or None
        The free index of an unsymmetric array. It is None for a symmetric tensor.
    residual : float
        The length of the difference between the two sides of the equation.
    bound : float or None
        A proved upper bound on the largest eigenvalue, or lower bound on the smallest.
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
    path : ndarray or None
        The iterates of the best run, in rows. They are kept only if the batch of starts was small.
        For even order x and -x are the same point, and the path has the sign that ends at `vector`.
    start : ndarray or None
        The first of those iterates, with the sign that was given.
    names : tuple or None
        The labels of the variables, if the input had any.
    notices : tuple of str
        How ambiguous input was read. Each was also raised as a `Notice`.

    Examples
    --------
    >>> pair = wb.largest_eigenpair("x^4 + 2y^4")
    >>> round(pair.value, 6), pair.names
    (2.0, ('x', 'y'))
    >>> np.abs(pair.vector).round(4)
    array([0., 1.])
    >>> print(pair.status)
    certified
    """

    vector: Array
    residual: float
    kind: str = "Z"
    path: Array | None = None
    start: Array | None = None
    mode: int | None = None

    def _point_summary(self) -> dict[str, str]:
        summary = {"vector": vector_text(self.vector, self.names)}
        return summary if self.mode is None else summary | {"mode": str(self.mode)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Extremum(Optimum):
    """The fields that `Maximum` and `Minimum` share."""

    vector: Array
    factors: tuple[Array, ...] = ()
    region: str = ""
    vectors: Array = field(default_factory=lambda: np.zeros((0, 0)))
    violation: float | None = None
    active: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.violation is None or not np.size(self.vectors):
            object.__setattr__(self, "vectors", np.array([self.vector]))

    def _point_summary(self) -> dict[str, str]:
        if len(self.factors) > 1:
            summary = {"factors": ", ".join(map(vector_text, self.factors))}
        elif self.violation is None:
            summary = {"vector": vector_text(self.vector, self.names)}
        else:  # a small entry that showed as 0 could look infeasible
            count = np.count_nonzero(self.vector)
            digits = fewest_digits(self.vector, lambda shown: np.count_nonzero(shown) == count)
            summary = {"vector": vector_text(self.vector, self.names, digits)}
        if self.region:
            summary["region"] = self.region
        if len(self.vectors) > 1:
            summary["optimisers"] = f"{len(self.vectors)}, in .vectors"
        if self.active:
            more = f", and {len(self.active) - 6} more" if len(self.active) > 6 else ""
            summary["active"] = ", ".join(text[:80] for text in self.active[:6]) + more
        if self.violation is not None:
            summary["violation"] = bound_text(self.violation, is_upper=True, digits=2)
        return summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Maximum(Extremum):
    """The highest value of a polynomial that was found in a region.

    Attributes
    ----------
    value : float
        The polynomial's value at `vector`.
    vector : ndarray
        The best point that was found.
    factors : tuple of ndarray
        The part of `vector` on each sphere of a product. For any other region, `vector` alone.
    region : str
        The region, in words.
    vectors : ndarray
        Under constraints, every distinct optimiser that was found, in rows. The first is `vector`.
    violation : float or None
        Under constraints, the most by which `vector` fails one of them.
    active : tuple of str
        The constraints that hold with equality at `vector`.
    bound : float or None
        A proved upper bound on the global maximum.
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
    >>> result = wb.maximize("3x + 4y + 1")
    >>> round(result.value, 6), result.region
    (6.0, 'the unit sphere')
    >>> result.vector.round(4)
    array([0.6, 0.8])
    """


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Minimum(Extremum):
    """The lowest value of a polynomial that was found in a region.

    Attributes
    ----------
    value : float
        The polynomial's value at `vector`.
    vector : ndarray
        The best point that was found.
    factors : tuple of ndarray
        The part of `vector` on each sphere of a product. For any other region, `vector` alone.
    region : str
        The region, in words.
    vectors : ndarray
        Under constraints, every distinct optimiser that was found, in rows. The first is `vector`.
    violation : float or None
        Under constraints, the most by which `vector` fails one of them.
    active : tuple of str
        The constraints that hold with equality at `vector`.
    bound : float or None
        A proved lower bound on the global minimum.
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
    >>> result = wb.minimize("3x + 4y + 1")
    >>> round(result.value, 6), result.region
    (-4.0, 'the unit sphere')
    >>> result.vector.round(4)
    array([-0.6, -0.8])
    """
