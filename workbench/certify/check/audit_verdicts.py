"""The audit of a verdict on definiteness."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from workbench.certify.check import identity, verdicts
from workbench.certify.check.attained import (
    AGREEMENT,
    Refuted,
    attained_by_eigenpair,
    confirm,
    confirm_agreement,
    confirm_names,
)
from workbench.certify.check.audit_optima import check_optimum
from workbench.certify.check.certificate import Certificate, subject_of
from workbench.certify.check.frames import natural_frame
from workbench.certify.check.records import doubles, real
from workbench.certify.check.restatements import (
    hides_the_origin,
    in_squares,
    orthant_signs,
    same_constraints,
    with_exact_terms,
    with_unit_sphere,
)
from workbench.certify.check.semialgebraic import Semialgebraic
from workbench.certify.check.variable_order import in_stored_order
from workbench.certify.results.definiteness import ROUNDED, Definiteness, semidefinite_within
from workbench.certify.results.exact_squares import Squares
from workbench.parsing.constraints.system import Constraints
from workbench.parsing.polynomials.exact_terms import (
    exact_polynomial,
    plain_names,
    typed_polynomial,
)
from workbench.parsing.polynomials.inputs import as_polynomial
from workbench.solve.results.display import rounded
from workbench.solve.results.optima import Eigenpair, Minimum
from workbench.solve.results.status import Status
from workbench.tensors.arrays import Array
from workbench.tensors.convert import as_form
from workbench.tensors.exact import Precision
from workbench.tensors.form import Form
from workbench.tensors.polynomial import Polynomial
from workbench.tolerances import INDISTINCT, ROUNDING

_SHOWN_DIGITS = 1e-4  # the relative precision of a witness's value in a display


def check_definiteness(result: Definiteness, tensor: object, exact: bool) -> str:
    result = replace(result, rounded=False)  # The input itself shows whether it was rounded.
    if result.constraints is None:
        statement = _check_verdict(result, tensor, exact)
    else:
        statement = _check_verdict_on_region(result, result.constraints, tensor, exact)
    confirm(result.witness is not None or result.witness_value is None, "there is no witness")
    if not verdicts.was_rounded(tensor):
        return statement
    confirm(not exact, f"there is no exact proof: the verdict holds only {ROUNDED}")
    return f"{statement}, {ROUNDED}"


class _SignQuestion(NamedTuple):
    """What a verdict on all of space is about, as derived from the input."""

    smallest: Eigenpair
    certificate: Certificate  # it may have no proofs
    form: Form
    source: Form | Polynomial | Array  # the polynomial if there is one, and else as given


def _sign_question(result: Definiteness, tensor: object) -> _SignQuestion:
    smallest = result.smallest
    if not isinstance(smallest, Eigenpair):
        raise Refuted("the result has no smallest eigenpair")
    confirm(smallest.kind in ("Z", "H"), "a verdict rests on Z- or H-eigenvalues")
    polynomial = as_polynomial(tensor) if result.homogenized else None
    frame = None if polynomial is None else natural_frame(polynomial.homogenized)
    # A witness needs no certificate. Then one without proofs serves to state the question.
    certificate = smallest.certificate or Certificate(
        "smallest", math.nan, (), smallest.kind, frame=frame
    )
    is_lower_bound = certificate.sign < 0 and (certificate.frame is None) == (frame is None)
    confirm(is_lower_bound, "no lower bound is stored")
    confirm(certificate.variables is None, "the certificate has other variables")
    # The eigenvalues of one mode can all be positive where the form is not.
    confirm(certificate.mode is None and smallest.mode is None, "a verdict has no mode")
    subject, _ = subject_of(certificate, tensor)
    form = as_form(subject)[0]
    confirm_names(result.names or smallest.names, (polynomial or form).names)
    return _SignQuestion(smallest, certificate, form, polynomial or subject)


def _check_verdict(result: Definiteness, tensor: object, exact: bool) -> str:
    question = _sign_question(result, tensor)
    smallest, certificate, form, source = question
    polynomial = source if isinstance(source, Polynomial) else None
    verdict = str(result.verdict)
    if verdict == verdicts.NEGATIVE:
        confirm(result.squares is None, "a negative verdict has no identity")
        _confirm_eigenpair(question, tensor)
        return _check_witness(result, polynomial or form)
    confirm(result.witness is None, "the verdict does not follow from the certificate")
    if result.squares is not None and _proves_input(result.squares, source):
        confirm(
            verdict == verdicts.exact_verdict(result.squares), "the identity has another verdict"
        )
        _confirm_eigenpair(question, tensor)
        return f"{verdict}, by an exact identity with {len(result.squares.roots)} squares"

    statement = check_optimum(smallest, tensor)
    follows = verdict in (verdicts.positive_verdict(form, smallest), verdicts.UNDECIDED)
    confirm(follows, "the verdict does not follow from the certificate")
    confirm(result.squares is None or verdict != verdicts.UNDECIDED, "an identity decides the sign")
    if verdict == verdicts.SEMIDEFINITE and polynomial is not None:
        frame = natural_frame(polynomial.homogenized)
        # This verdict has a tolerance, which a badly chosen frame could use to hide a dip.
        is_close = np.abs(doubles(certificate.frame, 2) - frame) <= AGREEMENT * frame[1]
        confirm(is_close.all(), "the stored frame does not suit the polynomial")
        is_hidden = verdicts.hides_a_term(polynomial.homogenized, frame)
        confirm(not is_hidden, "a term that can be negative is too small for the bound to notice")
    if verdict == verdicts.DEFINITE:
        # The form holds the typed coefficients rounded, so the bound must exceed that rounding.
        is_theorem = polynomial is not None or _exceeds_rounding(smallest, form, tensor)
        confirm(is_theorem, "the bound is too close to 0 for the rounding of the coefficients")
        return f"{verdict}: {statement}"
    claim = verdict
    if verdict == verdicts.SEMIDEFINITE:
        claim = semidefinite_within(smallest, polynomial is not None)
    confirm(not exact, f"there is no exact proof for this input: the result is only {claim}")
    return f"{claim}: {statement}"


def _check_verdict_on_region(
    result: Definiteness, constraints: Constraints, tensor: object, exact: bool
) -> str:
    """A negative verdict rests on its witness alone, and any other on the restated question."""
    region = Semialgebraic(constraints)
    names = tuple(map(str, result.names or ()))
    tensor = with_exact_terms(tensor)
    polynomial = as_polynomial(in_stored_order(tensor, names) if names else tensor)
    confirm_names(result.names, polynomial.names)
    region.require_variables_of(polynomial)
    signs = orthant_signs(constraints, polynomial.dimension)
    if signs is None or isinstance(result.smallest, Minimum):
        statement = _check_sign_of_minimum(result, polynomial, constraints)
    elif result.verdict == verdicts.NEGATIVE:
        restated = in_squares(polynomial, signs)
        _confirm_eigenpair(_sign_question(result, restated), restated)
        confirm(result.proved and result.squares is None, "the witness is outside the region")
        statement = _check_witness(result, polynomial)
    else:
        restated_result = result
        if hides_the_origin(polynomial, signs):
            confirm(result.verdict != verdicts.DEFINITE, "the polynomial is 0 at the origin")
            margin = result.squares.margin if result.squares else result.smallest.bound
            if result.verdict == verdicts.SEMIDEFINITE and margin and margin > 0:
                restated_result = replace(result, verdict=verdicts.DEFINITE)
        statement = _check_verdict(restated_result, in_squares(polynomial, signs), exact)
        statement = statement.replace(restated_result.verdict, result.verdict, 1)
    confirm(result.proved or not exact, f"the result is only {result.statement}")
    return f"over {region.description(in_full=True)}: {statement}"


def _check_sign_of_minimum(
    result: Definiteness, polynomial: Polynomial, constraints: Constraints
) -> str:
    minimum = result.smallest
    if not isinstance(minimum, Minimum) or result.homogenized or result.squares is not None:
        raise Refuted("a verdict under constraints rests on the minimum")
    is_whole = minimum.certificate and same_constraints(
        constraints, minimum.certificate.constraints
    )
    region = Semialgebraic(constraints if is_whole else with_unit_sphere(polynomial, constraints))
    lowest = region.evaluate(polynomial, [], doubles(minimum.vector, 1))
    if lowest is None:
        raise Refuted("the result's point is outside the region of the stored constraints")
    confirm_agreement("value", minimum.value, lowest.value, lowest.norm)
    if minimum.certificate is None:
        is_local = minimum.bound is None and minimum.status == Status.LOCAL
        confirm(is_local and result.verdict == verdicts.NEGATIVE, "no lower bound is stored")
    else:
        is_same = same_constraints(region.constraints, minimum.certificate.constraints)
        confirm(is_same, "the certificate has other constraints")
        statement = check_optimum(minimum, polynomial)
    if result.verdict == verdicts.NEGATIVE:
        statement = _check_witness(result, polynomial)
        is_minimiser = np.array_equal(doubles(result.witness, 1), minimum.vector)
        is_near = is_minimiser and verdicts.is_clearly_negative(lowest.value, lowest.norm)
        confirm(result.proved or is_near, "the witness is outside the region")
    else:
        allowed = (verdicts.verdict_of_minimum(minimum, lowest.norm), verdicts.UNDECIDED)
        follows = result.verdict in allowed and result.witness is None
        confirm(follows, "the verdict does not follow from the certificate")
    return f"{result.statement}: {statement}"


def _exceeds_rounding(smallest: Eigenpair, form: Form, tensor: object) -> bool:
    assert smallest.certificate is not None
    if typed_polynomial(form) is None:
        return True
    error = ROUNDING * form.norm
    if smallest.kind == "H":
        error *= float(form.dimension) ** (form.order / 2 - 1)
    return smallest.certificate.bound > error or smallest.certificate.proved_bound(tensor) > error


def _proves_input(squares: Squares, source: Form | Polynomial | Array) -> bool:
    """Whether a true identity is about exactly this input, and not about one that rounds to it.

    The latter happens when a polynomial was solved as text, and is checked as a saved tensor.
    """
    confirm(isinstance(squares, Squares), "the identity is malformed")
    try:
        verdicts.check_squares(squares)
    except ValueError as fault:
        raise Refuted(f"the identity fails: {fault}") from None
    polynomial = exact_polynomial(source)
    names = plain_names(getattr(source, "names", None) or squares.variables, polynomial.size)
    confirm(tuple(squares.variables) == names, "the identity has other variables")
    stored = identity.parse(squares.polynomial, names)
    given = polynomial.by_exponents()
    if stored == given and polynomial.precision is not Precision.IRRATIONAL:
        return True
    is_rounding = polynomial.precision is not Precision.RATIONAL and stored.keys() == given.keys()
    is_rounding = is_rounding and all(abs(stored[m] / given[m] - 1) < INDISTINCT for m in given)
    confirm(is_rounding, "the identity is about another polynomial")
    return False


def _confirm_eigenpair(question: _SignQuestion, tensor: object) -> None:
    """The eigenpair beside a witness needs no proof, but whatever it stores must be true."""
    pair, certificate, form, _ = question
    if pair.certificate is not None:
        check_optimum(pair, tensor)
        return
    confirm(pair.bound is None and pair.status == Status.LOCAL, "no proof is stored")
    attained = attained_by_eigenpair(pair, certificate, form)
    confirm_agreement("value", pair.value, attained.value, attained.norm)
    confirm_names(pair.names, attained.names)


def _check_witness(result: Definiteness, source: Form | Polynomial) -> str:
    """The input must be negative at the witness, both as it is stored and as it is shown."""
    witness = doubles(result.witness, 1)
    confirm(len(witness) == source.dimension, "the witness has the wrong length")
    points = [witness, rounded(witness, result.witness_digits)]
    noun = "polynomial" if isinstance(source, Polynomial) else "form"
    is_negative = all(map(verdicts.sign_test(source), points))
    confirm(is_negative, f"the {noun} is not negative at the witness")
    if result.witness_value is not None:  # a result before format version 5 has none
        value = verdicts.witness_value(source, witness)
        # A typed coefficient and the double that was saved in its place differ by rounding.
        homogenized = as_polynomial(source).homogenized
        error = min(2 * verdicts.value_at(homogenized, witness)[1], _SHOWN_DIGITS * abs(value))
        allowed = error + INDISTINCT * abs(value)
        stored = real(result.witness_value)
        is_near = abs(stored - value) <= allowed < math.inf
        confirm(stored <= 0 and is_near, "the witness has another value")
    return f"the {noun} is negative at the witness"
