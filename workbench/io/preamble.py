"""What stands above a table's numbers: a shape, a common factor, or a number that is left over."""

import re

from workbench.errors import notice
from workbench.io.text import filled_lines

_SHAPE = re.compile(r"(?i)\b(?:shape|size|dims|dimensions?)\W{1,5}([0-9]+(?:[ ,x×]+[0-9]+)+)")
_FACTOR = re.compile(r"\s*(1\.0+e[-+][0-9]{2,3})\s*\*\s*")  # as MATLAB displays it
_NUMBER = re.compile(r"(?i)(?<![\w.])\.?[0-9]|\b(nan|inf|pi)\b")
_HEADING = re.compile(r"(?i)(?!(nan|inf|pi)$)([^\W\d](?!.*\([0-9]).*)?")  # such as "mode 1"


def stated_shape(lines: list[str]) -> tuple[int, ...] | None:
    """The shape in a title or a comment, such as "# Array shape: (2, 2, 2)"."""
    match = _SHAPE.search("\n".join(line[:200] for line in lines))
    return tuple(map(int, re.findall("[0-9]+", match[1]))) if match else None


def common_factor(lines: list[str]) -> float | None:
    """The factor in a line such as "1.0e+03 *"."""
    return next((float(match[1]) for line in lines if (match := _FACTOR.fullmatch(line))), None)


def report_numbers(lines: list[str], header: list[str]) -> None:
    """Name the first line that holds a number, and is no comment, header, shape or factor."""
    filled = list(filled_lines(lines))
    if header and (not header[0] or all(map(_HEADING.fullmatch, header))):
        filled = filled[:-1]
    for number, text in filled:
        if _NUMBER.search(text) and not (_FACTOR.fullmatch(text) or _SHAPE.search(text)):
            notice(
                f"Line {number} ({text.strip()[:40]!r}) is taken for a title, and left out. If it "
                "is a row, write its numbers as decimals; if not, put # before it."
            )
            return
