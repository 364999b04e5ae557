"""Our own format: a JSON record of a tensor, result, certificate or sweep, without pickle.

In an .npz the record is the member "workbench.json" and the arrays stand beside it; in a .json
they stand inside it. docs/files.md describes the layout.
"""

import dataclasses
import itertools
import json
import math
import os
import sys
import zipfile
from fractions import Fraction
from typing import IO, Any

import numpy as np

from workbench.applications.mri import diffusion
from workbench.certify.check import identity, records
from workbench.certify.check.certificate import Certificate
from workbench.certify.check.floats import require
from workbench.certify.results.definiteness import Definiteness
from workbench.certify.results.exact_squares import Squares
from workbench.errors import InputError, notice
from workbench.io import migration
from workbench.io.binary import read_member
from workbench.io.text import MAX_TEXT
from workbench.parsing.constraints.system import Constraints
from workbench.solve.results import listings, optima
from workbench.solve.results.approximations import Entanglement, RankOne, RankOneTerms
from workbench.solve.results.display import Result
from workbench.solve.results.status import Status
from workbench.tensors.arrays import MAX_ENTRIES, Array
from workbench.tensors.form import Form, Names, checked_names
from workbench.tensors.operators import TensorOperator
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tensors.structured import HankelTensor, PowerSumTensor
from workbench.tensors.symmetric import SymmetricTensor

FORMAT_VERSION = 5
RECORD = "workbench.json"
_TENSOR_FIELDS = ("metric", "homogenized", "details")  # the only fields that may hold a tensor
# A file may unpack to this many times its size, plus the allowance in bytes.
_MAX_EXPANSION = 100
_ALLOWANCE = 50_000_000

_DATACLASSES: tuple[type, ...] = (
    *(optima.Eigenpair, RankOne, optima.Maximum, optima.Minimum, Definiteness),
    *(RankOneTerms, Entanglement, diffusion.Peaks, diffusion.KurtosisExtremes),
    *(
        listings.Spectrum,
        listings.LocalMaxima,
        listings.MergeTree,
        Certificate,
        Polynomial,
        Squares,
        Constraints,
    ),
    *records.Proof.__subclasses__(),
)
# The stored fields of each class, and the function that rebuilds each stored type.
_FIELDS: dict[type, tuple[str, ...]] = {
    SymmetricTensor: ("entries", "order", "dimension", "names"),
    SparseSymmetricTensor: ("indices", "values", "dimension", "names"),
    HankelTensor: ("values", "order"),
    PowerSumTensor: ("vectors", "order", "weights"),
    **{kind: tuple(field.name for field in dataclasses.fields(kind)) for kind in _DATACLASSES},
}
_BUILDERS: dict[str, Any] = {kind.__name__: kind for kind in _FIELDS} | {
    "SymmetricTensor": SymmetricTensor.from_entries,
    "Status": lambda text: Status(text),
    "Fraction": lambda text: identity.number(text),
    "complex": lambda **parts: _complex(**parts),
    "Polynomial": lambda **fields: _polynomial(**fields),
    "tuple": lambda items: tuple(items),
    "frozenset": lambda items: frozenset(items),
    "dict": lambda items: dict(items),
    **migration.VERSION_1,
}


