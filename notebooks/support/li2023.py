"""Bookkeeping for the notebook on li2023: its four examples, two controls, and figure layouts."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import ortho_group

import workbench as wb
from workbench import gallery, plots, published
from workbench.methods import FTR, Objective, Run
from workbench.notebook import Comparison, Notebook

# Our variants of MFTR stand beside its published rates, without a verdict.
VARIANTS = {"MFTR-17": "MFTR", "true annealing": "MFTR"}
_PUBLISHED_TRIALS = 1000
_LARGE_TENSOR = 200_000  # entries
_REDUCED_TRIALS = 100
_WALK_STEPS = 110  # as in MFTR: 10 proposals at each of 11 temperatures


@dataclass(frozen=True)
class Example:
    """One of the paper's examples. Beyond `largest_size` a sweep would take too long."""

    number: int
    tensor: str
    order: int
    largest_size: int
    anywhere_sizes: tuple[int, ...] = ()  # where the paper uses Algorithm 2.3 in place of 2.2

    @property
    def where(self) -> str:
        return f"Table {self.number}"

    def published(self) -> pd.DataFrame:
        return published.values("li2023", self.where).assign(trials=_PUBLISHED_TRIALS)


EXAMPLES = {
    1: Example(1, "diag_10i", order=4, largest_size=200),
    2: Example(2, "reciprocal3", order=3, largest_size=200),
    3: Example(3, "sin4", order=4, largest_size=70, anywhere_sizes=(10, 30, 60)),
    4: Example(4, "log5", order=5, largest_size=35),
}


def sizes_by_table(book: Notebook, given: object) -> dict[int, list[int]]:
    """The sizes of each table: the user's, or else the published ones (two at the quick scale)."""
    sizes: list[int] = []
    if wb.notebook.parameter(given) is not None:
        sizes = cast(list[int], book.check("sizes", given, list, least=2))
    limit = max(example.largest_size for example in EXAMPLES.values())
    if sizes and max(sizes) > limit:
        raise wb.InputError(f"sizes must be at most {limit}, since larger examples take too long.")
    chosen = {}
    for number, example in EXAMPLES.items():
        published_sizes = example.published().n.tolist()
        wanted = sizes or book.pick(published_sizes[:2], published_sizes)
        feasible = [n for n in wanted if n <= example.largest_size]
        chosen[number] = feasible or published_sizes[:1]
        if len(feasible) < len(wanted):
            print(f"{example.where} stops at n = {example.largest_size}. It runs {chosen[number]}.")
    return chosen


@dataclass(frozen=True)
class Tables:
    """Runs the sweeps of Tables 1 to 4, with fewer trials for the costly methods."""

    book: Notebook
    compare: Comparison
    sizes: Mapping[int, Sequence[int]]
    trials: int
    seed: int

    def sweep(self, number: int, methods: Callable[[bool], Mapping[str, object]]) -> pd.DataFrame:
        """Run a table's example at each size, with the methods of ``methods(anywhere)``."""
        example = EXAMPLES[number]
        sweeps = []
        for n in self.sizes[number]:
            methods_by_trials: dict[int, dict[str, object]] = {}
            for label, method in methods(n in example.anywhere_sizes).items():
                trials = self._trials_of(label, entries=n**example.order)
                methods_by_trials.setdefault(trials, {})[label] = method
            for trials, group in methods_by_trials.items():
                runs = wb.sweep(
                    example.tensor,
                    group,
                    sizes=n,
                    trials=trials,
                    seed=self.seed,
                    batch=100,
                    progress=self.book.is_paper,
                )
                sweeps.append(runs)
        return pd.concat(sweeps, ignore_index=True)

    def _trials_of(self, label: str, entries: int) -> int:
        """The two costly methods, which the paper lacks, get fewer trials."""
        if label == "auto":
            return min(self.trials, self.book.pick(10, _REDUCED_TRIALS))
        if label == "true annealing" and entries >= _LARGE_TENSOR:
            return min(self.trials, _REDUCED_TRIALS)
        return self.trials

    def show(self, number: int, runs: pd.DataFrame) -> None:
        """Kept only for released notebooks: record a table, and show it beside the published."""
        example = EXAMPLES[number]
        self.book.show(largest_values(self.compare, number, runs), f"table-{number}-values")
        table = self.compare.sweep(example.where, runs, example.published(), variants=VARIANTS)
        # For odd order, the rate of TFTR depends on the processor's rounding.
        if example.order % 2 and not self.book.is_paper:
            table = table[table.method != "TFTR"]
        title = f"{example.where}: success rates, iterations and times"
        self.book.show(table, f"table-{number}", varying=["iterations"], fold=title)


