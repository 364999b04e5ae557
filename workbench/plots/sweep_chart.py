"""The chart of a sweep as plain values, which matplotlib and plotly both draw.

All text is raw: whoever draws it must escape it. All coordinates are in the units of the data,
on logarithmic axes too.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from workbench.experiments import intervals
from workbench.experiments.fairness import (
    COSTS,
)
from workbench.experiments.intervals import Record
from workbench.plots.chart_axes import Axis
from workbench.plots.factors import (
    LineStyle,
    Rows,
    checked_labels,
)

Y_CHOICES = ("success", *COSTS)
# What the signs beside the marks mean.
STAR = "★"
CAPPED = "↑"
NO_SUCCESS = "∞"
_MEANINGS = {
    STAR: "best, beyond the intervals",
    CAPPED: "median at the cap",
    NO_SUCCESS: "no success",
}

_MARK_SPACING = 0.02  # of the x axis, between the marks of one value
_CLUSTER_WIDTH = 0.4  # of the gap between values, which all those marks may take


@dataclass(frozen=True)
class Point:
    """A mark at (x, y), or the cell of a heat map in column x and row y.

    `value` is the success rate, with its 95% interval from `low` to `high`, or the cost of one
    success with such an interval, or the median cost with its quartiles. A trial that raised an
    error is a failure and has no cost, so a cost may be NaN. The trials are `table.iloc[rows]`, and
    `label` says what they share.
    """

    x: float
    y: float
    label: str
    value: float
    low: float
    high: float
    successes: int
    errors: int
    rows: Rows
    record: Record
    is_capped: bool  # whether so many trials were cut off that the median is only a lower bound


@dataclass(frozen=True)
class Series:
    """The marks of one method, which a line joins if `is_joined`.

    A method that lacks the setting on the x axis `is_constant`. It has one point, and is drawn as
    a level line across the facet, with its interval as a band.
    """

    style: LineStyle
    points: list[Point]
    is_joined: bool
    is_constant: bool


@dataclass(frozen=True)
class Facet:
    """One panel, which holds either `series` or the `cells` of a heat map.

    The `hidden` points are not drawn, but a star must beat them too.
    """

    title: str
    x_axis: Axis
    y_axis: Axis
    series: list[Series] = field(default_factory=list)
    cells: list[Point] = field(default_factory=list)
    hidden: list[Point] = field(default_factory=list)

    @property
    def points(self) -> list[Point]:
        return self.cells + [point for series in self.series for point in series.points]

    @property
    def places(self) -> list[tuple[Point, float]]:
        """Each point, and the x at which it is drawn."""
        marks = [(point, self.x_of(point, each)) for each in self.series for point in each.points]
        return [(cell, cell.x) for cell in self.cells] + marks

    def x_of(self, point: Point, series: Series) -> float:
        """Methods stand side by side, so that a tie hides no mark. A level line's is at its end."""
        axis = self.x_axis
        alike = [other for other in self.series if other.is_constant == series.is_constant]
        peers = list(dict.fromkeys(other.style.marker for other in alike))  # one for each method
        rank = peers.index(series.style.marker)
        left, right = map(axis.scaled, axis.limits)
        spacing = _MARK_SPACING * (right - left)
        if series.is_constant:
            place = right - rank * spacing
        elif series.is_joined and len(axis.ticks) > 1 and len(peers) > 1:
            gap = min(np.diff([axis.scaled(tick) for tick in axis.ticks]))
            spacing = min(spacing, _CLUSTER_WIDTH * float(gap) / len(peers))
            place = axis.scaled(point.x) + spacing * (rank - (len(peers) - 1) / 2)
        else:
            return point.x
        return 10**place if axis.is_log else place


@dataclass(frozen=True)
class SweepChart:
    """Facets that fill a grid of `columns` columns, row by row.

    `value_axis` is the y axis of all facets, or the colour scale of all heat maps. `interval`
    names the meaning of the points' intervals. An empty table has no facets.
    """

    x: str
    y: str
    x_choices: list[str]
    facets: list[Facet]
    columns: int
    is_heat_map: bool
    value_axis: Axis
    interval: str
    legend: list[LineStyle]
    remarks: list[str]
    has_best: bool  # whether the points of a facet are a fair race on the same problems
    per_success: bool

    @property
    def styles(self) -> list[LineStyle]:
        return self.legend + [series.style for facet in self.facets for series in facet.series]

    def without(self, hide: str | Iterable[str]) -> "SweepChart":
        """The chart less some lines, their entries in the legend, and any facet left empty."""
        labels = checked_labels(hide, self.styles)
        facets = []
        for facet in self.facets:
            shown = [series for series in facet.series if not series.style.is_among(labels)]
            others = [series for series in facet.series if series.style.is_among(labels)]
            hidden = [point for series in others for point in series.points]
            if shown or facet.cells:
                facets.append(replace(facet, series=shown, hidden=hidden))
        legend = [entry for entry in self.legend if not entry.is_among(labels)]
        columns = max(1, min(self.columns, len(facets)))
        return replace(self, facets=facets, columns=columns, legend=legend)

    def best(self, facet: Facet) -> list[Point]:
        """The point with the highest success rate or the lowest cost, if it clearly has."""
        points = [point for point in facet.points + facet.hidden if not math.isnan(point.value)]
        if not self.has_best or len(points) < 2:
            return []
        sign = -1 if self.y == "success" else 1
        leader, *others = sorted(points, key=lambda point: sign * point.value)
        return [leader] if all(self._beats(leader, other) for other in others) else []

    def _beats(self, leader: Point, other: Point) -> bool:
        if self.y == "success":
            return leader.low > other.high
        # A method that gives up early has a low median cost, but a high cost of one success.
        is_apart = leader.high < other.low
        return is_apart and intervals.ratio_estimate(leader.record, other.record).high < 1

    def signs(self, facet: Facet) -> list[tuple[str, float, float]]:
        """The signs to draw above some of the marks, each with that mark's x and y."""
        best = self.best(facet)
        signs = []
        for point, x in facet.places:
            if any(point is each for each in best):
                signs.append((STAR, x, point.y))
            elif point.is_capped:
                signs.append((CAPPED, x, point.y))
            elif math.isinf(point.y):
                signs.append((NO_SUCCESS, x, facet.y_axis.limits[1]))
        return signs

    @property
    def meanings(self) -> dict[str, str]:
        """The legend of the signs that occur."""
        used = {sign for facet in self.facets for sign, _, _ in self.signs(facet)}
        return {sign: meaning for sign, meaning in _MEANINGS.items() if sign in used}
