"""The eigenpairs of a matrix, from LAPACK."""

import numpy as np
import scipy

from workbench.methods.search.homotopy import System
from workbench.solve.continuation import SOLVED, Solutions, real_phases
from workbench.tensors.arrays import Array, dot, length, normalize
from workbench.tolerances import SIGNIFICANT

_REPEATED = "a repeated eigenvalue has a whole space of eigenvectors"
_MULTIPLE = "an eigenvalue is multiple, or too sensitive to be told from another"
_ROUGHLY_SOLVED = 1e-6  # the residual of a defective eigenvalue's vector, once it is made real


def of_symmetric(system: System) -> tuple[Solutions, list[str]]:
    """The solutions, and their types."""
    objective = system.objective
    metric = np.asarray(objective.metric) if objective.kind == "B" else None
    values, points = scipy.linalg.eigh(np.asarray(system.tensor), metric)
    equals_next = np.diff(values) <= 10 * SOLVED
    types = np.full(len(values), "saddle", object)
    types[0] = "minimum"
    types[-1] = "maximum"
    types[np.r_[equals_next, False] | np.r_[False, equals_next]] = "degenerate"
    rows = np.column_stack([normalize(points.T), values])
    reason = _REPEATED if equals_next.any() else ""
    return Solutions(rows, rows[:0].astype(complex), reason), types.tolist()


def of_unsymmetric(system: System) -> tuple[Solutions, list[str]]:
    """The solutions, and the types of the real ones and then of the others."""
    matrix = np.asarray(system.tensor)
    values, left_vectors, right_vectors = scipy.linalg.eig(matrix, left=True)
    points = right_vectors.T * real_phases(right_vectors.T)
    # Rounding moves an eigenvalue by about 1e-16 over the cosine between its two eigenvectors.
    cosines = np.abs(dot(left_vectors.T.conj(), points))
    distances = np.abs(values[:, None] - values)
    np.fill_diagonal(distances, 1)
    is_simple = distances.min(axis=1) * cosines > SIGNIFICANT
    # A multiple real eigenvalue may have been split into a conjugate pair.
    real_points = normalize(points.real)
    residuals = length(real_points @ matrix.T - values.real[:, None] * real_points)
    is_real = (values.imag == 0) | (~is_simple & (residuals < _ROUGHLY_SOLVED))
    leads = ~is_real & (values.imag > 0)
    real = np.column_stack([real_points, values.real])[is_real]
    nonreal = np.column_stack([points, values])[leads]
    reason = "" if is_simple.all() else _MULTIPLE
    types = np.where(np.r_[is_simple[is_real], is_simple[leads]], "simple", "degenerate")
    return Solutions(real, nonreal, reason), types.tolist()


def degeneracies(solutions: Array) -> Array:
    """Two different eigenvectors of one eigenvalue span a whole space of them."""
    values = solutions[:, -1]
    counts = np.sum(np.abs(values[:, None] - values) <= _ROUGHLY_SOLVED, axis=1)
    return np.where(counts > 1, "curve", "multiple")
