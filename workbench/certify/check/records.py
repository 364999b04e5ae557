"""The data of a proof. Each record shows an upper bound; see docs/certificate-format.md.

The names of these classes and of their fields are stored in users' files. A record may come from
anywhere, so the verifier reads its fields through the checks at the end of this module.
"""

import math
from dataclasses import dataclass

import numpy as np

from workbench.certify.check.floats import Array, require

# All the Gram matrices L L' may have this many entries for each entry of the L, and this many more.
_GRAM_ENTRIES_PER_ENTRY = 16
_EXTRA_GRAM_ENTRIES = 1e6


class Proof:
    """A proof of an upper bound on a function f. Proofs that hold other proofs are reductions."""


@dataclass(frozen=True, eq=False)
class SquaresProof(Proof):
    """An SOS identity: gamma - f = sum over blocks of w(x) |L' v(x)|^2, plus a small remainder.

    Attributes
    ----------
    ceiling : float
        The constant gamma.
    squares : tuple of ndarray
        The factors L of the Gram matrices L L', in stacks of equal shape. The region decides the
        weights w, and the number of rows of L decides the degree of the monomials in v.
    """

    ceiling: float
    squares: tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class RowProof(Proof):
    """The Collatz-Wielandt bound on H-eigenvalues, at the positive vector `weights`."""

    weights: Array


@dataclass(frozen=True, eq=False)
class CliqueProof(Proof):
    """A sparse SOS identity: f + sum over cliques of |L' v(x)|^2 is nearly gamma sum x_i^m.

    gamma is not stored, because the row sums of the left side give the bound.

    Attributes
    ----------
    cliques : tuple of ndarray
        For each stack, a row of variables for each block. Its v holds their monomials.
    squares : tuple of ndarray
        The factors L of the Gram matrices L L', in stacks of equal shape.
    """

    cliques: tuple[Array, ...]
    squares: tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class BlockProof(Proof):
    """A block-diagonal SOS identity on the sphere: gamma (x.x)^(m/2) - f = sum of |L' v(x)|^2.

    Attributes
    ----------
    ceiling : float
        The constant gamma.
    monomials : tuple of ndarray
        For each stack and each block, the monomials of its v, as rows of variable indices.
    squares : tuple of ndarray
        The factors L of the Gram matrices L L', in stacks of equal shape.
    """

    ceiling: float
    monomials: tuple[Array, ...]
    squares: tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class SplitProof(Proof):
    """Each mode is split into one of the unit `vectors` and the rest; a form has a single vector.

    `inner` bounds the tensor of size 2 in each mode that holds the norms of the blocks.
    """

    vectors: tuple[Array, ...]
    inner: Proof


@dataclass(frozen=True, eq=False)
class BlochProof(Proof):
    """`inner` bounds the squared overlap of qubits as a polynomial in their Bloch vectors.

    If `symmetric`, all the qubits share one Bloch vector.
    """

    symmetric: bool
    inner: Proof


@dataclass(frozen=True, eq=False)
class PutinarProof(Proof):
    """An SOS identity under constraints, in the variables y with x = frame[0] + frame[1] * y.

    Attributes
    ----------
    frame : ndarray
        The centre and the scales. The verifier finds out for itself which y lie in [-1, 1].
    level : float
        Only points where f >= level are considered, so the bound is at least this.
    ceiling : float
        The constant gamma.
    margin : float
        0 on a box. Otherwise the identity has the further square margin |(y, 1)|^degree.
    weights : tuple of tuple of int
        For each block, the factors of its weight: first the inequalities, then each 1 - y_i^2.
    squares : tuple of ndarray
        The factors L of the Gram matrices L L', in stacks of equal shape.
    multipliers : tuple of ndarray
        For each equality, the coefficients of the polynomial that multiplies it.
    """

    frame: Array
    level: float
    ceiling: float
    margin: float
    weights: tuple[tuple[int, ...], ...]
    squares: tuple[Array, ...]
    multipliers: tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class IdentityProof(Proof):
    """multiplier * (ceiling - f) = sum of weight * root^2, exactly, for the pairs in `squares`.

    The texts are in the variables x1, x2, ..., as `identity` reads them.
    """

    ceiling: float
    multiplier: str
    squares: tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class SupportProof(Proof):
    """Unused variables are dropped: `inner` bounds the form in the variables that occur in it."""

    inner: Proof


