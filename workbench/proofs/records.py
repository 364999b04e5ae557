"""The data of a proof. Each record shows an upper bound; docs/certificates.md says how."""

from dataclasses import dataclass

import numpy as np

from workbench.tensors.arrays import Array


@dataclass(frozen=True, eq=False)
class Proof:
    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, _in_double_precision(value))


def _in_double_precision(value: object) -> object:
    """The verifier's rounding bounds hold for real doubles alone."""
    if isinstance(value, tuple | list):
        return tuple(map(_in_double_precision, value))
    if isinstance(value, np.ndarray):
        return value.astype(float, casting="safe", copy=False)
    return float(value) if isinstance(value, np.floating) else value


@dataclass(frozen=True, eq=False)
class SphereProof(Proof):
    """ceiling |x|^2d - f(x) |x|^(2 level) is close to |squares' v(x)|^2."""

    level: int
    ceiling: float
    squares: Array


@dataclass(frozen=True, eq=False)
class MultilinearProof(Proof):
    """The same for the squared length of the tensor contracted in `modes`."""

    modes: tuple[int, ...]
    level: int
    ceiling: float
    squares: Array


@dataclass(frozen=True, eq=False)
class UnfoldingProof(Proof):
    """ceiling I - U U' is close to squares squares', for the unfolding U of a symmetric tensor."""

    ceiling: float
    squares: Array


@dataclass(frozen=True, eq=False)
class RowProof(Proof):
    """The Collatz-Wielandt bound at positive `weights`."""

    weights: Array


@dataclass(frozen=True, eq=False)
class CoreProof(Proof):
    """`core` bounds the tensor in the near-orthonormal `bases`, and little lies outside them."""

    bases: tuple[Array, ...]
    core: Proof


@dataclass(frozen=True, eq=False)
class RatioProof(Proof):
    """`difference` bounds f - multiple g on the sphere."""

    multiple: float
    difference: SphereProof


@dataclass(frozen=True, eq=False)
class MetricProof(Proof):
    """`inner` bounds the problem in coordinates x = basis y. For kind B, `floor` bounds -g."""

    basis: Array
    inner: Proof
    floor: Proof | None = None


@dataclass(frozen=True, eq=False)
class RegionProof(Proof):
    """With x = basis y: ceiling - p is close to a sum of squares, plus one such sum times each
    ellipsoid's 1 - x'Qx, or plus `multiplier` times 1 - x'x on the sphere."""

    basis: Array
    half_degree: int
    ceiling: float
    squares: tuple[Array, ...]
    multiplier: Array | None = None
