"""Tell from a table's headings which columns hold values or indices, and in which order."""

import re
import string

from workbench.errors import InputError, notice

VALUE_NAME = re.compile(r"(?i)val(ue)?s?|entry|weight|coef+(icient)?|data|wert|valeur|valor")
INDEX_NAME = re.compile(r"(?i)[a-z]|[a-z_ ]*[0-9]+")
_INDEX_LETTERS = set("ijklmn")


def find_value_column(names: list[str]) -> int | None:
    """The column that is called the value, or that stands out from a series, as in v, i, j, k."""
    candidates = [column for column, name in enumerate(names) if VALUE_NAME.fullmatch(name)]
    if not candidates and not is_series(names):
        candidates = [column for column in range(len(names)) if is_series(_without(names, column))]
    return candidates[0] if len(candidates) == 1 else None


def announces_entries(names: list[str]) -> bool:
    """Whether these can only be indices and a value, unlike age, height, weight or x, y, t."""
    value_column = find_value_column(names)
    if value_column is None or len(names) < 3:
        return False
    index_names = _without(names, value_column)
    if VALUE_NAME.fullmatch(names[value_column]):
        return is_series(index_names) or all(map(INDEX_NAME.fullmatch, index_names))
    return {name.lower() for name in index_names} <= _INDEX_LETTERS


def report_exponents(names: list[str]) -> None:
    """Give a notice if entries are headed like the terms of a polynomial: x, y, coefficient."""
    value_column = find_value_column(names)
    if value_column is None or not names[value_column].lower().startswith("coef"):
        return
    if all(re.fullmatch(r"(?i)[a-hp-z]_?[0-9]*", name) for name in _without(names, value_column)):
        notice(
            "Each row is read as the indices of an entry and its value. If it holds the exponents "
            "and the coefficient of a term, pass a dict such as {(2, 0): 1.5} to from_polynomial. "
            "A heading 'value' settles it."
        )


def entry_columns(names: list[str], value: int) -> list[int]:
    """The index columns, sorted where they are named like i, j, k, and then the value column."""
    index_names = {column: name.lower() for column, name in enumerate(names) if column != value}
    index_columns = list(index_names)
    stems = {re.sub("[0-9]$", "", name) for name in index_names.values()}
    if set(index_names.values()) <= _INDEX_LETTERS or len(stems) == 1:
        index_columns.sort(key=lambda column: index_names[column])
    return [*index_columns, value]


def aligned_columns(row_labels: list[str], column_labels: list[str]) -> list[int] | None:
    """The columns in the order of the rows, if both have the same labels in different orders."""
    if row_labels == column_labels or sorted(row_labels) != sorted(column_labels):
        return None
    columns = {label: column for column, label in enumerate(column_labels)}
    if len(columns) < len(column_labels):
        raise InputError(
            "The rows and the columns have the same labels in different orders, and some repeat. "
            "Make the labels distinct, or put both in the same order."
        )
    notice(
        "The rows and the columns have the same labels in different orders, so the columns are "
        "put in the order of the rows. To keep their order, leave out the labels."
    )
    return [columns[label] for label in row_labels]


def is_series(names: list[str]) -> bool:
    """Whether these are names such as i, j, k or mode1, mode2 or row, column, in any order."""
    if len(names) < 2:
        return False
    sorted_names = " ".join(sorted(name.lower() for name in names))
    alphabet = " ".join(string.ascii_lowercase)
    are_consecutive_letters = f" {sorted_names} " in f" {alphabet} "
    are_numbered = bool(re.fullmatch(r"([a-z_ ]+)[0-9]+( \1[0-9]+)+", sorted_names))
    return are_consecutive_letters or are_numbered or sorted_names in ("col row", "column row")


def _without(names: list[str], column: int) -> list[str]:
    return names[:column] + names[column + 1 :]
