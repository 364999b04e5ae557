import cvxpy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_certified, sphere

import workbench as wb
from workbench import gallery
from workbench.objectives.regions import Ellipsoids
from workbench.tensors.metrics import whitening

BOX = [np.diag([1.0, 0]), np.diag([0, 1.0])]


@pytest.mark.parametrize(
    ("text", "ellipsoids", "value"),
    [
        ("3x + 4y", None, 5),
        ("x^2 + x + 0y", None, 2),
        ("x^4 + y^4", None, 1),
        ("-x^2 - y^2 - 1", None, -2),
        ("x + y", BOX, 2),
        ("x^3y + x", BOX, 2),
        ("1 - (x - 0.2)^2 - (y + 0.1)^4", BOX, 1),
        ("-x^2 - y^2", BOX, 0),
        ("x y", [np.diag([1e-6, 1e4])], 5),
        ("x^3 - x", [[[0.25]]], 6),
    ],
)
def test_closed_forms(text, ellipsoids, value):
    assert_certified(wb.maximize(text, ellipsoids=ellipsoids), text, value)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{}, {"method": "mbi"}, {"method": "mbi", "finish": False}])
def test_feasible_and_below_the_bound(seed, options):
    polynomial, ellipsoids = gallery.random_ellipsoid_problem(3, 4, seed)
    result = wb.maximize(polynomial, ellipsoids=ellipsoids, certify=True, **options)
    assert np.all(ellipsoids @ result.vector @ result.vector <= 1)
    assert_allclose(polynomial(result.vector), result.value)
    points = sphere(5000, 3)
    points /= np.sqrt(np.einsum("jab,ka,kb->kj", ellipsoids, points, points).max(axis=1))[:, None]
    assert polynomial(points).max() <= result.bound
    assert result.certificate.verify(polynomial)
    assert options or result.status == "certified"


@pytest.mark.parametrize(
    ("ellipsoids", "message"),
    [
        (BOX[:1], "unbounded"),
        ([], "unbounded"),
        ([np.diag([1, -1])], "not positive semidefinite"),
        ([[[1, 1], [0, 1]]], "not symmetric"),
        ([np.eye(3)], "2 x 2"),
    ],
)
def test_bad_regions(ellipsoids, message):
    with pytest.raises(wb.InputError, match=message):
        wb.maximize("x + y", ellipsoids=ellipsoids)


def test_cone_subproblems_match_cvxpy():
    roots = np.random.default_rng(0).standard_normal((6, 2, 5))  # singular ellipsoids
    roots = roots @ whitening(np.mean(roots.transpose(0, 2, 1) @ roots, axis=0), "")
    region, point = Ellipsoids(roots.transpose(0, 2, 1) @ roots), cvxpy.Variable(5)
    inside = [cvxpy.norm(root @ point) <= 1 for root in roots]
    for row in 3 * sphere(4, 5):
        reach = cvxpy.Problem(cvxpy.Maximize(row @ point), inside).solve()
        assert_allclose(region.support(row[None]) @ row, reach, rtol=1e-6)
        distance = cvxpy.Problem(cvxpy.Minimize(cvxpy.norm(point - row)), inside).solve()
        assert_allclose(np.linalg.norm(region.project(row[None]) - row), distance, rtol=1e-6)


def test_a_small_peak_in_a_large_region():
    result = wb.maximize("x + y - x^6 - y^6", ellipsoids=[np.eye(2) / 1e6])
    assert_allclose(result.vector, 6**-0.2, rtol=1e-5)
    assert result.bound >= result.value
