"""Measured data and structured tensors, which cheap certificates settle before the full search."""

import math
import time
import tracemalloc
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from unittest import mock

import networkx
import numpy as np
import pandas as pd
from tensorly import datasets

import workbench as wb
from benchmarks import _relaxations
from benchmarks.harness import Bench, Findings, Target, fastest, on_one_thread, section, timed
from benchmarks.peers import by_parafac
from benchmarks.polynomials import Row, timing_columns
from workbench.certify import services
from workbench.solve import pipeline


@section("measured")
def measured_data(bench: Bench) -> Findings:
    """Measured data, against TensorLy

    The default `best_rank_one` on two data sets that come with TensorLy, beside its default
    `parafac(tensor, 1)`, which proves nothing. Our time includes the search and the verifier. Each
    time is the least of three. The quick scale takes a corner of each array.
    """
    cases = [
        ("Indian Pines", datasets.load_indian_pines, 1),
        ("Kinetic", datasets.load_kinetic, 0.5),
    ]
    rows = []
    targets = []
    repeats = bench.pick(1, 3)
    for name, load, speedup in bench.progress(bench.pick(cases[1:], cases)):
        array = np.asarray(load().tensor)[: bench.pick(4, None)]
        result, seconds = min(
            (timed(wb.best_rank_one, array) for _ in range(repeats)), key=_seconds
        )
        peer_value, peer_seconds = min(
            (timed(by_parafac, array) for _ in range(repeats)), key=_seconds
        )
        ratio = peer_seconds / seconds
        rows.append(
            {
                "data": name,
                "shape": "×".join(map(str, array.shape)),
                "value": abs(result.value),
                "status": result.status,
                "parafac value": peer_value,
                "seconds": seconds,
                "parafac seconds": peer_seconds,
                "ratio": ratio,
                "target": speedup,
            }
        )
        met = result.status == "certified" and ratio >= speedup
        goal = f"certified, {speedup}x parafac"
        targets.append(Target(name, goal, f"{result.status}, {ratio:.2f}x", met))
    return Findings(pd.DataFrame(rows), targets, digits=7)


def _seconds(timed_call: tuple[object, float]) -> float:
    return timed_call[1]


def term_in_noise(n: int, seed: int) -> np.ndarray:
    """A rank-1 tensor of order 3, plus Gaussian noise of the same norm."""
    rng = np.random.default_rng(seed)
    term = np.einsum("i,j,k", *rng.standard_normal((3, n)))
    noise = rng.standard_normal(term.shape)
    return term + noise * (np.linalg.norm(term) / np.linalg.norm(noise))


@section("measured-growth")
def larger_data(bench: Bench) -> Findings:
    """Ten times the data

    The default `best_rank_one` on a rank-1 term in noise of the same norm. The memory is the peak
    of what Python and NumPy allocate, with the input itself, as a multiple of the input's.
    """
    rows = []
    for n in bench.progress(bench.pick([13, 28], [130, 280])):
        array = term_in_noise(n, bench.seed)
        tracemalloc.start()
        result = wb.best_rank_one(array)
        memory = 1 + tracemalloc.get_traced_memory()[1] / array.nbytes
        tracemalloc.stop()
        seconds = fastest(partial(wb.best_rank_one, array), 1)
        rows.append([array.size, result.status, seconds, memory])
    table = pd.DataFrame(rows, columns=["entries", "status", "seconds", "memory"])
    ratio = table.seconds[1] / table.seconds[0]
    is_certified = (table.status == "certified").all()
    work = "a term in noise, 10x the entries"
    targets = [
        Target(work, "about 10x (at most 15x)", f"{ratio:.1f}x", is_certified and ratio <= 15),
        Target("its peak memory", "3x the input", f"{memory:.2f}x", round(memory, 2) <= 3),
    ]
    table = table.assign(
        growth=[math.nan, ratio],
        **{"target growth": [math.nan, 10], "target memory": [math.nan, 3]},
    )
    return Findings(table, targets)


def graph_row(graph: networkx.Graph) -> Row:
    """The Motzkin-Straus quartic. Its maximum is 1 - 1/k, if the largest clique has k nodes."""
    edges = np.array(networkx.convert_node_labels_to_integers(graph).edges)
    tensor = wb.SparseSymmetricTensor(np.repeat(edges, 2, axis=1), np.full(len(edges), 1 / 3))
    result, seconds = on_one_thread(wb.largest_eigenpair, tensor)
    clique_size = max(map(len, networkx.find_cliques(graph)))
    row: Row = {"value": result.value, "exact": 1 - 1 / clique_size, "status": result.status}
    return row | timing_columns(seconds, _relaxations.of_graph(edges, len(graph)))


