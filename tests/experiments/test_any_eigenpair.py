"""Races whose goal is any eigenpair, and races on unsymmetric arrays."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import workbench as wb
from workbench.experiments.tables import as_csv, from_csv
from workbench.methods import Newton, Restarts, one_start

POSITIVE = np.random.default_rng(0).random((3, 3, 3))
GAUSSIAN = np.random.default_rng(1).standard_normal((4,) * 4)


def power(A, x):
    while True:
        x = A @ x @ x
        x = x / np.linalg.norm(x)
        yield x


def correction(A, x):
    """Algorithm 2 of Jaffe, Weiss and Nadler, with a basis of the tangent space."""
    while True:
        matrix = A @ x @ x
        value = x @ matrix @ x
        basis = null_space(x[None])
        projected = basis.T @ (3 * matrix - value * np.eye(len(x))) @ basis
        x = x - basis @ np.linalg.solve(projected, basis.T @ (matrix @ x - value * x))
        x = x / np.linalg.norm(x)
        yield x


@pytest.mark.parametrize(("tensor", "mode"), [("kofidis_regalia", None), (GAUSSIAN, 2)])
def test_newton_takes_the_papers_steps(tensor, mode):
    methods = ["newton", one_start(correction)]
    table = wb.sweep(tensor, methods, goal="any", mode=mode, trials=9, stop=1e-9, max_iterations=4)
    ours, theirs = (group.history for _, group in table.groupby("method", sort=False))
    assert_allclose(np.concatenate(list(ours)), np.concatenate(list(theirs)), atol=1e-7)


def test_outcomes_show_what_a_method_misses():
    table = wb.sweep("kofidis_regalia", ["newton", "ftr"], goal="any", trials=300, stop=1e-9)
    assert table.success.all()
    spectrum = wb.eigenpairs(wb.gallery.kofidis_regalia())
    for source in (table, from_csv(as_csv(table))):
        newton, ftr = (rows for _, rows in wb.outcomes(source).groupby("method", sort=False))
        assert_allclose([newton.value, ftr.value], [spectrum.values] * 2)
        assert newton["count"].min() > 0 and newton["count"].sum() == 300
        assert (ftr["count"] > 0).tolist() == [each == "maximum" for each in spectrum.types]
    assert "Trials" in wb.outcomes(table, format="booktabs")
    assert wb.compare(table).rate.tolist() == [1, 1]


@pytest.mark.parametrize(("kind", "mode"), [("Z", None), ("H", None), ("Z", 1), ("H", 1)])
def test_odd_order_reaches_the_listed_values(kind, mode):
    array = GAUSSIAN[0] if mode else wb.symmetrize(GAUSSIAN[0])
    table = wb.sweep(array, Restarts("newton", 3), goal="any", kind=kind, mode=mode, trials=40)
    values = wb.eigenpairs(array, kind=kind, mode=mode).values
    assert table.success.mean() > 0.8
    assert all(np.isclose(values, value).any() for value in table.value[table.success])


def test_a_loop_that_ends_at_the_opposite_vector_is_at_the_same_pair():
    def opposite(A, x):
        yield from (-vector for vector in power(A, x))

    table = wb.sweep(
        POSITIVE,
        [one_start(power), one_start(opposite)],
        goal="any",
        mode=2,
        trials=3,
        start="uniform",
    )
    assert_allclose(table.value, wb.largest_eigenpair(POSITIVE, mode=2).value, atol=1e-6)
    assert (np.stack(table.vector) > 0).all()


@pytest.mark.parametrize("goal", ["largest", "any"])
def test_a_loop_ties_with_the_power_method_in_each_mode(goal):
    references = []
    for mode in range(3):
        methods = ["power", one_start(power), "shifted-power"]
        table = wb.sweep(
            POSITIVE, methods, goal=goal, mode=mode, trials=5, stop=1e-7, start="uniform"
        )
        assert table.success.all() and table.certified.all()
        ours, theirs, _ = (rows for _, rows in table.groupby("method", sort=False))
        for column in ("value", "iterations", "contractions"):
            assert_allclose(ours[column], theirs[column])
        references.append(table.reference[0])
    assert np.ptp(references) > 1e-3


def test_a_value_beyond_the_spectrum_is_no_success_and_no_reference():
    best = wb.largest_eigenpair(wb.symmetrize(GAUSSIAN)).vector
    methods = {"form": one_start(lambda A, x: best), "newton": "newton"}
    table = wb.sweep(GAUSSIAN, methods, mode=0, trials=5, certify=False)
    largest = wb.largest_eigenpair(GAUSSIAN, mode=0).value
    assert table.value[0] > largest + 0.1
    assert_allclose(table.reference, largest)
    assert not table.success[:5].any()


def test_a_loose_test_of_its_own_does_not_cost_a_method_its_success():
    table = wb.sweep(
        POSITIVE,
        wb.methods.Power(tolerance=1e-9),
        mode=0,
        trials=20,
        tolerance=1e-12,
        start="uniform",
    )
    assert (table.value - table.reference).abs().max() > 1e-7
    assert table.success.all()


def test_modes_stay_apart_in_tables_checkpoints_and_workers(tmp_path):
    options = {"goal": "any", "trials": 6, "batch": 3, "checkpoint": tmp_path / "c.jsonl"}
    first = wb.sweep(GAUSSIAN, Newton(), mode=0, workers=2, **options)
    resumed = wb.sweep(GAUSSIAN, Newton(), mode=0, **options)
    assert resumed.seconds.tolist() == first.seconds.tolist()
    with pytest.raises(wb.InputError, match="mode changed"):
        wb.sweep(GAUSSIAN, Newton(), mode=1, **options)
    other = wb.sweep(GAUSSIAN, Newton(), mode=1, goal="any", trials=6)
    assert first.fingerprint[0] != other.fingerprint[0]
    assert wb.success_table(pd.concat([first, other])).sweep_mode.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "auto", "mode": 0}, "These do: power"),
        ({"methods": "shifted-power", "mode": 0, "kind": "H"}, "These do: newton"),
        ({"methods": "newton"}, "mode="),
        ({"methods": "hopm", "goal": "rank1", "mode": 0}, "no mode"),
        ({"methods": "newton", "goal": "any", "mode": 0, "reference": 1}, "no reference"),
        ({"methods": "newton", "mode": 0, "compress": True}, "compress"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(wb.InputError, match=message):
        wb.sweep(POSITIVE, **options)


def test_basins_colour_each_eigenvalue():
    tensor = wb.gallery.kofidis_regalia()
    expected = [f"{value:.4g}" for value in wb.eigenpairs(tensor).values]
    for method, colour_count in (("newton", 11), ("ftr", 3)):
        ax = wb.plots.basins(tensor, method, goal="any", resolution=30)
        labels = [text.get_text().split(":")[0] for text in ax.get_legend().texts]
        assert labels[:11] == expected
        mesh = ax.collections[0]
        assert len({mesh.cmap(rank) for rank in np.unique(mesh.get_array())}) == colour_count
    ax = wb.plots.basins(POSITIVE, "power", mode=1, resolution=10)
    value = wb.largest_eigenpair(POSITIVE, mode=1).value
    assert ax.get_legend().texts[0].get_text() == f"{value:.4g}: 100%"


def test_restarts_keep_a_converged_run_before_a_higher_one():
    table = wb.sweep(
        GAUSSIAN, Restarts(Newton(max_iterations=8), 40), goal="any", mode=0, trials=10
    )
    assert table.success.all()


def test_newton_gives_the_positive_one_of_two_opposite_pairs():
    table = wb.sweep("kolda_mayo", "newton", trials=30)
    assert (table.value[table.converged] > 0).all()
    assert [history[-1] for history in table.history] == pytest.approx(table.value.tolist())
