"""From a sweep's table to its chart: which factor goes on an axis, in a colour or in a facet."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.errors import InputError, one_of
from workbench.experiments import intervals
from workbench.experiments.columns import ARRAY_COLUMNS, problem_columns, settings_columns
from workbench.experiments.fairness import (
    COSTS,
    caveats,
    comparable,
    obstacles,
    unmeasured,
    unproved,
)
from workbench.experiments.intervals import Record
from workbench.plots import chart_axes
from workbench.plots.chart_axes import Axis
from workbench.plots.factors import (
    ABSENT,
    Factor,
    Factors,
    Rows,
    column_factor,
    combinations,
    joined,
    legend_entries,
    styled_lines,
)
from workbench.plots.sweep_chart import Y_CHOICES, Facet, Point, Series, SweepChart

_MOST_COLUMNS = 3
_CATEGORY_WIDTH = 0.6  # of the distance between categories


def sweep_chart(
    table: pd.DataFrame, x: str | None = None, y: str = "success", per_success: bool = False
) -> SweepChart:
    """Describe the chart of `y` against `x`, for a complete or partly filled table."""
    one_of(per_success, "per_success", (True, False))
    if per_success and y not in COSTS:
        raise InputError(f"per_success needs a cost as y, one of {', '.join(COSTS)}, not {y!r}.")
    factors = Factors(table)
    table = comparable(table)
    one_of(
        y, "y", list(table.infer_objects().select_dtypes(["number", "bool"])) if len(table) else [y]
    )
    choices = x_choices(factors)
    x = choices[0] if x is None else x
    one_of(x, "x", [name for name in table if name not in ARRAY_COLUMNS])
    remarks = caveats(table, y) + (unproved(table) if per_success else [])
    is_shown = ~table.method.isin(unmeasured(table, y))
    if x not in factors.by_name:
        factors.by_name[x] = column_factor(table, x)
        is_shown &= table[x].notna()
    factors.rows = np.flatnonzero(is_shown)

    builder = _FacetBuilder(table, factors, factors.by_name[x], y, per_success)
    facets, columns = builder.facets()
    points = [point for facet in facets for series in facet.series for point in series.points]
    cells = [cell for facet in facets for cell in facet.cells]
    values = [cell.value for cell in cells]
    values += [end for point in points for end in (point.low, point.value, point.high)]
    label = f"{y} rate" if builder.is_rate else f"median {y}"
    if per_success:
        label = f"{y} per success"
    margin = 0 if cells else chart_axes.MARGIN
    value_axis = chart_axes.value_axis(y, label, builder.is_rate, values, margin)
    legend = []
    if not cells:
        facets = [replace(facet, y_axis=value_axis) for facet in facets]
        legend = legend_entries(factors.method, builder.settings, factors.rows)
    interval = "95% interval" if builder.is_rate or per_success else "quartiles"
    is_race = x in {"method", *settings_columns(table)} - set(problem_columns(table))
    has_best = is_race and y in Y_CHOICES and not obstacles(table[is_shown], y)
    return SweepChart(
        x,
        y,
        choices,
        facets,
        columns,
        bool(cells),
        value_axis,
        interval,
        legend,
        remarks,
        has_best,
        per_success,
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

    def __init__(self, table: pd.DataFrame, factors: Factors, x: Factor, y: str, per_success: bool):
        self.factors = factors
        self.x = x
        self.is_success = table["success"].to_numpy(bool)
        self.is_error = table["error"].to_numpy(bool)
        self.is_rate = y == "success" or table[y].dtype == bool
        self.values = table[y].to_numpy(float)
        self.record = Record.of(table, y)
        self.per_success = per_success
        self.is_at_cap = np.zeros(len(table), bool)
        if y in COSTS and not per_success and "stopped_by" in table:
            self.is_at_cap = (table.stopped_by == "iterations").to_numpy(bool)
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
        x_axis = chart_axes.factor_axis(self.x)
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
                Series(
                    line_style,
                    points,
                    is_ordered and len(points) <= chart_axes.MOST_JOINED,
                    is_constant,
                )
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
        return Facet(
            title,
            chart_axes.cell_axis(self.x, rows),
            chart_axes.cell_axis(second_setting, rows),
            cells=cells,
        )

    def _point(self, rows: Rows, x: float) -> Point:
        successes = int(self.is_success[rows].sum())
        values = self.values[rows]
        record = self.record.rows(rows)
        if self.is_rate:
            value, low, high = intervals.rate_estimate(values, record.design)
        elif self.per_success:
            value, low, high = intervals.cost_estimate(record)
        else:
            costs = values[np.isfinite(values) & ~self.is_error[rows]]
            quartiles = np.quantile(costs, [0.25, 0.5, 0.75]) if len(costs) else [math.nan] * 3
            low, value, high = map(float, quartiles)
        factors = self.factors
        shared = [factors.method, *factors.settings]
        shared += [factor for factor in (factors.tensor, factors.size) if factor.varies]
        label = joined(*(factor.caption(factor.levels[rows[0]]) for factor in shared))
        errors = int(self.is_error[rows].sum())
        is_capped = bool(2 * self.is_at_cap[rows].sum() >= len(rows) - errors > 0)
        return Point(x, value, label, value, low, high, successes, errors, rows, record, is_capped)
