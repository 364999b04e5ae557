"""An executed notebook as a page that reads on GitHub: Markdown, figures and CSV tables."""

import ast
import base64
import contextlib
import os
import platform
import re
from importlib import metadata
from pathlib import Path

import nbformat
import pandas as pd
from threadpoolctl import threadpool_info

from workbench.experiments.tables import as_csv, from_csv
from workbench.notebook import comparison
from workbench.notebook.batches import collect, read_notebook, stored_tables
from workbench.notebook.book import file_stem, markdown

_HEADER = ",".join(comparison.COLUMNS).encode()
_SIBLING = re.compile(r"\]\((\w+)\.ipynb\)")  # a link to a notebook beside this one
_TABLE_LINK = re.compile(r"^\[([\w-]+\.csv)\]\(\1\)$", re.MULTILINE)
_FIGURE = re.compile(r"(!\[.*?\])\((figure-\d+\.png)\)")
_SUMMARY_MARK = "<!-- summary figure -->"


def write_report(executed: Path, seconds: float, failure: str) -> None:
    """Write README.md, with its figures and tables, beside the executed notebook."""
    cells = read_notebook(executed).cells
    next_cells = [*cells[1:], nbformat.v4.new_raw_cell()]
    heading = executed.stem
    parts = []
    defaults = ""
    overrides = ""
    files: dict[str, bytes] = {}
    for cell, next_cell in zip(cells, next_cells, strict=False):
        if _tags(cell) & {"interactive", "papermill-error-cell-tag"}:
            continue
        if cell.cell_type == "markdown":
            parts.append(_SIBLING.sub(r"](../\1/README.md)", cell.source))
            if headings := re.findall(r"^#+ (.*)", cell.source, re.MULTILINE):
                heading = headings[-1]
        elif "parameters" in _tags(cell):
            defaults += cell.source + "\n"
        elif "injected-parameters" in _tags(cell):
            overrides = cell.source.removeprefix("# Parameters\n")
        elif cell.cell_type == "code":
            if "summary" in _tags(cell):
                parts.append(_SUMMARY_MARK)
            has_caption = "caption" in _tags(next_cell)
            alt_text = next_cell.source if has_caption else f"A figure of the section: {heading}"
            parts += [_output_as_markdown(output, files, alt_text) for output in cell.outputs]
    if settings := _settings(defaults, overrides):
        parts += ["## Parameters of this run", _fenced(settings, "python")]
    outcome = f"**This run failed.**\n\n{_fenced(failure)}" if failure else ""
    parts.insert(1, f"*Run in {seconds:,.0f} s on {_machine()}.*\n\n{outcome}")

    folder = executed.parent
    _remove_earlier_files(folder)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    page = "\n\n".join(part.strip() for part in parts if part)
    (folder / "README.md").write_text(page + "\n", "utf-8")


def write_summary(out: Path) -> None:
    """One page on every report in `out` that compares its numbers with a paper's.

    Of each report it shows the figure whose cell is tagged "summary", or else the first.
    """
    tallies = []
    sections = []
    for source in sorted(out.glob("*/comparison.csv")):
        report = source.with_name("README.md")
        name = source.parent.name
        if not report.exists() or not source.read_bytes().startswith(_HEADER):
            continue  # a user's own table of that name
        table = from_csv(source.read_text("utf-8"))
        page = report.read_text("utf-8")
        tallies.append(comparison.tally(table.assign(report=name), ["report"]))
        sections.append(f"## [{name}]({name}/README.md)")
        if figure := _FIGURE.search(page.rpartition(_SUMMARY_MARK)[2]):
            sections.append(f"{figure[1]}({name}/{figure[2]})")
        sections.append(markdown(comparison.tally(table, ["where", "kind", "why"])))
    if tallies:
        totals = pd.concat(tallies, ignore_index=True)
        totals.loc[len(totals)] = ["all", *totals.iloc[:, 1:].sum()]
        title = (
            "# How much of the papers reproduces\n\nCounted by `workbench run` from its reports."
        )
        parts = [title, markdown(totals), comparison.RULES, *sections]
        (out / "summary.md").write_text("\n\n".join(parts) + "\n", "utf-8")


