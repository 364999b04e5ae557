"""The search for a proof: the fast attempt, then the relaxation itself, then higher levels."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from workbench.bounds import conic, relaxation, squares
from workbench.bounds.basis import Basis, side
from workbench.bounds.budget import Budget
from workbench.bounds.relaxation import Solution
from workbench.bounds.targets import Target
from workbench.proofs.records import Proof
from workbench.tensors.arrays import Array

MAX_LEVEL = 6
_BYTES_PER_ENTRY = 130  # of the Gram matrix, with the solvers' and the verifier's copies
_NEW_STARTS = 24
_WARM_FROM = 600  # matrix side


class Candidate(NamedTuple):
    point: Array
    value: float


def refusal(target: Target, level: int, budget: Budget) -> str:
    """Why this level cannot be attempted; decided before anything is allocated."""
    size = side(target.groups(level))
    if size > 10**9:
        return "the relaxation is far too large for any memory"
    work = squares.setup_work(size) + 30 * squares.step_work(size)
    name = "the next level of the relaxation" if level else "the relaxation"
    return budget.refusal(work, _BYTES_PER_ENTRY * size**2, f"{name} (matrix side {size:,})")


@dataclass
class ProofSearch:
    """Bounds the maximum of a target, and improves the candidate where the relaxation shows how.

    `improve` runs a local search from rows of starts. `tolerance` gives the gap that is allowed
    at a value. No bound lower than `floor` is needed, and any bound below `enough` will do if a
    tight one is costly.
    """

    target: Target
    candidate: Candidate
    improve: Callable[[Array], Candidate]
    tolerance: Callable[[float], float]
    budget: Budget
    rng: np.random.Generator
    floor: float = -math.inf
    enough: float = -math.inf
    max_level: int = MAX_LEVEL
    bound: float = field(default=math.inf, init=False)
    _estimate: float = field(default=math.nan, init=False)  # of the relaxation's optimum
    _build: Callable[[], Proof] | None = field(default=None, init=False)

    @property
    def goal(self) -> float:
        return max(self.candidate.value, self.floor)

    @property
    def allowed(self) -> float:
        """The highest bound that settles the question, with room left for rounding."""
        return self.goal + 0.7 * self.tolerance(self.goal)

    def run(self) -> tuple[Proof | None, str]:
        """The best proof found, and the reason if its bound is not tight."""
        reasons = []
        for level in range(self.max_level + 1):
            if reason := refusal(self.target, level, self.budget):
                reasons.append(reason)
                break
            with contextlib.suppress(np.linalg.LinAlgError):  # the bounds found so far still hold
                while self._attempt(level):
                    pass
            if self.bound <= self.allowed:
                reasons = []
                break
            reasons = [f"level {level + 1} of the relaxation left a gap"]
            if self.bound < self.enough:
                break
            self._tighten(level)
        return (self._build() if self._build else None), ", and ".join(reasons)

    def _attempt(self, level: int) -> bool:
        """Work on one level. True means that a better candidate calls for another attempt."""
        target = self.target.centred(self.goal)
        basis, gram = target.relaxation(level)
        close = target.lift(self.goal + 1e-3 * self.tolerance(self.goal))
        if (factor := squares.cholesky(squares.below(gram, close))) is not None:
            self._keep_squares(target, level, close, factor)
            return False
        # A goal barely above the candidate has no interior: prove the candidate's own value.
        attained = self.goal - self.candidate.value <= 1e-3 * abs(self.goal)
        ceiling = target.lift(self.candidate.value if attained else self.goal)
        vectors = target.vectors(self.candidate.point)
        attempt = squares.find_squares(
            basis, gram, ceiling, vectors if attained else None, self.budget
        )
        if attempt.squares is not None:
            self._keep_squares(target, level, ceiling, attempt.squares)
            return False
        if self.goal < self.enough < self.bound and math.isfinite(self.enough):
            ceiling = target.lift((self.goal + 3 * self.enough) / 4)
            factor = squares.find_squares(basis, gram, ceiling, None, self.budget).squares
            if factor is not None:
                self._keep_squares(target, level, ceiling, factor)
        if basis.side > _WARM_FROM and attempt.gram is not None:
            gram = attempt.gram
        if not self.budget.expired or basis.side < 1000:
            self._keep_gram(target, level, relaxation.top_eigenvalue(gram), gram)
        return self.bound > self.allowed and self._relax(target, level, basis, gram)

    def _relax(self, target: Target, level: int, basis: Basis, gram: Array) -> bool:
        if relaxation.is_small(basis):
            solutions = relaxation.by_conic(basis, gram, self.budget)
        elif self.bound < self.enough:
            return False
        else:
            solutions = relaxation.by_admm(basis, gram, self.budget, basis.side > _WARM_FROM)
        again = self._follow(target, level, basis, solutions)
        if again or self.bound <= max(self.allowed, self.enough) or relaxation.is_small(basis):
            return again
        # ADMM crawls on a badly conditioned form, and the interior-point method does not.
        doubtful = self._estimate < self.goal + 0.5 * (self.bound - self.goal)
        if doubtful and not conic.refusal(basis.count, basis.side, self.budget):
            return self._follow(target, level, basis, relaxation.by_conic(basis, gram, self.budget))
        return False

    def _follow(
        self, target: Target, level: int, basis: Basis, solutions: Iterator[Solution]
    ) -> bool:
        gaps = []
        for solution in solutions:
            self._keep_gram(target, level, solution.bound, solution.gram)
            self._estimate = target.estimate(level, solution.moments, solution.estimate)
            if self.bound <= self.allowed:
                break
            gaps.append(solution.bound - target.lift(self.goal))
            if len(gaps).bit_count() == 1 and self._find_better(target, basis, solution):
                return self.bound > self.allowed
            # Wait longer for progress where it is cheap, or where the gap is already small.
            cheap = self.budget.work > 1500 * relaxation.eigenvalue_work(basis.side)
            window = 2 + 4 * cheap + 4 * (self.bound < self.goal + 100 * self.tolerance(self.goal))
            stalled = len(gaps) > window and min(gaps[-window:]) > 0.85 * min(gaps[:-window])
            if self.bound < self.enough or stalled:
                return self._find_better(target, basis, solution) and self.bound > self.allowed
        return False

    def _tighten(self, level: int) -> None:
        """A ratio's bound is sharp only near its centre, so centre it just above the optimum."""
        if self.target.centred(self.goal) is self.target or not self._estimate > self.goal:
            return
        for _ in range(3):
            target = self.target.centred(self._estimate + 0.05 * (self._estimate - self.goal))
            basis, gram = target.relaxation(level)
            factor = squares.find_squares(basis, gram, 0.0, None, self.budget).squares
            if factor is not None:
                return self._keep_squares(target, level, 0.0, factor)
            self._estimate += 0.5 * (self._estimate - self.goal)

    def _find_better(self, target: Target, basis: Basis, solution: Solution) -> bool:
        """Round random vectors in the range of the moment matrix to new starts."""
        samples = self.rng.standard_normal((_NEW_STARTS, basis.side)) @ solution.moments
        found = self.improve(target.points(basis.nearest_points(samples)))
        gain = found.value - self.candidate.value
        if gain > 1e-3 * self.tolerance(found.value):
            self.candidate = found
        return gain > 0.1 * self.tolerance(found.value)

    def _keep_squares(self, target: Target, level: int, ceiling: float, factor: Array) -> None:
        if target.lower(ceiling) < self.bound:
            self.bound = target.lower(ceiling)
            self._build = lambda: target.proof(level, ceiling, factor)

    def _keep_gram(self, target: Target, level: int, top: float, gram: Array) -> None:
        if target.lower(top) < self.bound:
            self.bound = target.lower(top)
            self._build = lambda: target.proof(level, *relaxation.squares_for(gram, top))
