"""How results show themselves, as text and as HTML."""

import decimal
import html
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from workbench.tensors.arrays import Array
from workbench.tensors.form import Names

_MAX_ENTRIES = 8  # that are shown of a vector
_DIGITS = 4  # that are shown of its largest entry
_MOST_DIGITS = 40
_ALL_DECIMALS = 400  # beyond the last digit of any double


def vector_text(vector: Array, names: Names = None, digits: int | None = _DIGITS) -> str:
    """The vector as `rounded` gives it. A long one with names shows its largest entries."""
    is_long = len(vector) > _MAX_ENTRIES
    if names and is_long:
        # Entries that differ only by rounding noise keep their order.
        indices = np.argsort(-np.abs(vector).round(12), kind="stable")[:_MAX_ENTRIES]
    else:
        indices = np.arange(min(len(vector), _MAX_ENTRIES))
    decimals = _decimals(vector, digits)
    texts = [_number_text(vector[index], decimals) for index in indices]
    if names:
        texts = [f"{names[index]}={text}" for index, text in zip(indices, texts, strict=True)]
    if is_long:
        texts.append("...")
    return f"({', '.join(texts)})"


def rounded(vector: Array, digits: int | None) -> Array:
    """A real vector to that many digits of its largest entry. None keeps every digit."""
    decimals = _decimals(vector, digits)
    return np.array([round(entry, decimals) for entry in vector.tolist()], dtype=float)


def fewest_digits(vector: Array, holds: Callable[[Array], bool]) -> int | None:
    """The `digits` at which a property of the vector survives rounding, or None if it needs all."""
    for digits in range(_DIGITS, _MOST_DIGITS):
        if holds(rounded(vector, digits)):
            return digits
    return None


def _decimals(vector: Array, digits: int | None) -> int:
    """The number of decimal places that shows that many digits of the largest entry."""
    if digits is None:
        return _ALL_DECIMALS
    # The factor gives an entry of 1 as many decimals as one that rounding has left just below 1.
    largest = np.abs(vector).max() * 0.999
    return digits - 1 - math.floor(math.log10(largest or 1))


def _number_text(number: complex, decimals: int) -> str:
    # Adding 0 turns -0.0 into 0.0.
    real = round(float(number.real), decimals) + 0.0
    imaginary = round(float(number.imag), decimals) + 0.0
    if imaginary:
        return f"{real:.6g}{imaginary:+.6g}j"
    short_text = f"{real:.6g}"
    if float(short_text) == real:
        return short_text
    return repr(real).removesuffix(".0")


def bound_text(bound: float, is_upper: bool, digits: int = 7) -> str:
    """The bound, rounded outwards so that the printed number is a bound too."""
    context = decimal.Context(digits, decimal.ROUND_CEILING if is_upper else decimal.ROUND_FLOOR)
    return f"{float(context.create_decimal(repr(float(bound)))):.7g}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The base of all results. It shows the rows of `_summary` as text and as HTML.

    Attributes
    ----------
    notices : tuple of str
        How ambiguous input was read. Each was also raised as a `Notice`.
    """

    notices: tuple[str, ...] = ()

    def _summary(self) -> dict[str, str]:
        """The label and the text of each row to show."""
        raise NotImplementedError

    def _rows(self) -> list[tuple[str, str]]:
        return [*self._summary().items(), *(("notice", text) for text in self.notices)]

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={text}" for name, text in self._rows())
        return f"{type(self).__name__}({fields})"

    def __str__(self) -> str:
        return "\n".join(f"{name:<10} {text}" for name, text in self._rows())

    def _repr_html_(self) -> str:
        return html_table(type(self).__name__, [], self._rows())


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """Rows of equal length, in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_table(caption: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Each row begins with its label. The last cell of a short row spans the remaining columns."""
    lines = ["".join(_cell("th", text) for text in header)] if header else []
    for label, *texts, last_text in rows:
        cells = [_cell("th", label), *(_cell("td", text) for text in texts)]
        lines.append("".join(cells) + _cell("td", last_text, len(header) - len(cells)))
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    # These classes keep MathJax from reading users' text as formulas.
    classes = "tex2jax_ignore mathjax_ignore"
    return f'<table class="{classes}"><caption>{caption}</caption>{body}</table>'


def _cell(tag: str, text: str, columns: int = 1) -> str:
    span = f' colspan="{columns}"' if columns > 1 else ""
    return f'<{tag}{span} style="text-align: left">{html.escape(text)}</{tag}>'
