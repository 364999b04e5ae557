"""What the explorer has computed for one tensor and one goal. No widget is touched here."""

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, TypedDict

import numpy as np
from scipy.spatial import ConvexHull

from workbench.methods import Method
from workbench.methods.protocol.trials import run_trials
from workbench.panels.explorer.method_controls import is_built_in
from workbench.panels.worker import checkpoint
from workbench.plots.chart import LARGEST_HESSIAN, Chart, from_angles
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.local_maxima import local_maxima
from workbench.solve.merging import merge_tree
from workbench.solve.options import Options
from workbench.solve.results.listings import MergeTree, Spectrum
from workbench.solve.results.optima import Eigenpair
from workbench.solve.results.status import Status, status_of
from workbench.tensors.arrays import Array, length, normalize
from workbench.tensors.form import Form
from workbench.tolerances import tolerance

_DECIMALS = 6  # of a start and of a slice's vectors, so that the printed code repeats the view
_PROOF_SECONDS = 10  # a proof begins again after each click until it is done, so it is kept short
_TREE_SECONDS = 15
_SAME_COSINE = 0.995  # a run within this angle (6 degrees) of an eigenvector has ended there
_SETTLED_RESIDUAL = 3e-3  # of the norm: with this residual a run shows where it was going
_ROUNDING = 1e-13  # of the norm: a smaller value is shown as 0
_MESH_POINTS = 4000  # on the sphere, which puts them 3 degrees apart
_ENTRIES_PER_PART = 30_000  # of the mesh's vectors, evaluated between two chances to stop
_USER_BATCH = 100  # starts; a user's method may be slow, and may stop only between batches
_OPPOSITE_TYPES = {"maximum": "minimum", "minimum": "maximum"}


class KindOptions(TypedDict):
    """The keywords that choose the kind of eigenvalue."""

    kind: str
    metric: object


class CriticalPoint(NamedTuple):
    vector: Array
    value: float
    type: str


@cache
def mesh(dimension: int) -> tuple[Array, Array]:
    """Evenly spread points on the circle or the sphere (a Fibonacci lattice), and their faces."""
    if dimension == 2:
        points = from_angles(np.radians(np.arange(-179, 181)), 0)[:, :2]
    else:
        indices = np.arange(_MESH_POINTS) + 0.5
        longitudes = np.pi * (1 + 5**0.5) * indices
        latitudes = np.arcsin(1 - 2 * indices / _MESH_POINTS)
        points = from_angles(longitudes, latitudes)
    faces = ConvexHull(points).simplices
    # Lighting needs all faces to have one orientation.
    is_inward = np.linalg.det(points[faces]) < 0
    return points, np.where(is_inward[:, None], faces[:, ::-1], faces)


@dataclass
class Sample:
    """Where a method ends from each start so far. A run that does not settle ends at 0."""

    label: str
    method: Method
    ends: list[Array] = field(default_factory=list)


