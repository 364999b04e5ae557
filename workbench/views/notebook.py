"""Helpers for the notebooks: parameters, and tables that read on GitHub and export as CSV."""

import contextlib
import html
import json
import math
import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.errors import one_of
from workbench.experiments.tables import as_csv, cell_text, success_table

__all__ = ["Notebook", "parameter", "rates", "timed"]

_WORDS = {"true": True, "false": False, "none": None, "null": None}


def parameter(value: Any) -> Any:
    """What was meant by text such as "1e-8", "[3,4]" or "ftr, sspm". Other values pass through."""
    if isinstance(value, list):
        return [parameter(item) for item in value]
    if not isinstance(value, str):
        return value
    text = value.strip()
    for read in (int, float, json.loads):
        with contextlib.suppress(ValueError):
            return read(text)
    if "," in text or re.fullmatch(r"[\[(].*[\])]", text):
        return [
            parameter(part.strip(" '\"")) for part in text.strip("[]()").split(",") if part.strip()
        ]
    return _WORDS.get(text.lower(), value)


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    """The result of a call, and its seconds."""
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def rates(table: pd.DataFrame, by: Sequence[str] | None = None) -> pd.DataFrame:
    """`success_table` for reading: the rate and its 95% interval as one text, in percent."""
    summary = success_table(table, by)
    texts = list(map(_rate_text, summary.rate, summary.low, summary.high))
    summary.insert(summary.columns.get_loc("rate"), "success", texts)
    unused = ["successes", "rate", "low", "high", *([] if summary.errors.any() else ["errors"])]
    return summary.drop(columns=unused)


def _rate_text(rate: float, low: float, high: float) -> str:
    """Rounding neither narrows the interval nor turns a few failures into none."""
    digits = 1 if 0 < min(rate, 1 - rate) < 0.01 else 0
    return f"{rate:.{digits}%} ({math.floor(100 * low + 1e-9)}–{math.ceil(100 * high - 1e-9)})"


def machine() -> str:
    """The processor, the threads and the versions, as one sentence."""
    from threadpoolctl import threadpool_info

    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    blas = next((pool for pool in threadpool_info() if pool["user_api"] == "blas"), None)
    threads = f", {blas['internal_api']} on {blas['num_threads']} of them" if blas else ""
    names = ("tensor-workbench", "numpy", "scipy", "cvxpy")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in names)
    return (
        f"{processor}, {os.cpu_count()} cores{threads}; {platform.system()}, "
        f"Python {platform.python_version()}, {versions}"
    )


class Notebook:
    """The scale at which a notebook runs: "quick" or "paper"."""

    def __init__(self, scale: str):
        one_of(scale, "scale", ("quick", "paper"))
        self.is_paper = scale == "paper"

    def pick(self, quick: Any, paper: Any, given: Any = None) -> Any:
        """The value for this scale, unless a parameter is `given`."""
        default, given = paper if self.is_paper else quick, parameter(given)
        if given is None:
            return default
        return [given] if isinstance(default, list) and not isinstance(given, list) else given

    def progress(self, items: Iterable[Any]) -> Iterator[Any]:
        """The items, under a progress bar at paper scale."""
        from tqdm.auto import tqdm

        return iter(tqdm(list(items), leave=False) if self.is_paper else items)

    def show(self, table: Any, name: str, varying: Sequence[str] = (), digits: int = 5) -> None:
        """Display a table, which a report also saves as `name`.csv.

        Columns with "seconds" in their name, and those in `varying`, differ between machines.
        They are shown at paper scale alone, so that nbval can compare all the rest.
        """
        table = pd.DataFrame(table)
        table = table.reset_index() if any(table.index.names) else table
        hidden = [
            c for c in table if c in varying or ("seconds" in str(c) and "printed" not in str(c))
        ]
        self.show_all(table if self.is_paper else table.drop(columns=hidden), name, digits)

    @staticmethod
    def show_all(table: Any, name: str, digits: int = 3) -> None:
        from IPython.display import display

        table = pd.DataFrame(table)
        bundle = {"text/markdown": _markdown(table, digits), "text/plain": f"<table {name}>"}
        display(bundle, raw=True, metadata={"table": {"name": name, "csv": as_csv(table)}})


def _markdown(table: pd.DataFrame, digits: int) -> str:
    def line(cells: Iterable[str]) -> str:
        escaped = (
            re.sub(r"[\\`*\[\]|$]", lambda m: f"&#{ord(m[0])};", html.escape(c, False))
            for c in cells
        )
        return f"| {' | '.join(escaped)} |"

    places = [
        3 if re.search("seconds|ratio|residual|gap|aprx|iterations", str(c)) else digits
        for c in table
    ]
    rows = [line(map(cell_text, row, places)) for row in table.itertuples(index=False)]
    sides = ["--:" if kind.kind in "iuf" else ":--" for kind in table.dtypes]
    return "\n".join([line(map(str, table)), line(sides), *rows])
