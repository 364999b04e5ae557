"""What a section takes and returns, and the ways to measure."""

import importlib
import inspect
import math
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import pandas as pd
from joblib.externals.loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from workbench import notebook

Value = TypeVar("Value")
timed = notebook.timed


class Target(NamedTuple):
    """One row of the table of targets: the task, what is wanted, and what was measured."""

    work: str
    target: str
    measured: str
    met: bool


@dataclass(frozen=True)
class Findings:
    """What a section measured.

    Attributes
    ----------
    table : pandas.DataFrame or None
        The measurements, if the targets do not hold them all.
    targets : sequence of Target
        The section's rows in the table of targets.
    digits : int
        The significant digits with which the table is shown.
    varying : sequence of str, optional
        Set this if nbval is to compare the table. The quick scale then hides these columns, and
        those of seconds, because they differ between machines.
    draw : callable, optional
        Makes a figure of the table.
    """

    table: pd.DataFrame | None
    targets: Sequence[Target] = ()
    digits: int = 3
    varying: Sequence[str] | None = None
    draw: Callable[[pd.DataFrame], None] | None = None


Section = Callable[["Bench"], Findings]
_SECTIONS: dict[str, Section] = {}


def section(name: str) -> Callable[[Section], Section]:
    """Add a function to the benchmark. A report saves its table as `name`.csv."""

    def add(function: Section) -> Section:
        _SECTIONS[name] = function
        return function

    return add


def sections() -> dict[str, Section]:
    """All the sections by name. Importing a file registers those that it defines."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not module.name.startswith("_"):
            importlib.import_module(f"{__package__}.{module.name}")
    return _SECTIONS


class Bench(notebook.Notebook):
    """The parameters of one run, and the targets of the sections that it has shown."""

    def __init__(
        self, scale: str, seed: int = 0, trials: int | None = None, instances: int | None = None
    ):
        super().__init__(scale)
        self.seed = seed
        self.trials: int = self.pick(3, 100, trials)
        self.instances: int = self.pick(1, 3, instances)
        self.targets: dict[str, Sequence[Target]] = {}

    def run(self, name: str) -> None:
        """Run one section, and display its text, table and figure."""
        from IPython.display import display

        function = sections()[name]
        display({"text/markdown": f"## {inspect.getdoc(function)}", "text/plain": name}, raw=True)
        findings = function(self)
        self.targets[name] = findings.targets
        if findings.table is None:
            return
        if findings.varying is None:
            self.show_all(findings.table, name, findings.digits)
        else:
            self.show(findings.table, name, findings.varying, findings.digits)
        if findings.draw:
            findings.draw(findings.table)

    def run_the_rest(self) -> None:
        """Run the sections that the notebook has not run by name."""
        for name in [name for name in sections() if name not in self.targets]:
            self.run(name)

    def show_targets(self) -> None:
        self.show_all([row for rows in self.targets.values() for row in rows], "targets")


def within(limit: float, work: str, seconds: float) -> Target:
    """The target that the work takes less than `limit` seconds."""
    return Target(work, f"{limit} s", f"{seconds:.2f} s", seconds < limit)


def fastest(function: Callable[[], object], repeats: int = 5) -> float:
    """The seconds of the fastest of several calls."""
    return min(timed(function)[1] for _ in range(repeats))


def on_one_thread(
    function: Callable[..., Value], *arguments: object, **options: object
) -> tuple[Value, float]:
    """The result and the seconds of a call, for a race with a peer that has one thread."""
    with threadpool_limits(1):
        return timed(function, *arguments, **options)


def with_peak_memory(function: Callable[..., Value], *arguments: object) -> tuple[Value, float]:
    """Call in a fresh process; return the result and that process's peak memory in GB.

    That process imports the function's file, so the file must not import a peer at its top.
    """
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(_call_and_read_peak, function, *arguments).result()


def _call_and_read_peak(function: Callable[..., Value], *arguments: object) -> tuple[Value, float]:
    result = function(*arguments)
    status = Path("/proc/self/status")
    if not status.exists():
        return result, math.nan
    # Linux reports the peak resident memory as VmHWM, in units of 1024 bytes.
    kibibytes = int(status.read_text().split("VmHWM:")[1].split()[0])
    return result, round(kibibytes * 1024 / 1e9, 2)
