"""Tensors x sizes x methods x settings x trials, as one table."""

import contextlib
import math
import os
import secrets
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from workbench.budget import CANCEL
from workbench.errors import (
    InputError,
    Interrupted,
    notice,
    one_of,
    real_number,
    whole_number,
)
from workbench.experiments import plan, tasks
from workbench.experiments.fairness import error_reports, with_unknown_costs
from workbench.experiments.gallery import Seed
from workbench.experiments.plan import Case, MethodVariant
from workbench.experiments.runner import GOALS, Row
from workbench.experiments.tasks import Conditions, Start, Task, Work
from workbench.solve.options import Options
from workbench.solve.results.notices import keeps_notices
from workbench.tolerances import ABSOLUTE_GAP

Progress = Callable[[int, int], None]

_MEASURED_COLUMNS = (
    "value",
    "reference",
    "certified",
    "success",
    "converged",
    "iterations",
    "contractions",
    "seconds",
    "residual",
    "error",
    "history",
)
_LATER_COLUMNS = ("hessians", "timed_together", "vector", "residual_history")
_GLOBAL_BATCH_DIVISOR = 5  # a trial of a global method is a whole search, so its batch is smaller


class LiveProgress:
    """A progress function for `sweep` that can ask for the table of the trials finished so far."""

    table: Callable[[], pd.DataFrame]  # set by `sweep` before its first report
    reference_due: Callable[[], str]  # the tensor whose reference value is next, if any is

    def __init__(self, report: Callable[[int, int], None]):
        self._report = report

    def __call__(self, done: int, total: int) -> None:
        self._report(done, total)


