"""What a moment-SOS relaxation supplies to the solvers.

The SOS side looks for the least gamma and for Gram matrices G with

    gamma * normalization - objective = A(G),   every G positive semidefinite.

The polynomial `normalization` is 1 on the region, so gamma is an upper bound on the objective. The
dual, moment side maximises objective . y subject to normalization . y = 1 and A'(y) >= 0.

Usually the normalization is A(I). The largest eigenvalue of any Gram matrices of the objective is
then a bound: see (2.3) and (2.14) in nie2014.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from workbench.budget import Budget
from workbench.certify.check.records import Proof, SquaresProof
from workbench.certify.find import burer_monteiro
from workbench.certify.find.gram_map import GramMap, Shapes, Stacks, added, cholesky, inner, shifted
from workbench.methods.protocol.bound import Bound
from workbench.tensors.arrays import Array
from workbench.tolerances import INDISTINCT, TINY

_BYTES_PER_ENTRY = 130  # of the Gram matrices, with the solvers' and the verifier's copies
_HOPELESS_SIDE = 10**9  # beyond this matrix side, the cost is not even estimated
_COMPLEX_WORK = 3  # the cost of complex arithmetic, relative to real
_FEWEST_STEPS = 30  # a Burer-Monteiro fit that cannot take this many steps is not begun
_RANK_TOLERANCE = 1e-6  # tied optima whose monomials differ by less count as one optimum


class MomentSolution(NamedTuple):
    """An approximate solution of a relaxation.

    Attributes
    ----------
    bound : Bound
        The bound from the SOS side.
    moments : list of ndarray
        The moment matrices.
    estimate : float
        The value of the moments. It tends to the relaxation's optimum, but proves nothing.
    """

    bound: Bound
    moments: Stacks
    estimate: float


class Relaxation(ABC):
    """One semidefinite relaxation. Nothing large is allocated until a solver asks for it.

    Attributes
    ----------
    shapes : sequence of (int, int)
        The number and the side of the Gram matrices in each family of blocks.
    moment_count : int
        The number of moments, which is also the number of the objective's coefficients.
    level : int
        By how much the relaxation order exceeds the least possible one.
    is_complex : bool
        Whether the Gram matrices are Hermitian.
    is_sparse : bool
        Whether there are many small blocks, whose best bound is seldom the optimum itself.
    least_normalization : float or None
        None if the normalization is A(I). Otherwise the problem is a ratio, and this is a lower
        bound on normalization / A(I) over the region.
    least_progress : float
        The next order is tried only if this one has shrunk the gap to that share.
    """

    shapes: Shapes
    moment_count: int
    level = 0
    is_complex = False
    is_sparse = False
    least_normalization: float | None = None
    least_progress = 0.85

    @property
    @abstractmethod
    def gram_map(self) -> GramMap:
        """The map A from Gram matrices to coefficients."""

    @property
    @abstractmethod
    def objective(self) -> Array:
        """The coefficients of the polynomial to maximise."""

    @abstractmethod
    def kernels(self, points: Array) -> Stacks | None:
        """For each block, the columns v(x) that lie in its kernel if the points are optimal."""

    @abstractmethod
    def rounded_points(self, moments: Stacks, count: int, rng: np.random.Generator) -> Array:
        """Randomised rounding: points near which the moment matrices put their weight."""

    def proof(self, gamma: float, excess: float, factors: Stacks) -> Proof:
        """The record of gamma * normalization + excess * A(I) - objective = A(L L')."""
        return SquaresProof(gamma + excess, tuple(factors))

    def gamma_for(self, value: float) -> float:
        """The gamma that would prove `value` to be a bound for the original problem."""
        return value

    def value_for(self, gamma: float) -> float:
        """The inverse of `gamma_for`."""
        return gamma

    @cached_property
    def normalization_grams(self) -> Stacks:
        return self.gram_map.identity()

    @cached_property
    def normalization(self) -> Array:
        return self.gram_map.coefficients(self.normalization_grams)

    @cached_property
    def _objective_grams(self) -> Stacks:
        return self.gram_map.grams(self.gram_map.solve(self.objective))

    def least_norm_grams(self, gamma: float) -> Stacks:
        """The Gram matrices of objective - gamma * normalization that need no search."""
        return added(self._objective_grams, self.normalization_grams, -gamma)

    @property
    def name(self) -> str:
        """What messages to the user call this relaxation."""
        if self.is_sparse:
            return "the relaxation by cliques"
        order = "a higher order" if self.level else "the lowest order"
        return f"the relaxation of {order} (level {self.level + 1})"

    def work(self, real_work: Callable[[Shapes], float]) -> float:
        """Apply a solver's estimate of its work on real blocks to these blocks."""
        return real_work(self.shapes) * (_COMPLEX_WORK if self.is_complex else 1)

    def refusal(self, budget: Budget) -> str:
        """Why the relaxation cannot be attempted, or an empty string if it can."""
        return self.refusal_of(self.shapes, budget)

    def refusal_of(self, shapes: Shapes, budget: Budget) -> str:
        largest_side = max(side for _, side in shapes)
        if largest_side > _HOPELESS_SIDE:
            return "the relaxation is far too large for any memory"
        work = burer_monteiro.setup_work(shapes) + _FEWEST_STEPS * burer_monteiro.step_work(shapes)
        entries = sum(count * side**2 for count, side in shapes)
        if self.is_complex:
            entries *= 2
            work *= _COMPLEX_WORK
        name = "the relaxation of the next order" if self.level else "the relaxation"
        job = f"{name} (matrix side {largest_side:,})"
        return budget.refusal(work, _BYTES_PER_ENTRY * entries, job)

    def kernel_dimension(self, points: Array) -> int:
        """How many optima the blocks can tell apart among the points."""
        return sum(_orthonormal_basis(kernel).shape[2] for kernel in self.kernels(points) or ())

    def fit_sos(self, gamma: float, points: Array | None, budget: Budget) -> burer_monteiro.Fit:
        """Try to prove the bound gamma. Any points that attain it serve for facial reduction."""
        kernels = None if points is None else self.kernels(points)
        return self._fit_sos(gamma * self.normalization - self.objective, kernels, budget)

    def _fit_sos(self, target: Array, kernels: Stacks | None, budget: Budget) -> burer_monteiro.Fit:
        kernels = kernels and [_orthonormal_basis(kernel) for kernel in kernels]
        reduced_map = GramMap(self.gram_map.families, kernels)
        step_work = self.work(burer_monteiro.step_work)
        return burer_monteiro.find_factors(reduced_map, target, lambda: budget.spend(step_work))

    def _bound_value(self, gamma: float, excess: float) -> float:
        """The bound that follows from objective <= gamma * normalization + excess * A(I)."""
        if self.least_normalization is not None:
            excess = max(excess, 0) / self.least_normalization
        return self.value_for(gamma + excess)

    def bound_from_factors(
        self, gamma: float, excess: float, factors: Stacks, grams: Stacks
    ) -> Bound:
        """The bound from factors L, where `grams` is L L'. See `proof` for the identity."""
        residual = gamma * self.normalization - self.objective
        residual = residual - self.gram_map.coefficients(shifted(grams, 1, -excess))
        value = self._bound_value(gamma, excess + float(np.linalg.norm(residual)))
        return Bound(value, lambda: self.proof(gamma, excess, factors))

    def bound_from_grams(self, gamma: float, grams: Stacks) -> Bound:
        """The bound from any Gram matrices of objective - gamma * normalization."""
        largest_eigenvalue = max(float(np.linalg.eigvalsh(stack).max()) for stack in grams)

        def proof() -> Proof:
            excess, factors = factorize_shifted(grams, largest_eigenvalue)
            return self.proof(gamma, excess, factors)

        return Bound(self._bound_value(gamma, largest_eigenvalue), proof)


class SquaredRelaxation(Relaxation):
    """A relaxation whose objective is the square of the original problem's."""

    def gamma_for(self, value: float) -> float:
        return value**2

    def value_for(self, gamma: float) -> float:
        return math.sqrt(max(gamma, 0))


def centred(coefficients: Array, constant: Array) -> tuple[Array, float]:
    """Split off a multiple of the `constant` polynomial, so that no solver sees a shift.

    Returns the part that is orthogonal to the constant, and the multiple.
    """
    mean = inner(coefficients, constant) / inner(constant, constant)
    return coefficients - mean * constant, mean


def factorize_shifted(grams: Stacks, largest_eigenvalue: float) -> tuple[float, Stacks]:
    """A number c just above the largest eigenvalue, and factors L with c I - G = L L'."""
    largest_norm = max(float(np.linalg.norm(stack, axis=(1, 2)).max()) for stack in grams)
    padding = INDISTINCT * largest_norm + TINY**2
    while True:
        shift = largest_eigenvalue + padding
        factors = cholesky(shifted(grams, -1, shift))
        if factors is not None or not math.isfinite(padding):
            return shift, factors or []
        padding *= 10


def sample_range(moments: Stacks, count: int, rng: np.random.Generator) -> Array:
    """Random rows in the range of the first moment matrix."""
    matrix = moments[0][0]
    return rng.standard_normal((count, len(matrix))) @ matrix.T


def _orthonormal_basis(columns: Array) -> Array:
    """For each block a basis of the columns' span, padded with zero columns to a common width."""
    vectors, singular_values, _ = np.linalg.svd(columns, full_matrices=False)
    is_kept = singular_values > _RANK_TOLERANCE * singular_values[:, :1]
    width = max(1, is_kept.sum(axis=1).max())
    return (vectors * is_kept[:, None])[:, :, :width]
