"""The runs of sweep panels, each in a file of its own, in a folder of bounded size."""

import datetime
import gzip
from pathlib import Path
from typing import TypedDict

import pandas as pd

from workbench.experiments.columns import settings_columns
from workbench.experiments.tables import from_csv
from workbench.io import archive
from workbench.io.reading import checked_path, load
from workbench.io.writing import atomic_write

MOST_RUNS = 50
MOST_BYTES = 200_000_000
_PATTERN = "????-??-?? ??.??.??.??? * trials.npz"  # no other file is ever removed


class StoredRun(TypedDict):
    """A run's trials, the state of the form and of the view, its call and its last message."""

    table: pd.DataFrame
    form: dict[str, object]
    view: list[str]
    call: str
    message: str


def stored_runs(folder: Path) -> list[Path]:
    """The newest first."""
    return sorted(folder.glob(_PATTERN), reverse=True)


def store(folder: Path, run: StoredRun, outcome: str) -> Path:
    """Write the run whole or not at all, and only then remove the oldest beyond the limits."""
    folder.mkdir(exist_ok=True)
    now = datetime.datetime.now().isoformat(" ", "milliseconds").replace(":", ".")
    path = folder / f"{now} {outcome}, {len(run['table'])} trials.npz"
    with atomic_write(path) as file:
        archive.write_npz(file, dict(run))
    size = path.stat().st_size
    for count, other in enumerate((each for each in stored_runs(folder) if each != path), 2):
        size += other.stat().st_size
        if count > MOST_RUNS or size > MOST_BYTES:
            other.unlink()
    return path


def read_table(location: object) -> pd.DataFrame:
    """A sweep from a file of `save`, a stored run, or a CSV file of its trials."""
    path = checked_path(location)
    if ".csv" in path.suffixes and path.is_file():
        table = from_csv(_text_of(path)).fillna({"error": ""})
    else:
        content = load(path)
        table = content.get("table") if isinstance(content, dict) else content
    settings_columns(table)  # this refuses anything else
    return table


def _text_of(path: Path) -> str:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8-sig") as file:
        return str(file.read())
