"""The notebook on li2023, with each parameter away from its default."""

import pandas as pd
from running import refusal, run

import workbench as wb
from workbench.methods import FTR, Annealing


def test_every_parameter_reaches_the_tables(tmp_path):
    parameters = {"sizes": [5, 12], "trials": 4, "seed": 3, "tolerance": 0.01, "proposals": 2}
    tables = run("li2023", tmp_path, scale="paper", **parameters)

    # The paper has n = 5 in Tables 1 and 4, and n = 12 nowhere.
    comparison = tables["comparison"]
    assert set(comparison["where"]) == {"Table 1", "Table 4"}
    assert set(comparison.case) == {"n = 5"}
    assert comparison.kind.value_counts().to_dict() == {"rate": 8, "iterations": 8, "value": 2}
    for number in range(1, 5):
        table = tables[f"table-{number}"]
        assert set(table.n) == {5, 12}
        assert set(table.trials) == {4}
        assert table[table.n == 12]["published success"].isna().all()

    # The largest eigenvalue of the diagonal tensor is its largest entry, 10 n.
    values = tables["table-1-values"].set_index("n")
    assert values.largest.round(6).to_dict() == {5: 50, 12: 120}
    assert tables["schedules"].set_index(["example", "n"])["published success"][4.1, 5] == 96

    # Iteration counts depend on seed, tolerance and proposals.
    ftr = FTR(tolerance=0.01)
    methods = {
        "FTR": ftr,
        "MFTR-17": Annealing(ftr, printed=True, rounds=16),
        "true annealing": Annealing(ftr, proposals=2),
    }
    expected = wb.sweep("diag_10i", methods, sizes=[5, 12], trials=4, seed=3)
    both = pd.concat([tables["table-1"], tables["extras"].query("example == 4.1")])
    iterations = both.set_index(["n", "method"]).iterations
    for key, mean in expected.groupby(["n", "method"]).iterations.mean().items():
        assert iterations[key] == mean


def test_a_bad_size_is_refused(tmp_path):
    assert "sizes" in refusal("li2023", tmp_path, sizes=[1])


def test_seventeen_temperatures_give_the_published_rates():
    method = Annealing(printed=True, rounds=16)
    runs = wb.sweep("diag_10i", method, sizes=[5, 8], trials=1000, batch=1000)
    rates = runs.groupby("n").success.mean()
    assert abs(rates[5] - 0.96) < 0.025
    assert abs(rates[8] - 0.85) < 0.035
