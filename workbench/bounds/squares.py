"""The fast proof: write goal - f as a sum of squares with room to spare.

If the goal is attained at x, every Gram matrix Q >= 0 of goal - f has v(x) in its kernel. After
a reflection that takes x to e1, that is its first row and column. Without them the problem usually
has an interior, so a rough solution Q = L L' + margin I stays definite when it is corrected to the
exact coefficients. L comes from least squares by L-BFGS in single precision: two matrix products a
step, and no eigendecomposition.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workbench.bounds.basis import Basis, Classes, action
from workbench.bounds.budget import Budget
from workbench.tensors.arrays import Array, normalize
from workbench.tensors.compression import balancing

_FIRST_MARGIN = 0.02  # of the mean of goal - f
_LAST_MARGIN = 2e-5
_RANK_SHARE = 0.6
_UNEVEN = 4  # the ratio of singular values from which a form is balanced
_MOST_GAIN = 1e5  # balancing may magnify rounding errors by this much
_MEMORY = 5
_MAX_STEPS = 1000
_WINDOW, _STALL = 12, 0.9  # stalled: the loss kept this share of itself over so many steps


class Attempt(NamedTuple):
    squares: Array | None  # L with goal - f = |L' v|^2, if one was found
    gram: Array | None  # otherwise the best Gram matrix of f, to go on from


def step_work(side: int) -> float:
    return 2.0 * side**3 + 1300.0 * side**2 + 2e7


def setup_work(side: int) -> float:
    return 25.0 * side**3 + 1e4 * side**2


def cholesky(matrix: Array) -> Array | None:
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None


def below(gram: Array, ceiling: float) -> Array:
    """ceiling I - gram."""
    result = -gram
    result.flat[:: len(gram) + 1] += ceiling
    return result


def find_squares(
    basis: Basis, gram: Array, goal: float, attained_at: Sequence[Array] | None, budget: Budget
) -> Attempt:
    """Try to prove v' gram v <= goal on the spheres."""
    if basis.side == 1 or not budget.spend(setup_work(basis.side)):
        return Attempt(None, None)
    slack = below(gram, goal)
    if (change := _balancing(basis, slack)) is None:
        factor, slack = _squares(basis, slack, attained_at, budget)
    else:
        forth, back = (action(m, basis.groups[0][1]) for m in (change, np.linalg.inv(change)))
        moved = attained_at and [normalize(np.linalg.solve(change, attained_at[0]))]
        factor, slack = _squares(basis, forth.T @ slack @ forth, moved, budget)
        factor, slack = None if factor is None else back.T @ factor, back.T @ slack @ back
    if factor is not None:
        return Attempt(factor, None)
    return Attempt(None, basis.project(below(slack, goal), basis.coefficients(gram)))


def _balancing(basis: Basis, slack: Array) -> Array | None:
    """Being a sum of squares does not depend on the coordinates, but the room to spare does. A
    form that is far larger in some directions than in others is first evened out."""
    if len(basis.groups) > 1:
        return None
    form = basis.form(slack)
    unfolding = form.flattening(1)
    squares = np.linalg.eigvalsh(unfolding @ unfolding.T)
    if squares[-1] <= _UNEVEN**2 * squares[0] or squares[-1] == 0:
        return None
    left, values, right = np.linalg.svd(balancing(form, np.eye(form.dimension), 2, steps=4))
    return left * np.minimum(values, values[-1] * _MOST_GAIN ** (1 / form.order)) @ right


def _squares(
    basis: Basis, slack: Array, zero_at: Sequence[Array] | None, budget: Budget
) -> tuple[Array | None, Array]:
    """L with v' slack v = |L' v|^2, or else None and the Gram matrix that came closest."""
    if zero_at is None:
        return _definite_gram(basis, basis.coefficients(slack), budget)
    actions = basis.reflection(zero_at)
    coefficients = basis.coefficients(basis.reflect(actions, basis.reflect(actions, slack)))
    face, lengths = basis.without_first()
    # Classes that lie wholly in the first row hold the value and the gradient, both zero.
    coefficients = np.divide(coefficients, lengths, out=np.zeros(face.count), where=lengths > 0)
    factor, closest = _definite_gram(face, coefficients, budget)
    if factor is not None:
        return basis.reflect(actions, np.vstack([np.zeros(face.side), factor])).T, slack
    return None, basis.reflect(actions, basis.reflect(actions, np.pad(closest, (1, 0))))


