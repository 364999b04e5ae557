"""A researcher's own method against ours: one test for all, honest costs, and loud failures."""

import shutil
import signal
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.optimize
from matplotlib.text import Text
from numpy.testing import assert_allclose

import workbench as wb
from workbench.methods import one_start

FIXTURES = Path(__file__).parents[1] / "io/version_3"
TENSOR = wb.gallery.random_symmetric(4, seed=2)
ARRAY = np.asarray(TENSOR)
LOCAL = [name for name in wb.methods.names() if name not in ("auto", "sdp", "hopm", "nqz")]


def shifted(A, x, shift=6.0):
    while True:
        x = A @ x @ x @ x + shift * x
        x = x / np.linalg.norm(x)
        yield x


def on_a_copy(A, x, shift=6.0):
    yield from shifted(np.asarray(A), x, shift)


def by_scipy(A, x, kind):
    power = 4 if kind == "H" else 2

    def cost(x):
        return -(A @ x @ x @ x @ x) / np.sum(x**power) ** (4 / power)

    return scipy.optimize.minimize(cost, x, tol=1e-9).x


def alternating(A, x):
    u, v, w = x
    while True:
        u = np.einsum("ijk,j,k", A, v, w)
        v = np.einsum("ijk,i,k", A, u / np.linalg.norm(u), w)
        w = np.einsum("ijk,i,j", A, u / np.linalg.norm(u), v / np.linalg.norm(v))
        u, v, w = (each / np.linalg.norm(each) for each in (u, v, w))
        yield u, v, w


def words(figure):
    text = " ".join(item.get_text() for item in figure.findobj(Text))
    plt.close("all")
    return " ".join(text.split())


@pytest.mark.filterwarnings("ignore:.*is skipped")
@pytest.mark.parametrize("kind", "ZHDB")
@pytest.mark.parametrize("name", LOCAL)
def test_the_common_test_holds_for_every_local_method(name, kind):
    method = wb.methods.registry.resolve(name)
    if {"D": "Z"}.get(kind, kind) not in method.kinds:
        with pytest.raises(wb.InputError, match="does not apply"):
            wb.sweep(TENSOR, name, kind=kind, metric=metric_of(kind))
        return
    array = ARRAY + 12 * np.einsum("i,j,k,l", *[np.full(4, 0.5)] * 4)  # so that "power" converges
    metric = metric_of(kind)
    table = wb.sweep(array, name, kind=kind, metric=metric, trials=6, stop=1e-6)
    limit = 1e-6 * np.linalg.norm(array)
    assert table.converged.sum() >= 4
    for trial in table.itertuples():
        x = trial.vector
        normals = {"Z": x, "H": x**3}.get(kind)
        if metric is not None:
            normals = metric @ x * (x @ metric @ x) if kind == "D" else metric @ x @ x @ x
        residual = np.linalg.norm(np.einsum("ijkl,j,k,l", array, x, x, x) - trial.value * normals)
        assert residual == pytest.approx(trial.residual, abs=1e-12)
        assert trial.converged == (residual <= limit)
        assert len(trial.residual_history) == len(trial.history)
        if trial.converged and name not in ("sspm-random", "bfgs"):  # these two may go on
            assert (trial.residual_history[:-1] > limit).all()


def metric_of(kind):
    return {"D": np.diag([1.0, 2, 3, 4]), "B": np.asarray(wb.gallery.diagonal([1, 2, 3, 4]))}.get(
        kind
    )


@pytest.mark.parametrize("name", ["hopm", "mbi", "mbi-pairs"])
def test_the_common_test_for_factors(name):
    array = np.random.default_rng(0).standard_normal((2, 3, 4))
    table = wb.sweep(array, name, goal="rank1", trials=4, stop=1e-6)
    for trial in table.itertuples():
        u, v, w = np.split(trial.vector, [2, 5])
        partials = np.r_[array @ w @ v, u @ (array @ w), v @ np.tensordot(u, array, 1)]
        residual = np.linalg.norm(partials - trial.value * trial.vector)
        assert 1e-9 < residual / np.linalg.norm(array) <= 1e-6


def test_the_common_test_replaces_a_looser_and_a_tighter_one():
    loose, tight = wb.methods.SSPM(tolerance=1e-2), wb.methods.SSPM(tolerance=1e-14)
    table = wb.sweep(TENSOR, {"loose": loose, "tight": tight}, trials=5, stop=1e-5)
    first, second = (rows.iterations.tolist() for _, rows in table.groupby("method"))
    assert first == second


@pytest.mark.parametrize("name", [name for name in LOCAL if name not in ("power", "newton")])
def test_no_method_stalls_where_rounding_hides_its_gains(name):
    assert wb.sweep(TENSOR, name, trials=10, stop=1e-11).converged.all()


def test_the_random_phase_goes_on_from_an_eigenvector():
    table = wb.sweep(
        "kofidis_regalia", ["sspm", wb.methods.RandomPhaseSSPM(gaussian=True)], trials=40, stop=1e-8
    )
    rates = table.groupby("method").success.mean()
    assert rates["sspm-random"] > rates["sspm"] + 0.15


