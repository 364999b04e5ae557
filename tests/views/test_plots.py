import io
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import workbench as wb
from workbench import gallery, plots
from workbench.views.chart import Chart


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
    assert counts == {"maximum": 6, "saddle": 10, "minimum": 6}
    circle = marks(drawn(plots.landscape, "x^3 - 3x y^2"))  # cos 3t
    assert_allclose(sorted(circle["maximum"].tolist()), [[-120, 1], [0, 1], [120, 1]], atol=1e-9)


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


def test_glyph():
    assert len(drawn(plots.glyph, gallery.mri(), projection="3d").lines) == 6
    with pytest.raises(wb.InputError, match="3d"):
        drawn(plots.glyph, gallery.mri())


def test_curves_of_a_sweep():
    methods = {"_mine $": "sspm", "ftr": "ftr"}
    table = wb.sweep("kofidis_regalia", methods, settings={"radius": [0.5, 2]}, trials=20)
    assert len(drawn(plots.convergence, table).get_legend().texts) == 3
    assert len(drawn(plots.success_rates, table).get_legend().texts) == 2
    ends = [line.get_ydata()[-1] for line in drawn(plots.performance_profile, table).lines]
    assert_allclose(ends, wb.success_table(table).rate)
