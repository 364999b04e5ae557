"""Split a text into constraints, and a constraint into its sides and relations.

Text that has a second likely reading is refused.
"""

import re
from collections.abc import Collection
from itertools import pairwise

from workbench.errors import InputError
from workbench.parsing.polynomials import notation

_RELATIONS = {
    "<=": r"<=|=<|≤|⩽|≦|\\leq?(?:slant)?(?![a-zA-Z])",
    ">=": r">=|=>|≥|⩾|≧|\\geq?(?:slant)?(?![a-zA-Z])",
    "!=": r"!=|~=|<>|≠|\\neq?(?![a-zA-Z])",
    "==": r"==|=",
    "<": r"<|\\lt(?![a-zA-Z])",
    ">": r">|\\gt(?![a-zA-Z])",
}
_RELATION = re.compile(f"({'|'.join(_RELATIONS.values())})")
_SEPARATOR = re.compile(r"[,;\n]|&&?|\\text *\{ *and *\}|\b(?i:and)\b|[()\[\]{}]")
_COMMENT = re.compile(r"#.*|%(?<![^\s;]%)(?! *[0-9]).*")
_LIST = re.compile(r"^\s*[{\[]([^{}\[\]]*)[}\]]\s*$")
# The parser would read each of these words as a product of new variables.
_WORD = re.compile(r"(?<![\w\\])(and|x?or|not|if|for|in|st|oo)\b|^\s*~", re.IGNORECASE)
_ADJACENT_FACTORS = re.compile(r"[\w.)\]}]\s+[\w(\[{\\]")
_LONE_NAME = re.compile(r"\s*\\?[^\W\d][\w\[\]{}()]*\s*")


def split_constraints(text: str) -> list[str]:
    """Split at the separators that are outside all brackets."""
    text = _LIST.sub(r"\1", _COMMENT.sub("", text)).replace("$", "")
    pieces = []
    separators = []
    depth = start = 0
    for match in _SEPARATOR.finditer(text):
        if match[0] in "([{":
            depth += 1
        elif match[0] in ")]}":
            depth -= 1
        elif depth == 0 and not text.endswith("\\", 0, match.start()):
            pieces.append(text[start : match.start()].strip())
            separators.append(match[0])
            start = match.end()
    pieces.append(text[start:].strip())
    if not any(pieces):
        raise InputError("A constraint is empty. For all of space, pass subject_to=[].")
    for (first, second), separator in zip(pairwise(pieces), separators, strict=True):
        if separator == "," and _may_share_bounds(first, second):
            raise InputError(
                f"In {f'{first}, {second}'[:80]!r} the bounds may be meant for both variables. "
                'If so, write a chain for each, as in "0 <= x <= 1". If not, put ";" between.'
            )
    return [piece for piece in pieces if piece]


def _may_share_bounds(first: str, second: str) -> bool:
    """Whether the two pieces look like those of 0 <= x, y <= 1."""
    first_parts = _RELATION.split(first)
    second_parts = _RELATION.split(second)
    if len(first_parts) != 3 or len(second_parts) != 3:
        return False
    low, first_relation, first_name = first_parts
    second_name, second_relation, _ = second_parts
    directions = {_operator(first_relation)[0], _operator(second_relation)[0]}
    names = {first_name.strip(), second_name.strip()}
    are_two_names = len(names) == 2 and all(map(_LONE_NAME.fullmatch, names))
    return are_two_names and directions in ({"<"}, {">"}) and not _LONE_NAME.fullmatch(low)


def split_chain(text: str, variables: Collection[str]) -> tuple[list[str], list[str]]:
    """The sides of a constraint, and the relations between them as Python writes them."""
    parts = _RELATION.split(text)
    sides = parts[::2]
    operators = [_operator(symbol) for symbol in parts[1::2]]
    if not operators or "!=" in operators:
        return sides, operators
    for word in _WORD.finditer(text):
        if word[0] not in variables:
            raise InputError(
                f"{word[0].strip()!r} has no meaning here. Give a list of polynomial inequalities "
                "and equalities, all of which must hold."
            )
    if len(operators) > 1 and ("=>" in parts or {"<", ">"} <= {each[0] for each in operators}):
        raise InputError("A chain must run one way, with <= or with >=. List the parts singly.")
    if any(_ADJACENT_FACTORS.search(notation.standardize(side)[0]) for side in sides[1:-1]):
        raise InputError("Put a comma between two constraints, or * between two factors.")
    return sides, operators


def _operator(symbol: str) -> str:
    return next(name for name, pattern in _RELATIONS.items() if re.fullmatch(pattern, symbol))
