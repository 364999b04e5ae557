"""Solutions of the eigenvalue equations: all of them by following paths, or some by sampling.

A solution is stored as one row: the vector x, and then the eigenvalue of the tensor scaled to
norm 1.
"""

import math
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from workbench.budget import TIME_IS_UP
from workbench.executors import Executor
from workbench.methods import Auto, Method, ShiftedPower
from workbench.methods.objectives.equation import EquationObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.search import homotopy
from workbench.methods.search.homotopy import Homotopy, System
from workbench.progress import INTERRUPTED, countdown, is_interrupted, keeping, note
from workbench.solve.clusters import cluster_labels
from workbench.solve.searching import batch_size
from workbench.tensors.arrays import Array, dot
from workbench.threads import one_blas_thread

SAME = 1e-6  # two regular solutions within this distance are one
SOLVED = 1e-11  # the largest residual of a solution
_PATHS_AT_ONCE = 1000
_STARTS_AT_ONCE = 2000
_ACCURACIES = (1e-2, 1e-4, 1e-6)  # of the steps along a path, in each attempt
_REGULAR = 1e-7  # above this inverse condition number, Newton's method keeps over half the digits
_NEARLY_REAL = 0.1  # a singular end point with a smaller imaginary part may be a real solution
_MOST_SINGULAR = 2000
_HEAP_BYTES = 30 * 2**20  # just under the largest block by which glibc sizes its heap
_POWER_STEPS = 100  # that lead a start of an unsymmetric array towards an extreme eigenvalue


class Solutions(NamedTuple):
    """The rows that were found. A singular solution may be there many times."""

    real: Array
    nonreal: Array  # one of each conjugate pair
    reason: str  # why some may be missing, or ""


def continued(
    system: System, paths: int, field: str, rng: np.random.Generator, executor: Executor
) -> Solutions:
    """The solutions at the ends of the paths."""
    # Another machine has another clock, so only this process watches the deadline.
    timeless = System(replace(system.objective, deadline=math.inf))
    tracker = Homotopy(system if executor.is_serial else timeless, rng)
    starts = tracker.starts()
    ends = starts.copy()
    is_regular = np.zeros(paths, bool)
    pending = np.arange(paths)
    for accuracy in _ACCURACIES:
        batches = np.array_split(pending, math.ceil(len(pending) / _PATHS_AT_ONCE))
        jobs = [(partial(_followed, batch, starts[batch], accuracy), tracker) for batch in batches]
        report = countdown("following paths", len(pending))
        with closing(executor.results(jobs)) as results, keeping(pending):
            for batch, batch_ends, verdicts in results:
                ends[batch] = batch_ends
                is_regular[batch] = verdicts
                report(len(batch))
                if system.objective.expired:
                    break
        labels = cluster_labels(ends[is_regular, :-1], SAME)
        # A path that failed, or that met another, is followed again with smaller steps.
        has_met_another = np.bincount(labels)[labels] > 1
        pending = np.r_[np.flatnonzero(~is_regular), np.flatnonzero(is_regular)[has_met_another]]
        # If many paths fail, the tensor is degenerate, and smaller steps will not help.
        if not 0 < len(pending) <= 10 + paths / 50 or system.objective.expired:
            break
    distinct = ends[is_regular][np.unique(labels)]
    real, nonreal = split(system, distinct)
    if len(distinct) == paths:
        return Solutions(real, nonreal[leads_its_conjugate(nonreal)], "")
    if system.objective.expired:
        cause = INTERRUPTED if is_interrupted() else TIME_IS_UP
        reason = f"{cause} with {len(distinct):,} of {paths:,} solutions"
        return Solutions(real, nonreal, reason)
    singular = split(system, ends[~is_regular], _NEARLY_REAL)[0][:_MOST_SINGULAR]
    real = np.vstack([real, singular, sampled(system, 200 + 20 * system.size, "real", rng).real])
    if field == "complex":
        refined_ends = refined(system, ends[~is_regular][:_MOST_SINGULAR])
        nonreal = np.vstack([nonreal, split(system, refined_ends)[1]])
    reason = (
        f"only {len(distinct):,} of the generic {paths:,} complex solutions are distinct and "
        "nonsingular: the others are multiple, or lie on a curve of solutions"
    )
    return Solutions(real, nonreal, reason)


