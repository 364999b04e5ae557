"""The race as a measuring instrument: one algorithm, entered twice, must tie."""

import itertools
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import workbench as wb
from workbench.methods import ShiftedPower, one_start

PACKED = wb.gallery.random_symmetric(4, seed=2)
ARRAY = np.asarray(PACKED)
TENSORS = {
    "dense": ARRAY,
    "sparse": wb.SparseSymmetricTensor(*PACKED.nonzero()),
    "operator": wb.TensorOperator(lambda x: ARRAY @ x @ x @ x, 4, 4),
}
SHIFTS = {"Z": 6.0, "H": 40.0}


def step(image, x, kind, shift):
    """Kolda and Mayo's SS-HOPM, and for H-eigenvalues their GEAP with a fixed shift."""
    if kind == "H":
        weight = np.sum(x**4)
        value = image @ x / weight
        image = (image - value * x**3) / weight + value * x
    x = image + shift * x
    return x / np.linalg.norm(x)


def on_the_array(A, x, kind, shift=0.0):
    while True:
        x = step(A @ x @ x @ x, x, kind, shift)
        yield x


def on_the_object(A, x, kind, shift=0.0):
    while True:
        x = step(A.contract(x).vector, x, kind, shift)
        yield x


def assert_tie(table):
    ours, *others = (rows for _, rows in table.groupby("method", sort=False))
    assert others
    for mine in others:
        assert_allclose(mine.value, ours.value, rtol=1e-9)
        for column in ("iterations", "contractions", "converged", "stopped_by", "success"):
            assert_array_equal(mine[column], ours[column], err_msg=column)
        for first, second in zip(mine.history, ours.history, strict=True):
            assert_allclose(first, second, rtol=1e-9)


@pytest.mark.parametrize(("stop", "cap"), [(1e-3, 4000), (1e-9, 4000), (1e-9, 7)])
@pytest.mark.parametrize("goal", ["largest", "smallest"])
@pytest.mark.parametrize("kind", "ZH")
@pytest.mark.parametrize("storage", TENSORS)
def test_a_plain_loop_ties_with_the_built_in_method(storage, kind, goal, stop, cap):
    methods = [ShiftedPower(max_iterations=5), one_start(on_the_object, ("Z", "H"), dense=False)]
    if storage != "operator":
        methods.append(one_start(on_the_array, ("Z", "H"), max_iterations=9))
    options = {"kind": kind, "goal": goal, "stop": stop, "max_iterations": cap, "trials": 5}
    table = wb.sweep(TENSORS[storage], methods, settings={"shift": [SHIFTS[kind]]}, **options)
    assert_tie(table)
    assert set(table.stopped_by) == {"iterations" if cap == 7 else "converged"}
    assert table.iterations.max() == 7 if cap == 7 else table.iterations.max() > 9
    assert_array_equal(table.contractions, table.iterations + 1)


@pytest.mark.parametrize("scale", [1e-9, 1e12])
def test_they_tie_on_any_scale(scale):
    methods = ["shifted-power", one_start(on_the_array), one_start(on_the_object, dense=False)]
    table = wb.sweep(scale * ARRAY, methods, settings={"shift": [6 * scale]}, trials=5, stop=1e-7)
    assert_tie(table)
    assert table.converged.all()


def test_they_tie_from_a_start_that_has_converged():
    start = wb.largest_eigenpair(ARRAY).vector
    methods = [ShiftedPower(6), one_start(on_the_array)]
    table = wb.sweep(ARRAY, methods, start=lambda n, rng: start, trials=2, stop=1e-7)
    assert_tie(table)
    assert table.converged.all() and not table.iterations.any()


def test_they_tie_in_a_batch_of_the_users_own():
    def batched(objective, starts, rng):
        batch = wb.methods.Batch(objective, starts, max_iterations=3)
        points = starts
        while batch.running:
            contraction = objective.contract(points)
            points, _, images = batch.record(points, contraction.value, True, contraction.vector)
            points = objective.retract(images + 6 * points)
        return batch.result()

    assert_tie(wb.sweep(ARRAY, [ShiftedPower(6), batched], trials=5, stop=1e-7, max_iterations=60))


def test_they_tie_after_a_strategy():
    loop = one_start(lambda A, x: on_the_array(A, x, "Z", 6.0))
    methods = [wb.methods.BestOf(then, count=4) for then in (ShiftedPower(6), loop)]
    table = wb.sweep(ARRAY, methods, trials=5, stop=1e-7)
    assert_tie(table)
    assert_array_equal(table.contractions, table.iterations + 1 + 4)


@pytest.mark.parametrize("dense", [True, False])
def test_they_tie_for_a_metric(dense):
    def geap(A, x, metric):
        while True:
            image, normal = (T @ x @ x @ x if dense else T.contract(x).vector for T in (A, metric))
            value = image @ x / (normal @ x)
            x = (image - value * normal) / (normal @ x) + value * x + shift * x
            x = x / np.linalg.norm(x)
            yield x

    # The shift is in the units of the tensor that the method sees, whose metric has norm 1 or so.
    shift = 100.0
    metric = np.asarray(wb.gallery.diagonal([1, 2, 3, 4])) / 8
    methods = [ShiftedPower(shift), one_start(geap, ["B"], dense=dense)]
    table = wb.sweep(ARRAY, methods, kind="B", metric=metric, trials=4, stop=1e-6)
    assert_tie(table)
    assert table.converged.all()