def write_merged_tables(runs: list[Path], folder: Path) -> None:
    """Each table of a notebook, with the rows of all its runs in a grid."""
    folder.mkdir(exist_ok=True)
    for name in {name for run in runs for name in stored_tables(read_notebook(run))}:
        (folder / f"{name}.csv").write_text(as_csv(collect(runs, name)), "utf-8")


def _settings(defaults: str, overrides: str) -> str:
    """The code that overrides parameters, followed by the defaults that it leaves in force."""
    try:
        statements = ast.parse(defaults).body
        overridden = _assigned_names(ast.parse(overrides))
    except SyntaxError:  # the cell uses IPython's own syntax
        return defaults + overrides
    lines = defaults.splitlines()
    kept: dict[int, str] = {}
    for statement in statements:
        names = _assigned_names(statement)
        if not names or names - overridden:
            for index in range(statement.lineno - 1, statement.end_lineno or statement.lineno):
                kept[index] = lines[index]
    return "\n".join([*overrides.splitlines(), *kept.values()])


def _assigned_names(code: ast.AST) -> set[str]:
    names = [node for node in ast.walk(code) if isinstance(node, ast.Name)]
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def _remove_earlier_files(folder: Path) -> None:
    """Remove the figures and tables of an earlier run, which this one may not write again."""
    report = folder / "README.md"
    tables = _TABLE_LINK.findall(report.read_text("utf-8", "replace")) if report.exists() else []
    for pattern in ("figure-[0-9][0-9].png", "figure-[0-9][0-9].pdf", "comparison.csv", *tables):
        for path in folder.glob(pattern):
            path.unlink()


def _tags(cell: nbformat.NotebookNode) -> set[str]:
    return set(cell.metadata.get("tags", ()))


def _machine() -> str:
    """The processor, the threads and the versions, as one sentence."""
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    blas = next((pool for pool in threadpool_info() if pool["user_api"] == "blas"), None)
    threads = f", {blas['internal_api']} on {blas['num_threads']} of them" if blas else ""
    names = ("tensor-workbench", "numpy", "scipy", "cvxpy")
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in names)
    return (
        f"{processor}, {os.cpu_count()} cores{threads}; {platform.system()}, "
        f"Python {platform.python_version()}, {versions}"
    )


def _output_as_markdown(
    output: nbformat.NotebookNode, files: dict[str, bytes], alt_text: str
) -> str:
    """One output of a cell. The figure or the table that it links to is added to `files`."""
    data = output.get("data", {})
    if "image/png" in data:
        number = 1 + sum(name.endswith(".png") for name in files)
        name = f"figure-{number:02}.png"
        files[name] = base64.b64decode(data["image/png"])
        words = re.sub(r"[][*`$\\<>]", "", alt_text).split()
        image = f"![{' '.join(words)}]({name})"
        if "application/pdf" not in data:
            return image
        pdf_name = f"figure-{number:02}.pdf"
        files[pdf_name] = base64.b64decode(data["application/pdf"])
        return f"[{image}]({pdf_name})"
    if table := output.get("metadata", {}).get("table"):
        name = file_stem(table["name"]) + ".csv"
        files[name] = table["csv"].encode()
        return f"{data['text/markdown']}\n\n[{name}]({name})"
    if "application/vnd.jupyter.widget-view+json" in data or output.get("name") == "stderr":
        return ""
    text = data.get("text/plain", output.get("text", ""))
    return data.get("text/markdown") or data.get("text/html") or (text and _fenced(text))


def _fenced(text: str, language: str = "text") -> str:
    """A code block whose fence is longer than any run of backticks in the text."""
    longest_run = max(map(len, re.findall("`+", text)), default=0)
    fence = "`" * max(3, longest_run + 1)
    return f"{fence}{language}\n{text.rstrip()}\n{fence}"
