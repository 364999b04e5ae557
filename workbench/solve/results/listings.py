"""The results that list points. They carry no certificate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.solve.results.display import Result, html_table, text_table, vector_text
from workbench.tensors.arrays import Array
from workbench.tensors.form import Names

_MAX_ROWS = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Points(Result):
    values: Array
    vectors: Array
    names: Names = None

    def __len__(self) -> int:
        return len(self.values)

    def _last_column(self) -> tuple[str, Sequence[str]]:
        """Its heading, and its text for each point."""
        raise NotImplementedError

    def _table(self) -> list[tuple[str, ...]]:
        """The header, and a numbered row for each point."""
        heading, notes = self._last_column()
        values = self.values[:_MAX_ROWS]
        # Rounding to ten digits of the largest value shows rounding noise as 0.
        decimals = 9 - math.floor(math.log10(np.abs(values).max(initial=0) or 1))
        points = zip(values, self.vectors[:_MAX_ROWS], notes[:_MAX_ROWS], strict=True)
        table: list[tuple[str, ...]] = [("", "value", "vector", heading)]
        for number, (value, vector, note) in enumerate(points, 1):
            value_text = f"{round(float(value), decimals) + 0.0:.7g}"
            table.append((str(number), value_text, vector_text(vector, self.names), note))
        if len(self) > _MAX_ROWS:
            table.append(("...", f"{len(self) - _MAX_ROWS} more", "", ""))
        return table

    def __repr__(self) -> str:
        values = vector_text(self.values) if len(self) else "()"
        fields = "".join(f", {name}={text}" for name, text in self._rows())
        return f"{type(self).__name__}({len(self)} values={values}{fields})"

    def __str__(self) -> str:
        return f"{text_table(self._table())}\n{super().__str__()}"

    def _repr_html_(self) -> str:
        header, *rows = self._table()
        return html_table(type(self).__name__, header, [*rows, *self._rows()])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spectrum(_Points):
    """The real eigenpairs of a symmetric tensor. `len` gives their number.

    Attributes
    ----------
    values : ndarray
        The eigenvalues, in descending order.
    vectors : ndarray
        The unit eigenvectors, in rows. Only one of x and -x is listed.
    types : tuple of str
        The type of each critical point: "maximum", "minimum", "saddle" or "degenerate".
    kind : {"Z", "H", "D", "B"}
        The kind of eigenvalue.
    complete : bool
        Whether no eigenpair is missing. It is true only if the distinct nonsingular complex
        solutions reach the generic count.
    reason : str
        Why the list is not known to be complete. It is empty if the list is complete.
    names : tuple or None
        The labels of the variables, if the input had any.
    notices : tuple of str
        How ambiguous input was read. Each was also raised as a `Notice`.

    Examples
    --------
    >>> spectrum = wb.eigenpairs("x^4 + y^4")
    >>> spectrum.values.round(6)
    array([1. , 1. , 0.5, 0.5])
    >>> spectrum.types
    ('maximum', 'maximum', 'minimum', 'minimum')
    >>> spectrum.complete
    True
    """

    types: tuple[str, ...]
    complete: bool
    kind: str = "Z"
    reason: str = ""

    def _last_column(self) -> tuple[str, Sequence[str]]:
        return "type", self.types

    def _summary(self) -> dict[str, str]:
        summary = {"complete": str(self.complete)}
        if self.reason:
            summary["reason"] = self.reason
        return summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalMaxima(_Points):
    """The local maxima that random starts have reached. `len` gives their number.

    Attributes
    ----------
    values : ndarray
        The values at the maxima, in descending order.
    vectors : ndarray
        The unit vectors that attain them, in rows.
    shares : ndarray
        The share of the starts that reached each maximum. Runs that ended elsewhere count for
        none, so the shares may add up to less than 1.
    starts : int
        The number of starts that were run.
    names : tuple or None
        The labels of the variables, if the input had any.
    notices : tuple of str
        How ambiguous input was read. Each was also raised as a `Notice`.

    Examples
    --------
    >>> maxima = wb.local_maxima("x^4 + 2y^4", starts=100)
    >>> maxima.values.round(6)
    array([2., 1.])
    >>> maxima.starts
    100
    """

    shares: Array
    starts: int

    def _last_column(self) -> tuple[str, Sequence[str]]:
        return "share of starts", [f"{share:.0%}" for share in self.shares]

    def _summary(self) -> dict[str, str]:
        return {"starts": str(self.starts)}
