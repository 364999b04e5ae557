"""`reference=`, and what is said of a reference value that is not proved."""

import numpy as np
import pytest

import workbench as wb

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")

WEIGHTS = np.array([1.0, 2, 5])
OPERATOR = wb.TensorOperator(lambda x: WEIGHTS * x**3, 4, 3)


@pytest.mark.parametrize("reference", [0.8893, 0.889, 0.88932201, lambda tensor: None])
def test_a_rounded_value_gives_way_to_the_proved_one(reference):
    table = wb.sweep("kofidis_regalia", "ftr", trials=10, reference=reference)
    assert table.reference[0] == pytest.approx(0.88932201, abs=1e-7)
    assert table.certified.all() and table.success.any()


@pytest.mark.parametrize(
    ("goal", "reference"),
    [("largest", 0.9), ("largest", 0.8169), ("smallest", 0.8893), ("rank1", -1.0954)],
)
def test_a_value_that_contradicts_a_proof_is_refused_before_any_trial(goal, reference):
    calls = []

    def method(objective, starts, rng):
        calls.append(1)
        return starts

    def known(tensor):
        return reference if tensor.shape[0] == 3 else None

    with pytest.raises(wb.InputError, match="contradicts a proof: on kofidis_regalia"):
        wb.sweep([np.eye(2), "kofidis_regalia"], method, goal=goal, reference=known)
    assert not calls


def test_a_value_beyond_a_proved_bound_is_refused(monkeypatch):
    found = {"reference": 4.0, "certified": False, "bound": 6.0}
    monkeypatch.setattr("workbench.experiments.runner.TrialRunner.reference", lambda *_: found)
    with pytest.raises(wb.InputError, match="no value is above 6"):
        wb.sweep(OPERATOR, "power", reference=6.5)
    assert wb.sweep(OPERATOR, "power", reference=5).success.any()


@pytest.mark.parametrize(("goal", "reference"), [("largest", 7), ("smallest", 0.25)])
def test_a_better_value_is_used_although_nothing_reaches_it(goal, reference):
    with pytest.warns(wb.Notice, match="no trial reached"):
        table = wb.sweep(OPERATOR, "sspm", goal=goal, trials=10, reference=reference)
    assert set(table.reference) == {reference}
    assert not table.success.any()


def test_a_worse_value_is_replaced():
    with pytest.warns(wb.Notice, match="beats reference=2"):
        table = wb.sweep(OPERATOR, "power", trials=10, reference=2)
    assert table.reference.tolist() == pytest.approx([5] * 10)


def test_one_checkpoint_serves_for_any_reference(tmp_path):
    options = {"trials": 10, "checkpoint": tmp_path / "sweep.jsonl"}
    with pytest.warns(wb.Notice):
        wb.sweep(OPERATOR, "power", reference=7, **options)
    assert wb.sweep(OPERATOR, "power", **options).success.any()
    options["checkpoint"] = tmp_path / "proved.jsonl"
    wb.sweep("mri", "ftr", **options)
    with pytest.raises(wb.InputError, match="contradicts"):
        wb.sweep("mri", "ftr", reference=2, **options)


@pytest.mark.parametrize("reference", ["5", np.nan, True, lambda tensor: [1, 2]])
def test_a_reference_is_a_number(reference):
    with pytest.raises(wb.InputError, match="The reference of"):
        wb.sweep(OPERATOR, "power", reference=reference)


def test_a_rate_against_an_unproved_value_says_so():
    table = wb.sweep({"proved": "mri", "open": OPERATOR}, "sspm", trials=10, stop=1e-8)
    for summary in (wb.success_table, wb.compare, wb.notebook.rates):
        assert summary(table).certified.tolist() == [True, False]
        assert "certified" not in summary(table[table.certified])
    assert "certified" not in wb.success_table(table, format="latex")
    assert wb.success_table(table, format="booktabs").count(r"\dagger") == 2
    texts = [wb.plots.sweep(table).get_suptitle()]
    texts.append(wb.plots.sweep(table, y="iterations", per_success=True).get_suptitle())
    for plot in (wb.plots.success_rates, wb.plots.performance_profile, wb.plots.data_profile):
        texts.append(plot(table).get_legend().get_title().get_text())
    assert all("On open, a success reaches" in " ".join(text.split()) for text in texts)
