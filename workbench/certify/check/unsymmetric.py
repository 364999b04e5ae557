"""The largest real eigenvalue of a cubical array whose index `mode` stays free."""

import numpy as np

from workbench.certify.check import eigenpairs, perron, records
from workbench.certify.check.equations import equations_of
from workbench.certify.check.floats import Array, require


def free_mode_first(array: Array, mode: object) -> Array:
    return np.moveaxis(array, records.whole(mode, 0, array.ndim - 1), 0)


def _perron_enclosure(array: Array, kind: str, proof: records.PerronProof) -> tuple[float, float]:
    # The H-eigenvalues of a matrix are its Z-eigenvalues.
    require(kind == "H" or array.ndim == 2, "weights bound only H-eigenvalues")
    return perron.enclosure(array, proof.weights)


def upper_bound(array: Array, kind: str, proof: records.Proof) -> float:
    """A bound on every real eigenvalue of an array whose first index stays free."""
    if isinstance(proof, records.PerronProof):
        return _perron_enclosure(array, kind, proof)[1]
    if not isinstance(proof, records.SpectrumProof):
        raise ValueError("not a proof about an unsymmetric array")
    return eigenpairs.largest_bound(equations_of(array, 0, kind, None), proof.real, proof.nonreal)


def attained(
    array: Array, kind: str, proof: records.Proof, vector: Array, value: float, allowance: float
) -> float:
    """A number that is within `allowance` of a real eigenvalue.

    That is the Perron root if its bounds are so close and `value` is near, or else the vector's.
    """
    if isinstance(proof, records.PerronProof):
        lower, upper = _perron_enclosure(array, kind, proof)
        if upper - lower <= allowance and abs(lower - value) <= allowance:
            return lower
    balls = eigenpairs.balls_around(equations_of(array, 0, kind, None), vector[None])
    require(balls.value_errors[0] <= allowance, "no eigenpair is shown to be near")
    return float(balls.values[0])
