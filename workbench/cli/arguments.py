"""The commands and their options."""

import argparse
import re
from collections import Counter
from collections.abc import Callable

from workbench import __version__, methods
from workbench.cli import launcher, peaks_command, solving
from workbench.errors import notice

_MODE_HELP = "the index of an unsymmetric array that stays free, from 0"


def parse(words: list[str]) -> argparse.Namespace:
    """The parsed command line. `lab` passes everything after its folder on to JupyterLab."""
    if words[:1] != ["lab"] or {"-h", "--help"} & set(words):
        _report_repeated_flags(words)
        return _parser().parse_args(words)
    has_no_folder = len(words) > 1 and words[1].startswith("-")
    count = 1 if has_no_folder else 2
    return _parser().parse_args(words[:count], argparse.Namespace(jupyter=words[count:]))


def _report_repeated_flags(words: list[str]) -> None:
    """argparse would keep the last of them without a word."""
    flags = (word.partition("=")[0] for word in words if word.startswith("--"))
    counts = Counter(flag.replace("--no-", "--").replace("--edges", "--format") for flag in flags)
    for flag, count in counts.items():
        if count > 1 and flag not in ("--subject-to", "--parameter", "--grid"):
            notice(f"{flag} is given {count} times, and only the last one counts.")


def _parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(
        prog="workbench",
        description="Extreme eigenvalues of tensors, with proofs.",
        allow_abbrev=False,
    )
    main.add_argument("--version", action="version", version=f"tensor-workbench {__version__}")
    commands = main.add_subparsers(required=True, metavar="COMMAND")

    def command(
        action: Callable[[argparse.Namespace], int], summary: str
    ) -> argparse.ArgumentParser:
        subparser = commands.add_parser(
            action.__name__, help=summary, description=summary, allow_abbrev=False
        )
        subparser.set_defaults(action=action)
        return subparser

    eig = command(solving.eig, "the largest eigenvalue of a tensor, the smallest, or all")
    _add_search_options(eig)
    selection = eig.add_mutually_exclusive_group()
    selection.add_argument("--smallest", action="store_true", help="the smallest instead")
    selection.add_argument("--all", action="store_true", help="every real eigenpair")
    eig.add_argument("--kind", type=str.upper, choices=list("ZHDB"), default="Z")
    eig.add_argument("--metric", metavar="FILE", help="the matrix for kind D, or the tensor for B")
    eig.add_argument("--mode", type=int, metavar="K", help=_MODE_HELP)
    eig.add_argument("--field", choices=["real", "complex"], help="of the pairs that --all lists")

    rank1 = command(solving.rank1, "the best rank-1 approximation of any tensor")
    _add_search_options(rank1)
    rank1.add_argument(
        "--field", choices=["real", "complex"], help="of the factors; by default the tensor's"
    )

    definite = command(solving.definite, "whether a form or a polynomial is positive")
    _add_search_options(definite)
    definite.add_argument(
        "--exact",
        action=argparse.BooleanOptionalAction,
        help="try harder for an exact sum-of-squares identity, or not at all",
    )
    _add_constraint_options(definite)
    definite.add_argument("--kind", type=str.upper, choices=list("ZH"), default="Z")

    for action in (solving.maximize, solving.minimize):
        summary = f"{action.__name__} a polynomial under constraints, or on spheres or ellipsoids"
        optimize = command(action, summary)
        _add_search_options(optimize, ["auto", "mbi"])
        _add_region_options(optimize)

    verify = command(solving.verify, "check a saved result against a tensor; status 1 if it fails")
    verify.add_argument("result", metavar="RESULT")
    _add_file_options(verify)
    verify.add_argument("--exact", action="store_true", help="fail if a verdict has a tolerance")
    verify.add_argument("--kind", type=str.upper, choices=list("ZHDB"), help="of the eigenvalue")
    verify.add_argument(
        "--metric", metavar="FILE", help="the matrix for kind D, or the tensor for B"
    )
    verify.add_argument("--mode", type=int, metavar="K", help=_MODE_HELP)
    _add_region_options(verify)
    verify.epilog = (
        "--kind, --mode, --metric, --variables and the options for the region state your question. "
        "The check fails if the result answers another."
    )

    summary = "the fibre directions of a volume of spherical harmonics"
    peaks_command.add_arguments(command(peaks_command.peaks, summary))
    _add_notebook_options(command(launcher.run, "execute notebooks and write their reports"))

    lab = command(launcher.lab, "open the tour in JupyterLab")
    lab.add_argument(
        "folder", nargs="?", metavar="DIR", help="where to keep copies of the notebooks"
    )
    lab.epilog = "Other options, such as --no-browser or --port=8889, go to JupyterLab."
    return main


