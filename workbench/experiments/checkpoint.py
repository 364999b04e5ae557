"""A sweep's finished tasks, one JSON line each, below a line that identifies the sweep."""

import dataclasses
import functools
import hashlib
import inspect
import json
import os
from collections.abc import Mapping
from pathlib import Path
from types import FunctionType

import numpy as np

from workbench.errors import InputError
from workbench.experiments.trials import Row
from workbench.files import archive
from workbench.files.writing import replacing
from workbench.tensors.form import Form

_FORMAT = "tensor-workbench checkpoint"


def fingerprint(value: object) -> str:
    return hashlib.sha256(json.dumps(_described(value, 0)).encode()).hexdigest()


def _described(value: object, depth: int) -> object:
    """What decides the numbers. Settings at their default are left out, and our own functions go
    by name, so that a later release recognises the same sweep."""
    if value is None or isinstance(value, bool | int | float | str | np.generic):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()]
    if isinstance(value, Form):
        rows, values = value.nonzero()
        return [value.shape, _described([rows.astype(np.int64), values], 0)]
    if depth > 8:
        return type(value).__name__
    if isinstance(value, list | tuple | Mapping):
        parts = value.items() if isinstance(value, Mapping) else value
        return [_described(part, depth + 1) for part in parts]
    if isinstance(value, functools.partial):
        return _described([value.func, value.args, value.keywords], depth + 1)
    if inspect.isfunction(value):
        return _described(_function(value), depth + 1)
    kind, fields = type(value), getattr(value, "__dict__", {})
    if kind.__module__.startswith("workbench.") and dataclasses.is_dataclass(value):
        defaults = {field.name: field.default for field in dataclasses.fields(value)}
        changed = {n: fields[n] for n, default in defaults.items() if not _same(fields[n], default)}
        return [kind.__name__, _described(changed, depth)]
    return [kind.__name__, _described([getattr(kind, "run", None), fields], depth + 1)]


def _same(value: object, default: object) -> bool:
    return isinstance(value, bool | int | float | str | None) and value == default


def _function(function: FunctionType) -> list[object]:
    if (function.__module__ or "").startswith("workbench."):
        return [function.__name__]
    try:
        code: object = inspect.getsource(function)
    except OSError:
        constants = [c for c in function.__code__.co_consts if isinstance(c, int | float | str)]
        code = [function.__code__.co_code.hex(), constants]
    outside = inspect.getclosurevars(function)
    used = sorted({**outside.globals, **outside.nonlocals}.items())
    # Lists and dicts that a function can reach are more often its logs than its settings.
    kinds = int | float | str | tuple | np.ndarray | Form
    settings = [pair for pair in used if isinstance(pair[1], kinds)]
    return [code, function.__defaults__, function.__kwdefaults__, settings]


class Checkpoint:
    """`finished` maps the key of each stored task to its rows."""

    def __init__(self, path: Path, identity: dict[str, str]):
        self.path = path
        self.finished: dict[str, list[Row]] = {}
        if path.is_file() and path.stat().st_size:
            self._resume(identity)
        else:
            with replacing(path) as file:
                file.write(f"{archive.stamped(_FORMAT, sweep=identity)}\n".encode())

    def _resume(self, identity: dict[str, str]) -> None:
        data = self.path.read_bytes()
        first, *lines = data.split(b"\n")
        try:
            stored = archive.checked_record(first, _FORMAT)["sweep"]
            for line in lines[:-1]:  # the last is empty, or was cut off by a kill
                record = json.loads(line)
                self.finished[record["task"]] = archive.decode(record["rows"])
        except (ValueError, LookupError, TypeError) as fault:
            raise InputError(f"{self.path} is no usable checkpoint: {fault}") from None
        if differing := [name for name in stored if stored[name] != identity.get(name)]:
            raise InputError(
                f"{self.path} is the checkpoint of a different sweep: {', '.join(differing)} "
                "changed. Choose another file."
            )
        if lines:
            os.truncate(self.path, len(data) - len(lines[-1]))
        else:
            with self.path.open("ab") as file:
                file.write(b"\n")

    def add(self, key: str, rows: list[Row]) -> None:
        with self.path.open("ab") as file:
            file.write(json.dumps({"task": key, "rows": archive.encode(rows)}).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
