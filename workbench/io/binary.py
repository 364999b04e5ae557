"""NumPy files, with every header checked before anything is allocated."""

import math
import zipfile
from collections.abc import Collection
from typing import IO

import numpy as np

from workbench.errors import InputError, notice
from workbench.tensors.arrays import Array, check_size, number_array
from workbench.tensors.convert import as_tensor
from workbench.tensors.form import Form

_MAX_LISTED = 20  # names in a message


def read_npy(file: IO[bytes], file_size: int) -> Array:
    """Read a .npy file of `file_size` bytes, unless it holds pickles or is cut short."""
    npy_format = np.lib.format
    is_version_1 = npy_format.read_magic(file) == (1, 0)
    read_header = (
        npy_format.read_array_header_1_0 if is_version_1 else npy_format.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("It holds pickled Python objects, which are never loaded. Save numbers.")
    data_size = math.prod(shape) * dtype.itemsize
    check_size(max(math.prod(shape), data_size // 8), f"The array of shape {shape}")
    if data_size > file_size - file.tell():
        raise InputError(f"It is cut short: the header promises {data_size:,} bytes of entries.")
    file.seek(0)
    return npy_format.read_array(file, allow_pickle=False)


def read_member(archive: zipfile.ZipFile, name: str) -> Array:
    """Read the array called `name` from an .npz archive."""
    with archive.open(f"{name}.npy") as member:
        return read_npy(member, archive.getinfo(f"{name}.npy").file_size)


def read_npz(archive: zipfile.ZipFile, name: str | None) -> Array:
    """Read the named array, or the only one, from an .npz that NumPy wrote."""
    names = [
        member.removesuffix(".npy") for member in archive.namelist() if member.endswith(".npy")
    ]
    if not names:
        raise InputError("It is a zip archive without NumPy arrays. Save a spreadsheet as CSV.")
    return read_member(archive, choose_variable(names, names, name))


def choose_variable(names: Collection[str], candidates: Collection[str], name: str | None) -> str:
    """The variable to read. The candidates are those that could be a tensor."""
    listed = ", ".join(map(repr, list(names)[:_MAX_LISTED])) or "nothing"
    if name is not None:
        if name not in names:
            raise InputError(f"There is no array {name!r}. It holds {listed}.")
        return name
    if len(candidates or names) != 1:
        raise InputError(f"It holds {listed}. Choose the tensor with name= (--name).")
    (name,) = candidates or names
    if len(names) > 1:
        notice(f"Of {listed}, only {name!r} can be a tensor, so that one is read.")
    return name


def stored_tensor(data: object) -> Form | Array:
    """What `as_tensor` gives, but an array may also be complex or a vector, as a state is."""
    is_vector = isinstance(data, np.ndarray) and data.ndim == 1
    return number_array(data) if is_vector else as_tensor(data, allow_complex=True)
