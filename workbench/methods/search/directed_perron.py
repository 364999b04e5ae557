"""The largest H-eigenvalue of an unsymmetric array with no negative entry off its diagonal.

In the variables y = x^(m-1), the map T(y) = A x^(m-1) is monotone and homogeneous of degree 1, and
concave as well. So it lies below its tangents, which makes Newton's steps on it monotone too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from workbench import prover
from workbench.budget import is_past
from workbench.tensors.arrays import Array, normalize
from workbench.tensors.unsymmetric import UnsymmetricTensor
from workbench.tolerances import CONVERGED, NOISE, SIGNIFICANT

_POWER_STEPS = 60  # most arrays are solved by fewer; Newton's steps then take over
_MAX_STEPS = 600
_SHIFT_SHARE = 0.2  # of the eigenvalue, so that the power steps cannot cycle


class Root(NamedTuple):
    """The eigenvalue, a nonnegative unit eigenvector, and the weights that prove it."""

    value: float
    vector: Array
    weights: Array
    history: Array  # the lower bound at each step on the leading block
    contractions: int


class _Map:
    """T(y) + diagonal * y, at positive y."""

    def __init__(self, diagonal: Array, off_diagonal: Array):
        self.diagonal = diagonal
        self.tensor = UnsymmetricTensor(off_diagonal)
        self.degree = off_diagonal.ndim - 1

    def ratios(self, powers: Array) -> Array:
        """Collatz and Wielandt's ratios at y = `powers`."""
        return self.tensor.contract(powers ** (1 / self.degree)).vector / powers + self.diagonal

    def linearization(self, powers: Array) -> Array:
        """The derivative for relative changes of y. Its row sums are the ratios."""
        point = powers ** (1 / self.degree)
        matrix = self.tensor.contract(point).matrix * point / powers[:, None]
        return matrix + np.diag(self.diagonal)


def perron_root(array: Array, deadline: float) -> Root:
    """Solve each irreducible block, and extend the best one's vector to the rows that it feeds."""
    perron = prover.perron
    diagonal, off_diagonal = perron.split_diagonal(array)
    blocks = perron.irreducible_blocks(off_diagonal)
    powers = np.ones(len(array))
    histories = []
    for indices in blocks:
        block = _Map(diagonal[indices], perron.principal(off_diagonal, indices))
        powers[indices], history = _block_vector(block, deadline)
        histories.append(history)
    roots = np.array([history[-1] for history in histories])
    # Of blocks that tie, only the first can be extended: the others may feed one like themselves.
    best = int(np.argmax(roots >= roots.max() - 10 * SIGNIFICANT * np.abs(roots).max()))
    support = _support(off_diagonal, blocks[best])
    fed = _Map(diagonal[support], perron.principal(off_diagonal, support))
    is_free = ~np.isin(support, blocks[best])
    extended = np.zeros(len(array))
    extended[support], steps = _extended(fed, powers[support], is_free, roots[best], deadline)
    exponent = 1 / (array.ndim - 1)
    contractions = sum(map(len, histories)) + steps
    vector = normalize(extended**exponent)
    return Root(float(roots[best]), vector, powers**exponent, histories[best], contractions)


def _rescaled(powers: Array) -> Array:
    return np.maximum(powers / powers.max(), 2 * prover.perron.LEAST_POWER)


def _block_vector(block: _Map, deadline: float) -> tuple[Array, Array]:
    """The y of an irreducible block's positive eigenvector, and the lower bound at each step."""
    powers = np.ones(len(block.diagonal))
    least_diagonal = block.diagonal.min()
    history = []
    while True:
        ratios = block.ratios(powers)
        lower = ratios.min()
        upper = ratios.max()
        history.append(lower)
        scale = np.abs(ratios).max() + (ratios - block.diagonal).max()
        is_solved = upper - lower <= NOISE * scale
        if is_solved or len(history) >= _MAX_STEPS or is_past(deadline):
            return powers, np.array(history)
        # The step of Ng, Qi and Zhou, for a shifted array.
        factors = ratios - least_diagonal + _SHIFT_SHARE * (np.median(ratios) - least_diagonal)
        if len(history) > _POWER_STEPS:
            # Noda's step is inverse iteration on the tangent, shifted by the upper bound.
            shifted = (upper + NOISE * scale) * np.eye(len(powers)) - block.linearization(powers)
            factors = _positive_solution(shifted, np.full(len(powers), scale), factors)
        powers = _rescaled(powers * (factors / factors.max()))


def _positive_solution(matrix: Array, right_side: Array, fallback: Array) -> Array:
    try:
        solution: Array = np.linalg.solve(matrix, right_side)
    except np.linalg.LinAlgError:
        return fallback
    return solution if np.isfinite(solution).all() and (solution > 0).all() else fallback


def _support(off_diagonal: Array, block: Array) -> Array:
    """The indices at which the eigenvector of this block is positive."""
    is_positive = np.isin(np.arange(len(off_diagonal)), block)
    while not is_positive.all():
        rows = np.flatnonzero(~is_positive)
        columns = [np.flatnonzero(is_positive)] * (off_diagonal.ndim - 1)
        is_fed = off_diagonal[np.ix_(rows, *columns)].reshape(len(rows), -1).any(axis=1)
        if not is_fed.any():
            break
        is_positive[rows[is_fed]] = True
    return np.flatnonzero(is_positive)


def _extended(
    fed: _Map, powers: Array, is_free: Array, root: float, deadline: float
) -> tuple[Array, int]:
    """Solve the free rows for the eigenvalue `root`, while the others keep their proportions."""
    steps = 0
    while is_free.any() and steps < _MAX_STEPS and not is_past(deadline):
        steps += 1
        rows = fed.linearization(powers)[is_free]
        ratios = rows.sum(axis=1)
        # These are the residuals, in which a tiny y counts for little.
        if (np.abs(ratios - root) * powers[is_free]).max() <= NOISE * (abs(root) + fed.tensor.norm):
            break
        diagonal = fed.diagonal[is_free]
        # Where Newton's step is not positive, y is still far too small, and grows by a power step.
        power_factors = (ratios - diagonal) / np.maximum(root - diagonal, CONVERGED * abs(root))
        shifted = root * np.eye(len(rows)) - rows[:, is_free]
        powers = powers.copy()
        powers[is_free] *= _positive_solution(shifted, rows[:, ~is_free].sum(axis=1), power_factors)
        powers = _rescaled(powers)
    return powers, steps
