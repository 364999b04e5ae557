"""Tools for the notebooks: parameters, and tables that read on GitHub and export as CSV."""

import contextlib
import gzip
import html
import json
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
import pandas as pd

from workbench import resources
from workbench.errors import InputError, one_of, real_number, whole_number
from workbench.experiments.fairness import error_reports
from workbench.experiments.summaries import success_table
from workbench.experiments.tables import as_csv, cell_text, rate_text
from workbench.notebook.side_by_side import RATE_COLUMNS, with_numeric_rates

Value = TypeVar("Value")
REPORT_FOLDER = "WORKBENCH_REPORT"  # the environment variable that `workbench run` sets
_CONSTANTS = {"true": True, "false": False, "none": None, "null": None}
_THREE_DIGIT_COLUMNS = re.compile("seconds|ratio|residual|gap|aprx|iterations")
_MARKDOWN_SYNTAX = re.compile(r"[\\`*\[\]|$]")


def parameter(value: object) -> object:
    """Read a notebook parameter that may have been given as text.

    Parameters
    ----------
    value : object
        Text such as "1e-8", "true", "[3,4]" or "ftr, sspm", or a list of such texts.

    Returns
    -------
    object
        The number, constant, list or JSON value that the text spells. Other text, and any other
        value, is returned as it is.

    Examples
    --------
    >>> wb.notebook.parameter("1e-8")
    1e-08
    >>> wb.notebook.parameter("ftr, sspm")
    ['ftr', 'sspm']
    """
    if isinstance(value, list):
        return [parameter(item) for item in value]
    if not isinstance(value, str):
        return value
    text = value.strip()
    for parse in (int, float, json.loads):
        with contextlib.suppress(ValueError):
            return parse(text)
    is_bracketed = re.fullmatch(r"[\[(].*[\])]", text)
    if "," in text or is_bracketed:
        items = text.strip("[]()").split(",")
        return [parameter(item.strip(" '\"")) for item in items if item.strip()]
    return _CONSTANTS.get(text.lower(), value)


def timed(
    function: Callable[..., Value], *arguments: object, **options: object
) -> tuple[Value, float]:
    """Call a function and measure its time.

    Parameters
    ----------
    function : callable
        The function to call.
    *arguments : object
        Its positional arguments.
    **options : object
        Its keyword arguments.

    Returns
    -------
    result : object
        What the function returns.
    seconds : float
        The wall-clock time of the call.

    Examples
    --------
    >>> result, seconds = wb.notebook.timed(wb.largest_eigenpair, "x^4 + 2*y^4")
    >>> print(f"{result.value:.4f}", seconds > 0)
    2.0000 True
    """
    start_time = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - start_time


def rates(table: pd.DataFrame, by: Sequence[str] | None = None) -> pd.DataFrame:
    """Summarise a sweep like `success_table`, in a shorter form for reading.

    Parameters
    ----------
    table : pandas.DataFrame
        The table that `sweep` returns.
    by : sequence of str, optional
        The columns that define a group, as for `success_table`.

    Returns
    -------
    pandas.DataFrame
        One row for each group. The column `success` has the rate and its 95% interval as one text,
        in percent; `rate`, `low` and `high` have them as numbers, which `Notebook.show` keeps for
        its CSV file. The column `errors` is present only if a trial raised an exception.

    Examples
    --------
    >>> table = wb.sweep("kofidis_regalia", "auto", trials=4)
    >>> wb.notebook.rates(table).success[0]
    '100% (51–100)'
    """
    summary = success_table(table, by)
    texts = list(map(rate_text, summary.rate, summary.low, summary.high))
    summary.insert(summary.columns.get_loc("rate"), "success", texts)
    unused_columns = ["successes", *RATE_COLUMNS]
    if not summary.errors.any():
        unused_columns.append("errors")
    return summary.drop(columns=unused_columns).join(summary[RATE_COLUMNS])


