"""A circle or a sphere of unit vectors, laid flat."""

from functools import cached_property

import numpy as np
from matplotlib.axes import Axes

from workbench.errors import InputError
from workbench.plots.style import plain
from workbench.solve import listing
from workbench.solve.eigen_problem import EigenProblem
from workbench.solve.local_maxima import local_maxima
from workbench.solve.options import Options
from workbench.solve.problem import unit_rows
from workbench.solve.results.listings import Spectrum
from workbench.tensors.arrays import Array, dot, length, normalize

LARGEST_HESSIAN = 200  # variables, up to which several maxima can be told apart by their Hessians
_MOST_PATHS = 150  # of the homotopy for all eigenpairs; beyond this only the extremes are marked
_INDEPENDENT = 1e-4  # the least sine at which a vector adds a direction to a slice
_SAME_MAXIMUM = 0.999  # the cosine above which two local searches found one maximum
_IN_SLICE = 1 - 1e-6  # a unit vector with a longer projection is drawn as lying in the slice
_ENTRIES_PER_PART = 200_000  # of the vectors that are evaluated together, which limits memory
_LONGEST_PATH = 300  # iterates that are drawn
_EDGE_JUMP = 40  # degrees; a longer step that changes the side has crossed the edge of the map


def from_angles(longitudes: Array | float, latitudes: Array | float) -> Array:
    """The unit vectors in three dimensions at these angles, which are in radians."""
    radii = np.cos(latitudes)
    coordinates = (radii * np.cos(longitudes), radii * np.sin(longitudes), np.sin(latitudes))
    return np.stack(np.broadcast_arrays(*coordinates), axis=-1)


def _hammer(longitudes: Array | float, latitudes: Array | float) -> Array:
    """Hammer's equal-area map, on which areas are shares of random starts.

    It is scaled so that the equator and the central meridian end at their own angles in degrees.
    """
    scale = np.sqrt(1 + np.cos(latitudes) * np.cos(longitudes / 2))
    x = 180 * np.cos(latitudes) * np.sin(longitudes / 2) / scale
    y = 90 * np.sin(latitudes) / scale
    return np.stack([x, y], axis=-1)


