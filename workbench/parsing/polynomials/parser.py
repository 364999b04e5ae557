"""A recursive-descent parser for polynomials as people type and paste them.

sum     = product { ("+" | "-") product }
product = signed { ["*" | "/"] signed }
signed  = { "+" | "-" } atom [ "^" signed ]
atom    = number | variable | "(" sum ")" | function atom | "\\frac" atom atom
          | "pow" "(" sum "," sum ")"
"""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

from workbench.errors import InputError, notice
from workbench.parsing.polynomials import expansion, notation
from workbench.parsing.polynomials.expansion import MAX_NESTING, Expansion
from workbench.parsing.polynomials.variables import (
    NAME,
    NUMBER,
    Vocabulary,
    canonical,
    natural_sort_key,
)
from workbench.tensors.exact import ExactPolynomial, Number, Terms

MAX_LENGTH = 50_000_000
_MAX_DIGITS = 400  # of a number, and of the power of ten that it is written with

_FROM_SUPERSCRIPT = str.maketrans(notation.SUPERSCRIPTS, "0123456789-")
_CLOSING_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_OPERATORS = {"**": "^", "//": "/"}
_TOKEN = re.compile(
    r"\s*+(?:(?P<symbol>\*\*|//|\.?[-+*/^]|[()\[\]{}])"
    f"|(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<superscript>[{notation.SUPERSCRIPTS}]+)"
    f"|(?P<vulgar>[{notation.VULGAR_FRACTIONS}])|(?P<function>√)|(?P<other>.))"
)
_FILE_NAME = re.compile(r"[^\n^*+=]{1,500}[\w)]\.[a-zA-Z][a-zA-Z0-9]{1,3}")


