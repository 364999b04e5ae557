"""Octave's own formats, which its `save` writes by default, even under the name .mat."""

import re

from workbench.errors import InputError

BINARY_MARK = b"Octave-1-"
REFUSAL = "It is in one of Octave's own formats. In Octave, write it with save -v7."


def check_text(text: str) -> None:
    """Refuse Octave's text, unless it holds one real matrix, which is a table below comments."""
    if not text.startswith(("# Created by Octave", "# name: ")):
        return
    kinds = re.findall(r"(?m)^# type: (.*)", text)
    if kinds and (kinds != ["matrix"] or "\n# ndims:" in text):
        raise InputError(REFUSAL)
