"""A sweep's summary joined to a published table, row by row."""

from collections.abc import Mapping

import pandas as pd

from workbench.errors import InputError

Row = dict[str, object]
RATE_COLUMNS = ["rate", "low", "high"]  # the numbers behind the text in the column "success"

# The fields of `published.values` that may hold a number for each method, by a sweep's names.
_BY_METHOD = {"success": "success", "iterations": "iterations", "method_seconds": "seconds"}


def with_numeric_rates(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table to show, and the one to store, in which each rate's text has numbers beside it."""
    is_comparison = any(str(name).startswith("published ") for name in table)
    if is_comparison and "success" not in table and set(RATE_COLUMNS) <= set(table):
        # The rate was dropped from a table of `Comparison.sweep`, so its numbers go too.
        table = table.drop(columns=RATE_COLUMNS)
    shown = table
    stored = table
    for name, column in table.items():
        percents = column.astype(str).str.extract(r"^([0-9.]+)% \(([0-9]+)–([0-9]+)\)$")
        if percents.isna().all(axis=None):
            continue
        if name == "success" and set(RATE_COLUMNS) <= set(table):
            shown = shown.drop(columns=RATE_COLUMNS)
        else:
            names = [f"{name} {part}" for part in RATE_COLUMNS]
            stored = pd.concat(
                [stored, percents.set_axis(names, axis=1).astype(float) / 100], axis=1
            )
    return shown, stored


def one_row_per_method(table: pd.DataFrame) -> pd.DataFrame:
    """A published table whose numbers for several methods are spread over a row for each."""
    rows = []
    for record in table.rename(columns={"printed": "value"}).to_dict("records"):
        nested = {
            column: record[field]
            for field, column in _BY_METHOD.items()
            if isinstance(record.get(field), dict)
        }
        methods = dict.fromkeys(method for numbers in nested.values() for method in numbers)
        for method in methods:
            cells = {column: numbers.get(method) for column, numbers in nested.items()}
            rows.append(record | cells | {"method": method})
        if not methods:
            rows.append(record)
    return pd.DataFrame(rows)


def matching_row(table: pd.DataFrame, labels: Mapping[str, object]) -> Row:
    """The filled cells of the published row with these labels. Empty if the paper has none."""
    if table.empty:
        return {}
    shared = {column: label for column, label in labels.items() if column in table}
    if not shared:
        raise InputError(f"The published table has none of the columns {', '.join(labels)}.")
    for column, label in shared.items():
        table = table[table[column] == label]
    if len(table) > 1:
        raise InputError(
            f"{len(table)} published rows match {shared}. "
            "Name another column in `by`, or give only the rows that apply."
        )
    return {} if table.empty else dict(table.iloc[0].dropna())
