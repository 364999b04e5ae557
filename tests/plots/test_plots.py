import io
import re

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import workbench as wb
from workbench import gallery, plots
from workbench.plots.chart import Chart


def drawn(function, *arguments, projection=None, **options):
    ax = Figure().add_subplot(projection=projection)
    assert function(*arguments, ax, **options) is ax
    ax.figure.savefig(io.BytesIO())
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    return ax


def marks(ax):
    return {c.get_label(): c.get_offsets() for c in ax.collections if c.get_label()[0] != "_"}


def test_eigenvectors_are_marked_by_type_with_their_opposites():
    counts = {
        k: len(v) for k, v in marks(drawn(plots.landscape, gallery.kofidis_regalia())).items()
    }
    assert counts == {
        "global maximum": 2,
        "maximum": 4,
        "saddle": 10,
        "minimum": 4,
        "global minimum": 2,
    }
    circle = marks(drawn(plots.landscape, "x^3 - 3x y^2"))  # cos 3t
    assert_allclose(
        sorted(circle["global maximum"].tolist()), [[-120, 1], [0, 1], [120, 1]], atol=1e-9
    )


def test_only_the_proved_extremes_are_called_global():
    circle = marks(drawn(plots.landscape, "2x^4 + y^4"))
    assert_allclose(circle["global maximum"][:, 1], [2, 2])
    assert_allclose(circle["maximum"][:, 1], [1, 1])
    assert_allclose(circle["global minimum"][:, 1], [2 / 3] * 4)
    searched = marks(drawn(plots.landscape, gallery.random_symmetric(8)))
    assert "highest found" in searched
    assert "global maximum" not in searched


@pytest.mark.parametrize("start", [[1, 0.2], [-1, -0.2], [0.2, -1]])
def test_a_path_is_seen_to_begin_at_its_start(start):
    run = wb.largest_eigenpair("2x^4 + y^4", method="ftr", start=start)
    lines = drawn(plots.landscape, "2x^4 + y^4", paths=run).lines
    rings = [line.get_xdata()[0] for line in lines if line.get_fillstyle() == "none"]
    assert rings == pytest.approx([np.degrees(np.arctan2(start[1], start[0]))])
    assert run.path[-1] == pytest.approx(run.vector)


@pytest.mark.parametrize(
    ("tensor", "options"),
    [
        (gallery.sym3_n2(), {}),
        (gallery.mri(), {"kind": "H"}),
        (gallery.mri(), {"kind": "D", "metric": np.diag([1, 2, 3])}),
        (gallery.random_symmetric(8), {}),
        (gallery.sin4(6), {}),
        ("(x^2 + y^2 + z^2)^2", {}),
        (np.zeros((3, 3)), {}),
        (wb.SymmetricTensor(np.diag([1, 2, 3]), names=[r"$\bad{$", "_y", "z"]), {}),
    ],
)
def test_landscapes_of_every_sort(tensor, options):
    run = wb.largest_eigenpair(tensor, method="sqp", **options)
    ax = drawn(plots.landscape, tensor, paths={r"$\oops$": run}, **options)
    assert marks(ax)
    drawn(plots.basins, tensor, "sqp", resolution=8, **options)


def test_the_default_slice_holds_both_extremes():
    tensor = gallery.random_symmetric(9)
    ends = [solve(tensor).vector for solve in (wb.largest_eigenpair, wb.smallest_eigenpair)]
    assert Chart(tensor).holds(np.array(ends)).all()


def test_basin_areas_are_success_rates():
    ax = drawn(plots.basins, gallery.kofidis_regalia(), "ftr", resolution=40)
    value, share = re.match(r"(.*): (\d+)%", ax.get_legend().texts[0].get_text()).groups()
    assert value == "0.8893"
    assert (
        abs(int(share) - 100 * wb.sweep("kofidis_regalia", "ftr", trials=2000).success.mean()) < 4
    )


def test_the_glyph_hides_the_arrows_behind_it():
    ax = drawn(plots.glyph, "(x^2 + y^2 + z^2) (x + y/100)", projection="3d")  # one maximum, near x

    ax.get_legend().remove()  # it shows the colour of the arrows

    def red_pixels(azimuth):
        ax.view_init(0, azimuth)
        (canvas := FigureCanvasAgg(ax.figure)).draw()
        pixels = np.asarray(canvas.buffer_rgba())
        return np.sum((pixels[..., 0] > 200) & (pixels[..., 1] < 100))

    assert red_pixels(0) > 0
    assert red_pixels(180) == 0


def test_a_glyph_needs_axes_in_space():
    with pytest.raises(wb.InputError, match="3d"):
        drawn(plots.glyph, gallery.mri())


@pytest.mark.parametrize(("method", "scale"), [("ftr", "linear"), ("power", "symlog")])
def test_the_iteration_axis_says_when_it_is_logarithmic(method, scale):
    run = wb.largest_eigenpair(gallery.kofidis_regalia(), method=method, start=[1, 0.5, 0.2])
    ax = drawn(plots.convergence, run)
    assert ax.get_xscale() == scale
    assert ("logarithmic" in ax.get_xlabel()) == (scale == "symlog")


def test_curves_of_a_sweep():
    methods = {"_mine $": "sspm", "ftr": "ftr"}
    table = wb.sweep("kofidis_regalia", methods, settings={"radius": [0.5, 2]}, trials=20)
    assert len(drawn(plots.convergence, table).get_legend().texts) == 3
    assert len(drawn(plots.success_rates, table).get_legend().texts) == 2
    ends = [line.get_ydata()[-1] for line in drawn(plots.performance_profile, table).lines]
    assert_allclose(ends, wb.success_table(table).rate)


@pytest.fixture(scope="module")
def nine_shifts():
    settings = {"shift": np.arange(1, 10) / 2}
    return wb.sweep("kofidis_regalia", ["shifted-power", "ftr"], settings=settings, trials=4)


@pytest.mark.parametrize("function", [plots.convergence, plots.performance_profile])
def test_each_value_of_a_setting_has_its_own_colour(nine_shifts, function):
    ax = drawn(function, nine_shifts)
    colours = {line.get_label(): line.get_color() for line in ax.lines}
    key = {handle.get_label(): handle.get_color() for handle in ax.get_legend().legend_handles}
    shifts = [f"shift={value / 2:g}" for value in range(1, 10)]
    assert len({key[shift] for shift in shifts}) == 9
    assert all(colours[f"shifted-power, {shift}"] == key[shift] for shift in shifts)


def test_legends_side_by_side_stay_apart(nine_shifts):
    figure = Figure((7, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    plots.convergence(nine_shifts, left)
    plots.performance_profile(nine_shifts, right)
    figure.draw_without_rendering()
    first, second = (ax.get_legend().get_window_extent() for ax in (left, right))
    assert 0 <= first.x0 < first.x1 < second.x0 < second.x1 <= figure.bbox.width


def test_the_key_of_a_basin_map_explains_colours_and_marks():
    legend = drawn(plots.basins, "2x^4 + y^4", "ftr", resolution=8).get_legend()
    names = [text.get_text().partition(":")[0] for text in legend.texts]
    assert names == ["2", "1", "global maximum", "maximum", "global minimum"]
    assert "share of starts" in legend.get_title().get_text()
