"""Verdicts on printed numbers, and the reports and the summary that carry them."""

import base64
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from nbformat import v4
from numpy.testing import assert_allclose
from scipy.stats import binomtest

import workbench as wb
from workbench.cli.report import write_report, write_summary
from workbench.notebook import Comparison
from workbench.notebook.side_by_side import with_numeric_rates

REPORTS = Path(__file__).parents[2] / "reports/paper"
HALF = np.arange(100) < 50


@pytest.fixture
def compare():
    compare = Comparison()
    compare.value("Table 1", "a", "sdp", 2283.58, "2283")
    compare.value("Table 1", "b", "sdp", 378.96, "379.96")
    compare.value("Table 1", "c", "sdp", 1.0, "1.0", "unpublished")
    compare.rate("Table 2", "few", "ftr", HALF, 80, 10)
    compare.rate("Table 2", "many", "ftr", HALF, 80, 1000)
    compare.rate("Table 2", "many", "variant", HALF, 80, 1000, counted=False)
    for _ in range(2):  # as when a cell is run again
        for ours, printed in [(5, 3), (6, 3), (120, 100), (70, 100)]:
            compare.iterations("Table 3", str(ours), "ftr", ours, printed)
    return compare


def test_verdicts_follow_the_stated_rules(compare):
    verdicts = ["agrees", "differs", "cannot be checked", *["agrees", "differs"] * 3]
    assert list(compare.table().verdict) == verdicts
    counts = [["value", 1, 1, 1, 0], ["rate", 1, 1, 0, 0], ["iterations", 2, 2, 0, 0]]
    assert compare.tally().to_numpy().tolist() == counts


def test_the_bands_are_the_intervals_of_the_printed_rates(compare):
    bands = compare.draw(Figure().add_subplot()).patches
    for band, trials in zip(bands, (10, 1000), strict=True):
        interval = binomtest(trials * 8 // 10, trials).proportion_ci(method="wilson")
        assert_allclose([band.get_x(), band.get_x() + band.get_width()], 100 * np.array(interval))


def test_a_report_has_alt_text_and_the_summary_counts_its_verdicts(compare, tmp_path):
    figure = v4.new_output("display_data", {"image/png": base64.b64encode(b"png").decode()})
    table = {"name": "comparison", "csv": compare.table().to_csv(index=False)}
    listing = v4.new_output("display_data", {"text/markdown": "|"}, metadata={"table": table})
    cells = [v4.new_markdown_cell("# Title"), v4.new_code_cell(outputs=[figure])]
    cells += [v4.new_markdown_cell("*See [this](x).*", metadata={"tags": ["caption"]})]
    cells += [v4.new_code_cell(outputs=[figure, listing])]
    (tmp_path / "paper").mkdir()
    nbformat.write(v4.new_notebook(cells=cells), tmp_path / "paper/run.ipynb")
    write_report(tmp_path / "paper/run.ipynb", 1, "")
    page = (tmp_path / "paper/README.md").read_text("utf-8")
    assert "![See this(x).](figure-01.png)" in page
    assert "![A figure of the section: Title](figure-02.png)" in page
    write_summary(tmp_path)
    summary = (tmp_path / "summary.md").read_text("utf-8")
    assert "| all | 4 | 4 | 1 |" in summary
    assert "](paper/figure-01.png)" in summary


def test_the_stored_summary_is_that_of_the_stored_reports(tmp_path):
    copy = shutil.copytree(REPORTS, tmp_path / "paper", ignore=shutil.ignore_patterns("summary.md"))
    write_summary(copy)
    assert (copy / "summary.md").read_bytes() == (REPORTS / "summary.md").read_bytes()


def test_an_inferred_reading_is_counted_apart():
    comparison = wb.notebook.Comparison()
    comparison.value("Table 1", "n = 2", "A", 1.0, "1.0")
    comparison.value("Table 1", "n = 3", "A", 2.0, "1.0")
    comparison.value("Table 1", "n = 2", "B", 1.0, "1.0")
    comparison.value("Table 2", "n = 2", "A", 1.0, "1.0")
    comparison.inferred("Table 1", "the start", ["A"])
    assert comparison.tally().iloc[0].tolist() == ["value", 2, 1, 0, 1]
    assert comparison.table().why.tolist() == ["the start", "", "", ""]


def test_a_dropped_rate_leaves_no_columns():
    runs = wb.sweep("diag_10i", {"FTR": "ftr"}, sizes=3, trials=2)
    published = wb.published.values("li2023", "Table 1").assign(trials=1000)
    table = wb.notebook.Comparison().sweep("Table 1", runs, published)
    for part in with_numeric_rates(table.drop(columns="success")):
        assert "rate" not in part
    assert "rate" in with_numeric_rates(table)[1]


def test_a_rate_against_an_unproved_value_is_marked():
    runs = wb.sweep("diag_10i", {"FTR": "ftr"}, sizes=[3, 4], trials=5)
    runs["certified"] = runs.n == 3
    table = wb.published.values("li2023", "Table 1").assign(trials=1000)
    both = wb.notebook.Comparison().sweep("Table 1", runs, table)
    assert both.success.str.endswith(", unproved").tolist() == [False, True]
