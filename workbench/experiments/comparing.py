"""Which method wins: the cost of one success, set against that of a baseline."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, overload

import numpy as np
import pandas as pd

from workbench.errors import InputError, notice, one_of
from workbench.experiments import fairness, intervals
from workbench.experiments.columns import (
    family_columns,
    group_columns,
    rows_by_group,
)
from workbench.experiments.intervals import Estimate, Record
from workbench.experiments.summaries import FORMATS, By, Text, checked_keys, formatted, with_keys
from workbench.experiments.tables import cell_text
from workbench.tensors.arrays import Array

Baseline = str | Mapping[str, object] | None

_RATIO_COLUMNS = ("ratio", "low", "high")
_TIE = Estimate(1.0, 1.0, 1.0)


class _Match(NamedTuple):
    """One method against the baseline, on one problem."""

    rows: Array  # of the method's trials
    record: Record
    baseline: Record
    ratio: Estimate
    is_fair: bool


@overload
def compare(
    table: pd.DataFrame,
    baseline: Baseline = None,
    *,
    cost: str = "contractions",
    by: By = None,
    format: Text,
) -> str: ...
@overload
def compare(
    table: pd.DataFrame, baseline: Baseline = None, *, cost: str = "contractions", by: By = None
) -> pd.DataFrame: ...
def compare(
    table: pd.DataFrame,
    baseline: Baseline = None,
    *,
    cost: str = "contractions",
    by: By = None,
    format: str = "table",
) -> object:
    """Say which methods of a sweep beat a baseline, by the cost of one success.

    That cost is the total over all trials, divided by the number of successes: what you would pay
    on average if you restarted the method until it succeeded. Under `stop`, a success must also
    have passed that test.

    Parameters
    ----------
    table : pandas.DataFrame
        The table that `sweep` returns.
    baseline : str or dict, optional
        The label of a method, which is compared at the settings that it shares with each other
        method. A dict such as ``{"method": "ftr", "radius": 2}`` fixes its settings. The default is
        the table's first method, at its first settings.
    cost : {"contractions", "iterations", "hessians", "seconds"}
        The measure of cost.
    by : str or sequence of str, optional
        Sum up over the problems that agree in these columns. "method" sums up over all problems.
    format : {"table", "csv", "latex", "booktabs"}
        Whether to return a DataFrame or its text, as for `success_table`.

    Returns
    -------
    pandas.DataFrame or str
        A row for each problem, method and setting. The instances of a random family are one
        problem. It has the success `rate`, the `expected` cost of one success, the `ratio` of that
        to the baseline's, and its 95% interval from `low` to `high`. The `verdict` is "better" or
        "worse" if that interval excludes 1, and otherwise "undecided". Without a success the cost
        is infinite. An unknown cost is NaN and gets no verdict, and nor do trials that were not
        measured alike. If some reference value is not proved, the column `certified` says where.

        With `by`, the ratio is a geometric mean, and `expected` is left out. Further columns count
        the `problems`, those `solved` at least once, and the `wins` and `losses` among their
        verdicts.

    Raises
    ------
    InputError
        If the baseline is not in the table, or it is unclear which of its settings is meant.

    References
    ----------
    N. Hansen, A. Auger, D. Brockhoff, D. Tušar and T. Tušar, COCO: Performance assessment,
    arXiv:1605.03560 (2016).

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", ["ftr", "shifted-power"], stop=1e-8)
    >>> wb.compare(table, baseline="ftr")[["method", "verdict"]]
              method    verdict
    0            ftr  undecided
    1  shifted-power      worse
    """
    one_of(cost, "cost", fairness.COSTS)
    one_of(format, "format", FORMATS)
    table = fairness.comparable(table)
    summary, keys, remarks = verdicts(table, baseline, cost, by)
    for remark in remarks:
        notice(remark)
    headings = {"expected": f"{fairness.COST_NAMES[cost].capitalize()} per success"}
    headings["solved"] = "Problems solved"
    return formatted(summary, format, keys, headings)


def verdicts(
    table: pd.DataFrame, baseline: Baseline, cost: str, by: By
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The table of `compare`, its key columns, and what a reader must be told."""
    if table.empty:
        raise InputError("The table has no trials, so there is nothing to compare.")
    problem_keys = family_columns(table)
    keys = list(dict.fromkeys([*problem_keys, *group_columns(table)]))
    method_keys = [key for key in keys if key not in problem_keys]
    matches, remarks = _matches(table, problem_keys, method_keys, baseline, cost)
    if by is None:
        groups = [match.rows for match in matches]
        return with_keys(table, keys, groups, pd.DataFrame(map(_row, matches))), keys, remarks

    chosen_keys = checked_keys(table, by)
    for key in chosen_keys:
        one_of(key, "Each column of by", keys)
    keys = [key for key in keys if key in chosen_keys or key in method_keys]
    firsts = table.iloc[[match.rows[0] for match in matches]]
    sets = [[matches[index] for index in group] for group in rows_by_group(firsts, keys)]
    groups = [np.concatenate([match.rows for match in each]) for each in sets]
    return with_keys(table, keys, groups, pd.DataFrame(map(_summary, sets))), keys, remarks


