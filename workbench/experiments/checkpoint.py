"""A sweep's finished tasks, one JSON line each, below a line that identifies the sweep.

The first line holds a fingerprint of each argument that decides the numbers. Users' checkpoints
resume only while `_description` gives the same output for the same sweep, so it must not change.
From format version 5 on, it also holds one of all the code and the numbers that the methods reach.
"""

import dataclasses
import dis
import functools
import hashlib
import inspect
import json
import os
from collections.abc import Mapping
from types import CodeType, FunctionType

import numpy as np

from workbench.errors import InputError
from workbench.experiments import resuming
from workbench.experiments.plan import MethodVariant
from workbench.experiments.runner import Row
from workbench.experiments.tasks import LIBRARIES, Work, forget_tensors
from workbench.io import archive
from workbench.io.reading import checked_path
from workbench.io.writing import atomic_write
from workbench.methods import Method
from workbench.tensors.form import Form
from workbench.tensors.operators import TensorOperator

_FORMAT = "tensor-workbench checkpoint"
_REACH = "what the methods or the start read"
_MAX_DEPTH = 8  # deeper objects are described by their type alone, which also ends any cycle
# The classes that checkpoints know by another name.
_HASHED_NAMES = {"MethodVariant": "Entrant"}


def fingerprint(value: object) -> str:
    """A hash of the value that is the same in every process and in later releases."""
    return hashlib.sha256(json.dumps(_description(value, 0)).encode()).hexdigest()


def _description(value: object, depth: int) -> object:
    """What decides the numbers, in a form that JSON can hold.

    Settings at their default are left out, and the package's functions are described by name, so
    that a later release recognises the same sweep.
    """
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()]
    if isinstance(value, TensorOperator):
        return [value.shape, _description(getattr(value, "recipe", None) or value.product, 0)]
    if isinstance(value, Form):
        indices, entries = value.nonzero()
        return [value.shape, _description([indices.astype(np.int64), entries], 0)]
    if depth > _MAX_DEPTH:
        return type(value).__name__
    if isinstance(value, list | tuple | Mapping):
        parts = value.items() if isinstance(value, Mapping) else value
        return [_description(part, depth + 1) for part in parts]
    if isinstance(value, functools.partial):
        return _description([value.func, value.args, value.keywords], depth + 1)
    if inspect.isfunction(value):
        return _description(_function_parts(value), depth + 1)
    return _object_description(value, depth)


def _object_description(value: object, depth: int) -> object:
    cls = type(value)
    attributes = getattr(value, "__dict__", {})
    if cls.__module__.startswith("workbench.") and dataclasses.is_dataclass(value):
        changed_fields = {
            field.name: attributes[field.name]
            for field in dataclasses.fields(value)
            if field.compare and not _is_default(attributes[field.name], field.default)
        }
        name = _HASHED_NAMES.get(cls.__name__, cls.__name__)
        return [name, _description(changed_fields, depth)]
    return [cls.__name__, _description([getattr(cls, "run", None), attributes], depth + 1)]


def _is_default(value: object, default: object) -> bool:
    return isinstance(value, bool | int | float | str | None) and value == default


def _function_parts(function: FunctionType) -> list[object]:
    """The name of one of our functions, or the code and the settings of a user's function."""
    if (function.__module__ or "").startswith("workbench."):
        return [function.__name__]
    try:
        code: object = inspect.getsource(function)
    except OSError:
        bytecode = function.__code__
        constants = [item for item in bytecode.co_consts if isinstance(item, int | float | str)]
        code = [bytecode.co_code.hex(), constants]
    closure = inspect.getclosurevars(function)
    variables = sorted({**closure.globals, **closure.nonlocals}.items())
    # Lists and dicts that a function can reach are more often its logs than its settings.
    setting_types = int | float | str | tuple | np.ndarray | Form
    settings = [(name, value) for name, value in variables if isinstance(value, setting_types)]
    return [code, function.__defaults__, function.__kwdefaults__, settings]


