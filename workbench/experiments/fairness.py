"""What a reader must be told before comparing the methods of a sweep."""

import pandas as pd

from workbench.experiments.columns import (
    QUESTION_COLUMNS,
    RULE_COLUMNS,
    group_columns,
    group_numbers,
    method_settings,
    settings_columns,
    start_columns,
)
from workbench.tolerances import ABSOLUTE_GAP

COSTS = ("iterations", "contractions", "hessians", "seconds")
COST_NAMES = {cost: cost for cost in COSTS} | {"hessians": "Hessians"}
PREPARATION = "preparation"  # a strategy's detail: the contractions before its first iteration
# A race may be about these, since they change what a method does and not how it is judged.
_STRATEGY_COLUMNS = ("sweep_max_iterations", "sweep_compress")
_MOST_NAMED = 3
_UNEQUAL_ACCURACY = 100  # a ratio of median residuals
_OVERHEAD = 3e-4  # seconds: Python and NumPy take up to this long over one step of any size


def with_unknown_costs(table: pd.DataFrame) -> pd.DataFrame:
    """The table with NaN for the costs that earlier format versions stored as 0, or too low."""
    is_uncounted = table.contractions == 0
    is_too_low = table.contractions < table.iterations
    return table.assign(
        contractions=table.contractions.mask(is_uncounted | is_too_low),
        iterations=table.iterations.mask(is_uncounted & (table.iterations == 0)),
    )


def with_common_references(table: pd.DataFrame) -> pd.DataFrame:
    """The table with one reference value for each problem, where joined sweeps have several."""
    if "fingerprint" not in table or table.certified.astype(bool).all():
        return table
    table = table.reset_index(drop=True)
    signs = pd.Series(1, table.index).mask(table.sweep_goal == "smallest", -1)
    keys = [name for name in ("fingerprint", *QUESTION_COLUMNS) if name in table]
    problems = pd.Series(group_numbers(table, keys)).where(table.fingerprint.notna())
    best = signs * (signs * table.reference).groupby(problems).transform("max")
    scales = table.value.abs().groupby(problems).transform("max")
    allowed_gaps = table.sweep_tolerance * best.abs() + ABSOLUTE_GAP * scales
    is_beaten = ~is_proved(table) & (signs * (best - table.reference) > allowed_gaps)
    return table.assign(
        reference=table.reference.mask(is_beaten, best), success=table.success & ~is_beaten
    )


def comparable(table: pd.DataFrame) -> pd.DataFrame:
    """A sweep's table as every summary reads it. Anything else is refused."""
    settings_columns(table)
    table = with_common_references(table.reset_index(drop=True))
    if "error" in table:  # a CSV file has NaN for the empty text
        table = table.assign(error=table.error.astype(object).where(table.error.notna(), ""))
    return with_unknown_costs(table) if {"contractions", "iterations"} <= set(table) else table


def error_reports(table: pd.DataFrame) -> list[str]:
    """A sentence for each method whose trials raised, with the first message and its line."""
    reports = []
    for method, trials in table.groupby("method", sort=False):
        failed = trials[trials.error.notna() & (trials.error != "")]
        if len(failed):
            first = failed.iloc[0].dropna()
            line = f" ({first.error_line})" if first.get("error_line") else ""
            count = f"{len(failed):,} of {len(trials):,}"
            reports.append(f"{count} trials of {method} raised {first.error}{line}")
    return reports


def divergence_reports(table: pd.DataFrame) -> list[str]:
    """A sentence for each method that has trials with no end point."""
    counts = (table.stopped_by == "diverged").groupby(table.method, sort=False).agg(["sum", "size"])
    return [
        f"{diverged:,} of {trials:,} trials of {method} diverged: their iterates became NaN, "
        "infinite or zero."
        for method, diverged, trials in counts.itertuples()
        if diverged
    ]


def stall_reports(table: pd.DataFrame) -> list[str]:
    """A sentence for each method whose trials gave up before they passed the common test."""
    stalled = table[(table.stopped_by == "stalled") & has_common_test(table)]
    return [
        f"{count:,} trials of {method} stopped by a rule of their own before they passed stop=, so "
        "they count as unsolved. Loosen stop, or tighten that method's own tolerance and limits."
        for method, count in stalled.groupby("method", sort=False).size().items()
    ]


def cap_reports(table: pd.DataFrame) -> list[str]:
    """A sentence for each method that was cut off where another was allowed to go on."""
    if "stopped_by" not in table:
        return []
    if "max_iterations" in method_settings(table):  # these caps differ on purpose
        table = table[table.max_iterations.isna()]
    if "sweep_max_iterations" in table and table.sweep_max_iterations.notna().all():
        return []
    if "restarts" in table:  # such a trial's iterations are those of several runs
        table = table[~(table.restarts > 0)]
    longest_runs = table.groupby("method").iterations.max()
    capped = table[table.stopped_by == "iterations"].groupby("method", sort=False).iterations
    reports = []
    for method, count, cap in capped.agg(["size", "min"]).itertuples():
        others = longest_runs.drop(method)
        if others.max() > cap:
            reports.append(
                f"Unequal caps: {count:,} trials of {method} were cut off after {cap:,.0f} steps, "
                f"while {others.idxmax()} took up to {others.max():,.0f}. max_iterations= gives "
                "all methods one cap."
            )
    return reports


def has_common_test(table: pd.DataFrame) -> pd.Series:
    """Which trials ran under `stop`. Tables before format version 5 show it by their residuals."""
    columns = [name for name in ("sweep_stop", "residual_history") if name in table]
    return table[columns].notna().any(axis="columns")


