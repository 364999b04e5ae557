"""All real eigenpairs of a small symmetric tensor.

A solution of the eigenvalue equations is stored as one row: the vector x, and then the eigenvalue
of the tensor scaled to norm 1.
"""

from dataclasses import replace

import numpy as np
import scipy

from workbench.budget import TIME_IS_UP
from workbench.errors import InputError, whole_number
from workbench.methods import Auto
from workbench.methods.objectives.manifolds import restrict
from workbench.methods.search import homotopy
from workbench.methods.search.homotopy import Homotopy, System
from workbench.progress import INTERRUPTED, is_interrupted, note, watched
from workbench.solve.clusters import cluster_labels
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.options import Options
from workbench.solve.results.listings import Spectrum
from workbench.solve.results.notices import keeps_notices
from workbench.solve.searching import batch_size
from workbench.tensors.arrays import Array, dot, leading_sign, normalize
from workbench.tolerances import CONVERGED, SIGNIFICANT

MAX_PATHS = 60_000
_MAX_DIMENSION = 3000
_PATHS_AT_ONCE = 2000
_ACCURACIES = (1e-2, 1e-4, 1e-6)  # of the steps along a path, in each attempt
_FLAT = 1e-7  # a critical point with less curvature, relative to the norm, is degenerate
_REGULAR = 1e-7  # above this inverse condition number, Newton's method keeps over half the digits
_SOLVED = 1e-11  # the largest residual of a solution

# Two solutions within this distance are one. A degenerate solution is found to fewer digits.
_SAME = 1e-6
_SAME_DEGENERATE = 0.03
_NEARLY_REAL = 0.1  # a singular end point with a smaller imaginary part may be a real solution
_MOST_SINGULAR = 2000


@watched
@keeps_notices
def eigenpairs(
    tensor: object,
    *,
    kind: str = "Z",
    metric: object = None,
    starts: int | None = None,
    seed: object = 0,
    time_limit: float | None = None,
    progress: bool | str = "auto",
) -> Spectrum:
    """Every real eigenpair of a symmetric tensor, saddles included, by homotopy continuation.

    One path is followed for each complex eigenpair of a generic tensor [1]_ [2]_. Of x and -x only
    one is listed: for odd order and kind "Z", the one whose eigenvalue is nonnegative.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real symmetric tensor A of order m and dimension n, or the form A x^m as anything that
        `from_polynomial` reads.
    kind : {"Z", "H", "D", "B"}, default "Z"
        The kind of eigenvalue. The eigenvalues are the critical values of A x^m where |x| = 1
        ("Z"), sum x_i^m = 1 ("H"), x' metric x = 1 ("D") or metric x^m = 1 ("B").
        "B" needs an even order.
    metric : array_like, tensor or polynomial, optional
        A positive definite matrix for kind "D", or a positive definite tensor of the same shape
        as A for kind "B".
    starts : int, optional
        Run Newton's method from this many random points, instead of following paths. That works
        at any size, but the list is never known to be complete.
    seed : int or numpy.random.Generator, default 0
        The source of random numbers. The same seed gives the same result.
    time_limit : float, optional
        The seconds after which the best result so far is returned.
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    Spectrum
        The `values` in descending order, the unit `vectors` in rows, and their `types`: "maximum",
        "minimum", "saddle" or "degenerate". `complete` is True only if as many distinct
        nonsingular solutions were found as a generic tensor has. Otherwise `reason` says why not.

    Raises
    ------
    InputError
        If more than 60,000 paths are needed and `starts` is not given.

    References
    ----------
    .. [1] L. Qi, "Eigenvalues of a real supersymmetric tensor", Journal of Symbolic Computation 40
       (2005), 1302-1324.
    .. [2] D. Cartwright and B. Sturmfels, "The number of eigenvalues of a tensor", Linear Algebra
       and its Applications 438 (2013), 942-952.

    Examples
    --------
    >>> spectrum = wb.eigenpairs("3 x^4 + y^4")
    >>> spectrum.values.round(6)
    array([3.  , 1.  , 0.75, 0.75])
    >>> spectrum.types, spectrum.complete
    (('maximum', 'maximum', 'minimum', 'minimum'), True)
    """
    options = Options.checked(seed=seed, time_limit=time_limit)
    problem = EigenProblem(tensor, 1, kind, metric)
    objective = replace(problem.objective, deadline=options.budget.deadline)
    if starts is not None:
        system = System(objective)
        solutions = _sampled_solutions(system, whole_number(starts, "starts"), options.rng)
        reason = f"a sampled search from {starts:,} starts can miss eigenpairs"
        return _spectrum(problem, system, solutions, reason)
    paths = _path_count(objective.order, objective.size, objective.kind)
    if objective.order == 2:
        return _matrix_spectrum(problem)
    system = System(objective)
    solutions, reason = _continued_solutions(system, paths, options.rng)
    return _spectrum(problem, system, solutions, reason)


