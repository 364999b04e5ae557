"""Bounds that need no relaxation."""

import math

import numpy as np

from workbench.bounds.budget import Budget
from workbench.bounds.forms import unfolded
from workbench.bounds.relaxation import Bound, squares_below
from workbench.methods.perron import perron
from workbench.objectives.objective import FormObjective, MultilinearObjective, Objective
from workbench.proofs.records import LengthProof, Proof, RowProof, SquaresProof
from workbench.tensors.arrays import Array
from workbench.tensors.symmetric import SymmetricTensor

_LARGEST_SIDE = 3000


def by_rows(objective: Objective, budget: Budget) -> Bound | None:
    """Weighted row sums: sharp for H-eigenvalues near a nonnegative tensor, and for diagonals."""
    if not isinstance(objective, FormObjective) or objective.kind == "B":
        return None
    tensor, order = objective.tensor, objective.order
    if isinstance(tensor, SymmetricTensor):
        filled = np.count_nonzero(tensor.entries)
        if filled > max(tensor.dimension, tensor.entries.size / 10):
            return None
    found = perron(tensor, budget, max_steps=300 if objective.kind == "H" else 1)
    bound = found.upper
    if objective.kind == "Z" and order % 2:
        bound += 2 * max(0, -tensor.diagonal().min())
    elif objective.kind == "Z" and bound < 0:
        bound *= objective.size ** (1 - order / 2)
    return Bound(bound, lambda: RowProof(found.weights))


def by_unfolding(objective: Objective, budget: Budget) -> Bound | None:
    """The largest singular value of an unfolding."""
    budget.closing = 0
    if isinstance(objective, MultilinearObjective):
        modes = _squarest(objective.array.shape)
        return _singular_value(unfolded(objective.array, modes), modes, 1, budget)
    if isinstance(objective, FormObjective) and isinstance(objective.tensor, SymmetricTensor):
        if objective.size > _LARGEST_SIDE or (objective.kind == "H" and objective.order % 2):
            return None
        return _singular_value(objective.tensor.flattening(1), (0,), objective.least, budget)
    return None


def _singular_value(
    unfolding: Array, modes: tuple[int, ...], least: float, budget: Budget
) -> Bound | None:
    if not budget.has_time(len(unfolding) * (8 * unfolding.size) + 3e3 * unfolding.size):
        return None
    grams = [(unfolding @ unfolding.conj().T)[None]]
    top = float(np.linalg.eigvalsh(grams[0]).max())

    def proof() -> Proof:
        ceiling, factors = squares_below(grams, top)
        return LengthProof(modes, SquaresProof(ceiling, tuple(factors)))

    return Bound(math.sqrt(top) / least, proof)


def _squarest(shape: tuple[int, ...]) -> tuple[int, ...]:
    """The modes of the rows of the squarest unfolding that is affordable."""
    limit, modes, rows = min(_LARGEST_SIDE // 2, math.isqrt(math.prod(shape))), list[int](), 1
    for mode in np.argsort(shape)[::-1].tolist():
        if rows * shape[mode] <= limit:
            modes, rows = [*modes, mode], rows * shape[mode]
    return tuple(sorted(modes)) or (int(np.argmin(shape)),)
