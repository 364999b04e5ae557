"""Single calls, each against a time limit."""

import itertools
import subprocess
import sys
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd

import workbench as wb
from benchmarks.harness import (
    Bench,
    Findings,
    Target,
    fastest,
    section,
    timed,
    with_peak_memory,
    within,
)
from workbench import gallery
from workbench.certify.check.audit import audit


@section("methods")
def papers_methods(bench: Bench) -> Findings:
    """The papers' methods at their largest sizes

    Compression is off for the tensors that have low rank, and each tensor is built before its
    clock starts.
    """
    n = bench.pick(15, 95)
    _, seconds = timed(wb.smallest_eigenpair, gallery.arctan4(n), method="sspm", compress=False)
    targets = [within(2, f"sspm, hao2015 Table II, n = {n}", seconds)]

    n = bench.pick(5, 30)
    _, seconds = timed(wb.sweep, gallery.sin4(n), "ftr", trials=1000, compress=False)
    targets.append(within(10, f"1,000 ftr trials, li2023 Example 4.3, n = {n}", seconds))

    n = bench.pick(5, 40)
    polynomial, ellipsoids = gallery.random_ellipsoid_problem(n, 15, bench.seed)
    _, seconds = timed(wb.maximize, polynomial, ellipsoids=ellipsoids, method="mbi")
    targets.append(within(2, f"MBI + PGM, n = {n}, 15 ellipsoids", seconds))

    n = bench.pick(5, 15)
    _, seconds = timed(wb.best_rank_one, gallery.random_symmetric(n, 6, bench.seed), method="mbi")
    targets.append(within(2, f"MBI, order 6, n = {n}", seconds))
    return Findings(pd.DataFrame(targets), targets)


@section("spectra")
def spectra(bench: Bench) -> Findings:
    """Whole spectra

    Every Z- and H-eigenpair of a random quartic, with the proof. The proof's own time is that of
    verifying the result. The unsymmetric array has the same shape, and Gaussian entries.
    """
    targets = []
    sizes_and_limits = bench.pick([(4, 5)], [(6, 5), (8, 60)])
    for (n, limit), kind in itertools.product(sizes_and_limits, "ZH"):
        work = f"all {kind}-eigenpairs, order 4, n = {n}"
        tensor = gallery.random_symmetric(n, 4, bench.seed)
        array = np.random.default_rng(bench.seed).standard_normal(tensor.shape)
        spectrum, seconds = timed(wb.eigenpairs, tensor, kind=kind)
        unsymmetric, other_seconds = timed(wb.eigenpairs, array, kind=kind, mode=0)
        assert spectrum.certified and unsymmetric.certified
        share = fastest(partial(audit, spectrum, tensor)) / seconds
        ratio = other_seconds / seconds
        targets += [
            within(limit, work, seconds),
            Target(f"{work}: the proof's share", "10%", f"{share:.1%}", share <= 0.1),
            Target(f"{work}: unsymmetric", "1.5 times as long", f"{ratio:.2f} times", ratio <= 1.5),
        ]
    return Findings(pd.DataFrame(targets), targets)


@section("large-spectra")
def large_spectra(bench: Bench) -> Findings:
    """Large spectra

    Every Z-eigenpair of a random quartic, on one worker and on two. The memory is that of the
    calling process, with one worker.
    """
    n = bench.pick(4, 12)
    tensor = gallery.random_symmetric(n, 4, bench.seed)
    (spectrum, seconds), memory = with_peak_memory(timed, wb.eigenpairs, tensor)
    shared, shared_seconds = timed(wb.eigenpairs, tensor, workers=2)
    assert spectrum.certified and shared.certified and len(spectrum) == len(shared)
    work = f"all Z-eigenpairs, order 4, n = {n}"
    ratio = seconds / shared_seconds
    targets = [
        Target(work, "2 GB", f"{memory} GB, {seconds:.0f} s", memory < 2),
        Target(f"{work}: two workers", "1.6 times as fast", f"{ratio:.2f} times", ratio >= 1.6),
    ]
    return Findings(pd.DataFrame(targets), targets)


@section("waiting")
def waiting(bench: Bench) -> Findings:
    """What a user waits for

    A small proof, and the import in a fresh process.
    """
    arrays = [np.asarray(gallery.random_symmetric(3, 4, bench.seed + k)) for k in range(50)]
    proof_seconds = [timed(wb.largest_eigenpair, array)[1] for array in arrays]
    proof_ms = 1000 * float(np.median(proof_seconds))

    program = (
        "import time; began = time.perf_counter(); from workbench import largest_eigenpair; "
        "print(time.perf_counter() - began)"
    )
    command = [sys.executable, "-c", program]
    import_seconds = [float(subprocess.check_output(command)) for _ in range(3)]
    targets = [
        Target("certified, order 4, n = 3", "10 ms", f"{proof_ms:.1f} ms (median)", proof_ms < 10),
        within(0.5, "import workbench and a function", float(np.median(import_seconds))),
    ]
    return Findings(pd.DataFrame(targets), targets)


@section("large")
def large_quartics(bench: Bench) -> Findings:
    """Large quartics

    The search alone on a dense array, and the default call at the edge of its work budget.
    """
    n = bench.pick(20, 100)
    array = np.asarray(gallery.random_symmetric(n, 4, bench.seed))
    tracemalloc.start()
    _, seconds = timed(wb.largest_eigenpair, array, certify=False)
    memory_ratio = tracemalloc.get_traced_memory()[1] / array.nbytes
    tracemalloc.stop()
    del array
    targets = [
        within(30, f"dense order 4, n = {n}, no proof", seconds),
        Target("its extra memory", "1.5x the input", f"{memory_ratio:.2f}x", memory_ratio < 1.5),
    ]

    n = bench.pick(10, 40)
    for k in range(bench.instances):
        tensor = gallery.random_symmetric(n, 4, bench.seed + k)
        result, seconds = timed(wb.largest_eigenpair, tensor)
        assert result.bound is not None
        gap = result.bound / result.value - 1
        work = f"order 4, n = {n}, tensor {k + 1}"
        goal = "a bound within 10%, in 60 s"
        measured = f"{result.status}, gap {gap:.1%}, {seconds:.0f} s"
        targets.append(Target(work, goal, measured, gap < 0.1 and seconds < 60))
    return Findings(pd.DataFrame(targets), targets)


@section("merge-trees")
def merge_trees(bench: Bench) -> Findings:
    """Merge trees

    The local maxima of a random quartic and the passes between them, from 500 starts.
    """
    rows = []
    targets = []
    for n, limit in bench.pick([(10, 0.5)], [(10, 0.5), (20, 3), (30, 15)]):
        tree, seconds = timed(wb.merge_tree, gallery.random_symmetric(n, 4, bench.seed))
        rows.append([n, len(tree), int((tree.parents >= 0).sum()) + 1, seconds])
        targets.append(within(limit, f"merge tree, order 4, n = {n}", seconds))
    n = bench.pick(20, 60)
    _, seconds = timed(wb.merge_tree, gallery.random_symmetric(n, 4, bench.seed), time_limit=2)
    targets.append(within(2.5, f"the same with time_limit=2, n = {n}", seconds))
    return Findings(pd.DataFrame(rows, columns=["n", "maxima", "in one tree", "seconds"]), targets)
