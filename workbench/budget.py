"""Limits on the proof search: work, memory and time.

Work is estimated from matrix sizes, not measured, so a work limit gives the same result in every
run. Only the user's time limit depends on the clock.
"""

import math
import os
import sys
import time
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from threading import Event

import numpy as np

from workbench.progress import is_interrupted

DEFAULT_WORK = 2e12  # in single-precision operations of a matrix product
CERTIFY_WORK_FACTOR = 20  # certify=True multiplies the work by this
TIME_IS_UP = "the time limit was reached"

_PROBE_SIDE = 256  # of the matrix product that measures the speed
_PROBE_REPEATS = 4
_SUSTAINED_SHARE = 0.7  # a cautious share of the measured speed
_WINDOWS_MEMORY = 4e9  # in bytes; assumed, because Windows has no sysconf

CANCEL: ContextVar[Event | None] = ContextVar("cancel", default=None)


def is_past(deadline: float) -> bool:
    """Whether time is up. An interrupt ends it early, and so does the event in `CANCEL`."""
    event = CANCEL.get()
    return (
        time.monotonic() >= deadline or (event is not None and event.is_set()) or is_interrupted()
    )


@cache
def _work_per_second() -> float:
    """The speed of this machine, from the fastest of a few small matrix products."""
    matrix = np.ones((_PROBE_SIDE, _PROBE_SIDE), np.float32)
    seconds = math.inf
    for _ in range(_PROBE_REPEATS):
        start = time.perf_counter()
        matrix @ matrix
        seconds = min(seconds, time.perf_counter() - start)
    return _SUSTAINED_SHARE * 2 * _PROBE_SIDE**3 / seconds


@dataclass
class Budget:
    """The work and the time that are left. A step is begun only if it can end in time.

    Attributes
    ----------
    work : float
        The work that may still be spent, in the units of `DEFAULT_WORK`.
    deadline : float
        The time limit, on the clock of `time.monotonic`.
    closing_work : float
        The work of finishing and verifying the proof, for which every step must leave time.
    is_late : bool
        Whether a step has been refused for lack of time.
    """

    work: float = math.inf
    deadline: float = math.inf
    closing_work: float = 0.0
    is_late: bool = False

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def has_time(self, work: float = 0.0) -> bool:
        """Whether `work` and the closing work can be done before the deadline."""
        seconds = 0.0
        if math.isfinite(self.deadline):
            seconds = (work + self.closing_work) / _work_per_second()
        in_time = not is_past(self.deadline - seconds)
        self.is_late |= not in_time
        return in_time

    def spend(self, work: float) -> bool:
        """Take `work` if there is that much left, and time to do it."""
        if work > self.work or not self.has_time(work):
            return False
        self.work -= work
        return True

    def refusal(self, work: float, memory: float, job: str) -> str:
        """Why a job cannot be started, or an empty string if it can."""
        if memory > memory_limit():
            return f"{job} would need about {memory / 1e9:,.1f} GB of memory"
        if work > self.work:
            largest_budget = CERTIFY_WORK_FACTOR * DEFAULT_WORK
            can_be_raised = self.work < largest_budget and work <= largest_budget
            remedy = "; certify=True allows more" if can_be_raised else ""
            return f"{job} is beyond the work budget{remedy}"
        return "" if self.has_time(work) else f"the time limit is too short for {job}"


@cache
def memory_limit() -> float:
    """Half of the machine's memory, or of this process's or its container's limit if lower."""
    if sys.platform == "win32":
        return _WINDOWS_MEMORY
    import resource

    physical_memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = [physical_memory, container_limit()]
    process_limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if process_limit != resource.RLIM_INFINITY:
        limits.append(process_limit)
    return min(limits) / 2


def container_limit(root: Path = Path("/")) -> float:
    """The least memory limit of this process's control group and of those above it."""
    limits = [math.inf]
    for line in _read_or_empty(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        # Version 1 of control groups names its controllers, and version 2 does not.
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        group_folder = Path(group.lstrip("/"))
        for folder in (group_folder, *group_folder.parents):
            limit = _read_or_empty(root / "sys/fs/cgroup" / controllers / folder / name)
            if limit.isdigit():
                limits.append(int(limit))
    return min(limits)


def _read_or_empty(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
