"""The sweep panel loses no run, and shows what its files show."""

import gzip
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from test_sweep_panel import ascent, marks, ran

import workbench as wb
from workbench.experiments.tables import as_csv
from workbench.panels.ranges import read_values
from workbench.panels.sweep import shelf


def test_another_panel_gets_a_run_back():
    first = wb.sweep_panel(
        "sin4", ["ftr", ascent], sizes=[3], settings={"radius": [1, 2]}, trials=4
    )
    first.form.stop.value = "1e-7"
    assert not Path("sweep-runs").exists()
    ran(first)
    second = wb.sweep_panel()
    second.earlier.index = 1
    pd.testing.assert_frame_equal(second.table, first.table)
    assert second.code == first.code
    assert "stop=1e-07" in second.code
    assert second.form.arguments() == first.form.arguments() | {"methods": ["ftr"]}
    assert "give ascent to the panel" in second.status.value


def test_a_failed_run_is_kept_and_a_refused_one_replaces_nothing():
    def fail(done, total):
        if done == 4:
            raise RuntimeError("midway")

    panel = ran(wb.sweep_panel("sin4", "ftr", sizes=[3], trials=8, batch=2, progress=fail))
    assert "Failed after 4 trials. RuntimeError: midway" in panel.status.value
    for control, value, cause in [(panel.sizes, "4, 6000", "limit"), (panel.trials, 0, "trials")]:
        control.value = value
        assert cause in ran(panel).status.value
        assert panel.table.n.tolist() == [3] * 4
    assert [path.name[24:] for path in Path("sweep-runs").iterdir()] == ["failed, 4 trials.npz"]


def test_the_folder_is_bounded_and_keeps_other_files(monkeypatch):
    monkeypatch.setattr(shelf, "MOST_RUNS", 2)
    panel = wb.sweep_panel(methods="ftr", trials=1, folder=".")
    Path("mine.npz").write_text("mine")
    for panel.trials.value in (1, 2, 3):
        ran(panel)
    assert [path.name[-12] for path in shelf.stored_runs(Path())] == ["3", "2"]
    monkeypatch.setattr(shelf, "MOST_BYTES", 1)
    ran(panel)
    assert len(list(Path().iterdir())) == 2


def test_a_folder_that_cannot_be_written():
    Path("sweep-runs").write_text("a file")
    panel = ran(wb.sweep_panel(methods="ftr", trials=2))
    assert "This run is not kept" in panel.status.value
    assert len(panel.table) == 2


def test_a_kill_while_storing_damages_no_earlier_run():
    earlier = ran(wb.sweep_panel(methods="ftr", trials=2)).table
    program = (
        "import os, workbench as wb; from workbench.panels.sweep import shelf; shelf.MOST_RUNS = 1;"
        "os.fsync = lambda _: os._exit(9);"
        "panel = wb.sweep_panel(trials=3); panel.run.click(); panel.wait()"
    )
    assert subprocess.call([sys.executable, "-c", program]) == 9
    (path,) = shelf.stored_runs(Path("sweep-runs"))
    pd.testing.assert_frame_equal(wb.sweep_panel(path).table, earlier)


def test_it_opens_a_table_and_its_files():
    table = wb.sweep({"=NA": "mri"}, ["ftr", "sspm"], settings={"radius": [1, 2]}, trials=4)
    wb.save("t.json", table)
    Path("trials.csv").write_text(as_csv(table))
    for source in (table, "t.json", "trials.csv"):
        panel = wb.sweep_panel(source)
        pd.testing.assert_frame_equal(wb.success_table(panel.table), wb.success_table(table))
        panel.results.canvas._receive(None, {"picked": [0]}, [])
        for panel.results.view.value in ("profile", "table", "chart"):
            assert panel.status.value == ""
    assert not Path("sweep-runs").exists()


@pytest.mark.parametrize("text", ["0.01 0.03 0.1", "0.01; 0.03,  .1", "1e-2\t3e-2 1e-1"])
def test_blanks_separate_numbers(text):
    assert read_values(text) == [0.01, 0.03, 0.1]


def test_a_hidden_series_is_hidden_in_every_view_and_file():
    panel = ran(wb.sweep_panel(methods=["ftr", "sspm"], trials=4))
    panel.results.canvas._receive(None, {"toggled": "ftr"}, [])
    assert [trace["text"][0][:7] for trace in marks(panel)] == ["<b>sspm"]
    panel.results.view.value = "profile"
    traces = panel.results.canvas.parts["ground"]
    assert [trace["meta"] for trace in traces if "meta" in trace] == [["sspm"]]
    picture = panel.results.image("svg")
    assert b"sspm" in picture and b"<!-- ftr -->" not in picture


