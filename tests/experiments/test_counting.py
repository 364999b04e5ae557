"""The contractions of a user's own code: a count is right or unknown, and never too low."""

import copy

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

import workbench as wb
from workbench.methods import one_start

PACKED = wb.gallery.random_symmetric(4, seed=2)
ARRAY = np.asarray(PACKED)
OPERATOR = wb.TensorOperator(lambda x: ARRAY @ x @ x @ x, 4, 4)
STEPS = 5


def race(product, tensor=ARRAY, dense=True):
    """A few steps of the shifted power method with this product, checked against `einsum`."""

    def loop(A, x):
        while True:
            x = np.asarray(product(A, x)) + 6 * x
            x /= np.linalg.norm(x)
            yield x

    table = wb.sweep(tensor, one_start(loop, dense=dense), trials=2, max_iterations=STEPS)
    assert not table.error.any()
    ours = wb.sweep(ARRAY, wb.methods.ShiftedPower(6), trials=2, max_iterations=STEPS)
    assert_allclose(table.value, ours.value)
    return table.contractions


def three(x):
    return np.stack([x, x, x])


def scaled_in_place(A, x):
    B = A.copy()
    B *= 2
    return B @ x @ x @ x / 2


def copied_out(A, x):
    plain = np.zeros(A.shape)
    plain += A
    return plain @ x @ x @ x


@pytest.mark.parametrize(
    ("product", "passes"),
    [
        (lambda A, x: A @ x @ x @ x, 1),
        (lambda A, x: x @ (x @ (x @ A)), 1),
        (lambda A, x: np.einsum("ijkl,j,k,l", A, x, x, x), 1),
        (lambda A, x: np.einsum("ijkl,j,k,l->i", A, x, x, x, optimize=True), 1),
        (lambda A, x: np.einsum(A, [0, 1, 2, 3], x, [1], x, [2], x, [3]), 1),
        (lambda A, x: np.einsum("...i,i", A, x) @ x @ x, 1),
        (lambda A, x: np.einsum("ijkl,kl->ij", A, np.outer(x, x)) @ x, 1),
        (lambda A, x: np.tensordot(A, x, 1) @ x @ x, 1),
        (lambda A, x: np.tensordot(np.outer(x, x), A) @ x, 1),
        (lambda A, x: A.dot(x).dot(x).dot(x), 1),
        (lambda A, x: np.dot(A, x) @ x @ x, 1),
        (lambda A, x: A.reshape(len(A), -1) @ np.kron(x, np.kron(x, x)), 1),
        (lambda A, x: (A * x).sum(axis=-1) @ x @ x, 1),
        (lambda A, x: np.sum(x * A, axis=3) @ x @ x, 1),
        (lambda A, x: -((-A).T @ x @ x @ x), 1),
        (lambda A, x: np.moveaxis(A / 2 + A / 2, 0, 1).astype(float) @ x @ x @ x, 1),
        (lambda A, x: A @ x @ x @ x * (isinstance(A, np.ndarray) and np.ndim(A) == A.ndim), 1),
        (scaled_in_place, 1),
        (lambda A, x: (A @ x @ x @ x + A @ x @ x @ x) / 2, 2),
        (lambda A, x: A @ x @ x @ x * (np.linalg.norm(A) > 0), 2),
        (lambda A, x: (A @ three(x).T)[..., 0] @ x @ x, 3),
        (lambda A, x: np.einsum("ijkl,aj,ak,al->ai", A, *[three(x)] * 3)[0], 3),
        (lambda A, x: (A[..., None] * three(x).T).sum(axis=3)[..., 0] @ x @ x, 3),
        (lambda A, x: A @ np.eye(4) @ x @ x @ x, 5),
    ],
)
def test_the_passes_over_an_array_are_counted(product, passes):
    assert_array_equal(race(product), passes * STEPS + 1)


def picky(A, x):
    if type(A) is not np.ndarray:
        raise TypeError("as compiled code would")
    return A @ x @ x @ x


@pytest.mark.parametrize(
    "escape",
    [
        lambda A, x: np.asarray(A) @ x @ x @ x,
        lambda A, x: np.array(A) @ x @ x @ x,
        lambda A, x: [A[i] @ x @ x @ x for i in range(4)],
        lambda A, x: [row @ x @ x @ x for row in A],
        lambda A, x: x.dot(A) @ x @ x,
        lambda A, x: np.array(A.tolist()) @ x @ x @ x,
        lambda A, x: copy.deepcopy(A) @ x @ x @ x,
        lambda A, x: np.stack([A, A])[0] @ x @ x @ x,
        lambda A, x: scipy.linalg.blas.dgemv(1, A.reshape(64, 4), x).reshape(4, 4, 4) @ x @ x,
        lambda A, x: np.einsum("ijkl,...j,...k,...l", A, *[three(x)] * 3)[0],
        copied_out,
        picky,
    ],
)
def test_one_way_round_the_count_makes_it_unknown(escape):
    assert race(lambda A, x: (A @ x @ x @ x + escape(A, x)) / 2).isna().all()


def test_a_loop_with_its_own_copy_has_an_unknown_count():
    assert race(lambda A, x: ARRAY @ x @ x @ x).isna().all()

    def once(A, x):
        A @ x
        while True:
            x = ARRAY @ x @ x @ x + 6 * x
            yield (x := x / np.linalg.norm(x))

    assert wb.sweep(ARRAY, one_start(once), trials=2).contractions.isna().all()


def test_code_that_takes_only_an_array_keeps_its_random_numbers():
    def jump(A, x, rng, check=False):
        x = rng.standard_normal(4)
        assert type(A) is np.ndarray or not check
        return x

    table = wb.sweep(ARRAY, one_start(jump), settings={"check": [False, True]}, trials=3)
    assert_array_equal(table.value[:3], table.value[3:])


