"""Recompute what a stored result says about its point: the value, the residual and the error.

A certificate proves that the optimum is no better than the bound. These checks show that it is at
least as good as the value. Each raises `Refuted` if a stored claim is false.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workbench.certify.check import unsymmetric
from workbench.certify.check.certificate import (
    Certificate,
    polynomial_of,
    stated_region,
    subject_of,
)
from workbench.certify.check.records import doubles, real
from workbench.certify.check.semialgebraic import Semialgebraic
from workbench.certify.check.stated_regions import StatedRegion
from workbench.solve.results.approximations import (
    Entanglement,
    RankOne,
    distance_to_term,
    is_complex_array,
    norm_of,
)
from workbench.solve.results.optima import Eigenpair, Extremum, Maximum, Minimum, Optimum
from workbench.tensors.arrays import Array, binary_exponent, frobenius, largest_modulus, real_view
from workbench.tensors.convert import as_form
from workbench.tensors.form import Form, Names
from workbench.tensors.multilinear import contract_ends
from workbench.tensors.pencils import Pencil, as_pencil
from workbench.tensors.polynomial import Polynomial
from workbench.tolerances import ABSOLUTE_GAP, CONVERGED, INDISTINCT, NOISE, ROUNDING, tolerance

AGREEMENT = 1e-2  # a stored number may differ from the recomputed one by this share of the gap


class Refuted(Exception):
    """A claim of a stored result is false. The message says which."""


def confirm(condition: object, fault: str) -> None:
    if not condition:
        raise Refuted(fault)


def confirm_agreement(name: str, stored: object, recomputed: float, norm: float) -> None:
    """The two numbers must differ by no more than a small share of the certified gap."""
    allowance = AGREEMENT * tolerance(recomputed, norm)
    agrees = math.isfinite(allowance) and abs(real(stored) - recomputed) <= allowance
    confirm(agrees, f"the result's point gives the {name} {recomputed!r}, not {stored!r}")


def confirm_names(stored: Names, actual: Names) -> None:
    """If both the result and the tensor name their variables, the names must be the same."""
    if stored is not None and actual is not None:
        agrees = list(map(str, stored)) == list(map(str, actual))
        confirm(agrees, "the result names other variables than the tensor")


class Attained(NamedTuple):
    """What the input itself gives at the result's point."""

    value: float
    norm: float  # the |A| in the definition of the certified gap
    names: Names


def attained_by(result: Optimum, certificate: Certificate, tensor: object) -> Attained:
    """Check that the result and its certificate answer one question, and evaluate its point."""
    claim = certificate.claim
    kind = certificate.kind
    if not isinstance(result, Extremum):
        confirm(certificate.variables is None, "the certificate has other variables")
    confirm(getattr(result, "mode", None) == certificate.mode, "the certificate has another mode")
    if isinstance(result, Eigenpair) and claim in ("largest", "smallest"):
        confirm(str(result.kind) == kind, "the kind is not that of the certificate")
        subject, _ = subject_of(certificate, tensor)
        if certificate.mode is not None:
            return _attained_by_array(result, certificate, np.asarray(subject))
        return attained_by_eigenpair(result, certificate, as_form(subject)[0])
    if isinstance(result, RankOne) and claim == "modulus":
        subject, _ = subject_of(certificate, tensor)
        return _attained_by_term(result, subject)
    if isinstance(result, Entanglement) and claim == "overlap":
        subject, _ = subject_of(certificate, tensor)
        return _attained_by_product_state(result, np.asarray(subject))
    if isinstance(result, Minimum if certificate.sign < 0 else Maximum):
        # The extremes of a form on the unit sphere are certified as Z-eigenvalues.
        on_sphere = claim in ("largest", "smallest") and kind == "Z" and certificate.frame is None
        if on_sphere or claim in ("maximum", "minimum"):
            return _attained_in_region(result, certificate, tensor)
    raise Refuted("the certificate answers another question than the result")


