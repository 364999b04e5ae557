"""The commands that start Jupyter: `run` and `lab`."""

import itertools
import logging
import re
import shutil
import sys
import time
from argparse import Namespace
from pathlib import Path

from workbench import resources
from workbench.errors import InputError

_TOUR = "start_here.ipynb"


def run(arguments: Namespace) -> int:
    from workbench.cli.kernel import own_kernel
    from workbench.cli.report import write_summary

    grid: dict[str, list[str]] = {}
    scale = [["scale", arguments.scale]] if arguments.scale else []
    for name, *values in (*arguments.parameter, *arguments.grid, *scale):
        if not values:
            raise InputError(f"--grid {name} needs at least one value.")
        grid[name] = list(dict.fromkeys([*grid.get(name, ()), *values]))
    paths = [_located(name) for name in arguments.notebooks] or _shipped()
    jobs, failures = _jobs(paths, grid), 0
    out = Path(arguments.out or f"reports/{arguments.scale or 'quick'}")
    with own_kernel():
        for name, (path, parameters) in jobs.items():
            failures += not _execute(path, parameters, out / name, arguments.timeout)
    write_summary(out)
    return 1 if failures else 0


def _shipped() -> list[Path]:
    return [
        p for p in sorted(resources.folder("notebooks").glob("*.ipynb")) if p.stem != "benchmark"
    ]


def _located(name: str) -> Path:
    shipped = {path.stem: path for path in resources.folder("notebooks").glob("*.ipynb")}
    matches = [
        path
        for stem, path in shipped.items()
        if name in (stem, f"{stem}.ipynb", stem.split("_")[0])
    ]
    if not Path(name).is_file() and not matches:
        raise InputError(f"There is no notebook {name!r}. Ours are: {', '.join(sorted(shipped))}.")
    return Path(name) if Path(name).is_file() else matches[0]


def _declared(path: Path) -> dict[str, dict[str, str]]:
    import papermill

    try:
        return dict(papermill.inspect_notebook(str(path.resolve())))
    except Exception as fault:
        raise InputError(f"{path} is not a readable notebook: {str(fault)[:200]}") from None


def _jobs(
    paths: list[Path], grid: dict[str, list[str]]
) -> dict[str, tuple[Path, dict[str, object]]]:
    """By folder name: each notebook at every combination of the parameters that it has."""
    from workbench.views.notebook import parameter

    declared = {path: _declared(path) for path in paths}
    known = sorted(set().union(*declared.values()))
    if unknown := [name for name in grid if name not in known]:
        raise InputError(
            f"No notebook has a parameter {unknown[0]!r}. There are: {', '.join(known)}."
        )
    jobs: dict[str, tuple[Path, dict[str, object]]] = {}
    for path, own in declared.items():
        names = [name for name in grid if name in own]
        for values in itertools.product(*(grid[name] for name in names)):
            chosen = dict(zip(names, values, strict=True))
            varied = "".join(
                f"-{name}={chosen[name].strip()}" for name in names if len(grid[name]) > 1
            )
            folder = re.sub(r"[^\w=.,-]+", "_", path.stem + varied)[:120]
            is_text = {name: own[name]["default"].startswith(("'", '"')) for name in names}
            parameters = {
                name: text if is_text[name] else parameter(text) for name, text in chosen.items()
            }
            jobs[f"{folder}-{len(jobs)}" if folder in jobs else folder] = path, parameters
    return jobs


def _execute(path: Path, parameters: dict[str, object], folder: Path, timeout: int) -> bool:
    import papermill

    from workbench.cli.kernel import QuietManager
    from workbench.cli.report import write_report

    logging.getLogger("papermill").setLevel(logging.ERROR)
    executed, began, fault = folder / path.name, time.perf_counter(), ""
    if executed.resolve() == path.resolve():
        raise InputError(f"The output would overwrite {path}. Choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}.") from None
    try:
        papermill.execute_notebook(
            str(path.resolve()), str(executed.resolve()), parameters, kernel_name="python3",
            progress_bar=sys.stderr.isatty(), execution_timeout=timeout,
            extra_arguments=["--log-level=ERROR"], kernel_manager_class=QuietManager,
        )  # fmt: skip
    except papermill.PapermillExecutionError as error:
        fault = f"{error.ename}: {error.evalue}"
    except Exception as error:  # a dead kernel or a timeout must not stop the other notebooks
        fault = f"{type(error).__name__}: {error}"
    seconds = time.perf_counter() - began
    if executed.exists():
        write_report(executed, seconds, fault)
    print(
        f"{'FAILED' if fault else 'ok':<6} {folder}  {seconds:.0f} s  {fault[:300]}".rstrip(),
        flush=True,
    )
    return not fault


def copy_notebooks(folder: Path) -> None:
    """Add those that are missing. One that is there may have been edited, and stays."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source in resources.folder("notebooks").glob("*.ipynb"):
            if not (folder / source.name).exists():
                shutil.copyfile(source, folder / source.name)
    except OSError as fault:
        raise InputError(f"The notebooks cannot be copied to {folder}: {fault.strerror}.") from None


def lab(arguments: Namespace) -> int:
    from jupyterlab.labapp import LabApp

    from workbench.cli.kernel import own_kernel

    shipped = resources.folder("notebooks")
    installed = shipped.parent == Path(resources.__file__).parent
    folder = Path(arguments.folder or ("workbench-notebooks" if installed else shipped)).resolve()
    copy_notebooks(folder)
    options = [f"--ServerApp.root_dir={folder}", f"--LabApp.default_url=/lab/tree/{_TOUR}"]
    with own_kernel():
        LabApp.launch_instance([*options, *arguments.jupyter])
    return 0
