"""A recursive-descent parser for polynomials as people type them.

sum     = product { ("+" | "-") product }
product = signed { ["*" | "/"] signed }
signed  = { "+" | "-" } atom [ "^" signed ]
atom    = number | variable | "(" sum ")"
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from workbench.errors import InputError
from workbench.tensors.expansion import Node

MAX_NESTING = 50
MAX_LENGTH = 10_000_000

_SYMBOLS = dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-") | dict.fromkeys(
    "\u00d7\u00b7\u22c5\u2217", "*"
)
_SUBSCRIPTS = {chr(0x2080 + digit): str(digit) for digit in range(10)}
_PLAIN = str.maketrans(_SYMBOLS | _SUBSCRIPTS | {"\u00f7": "/", "\u2044": "/", "\u200b": " "})
_RAISED = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079\u207b"
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_VULGAR = "\u00bc-\u00be\u2150-\u215e"
_LETTER = f"[^\\W\\d_{_RAISED}{_VULGAR}]"
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_FUNCTIONS = re.compile(r"(a?(sin|cos|tan)h?|exp|log|ln|sqrt|abs|pi|nan|inf)$", re.IGNORECASE)
_HEADING = re.compile(r"(\s|#[^\n]*\n)*\w+[ \t]*(\([^()=]*\))?\s*=")
_TOKEN = rf"""(?P<space>\s+|\#[^\n]*)
    |(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?)
    |(?P<vulgar>[{_VULGAR}])
    |(?P<raised>[{_RAISED}]+)
    |(?P<symbol>\*\*|[-+*/^()\[\]{{}}])
    |(?P<name>GIVEN{_LETTER}(_?[0-9]+|_\{{[0-9]+\}}|\[[0-9]+\])?)"""


class _Token(NamedTuple):
    kind: str
    text: str
    place: int


def canonical(name: str) -> str:
    """x1, x_1, x_{1} and x[1] are one variable."""
    return re.sub(r"_?[{\[]?([0-9]+)[}\]]?$", r"\1", name.translate(_PLAIN))


def parse(text: str, variables: Sequence[str] = ()) -> tuple[Node, dict[str, str]]:
    """The expression, and how each variable was first spelled."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"The polynomial is longer than the limit of {MAX_LENGTH:,} characters.")
    parser = _Parser(text.lstrip("\ufeff"), variables)
    node = parser.total(0)
    if parser.token.kind != "end":
        raise parser.error(f"Unexpected {parser.token.text!r}.")
    return node, parser.spelled


class _Parser:
    def __init__(self, text: str, variables: Sequence[str]):
        self.text, self.variables = text, variables
        self.spelled: dict[str, str] = {}
        self.tokens = self._scan(text.translate(_PLAIN))
        self.token = self.previous = next(self.tokens)

    def error(self, message: str, place: int | None = None) -> InputError:
        place = self.token.place if place is None else place
        start = self.text.rfind("\n", 0, place) + 1
        shown = max(start, place - 40)
        excerpt = self.text[shown : place + 30].split("\n")[0].replace("\t", " ")
        line, column = self.text.count("\n", 0, place) + 1, place - start + 1
        pointer = " " * (place - shown) + "^"
        return InputError(f"{message} At line {line}, column {column}:\n  {excerpt}\n  {pointer}")

    def _scan(self, text: str) -> Iterator[_Token]:
        words = sorted((name for name in self.variables if name), key=len, reverse=True)
        given = "".join(rf"{re.escape(word.translate(_PLAIN))}(?![0-9_])|" for word in words)
        pattern = re.compile(_TOKEN.replace("GIVEN", given), re.VERBOSE)
        letters, checked = re.compile(f"{_LETTER}+"), 0
        place = heading.end() if (heading := _HEADING.match(text)) else 0
        while place < len(text):
            match = pattern.match(text, place)
            if match is None:
                raise self.error(f"{text[place]!r} has no meaning in a polynomial.", place)
            kind = str(match.lastgroup)
            if kind == "name" and place >= checked and (word := letters.match(text, place)):
                self._check_word(word.group(), place)
                checked = word.end()
            if kind == "raised":
                yield _Token("symbol", "^", place)
                yield _Token("number", match.group().translate(_LOWERED), place)
            elif kind != "space":
                yield _Token(kind, match.group().replace("**", "^"), place)
            place = match.end()
        yield _Token("end", "", len(text.rstrip()))

    def _check_word(self, word: str, place: int) -> None:
        """xyz is a product, but a word is more likely a function or a long name than one."""
        if any(word.startswith(name) or name.startswith(word) for name in self.variables):
            return
        if _FUNCTIONS.match(word):
            raise self.error(f"{word!r} cannot be part of a polynomial.", place)
        if len(word) > 3 and list(word) != sorted(word) and set(word) - set("xyzwuvt"):
            raise self.error(
                f"{word[:20]!r} is ambiguous. Put * between one-letter variables, or list longer "
                "names in variables=[...].",
                place,
            )

    def _take(self) -> _Token:
        token = self.previous = self.token
        if token.kind != "end":
            self.token = next(self.tokens)
        return token

    def _built(self, build: Callable[[], Node], place: int) -> Node:
        try:
            return build()
        except InputError as fault:
            raise self.error(str(fault), place) from None

    def total(self, depth: int) -> Node:
        place, parts = self.token.place, [self._product(depth)]
        while self.token.text in ("+", "-"):
            parts.append(self._product(depth))
        return self._built(lambda: Node.total(parts), place)

    def _product(self, depth: int) -> Node:
        place, parts = self.token.place, [self._signed(depth)]
        while self.token.text in ("*", "/", *_CLOSING) or self.token.kind not in ("symbol", "end"):
            if self.token.kind in ("number", "vulgar"):
                raise self.error("An operator is missing before this number.")
            if self.token.kind == "name" or self.token.text in _CLOSING:
                self._require_same_line()
            operator = self._take() if self.token.text in ("*", "/") else None
            part = self._signed(depth)
            if operator and operator.text == "/":
                if part.variables:
                    raise self.error("A polynomial cannot divide by a variable.", operator.place)
                part = self._built(lambda part=part: part.power(-1), operator.place)  # type: ignore[misc]
            parts.append(part)
        return self._built(lambda: Node.product(parts), place)

    def _require_same_line(self) -> None:
        """Two lines with no operator between them are more likely two things than a product."""
        if "\n" in self.text[self.previous.place : self.token.place]:
            raise self.error("An operator is missing between this line and the one before.")

    def _signed(self, depth: int) -> Node:
        if depth > MAX_NESTING:
            raise self.error(f"The nesting is deeper than the limit of {MAX_NESTING}.")
        sign = 1
        while self.token.text in ("+", "-"):
            sign *= -1 if self._take().text == "-" else 1
        node = self._atom(depth)
        if self.token.text == "^":
            place, exponent = self._take().place, self._signed(depth + 1)
            if exponent.variables or exponent.content.denominator != 1:
                raise self.error("An exponent must be a whole number.", place)
            node = self._built(lambda: node.power(int(exponent.content)), place)
        if sign > 0:
            return node
        return self._built(
            lambda: Node.product([Node.number(Fraction(-1)), node]), self.token.place
        )

    def _atom(self, depth: int) -> Node:
        kind, text, place = self._take()
        if kind == "number":
            return self._built(lambda: _number(text), place)
        if kind == "vulgar":
            return Node.number(Fraction(unicodedata.numeric(text)).limit_denominator(10))
        if kind == "name":
            self.spelled.setdefault(canonical(text), text)
            return Node.variable(canonical(text))
        if text not in _CLOSING:
            raise self.error("A number, a variable or a bracket is expected.", place)
        node = self.total(depth + 1)
        if self._take().text != _CLOSING[text]:
            raise self.error("This bracket is not closed.", place)
        return node


def _number(text: str) -> Node:
    digits, _, exponent = text.lower().replace("d", "e").partition("e")
    if len(digits) > 400 or len(exponent) > 5 or abs(int(exponent or 0)) > 400:
        raise InputError("A number is beyond the range of double precision.")
    try:
        return Node.number(Fraction(digits) * Fraction(10) ** int(exponent or 0))
    except ValueError:
        raise InputError("This is not a number.") from None
