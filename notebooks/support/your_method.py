"""Bookkeeping for the notebook your_method: what a loop can do, and the files for a paper."""

import inspect
import os
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import workbench as wb
from workbench import gallery
from workbench.methods import Method

_ORDERS = (3, 4, 5, 6)  # of the standard suite
_FACTORS = (0.2, 0.5, 1, 2, 5)
_NO_TUNING = ("tolerance", "stop", "max_iterations", "seed")  # the sweep has its own
_PREAMBLE = r"""\documentclass{article}
\usepackage{booktabs,graphicx}
\usepackage[margin=2cm]{geometry}
\begin{document}
"""


def orders_of(method: Method, given: object = None) -> list[int]:
    """The given orders, or else those for which the loop is written.

    A loop on `A @ x @ x @ x` raises no error on a cubic, but it leaves a maximum that it starts at.
    """
    if wb.notebook.parameter(given) is not None:
        orders = wb.notebook.Notebook.check("orders", given, list, least=3)
        if not isinstance(orders, list) or not set(orders) <= set(_ORDERS):
            raise wb.InputError(f"orders must be among {_ORDERS}, those of the standard suite.")
        return orders
    peak = np.array([2.0, -3, 6]) / 7
    errors = {}
    stays = {}
    for order in _ORDERS:
        tensor = wb.symmetrize(np.asarray(wb.sum_of_powers([peak], order)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            (trial,) = wb.sweep(
                tensor, method, trials=1, start=lambda n, rng: peak + 0.01, compress=False
            ).itertuples()
        errors[order] = trial.error
        stays[order] = trial.value > 0.99
    running = [order for order in _ORDERS if not errors[order]]
    if not running:
        raise wb.InputError(f"The loop fails at every order. At order 4: {errors[4]}")
    return [order for order in running if stays[order]] or running


def examples(order: int) -> tuple[object, dict[str, object]]:
    """A tensor in three variables to draw, and families of tensors, all of this order."""
    small = {3: gallery.kolda_mayo(), 4: gallery.kofidis_regalia()}
    names = {3: ["sin3", "reciprocal3"], 4: ["sin4", "diag_10i"], 5: ["log5"]}

    def random_symmetric(n: int, seed: int) -> wb.SymmetricTensor:
        return gallery.random_symmetric(n, order, seed)

    families: dict[str, object] = {name: name for name in names.get(order, [])}
    families["random_symmetric"] = random_symmetric
    return small.get(order, random_symmetric(3, 0)), families


def tuning_of(method: Method) -> dict[str, list[float]]:
    """Values around the default of the loop's first keyword that is a number other than 0."""
    function = getattr(method, "source", method.run)
    for name, parameter in inspect.signature(function).parameters.items():
        default = parameter.default
        if type(default) in (int, float) and default and name not in _NO_TUNING:
            values = [factor * default for factor in _FACTORS]
            if isinstance(default, int):
                values = [round(value) or default for value in values]
            return {name: sorted(set(values))}
    return {}


def write_paper(folder: str, tables: Mapping[str, str], figures: Mapping[str, Figure]) -> None:
    """A file for each table and figure, and results.tex, which includes them all."""
    # `workbench run` keeps all that a run writes in the folder of its report.
    path = Path(os.environ.get("WORKBENCH_REPORT", ""), folder)
    path.mkdir(parents=True, exist_ok=True)
    blocks = []
    for name, text in tables.items():
        (path / f"{name}.tex").write_text(text, "utf-8")
        blocks.append((name, rf"\small\input{{{name}.tex}}"))
    for name, figure in figures.items():
        figure.savefig(path / f"{name}.pdf", bbox_inches="tight")
        size = r"width=\linewidth,height=0.4\textheight,keepaspectratio"
        blocks.append((name, rf"\includegraphics[{size}]{{{name}.pdf}}"))
    body = "".join(
        f"\\section*{{{name}}}\n\\begin{{center}}{block}\\end{{center}}\n" for name, block in blocks
    )
    (path / "results.tex").write_text(f"{_PREAMBLE}{body}\\end{{document}}\n", "utf-8")
    print("Written:", ", ".join(name for name, _ in blocks))
