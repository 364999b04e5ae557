"""What the verbs return."""

import dataclasses
import html
import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from workbench.proofs.certificate import Certificate
from workbench.tensors.arrays import Array
from workbench.tensors.form import Names

_SHOWN = 8  # items of a vector, and rows of a table


class Status(StrEnum):
    """How much is proved about a value."""

    CERTIFIED = "certified"  # |bound - value| <= 1e-6 |value| + 1e-8 |A|
    BOUNDED = "bounded"  # the optimum lies between the value and the bound
    LOCAL = "local"  # there is no bound


def tolerance(value: float, norm: float) -> float:
    """The widest gap that counts as certified."""
    return 1e-6 * abs(value) + 1e-8 * norm


def status_of(value: float, bound: float | None, norm: float) -> Status:
    if bound is None:
        return Status.LOCAL
    return Status.CERTIFIED if abs(bound - value) <= tolerance(value, norm) else Status.BOUNDED


def vector_text(vector: Array, names: Names = None) -> str:
    """A long vector with names shows its largest entries."""
    places = np.arange(min(len(vector), _SHOWN))
    if names and len(vector) > _SHOWN:
        places = np.argsort(-np.abs(vector).round(12), kind="stable")[:_SHOWN]
    digits = 4 - math.floor(math.log10(np.abs(vector).max() * 0.999 or 1)) - 1
    shown = [f"{round(float(vector[place]), digits) + 0.0:.6g}" for place in places]
    if names:
        shown = [f"{names[place]}={text}" for place, text in zip(places, shown, strict=True)]
    return f"({', '.join(shown)}{', ...' if len(vector) > _SHOWN else ''})"


