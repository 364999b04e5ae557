"""A region of polynomial constraints, as the verifier sees it."""

import contextlib
import itertools
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from workbench.certify.check import identity, numbering, putinar
from workbench.certify.check.feasibility import DecimalPolynomial, Feasibility, as_printed
from workbench.certify.check.floats import Array, require
from workbench.certify.check.frames import in_frame, natural_frame
from workbench.certify.check.records import IdentityProof, Proof, PutinarProof, real
from workbench.certify.check.stated_regions import Evaluation, Partition, StatedRegion
from workbench.certify.check.verifier import terms_of
from workbench.parsing.constraints.system import Constraints
from workbench.parsing.polynomials.exact_terms import exact_polynomial, plain_names, polynomial_text
from workbench.parsing.polynomials.inputs import as_polynomial
from workbench.tensors.accurate import accurate_value
from workbench.tensors.convert import as_form, is_polynomial
from workbench.tensors.exact import Precision
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial
from workbench.tolerances import RELATIVE_GAP, tolerance

ACTIVITY = 1e-7  # a constraint is active if its value is below this share of the size of its terms
_LEAST_SIZE = 1e-4  # share of a constraint's terms; a smaller scale would measure their rounding
_MOST_MONOMIALS = 2_000_000  # no relaxation is this large, and to expand so many would be slow
_LISTED = 6  # constraints that a short description shows
_LONGEST_TEXT = 80


@dataclass(frozen=True)
class Semialgebraic(StatedRegion):
    """The points that satisfy `constraints`."""

    constraints: Constraints

    def __post_init__(self) -> None:
        require(isinstance(self.constraints, Constraints), "bad constraints")
        for group in (self.constraints.inequalities, self.constraints.equalities):
            require(isinstance(group, tuple), "bad constraints")
            require(all(isinstance(each, Polynomial) for each in group), "bad constraints")

    def description(self, in_full: bool = False) -> str:
        texts = self.constraints.texts()
        if not in_full:
            texts = [_shortened(text) for text in texts]
            if len(texts) > _LISTED:
                texts = [*texts[:3], "...", *texts[-2:]]
        return ", ".join(texts) or "all of space"

    def require_variables_of(
        self, polynomial: Polynomial, variables: tuple[str, ...] | None = None
    ) -> None:
        """Every constraint must have the polynomial's variables. `variables` names an array's."""
        names = polynomial.names or variables or plain_names(None, polynomial.dimension)
        for constraint in self.constraints.polynomials:
            require(constraint.dimension == len(names), "a constraint has other variables")
            require(constraint.names == tuple(map(str, names)), "a constraint has other variables")

    def upper_bound(self, homogenized: Form, partition: Partition, proof: Proof) -> float:
        if not isinstance(proof, PutinarProof):
            raise ValueError("not a proof under constraints")
        return putinar.upper_bound(homogenized, self.constraints, proof)

    def frame(self, polynomial: Polynomial) -> Array:
        """A centre and scales: those of the region's box, or else ones that suit the polynomial."""
        low, high = putinar.feasible_box(self.constraints, polynomial.dimension)
        centre = np.zeros(len(low))
        scales = np.ones(len(low))
        is_boxed = np.isfinite(high - low) & (low <= high)
        if not is_boxed.all() and polynomial.homogenized.norm:
            centre, scales = natural_frame(polynomial.homogenized)
        if (low <= high).all():
            centre = np.clip(centre, low, high)
        low = low[is_boxed]
        high = high[is_boxed]
        centre[is_boxed] = (low + high) / 2
        # A variable that is fixed, or nearly so, still needs a scale.
        widths = np.maximum((high - low) / 2, 1e-6 * np.abs(low))
        scales[is_boxed] = np.where(widths > 1e-100, widths, 1e-6)
        return np.array([centre, scales])

    def norm(self, polynomial: Polynomial, frame: Array) -> float:
        """The |A| of the certified gap, which shrinks if the region makes all the values small."""
        form = polynomial.homogenized
        if numbering.count(form.dimension, form.order) > _MOST_MONOMIALS:
            return form.norm
        return min(form.norm, putinar.in_frame(form, frame).norm)

    def sizes(self, vector: Array, frame: Array) -> Array:
        """The scale of each constraint near the point: the sum of the moduli of its terms.

        Far from the origin, the terms of a small region's constraints are large and cancel. Then
        the terms in the frame's variables are the better measure.
        """
        sizes = self.constraints.sizes(np.maximum(np.abs(vector), np.minimum(frame[1], 1)))
        moduli = np.append(np.maximum(np.abs(vector - frame[0]) / frame[1], 1), 1)
        for index in np.flatnonzero(sizes):
            terms = terms_of(self.constraints.polynomials[index].homogenized)
            with contextlib.suppress(ValueError):  # the frame is beyond double precision
                (rows, coefficients, _), _ = in_frame(terms, frame)
                framed_size = np.abs(coefficients) @ moduli[rows].prod(axis=1)
                sizes[index] = min(sizes[index], framed_size + _LEAST_SIZE * sizes[index])
        return sizes

    def active(self, vector: Array, frame: Array) -> tuple[str, ...]:
        """The constraints that hold with equality at the point."""
        is_active = np.abs(self.constraints.values(vector)) <= ACTIVITY * self.sizes(vector, frame)
        return tuple(itertools.compress(self.constraints.texts(), is_active))

    @cached_property
    def feasibility(self) -> Feasibility:
        return Feasibility(self.constraints)

    def violations(self, vector: Array) -> Array:
        """By how much the point, as it prints, fails each constraint."""
        return np.abs(self.feasibility.violations(as_printed(vector))).astype(float)

    def evaluate(
        self, polynomial: Polynomial, partition: Partition, vector: Array
    ) -> Evaluation | None:
        """The point counts if its exact correction moves the value by less than the gap."""
        require(vector.shape == (polynomial.dimension,), "the point has other variables")
        farthest = RELATIVE_GAP * max(1, np.abs(vector).max())
        corrected = self.feasibility.corrected(vector, farthest=farthest)
        if corrected is None:
            return None
        value = accurate_value(polynomial.homogenized, np.append(vector, 1))
        norm = self.norm(polynomial, self.frame(polynomial))
        objective = DecimalPolynomial(polynomial)
        stored = np.array(list(map(Decimal, vector.tolist())))
        change = float(objective.value(corrected) - objective.value(stored))
        return Evaluation(value, norm) if abs(change) <= tolerance(value, norm) < np.inf else None


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[:40]}...{text[-30:]}"


