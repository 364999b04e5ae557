"""The proof search: run the `STAGES` on relaxations of rising order until the bound is tight.

A stage that fails leaves moment matrices, which point to places where the bound does not hold.
The local search restarts from there, and may find a better point or one that ties.
"""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from workbench import progress
from workbench.budget import TIME_IS_UP, Budget
from workbench.certify.find import burer_monteiro
from workbench.certify.find.goal import Candidate, Goal, lowest, value_of
from workbench.certify.find.relaxation import Relaxation
from workbench.certify.find.stages import Attempt, attempts
from workbench.methods.protocol.bound import Bound
from workbench.solve.results.status import ROUNDING_GAP_REASON
from workbench.tensors.arrays import Array
from workbench.tolerances import tolerance

_BETTER = 0.1  # of the certified gap: a point that gains this much restarts the stages
_REACHABLE = 1e-10  # of the objective's norm: no solver is sure to close a smaller gap
_NEW_STARTS = 24
_MOST_RESTARTS = 3  # for the sake of tied optima
_ROWS_PER_START = 4  # of the Gram matrix: after one restart many optima tie, so draw more starts


@dataclass
class ProofSearch:
    """The search for a bound on one objective.

    Attributes
    ----------
    candidate : Candidate
        The best points so far. The search updates it.
    local_search : callable
        Climbs from rows of starts, and returns the best points of all its calls.
    best : Bound or None
        The lowest bound so far.
    """

    candidate: Candidate
    local_search: Callable[[Array], Candidate]
    goal: Goal
    budget: Budget
    rng: np.random.Generator
    best: Bound | None = None

    def run(self, relaxations: Iterable[Relaxation]) -> str:
        """Work through the relaxations. Return the reason for the gap, or "" if none is left."""
        reason = ""
        previous_gap = math.inf
        for relaxation in relaxations:
            # Keep time for the final Cholesky factorisation and for the verifier.
            self.budget.closing_work = relaxation.work(burer_monteiro.setup_work) / 3
            if refusal := relaxation.refusal(self.budget):
                return f"{reason}, and {refusal}" if reason else refusal
            # If a solver breaks down, the bounds that were found before still hold.
            with contextlib.suppress(np.linalg.LinAlgError, MemoryError):
                self._work_on(relaxation)
            if self.goal.is_tight(self.best, self.candidate.value):
                return ""
            if self.budget.is_late:
                return TIME_IS_UP
            reason = f"{relaxation.name} left a gap"
            if self.goal.is_sufficient(self.best, self.candidate.value):
                return reason
            gap = value_of(self.best) - self.goal.target(self.candidate.value)
            if gap <= _REACHABLE * np.linalg.norm(relaxation.objective):
                return ROUNDING_GAP_REASON
            if gap > relaxation.least_progress * previous_gap:
                return f"{reason}, and was hardly tighter than the one before"
            previous_gap = math.inf if relaxation.is_sparse else gap
        return reason

    def _work_on(self, relaxation: Relaxation) -> None:
        """Run the stages, and restart them whenever the candidate changes in a way that matters."""
        stages = self._stages(relaxation)
        restarts = 0
        while attempt := next(stages, None):
            self.best = lowest(self.best, attempt.bound)
            progress.note(value=self.candidate.value, bound=value_of(self.best))
            if self._is_done(relaxation):
                return
            if attempt.moments is None:
                continue
            seeks_ties = attempt.bound is None and restarts < _MOST_RESTARTS
            count = _NEW_STARTS
            if seeks_ties and restarts:
                count = max(count, relaxation.shapes[0][1] // _ROWS_PER_START)
            previous = self.candidate
            starts = relaxation.rounded_points(attempt.moments, count, self.rng)
            self.candidate = self.local_search(starts)
            if self._is_done(relaxation):
                return
            if not relaxation.is_sparse and self._has_changed(relaxation, previous, seeks_ties):
                stages = self._stages(relaxation)
                restarts += 1

    def _stages(self, relaxation: Relaxation) -> Iterator[Attempt]:
        return attempts(relaxation, self.candidate, self.goal, self.budget)

    def _is_done(self, relaxation: Relaxation) -> bool:
        """A sparse relaxation is seldom tight, so there a sufficient bound ends the work."""
        is_done = self.goal.is_reached if relaxation.is_sparse else self.goal.is_tight
        return is_done(self.best, self.candidate.value)

    def _has_changed(self, relaxation: Relaxation, previous: Candidate, seeks_ties: bool) -> bool:
        """Whether the value has risen, or more optima tie: facial reduction must know them all."""
        value = self.candidate.value
        if value > previous.value + _BETTER * tolerance(value, self.goal.norm):
            return True
        dimension = relaxation.kernel_dimension
        return seeks_ties and dimension(self.candidate.points) > dimension(previous.points)
