"""When a trial ends, and why."""

import math
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import workbench as wb
from workbench.methods import ShiftedPower, one_start

ARRAY = np.asarray(wb.gallery.random_symmetric(4, seed=2))
LOCAL = [name for name in wb.methods.names() if name not in ("auto", "sdp", "hopm", "nqz")]


def shifted(A, x, shift=6.0):
    while True:
        x = A @ x @ x @ x + shift * x
        x = x / np.linalg.norm(x)
        yield x


def power(A, x):
    while True:
        x = A.contract(x).vector
        x = x / np.linalg.norm(x)
        yield x


@pytest.mark.parametrize("method", ["sspm", "power", one_start(power, dense=False)])
def test_no_run_converges_at_a_random_start(method):
    result = wb.largest_eigenpair(wb.gallery.hilbert(200_000), method=method)
    assert result.converged
    assert result.value == pytest.approx(120001.68, abs=0.01)


def test_nor_under_a_common_test():
    methods = ["power", "sspm", "sspm-random", one_start(power, dense=False)]
    table = wb.sweep(wb.gallery.hilbert(10_000), methods, stop=1e-6, trials=4)
    assert table.converged.all() and table.success.all()


@pytest.mark.filterwarnings("ignore:Unequal caps")
@pytest.mark.parametrize("stop", [None, 1e-5])
def test_a_method_that_stays_at_its_start_has_stalled(stop):
    methods = [lambda objective, starts, rng: starts, one_start(lambda A, x: x, dense=False)]
    methods += [ShiftedPower(1e9, max_iterations=2), wb.methods.Power(1.0, 2, "value")]
    table = wb.sweep(wb.gallery.hilbert(10_000), methods, stop=stop, trials=3)
    assert not table.converged.any()
    assert set(table.stopped_by[:6]) == {"stalled"}


def test_sqp_goes_on_from_a_flat_start():
    result = wb.largest_eigenpair("x^4 + 0y^4", method=wb.methods.SQP(1e-6), start=[0.005, 1])
    assert result.iterations > 0


@pytest.mark.parametrize("stop", [None, 1e-8])
@pytest.mark.parametrize("method", ["sspm", "ftr", one_start(shifted)])
def test_the_eigenvalue_zero_is_still_reached(method, stop):
    table = wb.sweep("x^4 + 0y^4", method, goal="smallest", stop=stop, start=near_zero, trials=2)
    assert table.converged.all() and table.success.all()


def near_zero(size, rng):
    return [1e-17, 1]


@pytest.mark.parametrize("name", LOCAL)
@pytest.mark.parametrize("cap", [1, 3])
def test_one_cap_holds_for_every_local_method(name, cap):
    tensor = -wb.gallery.diag_10i(4) if name == "bfgs" else ARRAY  # where it would start again
    table = wb.sweep(tensor, name, trials=6, stop=1e-13, max_iterations=cap)
    assert table.iterations.max() == cap
    assert set(table.stopped_by[~table.converged]) == {"iterations"}
    if name.startswith("mbi"):  # its merging is held to the cap too
        assert table.contractions.max() <= cap + 3


def test_the_second_phase_of_bfgs_shares_the_cap():
    free = wb.sweep(wb.gallery.diag_10i(4), "bfgs", goal="smallest", trials=5)
    assert (free["shift"] != 0).all()
    cap = int(free.iterations.min()) - 2
    table = wb.sweep(wb.gallery.diag_10i(4), "bfgs", goal="smallest", trials=5, max_iterations=cap)
    assert set(table.iterations) == {cap}


def test_the_cap_replaces_a_lower_one_too():
    def own(A, x, max_iterations=2):
        for _, point in zip(range(max_iterations), shifted(A, x), strict=False):
            yield point

    methods = [wb.methods.RandomPhaseSSPM(max_iterations=2), one_start(own)]
    methods += [wb.methods.BestOf(one_start(own)), ShiftedPower(6, max_iterations=2)]
    assert wb.sweep(ARRAY, methods, trials=3, stop=1e-6, max_iterations=900).converged.all()


