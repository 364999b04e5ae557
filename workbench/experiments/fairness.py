"""What a reader must be told before comparing the methods of a sweep."""

import pandas as pd

COSTS = ("iterations", "contractions", "hessians", "seconds")
_UNEQUAL_ACCURACY = 100  # a ratio of median residuals


def with_unknown_costs(table: pd.DataFrame) -> pd.DataFrame:
    """The table with NaN for the costs that format versions 1 to 3 stored as 0."""
    is_uncounted = table.contractions == 0
    return table.assign(
        contractions=table.contractions.mask(is_uncounted),
        iterations=table.iterations.mask(is_uncounted & (table.iterations == 0)),
    )


def error_reports(table: pd.DataFrame) -> list[str]:
    """A sentence for each method whose trials raised, with the first message and its line."""
    reports = []
    for method, trials in table.groupby("method", sort=False):
        failed = trials[trials.error.fillna("") != ""]
        if len(failed):
            first = failed.iloc[0].dropna()
            line = f" ({first.error_line})" if first.get("error_line") else ""
            count = f"{len(failed):,} of {len(trials):,}"
            reports.append(f"{count} trials of {method} raised {first.error}{line}")
    return reports


def unmeasured(table: pd.DataFrame, column: str) -> list[str]:
    """The methods that have results, but no number in this column."""
    known = table[table.value.notna()].groupby("method", sort=False)[column].count()
    return list(known.index[known == 0])


def caveats(table: pd.DataFrame, column: str) -> list[str]:
    """Why a chart of this column could name the wrong winner."""
    sentences = []
    if missing := unmeasured(table, column):
        sentences.append(f"Left out, with unknown {column}: {', '.join(missing)}.")
    if column not in COSTS:
        return sentences
    shown = table[~table.method.isin(missing)]
    residuals = shown.groupby("method").residual.median().dropna()
    has_common_test = "residual_history" in shown and shown.residual_history.notna().any()
    if not has_common_test and residuals.max() > _UNEQUAL_ACCURACY * residuals.min():
        sentences.append(
            f"Unequal accuracy: the median residual is {residuals.max():.0e} for "
            f"{residuals.idxmax()} and {residuals.min():.0e} for {residuals.idxmin()}. "
            "stop= gives all methods one test."
        )
    if column != "seconds" or "timed_together" not in shown:
        return sentences
    batches = shown.groupby("method").timed_together.max()
    if batches.min() == 1 < batches.max():
        sentences.append(
            "Some methods were timed start by start, and others in batches, which hide Python's "
            "overhead. batch=1 times all alike."
        )
    return sentences
