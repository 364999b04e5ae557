"""A Sphinx extension that writes the API reference: a page for each public module."""

import inspect
import pkgutil
import re
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

from sphinx.application import Sphinx
from sphinx.config import Config

import workbench as wb

INDEX = """\
# API reference

The examples assume `import numpy as np` and `import workbench as wb`.

| Task | Names |
|---|---|
{tasks}

## Modules

```{{toctree}}
:maxdepth: 1

{pages}
```
"""
TASKS = {
    r"Solve $A x^{m-1} = \lambda B x^{m-1}$ for an extreme $\lambda$": (
        "largest_eigenpair smallest_eigenpair"
    ),
    "Find all eigenpairs, or survey the landscape": "eigenpairs local_maxima merge_tree",
    r"Minimise $\Vert A - \lambda u_1 \otimes \dots \otimes u_m \Vert$": (
        "best_rank_one rank_one_terms entanglement"
    ),
    r"Optimise $p(x)$ on a sphere, or subject to $g_j(x) \ge 0$": "maximize minimize",
    r"Decide whether $p(x) \ge 0$": "definiteness",
    "Compare methods": (
        "sweep compare success_table outcomes gallery.suite methods.one_start methods"
    ),
    "Draw and explore": "plots explore sweep_panel",
    "Build a tensor": "gallery from_polynomial from_hypergraph symmetrize",
    "Give a tensor by its product $A x^{m-1}$": "hankel sum_of_powers TensorOperator",
    "Read and write files": "load save",
    "Find fibre directions": "mri",
    "Reproduce a paper": "published notebook",
}
MODULE = """\
{name}
{rule}

.. module:: {name}

.. include:: {name}.txt
   :parser: myst_parser.sphinx_

"""
CLASS = """\
.. autoclass:: {name}
   :members:
   :inherited-members: BaseException, str, tuple

"""
FUNCTION = ".. autofunction:: {name}\n\n"
BAR_OUTSIDE_CODE = re.compile(r"(?P<code>`+[^`]+`+)|\|")
# Text in quotes is input for the parser, and stays as it must be typed.
POWER_OUTSIDE_CODE = re.compile(r'(`+[^`]+`+|"[^"]*")|\^(?:\((?P<long>[^()]+)\)|(?P<short>\w+))')


def public_modules() -> dict[str, ModuleType]:
    """The package and its public modules, by the names that a user writes."""
    members = {f"wb.{name}": getattr(wb, name) for name in dir(wb)}
    return {"wb": wb} | {name: item for name, item in members.items() if inspect.ismodule(item)}


def as_markdown(module: ModuleType) -> str:
    """A module's docstring, which is Markdown except for its numpydoc list of references."""
    text = (inspect.getdoc(module) or "").replace("References\n----------", "")
    return re.sub(r"^\.\. (\[\d+\])", r"\n\1", text, flags=re.MULTILINE) + "\n"


def module_page(name: str, module: ModuleType) -> str:
    """The module's docstring, then its functions, then its classes."""
    members = {member: getattr(module, member) for member in sorted(module.__all__)}
    page = MODULE.format(name=name, rule="=" * len(name))
    functions = []
    classes = []
    for member, item in members.items():
        if inspect.isclass(item):
            classes.append(CLASS.format(name=member))
        elif not inspect.ismodule(item):
            functions.append(FUNCTION.format(name=member))
    return page + "".join(functions + classes)


def sources_page() -> str:
    """The tables that map each paper's names to ours, from the modules that `wb.methods` lists."""
    sections = ["# The methods, paper by paper\n"]
    for entry in pkgutil.iter_modules(wb.methods.__path__):
        if f"| `{entry.name}` |" in wb.methods.__doc__:
            module = import_module(f"workbench.methods.{entry.name}")
            sections.append(f"## {entry.name}\n\n{as_markdown(module)}")
    return "\n".join(sections)


def task_rows() -> str:
    rows = []
    for task, names in TASKS.items():
        links = [f"{{py:obj}}`wb.{name}`" for name in names.split()]
        rows.append(f"| {task} | {', '.join(links)} |")
    return "\n".join(rows)


def write_pages(app: Sphinx, config: Config) -> None:
    folder = Path(app.srcdir, "docs/generated")
    folder.mkdir(exist_ok=True)
    modules = public_modules()
    sys.modules.update(modules)  # autodoc imports a module by the name that it shows
    for name, module in modules.items():
        (folder / f"{name}.txt").write_text(as_markdown(module), "utf-8")
        (folder / f"{name}.rst").write_text(module_page(name, module), "utf-8")
    (folder / "sources.md").write_text(sources_page(), "utf-8")
    index = INDEX.format(tasks=task_rows(), pages="\n".join([*modules, "sources"]))
    (folder / "api.md").write_text(index, "utf-8")


def typeset(
    app: Sphinx, kind: str, name: str, item: object, options: object, lines: list[str]
) -> None:
    """Raise exponents, and keep a norm |x| from being read as a substitution."""
    for number, line in enumerate(lines):
        if line == "Examples":
            break
        escaped = BAR_OUTSIDE_CODE.sub(lambda match: match["code"] or r"\|", line)
        lines[number] = POWER_OUTSIDE_CODE.sub(superscript, escaped)


def superscript(match: re.Match[str]) -> str:
    return match[1] or rf"\ :sup:`{match['long'] or match['short']}`\ "


def setup(app: Sphinx) -> None:
    app.connect("config-inited", write_pages)
    app.connect("autodoc-process-docstring", typeset, priority=400)  # before numpydoc
