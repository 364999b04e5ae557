"""How MATLAB, Mathematica, Maple, Julia, LaTeX and SymPy write polynomials, as tables.

These notations are rewritten into the one that the parser reads. No rewrite changes the length of
the text, so an error message can point into the original.
"""

import math
import re
from collections.abc import Callable
from html.entities import name2codepoint

from workbench.errors import InputError, notice

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
VULGAR_FRACTIONS = "¼-¾⅐-⅞"  # two ranges, for use in a character class
LETTER = rf"[^\W\d_{SUPERSCRIPTS}{VULGAR_FRACTIONS}]"
GREEK = {name: chr(code) for name, code in name2codepoint.items() if "Α" <= chr(code) <= "ω"}

FUNCTIONS: dict[str, Callable[[float], float]] = {
    name: getattr(math, name) for name in ("sqrt", "cbrt", "exp", "log", "sin", "cos", "tan")
} | {"ln": math.log, "√": math.sqrt}
FRACTIONS = ("\\frac", "\\dfrac", "\\tfrac", "\\cfrac")
POWERS = ("pow", "power")  # in any case of letters, as C, Python, MATLAB and Mathematica have them
PI = ("pi", "Pi", "\\pi", "π")

# Text that means something else in one of these systems, and how it is read here.
AMBIGUITIES = {
    # x (1) or x(i) may be meant as an indexed variable.
    rf"{LETTER}(?<![a-zA-Z\\].)(( +|\{{ *)[(\[] *[0-9]+| *[(\[]+ *{LETTER}) *[)\]]": (
        "as a product. An index is a whole number, with no space before its bracket."
    ),
    # x^{(1)} may be meant as an upper index.
    r"\^\{ *\( *[0-9]+ *\) *\}": "as a power. Write an index below, as in x_{1}.",
    r"\.[0-9]+f-?[0-9]+": "with a variable f. For Julia's Float32, write e in place of f.",
    r"(?m)(?<=\w) \([0-9]+\.[0-9]+\) *$": "as a factor. Leave out an equation's number.",
    r"S\([0-9]+\) */": "with a variable. For SymPy's S(1)/2, write 1/2.",
    # 2\frac{1}{2} may be meant as a mixed number.
    r"(?<![\w^.])[0-9]+ *\\[dt]?frac\{[0-9]+\}\{[0-9]+\}": "as a product. For a sum, write +.",
}

# Advice for unreadable text. The first pattern that matches its beginning is used.
_REMEDIES = {
    r"\.\.|…|\\[lc]?dots|\\sum|\\prod|[∑∏]|sum|prod": "Write out every term.",
    r"[=<>≤≥]|\\[lg]eq?\b": "Give one polynomial, not an equation or an inequality.",
    r"[;,:]": "Give one polynomial alone, with whole numbers as indices and a decimal point.",
    r"['.@]": "Multiply vectors and matrices out, or pass the array itself.",
    r"\\\*": "From Mathematica, copy the InputForm.",
    r"_|\\": "If it is part of a name, list the names in variables=[...].",
    r"": "Write sums, products and whole powers of numbers and variables.",
}

# Typographic operators, subscripts, brackets and invisible characters become ASCII.
_PLAIN_CHARACTERS = str.maketrans(
    "−‐‑‒–—×·⋅∗÷⁄₀₁₂₃₄₅₆₇₈₉ˏ⟦⟧〚〛\u200b\u2062\ufeff", "------****//0123456789_[][]   "
)
_COMMAND_END = "(?![a-zA-Z])"  # a LaTeX command ends where its letters do
_Replacement = str | Callable[[re.Match[str]], str]
# Patterns and their replacements, which are applied in this order.
_REWRITES: dict[str, _Replacement] = {
    # Comments. A % before a number is a remainder, or one of Maple's abbreviations.
    r"#.*|%(?<![^\s;]%)(?! *[0-9]).*|\(\*((?!\(\*)[\s\S])*?\*\)": "",
    # LaTeX line breaks, and the line continuations of MATLAB and Python.
    r"\\\\(\[\w+\])?": "\n",
    r"\.\.\.[ \t\r]*\n(?=\s*\S)|\\\r?\n": "",
    # Mathematica: Greek letters, subscripts, and the precision marks of numbers.
    r"\\\[([A-Z][a-z]+)\]": lambda match: GREEK.get(match[1].lower(), match[0]),
    r"(?:Subscript|Indexed)\[ *(\w+),\s*\{?([\w, ]+)\}?\]": r"\1_{\2}",
    r"`(?<=[0-9.]`)[0-9.`]*": "",
    # LaTeX: layout, operators, and other ways to attach an index.
    rf"\\(left|right|[bB]igg?[lr]?){_COMMAND_END}\.?"
    rf"|\\(q?quad|displaystyle|nonumber|notag){_COMMAND_END}": "",
    r"\\(begin|end|label|tag)\{[^{}]*\}|\\[,;:! ()\[\]]|\\(?=[{}])|[$~]": "",
    r"&(?=\s*[-+=:])|[-+=\n] *&": lambda match: match[0].replace("&", " "),
    rf"\\(cdot|times|ast){_COMMAND_END}": "*",
    rf"\\div{_COMMAND_END}": "/",
    r"\\[dtc]?frac *([0-9]) *([0-9])": r"(\1/\2)",
    r"\\(?:mathrm|mathit|text|operatorname) *\{(\w+)\}(?=[_(])": r"\1",
    rf"\\(mathrm|mathit|text|operatorname){_COMMAND_END}": "",
    r"_\{ *(\{[\w, ]+\})\}": lambda match: f"_{match[1]}".ljust(len(match[0])),
    r"(\^(?:[0-9]+|\{[0-9]+\}))(_(?:[0-9]+|\{[\w, ]+\}))": r"\2\1",
    rf"\{{(\\?{LETTER}+)\}}(?=_)": r"\1",
    # The end of a statement or a sentence.
    r"([;:,]|\.(?<!\.\.))\s*\Z": "",
}