def _definite_gram(space: Classes, target: Array, budget: Budget) -> tuple[Array | None, Array]:
    """A Gram matrix with the target coefficients, and its Cholesky factor if it is definite."""
    identity = np.eye(space.side)
    uniform = space.coefficients(identity)
    mean = float(target @ uniform / (uniform @ uniform))
    gram = space.project(mean * identity, target)
    factor = cholesky(gram)
    if factor is not None or mean <= 0:
        return factor, gram
    fit, margin = _Fit(space.single(), gram / mean), _FIRST_MARGIN
    fit.aim(target / mean - margin * uniform)
    for step in range(1, _MAX_STEPS + 1):
        if not budget.spend(step_work(space.side)):
            break
        fit.step()
        stalled = fit.stalled
        # The correction has spectral norm at least |error| / sqrt(side), and must fit the margin.
        if stalled or (step % 4 == 0 and fit.loss < 0.25 * margin**2 * space.side):
            gram = space.project(mean * (fit.gram + margin * identity), target)
            if (factor := cholesky(gram)) is not None:
                return factor, gram
        if stalled:
            # The error is now nearly a moment matrix, and its mean of goal - f caps the margin.
            widest = fit.error @ target / mean / max(fit.error @ uniform, 1e-30)
            margin = min(margin / 3, 0.7 * widest)
            if margin < _LAST_MARGIN:
                break
            fit.aim(target / mean - margin * uniform)
    return None, space.project(mean * (fit.gram + max(margin, 0) * identity), target)


class _Fit:
    """L-BFGS on |coefficients(L L') - target|^2."""

    def __init__(self, space: Classes, start: Array):
        self.space = space
        values, vectors = np.linalg.eigh(start)
        rank = min(space.side, int(_RANK_SHARE * space.side) + 12)
        factor = vectors[:, -rank:] * np.sqrt(np.maximum(values[-rank:], 0.05))
        self.factor = factor.astype(np.float32)
        self.pairs: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
        self.losses: list[float] = []

    def aim(self, target: Array) -> None:
        self.target = target
        self._measure(self.factor)
        self.gradient = self.space.matrix(self.error) @ self.factor
        self.losses = [self.loss]

    def _measure(self, factor: Array) -> None:
        self.gram = factor @ factor.T
        self.error = self.space.coefficients(self.gram) - self.target
        self.loss = float(self.error @ self.error)

    @property
    def stalled(self) -> bool:
        return len(self.losses) > _WINDOW and self.loss >= _STALL * self.losses[-_WINDOW - 1]

    def step(self) -> None:
        move = self._direction()
        for _ in range(8):
            factor = self.factor + move
            self._measure(factor)
            if self.loss <= self.losses[-1]:
                break
            move *= 0.3
        gradient = self.space.matrix(self.error) @ factor
        change = gradient - self.gradient
        if (curvature := float(np.vdot(move, change))) > 1e-30:
            self.pairs.append((move, change, curvature))
        self.factor, self.gradient = factor, gradient
        self.losses.append(self.loss)

    def _direction(self) -> Array:
        """The two-loop recursion."""
        direction, shares = -self.gradient, []
        for move, change, curvature in reversed(self.pairs):
            shares.append(float(np.vdot(move, direction)) / curvature)
            direction -= shares[-1] * change
        if self.pairs:
            _, change, curvature = self.pairs[-1]
            direction *= curvature / max(float(np.vdot(change, change)), 1e-30)
        else:
            direction *= 0.2
        for (move, change, curvature), share in zip(self.pairs, reversed(shares), strict=True):
            direction += (share - float(np.vdot(change, direction)) / curvature) * move
        return direction