def largest_values(compare: Comparison, number: int, runs: pd.DataFrame) -> pd.DataFrame:
    """Record and tabulate the largest eigenvalue at each size of a table."""
    example = EXAMPLES[number]
    values = runs.groupby("n").agg(largest=("value", "max"), certified=("certified", "all"))
    values["published"] = example.published().set_index("n").printed
    for n, row in values.dropna().iterrows():
        compare.value(example.where, f"n = {n}", "largest eigenvalue", row.largest, row.published)
    return values


def beside_paper(compare: Comparison, number: int, runs: pd.DataFrame) -> pd.DataFrame:
    """Record and tabulate the rates and iterations of a table, and mark what rests on a guess."""
    example = EXAMPLES[number]
    table = compare.sweep(example.where, runs, example.published(), variants=VARIANTS)
    compare.inferred(example.where, "the neighbours and their number", ["MFTR"])
    if example.order % 2:
        compare.inferred(example.where, "a negated start", ["FTR", "RFTR", "TFTR"])
    return table


def never_reset(runs: pd.DataFrame, then: FTR, repeats: int, seed: int) -> pd.DataFrame:
    """The rates of RFTR if its best point were kept from one experiment to the next.

    Each published rate is simulated `repeats` times, for the tensors and sizes in `runs`.
    """
    rng = np.random.default_rng(seed)
    rows = []
    for example in EXAMPLES.values():
        published_rates = example.published().set_index("n").success
        references = runs[runs.tensor == example.tensor].groupby("n").reference.max()
        for n, largest in references[references.index.isin(published_rates.index)].items():
            tensor = gallery.get(example.tensor, n)
            rates = [_rate_without_reset(tensor, largest, then, rng) for _ in range(repeats)]
            rate = published_rates[n]["RFTR"]
            rows.append(
                {"example": f"4.{example.number}", "n": n, "published": rate}
                | {"median": np.median(rates), "least": min(rates), "most": max(rates)}
                | {"within that range": min(rates) <= rate <= max(rates)}
            )
    return pd.DataFrame(rows)


def _rate_without_reset(tensor: object, largest: float, then: FTR, rng: np.random.Generator) -> int:
    """The percentage of successes in one series of experiments with ten new points each."""
    assert isinstance(tensor, wb.SymmetricTensor | wb.SparseSymmetricTensor)
    points = rng.standard_normal((_PUBLISHED_TRIALS, 10, tensor.dimension))
    points /= np.linalg.norm(points, axis=2, keepdims=True)
    values = np.reshape(tensor(points.reshape(-1, tensor.dimension)), points.shape[:2])
    record = -np.inf
    successes = 0
    for sample, sample_values in zip(points, values, strict=True):
        if sample_values.max() > record:
            record = sample_values.max()
            start = sample[sample_values.argmax()]
            end = wb.largest_eigenpair(tensor, method=then, start=start, compress=False)
            is_success = math.isclose(end.value, largest, rel_tol=1e-6)
        successes += is_success
    return round(100 * successes / _PUBLISHED_TRIALS)


