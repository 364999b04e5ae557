"""The fallback: solve the relaxation itself. It gives the best bound, and moments to start from.

    maximise objective . y   over   unit . y = 1,  A'(y) >= 0

Each solver yields solutions whose bound holds however far it has got.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from workbench.bounds import conic, schur
from workbench.bounds.blocks import Stacks, added, adjoint, inner, shifted
from workbench.bounds.budget import Budget
from workbench.bounds.fit import Shapes
from workbench.bounds.relaxation import Bound, Relaxation
from workbench.tensors.arrays import Array

_SMALL = 1e10  # the interior-point method takes problems whose steps are at most this much work
_TYPICAL_STEPS = 20
_ROUND, _MAX_ROUNDS = 20, 250  # ADMM steps between two bounds, and how many bounds
_PENALTY, _OVERSHOOT = 0.6, 1.6  # for an objective of norm 1
_SINGLE_PRECISION = 1e-5  # the gap at which it has done what it can
_PROJECTION = 1e-2  # of its change since the last step: later steps make up for the error


class Solution(NamedTuple):
    bound: Bound
    moments: Stacks
    estimate: float  # the value of the moments, which tends to the optimum but proves nothing


def _conic_cost(relaxation: Relaxation) -> tuple[float, float]:
    if relaxation.is_complex:
        return math.inf, 0
    return schur.cost(relaxation.moment_count, relaxation.shapes, relaxation.is_sparse)


def is_small(relaxation: Relaxation) -> bool:
    return _conic_cost(relaxation)[0] <= _SMALL


def conic_fits(relaxation: Relaxation, budget: Budget) -> bool:
    """Whether a whole run of the interior-point method does."""
    work, memory = _conic_cost(relaxation)
    return not budget.refusal(_TYPICAL_STEPS * work, memory, "it")


def eigenvalue_work(shapes: Shapes) -> float:
    return sum(count * (6.0 * side**3 + 5e3 * side**2) for count, side in shapes) + 2e7


def _centred(coefficients: Array, uniform: Array) -> tuple[Array, float]:
    """What is left once a multiple of `uniform` is taken out, so that no solver sees a shift."""
    mean = inner(coefficients, uniform) / inner(uniform, uniform)
    return coefficients - mean * uniform, mean


def by_conic(
    relaxation: Relaxation, budget: Budget, cvxpy: bool = False, enough: float = -math.inf
) -> Iterator[Solution]:
    """One solution: the best that the interior-point method, or cvxpy, reaches, or the first
    below `enough`."""
    blocks, unit = relaxation.blocks, relaxation.unit
    centred, mean = _centred(relaxation.objective, unit)
    size = float(np.linalg.norm(centred)) or 1.0
    program, best = conic.Program(centred / size, unit, blocks), None
    system = (schur.Sparse if relaxation.is_sparse else schur.Dense)(blocks, unit)
    steps = conic.interior_point(program, system, lambda: budget.spend(_conic_cost(relaxation)[0]))
    for point in conic.with_cvxpy(program) if cvxpy else steps:
        ceiling = mean + size * point.ceiling
        grams = blocks.corrected(
            shifted(point.grams, -size, 0), relaxation.objective - ceiling * unit
        )
        bound = relaxation.by_eigenvalue(ceiling, grams)
        best = bound if best is None or bound.value < best.value else best
        if best.value < enough:
            break
    if best is not None:
        estimate = relaxation.lower(mean + inner(centred, point.moments))
        yield Solution(best, blocks.moments(point.moments), estimate)


def by_admm(
    relaxation: Relaxation, ceiling: float, budget: Budget, warm: Stacks | None = None
) -> Iterator[Solution]:
    """ADMM between the moment matrices and the positive matrices of total trace 1.

    Where the unit is not that trace, each round moves the ceiling to the estimate (Dinkelbach).
    `warm`, Gram matrices of objective - ceiling * unit, helps when few steps are affordable. The
    cold start keeps every symmetry of the problem, and so converges far sooner where optima tie.
    """
    blocks, work = relaxation.blocks, relaxation.work(eigenvalue_work)
    uniform, space, rank = blocks.coefficients(blocks.identity()), blocks.single(), 8
    # The moment part of the state is the primal iterate; the rest is the scaled dual.
    primal = blocks.solve(uniform) / sum(count * side for count, side in relaxation.shapes)
    state, size = blocks.moments(primal), 0.0
    for _ in range(_MAX_ROUNDS):
        excess = relaxation.objective - ceiling * relaxation.unit
        centred, mean = _centred(excess, uniform)
        slope = blocks.moments(blocks.solve(centred))
        size = size or math.sqrt(sum(map(inner, slope, slope))) or 1.0
        if warm is not None:
            state, warm = (
                added(state, added(slope, shifted(warm, 1, -mean), -1), 1 / size / _PENALTY),
                None,
            )
        state, primal = [own.astype(space.dtype) for own in state], primal.astype(space.dtype)
        pull, steps = [(own / size / _PENALTY).astype(space.dtype) for own in slope], 0
        while steps < _ROUND and budget.work > 3 * work:
            if not budget.spend(work * np.finfo(space.dtype).bits / 32):
                break
            primal = primal + space.solve(
                space.coefficients(added(state, space.moments(primal), -1)), _PROJECTION
            )
            consistent = space.moments(primal)
            moments, rank = _nearest_density(
                [2 * c - z + p for c, z, p in zip(consistent, state, pull, strict=True)], rank
            )
            state, steps = added(state, added(moments, consistent, -1), _OVERSHOOT), steps + 1
        if steps == 0:
            return
        budget.spend(work)
        # The eigensolver sees one triangle, and the other drifts.
        state = [(own + adjoint(own)).astype(blocks.dtype) / 2 for own in state]
        bound = relaxation.by_eigenvalue(
            ceiling, blocks.corrected(shifted(state, -size * _PENALTY, mean), excess)
        )
        weight = (
            1.0
            if relaxation.least is None
            else max(sum(map(inner, relaxation.unit_grams, moments)), relaxation.least)
        )
        ceiling += (mean + sum(map(inner, slope, moments))) / weight
        yield Solution(bound, moments, relaxation.lower(ceiling))
        if (
            abs(relaxation.lift(bound.value) - ceiling) * (relaxation.least or 1)
            < _SINGLE_PRECISION * size
        ):
            space = blocks


def _top_eigenpairs(stack: Array, count: int) -> tuple[Array, Array]:
    """At least `count` of each matrix. LAPACK's solver for a subset can fail where many tie."""
    if len(stack) > 1:
        return np.linalg.eigh(stack)
    if count < (side := stack.shape[1]) / 6:
        with contextlib.suppress(np.linalg.LinAlgError):
            subset = side - count, side - 1
            values, vectors = scipy.linalg.eigh(
                stack[0], check_finite=False, subset_by_index=subset
            )
            if len(values) == count:
                return values[None], vectors[None]
    values, vectors = scipy.linalg.eigh(stack[0], check_finite=False, driver="evd")
    return values[None], vectors[None]


