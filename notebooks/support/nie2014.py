"""The tables of Nie and Wang (2014): the tensors in each, and our results beside the published."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import cast

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from matplotlib.axes import Axes

import workbench as wb
from workbench.plots import line_styles

Row = dict[str, object]
Shape = tuple[int, ...]

_BASELINES = {"shopm_abs": "SHOPM", "hopm_abs": "HOPM"}
_FULL_RANK_FAMILIES = ("tan3", "tan4")
# One list of sizes serves the orders 3 to 5, and a size that suits order 3 can exhaust the memory
# at order 5.
_MOST_ENTRIES = 20_000_000
_TIME_LIMIT = 150
_FIRST_RANDOM_SEED = 100
_SUCCESS_TOLERANCE = 1e-6


@dataclass
class Tables:
    """Computes the paper's tables, and records a verdict on each published number."""

    book: wb.notebook.Notebook
    sdp: wb.methods.SDP
    sizes: Sequence[int]
    largest_side: int
    seed: int
    comparison: wb.notebook.Comparison = field(default_factory=wb.notebook.Comparison)
    computed: dict[str, pd.DataFrame] = field(default_factory=dict)

    def examples(self) -> pd.DataFrame:
        """The examples that the paper works through in its text."""
        records = wb.published.values("nie2014")
        records = records[~records["where"].str.contains("Table") & records.ratio.notna()]
        records = records.sort_values("where", key=_example_numbers)
        rows = []
        for _, record in records.iterrows():
            row = self._solve("Examples", record.tensor, record.n, record.dropna().to_dict())
            rows.append({"example": record["where"].removeprefix("Example ")} | row)
        self.computed["Examples"] = pd.DataFrame(rows)
        return self.computed["Examples"]

    def compare_bounds(self, levels: pd.DataFrame) -> pd.DataFrame:
        """Put the published bounds of Examples 3.8 and 3.17 beside ours at level 1."""
        records = wb.published.values("nie2014").set_index("quantity")
        published_bounds = {
            "3.8": records.printed["sdp_bound_max"],
            "3.17, squared": records.printed["sdp_bound_squared"],
        }
        published = levels.example.map(published_bounds).where(levels.level == 1)
        for index, bound in published.dropna().items():
            row = levels.loc[index]
            self.comparison.value("Examples", row.example, "SDP bound", row.bound, bound)
        return levels.assign(**{"published bound": published})

    def formula(self, where: str, rivals: Mapping[str, object] | None = None) -> pd.DataFrame:
        """A table of tensors given by a formula. Each rival runs from the truncated HOSVD."""
        records = wb.published.values("nie2014", where)
        weights = records[records.quantity == "rank1_abs"].set_index("n")
        name = records.tensor.iloc[0]
        order = int(records.order.iloc[0])
        published_sizes = list(weights.index)
        sizes = self.sizes or self.book.pick(published_sizes[:1], published_sizes)
        rows = []
        for n in self.book.progress(sizes):
            if n**order > _MOST_ENTRIES:
                blanks = {"weight": np.nan, "published": None}
                rows.append({"tensor": name, "n": n, **blanks, "SDP": "too large"})
                continue
            record = weights.loc[n].dropna().to_dict() if n in weights.index else {}
            row = self._solve(where, name, n, record)
            for label, method in (rivals or {}).items():
                row |= self._run_rival(where, label, method, name, n)
            rows.append(row)

        # The paper's tables give either the ratio or the error, and only some give times.
        given = weights.dropna(axis="columns", how="all")
        absent = [key for key in ("ratio", "error", "seconds") if key not in given]
        unused_columns = [*absent, *(f"published {key}" for key in absent)]
        self.computed[where] = pd.DataFrame(rows).drop(columns=unused_columns, errors="ignore")
        return self.computed[where]

    def _solve(self, where: str, name: str, n: int, record: Row) -> Row:
        """One tensor, by the relaxation and by the default call. `record` may be empty."""
        tensor = wb.gallery.get(name, n)
        auto, auto_seconds = wb.notebook.timed(wb.best_rank_one, tensor, seed=self.seed)
        is_costly = name in _FULL_RANK_FAMILIES and _side(tensor.shape, False) > self.largest_side
        if is_costly and not record:
            result = auto
            relaxation: Row = {"SDP": "not run"}
        else:
            result, seconds = wb.notebook.timed(
                wb.best_rank_one, tensor, method=self.sdp, seed=self.seed
            )
            relaxation = _describe_relaxation(result, seconds)

        weight = abs(result.value)
        case = f"{name}, n = {n}"
        row: Row = {"tensor": name, "n": n, "weight": weight, "published": None, "agrees": None}
        if record:
            modulus = str(record["printed"]).lstrip("-")
            row["published"] = modulus
            row["agrees"] = self.comparison.value(where, case, "SDP weight", weight, modulus)
        for key, value in {"ratio": result.ratio, "error": result.error}.items():
            row[key] = f"{value:.4f}"
            row[f"published {key}"] = record.get(key)
            if key in record:
                self.comparison.value(where, case, f"SDP {key}", value, str(record[key]))
        row |= relaxation
        row["auto"] = auto.status
        row["auto seconds"] = auto_seconds
        row["published seconds"] = record.get("seconds")
        return row

    def _run_rival(self, where: str, label: str, method: object, name: str, n: int) -> Row:
        tensor = wb.gallery.get(name, n)
        result = wb.best_rank_one(tensor, method=method, start="hosvd", seed=self.seed)
        weight = abs(result.value)
        records = wb.published.values("nie2014", where)
        records = records[records.quantity.map(_BASELINES) == label]
        row: Row = {label: weight}
        if len(records):
            published = records.set_index("n").printed.get(n)
            row[f"published {label}"] = published
            if published is not None:
                why = "" if result.converged else "the run does not converge"
                self.comparison.value(where, f"n = {n}", label, weight, published, why)
        row[f"{label} converged"] = result.converged
        return row

    def random(self, where: str, instances: int, more_shapes: Sequence[Shape] = ()) -> pd.DataFrame:
        """A table of random tensors. Those of Table 4 are symmetric."""
        is_symmetric = where == "Table 4"
        records = wb.published.table(f"nie2014 {where}").to_dict("records")
        # Even the first row of Table 12 takes several seconds.
        quick_records = [] if where == "Table 12" else records[:1]
        by_shape = {_shape(record): record for record in records}
        shapes = [_shape(record) for record in self.book.pick(quick_records, records)]
        rows = []
        for shape in self.book.progress(dict.fromkeys([*shapes, *map(tuple, more_shapes)])):
            record = by_shape.get(shape, {})
            row = self._solve_random(shape, is_symmetric, instances)
            row["published largest aprxerr"] = record.get("aprxerr max", np.nan)
            row["published seconds"] = record.get("seconds", np.nan)
            if record:
                self.comparison.value(
                    where,
                    str(row["shape"]),
                    "SDP aprxerr",
                    ours=cast(float, row["aprxerr"]),
                    printed=str(record["aprxerr max"]),
                    unchecked="unpublished random tensors",
                )
            rows.append(row)
        self.computed[where] = pd.DataFrame(rows)
        return self.computed[where]

    def _solve_random(self, shape: Shape, is_symmetric: bool, instances: int) -> Row:
        if is_symmetric and len(set(shape)) > 1:
            raise wb.InputError(f"A symmetric tensor has equal sides, but the shape is {shape}.")
        first_seed = self.seed + _FIRST_RANDOM_SEED
        seeds = range(first_seed, first_seed + instances)
        tensors = [
            wb.gallery.random_symmetric(shape[0], len(shape), seed)
            if is_symmetric
            else wb.gallery.random_general(shape, seed=seed)
            for seed in seeds
        ]
        side = _side(shape, is_symmetric)
        row: Row = {"shape": "×".join(map(str, shape)), "side": side, "rank": None}
        row |= {"aprxerr": np.nan, "SDP": "not run", "SDP seconds": np.nan}
        if side <= self.largest_side:
            result, seconds = wb.notebook.timed(
                wb.best_rank_one, tensors[0], method=self.sdp, time_limit=_TIME_LIMIT
            )
            row |= _describe_relaxation(result, seconds)

        runs = [wb.notebook.timed(wb.best_rank_one, tensor) for tensor in tensors]
        certified_count = sum(result.status == "certified" for result, _ in runs)
        row["auto certified"] = f"{certified_count} of {instances}"
        row["largest gap"] = max(_relative_gap(result) for result, _ in runs)
        row["auto seconds"] = np.mean([seconds for _, seconds in runs])
        return row

    def solved_rows(self, *places: str) -> list[pd.Series]:
        """The rows of these tables, but for those that were too large."""
        rows = pd.concat(self.computed[where] for where in places)
        return [row for _, row in rows.dropna(subset="weight").iterrows()]

    def show(self, where: str, title: str = "", varying: Sequence[str] = ()) -> None:
        """Display a computed table under its title."""
        table = self.computed[where].drop(columns="tensor", errors="ignore")
        if table.empty:
            return
        name = where.lower().replace(" ", "-")
        if title:
            display(Markdown(f"**{where}: {title}**"))
        ours = ["seconds", "aprxerr", "largest gap", *varying]
        theirs = ["published largest aprxerr", *(f"published {column}" for column in ours)]
        self.book.show(table, name, ours + theirs, digits=6)

    def draw_agreement(self) -> None:
        """Draw our weights and those of the two baselines against the published ones."""
        rows = pd.concat([table for table in self.computed.values() if "weight" in table])
        _, (left, right) = plt.subplots(
            1, 2, figsize=(10.5, 4.2), layout="constrained", width_ratios=[3, 2]
        )
        _draw_weights(left, rows.dropna(subset="published"))
        _draw_baselines(right, rows)


