"""95% intervals for a success rate, for the cost of one success, and for a ratio of such costs.

The trials on one random tensor are not independent draws from its family. So wherever there are
several instances, the instances are the units of the sample, and otherwise the starts are.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import scipy

from workbench.experiments.columns import QUESTION_COLUMNS, group_numbers, tensor_settings
from workbench.experiments.fairness import solved
from workbench.tensors.arrays import Array

Z = 1.959963984540054  # the 97.5% point of the normal distribution
Counts = TypeVar("Counts", pd.Series, Array)


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


UNKNOWN = Estimate(math.nan, math.nan, math.nan)


class Design(NamedTuple):
    """Numbers for each trial's problem, for its instance of that, and for its start on that."""

    problems: Array
    instances: Array
    starts: Array

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Design":
        """The design of a sweep's table. Columns that it lacks tell nothing apart."""

        def numbers(*names: str) -> Array:
            keys = [name for name in names if name in table]
            return group_numbers(table, keys) if keys else np.zeros(len(table), int)

        problem = ("tensor", "n", *tensor_settings(table), *QUESTION_COLUMNS)
        # Joined sweeps with neighbouring seeds have the same tensor under two instance numbers.
        has_fingerprints = "fingerprint" in table and table.fingerprint.notna().all()
        instance = (*problem, "fingerprint" if has_fingerprints else "instance")
        start = (*instance, "instance", "sweep_seed", "sweep_start", "trial")
        return cls(numbers(*problem), numbers(*instance), numbers(*start))

    def rows(self, rows: Array) -> "Design":
        return Design(self.problems[rows], self.instances[rows], self.starts[rows])

    @property
    def units(self) -> Array:
        """The independent units of the trials of one problem."""
        return self.instances if len(set(self.instances)) > 1 else self.starts


def wilson(successes: Counts, trials: Counts) -> tuple[Counts, Counts]:
    """The lower and upper ends of Wilson's 95% score interval for a rate."""
    centre = successes + Z**2 / 2
    half_width = Z * np.sqrt(successes * (trials - successes) / trials + Z**2 / 4)
    denominator = trials + Z**2
    low = np.clip((centre - half_width) / denominator, 0, 1)
    high = np.clip((centre + half_width) / denominator, 0, 1)
    return low, high


def _student(degrees: float) -> float:
    return float(scipy.special.stdtrit(degrees, 0.975))


def _sums(units: Array, *columns: Array) -> list[Array]:
    """The sum of each column over each unit."""
    positions = np.unique(units, return_inverse=True)[1]
    return [np.bincount(positions, np.asarray(column, float)) for column in columns]


def _binomial_variance(outcomes: Array) -> float:
    """That of the number of successes. Half a success and half a failure keep it positive."""
    rate = (outcomes.sum() + 0.5) / (len(outcomes) + 1)
    return float(len(outcomes) * rate * (1 - rate))


def rate_estimate(outcomes: Array, design: Design) -> Estimate:
    """Wilson's interval, at the number of independent trials that would vary as much as these.

    That effective size follows Korn and Graubard (Survey Methodology 24, 1998). It is shortened by
    (z / t)^2, since the spread between the instances is itself estimated.
    """
    outcomes = np.asarray(outcomes, float)
    rate = float(outcomes.mean())
    variance = 0.0  # of the number of successes
    uncertainty = 0.0  # the denominator of Satterthwaite's degrees of freedom
    for problem in np.unique(design.problems):
        rows = design.problems == problem
        successes, trials = _sums(design.instances[rows], outcomes[rows], np.ones(rows.sum()))
        spread = _binomial_variance(outcomes[rows])
        if (count := len(trials)) > 1:
            # Instances that happen to agree do not show that the next one would agree too.
            deviations = successes - outcomes[rows].mean() * trials
            spread = max(spread, count / (count - 1) * float(np.sum(deviations**2)))
            uncertainty += spread**2 / (count - 1)
        variance += spread
    size = float(len(outcomes))
    if uncertainty > 0:
        size *= min(_binomial_variance(outcomes) / variance, 1)
        size *= (Z / _student(variance**2 / uncertainty)) ** 2
        size = max(size, len(set(design.instances)))  # at worst each instance counts as one trial
    low, high = wilson(np.array(rate * size), np.array(size))
    # Rounding may leave a rate of 0 or 1 just outside its interval.
    return Estimate(rate, min(float(low), rate), max(float(high), rate))


def success_rate(trials: pd.DataFrame) -> Estimate:
    """The same for some rows of a sweep's table."""
    return rate_estimate(trials.success.to_numpy(bool), Design.of(trials))


class Record(NamedTuple):
    """The trials of one method on one problem: what each has cost, and whether it has solved it."""

    costs: Array
    solved: Array
    design: Design

    @classmethod
    def of(cls, table: pd.DataFrame, cost: str) -> "Record":
        """That of a whole table, whose `rows` are then those of one method and problem."""
        costs = table[cost].to_numpy(float) if cost in table else np.full(len(table), np.nan)
        return cls(costs, solved(table).to_numpy(bool), Design.of(table))

    def rows(self, rows: Array) -> "Record":
        return Record(self.costs[rows], self.solved[rows], self.design.rows(rows))

    @property
    def expected(self) -> float:
        """The cost of one success, with restarts: COCO's expected running time."""
        if not len(self.costs) or np.isnan(self.costs).any():
            return math.nan
        return float(self.costs.sum() / self.solved.sum()) if self.solved.any() else math.inf


