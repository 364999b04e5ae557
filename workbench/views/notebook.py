"""Helpers for the notebooks: parameters, and tables that read on GitHub and export as CSV."""

import contextlib
import html
import json
import math
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar, cast

import pandas as pd

from workbench.errors import one_of
from workbench.experiments.tables import as_csv, cell_text, success_table
from workbench.tolerances import CONVERGED
from workbench.views.comparison import Comparison

__all__ = ["Comparison", "Notebook", "parameter", "rates", "timed"]

Value = TypeVar("Value")
_WORDS = {"true": True, "false": False, "none": None, "null": None}


def parameter(value: object) -> object:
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


def timed(
    function: Callable[..., Value], *arguments: object, **options: object
) -> tuple[Value, float]:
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
    least, most = math.floor(100 * low + CONVERGED), math.ceil(100 * high - CONVERGED)
    return f"{rate:.{digits}%} ({least}–{most})"


class Notebook:
    """The scale at which a notebook runs: "quick" or "paper"."""

    def __init__(self, scale: str):
        one_of(scale, "scale", ("quick", "paper"))
        self.is_paper = scale == "paper"

    def pick(self, quick: Value, paper: Value, given: object = None) -> Value:
        """The value for this scale, unless a parameter is `given`."""
        default, given = paper if self.is_paper else quick, parameter(given)
        if given is None:
            return default
        lone = isinstance(default, list) and not isinstance(given, list)
        return cast(Value, [given] if lone else given)

    def progress(self, items: Iterable[Value]) -> Iterator[Value]:
        """The items, under a progress bar at paper scale."""
        from tqdm.auto import tqdm

        return iter(tqdm(list(items), leave=False) if self.is_paper else items)

    def show(
        self, table: object, name: str, varying: Sequence[str] = (), digits: int = 5, fold: str = ""
    ) -> None:
        """Display a table, which a report also saves as `name`.csv.

        Columns with "seconds" in their name, and those in `varying`, differ between machines.
        They are shown at paper scale alone, so that nbval can compare all the rest. With `fold`,
        the table is folded away under that title.
        """
        frame = pd.DataFrame(table)
        frame = frame.reset_index() if any(frame.index.names) else frame
        hidden = [
            c for c in frame if c in varying or ("seconds" in str(c) and "printed" not in str(c))
        ]
        self.show_all(frame if self.is_paper else frame.drop(columns=hidden), name, digits, fold)

    @staticmethod
    def show_all(table: object, name: str, digits: int = 3, fold: str = "") -> None:
        from IPython.display import display

        table = pd.DataFrame(table)
        text = markdown(table, digits)
        if fold:
            text = f"<details><summary>{html.escape(fold)}</summary>\n\n{text}\n\n</details>"
        bundle = {"text/markdown": text, "text/plain": f"<table {name}>"}
        display(bundle, raw=True, metadata={"table": {"name": name, "csv": as_csv(table)}})


def markdown(table: pd.DataFrame, digits: int = 5) -> str:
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
