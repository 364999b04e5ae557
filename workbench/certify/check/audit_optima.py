"""The audit of a bound, of an optimum, and of a sequence of rank-1 terms."""

import math

from workbench.certify.check.attained import (
    Refuted,
    attained_by,
    confirm,
    confirm_agreement,
    confirm_names,
)
from workbench.certify.check.certificate import Certificate, stated_region
from workbench.certify.check.records import doubles, real
from workbench.certify.check.variable_order import names_in_full
from workbench.solve.results.approximations import RankOne, RankOneTerms, norm_of, without_term
from workbench.solve.results.optima import Extremum, Optimum
from workbench.solve.results.status import Status, status_of
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form
from workbench.tolerances import INDISTINCT, RELATIVE_GAP


def check_certificate(certificate: Certificate, tensor: object) -> str:
    confirm(certificate.verify(tensor), "the certificate does not prove its bound for this tensor")
    relation = "at least" if certificate.sign < 0 else "at most"
    return f"{_bounded_quantity(certificate)} is {relation} {certificate.bound!r}"


def _bounded_quantity(certificate: Certificate) -> str:
    """What the certificate bounds, in words."""
    if certificate.claim == "modulus":
        field = "complex" if certificate.kind == "complex" else "real"
        return f"the modulus of the best rank-1 weight with {field} factors"
    if certificate.claim == "overlap":
        return f"the overlap with a product of subsystems of sizes {certificate.dims}"
    variables = f" in ({names_in_full(certificate.variables)})" if certificate.variables else ""
    if certificate.claim in ("maximum", "minimum"):
        region = stated_region(certificate).description(in_full=True)
        return f"the {certificate.claim}{variables} over {region}"
    eigenvalue = f"the {certificate.claim} {certificate.kind}-eigenvalue{variables}"
    if certificate.mode is not None:
        return f"{eigenvalue} of mode {certificate.mode}"
    if certificate.frame is not None:
        return f"{eigenvalue} of the polynomial, homogenised in the stored frame,"
    if certificate.metric is not None:
        return f"{eigenvalue} for the stored metric"
    return eigenvalue


def check_optimum(result: Optimum, tensor: object) -> str:
    certificate = result.certificate
    if not isinstance(certificate, Certificate):
        raise Refuted("the result is local, and has no certificate")
    statement = check_certificate(certificate, tensor)
    return f"{statement}, and {check_value(result, certificate, tensor)}"


def check_value(result: Optimum, certificate: Certificate, tensor: object) -> str:
    """All that a result claims beyond its certificate's bound."""
    confirm(real(result.bound) == certificate.bound, "the bound is not that of the certificate")
    attained = attained_by(result, certificate, tensor)
    confirm_agreement("value", result.value, attained.value, attained.norm)
    confirm_names(result.names, attained.names)

    recomputed = attained.value
    stored = result.value
    if certificate.claim == "modulus":
        recomputed = abs(recomputed)
        stored = abs(stored)
    # "bounded" is always true by now. "certified" must hold for both values.
    allowed = {Status.BOUNDED}
    status = status_of(recomputed, certificate.bound, attained.norm)
    if status is status_of(stored, certificate.bound, attained.norm):
        allowed.add(status)
    confirm(result.status in allowed, "the status does not follow from the gap")

    statement = f"{recomputed!r} is attained ({result.status})"
    if isinstance(result, Extremum) and result.violation:
        statement += f", at a point that violates the constraints by {result.violation:.2g}"
    if math.isclose(recomputed, stored, rel_tol=RELATIVE_GAP, abs_tol=INDISTINCT * attained.norm):
        return statement
    return f"{statement}; the stored value, {stored!r}, is not accurate"


def check_terms(result: RankOneTerms, tensor: Form | Array) -> str:
    norm = norm_of(tensor)
    remainder = tensor
    statements = []
    for term, error in zip(result.terms, doubles(result.errors, 1), strict=True):
        confirm(isinstance(term, RankOne), "a term is no best rank-1 approximation")
        statements.append(check_optimum(term, remainder))
        remainder = without_term(remainder, term)
        confirm_agreement("error", float(error), norm_of(remainder), norm)
    confirm(statements or not norm, "there is no term")
    return "; then ".join(statements) or "the tensor is zero"
