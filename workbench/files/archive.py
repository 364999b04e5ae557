"""Our own format: a JSON record of a tensor, result, certificate or sweep, without pickle.

In an .npz the record is the member "workbench.json" and the arrays stand beside it; in a .json
they stand inside it. docs/files.md describes the layout.
"""

import dataclasses
import json
import sys
import zipfile
from typing import IO, Any

import numpy as np

from workbench.display import Result
from workbench.errors import InputError, notice
from workbench.files import migration
from workbench.files.binary import read_member
from workbench.files.text import MAX_TEXT
from workbench.problems import listings
from workbench.proofs import records, results
from workbench.proofs.certificate import Certificate
from workbench.tensors.arrays import MAX_ENTRIES, Array
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tensors.symmetric import SymmetricTensor

FORMAT_VERSION = 2
RECORD = "workbench.json"

_DATACLASSES = (
    *(results.Eigenpair, results.RankOne, results.Maximum, results.Minimum, results.Definiteness),
    *(results.RankOneTerms, results.Entanglement),
    *(listings.Spectrum, listings.LocalMaxima, Certificate, Polynomial),
    *records.Proof.__subclasses__(),
)
_FIELDS: dict[type, tuple[str, ...]] = {
    SymmetricTensor: ("entries", "order", "dimension", "names"),
    SparseSymmetricTensor: ("indices", "values", "dimension", "names"),
    **{kind: tuple(field.name for field in dataclasses.fields(kind)) for kind in _DATACLASSES},
}
_BUILDERS: dict[str, Any] = {kind.__name__: kind for kind in _FIELDS} | {
    "SymmetricTensor": SymmetricTensor.from_entries,
    "Status": lambda text: results.Status(text),
    "complex": lambda real, imaginary: real + 1j * imaginary,
    "tuple": lambda items: tuple(items),
    "frozenset": lambda items: frozenset(items),
    "dict": lambda items: dict(items),
    **migration.VERSION_1,
}


def is_table(value: Any) -> bool:
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def encode(value: Any, arrays: dict[str, Array] | None = None, key: str = "") -> Any:
    """`value` as JSON data. Arrays go into `arrays`, if that is given, under a dotted `key`."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, results.Status):
        return {"type": "Status", "text": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind == "c":
        halves = {"real": value.real, "imaginary": value.imag}
        return {"type": "complex"} | {
            n: encode(own, arrays, f"{key}.{n}") for n, own in halves.items()
        }
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        if arrays is None:
            return {"type": "array", "shape": value.shape, "items": value.ravel().tolist()}
        arrays[key] = value
        return {"type": "array", "member": key}
    if isinstance(value, list | tuple | frozenset | dict):
        parts = value.items() if isinstance(value, dict) else value
        items = [encode(part, arrays, f"{key}.{place}") for place, part in enumerate(parts)]
        kind = next(k for k in (list, tuple, frozenset, dict) if isinstance(value, k))
        return items if kind is list else {"type": kind.__name__, "items": items}
    if is_table(value):
        table = value.reset_index() if any(value.index.names) else value
        columns = {name: column.tolist() for name, column in table.items()}
        return {"type": "table", "columns": encode(columns)}
    if type(value) in _FIELDS:
        fields = {f: encode(getattr(value, f), arrays, f"{key}.{f}") for f in _FIELDS[type(value)]}
        return {"type": type(value).__name__} | fields
    notice(f"A value of type {type(value).__name__} is stored as its text.")
    return str(value)


def decode(data: Any, archive: zipfile.ZipFile | None = None) -> Any:
    if isinstance(data, list):
        return [decode(item, archive) for item in data]
    if not isinstance(data, dict):
        return data
    kind = data["type"]
    if kind == "array":
        if archive is not None and "member" in data:
            array = read_member(archive, data["member"])
        else:
            array = np.array(data["items"]).reshape(data["shape"])
        if array.dtype.kind not in "biufU":
            raise ValueError(f"an array of type {array.dtype}")
        return array
    fields = {name: decode(item, archive) for name, item in data.items() if name != "type"}
    return _table(**fields) if kind == "table" else _BUILDERS[kind](**fields)


def _table(columns: dict[Any, list[Any]]) -> Any:
    import pandas as pd

    return pd.DataFrame(columns)


def stamped(kind: str, **fields: Any) -> str:
    return json.dumps({"format": kind, "format_version": FORMAT_VERSION, **fields})


def checked_record(text: str | bytes, kind: str = "tensor-workbench") -> dict[str, Any]:
    record = json.loads(text)
    if not isinstance(record, dict) or record.get("format") != kind:
        raise InputError(f"It is not a {kind} file.")
    if record["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"It has format version {record['format_version']!r}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade tensor-workbench."
        )
    return record


def write_json(file: IO[bytes], value: Any) -> None:
    file.write(stamped("tensor-workbench", content=encode(value)).encode())


def write_npz(file: IO[bytes], value: Any) -> None:
    arrays: dict[str, Array] = {}
    content = encode(value, arrays, "result" if isinstance(value, Result) else "tensor")
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(RECORD, stamped("tensor-workbench", content=content))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_npz(archive: zipfile.ZipFile) -> Any:
    total = sum(member.file_size for member in archive.infolist())
    if archive.getinfo(RECORD).file_size > MAX_TEXT or total > 16 * MAX_ENTRIES:
        raise InputError(f"It would unpack to {total:,} bytes, which is above the limit.")
    return decode(checked_record(archive.read(RECORD))["content"], archive)
