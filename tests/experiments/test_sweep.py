"""Sweeps: their tables, checkpoints, workers and clusters."""

import contextlib
import json
import shutil
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import workbench as wb
from workbench import gallery

FIXTURES = Path(__file__).parents[1] / "io"
SWEEP = {
    "tensors": {"random": "random_symmetric", "given": np.asarray(gallery.random_symmetric(4, 3))},
    "methods": ["ftr", "sspm-random", "auto"],
    "sizes": [3, 5],
    "trials": 20,
    "batch": 5,
}


def assert_same(table, other):
    assert len(table) > 0
    pd.testing.assert_frame_equal(
        table.drop(columns="seconds"), other.drop(columns="seconds"), check_exact=True
    )


def test_one_row_for_each_combination():
    table = wb.sweep(
        ["kofidis_regalia", "random_symmetric"],
        ["ftr", "sspm", "ftr-multistart"],
        sizes=[3, 4],
        instances=2,
        settings={"radius": [1, 2], "count": [3]},
        trials=6,
    )
    assert len(table) == (1 + 2 * 2) * (2 + 1 + 2) * 6
    assert table.certified.all()
    assert not table.error.any()
    assert (table.success == (table.value > table.reference - 1e-5)).all()
    assert 0 < table.success.mean() < 1
    first = table[table.method != "ftr-multistart"].assign(start=table.history.str[0])
    assert (first.groupby(["tensor", "n", "instance", "trial"]).start.agg(np.ptp) < 1e-12).all()


@pytest.mark.parametrize(
    ("tensor", "methods", "options", "value"),
    [
        ("kofidis_regalia", ["bfgs", "sdp"], {"goal": "smallest"}, -1.0953517),
        ("kofidis_regalia", ["mbi", "ftr", "auto"], {"goal": "rank1"}, 1.0953517),
        ("qi_333", ["hopm", "mbi-pairs"], {"goal": "rank1"}, 2.8166665),
        ("x^4 + 2y^4", ["sqp", "auto"], {"kind": "H", "start": "uniform"}, 2),
        (wb.from_hypergraph([(1, 2, 3), (1, 4, 5)]), ["auto"], {"kind": "H"}, 2 ** (1 / 3)),
        (gallery.sin4(10), ["ftr"], {"compress": True}, 27.24285),
    ],
)
def test_goals(tensor, methods, options, value):
    table = wb.sweep(tensor, methods, trials=20, **options)
    assert table.groupby("method").success.any().all()
    assert_allclose(table.value[table.success], value, rtol=2e-6)


