"""What is typed into the sweep panel has its natural meaning, or a message beside its box."""

import pytest
from test_sweep_panel import ascent, assert_same_trials, ran

import workbench as wb
from workbench.panels.ranges import read_setting


def messages(widget):
    own = [widget.message.value] if hasattr(widget, "message") else []
    return "".join(own + [messages(child) for child in getattr(widget, "children", ())])


@pytest.mark.parametrize(
    ("text", "defaults", "values"),
    [
        ("1/2, 1/4", [0.1], [0.5, 0.25]),
        ("1/4:1:1/4", [0.1], [0.25, 0.5, 0.75, 1.0]),
        ("1e3, 50", [10], [1000, 50]),
        ("1e3", [0.1], [1000.0]),
        ("2.0, 2.5", [2], [2.0, 2.5]),
        ("0.1, 'auto'", [0.1], [0.1, "auto"]),
        ("angle, 3", ["value"], ["angle", 3]),
        ("small, large", [None], ["small", "large"]),
    ],
)
def test_the_values_of_a_setting(text, defaults, values):
    assert repr(read_setting(text, defaults)) == repr(values)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("step", "0.1, small", "small is not a number"),
        ("step", "small", "small is not a number"),
        ("step", "1/0", "divides by zero"),
        ("max_iterations", "2.5", "whole number"),
        ("radius", "-1", "at least 0"),
    ],
)
def test_a_wrong_value_is_named_beside_its_box_and_runs_nothing(name, text, cause):
    panel = wb.sweep_panel(methods=[ascent, "ftr"], trials=2)
    panel.setting.value = name
    panel.values.value = text
    assert cause in messages(panel.form.rows[0])
    assert cause in ran(panel).status.value and panel.table is None
    panel.values.value = "1e1"
    assert messages(panel.form) == "" and len(ran(panel).table) == 4


@pytest.mark.parametrize("name", ["trials", "instances", "seed", "workers"])
def test_a_count(name):
    panel = wb.sweep_panel("random_symmetric")
    counter = getattr(panel.form, name)
    counter.box.value = "1e3"
    assert panel.form.arguments()[name] == counter.value == 1000
    for counter.box.value in ("2.7", "many", "", "1,000", "-1"):
        assert f"{name} must be a whole number" in messages(counter)
        assert f"{name} must be a whole number" in ran(panel).status.value
    counter.value = 7
    assert (counter.box.value, messages(counter)) == ("7", "")


def test_a_family_that_lacks_an_argument():
    def spiked(n, strength):
        return wb.gallery.diagonal([strength] + [1] * (n - 1))

    panel = wb.sweep_panel(spiked, "ftr", settings={"strength": [2]}, trials=1)
    assert messages(panel.form) == ""
    panel.setting.value = "(none)"
    assert "spiked needs strength" in messages(panel.form)
    assert "TypeError" not in ran(panel).status.value and "strength" in panel.status.value


def test_the_cap_the_clock_and_any_eigenpair():
    panel = wb.sweep_panel(methods=["newton", "sspm"], trials=3, batch=2, max_iterations=9)
    assert panel.form.arguments()["batch"] == 2 and panel.form.max_iterations.value == "9"
    panel.form.max_iterations.value = "2e1"
    panel.form.one_by_one.value = True
    panel.goal.value = "any"
    options = {"trials": 3, "batch": 1, "max_iterations": 20, "goal": "any"}
    assert_same_trials(ran(panel).table, wb.sweep("kofidis_regalia", ["newton", "sspm"], **options))
    for panel.results.view.value in ("verdicts", "profile", "table"):
        assert "Finished" in panel.status.value
    other = wb.sweep_panel(batch=1)
    assert other.form.one_by_one.value
    other.form.one_by_one.value = False
    assert "batch" not in other.form.arguments()


def test_a_suite_joins_the_other_tensors(monkeypatch):
    suite = {"mri": wb.gallery.mri(), "small": wb.gallery.diagonal([1, 2])}
    monkeypatch.setattr(wb.gallery, "suite", {"large": suite}.get)
    names = {"wb": wb, "mine": wb.gallery.diagonal([3, 1])}
    exec("panel = wb.sweep_panel({'mine': mine, 'small': mine}, 'ftr', trials=2)", names)
    panel = names["panel"]
    panel.tensors.value = ["small", "large suite"]
    assert "has a tensor small too" in ran(panel).status.value
    panel.tensors.value = ["mine", "large suite", "mri"]
    assert set(ran(panel).table.tensor) == {"mri", "small", "mine"}
    assert "wb.gallery.suite('large') | {'mine': mine, 'mri': 'mri'}" in panel.code
    exec(panel.code, names)
    assert_same_trials(names["table"], panel.table)