class Notebook:
    """Chooses a notebook's sizes by its scale, checks its parameters, and displays its tables.

    Parameters
    ----------
    scale : {"quick", "paper"}
        Small sizes for a quick run, or the sizes of the paper.

    Attributes
    ----------
    is_paper : bool
        Whether the scale is "paper".

    Examples
    --------
    >>> notebook = wb.notebook.Notebook("quick")
    >>> notebook.pick([5, 10], [20, 40, 80])
    [5, 10]
    >>> notebook.pick([5, 10], [20, 40, 80], given="7")
    [7]
    """

    def __init__(self, scale: str):
        one_of(scale, "scale", ("quick", "paper"))
        self.is_paper = scale == "paper"

    def pick(self, quick: Value, paper: Value, given: object = None) -> Value:
        """Choose the value for this scale, unless the user has given one.

        Parameters
        ----------
        quick : object
            The value at the quick scale.
        paper : object
            The value at the paper's scale.
        given : object, optional
            A notebook parameter that overrides both. Text is read by `parameter`.

        Returns
        -------
        object
            The chosen value. A single given item is put in a list if the default is a list.
        """
        default = paper if self.is_paper else quick
        given = parameter(given)
        if given is None:
            return default
        if isinstance(default, list):
            given = _as_list(given)
        return cast(Value, given)

    @staticmethod
    def check(name: str, value: object, kind: type | Sequence[object], least: int = 1) -> object:
        """Read a parameter, which may have been given as text, and refuse a bad value.

        Parameters
        ----------
        name : str
            The parameter's name, for the message.
        value : object
            Its value.
        kind : int, list, float or a sequence of choices
            `int` for a whole number, `list` for one or more whole numbers, `float` for a positive
            number, or the values that are allowed.
        least : int
            The smallest whole number that is allowed.

        Returns
        -------
        object
            The value as that kind. A list keeps its order and loses its repetitions.

        Raises
        ------
        InputError
            If the value is not of that kind.

        Examples
        --------
        >>> wb.notebook.Notebook.check("sizes", "[3, 4]", list, least=2)
        [3, 4]
        >>> wb.notebook.Notebook.check("tolerance", "1e-8", float)
        1e-08
        """
        value = parameter(value)
        if kind is int:
            return whole_number(value, name, least)
        if kind is list:
            return _whole_numbers(value, name, least)
        if kind is float:
            number = real_number(value, name)
            if number <= 0:
                raise InputError(f"{name} must be positive, not {value!r}.")
            return number
        if isinstance(kind, type | str):
            raise InputError(f"kind must be int, list, float or a list of choices, not {kind!r}.")
        one_of(value, name, kind)
        return value

    def read(self, **parameters: tuple[object, ...]) -> list[object]:
        """Pick and check several parameters in one call.

        Parameters
        ----------
        **parameters : tuple
            For each name: the given value or None, its default at the quick scale, and optionally
            that at the paper's. The default's type says what is allowed: a positive number, a whole
            number, or a list of sizes from 2. A default of 0 allows 0, as for a seed, and an empty
            list allows no sizes.

        Returns
        -------
        list
            The values, in the order of the arguments.

        Examples
        --------
        >>> wb.notebook.Notebook("paper").read(trials=(None, 20, 1000), sizes=("3, 4", [5]))
        [1000, [3, 4]]
        """
        values = []
        for name, (given, *defaults) in parameters.items():
            quick = defaults[0]
            if isinstance(quick, list):
                least = 2  # a list holds sizes, and a sphere needs two variables
            elif quick:
                least = 1
            else:
                least = 0  # a default of 0, as for a seed, shows that 0 is allowed
            value = self.pick(quick, defaults[-1], given)
            is_unset = value == quick == []
            values.append(value if is_unset else self.check(name, value, type(quick), least))
        return values

    def progress(self, items: Iterable[Value]) -> Iterator[Value]:
        """Iterate over items, with a progress bar at the paper's scale.

        Parameters
        ----------
        items : iterable
            The items of a long loop.

        Returns
        -------
        iterator
            The same items.
        """
        from tqdm.auto import tqdm

        return iter(tqdm(list(items), leave=False) if self.is_paper else items)

    def show(
        self,
        table: object,
        name: str,
        varying: Sequence[str] = (),
        digits: int = 5,
        fold: str = "",
        trials: pd.DataFrame | None = None,
    ) -> None:
        """Display a table. At the quick scale, hide the columns that differ between machines.

        The output of a quick run is then the same everywhere, so that nbval can compare it.

        Parameters
        ----------
        table : pandas.DataFrame or data for one
            The table. A named index is shown as columns.
        name : str
            A report saves the table as `name`.csv.
        varying : sequence of str
            The columns that differ between machines. Those with "seconds" in their name always
            count as such, unless the name also has "published" or "printed".
        digits : int
            The significant digits of a float. Times, ratios, errors and iterations get three.
        fold : str
            If given, the table is folded away under this title.
        trials : pandas.DataFrame, optional
            The sweep behind the table. `workbench run` saves it as `name`-trials.csv.gz, which
            `sweep_panel` opens. Any errors among the trials are reported under the table.
        """
        frame = pd.DataFrame(table)
        if any(frame.index.names):
            frame = frame.reset_index()
        if not self.is_paper:
            hidden = [column for column in frame if column in varying or _is_our_time(str(column))]
            frame = frame.drop(columns=hidden)
        self.show_all(frame, name, digits, fold)
        if trials is None:
            return
        for message in error_reports(trials):
            print(message)
        if report_folder := os.environ.get(REPORT_FOLDER):
            content = gzip.compress(as_csv(trials).encode(), mtime=0)
            Path(report_folder, f"{file_stem(name)}-trials.csv.gz").write_bytes(content)

    @staticmethod
    def show_all(table: object, name: str, digits: int = 3, fold: str = "") -> None:
        """Display a table with all its columns, at either scale.

        Parameters
        ----------
        table : pandas.DataFrame or data for one
            The table. Its index is not shown.
        name : str
            A report saves the table as `name`.csv.
        digits : int
            The significant digits of a float, as for `show`.
        fold : str
            If given, the table is folded away under this title.
        """
        from IPython.display import display

        frame = pd.DataFrame(table)
        shown, frame = with_numeric_rates(frame)
        text = markdown(shown, digits)
        if fold:
            text = f"<details><summary>{html.escape(fold)}</summary>\n\n{text}\n\n</details>"
        bundle = {"text/markdown": text, "text/plain": f"<table {name}>"}
        display(bundle, raw=True, metadata={"table": {"name": name, "csv": as_csv(frame)}})