def require_exact_scaling(homogenized: Form, exponent: int) -> None:
    """No term may underflow, because far from the origin the smallest can outweigh all others."""
    _, entries = homogenized.nonzero()
    restored = entries * 2.0**-exponent * 2.0**exponent
    require(np.array_equal(restored, entries), "a coefficient is out of range")


def require_exact_reading(source: object) -> None:
    """Symmetrising or homogenising a tensor may round it, and an identity allows for no error."""
    if not is_polynomial(source):
        given = exact_polynomial(as_form(source)[1])
        read = exact_polynomial(as_polynomial(source))
        require(given.by_exponents() == read.by_exponents(), "the entries have been rounded")


def excess_over(polynomial: Polynomial, sign: int, ceiling: float) -> identity.Polynomial:
    """ceiling - sign * polynomial, with the exact coefficients."""
    exact = exact_polynomial(polynomial)
    require(exact.precision is not Precision.IRRATIONAL, "the coefficients are not exact")
    terms = {monomial: -sign * value for monomial, value in exact.by_exponents().items()}
    identity.add(terms, (0,) * exact.size, Fraction(ceiling))
    return terms


def exact_upper_bound(polynomial: Polynomial, sign: int, proof: Proof) -> float:
    """A bound on sign * polynomial on all of space, and so under any constraints."""
    if not isinstance(proof, IdentityProof):
        raise ValueError("an exact identity is needed")
    ceiling = real(proof.ceiling)
    require(polynomial.dimension <= identity.MAX_VARIABLES, "there are too many variables")
    names = plain_names(None, polynomial.dimension)
    text = polynomial_text(excess_over(polynomial, sign, ceiling), names)
    identity.check(names, text, proof.multiplier, "0", proof.squares)
    return ceiling
