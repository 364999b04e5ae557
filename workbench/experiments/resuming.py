"""Whether the trials in a checkpoint are those of this sweep, judged by how the sweep behaves.

No hash sees all that a function can reach. So each tensor is evaluated again, and a stored trial of
each of the user's methods is run again. Another processor rounds differently, so only the first few
values are compared, and with a tolerance.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from workbench.errors import notice
from workbench.experiments import gallery
from workbench.experiments.plan import Case
from workbench.experiments.runner import Row, is_users, local_part
from workbench.experiments.tasks import Task, Work
from workbench.methods.plain import OneStart
from workbench.tensors.arrays import Array
from workbench.tolerances import RELATIVE_GAP, SIGNIFICANT

_COMPARED_VALUES = 4  # of a trial: rounding errors have not grown yet


def drop_corrected(work: Work, finished: dict[str, list[Row]]) -> None:
    """Forget the batches in which a release before format version 5 may have a wrong result."""
    keys = [
        task.key
        for _, task in work
        if task.variant and any(_may_be_wrong(row, task) for row in finished.get(task.key, ()))
    ]
    for key in keys:
        del finished[key]
    if keys:
        notice(
            f"{len(keys):,} stored batches run again, since an earlier release may have ended "
            "their trials wrongly."
        )


def _may_be_wrong(row: Row, task: Task) -> bool:
    """It converged at its start, reached NaN, or was cut off before its function's own cap."""
    assert task.variant is not None
    method = local_part(task.variant.method)
    if "stopped_by" in row or "history" not in row or method.is_global:
        return False
    if not np.isfinite(_history(row)).all():
        return True
    if not isinstance(method, OneStart):
        return bool(row["converged"] and row["contractions"] and row["iterations"] == 0)
    is_cut_off = row["iterations"] == method.max_iterations and not row["converged"]
    is_at_start = row["converged"] and row["iterations"] == 1  # a loop took one step at least
    return bool(is_at_start or (is_cut_off and gallery.takes(method.source, "max_iterations")))


def changes(work: Work, finished: Mapping[str, list[Row]]) -> list[str]:
    """What behaves differently from when the tasks were stored."""
    stored = [(case, task) for case, task in work if task.key in finished]
    for case, task in stored:
        if task.variant is None and not _is_same_problem(case, task, finished[task.key][0]):
            return [f"the tensor or the metric of {case.title}"]
    checked_cases = set()
    checked_variants = set()
    for case, task in stored:
        rows = finished[task.key]
        if task.variant is None or "history" not in rows[0]:  # an error has none
            continue
        method = task.variant.method
        begins_at_start = local_part(method) is method and not method.is_global
        if is_users(method) and id(task.variant) not in checked_variants:
            checked_variants.add(id(task.variant))
            if not _runs_alike(case, task, rows):
                return [f"the method {task.variant.title}, or its tensor or start"]
        elif begins_at_start and not is_users(method) and task.case_id not in checked_cases:
            checked_cases.add(task.case_id)
            if not _begins_alike(case, task, rows[0]):
                return [f"the start, the tensor or the metric of {case.title}"]
    return []


def _is_same_problem(case: Case, task: Task, stored: Row) -> bool:
    """Before format version 5 there was no probe. The row then gets the present one."""
    present = task.description(case)
    norm = cast(float, present["norm"])
    probe = stored.setdefault("probe", present["probe"])
    return _agree([stored["norm"]], [norm], norm) and _agree(probe, present["probe"], norm)


def _agree(stored: object, present: object, norm: float) -> bool:
    first, second = (np.asarray(each, float) for each in (stored, present))
    count = min(len(first), len(second), _COMPARED_VALUES)
    return np.allclose(first[:count], second[:count], RELATIVE_GAP, SIGNIFICANT * norm, True)


def _begins_alike(case: Case, task: Task, stored: Row) -> bool:
    """Compare the values at the start alone, since a release may have corrected later steps."""
    beginning = copy.copy(task)
    beginning.conditions = replace(task.conditions, max_iterations=0)
    # An earlier release may have negated the start at odd order, or not.
    rows = [
        stored,
        *_rows(case, beginning, task.trials[:1]),
        *_rows(case, beginning, task.trials[:1]),
    ]
    old, new, repeated = (np.abs(_history(row)[:1]) for row in rows)
    norm = task.runner(case).norm
    # A function that draws its starts without the given generator cannot be checked.
    return _agree(old, new, norm) or not _agree(new, repeated, norm)


def _history(row: Row) -> Array:
    return np.asarray(row.get("history", [np.nan]))


def _rows(case: Case, task: Task, trials: range) -> list[Row]:
    part = copy.copy(task)
    part.trials = trials
    return part.run(case)[1]


def _runs_alike(case: Case, task: Task, stored: Sequence[Row]) -> bool:
    """Whether the first trial has the same first values. A different end only gives a notice."""
    assert task.variant is not None
    norm = task.runner(case).norm

    def are_alike(first: Row, second: Row) -> bool:
        return _agree(_history(first), _history(second), norm)

    (row,) = _rows(case, task, task.trials[:1])
    is_alone = stored[0].get("timed_together") == 1
    if not are_alike(stored[0], row) or not (is_alone or len(_history(row)) > 1):
        # A method may draw for all its starts at once, or share its contractions among them.
        row = _rows(case, task, task.trials)[0]
    if are_alike(stored[0], row):
        for cost in ("iterations", "contractions") if "stopped_by" in stored[0] else ():
            old, new = (cast(float, each[cost]) for each in (stored[0], row))
            if max(old, new) > 1.25 * min(old, new) + 2:
                notice(
                    f"A stored trial of {task.variant.title} took {old:,} {cost}, and now takes "
                    f"{new:,}. If you have changed that method, choose another checkpoint."
                )
                break
        return True
    if are_alike(row, _rows(case, task, task.trials)[0]):
        return False
    notice(
        f"{task.variant.title} gives other values each time it runs, so its stored trials cannot "
        "be checked. Draw random numbers from the argument rng."
    )
    return True
