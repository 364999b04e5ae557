"""The explorer's landscape and its eigenvectors, as plotly traces."""

from typing import NamedTuple

import numpy as np
from matplotlib import colormaps, colors
from scipy.spatial import KDTree

from workbench.panels.explorer.analysis import Analysis, CriticalPoint, Sample, mesh
from workbench.plots.style import plotly_text
from workbench.solve.results.display import vector_text
from workbench.tensors.arrays import Array, normalize

Json = dict[str, object]

GREY = "#777777"  # shows on the pale surface, and on a light or a dark page
MARKER_LIFT = 0.04  # above the surface and the paths, because what is highest gets the pointer
MANY_MARKERS = 15  # more are slow to draw on a curve, and crowd a ring of eigenvectors
# The surface is pale, so that the methods' colours stand out on it.
_VALUE_COLOURS = [
    colors.to_hex(0.3 + 0.7 * rgba[:3]) for rgba in colormaps["RdBu_r"](np.linspace(0.1, 0.9, 16))
]
_BASIN_COLOURS = [
    "#FFF3B0",
    "#A9D1E8",
    "#A8D5B5",
    "#D5B3D0",
    "#EDB595",
    "#9AA5D1",
    "#C9B88A",
    "#8FCFCB",
]
_OTHER_BASINS = {"others": "#999999", "no limit": "#E8E8E8"}
_MARKERS = {
    "maximum": ("diamond", "#B2182B"),
    "saddle": ("circle", "white"),
    "minimum": ("square", "#2166AC"),
    "degenerate": ("circle", "#999999"),
}


class Colouring(NamedTuple):
    """A level between 0 and 1 for each point of the mesh, and the colour bar that explains it."""

    levels: Array
    palette: list[str]
    title: str
    ticks: list[float]
    labels: list[str]

    def scale(self) -> Json:
        count = len(self.palette)
        bands = []
        for index, colour in enumerate(self.palette):
            bands += [[index / count, colour], [(index + 1) / count, colour]]
        bar: Json = {"x": 0, "xpad": 0, "len": 0.7, "thickness": 12, "outlinewidth": 0}
        bar |= {"title": {"text": self.title}, "tickvals": self.ticks, "ticktext": self.labels}
        return {"colorscale": bands, "colorbar": bar, "cmin": 0, "cmax": 1}


