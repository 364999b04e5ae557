"""han2013's BFGS and SQP, beside the formulas of Nocedal and Wright."""

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from reference import contract, form, sphere, symmetric_array
from stepping import iterates, run, unit

import workbench as wb
from workbench import gallery
from workbench.methods import BFGS, SQP

QUARTIC = symmetric_array(4, 4)


def normal(kind, x):
    """B x^3."""
    return x**3 if kind == "H" else (x @ x) * x


@pytest.mark.parametrize(("kind", "shift"), [("Z", 0), ("Z", 3), ("H", 2)])
@pytest.mark.parametrize("start", sphere(3, 4))
def test_bfgs_takes_wolfe_steps_on_the_unconstrained_function(kind, shift, start):
    def cost(x):  # (3.7)
        weight = normal(kind, x) @ x
        return weight**2 / 8 - (form(QUARTIC, x)[0] + shift * weight) / 4

    def gradient(x):
        return np.array([cost(x + 1e-20j * axis).imag for axis in np.eye(4)]) / 1e-20

    x = start
    inverse = np.eye(4)
    for next_x in iterates(BFGS(shift=shift, reshift=False), QUARTIC, start, 6, kind=kind):
        step = next_x - x
        change = gradient(next_x) - gradient(x)
        assert_allclose(unit(step), -unit(inverse @ gradient(x)), atol=1e-6)
        assert cost(next_x) <= cost(x) + 1e-4 * gradient(x) @ step
        assert gradient(next_x) @ step >= 0.9 * gradient(x) @ step
        if x is start:
            inverse *= step @ change / (change @ change)  # (6.20)
        turn = np.eye(4) - np.outer(step, change) / (step @ change)
        x = next_x
        inverse = turn @ inverse @ turn.T + np.outer(step, step) / (step @ change)


@pytest.mark.parametrize(
    ("solve", "value", "sign"), [(wb.largest_eigenpair, 3, 1), (wb.smallest_eigenpair, 1, -1)]
)
def test_bfgs_ends_where_the_weight_is_the_shifted_eigenvalue(solve, value, sign):
    result = solve(gallery.diagonal([1, 3]), kind="H", method=BFGS(shift=5), start=[1, 1])
    assert_allclose([result.value, result.history[-1]], value)
    assert_allclose(result.details["weight"], sign * value + 5)
    assert result.details["shift"] == sign * 5


def test_bfgs_repeats_only_the_runs_that_land_on_zero():
    array = gallery.diagonal([-1, -2, 3])
    starts = [unit([1, 1, 0]), unit([1, 1, 9])]
    once, again = (run(BFGS(reshift=flag), array, starts) for flag in (False, True))
    assert once.details["weight"][0] < 1e-10
    assert_allclose([history[-1] for history in again.history], [-2 / 3, 3])
    assert_allclose(again.details["weight"] - again.details["shift"], [-2 / 3, 3])
    assert again.details["shift"][1] == 0
    assert again.contractions[0] > once.contractions[0]
    assert [len(path) for path in again.path] == list(again.iterations + 1)


def contracted_points(method, array, **options):
    """Every batch of points at which the method contracts the tensor."""
    seen = []

    def watch(objective, starts, rng):
        contraction = objective.contract
        objective.contract = lambda points: seen.append(points.copy()) or contraction(points)
        return method.run(objective, starts, rng)

    wb.largest_eigenpair(array, method=watch, compress=False, **options)
    return seen


def test_bfgs_restarts_at_the_lowest_point_on_the_ray_of_the_start():
    array = gallery.diagonal([-1, -2])
    start = unit([1, 1])
    shift = run(BFGS(), array, start).details["shift"][0]
    lowest = (shift - 3 / 4) ** (1 / 4) * start  # where |x|^4 = A start^4 + shift
    assert any(np.allclose(x, lowest) for x in contracted_points(BFGS(), array, start=start))


@pytest.mark.parametrize("kind", [BFGS, SQP])
def test_starts_can_have_the_length_of_a_gaussian_vector(kind):
    starts = contracted_points(kind(unit_starts=False, max_iterations=1), QUARTIC, starts=300)[0]
    assert scipy.stats.kstest(starts.ravel(), "norm").pvalue > 0.01


@pytest.mark.parametrize("kind", ["Z", "H"])
@pytest.mark.parametrize("start", sphere(4, 4))
def test_sqp_is_the_line_search_loop_with_a_damped_model(kind, start):
    def merit(x):
        return form(QUARTIC, x)[0] - penalty * abs(normal(kind, x) @ x - 1)

    x = start
    model = np.linalg.norm(contract(QUARTIC, start, 3)) * np.eye(4)
    for next_x in iterates(SQP(), QUARTIC, start, 6, kind=kind):
        image = contract(QUARTIC, x, 3)
        across = normal(kind, x)
        system = np.block([[model, across[:, None]], [across, 0]])  # (18.9)
        *direction, multiplier = np.linalg.solve(system, [*image, (1 - across @ x) / 4])
        penalty = 1.5 * max(abs(multiplier), abs(image @ x / (across @ x)))
        step = unit(direction) * min(np.linalg.norm(direction), np.linalg.norm(x) / 2)
        while merit(x + step) < merit(x):
            step /= 2
        assert_allclose(next_x, x + step, atol=1e-4)
        step = next_x - x
        x = next_x
        change = multiplier * (normal(kind, x) - across) - (contract(QUARTIC, x, 3) - image)
        stiff = step @ model @ step
        curved = step @ change
        theta = 1 if curved >= 0.2 * stiff else 0.8 * stiff / (stiff - curved)  # (18.15)
        damped = theta * change + (1 - theta) * model @ step
        pushed = model @ step
        model = (
            model - np.outer(pushed, pushed) / stiff + np.outer(damped, damped) / (step @ damped)
        )


def test_sqp_ends_on_the_constraint_at_an_eigenvector():
    result = run(SQP(), QUARTIC, sphere(4, 4), kind="H")
    for x, history in zip(result.points, result.history, strict=True):
        assert_allclose(np.sum(x**4), 1, rtol=1e-6)
        assert_allclose(contract(QUARTIC, x, 3), history[-1] * x**3, atol=1e-7)
    assert result.converged.all()
    assert result.iterations.max() < 60


@pytest.mark.parametrize("kind", [BFGS, SQP])
def test_a_looser_tolerance_ends_sooner(kind):
    loose, tight = (run(kind(tolerance=t), QUARTIC, sphere(4, 4)) for t in (1e-3, 1e-9))
    assert (loose.iterations < tight.iterations).all()


def test_sqp_stays_where_its_line_search_finds_nothing():
    def spoiled(objective, starts, rng):
        weight = objective.weight
        objective.weight = lambda x: weight(x if np.array_equal(x, starts) else x * np.nan)
        points = SQP().run(objective, starts, rng).points
        del objective.weight
        return points

    start = sphere(1, 4)[0]
    result = wb.largest_eigenpair(QUARTIC, method=spoiled, start=start)
    assert_allclose(result.value, form(QUARTIC, start))


def test_a_later_run_adds_all_its_costs():
    def counts(number):
        return {name: np.full(2, number) for name in ("iterations", "contractions", "hessians")}

    whole = wb.methods.Run(np.eye(2), np.zeros(2, bool), **counts(1))
    whole.carry_on(np.arange(2), wb.methods.Run(np.eye(2), np.ones(2, bool), **counts(10)), False)
    assert [list(whole.iterations), list(whole.contractions), list(whole.hessians)] == [
        [11] * 2
    ] * 3