@keeps_notices
def sweep(
    tensors: object,
    methods: object = "auto",
    *,
    sizes: int | Iterable[int] | None = None,
    settings: Mapping[str, object] | None = None,
    trials: int = 100,
    instances: int = 1,
    goal: str = "largest",
    kind: str = "Z",
    metric: object = None,
    start: Start = "gaussian",
    seed: Seed = 0,
    tolerance: float = 1e-6,
    stop: float | None = None,
    certify: bool | str = "auto",
    compress: bool | str = "auto",
    batch: int = 50,
    workers: int = 1,
    cluster: object = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | Progress = False,
    cancel: threading.Event | None = None,
) -> pd.DataFrame:
    """Compare methods from the same random starts, over tensors, sizes and settings.

    A trial succeeds if it reaches the reference value, which is that of the default call. Where
    that value is not certified, a better one from any trial replaces it. A trial that raises an
    exception gets its message in the column `error`, and the other trials go on. That gives a
    notice, as does a method that is skipped on a tensor to which it does not apply.

    Parameters
    ----------
    tensors : str, tensor, callable, or a list or dict of these
        Gallery names, tensors, polynomials, or functions of `n` and `seed` that build tensors. The
        keys of a dict are the labels in the table.
    methods : str, Method, callable, or a list or dict of these
        The methods to compare: names, method objects or functions.
    sizes : int or iterable of int, optional
        The values of `n` for families of tensors.
    settings : dict, optional
        A list of values for each setting, by name. Each method runs at every combination of the
        settings that it has. A name that no method has is an argument of the tensors' families.
    trials : int
        The number of starts for each tensor and method.
    instances : int
        The number of tensors drawn from each random family, with the seeds `seed`, `seed` + 1, ...
    goal : {"largest", "smallest", "rank1"}
        The largest or smallest eigenvalue, or the weight of the best rank-1 approximation.
    kind : {"Z", "H", "D", "B"}
        The kind of eigenvalue, as for `largest_eigenpair`.
    metric : array_like or tensor, optional
        The matrix D or the tensor B, as for `largest_eigenpair`.
    start : {"gaussian", "uniform"} or callable
        The distribution of the starts: standard Gaussian, uniform on [0, 1]^n, or a function of the
        size and a `numpy.random.Generator`.
    seed : int, Generator, SeedSequence or None
        The seed of the starts, the random tensors and the methods.
    tolerance : float
        A trial succeeds within ``tolerance * |reference| + 1e-8 * |A|`` of the reference value.
    stop : float, optional
        One stopping test in place of the local methods' own: a residual of at most
        ``stop * |A|``. Measuring it costs them nothing. By default each method has its own test.
    certify : bool or "auto"
        Whether to prove the reference value, as for `largest_eigenpair`.
    compress : bool or "auto"
        Whether the trials use Tucker compression, as for `largest_eigenpair`.
    batch : int
        The number of trials that advance together and are stored together.
    workers : int
        The number of local processes.
    cluster : distributed.Client or str, optional
        A Dask client, or the address of a scheduler, to use in place of local processes.
    checkpoint : str or path, optional
        A file that stores the finished trials. The same sweep resumes from it.
    progress : bool or callable
        True for a progress bar, or a function of the number of finished trials and their total.
    cancel : threading.Event, optional
        Once this event is set, the trials that have finished are returned.

    Returns
    -------
    pandas.DataFrame
        One row for each trial. It is identified by `tensor`, `n`, `instance`, `method`, a column
        for each setting, and `trial`. Its outcome is in `value`, `reference`, `certified`,
        `success`, `converged`, `iterations`, `contractions`, `seconds`, `residual`, `error`,
        `history`, `hessians`, `timed_together`, `vector` and `residual_history`. A cost that is
        not known is NaN. docs/sweeps.md describes the columns.

    Raises
    ------
    InputError
        If a name or setting is unknown, a tensor cannot be built, a method applies to none, or the
        checkpoint belongs to a different sweep. All this is checked before the first trial.
    Interrupted
        After Ctrl-C. Its `result` is the table of the trials that had finished.

    See Also
    --------
    success_table : The success rates of a sweep.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", ["ftr", "sspm"], trials=10)
    >>> len(table)
    20
    >>> print(f"{table.reference[0]:.4f}", table.certified.all())
    0.8893 True
    """
    one_of(goal, "goal", GOALS)
    one_of(kind, "kind", ("Z", "H", "D", "B"))
    if not callable(start):
        one_of(start, "start, unless it is a function,", ("gaussian", "uniform"))
    options = Options.checked(seed=seed, certify=certify, compress=compress)
    seed = int(seed if isinstance(seed, int | np.integer) else options.rng.integers(2**32))
    trials = whole_number(trials, "trials")
    batch = whole_number(batch, "batch")
    tolerance = real_number(tolerance, "tolerance", 0)
    workers = whole_number(workers, "workers")
    stop = None if stop is None else real_number(stop, "stop", 0)
    if not isinstance(cancel, threading.Event | None):
        raise InputError("cancel must be a threading.Event.")
    if cluster is not None and workers > 1:
        raise InputError("Give workers or a cluster, not both.")

    cases, variants = plan.planned(tensors, methods, sizes, settings, instances, seed)
    conditions = Conditions(
        goal, kind, metric, seed, start, options.certify, options.compress, stop
    )
    work = tasks.applicable(_split_into_tasks(cases, variants, conditions, trials, batch))
    store = None
    if checkpoint is not None:
        from workbench.experiments.checkpoint import Checkpoint  # only this needs the file formats

        arguments = {"tensors": cases, "methods": variants, "trials": trials, "batch": batch}
        store = Checkpoint(checkpoint, arguments | vars(conditions))
    finished = store.finished if store else {}

    def table() -> pd.DataFrame:
        return _with_success(_table(work, finished, list(settings or ())), goal, tolerance)

    def reference_due() -> str:
        due = (
            "" if task.variant else case.title for case, task in work if task.key not in finished
        )
        return next(due, "")

    if isinstance(progress, LiveProgress):
        progress.table = table
        progress.reference_due = reference_due
    try:
        _run_tasks(work, finished, workers, cluster, store.add if store else None, progress, cancel)
    except KeyboardInterrupt as interrupt:
        raise Interrupted(table()) from interrupt
    result = table()
    for message in error_reports(result):
        notice(message)
    return result