class Result:
    """Short views, as text and as HTML, built from `_summary`."""

    def _summary(self) -> dict[str, str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={text}" for name, text in self._summary().items())
        return f"{type(self).__name__}({shown})"

    def __str__(self) -> str:
        return "\n".join(f"{name:<10} {text}" for name, text in self._summary().items())

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align: left">{1}</{0}>'.format
        rows = "".join(
            f"<tr>{cell('th', html.escape(name))}{cell('td', html.escape(text))}</tr>"
            for name, text in self._summary().items()
        )
        caption = f"<caption>{type(self).__name__}</caption>"
        return f'<table class="tex2jax_ignore mathjax_ignore">{caption}{rows}</table>'


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Result):
    """The fields that all optimisation results share.

    Attributes
    ----------
    history : the value at each iteration of the run that won
    bound : a proved bound on the true optimum, or None
    reason : why the status is not "certified", and what to try
    names : the labels of the variables, if the input had any
    contractions : tensor-vector contractions in the whole search
    details : whatever else the method reports
    """

    value: float
    converged: bool
    iterations: int
    history: Array
    method: str
    bound: float | None = None
    status: Status = Status.LOCAL
    certificate: Certificate | None = None
    reason: str = ""
    names: Names = None
    contractions: int = 0
    details: dict[str, Any] = field(default_factory=dict)

    def _argument(self) -> dict[str, str]:
        raise NotImplementedError

    def _summary(self) -> dict[str, str]:
        summary = {"value": f"{self.value:.7g}", **self._argument(), "status": str(self.status)}
        if self.status is Status.BOUNDED:
            summary["bound"] = f"{self.bound:.7g}"
        summary["method"] = self.method
        if not self.converged:
            summary["converged"] = "False"
        return summary | ({"reason": self.reason} if self.reason else {})

    def _bounded_value(self) -> float:
        return self.value

    def with_certificate(self, certificate: Certificate | None, norm: float, reason: str) -> Any:
        bound = None if certificate is None else certificate.bound
        status = status_of(self._bounded_value(), bound, norm)
        if status is Status.CERTIFIED:
            reason = ""
        elif status is Status.BOUNDED and not reason:
            reason = "rounding errors leave a gap: the problem is badly conditioned"
        return dataclasses.replace(
            self, certificate=certificate, bound=bound, status=status, reason=reason
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Eigenpair(Optimum):
    """A x^(m-1) = value B x^(m-1), with |x| = 1 for every kind.

    `residual` is the length of the difference of the two sides. `path` holds the iterates of the
    run that won, when the batch was small.
    """

    vector: Array
    residual: float
    kind: str = "Z"
    path: Array | None = None

    def _argument(self) -> dict[str, str]:
        return {"vector": vector_text(self.vector, self.names)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RankOne(Optimum):
    """value * factors[0] x ... x factors[-1], at distance `error` from the tensor.

    `ratio` is |value| / |A|. `value` is signed for a symmetric tensor; `bound` is on its modulus.
    """

    factors: tuple[Array, ...]
    residual: float
    ratio: float
    error: float

    def _bounded_value(self) -> float:
        return abs(self.value)

    def _argument(self) -> dict[str, str]:
        texts = [vector_text(factor, self.names) for factor in self.factors]
        shown = f"{len(texts)} x {texts[0]}" if len(set(texts)) == 1 else " x ".join(texts)
        return {"factors": shown, "ratio": f"{self.ratio:.4g}"}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Maximum(Optimum):
    """A feasible point `vector` of a polynomial problem, and its `value`."""

    vector: Array

    def _argument(self) -> dict[str, str]:
        return {"vector": vector_text(self.vector, self.names)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Definiteness(Result):
    """A `verdict`, with a `witness` where the form is negative or a certificate in `smallest`."""

    verdict: str
    witness: Array | None
    smallest: Eigenpair

    @property
    def certificate(self) -> Certificate | None:
        return self.smallest.certificate

    def _summary(self) -> dict[str, str]:
        smallest, summary = self.smallest, {"verdict": self.verdict}
        if self.witness is not None:
            summary["witness"] = vector_text(self.witness, smallest.names)
        zero = self.verdict == "positive semidefinite"
        summary["smallest"] = "0" if zero else f"{smallest.value:.7g}"
        if self.verdict == "undecided":
            bound = {} if smallest.bound is None else {"bound": f"{smallest.bound:.7g}"}
            reason = (
                "the minimum is too close to 0"
                if bound
                else "no proof was tried; certify=True does"
            )
            summary |= bound | {"reason": smallest.reason or reason}
        return summary


def _rows(values: Array, vectors: Array, notes: Any, names: Names) -> list[str]:
    digits = 9 - math.floor(math.log10(np.abs(values).max(initial=0) or 1))
    return [
        f"{round(float(value), digits) + 0.0:.7g} at {vector_text(vector, names)}: {note}"
        for value, vector, note in zip(values, vectors, notes, strict=True)
    ]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Points(Result):
    values: Array
    vectors: Array
    names: Names = None

    def __len__(self) -> int:
        return len(self.values)

    def _listing(self, notes: Any) -> dict[str, str]:
        rows = _rows(self.values[:200], self.vectors[:200], notes[:200], self.names)
        more = {"...": f"{len(self) - 200} more"} if len(self) > 200 else {}
        return {str(number): row for number, row in enumerate(rows, 1)} | more

    def __repr__(self) -> str:
        values = vector_text(self.values) if len(self) else "()"
        rest = (f", {name}={text}" for name, text in self._summary().items() if name.isalpha())
        return f"{type(self).__name__}({len(self)} values={values}{''.join(rest)})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spectrum(_Points):
    """Real eigenpairs: `values` descending, unit `vectors` in rows, and their `types`.

    `complete` is true only if the distinct nonsingular complex solutions reach the generic count.
    """

    types: tuple[str, ...]
    complete: bool
    kind: str = "Z"
    reason: str = ""

    def _summary(self) -> dict[str, str]:
        reason = {"reason": self.reason} if self.reason else {}
        return self._listing(self.types) | {"complete": str(self.complete)} | reason


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalMaxima(_Points):
    """The local maxima that were found, descending, and the `shares` of starts that reach each."""

    shares: Array
    starts: int

    def _summary(self) -> dict[str, str]:
        notes = [f"{share:.0%} of starts" for share in self.shares]
        return self._listing(notes) | {"starts": str(self.starts)}
