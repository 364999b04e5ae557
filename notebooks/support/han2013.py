"""Bookkeeping for the notebook on han2013: its tables, and how their runs are scored."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import workbench as wb
from workbench import plots, published
from workbench.notebook import Comparison

Methods = Mapping[str, object]

_AUTO_TRIALS = 20  # each is a whole multi-start search
_NONZERO = 1e-6  # a value closer to 0 than this has no sign


class Options(TypedDict):
    """The arguments that all the notebook's sweeps share."""

    goal: str
    seed: int
    trials: int
    progress: bool


def race(
    example: str, methods: Methods, sizes: Sequence[int], proved_up_to: int, options: Options
) -> pd.DataFrame:
    """The runs of Table 1 or 2, and those of the default search where the value is proved."""
    sweeps = []
    for size in sizes:
        certify = "auto" if size <= proved_up_to else False
        runs = wb.sweep(example, methods, sizes=size, certify=certify, **options)
        sweeps.append(runs)
        if runs.certified.all() and "auto" not in methods:
            auto_options = options.copy()
            auto_options["trials"] = min(options["trials"], _AUTO_TRIALS)
            auto_runs = wb.sweep(example, "auto", sizes=size, certify=False, **auto_options)
            success = np.isclose(auto_runs.value, runs.reference.iloc[0], rtol=1e-6)
            sweeps.append(auto_runs.assign(certified=True, success=success))
    return pd.concat(sweeps, ignore_index=True)


def accuracy_table(compare: Comparison, where: str, runs: pd.DataFrame) -> pd.DataFrame:
    """A `race` beside Table 1 or 2. A success rate is given only against a proved value."""
    statistics = {"iterations": "median", "residual": "mean", "certified": "all"}
    table = compare.sweep(where, runs, _published_accuracy(where), statistics=statistics)
    table["success"] = table.success.where(table.pop("certified"), "no proved value")
    return table


def _published_accuracy(where: str) -> pd.DataFrame:
    """Table 1 or 2 with a row for each size and method."""
    table = published.table(f"han2013 {where}").set_index("n")
    table.columns = table.columns.str.split(expand=True).set_names(["method", None])
    return pd.concat(
        {method: table[method] for method in ("SSHOPM", "BFGS")}, names=["method"]
    ).reset_index()


def draw_residuals(ax: Axes, where: str, runs: pd.DataFrame) -> None:
    """The mean residuals of a `race` against n, over the published ones."""
    ours = runs[runs.method != "auto"].groupby(["method", "n"], sort=False).residual.mean()
    theirs = _published_accuracy(where)
    for method, look in plots.line_styles(ours.index.unique("method")).items():
        look["markersize"] = 7
        ax.plot(ours[method].sort_index(), **look)
        rows = theirs[theirs.method == method]
        if len(rows):
            look["label"] = f"{method}, published"
            ax.plot(rows.n, rows.residual, fillstyle="none", alpha=0.6, linewidth=0.8, **look)
    ax.set(title=where, xlabel="n", ylabel="mean residual", yscale="log")
    plots.legend_below(ax, 2)


def cost_ratios(runs: pd.DataFrame) -> pd.DataFrame:
    """The median costs of SSHOPM and BFGS, and the ratio of their times beside the published."""
    tables = []
    for where, tensor in {"Table 1": "han_constant", "Table 2": "random_symmetric"}.items():
        by_case = runs[runs.tensor == tensor].groupby(["n", "method"])
        medians = by_case[["iterations", "contractions", "seconds"]].median().unstack()
        table = medians[["iterations", "contractions"]]
        table.columns = [f"{method} {cost}" for cost, method in table.columns]
        times = _published_accuracy(where).pivot(index="n", columns="method", values="seconds")
        ratios = {
            "all converged": by_case.converged.all().groupby("n").all(),
            "seconds, BFGS / SSHOPM": medians.seconds.BFGS / medians.seconds.SSHOPM,
            "published ratio": times.BFGS / times.SSHOPM,
        }
        tables.append(table.assign(**ratios))
    return pd.concat(tables, keys=["1", "2"], names=["example"])


