"""The unit of work in a sweep.

A task's numbers depend on its fields alone: its seeds, its batch and its single BLAS thread are
the same in this process, on a worker and after a resume.
"""

import sysconfig
import traceback
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import InputError, notice
from workbench.experiments.plan import Case, MethodVariant
from workbench.experiments.runner import Row, TrialRunner, local_part
from workbench.methods.protocol.method import is_ours
from workbench.methods.protocol.random_states import generators_of, saved_states
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form
from workbench.threads import one_blas_thread

Start = str | Callable[[int, np.random.Generator], ArrayLike]

# The starting points and the methods draw from separate random streams.
_START_STREAM = 1
_METHOD_STREAM = 2

# The folders of this package and of the installed ones, which hold none of the user's code.
LIBRARIES = (str(Path(__file__).parents[1]), *map(sysconfig.get_path, ("purelib", "stdlib")))
_WARMED_UP: deque[tuple[str, str, int]] = deque(maxlen=1000)


@dataclass(frozen=True)
class Conditions:
    """The arguments of `sweep` that all its tasks share. Checkpoints store the field names."""

    goal: str
    kind: str
    metric: object
    seed: int
    start: Start
    certify: bool | str
    compress: bool | str
    stop: float | None
    max_iterations: int | None
    mode: int | None


class Task:
    """A batch of trials of one method on one case, or the computation of the reference value.

    Attributes
    ----------
    key : str
        The name of the task in a checkpoint: "case" for a reference value, and
        "case/variant/first trial" for a batch, where each part is an index.
    case_id : str
        Identifies the case among those of all sweeps, for the cache of tensors.
    variant : MethodVariant or None
        The method to run, or None for the reference value.
    trials : range
        The numbers of the trials in the batch.
    """

    def __init__(
        self,
        key: str,
        case_id: str,
        conditions: Conditions,
        variant: MethodVariant | None,
        trials: range,
    ):
        self.key = key
        self.case_id = case_id
        self.conditions = conditions
        self.variant = variant
        self.trials = trials

    def run(self, case: Case) -> tuple[str, list[Row]]:
        """Return the task's key and its rows."""
        with one_blas_thread():
            runner = self.runner(case)
            if self.variant is None:
                row = self.description(case) | runner.reference(self.conditions.certify)
                return self.key, [row]
            # A method that does not apply is bad input, and must not count as failed trials.
            runner.plan(self.variant.method)
            starts = np.array([self.start(case, trial, runner) for trial in self.trials])
            self._warm_up(runner, starts[:1])
            return self.key, self._rows(runner, case, self.trials, starts)

    def description(self, case: Case) -> Row:
        """What is known of the case without solving it."""
        runner = self.runner(case)
        size = case.n or max(_cached_tensor(self.case_id, case).shape)
        return {"n": size, "norm": runner.norm, "probe": runner.probe()}

    def runner(self, case: Case) -> TrialRunner:
        conditions = self.conditions
        try:
            tensor = _cached_tensor(self.case_id, case)
            question = conditions.goal, conditions.kind, conditions.metric
            return TrialRunner(tensor, *question, case.labels, conditions.mode)
        except InputError as error:
            raise InputError(f"{case.label}: {error}") from None

    def start(self, case: Case, trial: int, runner: TrialRunner) -> Array:
        """The starting point of a trial, which is the same for every method."""
        start = self.conditions.start
        size = runner.start_size
        rng = np.random.default_rng([self.conditions.seed, _START_STREAM, case.instance, trial])
        if callable(start):
            return runner.checked_start(start(size, rng))
        return rng.random(size) if start == "uniform" else rng.standard_normal(size)

    def _warm_up(self, runner: TrialRunner, start: Array) -> None:
        """Take two steps that do not count, so that no trial is charged for imports or compiling.

        This happens once in each process, for each variant and size.
        """
        assert self.variant is not None
        sweep_id = self.case_id.partition("/")[0]
        key = (sweep_id, self.key.split("/")[1], runner.start_size)
        method = local_part(self.variant.method)
        if key in _WARMED_UP or (method.is_global and is_ours(method)):
            return
        _WARMED_UP.append(key)
        restore_generators = saved_states(generators_of(getattr(method, "source", None)))
        with suppress(Exception):  # the trial itself reports it
            runner.run(method, start, np.random.default_rng(0), self.conditions.compress, None, 2)
        restore_generators()

    def _rows(self, runner: TrialRunner, case: Case, trials: range, starts: Array) -> list[Row]:
        assert self.variant is not None
        conditions = self.conditions
        seeds = [conditions.seed, _METHOD_STREAM, case.instance, trials.start]
        rng = np.random.default_rng(seeds)
        rules = conditions.stop, conditions.max_iterations
        try:
            rows = runner.run(self.variant.method, starts, rng, conditions.compress, *rules)
        except Exception as error:
            if len(trials) == 1:
                message = f"{type(error).__name__}: {error}"
                return [{"trial": trials.start, "error": message, "error_line": _users_line(error)}]
            # Repeat the trials one by one, so that only those that raise are lost.
            rows = []
            for index in range(len(trials)):
                single = slice(index, index + 1)
                rows += self._rows(runner, case, trials[single], starts[single])
            return rows
        return [row | {"trial": trial} for row, trial in zip(rows, trials, strict=True)]


def _users_line(error: Exception) -> str:
    """The last line of the traceback that is in neither this package nor an installed one."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [
        f"line {frame.lineno} of {frame.name}: {frame.line}"
        for frame in frames
        if not frame.filename.startswith(LIBRARIES)
    ]
    return lines[-1] if lines else ""


_TENSOR_CACHE: dict[str, Form | Array] = {}


def _cached_tensor(case_id: str, case: Case) -> Form | Array:
    """The tensor of the case. Each process keeps only the one that it built last."""
    tensor = _TENSOR_CACHE.get(case_id)
    if tensor is None:
        _TENSOR_CACHE.clear()
        tensor = case.build()
        _TENSOR_CACHE[case_id] = tensor
    return tensor


def forget_tensors() -> None:
    _TENSOR_CACHE.clear()


Work = list[tuple[Case, Task]]


def applicable(work: Work) -> tuple[Work, dict[str, int]]:
    """The tasks whose method applies to their tensor, and each case's capacity by its title.

    Bad input is refused before any trial.
    """
    capacities = {}
    refusals: dict[tuple[str, int], str] = {}
    variants = {id(task.variant): task.variant for _, task in work if task.variant}
    try:
        for case, task in work:
            if task.variant is None and not case.instance:  # the instances have one shape
                runner = task.runner(case)
                capacities[case.title] = runner.capacity
                for key, variant in variants.items():
                    try:
                        runner.check(variant.method, task.conditions.compress)
                    except InputError as error:
                        refusals[case.title, key] = str(error)
    finally:
        forget_tensors()
    kept = [(case, task) for case, task in work if (case.title, id(task.variant)) not in refusals]
    running = {task.variant.label for _, task in kept if task.variant}
    for (title, key), refusal in refusals.items():
        variant = variants[key]
        if variant.label not in running:
            raise InputError(refusal)
        notice(f"{variant.title} is skipped on {title}. {refusal}")
    return kept, capacities