class Analysis:
    """A tensor's critical points, its values on a mesh, and the best value with its proof.

    Work that is stopped midway is left out, so that every stored answer is whole.
    """

    def __init__(self, tensor: Form, goal: str, kind_options: KindOptions):
        self.tensor = tensor
        self.goal = goal
        self.kind_options = kind_options
        self.sign = 1 if goal == "largest" else -1
        self.size = tensor.dimension
        self.is_slice = self.size > 3
        first_axes = np.eye(3, self.size) if self.is_slice else None
        self.chart = Chart(tensor, **kind_options, through=first_axes)
        self.problem = EigenProblem(tensor, self.sign, **kind_options, options=Options.checked())
        self.best_value = -self.sign * np.inf
        self.global_result: Eigenpair | None = None
        self.tree: MergeTree | None = None
        self.chosen_leaf: int | None = None
        self.through: Array | None = None
        self._seed: int | None = None
        self._critical_points = self._local_optima() if self.is_slice else self._eigenpairs()
        checkpoint()
        self._best_two = self._critical_points[:2]
        for point in self.marked_points:
            self._note_value(point.value)

    def _eigenpairs(self) -> list[CriticalPoint]:
        spectrum = self.chart.spectrum
        return list(map(CriticalPoint, spectrum.vectors, spectrum.values, spectrum.types))

    def _local_optima(self) -> list[CriticalPoint]:
        """The best two optima of a quick local search, or the only one that it finds."""
        vectors = np.zeros((0, self.size))
        if self.size <= LARGEST_HESSIAN:
            signed_tensor = self.tensor if self.sign > 0 else -self.tensor
            starts = 12 + 600 // self.size
            vectors = local_maxima(signed_tensor, **self.kind_options, starts=starts).vectors[:2]
        if not len(vectors):
            vectors = self.problem.eigenpair(Options.checked(certify=False)).vector[None]
        types = ["maximum" if self.sign > 0 else "minimum"] * len(vectors)
        return list(map(CriticalPoint, vectors, self.chart.values(vectors), types))

    @property
    def marked_points(self) -> list[CriticalPoint]:
        """The eigenvectors on the chart, followed by their opposites."""
        opposites = []
        for point in self._critical_points:
            if self.chart.even:
                opposites.append(point._replace(vector=-point.vector))
            else:
                opposite_type = _OPPOSITE_TYPES.get(point.type, point.type)
                opposites.append(CriticalPoint(-point.vector, -point.value, opposite_type))
        return self._critical_points + opposites

    @property
    def spectrum(self) -> Spectrum:
        """The eigenvectors on the chart, without their opposites."""
        points = self._critical_points
        return Spectrum(
            values=np.array([point.value for point in points]),
            vectors=np.reshape([point.vector for point in points], (-1, self.size)),
            types=tuple(point.type for point in points),
            complete=False,
        )

    def has_landscape(self, seed: int) -> bool:
        """Whether `mesh_values` are up to date. Only a slice depends on the seed."""
        return self._seed is not None and (seed == self._seed or not self.is_slice)

    def compute_landscape(self, seed: int) -> None:
        """Set `mesh_values`, on a slice through the best eigenvectors and a random direction."""
        chart = self.chart
        through = None
        if self.is_slice:
            directions = normalize(np.random.default_rng(seed).normal(size=(2, self.size)))
            candidates = [*(point.vector for point in self._best_two), *directions]
            through = np.array(candidates[:3]).round(_DECIMALS)
            chart = Chart(self.tensor, **self.kind_options, through=through)
        points, _ = mesh(len(chart.frame))
        values = []
        for part in np.array_split(points, 1 + len(points) * self.size // _ENTRIES_PER_PART):
            values.append(chart.values(part @ chart.frame))
            checkpoint()
        self.chart = chart
        self.through = through
        self._seed = seed
        if self.is_slice:
            self._critical_points = self._best_two
        self.mesh_values = np.concatenate(values)
        self._note_value(self.sign * np.max(self.sign * self.mesh_values))

    def start(self, longitude: float, latitude: float) -> Array:
        """The vector of the chart at these angles, which are in degrees."""
        frame = self.chart.frame
        if self.chart.is_circle:
            latitude = 0
        coordinates = from_angles(*np.radians([longitude, latitude]))[: len(frame)]
        return (coordinates @ frame).round(_DECIMALS) + 0.0

    def run(self, method: Method, start: Array) -> Eigenpair:
        return self._solve(Options.checked(method), start)

    def prove(self) -> None:
        self.global_result = self._solve(Options.checked(time_limit=_PROOF_SECONDS))

    def grow_tree(self) -> None:
        tree = merge_tree(
            self.tensor, goal=self.goal, **self.kind_options, time_limit=_TREE_SECONDS
        )
        checkpoint()
        self._note_value(tree.values[0], tree.vectors[0])
        self.tree = tree

    def choose_leaf(self, leaf: int) -> None:
        """Let the next slice pass through the best optimum and this one."""
        if (tree := self.tree) is not None:
            self.chosen_leaf = leaf
            name = self._best_two[0].type
            leaves = dict.fromkeys([0, leaf])
            self._best_two = [CriticalPoint(tree.vectors[k], tree.values[k], name) for k in leaves]
            self._seed = None

    def is_at_best_peak(self, result: Eigenpair) -> bool:
        """Whether a run that stopped short of the best value is beside its eigenvector."""
        best = [
            point.vector
            for point in [*self._best_two, *self._critical_points]
            if self.is_best(point.value)
        ]
        return bool(best) and bool(self.are_near(np.array(best), result.vector).any())

    def _solve(self, options: Options, start: Array | None = None) -> Eigenpair:
        result = self.problem.eigenpair(options, start)
        checkpoint()
        self._note_value(result.value, result.vector if result.converged else None)
        return result

    def _note_value(self, value: float, eigenvector: Array | None = None) -> None:
        """Take note of a value that some unit vector has, and of a new best eigenvector."""
        if self.sign * value > self.sign * self.best_value:
            self.best_value = float(value)
        if eigenvector is None or not self._best_two:
            return
        best_point = self._best_two[0]
        is_better = self.sign * (value - best_point.value) > 0
        if is_better and not self.are_near(best_point.vector[None], eigenvector)[0]:
            self._best_two = [CriticalPoint(eigenvector, value, best_point.type), best_point]

    @property
    def is_certified(self) -> bool:
        bound = None if self.global_result is None else self.global_result.bound
        return status_of(self.best_value, bound, self.problem.norm) is Status.CERTIFIED

    def is_best(self, value: float) -> bool:
        return abs(value - self.best_value) <= self.slack

    @property
    def slack(self) -> float:
        """How far a value may be from the best, allowing for a local method's looser test."""
        return 10 * tolerance(self.best_value, self.problem.norm)

    def are_near(self, vectors: Array, eigenvector: Array) -> Array:
        """Which rows are at the eigenvector. For even order its opposite counts too."""
        cosines = vectors @ eigenvector
        if self.chart.even:
            cosines = np.abs(cosines)
        return cosines > _SAME_COSINE

    def extend(self, sample: Sample, starts: Array) -> None:
        """Run the sample's method from the next batch of the starts."""
        problem = self.problem
        done = len(sample.ends)
        method, (objective,) = problem.plan(Options.checked(sample.method))
        batch_size = 10 if method.is_global else 10 + 20_000 // self.size**2
        if not is_built_in(method):
            batch_size = min(batch_size, _USER_BATCH)
        points = problem.starts(starts[done : done + batch_size], objective)
        trials = run_trials(method, objective, points, np.random.default_rng(done))
        checkpoint()
        ends = problem.pencil.vectors(np.array([trial.point for trial in trials]))
        largest_residual = _SETTLED_RESIDUAL * objective.norm
        is_settled = [trial.converged or trial.residual < largest_residual for trial in trials]
        best = int(np.argmax([trial.value for trial in trials]))
        eigenvector = ends[best] if trials[best].converged else None
        self._note_value(problem.value(trials[best]), eigenvector)
        sample.ends += list(ends * np.array(is_settled)[:, None])

    def basins(self, sample: Sample, limit: int) -> tuple[Array, list[float]]:
        """The number of each run's basin, counted from the best, and the basins' eigenvalues.

        The number `limit` stands for any further basin, and `limit` + 1 for an unsettled run.
        """
        ends = np.array(sample.ends)
        is_unassigned = length(ends) > 0
        numbers = np.where(is_unassigned, limit, limit + 1)
        values = np.full(len(ends), np.nan)
        if is_unassigned.any():
            values[is_unassigned] = self.chart.values(ends[is_unassigned])
        eigenvalues: list[float] = []
        while is_unassigned.any() and len(eigenvalues) < limit:
            best = np.flatnonzero(is_unassigned)[np.argmax(self.sign * values[is_unassigned])]
            is_in_basin = is_unassigned & self.are_near(ends, ends[best])
            numbers[is_in_basin] = len(eigenvalues)
            is_unassigned &= ~is_in_basin
            eigenvalues.append(float(values[best]))
        return numbers, eigenvalues

    def text(self, value: float, digits: int = 7) -> str:
        """A value as text, without the rounding errors around zero."""
        if abs(value) < _ROUNDING * self.problem.norm:
            value = 0
        return f"{value:.{digits}g}"
