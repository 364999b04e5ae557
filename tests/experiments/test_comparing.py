"""`wb.compare` on races whose outcome is known."""

import io
import math

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.experiments.tables import as_csv, from_csv

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")


def trials(method, costs, successes, count=100, tensor="t", **columns):
    """A sweep's rows, in which the first `successes` starts succeed."""
    numbers = np.arange(count)
    measured = {"value": 1.0, "reference": 1.0, "certified": True, "success": numbers < successes}
    measured |= {"converged": True, "iterations": 1, "contractions": costs, "seconds": 1.0}
    keys = {"tensor": tensor, "n": 3, "instance": 0, "method": method, "trial": numbers}
    return pd.DataFrame(keys | measured | {"residual": 1e-9, "error": ""} | columns)


def compared(*parts, **options):
    return wb.compare(pd.concat(parts), "base", **options).set_index("method")


def test_the_cost_of_a_success_is_all_the_work_over_the_successes():
    result = compared(
        trials("base", 10, 20),
        trials("costly", 1000, 40),
        trials("cheap", np.arange(100) % 2 + 1, 15),
    )
    assert result.expected.tolist() == pytest.approx([50, 2500, 10])
    assert result.ratio.tolist() == pytest.approx([1, 50, 0.2])
    assert result.rate.tolist() == pytest.approx([0.2, 0.4, 0.15])
    assert result.verdict.tolist() == ["undecided", "worse", "better"]
    assert (result.low <= result.ratio).all() and (result.ratio <= result.high).all()


def test_a_small_difference_gets_no_verdict():
    assert compared(trials("base", 10, 20), trials("near", 10, 21)).verdict["near"] == "undecided"


def test_a_method_that_never_succeeds_never_wins():
    result = compared(trials("base", 100, 50), trials("quits", 1, 0), trials("fails", 100, 0))
    assert result.expected["quits"] == result.ratio["quits"] == result.high["quits"] == math.inf
    assert result.verdict.tolist() == ["undecided", "undecided", "worse"]
    reverse = compared(trials("base", 100, 0), trials("good", 100, 50), trials("also", 1, 0))
    assert reverse.verdict.tolist() == ["undecided", "better", "undecided"]
    assert reverse.ratio["good"] == 0 and math.isnan(reverse.ratio["also"])


@pytest.mark.parametrize(
    ("columns", "cause"),
    [({}, "contractions are unknown"), ({"error": ["Oops"] + [""] * 99}, "raised an error")],
)
def test_an_unknown_cost_gets_no_verdict(columns, cause):
    unknown = trials("mine", [math.nan] + [1] * 99, 90, **columns)
    for by in (None, "method"):
        with pytest.warns(wb.Notice, match=cause):
            result = compared(trials("base", 10, 20), unknown, by=by)
        assert result.verdict["mine"] == "undecided"
        assert result.loc["mine", ["ratio", "low", "high"]].isna().all()


def test_under_a_common_test_only_converged_trials_count():
    mine = trials("mine", 10, 80, sweep_stop=1e-8, converged=np.arange(100) < 10)
    result = compared(trials("base", 10, 80, sweep_stop=1e-8), mine)
    assert result.loc["mine", ["rate", "verdict"]].tolist() == [0.1, "worse"]


@pytest.mark.parametrize(
    ("cost", "base", "mine", "cause"),
    [
        ("contractions", {"sweep_stop": 1e-8}, {"sweep_stop": 1e-2}, "differ in stop"),
        ("iterations", {}, {"preparation": 50}, "first phase"),
        ("seconds", {"timed_together": 1}, {"timed_together": 50}, "batch=1"),
    ],
)
def test_trials_that_were_not_measured_alike_get_no_verdict(cost, base, mine, cause):
    parts = trials("base", 10, 20, **base), trials("mine", 10, 90, **mine)
    with pytest.warns(wb.Notice, match=cause):
        result = compared(*parts, trials("alike", 10, 90, **base), cost=cost)
    assert result.verdict.tolist() == ["undecided", "undecided", "better"]


def test_the_summary_is_a_geometric_mean():
    base = [trials("base", 10, 50, tensor=name) for name in "abc"]
    mine = [
        trials("mine", cost, 50, tensor=name) for name, cost in zip("abc", (1, 2, 40), strict=True)
    ]
    row = compared(*base, *mine, by="method").loc["mine"]
    assert row.ratio == pytest.approx((0.1 * 0.2 * 4) ** (1 / 3))
    assert row[["problems", "solved", "wins", "losses", "verdict"]].tolist() == [
        3,
        3,
        2,
        1,
        "better",
    ]


