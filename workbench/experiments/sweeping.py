"""One sweep from its plan to its table. `wb.sweep` and the sweep panel both use it."""

import contextlib
import itertools
import math
import secrets
import threading
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from workbench.budget import CANCEL
from workbench.errors import InputError, notice, one_of, real_number, whole_number
from workbench.executors import Executor
from workbench.experiments import fairness, groups, plan, references, tasks, unused_arguments
from workbench.experiments.plan import MethodVariant
from workbench.experiments.runner import GOALS, Row, is_users
from workbench.experiments.tasks import Conditions, Start, Task, Work
from workbench.experiments.trial_table import trial_table
from workbench.methods import Method, Restarts
from workbench.methods.protocol.method import UnsetInt
from workbench.solve.options import Options

Progress = Callable[[int, int], None]

_GLOBAL_BATCH_DIVISOR = 5  # a trial of a global method is a whole search, so its batch is smaller


class Sweep:
    """The arguments are those of `wb.sweep`. All of them are checked before any trial runs.

    Attributes
    ----------
    plan : Plan
        The cases and the variants of the methods.
    finished : dict
        The rows of each finished task, by the task's key.
    """

    def __init__(
        self,
        tensors: object,
        methods: object,
        *,
        sizes: object,
        settings: object,
        trials: int,
        instances: int,
        goal: str,
        kind: str,
        metric: object,
        mode: int | None,
        start: Start,
        seed: object,
        reference: references.Reference,
        tolerance: float,
        stop: float | None,
        max_iterations: int | None,
        certify: bool | str,
        compress: bool | str,
        batch: int,
        workers: int,
        cluster: object,
        checkpoint: object,
        cancel: threading.Event | None,
    ):
        one_of(goal, "goal", GOALS)
        one_of(kind, "kind", ("Z", "H", "D", "B"))
        if not callable(start):
            one_of(start, "start, unless it is a function,", ("gaussian", "uniform"))
        options = Options.checked(seed=seed, certify=certify, compress=compress)
        seed = int(seed if isinstance(seed, int | np.integer) else options.rng.integers(2**32))
        trials = whole_number(trials, "trials")
        may_group = isinstance(batch, UnsetInt)
        batch = whole_number(batch, "batch")
        if stop is not None:
            stop = real_number(stop, "stop", 0)
        if max_iterations is not None:
            max_iterations = whole_number(max_iterations, "max_iterations")
        if mode is not None:
            mode = whole_number(mode, "mode", 0)
        self._tolerance = real_number(tolerance, "tolerance", 0)
        self._executor = Executor.checked(workers, cluster)
        if not isinstance(cancel, threading.Event | None):
            raise InputError("cancel must be a threading.Event.")
        self._cancel = cancel or threading.Event()

        self.plan = plan.planned(tensors, methods, sizes, settings, instances, seed)
        self._conditions = Conditions(
            goal=goal,
            kind=kind,
            metric=metric,
            seed=seed,
            start=start,
            certify=options.certify,
            compress=options.compress,
            stop=stop,
            max_iterations=max_iterations,
            mode=mode,
        )
        unused_arguments.check_question(self._conditions, reference, self._tolerance)
        unused_arguments.report(self.plan, self._conditions, sizes, instances)
        self._work, capacities = tasks.applicable(self._split_into_tasks(trials, batch))
        self._capacities = capacities if may_group else {}
        self._given = references.given_values(reference, self.plan.cases)
        self._sign = -1 if goal == "smallest" else 1
        self.finished: dict[str, list[Row]] = {}
        self._store = None
        if checkpoint is not None:
            # Only a checkpoint needs the file formats.
            from workbench.experiments.checkpoint import Checkpoint

            cases, variants, *_ = self.plan
            arguments = {"tensors": cases, "methods": variants, "trials": trials, "batch": batch}
            self._store = Checkpoint(checkpoint, arguments | vars(self._conditions), self._work)
            self.finished = self._store.finished
            for key, rows in self.finished.items():
                self._check_reference(key, rows)

    def _check_reference(self, key: str, rows: list[Row]) -> None:
        if key in self._given:
            title = self.plan.cases[int(key)].title
            references.check(rows[0], self._given[key], self._sign, self._tolerance, title)

    def _split_into_tasks(self, trials: int, batch: int) -> Work:
        """For each case, a task for its reference value and one for each batch of trials.

        Checkpoints store the keys, so neither their form nor the batch sizes may change.
        """
        conditions = self._conditions
        variants = list(map(self._capped, self.plan.variants))
        work = []
        sweep_id = secrets.token_hex(8)
        for case_index, case in enumerate(self.plan.cases):
            case_id = f"{sweep_id}/{case_index}"
            work.append((case, Task(str(case_index), case_id, conditions, None, range(0))))
            for variant_index, variant in enumerate(variants):
                is_global = variant.method.is_global
                size = math.ceil(batch / _GLOBAL_BATCH_DIVISOR) if is_global else batch
                for first_trial in range(0, trials, size):
                    key = f"{case_index}/{variant_index}/{first_trial}"
                    numbers = range(first_trial, min(first_trial + size, trials))
                    work.append((case, Task(key, case_id, conditions, variant, numbers)))
        return work

    def _capped(self, variant: MethodVariant) -> MethodVariant:
        if (cap := self._conditions.max_iterations) is None:
            return variant
        return MethodVariant(variant.label, variant.settings, plan.with_cap(variant.method, cap))

    @property
    def reference_due(self) -> str:
        """The tensor whose reference value is the next task, if that is no batch of trials."""
        for case, task in self._work:
            if task.key not in self.finished:
                return "" if task.variant else case.title
        return ""

    def table(self) -> pd.DataFrame:
        """The trials that have finished, in the order of the plan."""
        return self._table(self._work)

    def _table(self, work: Work) -> pd.DataFrame:
        # The checkpoint holds what was found, so that it serves for any reference.
        finished = self.finished | {
            key: [references.with_given(self.finished[key][0], given, self._sign, self._tolerance)]
            for key, given in self._given.items()
            if key in self.finished
        }
        return trial_table(self.plan, work, finished, self._conditions, self._tolerance)

    def cancel(self) -> None:
        """End `run` as soon as can be. The batches that have finished are kept."""
        self._cancel.set()

    def run(self, progress: bool | Progress, is_watched: bool = False) -> pd.DataFrame:
        """Run the tasks that have not finished, and say what was wrong with the trials.

        A sweep that `is_watched` gives up some speed for an early batch of every method.
        """
        self._run_tasks(progress, is_watched)
        table = self.table()
        reports = fairness.error_reports(table) + fairness.divergence_reports(table)
        reports += fairness.cap_reports(table) + self._uncapped(table)
        users = [variant.label for variant in self.plan.variants if is_users(variant.method)]
        reports += fairness.stall_reports(table[table.method.isin(users)])
        for message in reports + self._reference_reports():
            notice(message)
        return table

    def _reference_reports(self) -> list[str]:
        reports = []
        for key, given in self._given.items():
            if key in self.finished and not (found := self.finished[key][0])["certified"]:
                case = self.plan.cases[int(key)]
                trials = self._table([(each, task) for each, task in self._work if each is case])
                reports += references.reports(trials, found, given, self._sign, self._tolerance)
        return reports

    def _uncapped(self, table: pd.DataFrame) -> list[str]:
        """A sentence on the methods that the common cap could not be seen to stop."""
        if (cap := self._conditions.max_iterations) is None:
            return []
        obeying = {
            variant.label
            for variant in self.plan.variants
            if plan.with_cap(variant.method, cap) is not variant.method
        }
        is_unseen = table.iterations.isna() & table.value.notna() & ~table.method.isin(obeying)
        caps = table.method.map(
            {each.label: cap * _runs(each.method) for each in self.plan.variants}
        )
        labels = table.method[is_unseen | (table.iterations > caps)].unique()
        if not len(labels):
            return []
        return [
            f"max_iterations does not stop {', '.join(labels)}. It stops a local method that "
            "yields its iterates, uses a Batch, or has a setting max_iterations."
        ]

    def _run_tasks(self, progress: bool | Progress, is_watched: bool) -> None:
        remaining = [
            (case, group)
            for case, group in groups.grouped(self._work, self._capacities, is_watched)
            if any(task.key not in self.finished for task in group.tasks)
        ]
        # A reference that contradicts a proof is refused before the first trial.
        remaining.sort(key=lambda item: item[1].tasks[0].key not in self._given)
        trial_counts = {task.key: len(task.trials) for _, task in self._work}
        total = sum(trial_counts.values())
        done = sum(trial_counts.get(key, 0) for key in self.finished)
        results = self._executor.results([(group.run, case) for case, group in remaining])
        with contextlib.closing(results), _progress_reporter(progress, total) as report:
            report(done, total)
            cancel_token = CANCEL.set(self._cancel)
            try:
                for key, rows in itertools.chain.from_iterable(results):
                    if self._cancel.is_set():
                        break  # this batch may have been cut short, so it is not kept
                    if key not in self.finished:
                        self._keep(key, rows)
                        done += trial_counts[key]
                        report(done, total)
            finally:
                CANCEL.reset(cancel_token)
                tasks.forget_tensors()

    def _keep(self, key: str, rows: list[Row]) -> None:
        if self._store:
            self._store.add(key, rows)
        self._check_reference(key, rows)
        self.finished[key] = rows


def _runs(method: Method) -> float:
    """The most runs in one trial. The cap applies to each, and a setting may vary their number."""
    following = getattr(method, "then", None)
    if isinstance(method, Restarts):
        return math.inf
    return _runs(following) if isinstance(following, Method) else 1


@contextlib.contextmanager
def _progress_reporter(progress: bool | Progress, total: int) -> Iterator[Progress]:
    """The user's function, a function that moves a progress bar, or one that does nothing."""
    if callable(progress):
        yield progress
    elif progress:
        from tqdm.auto import tqdm

        with tqdm(total=total, unit="trial", leave=False) as bar:
            yield lambda done, total: bar.update(done - bar.n)
    else:
        yield lambda done, total: None
