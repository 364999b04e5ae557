"""An eigenvalue question as the user asks it, and as the maximisation that methods see."""

import math
from typing import Any

import numpy as np

from workbench.bounds.budget import Budget
from workbench.errors import InputError, one_of
from workbench.objectives.objective import FormObjective
from workbench.problems.options import Options, checked_start, ordinary_exponent
from workbench.problems.solving import Solver, sealed
from workbench.proofs.certificate import Certificate
from workbench.proofs.records import MetricProof, Proof
from workbench.tensors.arrays import Array, binary_exponent, dot, length, normalize
from workbench.tensors.compression import balancing, leading_vector
from workbench.tensors.convert import as_form
from workbench.tensors.form import Form, Names
from workbench.tensors.sparse import SparseSymmetricTensor, diagonal_tensor
from workbench.tensors.symmetric import SymmetricTensor, packed_size


def whitening(matrix: Array, name: str) -> Array:
    """T with T' matrix T = I. The variables' own scales are taken out first, and cost nothing."""
    fault = InputError(
        f"{name} is not positive definite, or too badly conditioned for double precision to tell."
    )
    if not (matrix.diagonal() > 0).all():
        raise fault
    scales = 1 / np.sqrt(matrix.diagonal())
    values, vectors = np.linalg.eigh(scales[:, None] * matrix * scales)
    if not values[0] > 1e-15 * len(values) * values[-1]:
        raise fault
    return scales[:, None] * (vectors / np.sqrt(values)) @ vectors.T