def _example_numbers(names: pd.Series) -> pd.Series:
    return names.str.removeprefix("Example 3.").astype(int)


def _shape(record: Mapping[str, int | list[int]]) -> Shape:
    if "shape" in record:
        return tuple(np.ravel(record["shape"]).tolist())
    return tuple(np.repeat(record["n"], record["order"]).tolist())


def _side(shape: Shape, is_symmetric: bool) -> int:
    """The side of the moment matrix of a tensor that does not compress."""
    if not is_symmetric:
        return math.prod(shape) // max(shape)
    # Odd order adds a variable and a degree.
    variable_count = shape[0] + len(shape) % 2
    half_degree = (len(shape) + 1) // 2
    return math.comb(variable_count + half_degree - 1, half_degree)


def _relative_gap(result: wb.RankOne) -> float:
    return 1.0 if result.bound is None else 1 - abs(result.value) / result.bound


def _describe_relaxation(result: wb.RankOne, seconds: float) -> Row:
    row: Row = {}
    if "moment_matrix" in result.details:  # a zero tensor needs no relaxation
        row["side"] = len(np.asarray(result.details["moment_matrix"]))
        row["rank"] = result.details["moment_rank"]
        row["aprxerr"] = result.details["aprxerr"]
    return row | {"SDP": result.status, "SDP seconds": seconds}


