"""The commands that start Jupyter: `run` and `lab`."""

import itertools
import logging
import re
import shutil
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from workbench import resources
from workbench.errors import InputError

_TOUR = "start_here.ipynb"
_LONGEST_FOLDER_NAME = 120


class _Job(NamedTuple):
    notebook: Path
    parameters: dict[str, object]


def run(arguments: Namespace) -> int:
    """Execute the notebooks at every point of the parameter grid, and write their reports."""
    from workbench.cli.kernel import this_interpreter_as_kernel
    from workbench.cli.report import write_merged_tables, write_summary

    grid = _grid(arguments)
    paths = [_find_notebook(name) for name in arguments.notebooks] or _default_notebooks()
    jobs = _jobs(paths, grid)
    out = Path(arguments.out or f"reports/{arguments.scale or 'quick'}")
    with this_interpreter_as_kernel():
        successes = [_execute(job, out / name, arguments.timeout) for name, job in jobs.items()]
    write_summary(out)
    for path in paths:
        runs = [out / name / path.name for name, job in jobs.items() if job.notebook == path]
        if len(runs) > 1:
            write_merged_tables([run for run in runs if run.exists()], out / f"{path.stem}-all")
    return 0 if all(successes) else 1


def _grid(arguments: Namespace) -> dict[str, list[str]]:
    """The distinct values of each parameter, from --parameter, --grid and --scale."""
    grid: dict[str, list[str]] = {}
    scale = [["scale", arguments.scale]] if arguments.scale else []
    for name, *values in (*arguments.parameter, *arguments.grid, *scale):
        if not values:
            raise InputError(f"--grid {name} needs at least one value.")
        grid[name] = list(dict.fromkeys([*grid.get(name, ()), *values]))
    return grid


def _default_notebooks() -> list[Path]:
    paths = sorted(resources.folder("notebooks").glob("*.ipynb"))
    return [path for path in paths if path.stem != "benchmark"]


def _find_notebook(name: str) -> Path:
    """A file, or else one of our notebooks by its name or the first word of that."""
    if Path(name).is_file():
        return Path(name)
    shipped = {path.stem: path for path in resources.folder("notebooks").glob("*.ipynb")}
    for stem, path in shipped.items():
        if name in (stem, f"{stem}.ipynb", stem.split("_")[0]):
            return path
    raise InputError(f"There is no notebook {name!r}. Ours are: {', '.join(sorted(shipped))}.")


def _jobs(paths: list[Path], grid: dict[str, list[str]]) -> dict[str, _Job]:
    """By folder name: each notebook at every combination of the parameters that it has."""
    from workbench.notebook.batches import declared_parameters, overridden_parameters, read_notebook
    from workbench.notebook.book import parameter

    try:
        declared = {path: declared_parameters(read_notebook(path)) for path in paths}
    except SyntaxError as error:
        raise InputError(f"A parameters cell is not valid Python: {error}") from None
    known = sorted(set().union(*declared.values()))
    if unknown := [name for name in grid if name not in known]:
        raise InputError(
            f"No notebook has a parameter {unknown[0]!r}. There are: {', '.join(known)}."
        )
    jobs: dict[str, _Job] = {}
    for path, declarations in declared.items():
        names = [name for name in grid if name in declarations]
        if late := sorted(overridden_parameters(read_notebook(path)) & set(names)):
            raise InputError(
                f"{path} sets {late[0]} in a second cell tagged parameters, which would override "
                "the value that you give. Move it to the first such cell."
            )
        for values in itertools.product(*(grid[name] for name in names)):
            parameters: dict[str, object] = {}
            folder = path.stem
            for name, text in zip(names, values, strict=True):
                # A parameter whose default is a string takes the text as it is.
                is_text = isinstance(declarations[name], str)
                parameters[name] = text if is_text else parameter(text)
                if len(grid[name]) > 1:
                    folder += f"-{name}={text.strip()}"
            folder = re.sub(r"[^\w=.,-]+", "_", folder)[:_LONGEST_FOLDER_NAME]
            if folder in jobs:
                folder += f"-{len(jobs)}"
            jobs[folder] = _Job(path, parameters)
    return jobs


def _execute(job: _Job, folder: Path, timeout: int) -> bool:
    """Run one notebook and write its report. Return whether it succeeded."""
    import papermill

    from workbench.cli.kernel import QuietManager
    from workbench.cli.report import write_report

    logging.getLogger("papermill").setLevel(logging.ERROR)
    path = job.notebook
    executed = folder / path.name
    if executed.resolve() == path.resolve():
        raise InputError(f"The output would overwrite {path}. Choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}.") from None
    for earlier in folder.glob("*-trials.csv.gz"):
        earlier.unlink()
    start_time = time.perf_counter()
    failure = ""
    try:
        papermill.execute_notebook(
            _unformatted(path),
            _unformatted(executed),
            job.parameters,
            kernel_name="python3",
            progress_bar=sys.stderr.isatty(),
            execution_timeout=timeout,
            extra_arguments=["--log-level=ERROR", *_kernel_options(path, folder)],
            kernel_manager_class=QuietManager,
        )
    except papermill.PapermillExecutionError as error:
        failure = f"{error.ename}: {error.evalue}"
    except Exception as error:  # a dead kernel or a timeout must not stop the other notebooks
        failure = f"{type(error).__name__}: {error}"
    seconds = time.perf_counter() - start_time
    if executed.exists():
        write_report(executed, seconds, failure)
    outcome = "FAILED" if failure else "ok"
    print(f"{outcome:<6} {folder}  {seconds:.0f} s  {failure[:300]}".rstrip(), flush=True)
    return not failure


def _unformatted(path: Path) -> str:
    """The path for papermill, which would take braces for the places of parameters."""
    return str(path.resolve()).replace("{", "{{").replace("}", "}}")


def _kernel_options(notebook: Path, report: Path) -> list[str]:
    """Render figures for a report, and find the modules beside a notebook from any folder."""
    from workbench.notebook.book import REPORT_FOLDER

    folder = str(notebook.resolve().parent)
    variables = {REPORT_FOLDER: str(report.resolve())}
    return [
        "--ext=workbench.cli.figures",
        f"--IPKernelApp.exec_lines=__import__('sys').path.append({folder!a})",
        f"--IPKernelApp.exec_lines=__import__('os').environ.update({variables!a})",
    ]


def copy_notebooks(folder: Path) -> None:
    """Copy our notebooks and their modules. A file that exists may be edited, and is kept."""
    shipped = resources.folder("notebooks")
    try:
        for source in [*shipped.glob("*.ipynb"), *shipped.glob("support/*.py")]:
            copy = folder / source.relative_to(shipped)
            copy.parent.mkdir(parents=True, exist_ok=True)
            if not copy.exists():
                shutil.copyfile(source, copy)
    except OSError as error:
        raise InputError(f"The notebooks cannot be copied to {folder}: {error.strerror}.") from None


def lab(arguments: Namespace) -> int:
    """Open the tour in JupyterLab. An installed package works on copies of its notebooks."""
    from jupyterlab.labapp import LabApp

    from workbench.cli.kernel import this_interpreter_as_kernel

    shipped = resources.folder("notebooks")
    is_installed = shipped.parent == Path(resources.__file__).parent
    default_folder = "workbench-notebooks" if is_installed else shipped
    folder = Path(arguments.folder or default_folder).resolve()
    copy_notebooks(folder)
    options = [f"--ServerApp.root_dir={folder}", f"--LabApp.default_url=/lab/tree/{_TOUR}"]
    with this_interpreter_as_kernel():
        LabApp.launch_instance([*options, *arguments.jupyter])
    return 0
