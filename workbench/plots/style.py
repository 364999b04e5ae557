"""One look for every figure: a colour, a dash and a marker for each method."""

import html
import zlib
from collections.abc import Iterable, Sequence
from typing import Literal, TypedDict

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

Dash = Literal["-", "--", "-.", ":", "none", ""] | tuple[int, tuple[int, ...]]


class Look(TypedDict):
    """How one line is drawn, as keywords of `Axes.plot`."""

    color: str
    linestyle: Dash
    marker: str
    markersize: float
    label: str


# The keys are plotly's names, and the values are matplotlib's.
DASHES: dict[str, Dash] = {
    "solid": "-",
    "dash": "--",
    "dashdot": "-.",
    "dot": ":",
    "longdashdot": (0, (5, 1, 1, 1, 1, 1)),
    "longdash": (0, (8, 3)),
}
STAR = "#E5173F"  # marks the best or the chosen point
MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle-up": "^",
    "triangle-down": "v",
    "cross": "P",
    "x": "X",
    "triangle-left": "<",
    "triangle-right": ">",
    "hexagon": "h",
}
_METHOD_COLOURS = {
    "auto": "#000000",
    "power": "#D55E00",
    "shifted-power": "#C98500",
    "sspm": "#0072B2",
    "sspm-random": "#56B4E9",
    "ftr": "#009E73",
    "ftr-multistart": "#999933",
    "ftr-annealing": "#CC79A7",
    "annealing-as-printed": "#5D3A9B",
    "ftr-infeasible": "#882255",
    "bfgs": "#332288",
    "sqp": "#AA4499",
    "mbi": "#117733",
    "mbi-pairs": "#44AAAA",
    "hopm": "#CC6677",
    "sdp": "#777777",
    "newton": "#556B2F",
    "nqz": "#2F4F6F",
}
# The notebooks label a method with its paper's name, which keeps the method's colour.
_PAPER_NAMES = {
    "PM": "power",
    "SHOPM": "power",
    "SSHOPM": "shifted-power",
    "SSPMr": "sspm-random",
    "RFTR": "ftr-multistart",
    "MFTR": "annealing-as-printed",
    "MFTR-17": "sspm-random",
    "TFTR": "ftr-infeasible",
    "true": "ftr-annealing",
    "MBI′": "mbi-pairs",
    "MBI+PGM": "sqp",
}
_SPARE_COLOURS = ["#B2182B", "#7F3B08", "#6A3D9A", "#C51B7D"]  # none is a green, as FTR is
_GRADIENTS = ("plasma", "winter", "copper")
_GRADIENT_RANGE = (0.1, 0.85)  # the two ends would vanish on a dark or a white page


def plain(text: object) -> str:
    """Text that matplotlib neither reads as mathematics nor leaves out of a legend."""
    text = str(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def plotly_text(text: object) -> str:
    """Text that plotly reads neither as HTML nor as mathematics. It does not decode &quot;."""
    return html.escape(str(text), quote=False).replace("$", "&#36;")


def distinct_colours(labels: Iterable[str]) -> dict[str, str]:
    """A colour for each label: that of the method that it starts with, unless this is taken."""
    colours: dict[str, str] = {}
    for label in labels:
        method = label.replace(",", " ").partition(" ")[0]
        spare = _SPARE_COLOURS[zlib.crc32(method.encode()) % len(_SPARE_COLOURS)]
        preferred = _METHOD_COLOURS.get(_PAPER_NAMES.get(method, method.lower()), spare)
        candidates = [preferred, *_SPARE_COLOURS, *reversed(_METHOD_COLOURS.values())]
        unused = [colour for colour in candidates if colour not in colours.values()]
        colours.setdefault(label, unused[0] if unused else preferred)
    return colours


def graded_colours(count: int, gradient: int = 0) -> list[str]:
    """Colours from dark to light. Each setting of a figure takes a different `gradient`."""
    colour_map = colormaps[_GRADIENTS[gradient % len(_GRADIENTS)]]
    return [to_hex(colour_map(share)) for share in np.linspace(*_GRADIENT_RANGE, count)]


def dash_and_marker(index: int) -> tuple[str, str]:
    """The names of the dash and the marker that tell a line from the others without colour."""
    return list(DASHES)[index % len(DASHES)], list(MARKERS)[index % len(MARKERS)]


def line_styles(labels: Iterable[str]) -> dict[str, Look]:
    """Give each label a colour, a dash and a marker, as the package's own figures do.

    Parameters
    ----------
    labels : iterable of str
        A label that begins with a method's name gets that method's colour.

    Returns
    -------
    dict
        For each label, keyword arguments for matplotlib's `plot`.

    Examples
    --------
    >>> wb.plots.line_styles(["ftr", "mine"])["mine"]["label"]
    'mine'
    """
    styles: dict[str, Look] = {}
    for index, (label, colour) in enumerate(distinct_colours(labels).items()):
        dash, marker = dash_and_marker(index)
        styles[label] = {
            "color": colour,
            "linestyle": DASHES[dash],
            "marker": MARKERS[marker],
            "markersize": 4,
            "label": plain(label),
        }
    return styles


def axes(
    ax: Axes | None, size: tuple[float, float] = (6.4, 3.8), projection: str | None = None
) -> Axes:
    """The given Axes, or those of a new pyplot figure of that size in inches."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained").add_subplot(projection=projection)


def legend_below(
    ax: Axes, columns: int = 4, handles: Sequence[Artist] | None = None, title: str | None = None
) -> None:
    """Put a legend under the Axes, no wider than they are.

    Parameters
    ----------
    ax : Axes
        The Axes.
    columns : int, default 4
        The most columns to use.
    handles : sequence of Artist, optional
        What to list. By default, all that has a label.
    title : str, optional
        The legend's title.

    Examples
    --------
    >>> ax = wb.plots.convergence(wb.sweep("mri", "ftr", trials=3))
    >>> wb.plots.legend_below(ax, columns=1)
    """
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if not handles:
        return
    width = ax.get_position(original=True).width * ax.figure.bbox.width
    for count in range(columns, 0, -1):
        legend = ax.legend(
            handles=handles,
            title=title,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4,
            ncols=count,
            columnspacing=1.2,
            frameon=False,
            fontsize=9,
            title_fontsize=9,
        )
        if legend.get_window_extent().width <= width:
            return


def make_room_for_legend(ax: Axes) -> None:
    """Make a figure of our own taller by its legend, so that a long one does not crush the plot."""
    legend = ax.get_legend()
    figure = ax.figure
    if legend is not None and isinstance(figure, Figure):
        figure.set_figheight(
            figure.get_figheight() + legend.get_window_extent().height / figure.dpi
        )
