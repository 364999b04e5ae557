"""Batches that advance together give the trials that they would give apart."""

import json
import threading

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import workbench as wb
from workbench.experiments.runner import TrialRunner

TENSOR = wb.gallery.random_symmetric(4)


@pytest.fixture
def batch_sizes(monkeypatch):
    """The numbers of starts that have advanced together, without the warm-up's one."""
    sizes = []
    run = TrialRunner.run

    def noted(self, method, starts, *arguments):
        if len(starts) > 1:
            sizes.append(len(starts))
        return run(self, method, starts, *arguments)

    monkeypatch.setattr(TrialRunner, "run", noted)
    return sizes


@pytest.mark.parametrize("method", ["ftr", "sspm", "bfgs", "shifted-power", "mbi", "newton"])
def test_a_group_gives_the_trials_of_its_batches(method, batch_sizes):
    together = wb.sweep(TENSOR, method, trials=120, stop=1e-6)
    apart = wb.sweep(TENSOR, method, trials=120, stop=1e-6, batch=50)
    assert batch_sizes == [120, 50, 50, 20]
    assert together.trial.tolist() == list(range(120))
    assert_allclose(together.value, apart.value, atol=1e-5)
    assert_allclose(together.contractions, apart.contractions, rtol=0.1, atol=3)


@pytest.mark.parametrize(
    "method", ["sspm-random", "ftr-multistart", wb.methods.MBI(independent=True)]
)
def test_a_method_that_draws_numbers_keeps_its_batches(method, batch_sizes):
    wb.sweep(TENSOR, method, trials=70, max_iterations=5)
    assert batch_sizes == [50, 20]


def test_a_checkpoint_holds_batches_and_resumes_inside_a_group(tmp_path):
    path = tmp_path / "sweep.jsonl"
    cancel = threading.Event()
    part = wb.sweep(
        TENSOR,
        "sspm",
        trials=150,
        checkpoint=path,
        cancel=cancel,
        progress=lambda done, _: done and cancel.set(),
    )
    assert len(part) == 50
    counts = []
    table = wb.sweep(
        TENSOR, "sspm", trials=150, checkpoint=path, progress=lambda done, _: counts.append(done)
    )
    assert counts == [50, 100, 150]
    keys = [json.loads(line)["task"] for line in path.read_text().splitlines()[1:]]
    assert keys == ["0", "0/0/0", "0/0/50", "0/0/100"]
    for other in (wb.sweep(TENSOR, "sspm", trials=150, workers=workers) for workers in (1, 2)):
        pd.testing.assert_frame_equal(
            table.drop(columns="seconds"), other.drop(columns="seconds"), check_exact=True
        )
