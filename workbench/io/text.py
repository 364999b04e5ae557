"""From the bytes of a text file to plain lines, whatever program saved it."""

import codecs
import gzip
import re
from collections.abc import Iterator
from pathlib import Path

from workbench.errors import InputError, notice

MAX_TEXT = 1_000_000_000  # bytes, after decompression

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# At the start of a row, an error such as #N/A would pass for a comment, and the row would be lost.
_SPREADSHEET_ERROR = re.compile(r'(?m)^"?(#(N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?))"?[,;\t]')
# Typographic dashes, spaces, line ends and quotes become plain, and invisible marks are dropped.
_TO_ASCII = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u0085\u2028\u2029", "\n")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f")
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width ASCII
)


def read_text(path: Path, encoding: str | None) -> str:
    """Read a text file, perhaps gzipped, with its punctuation and line ends normalised."""
    text = _decode(_read_bytes(path), encoding)
    text = text if text.isascii() else text.translate(_TO_ASCII)
    text = re.sub("\r+\n|\r", "\n", text) if "\r" in text else text
    text = text.rstrip("\x1a\x00")  # the end-of-file mark of DOS, and padding
    if re.search("[\x00-\x08]", text[:4096]):
        raise InputError("It is neither text nor a NumPy or MATLAB file.")
    if "#" in text and (cell := _SPREADSHEET_ERROR.search(text)):
        line = text.count("\n", 0, cell.start()) + 1
        raise InputError(f"Line {line} begins with the spreadsheet error {cell[1]}. Fill it in.")
    return text


def _read_bytes(path: Path) -> bytearray:
    """Read and decompress in chunks, so that the size limit is checked along the way."""
    too_large = InputError(f"It holds more than the limit of {MAX_TEXT:,} bytes of text.")
    with path.open("rb") as file:
        is_gzipped = file.read(2) == b"\x1f\x8b"
        size = path.stat().st_size
        if size > MAX_TEXT:
            raise too_large
        file.seek(0)
        stream = gzip.open(file) if is_gzipped else file  # noqa: SIM115
        data = bytearray()
        while chunk := stream.read(1 << 24):
            data += chunk
            if len(data) > MAX_TEXT:
                raise too_large
    return data


def _decode(data: bytearray, encoding: str | None) -> str:
    """Decode with the given encoding, or else the detected one, UTF-8, or Windows-1252."""
    detected_encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None
    )
    # UTF-16 without a byte-order mark shows itself by a zero in every other byte.
    even_bytes = data[0:400:2]
    odd_bytes = data[1:400:2]
    if not detected_encoding and max(even_bytes.count(0), odd_bytes.count(0)) > len(even_bytes) / 2:
        detected_encoding = "utf-16-be" if even_bytes.count(0) > odd_bytes.count(0) else "utf-16-le"
    try:
        return data.decode(encoding or detected_encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no text encoding called {encoding!r}.") from None
    except UnicodeError as error:
        if encoding or detected_encoding:
            raise InputError(f"It is cut short or damaged: {error}.") from None
    notice("The file is not UTF-8, so it is read as Windows-1252. encoding= (--encoding) sets it.")
    return data.decode("cp1252", errors="replace")


def without_comment(line: str) -> str:
    """Remove what follows #, and the whole of a line that begins with %, // or ```."""
    line = line.partition("#")[0]
    is_comment = line.lstrip().startswith(("%", "//", "```"))
    if is_comment or not line.strip(' \t,;|"'):  # delimiters alone make an empty row
        return ""
    return line


def filled_lines(lines: list[str], first: int = 0) -> Iterator[tuple[int, str]]:
    """The lines from `lines[first]` on that hold more than a comment, without their comments.

    Each comes after its line number, which counts from 1.
    """
    for number, line in enumerate(lines[first:], first + 1):
        if text := without_comment(line):
            yield number, text
