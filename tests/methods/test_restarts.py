"""`Restarts` is the best of whole runs, and pays for each of them."""

import numpy as np
import pytest

import workbench as wb
from workbench.methods import Restarts, one_start

pytestmark = pytest.mark.filterwarnings("error::workbench.Notice")


def logged_power(log):
    def power(A, x):
        log.append([])
        while True:
            x = A @ x @ x @ x
            x = x / np.linalg.norm(x)
            log[-1].append(x)
            yield x

    return one_start(power)


def test_it_returns_the_best_run_and_pays_for_all():
    log = []
    tensor = wb.gallery.diag_10i(6)
    table = wb.sweep(tensor, Restarts(logged_power(log), count=4), trials=5, batch=1, stop=1e-9)
    for trial in table.itertuples():
        runs = log[-20:][4 * trial.trial : 4 * trial.trial + 4]
        assert trial.value == pytest.approx(max(tensor(run[-1]) for run in runs))
        assert trial.iterations == sum(map(len, runs))
        assert trial.contractions == trial.iterations + 4  # each run's last value
        assert len(trial.history) == len(trial.residual_history) == trial.iterations + 1
        assert trial.history[-1] == pytest.approx(trial.value)
        assert trial.residual_history[-1] == pytest.approx(trial.residual, abs=1e-12)
    assert table.converged.all()


@pytest.mark.parametrize(
    ("tensor", "method", "options"),
    [
        ("kofidis_regalia", "bfgs", {"kind": "H", "goal": "smallest"}),
        ("kolda_mayo", "mbi", {}),
        ("qi_333", "hopm", {"goal": "rank1"}),
        (wb.gallery.hilbert(300), "sspm", {"stop": 1e-7}),
    ],
)
def test_one_run_is_the_method_itself(tensor, method, options):
    plain, once = (
        wb.sweep(tensor, each, trials=6, **options) for each in (method, Restarts(method, 1))
    )
    for column in ("value", "iterations", "contractions", "hessians", "converged"):
        assert once[column].tolist() == pytest.approx(plain[column].tolist(), nan_ok=True)


def test_the_success_rate_is_that_of_independent_runs():
    settings = {"count": [1, 5], "radius": [1]}
    table = wb.sweep("diag_10i", Restarts(), sizes=10, settings=settings, trials=400)
    single, five = table.groupby("count").success.mean()
    assert five == pytest.approx(1 - (1 - single) ** 5, abs=0.1)


def test_the_cap_applies_to_each_run():
    table = wb.sweep("kofidis_regalia", Restarts("power", 3), trials=4, max_iterations=7)
    assert set(zip(table.iterations, table.stopped_by, strict=True)) == {(21, "iterations")}


def test_a_run_that_diverges_does_not_win_and_an_unknown_cost_stays_unknown():
    def flaky(A, x):
        return np.nan * x if x[0] > 0 else np.eye(len(np.asarray(A)))[1]

    method = Restarts(one_start(flaky), count=30)
    table = wb.sweep(np.diag([5.0, -1]), method, trials=6)
    assert table.value.tolist() == [-1] * 6
    assert table.contractions.isna().all()


def test_the_count_is_checked():
    with pytest.raises(wb.InputError, match="count"):
        Restarts("ftr", count=0)


def test_each_start_pays_for_its_own_runs():
    table = wb.sweep("kofidis_regalia", Restarts("shifted-power", 3), trials=20)
    assert (table.contractions == table.iterations + 3).all()


def test_of_two_runs_at_one_value_the_converged_one_counts():
    def halting(A, x):
        # Both points have the value 0, but only the first is an eigenvector.
        return np.array([0.0, 0, 1]) if x[0] > 0 else np.array([0.6, 0.8, 0])

    table = wb.sweep("x y z", Restarts(one_start(halting), 30), trials=10)
    assert table.converged.all()


def test_the_steps_of_several_runs_are_no_higher_cap():
    methods = [wb.methods.Power(max_iterations=9), Restarts(wb.methods.Power(max_iterations=9), 3)]
    assert len(wb.sweep("kofidis_regalia", methods, trials=2)) == 4  # and no notice
