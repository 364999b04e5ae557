"""Eigenvectors on a map of the sphere, marked by their type."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from workbench.plots.chart import Chart
from workbench.solve.results.listings import Spectrum
from workbench.tensors.arrays import Array
from workbench.tolerances import CONVERGED


class Mark(NamedTuple):
    marker: str
    colour: str
    relative_area: float


MARKS = {
    "global maximum": Mark("*", "#FF3B30", 4.5),
    "highest found": Mark("*", "#FF3B30", 4.5),
    "maximum": Mark("^", "#B2182B", 1),
    "saddle": Mark("X", "white", 1),
    "minimum": Mark("v", "#2166AC", 1),
    "global minimum": Mark("D", "#35C4F0", 1.5),
    "lowest found": Mark("D", "#35C4F0", 1.5),
    "simple": Mark("o", "white", 1),
    "degenerate": Mark(".", "0.6", 1),
}


def eigenvectors_by_type(chart: Chart, eigenpairs: bool | Spectrum) -> dict[str, Array]:
    """The eigenvectors that lie on the chart, with their opposites, under the keys of `MARKS`."""
    if eigenpairs is False:
        return {}
    spectrum = eigenpairs if isinstance(eigenpairs, Spectrum) else chart.spectrum
    if not len(spectrum.vectors):
        return {}
    # For odd order f(-x) = -f(x), so the opposite of a maximum is a minimum.
    opposite_type = {} if chart.even else {"maximum": "minimum", "minimum": "maximum"}
    opposite_types = [opposite_type.get(name, name) for name in spectrum.types]
    types = np.array([*spectrum.types, *opposite_types], dtype=object)
    vectors = np.vstack([spectrum.vectors, -spectrum.vectors])
    values = chart.values(vectors)
    tolerance = CONVERGED * np.abs(values).max()
    is_constant = np.ptp(values) <= tolerance
    for sign, extremum, adjective in [(1, "maximum", "highest"), (-1, "minimum", "lowest")]:
        is_extreme = sign * values >= np.max(sign * values) - tolerance
        may_be_extreme = not is_constant and spectrum.mode is None
        is_extreme &= (types == extremum) | ((types == "degenerate") & may_be_extreme)
        types[is_extreme] = f"global {extremum}" if spectrum.complete else f"{adjective} found"
    is_on_chart = chart.holds(vectors)
    by_type = {name: vectors[(types == name) & is_on_chart] for name in MARKS}
    return {name: rows for name, rows in by_type.items() if len(rows)}


def mark_eigenvectors(chart: Chart, ax: Axes, eigenpairs: bool | Spectrum, area: float) -> None:
    """Draw the marks, of which an ordinary one covers `area` square points."""
    for name, vectors in eigenvectors_by_type(chart, eigenpairs).items():
        mark = MARKS[name]
        x, y = chart.places(vectors).T
        ax.scatter(
            x,
            y,
            s=mark.relative_area * area,
            marker=mark.marker,
            color=mark.colour,
            edgecolors="black",
            linewidths=0.7,
            zorder=4,
            label=name,
        )
