"""Lists and ranges of values, as a user types them into a box."""

import math
import re

from workbench.errors import InputError
from workbench.experiments import plan
from workbench.notebook.book import parameter

_LONGEST_RANGE = 1000
_ROUNDING = 1e-9  # of a step, so that rounding does not lose the end of a range


def read_values(text: str) -> list[object]:
    """Values between commas, or a range with both ends: first:last:step or first:last:*factor."""
    text = text.strip()
    # Between numbers, blanks and semicolons separate as commas do.
    text = re.sub(r"(?:(?<=[0-9.])|(?<=None))[\s;]+(?=[-+.0-9]|None)", ",", text)
    if ":" not in text or text.startswith(("[", "{", '"')):
        return plan.listed(parameter(text)) if text else []
    linear_text, is_logarithmic = re.subn(r":\s*[*x×](?=[^:]*$)", ":", text)
    parts = [parameter(part) for part in linear_text.split(":")]
    numbers = [part for part in parts if isinstance(part, int | float) and math.isfinite(part)]
    if len(numbers) != len(parts) or len(parts) > 3 or (is_logarithmic and len(parts) < 3):
        raise InputError(f"{text!r} is not a range. Write one like 0:4:0.5, or 0.01:100:*10.")
    first, last, step = (*numbers, 1)[:3]
    if not is_logarithmic:
        count = _count(text, last - first, step)
        # The second rounding removes what cancellation leaves of a zero.
        digits = 12 - math.floor(math.log10(abs(step)))
        return [round(_rounded(first + index * step), digits) for index in range(count)]
    if min(first, last, step) <= 0:
        raise InputError(f"The logarithmic range {text!r} needs positive numbers.")
    count = _count(text, math.log(last) - math.log(first), math.log(step))
    return [_rounded(first * step**index) for index in range(count)]


def _count(text: str, length: float, step: float) -> int:
    steps = length / step + _ROUNDING if step else -1
    if steps < 0:
        raise InputError(f"The range {text!r} never reaches its end. Change its step.")
    if steps >= _LONGEST_RANGE:
        raise InputError(f"The range {text!r} has over {_LONGEST_RANGE} values. Lengthen its step.")
    return int(steps) + 1


def _rounded(number: float) -> float:
    return number if isinstance(number, int) else float(f"{number:.14g}")
