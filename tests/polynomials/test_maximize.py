import cvxpy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import assert_certified, sphere

import workbench as wb
from workbench import gallery
from workbench.certify.check.audit import audit
from workbench.methods.objectives.ellipsoids import Ellipsoids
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
    region = Ellipsoids(roots.transpose(0, 2, 1) @ roots)
    point = cvxpy.Variable(5)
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


@pytest.mark.parametrize("size", [8, 16])
def test_a_full_quartic_on_the_sphere(size):
    polynomial, _ = gallery.random_ellipsoid_problem(size, 1)
    result = wb.minimize(polynomial)
    assert_certified(result, polynomial)
    assert result.bound <= result.value <= polynomial(sphere(5000, size)).min()


@pytest.mark.parametrize("seed", range(3))
def test_ten_ellipsoids_in_ten_variables(seed):
    polynomial, ellipsoids = gallery.random_ellipsoid_problem(10, 10, seed)
    result = wb.maximize(polynomial, ellipsoids=ellipsoids)
    assert_certified(result, polynomial)
    assert wb.maximize(polynomial, ellipsoids=ellipsoids, method="mbi").value <= result.bound


@pytest.mark.parametrize("small", [1e10, 0])
def test_the_fallback_proves_what_the_fit_cannot(monkeypatch, small):
    polynomial, ellipsoids = gallery.random_ellipsoid_problem(4, 3)
    monkeypatch.setattr("workbench.certify.find.burer_monteiro._MAX_STEPS", 0)
    monkeypatch.setattr(
        "workbench.certify.find.interior_point._SMALL_STEP_WORK", small
    )  # 0 leaves it to ADMM
    monkeypatch.setattr("workbench.certify.find.interior_point.is_affordable", lambda *given: False)
    for region in (ellipsoids, None):
        assert_certified(wb.maximize(polynomial, ellipsoids=region), polynomial)


def test_minimize_mirrors_maximize_and_both_name_the_region():
    lowest = wb.minimize("x^3 - xy + y")
    highest = wb.maximize("-x^3 + xy - y")
    assert isinstance(lowest, wb.Minimum)
    assert_allclose([lowest.value, lowest.bound], [-highest.value, -highest.bound])
    assert lowest.bound <= lowest.value
    assert_certified(wb.minimize("x^4 + y^4"), "x^4 + y^4", 0.5)
    assert "unit sphere" in repr(lowest)
    assert "2 given ellipsoids" in str(wb.minimize("x + y", ellipsoids=BOX))


def cubic_crystal(c11, c12, c44):
    unit = np.eye(3)
    swaps = np.einsum("ik,jl->ijkl", unit, unit) + np.einsum("il,jk->ijkl", unit, unit)
    axes = np.einsum("ai,aj,ak,al->ijkl", *[unit] * 4)
    return c12 * np.multiply.outer(unit, unit) + c44 * swaps + (c11 - c12 - 2 * c44) * axes


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("moduli", "value"), [((1, 2, 1), -0.5), ((168, 121, 75), 23.5), ((4, 2, 1), 1)]
)
def test_strong_ellipticity(moduli, value):
    """The slowest wave is a shear wave, of stiffness (C11 - C12) / 2 or C44."""
    stiffness = cubic_crystal(*moduli)
    result = wb.minimize(stiffness, spheres="xyxy")
    assert_certified(result, stiffness, value)
    assert_allclose(np.einsum("ijkl,i,j,k,l", stiffness, *result.factors * 2), value)


def test_c_eigenvalues_and_rank_one():
    piezo = np.zeros((3, 3, 3))
    piezo[0, 1, 2] = piezo[0, 2, 1] = piezo[1, 0, 2] = piezo[1, 2, 0] = piezo[2, 0, 1] = piezo[
        2, 1, 0
    ] = 1
    assert_certified(wb.maximize(piezo, spheres="xyy"), piezo, 2 / 3**0.5)
    array = np.random.default_rng(0).standard_normal((2, 3, 4))
    assert_certified(wb.maximize(array, spheres="abc"), array, wb.best_rank_one(array).value)


def test_spheres_by_name():
    text = "2 x_1 speed + x2 y"
    groups = [["y", "speed"], ["x1", "x2", "x3"]]
    result = wb.maximize(text, spheres=groups)
    assert_certified(result, text, 2)
    assert result.names == ("speed", "x1", "x2", "x3", "y")
    assert_allclose(np.abs(np.concatenate(result.factors)), [0, 1, 1, 0, 0], atol=1e-8)
    again = wb.maximize(text, spheres=groups, method="mbi", start=result.factors)
    assert_allclose(again.vector, result.vector, atol=1e-8)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ("x y", {"spheres": "xy"}, "Letters stand for"),
        ("x y", {"spheres": ["x", "y"]}, "a list of variables for each"),
        ("x y z", {"spheres": [["x"], ["y"]]}, "'z' is not among"),
        ("x y", {"spheres": [["x", "y"], ["y"]]}, "exactly one"),
        ("x y", {"spheres": [["x"], ["y"]], "ellipsoids": BOX}, "one kind of region"),
        (np.ones((2, 3)), {"spheres": "xx"}, "does not fit the shape"),
        (np.ones((2, 2)), {"spheres": "xyz"}, "does not fit the shape"),
    ],
)
def test_bad_spheres(given, options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.minimize(given, **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x^2+y", {"variables": "y x", "ellipsoids": [np.diag([1.0, 4])]}),
        ("x_1^2+x_2", {"variables": "x2 z x1", "ellipsoids": [np.diag([1.0, 4, 2])]}),
        ("x^4 + 2y^4 + x^3y", {"variables": "y x"}),
        ("x*y + z", {"variables": "z y x", "spheres": [[0, 1], [2]]}),
        ("speed^2 + time", {"variables": "time speed"}),
    ],
)
def test_a_certificate_verifies_against_the_same_text(text, options):
    result = wb.maximize(text, **options)
    assert result.status == "certified"
    assert result.certificate.verify(text)
    assert audit(result, text)[0]
    assert not result.certificate.verify(f"1.01*({text})")


def test_stored_names_cannot_change_how_a_text_is_read():
    certificate = wb.minimize("xy^2 + x^2 + 1", variables=["xy", "x"]).certificate
    assert certificate.bound == pytest.approx(2)
    assert not certificate.verify("xy^2 + x^2 + 1")  # x*y^2 + x^2 + 1 is 1 at (0, 1)
    assert certificate.verify(wb.from_polynomial("xy^2 + x^2 + 1", ["x", "xy"]))
