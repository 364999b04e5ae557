"""Seeded simulations: a 95% interval covers the truth, and equal methods seldom get a verdict."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri
from scipy.stats import binomtest

import workbench as wb
from workbench.experiments import intervals
from workbench.experiments.intervals import Design, Record

REPEATS = 1000
DESIGNS = [(1, 30), (1, 100), (2, 30), (5, 20), (20, 10)]  # instances, and starts on each


def design_of(instances, starts):
    count = instances * starts
    return Design(np.zeros(count, int), np.repeat(range(instances), starts), np.arange(count))


def records(rng, instances, starts, rates, shared=0.6):
    """Methods with these success rates and like costs. Part of their luck is shared."""
    spread = 0.7 if instances > 1 else 0
    common = rng.standard_normal(instances), rng.standard_normal(instances * starts)

    def luck(part):
        return shared * part + np.sqrt(1 - shared**2) * rng.standard_normal(len(part))

    for rate in rates:
        ease = spread * np.repeat(luck(common[0]), starts)
        scores = (luck(common[1]) + ease) / np.hypot(1, spread)
        costs = np.exp(0.5 * rng.standard_normal(len(ease)) + 0.3 * ease)
        yield Record(costs, scores < ndtri(rate), design_of(instances, starts))


@pytest.mark.parametrize(("instances", "starts"), DESIGNS)
@pytest.mark.parametrize("rates", [(0.5, 0.5), (0.1, 0.1), (0.05, 0.4)])
def test_the_intervals_cover(instances, starts, rates):
    rng = np.random.default_rng(0)
    truth = rates[1] / rates[0]
    mean_cost = np.exp(0.5**2 / 2 + (instances > 1) * (0.3 * 0.7) ** 2 / 2)
    hits = []
    for _ in range(REPEATS):
        first, second = records(rng, instances, starts, rates)
        estimates = [
            (intervals.ratio_estimate(first, second), truth),
            (intervals.rate_estimate(first.solved, first.design), rates[0]),
            (intervals.cost_estimate(first), mean_cost / rates[0]),
        ]
        hits.append([each.low <= value <= each.high for each, value in estimates])
    # For equal methods, a ratio's interval that misses 1 is a false verdict.
    assert (np.mean(hits, axis=0) >= 0.92).all()


@pytest.mark.parametrize(("instances", "starts"), [(1, 20), (4, 10)])
def test_a_summary_over_problems_covers_too(instances, starts):
    rng = np.random.default_rng(1)
    hits = 0
    for _ in range(400):
        pairs = [tuple(records(rng, instances, starts, (p, p))) for p in (0.05, 0.2, 0.5, 0.9)]
        # A problem that is entered three times has the same starts, and is no new evidence.
        estimate = intervals.mean_ratio_estimate(3 * pairs)
        hits += estimate.low <= 1 <= estimate.high
    assert hits >= 0.92 * 400


def test_the_intervals_are_not_so_wide_as_to_say_nothing():
    rng = np.random.default_rng(2)
    for design in [(1, 100), (20, 10)]:
        pairs = [records(rng, *design, (0.6, 0.3)) for _ in range(100)]
        assert sum(intervals.ratio_estimate(*pair).high < 1 for pair in pairs) > 70


def test_shared_starts_narrow_the_interval():
    first, second = records(np.random.default_rng(3), 1, 200, (0.2, 0.2), shared=0.999)
    apart = second._replace(design=second.design._replace(starts=200 + second.design.starts))
    paired, unpaired = (intervals.ratio_estimate(first, each) for each in (second, apart))
    assert np.log(paired.high / paired.low) < 0.6 * np.log(unpaired.high / unpaired.low)


def test_one_instance_has_the_interval_of_wilson():
    estimate = intervals.rate_estimate(np.arange(40) < 9, design_of(1, 40))
    assert estimate[1:] == pytest.approx(binomtest(9, 40).proportion_ci(method="wilson"))


@pytest.fixture(scope="module")
def table():
    return wb.sweep("random_symmetric", "ftr", sizes=5, instances=6, trials=50, seed=3)


def test_every_display_of_a_rate_reflects_the_instances(table):
    (summary,) = wb.success_table(table).itertuples()
    pooled = binomtest(summary.successes, 300).proportion_ci(method="wilson")
    assert summary.high - summary.low > 2 * (pooled.high - pooled.low)
    ends = pytest.approx([summary.low, summary.high])
    for ax in (wb.plots.sweep(table).axes[0], wb.plots.success_rates(table)):
        assert list(ax.collections[0].get_segments()[0][:, 1]) == ends

    comparison = wb.notebook.Comparison()
    printed = 100 * (summary.high + pooled.high) / 2
    published = pd.DataFrame({"n": [5], "success": printed, "trials": 10**6})
    both = comparison.sweep("Table", table, published)
    assert [both.low[0], both.high[0]] == ends
    comparison.rate("With", "", "ftr", table.success, printed, 10**6, instances=table.instance)
    comparison.rate("Without", "", "ftr", table.success, printed, 10**6)
    assert comparison.table().verdict.tolist() == ["agrees", "agrees", "differs"]


def test_each_instance_alone_has_the_interval_of_wilson(table):
    for row in wb.success_table(table, by="instance").itertuples():
        wilson = binomtest(row.successes, 50).proportion_ci(method="wilson")
        assert (row.low, row.high) == pytest.approx(wilson)
