"""A form as a surface in space, whose radius in each direction is the value there."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_rgba
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from workbench.errors import InputError
from workbench.plots import style
from workbench.plots.chart import Chart
from workbench.plots.eigenvector_marks import MARKS, eigenvectors_by_type
from workbench.plots.landscapes import value_range
from workbench.solve.results.listings import Spectrum
from workbench.tensors.arrays import Array, normalize

# Lengths are in units of the surface's greatest radius.
_ARROW_LENGTHS = {"global maximum": 0.55, "highest found": 0.55, "maximum": 0.35}
_HEAD_LENGTH = 0.16
_HEAD_RADIUS = 0.06
_SHAFT_RADIUS = 0.018
_MOST_ARROWS = 12  # of each type


def glyph(
    tensor: object,
    ax: Axes | None = None,
    *,
    kind: str = "Z",
    metric: object = None,
    through: object = None,
    eigenpairs: bool | Spectrum = True,
) -> Axes:
    """Plot a surface whose radius is the value, with an arrow along each maximum.

    A form that is not positive is first raised, so that its minimum keeps a small radius. The
    arrows of the highest maximum are longer and brighter.

    Parameters
    ----------
    tensor : tensor, array_like or str
        A symmetric tensor or a form, in three or more variables.
    ax : matplotlib.axes.Axes, optional
        Where to draw, made with ``projection="3d"``. The default is a new figure.
    kind : {"Z", "H", "D", "B"}
        The kind of eigenvalue, as for `largest_eigenpair`.
    metric : array_like or tensor, optional
        The matrix D or the tensor B, as for `largest_eigenpair`.
    through : array_like, optional
        Three vectors that span a slice, as for `landscape`.
    eigenpairs : bool or Spectrum
        Whether to draw the arrows, or the spectrum whose maxima they show.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes that hold the plot.

    Raises
    ------
    InputError
        If there are fewer than three variables, or `ax` is flat.

    Examples
    --------
    >>> wb.plots.glyph("x^4 + y^4 + 2z^4").get_zlabel()
    'z'
    """
    chart = Chart(tensor, kind, metric, through)
    axes = style.axes(ax, (5.6, 4.8), projection="3d")
    if chart.is_circle or not isinstance(axes, Axes3D):
        raise InputError('A glyph needs three or more variables, and Axes with projection="3d".')
    _, vectors = chart.grid(96)
    values = chart.values(vectors)
    low, high = value_range(values)
    value_at_origin = 0 if low > 0 else low - 0.25 * (high - low)
    scale = Normalize(low, high)

    def on_surface(directions: Array) -> Array:
        radii = (chart.values(directions) - value_at_origin) / (high - value_at_origin)
        return (directions @ chart.frame.T) * radii[..., None]

    tiles = [_tiles(on_surface(vectors))]
    colours = [colormaps["cividis"](scale(values[:-1, :-1].ravel()))]
    handles = []
    for name, eigenvectors in eigenvectors_by_type(chart, eigenpairs).items():
        if name not in _ARROW_LENGTHS:
            continue
        colour = MARKS[name].colour
        handles.append(Patch(color=colour, label=name))
        for foot in on_surface(eigenvectors[:_MOST_ARROWS]):
            arrow = _tiles(_arrow(foot, _ARROW_LENGTHS[name]))
            tiles.append(arrow)
            colours.append(np.tile(to_rgba(colour), (len(arrow), 1)))
    # Depth is sorted only within a collection, so the surface hides arrows only if they share one.
    axes.add_collection3d(
        Poly3DCollection(np.vstack(tiles), facecolors=np.vstack(colours), lw=0, antialiased=False)
    )
    _label_axes(axes, chart)
    axes.figure.colorbar(
        ScalarMappable(scale, "cividis"), ax=axes, label="value", shrink=0.6, pad=0.1
    )
    style.legend_below(axes, handles=handles)
    return axes


def _label_axes(ax: Axes3D, chart: Chart) -> None:
    names = chart.question.tensor.names or ["x1", "x2", "x3"]
    if chart.is_slice:
        names = ["u1", "u2", "u3"]
    for axis, name in zip((ax.xaxis, ax.yaxis, ax.zaxis), names, strict=True):
        axis.set_label_text(style.plain(name))
        axis.set_ticks([-1, 0, 1])
    ax.set(xlim=(-1, 1), ylim=(-1, 1), zlim=(-1, 1))
    ax.set_box_aspect((1, 1, 1))


def _tiles(mesh: Array) -> Array:
    """The four corners of each cell of a mesh of points in space."""
    corners = [mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, 1:], mesh[1:, :-1]]
    return np.stack(corners, axis=2).reshape(-1, 4, 3)


def _arrow(foot: Array, length: float) -> Array:
    """The mesh of an arrow that points away from the origin, as rings around its axis."""
    shaft_length = length - _HEAD_LENGTH
    distances = np.r_[np.linspace(0, shaft_length, 8), shaft_length, length]
    radii = np.r_[np.full(8, _SHAFT_RADIUS), _HEAD_RADIUS, 0]
    angles = np.linspace(0, 2 * np.pi, 13)
    normal_plane = np.linalg.svd(foot[None])[2][1:]
    ring = np.column_stack([np.cos(angles), np.sin(angles)]) @ normal_plane
    return foot + distances[:, None, None] * normalize(foot) + radii[:, None, None] * ring
