"""Limits on a proof: work, which repeats from run to run, memory, and the user's time."""

import math
import os
import sys
import time
from contextvars import ContextVar
from dataclasses import dataclass
from threading import Event

DEFAULT_WORK = 2e12  # in single-precision operations of a matrix product
HARDER = 20  # certify=True multiplies the work by this


CANCEL: ContextVar[Event | None] = ContextVar("cancel", default=None)


def is_past(deadline: float) -> bool:
    """Whether time is up. Another thread can end it early by setting the event in `CANCEL`."""
    event = CANCEL.get()
    return time.monotonic() >= deadline or (event is not None and event.is_set())


@dataclass
class Budget:
    work: float = math.inf
    deadline: float = math.inf

    @property
    def expired(self) -> bool:
        return is_past(self.deadline)

    def spend(self, work: float) -> bool:
        """Take `work` if there is that much left, and time to do it."""
        if work > self.work or self.expired:
            return False
        self.work -= work
        return True

    def refusal(self, work: float, memory: float, what: str) -> str:
        """Why a job cannot be started, or an empty string if it can."""
        if self.expired:
            return "the time limit was reached"
        if memory > memory_limit():
            return f"{what} would need about {memory / 1e9:,.1f} GB of memory"
        if work > self.work:
            cure = "; certify=True allows more" if work <= HARDER * DEFAULT_WORK > self.work else ""
            return f"{what} is beyond the work budget{cure}"
        return ""


def memory_limit() -> float:
    """Half of the machine's memory, or of this process's limit if that is lower."""
    if sys.platform == "win32":
        return 4e9
    import resource

    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    return (total if allowed == resource.RLIM_INFINITY else min(total, allowed)) / 2
