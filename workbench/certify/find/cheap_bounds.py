"""Bounds that need no SOS relaxation: weighted row sums, and singular values of unfoldings."""

import itertools
import math

import numpy as np

from workbench.budget import Budget
from workbench.certify.check.records import LengthProof, Proof, RowProof, SquaresProof
from workbench.certify.find.forms import unfold
from workbench.certify.find.gram_map import cholesky, shifted
from workbench.certify.find.relaxation import factorize_shifted
from workbench.methods.objectives.multilinear_form import MultilinearObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.bound import Bound
from workbench.methods.protocol.objective import Objective
from workbench.methods.search.perron import perron
from workbench.tensors.arrays import Array
from workbench.tensors.symmetric import SymmetricTensor
from workbench.tolerances import CONVERGED

_MOST_ROWS = 1500  # of an unfolding, whose Gram matrix is decomposed
_MOST_BIPARTITIONS = 20_000
_MOST_WORK = 4e11  # for all unfoldings of one tensor, in the units of `Budget`
_PERRON_STEPS = 300


def by_rows(objective: Objective, budget: Budget) -> Bound | None:
    """The Collatz-Wielandt bound, which is the largest weighted row sum.

    It is sharp for diagonal tensors, and for H-eigenvalues of nearly nonnegative tensors.
    """
    if not isinstance(objective, FormObjective) or objective.kind == "B":
        return None
    tensor = objective.tensor
    order = objective.order
    if isinstance(tensor, SymmetricTensor):
        nonzeros = np.count_nonzero(tensor.entries)
        if nonzeros > max(tensor.dimension, tensor.entries.size / 10):
            return None
    iteration = perron(tensor, budget, max_steps=_PERRON_STEPS if objective.kind == "H" else 1)
    bound = iteration.upper
    if objective.kind == "Z" and order % 2:
        # At odd order a negative diagonal entry counts with its modulus.
        bound += 2 * max(0, -tensor.diagonal().min())
    elif objective.kind == "Z" and bound < 0:
        # On the unit sphere, sum x_i^m is at least n^(1 - m/2).
        bound *= objective.size ** (1 - order / 2)
    return Bound(bound, lambda: RowProof(iteration.weights))


def by_unfolding(objective: Objective, budget: Budget, enough: float) -> Bound | None:
    """The largest singular value of an unfolding.

    Unfoldings are tried until one gives a bound of at most `enough`, and the best is returned.
    For a quantum state, the bound is the largest overlap with a product across a bipartition.
    """
    if isinstance(objective, FormObjective):
        return _by_symmetric_unfolding(objective, budget)
    if not isinstance(objective, MultilinearObjective):
        return None
    best = None
    allowance = Budget(_MOST_WORK, budget.deadline)
    for rows, modes in _bipartitions(objective.array.shape):
        best_value = math.inf if best is None else best.value
        # The largest singular value of a matrix is at least its norm over sqrt(rows).
        if max(enough, objective.norm / math.sqrt(rows)) >= best_value:
            break
        # The first unfolding is free of charge, if there is time for it.
        work = _work(rows, objective.cost)
        is_affordable = allowance.spend(work) if best else allowance.has_time(work)
        if not is_affordable:
            break
        best = _singular_value(unfold(objective.array, modes), modes, best_value) or best
    return best


def _by_symmetric_unfolding(objective: FormObjective, budget: Budget) -> Bound | None:
    if not isinstance(objective.tensor, SymmetricTensor):
        return None
    if objective.kind == "H" and objective.order % 2:
        return None
    if objective.size > 2 * _MOST_ROWS:
        return None
    if not budget.has_time(_work(objective.size, objective.cost)):
        return None
    bound = _singular_value(objective.tensor.flattening(1), (0,), math.inf)
    return bound and bound._replace(value=bound.value / objective.least_denominator)


def _work(rows: int, entries: int) -> float:
    """The work to copy an unfolding, form its Gram matrix and find the eigenvalues of that."""
    return (rows + 300.0) * entries + 20.0 * rows**3 * (rows > 200) + 1e7


def _singular_value(unfolding: Array, modes: tuple[int, ...], to_beat: float) -> Bound | None:
    """The largest singular value as a bound, or None if it is not below `to_beat`."""
    grams = [(unfolding @ unfolding.conj().T)[None]]
    # A Cholesky factorisation tells that much sooner than the eigenvalues would.
    if to_beat < math.inf and not cholesky(shifted(grams, -1, (1 - CONVERGED) * to_beat**2)):
        return None
    largest_eigenvalue = float(np.linalg.eigvalsh(grams[0]).max())

    def proof() -> Proof:
        squared_bound, factors = factorize_shifted(grams, largest_eigenvalue)
        return LengthProof(modes, SquaresProof(squared_bound, tuple(factors)))

    return Bound(math.sqrt(largest_eigenvalue), proof)


def _bipartitions(shape: tuple[int, ...]) -> list[tuple[int, tuple[int, ...]]]:
    """The number of rows and the row modes of each affordable unfolding, the squarest first."""
    order = len(shape)
    size = math.prod(shape)
    subsets = (itertools.combinations(range(order), count) for count in range(order // 2, 0, -1))
    rows_by_modes = {}
    for modes in itertools.islice(itertools.chain(*subsets), _MOST_BIPARTITIONS):
        rows = math.prod(shape[mode] for mode in modes)
        # Of an unfolding and its transpose, keep the one with fewer rows.
        if rows**2 > size or (rows**2 == size and 0 not in modes):
            rows = size // rows
            modes = tuple(sorted(set(range(order)) - set(modes)))
        rows_by_modes[modes] = rows
    affordable = [(rows, modes) for modes, rows in rows_by_modes.items() if rows <= _MOST_ROWS]
    if not affordable:
        return [(min(shape), (int(np.argmin(shape)),))]
    return sorted(affordable, key=lambda bipartition: -bipartition[0])
