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
from workbench.experiments.plan import Case
from workbench.experiments.runner import Row, local_part
from workbench.experiments.tasks import Task, Work
from workbench.methods.plain import OneStart
from workbench.methods.protocol.method import is_ours
from workbench.tensors.arrays import Array
from workbench.tolerances import RELATIVE_GAP, SIGNIFICANT

_COMPARED_VALUES = 4  # of a trial: rounding errors have not grown yet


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
        is_users = isinstance(local_part(method), OneStart) or not is_ours(local_part(method))
        if is_users and id(task.variant) not in checked_variants:
            checked_variants.add(id(task.variant))
            if not _runs_alike(case, task, rows):
                return [f"the method {task.variant.title}, or its tensor or start"]
        elif begins_at_start and not is_users and task.case_id not in checked_cases:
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
    (row,) = _rows(case, beginning, task.trials[:1])
    # An earlier release may have negated the start at odd order, or not.
    first, second = (np.abs(_history(each)[:1]) for each in (stored, row))
    return _agree(first, second, task.runner(case).norm)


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
    if not are_alike(stored[0], row):
        # A method that draws for all its starts at once needs the whole batch.
        row = _rows(case, task, task.trials)[0]
    if are_alike(stored[0], row):
        steps = [cast(float, each["iterations"]) for each in (stored[0], row)]
        if "stopped_by" in stored[0] and max(steps) > 1.25 * min(steps) + 2:
            notice(
                f"A stored trial of {task.variant.title} took {steps[0]:,} steps, and now takes "
                f"{steps[1]:,}. If you have changed that method, choose another checkpoint."
            )
        return True
    if are_alike(row, _rows(case, task, task.trials)[0]):
        return False
    notice(
        f"{task.variant.title} gives other values each time it runs, so its stored trials cannot "
        "be checked. Draw random numbers from the argument rng."
    )
    return True