def test_the_table_view_has_every_row():
    settings = {"radius": [1 + step / 1e5 for step in range(130)]}
    panel = ran(wb.sweep_panel(methods="ftr", settings=settings, trials=1))
    assert panel.summary.value.count("<td>ftr</td>") == 130
    assert "<td>1.00129</td>" in panel.summary.value


def test_a_kept_run_comes_back_with_its_view():
    first = wb.sweep_panel(methods=["ftr", "sspm"], trials=3)
    first.results.view.value = "profile"
    first.results.y.value = "iterations"
    ran(first)
    second = wb.sweep_panel()
    second.earlier.index = 1
    assert (second.results.view.value, second.results.y.value) == ("profile", "iterations")


def test_the_sizes_of_the_kept_runs_are_summed(monkeypatch):
    panel = ran(wb.sweep_panel(methods="ftr", trials=3))
    (path,) = shelf.stored_runs(Path("sweep-runs"))
    monkeypatch.setattr(shelf, "MOST_BYTES", 2.5 * path.stat().st_size)
    for _ in range(3):
        ran(panel)
    assert len(shelf.stored_runs(Path("sweep-runs"))) == 2


def test_a_run_comes_back_as_it_was_left():
    first = ran(wb.sweep_panel("sin4", ["ftr", "sspm"], sizes=[3, 4], trials=3))
    first.results.x.value = "method"
    first.results.canvas._receive(None, {"toggled": "ftr"}, [])
    first.results.view.value = "verdicts"
    first.results.baseline.value = "sspm"
    first.results.cost.value = "iterations"
    (path,) = shelf.stored_runs(Path("sweep-runs"))
    listed = wb.sweep_panel()
    listed.earlier.index = 1
    assert "ftr, sspm on sin4: finished, 12 trials" in listed.earlier.label
    for second in (listed, wb.sweep_panel(path)):
        assert second.code == first.code
        assert second.results.state() == first.results.state()
        assert second.form.layout.display is None
        assert second.form.arguments() == first.form.arguments()


def test_a_view_is_removed_with_its_run(monkeypatch):
    monkeypatch.setattr(shelf, "MOST_RUNS", 1)
    panel = ran(wb.sweep_panel(methods="ftr", trials=1))
    panel.results.view.value = "table"
    assert len(list(Path("sweep-runs").iterdir())) == 2
    ran(panel)
    assert len(list(Path("sweep-runs").iterdir())) == 1


def test_a_run_of_format_version_4():
    panel = wb.sweep_panel(Path(__file__).parents[1] / "io/version_4/run.npz", folder=None)
    assert (panel.results.view.value, panel.results.cost.value) == ("profile", "iterations")
    assert panel.form.arguments()["settings"] == {"radius": [1, 2]}
    assert panel.table.method.tolist() == ["ftr"] * 4 + ["sspm"] * 2


def test_an_opened_table_shows_no_controls_of_another_sweep():
    panel = wb.sweep_panel(wb.sweep({"mine": "mri"}, "ftr", trials=2))
    assert panel.form.layout.display == panel.run.layout.display == "none"
    panel._new.click()
    assert panel.form.layout.display is None


def test_it_pools_the_trials_of_a_grid():
    for run, (name, seed) in enumerate([("race", 0), ("race", 1), ("race", 1), ("solo", 0)]):
        folder = Path(f"grid [a]/run-{run}")
        folder.mkdir(parents=True)
        table = wb.sweep("mri", ["ftr", "sspm"] if name == "race" else "ftr", trials=3, seed=seed)
        (folder / f"{name}-trials.csv.gz").write_bytes(gzip.compress(as_csv(table).encode()))
    panel = wb.sweep_panel("grid [a]")
    assert panel.table.sweep_seed.tolist() == [0] * 6 + [1] * 6
    assert "6 trials occur in several runs" in panel.status.value
    names = {"wb": wb}
    exec(panel.code, names)
    pd.testing.assert_frame_equal(names["table"], panel.table)
    panel.source.label = "solo"
    assert len(panel.table) == 3
    Path("empty").mkdir()
    with pytest.raises(wb.InputError, match="holds no trials"):
        wb.sweep_panel("empty")
