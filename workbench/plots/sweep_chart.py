"""The chart of a sweep as plain values, which matplotlib and plotly both draw.

All text is raw: whoever draws it must escape it. All coordinates are in the units of the data,
on logarithmic axes too.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from workbench.errors import one_of
from workbench.experiments.columns import ARRAY_COLUMNS, problem_columns, settings_columns
from workbench.experiments.fairness import (
    COSTS,
    caveats,
    comparable,
    unmeasured,
)
from workbench.experiments.tables import wilson
from workbench.plots.factors import (
    ABSENT,
    Factor,
    Factors,
    LineStyle,
    Rows,
    column_factor,
    combinations,
    joined,
    legend_entries,
    styled_lines,
)

Y_CHOICES = ("success", *COSTS)
_MOST_JOINED = 30  # values on the x axis; more are measurements, and not the levels of a setting

_MOST_COLUMNS = 3
_WIDE_RATIO = 30  # costs that span a larger ratio get a logarithmic axis
_CATEGORY_WIDTH = 0.6  # of the distance between categories
_MARGIN = 0.06  # of an axis's range, at each end


@dataclass(frozen=True)
class Axis:
    """An axis or a colour scale. If there are no `ticks`, the plotting library chooses them."""

    label: str
    limits: tuple[float, float]
    is_log: bool = False
    is_percent: bool = False
    ticks: list[float] = field(default_factory=list)
    tick_texts: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Point:
    """A mark at (x, y), or the cell of a heat map in column x and row y.

    `value` is the success rate, with its 95% Wilson interval from `low` to `high`, or the median
    cost, with its quartiles. A trial that raised an error is a failure and has no cost, so a cost
    may be NaN. The trials are `table.iloc[rows]`, and `label` says what they share.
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
    """One panel, which holds either `series` or the `cells` of a heat map."""

    title: str
    x_axis: Axis
    y_axis: Axis
    series: list[Series] = field(default_factory=list)
    cells: list[Point] = field(default_factory=list)

    @property
    def points(self) -> list[Point]:
        return self.cells + [point for series in self.series for point in series.points]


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
    has_best: bool  # whether the points of a facet solve the same problems, for a success or cost

    def best(self, facet: Facet) -> list[Point]:
        """The point with the highest success rate or the lowest cost, if it has no tie."""
        sign = -1 if self.y == "success" else 1
        points = [point for point in facet.points if math.isfinite(point.value)]
        least = min((sign * point.value for point in points), default=0)
        best = [point for point in points if sign * point.value == least]
        return best if len(best) == 1 < len(points) and self.has_best else []


def sweep_chart(table: pd.DataFrame, x: str | None = None, y: str = "success") -> SweepChart:
    """Describe the chart of `y` against `x`, for a complete or partly filled table."""
    factors = Factors(table)
    table = comparable(table)
    one_of(
        y, "y", list(table.infer_objects().select_dtypes(["number", "bool"])) if len(table) else [y]
    )
    choices = x_choices(factors)
    x = choices[0] if x is None else x
    one_of(x, "x", [name for name in table if name not in ARRAY_COLUMNS])
    remarks = caveats(table, y)
    is_shown = ~table.method.isin(unmeasured(table, y))
    if x not in factors.by_name:
        factors.by_name[x] = column_factor(table, x)
        is_shown &= table[x].notna()
    factors.rows = np.flatnonzero(is_shown)

    builder = _FacetBuilder(table, factors, factors.by_name[x], y)
    facets, columns = builder.facets()
    points = [point for facet in facets for series in facet.series for point in series.points]
    cells = [cell for facet in facets for cell in facet.cells]
    values = [cell.value for cell in cells]
    values += [end for point in points for end in (point.low, point.high)]
    value_axis = _value_axis(y, builder.is_rate, values, margin=0 if cells else _MARGIN)
    legend = []
    if not cells:
        facets = [replace(facet, y_axis=value_axis) for facet in facets]
        legend = legend_entries(factors.method, builder.settings, factors.rows)
    interval = "95% interval" if builder.is_rate else "quartiles"
    has_best = y in Y_CHOICES and x in {"method", *settings_columns(table)} - set(
        problem_columns(table)
    )
    return SweepChart(
        x, y, choices, facets, columns, bool(cells), value_axis, interval, legend, remarks, has_best
    )


