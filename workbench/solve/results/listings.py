"""The results that list points."""

import dataclasses
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.solve.results.display import Result, html_table, text_table, vector_text
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form, Names
from workbench.tolerances import CONVERGED

_MAX_ROWS = 200
_SINGULAR_ERROR = 1e-5  # of the largest modulus: a singular solution is found to few digits
_DEGENERACIES = {
    "interval": "degenerate: a curve of solutions, along which the value changes",
    "curve": "degenerate: a curve of solutions",
    "multiple": "degenerate: a multiple solution",
    "": "degenerate",
}


class _Entry(NamedTuple):
    """A row of the table of points."""

    row: int  # of the point that it shows
    value: str
    note: str


def _value_text(value: complex, decimals: int) -> str:
    # Adding 0 turns -0.0 into 0.0.
    real, imaginary = (round(part, decimals) + 0.0 for part in (value.real, value.imag))
    return f"{real:.7g}{imaginary:+.7g}j" if imaginary else f"{real:.7g}"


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

    def _value_texts(self) -> list[str]:
        # Rounding to ten digits of the largest value shows rounding noise as 0.
        decimals = 9 - math.floor(math.log10(np.abs(self.values).max(initial=0) or 1))
        return [_value_text(value, decimals) for value in self.values.tolist()]

    def _entries(self) -> list[_Entry]:
        """What the table shows, which by default is every point."""
        texts = zip(self._value_texts(), self._last_column()[1], strict=True)
        return [_Entry(index, value, note) for index, (value, note) in enumerate(texts)]

    def _table(self) -> list[tuple[str, ...]]:
        """The header, and a numbered row for each entry."""
        entries = self._entries()
        table: list[tuple[str, ...]] = [("", "value", "vector", self._last_column()[0])]
        for row, value, note in entries[:_MAX_ROWS]:
            table.append((str(row + 1), value, vector_text(self.vectors[row], self.names), note))
        if len(entries) > _MAX_ROWS:
            table.append(("...", f"{len(entries) - _MAX_ROWS} more", "", ""))
        return table

    def __repr__(self) -> str:
        shown = self.values[[entry.row for entry in self._entries()]]
        values = vector_text(shown) if len(shown) else "()"
        fields = "".join(f", {name}={text}" for name, text in self._rows())
        return f"{type(self).__name__}({len(shown)} values={values}{fields})"

    def __str__(self) -> str:
        return f"{text_table(self._table())}\n{super().__str__()}"

    def _repr_html_(self) -> str:
        header, *rows = self._table()
        return html_table(type(self).__name__, header, [*rows, *self._rows()])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spectrum(_Points):
    """The eigenpairs of a tensor. `len` gives their number.

    On a curve of solutions, the listed pairs are samples. So a degenerate tensor displays each
    of its values once.

    Attributes
    ----------
    values : ndarray
        The eigenvalues, in descending order of their real parts.
    vectors : ndarray
        The unit eigenvectors, in rows. Only one of the multiples of x is listed.
    radii : ndarray
        For each pair, a proved bound on the distance of both its value and its vector from those of
        an exact eigenpair. It is NaN where nothing is proved, as at a singular solution.
    certified : bool
        Whether the pairs are proved to differ, and to be all there are. `workbench verify` repeats
        that proof.
    complete : bool
        Whether the distinct nonsingular complex solutions reach the generic count. That is a
        numerical test.
    reason : str
        Why the list is not certified. It is empty if it is.
    types : tuple of str
        A real pair of a symmetric tensor is a "maximum", "minimum", "saddle" or "degenerate" point.
        Any other is "simple" or "degenerate". Types come from numerical tests.
    degeneracies : tuple of str
        For a singular pair, whether it is an isolated "multiple" solution, lies on a "curve" of
        solutions, or on one whose values fill an "interval". For the others it is empty.
    kind : {"Z", "H", "D", "B"}
        The kind of eigenvalue.
    metric : SymmetricTensor or None
        That of kind "D" or "B".
    mode : int or None
        The free index of an unsymmetric array. It is None for a symmetric tensor.
    field : {"real", "complex"}
        Which solutions are listed.
    nonreal : ndarray or None
        The rest of the proof of `certified`: one vector for each conjugate pair that is not listed.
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
    >>> spectrum.certified
    True
    """

    types: tuple[str, ...]
    complete: bool
    kind: str = "Z"
    reason: str = ""
    certified: bool = False
    radii: Array = dataclasses.field(default_factory=lambda: np.zeros(0))
    degeneracies: tuple[str, ...] = ()
    metric: Form | None = None
    mode: int | None = None
    field: str = "real"
    nonreal: Array | None = None

    def __post_init__(self) -> None:
        # A spectrum from before format version 5 has neither of these.
        if not np.size(self.radii):
            object.__setattr__(self, "radii", np.full(len(self.types), np.nan))
        if not self.degeneracies:
            object.__setattr__(self, "degeneracies", ("",) * len(self.types))

    def _last_column(self) -> tuple[str, Sequence[str]]:
        return "type", self.types

    def _entries(self) -> list[_Entry]:
        """A degenerate tensor has one entry for each value, and one for all values on intervals."""
        entries = super()._entries()
        is_singular = (np.array(self.types, str) == "degenerate") & np.isnan(self.radii)
        if not is_singular.any():
            return entries
        is_on_interval = np.array(self.degeneracies, str) == "interval"
        shown = []
        if len(rows := np.flatnonzero(is_on_interval)):
            ends = f"samples from {entries[rows[-1]].value} to {entries[rows[0]].value}"
            shown.append(_Entry(int(rows[0]), ends, _DEGENERACIES["interval"]))
        errors = np.where(is_singular, _SINGULAR_ERROR, CONVERGED) * np.abs(self.values).max()
        # A regular solution has the more accurate value, so it leads its entry.
        rows = np.r_[np.flatnonzero(~is_singular), np.flatnonzero(is_singular & ~is_on_interval)]
        while len(rows):
            is_same = np.abs(self.values[rows] - self.values[rows[0]]) <= errors[rows]
            alike = rows[is_same]
            # Of singular solutions, the median has the most accurate value.
            row = int(alike[len(alike) // 2] if is_singular[alike[0]] else alike[0])
            shown.append(_Entry(row, entries[row].value, self._note(alike, is_singular)))
            rows = rows[~is_same]
        return sorted(shown)

    def _note(self, rows: Array, is_singular: Array) -> str:
        """What the solutions of one value are. Singular ones are samples, and are not counted."""
        counts = Counter(self.types[row] for row in rows[~is_singular[rows]])
        notes = [name if count == 1 else f"{name}, {count} pairs" for name, count in counts.items()]
        labels = {self.degeneracies[row] for row in rows[is_singular[rows]]}
        notes += [text for label, text in _DEGENERACIES.items() if label in labels][:1]
        return "; ".join(notes)

    def _summary(self) -> dict[str, str]:
        summary = {} if self.mode is None else {"mode": str(self.mode)}
        if self.certified and not len(self):
            summary["values"] = "there is no real eigenvalue"
        if self.field == "complex":
            summary["vectors"] = "of length 1, with the phase that makes sum x_i^2 nonnegative"
        summary |= {"complete": str(self.complete), "certified": str(self.certified)}
        if not self.certified and (count := np.count_nonzero(np.isfinite(self.radii))):
            summary["proved"] = f"{count:,} nonsingular {'pair' if count == 1 else 'pairs'}"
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
