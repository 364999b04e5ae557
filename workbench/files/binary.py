"""NumPy files, with every header checked before anything is allocated."""

import math
import zipfile
from collections.abc import Mapping
from typing import IO

import numpy as np

from workbench.errors import InputError, notice
from workbench.tensors.arrays import Array, check_size


def read_npy(file: IO[bytes], available: int) -> Array:
    formats = np.lib.format
    first = formats.read_magic(file) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise InputError("It holds pickled Python objects, which are never loaded. Save numbers.")
    promised = math.prod(shape) * dtype.itemsize
    check_size(max(math.prod(shape), promised // 8), f"The array of shape {shape}")
    if promised > available - file.tell():
        raise InputError(f"It is cut short: the header promises {promised:,} bytes of entries.")
    file.seek(0)
    return formats.read_array(file, allow_pickle=False)


def read_member(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(f"{name}.npy") as member:
        return read_npy(member, archive.getinfo(f"{name}.npy").file_size)


def read_npz(archive: zipfile.ZipFile, name: str | None) -> Array:
    members = [member for member in archive.namelist() if member.endswith(".npy")]
    if not members:
        raise InputError("It is a zip archive without NumPy arrays. Save a spreadsheet as CSV.")
    return read_member(archive, chosen({member[:-4]: True for member in members}, name))


def chosen(variables: Mapping[str, bool], name: str | None) -> str:
    """The variable to read. Each name maps to whether it could be a tensor."""
    listed = ", ".join(map(repr, list(variables)[:20])) or "nothing"
    if name is not None:
        if name not in variables:
            raise InputError(f"There is no array {name!r}. It holds {listed}.")
        return name
    candidates = [key for key, possible in variables.items() if possible or len(variables) == 1]
    if len(candidates) != 1:
        raise InputError(f"It holds {listed}. Choose the tensor with name= (--name).")
    if len(variables) > 1:
        notice(f"Of {listed}, only {candidates[0]!r} can be a tensor, so that one is read.")
    return candidates[0]
