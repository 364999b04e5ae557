import base64
import inspect
import json
import re
import threading

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from ipywidgets.embed import dependency_state
from scipy.stats import binomtest

import workbench as wb
from workbench.panels.ranges import read_values


def ascent(objective, starts, rng, step=0.1, count=30):
    points = starts
    for _ in range(count):
        points = objective.retract(points + step * objective.slope(points)[1])
    return points


def ran(panel):
    panel.run.click()
    panel.wait()
    return panel


def assert_same_trials(table, expected):
    pd.testing.assert_frame_equal(table.drop(columns="seconds"), expected.drop(columns="seconds"))


def marks(panel):
    return [trace for trace in panel.results.canvas.parts["ground"] if trace.get("meta") == "marks"]


def click(panel, number):
    panel.results.canvas._receive(None, {"picked": [number]}, [])


def test_it_runs_exports_and_reports_errors():
    panel = wb.sweep_panel("sin4", ["ftr"], sizes=[3], settings={"radius": [1]}, trials=5)
    panel.values.value = "0.5:1.5:0.5"
    assert len(ran(panel).table) == 15
    assert "settings={&#x27;radius&#x27;: [0.5, 1.0, 1.5]}, trials=5" in panel.export.value
    exported = base64.b64decode(re.search(r'base64,([^"]*)', panel.export.value)[1])
    assert exported.count(b"\n") == 16
    assert bytes(panel.picture.value).startswith(b"\x89PNG")
    assert panel.summary.value.count("<td>ftr</td>") == 3
    panel.sizes.value = "<three>"
    assert "&lt;three&gt;" in ran(panel).status.value
    assert not panel.run.disabled
    assert len(panel.table) == 15


def test_it_cancels():
    panel = wb.sweep_panel(trials=200_000)
    panel.run.click()
    panel.cancel.click()
    panel.wait()
    assert "Cancelled" in panel.status.value


def test_cancelling_workers_is_quiet(recwarn):
    panel = wb.sweep_panel(
        trials=5000, workers=2, progress=lambda done, _: done and panel.cancel.click()
    )
    assert "Cancelled after" in ran(panel).status.value
    assert [warning for warning in recwarn if "joblib" in warning.filename] == []


def test_the_chart_fills_in_and_cancel_keeps_it(monkeypatch):
    monkeypatch.setattr("workbench.panels.sweep.sweep_panel._DRAWING_PAUSE", 0)
    monkeypatch.setattr("workbench.panels.sweep.sweep_panel._WORK_PER_DRAWING", 0)
    cancel = threading.Event()
    on_view = {}

    def progress(done, total):
        on_view[done] = 0 if panel.table is None else len(panel.table)
        if done == 15:
            cancel.set()

    panel = wb.sweep_panel(methods="ftr", trials=50, batch=5, progress=progress, cancel=cancel)
    assert "Cancelled after 15 trials" in ran(panel).status.value
    assert on_view == {0: 0, 5: 0, 10: 5, 15: 10}
    assert_same_trials(panel.table, wb.sweep("kofidis_regalia", "ftr", trials=15, batch=5))


@pytest.mark.parametrize(
    "arguments",
    [
        {"tensors": {"mine": np.diag([1.0, 2]), "text": "x^4 + 2y^4"}, "methods": [ascent, "ftr"]},
        {"tensors": [[1.0, 2], [2, 0]], "methods": {"sspm": wb.methods.FTR(radius=0.01)}},
        {"methods": [wb.methods.FTR(radius=0.1), wb.methods.BestOf(count=3), wb.methods.FTR()]},
        {"methods": [ascent, "ftr"], "settings": {"step": np.logspace(-2, 0, 4), "count": [1, 9]}},
        {"tensors": lambda n, seed: wb.gallery.random_symmetric(n, seed=seed), "instances": 2},
        {"methods": lambda objective, starts, rng: starts, "start": lambda n, rng: rng.random(n)},
        {"methods": "auto", "kind": "D", "metric": np.diag([1.0, 2, 3]), "goal": "smallest"},
        {"seed": np.random.SeedSequence(5), "start": "uniform", "tolerance": 0.5, "batch": 2},
        {"tensors": "sin4", "sizes": range(3, 5), "certify": False, "compress": False},
        {"methods": "shifted-power", "settings": {"shift": [None, 2]}},
    ],
)
def test_it_runs_what_sweep_runs_and_prints_python_that_repeats_it(arguments):
    defaults = {"tensors": "kofidis_regalia", "methods": "ftr", "sizes": [3], "trials": 4}
    names = {"wb": wb, "ascent": ascent, "arguments": defaults | arguments}
    exec("mine = wb.sweep_panel(**arguments)", names)
    panel = ran(names["mine"])
    assert "Finished" in panel.status.value
    assert_same_trials(panel.table, wb.sweep(**names["arguments"]))
    for panel.results.view.value in ("table", "profile", "chart"):
        exec(panel.code, names)
        json.dumps(panel.results.canvas.parts, allow_nan=False)
    assert "Finished" in panel.status.value
    assert_same_trials(names["table"], panel.table)
    plt.close("all")


