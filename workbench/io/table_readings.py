"""A table of numbers has two readings: a matrix, or rows of indices and a value."""

from dataclasses import replace

import numpy as np

from workbench.errors import InputError, notice
from workbench.io import edge_lists, preamble
from workbench.io.entries import Rules, as_numbers, folded, tensor_from_rows
from workbench.io.table import Table, are_distinct
from workbench.io.text import filled_lines
from workbench.tensors.arrays import MAX_ORDER, Array, could_be_indices, is_symmetric_matrix
from workbench.tensors.form import Form
from workbench.tensors.readers import headings

_AS_MATRIX = 'If the table is a matrix, pass format="matrix" (--format matrix).'
_AS_ENTRIES = 'If each row is indices and a value, pass format="entries" (--format entries).'
# With bad indices in up to this share of its rows, a table counts as a faulty list of entries.
_MAX_FAULTY_SHARE = 0.25


def read(table: Table, rules: Rules, is_frostt: bool, wants_matrix: bool) -> Form | Array:
    """Read the table as the user or the file says, or else in the likelier way."""
    rules = _with_stated_shape(table, rules)
    if rules.format == "matrix":
        return folded(_read_matrix(table), rules)
    if rules.format == "entries":
        return _read_entries(table, rules, is_frostt)
    is_settled = is_frostt or headings.announces_entries(table.names)
    if not is_settled and _is_flattened(table, rules):
        return folded(_read_matrix(table), rules)
    is_settled |= rules.describes_entries
    if not is_settled and _is_matrix(table, rules, wants_matrix):
        _report_slices(table)
        return _read_matrix(table)
    try:
        tensor = _read_entries(table, rules, is_frostt)
    except InputError as error:
        _report_slices(table)
        raise InputError(f"{error} {_AS_MATRIX}") from None
    if table.value_column is None and edge_lists.could_be_edges(table.numbers):
        notice(f"The last number of each line is read as a value. {edge_lists.AS_EDGES}")
    if not (is_settled or rules.symmetric) and _could_be_matrix(table, tensor):
        notice(f"Each row is read as indices and a value. {_AS_MATRIX}")
        _report_slices(table)
    return tensor


def _with_stated_shape(table: Table, rules: Rules) -> Rules:
    """The rules with the shape that the file states, unless that is just the table's own."""
    shape = preamble.stated_shape(table.lines[: table.first])
    if rules.shape is not None or shape in (None, table.numbers.shape):
        return rules
    stated = replace(rules, shape=shape)
    if _lists_entries(table, stated) or _is_flattened(table, stated):
        return stated
    notice(f"The shape {shape} above the table does not fit its numbers, and is ignored.")
    return rules


def _is_flattened(table: Table, rules: Rules) -> bool:
    """Whether the table has a number for each entry of the shape, and is no list of entries."""
    if rules.shape is None or np.prod(rules.shape, dtype=float) != table.numbers.size:
        return False
    return np.size(rules.shape) > 1 and not _lists_entries(table, rules)


def _lists_entries(table: Table, rules: Rules) -> bool:
    """Whether the rows look like the entries of a tensor of the shape in the rules."""
    return len(as_numbers(rules.shape)) == table.width - 1 and _resembles_entries(table)


def _is_matrix(table: Table, rules: Rules, wants_matrix: bool) -> bool:
    """Whether a matrix is the likelier reading. If so, a notice names any other that fits."""
    numbers = _below_column_numbers(table)
    row_count, column_count = numbers.shape
    if row_count != column_count:
        return row_count > 1 and table.value_column is None and not _resembles_entries(table)
    if column_count == 2:  # too narrow for entries
        if not (wants_matrix or table.is_delimited) and _lists_edges(numbers):
            notice(f"The table is read as a 2 x 2 matrix. {edge_lists.AS_EDGES}")
        return True
    fits_entries = _fits_entries(table, rules)
    if is_symmetric_matrix(numbers):
        is_ambiguous = fits_entries
    elif fits_entries:
        # A metric is symmetric, so entries that make a symmetric matrix are meant as entries.
        if not wants_matrix or rules.symmetric or _lists_symmetric_matrix(numbers):
            return False
        is_ambiguous = True
    else:
        is_ambiguous = _resembles_entries(table)
    if is_ambiguous and not wants_matrix:
        as_edges = edge_lists.AS_EDGES if _lists_edges(numbers) else ""
        reading = f"The table is read as a {row_count} x {column_count} matrix."
        notice(f"{reading} {_AS_ENTRIES} {as_edges}".strip())
    return True


def _index_columns(table: Table) -> Array:
    return table.numbers[:, table.entry_columns[:-1]]


def _fits_entries(table: Table, rules: Rules) -> bool:
    """Whether the rows are entries as they stand: distinct indices, with one base in all modes."""
    indices = _index_columns(table)
    if indices.shape[1] > MAX_ORDER or not could_be_indices(indices).all():
        return False
    has_zero = (indices == 0).any(axis=0)
    has_base = rules.symmetric or has_zero.all() or not has_zero.any()
    return bool(has_base) and are_distinct(indices)


