"""One BLAS thread for trials and for paths, in any of Python's threads."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_LOCK = threading.Lock()
_LIMITERS: list[AbstractContextManager[object]] = []


@cache
def _controller() -> ThreadpoolController:
    # A controller sees only the libraries that are loaded, and SciPy has a BLAS of its own.
    # SciPy is slow to import, so this waits for the first use.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is process-wide, so the last task to leave restores what the first one found.

    From threadpoolctl 3.8 on, the thread that sets OpenBLAS's limit owns it, and the others are
    ignored until that thread leaves a `with` block. The empty blocks here give it up at once.
    """
    with _LOCK:
        _LIMITERS.append(_controller().limit(limits=1))
        with _controller().limit(limits=1):
            pass
    try:
        yield
    finally:
        with _LOCK, _LIMITERS.pop():  # leaving this block restores the limit
            pass
