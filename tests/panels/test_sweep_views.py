"""The verdicts, and figures and code that equal the screen."""

import io
import threading

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from test_sweep_panel import click, marks, ran

import workbench as wb

RACE = {"methods": ["ftr", "shifted-power", "sspm"], "trials": 12, "stop": 1e-7}


def toggle(panel, label):
    panel.results.canvas._receive(None, {"toggled": label}, [])


def last_value(panel):
    """What the last line of the panel's code gives for its table."""
    names = {"wb": wb, "table": panel.table}
    exec(f"value = {panel.code.splitlines()[-1]}", names)
    return names["value"]


@pytest.mark.filterwarnings("ignore::workbench.Notice")
def test_the_verdicts_are_those_of_compare():
    panel = ran(wb.sweep_panel(["mri", "kofidis_regalia"], **RACE, settings={"shift": [None, 9]}))
    results = panel.results
    results.view.value = "verdicts"
    results.baseline.value = "shifted-power, shift=None"
    results.cost.value = "iterations"
    baseline = {"method": "shifted-power", "shift": None}
    for results.by_problem.value, by in ((False, "method"), (True, None)):
        expected = wb.compare(panel.table, baseline, cost="iterations", by=by)
        pd.testing.assert_frame_equal(last_value(panel), expected)
        assert results.verdicts.value.count("<td>the baseline</td>") == len(expected) / 4
        for verdict in ("better", "worse"):
            count = (expected.verdict == verdict).sum()
            assert results.verdicts.value.count(f"<td>{verdict}</td>") == count > 0
    assert "wb.plots.data_profile(table, cost='iterations')" in panel.code
    axis = results.canvas.parts["layout"]["xaxis"]
    assert axis["title"]["text"] == "budget of iterations, with restarts"


@pytest.mark.parametrize("settings", [{"radius": [1, 2, 4]}, {"radius": [1, 2], "shift": [2, 3]}])
def test_the_code_draws_the_marks_of_the_screen(settings):
    panel = ran(wb.sweep_panel("sin4", **RACE, sizes=[3, 4], settings=settings))
    panel.results.x.value = "n" if len(settings) > 1 else "radius"
    before = len(last_value(panel).axes)
    toggle(panel, "shifted-power")
    assert "hide=['shifted-power']" in panel.code
    figure = last_value(panel)
    assert len(figure.axes) == (before - 1 if len(settings) > 1 else before)
    drawn = [bars.lines[0].get_xydata() for ax in figure.axes for bars in ax.containers]
    shown = [np.column_stack([trace["x"], trace["y"]]) for trace in marks(panel)]
    np.testing.assert_allclose(np.vstack(drawn).astype(float), np.vstack(shown))
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=200)
    assert content.getvalue() == panel.results.image("png")


def test_the_best_of_the_rest_gets_no_star():
    table = wb.sweep("kofidis_regalia", **RACE | {"trials": 60})
    table = table.assign(
        success=(table.method == "ftr") | (table.method == "sspm") & (table.trial < 30)
    )

    def stars(**options):
        return [text.get_text() for text in wb.plots.sweep(table, **options).axes[0].texts]

    assert stars() == stars(hide="sspm") == ["★"]
    assert stars(hide="ftr") == []


@pytest.mark.parametrize("plot", [wb.plots.performance_profile, wb.plots.data_profile])
def test_a_profile_hides_a_curve_and_keeps_the_others(plot):
    table = wb.sweep("mri", **RACE)
    whole, part = (plot(table, hide=hide).lines for hide in ((), ["ftr"]))
    assert [line.get_xydata().tolist() for line in part] == [
        line.get_xydata().tolist() for line in whole[1:]
    ]
    with pytest.raises(wb.InputError, match="hide has 'ftrr'"):
        plot(table, hide="ftrr")
    plt.close("all")


def test_the_legend_stays_when_every_line_is_hidden():
    panel = ran(wb.sweep_panel(methods="ftr", trials=2))
    toggle(panel, "ftr")
    assert not marks(panel) and panel.results.canvas.parts["layout"]["showlegend"]


def test_the_curves_name_their_method_and_settings():
    panel = ran(wb.sweep_panel("mri", "ftr", settings={"radius": [0.5]}, trials=2))
    click(panel, 0)
    assert panel.results.detail.parts["layout"]["title"]["text"] == "ftr, radius=0.5, mri, n=3"


def test_a_cancelled_race_holds_every_method():
    cancel = threading.Event()
    panel = wb.sweep_panel(
        methods=["ftr", "sspm"],
        settings={"radius": [1, 2, 3]},
        trials=500,
        cancel=cancel,
        progress=lambda done, _: done >= limit and cancel.set(),
    )
    limit = 100
    assert ran(panel).table.method.value_counts().to_dict() == {"ftr": 50, "sspm": 50}
    cancel.clear()
    limit = 50
    assert "No batch of sspm had finished" in ran(panel).status.value


def test_a_users_method_is_not_green():
    for label in map("method{}".format, range(30)):
        red, green, _ = bytes.fromhex(wb.plots.line_styles([label])[label]["color"][1:])
        assert red > green