def schedules(runs: pd.DataFrame) -> pd.DataFrame:
    """The rates of MFTR and MFTR-17 under Algorithm 2.2, except where 100% is published."""
    tables = []
    for example in EXAMPLES.values():
        rows = runs[(runs.tensor == example.tensor) & runs.method.isin(["MFTR", "MFTR-17"])]
        rates = wb.notebook.rates(rows, ["n", "method"]).set_index("n")
        table = rates.pivot(columns="method", values="success")
        published_rates = example.published().set_index("n").success
        table["published success"] = published_rates.map(lambda by_method: by_method["MFTR"])
        table.insert(0, "trials", rates.trials.groupby("n").first())
        table = table.reset_index()
        table.insert(0, "example", f"4.{example.number}")
        is_informative = (table["published success"] != 100) & ~table.n.isin(example.anywhere_sizes)
        tables.append(table[is_informative])
    return pd.concat(tables, ignore_index=True)


def rotated(name: str) -> Callable[[int, int], object]:
    """A family for `wb.sweep`: the gallery's tensor in a random orthonormal basis."""

    def build(n: int, seed: int) -> object:
        tensor = gallery.get(name, n)
        assert isinstance(tensor, wb.SymmetricTensor | wb.SparseSymmetricTensor)
        return tensor.packed().transformed(ortho_group.rvs(n, random_state=seed))

    return build


def gaussian_walk(then: FTR) -> Callable[[Objective, np.ndarray, np.random.Generator], Run]:
    """MFTR's walk with Gaussian steps, which favour no direction, followed by `then`."""

    def run(objective: Objective, starts: np.ndarray, rng: np.random.Generator) -> Run:
        steps = rng.standard_normal((_WALK_STEPS, *starts.shape))
        points = objective.retract(starts + steps.sum(axis=0))
        return then.run(objective, points, rng)  # type: ignore[arg-type]

    return run


def ten_runs(method: FTR) -> wb.methods.Restarts:
    """Kept only for released notebooks."""
    return wb.methods.Restarts(method, count=10)


def draw_first_trial(runs: pd.DataFrame) -> None:
    """The paper's Figures 1 to 4: the value at each iteration from one start, for each size."""
    left_out = ["RFTR", "auto", *VARIANTS]
    by_size = runs[(runs.trial == 0) & ~runs.method.isin(left_out)].groupby("n")
    rows = math.ceil(len(by_size) / 4)
    columns = math.ceil(len(by_size) / rows)
    figure = plt.figure(figsize=(max(6.4, 2.7 * columns), 0.5 + 2.4 * rows), layout="constrained")
    for place, (n, group) in enumerate(by_size, start=1):
        ax = plots.convergence(group, figure.add_subplot(rows, columns, place), y="value")
        largest = group.reference.max()
        ax.axhline(largest, color="black", linewidth=0.7, linestyle=":", label="largest eigenvalue")
        ax.set_title(f"n = {n}")
    _show_with_one_legend(figure, figure.axes)


def draw_rotations(runs: pd.DataFrame) -> None:
    """Success rates against the column `basis`, with a panel for each tensor."""
    by_tensor = runs.groupby("tensor", sort=False)
    figure = plt.figure(figsize=(10, 3.8), layout="constrained")
    axes = figure.subplots(1, len(by_tensor), sharey=True, squeeze=False)[0]
    for ax, (name, group) in zip(axes, by_tensor, strict=True):
        plots.success_rates(group, ax, x="basis")
        ax.set(title=f"{name}, n = {group.n.max()}", xlabel="the tensor", xlim=(-0.4, 1.4))
        ax.label_outer()
    _show_with_one_legend(figure, figure.axes)


def draw_summary(compare: Comparison) -> None:
    """Our success rates against the published ones, with a panel for each published method."""
    line_count = (compare.table().kind == "value").sum()
    if not line_count:
        print("The paper has none of these sizes, so there is nothing to compare.")
        return
    panels = {"FTR": [], "RFTR": [], "MFTR": list(VARIANTS), "TFTR": []}
    figure = plt.figure(figsize=(12, 2.2 + 0.3 * line_count), layout="constrained")
    axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for ax, (label, variants) in zip(axes, panels.items(), strict=True):
        compare.draw(ax, methods=[label, *variants]).set_title(label)
    plt.show()


def _show_with_one_legend(figure: Figure, axes: Sequence[Axes]) -> None:
    for ax in axes:
        if legend := ax.get_legend():
            legend.remove()
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    plt.show()
