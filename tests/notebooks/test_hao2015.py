"""The notebook on hao2015, away from its defaults."""

import re

import nbformat
import numpy as np
import pytest
from running import refusal, run

import workbench as wb
from workbench import resources

NAME = "hao2015_subspace_projection"
NEW_METHODS = '"FTR": "ftr", "idle": lambda objective, starts, rng: starts'
TABLES_BY_SIZE = ["table-I", "table-II", "table-III", "table-IV", "table-IV-pairs"]


def adapted_copy(folder, draws):
    """The notebook with two more methods. Without figures it is much quicker."""
    notebook = nbformat.read(resources.folder("notebooks") / f"{NAME}.ipynb", 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace('# "FTR": "ftr"', NEW_METHODS)
        if not draws and re.search(r"plt\.|plots\.|wb\.explore|wb\.sweep_panel", cell.source):
            cell.source = ""
    path = folder / "adapted.ipynb"
    nbformat.write(notebook, path)
    return path


def test_a_new_size_and_a_new_method_get_full_tables(tmp_path):
    tables = run(adapted_copy(tmp_path, draws=True), tmp_path / "out", sizes=[7], trials=4)

    for name in [*TABLES_BY_SIZE, "table-I-random-starts", "restarts"]:
        assert set(tables[name].n) == {7}, name
    for name in TABLES_BY_SIZE:
        published_columns = tables[name].filter(like="published")
        # The paper's Table III has only times, which the quick scale hides.
        assert published_columns.empty == (name == "table-III"), name
        assert published_columns.isna().all(axis=None), name
    for name in ["table-I", "table-II", "table-IV", "table-IV-pairs"]:
        assert {"FTR", "idle"} <= set(tables[name].method), name
    ours = tables["table-I"].query("method == 'SSPM'")
    assert ours.value.tolist() == pytest.approx([70, 10 / sum(1 / np.arange(1, 8))])
    assert set(tables["comparison"]["where"]) == {"Section 5.4"}
    assert tables["remark-6"].trials.eq(4).all()


def test_the_other_parameters_reach_the_tables(tmp_path):
    tables = run(
        adapted_copy(tmp_path, draws=False),
        tmp_path / "out",
        scale="paper",
        sizes=[5],
        rotated_sizes=[6],
        trials=2,
        seed=3,
        tolerance=1e-3,
    )

    # At the published tolerance PM takes 23 steps or more.
    power = tables["table-II"].set_index("method").loc["PM"]
    assert power["published iterations"] == 23
    assert power.iterations < 15
    # The paper's scale has ten rotations.
    rates = tables["table-IV"].set_index("method")
    assert rates.trials.eq(10).all()
    assert rates["published success"][["PM", "SSPM", "SSPMr"]].tolist() == [41, 45, 100]

    same_runs = wb.sweep(
        "arctan4",
        wb.methods.Power(1e-3),
        sizes=5,
        goal="smallest",
        trials=5,
        start="uniform",
        seed=3,
    )
    assert power.value == pytest.approx(same_runs.value.min(), rel=1e-10)


def test_a_bad_size_is_refused(tmp_path):
    assert "sizes" in refusal(NAME, tmp_path, sizes=[1])
