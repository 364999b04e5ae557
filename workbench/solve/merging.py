"""The merge tree: how the local maxima join as a level falls."""

from typing import cast

import numpy as np

from workbench.budget import TIME_IS_UP
from workbench.errors import InputError, one_of, whole_number
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.search.auto import Auto
from workbench.methods.search.homotopy import generic_count
from workbench.progress import INTERRUPTED, is_interrupted, note, watched
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.local_maxima import are_flat, are_maxima, maxima_reached, maximum_labels
from workbench.solve.options import Options
from workbench.solve.reduction import reduced
from workbench.solve.results.listings import MergeTree
from workbench.solve.results.notices import keeps_notices
from workbench.solve.saddles import edges_through, follow, starts_around
from workbench.solve.spectrum import eigenpairs
from workbench.tensors.arrays import Array, leading_sign
from workbench.tensors.compression import orthogonal_vector
from workbench.tolerances import CONVERGED

LARGEST_SIZE = 200  # each step decomposes a Hessian
_MOST_PATHS = 1100  # of the homotopy, up to which the whole spectrum is cheap
_STARTS = 500
_STARTS_AT_ONCE = 100
_LEADING = 40  # maxima around which saddles are sought
_CENTRES_AT_ONCE = 8


@watched
@keeps_notices
def merge_tree(
    tensor: object,
    *,
    goal: str = "largest",
    kind: str = "Z",
    metric: object = None,
    starts: int | None = None,
    seed: object = 0,
    time_limit: float | None = None,
    progress: bool | str = "auto",
) -> MergeTree:
    """The landscape in any dimension: the local optima, and the passes between them.

    Lower a level from the maximum. The set above it gains a component at each local maximum, and
    two components join at a saddle. The tree of these events is also called a disconnectivity
    graph. For even order, x and -x count as one point.

    Parameters
    ----------
    tensor : array_like, SymmetricTensor, SparseSymmetricTensor or polynomial
        A real symmetric tensor of at most 200 variables, after Tucker compression.
    goal : {"largest", "smallest"}
        Whether the optima are the maxima or the minima.
    kind : {"Z", "H", "D", "B"}
        The kind of eigenvalue, as for `largest_eigenpair`. "H" and "B" need an even order.
    metric : array_like, tensor or polynomial, optional
        The matrix for kind "D", or the tensor for kind "B".
    starts : int, optional
        Search from so many random starts. By default a small tensor's tree comes from its whole
        spectrum, and any other's from 500 starts.
    seed : int or numpy.random.Generator, default 0
        The source of random numbers. The same seed gives the same result.
    time_limit : float, optional
        The seconds after which the tree of what has been found is returned.
    progress : {"auto", True, False}, default "auto"
        Whether a call that lasts over two seconds shows how far it has got.

    Returns
    -------
    MergeTree
        The optima, the best first, each with the pass at which it joins a better one.

    Raises
    ------
    InputError
        If the tensor or the metric is unusable, or the tensor is too large.

    Examples
    --------
    >>> tree = wb.merge_tree("3x^4 + 6y^4")
    >>> tree.values.round(6), tree.passes.round(6), tree.complete
    (array([6., 3.]), array([nan,  2.]), True)
    """
    one_of(goal, "goal", ("largest", "smallest"))
    count = _STARTS if starts is None else whole_number(starts, "starts")
    options = Options.checked(seed=seed, time_limit=time_limit)
    problem = EigenProblem(tensor, 1 if goal == "largest" else -1, kind, metric)
    problem.require_extremes()
    reduction = reduced(problem.objective, problem.scaled_norm, options)
    objective = cast(FormObjective, reduction.objective)
    if objective.size > LARGEST_SIZE:
        raise InputError(f"A merge tree takes at most {LARGEST_SIZE} variables. Use local_maxima.")

    survey = _Survey(objective, options)
    if starts is None:
        survey.read_spectrum()
    if survey.reason:
        survey.sample(count)
    maxima, saddles, ends = survey.graph()
    if not survey.reason and len(maxima) != survey.maximum_count:
        survey.reason = "an optimum of the spectrum is too shallow to be told from its neighbours"
    maxima = reduction.lifted(maxima)
    saddles = reduction.lifted(saddles)
    values = problem.objective.values(maxima)
    if reduction.bases:
        # The sphere covers the core's whole ball. So no maximum is negative, and the null space
        # joins all of them at the level 0.
        null = orthogonal_vector(reduction.bases[0])[None]
        kept = int(np.sum(values > CONVERGED * objective.norm))
        # A maximum 0 of the core is one along its whole ray, and so is a continuum of them.
        if not kept or (values[kept:] >= -CONVERGED * objective.norm).any():
            zero = maxima[kept : kept + 1] if kept else null
            maxima = np.vstack([maxima[:kept], zero])
            values = np.append(values[:kept], 0)
            survey.reason = "the optimum 0 is attained on a continuum, which is shown as one leaf"
        else:
            maxima = maxima[:kept]
            values = values[:kept]
        is_kept = (ends < kept).all(axis=1)
        saddles = np.vstack([saddles[is_kept], np.repeat(null, len(maxima), axis=0)])
        ends = np.vstack([ends[is_kept], np.outer(np.arange(len(maxima)), [0, 1])])

    levels = problem.objective.values(saddles)
    parents, edges = _joined(len(maxima), ends, levels)
    reason = survey.reason
    if objective.expired:
        reason = INTERRUPTED if is_interrupted() else TIME_IS_UP
    vectors = problem.pencil.vectors(maxima)
    if objective.order % 2 == 0:
        vectors = vectors * np.array([leading_sign(vector) for vector in vectors])[:, None]
    # The edge -1, of an optimum that joins none, picks the NaN at the end.
    return MergeTree(
        values=problem.values(values),
        vectors=vectors,
        passes=np.append(problem.values(levels), np.nan)[edges],
        parents=parents,
        saddles=np.vstack([problem.pencil.vectors(saddles), np.nan * vectors[0]])[edges],
        complete=not reason and bool((parents[1:] >= 0).all()),
        goal=goal,
        reason=reason,
        names=problem.tensor.names,
    )


