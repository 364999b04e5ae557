"""The unit of work in a sweep, and the three places where it can run.

A task's numbers depend on its own fields alone: its seeds, its batch and its single BLAS thread
are the same in-process, on a worker and after a resume.
"""

import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.linalg  # noqa: F401  # so that its BLAS is loaded before the threads are limited
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from workbench.errors import InputError
from workbench.experiments.plan import Case, Entrant
from workbench.experiments.trials import Arena, Row
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form

Start = str | Callable[[int, np.random.Generator], ArrayLike]


@dataclass(frozen=True)
class Conditions:
    """What all the tasks of a sweep share."""

    goal: str
    kind: str
    metric: object
    seed: int
    start: Start
    certify: bool | str
    compress: bool | str


class Task:
    """A batch of trials, or without an entrant the reference value of the case."""

    def __init__(
        self, key: str, token: str, conditions: Conditions, entrant: Entrant | None, trials: range
    ):
        self.key, self.token, self.conditions = key, token, conditions
        self.entrant, self.trials = entrant, trials

    def run(self, case: Case) -> tuple[str, list[Row]]:
        conditions = self.conditions
        with _one_thread():
            try:
                tensor = _built(self.token, case)
                arena = Arena(tensor, conditions.goal, conditions.kind, conditions.metric)
            except InputError as fault:
                raise InputError(f"{case.label}: {fault}") from None
            if self.entrant is None:
                facts = {"n": case.n or max(tensor.shape), "norm": arena.norm}
                return self.key, [facts | arena.reference(conditions.certify)]
            arena.plan(self.entrant.method)  # a method that does not apply is bad input
            starts = np.array([self._start(case, trial, arena.size) for trial in self.trials])
            return self.key, self._rows(arena, case, self.trials, starts)

    def _start(self, case: Case, trial: int, size: int) -> Array:
        start = self.conditions.start
        rng = np.random.default_rng([self.conditions.seed, 1, case.instance, trial])
        if callable(start):
            return np.asarray(start(size, rng), dtype=float)
        return rng.random(size) if start == "uniform" else rng.standard_normal(size)

    def _rows(self, arena: Arena, case: Case, trials: range, starts: Array) -> list[Row]:
        assert self.entrant is not None
        rng = np.random.default_rng([self.conditions.seed, 2, case.instance, trials.start])
        try:
            rows = arena.run(self.entrant.method, starts, rng, self.conditions.compress)
        except Exception as fault:
            if len(trials) == 1:
                return [{"trial": trials.start, "error": f"{type(fault).__name__}: {fault}"}]
            singly = (slice(index, index + 1) for index in range(len(trials)))
            return [self._rows(arena, case, trials[one], starts[one])[0] for one in singly]
        return [row | {"trial": trial} for row, trial in zip(rows, trials, strict=True)]


_LATEST: dict[str, Form | Array] = {}


def _built(token: str, case: Case) -> Form | Array:
    """Each process keeps the tensor that it built last."""
    if (tensor := _LATEST.get(token)) is None:
        _LATEST.clear()
        tensor = _LATEST[token] = case.build()
    return tensor


_LOCK, _RESTORERS = threading.Lock(), list[Callable[[], None]]()
_controller = cache(ThreadpoolController)


@contextmanager
def _one_thread() -> Iterator[None]:
    """The limit is process-wide, so the last task to leave restores what the first one found."""
    with _LOCK:
        _RESTORERS.append(_controller().limit(limits=1).restore_original_limits)
    try:
        yield
    finally:
        with _LOCK:
            _RESTORERS.pop()()


Work = list[tuple[Case, Task]]
Finished = Generator[tuple[str, list[Row]], None, None]


def in_process(work: Work) -> Finished:
    try:
        for case, task in work:
            yield task.run(case)
    finally:
        _LATEST.clear()


def on_workers(work: Work, workers: int) -> Finished:
    import joblib

    with joblib.Parallel(workers, return_as="generator_unordered", batch_size=1) as parallel:
        yield from parallel(joblib.delayed(task.run)(case) for case, task in work)


def on_cluster(work: Work, cluster: object) -> Finished:
    try:
        import cloudpickle
        import distributed
    except ImportError:
        raise InputError('A cluster needs Dask: install the "cluster" extra.') from None
    if not isinstance(cluster, str | distributed.Client | distributed.deploy.Cluster):
        raise InputError(
            f"cluster must be a Dask client or a scheduler's address, not {cluster!r}."
        )
    try:
        given = cluster if isinstance(cluster, distributed.Client) else None
        client = given or distributed.Client(cluster, set_as_default=False)
    except (OSError, ValueError) as fault:
        raise InputError(f"No Dask scheduler answers at {cluster!r}: {fault}") from None
    # Scattered data is lost with its worker; what a task returns is computed again.
    held = {
        token: client.submit(cloudpickle.loads, cloudpickle.dumps(case), pure=False)
        for token, case in {task.token: case for case, task in work}.items()
    }
    futures = [client.submit(task.run, held[task.token], pure=False) for _, task in work]
    try:
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
    finally:
        client.cancel(futures)
        if given is None:
            client.close()
