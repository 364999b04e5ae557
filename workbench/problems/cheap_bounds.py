"""Bounds that need no relaxation. Each function gives a list of (proof, bound), perhaps empty."""

import math

import numpy as np

from workbench.bounds.budget import Budget
from workbench.bounds.relaxation import squares_for
from workbench.bounds.targets import Squared
from workbench.methods.perron import perron
from workbench.objectives.objective import FormObjective, MultilinearObjective, Objective
from workbench.proofs.records import LengthProof, Proof, RowProof, SquaresProof
from workbench.tensors.arrays import Array
from workbench.tensors.symmetric import SymmetricTensor

_LARGEST_SIDE = 3000


def by_rows(problem: Objective, budget: Budget) -> list[tuple[Proof, float]]:
    """Weighted row sums: sharp for H-eigenvalues near a nonnegative tensor, and for diagonals."""
    if not isinstance(problem, FormObjective) or problem.kind == "B":
        return []
    tensor = problem.tensor
    if isinstance(tensor, SymmetricTensor):
        filled = np.count_nonzero(tensor.entries)
        if filled > max(tensor.dimension, tensor.entries.size / 10):
            return []
    found = perron(tensor, budget, max_steps=300 if problem.kind == "H" else 1)
    bound = found.upper
    if problem.kind == "Z" and problem.order % 2:
        bound += 2 * max(0, -tensor.diagonal().min())
    elif problem.kind == "Z" and bound < 0:
        bound *= problem.size ** (1 - problem.order / 2)
    return [(RowProof(found.weights), bound)]


def _largest_square(gram: Array) -> tuple[float, Array]:
    return squares_for(gram, float(np.linalg.eigvalsh(gram)[-1]))


def by_unfolding(problem: Objective, budget: Budget) -> list[tuple[Proof, float]]:
    """The largest singular value of an unfolding."""
    if budget.expired:
        return []
    if isinstance(problem, MultilinearObjective):
        return _general(problem.array)
    assert isinstance(problem, FormObjective)
    if not isinstance(problem.tensor, SymmetricTensor) or problem.size > _LARGEST_SIDE:
        return []
    unfolding = problem.tensor.flattening(1)
    ceiling, squares = _largest_square(unfolding @ unfolding.T)
    proof = LengthProof((0,), SquaresProof(ceiling, (squares[None],)))
    return [(proof, math.sqrt(ceiling) / problem.floor)]


def _general(array: Array) -> list[tuple[Proof, float]]:
    """The squarest unfolding that is affordable."""
    limit, kept, rows = min(_LARGEST_SIDE // 2, math.isqrt(array.size)), list[int](), 1
    for mode in np.argsort(array.shape)[::-1].tolist():
        if rows * array.shape[mode] <= limit:
            kept, rows = [*kept, mode], rows * array.shape[mode]
    if not kept:
        kept = [int(np.argmin(array.shape))]
    target = Squared(array, sorted(kept))
    ceiling, squares = _largest_square(target.first_gram())
    return [(target.proof(0, ceiling, squares), target.lower(ceiling))]
