"""The internal modules that released notebooks import, under the names that they had then."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

ALIASES = {
    "workbench.objectives": "",
    "workbench.objectives.forms": "workbench.methods.objectives.rayleigh",
    "workbench.objectives.runs": "workbench.methods.protocol.runs",
    "workbench.problems": "",
    "workbench.problems.pipeline": "workbench.solve.pipeline",
    "workbench.proofs": "",
    "workbench.proofs.records": "workbench.certify.check.records",
    "workbench.results": "",
    "workbench.results.listings": "workbench.solve.results.listings",
    "workbench.views": "",
    "workbench.views.comparison": "workbench.notebook.comparison",
    "workbench.views.notebook": "workbench.notebook",
    "workbench.views.style": "workbench.plots.style",
}


class AliasFinder(MetaPathFinder, Loader):
    """Gives the present module for an old name, and an empty package for an old folder."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in ALIASES else None

    def exec_module(self, module: ModuleType) -> None:
        if present_name := ALIASES[module.__name__]:
            sys.modules[module.__name__] = import_module(present_name)