class Surface:
    """A tensor's values on the sphere, on its glyph, or for two variables over the angle."""

    def __init__(self, analysis: Analysis, glyph: bool):
        self.analysis = analysis
        self.glyph = glyph
        self.frame = analysis.chart.frame
        self.is_circle = analysis.chart.is_circle
        self.points, self.faces = mesh(len(self.frame))
        values = np.r_[analysis.mesh_values, [point.value for point in analysis.marked_points]]
        self.lowest = float(values.min())
        self.highest = float(values.max())
        # A form that is constant up to rounding gets one colour.
        self.spread = max(self.highest - self.lowest, 1e-9 * abs(self.highest)) or 1.0
        names = analysis.tensor.names or ["x1", "x2", "x3"]
        if analysis.is_slice:
            names = ["u1", "u2", "u3"]
        self.axis_names = [plotly_text(name) for name in names]

    @property
    def shuffled_points(self) -> Array:
        """The mesh's points, in an order in which the first few already cover the sphere."""
        return self.points[np.random.default_rng(0).permutation(len(self.points))]

    def project(self, vectors: Array) -> Array:
        """The vectors' unit projections on the chart, in the coordinates of its frame."""
        return normalize(vectors @ self.frame.T)

    def trace_at(self, points: Array, lift: float = 0, values: Array | None = None) -> Json:
        """A trace's type and coordinates, for unit vectors in the coordinates of the frame."""
        radii = np.ones(len(points))
        if self.is_circle or self.glyph:
            if values is None:
                values = self.analysis.chart.values(points @ self.frame)
            if self.is_circle:
                angles = np.degrees(np.arctan2(points[:, 1], points[:, 0])).round(2).tolist()
                return {"type": "scatter", "meta": "landscape", "x": angles, "y": values.tolist()}
            # As in `plots.glyph`, a form that is not positive is raised to keep a small radius.
            base = 0 if self.lowest > 0 else self.lowest - 0.25 * self.spread
            radii = (values - base) / (self.highest - base)
        x, y, z = (points * (radii + lift)[:, None]).round(4).T.tolist()
        return {"type": "scatter3d", "meta": "landscape", "x": x, "y": y, "z": z}

    def traces(self, basins: Sample | None) -> list[Json]:
        """The surface, coloured by value or else by basin."""
        values = self.analysis.mesh_values
        colouring = self._by_value() if basins is None else self._by_basin(basins)
        trace = self.trace_at(self.points, 0, values)
        trace["text"] = [f"value {self.analysis.text(value, 4)}" for value in values]
        trace["hoverinfo"] = "text"
        if self.is_circle:
            trace["showlegend"] = False
            marker = colouring.scale() | {"color": colouring.levels.tolist(), "size": 11}
            return [
                trace | {"mode": "markers", "marker": marker},
                trace | {"mode": "lines", "line": {"color": GREY, "width": 1}},
            ]
        trace |= colouring.scale()
        trace["type"] = "mesh3d"
        trace["i"], trace["j"], trace["k"] = self.faces.T.tolist()
        shade = 0.25 if self.glyph else 0.08
        lighting = {"ambient": 1 - shade / 2, "diffuse": shade, "specular": 0, "fresnel": 0}
        trace["lighting"] = lighting
        levels = colouring.levels
        if basins is not None:
            # Each face gets one colour, since a blend of two basins' colours would be a third's.
            levels = np.median(levels[self.faces], axis=1)
            trace |= {"intensitymode": "cell", "text": None, "hoverinfo": "none"}
        trace["intensity"] = levels.round(4).tolist()
        return [trace, self._axes()]

    def _by_value(self) -> Colouring:
        levels = (self.analysis.mesh_values - self.lowest) / self.spread
        ticks = [0, 0.5, 1]
        labels = [self.analysis.text(self.lowest + tick * self.spread, 3) for tick in ticks]
        return Colouring(levels, _VALUE_COLOURS, "value", ticks, labels)

    def _by_basin(self, sample: Sample) -> Colouring:
        """Each point of the mesh gets the colour of the nearest start that has been run."""
        numbers, eigenvalues = self.analysis.basins(sample, len(_BASIN_COLOURS))
        names = dict(enumerate(self.analysis.text(value, 4) for value in eigenvalues))
        names |= dict(enumerate(_OTHER_BASINS, len(_BASIN_COLOURS)))
        colours = [*_BASIN_COLOURS, *_OTHER_BASINS.values()]
        present, bands = np.unique(numbers, return_inverse=True)
        labels = [f"{names[number]}: {np.mean(numbers == number):.0%}" for number in present]
        # The best basin is at the top of the colour bar.
        palette = [colours[number] for number in present[::-1]]
        centres = 1 - (np.arange(len(present)) + 0.5) / len(present)
        _, nearest = KDTree(self.shuffled_points[: len(numbers)]).query(self.points)
        title = f"{plotly_text(sample.label)}<br>ends at"
        return Colouring(centres[bands[nearest]], palette, title, centres.tolist(), labels)

    def _axes(self) -> Json:
        trace: Json = {"type": "scatter3d", "mode": "lines+text", "line": {"color": GREY}}
        # Each axis has three points: the origin, its labelled tip, and a break in the line.
        for letter, tips in zip("xyz", np.eye(3).tolist(), strict=True):
            trace[letter] = [entry for tip in tips for entry in (0, 1.1 * tip, None)]
        trace["text"] = [text for name in self.axis_names for text in ("", name, "")]
        return trace | {"textfont": {"color": GREY}, "hoverinfo": "skip", "showlegend": False}

    def eigenvector_traces(self, shares: Sample | None) -> list[Json]:
        """A trace for each type of critical point."""
        marked_points = self.analysis.marked_points
        traces = []
        for name, (symbol, fill) in _MARKERS.items():
            points = [point for point in marked_points if point.type == name]
            if not points:
                continue
            size = 3 if name == "degenerate" and len(points) > MANY_MARKERS else 6
            if self.is_circle:
                size *= 2
            outline = {"color": "black", "width": 1}
            vectors = np.array([point.vector for point in points])
            trace = self.trace_at(self.project(vectors), MARKER_LIFT)
            trace |= {"name": name, "mode": "markers", "hoverinfo": "text"}
            trace["marker"] = {"symbol": symbol, "color": fill, "size": size, "line": outline}
            trace["text"] = [self._hover_text(point, shares) for point in points]
            traces.append(trace)
        return traces

    def _hover_text(self, point: CriticalPoint, shares: Sample | None) -> str:
        analysis = self.analysis
        lines = [
            f"<b>{point.type} {analysis.text(point.value)}</b>",
            plotly_text(vector_text(point.vector, analysis.tensor.names)),
        ]
        if shares is not None and shares.ends:
            share = analysis.are_near(np.array(shares.ends), point.vector).mean()
            lines.append(f"reached by {plotly_text(shares.label)}")
            lines.append(f"from {share:.0%} of {len(shares.ends):,} starts")
        return "<br>".join(lines)
