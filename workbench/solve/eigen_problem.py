"""An extreme eigenvalue as a problem for the pipeline."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from workbench import prover
from workbench.errors import InputError, one_of
from workbench.methods import Auto, Method, registry
from workbench.methods.objectives.equation import EquationObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.trials import Trial
from workbench.methods.search.auto import NonnegativeSearch
from workbench.methods.search.perron import Perron, perron_signs
from workbench.solve.options import Options
from workbench.solve.pipeline import Solution, solve
from workbench.solve.problem import Problem, unit_rows
from workbench.solve.results.display import vector_text
from workbench.solve.results.optima import Eigenpair
from workbench.tensors.alignment import aligned_square, labels_of
from workbench.tensors.arrays import Array, leading_sign, unfolding
from workbench.tensors.compression import leading_vector
from workbench.tensors.form import Form
from workbench.tensors.pencils import as_pencil
from workbench.tensors.structured import HankelTensor
from workbench.tensors.unsymmetric import in_mode
from workbench.tolerances import NOISE

_LARGEST_EXPONENT = 1020  # 2 to this power and its inverse are normal doubles


class EigenProblem(Problem):
    """The largest eigenvalue, or with `sign` -1 the smallest.

    A metric of kind "B" is tested for positive definiteness, with a proof if `options` asks for
    one. Kind "D" becomes kind "Z" by a change of variables, which `pencil` holds. `mode` is the
    free index of an unsymmetric array, and None for a symmetric tensor.
    """

    def __init__(
        self,
        tensor: object,
        sign: int = 1,
        kind: str = "Z",
        metric: object = None,
        options: Options | None = None,
        mode: int | None = None,
    ):
        self.tensor, self.source, self.mode = in_mode(tensor, mode)
        self.given_mode = None if mode is None else int(mode)
        if self.mode is not None:
            one_of(kind, "For an unsymmetric array, kind", ("Z", "H"))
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
        self.objective = (FormObjective if self.mode is None else EquationObjective)(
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

    def seek_any_eigenpair(self) -> None:
        """Let a run succeed at any solution of the equations. Then kind "H" has no poles."""
        objective = self.objective
        if objective.kind == "H" and objective.order % 2:
            objective = EquationObjective(
                objective.tensor, objective.metric, kind="H", unit=objective.unit
            )
        self.objective = replace(objective, needs_convergence=True)
        self.objectives = (self.objective,)

    def plan(self, options: Options) -> tuple[Method, tuple[Objective, ...]]:
        if isinstance(self.objective, EquationObjective):
            registry.require_equation_solver(options.method, self.objective)
            return super().plan(options)
        tensor = self.objective.tensor
        if self.objective.kind == "H" and isinstance(options.method, Auto):
            if self.objective.has_entries and (signs := perron_signs(tensor)) is not None:
                # This iteration is the search and the proof in one, so it gets the work of both.
                return Perron(3 * options.budget.work, signs), self.objectives
            if isinstance(tensor, HankelTensor) and not tensor._has_negative_entry():
                return NonnegativeSearch(), self.objectives
        if "nonnegative entries" not in options.method.needs:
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
            tensor = self.pencil.numerator
            if self.mode is not None:
                return leading_vector(unfolding(np.asarray(tensor), 0))[None]
            return leading_vector(tensor.packed().flattening(1))[None]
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
        return self.as_eigenpair(solve(self, options, start))

    def as_eigenpair(self, solution: Solution) -> Eigenpair:
        _, trial, report = solution
        pencil = self.pencil
        vectors = pencil.vectors(trial.point[None])
        # At even order x and -x are equally good, so a convention chooses between them.
        is_odd = self.tensor.order % 2 and (self.mode is None or pencil.kind == "Z")
        sign = 1 if is_odd else leading_sign(vectors[0])
        path = None if trial.path is None else pencil.vectors(trial.path)
        return Eigenpair(
            vector=sign * vectors[0] + 0.0,
            residual=float(pencil.residuals(vectors, np.array([report["value"]]))[0]),
            path=None if path is None else sign * path,
            start=None if path is None else path[0],
            kind=pencil.kind,
            mode=self.mode,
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
