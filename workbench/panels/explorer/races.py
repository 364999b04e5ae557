"""Several methods' runs from one start, with their summary in words and as a still picture."""

import html
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from workbench import plots
from workbench.errors import InputError
from workbench.experiments import plan
from workbench.methods import Method
from workbench.panels import widgets
from workbench.panels.explorer.analysis import Analysis
from workbench.panels.explorer.method_controls import changed_settings
from workbench.panels.explorer.sources import Source
from workbench.panels.worker import StoppedError
from workbench.plots import trees
from workbench.solve.results.listings import MergeTree
from workbench.solve.results.optima import Eigenpair
from workbench.tensors.arrays import Array, normalize

_MOST_LEAVES = 30  # that have room in the figure
_OPPOSITE_COSINE = -1 + 1e-9


@dataclass(frozen=True)
class Selection:
    """The controls at one moment. `settings`, the shares and the basins are the first method's."""

    source: Source
    goal: str
    kind: str
    methods: dict[str, Method]
    colours: dict[str, str]
    settings: dict[str, object]
    angles: tuple[int, int]
    seed: int
    glyph: bool
    basins: bool

    @property
    def labels(self) -> list[str]:
        return list(self.methods)

    @property
    def method_key(self) -> str:
        """What identifies the first method with its settings."""
        return f"{self.labels[0]} {self.settings}"

    def method(self, label: str) -> Method:
        method = self.methods[label]
        return plan.with_settings(method, self.settings) if label == self.labels[0] else method


@dataclass(frozen=True)
class Trajectory:
    """What is drawn of one run. If it has no iterates, `points` are its start and its end."""

    points: Array
    values: Array
    has_iterates: bool
    is_negated: bool  # the method began at minus the start, which matters only for odd order

    @property
    def last_iteration(self) -> int:
        return max(len(self.points), len(self.values)) - 1


def _trajectory(analysis: Analysis, start: Array, result: Eigenpair) -> Trajectory:
    """A user's method may report its iterates, their values, both or neither."""
    points = np.array([start, result.vector]) if result.path is None else result.path
    if points.ndim != 2 or not len(points) or result.history.ndim != 1:
        raise InputError(
            "For each start, a Run's path has a row and its history a number per step."
        )
    points = normalize(points[np.isfinite(points).all(axis=1)])
    values = result.history[np.isfinite(result.history)]
    if len(values) <= 1:
        values = analysis.chart.values(points)
    is_negated = not analysis.chart.even and points[0] @ normalize(start) < _OPPOSITE_COSINE
    return Trajectory(points, values, result.path is not None, bool(is_negated))


