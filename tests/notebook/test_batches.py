"""One table from the runs of a batch."""

from pathlib import Path

import nbformat
import pandas as pd
import papermill
import pytest

import workbench as wb
from workbench.cli import main
from workbench.experiments.tables import as_csv

PARAMETERS = "tol = 1e-8  # residual <= tol\nseed: int = 0\ntrials = 2 + 5"
CODE = """
import workbench as wb
assert seed != 13
runs = wb.sweep("kofidis_regalia", "ftr", trials=trials, seed=seed, stop=tol)
wb.notebook.Notebook("quick").show(wb.notebook.rates(runs), "table 1", trials=runs)
"""


@pytest.fixture
def notebook():
    cells = [nbformat.v4.new_code_cell(source) for source in (PARAMETERS, CODE)]
    cells[0].metadata.tags = ["parameters"]
    content = nbformat.v4.new_notebook(cells=cells)
    content.metadata.kernelspec = {"name": "python3", "display_name": "3", "language": "python"}
    Path("{a}").mkdir()
    nbformat.write(content, "{a}/mine.ipynb")
    return "{a}/mine.ipynb"


def rate(seed, tol):
    return wb.sweep("kofidis_regalia", "ftr", trials=7, seed=seed, stop=tol).success.mean()


def test_a_grid_comes_back_as_one_table(notebook, capsys):
    grid = ["-p", "tol", "1e-6", "--grid", "seed", "1", "2", "13"]
    assert main(["run", notebook, *grid, "--out", "{out}"]) == 1
    assert "has no table" in capsys.readouterr().err
    with pytest.warns(wb.Notice, match="seed=13.* has no table"):
        table = wb.notebook.collect("{out}", "table 1")
    assert table.seed.tolist() == [1, 2]
    assert table.tol.tolist() == [1e-6] * 2
    assert table["trials parameter"].tolist() == ["2 + 5"] * 2
    assert table.rate.tolist() == [rate(1, 1e-6), rate(2, 1e-6)]
    assert table.success.str.contains("%").all()
    pd.testing.assert_frame_equal(pd.read_csv("{out}/mine-all/table-1.csv"), table)
    trials = wb.sweep_panel("{out}/mine-seed=1/table-1-trials.csv.gz").table
    assert trials.success.mean() == table.rate[0]


def test_notebooks_from_papermill_itself(notebook):
    Path(notebook).rename("mine.ipynb")
    papermill.execute_notebook("mine.ipynb", "out.ipynb", {"seed": 3}, progress_bar=False)
    table = wb.notebook.collect(["out.ipynb"], "table-1")
    assert (table.seed[0], table.tol[0], table.rate[0]) == (3, 1e-8, rate(3, 1e-8))
    with pytest.warns(wb.Notice), pytest.raises(wb.InputError, match=r"They have: \['table-1'\]"):
        wb.notebook.collect("out.ipynb", "table-2")


def test_the_text_of_a_rate_is_stored_with_numbers(monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda _, **given: shown.append(given))
    wb.notebook.Notebook.show_all({"ftr": ["35% (18–57)"]}, "t")
    assert shown[0]["metadata"]["table"]["csv"].splitlines() == [
        "ftr,ftr rate,ftr low,ftr high",
        "35% (18–57),0.35,0.18,0.57",
    ]


def executed(path, table, cells, given):
    """A notebook as papermill leaves it, with these parameters cells and one table."""
    tagged = [nbformat.v4.new_code_cell(cell, metadata={"tags": ["parameters"]}) for cell in cells]
    metadata = {"table": {"name": "t", "csv": as_csv(table)}}
    output = nbformat.v4.new_output("display_data", {"text/plain": ""}, metadata=metadata)
    notebook = nbformat.v4.new_notebook(
        cells=[*tagged, nbformat.v4.new_code_cell(outputs=[output])]
    )
    notebook.metadata["papermill"] = {"parameters": given}
    nbformat.write(notebook, path)
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("label", ["None", "NA", "007", "+momentum", "nan", "=1", "-x", "1_000"])
def test_labels_and_numbers_come_back_as_they_were(label):
    table = pd.DataFrame({"name": [label], "method": ["1"], "value": [0.1 + 0.2], "ok": [True]})
    table["gap"] = float("nan")
    collected = wb.notebook.collect(executed("a.ipynb", table, ["tag = 'a'"], {"tag": label}), "t")
    pd.testing.assert_frame_equal(collected[table.columns], table, check_exact=True)
    assert collected.tag[0] == label


@pytest.mark.parametrize("table", [pd.DataFrame(), pd.DataFrame(columns=["value"])])
def test_an_empty_table_adds_no_row(table):
    paths = [
        executed("a.ipynb", table, [], {}),
        executed("b.ipynb", pd.DataFrame({"value": [1.5]}), [], {}),
    ]
    assert wb.notebook.collect(paths, "t").value.tolist() == [1.5]


def test_a_second_parameters_cell_overrides_what_is_given(capsys):
    path = executed("a.ipynb", pd.DataFrame({"value": [1]}), ["a = 1", "b = 2"], {"a": 5, "b": 6})
    with pytest.warns(wb.Notice, match="was given b"):
        assert wb.notebook.collect(path, "t").loc[0, ["a", "b"]].tolist() == [5, 2]
    assert main(["run", path, "--grid", "b", "3", "4"]) == 2
    assert "second cell" in capsys.readouterr().err
