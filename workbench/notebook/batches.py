"""The parameters and the tables of executed notebooks."""

import ast
import os
from collections.abc import Iterable
from pathlib import Path

import nbformat
import pandas as pd

from workbench.errors import InputError, notice
from workbench.experiments.tables import from_csv, read_cell
from workbench.notebook.book import file_stem, parameter

Location = str | os.PathLike[str]


def read_notebook(path: Path) -> nbformat.NotebookNode:
    try:
        return nbformat.read(path, as_version=4)
    except Exception as error:
        raise InputError(f"{path} is not a readable notebook: {str(error)[:200]}") from None


def declared_parameters(notebook: nbformat.NotebookNode) -> dict[str, object]:
    """The defaults in the parameters cells. One that is no literal is given as its syntax tree."""
    return _assignments(_parameter_cells(notebook))


def overridden_parameters(notebook: nbformat.NotebookNode) -> set[str]:
    """Those of any later parameters cell. papermill puts its values after the first cell only."""
    return set(_assignments(_parameter_cells(notebook)[1:]))


def _parameter_cells(notebook: nbformat.NotebookNode) -> list[str]:
    return [cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]


def _assignments(sources: list[str]) -> dict[str, object]:
    from IPython.core.inputtransformer2 import TransformerManager

    code = TransformerManager().transform_cell("\n".join(sources))
    defaults: dict[str, object] = {}
    for statement in ast.parse(code).body:
        match statement:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                ast.Name(name), _, ast.expr() as value
            ):
                try:
                    defaults[name] = ast.literal_eval(value)
                except ValueError:
                    defaults[name] = value
    return defaults


def stored_tables(notebook: nbformat.NotebookNode) -> dict[str, str]:
    """The CSV text of each table that `Notebook.show` has displayed, by the stem of its file."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    tables = filter(None, (output.get("metadata", {}).get("table") for output in outputs))
    return {file_stem(table["name"]): table["csv"] for table in tables}


def collect(notebooks: Location | Iterable[Location], name: str) -> pd.DataFrame:
    """Gather one table from the executed notebooks of a batch.

    Parameters
    ----------
    notebooks : path, or iterable of paths
        Notebooks that papermill or `workbench run` has executed, or folders to search for them.
    name : str
        The name under which `Notebook.show` displayed the table.

    Returns
    -------
    pandas.DataFrame
        The rows of all the runs, after a column for each parameter. A parameter with the name of
        one of the table's columns becomes, say, "trials parameter". A run that lacks the table,
        because it failed, gives a notice.

    Raises
    ------
    InputError
        If no notebook has such a table.

    Examples
    --------
    >>> tour = wb.notebook.folder() / "start_here.ipynb"
    >>> wb.notebook.collect(tour, "race").scale[0]
    'quick'
    """
    paths = []
    locations = [notebooks] if isinstance(notebooks, str | os.PathLike) else notebooks
    for path in map(Path, locations):
        found = sorted(path.rglob("*.ipynb")) if path.is_dir() else [path]
        paths += [each for each in found if ".ipynb_checkpoints" not in each.parts]
    parts = []
    names: set[str] = set()
    for path in paths:
        notebook = read_notebook(path)
        tables = stored_tables(notebook)
        names.update(tables)
        if file_stem(name) not in tables:
            notice(f"{path} has no table {name!r}, and is left out.")
            continue
        table = from_csv(tables[file_stem(name)])
        columns: dict[str, object] = {"notebook": path.stem}
        for key, value in _used_parameters(notebook, path).items():
            column = f"{key} parameter" if key in table else key
            columns[column] = str(value) if isinstance(value, list | tuple | dict) else value
        parts.append(pd.concat([pd.DataFrame(columns, table.index), table], axis=1))
    if not parts:
        raise InputError(f"No notebook there has a table {name!r}. They have: {sorted(names)}.")
    return pd.concat(parts, ignore_index=True)


def _used_parameters(notebook: nbformat.NotebookNode, path: Path) -> dict[str, object]:
    """The value with which each parameter of an executed notebook has run."""
    values = declared_parameters(notebook)
    labels = {name for name, value in values.items() if isinstance(value, str)}
    overridden = overridden_parameters(notebook)
    for name, value in notebook.metadata.get("papermill", {}).get("parameters", {}).items():
        if name in overridden:
            notice(f"{path} was given {name}, but a second parameters cell has set it again.")
        else:
            values[name] = value
    for name, value in values.items():
        if isinstance(value, ast.expr):
            values[name] = ast.unparse(value)
        elif name in labels and isinstance(value, str):
            values[name] = value and read_cell(value)
        else:
            values[name] = parameter(value)
    return values