def x_choices(factors: Factors) -> list[str]:
    """What is worth putting on the x axis, with the best choice first."""
    choices = [setting.name for setting in factors.settings]
    by_tensor = factors.tensor.split(factors.rows).values()
    if any(len(factors.size.split(rows)) > 1 for rows in by_tensor):
        choices.append("n")
    choices.append("method")
    if factors.tensor.varies:
        choices.append("tensor")
    return choices


class _FacetBuilder:
    """Assigns each factor to an axis, the colours or the facets, and summarises the trials."""

    def __init__(self, table: pd.DataFrame, factors: Factors, x: Factor, y: str):
        self.factors = factors
        self.x = x
        self.is_success = table["success"].to_numpy(bool)
        self.is_error = table["error"].to_numpy(bool)
        self.is_rate = y == "success" or table[y].dtype == bool
        self.values = table[y].to_numpy(float)
        self.settings = [setting for setting in factors.settings if setting is not x]

    def facets(self) -> tuple[list[Facet], int]:
        """The facets, and the number of columns that lines them up."""
        factors = self.factors
        if not len(factors.rows):
            return [], 1
        by_method = factors.method.split(factors.rows).values()
        second_setting = self._second_setting()
        varied_methods = sum(bool(self._settings_of(rows)) for rows in by_method)
        # Lines that share their colours would hide each other, so such methods are drawn apart.
        is_crowded = varied_methods > 1 and self.x is not factors.method
        groups = [("", factors.rows)]
        if second_setting or is_crowded:
            groups = combinations([factors.method], factors.rows)

        facets = []
        group_sizes = set()
        for method_caption, method_rows in groups:
            panels = combinations(self._facet_factors(method_rows, second_setting), method_rows)
            group_sizes.add(len(panels))
            for caption, rows in panels:
                title = joined(method_caption, self._common_case(), caption)
                if second_setting:
                    facets.append(self._heat_map(title, rows, second_setting))
                else:
                    facets.append(self._lines(title, rows))
        if group_sizes == {2} or len(facets) == 4:
            return facets, 2
        return facets, min(len(facets), _MOST_COLUMNS)

    def _common_case(self) -> str:
        """The tensor and the size, where all the trials have the same."""
        cases = (self.factors.tensor, self.factors.size)
        return joined(*(factor.caption(0) for factor in cases if not factor.varies))

    def _settings_of(self, rows: Rows) -> list[Factor]:
        return [setting for setting in self.settings if setting.applies_to(rows)]

    def _second_setting(self) -> Factor | None:
        """The y axis of the heat maps: a setting that some method has together with x."""
        if not any(setting is self.x for setting in self.factors.settings):
            return None
        settings = self._settings_of(np.flatnonzero(self.x.levels != ABSENT))
        return settings[0] if settings else None

    def _facet_factors(self, rows: Rows, second_setting: Factor | None) -> list[Factor]:
        """The tensor, the size, and the settings that neither an axis nor a colour shows."""
        factors = self.factors
        cases = [factor for factor in (factors.tensor, factors.size) if factor.varies]
        if self.x is factors.tensor and "n" not in x_choices(factors):
            cases = []  # each tensor has one size
        if second_setting:
            further = [setting for setting in self.settings if setting is not second_setting]
        else:
            by_method = factors.method.split(rows).values()
            further = [setting for rows in by_method for setting in self._settings_of(rows)[1:]]
        by_name = {factor.name: factor for factor in cases + further if factor is not self.x}
        return list(by_name.values())

    def _lines(self, title: str, rows: Rows) -> Facet:
        x_axis = _factor_axis(self.x)
        lines = styled_lines(self.factors.method, self.settings, rows)
        is_ordered = self.x.numbers is not None
        offsets = [0.0] * len(lines) if is_ordered else self._offsets([rows for _, rows in lines])
        all_series = []
        for (line_style, line_rows), offset in zip(lines, offsets, strict=True):
            points = [
                self._point(point_rows, x_axis.ticks[level] + offset)
                for level, point_rows in self.x.split(line_rows).items()
            ]
            is_constant = not self.x.applies_to(line_rows)
            all_series.append(
                Series(line_style, points, is_ordered and len(points) <= _MOST_JOINED, is_constant)
            )
        # The y axis depends on all facets, so `sweep_chart` fills it in.
        return Facet(title, x_axis, Axis("", (0, 1)), series=all_series)

    def _offsets(self, lines: list[Rows]) -> list[float]:
        """How far to shift each line, so that the marks of one category stand side by side."""
        # On an axis of methods, a line shares its category only with those of its own method.
        groups = [self.x.levels[rows[0]] if self.x is self.factors.method else 0 for rows in lines]
        return [
            _CATEGORY_WIDTH * ((groups[:index].count(group) + 0.5) / groups.count(group) - 0.5)
            for index, group in enumerate(groups)
        ]

    def _heat_map(self, title: str, rows: Rows, second_setting: Factor) -> Facet:
        cells = [
            replace(self._point(cell_rows, max(column, 0)), y=max(row, 0))
            for row, level_rows in second_setting.split(rows).items()
            for column, cell_rows in self.x.split(level_rows).items()
        ]
        return Facet(title, _cell_axis(self.x, rows), _cell_axis(second_setting, rows), cells=cells)

    def _point(self, rows: Rows, x: float) -> Point:
        successes = int(self.is_success[rows].sum())
        values = self.values[rows]
        if self.is_rate:
            value = float(values.mean())
            lows, highs = wilson(pd.Series([values.sum()]), pd.Series([len(rows)]))
            # Rounding may leave a rate of 0 or 1 just outside its interval.
            low = min(float(lows[0]), value)
            high = max(float(highs[0]), value)
        else:
            costs = values[np.isfinite(values) & ~self.is_error[rows]]
            quartiles = np.quantile(costs, [0.25, 0.5, 0.75]) if len(costs) else [math.nan] * 3
            low, value, high = map(float, quartiles)
        factors = self.factors
        shared = [factors.method, *factors.settings]
        shared += [factor for factor in (factors.tensor, factors.size) if factor.varies]
        label = joined(*(factor.caption(factor.levels[rows[0]]) for factor in shared))
        errors = int(self.is_error[rows].sum())
        return Point(x, value, label, value, low, high, successes, errors, rows)


