"""Show how a long call is getting on, and keep its best result when it is interrupted.

The solvers only write their state into the call's `Watch`. A thread shows it, so the line appears
even during one long step. The first interrupt acts like the time limit, and the second one raises.
"""

import _thread
import contextlib
import functools
import math
import multiprocessing
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sized
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from types import FrameType
from typing import ParamSpec, SupportsFloat, TypeVar

from workbench.errors import Interrupted, switch

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

INTERRUPTED = "the call was interrupted"

_DELAY = 2.0  # seconds before anything is shown
_REFRESH = 0.5  # seconds between updates
_PATIENCE = 1.0  # seconds that a user's method gets to stop by itself after an interrupt


@dataclass
class Watch:
    """The state of one call of a solving function. Numbers are on the objectives' scale.

    Attributes
    ----------
    outer : Watch or None
        That of the call whose method made this call.
    user_value : callable or None
        Converts a number to the user's scale and sign. Without it no number is shown.
    bound : float
        The lowest bound on the current objective. It has not been verified yet.
    other_bound : float
        The highest bound on the problem's other objectives.
    """

    outer: "Watch | None" = None
    stage: str = "preparing"
    user_value: Callable[[float], SupportsFloat] | None = None
    value: float = -math.inf
    bound: float = math.inf
    other_bound: float = -math.inf
    is_interrupted: bool = False

    def text(self, seconds: float) -> str:
        parts = ["stopping" if self.is_interrupted else self.stage]
        user_value = self.user_value
        if user_value and math.isfinite(value := self.value):
            parts.append(f"best {float(user_value(value)):.7g}")
            if math.isfinite(bound := max(self.bound, self.other_bound, value)):
                parts.append(f"bound {float(user_value(bound)):.7g}")
        return f"{seconds:.0f} s: {', '.join(parts)}"


_WATCH: ContextVar[Watch | None] = ContextVar("watch", default=None)


def begin(user_value: Callable[[float], SupportsFloat] | None) -> None:
    """Note that the search of a new problem begins, whose numbers `user_value` converts."""
    if watch := _WATCH.get():
        watch.stage = "searching"
        watch.value = -math.inf
        watch.bound = math.inf
        watch.user_value = user_value


def begin_proof(other_bound: float) -> None:
    """Note that the proof for one objective begins, and the bound on all the others."""
    if watch := _WATCH.get():
        watch.stage = "proving"
        watch.bound = math.inf
        watch.other_bound = other_bound


def note(stage: str = "", *, value: float = -math.inf, bound: float = math.inf) -> None:
    """Note a new stage, a value that is attained, or a bound on the current objective."""
    if watch := _WATCH.get():
        watch.stage = stage or watch.stage
        watch.value = max(watch.value, value)
        watch.bound = min(watch.bound, bound)


def countdown(stage: str, total: int) -> Callable[[int], None]:
    """Begin a stage of many like items. Tell the returned function how many more are done."""
    start = time.monotonic()
    done = 0
    note(f"{stage}, 0 of {total:,}")

    def report(count: int) -> None:
        nonlocal done
        done += count
        seconds = (time.monotonic() - start) * (total - done) / done
        left = f"{seconds / 60:.0f} min" if seconds > 100 else f"{seconds:.0f} s"
        note(f"{stage}, {done:,} of {total:,}, about {left} left")

    return report


def is_interrupted() -> bool:
    """Whether the user has interrupted this call, or one that it is a part of."""
    watch = _WATCH.get()
    while watch and not watch.is_interrupted:
        watch = watch.outer
    return watch is not None


@contextlib.contextmanager
def keeping(found: Sized) -> Iterator[None]:
    """If an interrupt breaks off the block, go on to build the result from what is in `found`."""
    try:
        yield
    except KeyboardInterrupt:
        watch = _WATCH.get()
        if watch is None or not len(found):
            raise
        watch.is_interrupted = True