def parse(text: str, variables: Sequence[str] = ()) -> tuple[ExactPolynomial, list[str]]:
    """Expand a text. Returns its terms, and the first spelling of each variable, by index."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"The polynomial is longer than the limit of {MAX_LENGTH:,} characters.")
    parser = _Parser(text, variables)
    try:
        terms = parser.polynomial()
    except InputError as error:
        if _FILE_NAME.fullmatch(text):
            raise InputError(f"{text!r} looks like a path. Read it with wb.load(path).") from None
        raise InputError(f"{error} {_describe_position(text, parser.error_position)}") from None
    sorted_names = [parser.spellings[key] for key in sorted(parser.spellings, key=natural_sort_key)]
    for message in parser.vocabulary.ambiguities(sorted_names, text):
        notice(message)
    names = list(parser.spellings.values())
    return ExactPolynomial(terms, len(names), parser.expansion.precision), names


def _describe_position(text: str, position: int) -> str:
    """The line and column of a position, and an excerpt with a caret under it."""
    line_start = text.rfind("\n", 0, position) + 1
    line = text.count("\n", 0, position) + 1
    column = position - line_start + 1
    excerpt_start = max(line_start, position - 40)
    excerpt = text[excerpt_start : position + 30].split("\n")[0].replace("\t", " ")
    indent = " " * (position - excerpt_start)
    return f"At line {line}, column {column}:\n  {excerpt}\n  {indent}^"


class _Parser:
    """A parser with one token of lookahead, and one method for each rule of the grammar.

    `kind`, `token` and `position` describe the next token. An error is reported at
    `error_position`, which is normally that of the last token consumed.
    """

    def __init__(self, text: str, variables: Sequence[str]):
        self.text, declared = notation.standardize(text)
        self.vocabulary = Vocabulary(self.text, variables, declared)
        self.expansion = Expansion()
        self.canonical = cache(canonical)
        self.spellings: dict[str, str] = {}  # the first spelling of each canonical name
        self.tokens = self._scan()
        self.kind = ""
        self.token = ""
        self.position = 0
        self.previous_position = 0
        self.error_position = 0
        self.expected_commas = 0  # a comma has a meaning only between the arguments of pow

    def _scan(self) -> Iterator[tuple[str, str, int]]:
        """Yield the kind, text and position of each token, and then "end" tokens for ever."""
        end = 0
        while match := _TOKEN.match(self.text, end):
            kind = str(match.lastgroup)
            token = match[kind]
            position = match.start(kind)
            self.error_position = position
            if kind == "number":
                token = self.vocabulary.number(match)
            elif token == "," and self.expected_commas:
                kind = "symbol"
                self.expected_commas -= 1
            elif kind in ("name", "other"):
                kind, token = self.vocabulary.name(match, position)
            end = position + len(token)
            if kind == "symbol":
                # MATLAB's elementwise operators, such as .^, lose their dot.
                yield kind, _OPERATORS.get(token, token[-1]), position
            elif kind == "superscript":
                yield "symbol", "^", position
                yield "number", token.translate(_FROM_SUPERSCRIPT), position
            else:
                yield kind, token, position
        while True:
            yield "end", "", end

    def _advance(self) -> str:
        """Consume the next token, and return its text."""
        token = self.token
        self.previous_position = self.position
        self.kind, self.token, self.position = next(self.tokens)
        self.error_position = self.previous_position
        return token

    def _error(self, message: str, position: int) -> InputError:
        self.error_position = position
        return InputError(message)

    def polynomial(self) -> Terms:
        """Parse the whole text."""
        self._advance()
        terms = self.expansion.total(self._summands(0))
        if self.kind != "end":
            raise self._error(f"Unexpected {self.token!r}.", self.position)
        return terms

    def _summands(self, depth: int) -> Iterator[Terms]:
        yield self._product(depth)
        while self.token in ("+", "-"):  # the sign is consumed as a part of the next product
            yield self._product(depth)

    def _product(self, depth: int) -> Terms:
        terms = self._signed(depth)
        # A factor follows an operator, or starts directly with a bracket or a name, as in 2xy.
        while self.token in ("*", "/", *_CLOSING_BRACKETS) or self.kind not in ("symbol", "end"):
            if self.kind in ("number", "vulgar"):
                raise self._error("An operator is missing before this number.", self.position)
            operator = self._advance() if self.token in ("*", "/") else None
            # Two lines with no operator between them are probably separate expressions.
            if not operator and "\n" in self.text[self.previous_position : self.position]:
                message = "An operator is missing between this line and the one before."
                raise self._error(message, self.position)
            factor = self._signed(depth)
            if operator == "/":
                factor = self.expansion.power(factor, -1)
            terms = self.expansion.product(terms, factor)
        return terms

    def _signed(self, depth: int) -> Terms:
        is_negative = False
        while self.token in ("+", "-"):
            if self._advance() == "-":
                is_negative = not is_negative
        terms = self._atom(depth)
        if self.token == "^":
            self._advance()
            terms = self._exponentiate(terms, self._signed(depth + 1))
        return {row: -value for row, value in terms.items()} if is_negative else terms

    def _exponentiate(self, base: Terms, exponent: Terms) -> Terms:
        if (value := expansion.constant(exponent)) is None:
            raise InputError("An exponent must be a whole number, not a variable.")
        return self.expansion.power(base, value)

    def _atom(self, depth: int) -> Terms:
        if depth > MAX_NESTING:
            raise InputError(f"The nesting is deeper than the limit of {MAX_NESTING}.")
        kind = self.kind
        position = self.position
        token = self._advance()
        if kind == "name":
            key = self.canonical(token)
            self.spellings.setdefault(key, token)
            return self.expansion.variable(key)
        if kind == "number":
            return {(): _parse_number(token)}
        if kind == "vulgar":  # Unicode has no fraction with a denominator above 10
            return {(): Fraction(unicodedata.numeric(token)).limit_denominator(10)}
        if kind == "pi":
            return self.expansion.inexact({(): Fraction(math.pi)})
        if kind == "function":
            return self._function_call(token, position, depth + 1)
        if kind == "power":
            return self._power_call(token, position, depth + 1)
        if token not in _CLOSING_BRACKETS:
            raise InputError("A number, a variable or a bracket is expected.")
        terms = self.expansion.total(self._summands(depth + 1))
        if self._advance() != _CLOSING_BRACKETS[token]:
            raise self._error("This bracket is not closed.", position)
        return terms

    def _power_call(self, name: str, position: int, depth: int) -> Terms:
        """The arguments of pow(base, exponent)."""
        self.expected_commas += 1
        bracket = self._advance()
        arguments = []
        for ending in (",", _CLOSING_BRACKETS[bracket]):
            arguments.append(self.expansion.total(self._summands(depth)))
            if self._advance() != ending:
                raise self._error(f"{name!r} needs a base and an exponent: {name}(x, 2).", position)
        return self._exponentiate(*arguments)

    def _function_call(self, name: str, position: int, depth: int) -> Terms:
        """The arguments of a LaTeX fraction, or of a function such as sqrt of a constant."""
        if name in notation.FRACTIONS:
            numerator = self._atom(depth)
            denominator = self._atom(depth)
            return self.expansion.product(numerator, self.expansion.power(denominator, -1))
        if name not in ("√", "\\sqrt") and self.token not in _CLOSING_BRACKETS:
            raise InputError(f"{name!r} needs its argument in brackets.")
        has_root_index = name == "\\sqrt" and self.token == "["  # as in \sqrt[3]{2}
        root_index = expansion.constant(self._atom(depth)) if has_root_index else 2
        value = expansion.constant(self._atom(depth))
        if value is None or not root_index:
            raise self._error(f"{name!r} of a variable cannot be part of a polynomial.", position)
        if has_root_index:
            return self.expansion.power({(): value}, 1 / Fraction(root_index))
        function = notation.FUNCTIONS[name.lstrip("\\").lower()]
        return self.expansion.inexact(expansion.rounded(function, value))


def _parse_number(text: str) -> Number:
    """The exact value of a decimal number, so that 0.1 is 1/10."""
    standard_text = text.lower().replace("d", "e").replace("*^", "e")
    digits, _, exponent_text = standard_text.partition("e")
    if max(len(digits), len(exponent_text)) > _MAX_DIGITS:
        raise InputError(expansion.TOO_LARGE)
    exponent = int(exponent_text or 0)
    if abs(exponent) > _MAX_DIGITS:
        raise InputError(expansion.TOO_LARGE)
    integer_part, _, decimals = digits.strip().partition(".")
    try:
        significand = int(integer_part + decimals)
    except ValueError:
        raise InputError("This is not a number.") from None
    exponent -= len(decimals)
    if exponent >= 0:
        return int(significand * 10**exponent)
    return Fraction(significand, 10**-exponent)
