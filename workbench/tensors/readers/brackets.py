"""An array in brackets, as JSON, NumPy, Mathematica and MATLAB write it."""

import json
import re

from workbench.errors import InputError
from workbench.tensors.arrays import Array, real_array

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:(?:[eE]|\*\^)[-+]?[0-9]+)?(?:/[1-9][0-9]*)?"
_ARRAY = re.compile(
    r"\s*(?:\w+\s*=\s*)?(?:[\w.]*(?:array|tensor)\()?"
    rf"([\[{{](?:[\[\]{{}},;\s]|\.\.\.|(?>{_NUMBER})(?![-+.]))+[\]}}])"
    r"(?:,?\s*dtype=[\w.]+)?\)?[;\s]*"
)


def is_array(text: str) -> bool:
    """Whether the text is numbers in brackets, with no arithmetic."""
    return bool(_ARRAY.fullmatch(text))


def read_array(text: str) -> Array:
    """The array in a text for which `is_array` holds."""
    body = _ARRAY.findall(text)[0].replace("{", "[").replace("}", "]")
    if "..." in body:
        raise InputError("The array has ... in place of some entries. Print or save it in full.")
    if body.count("[") == 1:
        # MATLAB ends a row with a semicolon, or with a line break that follows no comma.
        rows = re.split(r";\s*|(?<![,\s])\s*\n", body.strip("[] \t\r\n;"))
        if len(rows) > 1:
            body = f"[[{']['.join(rows)}]]"
    body = re.sub(_NUMBER, lambda match: f" {_value(match[0])!r} ", body)
    body = re.sub(r"(?<=[\]0-9])\s*(?=\[)|(?<=[0-9])\s+(?=[-0-9])", ",", body)
    try:
        nested = json.loads(re.sub(r",\s*\]", "]", body))
    except (ValueError, RecursionError):
        raise InputError(
            "The brackets do not make one array of finite numbers. Check that they match. If each "
            'line is an edge of a hypergraph, load the file with format="edges" (--edges).'
        ) from None
    return real_array(nested, "The array")


def _value(number: str) -> float:
    numerator, _, denominator = number.replace("*^", "e").partition("/")
    return float(numerator) / float(denominator or 1)
