"""What the package adds to the work of a method."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import workbench as wb
from benchmarks.harness import Bench, Findings, Target, fastest, on_one_thread, section
from workbench import gallery


@section("one-start")
def one_start(bench: Bench) -> Findings:
    """One start against a plain loop

    300 steps of the shifted power method from one start of a random quartic, on one thread. The
    plain loop is four lines of NumPy with no stopping test. Ours also tests and records each step.
    """
    steps = 300
    shift = 1e5  # so large that no run ends early
    method = wb.methods.ShiftedPower(shift=shift, tolerance=0, max_iterations=steps)
    rows = []
    targets = []
    for n, limit in bench.pick([(10, 3)], [(10, 3), (30, 1)]):
        tensor = gallery.random_symmetric(n, 4, bench.seed)
        start = np.ones(n) / np.sqrt(n)
        ours = partial(wb.largest_eigenpair, tensor, method=method, start=start)
        plain = partial(_plain_loop, np.asarray(tensor), start, shift, steps)
        assert np.isclose(ours().value, tensor(plain()))
        with threadpool_limits(1):
            seconds = [fastest(each, 15) for each in (ours, plain)]
        ratio = seconds[0] / seconds[1]
        rows.append([n, *(1e6 * each / steps for each in seconds), ratio])
        work = f"one start of the shifted power method, n = {n}"
        targets.append(Target(work, f"{limit}x a plain loop", f"{ratio:.2f}x", ratio < limit))
    columns = ["n", "our microseconds a step", "plain microseconds a step", "ratio"]
    return Findings(pd.DataFrame(rows, columns=columns), targets)


def _plain_loop(array: np.ndarray, x: np.ndarray, shift: float, steps: int) -> np.ndarray:
    for _ in range(steps):
        x = array @ x @ x @ x + shift * x
        x = x / np.linalg.norm(x)
    return x


@section("sweeps")
def sweeps(bench: Bench) -> Findings:
    """A sweep against its contractions alone

    The trials on a random quartic, with `stop=1e-8`, on one thread. The same number of contractions
    is then timed in one batch. MBI contracts the dense array in its own way, so its ratio is only a
    guide. Last comes a user's plain loop, and the share of its sweep that its own code gets.
    """
    trials = bench.pick(10, 400)
    sweep = partial(on_one_thread, wb.sweep, trials=trials, stop=1e-8, certify=False)
    methods = ["ftr", "sspm", "bfgs", "shifted-power", "mbi"]
    rows = []
    for n, method in itertools.product(bench.pick([4], [8, 20]), methods):
        if (n, method) == (20, "mbi"):
            continue
        tensor = gallery.random_symmetric(n, 4, bench.seed)
        table, seconds = sweep(tensor, method)
        points = np.random.default_rng(bench.seed).standard_normal((trials, n))
        with threadpool_limits(1):
            one_contraction = fastest(partial(tensor.contract, points), 15) / trials
        alone = table.contractions.sum() * one_contraction
        rows.append([n, method, seconds, alone, seconds / alone])
    columns = ["n", "method", "seconds", "seconds of the contractions", "ratio"]

    n = bench.pick(4, 10)
    tensor = gallery.random_symmetric(n, 4, bench.seed)
    table, seconds = sweep(tensor, wb.methods.one_start(_shifted_steps))
    share = table.seconds.sum() / seconds
    work = f"a plain loop's share of its sweep, n = {n}"
    targets = [Target(work, "40%", f"{share:.0%}", share >= 0.4)]
    return Findings(pd.DataFrame(rows, columns=columns), targets)


def _shifted_steps(array: np.ndarray, x: np.ndarray) -> Iterator[np.ndarray]:
    while True:
        x = array @ x @ x @ x + 20 * x
        x = x / np.linalg.norm(x)
        yield x
