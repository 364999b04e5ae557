"""The moment relaxation on spheres, nie2014 (2.3) and (2.14), and its solvers.

    maximise <F, Y> over moment matrices Y >= 0 of trace 1
  = minimise the largest eigenvalue over all Gram matrices of the form.

Each solver yields a sequence of solutions whose bound holds however far it has got.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from workbench.bounds import conic
from workbench.bounds.basis import Basis, Classes
from workbench.bounds.budget import Budget
from workbench.bounds.squares import below, cholesky
from workbench.tensors.arrays import Array

_SMALL = 1e10  # the interior-point method takes problems whose steps are at most this much work
_ROUND = 20  # ADMM steps between two bounds
_MAX_ROUNDS = 250
_PENALTY = 0.6  # for a form of norm 1


class Solution(NamedTuple):
    bound: float  # the largest eigenvalue of `gram`
    gram: Array
    moments: Array
    estimate: float  # <F, moments>, which tends to the optimum but proves nothing


def is_small(basis: Basis) -> bool:
    return conic.step_work(basis.count, basis.side) <= _SMALL


def eigenvalue_work(side: int) -> float:
    return 6.0 * side**3 + 5e3 * side**2 + 2e7


def top_eigenvalue(gram: Array) -> float:
    return float(scipy.linalg.eigvalsh(gram, check_finite=False, driver="evd")[-1])


def squares_for(gram: Array, bound: float) -> tuple[float, Array]:
    """A ceiling just above the largest eigenvalue `bound`, and L with ceiling I - gram = L L'."""
    pad = 1e-14 * float(np.linalg.norm(gram)) + 1e-200
    while (factor := cholesky(below(gram, bound + pad))) is None:
        pad *= 10
    return bound + pad, factor


def program(basis: Basis, gram: Array) -> conic.Program:
    entries = np.arange(basis.side**2 + 1)
    block = scipy.sparse.csr_array((basis.weights.ravel(), basis.classes.ravel(), entries))
    trace = basis.coefficients(np.eye(basis.side))
    return conic.Program(basis.coefficients(gram), trace[None], [block])


def _centred(basis: Basis, gram: Array) -> tuple[Array, float, float]:
    """The form as mean + size * (one of mean 0 and norm 1), so that no solver sees a shift."""
    coefficients, uniform = basis.coefficients(gram), basis.coefficients(np.eye(basis.side))
    mean = float(coefficients @ uniform / (uniform @ uniform))
    size = float(np.linalg.norm(coefficients - mean * uniform)) or 1.0
    return basis.matrix((coefficients - mean * uniform) / size), mean, size


def by_conic(basis: Basis, gram: Array, budget: Budget, cvxpy: bool = False) -> Iterator[Solution]:
    """One solution: the best that the interior-point method, or cvxpy, reaches."""
    centred, mean, size = _centred(basis, gram)
    problem, coefficients, solutions = program(basis, centred), basis.coefficients(gram), []
    for point in [conic.with_cvxpy(problem)] if cvxpy else conic.interior_point(problem, budget):
        if point is not None:
            dual = below(size * point.grams[0], mean + size * point.multipliers[0])
            dual, moments = basis.project(dual, coefficients), basis.matrix(point.moments)
            top = float(np.linalg.eigvalsh(dual)[-1])
            solutions.append(Solution(top, dual, moments, float(np.vdot(gram, moments))))
    if solutions:
        best = min(solutions, key=lambda solution: solution.bound)
        yield best._replace(moments=solutions[-1].moments, estimate=solutions[-1].estimate)


def by_admm(basis: Basis, gram: Array, budget: Budget, warm: bool = False) -> Iterator[Solution]:
    """ADMM between the moment matrices and the positive matrices of trace 1.

    A `warm` start from the Gram matrix given helps when few steps are affordable. The cold start
    keeps every symmetry of the form, and so converges far sooner where optima tie.
    """
    coefficients, side = basis.coefficients(gram), basis.side
    centred, mean, size = _centred(basis, gram)
    # The moment part of the state is the primal iterate; the rest is the scaled dual.
    state = basis.matrix(basis.coefficients(np.eye(side) / side))
    if warm:
        state += (centred - (gram - mean * np.eye(side)) / size) / _PENALTY
    state = state.astype(np.float32)
    space, rank = basis.single(), 8
    for _ in range(_MAX_ROUNDS):
        objective, steps = (centred / _PENALTY).astype(state.dtype), 0
        while steps < _ROUND and budget.work > 3 * eigenvalue_work(side):
            if not budget.spend(eigenvalue_work(side) * state.itemsize / 4):
                break
            moments, rank = _admm_step(space, state, objective, rank)
            steps += 1
        if steps == 0:
            return
        budget.spend(eigenvalue_work(side))
        state = (state + state.T) / 2  # the eigensolver sees one triangle, and the other drifts
        dual = basis.project(mean * np.eye(side) - (size * _PENALTY) * state, coefficients)
        estimate = float(basis.coefficients(moments) @ coefficients)
        solution = Solution(top_eigenvalue(dual), dual, moments.astype(float), estimate)
        yield solution
        if abs(solution.bound - estimate) < 1e-5 * size:  # single precision has done what it can
            space, state = basis, state.astype(float)


def _admm_step(space: Classes, state: Array, objective: Array, rank: int) -> tuple[Array, int]:
    consistent = space.matrix(space.coefficients(state))
    moments, rank = _nearest_density(2 * consistent - state + objective, rank)
    state += 1.6 * (moments - consistent)
    return moments, rank


def _top_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """At least `count`. LAPACK's solver for a subset can fail where many eigenvalues tie."""
    if count < (side := len(matrix)):
        with contextlib.suppress(np.linalg.LinAlgError):
            subset = side - count, side - 1
            values, vectors = scipy.linalg.eigh(matrix, check_finite=False, subset_by_index=subset)
            if len(values) == count:
                return values, vectors
    return scipy.linalg.eigh(matrix, check_finite=False, driver="evd")


def _nearest_density(matrix: Array, rank: int) -> tuple[Array, int]:
    """The nearest positive matrix of trace 1. It has low rank, so few eigenpairs are needed."""
    side = len(matrix)
    while True:
        wanted = rank + 6 + rank // 4
        values, vectors = _top_eigenpairs(matrix, wanted if wanted < side / 6 else side)
        levels = (np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1)
        rank = max(1, int(np.sum(values[::-1] > levels)))
        if rank < len(values) or len(values) == side:
            break
        rank = math.ceil(1.5 * rank)
    factor = vectors[:, -rank:] * np.sqrt(values[-rank:] - levels[rank - 1]).astype(matrix.dtype)
    # SciPy's own BLAS: its threads and NumPy's would spin against each other.
    multiply = scipy.linalg.get_blas_funcs("gemm", (factor,))
    return multiply(1, factor, factor, trans_b=True).T, rank
