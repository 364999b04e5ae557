"""The factors of a sweep (tensor, size, method and settings), their levels, and their styles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from workbench.errors import InputError
from workbench.experiments.columns import settings_columns
from workbench.plots import style

Rows = NDArray[np.intp]  # positions in a sweep's table, for `table.iloc`

ABSENT = -1  # the level of a trial whose method does not have the setting
_NEUTRAL_COLOUR = "#777777"
_LONGEST_TEXT = 30  # characters of a value that is not a number


@dataclass(frozen=True)
class Factor:
    """A column that identifies trials. Its levels are its distinct values, numbered from 0.

    `levels` holds the level of each trial and `texts` the name of each level. If all values are
    numbers, `numbers` holds them in increasing order.
    """

    name: str
    levels: Rows
    texts: list[str]
    numbers: list[float] | None

    @property
    def varies(self) -> bool:
        return len(self.texts) > 1

    def applies_to(self, rows: Rows) -> bool:
        return bool(np.any(self.levels[rows] != ABSENT))

    def split(self, rows: Rows) -> dict[int, Rows]:
        """The rows at each level that occurs among them, in the order of the levels."""
        levels = self.levels[rows]
        return {int(level): rows[levels == level] for level in np.unique(levels)}

    def caption(self, level: int) -> str:
        """A level in words, such as "ftr" or "shift=2"."""
        if level == ABSENT:
            return ""
        if self.name in ("tensor", "method"):
            return self.texts[level]
        return f"{self.name}={self.texts[level]}"


@dataclass(frozen=True)
class LineStyle:
    """A line and its label. The dash and the marker are keys of `style.DASHES` and `MARKERS`."""

    label: str
    colour: str
    dash: str = "solid"
    marker: str | None = None

    def is_among(self, labels: Iterable[str]) -> bool:
        """Whether one of them is its label, or some of its parts, such as "ftr" or "shift=2"."""
        return any(f", {label}, " in f", {self.label}, " for label in labels)


def checked_labels(hide: str | Iterable[str], styles: Sequence[LineStyle]) -> list[str]:
    """The argument `hide` of a plot, whose every label must stand for one of these lines."""
    labels = [hide] if isinstance(hide, str) else list(hide)
    for label in labels:
        if not any(each.is_among([label]) for each in styles):
            known = list(dict.fromkeys(each.label for each in styles))
            raise InputError(f"hide has {label!r}, but the figure's lines are {known}.")
    return labels


def joined(*captions: str) -> str:
    return ", ".join(caption for caption in captions if caption)


class Factors:
    """All factors of a sweep's table. `settings` holds only those settings that vary."""

    def __init__(self, table: pd.DataFrame):
        setting_names = settings_columns(table)
        names = ["tensor", "n", "method", *setting_names]
        self.by_name = {name: column_factor(table, name) for name in names}
        self.tensor = self.by_name["tensor"]
        self.size = self.by_name["n"]
        self.method = self.by_name["method"]
        self.settings = [self.by_name[name] for name in setting_names if self.by_name[name].varies]
        self.rows = np.arange(len(table))


def styled_lines(
    method: Factor, others: Sequence[Factor], rows: Rows
) -> list[tuple[LineStyle, Rows]]:
    """A line for each method and combination of the `others`, with the trials behind it.

    The dash and the marker show the method. The colour shows the first of the `others` that the
    method has, or else the method.
    """
    lines = []
    for level, method_rows in method.split(rows).items():
        method_style = _method_style(method, level)
        factors = [factor for factor in others if factor.applies_to(method_rows)]
        for caption, line_rows in combinations(factors, method_rows):
            line_style = replace(method_style, label=joined(method_style.label, caption))
            if factors:
                colours = _level_colours(factors[0], others)
                line_style = replace(line_style, colour=colours[factors[0].levels[line_rows[0]]])
            lines.append((line_style, line_rows))
    return lines


def legend_entries(method: Factor, others: Sequence[Factor], rows: Rows) -> list[LineStyle]:
    """The key to `styled_lines`: an entry for each method, then one for each coloured level."""
    entries = []
    coloured: dict[str, Factor] = {}
    for level, method_rows in method.split(rows).items():
        entry = _method_style(method, level)
        factors = [factor for factor in others if factor.applies_to(method_rows)]
        if factors:
            coloured[factors[0].name] = factors[0]
            entry = replace(entry, colour=_NEUTRAL_COLOUR)
        entries.append(entry)
    for factor in coloured.values():
        for level, colour in enumerate(_level_colours(factor, others)):
            entries.append(LineStyle(factor.caption(level), colour))
    return entries


def combinations(factors: Sequence[Factor], rows: Rows) -> list[tuple[str, Rows]]:
    """The caption and the trials of each combination of levels.

    Trials whose method lacks a setting belong to every level of it.
    """
    if not factors:
        return [("", rows)]
    factor, *remaining = factors
    if not factor.applies_to(rows):
        return combinations(remaining, rows)
    by_level = factor.split(rows)
    unaffected = by_level.pop(ABSENT, rows[:0])
    return [
        (joined(factor.caption(level), caption), subset)
        for level, level_rows in by_level.items()
        for caption, subset in combinations(remaining, np.union1d(level_rows, unaffected))
    ]


def _method_style(method: Factor, level: int) -> LineStyle:
    label = method.texts[level]
    colour = style.distinct_colours(method.texts)[label]
    return LineStyle(label, colour, *style.dash_and_marker(level))


def _level_colours(factor: Factor, factors: Sequence[Factor]) -> list[str]:
    gradient = [other.name for other in factors].index(factor.name)
    return style.graded_colours(len(factor.texts), gradient)


def column_factor(table: pd.DataFrame, name: str) -> Factor:
    """The factor that one column of a sweep's table defines."""
    column = table[name]
    # A method lacks a setting if all its cells are empty. Otherwise an empty cell means None.
    is_present = column.notna().groupby(table["method"].to_numpy()).transform("any").to_numpy(bool)
    cells = column.astype(object).where(column.notna(), None)[is_present].tolist()
    values = list({_identity(cell): cell for cell in cells}.values())
    numbers = None
    if all(_is_number(value) for value in values):
        values.sort()
        numbers = [float(value) for value in values]
    level_of = {_identity(value): level for level, value in enumerate(values)}
    levels = np.full(len(table), ABSENT, dtype=np.intp)
    levels[is_present] = [level_of[_identity(cell)] for cell in cells]
    texts = list(map(str, values)) if name in ("tensor", "method") else _distinct_texts(values)
    return Factor(name, levels, texts, numbers)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _identity(value: object) -> object:
    """A key under which equal values meet, even if they are lists or arrays."""
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    return value if isinstance(value, str | int | float) else repr(value)


def _distinct_texts(values: Sequence[object]) -> list[str]:
    """Short names, with more digits or a serial number where two would be the same."""
    for digits in (3, 6, 12):
        texts = [_text(value, digits) for value in values]
        if len(set(texts)) == len(texts):
            return texts
    return [f"{text} ({index + 1})" for index, text in enumerate(texts)]


def _text(value: object, digits: int) -> str:
    if isinstance(value, float):
        is_exact = float(f"{value:g}") == value
        return f"{value:g}" if is_exact else f"{value:.{digits}g}"
    text = " ".join(str(getattr(value, "__name__", value)).split())
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