def _followed(
    numbers: Array, starts: Array, accuracy: float, tracker: Homotopy
) -> tuple[Array, Array, Array]:
    """The numbers of some paths, their ends, and which of those are regular."""
    # glibc keeps twice as much free memory as the largest block that was ever freed. In a new
    # process that is less than one step needs, and fetching the pages again and again takes a
    # fifth of the time. So a large block is freed first.
    np.empty(_HEAP_BYTES, np.uint8)
    with one_blas_thread():
        ends = tracker.system.refine(tracker.track(starts, accuracy), 4)
        return numbers, ends, are_regular(tracker.system, ends)


def _batches(array: Array, size: int) -> list[Array]:
    return [array[start : start + size] for start in range(0, len(array), size)]


def are_regular(system: System, solutions: Array) -> Array:
    """Whether Newton's method converges quadratically from each row, to an isolated solution."""
    verdicts = [np.zeros(0, bool)]
    for batch in _batches(solutions, min(_PATHS_AT_ONCE, batch_size(system.objective))):
        linearization = system(batch)
        jacobians = homotopy.bordered(linearization, batch)
        singular_values = np.linalg.svd(jacobians, compute_uv=False)
        largest = singular_values[:, 0]
        smallest = singular_values[:, -1]
        residuals = np.linalg.norm(linearization.defect, axis=1)
        verdicts.append((smallest > _REGULAR * largest) & (residuals < _REGULAR * smallest))
    return np.concatenate(verdicts)


def real_phases(points: Array) -> Array:
    """The factors that make x'x real and nonnegative, and so make x real if it can be."""
    # If x is a real vector times exp(it), then x'x has the angle 2t.
    return np.exp(-0.5j * np.angle(dot(points, points)))[:, None]


def split(system: System, solutions: Array, tolerance: float = _REGULAR) -> tuple[Array, Array]:
    """The solutions that are real up to a phase, refined in real arithmetic, and the others."""
    solutions = system.normalized(solutions, real_phases(solutions[:, :-1]))
    is_real = np.linalg.norm(solutions[:, :-1].imag, axis=1) < tolerance
    return refined(system, system.normalized(solutions[is_real].real)), solutions[~is_real]


def leads_its_conjugate(solutions: Array) -> Array:
    """True for one of each conjugate pair, whatever their phases are."""
    left, right = np.random.default_rng(0).standard_normal((2, solutions.shape[1] - 1))
    points = solutions[:, :-1]
    return ((points @ left) * (points @ right).conj()).imag > 0


def refined(system: System, guesses: Array) -> Array:
    """The solutions that Newton's method reaches from the guesses."""
    if not len(guesses):
        return guesses
    solutions = system.refine(guesses, 100)
    return solutions[are_solved(system, solutions)]


def are_solved(system: System, rows: Array) -> Array:
    return np.linalg.norm(system(rows).defect, axis=1) < SOLVED * (1 + np.abs(rows[:, -1]))


def sampled(system: System, count: int, field: str, rng: np.random.Generator) -> Solutions:
    """The solutions that Newton's method reaches from random points."""
    objective = system.objective
    real = []
    nonreal = [np.zeros((0, system.size + 1), complex)]
    for batch in _batches(np.arange(count), min(_STARTS_AT_ONCE, batch_size(objective))):
        note(f"{batch[0]:,} of {count:,} starts")
        points = objective.random(len(batch), rng)
        # Newton's method mostly finds saddles. So of every eight starts, one first ascends to a
        # maximum and one descends to a minimum.
        for offset, sign in enumerate((1, -1)):
            signed_objective = replace(objective, tensor=objective.tensor.scaled(sign))
            if len(starts := points[offset::8]):
                starts[:] = climbed(signed_objective, starts, rng)
        real.append(refined(system, system.with_values(points)))
        if field == "complex":
            points = (points + 1j * objective.random(len(batch), rng)) / np.sqrt(2)
            also_real, others = split(system, refined(system, system.with_values(points)))
            real.append(also_real)
            nonreal.append(others)
        if objective.expired:
            break
    reason = f"a sampled search from {count:,} starts can miss eigenpairs"
    return Solutions(np.vstack(real), np.vstack(nonreal), reason)


def climbed(objective: FormObjective, starts: Array, rng: np.random.Generator) -> Array:
    """The starts, moved towards large eigenvalues if some method can do that."""
    if objective.kind == "H" and objective.order % 2:
        return starts
    method: Method = Auto(prune=False)
    if isinstance(objective, EquationObjective):
        method = ShiftedPower(max_iterations=_POWER_STEPS)
    return method.run(objective, starts, rng).points  # type: ignore[union-attr]