# The number of an equation, such as (3.1) or (A2), stands apart at the end of a line.
_EQUATION_NUMBER = re.compile(
    r"(?m)(?<=[^-+*/^=(\s])(?:[ \t]{2,}+|\t|(?<=[,;]) | *+\\(?:q?quad|eqno) *)"
    r"(\((?:[A-Z]\.?)?[0-9]+(?:[.-][0-9]+)*[a-d]?\))(?=[ \t\r$]*$)"
)
# A heading is what may stand before the polynomial. The group of each holds its variables.
_HEADINGS = (
    # A prompt: >>, julia> or In[1]:=
    r"(?:>+|julia>|(?:In|Out) ?\[[0-9]+\](?://\w+)?(?::=|[=:]))()",
    # A declaration: syms x y; or @polyvar x y
    r"(?:syms|@polyvar|@variables|@var) ([^;\n]*)[;\n]",
    # A definition: f(x, y) = or f[x_, y_] :=
    r"\\?\w++(?:\{\w*\})? *+(?:\{? *+[(\[]([^()=]*)[)\]] *+\}?)?\s*+(?::?=(?!=)|\\coloneqq)",
    # An anonymous function: @(x, y), lambda x, y: or (x, y) ->
    r"@\(([^()]*)\)",
    r"lambda ([\w, ]+):",
    r"\(?([\w, ]++)\)? *(?:->|→|↦|\\mapsto)",
)
# SymPy's Poly(x**2 + y**2, x, y, domain='ZZ'): the polynomial, and its variables.
_POLY = re.compile(r"\s*Poly\(((?:[^,[]|\[[0-9, ]*\])*+),([][\w, ]+), domain='(?!GF|FF)[^']*'\)\s*")
_HEADING = re.compile(rf"\s*+(?:{'|'.join(_HEADINGS)})")
# What a heading may assume of a variable: syms x positive, f[x_?Positive], f(x::Integer).
_ASSUMPTION = re.compile(
    r"(?:(?<=\w) |::|_\?|_(?=(?-i:[A-Z])))"
    r"(real|positive|(?:non)?negative|nonpositive|integer|rational)\b",
    re.I,
)


def standardize(text: str) -> tuple[str, list[str]]:
    """Rewrite the text into one notation, with spaces in place of its heading.

    Returns that text, and the variables that the heading declares.
    """
    text = text.translate(_PLAIN_CHARACTERS)
    for number in _EQUATION_NUMBER.findall(text):
        notice(f"{number} is taken for an equation's number. If it is a factor, put * before it.")
    text = _rewrite(text, _EQUATION_NUMBER.pattern, "")
    for pattern, replacement in _REWRITES.items():
        text = _rewrite(text, pattern, replacement)
    declaration = ""
    if poly := _POLY.fullmatch(text):
        declaration = poly[2]
        text = poly[1].rjust(poly.end(1)).ljust(len(text))
    start = 0
    while heading := _HEADING.match(text, start):
        start = heading.end()
        declaration = "".join(heading.groups("")) or declaration
    return text[start:].rjust(len(text)), _declared_names(declaration)


def _declared_names(declaration: str) -> list[str]:
    """The names in a heading's list of variables, with a notice if it assumes more than "real"."""
    assumptions = {word.lower() for word in _ASSUMPTION.findall(declaration)}
    if ignored := sorted(assumptions - {"real"}):
        notice(
            f"The heading's assumptions are ignored ({', '.join(ignored)}). The answer is about "
            "all real values of the variables."
        )
    names = re.findall(r"[^\s,]+", _ASSUMPTION.sub("", declaration))
    return [name.removesuffix("_") for name in names]  # Mathematica writes x_ for an argument


def unreadable_error(text: str) -> InputError:
    """The error for a text whose first word or character has no meaning."""
    remedy = next(remedy for pattern, remedy in _REMEDIES.items() if re.match(pattern, text))
    first_word = re.findall(r"\\?[a-zA-Z]+|\.+|.", text)[0]
    return InputError(
        f"{first_word!r} has no meaning here, and cannot be part of a polynomial. {remedy}"
    )


def _rewrite(text: str, pattern: str, replacement: _Replacement) -> str:
    """Like `re.sub`, but each replacement is padded with spaces to the length of its match."""

    def padded(match: re.Match[str]) -> str:
        if callable(replacement):
            new_text = replacement(match)
        elif "\\" in replacement:
            new_text = match.expand(replacement)
        else:
            new_text = replacement
        return new_text.rjust(len(match[0]))

    return re.sub(pattern, padded, text)
