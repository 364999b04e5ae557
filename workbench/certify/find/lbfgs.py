"""L-BFGS, one step at a time and in the precision of its starting point.

SciPy's L-BFGS works only in double precision, and cannot keep its memory when the loss changes.
"""

from collections.abc import Callable

import numpy as np

from workbench.tensors.arrays import Array
from workbench.tolerances import TINY_SINGLE

LossFunction = Callable[[Array], tuple[float, Array]]  # the loss, and a multiple of its gradient

_MEMORY = 5  # how many pairs of a step s and a gradient change y are kept
_FIRST_STEP_LENGTH = 0.2  # the curvature of the Burer-Monteiro loss is near 1
_BACKTRACKING_FACTOR = 0.3
_MAX_BACKTRACKS = 8


class LBFGS:
    """A minimisation in progress, with its current `point` and `loss`."""

    def __init__(self, function: LossFunction, point: Array):
        self.point = point
        # The pair in slot k has its s in row k, and its y in row _MEMORY + k.
        self._pairs = np.zeros((2 * _MEMORY, len(point)), point.dtype)
        self._inner_products = np.zeros((2 * _MEMORY, _MEMORY))  # of each row with each later y
        self._slots: list[int] = []  # oldest first
        self.change_loss(function)

    def change_loss(self, function: LossFunction) -> None:
        """Go on with another loss of much the same curvature, and keep the stored pairs."""
        self._function = function
        self.loss, self._gradient = function(self.point)
        self._losses = [self.loss]
        self._project_gradient()

    def loss_ratio(self, steps: int) -> float:
        """The loss divided by the loss that many steps ago, or 0 before there are so many."""
        if len(self._losses) <= steps:
            return 0
        return self.loss / (self._losses[-steps - 1] or 1)

    def step(self) -> None:
        """Take one step with a backtracking line search."""
        step = self._direction()
        for _ in range(_MAX_BACKTRACKS):
            with np.errstate(all="ignore"):  # a step that overflows is too long, like any other
                point = self.point + step
                loss, gradient = self._function(point)
            if loss <= self.loss:
                break
            step *= _BACKTRACKING_FACTOR
        else:
            # Forget the pairs. Evaluate the old point again, as the function keeps its last state.
            self._slots.clear()
            self._losses.append(self._function(self.point)[0])
            return
        gradient_change = gradient - self._gradient
        self.point = point
        self.loss = loss
        self._gradient = gradient
        self._losses.append(loss)
        self._remember(step, gradient_change)

    def _project_gradient(self) -> None:
        self._projections = (self._pairs @ self._gradient).astype(float)

    def _remember(self, step: Array, gradient_change: Array) -> None:
        """Store the pair in place of the oldest, if its curvature is positive."""
        curvature = float(step @ gradient_change)
        if curvature <= TINY_SINGLE:
            self._project_gradient()
            return
        slot = self._slots.pop(0) if len(self._slots) == _MEMORY else len(self._slots)
        self._slots.append(slot)
        self._pairs[slot] = step
        self._pairs[_MEMORY + slot] = gradient_change
        # The older rows' products with y are differences of their products with two gradients.
        previous_projections = self._projections
        self._project_gradient()
        self._inner_products[:, slot] = self._projections - previous_projections
        self._inner_products[slot, slot] = curvature
        self._inner_products[_MEMORY + slot, slot] = gradient_change @ gradient_change

    def _direction(self) -> Array:
        """-H g by the two-loop recursion on inner products, which reads the pairs only once.

        For so few numbers, Python's floats are quicker than NumPy's arrays.
        """
        slots = self._slots
        if not slots:
            return -_FIRST_STEP_LENGTH * self._gradient
        products = self._inner_products.tolist()
        sy = products[:_MEMORY]
        yy = products[_MEMORY:]
        projections = self._projections.tolist()
        last = slots[-1]
        scale = sy[last][last] / max(yy[last][last], TINY_SINGLE)  # the initial H is scale * I
        alphas: dict[int, float] = {}
        for i in reversed(slots):
            alphas[i] = (projections[i] - sum(alphas[j] * sy[i][j] for j in alphas)) / sy[i][i]
        weights = [0.0] * (2 * _MEMORY)
        for age, i in enumerate(slots):
            along_y = scale * (
                projections[_MEMORY + i] - sum(alphas[j] * yy[i][j] for j in slots[age:])
            )
            along_y -= sum(
                scale * alphas[j] * yy[j][i] + weights[j] * sy[j][i] for j in slots[:age]
            )
            weights[i] = along_y / sy[i][i] - alphas[i]
            weights[_MEMORY + i] = scale * alphas[i]
        direction = np.array(weights, self.point.dtype) @ self._pairs
        direction -= scale * self._gradient
        return direction
