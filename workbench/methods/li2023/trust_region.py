"""li2023: the feasible trust-region method, with an exact solver for its subproblem."""

from dataclasses import dataclass

import numpy as np

from workbench.methods.objectives.manifolds import restrict
from workbench.methods.objectives.rayleigh import FormObjective, lagrangian_hessian
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, dot, length, matvec, normalize, select_rows
from workbench.tolerances import CONVERGED, INDISTINCT, SIGNIFICANT, TINY

# Thresholds on the ratio of the actual gain to the predicted one, from (4.1) and (4.9).
ACCEPT = 0.1  # sigma 0
SHRINK = 0.25  # sigma 1
EXPAND = 0.75  # sigma 2
_LARGEST_RADIUS = 2
_LEAST_GAIN = 1e-16  # relative to the norm; a smaller predicted gain is rounding error
_MAX_NEWTON_STEPS = 100


def solve_subproblem(gradients: Array, hessians: Array, radii: Array) -> Array:
    """Maximise g'd + d'Wd / 2 over |d| <= radius, for each row.

    In the eigenvectors of W the solution is d = g / (gap + shift), where a gap is the distance of
    an eigenvalue below the largest. Newton's method on the secular equation 1 / |d| = 1 / radius
    rises monotonically to the right shift from below.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(hessians)
    components = matvec(eigenvectors.transpose(0, 2, 1), gradients)
    largest_eigenvalues = eigenvalues[:, -1]
    gaps = largest_eigenvalues[:, None] - eigenvalues
    radii = radii + TINY
    noise = INDISTINCT * np.abs(eigenvalues).max(axis=1) + TINY
    # No component of d can exceed the radius, and the multiplier, shift + largest eigenvalue,
    # cannot be negative. Both give lower bounds on the shift.
    shifts = (np.abs(components) / radii[:, None] - gaps).max(axis=1)
    shifts = shifts.clip(np.maximum(-largest_eigenvalues, noise))
    for _ in range(_MAX_NEWTON_STEPS):
        steps = components / (gaps + shifts[:, None])
        excess = length(steps) / radii - 1
        is_outside = excess > SIGNIFICANT
        if not is_outside.any():
            break
        derivatives = dot(steps, steps / (gaps + shifts[:, None]))  # of -|d|^2 / 2 by the shift
        shifts[is_outside] += (excess * dot(steps, steps))[is_outside] / derivatives[is_outside]
    # In the hard case the largest eigenvalue is positive, but g has no component along its
    # eigenvector. The step then follows that eigenvector to the boundary.
    is_hard_case = (largest_eigenvalues > 100 * noise) & (excess < -CONVERGED)
    remaining_lengths = np.sqrt(np.maximum(radii**2 - dot(steps[:, :-1], steps[:, :-1]), 0))
    to_boundary = np.copysign(remaining_lengths, steps[:, -1])
    steps[:, -1] = np.where(is_hard_case, to_boundary, steps[:, -1])
    return matvec(eigenvectors, steps)


def tangent_step(points: Array, gradients: Array, hessians: Array, radii: Array) -> Array:
    """(2.2): the trust-region subproblem on the tangent space x'd = 0."""
    normals = normalize(points)
    gradients = gradients - dot(gradients, normals)[:, None] * normals
    hessians = restrict(hessians, normals[:, :, None] * normals[:, None, :])
    steps = solve_subproblem(gradients, hessians, radii)
    return steps - dot(steps, normals)[:, None] * normals


def quadratic_model(objective: FormObjective, points: Array) -> tuple[Array, Array, Array]:
    """lambda = A x^m (2.4), and the gradient g and Hessian W of the Lagrangian of A x^m / m."""
    contraction = objective.contract(points)
    gradients = contraction.vector - contraction.value[:, None] * points
    return contraction.value, gradients, lagrangian_hessian(contraction, objective.order)


def predicted_gain(gradients: Array, hessians: Array, steps: Array) -> Array:
    """The quadratic model's gain, g'd + d'Wd / 2."""
    return dot(gradients + matvec(hessians, steps) / 2, steps)


def next_radii(radii: Array, ratios: Array) -> Array:
    """(2.9): halve the radius where the model predicted badly, and double it where it did well."""
    halved = radii / 2
    doubled = np.minimum(_LARGEST_RADIUS, 2 * radii)
    return np.select([ratios <= SHRINK, ratios >= EXPAND], [halved, doubled], radii)


@dataclass(frozen=True)
class FTR(Method):
    """The feasible trust-region method. It converges quadratically, and it leaves saddle points.

    li2023 gives only the subproblem and the parameters. We normalise x + d, compare the gain there
    with the model's, and update the radius by (2.9).

    Parameters
    ----------
    tolerance : float
        Stop at a step no longer than this, as in (4.10).
    radius : float
        The first trust-region radius.
    max_iterations : int
        The most iterations from one start.
    flip : bool
        For odd order, negate a start whose value is negative. The paper is silent on this, but
        its success rates are those with the flip.

    References
    ----------
    X. Li, C.-L. Hao, Y. Xu, J.-Y. Gao and Z.-P. Li, "Some global optimization strategies of
    feasible trust-region method for extreme Z-eigenvalues of symmetric tensors" (2023).

    C. Hao, C. Cui and Y. Dai, "A feasible trust-region method for calculating extreme
    Z-eigenvalues of symmetric tensors", Pac. J. Optim. 11 (2015), 291-307.

    Examples
    --------
    >>> method = wb.methods.FTR(radius=0.5)
    >>> result = wb.largest_eigenpair(wb.gallery.kofidis_regalia(), method=method, starts=20)
    >>> round(result.value, 4)
    0.8893
    """

    tolerance: float = 1e-6
    radius: float = 2.0
    max_iterations: int = 500
    flip: bool = True

    name = "ftr"
    is_deterministic = True
    needs = ("hessians",)

    def _oriented(self, objective: FormObjective, starts: Array) -> Array:
        if self.flip and objective.order % 2:
            return starts * np.copysign(1, objective.values(starts))[:, None]
        return starts

    def run(self, objective: FormObjective, starts: Array, rng: np.random.Generator) -> Run:
        batch = Batch(objective, starts, self.max_iterations)
        points = self._oriented(objective, starts)
        values, gradients, hessians = quadratic_model(objective, points)
        radii = np.full(len(points), float(self.radius))
        while True:
            steps = tangent_step(points, gradients, hessians, radii)
            converged = length(steps) <= self.tolerance
            points, values, gradients, hessians, radii, steps = batch.record(
                points, values, converged, gradients, hessians, radii, steps
            )
            if not batch.running:
                return batch.result()
            trial_points = normalize(points + steps)
            trial_values, trial_gradients, trial_hessians = quadratic_model(objective, trial_points)
            actual_gains = (trial_values - values) / objective.order
            predicted_gains = predicted_gain(gradients, hessians, steps)
            ratios = actual_gains / predicted_gains.clip(_LEAST_GAIN * objective.norm)
            if batch.has_common_test:
                # A common test can ask for steps whose gain is lost in rounding error.
                ratios[predicted_gains < INDISTINCT * objective.norm] = 1
            points, values, gradients, hessians = select_rows(
                ratios > ACCEPT,
                (trial_points, trial_values, trial_gradients, trial_hessians),
                (points, values, gradients, hessians),
            )
            radii = next_radii(radii, ratios)