def _add_constraint_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--subject-to",
        nargs="*",
        action="extend",
        metavar="CONSTRAINT",
        help="such as 'x + y <= 1', simplex or orthant; with none, all of space",
    )
    command.add_argument(
        "--bounds",
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="each a number, or one for each variable as in 0,-1,-inf",
    )
    # argparse would take a value such as -inf, -1,0 or "-x<=1" for an option.
    command._negative_number_matcher = re.compile(r"^-(?!-|h$)")


def _add_region_options(command: argparse.ArgumentParser) -> None:
    _add_constraint_options(command)
    region = command.add_mutually_exclusive_group()
    region.add_argument(
        "--ellipsoids",
        nargs="+",
        metavar="FILE",
        help="matrices Q, one or a stack in each file: every x'Qx is at most 1",
    )
    region.add_argument(
        "--spheres",
        nargs="+",
        metavar="X1,X2",
        help="the variables of each unit vector, or a letter for each mode of an array: xyxy",
    )


def _add_file_options(command: argparse.ArgumentParser) -> None:
    formats = ".npy, .npz, .mat, .tns, .csv, a hypergraph, or a polynomial"
    command.add_argument("file", metavar="FILE", help=formats)
    command.add_argument("--json", action="store_true", help="print JSON")
    add = command.add_argument_group("reading FILE").add_argument
    options = [
        add(
            "--symmetric",
            action="store_true",
            help="rows are the unique entries of a symmetric tensor",
        ),
        add(
            "--format",
            choices=["matrix", "entries", "edges", "incidence"],
            help="what the rows of a table are, where its content does not settle that",
        ),
        add("--edges", dest="format", action="store_const", const="edges", help="--format edges"),
        add(
            "--weighted",
            action=argparse.BooleanOptionalAction,
            help="whether each edge ends with its weight",
        ),
        add("--size", type=int, metavar="M", help="keep a hypergraph's edges of M nodes"),
        add("--name", help="which array, if there are several"),
        add("--index-base", type=whole_numbers, metavar="0|1", help="or one for each mode: 0,1,1"),
        add("--duplicates", choices=["refuse", "sum", "last"], default="refuse"),
        add(
            "--shape",
            type=whole_numbers,
            metavar="N,N,...",
            help="of listed entries, or a flat table",
        ),
        add("--matrix-order", choices=["rows", "columns"], help="of Toolbox matrix text"),
        add("--decimal", choices=[".", ","], metavar=".|,", help="the decimal mark"),
        add("--encoding", help="of a text file"),
        add("--variables", metavar="X,Y,...", help="the order of a polynomial's variables"),
    ]
    command.set_defaults(reading=[option.dest for option in options])  # the keywords of `load`


def _add_search_options(
    command: argparse.ArgumentParser, method_names: list[str] | None = None
) -> None:
    _add_file_options(command)
    add = command.add_argument
    add("--method", default="auto", help=", ".join(method_names or methods.names()))
    add("--starts", type=int, help="the number of random starts")
    add("--seed", type=int, default=0)
    add(
        "--certify",
        action=argparse.BooleanOptionalAction,
        help="try harder to prove, or not at all",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="then return the best so far")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show how far a long run has got; by default only in a terminal",
    )
    add("--save", metavar="RESULT", help="store the result and its certificate (.npz or .json)")


def _add_notebook_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help="paths or names; by default all but the benchmark",
    )
    add(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="repeat a name to make a grid",
    )
    add(
        "-g",
        "--grid",
        nargs="+",
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="one run for each value",
    )
    add("--scale", choices=["quick", "paper"])
    add("--out", metavar="DIR", help="default: reports/quick or reports/paper")
    add(
        "--timeout",
        type=int,
        default=3600,
        metavar="SECONDS",
        help="for each cell; default: %(default)s",
    )


def whole_numbers(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]