def runs_at_cap(cap: int = 10_000, trials: int = 100) -> pd.DataFrame:
    """Split Table 4's mean iterations at the small shifts into runs at the cap and the rest."""
    table = published.table("han2013 Table 4").set_index("method")
    means = table.iterations[["SSHOPM -2", "SSHOPM -10", "SSHOPM -50"]]
    capped = (trials * means // cap).astype(int)
    columns = {
        "published mean": means,
        "runs at the cap": capped,
        "mean of the rest": (trials * means - cap * capped) / (trials - capped),
    }
    return pd.DataFrame(columns)


def draw_f1(tensor: object) -> None:
    """The contours of f1 for a quartic in two variables, with a star at a minimiser."""
    axis = np.linspace(-1.4, 1.4, 141)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    form = np.einsum("ijkl,...i,...j,...k,...l", np.asarray(tensor), grid, grid, grid, grid)
    heights = np.linalg.norm(grid, axis=-1) ** 8 / 8 + form / 4
    smallest = wb.smallest_eigenpair(tensor)
    minimiser = smallest.vector * (-smallest.value) ** (1 / 4)

    figure, ax = plt.subplots(figsize=(5.6, 4.4), layout="constrained")
    contours = ax.contourf(axis, axis, heights, np.linspace(-0.12, 0.06, 19), extend="max")
    ax.plot(*minimiser, "w*", markersize=14)
    ax.set(xlabel="$x_1$", ylabel="$x_2$", aspect="equal")
    figure.colorbar(contours, label="$f_1$")
    plt.show()


def verdicts(
    example: str, n: int, methods: Mapping[str, Methods], correct: str, options: Options
) -> pd.DataFrame:
    """Run the methods listed under each kind, "H" or "Z". The verdict `correct` is a success.

    A method that gives no verdict of its own is judged by the sign of its value.
    """
    runs = pd.concat(
        (
            wb.sweep(example, group, sizes=n, kind=kind, certify=False, **options)
            for kind, group in methods.items()
        ),
        ignore_index=True,
    )
    signs = np.where(runs.value < -_NONZERO, "not positive semidefinite", "no negative value")
    runs["verdict"] = runs.verdict.where(runs.verdict.notna(), signs)
    if correct == "positive semidefinite":
        # Table 6 asks for the eigenvalue 0 itself.
        runs.loc[runs.value > _NONZERO, "verdict"] = "at a positive eigenvalue"
    runs["success"] = runs.verdict == correct
    return runs.assign(certified=True)  # the verdict is known, and no reference value is used


def rate_table(compare: Comparison, where: str, runs: pd.DataFrame) -> pd.DataFrame:
    """Runs beside a published table of success rates, with the verdicts of those that failed."""
    theirs = published.table(f"han2013 {where.replace('Section', 'section')}")
    table = compare.sweep(
        where, _by_solver(runs), _by_solver(theirs), by=["n", "label"], case="{label}"
    )
    table = table.rename(columns={"label": "method"})
    if "verdict" in runs:
        failures = runs[~runs.success].groupby("method").verdict
        table["other verdicts"] = table.method.map(failures.agg(_counts_text))
    return table


def _by_solver(table: pd.DataFrame) -> pd.DataFrame:
    """Name each row's solver as its method, so that a figure has one colour for each solver."""
    solvers = table.method.str.replace(r"^[HZ], t = .*", "BFGS", regex=True)
    solvers = solvers.str.replace(r"^(BFGS|SQP|SSHOPM)\b.*", r"\1", regex=True)
    return table.assign(label=table.method, method=solvers)


def _counts_text(verdicts: pd.Series) -> str:
    return ", ".join(f"{count} {verdict}" for verdict, count in verdicts.value_counts().items())


def weight_table(compare: Comparison, where: str, runs: pd.DataFrame) -> pd.DataFrame:
    """The `rate_table` of Table 6 or 7, with the least and largest final B x^m."""
    table = rate_table(compare, where, runs).set_index(["n", "method"])
    theirs = published.table(f"han2013 {where}").set_index(["n", "method"])
    for extreme, statistic in [("least", "min"), ("largest", "max")]:
        column = f"{extreme} B x^m"
        table[column] = runs.groupby(["n", "method"]).weight.agg(statistic)
        if f"{extreme} weight" not in theirs:
            continue
        table[f"published {column}"] = theirs[f"{extreme} weight"]
        pairs = table[[column, f"published {column}"]].dropna()
        for (_, label), ours, weight in pairs.itertuples():
            if where == "Table 6":
                compare.value(where, label, column, ours, f"{weight:.2f}")
            else:
                compare.value(
                    where, label, column, ours, str(weight), "depends on the solver's stop"
                )
    return table.reset_index()
