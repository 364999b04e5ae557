"""Which of many unit vectors are the same, up to a sign or a complex phase."""

import numpy as np
import scipy

from workbench.tensors.arrays import Array

_PROJECTIONS = 12  # enough that distinct points almost never get keys that are close


def cluster_labels(points: Array, tolerance: float) -> Array:
    """For each row, the index of the first row of its cluster."""
    if not len(points):
        return np.zeros(0, dtype=int)
    # The key (a'x) conj(b'x) of a point x does not depend on its phase.
    left, right = np.random.default_rng(0).standard_normal((2, points.shape[1], _PROJECTIONS))
    keys = (points @ left) * (points @ right).conj() / 4
    tree = scipy.spatial.KDTree(np.hstack([keys.real, keys.imag]))
    # Most points are alone, which one query for all of them tells.
    gaps = tree.query(tree.data, k=[2], distance_upper_bound=2 * tolerance)[0][:, 0]
    labels = np.where(np.isinf(gaps), np.arange(len(points)), -1)
    for index in np.flatnonzero(labels < 0):
        if labels[index] < 0:
            neighbours = np.array(tree.query_ball_point(tree.data[index], tolerance))
            labels[neighbours[labels[neighbours] < 0]] = index
    return labels
