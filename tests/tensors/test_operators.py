"""Tensors known by their product, against their dense arrays."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import workbench as wb
from workbench.tensors import structured

RNG = np.random.default_rng(0)
VALUES = RNG.standard_normal(13)
VECTORS = RNG.standard_normal((3, 5))
WEIGHTS = np.array([1, -2, 0.5])


def product_of(array):
    def product(x):
        image = array
        while image.ndim > 1:
            image = image @ x
        return image

    return product


def case(kind, order):
    """An operator, and its dense array by NumPy alone."""
    if kind == "powers":
        factors = [part for mode in range(order) for part in (VECTORS, [0, mode + 1])]
        return wb.sum_of_powers(VECTORS, order, WEIGHTS), np.einsum(WEIGHTS, [0], *factors)
    n = 12 // order + 1
    array = VALUES[np.indices((n,) * order).sum(axis=0)]
    if kind == "hankel":
        return wb.hankel(VALUES, order), array
    return wb.TensorOperator(product_of(array), order, n), array


@pytest.fixture
def unexpanded(monkeypatch):
    monkeypatch.setattr(structured, "LARGEST_EXPANDED", 0)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("kind", ["hankel", "powers"])
def test_a_small_one_is_expanded_and_proved(kind, order):
    tensor, array = case(kind, order)
    assert_allclose(np.asarray(tensor), array, atol=1e-12)
    assert tensor.norm == pytest.approx(np.linalg.norm(array))
    result = wb.largest_eigenpair(tensor)
    assert result.status == "certified"
    assert result.certificate.verify(tensor) and result.certificate.verify(array)


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("kind", ["hankel", "powers", "bare"])
def test_the_product_alone_gives_the_same_values(kind, order, unexpanded):
    tensor, array = case(kind, order)
    questions = [(wb.largest_eigenpair, {}), (wb.smallest_eigenpair, {}), (wb.best_rank_one, {})]
    if order == 4:
        questions += [(wb.largest_eigenpair, {"kind": "H"}), (wb.smallest_eigenpair, {"kind": "H"})]
    for solve, options in questions:
        result = solve(tensor, **options)
        assert result.value == pytest.approx(solve(array, **options).value, rel=1e-9)
        assert result.status == "local" and "product" in result.reason
    ratio = np.nan if kind == "bare" else wb.best_rank_one(array).ratio
    assert wb.best_rank_one(tensor).ratio == pytest.approx(ratio, nan_ok=True)
    expected = wb.local_maxima(array, starts=300).values
    assert_allclose(wb.local_maxima(tensor, starts=300).values, expected[np.abs(expected) > 1e-6])
    assert not wb.largest_eigenpair(array).certificate.verify(
        wb.TensorOperator(lambda x: 0 * x, order, len(array))
    )


def loop(A, x):
    while True:
        x = A.contract(x).vector + 9 * x
        x /= np.linalg.norm(x)
        yield x


def test_the_methods_take_the_same_steps(tmp_path):
    tensor, array = case("bare", 4)
    methods = ["sspm", wb.methods.ShiftedPower(9), "bfgs", wb.methods.one_start(loop, dense=False)]
    options = {"trials": 4, "stop": 1e-9}
    table = wb.sweep(tensor, methods, **options, checkpoint=tmp_path / "c")
    assert table.converged.all()
    assert_allclose(table.value, wb.sweep(array, methods, **options).value)


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        ("ftr", "Hessians"),
        ("shifted-power", "Hessians"),
        ("mbi", "entries"),
        ("hopm", "does not apply"),
        ("sdp", "entries"),
        ("bfgs", "n x n"),
        (wb.methods.one_start(loop), "entries"),
    ],
)
def test_a_method_that_needs_more_is_refused(method, cause):
    tensor = wb.gallery.hilbert(20_000)
    with pytest.raises(wb.InputError, match=cause):
        wb.largest_eigenpair(tensor, method=method)
    with pytest.raises(wb.InputError, match=cause):
        wb.sweep(tensor, ["sspm", method], progress=pytest.fail)


@pytest.mark.parametrize(
    "ask",
    [
        wb.eigenpairs,
        wb.maximize,
        wb.merge_tree,
        wb.symmetrize,
        lambda tensor: wb.rank_one_terms(tensor, 2),
        lambda tensor: wb.minimize(tensor, bounds=(0, 1)),
        lambda tensor: wb.best_rank_one(tensor, field="complex"),
        lambda tensor: wb.largest_eigenpair(tensor, kind="D", metric=np.eye(4)),
        lambda tensor: wb.save("t.tns", tensor),
    ],
)
def test_a_question_that_needs_more_is_refused(ask):
    with pytest.raises(wb.InputError, match="known only by its product"):
        ask(case("bare", 4)[0])


@pytest.mark.parametrize(
    ("n", "value"), [(10, 6.5288898), (100, 60.498667), (1000, 600.49998), (100_000, 60001.085)]
)
def test_the_hilbert_tensor(n, value):
    """The values are from a separate implementation of the product."""
    tensor = wb.gallery.hilbert(n)
    assert wb.largest_eigenpair(tensor, method="sspm", start=np.ones(n)).value == pytest.approx(
        value, 3e-8
    )
    if n <= 1000:
        assert wb.largest_eigenpair(tensor).value == pytest.approx(value, 3e-8)


def test_memory_is_a_few_vectors():
    n = 50_000
    tensor = wb.TensorOperator(lambda x: (x @ x) * x + np.mean(x) ** 3 * n, 4, n)
    for method, starts in (("sspm", 1), ("auto", 5)):
        tracemalloc.start()
        result = wb.largest_eigenpair(tensor, method=method, start=np.arange(n))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert result.value == pytest.approx(2)
        assert result.path is None
        assert peak < 30 * starts * 8 * n


def test_few_powers_in_many_variables():
    basis = np.linalg.qr(RNG.standard_normal((20_000, 5))).Q.T
    tensor = wb.sum_of_powers(basis, 4, [1, 2, 3, 4, -5])
    assert_allclose(wb.local_maxima(tensor, starts=200).values, [4, 3, 2, 1])
    assert abs(wb.largest_eigenpair(tensor).vector @ basis[3]) == pytest.approx(1)
    assert wb.best_rank_one(tensor).value == pytest.approx(-5)
    refuted = wb.definiteness(tensor)
    assert refuted.verdict == "not positive semidefinite" and tensor(refuted.witness) < 0
    assert wb.smallest_eigenpair(wb.sum_of_powers(basis, 4)).value == pytest.approx(0, abs=1e-12)


def test_an_operator_is_never_called_definite():
    result = wb.definiteness(wb.TensorOperator(lambda x: (x @ x) * x, 4, 3))
    assert result.verdict == "undecided" and "product" in str(result)


@pytest.mark.parametrize(
    ("product", "cause"),
    [
        (lambda x: x[:-1] ** 3, "shape"),
        (lambda x: 1j * x**3, "real"),
        (lambda x: np.nan * x, "not finite"),
        (lambda x: x**2, "degree 3"),
        (lambda x: np.abs(x) ** 3, "degree 3"),
        (lambda x: np.roll(x, 1) ** 3, "not symmetric"),
        (lambda x: np.arange(len(x)) * (x @ x) * x, "not symmetric"),
    ],
)
@pytest.mark.parametrize("n", [3, 10_000])
def test_a_wrong_product_is_refused(product, cause, n):
    with pytest.raises(wb.InputError, match=cause):
        wb.TensorOperator(product, 4, n)


def test_the_products_exception_reaches_the_user():
    calls = iter(range(40))
    tensor = wb.TensorOperator(lambda x: x**3 if next(calls, None) is not None else 1 / 0, 4, 3)
    with pytest.raises(ZeroDivisionError):
        wb.largest_eigenpair(tensor)


@pytest.mark.parametrize("name", ["t.npz", "t.json"])
def test_saving(name):
    for kind in ("hankel", "powers"):
        tensor, array = case(kind, 4)
        wb.save(name, tensor)
        assert type(wb.load(name)) is type(tensor)
        assert_allclose(np.asarray(wb.load(name)), array, atol=1e-12)
    with pytest.raises(wb.InputError, match="cannot be saved"):
        wb.save(name, case("bare", 4)[0])


def test_a_search_ends_where_the_values_differ_by_rounding_alone():
    start = np.random.default_rng(0).standard_normal((4, 1000))
    for each in start:
        result = wb.largest_eigenpair(wb.gallery.hilbert(1000), start=each, starts=0)
        assert result.iterations < 500
        assert result.residual < 1e-10 * result.value


@pytest.mark.parametrize("result_type", [np.float32, float])
def test_a_product_in_single_precision(result_type):
    product = product_of(np.asarray(wb.gallery.kofidis_regalia(), np.float32))
    tensor = wb.TensorOperator(lambda x: product(x.astype(np.float32)).astype(result_type), 4, 3)
    maxima = wb.local_maxima(tensor, starts=200)
    assert maxima.values.round(4).tolist() == [0.8893, 0.8169, 0.3633]
    assert maxima.shares.sum() > 0.95
    assert wb.largest_eigenpair(tensor).iterations < 200


AXES = np.eye(2, 200)


@pytest.mark.parametrize(
    ("vectors", "weights", "norm", "largest"),
    [
        (AXES, [3e-170, 4e-170], 5e-170, 4e-170),
        (AXES, [3e170, 4e170], 5e170, 4e170),
        (1e-50 * AXES, [3, 4], 5e-200, 4e-200),
        (AXES * [[1], [1e-13]], [12, 5e52], 13, 12),
        (AXES * [[1], [1e-13]], [1, 5e52], 26**0.5, 5),
        # The form is 4e-9 x^3 y, but for terms of the size 1e-18.
        ([AXES[0] + 1e-9 * AXES[1], AXES[0]], [1, -1], 2e-9, 4e-9 * 27**0.5 / 16),
    ],
)
def test_a_sum_of_powers_of_any_scale(vectors, weights, norm, largest):
    tensor = wb.sum_of_powers(vectors, 4, weights)
    assert tensor.norm == pytest.approx(norm, rel=1e-5, abs=0)
    for method in ("auto", "sspm"):
        result = wb.largest_eigenpair(tensor, method=method, starts=20)
        assert result.value == pytest.approx(largest, rel=1e-5, abs=0)


def test_a_bare_operator_of_a_tiny_scale():
    tensor = wb.TensorOperator(lambda x: 1e-170 * np.arange(4.0) * x**3, 4, 4)
    assert wb.largest_eigenpair(tensor).value == pytest.approx(3e-170, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: wb.rank_one_terms(wb.sum_of_powers(np.eye(3, 1000), 4), 2),
        lambda: wb.rank_one_terms(wb.SparseSymmetricTensor([[0, 1, 2, 999]], [1.0]), 2),
        lambda: wb.TensorOperator(lambda x: x**3, 4, 10**10),
        lambda: wb.sum_of_powers([[1e200, 0]], 4),
    ],
)
def test_what_is_too_large_is_refused(ask):
    with pytest.raises(wb.InputError):
        ask()
