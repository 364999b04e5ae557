"""One table from the runs of a batch."""

from pathlib import Path

import nbformat
import pandas as pd
import papermill
import pytest

import workbench as wb
from workbench.cli import main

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
