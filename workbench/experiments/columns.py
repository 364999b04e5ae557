"""The columns of a sweep's table, and which of them tell its problems, methods and starts apart.

A table holds all that it means in its columns, so that it survives CSV and `pd.concat`.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from workbench.errors import InputError
from workbench.tensors.arrays import Array

MEASURED_COLUMNS = (
    "value",
    "reference",
    "certified",
    "success",
    "converged",
    "iterations",
    "contractions",
    "seconds",
    "residual",
    "error",
    "history",
    "hessians",
    "timed_together",
    "vector",
    "residual_history",
    "stopped_by",
)
# The arguments of `sweep`. The prefix keeps them apart from settings and from users' own columns.
QUESTION_COLUMNS = ("sweep_goal", "sweep_kind", "sweep_mode")
RULE_COLUMNS = ("sweep_stop", "sweep_max_iterations", "sweep_tolerance", "sweep_compress")
START_COLUMNS = ("sweep_start", "sweep_seed")
TENSOR_SETTINGS = "sweep_tensor_settings"  # the names of those columns, between commas
METHOD_SETTINGS = "sweep_method_settings"
RESERVED_COLUMNS = (
    *("tensor", "n", "instance", "method", "trial", "error_line", "fingerprint", "spectrum"),
    *MEASURED_COLUMNS,
    *QUESTION_COLUMNS,
    *RULE_COLUMNS,
    *START_COLUMNS,
    TENSOR_SETTINGS,
    METHOD_SETTINGS,
)
ARRAY_COLUMNS = ["history", "vector", "residual_history"]


def settings_columns(table: object) -> list[str]:
    """The columns of all settings in a sweep's table: those of the families, then the methods'."""
    if not isinstance(table, pd.DataFrame) or not {"method", "trial", "success"} <= set(table):
        raise InputError("Expected the table that sweep returns.")
    return list(dict.fromkeys(tensor_settings(table) + method_settings(table)))


def tensor_settings(table: pd.DataFrame) -> list[str]:
    return _settings(table, TENSOR_SETTINGS, "n", "instance")


def method_settings(table: pd.DataFrame) -> list[str]:
    return _settings(table, METHOD_SETTINGS, "method", "trial")


def _settings(table: pd.DataFrame, listing: str, first: str, last: str) -> list[str]:
    """The columns between two others, and those that `pd.concat` has put elsewhere."""
    columns = list(table.columns)
    names = []
    if first in columns and last in columns:
        names = columns[columns.index(first) + 1 : columns.index(last)]
    if listing in columns:
        listed = ", ".join(table[listing].dropna().unique()).split(", ")
        names += [name for name in listed if name in columns]
    return list(dict.fromkeys(names))


def group_numbers(table: pd.DataFrame, keys: Sequence[str]) -> Array:
    """For each row, the number of its group. A setting's values may be lists, which do not hash."""
    columns = table[list(dict.fromkeys(keys))]
    as_text = {name: str for name, dtype in columns.dtypes.items() if dtype.name == "object"}
    groups = columns.astype(as_text).groupby(list(columns), sort=False, dropna=False)
    return np.asarray(groups.ngroup())


def with_distinguishing(
    table: pd.DataFrame, keys: Sequence[str], candidates: Sequence[str]
) -> list[str]:
    """The keys, and then each of the candidate columns that varies among rows that share them."""
    columns = list(keys)
    for name in candidates:
        if name not in table or table[name].nunique(dropna=False) < 2:
            continue
        if table[name].groupby(group_numbers(table, columns)).nunique(dropna=False).max() > 1:
            columns.append(name)
    return columns


def problem_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell one tensor, and one question about it, from another."""
    keys = ["tensor", "n", *tensor_settings(table), "instance"]
    return with_distinguishing(table, keys, [*QUESTION_COLUMNS, "fingerprint"])


def start_columns(table: pd.DataFrame) -> list[str]:
    """The columns on which the trials agree that begin at the same point of the same problem."""
    return with_distinguishing(table, [*problem_columns(table), "trial"], START_COLUMNS)


def group_columns(table: pd.DataFrame) -> list[str]:
    """The columns on which trials must agree to be pooled. Seeds and instances may differ."""
    keys = ["tensor", "n", "method", *settings_columns(table)]
    keys = with_distinguishing(table, keys, [*QUESTION_COLUMNS, *RULE_COLUMNS, "sweep_start"])
    return _with_tensors_apart(table, keys)


def family_columns(table: pd.DataFrame) -> list[str]:
    """As `problem_columns`, but the instances of a random family count as one problem."""
    keys = with_distinguishing(table, ["tensor", "n", *tensor_settings(table)], QUESTION_COLUMNS)
    return _with_tensors_apart(table, keys)


def _with_tensors_apart(table: pd.DataFrame, keys: list[str]) -> list[str]:
    """Tensors that differ although their seeds agree are no instances of one family."""
    draws = [*keys, *(name for name in ("instance", "sweep_seed") if name in table)]
    return keys + with_distinguishing(table, draws, ["fingerprint"])[len(draws) :]


def rows_by_group(table: pd.DataFrame, keys: Sequence[str]) -> list[Array]:
    """The positions of the rows of each group, in the order in which the groups first appear."""
    numbers = group_numbers(table, keys)
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(table) else []
