"""A data frame has two readings: a matrix, or rows of indices and a value."""

from typing import Protocol, runtime_checkable

import numpy as np

from workbench.errors import InputError, notice
from workbench.tensors import coordinates
from workbench.tensors.arrays import (
    Array,
    aligned_matrix,
    could_be_indices,
    is_symmetric_matrix,
    real_array,
)
from workbench.tensors.form import Form
from workbench.tensors.readers import headings
from workbench.tensors.sparse import MAX_DIMENSION

_AS_MATRIX = "If it is a matrix, pass frame.to_numpy()."
_VIA_FILE = "write it with to_csv(index=False) and pass that file to load"


@runtime_checkable
class Frame(Protocol):
    """What the data frames of pandas and Polars share."""

    columns: list[object]

    def to_numpy(self) -> Array: ...


def read_frame(frame: Frame) -> Form | Array:
    """Read the rows as entries if the column names say so, and otherwise as a matrix."""
    index = getattr(frame, "index", None)  # Polars has none
    if len(frame.columns) == 1 and getattr(index, "nlevels", 1) > 1:
        raise InputError(
            "The frame's index has several levels. If they are the indices of entries, name the "
            f"column 'value' and pass frame.reset_index(). {_AS_MATRIX}"
        )
    level_counts = [getattr(axis, "nlevels", 1) for axis in (index, frame.columns)]
    if max(level_counts) > 1:
        notice(
            "The frame's labels have several levels, but it is read as one matrix. If each level "
            "is a mode of a tensor, pass frame.to_numpy().reshape(...) with the sizes of the modes."
        )
    if (matrix := aligned_matrix(frame)) is not None:
        return matrix
    names = list(map(str, frame.columns))
    value_column = headings.find_value_column(names)
    if value_column is None or len(names) < 3:
        return frame.to_numpy()
    numbers = real_array(frame.to_numpy(), "The frame")
    rows = numbers[:, headings.entry_columns(names, value_column)]
    if not headings.announces_entries(names):
        # The names leave both readings open, so the numbers decide.
        if not _has_indices(rows) or is_symmetric_matrix(numbers) or _has_duplicates(rows):
            return numbers
        notice(
            f"Each row of the frame is read as indices and {names[value_column]!r}. {_AS_MATRIX}"
        )
    headings.report_exponents(names)
    return _tensor_from_entries(rows)


def _has_indices(rows: Array) -> bool:
    return bool(could_be_indices(rows[:, :-1]).all() and rows[:, :-1].max() <= MAX_DIMENSION)


def _has_duplicates(rows: Array) -> bool:
    return len(np.unique(rows[:, :-1], axis=0)) < len(rows)


def _tensor_from_entries(rows: Array) -> Form | Array:
    """Build the tensor from rows that each hold indices and then a value."""
    if not _has_indices(rows):
        raise InputError(
            "The frame's columns are named as indices and a value, but the indices are not all "
            f"whole numbers from 0 to {MAX_DIMENSION:,}. {_AS_MATRIX}"
        )
    if _has_duplicates(rows):
        raise InputError(
            f"The frame lists the same indices twice. To add them up, {_VIA_FILE}, with "
            'duplicates="sum".'
        )
    indices = rows[:, :-1].astype(np.int64)
    if indices.all():
        notice(f"No index in the frame is 0, so they count from 1. For index_base=, {_VIA_FILE}.")
        indices -= 1
    if coordinates.is_one_triangle(indices, rows[:, -1]):
        notice(
            "The frame lists only one triangle, and the other entries are read as 0. For "
            f"symmetric=True, {_VIA_FILE}."
        )
    shape = (indices.max(axis=0) + 1).tolist()
    return coordinates.general_tensor(indices, rows[:, -1], shape)
