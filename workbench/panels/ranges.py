"""Lists and ranges of values, as a user types them into a box."""

import math
import re
from collections.abc import Sequence

from workbench.errors import InputError, whole_number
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
        return [_fraction(value) for value in plan.listed(parameter(text))] if text else []
    linear_text, is_logarithmic = re.subn(r":\s*[*x×](?=[^:]*$)", ":", text)
    parts = [_fraction(parameter(part)) for part in linear_text.split(":")]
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


def _fraction(value: object) -> object:
    """The number for text such as 1/4. Any other value stays as it is."""
    if isinstance(value, str) and value.count("/") == 1:
        numerator, denominator = map(parameter, value.split("/"))
        if isinstance(numerator, int | float) and isinstance(denominator, int | float):
            if not denominator:
                raise InputError(f"{value} divides by zero.")
            return numerator / denominator
    return value


def _as_whole(value: object) -> object:
    """1e3 as 1000."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def read_count(text: str, name: str, least: int = 1) -> int:
    return whole_number(_as_whole(read_one(text)), name, least)


def read_one(text: str) -> object:
    """The only value in the text. If there is not just one, the text is left to be refused."""
    values = read_values(text)
    return values[0] if len(values) == 1 else text


def read_sizes(text: str) -> list[int]:
    return [whole_number(_as_whole(value), "A size") for value in read_values(text)]


def read_setting(text: str, defaults: Sequence[object]) -> list[object]:
    """The values of a setting, which has these `defaults` in the methods or the families.

    Where numbers are expected, a word is more likely a slip than a value, unless it is in quotes.
    """
    values = read_values(text)
    is_numeric = any(type(value) in (int, float) for value in (*defaults, *values))
    takes_words = any(isinstance(default, str) for default in defaults)
    for value in values:
        is_bare = isinstance(value, str) and not re.search(f"['\"]{re.escape(value)}['\"]", text)
        if is_bare and is_numeric and not takes_words:
            raise InputError(f"{value} is not a number. If you mean it as text, put it in quotes.")
    whole_values = [_as_whole(value) for value in values]
    are_whole = not any(isinstance(value, float) for value in whole_values)
    return whole_values if are_whole and any(type(each) is int for each in defaults) else values


def _count(text: str, length: float, step: float) -> int:
    steps = length / step + _ROUNDING if step else -1
    if steps < 0:
        raise InputError(f"The range {text!r} never reaches its end. Change its step.")
    if steps >= _LONGEST_RANGE:
        raise InputError(f"The range {text!r} has over {_LONGEST_RANGE} values. Lengthen its step.")
    return int(steps) + 1


def _rounded(number: float) -> float:
    return number if isinstance(number, int) else float(f"{number:.14g}")
