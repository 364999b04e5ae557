"""Saddles with one direction of ascent, and the maxima on either side of them."""

import numpy as np

from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.batch import Batch
from workbench.solve.clusters import cluster_labels
from workbench.solve.local_maxima import SAME_MAXIMUM
from workbench.tensors.arrays import Array, length, matvec, normalize
from workbench.tolerances import CONVERGED, SIGNIFICANT, TINY

_LONGEST_STEP = 0.6  # divided by the order: a longer one could jump a ridge
_NEIGHBOURS = 12  # and as many random points
_DISTANCE = 0.5  # of those points from their maximum
_FIRST_STEP = 1e-3  # off a saddle


def starts_around(centre: Array, maxima: Array, is_even: bool, rng: np.random.Generator) -> Array:
    """The midpoints between a maximum and its nearest ones, and random points around it."""
    if is_even:
        maxima = maxima * np.copysign(1, maxima @ centre)[:, None]
    nearest = maxima[np.argsort(-maxima @ centre)[1 : _NEIGHBOURS + 1]]
    random = _DISTANCE * normalize(rng.standard_normal((_NEIGHBOURS, len(centre))))
    return normalize(centre + np.vstack([nearest, random]))


def follow(objective: FormObjective, points: Array, to_saddle: bool) -> Array:
    """Eigenvector following: short steps uphill along each eigenvector of the Hessian.

    With `to_saddle`, the step along the eigenvector of the largest curvature goes downhill.
    """
    batch = Batch(objective, points, 80 if to_saddle else 400)
    while True:
        values, slopes = objective.slope(points)
        done = length(slopes) <= SIGNIFICANT * objective.norm
        points, _, slopes = batch.record(points, values, done, slopes)
        if not batch.running:
            return batch.result().points
        curvatures, axes = np.linalg.eigh(objective.curvature(points))
        components = matvec(axes.swapaxes(1, 2), slopes)
        steps = 2 * components / (np.abs(curvatures) + np.hypot(curvatures, 2 * components) + TINY)
        if to_saddle:
            steps[:, -1] *= -1
        excess = np.maximum(1, length(steps) * objective.order / _LONGEST_STEP)
        points = normalize(points + matvec(axes, steps / excess[:, None]))


def edges_through(objective: FormObjective, points: Array) -> Array:
    """For each distinct saddle among the points, three rows: itself and the ends of its ascents."""
    points = points[objective.residuals(points) <= CONVERGED * objective.norm]
    curvatures, axes = np.linalg.eigh(objective.curvature(points))
    rows = np.flatnonzero(np.sum(curvatures > CONVERGED * objective.norm, axis=1) == 1)
    # For odd order x and -x are different points, which their values tell apart.
    is_opposite = (objective.values(points)[rows] < 0) * (objective.order % 2)
    labels = 2 * cluster_labels(points[rows], SAME_MAXIMUM) + is_opposite
    rows = rows[np.unique(labels, return_index=True)[1]]
    saddles = points[rows]
    if not len(saddles):
        return np.zeros((0, 3, objective.size))
    norm = objective.norm or 1
    # A shallow saddle lies close to a maximum, which a full step would pass.
    lengths = np.minimum(_FIRST_STEP, 0.1 * np.sqrt(curvatures[rows, -1:] / norm))
    steps = lengths * axes[rows, :, -1]
    ends = follow(objective, normalize(np.vstack([saddles + steps, saddles - steps])), False)
    return np.stack([saddles, *np.split(ends, 2)], axis=1)
