"""From the bytes of a text file to plain lines, whatever program saved it."""

import codecs
import gzip
import re
from pathlib import Path

from workbench.errors import InputError, notice

MAX_TEXT = 1_000_000_000  # bytes, after decompression

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# At the start of a row it would pass for a comment, and the row would be lost.
_SPREADSHEET_ERROR = re.compile(r'(?m)^"?(#(N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?))"?[,;\t]')
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u0085\u2028\u2029", "\n")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\ufeff\u200b\u200e\u200f")
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width ASCII
)


def read_text(path: Path, encoding: str | None) -> str:
    text = _decoded(_bytes(path), encoding)
    text = text if text.isascii() else text.translate(_PLAIN)
    text = re.sub("\r+\n|\r", "\n", text) if "\r" in text else text
    text = text.rstrip("\x1a\x00")
    if re.search("[\x00-\x08]", text[:4096]):
        raise InputError("It is neither text nor a NumPy or MATLAB file.")
    if "#" in text and (cell := _SPREADSHEET_ERROR.search(text)):
        line = text.count("\n", 0, cell.start()) + 1
        raise InputError(f"Line {line} begins with the spreadsheet error {cell[1]}. Fill it in.")
    return text


def _bytes(path: Path) -> bytearray:
    too_large = InputError(f"It holds more than the limit of {MAX_TEXT:,} bytes of text.")
    with path.open("rb") as file:
        zipped, size = file.read(2) == b"\x1f\x8b", path.stat().st_size
        if size > MAX_TEXT:
            raise too_large
        file.seek(0)
        stream, data = gzip.open(file) if zipped else file, bytearray()  # noqa: SIM115
        while part := stream.read(1 << 24):
            data += part
            if len(data) > MAX_TEXT:
                raise too_large
    return data


def _decoded(data: bytearray, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[0:400:2], data[1:400:2]
    if not marked and max(even.count(0), odd.count(0)) > len(even) / 2:
        marked = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        return data.decode(encoding or marked or "utf-8")
    except LookupError:
        raise InputError(f"There is no text encoding called {encoding!r}.") from None
    except UnicodeError as fault:
        if encoding or marked:
            raise InputError(f"It is cut short or damaged: {fault}.") from None
    notice("The file is not UTF-8, so it is read as Windows-1252. encoding= (--encoding) sets it.")
    return data.decode("cp1252", errors="replace")


def without_comment(line: str) -> str:
    """A comment runs from # to the end of the line, or is a line that begins with %, // or ```."""
    line = line.partition("#")[0]
    return "" if line.lstrip().startswith(("%", "//", "```")) or not line.strip(' \t,;|"') else line
