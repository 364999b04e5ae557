"""Convert the records of earlier format versions. The arguments are the stored fields."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from workbench.certify.check.records import LengthProof, MetricProof, Proof, SquaresProof
from workbench.solve.results.optima import Maximum
from workbench.tensors.arrays import Array


def _sos_proof(ceiling: float, squares: Array, level: int = 0) -> SquaresProof:
    """The relaxation order, `level`, is dropped: it follows from the size of the matrix."""
    return SquaresProof(ceiling, (np.asarray(squares)[None],))


def _length_proof(
    ceiling: float, squares: Array, modes: tuple[int, ...] = (0,), level: int = 0
) -> Proof:
    return LengthProof(modes, _sos_proof(ceiling, squares))


def _region_proof(
    basis: Array,
    half_degree: int,
    ceiling: float,
    squares: Sequence[Array],
    multiplier: Array | None,
) -> Proof:
    """Only the sphere had a multiplier, and the verifier now works that out itself."""
    sos_proof = SquaresProof(ceiling, tuple(np.asarray(factor)[None] for factor in squares))
    return MetricProof(basis, sos_proof) if multiplier is None else sos_proof


def _maximum(**fields: Any) -> Maximum:
    """Version 1 had no `factors`, and told the region only through the certificate."""
    region = "" if fields["certificate"] is None else fields["certificate"].region
    fields = {"factors": (fields["vector"],), "region": region} | fields
    return Maximum(**fields)


VERSION_1: dict[str, Callable[..., object]] = {
    "SphereProof": _sos_proof,
    "MultilinearProof": _length_proof,
    "UnfoldingProof": _length_proof,
    "RegionProof": _region_proof,
    "Maximum": _maximum,
}
