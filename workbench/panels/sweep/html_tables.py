"""The panel's tables: the summary of a sweep, and its verdicts. A click on a heading sorts one."""

import functools
import html
from collections.abc import Container, Mapping

import pandas as pd

from workbench.experiments.columns import (
    family_columns,
    group_numbers,
    method_settings,
    settings_columns,
)
from workbench.experiments.comparing import Baseline
from workbench.experiments.fairness import COST_NAMES
from workbench.experiments.tables import KEY_DIGITS, cell_text
from workbench.notebook.book import rates
from workbench.notebook.side_by_side import RATE_COLUMNS
from workbench.plots.factors import Factors, combinations

# An HTML widget runs no script element, so the sorting is the table's handler of clicks.
_SORT = """
const heading = event.target.closest("th");
if (!heading) return;
const sign = heading.ariaSort === "ascending" ? -1 : 1;
for (const other of this.querySelectorAll("th")) other.ariaSort = null;
heading.ariaSort = sign > 0 ? "ascending" : "descending";
const text = (row) => row.cells[heading.cellIndex].textContent;
const number = (row) => parseFloat(text(row).replace(/^(-?)inf$/, "$1Infinity"));
const letters = new Intl.Collator("en", { numeric: true });
const order = (a, b) => number(a) - number(b) || letters.compare(text(a), text(b));
const body = this.querySelector("tbody");
body.append(...[...body.rows].sort((a, b) => !text(a) - !text(b) || sign * order(a, b)));
"""
_STYLE = """<style>
.workbench-table {max-height: 420px; overflow: auto; line-height: 1.2}
.workbench-table :is(td, th) {white-space: nowrap !important}
.workbench-table table {margin-left: 0 !important}
.workbench-table th {cursor: pointer}
.workbench-table th[aria-sort=ascending]::after {content: " ▲"}
.workbench-table th[aria-sort=descending]::after {content: " ▼"}
</style>"""


def summary_html(table: pd.DataFrame) -> str:
    return _sortable(rates(table).drop(columns=RATE_COLUMNS), settings_columns(table))


def verdicts_html(verdicts: pd.DataFrame, keys: list[str], baseline: Baseline, cost: str) -> str:
    """The table of `compare`, with headings that need no manual."""
    headings = {
        "rate": "success",
        "expected": f"{COST_NAMES[cost]} per success",
        "ratio": "cost over the baseline's",
        "low": "95% from",
        "high": "to",
    }
    method = baseline["method"] if isinstance(baseline, Mapping) else baseline
    is_baseline = (verdicts.method == method) & (verdicts.low == 1) & (verdicts.high == 1)
    shown = verdicts.assign(
        rate=verdicts.rate.map("{:.1%}".format),
        verdict=verdicts.verdict.mask(is_baseline, "the baseline"),
    )
    # In a narrow window the last columns are out of sight.
    shown = shown[list(dict.fromkeys([*keys, "verdict", "ratio", "low", "high", *shown]))]
    return _sortable(shown.rename(columns=headings), keys)


def _sortable(table: pd.DataFrame, keys: Container[str]) -> str:
    """The `keys` keep the digits that tell their rows apart."""
    columns = {
        name: column.map(functools.partial(cell_text, digits=KEY_DIGITS if name in keys else 4))
        for name, column in table.items()
    }
    lines = pd.DataFrame(columns).to_html(index=False, border=0).splitlines()
    rows = "".join(line.strip() for line in lines)
    classes = "jp-RenderedHTMLCommon mathjax_ignore workbench-table"
    return f'{_STYLE}<div class="{classes}" onclick="{html.escape(_SORT)}">{rows}</div>'


def baselines(table: pd.DataFrame) -> dict[str, Baseline]:
    """Each method at each of its settings, as the argument of `compare`, by its caption."""
    factors = Factors(table)
    settings = [each for each in factors.settings if each.name in method_settings(table)]
    choices: dict[str, Baseline] = {}
    for caption, rows in combinations([factors.method, *settings], factors.rows):
        trial = table.iloc[rows[:1]].to_dict("records")[0]
        names = [setting.name for setting in settings if setting.applies_to(rows)]
        values = {name: None if cell_text(trial[name]) == "" else trial[name] for name in names}
        choices[caption] = {"method": trial["method"], **values} if values else trial["method"]
    return choices


def problem_count(table: pd.DataFrame) -> int:
    return int(group_numbers(table, family_columns(table)).max()) + 1