def _split_into_tasks(
    cases: list[Case],
    variants: list[MethodVariant],
    conditions: Conditions,
    trials: int,
    batch: int,
) -> Work:
    """For each case, a task for its reference value and one for each batch of trials.

    Checkpoints store the keys, so neither their form nor the batch sizes may change.
    """
    work = []
    sweep_id = secrets.token_hex(8)
    for case_index, case in enumerate(cases):
        case_id = f"{sweep_id}/{case_index}"
        work.append((case, Task(str(case_index), case_id, conditions, None, range(0))))
        for variant_index, variant in enumerate(variants):
            size = math.ceil(batch / _GLOBAL_BATCH_DIVISOR) if variant.method.is_global else batch
            for first_trial in range(0, trials, size):
                key = f"{case_index}/{variant_index}/{first_trial}"
                numbers = range(first_trial, min(first_trial + size, trials))
                work.append((case, Task(key, case_id, conditions, variant, numbers)))
    return work


def _run_tasks(
    work: Work,
    finished: dict[str, list[Row]],
    workers: int,
    cluster: object,
    store: Callable[[str, list[Row]], None] | None,
    progress: bool | Progress,
    cancel: threading.Event | None,
) -> None:
    """Run the tasks that `finished` lacks, and add their rows to it by key."""
    remaining = [(case, task) for case, task in work if task.key not in finished]
    trial_counts = {task.key: len(task.trials) for _, task in work}
    total = sum(trial_counts.values())
    done = sum(trial_counts.get(key, 0) for key in finished)
    if cluster is not None:
        results = tasks.on_cluster(remaining, cluster)
    elif workers > 1:
        results = tasks.on_workers(remaining, workers)
    else:
        results = tasks.in_process(remaining)

    with contextlib.closing(results), _progress_reporter(progress, total) as report:
        report(done, total)
        cancel_token = CANCEL.set(cancel)
        try:
            for key, rows in results:
                if cancel is not None and cancel.is_set():
                    break  # this batch may have been cut short, so it is not kept
                if store:
                    store(key, rows)
                finished[key] = rows
                done += trial_counts[key]
                report(done, total)
        finally:
            CANCEL.reset(cancel_token)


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


def _table(work: Work, finished: dict[str, list[Row]], settings: list[str]) -> pd.DataFrame:
    """The finished trials in the order of the plan, with the extra columns `norm` and `case`."""
    setting_columns = {
        name: f"{name} setting" if name in _MEASURED_COLUMNS + _LATER_COLUMNS else name
        for name in settings
    }
    of_families = [
        setting_columns[name] for name in settings if any(name in case.settings for case, _ in work)
    ]
    of_methods = [column for column in setting_columns.values() if column not in of_families]
    defaults = {"error": "", "converged": False}
    rows = []
    for case, task in work:
        reference_key = task.key.partition("/")[0]
        if task.variant is None or task.key not in finished or reference_key not in finished:
            continue
        shared = {"tensor": case.label, "instance": case.instance, "method": task.variant.label}
        varied = case.settings | task.variant.settings
        shared |= {setting_columns[name]: value for name, value in varied.items()}
        shared |= finished[reference_key][0]
        shared["case"] = reference_key
        rows += [defaults | row | shared for row in finished[task.key]]

    columns = ["tensor", "n", *of_families, "instance", "method", *of_methods, "trial"]
    columns += [*_MEASURED_COLUMNS, *_LATER_COLUMNS, "norm", "case"]
    columns += [name for row in rows for name in row]  # a method may report further details
    return with_unknown_costs(pd.DataFrame(rows, columns=list(dict.fromkeys(columns))))


def _with_success(table: pd.DataFrame, goal: str, tolerance: float) -> pd.DataFrame:
    """Fill in which trials reached the reference value, and drop the extra columns."""
    sign = -1 if goal == "smallest" else 1
    # Without a proof, the best value of any trial replaces a worse reference.
    best_value = (sign * table.value.astype(float)).groupby(table.case).transform("max")
    is_beaten = ~table.certified.astype(bool) & (best_value > sign * table.reference)
    table["reference"] = table.reference.mask(is_beaten, sign * best_value)
    allowed_gap = tolerance * table.reference.abs() + ABSOLUTE_GAP * table.norm
    table["success"] = sign * (table.reference - table.value) <= allowed_gap
    return table.drop(columns=["norm", "case"])