def _path_count(order: int, dimension: int, kind: str) -> int:
    """The number of complex eigenpairs of a generic tensor. Too many are refused."""
    # The count grows exponentially, so it is not worked out for a huge dimension.
    paths = homotopy.generic_count(order, min(dimension, 5000), kind)
    if paths > MAX_PATHS or dimension > _MAX_DIMENSION:
        count = f"{paths:,}" if paths < 1e15 else "more than 10^15"
        raise InputError(
            f"Order {order} and dimension {dimension} need {count} paths; the limit is "
            f"{MAX_PATHS:,}, and dimension {_MAX_DIMENSION:,} for a matrix. For a sampled search, "
            "pass starts=1000 (--starts 1000)."
        )
    return paths


def _continued_solutions(system: System, paths: int, rng: np.random.Generator) -> tuple[Array, str]:
    """The real solutions at the ends of the paths, and why some may be missing, or ""."""
    tracker = Homotopy(system, rng)
    starts = tracker.starts()
    ends = starts.copy()
    pending = np.arange(paths)
    for accuracy in _ACCURACIES:
        for batch in _batches(pending, _PATHS_AT_ONCE):
            if not system.objective.expired:
                note(f"following path {batch[0] + 1:,} of {paths:,}")
                ends[batch] = system.refine(tracker.track(starts[batch], accuracy), 4)
        is_regular = np.concatenate(
            [_is_regular(system, batch) for batch in _batches(ends, _PATHS_AT_ONCE)]
        )
        labels = cluster_labels(ends[is_regular, :-1], _SAME)
        # A path that failed, or that met another, is followed again with smaller steps.
        has_met_another = np.bincount(labels)[labels] > 1
        pending = np.r_[np.flatnonzero(~is_regular), np.flatnonzero(is_regular)[has_met_another]]
        # If many paths fail, the tensor is degenerate, and smaller steps will not help.
        if not 0 < len(pending) <= 10 + paths / 50:
            break
    distinct = len(np.unique(labels))
    regular = _real_solutions(system, ends[is_regular], _REGULAR)
    if distinct == paths:
        return regular, ""
    if system.objective.expired:
        cause = INTERRUPTED if is_interrupted() else TIME_IS_UP
        return regular, f"{cause} with {distinct:,} of {paths:,} solutions"
    singular = _real_solutions(system, ends[~is_regular], _NEARLY_REAL)[:_MOST_SINGULAR]
    sampled = _sampled_solutions(system, 200 + 20 * system.size, rng)
    reason = (
        f"only {distinct:,} of the generic {paths:,} complex solutions are distinct and "
        "nonsingular: the others are multiple, or lie on a curve of solutions"
    )
    return np.vstack([regular, singular, sampled]), reason


def _batches(array: Array, size: int) -> list[Array]:
    return [array[start : start + size] for start in range(0, len(array), size)]


def _is_regular(system: System, solutions: Array) -> Array:
    """Whether Newton's method converges quadratically from each row, to an isolated solution."""
    linearization = system(solutions)
    jacobians = homotopy.bordered(linearization, solutions)
    singular_values = np.linalg.svd(jacobians, compute_uv=False)
    largest = singular_values[:, 0]
    smallest = singular_values[:, -1]
    residuals = np.linalg.norm(linearization.defect, axis=1)
    return (smallest > _REGULAR * largest) & (residuals < _REGULAR * smallest)


def _real_solutions(system: System, solutions: Array, tolerance: float) -> Array:
    """The solutions that are real up to a phase, refined in real arithmetic."""
    points = solutions[:, :-1]
    # If x is a real vector times exp(it), then x'x has the angle 2t.
    phases = np.exp(-0.5j * np.angle(dot(points, points)))
    solutions = system.normalized(solutions, phases[:, None])
    is_real = np.linalg.norm(solutions[:, :-1].imag, axis=1) < tolerance
    return _refined(system, system.normalized(solutions[is_real].real))


