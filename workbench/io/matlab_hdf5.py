"""The variables of a MATLAB file of version 7.3, which is HDF5."""

from pathlib import Path

import h5py
import numpy as np
import scipy

from workbench.errors import InputError
from workbench.io import octave
from workbench.tensors.arrays import check_size

_MAX_DEPTH = 4  # of objects within objects


def variables(path: Path) -> dict[str, tuple[str, int]]:
    """The class and the number of entries of each variable."""
    with h5py.File(path, "r") as file:
        members = {key: _member(file, key) for key in file if not key.startswith("#")}
        if any("OCTAVE_NEW_FORMAT" in member.attrs for member in members.values()):
            raise InputError(octave.REFUSAL)
        return {key: _class_and_size(member) for key, member in members.items()}


def value(path: Path, name: str) -> object:
    """Read a variable: objects and structs as dicts, cells as lists, and char arrays as text."""
    with h5py.File(path, "r") as file:
        return _to_python(_member(file, name))


def _member(group: h5py.Group, key: str) -> h5py.HLObject:
    """The member of a group. A link is refused, because it could lead to another file."""
    if not isinstance(group.get(key, getlink=True), h5py.HardLink):
        raise InputError(f"{key!r} is a link, which is not followed.")
    return group[key]


def _class_and_size(node: h5py.HLObject) -> tuple[str, int]:
    kind = np.bytes_(node.attrs.get("MATLAB_class", "double")).decode()
    if isinstance(node, h5py.Group):
        return (kind if kind == "function_handle" else "object"), 1
    size = 0 if node.attrs.get("MATLAB_empty") else node.size
    return kind, size


def _to_python(node: h5py.HLObject, depth: int = 0) -> object:
    if depth > _MAX_DEPTH:
        raise InputError("Its objects are nested too deeply to be a tensor.")
    if isinstance(node, h5py.Group):
        fields = {key: _to_python(_member(node, key), depth + 1) for key in node}
        row_count = node.attrs.get("MATLAB_sparse")
        return fields if row_count is None else _sparse_matrix(fields, int(row_count))
    check_size(node.size, f"The array {node.name!r}")
    if node.external or node.is_virtual:
        raise InputError(f"{node.name!r} is stored in other files, which are not read.")
    kind, size = _class_and_size(node)
    if not size:
        return np.zeros(0)
    if h5py.check_ref_dtype(node.dtype):
        return [_to_python(node.file[reference], depth + 1) for reference in node[()].flat]
    array = np.asarray(node[()]).T  # MATLAB stores the axes in reverse
    if kind == "char":
        return "\n".join("".join(map(chr, row)) for row in np.atleast_2d(array))
    if "MATLAB_object_decode" in node.attrs:
        return None  # a table or a date: its numbers only say where it is kept
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _sparse_matrix(fields: dict[str, object], row_count: int) -> object:
    """Build a matrix from MATLAB's compressed sparse columns."""
    column_starts = np.asarray(fields["jc"], np.int64)
    row_indices = fields.get("ir", np.zeros(0, int))
    values = fields.get("data", np.zeros(0))
    shape = (row_count, len(column_starts) - 1)
    matrix = scipy.sparse.csc_array((values, row_indices, column_starts), shape)
    matrix.check_format()
    return matrix
