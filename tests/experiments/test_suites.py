"""A released suite never changes: its problems and answers are those of docs/suites.md."""

import re
from pathlib import Path

import numpy as np
import pytest

import workbench as wb

PAGE = (Path(__file__).parents[2] / "docs/suites.md").read_text("utf-8")
STANDARD, LARGE = (
    re.findall(
        r"^\| `(\w+)` \| (\d) \| ([\d,]+) \|.*\| ([-\d.e+]+) \| ([-\d.e+]+) \|$", part, re.MULTILINE
    )
    for part in PAGE.split("## The large suite")
)


@pytest.mark.parametrize(("name", "rows"), [("standard", STANDARD), ("large", LARGE)])
def test_the_problems_are_those_of_the_page(name, rows):
    suite = wb.gallery.suite(name)
    assert list(suite) == [row[0] for row in rows]
    for tensor, (_, order, n, _, check) in zip(suite.values(), rows, strict=True):
        assert (tensor.order, f"{tensor.dimension:,}") == (int(order), n)
        point = np.cos(np.arange(1, tensor.dimension + 1) ** 0.5)
        assert tensor(point / np.linalg.norm(point)) == pytest.approx(float(check), rel=1e-6)


def test_every_standard_answer_is_certified():
    table = wb.sweep(wb.gallery.suite("standard"), "ftr", trials=100)
    problems = table.groupby("tensor", sort=False)
    answers = [float(row[3]) for row in STANDARD]
    assert table.certified.all()
    assert problems.reference.first().tolist() == pytest.approx(answers, rel=1e-7, abs=1e-8)
    assert problems.success.mean().min() < 0.1 < 0.9 < problems.success.mean().max()


def test_the_answers_of_cui_dai_and_nie():
    # From the rerun in github.com/dnguyend/rayleigh_newton, at commit a49fc8b.
    rerun = {"cui_4_2": 4, "cui_4_3": 5, "cui_4_6": 16.234514, "cui_4_12_perturbed": 7.260494}
    listed = {row[0]: float(row[3]) for row in STANDARD if row[0] in rerun}
    assert listed == pytest.approx(rerun, abs=1e-6)


def test_a_sweep_takes_the_large_answers_and_a_method_reaches_them(monkeypatch):
    suite = wb.gallery.suite("large")
    answers = {row[0]: float(row[3]) for row in LARGE}
    assert {name: tensor._largest for name, tensor in suite.items()} == answers
    small = {name: tensor for name, tensor in suite.items() if tensor.dimension <= 10**4}
    monkeypatch.setattr("workbench.experiments.runner.solve", None)
    best = wb.sweep(small, "sspm", trials=20, stop=1e-8).groupby("tensor").value.max()
    assert best.to_dict() == pytest.approx({name: answers[name] for name in small})


def test_the_answer_belongs_to_one_question_alone():
    tensor = wb.gallery.suite("large")["rotated_4_1e3"]
    assert wb.sweep(tensor.scaled(0.5), "power", trials=2).reference[0] == pytest.approx(0.5)
    assert wb.sweep(tensor, "sspm", trials=1, goal="smallest", max_iterations=2).reference[0] < 1e-3


def test_an_unknown_suite():
    with pytest.raises(wb.InputError, match="standard"):
        wb.gallery.suite("small")
