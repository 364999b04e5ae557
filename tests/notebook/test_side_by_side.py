"""A sweep beside a published table, and the checks of a notebook's parameters."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import workbench as wb
from workbench.notebook import Comparison, Notebook

RUNS = pd.DataFrame(
    {"n": n, "method": method, "success": k < 5, "iterations": k**2, "value": k / 3}
    for n in (5, 7)
    for method in ("A", "B", "mine")
    for k in range(10)
)
TABLE = pd.DataFrame(
    {"n": [5, 5, 9], "method": ["A", "B", "A"], "success": [55, 99, 1], "trials": 1000}
).assign(iterations=[28, 60, 1], value="3.00")


def test_only_what_both_have_is_counted_and_the_rest_is_blank():
    compare = Comparison()
    both = compare.sweep("Table 1", RUNS, TABLE)
    assert list(both.n) == [5, 5, 5, 7, 7, 7]
    assert set(both.success) == {"50% (23–77)"}
    assert set(both.iterations) == {28.5}
    assert list(both["published success"].fillna(-1)) == [55, 99, -1, -1, -1, -1]
    assert compare.table()[["case", "method", "kind", "verdict"]].to_numpy().tolist() == [
        ["n = 5", "A", "rate", "agrees"],
        ["n = 5", "A", "iterations", "agrees"],
        ["n = 5", "B", "rate", "differs"],
        ["n = 5", "B", "iterations", "differs"],
    ]


def test_statistics_variants_and_reasons():
    compare = Comparison()
    table = TABLE.assign(unchecked=[None, "unpublished", None])
    statistics = {"value": "max", "iterations": "median"}
    both = compare.sweep(
        "T", RUNS, table, case="size {n}", statistics=statistics, variants={"mine": "A"}
    )
    assert both["published success"][2] == 55
    assert compare.table()[["case", "method", "ours", "verdict"]].to_numpy().tolist() == [
        ["size 5", "A", 50, "agrees"],
        ["size 5", "A", 3, "agrees"],
        ["size 5", "A", 20.5, "differs"],
        ["size 5", "B", 50, "cannot be checked"],
        ["size 5", "B", 3, "cannot be checked"],
    ]


def test_each_method_is_drawn_against_its_own_published_rate():
    compare = Comparison()
    compare.sweep("T", RUNS, TABLE, variants={"mine": "A"})
    ax = compare.draw(Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["n = 5, A", "n = 5, B"]
    assert [round(band.get_center()[0]) for band in ax.patches] == [55, 99]


def test_published_values_are_spread_over_their_methods():
    records = wb.published.values("li2023", "Table 1").assign(trials=1000)
    record = records[records.n == 5].iloc[0]
    runs = RUNS.replace({"A": "FTR", "B": "MFTR"}).assign(seconds=1.0)
    row = Comparison().sweep("Table 1", runs, records).iloc[1]
    assert row["published success"] == record.success["MFTR"]
    assert row["published seconds"] == record.method_seconds["MFTR"]


@pytest.mark.parametrize(
    ("table", "by", "cause"),
    [
        (TABLE, "method", "2 published rows match"),
        (TABLE, ["size"], "no column 'size'"),
        (TABLE.drop(columns="trials"), ["n", "method"], "needs the column `trials`"),
        (TABLE[["success"]], ["n"], "none of the columns"),
    ],
)
def test_a_table_that_cannot_be_matched_is_refused(table, by, cause):
    with pytest.raises(wb.InputError, match=cause):
        Comparison().sweep("T", RUNS, table, by=by)


@pytest.mark.parametrize(
    ("value", "kind", "expected"),
    [
        ("12", int, 12),
        ("1e-8", float, 1e-8),
        ("[4, 3, 4]", list, [4, 3]),
        (7, list, [7]),
        (np.arange(2, 4), list, [2, 3]),
        ("H", ("Z", "H"), "H"),
    ],
)
def test_a_parameter_is_read(value, kind, expected):
    assert Notebook.check("x", value, kind) == expected


@pytest.mark.parametrize(
    ("value", "kind"),
    [
        *[(value, int) for value in (1, 2.5, True, "many", None)],
        *[(value, float) for value in (0, "-1e-8", "nan", [1.0])],
        *[(value, list) for value in ("[]", [3, 1], "3, x")],
        ("z", ("Z", "H")),
    ],
)
def test_a_bad_parameter_is_refused_by_name(value, kind):
    with pytest.raises(wb.InputError, match="knob"):
        Notebook.check("knob", value, kind, least=2)
