"""From rows of indices and values to a tensor: the index base, duplicates, and triangles."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from workbench.errors import InputError, notice, one_of, whole_number
from workbench.tensors import coordinates
from workbench.tensors.arrays import Array, check_order, could_be_indices, largest_modulus
from workbench.tensors.form import Form
from workbench.tensors.sparse import MAX_DIMENSION, sort_rows

RowLocator = Callable[[int], str]  # says where a row stands in the file, such as "line 7"
PerMode = int | Sequence[int]  # one number for all modes, or one for each

# Two listings of one entry may differ by this relative amount: text often keeps only 12 digits.
_AGREEMENT_TOLERANCE = 1e-11


@dataclass(frozen=True)
class Rules:
    """The options of `load`, which settle what a file leaves open.

    Each reader calls `apply` with the options that it honours, so that `load` can report the
    others as ignored.
    """

    symmetric: bool = False
    index_base: PerMode | None = None
    duplicates: str = "refuse"
    shape: PerMode | None = None
    decimal: str | None = None
    matrix_order: str | None = None
    format: str | None = None
    weighted: bool | None = None
    size: int | None = None
    name: str | None = None
    encoding: str | None = None
    variables: Sequence[str] | None = None
    applied: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        one_of(self.format, "format", (None, "matrix", "entries", "edges", "incidence"))
        one_of(self.weighted, "weighted", (None, True, False))
        one_of(self.symmetric, "symmetric", (True, False))
        one_of(self.duplicates, "duplicates", ("refuse", "sum", "last"))
        one_of(self.decimal, "decimal", (None, ".", ","))
        one_of(self.matrix_order, "matrix_order", (None, "rows", "columns"))
        for base in as_numbers(self.index_base):
            one_of(base, "index_base", (0, 1))
        for size in as_numbers(self.shape):
            whole_number(size, "A size in shape")

    @property
    def describes_entries(self) -> bool:
        """Whether an option was given that makes sense only for a list of entries."""
        return self.index_base is not None or self.shape is not None or self.duplicates != "refuse"

    def apply(self, *options: str) -> None:
        """Record that these options were honoured."""
        self.applied.update(options)

    def ignored(self) -> list[str]:
        """The options that were given, and that no reader applied."""
        return [
            option.name
            for option in fields(self)
            if option.name not in {"applied", *self.applied}
            and not np.array_equal(getattr(self, option.name), getattr(Rules, option.name))
        ]


def as_numbers(setting: PerMode | None) -> list[int]:
    """The numbers of a setting, of which there are none if it was not given."""
    return [] if setting is None else np.ravel(setting).tolist()


def tensor_from_rows(
    numbers: Array, locate: RowLocator, rules: Rules, sizes: Sequence[int] | None = None
) -> Form | Array:
    """Each row of `numbers` is indices and a value. `sizes` are those that the file declares."""
    check_order(numbers.shape[1] - 1)
    rules.apply("symmetric", "index_base", "duplicates", "shape")
    rows = _checked_indices(numbers[:, :-1], locate)
    values = numbers[:, -1]
    sizes = sizes if rules.shape is None else _for_each_mode(rules.shape, rows, "shape")
    rows = rows - np.asarray(_index_bases(rows, locate, rules, sizes))
    if sizes is None:
        sizes = (rows.max(axis=0) + 1).tolist()
        sizes = [max(sizes)] * len(sizes) if rules.symmetric else sizes
    outside = ((rows < 0) | (rows >= np.array(sizes, dtype=float))).any(axis=1)
    if outside.any():
        raise InputError(
            f"The indices on {locate(int(outside.argmax()))} lie outside the shape {tuple(sizes)}. "
            "Check index_base= (--index-base)."
        )
    kept, values = _without_duplicates(rows, values, locate, rules.duplicates)
    rows = rows[kept]
    if rules.symmetric:
        return symmetric_from_rows(rows, values, lambda row: locate(int(kept[row])), sizes)
    tensor = coordinates.general_tensor(rows, values, sizes)
    if coordinates.is_one_triangle(rows, values):
        notice(
            "Only one triangle is listed, and the other entries are read as 0. If these are the "
            "unique entries of a symmetric tensor, pass symmetric=True (--symmetric)."
        )
    return tensor


def folded(array: Array, rules: Rules) -> Array:
    """The array in the shape that the rules give, if that has as many entries."""
    shape = tuple(as_numbers(rules.shape))
    if len(shape) < 2 or math.prod(shape) != array.size:
        return array
    rules.apply("shape")
    if shape != array.shape:
        notice(
            f"The numbers fill the shape {shape} row by row, with the last index running fastest "
            "as in NumPy. If the first does, as in MATLAB, reverse the shape and transpose."
        )
    return array.reshape(shape)


def _checked_indices(columns: Array, locate: RowLocator) -> Array:
    faulty = ~could_be_indices(columns).all(axis=1)
    if faulty.any():
        raise InputError(
            f"The indices on {locate(int(faulty.argmax()))} are not all whole numbers from 0 or 1. "
            "Each row holds the indices of one entry, and then its value."
        )
    large = (columns > MAX_DIMENSION).any(axis=1)
    if large.any():
        raise InputError(
            f"An index on {locate(int(large.argmax()))} is above the limit of {MAX_DIMENSION:,}. "
            "Number the indices consecutively."
        )
    return columns.astype(np.int64)


def _for_each_mode(setting: PerMode, rows: Array, name: str) -> list[int]:
    """Expand a setting to one number for each mode."""
    items = as_numbers(setting)
    order = rows.shape[1]
    if len(items) not in (1, order):
        raise InputError(f"{name} needs one number, or one for each of the {order} modes.")
    return items * (order // len(items))


def _index_bases(
    rows: Array, locate: RowLocator, rules: Rules, sizes: Sequence[int] | None
) -> PerMode:
    """The index base: the one given, or else 1 unless an index is 0."""
    if rules.index_base is not None:
        return _for_each_mode(rules.index_base, rows, "index_base")
    is_zero = rows == 0
    if not is_zero.any():
        return 1
    location = locate(int(is_zero.any(axis=1).argmax()))
    if not (rules.symmetric or sizes or is_zero.any(axis=0).all()):
        raise InputError(
            f"There is an index 0 on {location}, but not in every mode, so the index base is "
            "unclear. Pass index_base=0, or one base for each mode (--index-base)."
        )
    notice(f"There is an index 0 on {location}, so indices count from 0. index_base= settles it.")
    return 0


def _without_duplicates(
    rows: Array, values: Array, locate: RowLocator, rule: str
) -> tuple[Array, Array]:
    """The positions of the rows to keep under the `duplicates` rule, and their values."""
    permutation, starts_group = sort_rows(rows)
    if rule == "refuse" and not starts_group.all():
        first, second = permutation[starts_group.argmin() - 1 :][:2].tolist()
        raise InputError(
            f"The same indices stand on {locate(first)} and {locate(second)}. "
            'Pass duplicates="sum" or "last" (--duplicates).'
        )
    if rule == "sum":
        return permutation[starts_group], np.bincount(
            np.cumsum(starts_group) - 1, values[permutation]
        )
    # The last row of a group stands just before the start of the next.
    last = permutation[np.roll(starts_group, -1)]
    return last, values[last]


def symmetric_from_rows(
    rows: Array, values: Array, locate: RowLocator, sizes: Sequence[int]
) -> Form:
    """Build a symmetric tensor. An entry may stand in any index order, or several that agree."""
    if len(set(sizes)) > 1:
        raise InputError(f"A symmetric tensor must be cubical, but the shape is {tuple(sizes)}.")
    permutation, starts_group = sort_rows(np.sort(rows, axis=1))
    representatives = permutation[starts_group][np.cumsum(starts_group) - 1]
    # Halving first keeps the difference from overflowing.
    half_differences = np.abs(values[permutation] / 2 - values[representatives] / 2)
    conflicts = half_differences > _AGREEMENT_TOLERANCE * largest_modulus(values)
    if conflicts.any():
        first_row = int(representatives[conflicts.argmax()])
        second_row = int(permutation[conflicts.argmax()])
        raise InputError(
            f"The values on {locate(first_row)} and {locate(second_row)} conflict: they belong "
            "to one entry of a symmetric tensor. Load it without symmetric=True and use "
            "symmetrize to average."
        )
    unique = permutation[starts_group]
    return coordinates.symmetric_tensor(rows[unique], values[unique], sizes[0])
