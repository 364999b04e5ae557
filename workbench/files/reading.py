"""`load`: tell the format from the content, and read it."""

import itertools
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from workbench.errors import InputError, notice, one_of
from workbench.files import archive, binary, matlab, table, toolbox
from workbench.files.entries import Rules, tensor_from_rows
from workbench.files.text import read_text, without_comment
from workbench.tensors.arrays import Array
from workbench.tensors.convert import as_tensor, symmetric_part
from workbench.tensors.form import Form
from workbench.tensors.polynomial import from_polynomial


def load(
    path: str | os.PathLike[str],
    *,
    symmetric: bool = False,
    name: str | None = None,
    index_base: int | Sequence[int] | None = None,
    duplicates: str = "refuse",
    shape: int | Sequence[int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    variables: Sequence[str] | None = None,
) -> Any:
    """Read a tensor, a polynomial, or anything that `save` wrote.

    The formats are .npy, .npz, MATLAB, Tensor Toolbox text, FROSTT, rows of indices and a value in
    CSV or TSV, and a polynomial as text; text may be gzipped. What is ambiguous gives a `Notice`
    or an `InputError` that names one of these options.

    Parameters
    ----------
    symmetric : the rows are the unique entries of a symmetric tensor
    name : which array, in a file that holds several
    index_base : 0 or 1, or one for each mode. By default 1, unless an index is 0.
    duplicates : "refuse", "sum" or "last", for indices that are listed twice
    shape : the sizes, where the largest indices do not show them
    decimal : "." or ","
    encoding : of a text file. By default UTF-8, UTF-16 or UTF-32, and else Windows-1252.
    variables : the order of a polynomial's variables
    """
    rules = Rules(symmetric, index_base, duplicates, shape)
    one_of(decimal, "decimal", (None, ".", ","))
    file = checked_path(path)
    with _explained(file):
        with file.open("rb") as stream:
            start = stream.read(128)
        content = _read_binary(file, start, name, rules)
        if content is None:
            content = _read_text(file, read_text(file, encoding), rules, decimal, variables)
        if isinstance(content, np.ndarray):
            content = as_tensor(content)
            return _filled(content, rules) if symmetric else content
        return content


def checked_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The first argument must be a path, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        raise InputError(f"{path}: {fault}") from None
    except MemoryError:
        raise InputError(f"{path}: Its content does not fit in the memory available.") from None
    except Warning:
        raise
    except Exception as fault:  # the libraries' readers fail on damage in many different ways
        if isinstance(fault, OSError) and fault.filename:
            raise InputError(f"{path}: {fault.strerror}.") from None
        raise InputError(f"{path}: It is cut short or damaged ({str(fault)[:200]}).") from fault


def _read_binary(path: Path, start: bytes, name: str | None, rules: Rules) -> Any:
    if start.startswith(b"\x93NUMPY"):
        with path.open("rb") as file:
            return binary.read_npy(file, path.stat().st_size)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(path) as zipped:
            ours = archive.RECORD in zipped.namelist()
            return archive.read_npz(zipped) if ours else binary.read_npz(zipped, name)
    suffix = path.suffix.lower()
    if start.startswith(b"MATLAB 7.3") or (suffix == ".mat" and start.startswith(b"\x89HDF")):
        return matlab.read_hdf5(path, name, rules)
    if start.startswith(b"MATLAB 5") or (suffix == ".mat" and not start.startswith(b"#")):
        return matlab.read(path, name, rules)
    if suffix in (".npy", ".npz", ".mat"):
        raise InputError(f"It is empty, cut short, or not a binary {suffix} file.")
    return None


def _read_text(path: Path, text: str, rules: Rules, decimal: str | None, variables: Any) -> Any:
    if re.match(r'\s*\{\s*"', text):
        return archive.decode(archive.checked_record(text)["content"])
    if text.startswith("%%MatrixMarket"):
        raise InputError("It is a Matrix Market file. Pass scipy.io.mmread(path) as the tensor.")
    lines, suffixes = text.split("\n"), {suffix.lower() for suffix in path.suffixes[-2:]}
    if (place := toolbox.heading(lines)) is not None:
        return toolbox.read(lines, place, rules, decimal)
    if (place := table.first_row(lines)) is not None:
        rows = table.read_table(lines, place, decimal)
        tensor = tensor_from_rows(rows.numbers, lambda row: f"line {rows.line(row)}", rules)
        if rules.index_base is None and ".tns" not in suffixes and rows.numbers[:, :-1].all():
            notice("No index is 0, so indices count from 1. index_base= (--index-base) settles it.")
        return tensor
    if suffixes & {".tns", ".csv", ".tsv"} or not any(map(without_comment, lines)):
        raise InputError("It holds no rows of indices and a value.")
    return from_polynomial("\n".join(_without_title(lines)), variables)


def _without_title(lines: list[str]) -> list[str]:
    """Blank out comments, and lines of words above a polynomial."""
    lines = [without_comment(line) for line in lines]
    filled = [place for place, line in enumerate(lines) if line]
    for place, following in itertools.pairwise(filled):
        wordy = re.search(r"[^\W\d_]{4}", lines[place]) and not re.search(r"[\^*+]", lines[place])
        if (
            not wordy
            or re.match(r"\s*[+*/^]", lines[following])
            or lines[place].rstrip()[-1] in "-/("
        ):
            break
        notice(f"Line {place + 1} is taken for a title, and left out.")
        lines[place] = ""
    return lines


def _filled(array: Form | Array, rules: Rules) -> Form | Array:
    """A dense array as a symmetric tensor, even if only one triangle is filled in."""
    if (form := symmetric_part(array)) is not None:
        return form
    array = np.asarray(array)
    rows = np.argwhere(array)
    numbers = np.column_stack([rows, array[array != 0]])
    return tensor_from_rows(
        numbers,
        lambda row: f"index {tuple(rows[row].tolist())}",
        Rules(rules.symmetric, 0),
        array.shape,
    )
