"""The data of a proof. Each record shows an upper bound; docs/certificates.md says how.

A record may come from anywhere, so the verifier reads its fields through the checks below.
"""

import math
from dataclasses import dataclass

import numpy as np

from workbench.proofs.algebra import Array, require

_THINNEST, _FEW_ENTRIES = 16, 1e6  # rows for each column of L, unless all of L L' is this small


class Proof:
    pass


@dataclass(frozen=True, eq=False)
class SquaresProof(Proof):
    """ceiling - f = the sum over blocks of weight(x) |L' v(x)|^2, plus a small rest.

    `squares` holds the matrices L, in stacks. The region decides the weights, and the number of
    rows of L the degree of the monomials in v.
    """

    ceiling: float
    squares: tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class RowProof(Proof):
    """The Collatz-Wielandt bound at positive `weights`."""

    weights: Array


@dataclass(frozen=True, eq=False)
class CliqueProof(Proof):
    """The statement for a sparse form. The v of each block holds the monomials of one row of
    `cliques`, and rows bound what the squares leave: ceiling * sum x_i^m, less the rest."""

    cliques: tuple[Array, ...]
    squares: tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class SupportProof(Proof):
    """`inner` bounds the form in those of its variables that occur in it."""

    inner: Proof


@dataclass(frozen=True, eq=False)
class LengthProof(Proof):
    """`square` bounds the squared length of the tensor contracted in `modes`."""

    modes: tuple[int, ...]
    square: Proof


@dataclass(frozen=True, eq=False)
class CoreProof(Proof):
    """`core` bounds the tensor in the near-orthonormal `bases`, and little lies outside them."""

    bases: tuple[Array, ...]
    core: Proof


@dataclass(frozen=True, eq=False)
class RatioProof(Proof):
    """`difference` bounds f - multiple g on the sphere."""

    multiple: float
    difference: Proof


@dataclass(frozen=True, eq=False)
class MetricProof(Proof):
    """`inner` bounds the problem in coordinates x = basis y. For kind B, `floor` bounds -g."""

    basis: Array
    inner: Proof
    floor: Proof | None = None


def real(value: object) -> float:
    """A finite number, as the double that it is."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.floating):
        raise ValueError("a number is needed")
    require(math.isfinite(value) and float(value) == value, "a number is not a finite double")
    return float(value)


def whole(value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise ValueError("a whole number is needed")
    require(least <= value <= most, "a whole number is out of range")
    return int(value)


def doubles(value: object, axes: int, field: type = float) -> Array:
    """A finite array in double precision, for which alone the bounds on rounding hold."""
    if not isinstance(value, np.ndarray):
        raise ValueError("an array is needed")
    array: Array = np.asarray(value).astype(field, casting="safe", copy=False)
    require(array.ndim == axes and np.isfinite(array).all(), "an array is malformed")
    return array


def stacks(proof: SquaresProof | CliqueProof, field: type = float) -> list[Array]:
    """The stacks of matrices L. A few thin ones must not ask for L L' beyond all memory."""
    found = [doubles(stack, 3, field) for stack in proof.squares]
    require(all(stack.size for stack in found), "a block is empty")
    needed = sum(len(stack) * stack.shape[1] ** 2 - _THINNEST * stack.size for stack in found)
    require(needed <= _FEW_ENTRIES, "the blocks are too thin for their size")
    return found


def blocks(proof: Proof, field: type = float) -> tuple[float, list[Array]]:
    """The ceiling, and each block's matrix L."""
    if not isinstance(proof, SquaresProof):
        raise ValueError("a sum of squares is needed")
    return real(proof.ceiling), [factor for stack in stacks(proof, field) for factor in stack]
