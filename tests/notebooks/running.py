"""Run a notebook with parameters, as `workbench run` does, and read the tables that it wrote."""

import contextlib
import io

import pandas as pd

from workbench.cli import main


def _run(notebook, folder, parameters):
    arguments = ["run", str(notebook), "--out", str(folder), "--timeout", "240"]
    for name, value in parameters.items():
        arguments += ["--parameter", name, str(value)]
    with contextlib.redirect_stdout(io.StringIO()) as output:
        status = main(arguments)
    return status, output.getvalue()


def run(notebook, folder, /, **parameters):
    """The tables of a run that has to succeed, by name. Its report is in `folder`."""
    status, output = _run(notebook, folder, parameters)
    assert status == 0, output
    return {path.stem: pd.read_csv(path) for path in folder.glob("*/*.csv")}


def refusal(notebook, folder, **parameters):
    """The message of a run that has to stop with an InputError before it writes a table."""
    status, output = _run(notebook, folder, parameters)
    assert status == 1, output
    assert "InputError: " in output, output
    assert not list(folder.glob("*/*.csv"))
    return output.partition("InputError: ")[2].strip()