def _midpoints(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


class Chart:
    """The unit vectors in the span of `frame`: the whole space for n <= 3, and else a slice."""

    def __init__(
        self,
        tensor: object,
        kind: str = "Z",
        metric: object = None,
        through: object = None,
        mode: int | None = None,
    ):
        self.question = EigenProblem(tensor, 1, kind, metric, mode=mode)
        self.size = self.question.tensor.dimension
        self.even = self.question.tensor.order % 2 == 0
        self._kind = kind
        self._metric = self.question.pencil.metric
        if self.size == 1:
            raise InputError(
                "With one variable the sphere is two points: there is nothing to draw."
            )
        if kind == "H" and not self.even:
            raise InputError('An H-landscape of odd order has poles. Use kind="Z".')
        self.is_slice = self.size > 3 or through is not None
        self.frame = self._frame(through) if self.is_slice else np.eye(self.size)
        self.is_circle = len(self.frame) == 2

    def _frame(self, through: object) -> Array:
        """An orthonormal basis of the slice, in rows, by Gram-Schmidt."""
        if through is None:
            # The two extremes come first, and then the other leading eigenvectors.
            vectors = self.spectrum.vectors
            random_vectors = np.random.default_rng(0).standard_normal((3, self.size))
            candidates = np.vstack([vectors[:1], vectors[-1:], vectors[1:], random_vectors])
        else:
            candidates = unit_rows(through, self.size, "through", self.question.labels)
            if not 2 <= len(candidates) <= 3:
                raise InputError("through needs two or three vectors, in rows.")
        frame = candidates[:1]
        for vector in candidates[1:]:
            orthogonal_part = vector - frame @ vector @ frame
            if length(orthogonal_part) > _INDEPENDENT and len(frame) < 3:
                frame = np.vstack([frame, normalize(orthogonal_part)])
        if len(frame) < 2:
            raise InputError("The vectors in through are parallel, and span no slice.")
        return frame

    @cached_property
    def spectrum(self) -> Spectrum:
        """All eigenpairs where that is quick; otherwise the leading ones of a local search."""
        tensor = self.question.tensor
        if self.size <= 3 or (self.size < 20 and (tensor.order - 1) ** self.size <= _MOST_PATHS):
            return listing.spectrum_of(self.question, Options.checked())
        if self.question.mode is not None:
            return listing.spectrum_of(self.question, Options.checked(), starts=100)
        largest = self._extreme_vector(1)
        smallest = self._extreme_vector(-1)
        others = []
        if self.size <= LARGEST_HESSIAN:
            maxima = local_maxima(tensor, starts=12, kind=self._kind, metric=self._metric)
            others = [vector for vector in maxima.vectors if abs(vector @ largest) < _SAME_MAXIMUM]
        vectors = np.array([largest, *others, smallest])
        types = ("maximum",) * (len(vectors) - 1) + ("minimum",)
        return Spectrum(values=self.values(vectors), vectors=vectors, types=types, complete=False)

    def _extreme_vector(self, sign: int) -> Array:
        problem = EigenProblem(self.question.tensor, sign, self._kind, self._metric)
        return problem.eigenpair(Options.checked(certify=False)).vector

    def values(self, vectors: Array) -> Array:
        """The objective in the direction of each vector along the last axis."""
        rows = vectors.reshape(-1, self.size)
        parts = np.array_split(normalize(rows), 1 + rows.size // _ENTRIES_PER_PART)
        values = np.concatenate([self.question.pencil.values(part) for part in parts])
        return values.reshape(vectors.shape[:-1])

    def grid(self, columns: int, centres: bool = False) -> tuple[Array, Array]:
        """Positions on the map, and their unit vectors.

        With `centres`, the positions are the corners of cells of equal area, and the vectors are
        the cells' centres.
        """
        longitudes = np.linspace(-np.pi, np.pi, columns + 1)
        if self.is_circle:
            sines = np.zeros(2 if centres else 1)
            positions = np.degrees(longitudes)
        else:
            # Even steps in the sine of the latitude give cells of equal area.
            sines = np.linspace(-1, 1, columns // 2 + 1)
            if not centres:
                sines = np.sin(np.pi / 2 * sines)
            positions = _hammer(*np.meshgrid(longitudes, np.arcsin(sines)))
        if centres:
            longitudes = _midpoints(longitudes)
            sines = _midpoints(sines)
        coordinates = from_angles(*np.meshgrid(longitudes, np.arcsin(sines)))
        return positions, coordinates[..., : len(self.frame)] @ self.frame

    def holds(self, vectors: Array) -> Array:
        """Which of the unit vectors lie in the slice."""
        return length(vectors @ self.frame.T) > _IN_SLICE

    def places(self, vectors: Array) -> Array:
        """Where vectors, or their projections on the slice, are drawn: one row (x, y) each."""
        coordinates = normalize(vectors @ self.frame.T)
        longitudes = np.arctan2(coordinates[:, 1], coordinates[:, 0])
        if self.is_circle:
            has_projection = coordinates.any(axis=1, keepdims=True)
            projections = np.where(has_projection, coordinates, [1, 0]) @ self.frame
            return np.column_stack([np.degrees(longitudes), self.values(projections)])
        return _hammer(longitudes, np.arcsin(np.clip(coordinates[:, 2], -1, 1)))

    def trail(self, path: Array) -> tuple[Array, Array]:
        """The iterates, and a line along great circles that breaks at the edge of the map."""
        path = normalize(path[:_LONGEST_PATH])
        if self.even:
            # x and -x are one point, so take the one nearer to the iterate before it.
            signs = np.copysign(1, dot(path[1:], path[:-1]))
            path = path * np.cumprod(np.r_[1, signs])[:, None]
        fractions = np.linspace(0, 1, 16)[:, None]
        arcs = (1 - fractions) * path[:-1, None] + fractions * path[1:, None]
        line = self.places(np.vstack([path[:1], arcs.reshape(-1, self.size)]))
        x = line[:, 0]
        crosses_edge = (x[1:] * x[:-1] < 0) & (np.abs(np.diff(x)) > _EDGE_JUMP)
        return self.places(path), np.insert(line, np.flatnonzero(crosses_edge) + 1, np.nan, axis=0)

    def decorate(self, ax: Axes) -> None:
        """Label the axes, and draw the map's meridians and parallels."""
        names = self.question.tensor.names or ["x1", "x2", "x3"]
        if self.is_slice:
            names = ["u1", "u2", "u3"]
        labels = [plain(name) for name in names]
        suffix = " in the slice" if self.is_slice else ""
        ax.set_xlabel(f"angle from {labels[0]} toward {labels[1]}{suffix} (degrees)")
        if self.is_circle:
            ax.set(xlim=(-180, 180), xticks=range(-180, 181, 90), ylabel="value")
            return
        longitudes = np.arange(-180, 181, 90)
        latitudes = np.arange(-90, 91, 45)
        half_turn = np.linspace(-np.pi / 2, np.pi / 2, 60)
        for longitude in longitudes:
            meridian = _hammer(np.radians(longitude), half_turn)
            opacity = 1 if abs(longitude) == 180 else 0.4
            ax.plot(*meridian.T, alpha=opacity, color="0.2", linewidth=0.4)
        for latitude in latitudes[1:-1]:
            parallel = _hammer(2 * half_turn, np.full_like(half_turn, np.radians(latitude)))
            ax.plot(*parallel.T, alpha=0.4, color="0.2", linewidth=0.4)
        equator = _hammer(np.radians(longitudes), np.zeros(len(longitudes)))
        central_meridian = _hammer(np.zeros(len(latitudes)), np.radians(latitudes))
        ax.set_xticks(equator[:, 0], map(str, longitudes))
        ax.set_yticks(central_meridian[:, 1], map(str, latitudes))
        ax.set(xlim=(-187, 187), ylim=(-97, 97), aspect=1, ylabel=f"latitude toward {labels[2]}")
        ax.spines[:].set_visible(False)
