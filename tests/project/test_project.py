import csv
import re
import subprocess
import sys
import tomllib
from collections import Counter
from pathlib import Path

import nbformat
import pytest

import workbench as wb

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    (tmp_path / "example.py").write_text("\n".join(examples(page)), "utf-8")
    run = subprocess.run([sys.executable, "example.py"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([\w./-]+)\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_conda_environment_matches_the_package():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = re.findall(r"^  - (\S+>=\S+)$", (ROOT / "environment.yml").read_text(), re.MULTILINE)
    assert listed == [f"python{declared['requires-python']}", *declared["dependencies"]]


def test_importing_loads_nothing_heavy():
    program = "import sys, workbench as wb; wb.largest_eigenpair, wb.maximize; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"matplotlib", "cvxpy", "pandas", "ipywidgets", "dask", "h5py"} & set(loaded)


def test_a_function_is_not_hidden_by_the_module_of_its_name():
    names = ("sweep", "sweep_panel", "maximize", "definiteness")
    assert [getattr(wb, name).__name__ for name in names] == list(names)


def test_importing_a_function_loads_no_large_library():
    program = "import sys; from workbench import largest_eigenpair; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"scipy.linalg", "pandas", "matplotlib", "cvxpy"} & set(modules)


def test_the_core_runs_alone():
    program = """
import sys, numpy as np, workbench as wb
names = [name for name in wb.methods.names() if name not in ("sdp", "hopm", "nqz")]
table = wb.sweep(np.ones((3,) * 4), names, trials=2, certify=False)
assert not table.error.any()
print(*(module.__file__ for name, module in sys.modules.items() if name.startswith("workbench.")))
"""
    files = list(
        map(Path, subprocess.check_output([sys.executable, "-c", program], text=True).split())
    )
    folders = {path.relative_to(ROOT / "workbench").parent.parts[:1] for path in files}
    assert folders == {(), ("tensors",), ("methods",), ("solve",), ("experiments",)}


def test_only_the_two_halves_of_a_proof_share_a_name():
    paths = [path for path in (ROOT / "workbench").rglob("*.py") if path.stem != "__init__"]
    counts = Counter(path.name for path in paths if path.parent.name != "check")
    assert max(counts.values()) == 1


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_notebooks_have_parameters_and_stored_outputs(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert sum("parameters" in cell.metadata.get("tags", ()) for cell in cells) == 1
    assert all(cell.execution_count for cell in cells)  # nbval would pass an unexecuted notebook
    outputs = [output for cell in cells for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output.get("name") == "stderr" for output in outputs)


def test_a_section_of_the_benchmark_runs_alone_and_agrees_with_its_peer():
    command = [sys.executable, "-m", "benchmarks", "cvxpy", "--seed", "1"]
    printed = subprocess.check_output(command, cwd=ROOT / "notebooks", text=True)
    assert re.search(r"the value of SCS +every tensor +2 of 2 +True", printed)


@pytest.mark.parametrize(
    "statement",
    [
        "from workbench import resources; resources.folder('notebooks')",
        "from workbench.experiments.tables import wilson",
        "from workbench.objectives.forms import FormObjective",
        "from workbench.objectives.runs import Run; assert Run is wb.methods.Run",
        "from workbench.problems import pipeline; pipeline.search",
        "from workbench.proofs.records import CoreProof",
        "from workbench.results.listings import LocalMaxima as old; assert old is wb.LocalMaxima",
        "from workbench.tensors.arrays import Array",
        "from workbench.tensors.polynomial import Polynomial",
        "from workbench.tensors.symmetric import SymmetricTensor",
        "from workbench.views import style; style.line_styles, style.legend_below, style.plain",
        "from workbench.views.comparison import Comparison",
        "from workbench.views.notebook import Comparison, Notebook",
        "from workbench.views.style import line_styles",
    ],
)
def test_the_imports_of_released_notebooks_work(statement):
    assert subprocess.call([sys.executable, "-c", f"import workbench as wb; {statement}"]) == 0


def test_the_notebooks_use_only_public_names():
    paths = [*(ROOT / "notebooks").glob("*.ipynb"), *(ROOT / "notebooks/support").glob("*.py")]
    text = "\n".join(path.read_text("utf-8") for path in paths)
    for module, names in re.findall(r"from workbench\.?([\w.]*) import ([\w, ]+)", text):
        assert module in ("", *wb.__all__)
        assert set(names.split(", ")) <= set((getattr(wb, module) if module else wb).__all__)


def test_the_first_race_prints_its_verdicts_within_80_columns(capsys):
    exec(examples(ROOT / "README.md")[0], {})
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 4 and max(map(len, lines)) <= 80
    assert lines[0].endswith("verdict") and "..." not in lines[0]
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    for line, shown_line in zip(lines, shown.splitlines(), strict=True):
        assert line.split()[-1] == shown_line.split()[-1]  # the digits may depend on the processor


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*20*.ipynb")), ids=lambda p: p.stem
)
class TestThePapersNotebooks:
    def test_no_published_column_stands_without_ours(self, path):
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        outputs = [output.get("metadata", {}) for cell in cells for output in cell.outputs]
        tables = [output["table"] for output in outputs if "table" in output]
        assert tables
        for table in tables:
            columns = next(csv.reader(table["csv"].splitlines()))
            if table["name"] in ("schedules", "runs-at-cap"):
                continue  # ours are named after the methods, or are derived from the published
            theirs = [name for name in columns if name.startswith("published ")]
            assert {name.removeprefix("published ") for name in theirs} <= set(columns), columns

    def test_the_first_sweep_can_be_lifted_out(self, path):
        sources = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        first = next(source for source in sources if re.search(r"wb\.sweep\(|published\.", source))
        names = {"wb": wb}
        exec(first, names)
        assert names["first_runs"].certified.all()
        assert names["first_runs"].method.nunique() > 1
