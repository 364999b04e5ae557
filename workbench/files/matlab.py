"""MATLAB files: plain arrays and Tensor Toolbox objects, in version 7.3 (HDF5) and earlier."""

import dataclasses
import math
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy

from workbench.errors import InputError
from workbench.files.binary import chosen
from workbench.files.entries import Rules, tensor_from_rows
from workbench.files.toolbox import kruskal_array
from workbench.tensors.arrays import Array, check_size, mode_products, real_array
from workbench.tensors.convert import as_tensor
from workbench.tensors.form import Form
from workbench.tensors.symmetric import SymmetricTensor

_MAX_DEPTH = 4  # of objects within objects


def read(path: Path, name: str | None, rules: Rules) -> Form | Array:
    with path.open("rb") as file:
        variables = {key: (shape, kind) for key, shape, kind in scipy.io.whosmat(file)}
        possible = {
            key: kind in ("object", "struct") or (kind != "char" and math.prod(shape) > 1)
            for key, (shape, kind) in variables.items()
        }
        name = chosen(possible, name)
        if variables[name][1] != "sparse":
            check_size(math.prod(variables[name][0]), f"The array {name!r}")
        file.seek(0)
        return _tensor(_plain(scipy.io.loadmat(file, variable_names=[name])[name]), rules)


def _plain(value: Any) -> Any:
    """Objects and structs as dicts, and cells as lists."""
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        return {field: _plain(value[field].flat[0]) for field in value.dtype.names}
    if isinstance(value, np.ndarray) and value.dtype == object:
        return [_plain(item) for item in value.flat]
    return value


def read_hdf5(path: Path, name: str | None, rules: Rules) -> Form | Array:
    import h5py

    def member(group: Any, key: str) -> Any:
        if not isinstance(group.get(key, getlink=True), h5py.HardLink):
            raise InputError(f"{key!r} is a link, which is not followed.")
        return group[key]

    def plain(node: Any, depth: int = 0) -> Any:
        if depth > _MAX_DEPTH:
            raise InputError("Its objects are nested too deeply to be a tensor.")
        if isinstance(node, h5py.Group):
            fields = {key: plain(member(node, key), depth + 1) for key in node}
            return _sparse_matrix(fields, node) if "MATLAB_sparse" in node.attrs else fields
        check_size(node.size, f"The array {node.name!r}")
        if node.external or node.is_virtual:
            raise InputError(f"{node.name!r} is stored in other files, which are not read.")
        if node.attrs.get("MATLAB_empty"):
            return np.zeros(0)
        if h5py.check_ref_dtype(node.dtype):
            return [plain(node.file[reference], depth + 1) for reference in node[()].flat]
        return np.asarray(node[()]).T  # MATLAB stores the axes in reverse

    with h5py.File(path, "r") as file:
        nodes = {key: member(file, key) for key in file if not key.startswith("#")}
        possible = {
            key: getattr(node, "size", 2) > 1 and node.attrs.get("MATLAB_class") != b"char"
            for key, node in nodes.items()
        }
        return _tensor(plain(nodes[chosen(possible, name)]), rules)


def _sparse_matrix(fields: dict[str, Array], node: Any) -> Any:
    starts = fields["jc"].astype(np.int64)
    entries = fields.get("data", np.zeros(0)), fields.get("ir", np.zeros(0, int)), starts
    matrix = scipy.sparse.csc_array(entries, (int(node.attrs["MATLAB_sparse"]), len(starts) - 1))
    matrix.check_format()
    return matrix


def _whole(value: Any) -> list[int]:
    return [int(item) for item in np.ravel(value)]


def _tensor(value: Any, rules: Rules) -> Form | Array:
    match value:
        case {"data": data, "size": size}:  # MATLAB drops trailing modes of size 1
            return real_array(data).reshape(_whole(size), order="F")
        case {"subs": rows, "vals": values, "size": size}:
            numbers = np.column_stack([np.reshape(rows, (-1, np.size(size))), np.ravel(values)])
            numbers = real_array(numbers) if numbers.size else numbers
            rules = dataclasses.replace(rules, index_base=1)
            return tensor_from_rows(numbers, lambda row: f"row {row + 1}", rules, _whole(size))
        case {"val": entries, "m": order, "n": dimension}:
            return SymmetricTensor.from_entries(
                np.ravel(entries), _whole(order)[0], _whole(dimension)[0]
            )
        case {"lambda": weights, "u": list(factors)}:
            return kruskal_array(real_array(weights).ravel(), [real_array(f) for f in factors])
        case {"core": core, "u": list(factors)}:
            check_size(math.prod(map(len, factors)), "The dense tensor")
            core = np.asarray(_tensor(core, Rules()))
            return mode_products(core, [real_array(factor).T for factor in factors])
        case dict() | list():
            raise InputError(
                "The variable is no numeric array, and no Tensor Toolbox tensor, sptensor, "
                "symtensor, ktensor or ttensor. In MATLAB, save double(X)."
            )
    return as_tensor(value)


def write_dense(file: IO[bytes], array: Array) -> None:
    scipy.io.savemat(file, {"tensor": array})


def write_sparse(file: IO[bytes], rows: Array, shape: Sequence[int]) -> None:
    fields = np.empty((1, 1), dtype=[(name, object) for name in ("subs", "vals", "size")])
    fields[0, 0] = rows[:, :-1], rows[:, -1:], np.array([shape], dtype=float)
    scipy.io.savemat(file, {"tensor": scipy.io.matlab.MatlabObject(fields, "sptensor")})
