"""The record of what a method did from a batch of starts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.tensors.arrays import Array

LARGEST_PATH = 2000  # numbers in one step of a batch; the iterates of a larger one are not kept
_STEPWISE = ("history", "path", "residuals")  # the fields with an item for each step


@dataclass
class Run:
    """What a method did. Every field has one item for each start, and only `points` is required.

    Attributes
    ----------
    points : ndarray
        The final points, in rows.
    converged : array_like of bool, optional
        Whether the method's stopping test was met.
    iterations : array_like of int, optional
        The number of steps.
    history : sequence of ndarray, optional
        The value at the start and after each step.
    path : sequence of ndarray, optional
        The iterates, in rows.
    contractions : array_like, optional
        The tensor-vector contractions. By default those of the batch are shared out evenly.
    details : dict
        Any other figures by name. They end up in results and in sweep tables.
    hessians : array_like, optional
        The matrices A x^(m-2), shared out like the contractions.
    residuals : sequence of ndarray, optional
        The residual at the start and after each step, if a sweep has a common stopping test.
    seconds : array_like, optional
        The time of each start, if it was measured apart. The rest of the run's time is shared out.
    at_cap : array_like of bool, optional
        Whether the run was cut off at its largest number of steps.
    peaks : array_like, optional
        The steepest slope of each run, which the stopping test compares with the last.

    Examples
    --------
    >>> def one_step(objective, starts, rng):
    ...     points = objective.retract(objective.contract(starts).vector)
    ...     return wb.methods.Run(points, iterations=1, details={"rule": "power"})
    >>> result = wb.largest_eigenpair("x^2 + 2y^2", method=one_step)
    >>> result.iterations, result.details
    (1, {'rule': 'power'})
    """

    points: Array
    converged: Any = None
    iterations: Any = None
    history: Sequence[Array] | None = None
    path: Sequence[Array] | None = None
    contractions: Any = None
    details: dict[str, Any] = field(default_factory=dict)
    hessians: Any = None
    residuals: Sequence[Array] | None = None
    seconds: Any = None
    at_cap: ArrayLike | None = None
    peaks: ArrayLike | None = None

    @classmethod
    def joined(cls, runs: Sequence["Run"]) -> "Run":
        """The starts of several runs in one, without the details. A field needs all the runs."""
        whole = cls(np.vstack([run.points for run in runs]))
        for name in set(vars(whole)) - {"points", "details"}:
            parts = [getattr(run, name) for run in runs]
            if all(part is not None for part in parts):
                items = [item for part in parts for item in part]
                setattr(whole, name, items if name in _STEPWISE else np.array(items))
        return whole

    def carry_on(self, rows: Array, later: "Run", jumped: bool) -> None:
        """Append a later run of some rows. It began where they had ended, unless they `jumped`."""
        for name in ("points", "converged", "at_cap", "peaks"):
            if getattr(self, name) is not None and getattr(later, name) is not None:
                getattr(self, name)[rows] = getattr(later, name)
        self.iterations[rows] += later.iterations + jumped
        self.contractions[rows] += later.contractions
        self.hessians[rows] += later.hessians
        first_new = 0 if jumped else 1
        for name in _STEPWISE:
            records = getattr(self, name)
            later_records = getattr(later, name)
            if isinstance(records, list) and later_records is not None:
                for row, steps in zip(rows, later_records, strict=True):
                    records[row] = np.concatenate([records[row], steps[first_new:]])