def _resembles_entries(table: Table) -> bool:
    """Whether the rows are entries, but for a few faults or for a value that stands first."""
    if table.width - 1 > MAX_ORDER:
        return False
    faulty = ~could_be_indices(_index_columns(table)).all(axis=1)
    return bool(faulty.mean() <= _MAX_FAULTY_SHARE or could_be_indices(table.numbers[:, 1:]).all())


def _lists_edges(numbers: Array) -> bool:
    """Whether the rows are distinct sets of distinct nodes."""
    edges = np.sort(numbers, axis=1)
    are_sets = could_be_indices(edges).all() and np.diff(edges).all()
    return bool(are_sets) and are_distinct(edges)


def _lists_symmetric_matrix(numbers: Array) -> bool:
    """Whether the rows (i, j, value) are the entries of a symmetric matrix."""
    entries = {tuple(row) for row in numbers.tolist()}
    return numbers.shape[1] == 3 and entries == {(j, i, value) for i, j, value in entries}


def _could_be_matrix(table: Table, tensor: Form | Array) -> bool:
    """Whether a table that was read as entries could also be a matrix.

    A square table could. So could whole numbers under no heading for the value, unless they
    list every entry of the tensor.
    """
    row_count, column_count = table.numbers.shape
    if row_count == column_count:
        return True
    lists_all = isinstance(tensor, np.ndarray) and tensor.size == row_count
    is_whole = not (table.numbers % 1).any()
    return row_count > 1 and is_whole and table.value_column is None and not lists_all


def _has_column_numbers(table: Table) -> bool:
    """Whether the first row is 0, 1, 2, ..., which is the header that pandas writes by default."""
    is_counting = np.array_equal(table.numbers[0], range(table.width))
    return is_counting and not table.names


def _below_column_numbers(table: Table) -> Array:
    """The numbers, without a row of column numbers that stands above a square matrix."""
    row_count, column_count = table.numbers.shape
    is_header = row_count == column_count + 1 and table.is_delimited and _has_column_numbers(table)
    return table.numbers[1:] if is_header else table.numbers


def _read_matrix(table: Table) -> Array:
    matrix = _below_column_numbers(table)
    if len(matrix) < len(table.numbers):
        notice(
            f"Line {table.line(0)} numbers the columns, and is left out. If it is a row of the "
            "matrix, put a line of column names above it."
        )
    else:
        _note_column_numbers(table, "a row of the matrix")
    labels = matrix[:, 0]
    is_counting = len(labels) > 1 and not (labels % 1).any() and (np.diff(labels) > 0).all()
    is_like_others = headings.is_series(table.names) or is_symmetric_matrix(matrix)
    if table.names and is_counting and not is_like_others:
        notice(
            f"The column {table.names[0]!r} is read as data. If it labels the rows, clear its "
            "heading."
        )
    return matrix


def _report_slices(table: Table) -> None:
    """Give a notice if the rows come in equal blocks, which may be the slices of a tensor."""
    line_numbers = [number for number, _ in filled_lines(table.lines, table.first)]
    sizes = np.diff([-1, *np.flatnonzero(np.diff(line_numbers) > 1), len(line_numbers) - 1])
    if len(sizes) > 1 and sizes.min() == sizes.max() > 1:
        shape = (len(sizes), int(sizes[0]), table.width)
        notice(
            f"The {len(sizes)} blocks of rows are read as one table. If they are the slices of a "
            f"tensor, pass shape={shape} (--shape)."
        )


def _note_column_numbers(table: Table, reading: str) -> None:
    """Give a notice if the first row was read as data, but could be the column numbers."""
    if table.is_delimited and _has_column_numbers(table):
        line = table.line(0)
        notice(f"Line {line} is read as {reading}. If it numbers the columns, put # before it.")


def _read_entries(table: Table, rules: Rules, is_frostt: bool) -> Form | Array:
    columns = table.entry_columns
    numbers = table.numbers[:, columns] if table.names else table.numbers
    if numbers[0, -1] == len(numbers) - 1 > 1 and (numbers[0, :-1] >= numbers[1:, :-1]).all():
        notice(
            f"Line {table.line(0)} is read as an entry. If it gives the sizes and the number of "
            "entries, put # before it."
        )
    tensor = tensor_from_rows(numbers, lambda row: f"line {table.line(row)}", rules)
    _note_column_numbers(table, "an entry")
    headings.report_exponents(table.names)
    if table.names and table.value_column is None:
        name = table.names[columns[-1]]
        notice(f"The column {name!r} is read as the value. A heading 'value' settles it.")
    if rules.index_base is None and not is_frostt and numbers[:, :-1].all():
        notice("No index is 0, so indices count from 1. index_base= (--index-base) settles it.")
    return tensor
