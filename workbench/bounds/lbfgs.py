"""L-BFGS, one step at a time and in the precision of its start.

SciPy's works in double precision alone, and cannot keep its memory when the loss is changed.
"""

from collections.abc import Callable

import numpy as np

from workbench.tensors.arrays import Array
from workbench.tolerances import TINY_SINGLE

Loss = Callable[[Array], tuple[float, Array]]  # the loss, and a fixed multiple of its gradient
_MEMORY = 5
_FIRST_STEP = 0.2  # the curvature of the fit is near 1
_SHORTER, _TRIES = 0.3, 8


class Descent:
    def __init__(self, function: Loss, point: Array):
        self.point = point
        self._pairs = np.zeros((2 * _MEMORY, len(point)), point.dtype)  # moves s, then changes y
        self._products = np.zeros((2 * _MEMORY, _MEMORY))  # of each row with each later y
        self._slots: list[int] = []  # oldest first
        self.restart(function)

    def restart(self, function: Loss) -> None:
        """Go on with another loss of much the same curvature."""
        self._function = function
        self.loss, self._gradient = function(self.point)
        self._losses, self._along = [self.loss], (self._pairs @ self._gradient).astype(float)

    def kept(self, steps: int) -> float:
        """The share of the loss that is left after that many steps; 0 before there are so many."""
        return self.loss / (self._losses[-steps - 1] or 1) if len(self._losses) > steps else 0

    def step(self) -> None:
        move = self._direction()
        for _ in range(_TRIES):
            with np.errstate(all="ignore"):  # a move that overflows is too long, like any other
                loss, gradient = self._function(point := self.point + move)
            if loss <= self.loss:
                break
            move *= _SHORTER
        else:
            self._slots.clear()
            self._losses.append(self._function(self.point)[0])
            return
        change, earlier = gradient - self._gradient, self._along
        self.point, self.loss, self._gradient = point, loss, gradient
        self._losses.append(loss)
        if (curvature := float(move @ change)) <= TINY_SINGLE:
            self._along = (self._pairs @ gradient).astype(float)
            return
        slot = self._slots.pop(0) if len(self._slots) == _MEMORY else len(self._slots)
        self._slots.append(slot)
        self._pairs[slot], self._pairs[_MEMORY + slot] = move, change
        self._along = (self._pairs @ gradient).astype(float)
        self._products[:, slot] = self._along - earlier
        self._products[[slot, _MEMORY + slot], slot] = curvature, change @ change

    def _direction(self) -> Array:
        """The compact form of Byrd, Nocedal and Schnabel, which reads the pairs only once."""
        if not self._slots:
            return -_FIRST_STEP * self._gradient
        moves = np.array(self._slots)
        changes = moves + _MEMORY
        upper, squares = (np.triu(self._products[rows][:, moves]) for rows in (moves, changes))
        scale = float(upper[-1, -1] / max(squares[-1, -1], TINY_SINGLE))
        first = np.linalg.solve(upper, self._along[moves])
        middle = np.diag(upper.diagonal()) + scale * (squares + np.triu(squares, 1).T)
        shares = np.zeros(2 * _MEMORY, self.point.dtype)
        shares[moves] = -np.linalg.solve(upper.T, middle @ first - scale * self._along[changes])
        shares[changes] = scale * first
        direction = shares @ self._pairs
        direction -= scale * self._gradient
        return direction
