"""One maximisation from end to end: compress, search, prove."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from workbench.bounds.search import Candidate, ProofSearch
from workbench.errors import InputError
from workbench.methods import SDP, Auto, auto
from workbench.methods.sdp import target_of
from workbench.objectives.objective import MultilinearObjective, Objective
from workbench.objectives.runs import Method, Outcome, execute, measure
from workbench.problems import cheap_bounds
from workbench.problems.options import Options, is_global
from workbench.problems.reduction import Reduction, compressed
from workbench.proofs.certificate import Certificate
from workbench.proofs.records import Proof
from workbench.proofs.results import tolerance
from workbench.tensors.arrays import Array

_WORKSPACE = 4e7  # numbers that one batch of starts may occupy


class Solver:
    """Holds the best run so far. All values are in the units of `problem`.

    `norm` is the |A| of the certified tolerance.
    """

    def __init__(self, problem: Objective, options: Options, norm: float):
        problem.deadline = options.budget.deadline
        self.problem, self.options, self.norm = problem, options, norm
        self.contractions, self.reason = 0.0, ""
        self._own_proof: tuple[Proof, float] | None = None

    @cached_property
    def reduction(self) -> Reduction:
        # A metric can stretch the tensor until what compression drops is above the tolerance.
        faithful = self.norm >= 1e-2 * self.problem.norm
        return (
            compressed(self.problem)
            if self.options.compress and faithful
            else Reduction(self.problem)
        )

    @property
    def value(self) -> float:
        return float(self.best.values[0])

    def search(self, given: Array | None = None) -> None:
        method, count = self.options.method, self.options.starts
        if count == 0 and given is None:
            raise InputError("starts must be at least 1, unless a start is given.")
        on_core = is_global(method) or self.options.compress is True
        stage = self.reduction if on_core else Reduction(self.problem)
        given = None if given is None else stage.inward(given)
        if isinstance(method, SDP):
            starts = stage.core.random(1, self.options.rng)
            run, proof = method.solve(stage.core, starts, self.options.rng)
            found = measure(stage.core, starts, run, stage.core.contractions)
            self.contractions += stage.core.contractions
            self._own_proof = (proof, found.details["relaxation"][0]) if proof else None
        else:
            found = self._best_run(method, stage.core, given, count)
        self.best = stage.outward(found)

    def _best_run(
        self, method: Method, problem: Objective, given: Array | None, count: int | None
    ) -> Outcome:
        best = None
        for starts in self._batches(method, problem, given, count):
            outcome = execute(method, problem, starts, self.options.rng)
            self.contractions += outcome.contractions.sum()
            if best is None or outcome.values[outcome.best] > best.values[0]:
                best = outcome.row(outcome.best)
            if problem.expired:
                break
        assert best is not None
        return best

    def _batches(
        self, method: Method, problem: Objective, given: Array | None, count: int | None
    ) -> Iterator[Array]:
        fixed = [] if given is None else [given]
        automatic = isinstance(method, Auto)
        if count is None and automatic:
            fixed.append(auto.informed_starts(problem))
            count = auto.default_count(problem)
        elif count is None:
            count = 0 if fixed else 1
        size = batch_size(problem, automatic)
        for done in range(0, max(count, 1), size):
            yield np.vstack([*fixed, problem.random(min(size, count - done), self.options.rng)])
            fixed = []

    def prove(self, floor: float = -math.inf, enough: float = -math.inf) -> Proof | None:
        """The best proof within the budget. "auto" adopts any better point met on the way."""
        options, core = self.options, self.reduction.core
        if options.budget.expired:
            self.reason = "the time limit was reached"
            return self._own_proof and self.reduction.wrap(self._own_proof[0])
        if self._own_proof and options.certify is not True:
            self.reason = "the relaxation left a gap; certify=True tries its higher levels"
            return self.reduction.wrap(self._own_proof[0])
        floor = max(floor, self.reduction.floor)
        search = ProofSearch(
            target_of(core), self._candidate(), self._improve, self._tolerance, options.budget,
            options.rng, floor, enough,
        )  # fmt: skip
        proofs = [self._own_proof] if self._own_proof else []
        proofs += cheap_bounds.by_rows(core, options.budget)
        if not any(bound <= search.allowed for _, bound in proofs):
            if any(bound < enough for _, bound in proofs):
                search.enough = math.inf
            proofs += self._relax(search)
        if self.value < search.candidate.value - 0.1 * self._tolerance(self.value):
            self.reason = 'a better point exists; method="auto" finds it'
        if not proofs:
            return None
        return self.reduction.wrap(min(proofs, key=lambda pair: pair[1])[0])

    def _relax(self, search: ProofSearch) -> list[tuple[Proof, float]]:
        try:
            proof, self.reason = search.run()
        except MemoryError:
            proof, self.reason = None, "the relaxation does not fit in memory"
        if self.options.budget.expired and self.reason:
            self.reason = "the time limit was reached"
        if proof is not None:
            return [(proof, search.bound)]
        return cheap_bounds.by_unfolding(self.reduction.core, self.options.budget)

    def _tolerance(self, value: float) -> float:
        return tolerance(value, self.norm)

    def _candidate(self) -> Candidate:
        """The point to build the proof on. A local method's may not be the optimum."""
        core, point = self.reduction.core, self.reduction.inward(self.best.points)
        if is_global(self.options.method) and self.value > self.reduction.floor:
            return Candidate(point[0], float(core.values(point)[0]))
        spent, found = self.contractions, self._best_run(Auto(), core, point, None)
        self.contractions = spent
        return Candidate(found.points[0], float(found.values[0]))

    def _improve(self, starts: Array) -> Candidate:
        core = self.reduction.core
        usable = np.isclose(np.sum(starts**2, axis=1), np.sum(self.best.points**2))
        starts = np.vstack([starts[usable], core.random(1, self.options.rng)])
        found = execute(Auto(), core, starts, self.options.rng)
        found = found.row(found.best)
        if is_global(self.options.method) and found.values[0] > self.value + 1e-12 * core.norm:
            found.details = self.best.details
            self.best = self.reduction.outward(found)
        return Candidate(found.points[0], float(found.values[0]))


def batch_size(problem: Objective, gradients_only: bool = False) -> int:
    footprint = problem.size**2
    if gradients_only:
        footprint = 4 * problem.size if problem.size > 700 else footprint // 4
    if isinstance(problem, MultilinearObjective):
        footprint += sum(problem.form.matrix.shape)
    return int(np.clip(_WORKSPACE / (footprint + 1), 1, 10_000))


def sealed(draft: Certificate, tensor: object, value: float, norm: float) -> Certificate | None:
    """The draft with the bound that the verifier finds for it, or None if it finds none.

    A little slack lets another processor's rounding pass too. The bound never crosses `value`.
    """
    proved = draft.proved_bound(tensor)
    if not math.isfinite(proved):
        return None
    slack = 1e-9 * abs(proved) + 1e-12 * norm + 1e-3 * min(abs(proved - value), 1e-6 * norm)
    if draft.claim == "smallest":
        return replace(draft, bound=min(proved - slack, value))
    return replace(draft, bound=max(proved + slack, value))
