"""One stopping test for all methods, which costs them nothing."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from workbench.tensors.arrays import Array


@dataclass
class StoppingTest:
    """A run has converged once its residual is at most `threshold`.

    Attributes
    ----------
    measure : callable
        Gives the residuals of points in rows, without counting any contraction.
    threshold : float
        The largest residual that passes.
    seconds : float
        The time spent on measuring so far, which is taken off the method's.
    """

    measure: Callable[[Array], Array]
    threshold: float
    seconds: float = 0.0

    def residuals(self, points: Array) -> Array:
        start_time = time.perf_counter()
        residuals = self.measure(points)
        self.seconds += time.perf_counter() - start_time
        return residuals
