"""Variable names in polynomial text: where one ends, its spellings, and ambiguous cases."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from workbench.errors import InputError
from workbench.parsing.polynomials import notation
from workbench.parsing.polynomials.notation import FRACTIONS, FUNCTIONS, GREEK, LETTER, PI, POWERS
from workbench.tensors.storage import abridged

_NUMBER_LIST = r" *[0-9]+(?: *, *[0-9]+)* *"
# An index is written as _1, __1, _{1,2}, {1}, [1], [[1]] or (1).
_INDEX = (
    rf"__?[0-9]+|_?\{{{_NUMBER_LIST}\}}"
    rf"|\[{_NUMBER_LIST}\]|\[\[{_NUMBER_LIST}\]\]|\({_NUMBER_LIST}\)"
)
# A name is a word, an optional label such as _a or _{max}, and any number of indices.
NAME = (
    rf"(?P<word>\\?{LETTER}{{1,64}})(?P<label>_{LETTER}(?!{LETTER})|_\{{ *{LETTER}\w*\}})?"
    rf"(?P<index>[0-9]*(?:{_INDEX})*)"
)
# The exponent of a number follows e, Fortran's d, or Mathematica's *^.
NUMBER = (
    r"(?P<digits>[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)"
    r"(?:(?:(?P<mark>[eEdD])| *\*\^)[+-]?[0-9]+)?"
)
_NAME = re.compile(NAME)
_NAME_CONTINUES = re.compile("[0-9_]")
_BRACKET = re.compile(r" *[(\[]")
_RESERVED = re.compile(r"(a|arc)?(sin|cos|tan)h?|abs|nan|inf|sum|prod|max|min", re.IGNORECASE)
_INDEX_OR_POWER = re.compile(rf"{LETTER}([0-9]+|\([0-9]+\))")
# Distinct letters from one customary series, such as xyz or abc, are a product without a notice.
_USUAL_PRODUCT = re.compile(r"(?!.*(.).*\1)([xyz]+[wt]?|wxyz|[uvw]+|[a-e]+|[p-t]+)")
# Letters that are constants in other systems. There is no notice if the preceding letter of the
# alphabet is a variable too, as in c, d, e.
_CONSTANTS = dict.fromkeys("Iijⅈ", "the imaginary unit (coefficients must be real)")
_CONSTANTS |= dict.fromkeys("Eeℯⅇ", "Euler's number, which is exp(1)")


@lru_cache(1 << 16)
def canonical(name: str) -> str:
    r"""The spelling by which names are compared.

    x1, x_1, x_{1}, x[1], x[[1]] and x(1) are one variable, and so are α, alpha and \alpha.
    """
    parts = _NAME.fullmatch(name)
    if parts is None:
        return name
    word = parts["word"].lstrip("\\")
    label = re.sub("[{} ]", "", parts["label"] or "")
    indices = ",".join(re.findall("[0-9]+", parts["index"]))
    return GREEK.get(word, word) + label + indices


def natural_sort_key(name: str) -> list[str | tuple[int, str]]:
    """A key that sorts x2 before x10."""
    # The parts at odd positions are numbers, which are compared by their length first.
    parts = re.split(r"([0-9]+)", name)
    return [(len(part), part) if position % 2 else part for position, part in enumerate(parts)]


def canonical_sort_key(name: str) -> list[str | tuple[int, str]]:
    """As `natural_sort_key`, but the same for all spellings of a name."""
    return natural_sort_key(canonical(name))


class Vocabulary:
    """Decides how the names in one text are read, and records the decisions that were ambiguous.

    Parameters
    ----------
    text : str
        The text after `notation.standardize`.
    given : sequence of str
        The variables that the caller listed. If there are any, no others are allowed.
    declared : sequence of str
        The variables in the text's heading. They help to split words, but are not binding.
        Without either list, a word such as xyz is a product of its letters.
    """

    def __init__(self, text: str, given: Sequence[str], declared: Sequence[str]):
        self._text = text
        self._given = set(map(canonical, given))
        self._declared = declared if all(map(str.isidentifier, declared)) else []
        self._listed = set(given or self._declared)
        self._listed_lengths = sorted(set(map(len, self._listed)), reverse=True)
        self._listed_are_regular = all(map(_NAME.fullmatch, self._listed))
        # Given variables that occur only where they look like the exponent of a number.
        self._exponent_like_variables = {
            letter
            for letter in self._given & set("eEdD")
            if not re.search(f"{letter}(?![+-]?[0-9])", text)
        }

        # The rest records what has been read so far.
        self._single_variables: set[str] = set()  # matches of NAME that are one variable
        self._product_words: dict[str, None] = {}  # words read as products, in their order
        self._product_end = 0  # where the latest of those words ends
        # The first such number for each exponent letter, with and without a factor after it.
        self._ambiguous_numbers: dict[tuple[str, bool], str] = {}
        self._unlisted_indexed_name = ""  # such as x(1), when only x is given

    def number(self, match: re.Match[str]) -> str:
        """The text of the number at a match of `NUMBER`.

        It can be shorter than the match: 2e+3d may mean 2000 d, or 2 e + 3 d.
        """
        digits = match["digits"]
        mark = match["mark"]
        if not mark:
            return match["number"]
        next_character = self._text[match.end() : match.end() + 1]
        # Scientific notation usually has a decimal point or the digit 1, as in 2.5e3 and 1e-3.
        looks_like_coefficient = digits.isdigit() and digits != "1"
        if looks_like_coefficient or "d" in (mark, next_character):
            is_attached = next_character.isalpha() or next_character == "^"
            has_sign = self._text[match.end("mark")] in "+-"
            if is_attached and has_sign and mark in self._exponent_like_variables:
                return digits
            self._ambiguous_numbers.setdefault((mark, is_attached), match["number"])
        return match["number"]

    def name(self, match: re.Match[str], position: int) -> tuple[str, str]:
        """The kind and the text of the token at `position`, where `NAME` may have matched."""
        full_name = match["name"] or ""
        word = match["word"] or ""
        is_inside_product = position < self._product_end
        # Most names have been seen before, and are read as they were then.
        is_known = full_name in self._single_variables
        if is_known and self._listed_are_regular and not is_inside_product:
            return "name", full_name

        listed_name = self._longest_listed(position)
        if len(listed_name) > len(full_name):
            return "name", listed_name
        if not full_name:
            raise notation.unreadable_error(self._text[position : position + 20])
        if is_inside_product:
            # The last letter of a product keeps the index: xy2 is x times y2.
            return _letter_token(full_name if len(word) == 1 else word[0])

        # The caller's variables take precedence over built-in names.
        is_given = canonical(full_name) in self._given
        if not is_given and not set(word) <= self._given:
            if word.lstrip("\\").lower() in FUNCTIONS or word in FRACTIONS:
                return "function", word
            if word.lower() in POWERS and _BRACKET.match(self._text, position + len(word)):
                return "power", word
            if full_name in PI:
                return "pi", full_name

        # The match may be a product, of which only the first factor is returned.
        if self._given:
            if listed_name and not is_given:
                if listed_name == word and not self._unlisted_indexed_name:
                    self._unlisted_indexed_name = full_name
                return "name", listed_name
        elif len(word) > 1 and word not in self._listed and not _is_greek(word):
            if listed_name:
                return "name", listed_name
            return self._start_product(word, position)
        self._single_variables.add(full_name)
        return "name", full_name

    def _longest_listed(self, position: int) -> str:
        """The longest listed name that starts at `position`, or "" if there is none."""
        for length in self._listed_lengths:
            name = self._text[position : position + length]
            if name in self._listed and not _NAME_CONTINUES.match(self._text, position + length):
                return name
        return ""

    def _start_product(self, word: str, position: int) -> tuple[str, str]:
        """Read a word such as xyz as a product, unless it looks like a function or a long name."""
        if word[0] == "\\" or _RESERVED.fullmatch(word):
            raise notation.unreadable_error(word)
        is_alphabetical = list(word) == sorted(word)
        has_usual_letters = set(word) <= set("xyzwuvt")
        if len(word) > 3 and not is_alphabetical and not has_usual_letters:
            raise InputError(
                f"{word[:20]!r} is ambiguous. Put * between one-letter variables, or list longer "
                "names in variables=[...]. Functions of variables cannot be part of a polynomial."
            )
        self._product_words[word.replace("π", "")] = None
        self._product_end = position + len(word)
        return _letter_token(word[0])

    def ambiguities(self, names: Sequence[str], original: str) -> Iterator[str]:
        """A message for each reading that may be unintended, with the way to get the other."""
        keys = list(map(canonical, names))
        stems = set(map(_stem, keys))
        for pattern, message in notation.AMBIGUITIES.items():
            if match := re.search(pattern, self._text):
                excerpt = " ".join(match[0].split())
                yield f"{excerpt!r} is read {message}"
        for (mark, is_attached), number in self._ambiguous_numbers.items():
            is_variable = mark in stems - self._exponent_like_variables
            # With a list of variables from the caller, one hint alone is not worth a notice.
            if self._given:
                is_ambiguous = is_attached and is_variable
            else:
                is_ambiguous = is_attached or is_variable
            if is_ambiguous:
                yield f"{number!r} is read as one number. For a variable {mark}, put * before it."
        if name := self._unlisted_indexed_name:
            yield f"{name!r} is read as a product, as variables=[...] does not list it."
        if not self._given:
            yield from self._ambiguous_names(names, keys, stems, original)

    def _ambiguous_names(
        self, names: Sequence[str], keys: list[str], stems: set[str], original: str
    ) -> Iterator[str]:
        """The messages for a text whose variables the caller did not list."""
        advice = f"The variables are {abridged(names)}; from_polynomial(..., variables=) sets them."
        single_stems = {_stem(canonical(name)) for name in self._single_variables}
        for word in self._product_words:
            is_clear_product = _USUAL_PRODUCT.fullmatch(word) or set(word) <= single_stems
            if len(word) > 1 and not is_clear_product:
                yield f"{word!r} is read as the product {'*'.join(word)}, not as one name. {advice}"
                break

        for letter, meaning in _CONSTANTS.items():
            preceding_letter = chr(ord(letter) - 1)
            if letter in keys and preceding_letter not in keys:
                yield f"{letter!r} is read as a variable, not as {meaning}. {advice}"
        if "π" in self._text and "π" not in stems:
            yield f"'π' is read as the number, not as a variable. {advice}"

        # x2 + y2 may be x^2 + y^2 after copying, since true indices would start at 0 or 1.
        has_first_index = any(key[1:] in ("0", "1") for key in keys)
        has_unindexed_variable = bool(stems & set(keys))
        if not has_first_index and (has_unindexed_variable or len(stems) > 1):
            name = next(filter(_INDEX_OR_POWER.fullmatch, names), None)
            if name and name in original:
                yield f"{name!r} is read as one variable. A power needs ^, a product *. {advice}"

        # A heading such as f(x) = x1 + x2 names a vector, and so agrees with the variables.
        declared = list(map(canonical, self._declared))
        declares_vectors = stems != set(keys) and stems <= set(declared)
        if declared and declared != keys and not declares_vectors:
            yield f"The heading lists {abridged(self._declared)}, which is not binding. {advice}"


def _is_greek(word: str) -> bool:
    """Whether the word names a Greek letter. A short one, such as mu, needs a backslash."""
    return word.lstrip("\\") in GREEK and (word[0] == "\\" or len(word) > 3)


def _letter_token(name: str) -> tuple[str, str]:
    kind = "pi" if name in PI else "name"
    return kind, name


def _stem(key: str) -> str:
    """A canonical name without its indices."""
    return key.rstrip("0123456789,")
