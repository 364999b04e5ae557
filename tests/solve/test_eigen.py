import time

import numpy as np
import pytest
import reference
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal
from reference import assert_certified, form, rotation, sphere, symmetric_array, transformed

import workbench as wb
from workbench import gallery

ENDS = [(wb.largest_eigenpair, 1), (wb.smallest_eigenpair, -1)]


def test_kofidis_regalia():
    tensor = gallery.kofidis_regalia()
    assert_certified(wb.largest_eigenpair(tensor), tensor, 0.889322, 1e-6)
    assert_certified(wb.smallest_eigenpair(tensor), tensor, -1.095352, 1e-6)


@pytest.mark.parametrize(
    ("tensor", "smallest", "largest"),
    [
        ("x^4 + y^4 + z^4", 1 / 3, 1),
        ("(x^2 + y^2 + z^2)^2", 1, 1),
        ("(x^2 + y^2)^3 + 2z^6", (1 + 0.5**0.5) ** -2, 2),
        ("(x^2 - y^2)^2", 0, 1),
        ("-x^4 - 2y^4", -2, -2 / 3),
        ("-(x + y + z)^4", -9, 0),
        ("x y z", -(27**-0.5), 27**-0.5),
        ("-3x^4", -3, -3),
        ("2x^3", -2, 2),
        (np.zeros((3, 3, 3)), 0, 0),
        (np.zeros((2, 2, 2, 2)), 0, 0),
        ([[2, 1], [1, 2]], 1, 3),
        (np.eye(30), 1, 1),
        (np.ones((3, 3, 3, 3), dtype=np.int8), 0, 9),
    ],
)
def test_degenerate_cases_are_certified(tensor, smallest, largest):
    assert_certified(wb.smallest_eigenpair(tensor), tensor, smallest)
    assert_certified(wb.largest_eigenpair(tensor), tensor, largest)


@pytest.mark.parametrize("scale", [1e150, 1e-150, 1e-300, 3.0])
@pytest.mark.parametrize("order", [3, 4])
def test_scaling_and_rotation(order, scale):
    array = symmetric_array(4, order)
    matrix = rotation(4)
    plain = wb.largest_eigenpair(array)
    changed = scale * transformed(array, matrix)
    result = wb.largest_eigenpair(changed)
    assert_certified(result, changed, scale * plain.value)
    assert_allclose(abs(matrix @ result.vector @ plain.vector), 1)
    assert result.residual < 1e-12 * scale


@pytest.mark.parametrize(("solve", "sign"), ENDS)
@pytest.mark.parametrize(
    ("kind", "order"), [*(("Z", m) for m in range(2, 7)), *zip("HDB", [4] * 3, strict=True)]
)
@pytest.mark.parametrize("seed", range(3))
def test_no_sampled_point_passes_the_bound(solve, sign, kind, order, seed):
    array = symmetric_array(4, order, seed)
    metric = reference.metric_for(kind, 4)
    points = sphere(5000, 4)
    values = sign * form(array, points) / reference.weight(kind, metric, points, order)
    bad = {"start": points[values.argmin()], "certify": True}
    stopped = wb.methods.SQP(max_iterations=1)
    for options in ({}, bad | {"starts": 0}, bad | {"method": stopped}):
        result = solve(array, kind=kind, metric=metric, **options)
        assert sign * result.bound >= values.max()
        assert result.certificate.verify(array)
        assert (result.status == "certified") == ("method" not in options)
        weight = reference.weight(kind, metric, result.vector[None], order)
        assert_allclose(result.value, form(array, result.vector) / weight)


def test_matrices_with_a_metric():
    matrix = symmetric_array(5, 2)
    metric = reference.definite_matrix(5)
    for kind in "DB":
        result = wb.largest_eigenpair(matrix, kind=kind, metric=metric)
        assert_certified(result, matrix, scipy.linalg.eigvalsh(matrix, metric)[-1])


def test_h_eigenvalues_of_a_diagonal_are_its_entries():
    tensor = gallery.diagonal([3, -2, 5])
    assert_certified(wb.smallest_eigenpair(tensor, kind="H"), tensor, -2)


