"""The search behind "auto": many cheap ascents at once, and then a polish of the leading ones."""

from dataclasses import dataclass

import numpy as np

from workbench.methods.baselines.nqz import NQZ
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.method import EVERY_KIND, Method
from workbench.methods.protocol.objective import Effort, Objective
from workbench.methods.protocol.runs import Run
from workbench.tensors.arrays import Array, length

_LEADERS = 4  # the most points that are polished
_MOST_STARTS = 4000
_SEARCH_WORK = 2e10  # multiplications in one step of all the default starts
_SEARCH_MEMORY = 2e7  # numbers in all the default starts
_OPERATOR_MEMORY = 1e5  # the same for products that are called one vector at a time


@dataclass(frozen=True)
class Auto(Method):
    """The default method: a batched multi-start search.

    The solving functions add Tucker compression before it and the proof after it.

    Parameters
    ----------
    prune : bool
        Drop the starts that trail hopelessly, so that only the best point of a run is meaningful.
        With False every start goes on to its own local maximum.

    Examples
    --------
    >>> result = wb.largest_eigenpair(wb.gallery.kofidis_regalia(), method=wb.methods.Auto())
    >>> print(f"{result.value:.6f}", result.status)
    0.889322 certified
    """

    prune: bool = True

    name = "auto"
    kinds = (*EVERY_KIND, "complex", "polynomial")
    is_global = True

    @property
    def _effort(self) -> Effort:
        return Effort(ascent_steps=300, polish_steps=2000, newton_size=700, prune=self.prune)

    def default_starts(self, objective: Objective) -> tuple[Array, int]:
        """The informed starts, and how many random ones to add."""
        return objective.informed_starts(), default_count(objective)

    def run(self, objective: Objective, starts: Array, rng: np.random.Generator) -> Run:
        if objective.norm == 0:
            return Run(starts, iterations=0)
        run = objective.region.ascend(objective, starts, self._effort)
        run.points = objective.retract(run.points.astype(float))
        chosen = _leaders(objective, run) if self.prune else np.arange(len(starts))
        polished = objective.region.polish(objective, run.points[chosen], self._effort)
        run.carry_on(chosen, polished, jumped=False)
        run.converged = None  # the residuals decide that
        return run


@dataclass(frozen=True)
class BriefSearch(Auto):
    """The search for the sign of a large sparse form.

    All random starts behave much alike there, so it takes only two. If the form is negative
    somewhere, the moments of the failed proof point to that place.
    """

    @property
    def _effort(self) -> Effort:
        return Effort(ascent_steps=40, polish_steps=40, newton_size=60, prune=self.prune)

    def default_starts(self, objective: Objective) -> tuple[Array, int]:
        return objective.informed_starts(), 2


@dataclass(frozen=True)
class NonnegativeSearch(Auto):
    """The search for the largest H-eigenvalue of a nonnegative operator. One start is enough."""

    def default_starts(self, objective: Objective) -> tuple[Array, int]:
        return objective.retract(np.ones((1, objective.size))), 0

    def run(self, objective: FormObjective, starts: Array, rng: np.random.Generator) -> Run:  # type: ignore[override]
        if objective.order % 2:  # an ascent could leave the positive vectors, and meet a pole
            return NQZ(max_iterations=self._effort.polish_steps).run(objective, starts, rng)
        run = NQZ(max_iterations=self._effort.ascent_steps).run(objective, starts, rng)
        # The iteration crawls if two nearly separate parts of the tensor have close eigenvalues.
        if len(slow := np.flatnonzero(np.logical_not(run.converged))):
            run.carry_on(slow, super().run(objective, run.points[slow], rng), jumped=False)
            run.converged = None
        return run


def default_count(objective: Objective) -> int:
    """The number of random starts. It grows with size and order, as the best basin shrinks."""
    size = objective.size
    order = objective.order
    if objective.region.start_count is not None:
        return objective.region.start_count
    if order == 2 and objective.kind in ("Z", "rank1", "complex"):
        return 4
    if objective.kind == "rank1":
        wanted = 24 + size**2 * (order - 2) ** 2 / 5
    elif objective.kind == "complex":  # phases join what would be separate real maxima
        wanted = 24 + size**2 * (order - 2) / 20
    else:
        wanted = 24 + size**2 * max(order - 2, 2) ** 1.5 / 4
        wanted *= 3 if objective.kind in ("H", "B") else 1
    memory = _SEARCH_MEMORY if objective.has_entries else _OPERATOR_MEMORY
    affordable = min(_MOST_STARTS, _SEARCH_WORK / objective.cost, memory / size)
    return int(max(4, min(wanted, affordable)))


def _leaders(objective: Objective, run: Run) -> Array:
    """The rows of the best few distinct points, among those close enough to overtake the best."""
    assert run.history is not None
    values = np.array([history[-1] for history in run.history])
    # Points that differ only in signs or phases are usually the same maximum.
    moduli = np.abs(run.points.view(complex) if objective.kind == "complex" else run.points)
    rows = np.argsort(-values)[:200]
    best_value = values[rows[0]]
    rows = rows[values[rows] >= best_value - 0.02 * (best_value - values.min())]
    leaders: list[int] = []
    while len(rows) and len(leaders) < _LEADERS:
        leaders.append(rows[0])
        rows = rows[length(moduli[rows] - moduli[rows[0]]) > 0.03]
    return np.array(leaders)
