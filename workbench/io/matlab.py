"""MATLAB files: plain arrays and Tensor Toolbox objects, in version 7.3 (HDF5) and earlier."""

import dataclasses
import math
from pathlib import Path
from typing import BinaryIO

import numpy as np
import scipy
from numpy.typing import ArrayLike

from workbench.errors import InputError, notice
from workbench.io.binary import choose_variable, stored_tensor
from workbench.io.entries import Rules, tensor_from_rows
from workbench.io.toolbox import kruskal_array
from workbench.tensors.arrays import Array, check_size, mode_products, real_array
from workbench.tensors.form import Form
from workbench.tensors.symmetric import SymmetricTensor

_HDF5_SIGNATURE = b"\x89HDF"
_HEADER_SIZE = 512  # bytes before the HDF5 signature, in version 7.3
_NUMERIC = {"double", "single", "logical"} | {
    f"{prefix}int{bits}" for prefix in ("", "u") for bits in (8, 16, 32, 64)
}
_COMPOUND = {"sparse", "struct", "object"}  # an object has fields, as those of the Toolbox do


def has_header(start: bytes) -> bool:
    """Whether a file begins with a MATLAB header.

    Bytes 124 to 127 hold the version and the byte order. The text before them is arbitrary.
    """
    return start[124:128] in (b"\0\1IM", b"\0\2IM", b"\1\0MI", b"\2\0MI")


def read(path: Path, rules: Rules) -> Form | Array | str:
    """Read the tensor, or the text of a polynomial, from a MATLAB file."""
    with path.open("rb") as file:
        start = file.read(_HEADER_SIZE + len(_HDF5_SIGNATURE))
    if _HDF5_SIGNATURE in (start[:4], start[_HEADER_SIZE:]):
        from workbench.io import matlab_hdf5

        list_variables = matlab_hdf5.variables
        read_variable = matlab_hdf5.value
    else:
        list_variables = _list_variables
        read_variable = _read_variable
    name, kind = _select_variable(list_variables(path), rules.name)
    rules.apply("name")
    value = _read_string(path, name) if kind == "string" else read_variable(path, name)
    return value if isinstance(value, str) else _to_tensor(value, rules)


def _select_variable(variables: dict[str, tuple[str, int]], name: str | None) -> tuple[str, str]:
    """The name and the class of the variable to read. Text counts only where no tensor is."""
    tensors = [
        key
        for key, (kind, size) in variables.items()
        if kind in _COMPOUND or (kind in _NUMERIC and size > 1)
    ]
    texts = [key for key, (kind, _) in variables.items() if kind in ("char", "string")]
    name = choose_variable(variables, tensors or texts, name)
    kind, size = variables[name]
    if kind not in _NUMERIC | _COMPOUND and name not in texts:
        raise InputError(
            f"{name!r} is a MATLAB {kind}, not a numeric array. In MATLAB, save double(X) or "
            "table2array(X), or char(f) for a polynomial."
        )
    check_size(0 if kind == "sparse" else size, f"The array {name!r}")
    return name, kind


def _read_string(path: Path, name: str) -> str:
    """Read a MATLAB string, which unlike a char array lies in an undocumented part of the file."""
    try:
        import matio
    except ImportError:
        raise InputError(
            f"{name!r} is a MATLAB string. Save char({name}) instead, or pip install mat-io."
        ) from None
    return "\n".join(np.ravel(matio.load_from_mat(path, variable_names=[name])[name]).tolist())


def _list_variables(path: Path) -> dict[str, tuple[str, int]]:
    """The class and the number of entries of each variable, for files up to version 7.

    They are listed one at a time, because SciPy fails at a string, a table or a date.
    """
    variables = {}
    with path.open("rb") as file:
        is_version_4 = scipy.io.matlab.matfile_version(file)[0] == 0
        parts = [("", file)] if is_version_4 else scipy.io.matlab.varmats_from_mat(file)
        for _, part in parts:
            try:
                for name, shape, kind in scipy.io.whosmat(part, chars_as_strings=False):
                    variables[name] = kind, math.prod(shape)
            except TypeError:
                name, kind = _opaque_object(part)
                variables[name] = kind, 1
    variables.pop("__function_workspace__", None)  # the content of those objects
    return variables


def _opaque_object(part: BinaryIO) -> tuple[str, str]:
    """The name and the class of a string, a table or a date, which SciPy cannot decode."""
    *_, (name, value) = scipy.io.loadmat(part).items()
    if "_Class" in value.dtype.names:
        return name, str(value["_Class"].item())
    return value["s0"].item().decode(), value["s2"].item().decode()  # before SciPy 1.18


def _read_variable(path: Path, name: str) -> object:
    with path.open("rb") as file:
        return _to_python(scipy.io.loadmat(file, variable_names=[name])[name])


def _to_python(value: object) -> object:
    """Convert objects and structs to dicts, cells to lists, and char arrays to text."""
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names and value.size == 1:
        return {field: _to_python(value[field].flat[0]) for field in value.dtype.names}
    if value.dtype == object:
        return [_to_python(item) for item in value.flat]
    return "\n".join(value.flat) if value.dtype.kind == "U" else value


def _integers(value: ArrayLike) -> list[int]:
    return [int(item) for item in np.ravel(value)]


def _to_tensor(value: object, rules: Rules) -> Form | Array:
    """Convert an array, or a Tensor Toolbox object that is recognised by its fields."""
    match value:
        case {"data": data, "size": size}:  # a tensor; MATLAB drops trailing modes of size 1
            return np.reshape(data, _integers(size), order="F")
        case {"subs": rows, "vals": values, "size": size}:  # an sptensor
            numbers = np.column_stack([np.reshape(rows, (-1, np.size(size))), np.ravel(values)])
            numbers = real_array(numbers) if numbers.size else numbers
            if rules.index_base is not None and np.any(np.not_equal(rules.index_base, 1)):
                notice("A MATLAB sptensor counts from 1, so index_base= (--index-base) is ignored.")
            if rules.format == "entries":
                rules.apply("format")
            elif rules.weighted is not None and not rules.format:
                raise InputError(
                    "It holds an sptensor, which is no hypergraph. Leave out weighted=."
                )
            rules = dataclasses.replace(rules, index_base=1)
            return tensor_from_rows(numbers, lambda row: f"row {row + 1}", rules, _integers(size))
        case {"val": entries, "m": order, "n": dimension}:  # a symtensor
            return SymmetricTensor.from_entries(
                np.ravel(entries), _integers(order)[0], _integers(dimension)[0]
            )
        case {"lambda": weights, "u": list(factors)}:  # a ktensor (CP decomposition)
            return kruskal_array(
                real_array(weights).ravel(), [real_array(factor) for factor in factors]
            )
        case {"core": core, "u": list(factors)}:  # a ttensor (Tucker decomposition)
            check_size(math.prod(map(len, factors)), "The dense tensor")
            core = np.asarray(_to_tensor(core, Rules()))
            return mode_products(core, [real_array(factor).T for factor in factors])
        case dict() | list():
            raise InputError(
                "The variable is no numeric array, and no Tensor Toolbox tensor, sptensor, "
                "symtensor, ktensor or ttensor. In MATLAB, save double(X)."
            )
    return stored_tensor(value)
