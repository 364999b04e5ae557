"""Merge trees against closed forms, a flooded mesh, and each other."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.spatial
import scipy.stats
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import workbench as wb
from workbench import gallery
from workbench.plots import trees
from workbench.plots.trees import leaf_places


def contracted(array, x):
    while array.ndim > 1:
        array = array @ x
    return array


@pytest.mark.parametrize(("n", "is_complete"), [(2, True), (5, True), (12, False)])
def test_a_rotated_diagonal_tensor(n, is_complete):
    diagonal = np.arange(n, 0, -1) + 2.0
    rotation = scipy.stats.ortho_group.rvs(n, random_state=0)
    tree = wb.merge_tree(gallery.diagonal(diagonal).packed().transformed(rotation))
    assert tree.complete is is_complete
    assert_allclose(tree.values, diagonal)
    assert_allclose(tree.passes[1:], (diagonal * diagonal[0] / (diagonal + diagonal[0]))[1:])
    assert tree.parents.tolist() == [-1] + [0] * (n - 1)
    assert ("passes may be higher" in str(tree)) is not is_complete


def flooded(function, is_even):
    """The peaks and passes of a function's values on a fine mesh of the sphere."""
    count = 30_000
    heights = 1 - (np.arange(count) + 0.5) / count
    angles = np.pi * (1 + 5**0.5) * np.arange(count)
    half = np.c_[np.sqrt(1 - heights**2)[:, None] * np.c_[np.cos(angles), np.sin(angles)], heights]
    points = np.vstack([half, -half])
    values = function(points)
    neighbours = scipy.spatial.KDTree(points).query(points, 16)[1]
    nodes = np.arange(2 * count) % (count if is_even else 2 * count)
    roots = {}
    passes = {}

    def root(node):
        while roots[node] != node:
            roots[node] = node = roots[roots[node]]
        return node

    for point in np.argsort(-values[: nodes.max() + 1]).tolist():
        touched = {root(node) for node in nodes[neighbours[point]].tolist() if node in roots}
        best = max(touched, key=values.__getitem__, default=point)
        roots[point] = best
        for other in touched - {best}:
            roots[other] = best
            passes[values[other]] = values[point]
    return [(peak, level) for peak, level in sorted(passes.items())[::-1] if peak - level > 5e-3]


@pytest.mark.parametrize("goal", ["largest", "smallest"])
@pytest.mark.parametrize(
    ("order", "kind"), [(3, "Z"), (4, "Z"), (5, "Z"), (6, "Z"), (4, "H"), (3, "D"), (4, "B")]
)
def test_flooding_a_mesh(order, kind, goal):
    tensor = gallery.random_symmetric(3, order, seed=order + 1)
    sign = 1 if goal == "largest" else -1
    matrix = np.diag([1.0, 1.5, 2]) + 0.2
    metric = {"D": matrix, "B": gallery.diagonal([1, 2, 3])}.get(kind)
    weight = {
        "Z": lambda x: 1,
        "H": lambda x: np.sum(x**4, axis=1),
        "D": lambda x: np.sum(x @ matrix * x, axis=1) ** (order / 2),
        "B": lambda x: x**4 @ [1, 2, 3],
    }[kind]
    tree = wb.merge_tree(tensor, goal=goal, kind=kind, metric=metric)
    assert tree.complete
    ours = sign * np.c_[tree.values, tree.passes][1:]
    expected = flooded(lambda x: sign * tensor(x) / weight(x), order % 2 == 0)
    assert_allclose(ours[ours[:, 0] - ours[:, 1] > 5e-3], np.reshape(expected, (-1, 2)), atol=5e-3)
    assert_allclose(tensor(tree.saddles[1:]) / weight(tree.saddles[1:]), tree.passes[1:])