def judge_starts(race: pd.DataFrame, row: pd.Series) -> list[Row]:
    """Summarise a sweep on the tensor of one row of Table 13 or 14, beside the HOSVD start."""
    best_weight = max(row.weight, race.value.max())
    race = race.assign(success=race.value > (1 - _SUCCESS_TOLERANCE) * best_weight)
    race["certified"] = "certified" in (row.SDP, row.auto)  # the table has proved the weight
    rates = wb.notebook.rates(race, by=["tensor", "n", "method"])
    summaries = rates.drop(columns=["iterations", "seconds"]).to_dict("records")
    for summary in summaries:
        weights = race.value[race.method == summary["method"]]
        hosvd_weight = row[summary["method"]]
        is_better = weights > (1 + _SUCCESS_TOLERANCE) * hosvd_weight
        summary["median % of best"] = round(100 * weights.median() / best_weight)
        summary["HOSVD % of best"] = round(100 * hosvd_weight / best_weight)
        summary["starts that beat HOSVD"] = f"{is_better.mean():.0%}"
    return list(summaries)


def _draw_weights(ax: Axes, rows: pd.DataFrame) -> None:
    last_digits = [10.0 ** int(Decimal(text).as_tuple().exponent) for text in rows.published]
    differences = (rows.weight - rows.published.astype(float)) / last_digits
    ax.axhspan(-0.5, 0.5, color="0.8", label="agrees if rounded")
    ax.axhspan(0.5, 1, color="0.92", label="agrees if truncated")
    ax.plot(rows.weight, differences, "o", color="0.3", markersize=4, label="SDP")
    ax.set(xscale="log", xlabel="best rank-1 weight", title="The relaxation")
    ax.set_ylabel("ours − published, in units of the last digit")
    ax.margins(y=0.45)
    ax.legend(frameon=False, ncols=3, loc="upper center")


def _draw_baselines(ax: Axes, rows: pd.DataFrame) -> None:
    for label, look in line_styles(_BASELINES.values()).items():
        if f"published {label}" not in rows:
            continue
        published_shares = rows[f"published {label}"].astype(float) / rows.weight
        our_shares = rows[label] / rows.weight
        ax.plot(published_shares, our_shares, look["marker"], color=look["color"], label=label)
    ax.axline((0, 0), slope=1, color="0.6", linewidth=0.8, zorder=0, label="ours = published")
    ax.set(xlim=(0, 1.04), ylim=(0, 1.04), title="The power methods")
    ax.set_xlabel("published, as a share of the best weight")
    ax.set_ylabel("ours, as a share of the best weight")
    ax.legend(frameon=False, loc="upper left")
