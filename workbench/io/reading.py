"""The function `load`: open a file, read it, and apply the user's options to its content."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from workbench.applications.hypergraphs.edges import Edges
from workbench.applications.hypergraphs.hypergraph import from_hypergraph
from workbench.errors import InputError, collecting_notices, notice
from workbench.io import binary, edge_lists, table
from workbench.io.entries import Rules, folded, symmetric_from_rows, tensor_from_rows
from workbench.io.formats import HYPERGRAPH_FORMATS, read_binary_file, read_text_file
from workbench.io.text import MAX_TEXT, read_text
from workbench.parsing.polynomials.inputs import from_polynomial
from workbench.solve.results.notices import keeps_notices
from workbench.tensors.arrays import Array, real_array
from workbench.tensors.convert import as_tensor, symmetric_part
from workbench.tensors.form import Form


@keeps_notices
def load(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    weighted: bool | None = None,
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

    The formats are .npy, .npz, MATLAB, Tensor Toolbox text, FROSTT, a matrix or rows of indices
    and a value in CSV or TSV, HIF, edge lists, and a polynomial as text. Text may be gzipped.
    Ambiguous content gives a `Notice` or an `InputError` that names the option which settles it,
    and so does an option that does not apply to the file. A result that is computed from the
    tensor repeats these notices.

    Parameters
    ----------
    path : str or path-like
        The file, or a pipe. The format is told from its content.
    format : {"matrix", "entries", "edges", "incidence"}, optional
        What a table holds: a matrix, or in each row indices and a value ("entries"), the nodes
        of an edge ("edges"), or a node and an edge ("incidence"). By default the content decides.
    weighted : bool, optional
        Whether each row of a hypergraph ends in a weight. Without `format` it implies "edges".
    size : int, optional
        The size of the edges to keep, where those of a hypergraph differ in size.
    symmetric : bool, default False
        Whether the rows are the unique entries of a symmetric tensor.
    name : str, optional
        The array to read, in a file that holds several.
    index_base : int or sequence of int, optional
        0 or 1, or one of these for each mode. By default it is 1, unless an index is 0.
    duplicates : {"refuse", "sum", "last"}, default "refuse"
        What to do with indices that are listed twice.
    shape : int or sequence of int, optional
        The sizes of the modes, where the largest indices do not show them. A flattened array
        is folded into this shape, with the last index running fastest.
    decimal : {".", ","}, optional
        The decimal mark. By default the file's numbers decide.
    encoding : str, optional
        The encoding of a text file. By default UTF-8, UTF-16 or UTF-32, and else Windows-1252.
    variables : sequence of str, optional
        The order of a polynomial's variables.
    matrix_order : {"rows", "columns"}, optional
        How Toolbox `matrix` text lists its entries: by rows as pyttb does (the default), or by
        columns as MATLAB does.

    Returns
    -------
    numpy.ndarray, SymmetricTensor, SparseSymmetricTensor, Polynomial or the saved object
        A general tensor is an array. A form, a hypergraph, or a tensor that is read with
        `symmetric` is a symmetric tensor, and so is a large symmetric list of entries. A result,
        a certificate or a sweep comes back as it was saved.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large, or too ambiguous to read.

    Examples
    --------
    >>> import pathlib
    >>> _ = pathlib.Path("table.csv").write_text("1,1,5\\n2,2,7\\n")
    >>> wb.load("table.csv", format="matrix").shape
    (2, 3)
    >>> wb.load("table.csv", index_base=1)
    array([[5., 0.],
           [0., 7.]])
    """
    rules = Rules(
        symmetric=symmetric,
        index_base=index_base,
        duplicates=duplicates,
        shape=shape,
        decimal=decimal,
        matrix_order=matrix_order,
        format=format,
        weighted=weighted,
        size=size,
        name=name,
        encoding=encoding,
        variables=variables,
    )
    return _load(checked_path(path), rules, wants_matrix=False)


@keeps_notices
def load_matrix(path: str | os.PathLike[str], **options: object) -> object:
    """As `load`, for a metric or an ellipsoid: a table that could be that matrix is read as it."""
    return _load(checked_path(path), Rules(**options), wants_matrix=True)  # type: ignore[arg-type]


def matrix_labels(path: str | os.PathLike[str]) -> list[str]:
    """The labels of a matrix in a text file, in the order in which `load_matrix` gives it."""
    with suppress(InputError, OSError), collecting_notices(quiet=True):
        lines = read_text(checked_path(path), None).split("\n")
        if (first := table.first_row(lines)) is not None:
            return table.read_table(lines, first, None, has_notes=False).labels
    return []


