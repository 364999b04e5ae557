"""han2013's constrained baseline (1.2), (1.3): optimise A x^m subject to B x^m = 1.

Here `gradients` are A x^(m-1) and `normals` are B x^(m-1), both without the factor m.
"""

from dataclasses import dataclass

import numpy as np

from workbench.methods.han2013.unconstrained import gaussian_lengths
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, check_size, dot, length, matvec, normalize
from workbench.tolerances import INDISTINCT, SIGNIFICANT, TINY

_FEASIBILITY = 1e-6  # how far B x^m may be from 1 at the end; this is fmincon's default
_FLOOR = 1e-6  # times the norm, keeps the first Hessian and the penalty positive at A x^(m-1) = 0
_PENALTY_FACTOR = 1.5  # the l1 merit function is exact if the penalty exceeds the multiplier
_LONGEST_STEP = 0.5  # relative to the length of x
_MAX_HALVINGS = 30
_DAMPING = 0.8  # Powell's update removes at most this share of the curvature along a step


@dataclass(frozen=True)
class SQP(Method):
    """Sequential quadratic programming, with a damped BFGS matrix and an l1 merit function.

    The paper uses MATLAB's fmincon, and reports that it often diverges: off the constraint the
    merit function is unbounded. We keep each step within half the length of x, which prevents it.

    Parameters
    ----------
    tolerance : float
        Stop when |A x^(m-1) - lambda B x^(m-1)| is at most this, relative to the tensor's norm.
    max_iterations : int
        The most iterations from one start.
    unit_starts : bool
        False gives each start the length of a standard Gaussian vector, as in section 4.1.1.

    References
    ----------
    L. Han, "An unconstrained optimization approach for finding real eigenvalues of even order
    symmetric tensors", Numer. Algebra Control Optim. 3 (2013), 583-599. Problems (1.2) and (1.3).

    J. Nocedal and S. J. Wright, Numerical Optimization, 2nd ed., Springer, 2006. Chapter 18.

    Examples
    --------
    >>> result = wb.largest_eigenpair("x^4 + 3y^4", kind="H", method=wb.methods.SQP())
    >>> round(result.value, 6)
    3.0
    """

    tolerance: float = 1e-9
    max_iterations: int = 1000
    unit_starts: bool = True

    name = "sqp"
    kinds = ("Z", "H", "B")
    needs = ("matrices",)

    @property
    def is_deterministic(self) -> bool:
        return self.unit_starts

    def run(self, objective: FormObjective, starts: Array, rng: np.random.Generator) -> Run:
        check_size(4 * starts.size * objective.size, f"The n x n matrices of {self.name!r}")
        batch = Batch(objective, starts, self.max_iterations)
        points = starts if self.unit_starts else gaussian_lengths(starts, rng)
        gradients, normals = _derivatives(objective, points)
        # The Hessians are positive definite approximations to that of minus the Lagrangian.
        scales = length(gradients) / length(points) + _FLOOR * objective.norm + TINY
        hessians = scales[:, None, None] * np.eye(objective.size)
        stalled = np.zeros(len(points), bool)
        while True:
            weights = dot(normals, points)
            values = dot(gradients, points) / weights
            residuals = length(gradients - values[:, None] * normals)
            is_stationary = batch.is_stationary(values, residuals, self.tolerance)
            is_feasible = abs(weights - 1) <= _FEASIBILITY
            converged = (is_stationary & is_feasible) | stalled
            points, values, gradients, normals, hessians = batch.record(
                points, values, converged, gradients, normals, hessians, ends=stalled
            )
            if not batch.running:
                break
            directions, multipliers = _solve_qp(objective, points, gradients, normals, hessians)
            penalties = _PENALTY_FACTOR * np.maximum(abs(multipliers), abs(values))
            penalties += _FLOOR * objective.norm
            steps, new_gradients, new_normals = _line_search(
                objective, batch, points, directions, gradients, normals, penalties
            )
            # This is the change in the gradient of minus the Lagrangian.
            changes = multipliers[:, None] * (new_normals - normals) - (new_gradients - gradients)
            points = points + steps
            gradients = new_gradients
            normals = new_normals
            stalled = length(steps) <= INDISTINCT * length(points)
            moved = ~stalled
            hessians[moved] = _damped_bfgs_update(hessians[moved], steps[moved], changes[moved])
        run = batch.result()
        if run.path:
            run.path = [normalize(path) for path in run.path]
        return run


