"""The text format of the Tensor Toolbox and pyttb."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from workbench.errors import InputError, notice
from workbench.io import table
from workbench.io.cells import to_number
from workbench.io.entries import Rules, tensor_from_rows
from workbench.io.text import filled_lines, without_comment
from workbench.tensors.arrays import Array, check_order, check_size
from workbench.tensors.form import Form

_KINDS = ("tensor", "sptensor", "ktensor", "matrix")
_MAX_DIGITS = 30
_HEADING_LINES = 200  # the heading is looked for among this many lines


def find_heading(lines: list[str]) -> int | None:
    """The index of the line that names the kind of object, if the next line gives an order."""
    filled = [(number, text.strip()) for number, text in filled_lines(lines[:_HEADING_LINES])]
    for (number, word), (_, order) in itertools.pairwise(filled):
        if order.isdigit():
            if word.lower() in _KINDS:
                return number - 1
            if word.isalpha():
                raise InputError(f"Line {number}: {word[:30]!r} is not one of {_KINDS}.")
            return None
    return None


class _LineReader:
    """A cursor over the lines of a file, which skips comments and blank lines."""

    def __init__(self, lines: list[str], position: int):
        self.lines = lines
        self.position = position

    def words(self) -> list[str]:
        """Read the words of the next line that has any. At the end of the file there are none."""
        while self.position < len(self.lines):
            self.position += 1
            if words := without_comment(self.lines[self.position - 1]).split():
                return words
        return []

    def counts(self, count: int, description: str, minimum: int = 1) -> list[int]:
        """Read a line of exactly `count` whole numbers."""
        words = self.words()
        are_counts = all(
            word.isdecimal() and len(word) < _MAX_DIGITS and int(word) >= minimum for word in words
        )
        if len(words) != count or not are_counts:
            raise InputError(
                f"Line {self.position} must give {description}: {count} whole number(s)."
            )
        return [int(word) for word in words]

    def sizes(self) -> list[int]:
        """Read the order, and then the size of each mode."""
        (order,) = self.counts(1, "the order")
        check_order(order)
        return self.counts(order, "the size of each mode")

    def values(self, count: int) -> Array:
        """Read `count` numbers from as many lines as they fill."""
        check_size(count, "What the header promises")
        values: list[float] = []
        while len(values) < count and (words := self.words()):
            values += [to_number(word, self.position) for word in words]
        if len(values) != count:
            raise InputError(
                f"The header promises {count:,} values, but there are {len(values):,} up to line "
                f"{self.position}. Is the file cut short?"
            )
        return np.array(values)


def read(lines: list[str], position: int, rules: Rules) -> Form | Array:
    """Read the object whose heading is `lines[position]`."""
    reader = _LineReader(lines, position)
    kind = reader.words()[0].lower()
    sizes = reader.sizes()
    rules.apply("decimal")
    if kind == "matrix":
        rules.apply("matrix_order")
    if kind == "sptensor":
        return _read_sptensor(reader, sizes, rules)
    if rules.decimal == ",":
        # Doubling a point makes its number invalid, so that mixed decimal marks are refused.
        reader.lines = [line.replace(".", "..").replace(",", ".") for line in lines]
    if kind == "ktensor":
        array = _read_ktensor(reader, sizes)
    elif kind == "tensor" or rules.matrix_order == "columns":
        array = reader.values(math.prod(sizes)).reshape(sizes, order="F")
    else:
        array = reader.values(math.prod(sizes)).reshape(sizes)
        if not rules.matrix_order and (array != array.ravel().reshape(sizes, order="F")).any():
            notice(
                "The matrix is read by rows, as pyttb writes it. MATLAB writes it by columns: for "
                'that, pass matrix_order="columns" (--matrix-order).'
            )
    if reader.words():
        raise InputError(f"Line {reader.position} holds more than the header promises.")
    return array


def _read_sptensor(reader: _LineReader, sizes: list[int], rules: Rules) -> Form | Array:
    (count,) = reader.counts(1, "the number of entries", 0)
    rows = table.Table(np.zeros((0, len(sizes) + 1)), [], 0)
    if reader.words():
        first = reader.position - 1  # the lines above are blanked, or they would pass for a header
        rows = table.read_table([""] * first + reader.lines[first:], first, rules.decimal)
    if rows.numbers.shape != (count, len(sizes) + 1):
        raise InputError(
            f"The header promises {count:,} rows of {len(sizes) + 1} numbers, but there are "
            f"{len(rows.numbers):,} of {rows.width}. Is the file cut short?"
        )
    return tensor_from_rows(rows.numbers, lambda row: f"line {rows.line(row)}", rules, sizes)


def _read_ktensor(reader: _LineReader, sizes: list[int]) -> Array:
    """Read the weights and factor matrices of a CP decomposition, and expand it."""
    (rank,) = reader.counts(1, "the rank")
    weights = reader.values(rank)
    factors = []
    for size in sizes:
        if reader.words() != ["matrix"] or reader.sizes() != [size, rank]:
            raise InputError(f"Line {reader.position}: a matrix of {size} x {rank} is expected.")
        factors.append(reader.values(size * rank).reshape(size, rank))
    return kruskal_array(weights, factors)


def kruskal_array(weights: Array, factors: Sequence[Array]) -> Array:
    """The sum over r of weights[r] times the outer product of the factors' columns r."""
    sizes = [len(factor) for factor in factors]
    check_size(math.prod(sizes[:-1]) * max(sizes[-1], len(weights)), "The dense tensor")
    terms = weights
    for factor in factors[:-1]:
        terms = terms[..., None, :] * factor
    return terms @ factors[-1].T
