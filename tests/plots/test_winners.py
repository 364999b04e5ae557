"""Stars, costs of a success, data profiles, and convergence against a cost."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb


def trials(method, cost, successes, count=100, tensor="t", radius=np.nan, **columns):
    numbers = np.arange(count)
    keys = {"tensor": tensor, "n": 3, "instance": 0, "method": method, "radius": radius}
    measured = {"trial": numbers, "value": 1.0, "certified": True, "success": numbers < successes}
    measured |= {"converged": True, "iterations": 1, "contractions": cost, "residual": 1e-9}
    return pd.DataFrame(keys | measured | {"error": ""} | columns)


def signs(parts, **options):
    figure = wb.plots.sweep(pd.concat(parts), **options)
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    return {text.get_text(): text.xy for text in figure.axes[0].texts}, legend


def test_a_star_needs_intervals_that_are_apart():
    drawn, legend = signs([trials("a", 1, 30), trials("b", 1, 80), trials("c", 1, 10)])
    assert drawn == {"★": (1, 0.8)}
    assert "best, beyond the intervals" in legend
    assert signs([trials("a", 1, 70), trials("b", 1, 80)]) == ({}, ["a", "b"])


@pytest.mark.parametrize("per_success", [False, True])
@pytest.mark.parametrize("successes", [0, 1])
def test_a_star_never_rewards_failure(per_success, successes):
    parts = [trials("quits", 5, successes), trials("solves", 100, 60)]
    drawn, _ = signs(parts, y="contractions", per_success=per_success)
    assert drawn.get("★", (1,))[0] == 1
    drawn, _ = signs([parts[1], trials("cheap", 5, 60)], y="contractions", per_success=per_success)
    assert drawn["★"] == pytest.approx((1, 5 / 0.6 if per_success else 5))


def test_the_star_of_a_level_line_is_at_its_end():
    parts = [trials("ftr", 1, 20, radius=radius) for radius in (1, 2, 3)] + [trials("level", 1, 90)]
    ((x, y),) = signs(parts, x="radius")[0].values()
    assert x > 3 and y == 0.9


def test_no_star_in_an_unfair_race():
    parts = [trials("a", 1, 60, sweep_stop=1e-2), trials("b", 100, 60, sweep_stop=1e-9)]
    assert not signs(parts, y="contractions")[0]


def test_a_median_at_the_cap_is_marked():
    reasons = [np.where(np.arange(100) < count, "iterations", "converged") for count in (40, 60)]
    parts = [trials(name, 9, 10, stopped_by=each) for name, each in zip("ab", reasons, strict=True)]
    drawn, legend = signs(parts, y="contractions")
    assert drawn == {"↑": (1, 9)}
    assert "median at the cap" in legend
    assert not signs(parts, y="success")[0]


def test_the_cost_of_a_success_is_that_of_compare():
    table = pd.concat([trials("a", np.arange(1, 101), 25), trials("b", 3, 0)])
    (ax,) = wb.plots.sweep(table, y="contractions", per_success=True).axes
    assert ax.lines[0].get_ydata()[0] == wb.compare(table).expected[0] == 202
    assert "∞" in [text.get_text() for text in ax.texts]
    with pytest.raises(wb.InputError, match="per_success needs a cost"):
        wb.plots.sweep(table, per_success=True)


def test_a_data_profile_is_the_distribution_of_the_cost_with_restarts():
    parts = [trials("a", 10, 25, tensor="x"), trials("a", 10, 0, tensor="y")]
    parts += [trials("b", 40, 100, tensor=name) for name in "xy"]
    first, second = wb.plots.data_profile(pd.concat(parts)).lines
    budgets, shares = first.get_data()
    assert shares == pytest.approx((1 - 0.75 ** (budgets // 10)) / 2, abs=0.025)
    assert list(second.get_ydata()) == list(budgets >= 40)


def test_failures_and_successes_keep_their_own_costs():
    costs = np.where(np.arange(100) < 50, 1, 100)
    (line,) = wb.plots.data_profile(
        trials("a", 1, 50, iterations=costs, contractions=200), cost="iterations"
    ).lines
    assert np.interp([2, 90, 150], *line.get_data()) == pytest.approx([0.5, 0.5, 0.75], abs=0.04)


def test_a_data_profile_leaves_out_what_it_cannot_compare():
    parts = [trials("a", 10, 100), trials("b", 10, 100), trials("b", 10, 0, tensor="more")]
    ax = wb.plots.data_profile(pd.concat([*parts, trials("unknown", np.nan, 50)]))
    assert [line.get_ydata()[-1] for line in ax.lines] == [1, 1]
    assert "unknown contractions" in ax.get_legend().get_title().get_text()


@pytest.fixture(scope="module")
def race():
    methods = ["sspm", wb.methods.BestOf(count=50), wb.methods.ShiftedPower(shift=50)]
    return wb.sweep("kofidis_regalia", methods, trials=1, stop=1e-9, max_iterations=3000)


@pytest.mark.parametrize("x", ["contractions", "seconds"])
def test_a_curve_ends_at_the_cost_of_its_run(race, x):
    ax = wb.plots.convergence(race, x=x, xscale="log")
    assert [line.get_xdata()[-1] for line in ax.lines] == pytest.approx(race[x].tolist())
    assert (ax.get_xlabel(), ax.get_xscale()) == (x, "log")


def test_a_strategy_pays_before_its_first_iterate(race):
    assert wb.plots.convergence(race, x="contractions").lines[1].get_xdata()[0] == pytest.approx(51)


def test_a_linear_axis_for_long_runs(race):
    assert wb.plots.convergence(race).get_xscale() == "symlog"
    assert wb.plots.convergence(race, xscale="linear").get_xscale() == "linear"


def test_single_results_against_their_contractions():
    result = wb.largest_eigenpair("x^4 + 2y^4", method="sspm", start=[1, 2])
    assert (
        wb.plots.convergence(result, x="contractions").lines[0].get_xdata()[-1]
        == result.contractions
    )
    with pytest.raises(wb.InputError, match="no seconds"):
        wb.plots.convergence(result, x="seconds")


def test_a_long_curve_can_be_zoomed():
    table = wb.sweep("kofidis_regalia", "power", trials=1, max_iterations=1500)
    ax = wb.plots.convergence(table, xscale="linear")
    ax.set_xlim(0, 50)
    ax.figure.canvas.draw()
    assert len(ax.lines[0].get_xdata()) == 1501