def state_row(qubits: int, amplitudes: dict[int, float], exact: float) -> Row:
    """A sum of Dicke states, with an amplitude for each number of excited qubits."""
    excited = np.bitwise_count(np.arange(2**qubits))
    state = np.zeros(2**qubits)
    for count, amplitude in amplitudes.items():
        state[excited == count] = amplitude / math.sqrt(math.comb(qubits, count))
    result, seconds = on_one_thread(wb.entanglement, state / np.linalg.norm(state))
    return {"value": result.overlap**2, "exact": exact, "status": result.status, "seconds": seconds}


@section("symmetries")
def symmetric_problems(bench: Bench) -> Findings:
    """Graphs and symmetric states

    The default calls on the Motzkin-Straus quartics of two graphs that come with NetworkX, and on
    two permutation-symmetric states, whose values are squared overlaps. For the graphs SCS gets the
    relaxation already reduced by the sign symmetries, while our time includes finding them.
    """
    icosahedron = {1: math.sqrt(7), 6: -math.sqrt(11), 11: -math.sqrt(7)}
    small_cases: list[tuple[str, float, Callable[[], Row]]] = [
        ("the bull graph", 0.5, partial(graph_row, networkx.bull_graph())),
        ("Dicke(3, 1)", 3, partial(state_row, 3, {1: 1}, 4 / 9)),
    ]
    cases: list[tuple[str, float, Callable[[], Row]]] = [
        ("the karate club", 0.5, partial(graph_row, networkx.karate_club_graph())),
        ("Les Miserables", 3, partial(graph_row, networkx.les_miserables_graph())),
        ("Dicke(10, 5)", 3, partial(state_row, 10, {5: 1}, math.comb(10, 5) / 2**10)),
        ("the icosahedron state", 3, partial(state_row, 12, icosahedron, 28 / 243)),
    ]
    table = pd.DataFrame(
        {"problem": name, "target seconds": limit} | run()
        for name, limit, run in bench.progress(bench.pick(small_cases, cases))
    )
    targets = []
    for row, limit in zip(table.itertuples(), table["target seconds"], strict=True):
        is_right = row.status == "certified" and math.isclose(row.value, row.exact, rel_tol=1e-6)
        measured = f"{row.status}, {row.seconds:.2f} s"
        met = is_right and row.seconds < limit
        targets.append(Target(row.problem, f"certified in {limit:g} s", measured, met))
    return Findings(table, targets, digits=7)


def early_seconds(solve: Callable[[], object]) -> tuple[float, float]:
    """The seconds from the start of the early proof to that of the full search, and of the call."""
    began: dict[str, float] = {}

    def clocked(module: object, name: str) -> AbstractContextManager[object]:
        function = getattr(module, name)

        def call(*arguments: object) -> object:
            began.setdefault(name, time.perf_counter())
            return function(*arguments)

        return mock.patch.object(module, name, call)

    with clocked(services, "early_searches"), clocked(pipeline, "search"):
        _, seconds = timed(solve)
    return began.get("search", time.perf_counter()) - began["early_searches"], seconds


@section("early-proof")
def cost_of_early_proof(bench: Bench) -> Findings:
    """What the early proof costs where it fails

    Before a costly search the default call tries a few starts and the cheap certificates. A random
    tensor has no such certificate, so that time is lost. The cost is relative to the rest of the
    call, which is `largest_eigenpair` for a symmetric tensor and else `best_rank_one`.
    """
    cases: list[tuple[tuple[int, ...], bool]] = [
        ((30,) * 4, True),
        ((40,) * 3, True),
        ((30,) * 3, False),
        ((10,) * 4, False),
    ]
    rows = []
    for shape, symmetric in bench.progress(cases if bench.is_paper else [((6,) * 4, True)]):
        if symmetric:
            tensor = wb.gallery.random_symmetric(shape[0], len(shape), bench.seed)
            early, total = early_seconds(partial(wb.largest_eigenpair, tensor))
        else:
            array = wb.gallery.random_general(shape, seed=bench.seed)
            early, total = early_seconds(partial(wb.best_rank_one, array))
        name = "×".join(map(str, shape))
        rows.append([name, symmetric, total, early, 100 * early / (total - early), 5])
    columns = ["shape", "symmetric", "seconds", "early seconds", "cost, %", "target, %"]
    table = pd.DataFrame(rows, columns=columns)
    cost = table["cost, %"].max()
    measured = f"{cost:.1f}% at the worst size"
    return Findings(table, [Target("the early proof, random tensors", "5%", measured, cost <= 5)])