def test_the_controls_reach_the_sweep_and_start_at_its_defaults(tmp_path):
    panel = wb.sweep_panel("random_symmetric", "ftr", trials=3, checkpoint=tmp_path / "sweep")
    for name in ("seed", "instances", "start", "workers"):
        default = inspect.signature(wb.sweep).parameters[name].default
        assert getattr(panel.form, name).value == default
    choices = {"seed": 7, "instances": 2, "start": "uniform"}
    for name, value in choices.items():
        getattr(panel.form, name).value = value
    panel.sizes.value = "2:4:*2"
    expected = wb.sweep("random_symmetric", "ftr", sizes=[2, 4], trials=3, **choices)
    assert_same_trials(ran(panel).table, expected)
    assert (tmp_path / "sweep").exists()


def test_controls_that_do_not_apply_are_disabled():
    panel = wb.sweep_panel()
    disabled = {}
    for name in ("kofidis_regalia", "sin4", "random_symmetric"):
        panel.tensors.value = [name]
        disabled[name] = [panel.sizes.disabled, panel.form.instances.disabled]
    assert list(disabled.values()) == [[True, True], [False, True], [False, False]]
    assert panel.values.disabled
    panel.setting.value = "shift"
    assert not panel.values.disabled
    assert "Give values for shift" in ran(panel).status.value
    panel.values.value = "1"
    panel.form.rows[1].name.value = "shift"
    assert "chosen twice" in ran(panel).status.value


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"trials": 0}, "trials"),
        ({"goal": "biggest"}, "goal"),
        ({"start": "normal"}, "start"),
        ({"settings": {"radius": [1], "rdius": [1]}}, "rdius"),
        ({"settings": [1]}, "dict"),
        ({"cancel": True}, "Event"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, cause):
    with pytest.raises(wb.InputError, match=cause):
        wb.sweep_panel(**arguments)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5, None", [1, 2.5, None]),
        ("3:5", [3, 4, 5]),
        ("-0.3:0.1:0.1", [-0.3, -0.2, -0.1, 0.0, 0.1]),
        ("1e-14:3e-14:1e-14", [1e-14, 2e-14, 3e-14]),
        ("10:1000:*10", [10, 100, 1000]),
        ("1e-13:1e-15:*0.1", [1e-13, 1e-14, 1e-15]),
    ],
)
def test_ranges(text, values):
    assert repr(read_values(text)) == repr(values)


@pytest.mark.parametrize("text", ["0:1:*10", "1:9:*1", "1:0", "0:1:0", "1:*9", "0:1e9", "a:b"])
def test_bad_ranges(text):
    with pytest.raises(wb.InputError, match="range"):
        read_values(text)


def test_views_show_the_trials_numbers_and_run_nothing(monkeypatch):
    settings = {"shift": [1, 2, 4]}
    panel = ran(wb.sweep_panel(methods="shifted-power", settings=settings, trials=20))
    monkeypatch.setattr("workbench.experiments.tasks.Task.run", None)
    trials = panel.table[panel.table["shift"] == 2]
    successes = trials.success.sum()
    low, high = binomtest(successes, 20).proportion_ci(method="wilson")
    (line,) = marks(panel)
    assert f"{successes / 20:.1%} (95% interval {low:.1%} to {high:.1%})" in line["text"][1]

    click(panel, line["customdata"][1])
    panel.results.y.value = "iterations"
    assert marks(panel)[0]["y"] == panel.table.groupby("shift").iterations.median().tolist()
    assert f"median iterations {trials.iterations.median():g} " in panel.results.caption.value
    curves = [trace for trace in panel.results.detail.parts["ground"] if trace["x"]]
    assert [curve["xaxis"] for curve in curves] == ["x"] * successes + ["x2"] * (20 - successes)
    assert [curve["y"][-1] < 1e-6 for curve in curves] == sorted(trials.success, reverse=True)

    panel.results.view.value = "profile"
    profiles = [trace for trace in panel.results.canvas.parts["ground"] if "meta" in trace]
    rates = panel.table.groupby("shift").success.mean().tolist()
    assert [profile["y"][-1] for profile in profiles] == rates


def test_figures_export_and_the_saved_state_stays_small():
    panel = ran(wb.sweep_panel(methods="ftr", trials=1000))
    open_figures = plt.get_fignums()
    for panel.results.view.value in ("chart", "profile"):
        for format, signature in [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]:
            assert panel.results.image(format).startswith(signature)
    assert plt.get_fignums() == open_figures
    assert len(json.dumps(dependency_state(panel))) < 60_000
