"""The power methods, and hao2015's planes, each beside a plain loop or a scan."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import contract, form, sphere, symmetric_array
from stepping import run, unit

import workbench as wb
from workbench import gallery
from workbench.methods import SSPM, Power, RandomPhaseSSPM, ShiftedPower

QUARTIC = symmetric_array(4, 4)
START = sphere(1, 4)[0]
PEAKS = np.asarray(gallery.diag_10i(3))  # the local maxima 10, 20 and 30, on the axes


def cosines(array, path):
    """Of the angle between x and A x^(m-1), as in hao2015 (3.10)."""
    return np.array([abs(x @ unit(contract(array, x, array.ndim - 1))) for x in path])


def best_on_circle(array, point, direction):
    across = unit(direction - direction @ point * point)
    angles = np.linspace(0, 2 * np.pi, 4000)
    return form(array, np.outer(np.cos(angles), point) + np.outer(np.sin(angles), across)).max()


@pytest.mark.parametrize(
    ("method", "shift"),
    [(Power(), 0), (ShiftedPower(shift=3), 3), (ShiftedPower(shift=-3), 3), (ShiftedPower(), None)],
)
def test_a_power_step_adds_the_shift_and_normalises(method, shift):
    path = run(method, QUARTIC, START).path[0]
    for x, next_x in pairwise(path[:6]):
        hessian = 12 * contract(QUARTIC, x, 2)
        adaptive = max(0, -np.linalg.eigvalsh(hessian)[0] / 4)
        expected = unit(contract(QUARTIC, x, 3) + (adaptive if shift is None else shift) * x)
        assert_allclose(next_x, expected, atol=1e-5)


def test_the_adaptive_shift_is_zero_where_the_form_is_convex():
    start = unit([3, 2, 1])
    assert_allclose(run(ShiftedPower(), PEAKS, start).path[0][1], unit(contract(PEAKS, start, 3)))


@pytest.mark.parametrize("kind", [Power, ShiftedPower, SSPM])
def test_the_default_tolerance_gives_nine_digits(kind):
    assert_allclose(run(kind(), np.diag([1.0, 2, 3, 4]), START).history[0][-1], 4, rtol=1e-9)


@pytest.mark.parametrize("kind", [Power, SSPM])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_angle_rule_stops_at_the_first_parallel_image(kind, sign):
    matrix = sign * np.diag([1.0, 2, 3, 4])
    result = run(kind(tolerance=1e-5), matrix, START)
    *before, last = 1 - cosines(matrix, result.path[0])
    assert last <= 1e-5 < min(before)
    assert result.converged[0]


@pytest.mark.parametrize(
    "method", [Power(stop="value", tolerance=1e-4), ShiftedPower(shift=1, tolerance=1e-4)]
)
def test_the_value_rule_stops_at_the_first_small_change(method):
    *before, last = abs(np.diff(run(method, np.diag([1.0, 2, 3, 4]), START).history[0]))
    assert last <= 1e-4 < min(before)


def test_the_eigenvalue_zero_is_recognised_by_its_residual():
    array = gallery.diagonal([1, 0])
    assert run(SSPM(), array, unit([1e-5, 1])).iterations[0] == 0  # though A x^3 is across x
    assert run(SSPM(), array, unit([1e-3, 1])).iterations[0] > 0  # small, but above rounding
    assert run(SSPM(), np.diag([1, 1e-6]), unit([1e-11, 1])).iterations[0] == 0  # and one near 0


@pytest.mark.parametrize("method", [SSPM(), RandomPhaseSSPM(), SSPM(subproblem="sdp")])
@pytest.mark.parametrize("order", [3, 4, 5])
def test_sspm_goes_to_the_best_point_in_the_plane_of_the_gradient(method, order):
    array = symmetric_array(4, order)
    limited = type(method)(max_iterations=2, subproblem=method.subproblem)
    for path in run(limited, array, sphere(2, 4)).path:
        for x, next_x in pairwise(path):
            image = contract(array, x, order - 1)
            assert np.linalg.matrix_rank([x, image, next_x], 1e-9) == 2
            assert_allclose(form(array, next_x), best_on_circle(array, x, image), atol=1e-4)


def test_the_random_phase_escapes_where_sspm_stays():
    starts = np.tile([1.0, 0, 0], (10, 1))
    assert_allclose(form(PEAKS, run(SSPM(), PEAKS, starts).points), 10)
    assert_allclose(form(PEAKS, run(RandomPhaseSSPM(), PEAKS / 1000, starts).points), 30)
    assert_allclose(form(PEAKS, run(RandomPhaseSSPM(gain=21), PEAKS, starts).points), 10)


def test_the_random_phase_ends_after_its_failures_in_a_row():
    method = RandomPhaseSSPM(attempts=7)
    assert run(method, PEAKS, [0, 0, 1]).iterations[0] == 7
    for history in run(method, PEAKS, np.tile([1.0, 0, 0], (10, 1))).history:
        assert np.sum(history == history[-1]) == 8


@pytest.mark.parametrize("gaussian", [False, True])
def test_the_random_plane_is_drawn_as_asked(gaussian):
    rng = np.random.default_rng(0)
    lowest = unit([1, 2**-0.5, 3**-0.5])
    direction = rng.standard_normal(3) if gaussian else rng.random(3)
    history = run(RandomPhaseSSPM(gaussian=gaussian), PEAKS, lowest).history[0]
    assert_allclose(history[1], best_on_circle(PEAKS, lowest, direction), rtol=1e-5)


@pytest.mark.parametrize("kind", [SSPM, RandomPhaseSSPM])
def test_early_exit_is_the_first_value_below_zero(kind):
    array = gallery.diagonal([10, 20, 30, -1])
    start = unit([3, 1, 2, 1])
    early, full = (
        run(kind(early_exit=flag), array, start, wb.smallest_eigenpair).history[0]
        for flag in (True, False)
    )
    assert len(early) < len(full)
    assert_allclose(early, full[: np.argmax(full > 0) + 1])  # methods maximise -A x^m