def test_hessians_are_counted_apart():
    table = wb.sweep(TENSOR, ["ftr", "sspm", "sdp"], trials=3).set_index("method")
    assert (table.hessians["ftr"] == table.iterations["ftr"] + 1).all()
    assert (table.hessians["sspm"] == 0).all()
    assert table.contractions["sdp"].isna().all()


@pytest.mark.parametrize("kind", "ZH")
@pytest.mark.parametrize("solve", [wb.largest_eigenpair, wb.smallest_eigenpair])
def test_a_function_that_returns_its_last_point(solve, kind):
    result = solve(TENSOR, kind=kind, method=one_start(by_scipy, "ZH"[kind == "H"]), starts=12)
    assert result.value == pytest.approx(solve(TENSOR, kind=kind).value)
    assert np.isnan(result.iterations) and result.contractions > 12


def test_a_loop_over_factors():
    array = np.random.default_rng(1).standard_normal((2, 3, 4))
    result = wb.best_rank_one(array, method=one_start(alternating, ["rank1"]), starts=10)
    assert result.value == pytest.approx(wb.best_rank_one(array).value)


def test_a_plain_loop_on_workers_and_from_a_checkpoint(tmp_path):
    options = {"methods": one_start(shifted), "settings": {"max_iterations": [3, 9]}, "trials": 4}
    first = wb.sweep(TENSOR, **options, workers=2, checkpoint=tmp_path / "c")
    assert first.iterations.tolist() == [3] * 4 + [9] * 4
    pd.testing.assert_frame_equal(wb.sweep(TENSOR, **options, checkpoint=tmp_path / "c"), first)
    with pytest.raises(wb.InputError, match="stop changed"):
        wb.sweep(TENSOR, **options, checkpoint=tmp_path / "c", stop=1e-3)


@pytest.mark.parametrize("wrong", [None, 1.5, np.ones(3), "text"])
def test_a_function_that_gives_no_vector(wrong):
    with pytest.raises(wb.InputError, match="must yield or return a real vector"):
        wb.largest_eigenpair(TENSOR, method=one_start(lambda A, x: wrong))


def bare(objective, starts, rng):
    return starts


def test_released_sweeps_keep_their_numbers_but_not_their_zero_costs(tmp_path):
    path = shutil.copy(FIXTURES / "checkpoint.jsonl", tmp_path)
    stored = wb.load(FIXTURES / "sweep.json")
    resumed = wb.sweep("mri", ["ftr", bare], trials=2, checkpoint=path)
    columns = stored.columns.drop(["iterations", "contractions"])
    pd.testing.assert_frame_equal(resumed[columns], stored[columns])
    assert resumed.contractions.isna().tolist() == [False, False, True, True]
    fresh = wb.sweep("mri", "ftr", trials=2)
    assert_allclose(fresh[["value", "contractions"]], stored[["value", "contractions"]][:2])
    assert "unknown contractions: bare" in words(wb.plots.performance_profile(stored).figure)
    with pytest.raises(wb.InputError, match="stop changed"):
        wb.sweep("mri", ["ftr", bare], trials=2, checkpoint=path, stop=1e-8)


def test_figures_say_what_is_unfair():
    methods = [one_start(on_a_copy), "sspm", "ftr"]
    table = wb.sweep(TENSOR, methods, settings={"tolerance": [1e-8]}, trials=5)
    for draw in (
        wb.plots.sweep,
        lambda table, y: wb.plots.performance_profile(table, cost=y).figure,
    ):
        assert "unknown contractions: on_a_copy" in words(draw(table, y="contractions"))
        assert "Unequal accuracy" in words(draw(table, y="iterations"))
        assert "batch=1" in words(draw(table, y="seconds"))
    fair = wb.sweep(TENSOR, methods, trials=5, stop=1e-8, batch=1)
    text = words(wb.plots.sweep(fair, y="seconds"))
    assert "Unequal" not in text and "batch=1" not in text
    assert wb.plots.convergence(fair, y="residual").get_ylabel() == "residual"
    with pytest.raises(wb.InputError, match="stop="):
        wb.plots.convergence(table, y="residual")


def test_a_method_is_skipped_where_it_does_not_apply():
    with pytest.warns(wb.Notice, match="bfgs is skipped on sin3, n=3"):
        table = wb.sweep(["sin3", "kofidis_regalia"], ["bfgs", "ftr"], sizes=3, trials=4)
    assert len(table) == 12
    ax = wb.plots.performance_profile(table)
    common = table[table.tensor == "kofidis_regalia"].groupby("method", sort=False).success.mean()
    assert [line.get_ydata()[-1] for line in ax.lines] == common.tolist()
    assert "not every method ran them: 4 trials" in words(ax.figure)