def _derivatives(objective: FormObjective, points: Array) -> tuple[Array, Array]:
    """A x^(m-1) and B x^(m-1)."""
    return objective.contract(points).vector, objective.weight(points)[1]


def _solve_qp(
    objective: FormObjective, points: Array, gradients: Array, normals: Array, hessians: Array
) -> tuple[Array, Array]:
    """Maximise g'd - d'Hd / 2 subject to the linearised constraint. Return d and its multiplier."""
    traces = np.trace(hessians, axis1=1, axis2=2)
    ridges = SIGNIFICANT * traces[:, None, None] * np.eye(objective.size)
    solutions = np.linalg.solve(hessians + ridges, np.stack([gradients, normals], axis=2))
    free_steps, normal_steps = solutions.transpose(2, 0, 1)
    # The linearised constraint is normal'd = (1 - B x^m) / m.
    violations = (1 - dot(normals, points)) / objective.order
    multipliers = (dot(normals, free_steps) - violations) / dot(normals, normal_steps)
    return free_steps - multipliers[:, None] * normal_steps, multipliers


def _merits(points: Array, gradients: Array, normals: Array, penalties: Array) -> Array:
    """The l1 merit function, A x^m - penalty |B x^m - 1|."""
    return dot(gradients, points) - penalties * np.abs(dot(normals, points) - 1)


def _line_search(
    objective: FormObjective,
    batch: Batch,
    points: Array,
    directions: Array,
    gradients: Array,
    normals: Array,
    penalties: Array,
) -> tuple[Array, Array, Array]:
    """Halve each step until the merit rises. Return the steps and the derivatives after them."""
    merits = _merits(points, gradients, normals, penalties)
    longest_sizes = _LONGEST_STEP * length(points) / np.maximum(length(directions), TINY)
    steps = np.minimum(1, longest_sizes)[:, None] * directions
    new_gradients = gradients.copy()
    new_normals = normals.copy()
    rows = np.arange(len(points))  # those that are still searching
    for _ in range(_MAX_HALVINGS):
        trial_points = points[rows] + steps[rows]
        trial_gradients, trial_normals = _derivatives(objective, trial_points)
        batch.charge(rows)
        trial_merits = _merits(trial_points, trial_gradients, trial_normals, penalties[rows])
        accepted = trial_merits >= merits[rows] - INDISTINCT * penalties[rows]
        new_gradients[rows[accepted]] = trial_gradients[accepted]
        new_normals[rows[accepted]] = trial_normals[accepted]
        rows = rows[~accepted]
        if not len(rows):
            break
        steps[rows] /= 2
    steps[rows] = 0
    return steps, new_gradients, new_normals


def _damped_bfgs_update(hessians: Array, steps: Array, changes: Array) -> Array:
    """Powell's update, which keeps H positive definite (Nocedal and Wright, Procedure 18.2)."""
    predicted_changes = matvec(hessians, steps)  # H s
    predicted_curvatures = dot(steps, predicted_changes)  # s'H s
    curvatures = dot(steps, changes)  # s'y
    allowed_losses = _DAMPING * predicted_curvatures
    theta = allowed_losses / np.maximum(predicted_curvatures - curvatures, allowed_losses)
    damped_changes = predicted_changes + theta[:, None] * (changes - predicted_changes)
    added = _outer_squares(damped_changes, dot(steps, damped_changes))
    removed = _outer_squares(predicted_changes, predicted_curvatures)
    return hessians + added - removed


def _outer_squares(vectors: Array, divisors: Array) -> Array:
    """The matrix v v' / divisor for each row v."""
    return vectors[:, :, None] * (vectors / divisors[:, None])[:, None, :]