def cost_estimate(record: Record) -> Estimate:
    """The cost of one success. With no success, only its lower end is finite."""
    expected = record.expected
    if math.isnan(expected) or expected == 0:
        return Estimate(expected, expected, expected)
    if math.isinf(expected):
        highest_rate = rate_estimate(record.solved, record.design).high
        return Estimate(expected, float(record.costs.mean()) / highest_rate, expected)
    return _around(expected, [_logarithm(record)])


def ratio_estimate(record: Record, baseline: Record) -> Estimate:
    """The ratio of two costs of one success. Shared starts and instances narrow its interval."""
    own = cost_estimate(record)
    other = cost_estimate(baseline)
    if math.isnan(own.value) or math.isnan(other.value):
        return UNKNOWN
    if 0 < own.value < math.inf and 0 < other.value < math.inf:
        return _around(own.value / other.value, [_logarithm(record, baseline)])
    with np.errstate(all="ignore"):
        value, low, high = np.divide(own, (other.value, other.high, other.low)).tolist()
    return Estimate(value, 0.0 if math.isnan(low) else low, math.inf if math.isnan(high) else high)


def mean_ratio_estimate(pairs: Sequence[tuple[Record, Record]]) -> Estimate:
    """The geometric mean of the ratios on some problems. It speaks of those problems alone.

    A problem that neither solves is left out. One that a side never solves counts with half a
    success, and never in favour of that side.
    """
    if any(math.isnan(record.expected) for pair in pairs for record in pair):
        return UNKNOWN
    pairs = [pair for pair in pairs if pair[0].solved.any() or pair[1].solved.any()] or pairs[:1]
    if len(pairs) == 1:
        return ratio_estimate(*pairs[0])
    if any(record.expected == 0 for pair in pairs for record in pair):
        return UNKNOWN
    logarithms = []
    values = []
    for record, baseline in pairs:
        logarithm = _logarithm(record, baseline)
        if record.solved.any() and baseline.solved.any():
            values.append(math.log(record.expected / baseline.expected))
        else:
            limit = min if record.solved.any() else max
            logarithm = logarithm._replace(centre=limit(logarithm.centre, 0.0))
            values.append(logarithm.centre)
        logarithms.append(logarithm)
    estimate = _around(math.exp(np.mean(values)), logarithms)
    if not any(record.solved.any() for record, _ in pairs):
        return estimate._replace(value=math.inf, high=math.inf)
    if not any(baseline.solved.any() for _, baseline in pairs):
        return estimate._replace(value=0.0, low=0.0)
    return estimate


class _Logarithm(NamedTuple):
    """That of one cost of a success, or of the ratio of two, with what the jackknife needs."""

    centre: float
    partials: Array  # the same without one unit, for each unit
    unseen: float  # a variance for trials that all agree, although the next one might not


def _logarithm(*records: Record) -> _Logarithm:
    """A unit is left out of both records at once, which is how shared starts narrow the interval.

    Half a success and half a failure are added, so that every logarithm exists.
    """
    design = Design(*map(np.concatenate, zip(*(each.design for each in records), strict=True)))
    owners = np.repeat(range(len(records)), [len(each.costs) for each in records])
    costs = np.concatenate([each.costs for each in records])
    outcomes = np.concatenate([each.solved for each in records])
    terms = []
    unseen = 0.0
    for owner, sign in enumerate((1, -1)[: len(records)]):
        is_own = owners == owner
        sums = _sums(design.units, is_own * costs, is_own * outcomes, is_own)
        # The first item is for all the units, and each later one for all but one.
        cost, successes, trials = (each.sum() - np.append(0, each) for each in sums)
        with np.errstate(all="ignore"):
            terms.append(sign * np.log(cost / trials * (trials + 1) / (successes + 0.5)))
        unseen += 1 / (successes[0] + 0.5) ** 2
    with np.errstate(invalid="ignore"):
        logarithms = np.sum(terms, axis=0)
    return _Logarithm(logarithms[0], logarithms[1:], unseen)


def _around(value: float, logarithms: Sequence[_Logarithm]) -> Estimate:
    """The jackknife's interval for the mean of some logarithms, with Student's t."""
    squared_margin = Z**2 * sum(each.unseen for each in logarithms)
    for count in {len(each.partials) for each in logarithms}:
        # The problems of a sweep share their seeds, so unit k is left out of all of them together.
        partials = [each.partials for each in logarithms if len(each.partials) == count]
        if count < 2 or not np.isfinite(partials).all():
            return Estimate(value, 0.0, math.inf)
        variance = (count - 1) * float(np.var(np.sum(partials, axis=0)))
        squared_margin += _student(count - 1) ** 2 * variance
    centre = np.mean([each.centre for each in logarithms])
    margin = math.sqrt(squared_margin) / len(logarithms)
    with np.errstate(over="ignore"):
        low, high = np.exp([centre - margin, centre + margin]).tolist()
    return Estimate(value, min(low, value), max(high, value))
