"""The call of `sweep` that repeats a run of the panel."""

from collections.abc import Mapping

from workbench.panels import python_text
from workbench.panels.sweep.sweep_form import WithSuites


def call_text(
    arguments: Mapping[str, object],
    given: Mapping[str, object],
    panel: object,
    namespace: Mapping[str, object],
) -> str:
    """An object that has no name in the namespace is reached through the panel's `given`."""
    variables = dict(namespace)
    # IPython's names for recent outputs, such as `_`, change with every cell.
    public = {name: value for name, value in variables.items() if not name.startswith("_")}
    names = python_text.names_in(public, depth=0)
    outputs = variables.get("Out")
    if isinstance(outputs, dict):
        names = {id(value): f"Out[{key!r}]" for key, value in outputs.items()} | names
    panel_name = names.get(id(panel), "panel")
    names = python_text.names_in({f"{panel_name}.given": given}, depth=3) | names
    if isinstance(tensors := arguments["tensors"], WithSuites):
        parts = [f"wb.gallery.suite({name!r})" for name in tensors.suites]
        if tensors.others:
            parts.append(python_text.expression(tensors.others, python_text.referrer(names)))
        names[id(tensors)] = " | ".join(parts)
    call = python_text.call("table = wb.sweep", [], arguments, python_text.referrer(names))
    if id(panel) not in names and "panel.given[" in call:
        return f"# First name the panel: panel = wb.sweep_panel(...)\n{call}"
    return call
