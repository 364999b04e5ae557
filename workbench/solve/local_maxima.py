"""The local maxima that a method reaches from random starts."""

from dataclasses import replace
from typing import cast

import numpy as np

from workbench.errors import whole_number
from workbench.methods import Auto, Method, registry
from workbench.methods.objectives import newton
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.trials import run_trials
from workbench.progress import begin, keeping, note, watched
from workbench.solve.clusters import cluster_labels
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.options import Options
from workbench.solve.reduction import reduced
from workbench.solve.results.listings import LocalMaxima
from workbench.solve.results.notices import keeps_notices
from workbench.solve.searching import batch_size
from workbench.tensors.arrays import Array, dot, leading_sign, matvec, normalize
from workbench.tolerances import ABSOLUTE_GAP, CONVERGED, NOISE, ROUNDING

# These two are relative to the tensor's norm.
_NEARLY_CONVERGED = 1e-2  # a run that ends with such a residual was on its way to a maximum
_NEARLY_FLAT = 1e-5  # less curvature may not tell a maximum from an inflection

SAME_MAXIMUM = 1e-3  # the distance within which two points are one maximum
_SAME_FLAT_MAXIMUM = 0.03
_LEAST_COSINE = 0.99  # if Newton's method turns a point further, it has left for another one
_PROBE_STEPS = (0.002, 0.02) * 4
_PROBE_ITERATIONS = 40


@watched
@keeps_notices
def local_maxima(
    tensor: object,
    *,
    kind: str = "Z",
    metric: object = None,
    method: object = "auto",
    starts: int = 1000,
    seed: object = 0,
    time_limit: float | None = None,
    progress: bool | str = "auto",
) -> LocalMaxima:
    """The local maxima that random starts reach, each with its share of the starts.

    The shares estimate the sizes of the method's basins of attraction. A maximum with a tiny basin
    can be missed, whereas a complete list from `eigenpairs` misses none.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real symmetric tensor A of order m and dimension n, or the form A x^m as anything that
        `from_polynomial` reads.
    kind : {"Z", "H", "D", "B"}, default "Z"
        The kind of eigenvalue. The eigenvalues are the critical values of A x^m where |x| = 1
        ("Z"), sum x_i^m = 1 ("H"), x' metric x = 1 ("D") or metric x^m = 1 ("B").
        "H" and "B" need an even order.
    metric : array_like, tensor or polynomial, optional
        A positive definite matrix for kind "D", or a positive definite tensor of the same shape
        as A for kind "B".
    method : str, Method or callable, default "auto"
        A name from `wb.methods.names()`, an object from `wb.methods`, or a method of your own.
    starts : int, default 1000
        The number of random starts.
    seed : int or numpy.random.Generator, default 0
        The source of random numbers. The same seed gives the same result.
    time_limit : float, optional
        The seconds after which the best result so far is returned.
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got. "auto" does so in a
        notebook or a terminal. In any case an interrupt raises `Interrupted`, with the best so far.

    Returns
    -------
    LocalMaxima
        The `values` in descending order, the unit `vectors` in rows, and their `shares` of the
        `starts` that were made. A run that does not end at a maximum counts for none, so the
        shares may add up to less than 1.

    Raises
    ------
    InputError
        If the tensor is not symmetric, or the method does not apply to this kind and order.

    Examples
    --------
    >>> wb.local_maxima("3 x^4 + 2 y^4 + z^4", starts=100).values.round(6)
    array([3., 2., 1.])
    """
    options = Options.checked(method, whole_number(starts, "starts"), seed, time_limit=time_limit)
    problem = EigenProblem(tensor, 1, kind, metric)
    problem.require_extremes()
    # Random starts would see almost nothing of a sum of few powers in many variables.
    options = replace(options, compress=not problem.objective.has_entries)
    reduction = reduced(problem.objective, problem.scaled_norm, options)
    objective = cast(FormObjective, reduction.objective)
    # The default search would drop the runs that fall behind, and here every run counts.
    method = Auto(prune=False) if isinstance(options.method, Auto) else options.method
    registry.require(method, objective.kind, objective.order)
    registry.require_needs(method, objective)
    batches: list[Array] = []
    runs = 0
    begin(problem.values)
    with keeping(batches):
        while runs < starts:
            note(f"{runs:,} of {starts:,} starts")
            count = min(batch_size(objective), starts - runs)
            batches.append(maxima_reached(method, objective, count, options.rng))
            runs += count
            if objective.expired:
                break
    points = np.vstack(batches)
    points = points[objective.values(points) > reduction.outside]  # or leaving the span would gain
    representatives, counts = np.unique(maximum_labels(objective, points), return_counts=True)
    values = objective.values(points[representatives])
    ranking = np.argsort(-values, kind="stable")
    vectors = problem.pencil.vectors(reduction.lifted(points[representatives[ranking]]))
    if objective.order % 2 == 0:
        vectors = vectors * np.array([leading_sign(vector) for vector in vectors])[:, None]
    return LocalMaxima(
        values=problem.values(values[ranking]),
        vectors=vectors,
        shares=counts[ranking] / runs,
        starts=runs,
        names=problem.tensor.names,
    )