def watched(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Decorate a solving function, to honour its option `progress` and raise `Interrupted`."""

    @functools.wraps(function)
    def wrapper(*arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        progress = switch(options.get("progress", "auto"), "progress")
        watch = Watch(outer=_WATCH.get())
        is_foreground = watch.outer is None and _is_main_thread()
        if progress == "auto":
            progress = is_foreground and _has_viewer()
        try:
            with contextlib.ExitStack() as stack:
                stack.callback(_WATCH.reset, _WATCH.set(watch))
                if progress:
                    stack.enter_context(_shown(watch))
                if is_foreground and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                    is_named = isinstance(options.get("method", "auto"), str)
                    stack.enter_context(_interrupt_deferred(watch, is_patient=is_named))
                result = function(*arguments, **options)
                if not is_interrupted():
                    return result
        except KeyboardInterrupt as interrupt:
            raise Interrupted from interrupt
        is_empty = isinstance(result, Sized) and not len(result)
        raise Interrupted(None if is_empty else result)

    return wrapper


def _is_main_thread() -> bool:
    """False in the threads of the panels and in the worker processes of a sweep."""
    is_worker = multiprocessing.parent_process() is not None
    return threading.current_thread() is threading.main_thread() and not is_worker


@contextlib.contextmanager
def _interrupt_deferred(watch: Watch, is_patient: bool) -> Iterator[None]:
    """Let the first interrupt only set a flag.

    A user's method may never read it, so unless `is_patient` a timer sends the second interrupt.
    """
    timers: list[threading.Timer] = []

    def handle(number: int, frame: FrameType | None) -> None:
        for timer in timers:
            timer.cancel()
        if watch.is_interrupted:
            raise KeyboardInterrupt
        watch.is_interrupted = True
        if not is_patient:
            timers.append(threading.Timer(_PATIENCE, _interrupt_main_thread))
            timers[0].start()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for timer in timers:
            timer.cancel()


def _interrupt_main_thread() -> None:
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:  # only a real signal ends a system call such as sleep
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def _notebook_request() -> dict[str, object] | None:
    """The request that a Jupyter kernel is executing, or None outside a kernel."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    if shell is None or not hasattr(shell, "kernel"):
        return None
    return dict(getattr(shell, "parent_header", {}).get("content", {}))


def _has_viewer() -> bool:
    """Whether someone is watching. Papermill, nbconvert and nbval say that nobody can type."""
    if (request := _notebook_request()) is not None:
        return bool(request.get("allow_stdin"))
    streams = (sys.stdout, sys.stderr)
    return all(hasattr(stream, "isatty") and stream.isatty() for stream in streams)


@contextlib.contextmanager
def _shown(watch: Watch) -> Iterator[None]:
    """Keep a line up to date from another thread, and remove it at the end."""
    start = time.monotonic()
    finished = threading.Event()
    showing = threading.Lock()

    def show() -> None:
        if finished.wait(_DELAY):
            return
        line = _terminal_line if _notebook_request() is None else _notebook_line
        with showing:
            if finished.is_set():
                return
            with line() as write:
                while not finished.is_set():
                    write(watch.text(time.monotonic() - start))
                    finished.wait(_REFRESH)

    try:
        # Unlike a `Thread`, this does not make a short call wait for the thread to start or end.
        # The context tells a kernel which cell the output belongs to.
        _thread.start_new_thread(copy_context().run, (show,))
        yield
    finally:
        finished.set()
        with showing:
            pass  # the line, if there was one, is gone now


@contextlib.contextmanager
def _terminal_line() -> Iterator[Callable[[str], None]]:
    def write(text: str) -> None:
        width = shutil.get_terminal_size().columns - 1  # a line that wraps cannot be overwritten
        print(f"\r{text[:width]:<{width}}", end="\r", file=sys.stderr, flush=True)

    yield write
    write("")


@contextlib.contextmanager
def _notebook_line() -> Iterator[Callable[[str], None]]:
    handle = sys.modules["IPython.display"].DisplayHandle()
    handle.display({"text/plain": ""}, raw=True)
    yield lambda text: handle.update({"text/plain": text}, raw=True)
    handle.update({}, raw=True)  # an output with no data takes up no line