class _Survey:
    """The points that may be maxima, and the edges between them, as far as they are known."""

    def __init__(self, objective: FormObjective, options: Options):
        self.objective = objective
        self.options = options
        self.reason = "the search is a sample"
        # The best point stands in for the maxima if the time runs out before any is found.
        self.points = Auto().run(objective, objective.random(8, options.rng), options.rng).points
        self.edges = np.zeros((0, 3, objective.size))
        self.maximum_count = 0  # in the spectrum

    def read_spectrum(self) -> None:
        objective = self.objective
        if generic_count(objective.order, objective.size, objective.kind) > _MOST_PATHS:
            return
        spectrum = eigenpairs(
            objective.tensor,
            kind=objective.kind,
            metric=objective.metric if objective.kind == "B" else None,
            seed=self.options.rng,
            time_limit=max(0, self.options.budget.seconds_left),
        )
        self.reason = "" if spectrum.complete else spectrum.reason
        if "degenerate" in spectrum.types and not self.reason:
            self.reason = "a critical point is too flat for its type to be told"
        # For odd order, the opposite of a minimum is a maximum.
        maximum_types = ("maximum", "minimum") if objective.order % 2 else ("maximum",)
        self.maximum_count = sum(each in maximum_types for each in spectrum.types)
        points = np.vstack([spectrum.vectors, -spectrum.vectors])
        self.points = np.vstack([self.points, points])
        self.edges = edges_through(objective, points)

    def sample(self, count: int) -> None:
        """Find maxima from random starts, and then saddles around the leading ones."""
        objective = self.objective
        rng = self.options.rng
        for done in range(0, count, _STARTS_AT_ONCE):
            if objective.expired:
                return
            note(f"{done:,} of {count:,} starts")
            size = min(_STARTS_AT_ONCE, count - done)
            self.points = np.vstack(
                [self.points, maxima_reached(Auto(False), objective, size, rng)]
            )
        maxima = self.graph()[0]
        centres = maxima[:_LEADING]
        for done in range(0, len(centres), _CENTRES_AT_ONCE):
            if objective.expired:
                return
            note(f"saddles around {done} of {len(centres)} maxima")
            starts = [
                starts_around(centre, maxima, objective.order % 2 == 0, rng)
                for centre in centres[done : done + _CENTRES_AT_ONCE]
            ]
            edges = edges_through(objective, follow(objective, np.vstack(starts), True))
            self.edges = np.vstack([self.edges, edges])

    def graph(self) -> tuple[Array, Array, Array]:
        """The distinct maxima, the best first; the saddles; and the two maxima of each saddle."""
        objective = self.objective
        points = np.vstack([self.edges[:, 1:].reshape(-1, objective.size), self.points])
        values = objective.values(points)
        ranking = np.argsort(-values)
        is_maximum = are_maxima(objective, points[ranking], self.options.rng)
        is_maximum[0] = True
        ranking = ranking[is_maximum]
        ranks, copies = np.unique(maximum_labels(objective, points[ranking]), return_inverse=True)
        rows = ranking[ranks]
        # Flat maxima of one value are taken for one continuum, and become one leaf.
        is_flat = are_flat(objective, points[rows])
        is_repeated = np.diff(values[rows], prepend=np.inf) >= -CONVERGED * objective.norm
        is_repeated &= is_flat & np.r_[False, is_flat[:-1]]
        if is_repeated.any():
            self.reason = "flat optima of one value may be a continuum, and are shown as one"
        leaves = np.full(len(points), -1)
        leaves[ranking] = (np.cumsum(~is_repeated) - 1)[copies]
        ends = leaves[: 2 * len(self.edges)].reshape(-1, 2)
        is_whole = (ends >= 0).all(axis=1)
        return points[rows[~is_repeated]], self.edges[is_whole, 0], ends[is_whole]


def _joined(count: int, ends: Array, levels: Array) -> tuple[Array, Array]:
    """Kruskal's algorithm, from the highest edge down: each maximum's parent and edge, or -1."""
    roots = np.arange(count)  # the best maximum of each one's component
    parents = np.full(count, -1)
    edges = np.full(count, -1)
    for edge in np.argsort(-levels):
        better, worse = np.sort(roots[ends[edge]])
        if better != worse:
            parents[worse] = better
            edges[worse] = edge
            roots[roots == worse] = better
    return parents, edges