def _category_axis(label: str, texts: list[str]) -> Axis:
    ticks = [float(index) for index in range(len(texts))]
    return Axis(label, (-0.5, len(texts) - 0.5), ticks=ticks, tick_texts=texts)


def _cell_axis(setting: Factor, rows: Rows) -> Axis:
    if setting.applies_to(rows):
        return _category_axis(setting.name, setting.texts)
    # The one cell of a method without this setting is as large as the other methods' cells.
    half_width = len(setting.texts) / 2
    return Axis(setting.name, (-half_width, half_width), ticks=[0.0], tick_texts=["any"])


def _factor_axis(factor: Factor) -> Axis:
    """An axis with a tick at each level, logarithmic if that spaces the ticks more evenly."""
    numbers = factor.numbers
    if numbers is None or not factor.varies or not np.isfinite(numbers).all():
        return _category_axis(factor.name, factor.texts or ["any"])
    is_log = numbers[0] > 0 and _evenness(np.log(numbers).tolist()) > 1.2 * _evenness(numbers)
    if not is_log and _evenness(numbers) < 0.05 and len(numbers) <= _MOST_JOINED:
        # Values such as 0, 0.01, 0.1, 1, 10 would pile up, and have no logarithm.
        return _category_axis(factor.name, factor.texts)
    limits = _padded(numbers[0], numbers[-1], is_log, _MARGIN)
    return Axis(factor.name, limits, is_log, ticks=numbers, tick_texts=factor.texts)


def _evenness(numbers: list[float]) -> float:
    """The ratio of the smallest gap between increasing numbers to the largest."""
    gaps = np.diff(numbers)
    return float(gaps.min() / gaps.max())


def _value_axis(y: str, is_rate: bool, values: list[float], margin: float) -> Axis:
    if is_rate:
        return Axis(f"{y} rate", _padded(0, 1, False, margin), is_percent=True)
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    is_log = min(finite) > 0 and max(finite) > _WIDE_RATIO * min(finite)
    lowest = min(finite) if is_log or y not in COSTS else 0
    return Axis(f"median {y}", _padded(lowest, max(finite), is_log, margin), is_log)


def _padded(low: float, high: float, is_log: bool, margin: float) -> tuple[float, float]:
    if is_log:
        ratio = (high / low) ** margin
        return low / ratio, high * ratio
    padding = margin * (high - low) if high > low else 1
    return low - padding, high + padding
