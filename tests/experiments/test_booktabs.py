"""Tables for a paper: what they say, and that pdflatex compiles them."""

import numpy as np
import pytest

import workbench as wb

LABEL = r"*[50% of a_b & c^2 \ {#~$}] λ′ é--中"


def last_only(A, x):
    array = np.asarray(A)
    for _ in range(300):
        x = array @ x @ x @ x + 3 * x
        x /= np.linalg.norm(x)
    return x


@pytest.fixture(scope="module")
def table():
    methods = {"ftr": "ftr", LABEL: "power", "mine": wb.methods.one_start(last_only)}
    tensors = {"kofidis_regalia": wb.gallery.kofidis_regalia().scaled(1.0)}
    return wb.sweep(tensors, methods, trials=20, stop=1e-6, max_iterations=400)


def cells(text, method):
    (row,) = (line for line in text.splitlines() if line.startswith(f"{method} &"))
    return row.removesuffix(r" \\").split(" & ")


def test_a_success_table(table):
    text = wb.success_table(table, format="booktabs")
    row = wb.success_table(table).iloc[0]
    interval = f"{np.floor(100 * row.low):.0f}--{np.ceil(100 * row.high):.0f}"
    assert cells(text, "ftr")[1:3] == [
        rf"{100 * row.rate:.0f}\% ({interval})",
        f"{row.iterations:g}",
    ]
    assert cells(text, "mine")[2] == "--"
    assert all(word in text for word in (r"\toprule", "Median", "Mean seconds", r"95\% interval"))
    assert not any(word in text for word in ("kofidis", "Trials", "Errors", "nan"))


def test_a_column_that_varies_stays():
    table = wb.sweep("sin4", "ftr", sizes=[3, 4], settings={"radius": [1e-5, 2]}, trials=2)
    text = wb.success_table(table, format="booktabs")
    assert "$n$ & Method & radius & " in text
    assert r"4 & ftr & $1\times10^{-5}$ & " in text


@pytest.mark.filterwarnings("ignore::workbench.Notice")
def test_verdicts_and_outcomes(table):
    text = wb.compare(table, "ftr", format="booktabs")
    assert cells(text, "ftr")[-2:] == ["1", "baseline"]
    assert cells(text, "mine")[-3:] == ["--", "--", "undecided"]
    assert r"$\infty$" in text
    assert r"Median\\{}contractions" in wb.outcomes(table, format="booktabs")


@pytest.mark.filterwarnings("ignore::workbench.Notice")
def test_pdflatex_compiles_them(table, tmp_path, pdflatex):
    unproved = table.assign(certified=table.method == "ftr")
    summaries = (wb.success_table, wb.outcomes, wb.compare)
    tables = [
        summary(each, format="booktabs") for summary in summaries for each in (table, unproved)
    ]
    tables.append(wb.compare(table, by="method", format="booktabs"))
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "tables.tex").write_text(
        "\n\n".join([preamble, *tables, r"\end{document}"]), "ascii"
    )
    assert pdflatex(tmp_path / "tables.tex").stat().st_size
