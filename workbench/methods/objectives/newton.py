"""Newton's method to rounding level: on a manifold, and on the active constraints."""

from collections.abc import Callable

import numpy as np

from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, length, matvec, select_rows
from workbench.tolerances import CONVERGED, NOISE, ROUNDING

_FIRST_DAMPING = 0.1
_LEAST_DAMPING = 1e-2
_MOST_DAMPING = 1e6  # a point that needs more has stopped improving
_ACTIVE_SET_STEPS = 30  # a degenerate optimum takes many


def polish(objective: Objective, points: Array, max_iterations: int = 200) -> Run:
    """Steps of (|H| + damping |g| I)^-1 g, until the gradient g is at rounding level.

    The regularisation vanishes with g, which keeps the convergence quadratic even on a continuum
    of optima.
    """
    batch = Batch(objective, points, max_iterations)
    damping = np.full(len(points), _FIRST_DAMPING)
    values, slopes = objective.slope(points)
    while True:
        noise = ROUNDING * (objective.norm + np.abs(values))
        done = (length(slopes) <= 2 * noise) | (damping > _MOST_DAMPING)
        points, values, slopes, damping, noise = batch.record(
            points, values, done, slopes, damping, noise
        )
        if not batch.running:
            return batch.result()
        eigenvalues, eigenvectors = np.linalg.eigh(objective.curvature(points))
        slope_norms = length(slopes)
        components = matvec(eigenvectors.transpose(0, 2, 1), slopes)
        regularised = np.abs(eigenvalues) + (damping * slope_norms)[:, None]
        new_points = objective.retract(points + matvec(eigenvectors, components / regularised))
        new_values, new_slopes = objective.slope(new_points)
        # Near the maximum the value is constant to rounding, and only the slope shows progress.
        flatter = (new_values >= values - noise) & (length(new_slopes) < 0.9 * slope_norms)
        accepted = (new_values > values + noise) | flatter
        points, values, slopes = select_rows(
            accepted, (new_points, new_values, new_slopes), (points, values, slopes)
        )
        # A step that is rejected at rounding level ends the run.
        increase = np.where(slope_norms < 100 * noise, 1e8, 10)
        damping = np.where(accepted, np.maximum(damping / 4, _LEAST_DAMPING), damping * increase)


def on_active_set(
    objective: Objective, start: Array, expansion: Callable[[Array], tuple[Array, Array, Array]]
) -> Array:
    """Newton's method on the KKT conditions, with the active constraints as equalities.

    `expansion` gives their values, gradients and Hessians at a point.
    """
    point = start
    for _ in range(_ACTIVE_SET_STEPS):
        values, normals, curvatures = expansion(point)
        gradient = objective.gradient(point[None])[1][0]
        if not (np.isfinite(gradient).all() and np.isfinite(normals).all()):
            return start
        multipliers = np.linalg.lstsq(normals.T, gradient)[0]
        hessian = objective.hessian(point[None])[0] - np.tensordot(multipliers, curvatures, 1)
        zeros = np.zeros((len(values), len(values)))
        system = np.block([[hessian / objective.norm, normals.T], [normals, zeros]])
        stationarity = (multipliers @ normals - gradient) / objective.norm
        step = np.linalg.lstsq(system, np.r_[stationarity, -values])[0][: objective.size]
        point = objective.retract((point + step)[None])[0]
        if length(step) <= CONVERGED * length(point) or objective.expired:
            break
    before, after = objective.values(np.array([start, point]))
    # A value of 0 is a sum of terms that cancel, and has their rounding error.
    noise = NOISE * abs(before) + ROUNDING * objective.norm * (1 + length(start)) ** objective.order
    return point if after >= before - noise else start