def test_errors_give_one_notice_with_the_line():
    def faulty(A, x):
        yield x[7]

    with pytest.warns(wb.Notice) as notices:
        wb.sweep(TENSOR, [one_start(faulty), "ftr"], trials=6, batch=2)
    (message,) = (str(each.message) for each in notices)
    assert message.startswith("6 of 6 trials of faulty raised IndexError")
    assert message.endswith("of faulty: yield x[7])")


@pytest.mark.parametrize(
    "options",
    [{"settings": {"subproblem": ["roots", "root"]}}, {"tensors": "sin4", "sizes": [4, 6000]}],
)
def test_bad_input_is_refused_before_the_first_trial(options):
    with pytest.raises(wb.InputError):
        wb.sweep(**{"tensors": "mri", "methods": "sspm", "progress": pytest.fail} | options)


def test_a_repeated_value_runs_once():
    with pytest.warns(wb.Notice, match="given twice"):
        assert len(wb.sweep("mri", "ftr", settings={"radius": [1, 1.0, 2]}, trials=3)) == 6


def test_an_interrupt_keeps_the_finished_trials():
    def interrupt(done, total):
        if done == 4:
            signal.default_int_handler(signal.SIGINT, None)

    with pytest.raises(wb.Interrupted, match=r"sys\.last_value\.result") as caught:
        wb.sweep("mri", "ftr", trials=10, batch=2, progress=interrupt)
    assert caught.value.result.trial.tolist() == [0, 1, 2, 3]


def test_the_overlap_of_a_spike_against_its_strength():
    def spiked(n, seed, beta):
        return (
            wb.gallery.random_symmetric(n, seed=seed)
            + wb.gallery.diagonal(beta * np.eye(n)[0]).packed()
        )

    table = wb.sweep(spiked, "auto", sizes=5, settings={"beta": [0, 50]}, trials=2, instances=3)
    table["overlap"] = [abs(vector[0]) for vector in table.vector]
    assert table.overlap[table.beta == 50].min() > 0.99 > table.overlap[table.beta == 0].max()
    line = wb.plots.sweep(table, x="beta", y="overlap").axes[0].lines[0]
    assert_allclose(np.array(line.get_ydata(), float), table.groupby("beta").overlap.median())
    assert wb.plots.sweep(table, x="overlap", y="value").axes[0].get_xlabel() == "overlap"
    assert wb.success_table(table).beta.tolist() == [0, 50]


def test_outcomes_are_the_published_local_maxima():
    """Kolda and Mayo (2011), Example 3.5, lists them."""
    methods = ["ftr", wb.methods.ShiftedPower(shift=2), wb.methods.Power(max_iterations=3)]
    table = wb.sweep("kofidis_regalia", methods, trials=60)
    outcomes = wb.outcomes(table).set_index("method")
    for method in ("ftr", "shifted-power"):
        assert outcomes.value[method].round(4).tolist() == [0.8893, 0.8169, 0.3633]
        assert outcomes["count"][method].iloc[0] == table.success[table.method == method].sum()
    assert outcomes.groupby("method")["count"].sum().tolist() == [60] * 3
    assert np.isnan(outcomes.value.iloc[-1])
    assert "& 0.889322 &" in wb.outcomes(table, format="latex")


def test_latex_tells_close_settings_apart():
    table = wb.sweep("mri", "ftr", settings={"radius": [1.001, 1.00004]}, trials=2)
    latex = wb.success_table(table, format="latex")
    assert "& 1.001 &" in latex and "& 1.00004 &" in latex


def test_geap_on_a_matrix_pencil():
    rng = np.random.default_rng(0)
    matrix = np.asarray(wb.symmetrize(rng.standard_normal((4, 4))))
    metric = np.diag([1.0, 2, 3, 4]) + 0.3
    result = wb.largest_eigenpair(matrix, kind="B", metric=metric, method="shifted-power")
    assert result.value == pytest.approx(scipy.linalg.eigvalsh(matrix, metric)[-1])


def test_geap_shifts_by_the_hessian_of_its_function():
    from workbench.methods.baselines.power import _homogeneous_quotient

    metric = wb.gallery.diagonal([1, 2, 3, 4])
    x = np.array([[0.5, -0.5, 0.1, 0.7]])
    steps = 1e-4 * np.eye(4)

    def function(y):
        return (TENSOR(y) / metric(y) * np.sum(y**2, axis=1) ** 2)[0]

    differences = [
        [sum(s * t * function(x + s * u + t * v) for s in (1, -1) for t in (1, -1)) for u in steps]
        for v in steps
    ]
    hessian = _homogeneous_quotient(metric, x, TENSOR.contract(x)).hessian[0]
    assert_allclose(hessian, np.array(differences) / 4e-8, atol=1e-4)


def test_tftr_gets_the_negated_start_of_ftr():
    tensor = wb.gallery.random_symmetric(5, 3, seed=1)
    method = wb.methods.InfeasibleTrustRegion()
    for start in np.random.default_rng(0).standard_normal((10, 5)):
        ends = [wb.largest_eigenpair(tensor, method=method, start=x) for x in (start, -start)]
        assert ends[0].value == pytest.approx(ends[1].value)