def _unit_vector(stored: object, size: int, field: type = float) -> Array:
    """A stored vector, which must have length 1 but for rounding, normalised again."""
    vector = doubles(stored, 1, field)
    confirm(np.asarray(stored).dtype in (float, field), "the point is not in double precision")
    confirm(len(vector) == size, "the result's point has the wrong length")
    confirm(abs(frobenius(vector) - 1) <= CONVERGED, "the result's point is no unit vector")
    return vector / frobenius(vector)


def attained_by_eigenpair(pair: Eigenpair, certificate: Certificate, form: Form) -> Attained:
    """Check the eigenvector and the residual, and compute the Rayleigh quotient."""
    pencil = as_pencil(form, pair.kind, certificate.metric)
    vector = _unit_vector(pair.vector, form.dimension)
    if pair.kind == "H" and form.order % 2:
        # For odd order, a quotient says that an eigenvalue is near only by the Perron-Frobenius
        # theorem. That needs a nonnegative vector, and nonnegative entries off the diagonal.
        rows, entries = form.nonzero()
        off_diagonal = certificate.sign * entries[rows[:, 0] != rows[:, -1]]
        is_nonnegative = (off_diagonal >= 0).all() and (vector >= 0).all()
        confirm(is_nonnegative, "no eigenvalue is shown to be near")
    value = real(pair.value)
    residual = float(pencil.residuals(vector[None], np.array([value]))[0])
    if real(pair.residual) < residual:  # A stored residual may be too large, but not too small.
        scale = _metric_term_norm(pencil, vector, value) * _metric_cancellation(pencil, vector)
        confirm_agreement("residual", pair.residual, residual, max(form.norm, scale))
    return Attained(pencil.value(doubles(pair.vector, 1)), pencil.norm, form.names)


def _attained_by_array(pair: Eigenpair, certificate: Certificate, array: Array) -> Attained:
    """A small residual shows no eigenvalue of an unsymmetric array, so one has to be proved."""
    array = unsymmetric.free_mode_first(array, certificate.mode)
    norm = frobenius(array)
    vector = _unit_vector(pair.vector, len(array))
    (image,) = contract_ends(array.reshape(1, -1), [], [vector[None]] * (array.ndim - 1))
    normal = vector if pair.kind == "Z" else vector ** (array.ndim - 1)
    residual = frobenius(image - real(pair.value) * normal)
    if real(pair.residual) < residual:
        confirm_agreement("residual", pair.residual, residual, norm)
    sign = certificate.sign
    (proof,) = certificate.proofs
    value = sign * real(pair.value)
    allowance = tolerance(value, norm)
    confirm(residual <= allowance, "the vector is no eigenvector")
    reached = unsymmetric.attained(sign * array, pair.kind, proof, vector, value, allowance)
    return Attained(sign * reached, norm, None)


def _metric_term_norm(pencil: Pencil, vector: Array, value: float) -> float:
    """|value B x^(m-1)|, but at most |A|. Rounding in the metric moves this part of a residual."""
    if pencil.metric is None:
        return 0.0
    contraction = pencil.metric.scaled(2.0**-pencil.metric_exponent).contract(vector)
    power = pencil.tensor.order / pencil.metric.order - 1
    scaled_value = np.ldexp(abs(value), -pencil.shift)
    scaled_norm = scaled_value * frobenius(contraction.vector) * abs(contraction.value) ** power
    return min(pencil.tensor.norm, float(np.ldexp(scaled_norm, pencil.exponent)))


def _metric_cancellation(pencil: Pencil, vector: Array) -> float:
    """The factor, at least 1, by which cancellation in the metric widens a residual's allowance."""
    if pencil.metric is None:
        return 1.0
    metric = pencil.metric.scaled(2.0**-pencil.metric_exponent)
    moduli = metric.from_entries(np.abs(metric.entries), metric.order, metric.dimension)
    signed = metric.contract(vector)
    unsigned = moduli.contract(np.abs(vector))
    vector_condition = frobenius(unsigned.vector) / frobenius(signed.vector)
    value_condition = float(unsigned.value / abs(signed.value))
    relative_error = (vector_condition + value_condition) * INDISTINCT
    return max(1.0, relative_error / (AGREEMENT * ABSOLUTE_GAP))


