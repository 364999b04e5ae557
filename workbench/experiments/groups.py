"""Neighbouring batches of a deterministic method advance together, and are stored apart.

A batch lasts as long as its slowest start, and each step costs Python's overhead however few starts
are left. A group pays for that tail once. The groups follow from the plan alone, so the numbers are
the same on any workers and after a resume.
"""

import copy
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from workbench.experiments.plan import Case
from workbench.experiments.runner import Row
from workbench.experiments.tasks import Task, Work
from workbench.methods.protocol.method import is_ours


class Group(NamedTuple):
    """Consecutive tasks of one method on one case, or any single task."""

    tasks: Sequence[Task]

    def run(self, case: Case) -> list[tuple[str, list[Row]]]:
        """The key and the rows of each task."""
        first = self.tasks[0]
        if len(self.tasks) == 1:
            return [first.run(case)]
        whole = copy.copy(first)
        whole.trials = range(first.trials.start, self.tasks[-1].trials.stop)
        rows = iter(whole.run(case)[1])
        return [(task.key, list(itertools.islice(rows, len(task.trials)))) for task in self.tasks]


def grouped(
    work: Work, capacities: Mapping[str, int], is_watched: bool
) -> list[tuple[Case, Group]]:
    """Groups of at most the capacity of their case's title. Within a case, the methods take turns.

    If the sweep `is_watched`, a method's groups begin with one batch and double, so that a chart
    fills in from the start.
    """
    groups = []
    for _, items in itertools.groupby(work, lambda item: item[1].case_id):
        cases, tasks = zip(*items, strict=True)
        capacity = capacities.get(cases[0].title, 0)
        turns = []
        variant_counts: Counter[str | None] = Counter()
        for _, run in itertools.groupby(tasks, lambda task: id(task.variant)):
            batches = list(run)
            label = batches[0].variant.label if batches[0].variant else None
            rank = variant_counts[label]
            variant_counts[label] += 1
            parts = _parts(batches, capacity, is_watched)
            turns += [((part[0].trials.start, rank), Group(part)) for part in parts]
        # Every method has a batch before any has a second setting, or a second batch.
        of_case = [group for _, group in sorted(turns, key=lambda turn: turn[0])]
        groups += [(cases[0], group) for group in of_case]
    return groups


def _parts(batches: list[Task], capacity: int, is_watched: bool) -> Iterator[list[Task]]:
    variant = batches[0].variant
    most = 1
    if variant and is_ours(variant.method) and variant.method.is_deterministic:
        most = max(1, capacity // len(batches[0].trials))
    start = 0
    while start < len(batches):
        count = min(most, max(1, start)) if is_watched else most
        yield batches[start : start + count]
        start += count
