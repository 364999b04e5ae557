"""Polynomials with lower terms, constraints or sparsity, and quantum states."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

import workbench as wb
from benchmarks.harness import Bench, Findings, Target, section, timed, with_peak, within

Row = dict[str, object]


def orderings(rows: np.ndarray) -> np.ndarray:
    return np.array(
        [24 / math.prod(map(math.factorial, Counter(own).values())) for own in rows.tolist()]
    )


def terms(tensor: wb.SymmetricTensor | wb.SparseSymmetricTensor) -> tuple[np.ndarray, np.ndarray]:
    rows, entries = tensor.nonzero()
    return rows, entries * orderings(rows)


def beside(seconds: float, peer: Callable[[], float] | None) -> Row:
    if peer is None:
        return {"seconds": seconds}
    value, peer_seconds = timed(peer)
    return {
        "SCS value": value,
        "seconds": seconds,
        "SCS seconds": peer_seconds,
        "ratio": peer_seconds / seconds,
    }


def certified(work: str, table: pd.DataFrame) -> Target:
    peers = table.dropna()
    agree = np.isclose(peers.value, peers["SCS value"], rtol=1e-4)[peers.status == "certified"]
    count = (table.status == "certified").sum()
    measured = f"{count} of {len(table)}; SCS agrees on {agree.sum()} of {len(agree)}"
    return Target(work, "certified", measured, count == len(table) and agree.all())


def faster(work: str, wanted: int, ratios: pd.Series) -> Target:
    ratio = ratios.median()
    return Target(work, f"{wanted}x cvxpy + SCS", f"{ratio:.0f}x (median)", ratio >= wanted)


@section("sphere")
def on_the_sphere(bench: Bench) -> Findings:
    """Any quartic on the sphere, against cvxpy + SCS

    One standard Gaussian coefficient for every monomial of degree at most 4, as in the test
    instances of the ManiSDP solver. The peer solves the same relaxation at `eps=1e-6`. Our time
    includes the search and the verifier. At 40 variables the call has `certify=True`.
    """
    from benchmarks import _relaxations

    wb.minimize("x^4 + x*y + z^3")  # load the libraries before timing
    rows = []
    for n, k in bench.progress(
        bench.pick([(6, 0)], [*itertools.product((20, 30), range(3)), (40, 0)])
    ):
        indices = _relaxations.monomials(range(n + 1), 4)
        coefficients = np.random.default_rng(bench.seed + k).standard_normal(len(indices))
        polynomial = wb.Polynomial(
            wb.SparseSymmetricTensor(indices, coefficients / orderings(indices))
        )
        ours, seconds = timed(wb.maximize, polynomial, certify=n > 30 or "auto")
        peer = partial(_relaxations.on_sphere, (indices, coefficients), n) if n <= 30 else None
        rows.append({"n": n, "value": ours.value, "status": ours.status} | beside(seconds, peer))
    table = pd.DataFrame(rows)
    targets = [
        faster(f"any quartic on the sphere, n = {n}", 20, own.ratio)
        for n, own in table.dropna().groupby("n")
    ]
    return Findings(table, [*targets, certified("quartics on the sphere", table)], digits=7)


@section("ellipsoids")
def in_ellipsoids(bench: Bench) -> Findings:
    """Quartics over ellipsoids, against cvxpy + SCS

    chen2012's model (Q), with the ellipsoids G'G for Gaussian G. The peer gets the same
    coordinates as we use, in which the mean ellipsoid is the unit ball.
    """
    from benchmarks import _relaxations

    rows, sizes = [], bench.pick([(4, 3)], [(10, 10), (20, 15)])
    for (n, count), k in bench.progress(itertools.product(sizes, range(bench.pick(1, 5)))):
        polynomial, matrices = wb.gallery.random_ellipsoid_problem(n, count, bench.seed + k)
        ours, seconds = timed(wb.maximize, polynomial, ellipsoids=matrices)
        change = np.eye(n + 1)
        change[:n, :n] = basis = np.linalg.inv(np.linalg.cholesky(matrices.mean(axis=0))).T
        whitened = terms(polynomial.homogenized.packed().transformed(change))
        peer = partial(_relaxations.in_ellipsoids, whitened, basis.T @ matrices @ basis)
        row: Row = {"n": n, "ellipsoids": count, "value": ours.value, "status": ours.status}
        rows.append(row | beside(seconds, peer if n <= 10 or k == 0 else None))
    table = pd.DataFrame(rows)
    targets = [
        within(
            1 if n <= 10 else 10,
            f"{n} variables and {count} ellipsoids, the slowest",
            own.seconds.max(),
        )
        for (n, count), own in table.groupby(["n", "ellipsoids"])
    ]
    return Findings(table, [*targets, certified("quartics over ellipsoids", table)], digits=7)


def banded(n: int, seed: int, dent: float) -> tuple[wb.SparseSymmetricTensor, np.ndarray]:
    """The tensor, and its windows."""
    rng, pairs = np.random.default_rng(seed), np.array(np.triu_indices(4)).T
    windows = rng.permutation(n)[np.arange(n - 3)[:, None] + np.arange(4)]
    local = np.hstack([np.repeat(pairs, len(pairs), axis=0), np.tile(pairs, (len(pairs), 1))])
    quadratics = rng.standard_normal((len(windows), len(pairs)))
    entries = (quadratics[:, :, None] * quadratics[:, None]).reshape(len(windows), -1) / orderings(
        local
    )
    powers = np.repeat(np.arange(n)[:, None], 4, axis=1)
    rows = np.vstack([windows[:, local].reshape(-1, 4), powers, windows[n // 3]])
    return wb.SparseSymmetricTensor(rows, np.r_[entries.ravel(), np.ones(n), dent / 24]), windows


def banded_run(n: int, seed: int, dent: float) -> Row:
    wb.definiteness(banded(40, seed, 0)[0])  # load the libraries
    result, seconds = timed(wb.definiteness, banded(n, seed, dent)[0])
    return {"n": n, "verdict": result.verdict, "seconds": seconds}


@section("banded")
def banded_forms(bench: Bench) -> Findings:
    """Banded quartics, against cvxpy + SCS

    The sum of x_i^4 and of the square of a random quadratic in every window of four variables, in
    shuffled order. The second kind has one more term, large enough to make the form negative in
    one window. Each runs in a fresh process. The peer solves the relaxation by cliques to
    `eps=1e-6`, where `definiteness` stops once the sign is proved.
    """
    from benchmarks import _relaxations

    rows, sizes = [], bench.pick([40], [100, 1000, 10_000])
    for dent, n in bench.progress(itertools.product(bench.pick([0], [0, 100]), sizes)):
        row, peak = with_peak(banded_run, n, bench.seed, dent)
        if n <= 100:
            tensor, windows = banded(n, bench.seed, dent)
            peer = partial(_relaxations.on_cliques, terms(tensor), windows)
            row |= beside(cast(float, row["seconds"]), peer)
        rows.append(row | {"peak GB": peak})
    table, targets = pd.DataFrame(rows), []
    for verdict, own in table.groupby("verdict"):
        targets += [
            within(5 if n <= 1000 else 60, f"banded, n = {n:,}: {verdict}", seconds)
            for n, seconds in zip(own.n[-2:], own.seconds[-2:], strict=True)
        ]
        if len(own) > 1:
            ratio = own.seconds.iloc[-1] / own.seconds.iloc[-2]
            targets.append(
                Target(
                    f"10x the variables: {verdict}",
                    "about 10x (at most 15x)",
                    f"{ratio:.0f}x",
                    ratio <= 15,
                )
            )
    peak = table["peak GB"].max()
    return Findings(
        table, [*targets, Target("banded quartics", "1 GB", f"{peak} GB", peak < 1)], digits=4
    )


@section("states")
def states(bench: Bench) -> Findings:
    """The entanglement of random states, against cvxpy + SCS

    Complex Gaussian amplitudes, and the default call. The peer solves the same relaxation by
    partial transposes at `eps=1e-6`, up to 6 qubits. Our time includes the search and the verifier.
    """
    from benchmarks import _relaxations

    wb.entanglement([0.5, 0, 0, 0.5, 0, 0.5, 0.5j, 0])  # load the libraries before timing
    shapes: list[tuple[int, ...]] = (
        [(2,) * 5] + [(2,) * 6] * 5 + [(2,) * 7] * 3 + [(2,) * 8, (12,) * 3, (2,) * 14]
    )
    rows, rng = [], np.random.default_rng(bench.seed)
    for shape in bench.progress(bench.pick(shapes[:1], shapes)):
        state = rng.standard_normal((*shape, 2)) @ [1, 1j]
        ours, seconds = timed(wb.entanglement, state := state / np.linalg.norm(state))
        peer = partial(_relaxations.overlap, state) if state.size <= 64 else None
        name = f"{len(shape)} qubits" if shape[0] == 2 else " x ".join(map(str, shape))
        row: Row = {
            "state": name,
            "value": ours.overlap,
            "bound": ours.bound,
            "status": ours.status,
        }
        rows.append(row | beside(seconds, peer))
    table = pd.DataFrame(rows)
    targets = [
        certified("states of up to 8 qubits, and 12 x 12 x 12", table[table.state != "14 qubits"])
    ]
    for name, own in table.groupby("state"):
        if limit := {"6 qubits": 1, "7 qubits": 5, "14 qubits": 10}.get(name):
            targets.append(within(limit, f"{name}, the slowest", own.seconds.max()))
        if name == "6 qubits":
            targets.append(faster(name, 10, own.ratio))
    return Findings(table, targets, digits=7)
