"""When a rank-1 term dominates, bound the tensor by one of size 2: see `check.splitting`."""

import math
from typing import NamedTuple

import numpy as np

from workbench.certify.check import algebra, splitting
from workbench.methods.objectives.multilinear_form import MultilinearObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.objective import Objective
from workbench.tensors import monomials
from workbench.tensors.arrays import Array
from workbench.tensors.symmetric import SymmetricTensor


class Split(NamedTuple):
    vectors: tuple[Array, ...]
    objective: Objective  # in two variables for each vector; its maximum is the bound


def can_split(objective: Objective) -> bool:
    if not 3 <= objective.order <= splitting.MAX_ORDER or objective.size < 3:
        return False
    if isinstance(objective, FormObjective):
        return objective.kind == "Z" and isinstance(objective.tensor, SymmetricTensor)
    return objective.kind == "rank1"


def dominance(objective: Objective, value: float) -> float:
    """The value over the least that a split could show of the rest. Below 1 it cannot be tight.

    A matrix of rank r has a spectral norm of at least its Frobenius norm over sqrt(r).
    """
    if not can_split(objective) or value <= 0:
        return 0.0
    rest = math.sqrt(max(objective.norm**2 - value**2, 0))
    if isinstance(objective, MultilinearObjective):
        rank: float = max(objective.array.shape)
    elif objective.order % 2:
        rank = objective.size
    else:  # the eigenvalues of a square flattening spread to both sides, beyond their mean size
        rank = monomials.count(objective.size, objective.order // 2) / 3
    return value * math.sqrt(rank) / rest if rest else math.inf


def split_work(objective: Objective) -> float:
    """The work of a split and of its verification, in the units of `Budget`."""
    if isinstance(objective, MultilinearObjective):
        return (4.0 * objective.size + 3000) * objective.array.size
    side = min(monomials.count(objective.size, objective.order // 2), 5000)
    return 4.0 * side**3 + 1e5 * monomials.count(objective.size, objective.order)


def split(objective: Objective, point: Array) -> Split:
    """The split at that point, with estimates for the norms that the verifier will prove."""
    if isinstance(objective, MultilinearObjective):
        vectors = tuple(objective.split(point))
        norms, _ = splitting.split_array(objective.array, vectors, splitting.estimated_eigenvalue)
        return Split(vectors, MultilinearObjective(norms, deadline=objective.deadline))
    assert isinstance(objective, FormObjective)
    reflected = objective.tensor.packed().transformed(splitting.reflection(point))
    form = algebra.from_entries(np.asarray(reflected.entries), objective.size, objective.order)
    binary = algebra.entries(splitting.split_form(form, splitting.estimated_eigenvalue))
    tensor = SymmetricTensor.from_entries(binary, objective.order, 2)
    return Split((point,), FormObjective(tensor, deadline=objective.deadline))
