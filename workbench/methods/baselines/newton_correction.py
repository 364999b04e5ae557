"""The orthogonal Newton correction of Jaffe, Weiss and Nadler."""

from dataclasses import dataclass

import numpy as np

from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.runs import Run
from workbench.methods.search.homotopy import Linearization, bordered, solved
from workbench.tensors.arrays import Array, length, normalize


@dataclass(frozen=True)
class Newton(Method):
    """The orthogonal Newton correction method (O-NCM), which converges to any regular eigenpair.

    With the residual g = A x^(m-1) - lambda x and H = (m - 1) A x^(m-2) - lambda I, a step is the
    u orthogonal to x for which H u + g is parallel to x. It does not ascend, so it finds saddles
    too, and needs no symmetry. Race it with ``goal="any"``. The paper treats Z-eigenvalues of
    symmetric tensors; for the other kinds we put B x^(m-1) in the place of x.

    Parameters
    ----------
    tolerance : float
        Stop at a residual of at most this times the tensor's norm. The paper tests the length of
        the step, which does not become small at a singular eigenpair.
    max_iterations : int
        The most iterations from one start.

    References
    ----------
    A. Jaffe, R. Weiss and B. Nadler, "Newton correction methods for computing real eigenpairs of
    symmetric tensors", SIAM J. Matrix Anal. Appl. 39 (2018), 1071-1094; arXiv:1706.02132.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", wb.methods.Newton(), goal="any", trials=300)
    >>> table.value.round(6).nunique()
    11
    """

    tolerance: float = 1e-12
    max_iterations: int = 200

    name = "newton"
    is_deterministic = True
    kinds = ("Z", "H", "B")
    needs = ("hessians",)
    needs_gradient = False

    def run(self, objective: FormObjective, starts: Array, rng: np.random.Generator) -> Run:
        batch = Batch(objective, starts, self.max_iterations)
        points = starts
        while batch.running:
            contraction = objective.contract(points)
            values, normals = objective.eigenvalues(points, contraction)
            residuals = contraction.vector - values[:, None] * normals
            converged = batch.is_stationary(values, length(residuals), self.tolerance)
            points, values, normals, residuals, matrices = batch.record(
                points, values, converged, normals, residuals, contraction.matrix
            )
            if batch.running:
                jacobians = (objective.order - 1) * matrices
                jacobians -= values[:, None, None] * _normal_jacobians(objective, points)
                scale = objective.norm or 1.0
                equations = Linearization(residuals / scale, jacobians / scale, -normals)
                points = normalize(points + _corrections(equations, points))
        run = batch.result()
        if objective.kind == "Z" and objective.order % 2:
            _prefer_positive_values(run)
        return run


def _normal_jacobians(objective: FormObjective, points: Array) -> Array:
    """The derivative of B x^(m-1), or of x for kind "Z"."""
    if objective.metric is None:
        return np.eye(objective.size)
    return (objective.order - 1) * objective.metric.contract(points).matrix


def _corrections(equations: Linearization, points: Array) -> Array:
    """A border on H does the work of the paper's basis of the tangent space."""
    jacobians = bordered(equations, np.pad(points, ((0, 0), (0, 1))))
    right_sides = np.pad(-equations.defect, ((0, 0), (0, 1)))
    return solved(jacobians, right_sides[:, :, None])[:, :-1, 0]


def _prefer_positive_values(run: Run) -> None:
    """At odd order (-lambda, -x) is the same pair, which the run from -x would have reached."""
    assert run.history is not None
    signs = np.array([-1.0 if history[-1] < 0 else 1.0 for history in run.history])
    run.points *= signs[:, None]
    run.history = [sign * history for sign, history in zip(signs, run.history, strict=True)]
    if run.path is not None:
        run.path = [sign * path for sign, path in zip(signs, run.path, strict=True)]