def file_stem(name: str) -> str:
    """What a report calls the file of a table."""
    return re.sub(r"[^\w-]+", "-", name)


def _as_list(value: object) -> list[object]:
    return list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]


def _whole_numbers(value: object, name: str, least: int) -> list[int]:
    numbers = [whole_number(item, f"Each of {name}", least) for item in _as_list(value)]
    if not numbers:
        raise InputError(f"{name} is empty. Give at least one whole number.")
    return list(dict.fromkeys(numbers))


def _is_our_time(column: str) -> bool:
    return "seconds" in column and not re.search("published|printed", column)


def markdown(table: pd.DataFrame, digits: int = 5) -> str:
    """The table in GitHub's Markdown, with the numbers aligned on the right."""
    headings = [str(column) for column in table]
    column_digits = [3 if _THREE_DIGIT_COLUMNS.search(name) else digits for name in headings]
    alignments = ["--:" if dtype.kind in "iuf" else ":--" for dtype in table.dtypes]
    lines = [_markdown_row(headings), _markdown_row(alignments)]
    for row in table.itertuples(index=False):
        lines.append(_markdown_row(map(cell_text, row, column_digits)))
    return "\n".join(lines)


def _markdown_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(map(_escape_markdown, cells))} |"


def _escape_markdown(text: str) -> str:
    """Replace the characters that HTML or Markdown would interpret by character references."""
    text = html.escape(text, quote=False)
    return _MARKDOWN_SYNTAX.sub(lambda match: f"&#{ord(match[0])};", text)


def folder() -> Path:
    """The folder of the notebooks that ship with the package, and of their helper modules.

    Returns
    -------
    Path
        A copy of a notebook adds it to `sys.path`, and so finds `support` wherever it runs.

    Examples
    --------
    >>> (wb.notebook.folder() / "start_here.ipynb").exists()
    True
    """
    return resources.folder("notebooks")