def test_a_method_does_not_win_by_giving_up_on_the_hard_problems():
    base = [trials("base", 100, 50, tensor=name) for name in "abc"]
    mine = [
        trials("mine", 1, count, tensor=name)
        for name, count in zip("abc", (50, 50, 0), strict=True)
    ]
    row = compared(*base, *mine, by="method").loc["mine"]
    assert row.ratio == pytest.approx((0.01 * 0.01 * 1) ** (1 / 3), rel=0.05)
    assert row[["solved", "verdict"]].tolist() == [2, "undecided"]
    flipped = wb.compare(pd.concat(base + mine), "mine", by="method")
    assert flipped.verdict.tolist() == ["undecided"] * 2


def test_a_rare_miss_is_never_counted_in_favour():
    base = [trials("base", 100, count, 20, name) for name, count in (("a", 10), ("b", 1))]
    mine = [
        trials("mine", cost, count, 20, name) for name, cost, count in (("a", 100, 10), ("b", 1, 0))
    ]
    assert compared(*base, *mine, by="method").ratio["mine"] == pytest.approx(1)


def test_a_problem_without_the_baseline_gets_no_verdict():
    parts = trials("base", 10, 50), trials("mine", 1, 50), trials("mine", 1, 50, tensor="other")
    with pytest.warns(wb.Notice, match="did not run on other"):
        assert compared(*parts).verdict.tolist() == ["undecided", "better", "undecided"]


@pytest.fixture(scope="module")
def race():
    settings = {"shift": [3, 30], "radius": [0.5, 2]}
    methods = {"sspm": "sspm", "ftr": "ftr", "fixed": wb.methods.ShiftedPower()}
    rules = {"stop": 1e-6, "max_iterations": 5000}
    return wb.sweep(["mri", "sin4"], methods, sizes=3, settings=settings, trials=40, **rules)


def test_settings_stay_apart(race):
    result = wb.compare(race, "sspm", cost="iterations")
    assert len(result) == 2 * 5
    slow = race[(race.tensor == "mri") & (race["shift"] == 30)]
    row = result[(result.tensor == "mri") & (result["shift"] == 30)].iloc[0]
    assert row.expected == pytest.approx(slow.iterations.sum() / slow.success.sum())
    assert row.verdict == "worse"
    assert len(wb.compare(race, "sspm", by="method")) == 5
    assert len(wb.compare(race, "sspm", by=["tensor"])) == 10


def test_a_baseline_with_several_settings_must_be_chosen(race):
    with pytest.raises(wb.InputError, match=r"baseline=\{'method': 'ftr', 'radius': 0.5\}"):
        wb.compare(race, "ftr")
    result = wb.compare(race, {"method": "fixed", "shift": 30}, by="method")
    assert result.verdict.tolist() == ["better"] * 4 + ["undecided"]
    assert wb.compare(race[race.method != "sspm"]).ratio[0] == 1


def test_a_shared_setting_is_matched():
    methods = {"one": wb.methods.ShiftedPower(), "two": wb.methods.ShiftedPower()}
    rules = {"stop": 1e-6, "max_iterations": 5000}
    table = wb.sweep("mri", methods, settings={"shift": [3, 9]}, trials=20, **rules)
    result = wb.compare(table, "one")
    assert result.ratio.tolist() == pytest.approx([1] * 4)
    assert set(result.verdict) == {"undecided"}


def test_the_verdicts_survive_a_csv_file(race):
    direct = wb.compare(race, "sspm")
    pd.testing.assert_frame_equal(
        wb.compare(from_csv(as_csv(race)), "sspm"), direct, check_dtype=False
    )
    written = pd.read_csv(io.StringIO(wb.compare(race, "sspm", format="csv")))
    assert written.ratio.tolist() == pytest.approx(direct.ratio.tolist())


def test_different_tensors_under_one_label_are_not_compared():
    tensors = wb.gallery.mri(), wb.gallery.kofidis_regalia()
    parts = [wb.sweep(tensors[0], "ftr", stop=1e-6), wb.sweep(tensors[1], "sspm", stop=1e-6)]
    with pytest.warns(wb.Notice, match="did not run"):
        assert set(wb.compare(pd.concat(parts), "ftr").verdict) == {"undecided"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": "bfgs"}, "baseline's method"),
        ({"baseline": {"method": "ftr", "radius": 7}}, "No trial"),
        ({"baseline": {"method": "ftr", "step": 7}}, "key of baseline"),
        ({"cost": "value"}, "cost"),
        ({"by": "trial"}, "column of by"),
        ({"format": "html"}, "format"),
    ],
)
def test_refusals(race, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.compare(race, **options)
