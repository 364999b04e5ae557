from collections import Counter

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from reference import contract, symmetric_array

import workbench as wb
from workbench import gallery
from workbench.methods.search.homotopy import Homotopy, System
from workbench.solve.eigen_problem import EigenProblem


def test_kofidis_regalia():
    spectrum = wb.eigenpairs(gallery.kofidis_regalia())
    assert spectrum.complete
    assert Counter(spectrum.types) == {"maximum": 3, "saddle": 5, "minimum": 3}
    assert_allclose(spectrum.values[[0, 1, -1]], [0.8893, 0.8169, -1.0954], atol=1e-4)


def test_odd_order_lists_nonnegative_values():
    spectrum = wb.eigenpairs(gallery.kolda_mayo())
    assert (len(spectrum), spectrum.complete) == (7, True)
    assert spectrum.values.min() >= 0


@pytest.mark.parametrize("order", [3, 4, 5])
def test_diagonal_closed_form(order):
    diagonal = [1, -2, 3.5, 5]
    spectrum = wb.eigenpairs(gallery.diagonal(diagonal, order))
    expected = wb.methods.diagonal_eigenvalues(diagonal, order)
    assert_allclose(np.unique(spectrum.values.round(9)), np.unique(expected.round(9)))
    assert_allclose(wb.methods.diagonal_extremes(diagonal, order)[1], expected[0])


@pytest.mark.parametrize(
    ("kind", "size", "order"),
    [("Z", 1, 4), ("Z", 4, 2), ("Z", 4, 3), ("Z", 5, 4), ("H", 3, 3), ("H", 4, 4), ("H", 1, 3)],
)
def test_every_pair_solves_the_equation(kind, size, order):
    array = symmetric_array(size, order)
    spectrum = wb.eigenpairs(array, kind=kind)
    assert spectrum.complete
    assert np.all(np.diff(spectrum.values) <= 0)
    for value, vector in zip(spectrum.values, spectrum.vectors, strict=True):
        normal = vector if kind == "Z" else vector ** (order - 1)
        assert_allclose(contract(array, vector, order - 1), value * normal, atol=1e-10)


@pytest.mark.parametrize("kind", "ZHDB")
def test_euler_characteristic_and_extremes(kind):
    array = symmetric_array(3, 4, 3)
    options = {"kind": kind, "metric": reference.metric_for(kind, 3)}
    spectrum = wb.eigenpairs(array, **options)
    assert len(spectrum) - 2 * spectrum.types.count("saddle") == 1  # of the projective plane
    assert_allclose(spectrum.values[0], wb.largest_eigenpair(array, **options).value)


@pytest.mark.parametrize(
    ("tensor", "values"),
    [
        ("(x^2 + y^2)^2 + 2z^4", [2 / 3, 1, 2]),
        ("(x + y + z)^4", [0, 9]),
        (np.zeros((2, 2, 2)), [0]),
    ],
)
def test_infinite_sets_are_not_complete(tensor, values):
    spectrum = wb.eigenpairs(tensor)
    assert not spectrum.complete
    assert spectrum.reason
    assert "degenerate" in spectrum.types
    assert_allclose(np.unique(spectrum.values.round(7)), values, atol=1e-7)


def test_too_many_paths():
    tensor = gallery.random_symmetric(13)
    with pytest.raises(wb.InputError, match=r"797,161 paths.*starts="):
        wb.eigenpairs(tensor)
    sampled = wb.eigenpairs(tensor, starts=200)
    assert not sampled.complete
    assert {"maximum", "saddle", "minimum"} <= set(sampled.types)


@pytest.mark.parametrize("method", ["auto", "mbi"])
def test_local_maxima(method):
    peaks = wb.local_maxima(gallery.mri(), method=method, starts=100)
    assert_allclose(peaks.values, [1.0031, 0.9213, 0.8428], atol=5e-5)
    assert_allclose(peaks.shares.sum(), 1)
    published = np.vstack(wb.published.values("chen2012", "Table 6").vectors)
    assert_allclose(np.abs(peaks.vectors), np.abs(published), atol=1e-4)
    peaks = wb.local_maxima(gallery.kofidis_regalia(), method=method, starts=100)
    assert_allclose(peaks.values, [0.8893, 0.8169, 0.3633], atol=5e-5)


@pytest.mark.parametrize(
    ("text", "values"),
    [("x^3 + y^3", [1, 1, -(0.5**0.5)]), ("x^3y", [27**0.5 / 16]), ("-x^4 + 0y^4", [0])],
)
def test_negative_and_flat_maxima_count_but_inflections_do_not(text, values):
    assert_allclose(wb.local_maxima(text, starts=200).values, values, atol=1e-12)


def test_a_double_eigenvector_is_listed_once():
    assert len(wb.eigenpairs("-2x^2y + x y^2 + 3y^3", kind="H")) == 3


def test_workers_give_the_same_spectrum(monkeypatch):
    monkeypatch.setattr("workbench.solve.continuation._PATHS_AT_ONCE", 30)
    tensor = gallery.random_symmetric(5)
    serial = wb.eigenpairs(tensor, seed=3)
    shared = wb.eigenpairs(tensor, seed=3, workers=2)
    assert shared.certified
    assert_allclose(shared.vectors, serial.vectors, atol=1e-13)
    late = wb.eigenpairs(tensor, workers=2, time_limit=1e-9)
    assert not late.complete and "time limit" in late.reason
    with pytest.raises(wb.InputError, match="starts follows none"):
        wb.eigenpairs(tensor, workers=2, starts=10)


def test_the_tracker_carries_the_true_tangent_to_the_sphere():
    system = System(EigenProblem(gallery.random_symmetric(3)).objective)
    tracker = Homotopy(system, np.random.default_rng(0))
    ends = system.refine(tracker.track(tracker.starts(), 1e-4), 4)
    times = np.ones(len(ends))
    tangents = tracker._correction_and_tangent(ends, times, ends)[1]
    _, other_tangents = tracker._correction_and_tangent(
        system.normalized(ends, 1.5), times, ends + 0.1
    )
    rows, carried = tracker._on_sphere(system.normalized(ends, 1.5), other_tangents)
    assert_allclose(rows, ends, atol=1e-12)
    assert_allclose(carried, tangents, atol=1e-8)
