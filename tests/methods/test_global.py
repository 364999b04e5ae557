"""The methods that do not depend on where they start, and the settings that have units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import contract, sphere, symmetric_array
from stepping import run, stay

import workbench as wb
from workbench import gallery, methods
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.search.homotopy import System


@pytest.mark.parametrize(("name", "value"), [("ftr", 10), ("auto", 30), ("sdp", 30)])
def test_only_a_global_method_leaves_a_local_maximum(name, value):
    result = wb.largest_eigenpair(gallery.diag_10i(3), method=name, start=[1, 0, 0], certify=False)
    assert_allclose(result.value, value)


def test_without_pruning_every_start_reaches_a_maximum():
    array = symmetric_array(6, 4)
    for x in run(methods.Auto(prune=False), array, sphere(20, 6)).points:
        assert_allclose(contract(array, x, 3), contract(array, x, 4) * x, atol=1e-9)


@pytest.mark.parametrize(
    ("diagonal", "order", "values"),
    [
        ([1, 2], 4, [2, 1, 2 / 3]),
        ([-1, -2], 4, [-2 / 3, -1, -2]),
        ([1, 0, -2], 4, [1, 0, -2]),
        ([0, -2], 4, [0, -2]),
        ([3, -4], 3, [4, 3, 12 / 5]),
        ([1, 1], 5, [1, 1, 2**-1.5]),
        ([1, 1], 6, [1, 1, 1 / 4]),
    ],
)
def test_the_diagonal_closed_forms(diagonal, order, values):
    assert_allclose(methods.diagonal_eigenvalues(diagonal, order), values)
    smallest = -values[0] if order % 2 else values[-1]
    assert_allclose(methods.diagonal_extremes(diagonal, order), [smallest, values[0]])


@pytest.mark.parametrize(
    ("diagonal", "order", "message"),
    [(np.eye(2), 4, "vector"), (1, 4, "vector"), ([1], 2, "order"), ([1] * 23, 4, "extremes")],
)
def test_the_closed_forms_refuse(diagonal, order, message):
    with pytest.raises(wb.InputError, match=message):
        methods.diagonal_eigenvalues(diagonal, order)


@pytest.mark.parametrize(("order", "kind"), [(3, "Z"), (4, "Z"), (5, "Z"), (4, "H"), (4, "B")])
def test_the_homotopy_finds_every_real_root_of_a_binary_form(order, kind):
    array = symmetric_array(2, order, 3)
    t = np.linspace(-1, 1, 9)
    metric = gallery.diagonal([1, 2]) if kind == "B" else None
    images = np.array([contract(array, np.array([1, each]), order - 1) for each in t])
    normals = {"Z": t, "H": t**3, "B": 2 * t**3}[kind]  # the second entry; the first is 1
    equation = np.polyfit(t, images[:, 0] * normals - images[:, 1], order if kind == "Z" else 6)
    roots = np.roots(equation)
    spectrum = wb.eigenpairs(array, kind=kind, metric=metric)
    assert spectrum.complete
    slopes = spectrum.vectors[:, 1] / spectrum.vectors[:, 0]
    assert_allclose(np.sort(slopes), np.sort(roots[roots.imag == 0].real), rtol=1e-6)


def test_the_value_that_fits_a_point_is_its_rayleigh_quotient():
    array = symmetric_array(3, 4)
    x = sphere(1, 3)[0]
    row = System(FormObjective(wb.SymmetricTensor(array))).with_values(x[None])[0]
    assert_allclose(row, [*x, contract(array, x, 4) / np.linalg.norm(array)])


@pytest.mark.parametrize(
    "method", [methods.SQP(tolerance=1e-6), methods.SSPM(), methods.FTR(tolerance=1e-4)]
)
def test_relative_tolerances_do_not_see_the_scale(method):
    small, large = (run(method, k * symmetric_array(3, 4), sphere(5, 3)) for k in (1, 2**20))
    assert_allclose(large.points, small.points)
    assert list(large.iterations) == list(small.iterations)


@pytest.mark.parametrize(
    "build",
    [
        lambda scale: methods.ShiftedPower(shift=scale, max_iterations=3),
        lambda scale: methods.MBI(shift=2 * scale, max_iterations=3),
        lambda scale: methods.Annealing(stay, temperature=scale, coldest=0, proposals=2),
        lambda scale: methods.InfeasibleTrustRegion(stay, threshold=scale / 4),
        lambda scale: methods.BFGS(shift=scale, max_iterations=3),
    ],
)
def test_settings_are_in_the_units_of_the_tensor(build):
    array = symmetric_array(3, 4)
    array *= 0.75 / np.linalg.norm(array)
    small, large = (run(build(scale), scale * array, sphere(5, 3)) for scale in (1.0, 2.0**60))
    assert_allclose(large.points, small.points)