def solved(table: pd.DataFrame) -> pd.Series:
    """The trials that reached the reference value, and passed the common test if there was one."""
    return table.success.astype(bool) & (table.converged.astype(bool) | ~has_common_test(table))


def unmeasured(table: pd.DataFrame, column: str) -> list[str]:
    """The methods that have results, but no number in this column. A cost must be in every row."""
    if column not in table:
        return list(table.method.unique())
    results = table[table.value.notna()]
    is_unknown = results[column].isna().groupby(results.method, sort=False)
    lacks_numbers = is_unknown.any() if column in COSTS else is_unknown.all()
    return list(lacks_numbers.index[lacks_numbers])


def caveats(table: pd.DataFrame, column: str) -> list[str]:
    """Why a chart of this column could name the wrong winner."""
    sentences = []
    if missing := unmeasured(table, column):
        sentences.append(f"Left out, with unknown {column}: {', '.join(missing)}.")
    shown = table[~table.method.isin(missing)]
    sentences += obstacles(shown, column) + doubts(shown, column)
    if column == "success":
        sentences += unproved(shown)
    elif column == "contractions" and "hessians" in shown:
        sentences += _hessian_caveats(shown)
    return sentences


def _hessian_caveats(table: pd.DataFrame) -> list[str]:
    with_hessians = table.method[table.hessians > 0].unique()
    if not len(with_hessians):
        return []
    sentences = [f"Also form Hessians, not counted here: {', '.join(with_hessians)}."]
    if unknown := unmeasured(table, "hessians"):
        sentences.append(f"So may {', '.join(unknown)}.")
    return sentences


def obstacles(table: pd.DataFrame, column: str) -> list[str]:
    """Why these trials were not measured alike, so that none of their methods can be the winner."""
    sentences = []
    mixed = _mixed_conditions(table)
    if set(mixed) - set(_STRATEGY_COLUMNS):
        sentences.append(_mixture(mixed))
    entries = group_numbers(table, [*start_columns(table), *group_columns(table)])
    if "sweep_seed" in table and len(set(entries)) < len(entries):
        sentences.append("Some starts occur twice for one method. Give each method its own label.")
    if column == "iterations" and PREPARATION in table and table[PREPARATION].gt(0).any():
        strategies = ", ".join(table.method[table[PREPARATION] > 0].unique())
        sentences.append(f"The iterations leave out the first phase of {strategies}.")
    if column == "seconds" and "timed_together" in table:
        batches = table.groupby("method").timed_together.max()
        if batches.min() == 1 < batches.max():
            sentences.append(
                "Some methods were timed start by start, and others in batches, which hide "
                "Python's overhead. batch=1 times all alike."
            )
    return sentences


def doubts(table: pd.DataFrame, column: str) -> list[str]:
    """What a reader should weigh before believing a winner."""
    mixed = _mixed_conditions(table)
    sentences = [_mixture(mixed)] if mixed and set(mixed) <= set(_STRATEGY_COLUMNS) else []
    sentences += cap_reports(table)[:1]
    if column in COSTS:
        sentences += _unequal_accuracy(table)
    if column == "seconds" and "timed_together" in table:
        sentences += _overhead(table)
    return sentences


def _mixed_conditions(table: pd.DataFrame) -> list[str]:
    conditions = [name for name in (*QUESTION_COLUMNS, *RULE_COLUMNS) if name in table]
    return [name for name in conditions if table[name].nunique(dropna=False) > 1]


def _mixture(columns: list[str]) -> str:
    names = ", ".join(name.removeprefix("sweep_") for name in columns)
    return f"These trials come from sweeps that differ in {names}."


def is_proved(table: pd.DataFrame) -> pd.Series:
    """Which trials were judged against a certified value. A table that does not say is believed."""
    is_certified = table.get("certified", pd.Series(True, table.index)).astype(bool)
    return is_certified | (table.get("sweep_goal") == "any")  # which needs no reference value


def unproved(table: pd.DataFrame) -> list[str]:
    """A sentence on the tensors where a success may be less than the optimum."""
    labels = list(map(str, table.tensor[~is_proved(table)].unique())) if "tensor" in table else []
    if not labels:
        return []
    names = ", ".join(labels) if len(labels) <= _MOST_NAMED else f"{len(labels)} tensors"
    return [f"On {names}, a success reaches the best value known, which is not proved optimal."]


def _unequal_accuracy(table: pd.DataFrame) -> list[str]:
    residuals = table.groupby("method").residual.median().dropna()
    is_unequal = residuals.max() > _UNEQUAL_ACCURACY * residuals.min()
    if not is_unequal or has_common_test(table[table.value.notna()]).all():
        return []
    return [
        f"Unequal accuracy: the median residual is {residuals.max():.0e} for "
        f"{residuals.idxmax()} and {residuals.min():.0e} for {residuals.idxmin()}. "
        "stop= gives all methods one test."
    ]


def _overhead(table: pd.DataFrame) -> list[str]:
    # A batch contracts with all its starts in one call.
    calls = table.contractions.fillna(table.iterations) / table.timed_together
    by_problem = (table.seconds / calls).groupby([table.method, table.tensor, table.n])
    if not by_problem.median().min() < _OVERHEAD:
        return []
    return [
        "A step is so short here that these times mostly measure Python's overhead. "
        "Compare contractions, or use larger tensors."
    ]
