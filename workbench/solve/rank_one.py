"""Best rank-1 approximations."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from workbench import prover
from workbench.errors import InputError, one_of
from workbench.methods import HOPM, Method, Power, registry
from workbench.methods.objectives.multilinear_form import ComplexObjective, MultilinearObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.trials import Trial
from workbench.progress import watched
from workbench.solve.options import Options
from workbench.solve.pipeline import solve
from workbench.solve.problem import Problem, unit_rows
from workbench.solve.results.approximations import RankOne, distance_to_term, norm_of
from workbench.solve.results.notices import keeps_notices
from workbench.tensors.alignment import (
    aligned_vectors,
    labels_of,
    mode_labels,
)
from workbench.tensors.arrays import Array, leading_index, leading_sign, number_array, real_view
from workbench.tensors.convert import as_tensor, symmetric_part
from workbench.tensors.form import Form
from workbench.tensors.metrics import scaling_exponent
from workbench.tensors.operators import TensorOperator
from workbench.tolerances import SIGNIFICANT


@watched
@keeps_notices
def best_rank_one(
    tensor: object,
    *,
    field: str | None = None,
    method: object = "auto",
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
    symmetric: bool | str = "auto",
    progress: bool | str = "auto",
) -> RankOne:
    """The best rank-1 approximation of a tensor of any shape, with a proof that it is the best.

    Its weight is the spectral norm: the largest modulus of A(x1, ..., xm) over unit vectors.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real or complex tensor A of order m, or a form that `from_polynomial` reads.
    field : {"real", "complex"}, optional
        The field of the factors, by default that of the tensor. For complex factors the methods
        are "auto" and "hopm", and the weight is real and nonnegative.
    method : str, Method or callable, default "auto"
        A name from `wb.methods.names()`, an object from `wb.methods`, or a method of your own.
        "auto" and "sdp" are global methods. The others are local, and by default prove nothing.
    start : sequence of array_like, array_like or "hosvd", optional
        One vector for each mode, a single vector for a symmetric tensor, or "hosvd" for the
        truncated higher-order SVD. The methods "power" and "hopm" use "hosvd" unless `start` or
        `starts` is given.
    starts : int, optional
        How many random starts to add. By default "auto" chooses the number, and a local method
        makes one run.
    seed : int or numpy.random.Generator, default 0
        The source of random numbers. The same seed gives the same result.
    certify : {"auto", True, False}, default "auto"
        "auto" tries to prove the answer of a global method, within a fixed amount of work. True
        tries for any method, with 20 times the work. False seeks no proof.
    time_limit : float, optional
        The seconds after which the best result so far is returned.
    compress : {"auto", True, False}, default "auto"
        Whether to work on the Tucker core of a tensor of low multilinear rank. "auto" does so
        for global methods and proofs, and True for every method.
    symmetric : {"auto", True, False}, default "auto"
        "auto" uses the tensor's symmetry if it has any, and True refuses a tensor that is not
        symmetric. False treats a symmetric tensor like any other.
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    RankOne
        The approximation is `value` times the outer product of the unit `factors`, and `error` is
        its Frobenius distance from the tensor. `value` can be negative for a symmetric tensor of
        even order, and `bound` is a proved upper bound on its modulus.
        `status` is "certified" if `bound` meets the value to 1e-6 |value| + 1e-8 |A|, "bounded" if
        a gap remains (`reason` says why), and "local" if there is no bound.
        `certificate.verify` checks the proof of the bound.

    Raises
    ------
    InputError
        If `field`, `symmetric`, `method` or `start` does not suit the tensor.

    See Also
    --------
    rank_one_terms : Several terms in succession.

    References
    ----------
    .. [1] J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations",
       SIAM Journal on Matrix Analysis and Applications 35 (2014), 1155-1179.
    .. [2] B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial
       optimization", SIAM Journal on Optimization 22 (2012).

    Examples
    --------
    >>> tensor = np.zeros((2, 3, 4))
    >>> tensor[0, 0, 0] = 4
    >>> tensor[1, 1, 1] = 3
    >>> result = wb.best_rank_one(tensor)
    >>> print(round(result.value, 6), round(result.error, 6), result.status)
    4.0 3.0 certified
    """
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    return RankOneProblem(tensor, symmetric, field).term(options, start)


class RankOneProblem(Problem):
    """The largest |A(x1, ..., xm)| over unit vectors.

    For a real symmetric tensor that is, by Banach's theorem, the larger of the maxima of A x^m and
    -A x^m, whose proofs are much smaller. `form` is then that tensor, and otherwise None.
    """

    source: Form | Array

    def __init__(self, tensor: object, symmetric: bool | str = "auto", field: str | None = None):
        one_of(symmetric, "symmetric", ("auto", True, False))
        one_of(field, "field", (None, "real", "complex"))
        source = as_tensor(tensor, allow_complex=True)
        self.source = source
        self.labels = source.names if isinstance(source, Form) else labels_of(tensor)
        self._mode_labels = mode_labels(tensor) or [self.labels] * len(source.shape)
        has_complex_entries = isinstance(source, np.ndarray) and np.iscomplexobj(source)
        if field == "real" and has_complex_entries:
            raise InputError('The tensor is complex. Pass field="complex", or its real part.')
        self.is_complex = has_complex_entries or field == "complex"
        parts = [np.real(source), np.imag(source)] if has_complex_entries else [source]
        forms = [symmetric_part(part) if symmetric else None for part in parts]
        self.is_symmetric = all(forms)
        if symmetric is True and not self.is_symmetric:
            raise InputError("The tensor is not symmetric. workbench.symmetrize makes it so.")
        self.form = None if self.is_complex else forms[0]
        self.norm = norm_of(self.form or source)
        self.order = len(source.shape)
        self.exponent = scaling_exponent(self.norm)
        if self.form is None:
            self.objectives = (self._multilinear_objective(),)
        else:
            self.objectives = self._form_objectives(self.form)

    @cached_property
    def claim(self) -> prover.Certificate:
        if self.form is not None:
            kind = "Z"
        elif self.is_complex:
            kind = "complex"
        else:
            kind = "general"
        return prover.Certificate("modulus", math.nan, (), kind, exponent=self.exponent)

    def _form_objectives(self, form: Form) -> tuple[FormObjective, ...]:
        """A x^m and -A x^m. At odd order they have the same maximum, so the first is enough."""
        unit = 2.0**-self.exponent
        signs = (1,) if self.order % 2 else (1, -1)
        return tuple(
            FormObjective(form.scaled(sign * unit), unit=unit, sign=sign) for sign in signs
        )

    def _multilinear_objective(self) -> MultilinearObjective:
        unit = 2.0**-self.exponent
        array = np.asarray(self.source, complex if self.is_complex else float)
        if self.exponent:
            array = array * unit
        objective_class = ComplexObjective if self.is_complex else MultilinearObjective
        return objective_class(array, self.is_symmetric, unit=unit)

    def plan(self, options: Options) -> tuple[Method, tuple[Objective, ...]]:
        method = options.method
        if self.form is not None and "rank1" in method.kinds and not method.is_global:
            registry.require(method, "rank1", self.order)
            # This method updates each factor separately, even for a symmetric tensor.
            return method, (self._multilinear_objective(),)
        return super().plan(options)

    def values(self, values: ArrayLike) -> Array:
        return np.ldexp(np.abs(values), self.exponent)

    def starts(self, start: object, objective: Objective) -> Array:
        if isinstance(start, str) and start == "hosvd":
            return objective.hosvd_start()
        if isinstance(objective, MultilinearObjective):
            return self._joined_factors(start, objective)
        return super().starts(start, objective)

    def _joined_factors(self, start: object, objective: MultilinearObjective) -> Array:
        """The user's starting factors, normalised and side by side in one row."""
        if objective.symmetric and not isinstance(start, list | tuple):
            start = aligned_vectors(start, self.labels, "start")
        factors = list(start) if isinstance(start, Iterable) and not isinstance(start, str) else []
        if objective.symmetric and factors and np.isscalar(factors[0]):
            factors = [factors] * self.order
        if len(factors) != self.order:
            shape = objective.array.shape
            raise InputError(f'start must be "hosvd" or {self.order} vectors, of sizes {shape}.')
        name = "A factor of start"
        labelled = zip(factors, self._mode_labels, strict=True)
        factors = [aligned_vectors(factor, labels, name) for factor, labels in labelled]
        if self.is_complex:
            factors = [real_view(number_array(factor, name).astype(complex)) for factor in factors]
        pairs = zip(factors, objective.lengths, strict=True)
        return np.hstack([unit_rows(factor, length, name)[:1] for factor, length in pairs])

    def term(self, options: Options, start: object = None) -> RankOne:
        """Solve the problem, and give the result as a weight and unit factors."""
        has_hosvd = isinstance(options.method, Power | HOPM) and self.objectives[0].has_entries
        if start is None and options.starts is None and has_hosvd:
            start = "hosvd"
        objective, trial, report = solve(self, options, start)
        if self.is_complex:
            factors = self.complex_factors(objective, trial)
        else:
            vectors = objective.factors(trial.point)
            are_separate = objective.kind == "rank1"
            signs = self._signs(vectors, objective.sign * trial.value, are_separate)
            pairs = zip(signs, vectors, strict=True)
            factors = tuple(sign * vector + 0.0 for sign, vector in pairs)
            scale = objective.sign * float(signs.prod()) * 2.0**self.exponent
            report["value"] = float(scale * trial.value) + 0.0
            report["history"] = scale * np.asarray(trial.history)
        norm = self.source.frobenius_norm if isinstance(self.source, TensorOperator) else self.norm
        return RankOne(
            factors=factors,
            residual=math.ldexp(trial.residual, self.exponent),
            ratio=min(abs(report["value"]) / norm, 1.0) if norm else 0.0,
            error=distance_to_term(self.source, norm, report["value"], factors),
            names=self.source.names if isinstance(self.source, Form) else None,
            **report,
        )

    def complex_factors(self, objective: Objective, trial: Trial) -> tuple[Array, ...]:
        """The factors of a trial, with phases that are the same in each run.

        Each factor's leading entry is made positive, and the last factor then takes the phase of
        the whole term. If the tensor is symmetric and the factors are parallel, they share it.
        """
        vectors = objective.factors(trial.point)
        phases = [np.sign(vector[leading_index(vector)]) for vector in vectors]
        factors = [vector / phase for vector, phase in zip(vectors, phases, strict=True)]
        total_phase = np.prod(phases) * math.copysign(1, trial.value)
        if self.is_symmetric and np.abs(np.array(factors) - factors[0]).max() < SIGNIFICANT:
            return (factors[0] * total_phase ** (1 / self.order) + 0.0,) * self.order
        factors[-1] = factors[-1] * total_phase
        return tuple(factor + 0.0 for factor in factors)

    def _signs(self, factors: list[Array], weight: float, are_separate: bool) -> Array:
        """Signs that make the factors the same in each run, and the weight positive if they can."""
        signs = np.array([leading_sign(factor) for factor in factors])
        if self.form is not None and are_separate:
            # The factors of a symmetric tensor should all point the way that the first does.
            signs = signs[0] * np.copysign(1, np.array(factors) @ factors[0])
        if signs.prod() * weight < 0:
            if self.form is None:
                signs[-1] *= -1
            elif self.order % 2:
                signs *= -1
        return signs