@pytest.mark.parametrize("tensor", [PACKED, wb.SparseSymmetricTensor(*PACKED.nonzero()), OPERATOR])
@pytest.mark.parametrize(
    ("product", "passes"),
    [
        (lambda A, x: A.scaled(2).contract(x).vector / 2, 1),
        (lambda A, x: -(-A).contract(x).vector, 1),
        (lambda A, x: A.contract(x).vector * (-A)(x) / -A(x), 3),
        (lambda A, x: A.contract(three(x)).vector[0], 3),
    ],
)
def test_multiples_of_a_tensor_object_are_right_and_counted(tensor, product, passes):
    assert_array_equal(race(product, tensor, dense=False), passes * STEPS + 1)


@pytest.mark.parametrize(
    "product",
    [
        lambda A, x: A @ x @ x @ x,
        lambda A, x: (np.float64(2) * A - A).contract(x).vector,
        lambda A, x: np.einsum("ijkl,j,k,l", A.packed(), x, x, x),
    ],
)
def test_a_tensor_object_used_as_an_array_is_counted(product):
    assert_array_equal(race(product, dense=False), STEPS + 1)


def test_a_tensor_object_that_is_taken_apart_has_an_unknown_count():
    def product(A, x):
        rebuilt = wb.SparseSymmetricTensor(*A.nonzero())
        return (A.contract(x).vector + rebuilt.contract(x).vector) / 2

    assert race(product, dense=False).isna().all()


def test_the_hessians_of_a_tensor_object_are_counted():
    def newton_like(A, x):
        while True:
            yield (x := A.contract(x).matrix @ x + 6 * x)

    table = wb.sweep(ARRAY, one_start(newton_like, dense=False), trials=2, max_iterations=3)
    assert table.hessians.tolist() == [3, 3]


def batched(product, finish=lambda objective, run: run):
    def method(objective, starts, rng):
        batch = wb.methods.Batch(objective, starts, STEPS)
        points = starts
        while batch.running:
            points, _ = batch.record(points, objective.values(points), False)
            points = objective.retract(product(objective, points) + 6 * points)
        return finish(objective, batch.result())

    return wb.sweep(ARRAY, method, trials=3).contractions


def by_einsum(objective, x):
    return np.einsum("ijkl,aj,ak,al->ai", np.asarray(objective.tensor), x, x, x)


def test_a_batch_that_reaches_for_the_tensor():
    assert_array_equal(batched(lambda f, x: f.tensor.contract(x).vector), 2 * STEPS + 1)
    assert batched(by_einsum).isna().all()


def test_a_batch_that_counts_for_itself_is_believed():
    def adding(objective, run):
        objective.contractions += 3 * STEPS
        return run

    def stating(objective, run):
        return wb.methods.Run(run.points, contractions=2 * STEPS + 1)

    assert_array_equal(batched(by_einsum, adding), 2 * STEPS + 1)
    assert_array_equal(batched(by_einsum, stating), 2 * STEPS + 1)


def test_a_batch_cannot_state_less_than_was_counted():
    def modest(objective, run):
        return wb.methods.Run(run.points, contractions=1)

    assert_array_equal(batched(lambda f, x: f.contract(x).vector, modest), 2 * STEPS + 1)


@pytest.mark.parametrize("inner", ["mbi", one_start(lambda A, x: A @ x @ x @ x)])
def test_a_users_method_that_runs_another_is_charged_for_it(inner):
    inner = wb.methods.registry.resolve(inner)
    table = wb.sweep(ARRAY, [inner, lambda *given: inner.run(*given).points], trials=3)
    direct, wrapped = table.groupby("method", sort=False).contractions.sum()
    assert wrapped == pytest.approx(direct, abs=2)


def test_the_readme_loop_is_in_the_default_profile():
    def shifted(A, x, shift=2.0):
        while True:
            x = A @ x @ x @ x + shift * x
            x = x / np.linalg.norm(x)
            yield x

    table = wb.sweep("kofidis_regalia", [one_start(shifted), "ftr"], stop=1e-8, trials=5)
    legend = wb.plots.performance_profile(table).get_legend()
    assert [text.get_text() for text in legend.texts] == ["shifted", "ftr"]
    assert "Hessians, not counted here: ftr." in legend.get_title().get_text()


def test_a_stand_in_that_is_kept_from_an_earlier_run_still_counts():
    kept = {}

    def product(A, x):
        return (A @ x @ x @ x + kept.setdefault("A", A.T) @ x @ x @ x) / 2

    assert_array_equal(race(product), 2 * STEPS + 1)


def test_a_loop_may_yield_its_start_first():
    def loop(A, x):
        while True:
            yield x
            x = A @ x @ x @ x + 6 * x

    assert wb.sweep(ARRAY, one_start(loop), trials=1, max_iterations=STEPS).contractions[0] == STEPS


def test_a_batch_with_fewer_contractions_than_steps_has_an_unknown_count():
    def claiming(objective, run):
        return wb.methods.Run(run.points, iterations=100)

    assert batched(lambda f, x: x, claiming).isna().all()


@pytest.mark.filterwarnings("ignore::workbench.Notice")
def test_an_error_by_chance_gets_no_second_try():
    generator = np.random.default_rng(0)

    def flaky(A, x):
        if generator.random() < 0.5:
            raise ArithmeticError
        return x

    table = wb.sweep(ARRAY, one_start(flaky), trials=20, batch=1)
    assert_array_equal(table.error.astype(bool), np.random.default_rng(0).random(20) < 0.5)