def is_table(value: Any) -> bool:
    """Whether `value` is a pandas data frame. This avoids the slow import of pandas."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def encode(value: Any, arrays: dict[str, Array] | None = None, key: str = "") -> Any:
    """`value` as JSON data. Arrays go into `arrays`, if that is given, under a dotted `key`."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Status):
        return {"type": "Status", "text": str(value)}
    if isinstance(value, Fraction) and value >= 0:
        return {"type": "Fraction", "text": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind == "c":
        components = {"real": value.real, "imaginary": value.imag}
        fields = {name: encode(part, arrays, f"{key}.{name}") for name, part in components.items()}
        return {"type": "complex"} | fields
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufU":
        if arrays is None:
            return {"type": "array", "shape": value.shape, "items": value.ravel().tolist()}
        arrays[key] = value
        return {"type": "array", "member": key}
    if isinstance(value, list | tuple | frozenset | dict):
        parts = value.items() if isinstance(value, dict) else value
        items = [encode(part, arrays, f"{key}.{index}") for index, part in enumerate(parts)]
        kind = next(
            container
            for container in (list, tuple, frozenset, dict)
            if isinstance(value, container)
        )
        return items if kind is list else {"type": kind.__name__, "items": items}
    if is_table(value):
        table = value.reset_index() if any(value.index.names) else value
        columns = {name: column.tolist() for name, column in table.items()}
        return {"type": "table", "columns": encode(columns)}
    if type(value) in _FIELDS:
        fields = {
            name: encode(getattr(value, name), arrays, f"{key}.{name}")
            for name in _FIELDS[type(value)]
        }
        return {"type": type(value).__name__} | fields
    if isinstance(value, TensorOperator):
        raise InputError("A TensorOperator is a function, and cannot be saved. Save its data.")
    notice(f"A value of type {type(value).__name__} is stored as its text.")
    return str(value)


def decode(data: Any, arrays: dict[str, Array] | None = None, allows_tensor: bool = True) -> Any:
    """Rebuild the value that `encode` turned into `data`.

    Nothing may expand far beyond its size in the file. So each of `arrays` is used only once,
    and a tensor, which can be sparse, is refused in a field that would make it a dense array.
    """
    if isinstance(data, list):
        return [decode(item, arrays, allows_tensor) for item in data]
    if not isinstance(data, dict):
        return data
    kind = data["type"]
    if kind == "array":
        return _decode_array(data, {} if arrays is None else arrays)
    require(allows_tensor or not kind.endswith("Tensor"), "a tensor is out of place")
    fields = {}
    for name, item in data.items():
        if name != "type":
            # The items of a container inherit its permission.
            may_be_tensor = allows_tensor if name == "items" else name in _TENSOR_FIELDS
            fields[name] = decode(item, arrays, may_be_tensor)
    return _table(**fields) if kind == "table" else _BUILDERS[kind](**fields)


def _decode_array(data: dict[str, Any], arrays: dict[str, Array]) -> Array:
    """Rebuild an array from its member of the archive, or from its listed items."""
    if "member" in data:
        array = arrays.pop(data["member"])
    else:
        items = data["items"]
        kinds = set(map(type, data["items"]))
        require(kinds <= {bool, int, float} or kinds == {str}, "an array of mixed items")
        lengths = list(map(len, items)) if str in kinds else [0]
        # NumPy pads every string to the length of the longest.
        padded_size = len(items) * max(lengths)
        require(padded_size <= _MAX_EXPANSION * (len(items) + sum(lengths)), "uneven text")
        array = np.array(items).reshape(data["shape"])
    require(array.dtype.kind in "biufU", f"an array of type {array.dtype}")
    # An array of shape (n, 0) takes no bytes, but becomes n objects as a list.
    rows = math.prod(itertools.takewhile(bool, array.shape))
    require(array.nbytes or rows <= _MAX_EXPANSION, "an array of many empty rows")
    return array


def _complex(real: Array, imaginary: Array) -> Array:
    require(real.shape == imaginary.shape, "the parts of a complex array differ in shape")
    return real + 1j * imaginary


def _polynomial(homogenized: Form, names: Names = None) -> Polynomial:
    require(isinstance(homogenized, Form) and homogenized.dimension > 1, "no polynomial")
    return Polynomial(homogenized, checked_names(names, homogenized.dimension - 1))


def _table(columns: dict[Any, list[Any]]) -> Any:
    import pandas as pd

    return pd.DataFrame(columns)


def versioned_record(kind: str, **fields: Any) -> str:
    """A JSON record of the fields, marked with the kind of file and the format version."""
    return json.dumps({"format": kind, "format_version": FORMAT_VERSION, **fields})


def checked_record(text: str | bytes, kind: str = "tensor-workbench") -> dict[str, Any]:
    """Parse a record that `versioned_record` wrote, and refuse another kind or a later version."""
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
    file.write(versioned_record("tensor-workbench", content=encode(value)).encode())


def write_npz(file: IO[bytes], value: Any, comment: str = "") -> None:
    """Write the record and its arrays as the members of a zip archive."""
    arrays: dict[str, Array] = {}
    content = encode(value, arrays, "result" if isinstance(value, Result) else "tensor")
    with zipfile.ZipFile(file, "w") as archive:
        archive.comment = comment.encode(errors="replace")
        archive.writestr(RECORD, versioned_record("tensor-workbench", content=content))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_npz(archive: zipfile.ZipFile) -> Any:
    """Read what `write_npz` wrote, after checking the size that it unpacks to."""
    unpacked_size = sum(member.file_size for member in archive.infolist())
    packed_size = os.path.getsize(archive.filename or "")
    limit = min(16 * MAX_ENTRIES, _ALLOWANCE + _MAX_EXPANSION * packed_size)
    if archive.getinfo(RECORD).file_size > MAX_TEXT or unpacked_size > limit:
        raise InputError(f"It would unpack to {unpacked_size:,} bytes, which is above the limit.")
    content = checked_record(archive.read(RECORD))["content"]
    names = {name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")}
    return decode(content, {name: read_member(archive, name) for name in names})
