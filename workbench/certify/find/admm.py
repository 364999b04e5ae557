"""ADMM, the fallback solver for large relaxations.

It alternates between two projections: onto the subspace of moment matrices, and onto the density
matrices, which are positive semidefinite with a total trace of 1. Every round of steps gives a
valid bound, however far from convergence it is.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from workbench.budget import Budget
from workbench.certify.find.gram_map import (
    GramMap,
    Shapes,
    Stacks,
    added,
    adjoint,
    block_work,
    converted,
    shifted,
    symmetrized,
    total_inner,
    total_side,
)
from workbench.certify.find.relaxation import MomentSolution, Relaxation, centred
from workbench.tensors.arrays import Array

_STEPS_PER_ROUND = 20
_MAX_ROUNDS = 250
_PENALTY = 0.6  # for an objective of norm 1
_OVER_RELAXATION = 1.6
_SINGLE_PRECISION_GAP = 1e-5  # at this relative gap, the steps switch to double precision
# The projection onto moment matrices is inexact, since later steps make up for the error.
_PROJECTION_ACCURACY = 1e-2  # relative to its change since the last step
_RESERVED_STEPS = 3  # the work of this many steps is left unspent, for the bound
_FIRST_RANK = 8
_SUBSET_DIVISOR = 6  # LAPACK's subset solver is used for fewer than side / 6 eigenpairs


class _State(NamedTuple):
    """The iterate of ADMM, in its Douglas-Rachford form.

    Attributes
    ----------
    matrices : list of ndarray
        The primal iterate, which is their projection onto the moment matrices, plus the scaled
        dual iterate, which is orthogonal to those.
    moment_vector : ndarray
        The moments y of the primal iterate, as last computed.
    densities : list of ndarray
        The last projection onto the density matrices.
    rank : int
        The rank of that projection, which predicts how many eigenpairs the next one needs.
    """

    matrices: Stacks
    moment_vector: Array
    densities: Stacks
    rank: int


def step_work(shapes: Shapes) -> float:
    """The estimated work of one step in single precision, in the units of `Budget`."""
    return block_work(shapes, 6.0, 5e3) + 2e7


def solve(
    relaxation: Relaxation, gamma: float, budget: Budget, warm_start: Stacks | None = None
) -> Iterator[MomentSolution]:
    """Yield a solution after each round of steps, until the budget is spent.

    Each round maximises objective - gamma * normalization, and then moves gamma to its estimate of
    the optimum. Where the normalization is not the trace, this is Dinkelbach's method for a ratio.

    `warm_start` holds Gram matrices of objective - gamma * normalization, and helps when few steps
    are affordable. A cold start keeps every symmetry of the problem, and so converges far sooner
    where optima tie.
    """
    gram_map = relaxation.gram_map
    least_normalization = relaxation.least_normalization
    work = relaxation.work(step_work)
    identity_image = gram_map.coefficients(gram_map.identity())
    working_map = gram_map.in_single_precision()
    moment_vector = gram_map.solve(identity_image) / total_side(gram_map.identity())
    state = _State(gram_map.moments(moment_vector), moment_vector, [], _FIRST_RANK)
    cost_norm = 0.0
    for round_number in range(_MAX_ROUNDS):
        coefficients = relaxation.objective - gamma * relaxation.normalization
        centred_coefficients, mean = centred(coefficients, identity_image)
        cost = gram_map.moments(gram_map.solve(centred_coefficients))
        if round_number == 0:
            cost_norm = math.sqrt(total_inner(cost, cost)) or 1.0
        penalty = cost_norm * _PENALTY
        if round_number == 0 and warm_start is not None:
            dual = added(cost, shifted(warm_start, 1, -mean), -1)
            state = state._replace(matrices=added(state.matrices, dual, 1 / penalty))

        next_state = _run_round(working_map, state, shifted(cost, 1 / penalty, 0), budget, work)
        if next_state is None:
            return
        # The eigensolver reads only one triangle, so the other drifts unless we symmetrise.
        matrices = converted(symmetrized(next_state.matrices), gram_map.dtype)
        state = next_state._replace(matrices=matrices)

        # The dual iterate gives the bound, and the primal iterate gives the next gamma.
        bound = relaxation.bound_from_grams(
            gamma, gram_map.corrected(shifted(matrices, -penalty, mean), coefficients)
        )
        increase = mean + total_inner(cost, state.densities)
        if least_normalization is not None:
            denominator = total_inner(relaxation.normalization_grams, state.densities)
            increase /= max(denominator, least_normalization)
        gamma += increase
        yield MomentSolution(bound, state.densities, relaxation.value_for(gamma))

        gap = abs(relaxation.gamma_for(bound.value) - gamma) * (least_normalization or 1)
        if gap < _SINGLE_PRECISION_GAP * cost_norm:
            working_map = gram_map


def _run_round(
    gram_map: GramMap, state: _State, scaled_cost: Stacks, budget: Budget, work: float
) -> _State | None:
    """Take the steps that the budget allows, in the map's precision. None if it allows none."""
    matrices = converted(state.matrices, gram_map.dtype)
    scaled_cost = converted(scaled_cost, gram_map.dtype)
    moment_vector = state.moment_vector.astype(gram_map.dtype)
    moments = gram_map.moments(moment_vector)
    rank = state.rank
    densities = None
    work_per_step = work * np.finfo(gram_map.dtype).bits / 32  # double precision costs double
    for _ in range(_STEPS_PER_ROUND):
        if budget.work <= _RESERVED_STEPS * work or not budget.spend(work_per_step):
            break
        change = gram_map.coefficients(added(matrices, moments, -1))
        moment_vector += gram_map.solve(change, _PROJECTION_ACCURACY)
        moments = gram_map.moments(moment_vector)
        reflection = added(added(scaled_cost, moments, 2), matrices, -1)
        densities, rank = _project_onto_densities(reflection, rank)
        matrices = added(matrices, added(densities, moments, -1), _OVER_RELAXATION)
    if densities is None:
        return None
    budget.spend(work)  # for computing the bound
    return _State(matrices, moment_vector, densities, rank)


