"""The figures and the parameters in the report of a notebook."""

import base64

import nbformat
import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread
from nbformat import v4

from workbench.cli import main
from workbench.cli.figures import rendered
from workbench.cli.report import write_report, write_summary
from workbench.notebook import Comparison

KERNEL = {"name": "python3", "language": "python", "display_name": "Python"}


def cell(source="", tag="", outputs=()):
    return v4.new_code_cell(source, metadata={"tags": [tag] if tag else []}, outputs=list(outputs))


def report(folder, cells):
    folder.mkdir(exist_ok=True)
    nbformat.write(v4.new_notebook(cells=cells), folder / "n.ipynb")
    write_report(folder / "n.ipynb", 1, "")
    return (folder / "README.md").read_text("utf-8")


def table_output(name, csv):
    metadata = {"table": {"name": name, "csv": csv}}
    return v4.new_output("display_data", {"text/markdown": "|"}, metadata=metadata)


def test_a_run_saves_sharp_figures_and_only_the_parameters_in_force(tmp_path):
    defaults = "size = 1  # small\nsizes = [\n    2,\n]\nseed = 0  # of the starts"
    plot = "import matplotlib.pyplot as plt\nplt.plot([size, 0]);"
    cells = [cell(defaults, "parameters"), cell(plot)]
    path = tmp_path / "n.ipynb"
    nbformat.write(v4.new_notebook(cells=cells, metadata={"kernelspec": KERNEL}), path)
    arguments = ["-p", "size", "5", "-p", "sizes", "[7]", "--out", str(tmp_path)]
    assert main(["run", str(path), *arguments]) == 0
    page = (tmp_path / "n/README.md").read_text("utf-8")
    assert page.endswith("```python\nsize = 5\nsizes = [7]\nseed = 0  # of the starts\n```\n")
    assert "](figure-01.png)](figure-01.pdf)" in page
    assert imread(tmp_path / "n/figure-01.png").shape[1] > 1400
    assert (tmp_path / "n/figure-01.pdf").read_bytes().startswith(b"%PDF")


def test_a_pdf_is_undated_and_only_its_dense_parts_are_images():
    figure = Figure()
    axes = figure.add_subplot()
    axes.scatter([0, 1], [0, 1])
    files = rendered(figure)
    assert files == rendered(figure)
    pdf = base64.b64decode(files["application/pdf"])
    assert b"CreationDate" not in pdf
    assert b"/Subtype /Image" not in pdf
    mesh = axes.pcolormesh(np.eye(50))
    assert b"/Subtype /Image" in base64.b64decode(rendered(figure)["application/pdf"])
    assert not mesh.get_rasterized()


def test_the_summary_shows_the_tagged_figure(tmp_path):
    compare = Comparison()
    compare.value("Table 1", "a", "sdp", 1.0, "1.0")
    table = table_output("comparison", compare.table().to_csv(index=False))
    figure = v4.new_output("display_data", {"image/png": "", "application/pdf": ""})
    cells = [cell(tag=tag, outputs=[figure]) for tag in ("", "summary", "")]
    report(tmp_path / "paper", [*cells, cell(outputs=[table])])
    write_summary(tmp_path)
    line = "\n![A figure of the section: n](paper/figure-02.png)\n"
    assert line in (tmp_path / "summary.md").read_text("utf-8")


def test_a_second_run_removes_the_first_one_s_tables_and_no_others(tmp_path):
    (tmp_path / "mine.csv").write_text("a")
    report(tmp_path, [cell(outputs=[table_output("old", "a")])])
    report(tmp_path, [cell(outputs=[table_output("new", "a")])])
    assert {path.stem for path in tmp_path.glob("*.csv")} == {"mine", "new"}
