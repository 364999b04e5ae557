"""The largest and the smallest eigenpair of a symmetric tensor."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from workbench import prover
from workbench.errors import InputError
from workbench.methods import Auto, Method
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.trials import Trial
from workbench.methods.search.perron import Perron, has_perron_vector
from workbench.progress import watched
from workbench.solve.options import Options
from workbench.solve.pipeline import solve
from workbench.solve.problem import Problem, unit_rows
from workbench.solve.results.display import vector_text
from workbench.solve.results.notices import keeps_notices
from workbench.solve.results.optima import Eigenpair
from workbench.tensors.alignment import aligned_square, labels_of
from workbench.tensors.arrays import Array, leading_sign
from workbench.tensors.compression import leading_vector
from workbench.tensors.convert import as_form
from workbench.tensors.form import Form
from workbench.tensors.pencils import as_pencil
from workbench.tolerances import NOISE

_LARGEST_EXPONENT = 1020  # 2 to this power and its inverse are normal doubles


@watched
@keeps_notices
def largest_eigenpair(
    tensor: object,
    *,
    kind: str = "Z",
    metric: object = None,
    method: object = "auto",
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
    progress: bool | str = "auto",
) -> Eigenpair:
    """The largest eigenvalue of a symmetric tensor, with a proof that there is no larger one.

    A local search finds the eigenpair, and by default an SOS relaxation then bounds the value.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real symmetric tensor A of order m and dimension n, or the form A x^m as anything that
        `from_polynomial` reads.
    kind : {"Z", "H", "D", "B"}, default "Z"
        The kind of eigenvalue. The eigenvalues are the critical values of A x^m where |x| = 1
        ("Z"), sum x_i^m = 1 ("H"), x' metric x = 1 ("D") or metric x^m = 1 ("B").
        "H" and "B" need an even order, except "H" for the largest eigenvalue of a tensor whose
        off-diagonal entries are nonnegative, or the smallest if they are nonpositive.
    metric : array_like, tensor or polynomial, optional
        A positive definite matrix for kind "D", or a positive definite tensor of the same shape
        as A for kind "B".
    method : str, Method or callable, default "auto"
        A name from `wb.methods.names()`, an object from `wb.methods`, or a method of your own.
        "auto" and "sdp" are global methods. The others are local, and by default prove nothing.
    start : array_like or "hosvd", optional
        A starting vector, or several in rows. "hosvd" is the leading left singular vector of the
        tensor's unfolding.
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
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    Eigenpair
        The eigenvalue `value`, a unit eigenvector `vector`, and a proved upper `bound`.
        `status` is "certified" if `bound` meets the value to 1e-6 |value| + 1e-8 |A|, "bounded" if
        a gap remains (`reason` says why), and "local" if there is no bound.
        `certificate.verify` checks the proof of the bound.

    Raises
    ------
    InputError
        If the tensor is not symmetric, the metric is not positive definite, or the method does
        not apply to this kind and order.

    See Also
    --------
    eigenpairs : Every real eigenpair of a small tensor.

    References
    ----------
    The eigenvalues are defined in [1]_. The methods "mbi", "bfgs", "sdp", "sspm" and "ftr" are
    those of [2]_ to [6]_.

    .. [1] L. Qi, "Eigenvalues of a real supersymmetric tensor", Journal of Symbolic Computation 40
       (2005), 1302-1324.
    .. [2] B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial
       optimization", SIAM Journal on Optimization 22 (2012).
    .. [3] L. Han, "An unconstrained optimization approach for finding real eigenvalues of even
       order symmetric tensors", Numerical Algebra, Control and Optimization 3 (2013), 583-599.
    .. [4] J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations",
       SIAM Journal on Matrix Analysis and Applications 35 (2014), 1155-1179.
    .. [5] C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
       Z-eigenvalues of supersymmetric tensors", Numerical Linear Algebra with Applications 22
       (2015), 283-298.
    .. [6] X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
       feasible trust-region method for extreme Z-eigenvalues of symmetric tensors" (2023).

    Examples
    --------
    >>> tensor = wb.from_polynomial("3 x^4 + y^4")
    >>> result = wb.largest_eigenpair(tensor)
    >>> print(round(result.value, 6), result.status)
    3.0 certified
    >>> result.certificate.verify(tensor)
    True
    >>> print(wb.largest_eigenpair(tensor, method="sspm").status)
    local
    """
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    return EigenProblem(tensor, 1, kind, metric, options).eigenpair(options, start)


@watched
@keeps_notices
def smallest_eigenpair(
    tensor: object,
    *,
    kind: str = "Z",
    metric: object = None,
    method: object = "auto",
    start: object = None,
    starts: int | None = None,
    seed: object = 0,
    certify: bool | str = "auto",
    time_limit: float | None = None,
    compress: bool | str = "auto",
    progress: bool | str = "auto",
) -> Eigenpair:
    """The smallest eigenvalue of a symmetric tensor, with a proof that there is no smaller one.

    A local search finds the eigenpair, and by default an SOS relaxation then bounds the value.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real symmetric tensor A of order m and dimension n, or the form A x^m as anything that
        `from_polynomial` reads.
    kind : {"Z", "H", "D", "B"}, default "Z"
        The kind of eigenvalue. The eigenvalues are the critical values of A x^m where |x| = 1
        ("Z"), sum x_i^m = 1 ("H"), x' metric x = 1 ("D") or metric x^m = 1 ("B").
        "H" and "B" need an even order, except "H" for the largest eigenvalue of a tensor whose
        off-diagonal entries are nonnegative, or the smallest if they are nonpositive.
    metric : array_like, tensor or polynomial, optional
        A positive definite matrix for kind "D", or a positive definite tensor of the same shape
        as A for kind "B".
    method : str, Method or callable, default "auto"
        A name from `wb.methods.names()`, an object from `wb.methods`, or a method of your own.
        "auto" and "sdp" are global methods. The others are local, and by default prove nothing.
    start : array_like or "hosvd", optional
        A starting vector, or several in rows. "hosvd" is the leading left singular vector of the
        tensor's unfolding.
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
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    Eigenpair
        The eigenvalue `value`, a unit eigenvector `vector`, and a proved lower `bound`.
        `status` is "certified" if `bound` meets the value to 1e-6 |value| + 1e-8 |A|, "bounded" if
        a gap remains (`reason` says why), and "local" if there is no bound.
        `certificate.verify` checks the proof of the bound.

    Raises
    ------
    InputError
        If the tensor is not symmetric, the metric is not positive definite, or the method does
        not apply to this kind and order.

    See Also
    --------
    eigenpairs : Every real eigenpair of a small tensor.

    References
    ----------
    The eigenvalues are defined in [1]_. The methods "mbi", "bfgs", "sdp", "sspm" and "ftr" are
    those of [2]_ to [6]_.

    .. [1] L. Qi, "Eigenvalues of a real supersymmetric tensor", Journal of Symbolic Computation 40
       (2005), 1302-1324.
    .. [2] B. Chen, S. He, Z. Li and S. Zhang, "Maximum block improvement and polynomial
       optimization", SIAM Journal on Optimization 22 (2012).
    .. [3] L. Han, "An unconstrained optimization approach for finding real eigenvalues of even
       order symmetric tensors", Numerical Algebra, Control and Optimization 3 (2013), 583-599.
    .. [4] J. Nie and L. Wang, "Semidefinite relaxations for best rank-1 tensor approximations",
       SIAM Journal on Matrix Analysis and Applications 35 (2014), 1155-1179.
    .. [5] C. L. Hao, C. F. Cui and Y. H. Dai, "A sequential subspace projection method for extreme
       Z-eigenvalues of supersymmetric tensors", Numerical Linear Algebra with Applications 22
       (2015), 283-298.
    .. [6] X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
       feasible trust-region method for extreme Z-eigenvalues of symmetric tensors" (2023).

    Examples
    --------
    >>> result = wb.smallest_eigenpair("x^4 + y^4")
    >>> print(round(result.value, 6), result.status)
    0.5 certified
    >>> round(wb.smallest_eigenpair("x^4 + y^4", kind="H").value, 6)
    1.0
    """
    options = Options.checked(method, starts, seed, certify, time_limit, compress)
    return EigenProblem(tensor, -1, kind, metric, options).eigenpair(options, start)


class EigenProblem(Problem):
    """The largest eigenvalue, or with `sign` -1 the smallest.

    A metric of kind "B" is tested for positive definiteness, with a proof if `options` asks for
    one. Kind "D" becomes kind "Z" by a change of variables, which `pencil` holds.
    """

    def __init__(
        self,
        tensor: object,
        sign: int = 1,
        kind: str = "Z",
        metric: object = None,
        options: Options | None = None,
    ):
        self.tensor, self.source = as_form(tensor)
        self.labels = self.tensor.names or labels_of(tensor)
        pencil = as_pencil(self.tensor, kind, aligned_square(metric, self.labels, "metric"))
        self.pencil = pencil
        self.exponent = pencil.shift
        self.norm = pencil.norm
        self._metric_proof: prover.Proof | None = None
        self.sign = sign
        # The objective is A x^m / B x^m. Its proofs need a lower bound on B x^m on the sphere.
        least_denominator = 1.0
        if kind == "H":
            least_denominator = float(self.tensor.dimension) ** (1 - self.tensor.order / 2)
        elif kind == "B" and pencil.denominator is not None:
            least_denominator = self._metric_minimum(pencil.denominator, options)
        self.objective = FormObjective(
            pencil.numerator if sign > 0 else -pencil.numerator,
            pencil.denominator,
            least_denominator,
            kind="Z" if kind == "D" else kind,
            unit=2.0 ** float(np.clip(-self.exponent, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)),
            sign=sign,
        )
        self.objectives = (self.objective,)

    @cached_property
    def claim(self) -> prover.Certificate:
        return prover.Certificate(
            claim="largest" if self.sign > 0 else "smallest",
            bound=math.nan,
            proofs=(),
            kind=self.pencil.kind,
            metric=self.pencil.metric,
            exponent=self.pencil.exponent,
            metric_exponent=self.pencil.metric_exponent,
        )

    def _metric_minimum(self, metric: Form, options: Options | None) -> float:
        """A proved lower bound on the metric on the sphere, or else the least value found."""
        metric_options = Options.checked(certify="auto" if options and options.proves else False)
        if options is not None:
            metric_options = replace(metric_options, budget=options.budget)
        _, trial, report = solve(_MetricProblem(metric), metric_options)
        if report["value"] < NOISE * metric.norm:
            point = vector_text(self.pencil.vectors(trial.point[None])[0])
            raise InputError(
                f"The metric is not positive definite: it is not positive near {point}."
            )
        certificate = report["certificate"]
        if certificate is None or certificate.bound <= 0:
            self.unprovable = "the metric could not be proved positive definite"
            return report["value"]
        (self._metric_proof,) = certificate.proofs
        return certificate.bound

    def plan(self, options: Options) -> tuple[Method, tuple[Objective, ...]]:
        may_use_perron = self.objective.kind == "H" and isinstance(options.method, Auto)
        if (
            may_use_perron
            and self.objective.has_entries
            and has_perron_vector(self.objective.tensor)
        ):
            # This iteration is the search and the proof in one, so it gets the work of both.
            return Perron(3 * options.budget.work), self.objectives
        self.require_extremes()
        return super().plan(options)

    def require_extremes(self) -> None:
        """Refuse kind "H" at odd order, where the set sum x_i^m = 1 is unbounded."""
        if self.objective.kind == "H" and self.tensor.order % 2:
            raise InputError(
                f'An extreme H-eigenvalue of odd order ({self.tensor.order}) needs method "auto" '
                "and off-diagonal entries that are nonnegative (nonpositive for the smallest). "
                'eigenpairs(tensor, kind="H") lists all H-eigenvalues of a small tensor.'
            )

    def starts(self, start: object, objective: Objective) -> Array:
        if isinstance(start, str) and start == "hosvd":
            return leading_vector(self.pencil.numerator.packed().flattening(1))[None]
        return self.pencil.points(unit_rows(start, self.tensor.dimension, names=self.labels))

    def value(self, trial: Trial) -> float:
        if self.pencil.metric is None:
            return super().value(trial)
        return self.pencil.value(self.pencil.vectors(trial.point[None])[0]) + 0.0

    def proof(self, proof: prover.Proof) -> prover.Proof:
        basis = self.pencil.basis
        return proof if basis is None else prover.MetricProof(basis, proof, self._metric_proof)

    def eigenpair(self, options: Options, start: object = None) -> Eigenpair:
        """Solve the problem, and give the result in the user's coordinates."""
        _, trial, report = solve(self, options, start)
        pencil = self.pencil
        vectors = pencil.vectors(trial.point[None])
        # At even order x and -x are equally good, so a convention chooses between them.
        sign = 1 if self.tensor.order % 2 else leading_sign(vectors[0])
        path = None if trial.path is None else pencil.vectors(trial.path)
        return Eigenpair(
            vector=sign * vectors[0] + 0.0,
            residual=float(pencil.residuals(vectors, np.array([report["value"]]))[0]),
            path=None if path is None else sign * path,
            start=None if path is None else path[0],
            kind=pencil.kind,
            names=self.tensor.names,
            **report,
        )


class _MetricProblem(Problem):
    """The minimum of a metric on the sphere. The proof of a B-eigenvalue needs only half of it."""

    sign = -1
    shows_values = False

    def __init__(self, metric: Form):
        self.source = metric
        self.exponent = 0
        self.norm = metric.norm
        self.objectives = (FormObjective(-metric),)

    @cached_property
    def claim(self) -> prover.Certificate:
        return prover.Certificate("smallest", math.nan, ())

    def sufficient_bound(self, value: float) -> float:
        return value / 2 if value < 0 else math.inf
