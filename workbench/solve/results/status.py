"""What it means for a value to be certified."""

from __future__ import annotations

from enum import StrEnum
from typing import TypedDict

from workbench import prover
from workbench.tensors.arrays import Array
from workbench.tolerances import tolerance

ROUNDING_GAP_REASON = "rounding errors leave a gap: the problem is badly conditioned"


class Status(StrEnum):
    """How much is proved about a value. Each member equals its name in lower case.

    Attributes
    ----------
    CERTIFIED
        The value is the global optimum: |bound - value| <= 1e-6 |value| + 1e-8 |A|, where |A| is
        the Frobenius norm.
    BOUNDED
        The global optimum lies between the value and the bound.
    LOCAL
        There is no bound.

    Examples
    --------
    >>> result = wb.largest_eigenpair("x^4 + 2y^4")
    >>> result.status is wb.Status.CERTIFIED
    True
    >>> result.status == "certified"
    True
    """

    CERTIFIED = "certified"
    BOUNDED = "bounded"
    LOCAL = "local"


def status_of(value: float, bound: float | None, norm: float) -> Status:
    """The status that follows from the gap between a value and its bound."""
    if bound is None:
        return Status.LOCAL
    return Status.CERTIFIED if abs(bound - value) <= tolerance(value, norm) else Status.BOUNDED


class ProofFields(TypedDict):
    """The fields of an `Optimum` that say how much is proved."""

    bound: float | None
    status: Status
    certificate: prover.Certificate | None
    reason: str


def proof_fields(
    value: float, certificate: prover.Certificate | None, norm: float, reason: str
) -> ProofFields:
    """Those fields for a value and a certificate. `reason` is kept unless the gap is closed."""
    bound = None if certificate is None else certificate.bound
    status = status_of(value, bound, norm)
    if status is Status.CERTIFIED:
        reason = ""
    elif status is Status.BOUNDED and not reason:
        reason = ROUNDING_GAP_REASON
    return ProofFields(bound=bound, status=status, certificate=certificate, reason=reason)


class Report(ProofFields):
    """The fields of an `Optimum` that the pipeline fills in."""

    value: float
    converged: bool
    iterations: int
    history: Array
    method: str
    contractions: int
    details: dict[str, object]
