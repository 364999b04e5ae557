"""`save`: write by the file's extension, and never leave half a file."""

import gzip
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, cast

import numpy as np
import scipy

from workbench.certify.check.certificate import Certificate
from workbench.errors import InputError
from workbench.io import archive
from workbench.io.binary import stored_tensor
from workbench.io.reading import checked_path
from workbench.solve.results.display import Result
from workbench.tensors import coordinates
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form
from workbench.tensors.operators import TensorOperator
from workbench.tensors.polynomial import Polynomial
from workbench.tensors.sparse import SparseSymmetricTensor

_TEXT_SUFFIXES = (".tns", ".csv", ".tsv")
_TENSORS_ONLY = (".npy", ".mat", *_TEXT_SUFFIXES, ".gz")


def save(path: str | os.PathLike[str], tensor_or_result: object) -> None:
    """Write a tensor, a polynomial, a result with its certificate, or the table of a sweep.

    An interrupted save leaves the old file whole.

    Parameters
    ----------
    path : str or path-like
        The file, whose extension selects the format. .npz and .json are our own versioned
        format, and keep everything. A tensor can also go to .npy, .mat, .tns (Tensor Toolbox
        text), .csv or .tsv, the last three with an optional .gz; these do not keep the names of
        variables. A complex array or a vector goes to .npy, .npz or .mat.
    tensor_or_result : array_like, tensor, Polynomial, result, Certificate or pandas.DataFrame
        What to write.

    Raises
    ------
    InputError
        If the format cannot hold the object, or the file cannot be written.

    Examples
    --------
    >>> wb.save("result.json", wb.largest_eigenpair(np.diag([1.0, 3.0])))
    >>> round(wb.load("result.json").value, 6)
    3.0
    """
    target = checked_path(path)
    value = tensor_or_result
    name = target.name.lower()
    is_gzipped = name.endswith(tuple(f"{suffix}.gz" for suffix in _TEXT_SUFFIXES))
    suffix = Path(name.removesuffix(".gz") if is_gzipped else name).suffix
    tensor = None
    is_operator = isinstance(value, TensorOperator) and suffix in (".npz", ".json")
    if (
        is_operator
        or isinstance(value, Result | Certificate | Polynomial)
        or archive.is_table(value)
    ):
        if suffix in (*_TENSORS_ONLY, ".txt"):
            raise InputError(f"A {suffix} file holds only a tensor. Save this as .npz or .json.")
    elif suffix in (".npz", ".json", ".npy", ".mat", *_TEXT_SUFFIXES):
        value = tensor = stored_tensor(value)
    else:
        raise InputError(f"Cannot tell the format of {name!r}. Use .npz, .npy, .mat, .tns or .csv.")
    is_state = isinstance(tensor, np.ndarray) and (tensor.ndim == 1 or np.iscomplexobj(tensor))
    if is_state and suffix in (".json", *_TEXT_SUFFIXES):
        raise InputError("Save a complex array or a vector as .npy, .npz or .mat.")
    with (
        atomic_write(target) as raw_file,
        gzip.open(raw_file, "wb") if is_gzipped else nullcontext(raw_file) as stream,
    ):
        file = cast(IO[bytes], stream)
        if tensor is not None and (is_state or suffix in _TENSORS_ONLY):
            _write_tensor(file, suffix, tensor)
        elif suffix == ".json":
            archive.write_json(file, value)
        else:
            archive.write_npz(file, value)


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """A new file that takes the place of `path` once it is complete."""
    target = path.resolve()
    temporary = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with temporary.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        if temporary.exists():
            temporary.unlink()


def _write_tensor(file: IO[bytes], suffix: str, tensor: Form | Array) -> None:
    """Write a tensor in another program's format."""
    is_sparse = isinstance(tensor, SparseSymmetricTensor)
    if suffix == ".npy":
        np.save(file, np.asarray(tensor))
    elif suffix == ".npz":
        np.savez(file, tensor=np.asarray(tensor))
    elif suffix in (".csv", ".tsv"):
        rows = _entry_rows(tensor)
        delimiter = "," if suffix == ".csv" else "\t"
        # The largest indices give the shape, so the last entry is listed even if it is 0.
        if not (rows[:, :-1] == tensor.shape).all(axis=1).any():
            rows = np.vstack([rows, [*tensor.shape, 0]])
        header = delimiter.join([*(f"i{mode}" for mode in range(1, rows.shape[1])), "value"])
        np.savetxt(file, rows, "%.17g", delimiter, header=header, comments="")
    elif suffix == ".mat":
        variable = _sptensor(tensor) if is_sparse else np.asarray(tensor)
        scipy.io.savemat(file, {"tensor": variable}, oned_as="column")
    else:  # the text of the Tensor Toolbox
        rows = _entry_rows(tensor) if is_sparse else np.asarray(tensor).ravel("F")
        sizes = f"{len(tensor.shape)}\n{' '.join(map(str, tensor.shape))}"
        header = f"sptensor\n{sizes}\n{len(rows)}" if is_sparse else f"tensor\n{sizes}"
        np.savetxt(file, rows, "%.17g", header=header, comments="")


def _sptensor(tensor: Form | Array) -> Array:
    """The tensor as a MATLAB object of the Tensor Toolbox class sptensor."""
    rows = _entry_rows(tensor)
    fields = [(name, object) for name in ("subs", "vals", "size")]
    record = rows[:, :-1], rows[:, -1:], np.array([tensor.shape], dtype=float)
    return scipy.io.matlab.MatlabObject(np.array([[record]], fields), "sptensor")


def _entry_rows(tensor: Form | Array) -> Array:
    """Every nonzero entry: its indices from 1, and its value."""
    if isinstance(tensor, Form):
        indices, values = coordinates.every_order(*tensor.nonzero())
    else:
        indices = np.argwhere(tensor)
        values = tensor[tensor != 0]
    return np.column_stack([indices + 1, values])