@dataclass(frozen=True, eq=False)
class LengthProof(Proof):
    """Cauchy-Schwarz: `square` bounds the squared length of the tensor contracted in `modes`."""

    modes: tuple[int, ...]
    square: Proof


@dataclass(frozen=True, eq=False)
class CoreProof(Proof):
    """Tucker compression: `core` bounds the core tensor in the nearly orthonormal `bases`.

    The verifier adds the norm of the part of the tensor that lies outside the bases.
    """

    bases: tuple[Array, ...]
    core: Proof


@dataclass(frozen=True, eq=False)
class RatioProof(Proof):
    """For a quotient f / g: `difference` bounds f - multiple * g on the unit sphere."""

    multiple: float
    difference: Proof


@dataclass(frozen=True, eq=False)
class MetricProof(Proof):
    """A change of coordinates: `inner` bounds the problem in y, where x = basis y.

    For kind B, `floor` bounds -g on the unit sphere, and so shows the denominator g to be positive.
    """

    basis: Array
    inner: Proof
    floor: Proof | None = None


@dataclass(frozen=True, eq=False)
class SpectrumProof(Proof):
    """Every solution of the eigenvalue equations, so that no real one has a larger eigenvalue.

    Attributes
    ----------
    real : ndarray
        The real unit eigenvectors, in rows.
    nonreal : ndarray
        One of each conjugate pair of the others.
    """

    real: Array
    nonreal: Array


@dataclass(frozen=True, eq=False)
class PerronProof(Proof):
    """Collatz and Wielandt's bounds at the positive `weights`, on each irreducible block."""

    weights: Array


def real(value: object) -> float:
    """A stored number, which must be exactly a finite double."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.floating):
        raise ValueError("a number is needed")
    require(math.isfinite(value) and float(value) == value, "a number is not a finite double")
    return float(value)


def whole(value: object, least: int, most: int) -> int:
    """A stored integer, which must lie in that range."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise ValueError("a whole number is needed")
    require(least <= value <= most, "a whole number is out of range")
    return int(value)


def doubles(value: object, axes: int, field: type = float) -> Array:
    """A stored array, finite and in double precision, for which alone the allowances hold."""
    if not isinstance(value, np.ndarray):
        raise ValueError("an array is needed")
    array: Array = np.asarray(value).astype(field, casting="safe", copy=False)
    require(array.ndim == axes and np.isfinite(array).all(), "an array is malformed")
    return array


def factor_stacks(
    proof: SquaresProof | CliqueProof | BlockProof | PutinarProof, field: type = float
) -> list[Array]:
    """The stacks of factors L."""
    stacks = [doubles(stack, 3, field) for stack in proof.squares]
    require(all(stack.size for stack in stacks), "a block is empty")
    # A small file with tall, thin factors must not ask for Gram matrices that exhaust the memory.
    gram_entries = sum(len(stack) * stack.shape[1] ** 2 for stack in stacks)
    factor_entries = sum(stack.size for stack in stacks)
    allowed = _GRAM_ENTRIES_PER_ENTRY * factor_entries + _EXTRA_GRAM_ENTRIES
    require(gram_entries <= allowed, "the blocks are too thin for their size")
    return stacks


def gamma_and_factors(proof: Proof, field: type = float) -> tuple[float, list[Array]]:
    """The constant gamma of an SOS proof, and the factor L of each block."""
    if not isinstance(proof, SquaresProof):
        raise ValueError("a sum of squares is needed")
    gamma = real(proof.ceiling)
    factors = [factor for stack in factor_stacks(proof, field) for factor in stack]
    return gamma, factors