def _refined(system: System, guesses: Array) -> Array:
    """The solutions that Newton's method reaches from the guesses."""
    if not len(guesses):
        return guesses
    solutions = system.refine(guesses, 100)
    residuals = np.linalg.norm(system(solutions).defect, axis=1)
    return solutions[residuals < _SOLVED * (1 + np.abs(solutions[:, -1]))]


def _sampled_solutions(system: System, count: int, rng: np.random.Generator) -> Array:
    """The solutions that Newton's method reaches from random points."""
    objective = system.objective
    solutions = []
    for batch in _batches(np.arange(count), min(_PATHS_AT_ONCE, batch_size(objective))):
        note(f"{batch[0]:,} of {count:,} starts")
        points = objective.random(len(batch), rng)
        if objective.kind == "Z" or objective.order % 2 == 0:
            # Newton's method mostly finds saddles. So of every eight starts, one first ascends to
            # a maximum and one descends to a minimum.
            for offset, sign in enumerate((1, -1)):
                signed_objective = replace(objective, tensor=objective.tensor.scaled(sign))
                if len(starts := points[offset::8]):
                    starts[:] = Auto(prune=False).run(signed_objective, starts, rng).points
        solutions.append(_refined(system, system.with_values(points)))
        if objective.expired:
            break
    return np.vstack(solutions)


def _critical_point_types(system: System, solutions: Array) -> list[str]:
    """Classify the solutions by the Hessian of the Lagrangian on the tangent space."""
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


def _distinct(points: Array, types: Array) -> Array:
    """The indices of one copy of each solution."""
    degenerate = np.flatnonzero(types == "degenerate")
    regular = np.flatnonzero(types != "degenerate")
    # A point beside a degenerate solution is an inaccurate copy, even if it looks regular.
    labels = cluster_labels(points[np.r_[degenerate, regular]], 100 * _SAME)
    regular = regular[labels[len(degenerate) :] >= len(degenerate)]
    return np.r_[
        regular[np.unique(cluster_labels(points[regular], _SAME))],
        degenerate[np.unique(cluster_labels(points[degenerate], _SAME_DEGENERATE))],
    ]


def _spectrum(problem: EigenProblem, system: System, solutions: Array, reason: str) -> Spectrum:
    """The solutions in the user's coordinates: signed, classified, distinct and sorted."""
    vectors = problem.pencil.vectors(solutions[:, :-1])
    signs = np.array([leading_sign(vector) for vector in vectors])
    value_changes_sign = system.value_degree % 2  # when x becomes -x
    if value_changes_sign:
        signs = np.where(np.abs(solutions[:, -1]) > SIGNIFICANT, np.sign(solutions[:, -1]), signs)
    solutions = system.normalized(solutions, signs[:, None])
    vectors = signs[:, None] * vectors + 0.0
    if value_changes_sign:
        solutions[:, -1] = np.abs(solutions[:, -1])
    types = np.array(_critical_point_types(system, solutions), dtype=str)
    kept = _distinct(solutions[:, :-1], types) if reason else np.arange(len(solutions))
    # Sort by value and then by vector, both rounded so that noise does not decide a tie.
    sort_keys = (*-vectors[kept].round(6).T[::-1], -solutions[kept, -1].round(10))
    ranking = kept[np.lexsort(sort_keys)]
    values = problem.values(system.scale * solutions[ranking, -1])
    return Spectrum(
        values=np.sort(values)[::-1],
        vectors=vectors[ranking],
        types=tuple(types[ranking].tolist()),
        complete=not reason,
        kind=problem.pencil.kind,
        reason=reason,
        names=problem.tensor.names,
    )


def _matrix_spectrum(problem: EigenProblem) -> Spectrum:
    objective = problem.objective
    metric = np.asarray(objective.metric) if objective.kind == "B" else None
    values, points = scipy.linalg.eigh(np.asarray(objective.tensor), metric)
    equals_next = np.diff(values) <= 10 * _SOLVED * objective.norm
    types = np.full(len(values), "saddle", object)
    types[0] = "minimum"
    types[-1] = "maximum"
    types[np.r_[equals_next, False] | np.r_[False, equals_next]] = "degenerate"
    reason = "a repeated eigenvalue has a whole space of eigenvectors" if equals_next.any() else ""
    vectors = problem.pencil.vectors(normalize(points.T[::-1]))
    return Spectrum(
        values=problem.values(values[::-1]),
        vectors=np.array([leading_sign(vector) * vector + 0.0 for vector in vectors]),
        types=tuple(types[::-1]),
        complete=not reason,
        kind=problem.pencil.kind,
        reason=reason,
        names=problem.tensor.names,
    )