class Question:
    """Handles, once, the sign of the end asked for, extreme scales, and the metric.

    `problem` is what to maximise; `shift` is the power of two from its values to the user's.
    """

    def __init__(self, tensor: Any, sign: int = 1, kind: str = "Z", metric: Any = None):
        one_of(kind, "kind", ("Z", "H", "D", "B"))
        if (metric is None) != (kind in "ZH"):
            raise InputError(
                'Kind "D" needs a matrix as metric and kind "B" a tensor; "Z" and "H" take none.'
            )
        self.tensor, self.original = as_form(tensor)
        self.sign, self.kind = sign, kind
        self.exponent, self.metric_exponent = ordinary_exponent(self.tensor.norm), 0
        self.metric: Form | None = None
        self.basis: Array | None = None
        self.floor_proof: Proof | None = None
        factor, order = sign * 2.0**-self.exponent, self.tensor.order
        self.scaled = self.tensor if factor == 1 else self.tensor.scaled(factor)
        if kind == "Z":
            self.problem = FormObjective(self.scaled)
        elif kind == "H":
            self.problem = FormObjective(self.scaled, self._unit_tensor(), "H")
            self.problem.floor = float(self.tensor.dimension) ** (1 - order / 2)
        else:
            self.problem = self._with_metric(metric)
        self.shift = self.exponent - self.metric_exponent * (order // 2 if kind == "D" else 1)
        if self.metric and abs(self.shift + math.log2(self.problem.norm or 1)) > 1000:
            raise InputError("The eigenvalues are beyond double precision. Rescale the metric.")
        self.problem.sign, self.problem.unit = sign, 2.0 ** float(np.clip(-self.shift, -1020, 1020))
        # A large metric makes every eigenvalue small, and the tolerance must shrink with them.
        self.norm = min(self.tensor.norm, math.ldexp(self.problem.norm, self.shift))

    @property
    def scaled_norm(self) -> float:
        """`norm` in the units of `problem`."""
        return math.ldexp(self.norm, -self.shift)

    def _unit_tensor(self) -> Form:
        ones = diagonal_tensor(np.ones(self.tensor.dimension), self.tensor.order)
        return ones.packed() if packed_size(ones.order, ones.dimension) < 5000 else ones

    def _with_metric(self, metric: Any) -> FormObjective:
        order, size = self.tensor.order, self.tensor.dimension
        if order % 2:
            raise InputError(f"Kind {self.kind!r} needs a tensor of even order, not {order}.")
        try:
            self.metric = as_form(metric)[0].packed()
        except InputError as fault:
            raise InputError(f"The metric is unusable. {fault}") from None
        expected = (size,) * (2 if self.kind == "D" else order)
        if self.metric.shape != expected:
            raise InputError(f"The metric must have shape {expected}, not {self.metric.shape}.")
        self.metric = _aligned(self.metric, self.tensor.names)
        self.metric_exponent = binary_exponent(self.metric.norm)
        weight = self.metric.scaled(2.0**-self.metric_exponent)
        plain = self.kind == "D"
        self.basis = whitening(np.asarray(weight), "The metric") if plain else _balanced(weight)
        if not np.abs(self.basis).max() < 1e60 ** (1 / order):
            raise InputError("The metric is too badly conditioned for double precision.")
        whitened = self.scaled.packed().transformed(self.basis)
        if plain:
            return FormObjective(whitened)
        return FormObjective(whitened, weight.transformed(self.basis), "B")

    def check_metric(self, proves: bool, budget: Budget) -> bool:
        """Refuse a tensor metric that is not definite. True unless a needed proof is missing."""
        metric = self.problem.metric
        if self.kind != "B" or metric is None:
            return True
        options = Options.checked()
        options.budget = budget
        solver = Solver(FormObjective(-metric), options, metric.norm)
        solver.search()
        if proves and solver.value < 0:
            self.floor_proof = solver.prove(enough=solver.value / 2)
        if solver.value > -1e-13 * metric.norm:
            point = self.vectors(solver.best.points)[0].round(4).tolist()
            raise InputError(f"The metric is not positive definite: it is not positive at {point}.")
        self.problem.floor = -solver.value
        if self.floor_proof is None:
            return False
        floor = Certificate("largest", 0, (self.floor_proof,)).proved_bound(-metric)
        self.problem.floor = -floor if floor < 0 else self.problem.floor
        return floor < 0

    def points(self, start: Any) -> Array | None:
        """The user's starts as points of the problem."""
        if start is None:
            return None
        if isinstance(start, str) and start == "hosvd":
            return leading_vector(self.problem.tensor.packed().flattening(1))[None]
        rows = checked_start(start, self.tensor.dimension)
        return rows if self.basis is None else normalize(np.linalg.solve(self.basis, rows.T).T)

    def vectors(self, points: Array) -> Array:
        return points if self.basis is None else normalize(points @ self.basis.T)

    def values(self, values: Any) -> Array:
        return self.sign * np.ldexp(values, self.shift) + 0.0

    def residuals(self, vectors: Array, values: Array) -> Array:
        """|A x^(m-1) - lambda B x^(m-1)|, for the user's vectors and the problem's values."""
        if self.metric is None:
            normals = vectors if self.kind == "Z" else vectors ** (self.tensor.order - 1)
        else:
            normals = self.metric.scaled(2.0**-self.metric_exponent).contract(vectors).vector
            if self.kind == "D":
                normals *= dot(normals, vectors)[:, None] ** (self.tensor.order // 2 - 1)
        defects = self.scaled.contract(vectors).vector - values[:, None] * normals
        return np.ldexp(length(defects), self.exponent)

    def certificate(self, proof: Proof | None, value: float) -> Certificate | None:
        if proof is None:
            return None
        if self.basis is not None:
            proof = MetricProof(self.basis, proof, self.floor_proof)
        claim = "largest" if self.sign > 0 else "smallest"
        draft = Certificate(
            claim, math.nan, (proof,), self.kind, self.metric, self.exponent, self.metric_exponent
        )
        return sealed(draft, self.original, value, self.norm)


def _aligned(metric: SymmetricTensor, names: Names) -> SymmetricTensor:
    """The metric with its variables in the tensor's order, where both have names."""
    if not names or metric.names in (None, names):
        return metric
    if set(metric.names or ()) != set(names):
        raise InputError(f"The tensor has the variables {names}, but the metric {metric.names}.")
    rows, values = metric.nonzero()
    places = np.array([names.index(name) for name in metric.names or ()])
    return SparseSymmetricTensor(places[rows], values, len(names), names).packed()


def _balanced(metric: SymmetricTensor) -> Array:
    """Coordinates in which B is about as round as a linear map can make it."""
    diagonal = metric.diagonal()
    if not (diagonal > 0).all():
        raise InputError("The metric is not positive definite: a diagonal entry is not positive.")
    return balancing(metric, np.diag(diagonal ** (-1 / metric.order)), evenness=1.5, steps=12)
