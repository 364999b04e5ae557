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
        # Rounding to ten digits of the largest value shows rounding noise as 0.
        decimals = 9 - math.floor(math.log10(np.abs(self.values).max(initial=0) or 1))
        texts = [f"{round(value, decimals) + 0.0:.7g}" for value in self.values.tolist()]
        # The points of a continuum share one row.
        rows: dict[object, list[int]] = {}
        for index, note in enumerate(notes):
            rows.setdefault(texts[index] if note == "degenerate" else index, []).append(index)
        table: list[tuple[str, ...]] = [("", "value", "vector", heading)]
        for index, *others in list(rows.values())[:_MAX_ROWS]:
            note = notes[index] + (f", {1 + len(others)} found" if others else "")
            table.append(
                (str(index + 1), texts[index], vector_text(self.vectors[index], self.names), note)
            )
        if len(rows) > _MAX_ROWS:
            table.append(("...", f"{len(rows) - _MAX_ROWS} more", "", ""))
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MergeTree(_Points):
    """The local optima of a tensor, and the passes that join them. `len` gives their number.

    Attributes
    ----------
    values : ndarray
        The local optima, the best first.
    vectors : ndarray
        Their unit eigenvectors, in rows.
    passes : ndarray
        The level at which each optimum joins a better one. It is NaN for the best, and for one
        whose pass was not found.
    parents : ndarray of int
        The index of the best optimum that it then joins, or -1.
    saddles : ndarray
        For each pass, the eigenvector whose eigenvalue it is, or a row of NaN.
    complete : bool
        Whether the tree comes from a complete spectrum. If not, optima may be missing, and the
        true passes may be closer to the optima.
    goal : {"largest", "smallest"}
        Whether the optima are maxima or minima.
    reason : str
        Why the tree is not complete.
    names : tuple or None
        The names of the variables.
    notices : tuple of str
        The notices about how the input was read.

    Examples
    --------
    >>> wb.merge_tree(wb.gallery.kofidis_regalia()).parents
    array([-1,  0,  0])
    """

    passes: Array
    parents: Array
    saddles: Array
    complete: bool
    goal: str = "largest"
    reason: str = ""

    def _last_column(self) -> tuple[str, Sequence[str]]:
        joins = zip(self.parents[1:], self.passes[1:], strict=True)
        texts = [f"{k + 1} at {level:.7g}" if k >= 0 else "no pass found" for k, level in joins]
        return "joins", ["", *texts]

    def _summary(self) -> dict[str, str]:
        summary = {"complete": str(self.complete)}
        if not self.complete:
            optima, side = ("Maxima", "higher") if self.goal == "largest" else ("Minima", "lower")
            cause = self.reason or "a pass was not found"
            summary["caution"] = f"{optima} may be missing, and passes may be {side}: {cause}"
        return summary
