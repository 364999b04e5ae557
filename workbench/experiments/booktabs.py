"""A summary as a tabular for a paper, which pdflatex compiles with the package booktabs alone."""

import math
import unicodedata
from collections.abc import Mapping, Sequence

import pandas as pd

from workbench.experiments.tables import KEY_DIGITS, LATEX_ESCAPES, cell_text, rate_text

_UNKNOWN = "--"
_HEADINGS = {"n": "$n$", "rate": "Success rate", "ratio": "Ratio"}
_COUNTS = ("trials", "problems", "errors", "hessians")  # left out if constant, or if always 0
_LONGEST_HEADING = 12  # characters on one line
_SYMBOLS = {
    "′": "$'$",
    "″": "$''$",
    "−": "$-$",
    "∞": r"$\infty$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "–": "--",
    "—": "---",
    "’": "'",
    "*": "{*}",  # a line break before it would take it for an option
    '"': "''",
}
_ACCENTS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"'}
_ACCENTS |= {"\u030a": "r", "\u030c": "v", "\u0327": "c"}
_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ",
        [
            "alpha",
            "beta",
            "gamma",
            "delta",
            "varepsilon",
            "zeta",
            "eta",
            "theta",
            "iota",
            "kappa",
            "lambda",
            "mu",
            "nu",
            "xi",
            "pi",
            "rho",
            "sigma",
            "tau",
            "upsilon",
            "varphi",
            "chi",
            "psi",
            "omega",
            "Gamma",
            "Delta",
            "Theta",
            "Lambda",
            "Xi",
            "Pi",
            "Sigma",
            "Phi",
            "Psi",
            "Omega",
        ],
        strict=True,
    )
)


def as_booktabs(summary: pd.DataFrame, keys: Sequence[str], headings: Mapping[str, str]) -> str:
    """The last of `rate` and `ratio` has its interval in `low` and `high`, which join its cell."""
    names = [name for name in summary if not _says_nothing(summary[name], name in keys)]
    cells = {name: [_cell(value, name in keys) for value in summary[name]] for name in names}
    titles = {name: _heading(name, headings, name in keys) for name in names}
    estimate = "ratio" if "ratio" in summary else "rate"
    notes = []
    if "rate" in summary:
        cells["rate"] = [_escaped(f"{rate:.0%}") for rate in summary.rate]
    if estimate in summary:
        text_of = _ratio_text if estimate == "ratio" else _rate_text
        cells[estimate] = list(map(text_of, summary[estimate], summary.low, summary.high))
        titles[estimate] = _stacked(titles[estimate], r"(95\% interval)")
        names = [name for name in names if name not in ("low", "high")]
    if "verdict" in summary:
        cells["verdict"] = summary.verdict.mask(
            summary.low.eq(1) & summary.high.eq(1), "baseline"
        ).tolist()
    if "certified" in names and "certified" not in keys:
        names.remove("certified")
        marks = ["" if is_proved else r"\rlap{$^\dagger$}" for is_proved in summary.certified]
        cells["rate"] = [text + mark for text, mark in zip(cells["rate"], marks, strict=True)]
        note = r"\footnotesize $^\dagger$Against the best value known, which is not proved optimal."
        notes.append(rf"\multicolumn{{{len(names)}}}{{l}}{{{note}}} \\")

    alignments = "".join("r" if summary[name].dtype.kind in "iuf" else "l" for name in names)
    rows = [[titles[name] for name in names], *zip(*(cells[name] for name in names), strict=True)]
    heading, *body = (" & ".join(row) + r" \\" for row in rows)
    lines = [rf"\begin{{tabular}}{{{alignments}}}", r"\toprule", heading, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", *notes, r"\end{tabular}"]) + "\n"


def _says_nothing(column: pd.Series, is_key: bool) -> bool:
    """Whether the column is constant, and no result. The method is named even if it is alone."""
    if column.astype(str).nunique(dropna=False) > 1:
        return False
    if column.name in ("errors", "hessians") and not is_key:
        return not column.any()
    return column.name not in ("method", "value") and (is_key or column.name in _COUNTS)


def _heading(name: str, headings: Mapping[str, str], is_key: bool) -> str:
    if name in _HEADINGS:
        return _HEADINGS[name]
    if is_key and name not in ("tensor", "method", "instance", "value"):
        return _escaped(name.removeprefix("sweep_"))  # a setting keeps its spelling
    heading = headings.get(name, name.capitalize())
    first, _, rest = heading.partition(" ")
    if rest and len(heading) > _LONGEST_HEADING:
        return _stacked(_escaped(first), _escaped(rest))
    return _escaped(heading)


def _stacked(upper: str, lower: str) -> str:
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{upper}\\{{}}{lower}\end{{tabular}}"


def _cell(value: object, is_key: bool) -> str:
    if isinstance(value, float):
        return _number(value, KEY_DIGITS if is_key else 3)
    return _escaped(cell_text(value)) or _UNKNOWN


def _number(value: float, digits: int = 3) -> str:
    if math.isnan(value):
        return _UNKNOWN
    mantissa, _, exponent = cell_text(value, digits).replace("inf", r"\infty").partition("e")
    if exponent:
        return rf"${mantissa}\times10^{{{int(exponent)}}}$"
    return mantissa if 0 <= value < math.inf else f"${mantissa}$"


def _rate_text(rate: float, low: float, high: float) -> str:
    return _escaped(rate_text(rate, low, high))


def _ratio_text(ratio: float, low: float, high: float) -> str:
    if math.isnan(ratio):
        return _UNKNOWN
    if low == high == 1:  # the baseline itself
        return _number(ratio)
    # Two digits would show an interval that only just excludes 1 as if it reached 1.
    digits = 3 if any(abs(end - 1) < 0.05 for end in (low, high)) else 2
    ratio_text, low_text, high_text = (_number(each, digits) for each in (ratio, low, high))
    return f"{ratio_text} ({low_text}--{high_text})"


def _escaped(text: str) -> str:
    """Text that LaTeX prints as it stands. A character that pdflatex lacks becomes its number."""
    text = "".join(map(_character, unicodedata.normalize("NFC", text).replace("--", "-\0-")))
    return text.replace("\0", "{}")


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii():
        return character.translate(LATEX_ESCAPES)
    if character in _GREEK:
        return f"$\\{_GREEK[character]}$"
    letter, *accents = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"(U+{ord(character):04X})"
