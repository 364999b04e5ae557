"""How often the default call finds the optimum."""

import itertools

import numpy as np
import pandas as pd

import workbench as wb
from benchmarks.harness import Bench, Findings, Target, section, timed
from workbench.proofs.records import CoreProof

_FULL_SIZE_LIMIT = 10  # seconds a tensor, so that the largest add a few minutes at most

FAMILIES = {
    "largest": {
        "diag_10i": 40,
        "reciprocal3": 40,
        "sin4": 40,
        "log5": 20,
        "rotated_diag_i": 10,
        "diag_mixed": 8,
    },
    "smallest": {
        "diag_10i": 40,
        "arctan4": 45,
        "han_heavy_tailed": 25,
        "han_constant": 30,
        "random_symmetric": 30,
        "han_one_negative": 30,
        "han_singular": 30,
        "diag_mixed": 8,
        "diag_nearly_psd": 10,
        "diag_tiny_negative": 3,
    },
}


def default_starts(tensor: wb.SymmetricTensor) -> int:
    """How many starts the default search takes on a tensor of this shape."""
    counts = []

    class Counting(wb.methods.Auto):
        def run(self, problem, starts, rng):  # type: ignore[no-untyped-def]
            counts.append(len(starts))
            return super().run(problem, starts, rng)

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
        starts, found, seconds = default_starts(wb.gallery.random_symmetric(n, order)), 0, []
        for k in range(bench.trials):
            tensor = wb.gallery.random_symmetric(n, order, bench.seed + k)
            ours, taken = timed(wb.largest_eigenpair, tensor, certify=False)
            longer = wb.largest_eigenpair(tensor, starts=20 * starts, seed=1, certify=False)
            found += ours.value >= longer.value - 1e-7
            seconds.append(taken)
        rows.append([order, n, starts, bench.trials, found, np.mean(seconds)])
    table = pd.DataFrame(rows, columns=["order", "n", "starts", "tensors", "found", "mean seconds"])
    rate = table.found.min() / bench.trials
    target = Target(
        "search finds the optimum", "99%", f"{rate:.0%} at the worst size", rate >= 0.99
    )
    return Findings(table, [target], digits=5, varying=())


@section("families")
def families(bench: Bench) -> Findings:
    """The papers' example families

    Those of hao2015, li2023 and han2013 at a middle size, with a new seed for every trial.
    """
    cases, tables = [(name, n, goal) for goal in FAMILIES for name, n in FAMILIES[goal].items()], []
    for name, n, goal in bench.progress(cases):
        table = wb.sweep(
            name, sizes=bench.pick(4, n), goal=goal, trials=bench.trials, seed=bench.seed
        )
        tables.append(table.assign(goal=goal))
    runs = pd.concat(tables)
    measured = f"{runs.success.sum():,} of {len(runs):,}"
    target = Target("auto on the papers' families", "every trial", measured, runs.success.all())
    rates = wb.notebook.rates(runs, ["tensor", "n", "goal", "certified"])
    return Findings(rates, [target], digits=5, varying=["iterations"])


@section("printed-values")
def printed_values(bench: Bench) -> Findings:
    """nie2014's printed rank-1 values

    The default call on each, as a user would run it. It solves a tensor of low multilinear rank on
    its core, as the paper does not, so those tensors are solved again with `compress=False`. The
    "full size" columns are the totals without compression. There each of those tensors has a time
    limit of 10 s, and counts as uncertified if its proof does not fit.
    """
    printed = wb.published.values("nie2014", quantity="rank1_abs")
    printed = printed if bench.is_paper else printed[printed.n**printed.order < 2000]
    rows = []
    for row in bench.progress(printed.itertuples()):
        tensor = wb.gallery.get(row.tensor, row.n)
        default = full = timed(wb.best_rank_one, tensor)
        proofs = default[0].certificate.proofs if default[0].certificate else ()
        if on_core := any(isinstance(proof, CoreProof) for proof in proofs):
            full = timed(wb.best_rank_one, tensor, compress=False, time_limit=_FULL_SIZE_LIMIT)
        rows.append({"family": row.tensor, "values": 1, "on a core": on_core})
        for prefix, (result, seconds) in [("", default), ("full size: ", full)]:
            rows[-1][f"{prefix}reached"] = abs(abs(result.value) / row.reference - 1) < 1e-7
            rows[-1][f"{prefix}certified"] = result.status == "certified"
            rows[-1][f"{prefix}seconds"] = seconds
        rows[-1]["printed seconds"] = row.seconds
    totals = pd.DataFrame(rows).groupby("family", sort=False).sum(min_count=1)
    total = totals.sum()

    def target(work: str, prefix: str) -> Target:
        reached, certified, seconds = (
            total[prefix + name] for name in ("reached", "certified", "seconds")
        )
        measured = f"{reached:.0f} reached, {certified:.0f} certified, {seconds:.0f} s"
        met = reached == total["values"] and seconds < 300
        return Target(work, "all reached, in 300 s", measured, met)

    work = f"{total['values']:.0f} printed values, {total['on a core']:.0f} of them on a core"
    targets = [target(work, ""), target("the same without compression", "full size: ")]
    return Findings(totals.reset_index(), targets, digits=5, varying=())
