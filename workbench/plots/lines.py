"""The lines of a sweep on a single Axes, and their legend."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from workbench.plots import style
from workbench.plots.factors import (
    Factor,
    Factors,
    LineStyle,
    Rows,
    combinations,
    joined,
    legend_entries,
    styled_lines,
)

Lines = list[tuple[LineStyle, Rows]]

FIGURE_SIZE = (6.4, 3.6)  # inches, without the legend
_CHARACTERS_PER_INCH = 14
_MOST_NAMED_LINES = 6  # beyond this the legend explains colours and dashes, not single lines


def look(line_style: LineStyle) -> style.Look:
    """A line's style in matplotlib's terms."""
    return {
        "color": line_style.colour,
        "linestyle": style.DASHES[line_style.dash],
        "marker": style.MARKERS[line_style.marker] if line_style.marker else "",
        "markersize": 4,
        "label": style.plain(line_style.label),
    }


def legend_handles(entries: Sequence[LineStyle]) -> list[Artist]:
    return [Line2D([], [], **look(entry)) for entry in entries]


def lines_and_legend(
    factors: Factors, settings: Sequence[Factor], cases: Sequence[Factor]
) -> tuple[Lines, list[LineStyle]]:
    """A line for each method and combination of settings and cases, and the legend's entries.

    The marker shows the method, and the colour its first setting. The dash shows whatever else
    varies, or the method again if nothing does.
    """
    cases = [factor for factor in cases if factor.varies]
    if not settings and len(combinations(cases, factors.rows)) > len(style.DASHES):
        # The dashes would run out, and no setting needs the colours.
        settings = cases[-1:]
        cases = cases[:-1]

    lines = []
    captions = []
    for line_style, setting_rows in styled_lines(factors.method, settings, factors.rows):
        further = [setting for setting in settings if setting.applies_to(setting_rows)][1:]
        for case, rows in combinations(cases, setting_rows):
            lines.append((replace(line_style, label=joined(line_style.label, case)), rows))
            levels = [factor.caption(factor.levels[rows[0]]) for factor in further]
            captions.append(joined(*levels, case))

    distinct = dict.fromkeys(caption for caption in captions if caption)
    dashes = {caption: style.dash_and_marker(index)[0] for index, caption in enumerate(distinct)}
    if dashes:
        lines = [
            (replace(line_style, dash=dashes.get(caption, "solid")), rows)
            for (line_style, rows), caption in zip(lines, captions, strict=True)
        ]
    if len(dashes) > len(style.DASHES):
        # Dashes repeat, so the markers help, and the legend must name each line.
        lines = [
            (replace(line_style, marker=style.dash_and_marker(index)[1]), rows)
            for index, (line_style, rows) in enumerate(lines)
        ]
    if len(lines) <= _MOST_NAMED_LINES or len(dashes) > len(style.DASHES):
        return lines, [line_style for line_style, _ in lines]
    entries = legend_entries(factors.method, settings, factors.rows)
    if dashes:
        entries = [replace(entry, dash="solid") for entry in entries]
        entries += [LineStyle(caption, "black", dash) for caption, dash in dashes.items()]
    return lines, entries


def earlier_handles(ax: Axes) -> list[Artist]:
    """What is already labelled on the Axes, which keeps its place in the legend."""
    return list(ax.get_legend_handles_labels()[0])


def finish(ax: Axes, handles: list[Artist], is_new: bool, remarks: Sequence[str] = ()) -> Axes:
    ax.grid(alpha=0.25)
    style.legend_below(
        ax, handles=handles, title=remark_text(remarks, ax.bbox.width / ax.figure.dpi)
    )
    if is_new:
        style.make_room_for_legend(ax)
    return ax


def remark_text(remarks: Sequence[str], inches: float) -> str:
    """Sentences in lines of about that width."""
    return style.plain(textwrap.fill(" ".join(remarks), int(_CHARACTERS_PER_INCH * inches)))
