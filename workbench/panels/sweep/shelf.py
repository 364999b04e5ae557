"""The runs of sweep panels, each in a file of its own, in a folder of bounded size."""

import contextlib
import datetime
import zipfile
from pathlib import Path
from typing import TypedDict, cast

import pandas as pd

from workbench.errors import InputError
from workbench.experiments.tables import cell_text
from workbench.io import archive
from workbench.io.reading import load
from workbench.io.writing import atomic_write
from workbench.panels.sweep.sweep_results import View

MOST_RUNS = 50
MOST_BYTES = 200_000_000
_MOST_LABELS = 4
_LONGEST_LABEL = 30  # characters
_PATTERN = "????-??-?? ??.??.??.??? * trials.npz"  # no other file is ever removed


class StoredRun(TypedDict):
    """A run's trials, the state of the form and of the view, its call and its last message."""

    table: pd.DataFrame
    form: dict[str, object]
    view: View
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
        archive.write_npz(file, dict(run), comment=_subject(run["table"]))
    size = path.stat().st_size
    for count, other in enumerate((each for each in stored_runs(folder) if each != path), 2):
        size += other.stat().st_size
        if count > MOST_RUNS or size > MOST_BYTES:
            other.unlink()
            _view_path(other).unlink(missing_ok=True)
    return path


def _subject(table: pd.DataFrame) -> str:
    """The methods and the tensors, in a few words."""
    parts = []
    for column in ("method", "tensor"):
        labels = [cell_text(label)[:_LONGEST_LABEL] for label in table[column].unique()]
        others = f" and {len(labels) - _MOST_LABELS} more" if len(labels) > _MOST_LABELS else ""
        parts.append(", ".join(labels[:_MOST_LABELS]) + others)
    return " on ".join(parts)


def title(path: Path) -> str:
    """The time, the subject and the outcome. Only the end of the file is read."""
    subject = ""
    with contextlib.suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as file:
        subject = file.comment.decode(errors="replace")
    # A name is the date, the time to the millisecond, and then the outcome.
    time = path.stem[:19].replace(".", ":")
    return f"{time} {subject}:{path.stem[23:]}" if subject else f"{time}{path.stem[23:]}"


def _view_path(path: Path) -> Path:
    return path.with_suffix(".view.json")


def store_view(path: Path, view: View) -> None:
    """A later view goes beside the run, whose own file is large and is never written again."""
    if path.exists():
        with atomic_write(_view_path(path)) as file:
            archive.write_json(file, dict(view))


def as_run(content: object, path: Path) -> StoredRun | None:
    """What was loaded from the path, with the view that it was left in, if it is a stored run."""
    if not isinstance(content, dict) or not content.keys() >= StoredRun.__required_keys__:
        return None
    view = content["view"]
    if isinstance(view, list):  # of format version 4
        view = View(view=view[0], y=view[1])
    with contextlib.suppress(InputError):  # there is no later view, or it is damaged
        view = load(_view_path(path))
    return cast(StoredRun, content | {"view": view})
