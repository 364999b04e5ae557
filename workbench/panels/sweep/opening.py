"""What the panel can open in place of running a sweep: a table, a file, or a grid's folder."""

import glob
import gzip
import os
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from workbench.errors import InputError, notice
from workbench.experiments import gallery
from workbench.experiments.columns import (
    group_columns,
    group_numbers,
    settings_columns,
    start_columns,
)
from workbench.experiments.tables import from_csv
from workbench.io.reading import checked_path, load
from workbench.panels.sweep import shelf

_TRIALS = "-trials.csv.gz"  # the end of the name under which a report saves a sweep


class Opened(NamedTuple):
    """A table, the code that gets it again, and the stored run that it belongs to, if any."""

    table: pd.DataFrame
    call: str
    run: shelf.StoredRun | None = None
    path: Path | None = None


def sources(argument: object) -> dict[str, object]:
    """What the panel's first argument offers to open, by title. It is empty for tensors."""
    if isinstance(argument, pd.DataFrame):
        return {"table": argument} if "trial" in argument else {}
    if not isinstance(argument, os.PathLike | str) or argument in gallery.names():
        return {}
    if re.search(r"\.(npz|json|csv|gz)$", str(argument)):
        return {str(argument): argument}
    folder = checked_path(argument)
    if not os.path.isdir(folder):  # unlike Path.is_dir, this takes a polynomial of any length
        return {}
    names = sorted({path.name for path in folder.rglob(f"*{_TRIALS}")})
    if not names:
        raise InputError(f"{folder} holds no trials: no file in it ends with {_TRIALS}.")
    root = glob.escape(os.fspath(argument))
    return {
        name.removesuffix(_TRIALS): os.path.join(root, "**", glob.escape(name)) for name in names
    }


def opened(source: object) -> Opened:
    """A table, the path of one, or a pattern for several CSV files, whose trials are pooled."""
    if isinstance(source, pd.DataFrame):
        return Opened(source, "# table is the one that you gave to wb.sweep_panel")
    path = checked_path(source)
    run = None
    if not path.exists() and (names := glob.glob(str(path), recursive=True)):
        table = _pooled([_table_of_csv(Path(name)) for name in sorted(names)])
    elif ".csv" in path.suffixes and path.is_file():
        table = _table_of_csv(path)
    else:
        content = load(path)
        run = shelf.as_run(content, path)
        table = content.get("table") if isinstance(content, dict) else content
    settings_columns(table)  # this refuses anything else
    return Opened(table, f"table = wb.sweep_panel({str(source)!r}).table", run, path)


def _table_of_csv(path: Path) -> pd.DataFrame:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8-sig") as file:
        table = from_csv(str(file.read()))
    settings_columns(table)
    errors = table.get("error", pd.Series("", table.index)).astype(object)
    return table.assign(error=errors.where(errors.notna(), ""))


def _pooled(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Runs that differ in a parameter which this sweep does not use repeat the same trials."""
    table = pd.concat(tables, ignore_index=True)
    keys = [*start_columns(table), *group_columns(table), "value", "iterations"]
    is_copy = pd.Series(group_numbers(table, keys)).duplicated()
    if is_copy.any():
        notice(f"{is_copy.sum():,} trials occur in several runs, and count once.")
    return table[~is_copy].reset_index(drop=True)
