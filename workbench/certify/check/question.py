"""The question that a stored result answers, so that a referee can compare it with their own."""

from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np

from workbench.certify.check.certificate import Certificate, polynomial_of
from workbench.certify.check.restatements import same_constraints
from workbench.certify.results.definiteness import Definiteness
from workbench.parsing.constraints.statement import read_constrained
from workbench.parsing.constraints.system import Constraints
from workbench.parsing.spheres import checked_spheres, on_spheres
from workbench.solve.results.approximations import RankOneTerms
from workbench.solve.results.listings import Spectrum
from workbench.solve.results.optima import Eigenpair, Extremum, Optimum
from workbench.tensors.arrays import Array
from workbench.tensors.convert import as_form, symmetric_part
from workbench.tensors.form import Form
from workbench.tensors.packing import average
from workbench.tensors.pencils import as_pencil
from workbench.tensors.polynomial import Polynomial

Input = Form | Polynomial | Array


def question_of(result: object, tensor: Input) -> dict[str, object]:
    """Every part of an audited result's question, in full. Parts that do not apply are left out."""
    certificate = _certificate_of(result)
    if certificate is None:
        return {}
    constraints = _constraints_of(result)
    metric_label = "ellipsoids" if str(certificate.kind) == "ellipsoids" else "metric"
    parts = {
        "claim": certificate.claim,
        "kind": certificate.kind,
        "mode": certificate.mode,
        "variables": certificate.variables or getattr(tensor, "names", None),
        metric_label: certificate.metric,
        "spheres": certificate.spheres,
        "dims": certificate.dims,
        "constraints": None if constraints is None else constraints.texts(),
    }
    return {name: part for name, part in parts.items() if part is not None}


def differences(
    result: object, tensor: Input, asked: Mapping[str, object], variables: bool = False
) -> list[str]:
    """The parts of `asked` in which the question of an audited result differs.

    `asked` has "kind", "mode", "metric", "spheres", "ellipsoids", "subject_to" and "bounds"; None
    leaves a part unchecked. The result must have the variables of `tensor` and of its constraints,
    and no others. With `variables` or ellipsoids their order must agree too, as the rows of an
    ellipsoid mean nothing without it.
    """
    kind = asked["kind"]
    metric = asked["metric"]
    spheres = asked["spheres"]
    ellipsoids = asked["ellipsoids"]
    certificate = _certificate_of(result) or Certificate("", np.nan, (), "")
    is_eigenvalue = certificate.claim in ("largest", "smallest", "spectrum")
    agrees = {}
    if (mode := asked.get("mode")) is not None:
        agrees["mode"] = is_eigenvalue and _same_mode(certificate, tensor, mode)
    if kind is not None:
        agrees["kind"] = is_eigenvalue and certificate.kind == kind
    if metric is not None:
        agrees["metric"] = is_eigenvalue and _same_metric(certificate, tensor, metric)
    if spheres is not None:
        is_extremum = isinstance(result, Extremum) or certificate.claim in ("maximum", "minimum")
        agrees["spheres"] = is_extremum and _same_spheres(certificate, tensor, spheres)
    if ellipsoids is not None:
        has_ellipsoids = certificate.kind == "ellipsoids"
        agrees["ellipsoids"] = has_ellipsoids and _same_matrices(certificate.metric, ellipsoids)
    constraints = _constraints_of(result)
    if asked.get("subject_to") is not None or asked.get("bounds") is not None:
        _, given = read_constrained(tensor, asked.get("subject_to"), asked.get("bounds"), None)
        agrees["constraints"] = same_constraints(given, constraints)
    if certificate.variables and (constraints is None or variables):
        names = tuple(map(str, getattr(tensor, "names", None) or certificate.variables))
        if variables or ellipsoids is not None:
            agrees["variables"] = names == certificate.variables
        else:
            agrees["variables"] = len(names) == len(certificate.variables)
    return [part for part, is_same in agrees.items() if not is_same]


def _constraints_of(result: object) -> Constraints | None:
    holder = result if isinstance(result, Definiteness) else _certificate_of(result)
    return None if holder is None else holder.constraints


def _certificate_of(result: object) -> Certificate | None:
    """The certificate that states the result's question."""
    if isinstance(result, RankOneTerms):
        return _certificate_of(result.terms[0]) if result.terms else None
    if isinstance(result, Spectrum):
        return Certificate("spectrum", np.nan, (), result.kind, result.metric, mode=result.mode)
    if isinstance(result, Definiteness):
        # A witness needs no certificate. Then one without proofs serves to state the question.
        kind = result.smallest.kind if isinstance(result.smallest, Eigenpair) else "constraints"
        return result.certificate or Certificate("smallest", np.nan, (), kind)
    certificate = result.certificate if isinstance(result, Optimum) else result
    return certificate if isinstance(certificate, Certificate) else None


def _same_mode(certificate: Certificate, tensor: Input, mode: object) -> bool:
    """A symmetric tensor has the same eigenpairs in each of its modes."""
    if isinstance(tensor, Polynomial) or mode not in range(len(tensor.shape)):
        return False
    if certificate.mode == mode or isinstance(tensor, Form):
        return True
    if certificate.claim == "spectrum":  # whose radii are too small to allow for any asymmetry
        return not average(tensor).asymmetry
    return symmetric_part(tensor) is not None


def _same_metric(certificate: Certificate, tensor: Input, metric: object) -> bool:
    if certificate.kind not in ("D", "B"):
        return False
    form = as_form(tensor)[0]
    given = as_pencil(form, certificate.kind, metric).metric
    stored = as_pencil(form, certificate.kind, certificate.metric).metric
    if given is None or stored is None:
        return False
    return np.array_equal(given.entries, stored.entries)


def _same_spheres(certificate: Certificate, tensor: Input, spheres: object) -> bool:
    """Whether both partition the variables, or an array's modes, in the same way."""
    given = checked_spheres(spheres)
    stored = certificate.spheres
    if certificate.metric is not None or isinstance(given, str) != isinstance(stored, str):
        return False
    if isinstance(given, str) and isinstance(stored, str):
        # Only the pattern of the letters matters: "xyx" is the same as "aba".
        return list(map(given.index, given)) == list(map(stored.index, stored))
    polynomial, stored_partition = polynomial_of(certificate, tensor)
    _, given_partition = on_spheres(polynomial, given)
    return set(map(frozenset, given_partition)) == set(map(frozenset, stored_partition))


def _same_matrices(stored: object, given: object) -> bool:
    """Whether both list the same matrices, in any order."""
    return _as_set(stored) == _as_set(given)


def _as_set(matrices: object) -> set[tuple[object, ...]]:
    return {(np.shape(matrix), *np.ravel(matrix)) for matrix in cast(Iterable[Array], matrices)}