def test_caps_that_differ_are_named():
    methods = [one_start(shifted, max_iterations=20), ShiftedPower()]
    options = {"settings": {"shift": [6]}, "trials": 5, "stop": 1e-8}
    with pytest.warns(wb.Notice, match="5 trials of shifted were cut off after 20 steps, while"):
        table = wb.sweep(ARRAY, methods, **options)
    assert "Unequal caps" in wb.plots.sweep(table).get_suptitle()
    with warnings.catch_warnings(action="error"):
        wb.sweep(ARRAY, methods, **options, max_iterations=20)
        wb.sweep(ARRAY, methods, settings={"max_iterations": [2, 50]}, trials=2)
        wb.sweep(ARRAY, [methods[0], "ftr"], trials=2)  # FTR ends within that cap anyway


def test_a_cap_that_cannot_be_enforced_is_named():
    def obeys(A, x, max_iterations=100):
        return x * (max_iterations == 3)

    with pytest.warns(wb.Notice, match="does not stop <lambda>, auto. "):
        methods = [one_start(lambda A, x: x), "auto", one_start(obeys)]
        table = wb.sweep(ARRAY, methods, trials=2, max_iterations=3)
    assert table.value.notna().all()
    with pytest.raises(wb.InputError, match="one cap and as a setting"):
        wb.sweep(ARRAY, "ftr", max_iterations=3, settings={"max_iterations": [1, 2]})


def slow(A, x, max_iterations=1500, tolerance=1e-12):
    for _ in range(max_iterations):
        image = A @ x @ x @ x
        if np.linalg.norm(image - (image @ x) * x) < tolerance:
            return
        x = image + 6 * x if tolerance else image + 1e4 * x
        x = x / np.linalg.norm(x)
        yield x


def test_a_functions_own_limits_stand():
    table = wb.sweep(ARRAY, one_start(slow), settings={"tolerance": [0, 1e-12]}, trials=2)
    assert table.iterations[:2].tolist() == [1500, 1500]
    assert table.stopped_by.tolist() == ["iterations"] * 2 + ["converged"] * 2
    assert table.residual[2:].max() < 1e-12
    settings = {"tolerance": [0], "max_iterations": [1600]}
    assert wb.sweep(ARRAY, one_start(slow), settings=settings, trials=1).iterations[0] == 1600


def test_limits_given_to_one_start_still_hold():
    loose = wb.sweep(ARRAY, one_start(slow, tolerance=1e-8), trials=2)
    assert loose.residual.min() > 1e-9
    method = one_start(slow, max_iterations=1000)
    assert wb.sweep(ARRAY, method, settings={"tolerance": [0]}, trials=1).iterations[0] == 1000


@pytest.mark.parametrize("end", [math.nan, math.inf, 0])
def test_a_run_without_an_end_point_has_diverged(end):
    best = wb.largest_eigenpair(ARRAY).vector

    def loop(A, x):
        yield A @ x @ x @ x + 6 * x + 0.1
        yield np.full(4, end)
        yield best

    methods = [one_start(loop), lambda objective, starts, rng: np.full(starts.shape, end)]
    with pytest.warns(wb.Notice, match="2 of 2 trials of .* diverged"):
        start = best + 1e-5
        table = wb.sweep(ARRAY, methods, start=lambda n, rng: start, trials=2)
    assert set(table.stopped_by) == {"diverged"}
    assert table.value.isna().all() and not table.success.any() and not table.converged.any()
    assert table.iterations[0] == 2
    assert wb.outcomes(table)["count"].tolist() == [2, 2]
    with pytest.warns(wb.Notice, match="loop diverged"):
        assert not wb.largest_eigenpair(ARRAY, method=methods[0]).converged