def _weight_and_residual(tensor: Form | Array, stored: Sequence[Array]) -> tuple[complex, float]:
    """The tensor's value at the stored factors, and how far they are from a critical point."""
    field = complex if is_complex_array(tensor) else float
    factors = [
        _unit_vector(factor, size, field) for factor, size in zip(stored, tensor.shape, strict=True)
    ]
    # gradients[k] is the tensor contracted with every factor but number k.
    if isinstance(tensor, Form) and all(np.array_equal(factor, factors[0]) for factor in factors):
        gradients = [tensor.contract(factors[0]).vector]
    else:
        entries = np.asarray(tensor).reshape(1, -1)
        conjugates = [factor.conj()[None] for factor in factors]
        gradients = [
            contract_ends(entries, conjugates[:mode], conjugates[mode + 1 :])[0]
            for mode in range(len(factors))
        ]
    weight = complex(np.vdot(factors[0], gradients[0]))
    residual = max(
        frobenius(gradient - weight.real * factor)
        for gradient, factor in zip(gradients, factors, strict=False)
    )
    return weight, residual


def _attained_by_term(term: RankOne, tensor: Form | Array) -> Attained:
    weight, residual = _weight_and_residual(tensor, term.factors)
    value = weight.real
    norm = norm_of(tensor)
    confirm_agreement("ratio", term.ratio, abs(value) / norm if norm else 0.0, 1)
    # Near rank 1 the error depends on the last digits of the value. So the stored value is used,
    # but only as far as it is within rounding of the recomputed one.
    clipped_value = min(max(real(term.value), value - NOISE * norm), value + NOISE * norm)
    error = distance_to_term(tensor, norm, clipped_value, term.factors)
    confirm_agreement("error", term.error, error, norm)
    if real(term.residual) < residual:
        confirm_agreement("residual", term.residual, residual, norm)
    return Attained(value, norm, tensor.names if isinstance(tensor, Form) else None)


def _attained_by_product_state(result: Entanglement, state: Array) -> Attained:
    # Scaling by a power of two keeps a tiny or a huge state within range.
    state = state * 2.0 ** -binary_exponent(largest_modulus(real_view(state)))
    weight, _ = _weight_and_residual(state, result.factors)
    return Attained(abs(weight) / frobenius(state), norm=1, names=None)


def _attained_in_region(result: Extremum, certificate: Certificate, tensor: object) -> Attained:
    polynomial, partition = polynomial_of(certificate, tensor)
    vector = doubles(result.vector, 1)
    confirm(str(result.region) == certificate.region, "the region is not that of the certificate")
    confirm(len(vector) == polynomial.dimension, "the result's point has the wrong length")
    for factor, group in zip(result.factors, partition, strict=True):
        confirm(np.array_equal(factor, vector[group]), "wrong factors")
    region = stated_region(certificate)
    evaluation = region.evaluate(polynomial, partition, vector)
    if evaluation is None:
        raise Refuted("the result's point is outside the region")
    others = doubles(result.vectors, 2)
    confirm(np.array_equal(others[0], vector), "the first of the optimisers is not the point")
    for other in others[1:]:
        rival = region.evaluate(polynomial, partition, other)
        allowed = tolerance(evaluation.value, evaluation.norm)
        is_tied = rival is not None and abs(rival.value - evaluation.value) <= allowed
        confirm(is_tied, "one of the optimisers is infeasible or has another value")
    _confirm_activity(result, region, polynomial)
    return Attained(evaluation.value, evaluation.norm, polynomial.names)


def _confirm_activity(result: Extremum, region: StatedRegion, polynomial: Polynomial) -> None:
    """What the result says about each constraint at its point."""
    if not isinstance(region, Semialgebraic):
        confirm(result.violation is None and not result.active, "the region has no constraints")
        return
    frame = region.frame(polynomial)
    confirm(tuple(result.active) == region.active(result.vector, frame), "wrong active constraints")
    # Format version 3 stored the violation as floating point gives it.
    noise = 10 * ROUNDING * region.constraints.sizes(np.abs(result.vector))
    is_true = real(result.violation) >= (region.violations(result.vector) - noise).max(initial=0)
    confirm(is_true, "the point violates a constraint by more than is stated")
