"""Tell the format of a file from its content, and pass it to the reader of that format."""

import itertools
import json
import re
import zipfile
from pathlib import Path

from workbench.applications.hypergraphs.edges import read_edges
from workbench.errors import InputError, notice
from workbench.io import archive, binary, edge_lists, matlab, octave, table, table_readings, toolbox
from workbench.io.entries import Rules
from workbench.io.text import read_text, without_comment
from workbench.tensors.readers import brackets

HYPERGRAPH_FORMATS = ("edges", "incidence")


def read_binary_file(path: Path, rules: Rules) -> object:
    """Read a NumPy or MATLAB file or our own .npz. Return None if the file is text."""
    with path.open("rb") as file:
        start = file.read(128)
        if start.startswith(b"\x93NUMPY"):
            file.seek(0)
            return binary.read_npy(file, path.stat().st_size)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):  # a zip archive, or an empty one
        with zipfile.ZipFile(path) as zipped:
            if archive.RECORD in zipped.namelist():
                return archive.read_npz(zipped)
            rules.apply("name")
            return binary.read_npz(zipped, rules.name)
    if start.startswith(octave.BINARY_MARK):
        raise InputError(octave.REFUSAL)
    suffix = path.suffix.lower()
    # Version 4 has no header, but unlike the text of `save -ascii` it has zero bytes.
    is_binary = b"\0" in start or start.startswith(b"MATLAB")
    if matlab.has_header(start) or (suffix == ".mat" and is_binary):
        return matlab.read(path, rules)
    if suffix in (".npy", ".npz"):
        raise InputError(f"It is empty, cut short, or not a binary {suffix} file.")
    return None


def read_text_file(path: Path, rules: Rules, wants_matrix: bool) -> object:
    """Read a text file of any format. A polynomial is returned as text, not yet parsed."""
    text = read_text(path, rules.encoding)
    rules.apply("encoding")
    # A JSON object begins with a key, unlike an edge that is written as a set.
    if re.match(r'\s*\{\s*("[^"]*"\s*:|\})', text):
        return _read_json(text)
    if text.startswith("%%MatrixMarket"):
        raise InputError("It is a Matrix Market file. Pass scipy.io.mmread(path) as the tensor.")
    octave.check_text(text)
    lines = text.split("\n")
    suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
    if _is_hypergraph(lines, suffixes, rules):
        return edge_lists.read(
            lines, format=rules.format, weighted=rules.weighted, suffixes=suffixes
        )
    if (index := toolbox.find_heading(lines)) is not None:
        return toolbox.read(lines, index, rules)
    if re.search(r"[\[{]", text) and brackets.is_array(
        bare := "\n".join(map(without_comment, lines))
    ):
        return brackets.read_array(bare)
    try:
        if (index := table.first_row(lines, rules.shape is not None)) is not None:
            rules.apply("format", "decimal")
            rows = table.read_table(lines, index, rules.decimal, rules.format != "matrix")
            return table_readings.read(rows, rules, ".tns" in suffixes, wants_matrix)
        if ".mat" in suffixes:
            raise InputError("It is empty, cut short, or not a MATLAB file.")
        if (
            suffixes & {".tns", ".csv", ".tsv"}
            or not any(map(without_comment, lines))
            or edge_lists.looks_like_edges(lines)
        ):
            raise InputError("It holds no rows of numbers.")
    except InputError as error:
        remedy = edge_lists.AS_EDGES if edge_lists.looks_like_edges(lines) else ""
        raise InputError(f"{error} {remedy}".strip()) from None
    return "\n".join(_without_title(lines))


def _is_hypergraph(lines: list[str], suffixes: set[str], rules: Rules) -> bool:
    """Whether the options or the file say so. `weighted` does, unless the file says otherwise."""
    if rules.format:
        return rules.format in HYPERGRAPH_FORMATS
    if edge_lists.recognizes(lines, suffixes):
        return True
    if rules.weighted is None or ".tns" in suffixes:
        return False
    return toolbox.find_heading(lines) is None and not edge_lists.has_arithmetic(lines)


def _read_json(text: str) -> object:
    """Read our own record, or a hypergraph in the Hypergraph Interchange Format (HIF)."""
    if '"incidences"' in text and "incidences" in (record := json.loads(text)):
        return read_edges(record)
    if '"format"' not in text:
        raise InputError('It is not a tensor-workbench file, nor HIF, which has "incidences".')
    return archive.decode(archive.checked_record(text)["content"])


def _without_title(lines: list[str]) -> list[str]:
    """Blank out comments, and lines of words above a polynomial."""
    lines = [without_comment(line) for line in lines]
    filled = [index for index, line in enumerate(lines) if line]
    for index, next_index in itertools.pairwise(filled):
        has_arithmetic = re.search(r"[\^*+]|sqrt|\\(d?frac|cdot|times|left)", lines[index])
        is_title = re.search(r"[^\W\d_]{4}", lines[index]) and not has_arithmetic
        # An operator at the break between two lines joins them into one expression.
        is_continued = (
            re.match(r"\s*[+*/^]", lines[next_index]) or lines[index].rstrip()[-1] in "-/("
        )
        if not is_title or is_continued:
            break
        notice(f"Line {index + 1} is taken for a title, and left out.")
        lines[index] = ""
    return lines