def test_an_error_is_a_reason_too():
    with pytest.warns(wb.Notice, match="raised"):
        assert wb.sweep(ARRAY, one_start(lambda A, x: x[9]), trials=1).stopped_by[0] == "error"


def test_a_profile_counts_only_trials_that_passed_the_common_test():
    def quitter(A, x):
        for x in shifted(A, x):  # noqa: B020
            yield x
            if np.linalg.norm(A @ x @ x @ x - (A @ x @ x @ x @ x) * x) < 1e-3:
                return

    with pytest.warns(wb.Notice, match="10 trials of quitter stopped by a rule of their own"):
        table = wb.sweep(ARRAY, [one_start(quitter), "ftr"], trials=10, stop=1e-9)
    assert set(table.stopped_by[:10]) == {"stalled"} and table.success[:10].any()
    ends = [line.get_ydata()[-1] for line in wb.plots.performance_profile(table).lines]
    assert_allclose(ends, [0, table.success[10:].mean()])
    plt.close("all")


def test_needs_are_declared_and_checked_before_the_first_trial():
    def curious(objective, starts, rng):
        return starts

    curious.needs = ("hessians",)
    with pytest.raises(wb.InputError, match="Hessians"):
        wb.sweep(wb.gallery.hilbert(100), curious, progress=pytest.fail)
    huge = wb.SparseSymmetricTensor([[0, 0, 0, 999]], [1.0])
    with pytest.raises(wb.InputError, match="dense array"):
        wb.sweep(huge, wb.methods.BestOf(one_start(shifted)), progress=pytest.fail)
    assert wb.sweep(huge, "mbi", compress=True, trials=2).converged.all()
    with pytest.warns(wb.Notice, match="shift=None is skipped"):
        settings = {"shift": [None, 1]}
        table = wb.sweep(wb.gallery.hilbert(100), "shifted-power", settings=settings, trials=1)
    assert table["shift"].tolist() == [1]


@pytest.mark.parametrize("stop", [None, 1e-6])
def test_a_restart_at_a_flat_point_is_no_convergence(stop):
    def restarting(A, x, rng):
        for _ in range(5):
            for _, x in zip(range(2), power(A, x), strict=False):  # noqa: B020
                yield x
            yield (x := rng.standard_normal(len(x)))
        yield from power(A, x)

    method = one_start(restarting, dense=False, tolerance=1e-6)
    table = wb.sweep(wb.gallery.hilbert(10_000), method, stop=stop, trials=4)
    assert table.converged.all() and table.success.all()


def test_the_slope_must_fall_by_the_root_of_the_tolerance():
    """On -x^4 the slope at (t, 1) is t^3, and all these residuals are below the tolerance."""

    def halving(A, x):
        while True:
            yield (x := x * [0.5, 1])

    options = {"goal": "smallest", "start": lambda n, rng: [0.01, 1], "trials": 1, "stop": 1e-4}
    assert wb.sweep("x^4 + 0y^4", one_start(halving), **options).iterations[0] == 3  # 8^3 > 100


def test_a_function_that_runs_out_of_its_own_steps_has_not_converged():
    def own(A, x, max_iterations=1000):
        for _, point in zip(range(max_iterations), shifted(A, x), strict=False):
            yield point

    settings = {"max_iterations": [30]}
    table = wb.sweep(ARRAY, one_start(own), settings=settings, trials=10)
    assert (table.residual < 1e-4 * np.linalg.norm(ARRAY)).any()
    assert set(table.stopped_by[table.iterations == 30]) == {"iterations"}


def test_a_method_that_runs_several_batches_cannot_hide_them_from_the_cap():
    def repeated(objective, starts, rng):
        for _ in range(10):
            run = ShiftedPower(6).run(objective, starts, rng)
            starts = run.points
        return run

    with pytest.warns(wb.Notice, match="does not stop repeated"):
        table = wb.sweep(ARRAY, repeated, trials=3, stop=1e-8, max_iterations=20)
    assert table.iterations.isna().all()
