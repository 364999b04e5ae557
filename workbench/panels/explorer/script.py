"""Python code that repeats what the explorer shows."""

import dataclasses
import functools

from workbench.methods import Method
from workbench.methods.plain import OneStart
from workbench.methods.protocol.method import Adapter
from workbench.panels.explorer.method_controls import is_built_in
from workbench.panels.explorer.races import Runs
from workbench.panels.python_text import call, changes, expression


def script(runs: Runs) -> str:
    selection = runs.selection
    analysis = runs.analysis
    lines = ["import workbench as wb", ""]
    if selection.source.code:
        lines.append(f"tensor = {selection.source.code}")
    else:
        lines.append("# tensor is the one that you gave to wb.explore")
    options = "" if selection.kind == "Z" else f", kind={selection.kind!r}"
    if analysis.kind_options["metric"] is not None:
        lines.append("# metric is the one that you gave to wb.explore")
        options += ", metric=metric"

    unnamed: list[object] = []
    methods = [
        f"{label!r}: {_method_code(selection.method(label), unnamed)}" for label in runs.results
    ]
    if any("functools." in code for code in methods):
        lines.insert(0, "import functools")
    for number, value in enumerate(unnamed, 1):
        lines.append(f"# object_{number} is the {type(value).__name__} that you gave to wb.explore")
    function = f"wb.{selection.goal}_eigenpair"
    lines += [
        f"start = {runs.start.tolist()}",
        f"methods = {{{', '.join(methods)}}}",
        f"runs = {{label: {function}(tensor{options}, method=each, start=start)",
        "        for label, each in methods.items()}",
        f"best = {function}(tensor{options})",
    ]

    if analysis.tree is not None:
        lines.append(
            f"wb.plots.merge_tree(wb.merge_tree(tensor, goal={selection.goal!r}{options}))"
        )
    if analysis.through is not None:
        lines.append(f"through = {analysis.through.tolist()}")
        options += ", through=through"
    paths = "runs"
    if any(result.path is None for result in runs.results.values()):
        paths = "{label: run for label, run in runs.items() if run.path is not None}"
    lines.append(f"wb.plots.landscape(tensor{options}, paths={paths})")
    if selection.glyph and analysis.size > 2:
        lines.append(f"wb.plots.glyph(tensor{options})")
    if selection.basins and selection.labels[0] in runs.results:
        method = f"methods[{selection.labels[0]!r}]"
        lines.append(f"wb.plots.basins(tensor, {method}, goal={selection.goal!r}{options})")
    if methods:
        lines.append("wb.plots.convergence(runs, y='value')")
    return "\n".join(lines)


def _method_code(method: Method, unnamed: list[object]) -> str:
    if is_built_in(method) and method == type(method)():
        return repr(method.name)
    return expression(method, functools.partial(_reference, unnamed))


def _reference(unnamed: list[object], value: object) -> str:
    """Code for a user's object. What has no name in Python is appended to `unnamed`."""
    refer = functools.partial(_reference, unnamed)
    if isinstance(value, Adapter):
        return expression(value.source, refer)
    if isinstance(value, OneStart):
        return call("wb.methods.one_start", [value.source], dict(changes(value)[1:]), refer)
    if isinstance(value, functools.partial):
        return call("functools.partial", [value.func, *value.args], value.keywords, refer)
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.init]
        settings = {name: getattr(value, name) for name in names}
        return call(type(value).__name__, [], settings, refer)
    if (name := getattr(value, "__name__", "")).isidentifier():
        return name
    unnamed.append(value)
    return f"object_{len(unnamed)}"