def _reach(value: object, seen: set[int]) -> list[object]:
    """The code and the numbers that a user's functions reach, through one another too.

    Lists, dicts and arrays are often a function's logs or its workspace, so they do not count.
    """
    if isinstance(value, np.generic | int | float | str):
        return [value]
    if id(value) in seen:
        return []
    parts: list[object] = []
    if isinstance(value, list | tuple):
        parts = list(value)
    elif isinstance(value, functools.partial):
        parts = [value.func]
    elif inspect.ismethod(value):
        parts = [value.__func__]
    elif isinstance(value, MethodVariant):
        parts = [value.method]
    elif isinstance(value, Method) or inspect.isfunction(getattr(type(value), "run", None)):
        seen.add(id(value))
        parts = [getattr(value, name, None) for name in ("source", "then")]
        parts += [getattr(type(value), "run", None)]
    elif inspect.isfunction(value) and _is_users(value):
        seen.add(id(value))
        variables = _variables(value)
        parts = [variables[name] for name in sorted(variables) if type(variables[name]) is not list]
        parts += [_function_parts(value)[0], value.__defaults__]
    return [item for part in parts for item in _reach(part, seen)]


def _is_users(function: FunctionType) -> bool:
    """An installed package's code may change with its version, and does not count."""
    return not function.__code__.co_filename.startswith(LIBRARIES)


def _variables(function: FunctionType) -> dict[str, object]:
    """The outer variables that a function only reads, also in its lambdas and comprehensions."""
    codes = [function.__code__]
    for code in codes:
        codes += [item for item in code.co_consts if isinstance(item, CodeType)]
    steps = [step for code in codes for step in dis.get_instructions(code)]
    read = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
    written = {step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    variables = {name: function.__globals__[name] for name in read & set(function.__globals__)}
    variables |= inspect.getclosurevars(function).nonlocals
    return {name: variables[name] for name in variables if name not in written}


class Checkpoint:
    """A checkpoint file, which is resumed if it exists and is created otherwise.

    Attributes
    ----------
    finished : dict
        The rows of each stored task, by the task's key.
    """

    def __init__(self, location: object, arguments: Mapping[str, object], work: Work):
        self.path = path = checked_path(location)
        fingerprints = {name: fingerprint(value) for name, value in arguments.items()}
        reach = _reach([arguments["methods"], arguments["start"]], set())
        fingerprints[_REACH] = fingerprint(reach)
        self.finished: dict[str, list[Row]] = {}
        if path.is_file() and path.stat().st_size:
            self._resume(fingerprints, work)
        else:
            with atomic_write(path) as file:
                file.write(f"{archive.versioned_record(_FORMAT, sweep=fingerprints)}\n".encode())

    def _resume(self, fingerprints: dict[str, str], work: Work) -> None:
        contents = self.path.read_bytes()
        header, *lines = contents.split(b"\n")
        try:
            stored = archive.checked_record(header, _FORMAT)["sweep"]
            # The last line is empty, or was cut off when the process was killed.
            for line in lines[:-1]:
                record = json.loads(line)
                self.finished[record["task"]] = archive.decode(record["rows"])
        except (ValueError, LookupError, TypeError) as error:
            raise InputError(f"{self.path} is not a usable checkpoint: {error}") from None
        # Format versions 4 and 5 added these arguments.
        stored = dict.fromkeys(("stop", "max_iterations", "mode"), fingerprint(None)) | stored
        changed = [name for name in stored if stored[name] != fingerprints.get(name)]
        if len(changed) > 1 and _REACH in changed:
            changed.remove(_REACH)
        try:
            if not changed:
                resuming.drop_corrected(work, self.finished)
                changed = resuming.changes(work, self.finished)
        finally:
            forget_tensors()
        if changed:
            raise InputError(
                f"{self.path} is the checkpoint of a different sweep: {', '.join(changed)} "
                "changed. Choose another file."
            )

        # Make the file end with a complete line, so that tasks can be appended.
        if lines:
            os.truncate(self.path, len(contents) - len(lines[-1]))
        else:
            with self.path.open("ab") as file:
                file.write(b"\n")

    def add(self, key: str, rows: list[Row]) -> None:
        """Append a finished task, and wait until it is on the disk."""
        line = json.dumps({"task": key, "rows": archive.encode(rows)})
        with self.path.open("ab") as file:
            file.write(line.encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