def _project_onto_densities(stacks: Stacks, rank: int) -> tuple[Stacks, int]:
    """The nearest positive semidefinite matrices of total trace 1, and their largest rank.

    The rank is low, so a few leading eigenpairs are enough. `rank` is a guess at it.
    """
    while True:
        spectra = [_leading_eigenpairs(stack, rank + 6 + rank // 4) for stack in stacks]
        threshold = _simplex_threshold(np.concatenate([values.ravel() for values, _ in spectra]))
        rank = max(1, *(int(np.sum(values > threshold, axis=1).max()) for values, _ in spectra))
        # No eigenvalue above the threshold is missing if all are known, or one below it is.
        if all(
            vectors.shape[1] == vectors.shape[2] or values.min() <= threshold
            for values, vectors in spectra
        ):
            break
        rank = math.ceil(1.5 * rank)
    factors = [
        vectors[..., -rank:] * np.sqrt(np.maximum(values[:, None, -rank:] - threshold, 0))
        for values, vectors in spectra
    ]
    return [_times_adjoint(factor) for factor in factors], rank


def _simplex_threshold(values: Array) -> float:
    """The t for which the positive parts of values - t sum to 1."""
    descending = np.sort(values)[::-1]
    thresholds = (np.cumsum(descending) - 1) / np.arange(1, len(descending) + 1)
    support_size = max(1, int(np.sum(descending > thresholds)))
    return float(thresholds[support_size - 1])


def _leading_eigenpairs(stack: Array, count: int) -> tuple[Array, Array]:
    """At least the `count` largest eigenpairs of each matrix, in ascending order."""
    if len(stack) > 1:
        return np.linalg.eigh(stack)
    matrix = stack[0]
    side = len(matrix)
    if count < side / _SUBSET_DIVISOR:
        # LAPACK's solver for a subset can fail where many eigenvalues tie.
        with contextlib.suppress(np.linalg.LinAlgError):
            subset = (side - count, side - 1)
            values, vectors = scipy.linalg.eigh(matrix, check_finite=False, subset_by_index=subset)
            if len(values) == count:
                return values[None], vectors[None]
    values, vectors = scipy.linalg.eigh(matrix, check_finite=False, driver="evd")
    return values[None], vectors[None]


def _times_adjoint(factor: Array) -> Array:
    """L L' for every factor L of the stack."""
    if len(factor) > 1:
        return factor @ adjoint(factor)
    # Use SciPy's BLAS, as its eigensolver does. Otherwise its threads and NumPy's would compete.
    multiply = scipy.linalg.get_blas_funcs("gemm", (factor,))
    return multiply(1, factor[0].conj(), factor[0].conj(), trans_b=2).T[None]
