"""Extreme eigenvalues, best rank-1 approximations and definiteness of tensors, with proofs."""

import importlib
from typing import TYPE_CHECKING, Any

from workbench import methods
from workbench.applications.hypergraph import from_hypergraph
from workbench.errors import InputError, Notice
from workbench.problems.definiteness import definiteness
from workbench.problems.eigen import largest_eigenpair, smallest_eigenpair
from workbench.problems.maximize import maximize
from workbench.problems.rank_one import best_rank_one
from workbench.problems.results import (
    Definiteness,
    Eigenpair,
    LocalMaxima,
    Maximum,
    RankOne,
    Spectrum,
    Status,
)
from workbench.problems.spectrum import eigenpairs, local_maxima
from workbench.proofs.certificate import Certificate
from workbench.tensors.polynomial import Polynomial, from_polynomial
from workbench.tensors.sparse import SparseSymmetricTensor
from workbench.tensors.symmetric import SymmetricTensor, symmetrize

if TYPE_CHECKING:
    from workbench.experiments import gallery, published
    from workbench.experiments.sweep import sweep
    from workbench.experiments.tables import success_table
    from workbench.files.reading import load
    from workbench.files.writing import save
    from workbench.views import notebook, plots
    from workbench.views.explorer import explore
    from workbench.views.sweep_panel import sweep_panel

__version__ = "0.1.0"

# Loaded on first use, so that importing the package brings in no pandas, matplotlib or widgets.
_LAZY = {
    "gallery": "experiments.gallery",
    "published": "experiments.published",
    "sweep": "experiments.sweep:sweep",
    "success_table": "experiments.tables:success_table",
    "load": "files.reading:load",
    "save": "files.writing:save",
    "plots": "views.plots",
    "notebook": "views.notebook",
    "explore": "views.explorer:explore",
    "sweep_panel": "views.sweep_panel:sweep_panel",
}

__all__ = [
    "Certificate",
    "Definiteness",
    "Eigenpair",
    "InputError",
    "LocalMaxima",
    "Maximum",
    "Notice",
    "Polynomial",
    "RankOne",
    "SparseSymmetricTensor",
    "Spectrum",
    "Status",
    "SymmetricTensor",
    "best_rank_one",
    "definiteness",
    "eigenpairs",
    "explore",
    "from_hypergraph",
    "from_polynomial",
    "gallery",
    "largest_eigenpair",
    "load",
    "local_maxima",
    "maximize",
    "methods",
    "notebook",
    "plots",
    "published",
    "save",
    "smallest_eigenpair",
    "success_table",
    "sweep",
    "sweep_panel",
    "symmetrize",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'workbench' has no attribute {name!r}")
    path, _, attribute = _LAZY[name].partition(":")
    module = importlib.import_module(f"workbench.{path}")
    return getattr(module, attribute) if attribute else module


def __dir__() -> list[str]:
    return __all__
