import io
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import binomtest

import workbench as wb
from workbench.plots.charting import sweep_chart
from workbench.plots.sweep_chart import Y_CHOICES


@pytest.fixture(scope="module")
def crowded():
    return wb.sweep(
        "random_symmetric",
        ["shifted-power", "sspm", "ftr"],
        sizes=[3, 4, 5],
        settings={"shift": np.arange(4, 14) / 4},
        trials=5,
        certify=False,
    )


@pytest.fixture(scope="module")
def two_settings():
    settings = {"shift": [4, 1, 2], "max_iterations": [3, 300]}
    return wb.sweep("kofidis_regalia", ["shifted-power", "ftr"], settings=settings, trials=6)


def radius_sweep(radii):
    return wb.sweep("kofidis_regalia", "ftr", settings={"radius": radii}, trials=2)


def points_of(chart):
    for facet in chart.facets:
        yield from facet.cells
        for series in facet.series:
            yield from series.points


def test_sizes_become_facets_and_methods_without_the_setting_are_constant(crowded):
    chart = sweep_chart(crowded)
    assert chart.x_choices == ["shift", "n", "method"]
    assert [facet.title for facet in chart.facets] == [
        f"random_symmetric, n={n}" for n in (3, 4, 5)
    ]
    shapes = [(len(series.points), series.is_constant) for series in chart.facets[0].series]
    assert shapes == [(10, False), (1, True), (1, True)]


@pytest.mark.parametrize("x", ["shift", "n", "method"])
def test_each_trial_is_behind_one_point_of_its_own_kind(crowded, x):
    table = crowded.sample(frac=0.6, random_state=0)
    points = list(points_of(sweep_chart(table, x)))
    assert sorted(np.concatenate([point.rows for point in points])) == list(range(len(table)))
    for point in points:
        assert len(table.iloc[point.rows][["method", "n", "shift"]].drop_duplicates()) == 1


def test_the_numbers_of_a_point(crowded):
    trials = crowded.query("n == 4 and shift == 2")
    rate, cost = (
        sweep_chart(crowded, y=y).facets[1].series[0].points[4] for y in ("success", "iterations")
    )
    interval = binomtest(int(trials.success.sum()), 5).proportion_ci(method="wilson")
    assert (rate.x, rate.label) == (2, "shifted-power, shift=2, n=4")
    assert [rate.low, rate.high] == pytest.approx(interval)
    assert rate.value == trials.success.mean()
    assert [cost.low, cost.value, cost.high] == sorted(trials.iterations)[1:4]


def test_a_setting_off_the_axis_gets_graded_colours(crowded):
    chart = sweep_chart(crowded, "n")
    colours = [series.style.colour for series in chart.facets[0].series[:10]]
    brightness = [np.dot([0.3, 0.6, 0.1], list(bytes.fromhex(colour[1:]))) for colour in colours]
    assert np.all(np.diff(brightness) > 0)
    assert [entry.colour for entry in chart.legend[3:]] == colours


def test_two_settings_give_a_heat_map(two_settings):
    power, ftr = sweep_chart(two_settings).facets
    assert power.x_axis.tick_texts == ["1", "2", "4"]
    assert ftr.x_axis.tick_texts == ["any"]
    rates = two_settings.groupby(["max_iterations", "shift"]).success.mean().unstack().to_numpy()
    assert {(cell.y, cell.x): cell.value for cell in power.cells} == dict(np.ndenumerate(rates))
    drawn = wb.plots.sweep(two_settings).axes[0].collections[0].get_array()
    assert np.array_equal(drawn, rates)


@pytest.mark.parametrize(
    ("radii", "is_log"), [([0.01, 0.1, 1], True), ([1, 2, 5, 10, 20], True), ([1, 2, 3], False)]
)
def test_geometric_values_get_a_logarithmic_axis(radii, is_log):
    axis = sweep_chart(radius_sweep(radii)).facets[0].x_axis
    assert (axis.is_log, axis.ticks) == (is_log, radii)


def test_close_values_keep_different_names():
    axis = sweep_chart(radius_sweep([1.0000001, 1.0000002])).facets[0].x_axis
    assert axis.tick_texts == ["1.0000001", "1.0000002"]


def test_failed_trials_and_settings_that_are_not_numbers():
    def stay(objective, starts, rng, mode=None):
        if mode == "$fail{$":
            raise ValueError(mode)
        return starts

    settings = {"mode": [None, "$fail{$", [1, 2]]}
    table = wb.sweep("kofidis_regalia", {r"_$\bad$": stay}, settings=settings, trials=3)
    facet = sweep_chart(table, y="seconds").facets[0]
    assert facet.x_axis.tick_texts == ["None", "$fail{$", "[1, 2]"]
    assert [point.errors for point in facet.series[0].points] == [0, 3, 0]
    assert np.isnan([point.value for point in facet.series[0].points]).tolist() == [0, 1, 0]
    for x, y in itertools.product(["mode", "method"], ["success", "seconds"]):
        wb.plots.sweep(table, x, y).savefig(io.BytesIO())


def test_methods_of_one_name_differ_in_colour():
    methods = [wb.methods.FTR(radius=0.1), wb.methods.FTR(radius=1)]
    first, second = sweep_chart(wb.sweep("kofidis_regalia", methods, trials=2)).legend
    assert first.colour != second.colour


@pytest.mark.parametrize("count", [0, 1, 7, 40])
def test_a_partly_filled_table(two_settings, count):
    for x, y in itertools.product([None, "shift", "n"], Y_CHOICES):
        points = points_of(sweep_chart(two_settings[:count], x, y))
        assert {row for point in points for row in point.rows} == set(range(count))


def test_the_crowded_figure_is_legible_and_unknown_to_pyplot(crowded):
    open_figures = plt.get_fignums()
    figure = wb.plots.sweep(crowded)
    for suffix in ("pdf", "svg", "png"):
        figure.savefig(io.BytesIO(), format=suffix)
    assert plt.get_fignums() == open_figures
    labels = [label for ax in figure.axes for label in ax.get_xticklabels() if label.get_text()]
    boxes = [artist.get_window_extent() for artist in [*labels, *figure.legends]]
    assert len(labels) >= 9
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))


def test_bad_arguments_are_refused(crowded):
    with pytest.raises(wb.InputError, match="shift"):
        wb.plots.sweep(crowded, x="radius")
    with pytest.raises(wb.InputError, match="iterations"):
        wb.plots.sweep(crowded, y="history")
    with pytest.raises(wb.InputError, match="no trials"):
        wb.plots.sweep(crowded[:0])
    with pytest.raises(wb.InputError, match="table that sweep returns"):
        wb.plots.sweep([1, 2])
