"""Newton's method to rounding level, damped so that it only climbs."""

import numpy as np

from workbench.objectives.objective import Objective
from workbench.objectives.runs import Batch, Run
from workbench.tensors.arrays import Array, apply, length

MAX_SIZE = 700  # beyond this many variables a dense Hessian costs more than it saves


def polish(problem: Objective, points: Array, max_iterations: int = 200) -> Run:
    """Steps of slope / (|curvature| + damping). The damping vanishes with the slope, which keeps
    the convergence quadratic even on a continuum of optima."""
    batch, damping = Batch(problem, points, max_iterations), np.full(len(points), 0.1)
    values, slopes = problem.slope(points)
    while True:
        noise = 1e-15 * (problem.norm + np.abs(values))
        done = (length(slopes) <= 2 * noise) | (damping > 1e6)
        points, values, slopes, damping, noise = batch.record(
            points, values, done, slopes, damping, noise
        )
        if not batch.running:
            return batch.result()
        bends, axes = np.linalg.eigh(problem.curvature(points))
        steepness = length(slopes)
        along = apply(axes.transpose(0, 2, 1), slopes)
        step = apply(axes, along / (np.abs(bends) + (damping * steepness)[:, None]))
        trial = problem.retract(points + step)
        new_values, new_slopes = problem.slope(trial)
        # Near the top the value is flat to rounding, and only the slope shows progress.
        flatter = (new_values >= values - noise) & (length(new_slopes) < 0.9 * steepness)
        better = (new_values > values + noise) | flatter
        points = np.where(better[:, None], trial, points)
        slopes = np.where(better[:, None], new_slopes, slopes)
        values = np.where(better, new_values, values)
        penalty = np.where(steepness < 100 * noise, 1e8, 10)
        damping = np.where(better, np.maximum(damping / 4, 1e-2), damping * penalty)
