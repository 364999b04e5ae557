"""A panel's work, done in the background so that its controls stay alive."""

import atexit
import threading
from collections.abc import Callable

from workbench.budget import CANCEL

_FAREWELL = 5  # seconds that Python's exit waits for a job to notice that it is stopped


class StoppedError(Exception):
    """The job is no longer wanted."""


def checkpoint() -> None:
    """End a stopped job. A verb that is stopped returns early, so call this before using it."""
    if (event := CANCEL.get()) is not None and event.is_set():
        raise StoppedError


class Worker:
    """Runs the latest job only: a new one stops the running one and replaces any that waits.

    `idle` is called when no job is left, with the exception that ended the last one, if any.
    """

    def __init__(self, idle: Callable[[Exception | None], None]):
        self._idle = idle
        self._lock = threading.RLock()
        self._cancel = threading.Event()
        self._next: Callable[[], None] | None = None
        self._thread: threading.Thread | None = None

    def submit(self, job: Callable[[], None]) -> None:
        with self._lock:
            self._cancel.set()
            self._next = job
            self._cancel = threading.Event()
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, daemon=True)
                atexit.register(self._close)  # compiled code can abort if it is cut off
                self._thread.start()

    def stop(self) -> None:
        self._cancel.set()

    def wait(self, timeout: float | None = None) -> None:
        if (thread := self._thread) and thread is not threading.current_thread():
            thread.join(timeout)

    def _close(self) -> None:
        self.stop()
        self.wait(_FAREWELL)

    def _serve(self) -> None:
        fault: Exception | None = None
        while True:
            with self._lock:
                job, self._next = self._next, None
                if job is None:
                    try:
                        return self._idle(fault)
                    finally:
                        self._thread = None
                        atexit.unregister(self._close)
                CANCEL.set(self._cancel)
            try:
                fault = None
                job()
            except Exception as error:
                fault = error
