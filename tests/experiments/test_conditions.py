"""The right sweep: its checkpoint, its arguments, and the conditions that its table carries."""

import io
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import workbench as wb
from workbench.experiments.fairness import caveats
from workbench.experiments.tables import as_csv
from workbench.methods import one_start

ARRAY = np.asarray(wb.gallery.random_symmetric(3, seed=2))
SHIFT = 6.0
STEPS = np.int64(50)
CONFIG = {"shift": 6.0, "steps": 50}


def shifted(A, x, shift=6.0):
    while True:
        x = A @ x @ x @ x + shift * x
        x = x / np.linalg.norm(x)
        yield x


def reading_a_matrix(scale):
    matrix = scipy.sparse.diags_array([1.0, 2, scale])
    return wb.TensorOperator(lambda x: matrix @ x**3, 4, 3)


class Model:
    def __init__(self, scale):
        self.weights = [1.0, 2, scale]

    def product(self, x):
        return self.weights * x**3


def scaled_operator(scale):
    return wb.TensorOperator(Model(3).product, 4, 3).scaled(1 if scale == 3 else -1)


def framed(scale):
    return {"tensors": ARRAY, "kind": "D", "metric": pd.DataFrame(np.diag([1.0, 2, scale]))}


def starting(scale):
    box = {"offset": scale}
    return {"tensors": ARRAY, "start": lambda n, rng: rng.random(n) + box["offset"]}


@pytest.mark.parametrize(
    "arguments",
    [
        framed,
        starting,
        lambda scale: framed(scale) | {"methods": "auto"},
        lambda scale: {"tensors": reading_a_matrix(scale)},
        lambda scale: {"tensors": wb.TensorOperator(Model(scale).product, 4, 3)},
        lambda scale: {"tensors": scaled_operator(scale)},
        lambda scale: {"tensors": ARRAY, "max_iterations": 10 * scale},
    ],
)
def test_a_checkpoint_refuses_another_problem(arguments, tmp_path):
    options = {"methods": "sspm", "trials": 2, "checkpoint": tmp_path / "c"}
    first = wb.sweep(**options | arguments(3))
    pd.testing.assert_frame_equal(wb.sweep(**options | arguments(3)), first)
    stored = (tmp_path / "c").read_bytes()
    with pytest.raises(wb.InputError, match="different sweep"):
        wb.sweep(**options | arguments(4))
    assert (tmp_path / "c").read_bytes() == stored


def reads_an_integer(A, x):
    for _, point in zip(range(STEPS), shifted(A, x), strict=False):
        yield point


def reads_in_a_lambda(A, x):
    yield from (lambda: shifted(A, x, SHIFT))()


def calls_a_helper(A, x):
    yield from reads_an_integer(A, x)


def reads_a_dict(A, x):
    for _, point in zip(range(CONFIG["steps"]), shifted(A, x, CONFIG["shift"]), strict=False):
        yield point


@pytest.mark.parametrize(
    ("function", "change"),
    [
        (reads_an_integer, {"STEPS": np.int64(51)}),
        (calls_a_helper, {"STEPS": np.int64(51)}),
        (reads_in_a_lambda, {"SHIFT": 6.0000001}),
        (reads_a_dict, {"CONFIG": {"shift": 7.0, "steps": 50}}),
    ],
)
def test_a_checkpoint_refuses_another_method(function, change, tmp_path, monkeypatch):
    options = {"methods": one_start(function), "trials": 2, "checkpoint": tmp_path / "c"}
    first = wb.sweep(ARRAY, **options)
    pd.testing.assert_frame_equal(wb.sweep(ARRAY, **options), first)
    for name, value in change.items():
        monkeypatch.setitem(globals(), name, value)
    with pytest.raises(wb.InputError, match="different sweep"):
        wb.sweep(ARRAY, **options)


def test_a_method_that_only_ends_differently_gets_a_notice(tmp_path, monkeypatch):
    options = {"methods": one_start(reads_a_dict), "trials": 2, "checkpoint": tmp_path / "c"}
    wb.sweep(ARRAY, **options)
    monkeypatch.setitem(CONFIG, "steps", 8)
    with pytest.warns(wb.Notice, match="now takes 8"):
        wb.sweep(ARRAY, **options)


def test_random_methods_resume(tmp_path):
    def seeded(objective, starts, rng):
        return rng.standard_normal(starts.shape[::-1]).T

    def unseeded(objective, starts, rng):
        return np.random.default_rng().standard_normal(starts.shape)

    options = {"methods": [seeded, unseeded], "trials": 3, "checkpoint": tmp_path / "c"}
    first = wb.sweep(ARRAY, **options)
    with pytest.warns(wb.Notice, match="^unseeded gives other values") as notices:
        pd.testing.assert_frame_equal(wb.sweep(ARRAY, **options), first)
    assert len(notices) == 1