@pytest.mark.parametrize("kind", ["D", "B"])
def test_badly_scaled_metrics(kind):
    array = symmetric_array(3, 4)
    scales = np.diag([1e-4, 1, 1e3])
    metric = reference.metric_for(kind, 3)
    expected = wb.largest_eigenpair(array, kind=kind, metric=metric).value
    array = transformed(array, scales)
    metric = transformed(metric, scales)
    assert_certified(wb.largest_eigenpair(array, kind=kind, metric=metric), array, expected)


def test_a_definite_metric_that_is_far_from_convex():
    array = symmetric_array(6, 4)
    points = sphere(5000, 6)
    metric = "(a^2 + b^2 + c^2 + d^2 + e^2 - f^2)^2 + (a^2 + b^2 + c^2 + d^2 + e^2 + f^2)^2 / 50"
    result = wb.largest_eigenpair(array, kind="B", metric=metric)
    assert_certified(result, array)
    assert result.value >= (form(array, points) / wb.from_polynomial(metric)(points)).max()


def test_a_badly_conditioned_positive_form():
    matrix = reference.definite_matrix(16)
    tensor = wb.symmetrize(np.multiply.outer(matrix, matrix))
    assert_certified(wb.smallest_eigenpair(tensor), tensor, np.linalg.eigvalsh(matrix)[0] ** 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "D", "metric": np.diag([1, 1, -1])}, "not positive definite"),
        ({"kind": "D", "metric": np.ones((3, 3))}, "not positive definite"),
        ({"kind": "B", "metric": "x^4 + y^4 + z^4 - 2.1x^2y^2"}, "not positive definite"),
        ({"kind": "D", "metric": np.eye(2)}, "shape"),
        ({"kind": "D"}, "needs a matrix"),
        ({"kind": "E"}, "kind must be"),
        ({"start": [0, 0, 0]}, "zero"),
        ({"start": [1, 0]}, "3 entries"),
        ({"starts": 0}, "at least 1"),
        ({"starts": 2.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"certify": "yes"}, "certify"),
        ({"time_limit": -1}, "time_limit"),
        ({"method": "lanczos"}, "Unknown method"),
        ({"method": "hopm"}, "These do: auto"),
        ({"method": "ftr", "kind": "H"}, "These do: auto, shifted-power, bfgs, sqp, sdp"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.largest_eigenpair(gallery.kofidis_regalia(), **options)


def test_low_rank_is_solved_on_the_core():
    core = symmetric_array(3, 4)
    basis = rotation(40)[:3]
    array = transformed(core, basis)
    result = wb.largest_eigenpair(array)
    assert_certified(result, array, wb.largest_eigenpair(core).value)
    assert result.certificate.proofs[0].bases[0].shape == (40, 3)


def test_the_seed_decides_and_the_global_state_is_left_alone():
    array, state = symmetric_array(6, 4), np.random.get_state()[1].copy()  # noqa: NPY002
    seeds = (5, np.random.default_rng(5), 6)
    first, same, other = (wb.largest_eigenpair(array, method="ftr", seed=seed) for seed in seeds)
    assert_array_equal(first.history, same.history)
    assert first.history[0] != other.history[0]
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_status_says_what_is_proved():
    tensor = gallery.kofidis_regalia()
    assert wb.largest_eigenpair(tensor, certify=False).bound is None
    assert wb.largest_eigenpair(tensor, method="ftr").status == "local"
    trapped = wb.largest_eigenpair(tensor, method="ftr", start=[0.27, 0.64, 0.72], certify=True)
    assert (round(trapped.value, 4), trapped.status) == (0.3633, "bounded")
    assert_allclose(trapped.bound, 0.889322, atol=1e-6)
    assert "better point" in trapped.reason


def test_the_time_limit_returns_the_best_so_far(monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    array = symmetric_array(12, 4)
    result = wb.largest_eigenpair(array, time_limit=5)
    assert next(ticks) < 30
    assert "time limit" in result.reason
    assert_allclose(result.value, form(array, result.vector))


def test_too_large_to_prove_gives_a_cheap_bound(monkeypatch):
    monkeypatch.setattr("workbench.budget.memory_limit", lambda: 1000)
    for tensor in (symmetric_array(6, 4), np.random.default_rng(0).standard_normal((4, 5, 6))):
        result = wb.best_rank_one(tensor)
        assert result.status == "bounded"
        assert "memory" in result.reason
        assert abs(result.value) < result.bound < np.linalg.norm(tensor)
        assert result.certificate.verify(tensor)


def test_names_stay_text_in_html():
    tensor = wb.SymmetricTensor(np.eye(2), names=["<b>", "y"])
    assert "&lt;b&gt;=" in wb.largest_eigenpair(tensor)._repr_html_()


def test_compression_never_reports_a_value_that_is_not_attained():
    assert wb.smallest_eigenpair(np.diag([1e12, 1])).value == pytest.approx(1)
    result = wb.smallest_eigenpair("x^4 + y^4", kind="D", metric=np.diag([1, 1e-6]))
    assert result.bound <= result.value == pytest.approx(1)


def test_a_metric_is_matched_by_the_names_of_its_variables():
    tensor = wb.from_polynomial("x^4 + 2y^4", ["y", "x"])
    assert_certified(wb.largest_eigenpair(tensor, kind="B", metric="x^4 + 10y^4"), tensor, 1)
    with pytest.raises(wb.InputError, match="variables"):
        wb.largest_eigenpair(tensor, kind="B", metric="x^4 + z^4")


def test_no_step_is_begun_that_would_end_too_late(monkeypatch):
    monkeypatch.setattr("workbench.budget._work_per_second", lambda: 1e6)  # a very slow machine
    result = wb.largest_eigenpair(symmetric_array(12, 4), time_limit=300)
    assert result.status == "bounded"
    assert "time limit is too short" in result.reason


@pytest.mark.parametrize("scale", [1, 2, 1e-9])
def test_d_eigenvalues_of_odd_order(scale):
    array = symmetric_array(3, 3)
    metric = scale * reference.definite_matrix(3)
    whitened = transformed(array, np.linalg.inv(np.linalg.cholesky(metric)).T)
    result = wb.largest_eigenpair(array, kind="D", metric=metric)
    assert_certified(result, array, wb.largest_eigenpair(whitened).value)
    normal = metric @ result.vector * (result.vector @ metric @ result.vector) ** 0.5
    assert_allclose(reference.contract(array, result.vector, 2), result.value * normal)
    assert_allclose(wb.eigenpairs(array, kind="D", metric=metric).values[0], result.value)


def test_unused_variables_cost_nothing():
    rows = np.array([[0, 0, 1, 2], [0] * 4, [1] * 4, [2] * 4])
    values = [0.1, 2, 1, 3]
    small = wb.SparseSymmetricTensor(rows, values)
    large = wb.SparseSymmetricTensor(np.array([5, 70, 90_000])[rows], values, 100_000)
    result = wb.largest_eigenpair(large)
    alone = wb.largest_eigenpair(small.packed())
    assert_certified(result, large, alone.value)
    assert result.contractions == alone.contractions
    assert_certified(wb.smallest_eigenpair(large), large, 0)


@pytest.mark.parametrize("seed", range(6))
def test_a_nonnegative_tensor_gets_its_nonnegative_maximiser(seed):
    book = wb.from_hypergraph([(1, 2, 3), (1, 2, 4), (1, 2, 5)])
    expected = np.array([3**-0.5, 3**-0.5, 1 / 3, 1 / 3, 1 / 3])
    assert wb.largest_eigenpair(book, seed=seed).vector == pytest.approx(expected)
    assert wb.best_rank_one(book, seed=seed).factors[0] == pytest.approx(expected)
    for solve, text in [
        (wb.largest_eigenpair, "a*b*c*d + a*b*c*f - a^4"),
        (wb.smallest_eigenpair, "-a*b*c*d"),
    ]:
        for kind in "ZH":
            result = solve(text, kind=kind, seed=seed)
            assert result.status == "certified"
            assert (result.vector >= 0).all()
