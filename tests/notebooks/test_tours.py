"""The introductory notebooks, away from their default parameters."""

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from running import refusal, run

import workbench as wb


def test_the_tour_follows_its_parameters(tmp_path):
    race = run("start_here", tmp_path, scale="paper", seed=3, trials=7)["race"]
    assert list(race.trials) == [7] * 4
    assert "seconds" in race  # which the quick scale hides
    tensor = wb.symmetrize(np.random.default_rng(3).standard_normal((6, 6, 6, 6)))
    expected = wb.sweep(tensor, "sspm", trials=7, seed=3, stop=1e-8).iterations.median()
    assert race.iterations[1] == expected


def test_your_method_follows_its_parameters(tmp_path):
    tables = run("your_method", tmp_path, seed=2, trials=3, sizes=[4], stop=1e-3, orders=[4, 5])
    assert set(tables["verdicts"].problems) == {25}
    assert tables["outcomes"].groupby("method")["count"].sum().tolist() == [3] * 5
    assert set(tables["success"].n) == {4}
    trials = wb.sweep_panel(tmp_path / "your_method/success-trials.csv.gz", folder=None).table
    assert trials.converged.all()
    assert trials.residual.max() > 1e-4


def test_a_named_array_in_a_file(tmp_path):
    np.savez(tmp_path / "two.npz", first=np.eye(3), second=np.diag([-2.0, 1, 5]))
    parameters = {"name": "second", "scale": "paper", "seed": 4, "time_limit": "2e1"}
    tables = run("your_tensor", tmp_path, path=tmp_path / "two.npz", **parameters)
    assert list(tables["extremes"].value) == pytest.approx([5, -2, 5, -2])


def test_an_unsymmetric_array_gets_its_spectrum(tmp_path):
    np.save(tmp_path / "a.npy", [[2.0, 1], [0, -3]])
    tables = run("your_tensor", tmp_path, path=tmp_path / "a.npy", mode=1)
    assert list(tables["extremes"].value) == pytest.approx([2, -3, 2, -3])
    report = (tmp_path / "your_tensor/README.md").read_text("utf-8")
    assert "index 1 stays free" in report
    vector = tables["vectors"]["largest Z"]
    assert vector[0] / vector[1] == pytest.approx(5, rel=1e-4)
    assert "![" not in report and "with its eigenvectors" not in report
    assert "0.9806" in report  # of the left eigenvector (5, 1)


def test_a_polynomial_as_the_path(tmp_path):
    # On the circle this is 1 + x.
    tables = run("your_tensor", tmp_path, path="x^2 + y^2 + x")
    assert list(tables["extremes"].value) == pytest.approx([2, 0], abs=1e-6)
    report = (tmp_path / "your_tensor/README.md").read_text("utf-8")
    assert "not positive semidefinite" in report
    assert "need a symmetric tensor" in report
    assert "eigenvalue" not in tables["extremes"]
    vectors = tables["vectors"].set_index("coordinate")
    assert vectors["maximum on the sphere"].to_dict() == pytest.approx({"x": 1, "y": 0}, abs=1e-3)
    assert report.count("![") == 1
    assert "Each leaf" not in report  # the caption of a figure that is not drawn


@pytest.mark.parametrize(("text", "marks"), [("y + 1", [[90, 2], [-90, 0]]), ("x + y + z", None)])
def test_a_polynomial_is_drawn_with_its_extremes(text, marks, monkeypatch):
    monkeypatch.syspath_prepend(wb.notebook.folder())
    from support import your_tensor

    polynomial = wb.from_polynomial(text, variables="x y" if marks else "x y z")
    points = {"most": wb.maximize(polynomial).vector, "least": wb.minimize(polynomial).vector}
    your_tensor.draw_polynomial(polynomial, points)
    drawn = [line.get_xydata()[0] for line in plt.gcf().axes[0].lines[-2:]]
    latitude = np.arcsin(3**-0.5)
    expected = marks or [[np.pi / 4, latitude], [-3 * np.pi / 4, -latitude]]
    np.testing.assert_allclose(drawn, expected, atol=1e-4)


def test_a_file_of_unique_entries(tmp_path):
    # With an entry of 1 at each permutation of (0, 1, 2), the form is 6xyz.
    (tmp_path / "t.tns").write_text("1 2 3 1\n")
    options = '{"index_base": 0}'
    tables = run("your_tensor", tmp_path, path=tmp_path / "t.tns", symmetric=True, options=options)
    assert tables["extremes"].value[0] == pytest.approx(6 / 3**1.5)
    assert "shape (4, 4, 4)" in (tmp_path / "your_tensor/README.md").read_text("utf-8")


@pytest.mark.parametrize(("notebook", "name"), [("start_here", "trials"), ("your_tensor", "seed")])
def test_a_bad_value_is_refused(notebook, name, tmp_path):
    assert refusal(notebook, tmp_path, **{name: -1}).startswith(f"{name} must be")


QUARTIC_LOOP = """
def shifted(A, x, beta=2.0):
    while True:
        x = A @ x @ x @ x + beta * x
        x = x / np.linalg.norm(x)
        yield x


mine = wb.methods.one_start(shifted)
"""
CUBIC_WITHOUT_ITERATES = """
def cubic(A, x):
    A = np.asarray(A)
    for _ in range(200):
        x = np.einsum("ijk,j,k", A, x, x) + np.linalg.norm(A) * x
        x = x / np.linalg.norm(x)
    return x


mine = wb.methods.one_start(cubic)
"""


@pytest.mark.parametrize(
    ("loop", "problems", "cost"),
    [(QUARTIC_LOOP, 19, "contractions"), (CUBIC_WITHOUT_ITERATES, 10, "seconds")],
    ids=["quartic", "cubic"],
)
def test_your_method_takes_another_loop(loop, problems, cost, tmp_path, pdflatex):
    notebook = nbformat.read(wb.notebook.folder() / "your_method.ipynb", 4)
    (cell,) = (cell for cell in notebook.cells if "def ascent" in cell.source)
    cell.source = loop
    nbformat.write(notebook, tmp_path / "copy.ipynb")
    options = {"trials": 4, "sizes": [4], "max_iterations": 200, "cost": cost, "folder": "out"}
    verdicts = run(tmp_path / "copy.ipynb", tmp_path, **options)["verdicts"]
    assert verdicts.baseline.tolist() == ["shifted-power", "sspm", "ftr"]
    assert set(verdicts.problems) == {problems}
    assert verdicts.ratio.notna().all()
    assert pdflatex(tmp_path / "copy/out/results.tex").stat().st_size


def test_all_methods_follows_its_parameters(tmp_path):
    tables = run("all_methods", tmp_path, seed=5, trials=2, stop=1e-4, max_iterations=40)
    raced = {name for table in tables.values() for name in table.method}
    strategies = {"ftr-multistart", "ftr-infeasible", "ftr-annealing", "sspm-random"}
    assert set(wb.methods.names()) - raced == {"auto", "sdp", "newton", "nqz"} | strategies
    options = {"seed": 5, "trials": 2, "stop": 1e-4, "max_iterations": 40}
    expected = wb.compare(wb.sweep(wb.gallery.suite("standard"), "ftr", **options)).expected
    by_problem = tables["by-problem"]
    assert by_problem.expected[by_problem.method == "ftr"].tolist() == pytest.approx(
        expected.tolist()
    )
