"""The largest H-eigenvalue of a tensor with no negative entry off its diagonal, up to signs.

For positive x the ratios (A x^(m-1))_i / x_i^(m-1) enclose it (Collatz-Wielandt), and they meet at
the Perron vector of each connected component. The power method of Ng, Qi and Zhou finds that
vector; where it is slow, as on long paths, Newton-Noda steps speed it up.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from workbench import prover
from workbench.budget import Budget
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.bound import Bound
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.runs import Run
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, normalize
from workbench.tensors.form import Form
from workbench.tensors.parities import signs_with_products
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tolerances import ABSOLUTE_GAP, NOISE, SIGNIFICANT

_MAX_STEPS = 20_000
_STEP_OVERHEAD = 1e7  # the work of a step besides its contraction
_FIRST_NEWTON_STEP = 100  # most tensors are solved by fewer power steps
_NEWTON_PERIOD = 20
_NEWTON_ACCURACY = 1e-10  # of a Newton step's linear system, so it cannot narrow a smaller gap
_SHIFT_SHARE = 0.2  # of the way from the least diagonal entry to the Rayleigh quotient
_POSITIVE = 1e-300  # keeps a weight or a divisor above 0, where true ones can be very small
_SMALLEST_POWER = 1e-280  # of x_i^m, which would underflow far from a hypergraph's dense part
_SMALLEST_MARGIN = 1e-20  # an isolated node's margin would be 0


@dataclass(frozen=True, eq=False)
class Perron(Method):
    """What "auto" does for such a tensor. It needs no start, and its weights prove the bound."""

    work: float
    signs: Array

    name = "auto"
    kinds = ("H",)
    is_global = True

    def run(self, objective: FormObjective, starts: Array, rng: np.random.Generator) -> Run:
        enclosure = perron(objective.tensor, Budget(self.work, objective.deadline))
        objective.referee.contractions += len(enclosure.history)
        limit = "time limit" if objective.expired else "work budget"
        gap_reason = f"the iteration reached the {limit}"
        bound = Bound(enclosure.upper, lambda: prover.RowProof(enclosure.weights), gap_reason)
        count = len(starts)
        return Run(
            np.tile(self.signs * enclosure.vector, (count, 1)),
            converged=enclosure.converged,
            iterations=len(enclosure.history) - 1,
            history=[enclosure.history] * count,
            details={"bound": [bound] * count},
        )


class Enclosure(NamedTuple):
    """Lower and upper bounds on the largest H-eigenvalue, and the vectors that give them."""

    vector: Array  # the Perron vector of the best component, and zero elsewhere
    weights: Array  # positive everywhere
    upper: float  # the largest Collatz-Wielandt ratio at the weights
    history: Array  # the lower bound at each step
    converged: bool


def perron_signs(tensor: Form) -> Array | None:
    """Signs of the variables under which no entry off the diagonal is negative, if any are found.

    The Laplacian of an odd-bipartite hypergraph has them. Only at even order does a change of signs
    leave the diagonal and sum x_i^m as they are.
    """
    indices, values = tensor.nonzero()
    is_edge = ~_is_diagonal(indices) & (values != 0)
    if not (is_edge & (values < 0)).any():
        return np.ones(tensor.dimension)
    if tensor.order % 2:
        return None
    return signs_with_products(indices[is_edge], values[is_edge], tensor.dimension)


def _is_diagonal(indices: Array) -> Array:
    return indices[:, 0] == indices[:, -1]  # each row of indices is sorted


def perron(tensor: Form, budget: Budget, max_steps: int = _MAX_STEPS) -> Enclosure:
    """Enclose the largest H-eigenvalue, with the off-diagonal entries replaced by their moduli.

    That can only raise the eigenvalue, so the upper bound holds for a tensor of any signs.
    """
    iteration = _Iteration(tensor)
    step_work = iteration.off_diagonal.contraction_cost + _STEP_OVERHEAD
    history = []
    while True:
        gap = iteration.measure()
        history.append(iteration.lower)
        steps = len(history)
        if gap <= SIGNIFICANT or steps >= max_steps or not budget.spend(step_work):
            break
        is_newton_due = steps >= _FIRST_NEWTON_STEP and steps % _NEWTON_PERIOD == 0
        if is_newton_due and gap > _NEWTON_ACCURACY:
            iteration.newton_step(budget)
        else:
            iteration.power_step()
    return Enclosure(
        vector=normalize(iteration.weights * (iteration.component == iteration.best_component)),
        weights=iteration.weights,
        upper=iteration.upper,
        history=np.array(history),
        converged=bool(gap <= ABSOLUTE_GAP),
    )


def _connected_components(edges: Array, size: int) -> tuple[int, Array]:
    """The number of components of a hypergraph, and the component of each node."""
    # It is enough to join the first node of each edge to its other nodes.
    first_nodes = np.repeat(edges[:, 0], edges.shape[1] - 1)
    other_nodes = edges[:, 1:].ravel()
    links = np.ones(len(first_nodes), bool)
    graph = scipy.sparse.csr_array((links, (first_nodes, other_nodes)), shape=(size, size))
    return scipy.sparse.csgraph.connected_components(graph, directed=False)


class _Iteration:
    """A positive vector of weights, which tends to the Perron vector on every component at once.

    Call `measure` before each step.
    """

    def __init__(self, tensor: Form):
        indices, values = tensor.nonzero()
        is_edge = ~_is_diagonal(indices)
        size = tensor.dimension
        self.order = tensor.order
        self.diagonal = tensor.diagonal()
        self.off_diagonal = SparseSymmetricTensor(indices[is_edge], np.abs(values[is_edge]), size)
        edges = self.off_diagonal.indices
        self.component_count, self.component = _connected_components(edges, size)
        self.weights = np.ones(size)
        self.least_weight = _SMALLEST_POWER ** (1 / self.order)

    def _component_maxima(self, values: Array) -> Array:
        """For each node, the largest value in its component."""
        maxima = np.full(self.component_count, -np.inf)
        np.maximum.at(maxima, self.component, values)
        return maxima[self.component]

    def _component_means(self, values: Array, powers: Array) -> Array:
        """For each component, the mean of the values, weighted by x_i^m."""
        return np.bincount(self.component, powers * values) / np.bincount(self.component, powers)

    def measure(self) -> float:
        """Update the bounds, and return the relative gap between them."""
        powers = self.weights**self.order
        images = self.off_diagonal.contract(self.weights).vector
        self.off_diagonal_ratios = images * self.weights / powers
        self.ratios = self.off_diagonal_ratios + self.diagonal
        self.rayleigh_quotients = self._component_means(self.ratios, powers)
        self.best_component = int(self.rayleigh_quotients.argmax())
        self.lower = float(self.rayleigh_quotients[self.best_component])
        self.upper = float(self.ratios.max())
        scale = np.abs(self.ratios).max() + self.off_diagonal_ratios.max() + _POSITIVE
        return (self.upper - self.lower) / scale

    def _multiply_weights(self, factors: Array) -> None:
        weights = self.weights * factors
        self.weights = np.maximum(weights / self._component_maxima(weights), self.least_weight)

    def power_step(self) -> None:
        """Replace x_i^(m-1) by (A x^(m-1))_i, for a shifted A."""
        # The shift makes the diagonal positive, which rules out the cycling of a bipartite graph.
        least_diagonal = -self._component_maxima(-self.diagonal)
        margins = _SHIFT_SHARE * (self.rayleigh_quotients[self.component] - least_diagonal)
        shifted_ratios = self.ratios - least_diagonal + margins + _POSITIVE
        self._multiply_weights(shifted_ratios ** (1 / (self.order - 1)))

    def newton_step(self, budget: Budget) -> None:
        """Solve (upper - A') w = 1 for the linearisation A' in relative changes of the weights."""
        size = len(self.weights)
        product_work = 400 * self.off_diagonal.indices.size + 5e6
        # Conjugate gradients get at most a twentieth of the budget, and at most 3e11 of work.
        # They usually end early, so a quarter of their limit is charged.
        max_steps = int(min(2 * size + 20, budget.work / (20 * product_work), 3e11 / product_work))
        if max_steps < 1 or not budget.spend(product_work * max_steps / 4):
            return
        powers = self.weights**self.order
        # The upper bound is raised a little, so that the system stays positive definite.
        margins = self._component_maxima(self.ratios) - self.diagonal
        margins = margins + NOISE * self._component_maxima(self.off_diagonal_ratios)
        scaled_margins = (margins + _SMALLEST_MARGIN) * powers
        matrix = self._newton_matrix(scaled_margins)
        preconditioner = scipy.sparse.diags_array(1 / scaled_margins)
        with np.errstate(all="ignore"):
            changes, _ = scipy.sparse.linalg.cg(
                matrix, powers, rtol=_NEWTON_ACCURACY, maxiter=max_steps, M=preconditioner
            )
        if np.isfinite(changes).all():
            changes = np.maximum(changes, 0) + _POSITIVE
            mean_changes = self._component_means(changes, powers)[self.component]
            # Newton-Noda takes (m - 2) x + w. For a matrix we keep a little of x, to stay positive.
            self._multiply_weights(max(self.order - 2, 1e-3) + changes / (mean_changes + _POSITIVE))

    def _newton_matrix(self, scaled_margins: Array) -> scipy.sparse.linalg.LinearOperator:
        """The matrix of a Newton step, with row i multiplied by x_i^m to make it symmetric."""
        edges = self.off_diagonal.indices
        size = len(self.weights)
        coefficients = self.off_diagonal.values * monomials.orderings(edges)
        terms = coefficients * np.prod(self.weights[edges], axis=1)
        terms = terms / (self.order * (self.order - 1))
        row_starts = np.arange(0, edges.size + 1, self.order)
        incidence = scipy.sparse.csr_array(
            (np.ones(edges.size), edges.ravel(), row_starts), (len(edges), size)
        )
        # An edge's term links every two of its nodes. The product below also links each node to
        # itself, which this adds back.
        diagonal = scaled_margins + incidence.T @ terms

        def multiply(vector: Array) -> Array:
            return diagonal * vector - incidence.T @ (terms * (incidence @ vector))

        return scipy.sparse.linalg.LinearOperator((size, size), multiply, dtype=float)
