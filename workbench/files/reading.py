"""`load`: tell the format from the content, and read it."""

import itertools
import json
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from workbench.applications.edges import Edges, read_edges
from workbench.applications.hypergraph import from_hypergraph
from workbench.errors import InputError, notice, one_of
from workbench.files import archive, binary, edge_lists, matlab, table, toolbox
from workbench.files.entries import Rules, symmetric_from_rows, tensor_from_rows
from workbench.files.text import read_text, without_comment
from workbench.tensors.arrays import Array
from workbench.tensors.convert import as_tensor, symmetric_part
from workbench.tensors.form import Form
from workbench.tensors.polynomial import from_polynomial


def load(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    size: int | None = None,
    symmetric: bool = False,
    name: str | None = None,
    index_base: int | Sequence[int] | None = None,
    duplicates: str = "refuse",
    shape: int | Sequence[int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    variables: Sequence[str] | None = None,
    matrix_order: str | None = None,
) -> Any:
    """Read a tensor, a polynomial, a hypergraph's adjacency tensor, or anything that `save` wrote.

    The formats are .npy, .npz, MATLAB, Tensor Toolbox text, FROSTT, rows of indices and a value in
    CSV or TSV, HIF, edge lists, and a polynomial as text; text may be gzipped. What is ambiguous
    gives a `Notice` or an `InputError` that names one of these options.

    Parameters
    ----------
    format : "edges", if each row lists the nodes of an edge. All else is told from the content.
    size : which edges of a hypergraph to keep, where their sizes differ
    symmetric : the rows are the unique entries of a symmetric tensor
    name : which array, in a file that holds several
    index_base : 0 or 1, or one for each mode. By default 1, unless an index is 0.
    duplicates : "refuse", "sum" or "last", for indices that are listed twice
    shape : the sizes, where the largest indices do not show them
    decimal : "." or ","
    encoding : of a text file. By default UTF-8, UTF-16 or UTF-32, and else Windows-1252.
    variables : the order of a polynomial's variables
    matrix_order : of Toolbox `matrix` text: "rows" (pyttb, the default) or "columns" (MATLAB)
    """
    rules = Rules(symmetric, index_base, duplicates, shape, decimal, matrix_order)
    one_of(format, "format", (None, "edges"))
    file = checked_path(path)
    with _explained(file):
        content = _read_binary(file, name, rules)
        if content is None:
            content = _read_text(file, read_text(file, encoding), rules, format)
        if isinstance(content, Edges) or (format and isinstance(content, np.ndarray)):
            return from_hypergraph(content, size=size)
        if size is not None or format:
            cure = "Leave out size= and format=." if format else edge_lists.CURE
            raise InputError(f"It is not read as a hypergraph, so it has no edges to pick. {cure}")
        if isinstance(content, str):
            return from_polynomial(content, variables)
        if isinstance(content, np.ndarray):
            return _filled(as_tensor(content)) if symmetric else binary.stored_tensor(content)
        return content


def checked_path(path: object) -> Path:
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


def _read_binary(path: Path, name: str | None, rules: Rules) -> object:
    """None, if the file is text."""
    with path.open("rb") as file:
        start = file.read(128)
        if start.startswith(b"\x93NUMPY"):
            file.seek(0)
            return binary.read_npy(file, path.stat().st_size)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(path) as zipped:
            ours = archive.RECORD in zipped.namelist()
            return archive.read_npz(zipped) if ours else binary.read_npz(zipped, name)
    suffix = path.suffix.lower()
    if matlab.has_header(start) or (suffix == ".mat" and not start.startswith(b"#")):
        return matlab.read(path, name, rules)
    if suffix in (".npy", ".npz", ".mat"):
        raise InputError(f"It is empty, cut short, or not a binary {suffix} file.")
    return None


def _read_text(path: Path, text: str, rules: Rules, format: str | None) -> object:
    """A polynomial stays text."""
    if re.match(r'\s*\{\s*("[^"]*"\s*:|\})', text):
        return _read_json(text)
    if text.startswith("%%MatrixMarket"):
        raise InputError("It is a Matrix Market file. Pass scipy.io.mmread(path) as the tensor.")
    lines, suffixes = text.split("\n"), {suffix.lower() for suffix in path.suffixes[-2:]}
    if format == "edges" or edge_lists.has_incidence_header(lines):
        return edge_lists.read(lines)
    if (place := toolbox.heading(lines)) is not None:
        return toolbox.read(lines, place, rules)
    try:
        if (place := table.first_row(lines)) is not None:
            return _read_rows(table.read_table(lines, place, rules.decimal), rules, suffixes)
        if (
            suffixes & {".tns", ".csv", ".tsv"}
            or not any(map(without_comment, lines))
            or edge_lists.looks_like_edges(lines)
        ):
            raise InputError("It holds no rows of indices and a value.")
    except InputError as fault:
        cure = edge_lists.CURE if edge_lists.looks_like_edges(lines) else ""
        raise InputError(f"{fault} {cure}".strip()) from None
    return "\n".join(_without_title(lines))


def _read_json(text: str) -> object:
    if '"incidences"' in text and "incidences" in (record := json.loads(text)):
        return read_edges(record)
    if '"format"' not in text:
        raise InputError('It is not a tensor-workbench file, nor HIF, which has "incidences".')
    return archive.decode(archive.checked_record(text)["content"])


def _read_rows(rows: table.Table, rules: Rules, suffixes: set[str]) -> Form | Array:
    tensor = tensor_from_rows(rows.numbers, lambda row: f"line {rows.line(row)}", rules)
    if not rows.names_value and edge_lists.could_be_edges(rows.numbers):
        notice(f"The last number of each line is read as a value. {edge_lists.CURE}")
    if rules.index_base is None and ".tns" not in suffixes and rows.numbers[:, :-1].all():
        notice("No index is 0, so indices count from 1. index_base= (--index-base) settles it.")
    return tensor


def _without_title(lines: list[str]) -> list[str]:
    """Blank out comments, and lines of words above a polynomial."""
    lines = [without_comment(line) for line in lines]
    filled = [place for place, line in enumerate(lines) if line]
    for place, following in itertools.pairwise(filled):
        arithmetic = re.search(r"[\^*+]|sqrt|\\(d?frac|cdot|times|left)", lines[place])
        wordy = re.search(r"[^\W\d_]{4}", lines[place]) and not arithmetic
        if (
            not wordy
            or re.match(r"\s*[+*/^]", lines[following])
            or lines[place].rstrip()[-1] in "-/("
        ):
            break
        notice(f"Line {place + 1} is taken for a title, and left out.")
        lines[place] = ""
    return lines


def _filled(array: Form | Array) -> Form | Array:
    """A dense array as a symmetric tensor, even if only one triangle is filled in."""
    if (form := symmetric_part(array)) is not None:
        return form
    array = np.asarray(array)
    rows = np.argwhere(array)
    return symmetric_from_rows(
        rows, array[array != 0], lambda row: f"index {tuple(rows[row].tolist())}", array.shape
    )
