"""Find an SOS certificate for a known optimum by a Burer-Monteiro factorisation, G = L L'.

The task is to solve A(L L') = target. If the bound is attained at x, then v(x) is in the kernel of
every Gram matrix. Once facial reduction has removed these directions, the problem is usually
strictly feasible. A rough solution L L' + margin I then stays positive definite when it is
corrected to the exact coefficients. L comes from least squares by L-BFGS in single precision, which
takes two matrix products a step and no eigendecomposition.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from workbench.certify.find.gram_map import (
    GramMap,
    Shapes,
    Stacks,
    added,
    adjoint,
    block_work,
    cholesky,
    converted,
    inner,
    shifted,
    symmetrized,
    total_side,
)
from workbench.certify.find.lbfgs import LBFGS, LossFunction
from workbench.tensors.arrays import Array
from workbench.tolerances import TINY_SINGLE

# Margins and eigenvalues are relative to the mean eigenvalue of the solution.
_FIRST_MARGIN = 0.02
_LAST_MARGIN = 2e-5  # single precision cannot resolve less
_MARGIN_DIVISOR = 4  # each stall narrows the margin by this factor
_LEAST_EIGENVALUE = 0.05  # of the starting point, since a column of L that is 0 would stay 0

# L has this share of the side as columns, and a few more, so that there are no spurious minima.
_RANK_SHARE = 0.6
_EXTRA_RANK = 12

_MAX_STEPS = 2000
_WINDOW = 6  # progress is measured over this many steps
_STALL_RATIO = 0.93  # the fit has stalled if a window leaves this share of the loss
# An error of a few margins has low rank and mostly fits the margin in time, so it gets longer.
_CLOSE_MARGINS = 3
_STALL_RATIO_WHEN_CLOSE = 0.99
_INFEASIBLE_RATIO = 0.6  # give up if narrowing the margin leaves this share of the loss
# The correction has a spectral norm of at least |error| / sqrt(total side), and must fit within
# the margin. Before a stall it is tried only if the loss is below this share of that limit.
_PROMISING_SHARE = 0.02
_ROUGH_ACCURACY = 0.03  # for a correction that only has to show whether it fits the margin


class Fit(NamedTuple):
    """The outcome of a Burer-Monteiro fit.

    Attributes
    ----------
    factors : list of ndarray or None
        The factors L, if the target was found to be a sum of squares.
    grams : list of ndarray
        L L', or after a failure the Gram matrices that came closest.
    moments : list of ndarray or None
        After a failure, moment matrices that point to where the target seems to be negative.
    """

    factors: Stacks | None
    grams: Stacks
    moments: Stacks | None = None


def step_work(shapes: Shapes) -> float:
    """The estimated work of one L-BFGS step, in the units of `Budget`."""
    return block_work(shapes, 2.0, 700.0) + 2e7


def setup_work(shapes: Shapes) -> float:
    """The estimated work of a fit apart from its steps."""
    return block_work(shapes, 25.0, 1e4)


def find_factors(gram_map: GramMap, target: Array, may_step: Callable[[], bool]) -> Fit:
    """Look for factors L with A(L L') = target. `may_step` is asked before each step."""
    identity = gram_map.identity()
    identity_image = gram_map.coefficients(identity)
    scale = _mean_eigenvalue(target, identity_image)
    if not scale > 0:
        return Fit(None, shifted(identity, 0, 0))
    target = target / scale
    # Everything that is called rough is in single precision.
    rough_map = gram_map.in_single_precision()
    rough_target = target.astype(rough_map.dtype)
    rough_image = identity_image.astype(rough_map.dtype)
    rough_identity = converted(identity, rough_map.dtype)

    def exact_fit(grams: Stacks) -> Fit | None:
        """Correct the coefficients, first roughly as a cheap test. None if G turns indefinite."""
        if not _factorize(rough_map, rough_map.corrected(grams, rough_target, _ROUGH_ACCURACY)):
            return None
        grams = gram_map.corrected(_in_double_precision(gram_map, grams), target)
        factors = _factorize(gram_map, grams)
        if factors is None:
            return None
        return Fit([math.sqrt(scale) * factor for factor in factors], shifted(grams, scale, 0))

    # The solution nearest to the identity may be positive definite already.
    first_grams = rough_map.corrected(rough_identity, rough_target, _ROUGH_ACCURACY)
    if _factorize(rough_map, first_grams) and (fit := exact_fit(first_grams)):
        return fit

    first_factors = _starting_factors(rough_map, first_grams)
    side = total_side(first_factors)
    problem = _LeastSquares(rough_map, first_factors)
    margin = _FIRST_MARGIN
    solver = LBFGS(problem.loss_for(rough_target - margin * rough_image), _pack(first_factors))
    loss_at_last_stall = math.inf
    for step in range(_MAX_STEPS):
        if not may_step():
            break
        solver.step()
        has_stalled = _has_stalled(solver, margin)
        is_due = has_stalled or step % _WINDOW == _WINDOW - 1
        share = 1 if has_stalled else _PROMISING_SHARE
        is_promising = solver.loss < share * margin**2 * side
        if is_due and is_promising:
            fit = exact_fit(added(problem.grams, rough_identity, margin))
            if fit:
                return fit
        if has_stalled:
            # The error is now proportional to how far the margin exceeds the widest feasible one.
            # If narrowing the margin has hardly helped, then even a margin of 0 is infeasible.
            is_infeasible = solver.loss > _INFEASIBLE_RATIO * loss_at_last_stall
            if is_infeasible or margin / _MARGIN_DIVISOR < _LAST_MARGIN:
                break
            margin /= _MARGIN_DIVISOR
            loss_at_last_stall = solver.loss
            solver.change_loss(problem.loss_for(rough_target - margin * rough_image))
    grams = _in_double_precision(gram_map, added(problem.grams, rough_identity, margin))
    return Fit(None, shifted(grams, scale, 0), rough_map.grams(problem.residual))


def _mean_eigenvalue(target: Array, identity_image: Array) -> float:
    """Estimate the solution's mean eigenvalue by the multiple of A(I) nearest to the target."""
    squared_norm = inner(identity_image, identity_image)
    least_overlap = math.sqrt(inner(target, target) * squared_norm) / 10
    return max(inner(target, identity_image), least_overlap) / (squared_norm + TINY_SINGLE)


def _has_stalled(solver: LBFGS, margin: float) -> bool:
    is_close = solver.loss < (_CLOSE_MARGINS * margin) ** 2
    stall_ratio = _STALL_RATIO_WHEN_CLOSE if is_close else _STALL_RATIO
    return solver.loss_ratio(_WINDOW) >= stall_ratio


def _in_double_precision(gram_map: GramMap, grams: Stacks) -> Stacks:
    """Convert the matrices, and make them symmetric and on the face to the last digit."""
    grams = gram_map.project_columns(converted(grams, gram_map.dtype))
    grams = gram_map.project_columns([adjoint(stack) for stack in grams])
    return symmetrized(grams)


def _factorize(gram_map: GramMap, grams: Stacks) -> Stacks | None:
    """Factors L with L L' = G, or None unless G is positive definite on the face."""
    if gram_map.kernels is not None:
        # Adding K K' allows a Cholesky factorisation, and the projection takes it out again.
        grams = added(grams, [kernel @ adjoint(kernel) for kernel in gram_map.kernels])
    factors = cholesky(grams)
    return factors and gram_map.project_columns(factors)


def _starting_factors(gram_map: GramMap, grams: Stacks) -> Stacks:
    """Factors from the leading eigenpairs of Gram matrices that may be indefinite."""
    factors = []
    for stack in grams:
        values, vectors = np.linalg.eigh(stack)
        rank = int(_RANK_SHARE * stack.shape[1]) + _EXTRA_RANK
        column_norms = np.sqrt(np.maximum(values[:, None, -rank:], _LEAST_EIGENVALUE))
        factors.append(vectors[:, :, -rank:] * column_norms)
    return gram_map.project_columns(factors)


def _pack(factors: Stacks) -> Array:
    """All the factors in one real vector. A single stack is not copied."""
    pieces = [factor.ravel() for factor in factors]
    vector = np.concatenate(pieces) if len(pieces) > 1 else pieces[0]
    return vector.view(np.finfo(vector.dtype).dtype)


class _LeastSquares:
    """The loss |A(L L') - target|^2 and a quarter of its gradient, for packed factors L.

    `grams` and `residual` hold L L' and A(L L') - target at the point that was evaluated last.
    """

    def __init__(self, gram_map: GramMap, factors: Stacks):
        self._gram_map = gram_map
        self._shapes = [factor.shape for factor in factors]
        self._offsets = np.cumsum([factor.size for factor in factors])[:-1]

    def _unpack(self, point: Array) -> Stacks:
        pieces = np.split(point.view(self._gram_map.dtype), self._offsets)
        return [piece.reshape(shape) for piece, shape in zip(pieces, self._shapes, strict=True)]

    def loss_for(self, target: Array) -> LossFunction:
        gram_map = self._gram_map

        def loss_and_gradient(point: Array) -> tuple[float, Array]:
            factors = self._unpack(point)
            self.grams = [factor @ adjoint(factor) for factor in factors]
            self.residual = gram_map.coefficients(self.grams) - target
            pairs = zip(gram_map.moments(self.residual), factors, strict=True)
            gradients = gram_map.project_columns([moments @ factor for moments, factor in pairs])
            return inner(self.residual, self.residual), _pack(gradients)

        return loss_and_gradient
