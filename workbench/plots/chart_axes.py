"""The axes of a sweep's chart: their limits, their ticks, and whether they are logarithmic."""

import math
from dataclasses import dataclass, field

import numpy as np

from workbench.experiments.fairness import COSTS
from workbench.plots.factors import Factor, Rows

MOST_JOINED = 30  # values on the x axis; more are measurements, and not the levels of a setting
MARGIN = 0.06  # of an axis's range, at each end
_WIDE_RATIO = 30  # costs that span a larger ratio get a logarithmic axis


@dataclass(frozen=True)
class Axis:
    """An axis or a colour scale. If there are no `ticks`, the plotting library chooses them."""

    label: str
    limits: tuple[float, float]
    is_log: bool = False
    is_percent: bool = False
    ticks: list[float] = field(default_factory=list)
    tick_texts: list[str] = field(default_factory=list)

    def scaled(self, value: float) -> float:
        """The value in units that are evenly spaced along the axis."""
        return math.log10(value) if self.is_log else value


def _category_axis(label: str, texts: list[str]) -> Axis:
    ticks = [float(index) for index in range(len(texts))]
    return Axis(label, (-0.5, len(texts) - 0.5), ticks=ticks, tick_texts=texts)


def cell_axis(setting: Factor, rows: Rows) -> Axis:
    if setting.applies_to(rows):
        return _category_axis(setting.name, setting.texts)
    # The one cell of a method without this setting is as large as the other methods' cells.
    half_width = len(setting.texts) / 2
    return Axis(setting.name, (-half_width, half_width), ticks=[0.0], tick_texts=["any"])


def factor_axis(factor: Factor) -> Axis:
    """An axis with a tick at each level, logarithmic if that spaces the ticks more evenly."""
    numbers = factor.numbers
    if numbers is None or not factor.varies or not np.isfinite(numbers).all():
        return _category_axis(factor.name, factor.texts or ["any"])
    is_log = numbers[0] > 0 and _evenness(np.log(numbers).tolist()) > 1.2 * _evenness(numbers)
    if not is_log and _evenness(numbers) < 0.05 and len(numbers) <= MOST_JOINED:
        # Values such as 0, 0.01, 0.1, 1, 10 would pile up, and have no logarithm.
        return _category_axis(factor.name, factor.texts)
    limits = _padded(numbers[0], numbers[-1], is_log, MARGIN)
    return Axis(factor.name, limits, is_log, ticks=numbers, tick_texts=factor.texts)


def _evenness(numbers: list[float]) -> float:
    """The ratio of the smallest gap between increasing numbers to the largest."""
    gaps = np.diff(numbers)
    return float(gaps.min() / gaps.max())


def value_axis(y: str, label: str, is_rate: bool, values: list[float], margin: float) -> Axis:
    if is_rate:
        return Axis(label, _padded(0, 1, False, margin), is_percent=True)
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    is_log = min(finite) > 0 and max(finite) > _WIDE_RATIO * min(finite)
    lowest = min(finite) if is_log or y not in COSTS else 0
    return Axis(label, _padded(lowest, max(finite), is_log, margin), is_log)


def _padded(low: float, high: float, is_log: bool, margin: float) -> tuple[float, float]:
    if is_log:
        ratio = (high / low) ** margin
        return low / ratio, high * ratio
    padding = margin * (high - low) if high > low else 1
    return low - padding, high + padding
