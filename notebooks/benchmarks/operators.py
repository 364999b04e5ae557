"""Tensors that are known by their product, up to a million variables."""

import time
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import workbench as wb
from benchmarks.harness import Bench, Findings, Target, fastest, section, timed, with_peak_memory
from workbench.methods.objectives.ascent import riemannian_ascent


def _hilbert(n: int) -> wb.TensorOperator:
    return cast(wb.TensorOperator, wb.gallery.hilbert(n))


def _sspm(n: int) -> tuple[float, int, float]:
    """The value, the iterations and the seconds of SSPM on the Hilbert tensor."""
    tensor = _hilbert(n)

    def solve() -> wb.Eigenpair:
        return wb.largest_eigenpair(tensor, method="sspm", start=np.ones(n))

    with threadpool_limits(1):
        result = solve()
        return result.value, result.iterations, fastest(solve, 3)


def _share_in_product(n: int) -> float:
    hilbert = _hilbert(n)
    durations = []

    def product(x: np.ndarray) -> object:
        began = time.perf_counter()
        result = hilbert.product(x)
        durations.append(time.perf_counter() - began)
        return result

    tensor = wb.TensorOperator(product, order=4, dimension=n)
    durations.clear()
    with threadpool_limits(1):
        _, seconds = timed(wb.largest_eigenpair, tensor, method="sspm", start=np.ones(n))
    return sum(durations) / seconds


@section("hilbert")
def hilbert(bench: Bench) -> Findings:
    """The Hilbert tensor of order 4

    SSPM from the all-ones start, on one thread. Each size has a fresh process, whose peak memory
    includes Python and the tensor. The time is the best of three runs.
    """
    rows = []
    for n in bench.pick([1000, 10_000], [10_000, 100_000, 1_000_000]):
        result, memory = with_peak_memory(_sspm, n)
        rows.append([n, *result, memory])
    table = pd.DataFrame(rows, columns=["n", "value", "iterations", "seconds", "GB"])
    smaller, n = table.n.iloc[-2:]
    growth = table.seconds.iloc[-1] / table.seconds.iloc[-2]
    share = _share_in_product(smaller)
    targets = [
        Target(f"SSPM, Hilbert tensor, n = {n:,}", "1 GB", f"{memory:.2f} GB", memory <= 1),
        Target(f"its time against n = {smaller:,}", "15x", f"{growth:.1f}x", growth <= 15),
        Target(f"its time in the product, n = {smaller:,}", "80%", f"{share:.0%}", share >= 0.8),
    ]
    return Findings(table, targets, digits=9)


def _conjugate_gradients(tensor: wb.TensorOperator, start: np.ndarray, residual: float) -> float:
    import pymanopt

    manifold = pymanopt.manifolds.Sphere(len(start))
    on_sphere = pymanopt.function.numpy(manifold)
    latest = [np.empty(0)] * 2

    def product(x: np.ndarray) -> np.ndarray:
        """The value and the gradient at one point share a product."""
        if x is not latest[0]:
            latest[:] = x, np.asarray(tensor.product(x))
        return latest[1]

    problem = pymanopt.Problem(
        manifold,
        on_sphere(lambda x: -x @ product(x)),
        euclidean_gradient=on_sphere(lambda x: -4 * product(x)),
    )
    optimizer = pymanopt.optimizers.ConjugateGradient(verbosity=0, min_gradient_norm=4 * residual)
    result = optimizer.run(problem, initial_point=start)
    return -result.cost if result.gradient_norm <= 4 * residual else np.nan


def _ascent(tensor: wb.TensorOperator, start: np.ndarray, residual: float) -> float:
    """The ascent of the default search, until the residual is reached."""

    def climb(objective: wb.methods.Objective, starts: np.ndarray, rng: object) -> wb.methods.Run:
        tolerance = residual * objective.norm / tensor.norm
        return riemannian_ascent(objective, starts, tolerance, 1000, prune=False)

    result = wb.largest_eigenpair(tensor, method=climb, start=start)
    assert result.residual <= 1.01 * residual
    return result.value


@section("conjugate-gradients")
def conjugate_gradients(bench: Bench) -> Findings:
    """One ascent on a Hankel tensor, against Pymanopt

    The default search's ascent and Pymanopt's conjugate gradients climb from the same random start,
    with the same product and one thread, to a residual of 1e-6 times the eigenvalue. The Hilbert
    tensor gets a positive start: a Gaussian one is so flat that it passes that test at once. Where
    Pymanopt's line search gives up before the test holds, its value and the ratio are blank.
    """
    rows = []
    rng = np.random.default_rng(bench.seed)
    for n in bench.pick([1000], [1000, 10_000, 100_000]):
        random = wb.hankel(rng.standard_normal(4 * n - 3), order=4)
        for name, tensor, start in [
            ("Hilbert", _hilbert(n), rng.random(n)),
            ("random", random, rng.standard_normal(n)),
        ]:
            residual = 1e-6 * wb.largest_eigenpair(tensor, start=start).value
            arguments = tensor, start / np.linalg.norm(start), residual
            climbs = [partial(each, *arguments) for each in (_ascent, _conjugate_gradients)]
            with threadpool_limits(1):
                values = [climb() for climb in climbs]
                ours, theirs = (fastest(climb, 3) for climb in climbs)
            ratio = theirs / ours if np.isfinite(values[1]) else np.nan
            rows.append([name, n, *values, ours, theirs, ratio])
    columns = ["tensor", "n", "value", "Pymanopt value", "seconds", "Pymanopt seconds", "ratio"]
    table = pd.DataFrame(rows, columns=columns)
    targets = [
        Target(f"one ascent, Hankel tensors, n = {n:,}", "1x Pymanopt", f"{ratio:.2f}x", ratio >= 1)
        for n, ratio in table.groupby("n").ratio.min().items()
    ]
    return Findings(table, targets, digits=9)
