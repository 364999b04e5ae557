"""One look for every figure: a colour, a dash and a marker for each method."""

import zlib
from collections.abc import Iterable
from typing import TypedDict

from matplotlib.axes import Axes

Dash = str | tuple[int, tuple[int, ...]]


class Look(TypedDict):
    """How one line is drawn, as keywords of `Axes.plot`."""

    color: str
    linestyle: Dash
    marker: str
    markersize: float
    label: str


_DASHES: list[Dash] = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3))]
_MARKERS = "osD^vPX<>h"
_COLOURS = {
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
}
_SPARE = ["#B2182B", "#7F3B08", "#6A3D9A", "#01665E", "#C51B7D"]


def plain(text: object) -> str:
    """Text that matplotlib neither reads as mathematics nor leaves out of a legend."""
    text = str(text).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def line_styles(labels: Iterable[str]) -> dict[str, Look]:
    """A label such as "ftr, radius=1" has its method's colour. Dashes and markers tell the lines
    of one figure apart without colour."""
    styles: dict[str, Look] = {}
    for place, label in enumerate(labels):
        name = label.replace(",", " ").partition(" ")[0]
        styles[label] = {
            "color": _COLOURS.get(name, _SPARE[zlib.crc32(name.encode()) % len(_SPARE)]),
            "linestyle": _DASHES[place % len(_DASHES)],
            "marker": _MARKERS[place % len(_MARKERS)],
            "markersize": 4,
            "label": plain(label),
        }
    return styles


def axes(
    ax: Axes | None, size: tuple[float, float] = (6.4, 3.8), projection: str | None = None
) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained").add_subplot(projection=projection)


def legend_below(ax: Axes, columns: int = 4) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=3.6,
            ncols=columns,
            frameon=False,
            fontsize=9,
        )