@pytest.mark.parametrize("name", ["n", "norm", "case", "method", "tensor", "instance", "trial"])
def test_a_setting_may_have_any_name(name):
    namespace = {"shifted": shifted}
    exec(f"def mine(A, x, {name}=1): yield from shifted(A, x, {name})", namespace)
    table = wb.sweep(ARRAY, one_start(namespace["mine"]), settings={name: [6, 12]}, trials=3)
    column = name if name in ("norm", "case") else f"{name} setting"
    summary = wb.success_table(table)
    assert summary[column].tolist() == [6, 12]
    assert summary[["tensor", "n", "method", "trials"]].iloc[0].tolist() == ["tensor", 3, "mine", 3]


def test_a_detail_replaces_no_column():
    def talkative(objective, starts, rng):
        return wb.methods.Run(starts, details={"error": 0.5, "n": 7, "radius": 9})

    table = wb.sweep(ARRAY, [talkative, "ftr"], settings={"radius": [1]}, trials=1)
    assert not table.error.any() and np.isnan(table.radius[0])
    assert table.loc[0, ["error detail", "n detail", "radius detail"]].tolist() == [0.5, 7, 9]


def family(shift=1.0):
    return wb.gallery.diagonal([shift, 1])


def test_a_name_that_a_method_and_a_family_share():
    with pytest.warns(wb.Notice, match="tensor.shift"):
        table = wb.sweep(family, "shifted-power", settings={"shift": [2, 3]}, trials=1)
    assert_allclose(table.reference, 1)
    with warnings.catch_warnings(action="error"):
        settings = {"tensor.shift": [2, 3], "method.shift": [4, 5]}
        table = wb.sweep(family, "shifted-power", settings=settings, trials=1)
    assert_allclose(table.reference, table["tensor.shift"])
    assert wb.success_table(table)["method.shift"].tolist() == [4, 5, 4, 5]
    assert table.iterations[0] < table.iterations[1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sizes": [5, 6]}, "sizes is not used"),
        ({"instances": 3}, "instances is not used"),
        ({"settings": {"tolerance": [1e-2, 1e-4]}, "stop": 1e-8}, "no effect on ftr, shifted,"),
    ],
)
def test_an_argument_without_effect_gets_a_notice(options, message):
    with pytest.warns(wb.Notice, match=message):
        wb.sweep(ARRAY, ["ftr", "ftr-infeasible", one_start(shifted)], trials=1, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goal": "rank1", "metric": np.eye(3)}, "takes no metric"),
        ({"start": lambda n, rng: np.ones(n + 1)}, "needs 3 entries"),
        ({"start": lambda n, rng: np.ones(5), "goal": "rank1"}, "needs 12 entries"),
        ({"start": lambda n, rng: np.zeros(n)}, "is zero"),
        ({"tensors": lambda beta: ARRAY}, "missing a required argument: 'beta'"),
    ],
)
def test_an_argument_that_asks_something_else_is_refused(options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.sweep(**{"tensors": ARRAY, "methods": "ftr", "trials": 1} | options)


def test_a_worker_may_write_to_a_large_array():
    workspace = np.zeros(200_000)

    def writing(A, x):
        workspace[:3] = x
        yield from shifted(A, workspace[:3])

    assert wb.sweep(ARRAY, one_start(writing), trials=2, workers=2).converged.all()


def test_trials_in_another_thread_get_one_blas_thread_too():
    program = """
import threading, threadpoolctl, workbench as wb
def threads():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
def watch(objective, starts, rng):
    seen.update(threads())
    return starts
wb.sweep("mri", "ftr", trials=1)
before, seen = threads(), set()
thread = threading.Thread(target=wb.sweep, args=("mri", watch), kwargs={"trials": 1})
thread.start(), thread.join()
assert seen == {1} and threads() == before
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert subprocess.call([sys.executable, "-c", program], env=environment) == 0


def through_csv(table):
    return pd.read_csv(io.StringIO(as_csv(table)))


def profile(table):
    curves = [line.get_xydata() for line in wb.plots.performance_profile(table).lines]
    plt.close("all")
    return curves


@pytest.mark.parametrize("reopen", [lambda table: table, through_csv])
@pytest.mark.parametrize("tensor", ["kofidis_regalia", "random_symmetric"])
def test_the_trials_of_several_seeds_give_the_right_profile(tensor, reopen):
    options = {"trials": 8, "stop": 1e-8} | ({"sizes": 4} if "random" in tensor else {})
    tables = [wb.sweep(tensor, ["ftr", "sspm"], seed=seed, **options) for seed in range(3)]
    renumbered = pd.concat(
        table.assign(trial=table.trial + 8 * table.sweep_seed) for table in tables
    )
    joined = pd.concat(map(reopen, tables))
    for curve, expected in zip(profile(joined), profile(renumbered), strict=True):
        assert_allclose(curve, expected)
    assert caveats(joined, "iterations") == []
    assert wb.success_table(joined).trials.tolist() == [24, 24]
    assert joined.fingerprint.nunique() == (3 if "random" in tensor else 1)


def test_a_csv_file_remembers_the_common_test():
    table = wb.sweep(ARRAY, ["ftr", one_start(shifted)], trials=8, stop=1e-4)
    table["residual"] *= np.where(table.method == "ftr", 1e-3, 1)
    assert caveats(through_csv(table), "iterations") == []


def test_joined_tables_are_not_pooled_across_conditions_or_settings():
    loose, tight = (wb.sweep(ARRAY, "ftr", trials=2, stop=stop) for stop in (1e-2, 1e-8))
    assert wb.success_table(pd.concat([loose, tight])).sweep_stop.tolist() == [1e-2, 1e-8]
    assert "differ in stop" in wb.plots.sweep(pd.concat([loose, tight])).get_suptitle()
    varied = wb.sweep(ARRAY, "shifted-power", settings={"shift": [6, 9]}, trials=2, stop=1e-8)
    assert wb.success_table(through_csv(pd.concat([tight, varied]))).trials.tolist() == [2, 2, 2]
    smallest = wb.sweep(ARRAY, "ftr", trials=2, stop=1e-8, goal="smallest")
    assert set(wb.outcomes(pd.concat([tight, smallest])).sweep_goal) == {"largest", "smallest"}


def test_a_chart_of_short_steps_says_that_it_measures_python():
    table = wb.sweep(ARRAY, ["ftr", "sspm"], trials=2, stop=1e-8, batch=1)
    quick, slow = (table.assign(seconds=table.contractions * step) for step in (3e-5, 3e-3))
    assert "Python's overhead" in " ".join(caveats(quick, "seconds"))
    assert caveats(slow, "seconds") == []


def test_joined_tables_share_the_best_reference():
    table = wb.sweep("kofidis_regalia", "ftr", trials=20, certify=False)
    worse = table[~table.success].assign(method="worse", reference=0.8168813)
    worse["success"] = worse.value > 0.8
    assert worse.success.any()
    assert wb.success_table(pd.concat([table, worse])).rate.tolist() == [table.success.mean(), 0]


def test_joined_tables_of_other_tensors_are_kept_apart():
    tables = [wb.sweep(ARRAY, "ftr", kind="D", metric=np.diag([1, 2, k]), trials=2) for k in (3, 9)]
    assert wb.success_table(pd.concat(tables)).trials.tolist() == [2, 2]
    assert caveats(pd.concat(tables), "success") == []
    assert "occur twice" in caveats(pd.concat([tables[0]] * 2), "success")[0]
    families = [wb.sweep("random_symmetric", "ftr", sizes=3, trials=2, seed=k) for k in (0, 1)]
    assert wb.outcomes(pd.concat(families)).fingerprint.nunique() == 2


def test_starts_that_cannot_be_repeated_resume(tmp_path):
    options = {"start": lambda n, rng: np.random.default_rng().random(n), "trials": 2}
    first = wb.sweep(ARRAY, "ftr", checkpoint=tmp_path / "c", **options)
    pd.testing.assert_frame_equal(
        wb.sweep(ARRAY, "ftr", checkpoint=tmp_path / "c", **options), first
    )


def test_a_method_that_only_costs_more_gets_a_notice(tmp_path, monkeypatch):
    def ends(objective, starts, rng):
        return wb.methods.ShiftedPower(CONFIG["shift"]).run(objective, starts, rng).points

    wb.sweep(ARRAY, ends, trials=3, checkpoint=tmp_path / "c")
    with warnings.catch_warnings(action="error"):
        wb.sweep(ARRAY, ends, trials=3, checkpoint=tmp_path / "c")
    monkeypatch.setitem(CONFIG, "shift", 60.0)
    with pytest.warns(wb.Notice, match="contractions, and now takes"):
        wb.sweep(ARRAY, ends, trials=3, checkpoint=tmp_path / "c")


def test_a_released_checkpoint_loses_its_convergence_at_a_random_start(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "io/version_4/flat_starts.jsonl", tmp_path)
    options = {"sizes": 10_000, "stop": 1e-6, "trials": 4, "checkpoint": path}
    with pytest.warns(wb.Notice, match="1 stored batches run again"):
        assert wb.sweep("hilbert", "power", **options).success.all()
    with warnings.catch_warnings(action="error"):
        assert wb.sweep("hilbert", "power", **options).success.all()
