"""How often the default call finds the optimum."""

import itertools

import numpy as np
import pandas as pd

import workbench as wb
from benchmarks.harness import Bench, Findings, Target, section, timed
from workbench.certify.check.records import CoreProof

_FULL_SIZE_LIMIT = 10  # seconds a tensor, so that the largest add a few minutes at most

# For each goal, the papers' families and the size at which each is run.
# The size at the paper's scale, or None for a tensor that has only one.
FAMILIES: dict[str, dict[str, int | None]] = {
    "largest": {
        "diag_10i": 40,
        "reciprocal3": 40,
        "sin4": 40,
        "log5": 20,
        "rotated_diag_i": 10,
        "diag_mixed": None,
    },
    "smallest": {
        "diag_10i": 40,
        "arctan4": 45,
        "han_heavy_tailed": 25,
        "han_constant": 30,
        "random_symmetric": 30,
        "han_one_negative": 30,
        "han_singular": 30,
        "diag_mixed": None,
        "diag_nearly_psd": None,
        "diag_tiny_negative": None,
    },
}


def default_starts(tensor: wb.SymmetricTensor) -> int:
    """How many starts the default search takes on a tensor of this shape."""
    counts = []

    class Counting(wb.methods.Auto):
        def run(self, objective, starts, rng):  # type: ignore[no-untyped-def]
            counts.append(len(starts))
            return super().run(objective, starts, rng)

    wb.largest_eigenpair(tensor, method=Counting(), certify=False)
    return sum(counts)


@section("search")
def search(bench: Bench) -> Findings:
    """Does the search find the optimum?

    The default search, without the help that a proof gives it, against one with 20 times the starts
    and another seed.
    """
    rows = []
    for order, n in bench.progress(itertools.product([3, 4], bench.pick([10], [10, 20, 30]))):
        starts = default_starts(wb.gallery.random_symmetric(n, order))
        successes = 0
        times = []
        for k in range(bench.trials):
            tensor = wb.gallery.random_symmetric(n, order, bench.seed + k)
            result, seconds = timed(wb.largest_eigenpair, tensor, certify=False)
            reference = wb.largest_eigenpair(tensor, starts=20 * starts, seed=1, certify=False)
            successes += result.value >= reference.value - 1e-7
            times.append(seconds)
        rows.append([order, n, starts, bench.trials, successes, np.mean(times)])
    table = pd.DataFrame(rows, columns=["order", "n", "starts", "tensors", "found", "mean seconds"])
    rate = table.found.min() / bench.trials
    measured = f"{table.found.min()} of {bench.trials} at the worst size"
    target = Target("search finds the optimum", "99%", measured, rate >= 0.99)
    return Findings(table, [target], digits=5, varying=())


@section("families")
def families(bench: Bench) -> Findings:
    """The papers' example families

    Those of hao2015, li2023 and han2013 at a middle size, with a new seed for every trial.
    """
    cases = [(name, n, goal) for goal in FAMILIES for name, n in FAMILIES[goal].items()]
    tables = []
    for name, n, goal in bench.progress(cases):
        size = None if n is None else bench.pick(4, n)
        table = wb.sweep(name, sizes=size, goal=goal, trials=bench.trials, seed=bench.seed)
        tables.append(table.assign(goal=goal))
    runs = pd.concat(tables)
    measured = f"{runs.success.sum():,} of {len(runs):,}"
    target = Target("auto on the papers' families", "every trial", measured, runs.success.all())
    rates = wb.notebook.rates(runs, ["tensor", "n", "goal", "certified"])
    return Findings(rates, [target], digits=5, varying=["iterations"])


@section("printed-values")
def published_values(bench: Bench) -> Findings:
    """nie2014's published rank-1 values

    The default call on each, as a user would run it. Unlike the paper, it solves a tensor of low
    multilinear rank on its core, after Tucker compression, so those tensors are solved again with
    `compress=False`. The "full size" columns are the totals without compression. There each of
    those tensors has a time limit of 10 s, and counts as uncertified if its proof does not fit.
    """
    records = wb.published.values("nie2014", quantity="rank1_abs")
    if not bench.is_paper:
        records = records[records.n**records.order < 2000]
    rows = []
    for record in bench.progress(records.itertuples()):
        tensor = wb.gallery.get(record.tensor, record.n)
        result, seconds = timed(wb.best_rank_one, tensor)
        proofs = result.certificate.proofs if result.certificate else ()
        is_compressed = any(isinstance(proof, CoreProof) for proof in proofs)
        row = {"family": record.tensor, "values": 1, "on a core": is_compressed}
        row |= outcome_columns("", result, seconds, record.reference)
        if is_compressed:
            result, seconds = timed(
                wb.best_rank_one, tensor, compress=False, time_limit=_FULL_SIZE_LIMIT
            )
        row |= outcome_columns("full size: ", result, seconds, record.reference)
        row["printed seconds"] = record.seconds
        rows.append(row)

    by_family = pd.DataFrame(rows).groupby("family", sort=False).sum(min_count=1)
    totals = by_family.sum()
    work = f"{totals['values']:.0f} published values, {totals['on a core']:.0f} of them on a core"
    targets = [
        all_reached(work, "", totals),
        all_reached("the same without compression", "full size: ", totals),
    ]
    return Findings(by_family.reset_index(), targets, digits=5, varying=())


def outcome_columns(
    prefix: str, result: wb.RankOne, seconds: float, reference: float
) -> dict[str, object]:
    return {
        f"{prefix}reached": abs(abs(result.value) / reference - 1) < 1e-7,
        f"{prefix}certified": result.status == "certified",
        f"{prefix}seconds": seconds,
    }


def all_reached(work: str, prefix: str, totals: pd.Series) -> Target:
    """The target on the totals of the `outcome_columns` with this prefix."""
    reached = totals[f"{prefix}reached"]
    certified = totals[f"{prefix}certified"]
    seconds = totals[f"{prefix}seconds"]
    measured = f"{reached:.0f} reached, {certified:.0f} certified, {seconds:.0f} s"
    met = reached == totals["values"] and seconds < 300
    return Target(work, "all reached, in 300 s", measured, met)
