"""The `workbench` command. Exit status: 0 done, 1 a check or a notebook failed, 2 bad input."""

import os
import re
import sys
import warnings
from collections.abc import Sequence

from workbench.cli.arguments import parse
from workbench.errors import InputError, Notice


def main(argv: Sequence[str] | None = None) -> int:
    # argparse would take a value such as -1e-8 for an option.
    words = [
        f" {w}" if re.match(r"-\.?[0-9]", w) else w
        for w in (sys.argv[1:] if argv is None else argv)
    ]
    arguments = parse(words)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(action="always", category=Notice):
            warnings.showwarning = lambda message, *_, **__: _say("notice", message)
            return int(arguments.action(arguments))
    except InputError as fault:
        _say("error", fault)
    except MemoryError:
        _say("error", "This problem does not fit in the memory available.")
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 2


def _say(kind: str, message: object) -> None:
    print(f"workbench: {kind}: {message}", file=sys.stderr)
