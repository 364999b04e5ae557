"""Labels of nodes and edges that are spelled in more than one way."""

import re
import unicodedata
from collections.abc import Hashable, Iterable

from workbench.errors import notice


def notice_similar_labels(labels: Iterable[Hashable]) -> None:
    """Give a notice if two labels differ only by case or a final full stop."""
    spellings: dict[str, str] = {}
    for word in (label for label in labels if isinstance(label, str)):
        if (other := spellings.setdefault(word.casefold().rstrip("."), word)) != word:
            notice(f"Labels such as {other!r} and {word!r} are read as different.")
            return


def first_spellings(
    labels: Iterable[Hashable], groups: Iterable[Iterable[Hashable]], part: str
) -> dict[Hashable, Hashable]:
    """For each label of a HIF record, the first one that would be the same cell of a CSV file.

    Two spellings within one of the `groups` are meant to differ, and stay apart.
    """
    cells = {label: _as_cell(label) for label in dict.fromkeys(labels)}
    apart = set()
    if len(set(cells.values())) < len(cells):
        for group in groups:
            seen: dict[Hashable, Hashable] = {}
            for label in group:
                if seen.setdefault(cells[label], label) != label:
                    apart.add(cells[label])
    first: dict[Hashable, Hashable] = {}
    spellings = {
        label: label if cell in apart else first.setdefault(cell, label)
        for label, cell in cells.items()
    }
    if merged := [label for label, spelling in spellings.items() if label != spelling]:
        notice(
            f"Labels such as {spellings[merged[0]]!a} and {merged[0]!a} are read as the same. "
            f'If they differ, list both under "{part}".'
        )
    notice_similar_labels(spellings.values())
    return spellings


def _as_cell(label: Hashable) -> Hashable:
    """Without stray blanks, with one form of each character, and a whole number as a number."""
    text = re.sub("[\ufeff\u200b\u200e\u200f]", "", str(label))
    text = re.sub("[\u2010-\u2014\u2212]", "-", text)
    text = re.sub("[\uff01-\uff5e]+", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    return int(text) if re.fullmatch(r"[-+]?[0-9]{1,100}", text) else text
