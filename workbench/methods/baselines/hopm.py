"""The higher-order power method, which is the baseline of nie2014, Example 3.19."""

from dataclasses import dataclass

import numpy as np

from workbench.methods.objectives.multilinear_form import MultilinearObjective
from workbench.methods.protocol.batch import Batch
from workbench.methods.protocol.method import Method
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array

_LEAST_CHANGE = 1e-15  # relative to the norm; a smaller change of the value is rounding error


@dataclass(frozen=True)
class HOPM(Method):
    """The higher-order power method, or alternating least squares, for a best rank-1 approximation.

    One iteration replaces each factor in turn by the best one, given the others.

    Parameters
    ----------
    tolerance : float
        Stop when an iteration changes the value by at most this. For a tensor of norm below 10
        it shrinks in proportion to the norm.
    max_iterations : int
        The most iterations from one start.

    References
    ----------
    L. De Lathauwer, B. De Moor and J. Vandewalle, "On the best rank-1 and rank-(R1, R2, ..., RN)
    approximation of higher-order tensors", SIAM J. Matrix Anal. Appl. 21 (2000), 1324-1342.

    Examples
    --------
    >>> result = wb.best_rank_one(np.ones((2, 3, 6)), method=wb.methods.HOPM())
    >>> round(result.value, 6)
    6.0
    """

    tolerance: float = 1e-8
    max_iterations: int = 1000

    name = "hopm"
    is_deterministic = True
    kinds = ("rank1", "complex")

    def run(self, objective: MultilinearObjective, starts: Array, rng: np.random.Generator) -> Run:
        batch = Batch(objective, starts, self.max_iterations)
        tolerance = self.tolerance * min(1, objective.norm / 10)
        tolerance = max(tolerance, _LEAST_CHANGE * objective.norm)
        points, values = batch.record(starts, objective.values(starts), False)
        while batch.running:
            points, new_values = objective.alternate(points, objective.form)
            converged = np.abs(new_values - values) <= tolerance
            points, values = batch.record(points, new_values, converged)
        return batch.result()