def test_a_loop_that_has_evaluated_its_last_point_pays_no_more():
    def evaluating(A, x):
        image = A @ x @ x @ x
        while True:
            x = step(image, x, "Z", 6.0)
            image = A @ x @ x @ x
            yield x

    assert_tie(wb.sweep(ARRAY, [ShiftedPower(6), one_start(evaluating)], trials=4, stop=1e-7))


@pytest.mark.filterwarnings("ignore::workbench.Notice")
@pytest.mark.parametrize("name", ["bfgs", "sqp", "mbi", "ftr-infeasible", "sspm", "ftr"])
def test_a_count_does_not_depend_on_the_other_starts_of_the_batch(name):
    options = {"trials": 8, "stop": 1e-6, "goal": "smallest"}
    tensor = wb.gallery.diag_10i(4) if name == "bfgs" else ARRAY  # BFGS starts again on this one
    together, alone = (wb.sweep(tensor, name, batch=size, **options) for size in (8, 1))
    assert_array_equal(together[["contractions", "hessians"]], alone[["contractions", "hessians"]])


class Clock:
    """A clock that only moves when it is told to."""

    now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", Clock())
    return time.perf_counter


def slow_tensor(clock):
    """Each product takes one second."""

    def product(x):
        clock.now += 1
        return ARRAY @ x @ x @ x

    return wb.TensorOperator(product, 4, 4)


@pytest.mark.parametrize("batch", [1, 6])
def test_the_common_test_is_not_charged(clock, batch):
    methods = [ShiftedPower(6), "sspm-random", one_start(on_the_object, dense=False)]
    options = {"settings": {"shift": [6]}, "trials": 6, "stop": 1e-6, "batch": batch}
    totals = wb.sweep(slow_tensor(clock), methods, **options).groupby("method", sort=False)
    seconds, contractions = totals.seconds.sum(), totals.contractions.sum()
    # The loop's last value is counted, but the referee has found it.
    assert_allclose(seconds, contractions - [0, 0, 6])


def test_a_batch_shares_its_seconds_by_the_work_of_each_start(clock):
    table = wb.sweep(slow_tensor(clock), ShiftedPower(6), trials=6, stop=1e-6)
    assert np.ptp(table.contractions) > 10
    assert_allclose(table.seconds, table.contractions, atol=1)


def test_bookkeeping_is_not_charged(clock, monkeypatch):
    def slow_check(deadline):
        clock.now += 1
        return False

    monkeypatch.setattr("workbench.methods.protocol.referee.is_past", slow_check)
    table = wb.sweep(ARRAY, [ShiftedPower(6), one_start(on_the_array)], trials=2, max_iterations=9)
    assert clock.now > 0
    assert not table.seconds.any()


def test_a_strategy_is_charged_for_its_first_phase(clock):
    loop = one_start(lambda A, x: on_the_object(A, x, "Z", 6.0), dense=False)
    table = wb.sweep(slow_tensor(clock), wb.methods.BestOf(loop, count=30), trials=3, stop=1e-6)
    assert_allclose(table.seconds, table.iterations + 30)


@pytest.mark.parametrize("is_loop", [True, False])
def test_the_first_call_is_not_charged(clock, is_loop):
    delays = itertools.chain([1000], itertools.repeat(1))

    def loop(A, x):
        clock.now += next(delays)
        yield from on_the_array(A, x, "Z", 6.0)

    def batched(objective, starts, rng):
        clock.now += next(delays)
        return starts

    table = wb.sweep(ARRAY, ["ftr", one_start(loop) if is_loop else batched], trials=3, batch=1)
    assert table.seconds.tolist() == [0, 0, 0, 1, 1, 1]


def test_the_warm_up_leaves_the_global_random_numbers_alone():
    def jump(A, x):
        return np.random.standard_normal(4)  # noqa: NPY002

    np.random.seed(5)  # noqa: NPY002
    expected = np.random.RandomState(5).standard_normal(4)
    vector = wb.sweep(ARRAY, one_start(jump), trials=1).vector[0]
    assert_allclose(vector, expected / np.linalg.norm(expected))


def test_a_numpy_loop_is_charged_for_its_products(clock):
    class SlowVector(np.ndarray):
        def __rmatmul__(self, other):
            clock.now += 1
            return other @ np.asarray(self)

    def loop(A, x):
        while True:
            yield (x := step(A @ x.view(SlowVector) @ x @ x, x, "Z", 6.0))

    assert wb.sweep(ARRAY, one_start(loop), trials=1, max_iterations=4).seconds[0] == 4


def test_a_method_is_charged_for_more_than_the_run_that_it_returns(clock):
    inner = one_start(lambda A, x: on_the_object(A, x, "Z", 6.0), dense=False)

    def slow_to_begin(objective, starts, rng):
        clock.now += 500
        return inner.run(objective, starts, rng)

    table = wb.sweep(slow_tensor(clock), slow_to_begin, trials=2, stop=1e-6)
    assert table.seconds.sum() == pytest.approx(500 + table.iterations.sum())


def test_a_rank_one_trial_is_charged_for_both_signs(clock):
    table = wb.sweep(slow_tensor(clock), ShiftedPower(6), goal="rank1", trials=2, batch=1)
    assert_allclose(table.seconds, table.contractions)