class Runs:
    """`results`, `trajectories` and `errors` fill up, by label, as `run` is called."""

    def __init__(self, analysis: Analysis, selection: Selection):
        self.analysis = analysis
        self.selection = selection
        self.start = analysis.start(*selection.angles)
        self.results: dict[str, Eigenpair] = {}
        self.trajectories: dict[str, Trajectory] = {}
        self.errors: dict[str, Exception] = {}
        self.sample_error: Exception | None = None  # of the first method, from many starts

    def run(self, label: str) -> None:
        try:
            result = self.analysis.run(self.selection.method(label), self.start)
            self.trajectories[label] = _trajectory(self.analysis, self.start, result)
            self.results[label] = result
        except StoppedError:
            raise
        except Exception as error:  # a user's method can raise anything, and its rivals still run
            self.errors[label] = error

    @property
    def last_iteration(self) -> int:
        return max((run.last_iteration for run in self.trajectories.values()), default=0)

    def leaves(self) -> dict[str, int]:
        """The leaf of the merge tree at which each run ends, or -1."""
        tree = self.analysis.tree
        assert tree is not None
        return {
            label: trees.leaf_at(tree, result.value, result.vector, self.analysis.slack)
            for label, result in self.results.items()
        }

    def drawn_tree(self) -> tuple[MergeTree, Array]:
        """The best leaves and those that are marked, with their numbers in the whole tree."""
        assert self.analysis.tree is not None
        marked = [*self.leaves().values(), self.analysis.chosen_leaf or 0]
        return trees.pruned(self.analysis.tree, [*range(_MOST_LEAVES), *marked])

    def _tree_remark(self, tree: MergeTree) -> str:
        sentences = [f"The merge tree has {trees.description(tree)}."]
        drawn, _ = self.drawn_tree()
        if len(drawn) < len(tree):
            sentences.append(f"The figure shows {len(drawn)}: the best, and those that are marked.")
        if not trees.are_joined(drawn).all():
            sentences.append("A dotted branch has no known pass.")
        for label, leaf in self.leaves().items():
            if leaf < 0:
                value = self.analysis.text(self.results[label].value)
                sentences.append(f"The end of {label}, with the value {value}, is at no leaf.")
        return widgets.text_html(" ".join(sentences))

    def title(self) -> str:
        analysis = self.analysis
        longitude, latitude = self.selection.angles
        start = f"start at {longitude}°"
        if analysis.size > 2:
            start += f", {latitude}°"
        if not analysis.is_slice:
            return f"Order {analysis.tensor.order}, n = {analysis.size}: {start}"
        values = [analysis.text(value, 5) for value in analysis.spectrum.values]
        noun = "eigenvectors" if len(values) > 1 else "eigenvector"
        return (
            f"A slice of n = {analysis.size} through the {noun} of {' and '.join(values)} "
            f"and the {start}. Paths are projected."
        )

    def summary(self) -> str:
        """The best value, and a table of the runs, in HTML."""
        rows = ""
        for label in self.selection.labels:
            look = f'class="workbench-label" style="--colour: {self.selection.colours[label]}"'
            name = widgets.text_html(f"● {self._description(label)}")
            rows += f"<tr><td {look}>{name}</td><td>{self._outcome(label)}</td></tr>"
        heading = f'<b class="mathjax_ignore">{html.escape(self._best_value_text())}</b>'
        return f'{heading}<table style="border-spacing: 0">{rows}</table>{self._remarks()}'

    def _description(self, label: str) -> str:
        """The label, with any settings that neither it nor the boxes show."""
        settings = changed_settings(self.selection.methods[label])
        if label == self.selection.labels[0] or settings in label:
            return label
        return f"{label} ({settings})"

    def _remarks(self) -> str:
        tree = self.analysis.tree
        remarks = "" if tree is None else self._tree_remark(tree)
        if negated := [label for label, run in self.trajectories.items() if run.is_negated]:
            text = (
                f"{' and '.join(negated)} began at the negated start: for odd order f(−x) = −f(x), "
                "so −x is better than this start x."
            )
            if not self.analysis.chart.is_circle:
                text += " The path is on the far side; a thin line shows its mirror image."
            remarks += widgets.text_html(text)
        if bare := [label for label, run in self.trajectories.items() if not run.has_iterates]:
            remarks += widgets.text_html(
                f"{' and '.join(bare)} reported no iterates, so a thin line joins the start to the "
                "end. Yield them from a function for wb.methods.one_start."
            )
        if self.sample_error is not None:
            text = f"Shares and basins are incomplete: {self.selection.labels[0]} failed on a batch"
            remarks += widgets.text_html(f"{text} of many starts.")
            remarks += widgets.error_html(self.sample_error)
        return remarks

    def _best_value_text(self) -> str:
        analysis = self.analysis
        value = analysis.text(analysis.best_value)
        if analysis.is_certified:
            return f"The {analysis.goal} value is {value} (certified)."
        result = analysis.global_result
        if result is None:
            detail = ""
        elif result.bound is None:
            detail = f": {result.reason}"
        else:
            side = "above" if analysis.sign > 0 else "below"
            detail = f"; none is {side} {analysis.text(result.bound)}"
        return f"The best value found is {value} (not certified{detail})."

    def _outcome(self, label: str) -> str:
        if label in self.errors:
            return widgets.error_html(self.errors[label])
        if label not in self.results:
            return widgets.text_html("has not finished", "grey")
        result = self.results[label]
        ending = f"stopped, with a residual of {result.residual:.0e}, at"
        if result.converged:
            ending = "converged to"
        text = f"{ending} {self.analysis.text(result.value)}"
        noun = "iteration" if result.iterations == 1 else "iterations"
        if result.iterations >= 0:  # they are NaN if the method reports none
            text += f" after {result.iterations:,} {noun}"
        verdict = "reached it"
        if not self.analysis.is_best(result.value):
            is_loose = self.analysis.is_at_best_peak(result)
            verdict = "the right peak, but short of its top" if is_loose else "missed it"
        return widgets.text_html(f"{text}: {verdict}")

    def draw(self, figure: Figure) -> None:
        """Draw the landscape and the curves with matplotlib."""
        analysis = self.analysis
        paths = {
            label: self.trajectories[label].points if result.path is None else result
            for label, result in self.results.items()
        }
        plots.landscape(
            analysis.tensor,
            figure.add_axes((0.07, 0.25, 0.58, 0.72)),
            **analysis.kind_options,
            through=analysis.through,
            paths=paths,
            eigenpairs=analysis.spectrum,
        )
        if self.results:
            axes = figure.add_axes((0.73, 0.25, 0.26, 0.68))
            plots.convergence(self.results, axes, y="value")
            axes.axhline(analysis.best_value, color="grey", linewidth=0.8, linestyle=":")