@pytest.mark.parametrize(("n", "order"), [(4, 4), (6, 4), (7, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_the_sampled_tree_equals_the_complete_one(n, order, seed):
    tensor = gallery.random_symmetric(n, order, seed)
    whole = wb.merge_tree(tensor)
    sampled = wb.merge_tree(tensor, starts=500)
    assert whole.complete and not sampled.complete
    assert_allclose(sampled.values, whole.values)
    assert_allclose(sampled.passes, whole.passes)
    assert_array_equal(sampled.parents, whole.parents)
    for level, saddle in zip(sampled.passes[1:], sampled.saddles[1:], strict=True):
        assert_allclose(contracted(np.asarray(tensor), saddle), level * saddle, atol=1e-8)


@pytest.mark.parametrize("name", ["sin3", "sin4", "arctan4", "log5"])
@pytest.mark.parametrize("goal", ["largest", "smallest"])
def test_low_rank_has_no_pass_beyond_zero(name, goal):
    tensor = gallery.get(name, 8)
    tree = wb.merge_tree(tensor, goal=goal)
    sign = 1 if goal == "largest" else -1
    assert tree.values[0] == pytest.approx(getattr(wb, f"{goal}_eigenpair")(tensor).value, abs=1e-9)
    assert (sign * tree.passes[1:] >= -1e-9).all()
    for level, saddle in zip(tree.passes[1:], tree.saddles[1:], strict=True):
        assert_allclose(contracted(np.asarray(tensor), saddle), level * saddle, atol=1e-7)


@pytest.mark.parametrize(
    ("tensor", "values", "passes"),
    [
        ("(x^2 + y^2 + z^2)^2", [1], []),
        ("(x^2 + y^2)^2 + z^4 / 2", [1, 0.5], [1 / 3]),
        ("x^4 + y^4 + z^4", [1, 1, 1], [0.5, 0.5]),
        ("-(x + y + z)^4", [0], []),
        ("(x + y)^3", [8**0.5], []),
        ("x^4", [1], []),
        (np.zeros((3, 3, 3)), [0], []),
        (np.diag([1.0, 3, 3]), [3], []),
        (np.diag([1.0, 2, 3]), [3], []),
    ],
)
def test_ties_and_continua(tensor, values, passes):
    tree = wb.merge_tree(tensor)
    assert_allclose(tree.values, values, atol=1e-9)
    assert_allclose(tree.passes[1:], passes)
    assert wb.plots.merge_tree(tree).lines
    plt.close("all")


def test_no_time_gives_a_tree_that_says_so(tmp_path):
    tree = wb.merge_tree(gallery.random_symmetric(12), time_limit=0)
    assert "time limit" in str(tree) and not tree.complete
    wb.save(tmp_path / "t.json", tree)
    assert str(wb.load(tmp_path / "t.json")) == str(tree)


def test_no_branches_cross():
    tree = wb.merge_tree(gallery.random_symmetric(17))
    places = leaf_places(tree)
    assert sorted(places) == list(range(len(tree))) and len(tree) > 10
    for leaf in np.flatnonzero(tree.parents >= 0):
        left, right = sorted(places[[leaf, tree.parents[leaf]]])
        assert (tree.passes[(left < places) & (places < right)] >= tree.passes[leaf]).all()


def test_the_shares_under_the_leaves():
    methods = ["ftr", wb.methods.Power(max_iterations=1)]
    table = wb.sweep("kofidis_regalia", methods, trials=50)
    ax = wb.plots.merge_tree(gallery.kofidis_regalia(), trials=table)
    ftr, power = ([bar.get_height() for bar in strip.patches] for strip in ax.child_axes)
    ends = table.value[table.method == "ftr"].round(4)
    assert ftr == [*((ends == value).mean() for value in (0.8893, 0.8169, 0.3633)), 0]
    assert power[-1] > 0.9
    with pytest.raises(wb.InputError, match="tree's tensor"):
        wb.plots.merge_tree(gallery.sin4(4), trials=table)
    plt.close("all")


def test_a_continuum_takes_one_row_of_a_spectrum():
    spectrum = wb.eigenpairs(gallery.sin4(5))
    text = str(spectrum)
    assert "-8.846335" in text and "-3.920428" in text
    assert text.count("degenerate: a curve of solutions") == 1


@pytest.mark.parametrize("weight", [1e-4, 1e-5])
def test_shallow_maxima_are_leaves(weight):
    tree = wb.merge_tree(wb.gallery.diagonal([1, weight, weight]))
    assert tree.complete
    np.testing.assert_allclose(tree.values, [1, weight, weight], rtol=1e-6)
    np.testing.assert_allclose(tree.passes[1:], weight / (1 + weight), rtol=1e-6)
    assert len(wb.local_maxima(wb.gallery.diagonal([1, weight]), starts=9000)) == 2


@pytest.mark.parametrize("weight", [1e-6, 3e-7, 1e-7, 1e-8, 1e-10])
def test_a_complete_tree_has_every_maximum(weight):
    tree = wb.merge_tree(wb.gallery.diagonal([1, weight]))
    assert len(tree) == 2 or not tree.complete


@pytest.mark.parametrize("tensor", [wb.gallery.reciprocal3(12), wb.gallery.log5(6)])
def test_a_continuum_of_maxima_at_zero_is_a_leaf(tensor):
    tree = wb.merge_tree(tensor)
    assert (tree.values[-1], tree.parents[-1]) == (0, 0)
    assert not tree.complete and "continuum" in tree.reason
    ends = wb.outcomes(wb.sweep(tensor, "shifted-power", trials=40)).value
    np.testing.assert_allclose(ends, tree.values, atol=1e-5)
    assert abs(tensor(tree.vectors[-1])) < 1e-8


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("tensor", [-wb.gallery.diag_i(5), "-x^6-2y^6-2z^6", "-x^10-2y^10-3z^10"])
def test_a_flat_saddle_or_minimum_is_no_maximum(tensor, seed):
    """An H-quotient of a diagonal tensor is a weighted mean of the diagonal."""
    maxima = wb.local_maxima(tensor, kind="H", starts=300, seed=seed)
    np.testing.assert_allclose(maxima.values, -1)
    np.testing.assert_allclose(wb.merge_tree(tensor, kind="H", seed=seed).values, [-1])


def test_a_pruned_tree_keeps_all_that_its_leaves_join():
    values = np.arange(6.0, 0, -1)
    parents = np.array([-1, 0, 0, 2, -1, 3])
    passes = np.where(parents < 0, np.nan, -values)
    tree = wb.MergeTree(
        values=values,
        vectors=np.eye(6),
        passes=passes,
        parents=parents,
        saddles=np.eye(6),
        complete=False,
        reason="a cause",
    )
    part, numbers = trees.pruned(tree, [4, 5])
    assert numbers.tolist() == [0, 2, 3, 4, 5]
    assert part.parents.tolist() == [-1, 0, 1, -1, 2]
    assert "cause" in wb.plots.merge_tree(part, Figure().add_subplot()).get_title("left")
