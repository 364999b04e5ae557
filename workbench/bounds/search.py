"""The search for a proof: on each relaxation in turn, the fit, and then the fallback."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from workbench.bounds import conic, fit, solvers
from workbench.bounds.blocks import Stacks, cholesky, shifted
from workbench.bounds.budget import TIME_IS_UP, Budget
from workbench.bounds.relaxation import Bound, Relaxation
from workbench.proofs.results import tolerance
from workbench.tensors.arrays import Array

NEGLIGIBLE = 1e-3  # of the certified gap
_ALLOWED = 0.7  # of the certified gap: the rest is for the verifier's rounding
_BETTER = 0.1  # of the certified gap: a point that gains as much calls for a new fit
_NO_ROOM = 1e-3  # a goal this close above the best value, relatively, has no interior to speak of
_NEW_STARTS = 24
_WARM_FROM = 600  # the matrix side from which ADMM gets so few steps that it needs the fit's start
_PROGRESS = 0.85  # ADMM goes on while a window of rounds shrinks the gap to this share
_CHEAP_ROUNDS = 1500  # it gets a longer window if the budget holds as many steps,
_NEAR = 100  # or if the bound is within as many certified gaps


class Candidate(NamedTuple):
    value: float
    points: Array  # rows that tie for it


class Goal(NamedTuple):
    """What the bound has to reach. `norm` is the |A| of the certified gap."""

    norm: float
    rival: float = -math.inf  # a value attained elsewhere, so no bound need be lower
    sufficient: float = -math.inf  # any bound below this will do, if a tight one is costly

    def height(self, value: float, gaps: float = 0.0) -> float:
        """The value to prove, plus that many certified gaps."""
        value = max(value, self.rival)
        return value + gaps * tolerance(value, self.norm)

    def is_met(self, bound: Bound | None, value: float) -> bool:
        return _value(bound) <= self.height(value, _ALLOWED)


def _value(bound: Bound | None) -> float:
    return math.inf if bound is None else bound.value


def lowest(*bounds: Bound | None) -> Bound | None:
    return min(bounds, key=_value)


def find_bound(
    relaxations: Iterable[Relaxation],
    candidate: Candidate,
    improve: Callable[[Array], Candidate],
    goal: Goal,
    budget: Budget,
    rng: np.random.Generator,
) -> tuple[Bound | None, Candidate, str]:
    """The best bound, the best candidate, and the reason for any gap between them.

    `improve` runs a local search from rows of starts, to which a failed proof can point.
    """
    best, gap = None, ""
    for relaxation in relaxations:
        budget.closing = relaxation.work(fit.setup_work) / 3  # the last factors, and the verifier
        if refusal := relaxation.refusal(budget):
            return best, candidate, f"{gap}, and {refusal}" if gap else refusal
        with contextlib.suppress(np.linalg.LinAlgError, MemoryError):  # the bounds so far hold
            attempts = _attempts(relaxation, candidate, goal, budget)
            while not goal.is_met(best, candidate.value) and (attempt := next(attempts, None)):
                best = lowest(best, attempt.bound)
                if attempt.moments is None or goal.is_met(best, candidate.value):
                    continue
                found = improve(relaxation.starts(attempt.moments, _NEW_STARTS, rng))
                gain = (found.value - candidate.value) / (tolerance(found.value, goal.norm) or 1)
                candidate = found if gain > NEGLIGIBLE else candidate
                if gain > _BETTER:
                    attempts = _attempts(relaxation, candidate, goal, budget)
        gap = (
            TIME_IS_UP
            if budget.late
            else f"level {relaxation.level + 1} of the relaxation left a gap"
        )
        if goal.is_met(best, candidate.value):
            return best, candidate, ""
        if _value(best) < goal.sufficient or budget.late:
            break
    return best, candidate, gap


class _Attempt(NamedTuple):
    bound: Bound | None
    moments: Stacks | None = None  # worth rounding to new starts


def _attempts(
    relaxation: Relaxation, candidate: Candidate, goal: Goal, budget: Budget
) -> Iterator[_Attempt]:
    """Ever costlier tries at one relaxation. The caller stops asking once the goal is met."""
    height = goal.height(candidate.value)
    ceiling = relaxation.lift(height)
    close = (relaxation.lift(goal.height(height, NEGLIGIBLE)) - ceiling) * (relaxation.least or 1)
    grams = relaxation.plain_grams(ceiling)
    if factors := cholesky(slack := shifted(grams, -1, close)):
        yield _Attempt(relaxation.by_squares(ceiling, close, factors, slack))
    best, warm = None, None
    for aim, points in _aims(relaxation, candidate, goal):
        if _value(best) < goal.sufficient or not budget.spend(relaxation.work(fit.setup_work)):
            break
        found = relaxation.fitted(aim, points, budget)
        best = lowest(
            best,
            (found.factors and relaxation.by_squares(aim, 0, found.factors, found.grams)) or None,
        )
        yield _Attempt(best, found.moments)
        if warm is None and found.moments and relaxation.shapes[0][1] > _WARM_FROM:
            excess = relaxation.objective - ceiling * relaxation.unit
            grams = warm = relaxation.blocks.corrected(shifted(found.grams, -1, 0), excess)
    yield _Attempt(best := lowest(best, relaxation.by_eigenvalue(ceiling, grams)))
    if solvers.is_small(relaxation):
        yield from (_Attempt(*own[:2]) for own in solvers.by_conic(relaxation, budget))
    elif _value(best) >= goal.sufficient:
        yield from _large_fallback(relaxation, height, goal, budget, warm)


def _aims(
    relaxation: Relaxation, candidate: Candidate, goal: Goal
) -> Iterator[tuple[float, Array | None]]:
    """The ceilings to fit, each with the points that attain it."""
    height = goal.height(candidate.value)
    if relaxation.is_sharp and height - candidate.value <= _NO_ROOM * abs(height):
        yield relaxation.lift(candidate.value), candidate.points
    elif relaxation.is_sharp:
        yield relaxation.lift(height), None
    if height < goal.sufficient < math.inf:
        for share in (1 / 4,) if relaxation.is_sharp else (1 / 4, 1 / 1000):
            yield relaxation.lift(goal.sufficient + share * (height - goal.sufficient)), None


def _large_fallback(
    relaxation: Relaxation, height: float, goal: Goal, budget: Budget, warm: Stacks | None
) -> Iterator[_Attempt]:
    gaps, estimate = list[float](), math.nan
    for solution in solvers.by_admm(relaxation, relaxation.lift(height), budget, warm):
        bound, moments, estimate = solution
        gaps.append(bound.value - height)
        cheap = budget.work > _CHEAP_ROUNDS * relaxation.work(solvers.eigenvalue_work)
        window = 2 + 4 * cheap + 4 * (height + min(gaps) < goal.height(height, _NEAR))
        stalled = len(gaps) > window and min(gaps[-window:]) > _PROGRESS * min(gaps[:-window])
        last = stalled or bound.value < goal.sufficient
        yield _Attempt(bound, moments if last or len(gaps).bit_count() == 1 else None)
        if last:
            break
    if not gaps or height + min(gaps) < goal.sufficient:
        return
    # ADMM crawls on a badly conditioned form, and the interior-point method does not.
    doubtful = estimate < height + 0.5 * min(gaps) and not relaxation.is_complex
    if doubtful and not conic.refusal(relaxation.moment_count, relaxation.shapes, budget):
        yield from (_Attempt(*own[:2]) for own in solvers.by_conic(relaxation, budget))
    elif relaxation.least is not None and estimate > height:
        # An eigenvalue's excess is divided by `least`, and a fit leaves none.
        for share in (0.05, 0.5, 2):
            aim = relaxation.lift(estimate + share * (estimate - height))
            if relaxation.lower(aim) < height + min(gaps) and budget.spend(
                relaxation.work(fit.setup_work)
            ):
                found = relaxation.fitted(aim, None, budget)
                if found.factors:
                    yield _Attempt(relaxation.by_squares(aim, 0, found.factors, found.grams))
                    return
