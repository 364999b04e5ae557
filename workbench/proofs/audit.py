"""Check everything that a stored result claims about a tensor."""

import math
from typing import Any

import numpy as np

from workbench.errors import InputError
from workbench.problems.definiteness import is_negative, verdict_of
from workbench.problems.question import Question
from workbench.problems.results import Definiteness, Optimum, RankOne, Status, status_of
from workbench.proofs.certificate import Certificate
from workbench.tensors.arrays import Array, frobenius, length, normalize
from workbench.tensors.convert import as_form, as_polynomial, as_tensor
from workbench.tensors.form import Form
from workbench.tensors.multilinear import contract_ends


def audit(result: Any, tensor: Any) -> tuple[bool, str]:
    """Whether the claims hold, and a sentence on what was shown or what failed."""
    if isinstance(result, Definiteness):
        return _verdict(result, tensor)
    if not isinstance(result, Optimum | Certificate):
        raise InputError(f"A {type(result).__name__} has no certificate to verify.")
    certificate = result.certificate if isinstance(result, Optimum) else result
    if certificate is None:
        return False, "the result is local, and has no certificate"
    if not certificate.verify(tensor):
        return False, "the certificate does not prove its bound for this tensor"
    side = "at least" if certificate.claim == "smallest" else "at most"
    shown = f"{_subject(certificate)} is {side} {certificate.bound!r}"
    if isinstance(result, Certificate):
        return True, shown
    kind = getattr(result, "kind", certificate.kind)
    if (result.bound, kind) != (certificate.bound, certificate.kind):
        return False, "the result's bound or kind is not that of its certificate"
    value, norm = _attained(result, certificate, tensor)
    if not abs(value - result.value) <= 1e-8 * abs(value) + 1e-10 * norm:
        return False, f"the result's point gives {value!r}, not {result.value!r}"
    value = abs(result.value) if isinstance(result, RankOne) else result.value
    if result.status == Status.CERTIFIED and status_of(value, result.bound, norm) != result.status:
        return False, "the gap is too wide for the status certified"
    return True, f"{shown}, and {value!r} is attained ({result.status})"


def _subject(certificate: Certificate) -> str:
    if certificate.claim == "modulus":
        return "the modulus of the best rank-1 weight"
    if certificate.claim == "maximum":
        region = "sphere" if certificate.metric is None else "stored ellipsoids"
        return f"the maximum over the {region}"
    stored = "" if certificate.metric is None else " for the stored metric"
    return f"the {certificate.claim} {certificate.kind}-eigenvalue{stored}"


def _verdict(result: Definiteness, tensor: Any) -> tuple[bool, str]:
    form, smallest = as_form(tensor)[0], result.smallest
    if result.verdict == "not positive semidefinite":
        holds = np.asarray(result.witness).shape == (form.dimension,) and is_negative(
            form, result.witness
        )
        return holds, f"the form is {'' if holds else 'not '}negative at the witness"
    holds, shown = audit(smallest, tensor)
    if not holds or result.certificate is None:
        return False, shown
    claim = result.certificate.claim, result.certificate.metric
    if claim != ("smallest", None) or verdict_of(form, smallest) != result.verdict:
        return False, "the verdict does not follow from the certificate"
    return True, f"{result.verdict}: {shown}"


def _attained(result: Any, certificate: Certificate, tensor: Any) -> tuple[float, float]:
    """The value at the result's point, NaN if that is not feasible, and the tensor's norm."""
    if isinstance(result, RankOne) != (certificate.claim == "modulus"):
        return math.nan, 0.0
    if isinstance(result, RankOne):
        return _weight(as_tensor(tensor), [normalize(factor) for factor in result.factors])
    vector = result.vector
    if certificate.claim == "maximum":
        polynomial, stack = as_polynomial(tensor), certificate.metric
        if stack is None:
            feasible = abs(length(vector) - 1) <= 1e-9
        else:
            feasible = np.max(np.asarray(stack) @ vector @ vector) <= 1 + 1e-9
        return float(polynomial(vector)) if feasible else math.nan, polynomial.homogenized.norm
    question = Question(tensor, 1, certificate.kind, certificate.metric)
    values = question.problem.values(np.asarray(question.points(vector)))
    return float(question.values(values)[0]), question.norm


def _weight(tensor: Form | Array, factors: list[Array]) -> tuple[float, float]:
    if [len(factor) for factor in factors] != list(tensor.shape):
        return math.nan, 0.0
    if isinstance(tensor, Form) and all(np.array_equal(f, factors[0]) for f in factors):
        return float(tensor(factors[0])), tensor.norm
    array, rows = np.asarray(tensor), [factor[None] for factor in factors]
    return contract_ends(array.reshape(1, -1), rows, []).item(), frobenius(array)
