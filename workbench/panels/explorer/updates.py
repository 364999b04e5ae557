"""The order of the explorer's work: what the user waits for comes first, and is shown at once."""

from collections.abc import Callable

import numpy as np

from workbench.panels.explorer import figure
from workbench.panels.explorer.analysis import Analysis, Sample
from workbench.panels.explorer.races import Runs, Selection
from workbench.panels.explorer.surface import Json, Surface
from workbench.panels.worker import StoppedError
from workbench.solve.merging import LARGEST_SIZE
from workbench.tensors.arrays import Array

_QUICK_SIZE = 3  # up to this many variables, all the runs are drawn together
# The number of starts times the number of variables, so that a large tensor gets fewer starts.
_BASIN_ENTRIES = 30_000
_SHARE_ENTRIES = 3000


class Updater:
    """Brings the figure up to date, and keeps the results that the next selection can reuse.

    Only the worker's thread calls it. `show` gets the runs and the parts of the figure. `report`
    gets a description of the present task and the fraction of it that is done.
    """

    def __init__(
        self, metric: object, show: Callable[..., None], report: Callable[[str, float], None]
    ):
        self._metric = metric
        self._show = show
        self._report = report
        self._question: object = None
        self._analysis: Analysis
        # Samples are kept under `Selection.method_key`.
        self._basins: dict[str, Sample] = {}
        self._shares: dict[str, Sample] = {}
        self._surface_key: object = None
        self._surface_traces: list[Json] = []
        self.runs: Runs | None = None

    def update(self, selection: Selection, leaf: int | None = None) -> None:
        if leaf is not None:
            self._analysis.choose_leaf(leaf)
        self.runs = None
        analysis = self._analyse(selection)
        runs = Runs(analysis, selection)
        self.runs = runs
        self._run_methods(runs)
        has_result = selection.labels[0] in runs.results
        if has_result and selection.basins:
            surface = Surface(analysis, selection.glyph)
            points = surface.shuffled_points[: _BASIN_ENTRIES // analysis.size]
            self._sample(runs, "basins", self._basins, points @ surface.frame)
        if analysis.global_result is None:
            self._report(f"Searching for the {selection.goal} value and its proof", 0)
            analysis.prove()
            self.draw(runs)
        if has_result and not selection.method(selection.labels[0]).is_global:
            count = int(np.clip(_SHARE_ENTRIES // analysis.size, 20, 1000))
            starts = np.random.default_rng(0).normal(size=(count, analysis.size))
            self._sample(runs, "shares", self._shares, starts)
        if _QUICK_SIZE < analysis.size <= LARGEST_SIZE and analysis.tree is None:
            self._report("Finding the optima and the passes between them", 0)
            analysis.grow_tree()
            self.draw(runs)

    def _analyse(self, selection: Selection) -> Analysis:
        question = (selection.source, selection.goal, selection.kind)
        if question != self._question:
            self._report("Finding eigenvectors", 0)
            self._question = None
            metric = self._metric if selection.kind in ("D", "B") else None
            tensor = selection.source.build()
            self._analysis = Analysis(
                tensor, selection.goal, {"kind": selection.kind, "metric": metric}
            )
            self._question = question
            self._shares = {}
        if not self._analysis.has_landscape(selection.seed):
            self._report("Drawing the landscape", 0.5)
            self._analysis.compute_landscape(selection.seed)
            self._surface_key = None
            self._basins = {}
        return self._analysis

    def _run_methods(self, runs: Runs) -> None:
        labels = runs.selection.labels
        for index, label in enumerate(labels):
            if runs.analysis.size > _QUICK_SIZE:
                self.draw(runs)
                self._report(f"Running {label}", index / len(labels))
            elif index == 0:
                self._report(f"Running {', '.join(labels)}", 0)
            runs.run(label)
        self.draw(runs)

    def _sample(self, runs: Runs, purpose: str, samples: dict[str, Sample], starts: Array) -> None:
        """Run the first method from those of the starts that its sample still lacks."""
        selection = runs.selection
        label = selection.labels[0]
        sample = samples.setdefault(selection.method_key, Sample(label, selection.method(label)))
        while runs.sample_error is None and (done := len(sample.ends)) < len(starts):
            task = f"Finding {purpose}: {done:,} of {len(starts):,} starts of {label}"
            self._report(task, done / len(starts))
            try:
                runs.analysis.extend(sample, starts)
            except StoppedError:
                raise
            except Exception as error:  # a user's method may work from one start only
                runs.sample_error = error
            self.draw(runs)

    def draw(self, runs: Runs) -> None:
        selection = runs.selection
        surface = Surface(runs.analysis, selection.glyph)
        basins = self._basins.get(selection.method_key) if selection.basins else None
        if basins is not None and not basins.ends:
            basins = None
        # The surface is large, and the canvas sends it again only if it is a new object.
        basins_key = None if basins is None else (selection.method_key, len(basins.ends))
        surface_key = (selection.glyph, basins_key)
        if surface_key != self._surface_key:
            self._surface_traces = surface.traces(basins)
            self._surface_key = surface_key
        shares = self._shares.get(selection.method_key)
        overlay = figure.run_traces(surface, runs) + surface.eigenvector_traces(shares)
        overlay += figure.tree_traces(runs)
        layout = figure.layout(surface, runs)
        self._show(runs, ground=self._surface_traces, overlay=overlay, layout=layout)