def maxima_reached(
    method: Method, objective: FormObjective, count: int, rng: np.random.Generator
) -> Array:
    """The polished end points of those of `count` random runs that reach a local maximum."""
    trials = run_trials(method, objective, objective.random(count, rng), rng)
    largest_residual = _NEARLY_CONVERGED * objective.norm
    end_points = np.array([trial.point for trial in trials if trial.residual <= largest_residual])
    if not len(end_points):
        return np.zeros((0, objective.size))
    if objective.has_entries:
        points = newton.polish(objective, end_points).points
    else:  # Without Hessians, a maximum is a point to which the ascent returns after a push.
        pushed = normalize(end_points + _PROBE_STEPS[0] * objective.random(len(end_points), rng))
        points = Auto(prune=False).run(objective, pushed, rng).points
    has_stayed = np.abs(dot(points, end_points)) > _LEAST_COSINE
    note(value=max(trial.value for trial in trials))
    return points[are_maxima(objective, points, rng) & has_stayed]


def are_maxima(objective: FormObjective, points: Array, rng: np.random.Generator) -> Array:
    """The second-order test. Where the Hessian is singular, try steps along its null space."""
    residuals = objective.residuals(points)
    is_stationary = residuals <= max(ABSOLUTE_GAP, 10 * objective.noise) * objective.norm
    if not objective.has_entries:
        return is_stationary
    curvatures, axes = np.linalg.eigh(objective.curvature(points) / (objective.norm or 1))
    is_maximum = is_stationary & (curvatures[:, -1] <= CONVERGED)
    degenerate = np.flatnonzero(is_maximum & are_flat(objective, points))
    if not len(degenerate):
        return is_maximum
    centres = points[degenerate]
    is_flat = curvatures[degenerate] > -_NEARLY_FLAT
    limits = objective.values(centres) + NOISE * objective.norm

    def probes(length: float) -> list[Array]:
        coordinates = rng.standard_normal(is_flat.shape) * is_flat
        steps = length * normalize(matvec(axes[degenerate], coordinates))
        return [normalize(centres + steps), normalize(centres - steps)]

    for length in _PROBE_STEPS:
        for nearby in probes(length):
            is_maximum[degenerate] &= objective.values(nearby) <= limits
    # A flat saddle may rise in a narrow cone alone, which no probe hits but an ascent finds. With a
    # metric, a point can be flat up to the order m, and the push must then gain more than rounding.
    pushes = probes(_PROBE_STEPS[1])
    if objective.metric is not None:
        length = max(_PROBE_STEPS[1], CONVERGED ** (1 / objective.order))
        pushes = [nearby for _ in range(objective.order // 2) for nearby in probes(length)]
    for nearby in pushes:
        ends = newton.polish(objective, nearby, _PROBE_ITERATIONS).points
        is_maximum[degenerate] &= objective.values(ends) <= limits
    return is_maximum


def are_flat(objective: FormObjective, points: Array) -> Array:
    """Which stationary points have too little curvature to be sure that it is negative.

    By Kantorovich's theorem, the sign of a curvature c holds at the exact stationary point if c^2
    is well above the slope times the third derivative, which is about m^2 |A|.
    """
    norm = objective.norm or 1
    curvatures = np.linalg.eigvalsh(objective.curvature(points))[:, -1] / norm
    slopes = np.maximum(objective.read(points).slopes / norm, ROUNDING / 10)
    return curvatures > -np.minimum(_NEARLY_FLAT, 10 * objective.order * np.sqrt(slopes))


def maximum_labels(objective: FormObjective, points: Array) -> Array:
    """For each maximum, the index of its first copy. A flat one is found to few digits."""
    labels = cluster_labels(points, SAME_MAXIMUM)
    if objective.has_entries and len(points):
        distinct = np.unique(labels)
        flat = distinct[are_flat(objective, points[distinct])]
        merged = np.arange(len(points))
        merged[flat] = flat[cluster_labels(points[flat], _SAME_FLAT_MAXIMUM)]
        labels = merged[labels]
    return labels
