"""The result that states the sign of a form or a polynomial."""

from dataclasses import dataclass, replace

import numpy as np

from workbench.certify.check.certificate import Certificate
from workbench.certify.check.restatements import orthant_signs
from workbench.certify.check.semialgebraic import Semialgebraic
from workbench.certify.check.verdicts import DEFINITE, NEGATIVE, SEMIDEFINITE, UNDECIDED
from workbench.certify.results.exact_squares import Squares
from workbench.parsing.constraints.system import Constraints
from workbench.solve.results.display import Result, bound_text, vector_text
from workbench.solve.results.optima import Eigenpair, Minimum
from workbench.tensors.arrays import Array
from workbench.tensors.form import Names

ROUNDED = "for the input rounded to double precision"
_NO_PROOF_TRIED = "no proof was tried; certify=True does"
_LONGEST_IDENTITY = 300  # characters that a summary shows


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Definiteness(Result):
    """A verdict on the sign of a form or a polynomial, with its evidence.

    Attributes
    ----------
    verdict : str
        "positive definite" if a lower bound above 0 is proved; "positive semidefinite" if 0 is
        proved to be a lower bound, exactly or else to within 1e-8 |A|; "not positive semidefinite"
        if there is a witness; and otherwise "undecided".
    proved : bool
        Whether the verdict is a theorem about the coefficients as given, with no tolerance.
    statement : str
        The verdict as it is displayed: with "to within" and a number if it has a tolerance.
    squares : Squares or None
        An exact sum-of-squares identity that proves a positive verdict.
    rounded : bool
        Whether a constant such as sqrt(2), or an array's entry such as 1/3, was rounded to double
        precision. The verdict is then about the rounded input, and is not `proved`.
    witness : ndarray or None
        A point, in the input's own variables, at which the input is negative.
    witness_value : float or None
        The input's value there.
    smallest : Eigenpair or Minimum
        The smallest eigenpair that was found. For a non-homogeneous polynomial it belongs to the
        homogenised form, in centred and scaled variables. On an orthant, both it and `squares` are
        about the input with x^2 or -x^2 in place of each x that has a sign. Under any other
        constraints it is the `Minimum`.
    constraints : object or None
        The constraints, if there are any. Their `texts()` lists them.
    certificate : Certificate or None
        The certificate of `smallest`, on which a positive verdict rests.
    homogenized : bool
        Whether the input is a non-homogeneous polynomial.
    names : tuple or None
        The variables of a non-homogeneous polynomial. Those of a form are in `smallest.names`.
    witness_digits : int or None
        The number of digits to which the witness is shown, enough to keep it a witness. None
        shows them all.
    notices : tuple of str
        How ambiguous input was read. Each was also raised as a `Notice`.

    Examples
    --------
    >>> wb.definiteness("x^4 + y^4").verdict
    'positive definite'
    >>> result = wb.definiteness("x^4 - 3x^2y^2 + y^4")
    >>> result.verdict
    'not positive semidefinite'
    >>> np.abs(result.witness).round(3)
    array([0.707, 0.707])
    """

    verdict: str
    witness: Array | None
    smallest: Eigenpair | Minimum
    names: Names = None
    homogenized: bool = False
    witness_digits: int | None = None
    squares: Squares | None = None
    constraints: Constraints | None = None
    rounded: bool = False
    witness_value: float | None = None

    @property
    def proved(self) -> bool:
        """Whether the verdict is a theorem about the coefficients as given, with no tolerance."""
        if self.rounded:
            return False
        if self.constraints is not None and self.witness is not None:
            return self.constraints.hold_exactly(self.witness)
        if self.constraints is not None and self.verdict == SEMIDEFINITE and self.squares is None:
            return self.smallest.bound is not None and self.smallest.bound >= 0
        return self.squares is not None or self.verdict in (DEFINITE, NEGATIVE)

    @property
    def statement(self) -> str:
        """The verdict, with its tolerance if it has one: how far below 0 the proved bound is."""
        if self.rounded:
            return f"{replace(self, rounded=False).statement}, {ROUNDED}"
        if self.proved or self.verdict == UNDECIDED:
            return self.verdict
        if self.constraints is not None and self.witness is not None:
            violation = max(*self.constraints.violations(self.witness), np.finfo(float).eps)
            tolerance = bound_text(violation, is_upper=True, digits=2)
            return f"{self.verdict}, with the constraints met to within {tolerance}"
        return semidefinite_within(self.smallest, self.homogenized)

    @property
    def certificate(self) -> Certificate | None:
        """The certificate of `smallest`, on which a positive verdict rests."""
        return self.smallest.certificate

    def _summary(self) -> dict[str, str]:
        smallest = self.smallest
        summary = {"verdict": self.statement}
        if self.witness is not None:
            names = self.names or smallest.names
            summary["witness"] = vector_text(self.witness, names, self.witness_digits)
            # Where the witness is the eigenvector, its value is shown below as the smallest.
            is_eigenvector = not self.homogenized and np.array_equal(self.witness, smallest.vector)
            if self.witness_value is not None and not is_eigenvector:
                summary["value"] = f"{self.witness_value:.4g}"
        if self.constraints is not None:
            summary["region"] = Semialgebraic(self.constraints).description()
        elif self.homogenized:
            summary["region"] = "all of space"
        if not self.homogenized and self.verdict != SEMIDEFINITE:
            summary["smallest"] = f"{smallest.value:.7g}"
        if self.squares is not None:
            text = str(self.squares)
            count = len(self.squares.roots)
            summary["identity"] = (
                text if len(text) <= _LONGEST_IDENTITY else f"{count} squares, in .squares"
            )
            if self.constraints is not None:
                summary["where"] = _substitution(self.squares, self.constraints)
        if self.verdict == UNDECIDED:
            if not self.homogenized and smallest.bound is not None:
                summary["bound"] = bound_text(smallest.bound, is_upper=False)
            summary["reason"] = self._why_undecided()
        return summary

    def _why_undecided(self) -> str:
        if self.smallest.reason:
            return self.smallest.reason
        if self.homogenized and self.certificate:
            return "rounding hides the sign, or the polynomial keeps falling far out"
        if not self.homogenized and self.smallest.bound is not None:
            return "the minimum is too close to 0"
        return _NO_PROOF_TRIED


def _substitution(squares: Squares, constraints: Constraints) -> str:
    signs = orthant_signs(constraints, len(squares.variables))
    templates = {1: "{}^2", -1: "-{}^2", 0: "{}"}
    pairs = zip(() if signs is None else signs, squares.variables, strict=False)
    arguments = ", ".join(templates[sign].format(name) for sign, name in pairs)
    return f"the identity is for the input at ({arguments})"


def semidefinite_within(smallest: Eigenpair | Minimum, homogenized: bool) -> str:
    tolerance = bound_text(max(0.0, -(smallest.bound or 0.0)), is_upper=True, digits=2)
    growth = ", a tolerance that grows far from the centre" if homogenized else ""
    return f"{SEMIDEFINITE} to within {tolerance}{growth}"
