"""A merge tree, with each method's share of the trials under its leaves."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from workbench.errors import InputError
from workbench.experiments.columns import problem_columns
from workbench.plots import style
from workbench.plots.factors import Factors, styled_lines
from workbench.plots.lines import remark_text
from workbench.solve import merging
from workbench.solve.results.listings import MergeTree
from workbench.tensors.arrays import Array

_SAME_VALUE = 1e-3  # of the largest modulus in the tree, which allows for a loose stopping test
_SAME_DIRECTION = 0.99  # a cosine
_MOST_LABELLED = 14  # leaves that have room for their numbers
_ROW_HEIGHT = 0.11  # of the Axes, for the shares of one method


def merge_tree(tree: object, ax: Axes | None = None, *, trials: pd.DataFrame | None = None) -> Axes:
    """Draw a merge tree: a branch for each local optimum, down to the pass that joins it.

    A branch whose pass was not found is dotted, and runs to the edge of the figure.

    Parameters
    ----------
    tree : MergeTree or tensor
        The tree, or a tensor whose tree of maxima is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.
    trials : pandas.DataFrame, optional
        A sweep on the same tensor. Under each leaf a bar shows the share of each method's trials
        that ended there, and a last one the share that ended elsewhere.

    Returns
    -------
    matplotlib.axes.Axes
        The Axes of the tree.

    Raises
    ------
    InputError
        If the trials are not all on one tensor of the tree's size.

    Examples
    --------
    >>> tensor = wb.gallery.random_symmetric(6)
    >>> ax = wb.plots.merge_tree(tensor, trials=wb.sweep(tensor, ["sspm", "ftr"], trials=20))
    """
    tree = tree if isinstance(tree, MergeTree) else merging.merge_tree(tree)
    axes = style.axes(ax, (7, 3.4 if trials is None else 4.4))
    places = leaf_places(tree)
    is_joined = are_joined(tree)
    for is_shown, dash, width in ((is_joined, "-", 1), (~is_joined, ":", 0.6)):
        axes.plot(*branches(tree, places, is_shown), dash, color="0.25", linewidth=width)
    axes.plot(places[1:], tree.values[1:], "o", color="#2166AC", markersize=3)
    axes.plot(places[0], tree.values[0], "*", color=style.STAR, markersize=10)
    for leaf in range(len(tree) if len(tree) <= _MOST_LABELLED else 1):
        offset = (0, 6 if tree.goal == "largest" else -12)
        text = f"{tree.values[leaf]:.4g}"
        place = (places[leaf], tree.values[leaf])
        axes.annotate(text, place, offset, textcoords="offset points", ha="center", size=7)
    title = remark_text([description(tree)], axes.bbox.width / axes.figure.dpi)
    axes.set_title(title, loc="left", size=8, color="0.3")
    axes.set(xticks=[], xlim=(-1, len(tree)), ylabel="value", ymargin=0.08)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    if trials is not None:
        _draw_shares(axes, tree, places, trials)
    return axes


def description(tree: MergeTree) -> str:
    """The number of leaves, and why the tree is partial if it is."""
    singular, plural = ("maximum", "maxima") if tree.goal == "largest" else ("minimum", "minima")
    count = f"{len(tree)} local {singular if len(tree) == 1 else plural}"
    if tree.complete:
        return count
    cause = tree.reason or "a pass was not found"
    return f"{count} found; others, and better passes, may exist: {cause}"


def are_joined(tree: MergeTree) -> Array:
    """Which branches end at a pass. The best one needs none."""
    return np.r_[True, np.isfinite(tree.passes[1:])]


def pruned(tree: MergeTree, leaves: Iterable[int]) -> tuple[MergeTree, Array]:
    """The tree of these leaves and of all that they join, and the old number of each new leaf."""
    is_kept = np.isin(np.arange(len(tree)), [0, *leaves])
    # A parent is better than its child, and so comes before it.
    for leaf in range(len(tree) - 1, 0, -1):
        if is_kept[leaf] and tree.parents[leaf] >= 0:
            is_kept[tree.parents[leaf]] = True
    kept = np.flatnonzero(is_kept)
    parents = np.where(tree.parents[kept] < 0, -1, np.searchsorted(kept, tree.parents[kept]))
    arrays = {
        name: getattr(tree, name)[kept] for name in ("values", "vectors", "passes", "saddles")
    }
    return replace(tree, parents=parents, **arrays), kept


def leaf_places(tree: MergeTree) -> Array:
    """A place for each leaf at which no branches cross: a nearer pass lies closer to its parent."""
    blocks = [[leaf] for leaf in range(len(tree))]
    depths = np.abs(tree.values[0] - tree.passes)
    # NaN sorts last, so the branches that join nothing go to the outside.
    for leaf in np.lexsort((-np.arange(len(tree)), depths))[:-1]:
        block = blocks[max(tree.parents[leaf], 0)]
        has_room_at_left = 2 * block.index(min(block)) < len(block) - 1
        end = 0 if has_room_at_left else len(block)
        block[end:end] = blocks[leaf]
    return np.argsort(blocks[0])


def branches(tree: MergeTree, places: Array, is_shown: Array) -> Array:
    """The x and y of one line: from each leaf to its pass, across to its parent, and then NaN."""
    levels = np.r_[tree.values, tree.passes]
    farthest = levels[np.nanargmax(np.abs(levels - levels[0]))]
    sign = 1 if tree.goal == "largest" else -1
    floor = farthest - 0.1 * sign * (abs(farthest - levels[0]) or abs(farthest) or 1)
    passes = np.nan_to_num(tree.passes, nan=floor)
    ends = np.where(tree.parents < 0, places, places[tree.parents])
    gaps = np.nan * passes
    lines = np.array([[places, places, ends, gaps], [tree.values, passes, passes, gaps]])
    return lines[..., is_shown].swapaxes(1, 2).reshape(2, -1)


def leaf_at(tree: MergeTree, value: float, vector: object, slack: float) -> int:
    """The leaf at which a run has ended, or -1. Values within `slack` are equal, even near 0."""
    gaps = np.abs(tree.values - value)
    is_close = gaps <= max(_SAME_VALUE * np.abs(tree.values).max(), slack)
    if isinstance(vector, np.ndarray) and "continuum" not in tree.reason:
        is_close &= np.abs(tree.vectors @ vector) > _SAME_DIRECTION
    return int(np.argmin(np.where(is_close, gaps, np.inf))) if is_close.any() else -1


def _draw_shares(ax: Axes, tree: MergeTree, places: Array, trials: pd.DataFrame) -> None:
    factors = Factors(trials)
    if len(trials[problem_columns(trials)].astype(str).value_counts()) > 1 or any(
        trials.n != tree.vectors.shape[1]
    ):
        raise InputError("The trials must all be on the tree's tensor. Select its rows first.")
    vectors = trials.get("vector", trials.value)
    # The successes show how far from a value the sweep still counts it as reached.
    errors = (trials.value - trials.reference).abs()[trials.success.astype(bool)]
    slack = 2 * errors.dropna().to_numpy(float).max(initial=0)
    ends = zip(trials.value, vectors, strict=True)
    leaves = np.array([leaf_at(tree, value, vector, slack) for value, vector in ends])
    lines = styled_lines(factors.method, factors.settings, factors.rows)
    # The leaf -1 stands for elsewhere, and gets the last place.
    places = np.append(places, 1.08 * len(tree))
    ax.set_xlim(right=places[-1] + 1)
    shares = [
        np.bincount(leaves[rows] % len(places), minlength=len(places)) / len(rows)
        for _, rows in lines
    ]
    for row, ((line_style, _), share) in enumerate(zip(lines, shares, strict=True), 1):
        strip = ax.inset_axes((0, -row * _ROW_HEIGHT, 1, 0.9 * _ROW_HEIGHT), sharex=ax)
        bars = strip.bar(places, share, 0.7, color=line_style.colour)
        is_labelled = (share > 0) & ((len(tree) <= _MOST_LABELLED) | (places == places[0]))
        is_labelled[-1] = True
        strip.bar_label(bars, np.where(is_labelled, list(map("{:.0%}".format, share)), ""), size=7)
        strip.set(yticks=[], ylim=(0, 1.9 * np.max(shares)))
        strip.set_ylabel(style.plain(line_style.label), rotation=0, ha="right", va="center", size=8)
        strip.spines[["top", "right", "left"]].set_visible(False)
    strip.annotate(
        "elsewhere", (places[-1], 0), (0, -10), textcoords="offset points", ha="center", size=7
    )