def _matches(
    table: pd.DataFrame,
    problem_keys: list[str],
    method_keys: list[str],
    baseline: Baseline,
    cost: str,
) -> tuple[list[_Match], list[str]]:
    whole = Record.of(table, cost)
    is_baseline, fixed_keys = _baseline_rows(table, baseline, method_keys)
    free_keys = [key for key in method_keys if key not in fixed_keys]
    matches = []
    remarks = []
    for problem_rows in rows_by_group(table, problem_keys):
        entrants = [problem_rows[at] for at in rows_by_group(table.iloc[problem_rows], method_keys)]
        candidates = [rows for rows in entrants if is_baseline[rows[0]]]
        is_all_fair = not fairness.obstacles(table.iloc[problem_rows], cost)
        for rows in entrants:
            record = whole.rows(rows)
            label = table.method.iloc[rows[0]]
            if math.isnan(record.expected):
                remarks.append(_why_unknown(table.iloc[rows], cost))
            other_rows = _counterpart(table, rows, candidates, free_keys)
            other = whole.rows(other_rows)
            if other_rows is rows:
                ratio = intervals.UNKNOWN if math.isnan(record.expected) else _TIE
                matches.append(_Match(rows, record, record, ratio, True))
                continue
            obstacles = [f"The baseline did not run on {table.tensor.iloc[rows[0]]}."]
            if len(other_rows):
                both = table.iloc[np.concatenate([other_rows, rows])]
                obstacles = [] if is_all_fair else fairness.obstacles(both, cost)
            remarks += [f"No verdict on {label}. {obstacle}" for obstacle in obstacles]
            ratio = intervals.ratio_estimate(record, other)
            matches.append(_Match(rows, record, other, ratio, not obstacles))
    if cost in table:
        remarks += fairness.doubts(table, cost)
    return matches, list(dict.fromkeys(remarks))


def _baseline_rows(
    table: pd.DataFrame, baseline: Baseline, method_keys: list[str]
) -> tuple[Array, list[str]]:
    """Which trials may serve as the baseline, and the columns that it fixes."""
    if baseline is None:
        baseline = dict(table[method_keys].iloc[0])
    wanted = dict(baseline) if isinstance(baseline, Mapping) else {"method": baseline}
    one_of(wanted.get("method"), "The baseline's method", list(table.method.unique()))
    is_baseline = np.ones(len(table), bool)
    for key, value in wanted.items():
        one_of(key, "Each key of baseline", method_keys)
        is_baseline &= (table[key].map(_text) == _text(value)).to_numpy()
    if not is_baseline.any():
        raise InputError(f"No trial of the table has the settings of the baseline {wanted}.")
    return is_baseline, list(wanted)


def _text(value: object) -> str:
    """A setting's value, alike for 2 and 2.0. It is empty if the method lacks the setting."""
    return cell_text(value, 17)


def _counterpart(
    table: pd.DataFrame, rows: Array, candidates: list[Array], free_keys: list[str]
) -> Array:
    """The baseline's trials at the settings that it shares with these."""
    if any(rows is candidate for candidate in candidates):
        return rows
    for key in free_keys:
        column = table[key]
        own = _text(column.iloc[rows[0]])
        alike = [each for each in candidates if _text(column.iloc[each[0]]) == own]
        candidates = alike or candidates
    if len(candidates) > 1:
        example = table[["method", *free_keys]].iloc[[candidates[0][0]]].dropna(axis="columns")
        raise InputError(
            f"The baseline ran with several settings, and {table.method.iloc[rows[0]]} does not "
            f"share them. Choose one, as in baseline={example.to_dict('records')[0]}."
        )
    return candidates[0] if candidates else rows[:0]


def _why_unknown(trials: pd.DataFrame, cost: str) -> str:
    has_errors = "error" in trials and trials.error.astype(bool).any()
    cause = "some of its trials raised an error, and have no cost"
    if not has_errors:
        cause = f"its {cost} are unknown"
    return f"No verdict with {trials.method.iloc[0]}, since {cause}."


def _ratio(matches: Sequence[_Match]) -> Estimate:
    if len(matches) == 1:
        return matches[0].ratio
    if all(match.ratio is _TIE for match in matches):
        return _TIE
    pairs = [(match.record, match.baseline) for match in matches if len(match.baseline.costs)]
    return intervals.mean_ratio_estimate(pairs) if pairs else intervals.UNKNOWN


def _row(match: _Match) -> dict[str, object]:
    numbers = {"rate": float(match.record.solved.mean()), "expected": match.record.expected}
    return (
        numbers
        | dict(zip(_RATIO_COLUMNS, match.ratio, strict=True))
        | {"verdict": _verdict([match])}
    )


def _summary(matches: Sequence[_Match]) -> dict[str, object]:
    own_verdicts = [_verdict([match]) for match in matches]
    return {
        "problems": len(matches),
        "solved": sum(bool(match.record.solved.any()) for match in matches),
        "rate": float(np.mean([match.record.solved.mean() for match in matches])),
        **dict(zip(_RATIO_COLUMNS, _ratio(matches), strict=True)),
        "wins": own_verdicts.count("better"),
        "losses": own_verdicts.count("worse"),
        "verdict": _verdict(matches),
    }


def _verdict(matches: Sequence[_Match]) -> str:
    """A side that clearly cannot solve what the other can is not the winner, however cheap."""
    contested = [match for match in matches if len(match.baseline.costs)]
    if not all(match.is_fair for match in contested):
        return "undecided"
    ratio = _ratio(matches)
    if ratio.high < 1 and not any(_only_fails(each.record, each.baseline) for each in contested):
        return "better"
    if ratio.low > 1 and not any(_only_fails(each.baseline, each.record) for each in contested):
        return "worse"
    return "undecided"


def _only_fails(record: Record, other: Record) -> bool:
    """Whether it never succeeds, in enough trials to show that the other's rate is higher."""
    if record.solved.any():
        return False
    highest = intervals.rate_estimate(record.solved, record.design).high
    return highest < intervals.rate_estimate(other.solved, other.design).low
