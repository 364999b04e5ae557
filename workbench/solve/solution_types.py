"""What kind of solution each eigenpair is, by numerical tests. None of this is proved."""

import numpy as np

from workbench.methods.objectives.equation import EquationObjective
from workbench.methods.objectives.manifolds import restrict
from workbench.methods.search import homotopy
from workbench.methods.search.homotopy import System
from workbench.solve.clusters import cluster_labels
from workbench.solve.continuation import SAME, are_regular, are_solved
from workbench.tensors.arrays import Array, dot, matvec, normalize
from workbench.tolerances import CONVERGED

_FLAT = 1e-7  # a critical point with less curvature, relative to the norm, is degenerate
_SAME_DEGENERATE = 0.03  # a degenerate solution is found to few digits
_NULL = 1e-4  # the singular values of a Jacobian below this count as 0
_PROBE = 0.15  # the length of a step away from a solution, to see whether more lie there
_PROBES = 3
_VALUE_CHANGE = 1e-3  # of the norm: more than the error in the value of a degenerate solution


def critical_point_types(system: System, solutions: Array) -> list[str]:
    """Classify real solutions by the Hessian of the Lagrangian on the tangent space."""
    if not len(solutions):
        return []
    linearization = system(solutions)
    points = solutions[:, :-1]
    normal_projectors = points[:, :, None] * points[:, None, :]
    eigenvalues = np.linalg.eigvalsh(restrict(linearization.by_vector, normal_projectors))
    # The denominator B x^m can vanish or be negative only for kind "H" at odd order.
    denominators = -dot(linearization.by_value, points)
    signs = np.where(np.abs(denominators) < CONVERGED, 0, np.sign(denominators))
    curvatures = eigenvalues[:, 1:] * signs[:, None]
    is_degenerate = (np.abs(curvatures) < _FLAT).any(axis=1)
    is_negative = curvatures < 0
    cases = [is_degenerate, is_negative.all(axis=1), ~is_negative.any(axis=1)]
    return np.select(cases, ["degenerate", "maximum", "minimum"], "saddle").tolist()


def root_types(system: System, solutions: Array) -> list[str]:
    """The types of solutions that are no critical points of a real function."""
    return np.where(are_regular(system, solutions), "simple", "degenerate").tolist()


def distinct(points: Array, types: Array) -> Array:
    """The indices of one copy of each solution."""
    degenerate = np.flatnonzero(types == "degenerate")
    regular = np.flatnonzero(types != "degenerate")
    # A point beside a degenerate solution is an inaccurate copy, even if it looks regular.
    labels = cluster_labels(points[np.r_[degenerate, regular]], 100 * SAME)
    regular = regular[labels[len(degenerate) :] >= len(degenerate)]
    return np.r_[
        regular[np.unique(cluster_labels(points[regular], SAME))],
        degenerate[np.unique(cluster_labels(points[degenerate], _SAME_DEGENERATE))],
    ]


def degeneracies(system: System, solutions: Array) -> Array:
    """For singular solutions: "multiple", "curve", or "interval" if the value changes along one.

    After a step within the Jacobian's null space, Newton's method returns to a multiple solution.
    On a curve it finds another singular solution where it has landed.
    """
    labels = np.full(len(solutions), "multiple", object)
    if not len(solutions):
        return labels
    _, singular_values, right_vectors = np.linalg.svd(
        homotopy.bordered(system(solutions), solutions)
    )
    is_null = singular_values <= np.maximum(_NULL, singular_values[:, -1:])
    # A critical value is constant along a curve. Another may be so in one direction only.
    is_critical = not isinstance(system.objective, EquationObjective) and np.isrealobj(solutions)
    open_labels = ["multiple"] if is_critical else ["multiple", "curve"]
    rng = np.random.default_rng(0)
    for _ in range(_PROBES):
        rows = np.flatnonzero(np.isin(labels, open_labels))
        if not len(rows):
            break
        shares = is_null[rows] * rng.standard_normal(is_null[rows].shape)
        steps = _PROBE * normalize(matvec(right_vectors[rows].conj().mT, shares))
        ends = system.refine(system.normalized(solutions[rows] + steps), 100)
        cosines = np.abs(dot(ends[:, :-1].conj(), solutions[rows, :-1]))
        sines = np.sqrt(np.maximum(1 - cosines**2, 0))
        lengths = np.linalg.norm(steps[:, :-1], axis=1)
        has_stayed = (sines > lengths / 2) & (sines < 2 * lengths)
        is_on_curve = has_stayed & are_solved(system, ends) & ~are_regular(system, ends)
        has_moved = np.abs(ends[:, -1] - solutions[rows, -1]) > _VALUE_CHANGE
        labels[rows[is_on_curve]] = np.where(has_moved, "interval", "curve")[is_on_curve]
    return labels