def test_a_trial_that_raises_is_recorded():
    def fragile(objective, points, rng, steps=1):
        if (points[:, 0] < 0).any():
            raise ArithmeticError("wrong side")
        return wb.methods.FTR(max_iterations=steps).run(objective, points, rng)

    table = wb.sweep("mri", fragile, trials=20, settings={"steps": [2]})
    failed = table[table.error != ""]
    assert 0 < len(failed) < 20
    assert set(failed.error) == {"ArithmeticError: wrong side"}
    assert not failed.success.any()
    assert table.iterations.max() == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tensors": "sin4"}, "sizes"),
        ({"tensors": "sin44"}, "gallery has no"),
        ({"settings": {"radios": [1]}}, "No method has"),
        ({"methods": "hopm"}, "does not apply"),
        ({"trials": 0}, "trials"),
        ({"tensors": "qi_333"}, "not symmetric"),
    ],
)
def test_bad_sweeps(options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.sweep(**{"tensors": "mri", "methods": "ftr"} | options)


def test_success_table():
    table = wb.sweep({"=A1 & $": gallery.kofidis_regalia()}, "ftr", trials=40)
    row = wb.success_table(table).iloc[0]
    interval = scipy.stats.binomtest(table.success.sum(), 40).proportion_ci(method="wilson")
    assert_allclose([row.low, row.high], interval)
    assert "\n'=A1 & $," in wb.success_table(table, format="csv")
    assert r"=A1 \& \$ &" in wb.success_table(table, format="latex")


def test_workers_give_the_same_numbers():
    assert_same(wb.sweep(**SWEEP, workers=2), wb.sweep(**SWEEP))


def test_cancelling_keeps_the_finished_trials():
    stop = threading.Event()
    table = wb.sweep(**SWEEP, cancel=stop, progress=lambda done, _: done >= 10 and stop.set())
    whole = wb.sweep(**SWEEP)
    is_first = (whole.tensor == "random") & (whole.n == 3) & (whole.trial < 5)
    assert_same(table, whole[is_first].head(10).reset_index(drop=True))  # the methods take turns


def test_a_killed_sweep_resumes(tmp_path):
    path = tmp_path / "sweep.jsonl"
    options = {"trials": 30, "batch": 10}
    program = (
        "import os, sys, workbench as wb\n"
        f"wb.sweep('mri', 'sspm-random', checkpoint=sys.argv[1], **{options}, "
        "progress=lambda done, total: done == 20 and os._exit(9))"
    )
    assert subprocess.run([sys.executable, "-c", program, path]).returncode == 9
    path.write_bytes(path.read_bytes() + b'{"task": "0/0/20", "ro')
    trials_done = []
    table = wb.sweep(
        "mri",
        "sspm-random",
        checkpoint=path,
        progress=lambda k, _: trials_done.append(k),
        **options,
    )
    assert trials_done == [20, 30]
    assert_same(table, wb.sweep("mri", "sspm-random", **options))
    contents = path.read_bytes()
    for tensor, method, changes in [
        ("kofidis_regalia", "sspm-random", {}),
        ("mri", wb.methods.RandomPhaseSSPM(attempts=3), {}),
        ("mri", "sspm-random", {"seed": 1}),
    ]:
        with pytest.raises(wb.InputError, match="different sweep"):
            wb.sweep(tensor, method, checkpoint=path, **options, **changes)
    assert path.read_bytes() == contents


def test_another_file_is_not_taken_for_a_checkpoint(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(wb.InputError, match="not a usable checkpoint"):
        wb.sweep("mri", "ftr", checkpoint=tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_checkpoint_of_format_version_1_still_resumes(tmp_path):
    path = shutil.copy(FIXTURES / "version_1/checkpoint.jsonl", tmp_path)
    stored = json.loads(Path(path).read_text().splitlines()[-1])["rows"][0]["items"]
    table = wb.sweep("mri", "ftr-multistart", trials=2, checkpoint=path)
    assert table.seconds[0] == dict(pair["items"] for pair in stored)["seconds"]


def test_a_checkpoint_of_format_version_2_still_resumes(tmp_path):
    fixture = FIXTURES / "version_2/checkpoint.jsonl"
    path = Path(shutil.copy(fixture, tmp_path))
    table = wb.sweep(
        {"fixed": "mri", "family": "random_symmetric", "given": gallery.diagonal([1, 2, 3])},
        ["ftr", wb.methods.SSPM(max_iterations=3)],
        sizes=[3],
        settings={"radius": [1, 2]},
        trials=2,
        batch=1,
        checkpoint=path,
    )
    assert len(table) == 3 * (2 + 1) * 2
    # A task whose key had changed would have run again and been appended.
    assert path.read_bytes() == fixture.read_bytes()
    stored = json.loads(fixture.read_text().splitlines()[-1])["rows"][0]["items"]
    assert table.seconds.iloc[-1] == dict(pair["items"] for pair in stored)["seconds"]


def test_a_cluster_that_loses_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local_only = ["--host", "127.0.0.1", "--no-dashboard"]
    with contextlib.ExitStack() as stack:

        def start(program, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *options]
            command += [*local_only, "--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", str(port))
        workers = [start("worker", address, "--no-nanny", "--nthreads", "2") for _ in range(2)]
        stack.enter_context(distributed.Client(address, timeout=120)).wait_for_workers(2, 120)
        spectrum = wb.eigenpairs(gallery.mri(), kind="H", cluster=address, time_limit=600)
        assert_allclose(spectrum.values, wb.eigenpairs(gallery.mri(), kind="H").values)
        table = wb.sweep(**SWEEP, cluster=address, progress=lambda k, _: k and workers[0].kill())
        assert workers[0].wait() != 0
    assert_same(table, wb.sweep(**SWEEP))


def test_a_stretching_metric_is_not_compressed_away():
    tensor = gallery.diagonal([1, 2, 1])
    scales = np.diag([1, 1, 1e-6])
    table = wb.sweep(tensor, "auto", goal="smallest", kind="D", metric=scales, trials=2)
    assert_allclose(table.value, 2 / 3, rtol=1e-3)
