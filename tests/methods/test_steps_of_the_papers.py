"""What is particular to each paper's algorithms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import form, sphere, symmetric_array

import workbench as wb
from workbench import gallery, methods
from workbench.methods.hao2015.plane import maximize_on_circle
from workbench.methods.li2023.trust_region import solve_subproblem
from workbench.methods.objectives.multilinear_form import MultilinearObjective


@pytest.mark.parametrize("order", range(2, 8))
def test_the_two_dimensional_solver_matches_a_scan(order):
    entries = np.random.default_rng(order).standard_normal((6, order + 1))
    entries[0, 1] = 0  # (1, 0) is then an eigenvector
    angles = np.linspace(0, 2 * np.pi, 20_000)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    scans = [wb.SymmetricTensor.from_entries(row, order, 2)(circle).max() for row in entries]
    assert_allclose(maximize_on_circle(entries)[1], scans, atol=1e-5)


def test_both_subproblem_solvers_take_the_same_steps():
    roots, relaxed = (
        wb.smallest_eigenpair(gallery.arctan4(5), method=methods.SSPM(subproblem=name)).history
        for name in ("roots", "sdp")
    )
    assert_allclose(roots[:4], relaxed[:4], rtol=1e-6)


def test_early_exit_stops_at_the_first_negative_value():
    history = wb.definiteness(gallery.diag_nearly_psd(), method="sspm").smallest.history
    assert history[-1] < 0 <= history[:-1].min()


def test_the_trust_region_subproblem_is_solved_exactly():
    hessians = np.array([symmetric_array(3, 2, seed) for seed in range(8)])
    gradients = sphere(8, 3)
    radii = np.linspace(0.2, 3, 8)
    hessians[0] = np.diag([2.0, -1, -1])
    gradients[0] = [0, 1, 0]
    radii[0] = 2
    hessians[1] = -10 * np.eye(3)
    gradients[2] = 0
    steps = solve_subproblem(gradients, hessians, radii)
    for gradient, hessian, radius, step in zip(gradients, hessians, radii, steps, strict=True):
        # More and Sorensen: (mu I - W) d = g, with mu >= 0, mu I >= W and mu (radius - |d|) = 0.
        shift = step @ (gradient + hessian @ step) / (step @ step)
        assert_allclose(shift * step, gradient + hessian @ step, atol=1e-9)
        assert shift >= max(0, np.linalg.eigvalsh(hessian)[-1]) - 1e-9
        assert abs(shift * (radius - np.linalg.norm(step))) < 1e-9


def test_the_infeasible_trust_region_names_its_stop():
    def stop(**settings):
        method = methods.InfeasibleTrustRegion(**settings)
        return wb.largest_eigenpair(gallery.sin4(6), method=method).details["stop"]

    assert stop() == "(4.4)"
    assert stop(fraction=0) == "(4.3)"
    assert stop(fraction=0, max_iterations=1) == "(4.2)"


def test_bfgs_shifts_when_it_lands_on_zero():
    tensor = gallery.diag_10i(4)
    result = wb.smallest_eigenpair(tensor, method="bfgs")
    assert_allclose(result.value, 4.8)
    assert result.details["shift"] < -4.8


@pytest.mark.parametrize(
    ("diagonal", "settings", "verdict"),
    [
        ([10, 20], {}, "positive definite"),
        ([1, 0], {}, "positive semidefinite"),
        ([1, -1], {}, "not positive semidefinite"),
        ([1, -1e-5], {"shift": 0}, "inconclusive"),
    ],
)
def test_han_algorithm_1(diagonal, settings, verdict):
    method = methods.SemidefinitenessTest(**settings)
    result = wb.smallest_eigenpair(
        gallery.diagonal(diagonal), kind="H", method=method, start=[1, 3]
    )
    assert result.details["verdict"] == verdict


def test_mbi_on_a_users_blocks():
    solution = methods.maximum_block_improvement(
        lambda b: -((b[0] - 1) ** 2) - (b[1] - b[0]) ** 2,
        [lambda b: (1 + b[1]) / 2, lambda b: b[0]],
        [5.0, -3.0],
    )
    assert solution.converged
    assert_allclose(solution.blocks, [1, 1], atol=1e-4)
    assert np.all(np.diff(solution.history) >= 0)


def test_algorithm_kkt_merges_blocks_without_loss():
    array = np.asarray(wb.from_polynomial("3x^2y - y^3"))  # has optimal blocks that are unequal
    objective = MultilinearObjective(array, symmetric=True)
    blocks = np.array([[1.0, 0, 1, 0, 0, 1]])
    merged = methods.MBI().merge(objective, blocks)
    assert_allclose(np.abs(merged.reshape(3, 2) @ merged[0, :2]), 1)
    assert_allclose(objective.values(merged), objective.values(blocks))


@pytest.mark.parametrize("degrees", [(2, 2), (2, 2, 2), (1, 3)])
def test_the_mixed_model_on_a_product_of_forms(degrees):
    parts = [symmetric_array(3, degree, degree + k) for k, degree in enumerate(degrees)]
    array = np.ones(())
    scan = sphere(100_000, 3)
    ends = np.ones(1)
    for part in parts:
        array = np.multiply.outer(array, part)
        values = form(part, scan)
        ends = np.outer(ends, [values.min(), values.max()]).ravel()
    assert_allclose(methods.maximize_mixed(array, degrees).value, ends.max(), rtol=2e-3)


def test_sdp_hands_out_its_proof():
    tensor = wb.gallery.kofidis_regalia()
    outcome = []

    def with_proof(objective, starts, rng):
        outcome.extend(wb.methods.SDP().solve(objective, starts, rng))
        return outcome[0]

    value = wb.largest_eigenpair(tensor, method=with_proof).value
    assert wb.Certificate("largest", value + 1e-6, (outcome[1],)).verify(tensor)