def _nearest_density(stacks: Stacks, rank: int) -> tuple[Stacks, int]:
    """The nearest positive matrices of total trace 1. Their rank is low, so few eigenpairs do."""
    while True:
        pairs = [_top_eigenpairs(stack, rank + 6 + rank // 4) for stack in stacks]
        falling = np.sort(np.concatenate([values.ravel() for values, _ in pairs]))[::-1]
        levels = (np.cumsum(falling) - 1) / np.arange(1, len(falling) + 1)
        level = float(levels[max(1, int(np.sum(falling > levels))) - 1])
        rank = max(1, *(int(np.sum(values > level, axis=1).max()) for values, _ in pairs))
        if all(v.shape[1] == v.shape[2] or values.min() <= level for values, v in pairs):
            break
        rank = math.ceil(1.5 * rank)
    factors = [
        v[..., -rank:] * np.sqrt(np.maximum(w[:, None, -rank:] - level, 0)) for w, v in pairs
    ]
    return [_square(factor) for factor in factors], rank


def _square(factor: Array) -> Array:
    if len(factor) > 1:
        return factor @ adjoint(factor)
    # SciPy's own BLAS, as in its eigensolver: its threads and NumPy's would compete.
    multiply = scipy.linalg.get_blas_funcs("gemm", (factor,))
    return multiply(1, factor[0].conj(), factor[0].conj(), trans_b=2).T[None]
