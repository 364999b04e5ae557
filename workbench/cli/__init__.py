"""The `workbench` command.

Exit status: 0 done, 1 a check or a notebook failed, 2 bad input, 130 interrupted.
"""

import os
import re
import sys
import warnings
from collections.abc import Sequence

from workbench.cli.arguments import parse
from workbench.errors import InputError, Interrupted, Notice, collecting_notices

# A shell reports 128 plus the number of the signal.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    words = sys.argv[1:] if argv is None else argv
    # argparse would take a value such as -1e-8 for an option, unless a blank comes first.
    words = [f" {word}" if re.match(r"-\.?[0-9]", word) else word for word in words]
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(action="always", category=Notice), collecting_notices():
            warnings.showwarning = lambda message, *_, **__: _print_message("notice", message)
            arguments = parse(words)
            return int(arguments.action(arguments))
    except InputError as error:
        _print_message("error", error)
    except MemoryError:
        _print_message("error", "This problem does not fit in the memory available.")
    except Interrupted as interrupt:
        has_result = interrupt.result is not None
        _print_message("interrupted", "This is the best so far." if has_result else interrupt)
        return _INTERRUPTED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes the output when it exits, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    return 2


def _print_message(kind: str, message: object) -> None:
    print(f"workbench: {kind}: {message}", file=sys.stderr)