def _load(path: Path, rules: Rules, wants_matrix: bool) -> object:
    with _errors_explained(path), _seekable(path) as file:
        content = read_binary_file(file, rules)
        is_binary = content is not None
        if not is_binary:
            content = read_text_file(file, rules, wants_matrix)
        content = _apply_options(content, rules, is_binary)
    for option in rules.ignored():
        flag = option.replace("_", "-")
        notice(f"{option}= (--{flag}) does not apply to {path.name}, and is ignored.")
    return content


def _apply_options(content: object, rules: Rules, is_binary: bool) -> object:
    """Apply the options that concern what a file holds, whatever its format."""
    is_array = isinstance(content, np.ndarray)
    # Text has become an array by now, but that is no table of edges.
    implies_edges = rules.weighted is not None and not rules.format and is_binary
    asks_for_edges = implies_edges or rules.format in HYPERGRAPH_FORMATS
    if isinstance(content, Edges) or (is_array and asks_for_edges):
        return _hypergraph(content, rules)
    if rules.format in HYPERGRAPH_FORMATS:
        raise InputError("It holds no hypergraph. Leave out format= (--format, --edges).")
    if rules.size is not None or rules.weighted is not None:
        raise InputError(
            f"It is not read as a hypergraph, which size= and weighted= need. {edge_lists.AS_EDGES}"
        )
    if rules.format and "format" not in rules.applied:
        content = _stored_table(content, rules)
    if isinstance(content, str):
        rules.apply("variables")
        content = from_polynomial(content, rules.variables)
    elif isinstance(content, np.ndarray):
        content = folded(content, rules)
        content = (
            _symmetric_from_dense(as_tensor(content))
            if rules.symmetric
            else binary.stored_tensor(content)
        )
    if isinstance(content, Form):
        rules.apply("symmetric")
    return content


def _hypergraph(content: object, rules: Rules) -> Form:
    if rules.format not in (None, *HYPERGRAPH_FORMATS):
        raise InputError("It holds a hypergraph. Leave out format= (--format).")
    rules.apply("format", "size", "symmetric", "weighted")
    return from_hypergraph(content, size=rules.size, weighted=rules.weighted, format=rules.format)


def _stored_table(content: object, rules: Rules) -> object:
    """Read an array from a binary file as format="matrix" or "entries" asks."""
    rules.apply("format")
    if not isinstance(content, Form | np.ndarray) or len(content.shape) != 2:
        raise InputError("It holds no table of numbers. Leave out format= (--format).")
    if rules.format == "matrix":
        return content
    return tensor_from_rows(real_array(content), lambda row: f"row {row + 1}", rules)


def checked_path(path: object) -> Path:
    """Return `path` as a `Path` with ~ expanded, or refuse what is not a path."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The first argument must be a path, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


@contextmanager
def _errors_explained(path: Path) -> Iterator[None]:
    """Turn any failure of reading into an `InputError` that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError:
        raise InputError(f"{path}: Its content does not fit in the memory available.") from None
    except Warning:
        raise
    except Exception as error:  # the libraries' readers fail on damage in many different ways
        if isinstance(error, OSError) and error.filename:
            raise InputError(f"{path}: {error.strerror}.") from None
        raise InputError(f"{path}: It is cut short or damaged ({str(error)[:200]}).") from error


@contextmanager
def _seekable(path: Path) -> Iterator[Path]:
    """The file itself, or a copy of what a pipe delivers, since a pipe can be read only once."""
    if not path.is_fifo():
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        with path.open("rb") as pipe, copy.open("wb") as file:
            while chunk := pipe.read(1 << 24):
                file.write(chunk)
                if file.tell() > MAX_TEXT:
                    raise InputError(f"A pipe may deliver {MAX_TEXT:,} bytes. Write it to a file.")
        yield copy


def _symmetric_from_dense(array: Form | Array) -> Form | Array:
    """A dense array as a symmetric tensor, even if only one triangle is filled in."""
    if (form := symmetric_part(array)) is not None:
        return form
    array = np.asarray(array)
    rows = np.argwhere(array)
    return symmetric_from_rows(
        rows, array[array != 0], lambda row: f"index {tuple(rows[row].tolist())}", array.shape
    )
