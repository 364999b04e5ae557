"""A problem on the core of a tensor of low multilinear rank, and the way back from it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from workbench.objectives.objective import FormObjective, MultilinearObjective, Objective
from workbench.objectives.runs import Outcome, Run, measure
from workbench.proofs.records import CoreProof, Proof
from workbench.tensors import compression
from workbench.tensors.arrays import Array, mode_products, normalize
from workbench.tensors.symmetric import SymmetricTensor


@dataclass
class Reduction:
    """`bases` has one matrix for each block of a point, and is empty if nothing was compressed."""

    core: Objective
    bases: tuple[Array, ...] = ()
    floor: float = -math.inf  # a value that the full problem takes outside the core
    full: Objective | None = None

    def inward(self, points: Array) -> Array:
        if not self.bases:
            return points
        blocks = np.split(points, np.cumsum([len(basis) for basis in self.bases])[:-1], axis=1)
        parts = [normalize(block @ basis) for block, basis in zip(blocks, self.bases, strict=True)]
        for part in parts:
            part[~part.any(axis=1), 0] = 1  # a point outside the core may go anywhere in it
        return np.hstack(parts)

    def _expand(self, points: Array) -> Array:
        ends = np.cumsum([basis.shape[1] for basis in self.bases])
        blocks = np.split(points, ends[:-1], axis=1)
        return np.hstack([block @ basis.T for block, basis in zip(blocks, self.bases, strict=True)])

    def outward(self, found: Outcome) -> Outcome:
        """One start's outcome, in the full space."""
        if not self.bases:
            return found
        if "relaxation" in found.details:
            found.details["relaxation"] = np.maximum(found.details["relaxation"], self.floor)
        if self.full is not None and found.values[0] < self.floor:
            point = compression.outside(self.bases[0])[None]
            outside = measure(self.full, point, Run(point), found.contractions[0])
            if outside.values[0] > found.values[0]:
                return replace(outside, details=found.details)
        path = found.path and [self._expand(found.path[0])]
        return replace(found, points=self._expand(found.points), path=path)

    def wrap(self, proof: Proof) -> Proof:
        return CoreProof(self.bases, proof) if self.bases else proof


def compressed(problem: Objective) -> Reduction:
    """H- and B-eigenvalues do not survive a rotation, and a sparse tensor would not stay sparse."""
    if isinstance(problem, MultilinearObjective):
        if problem.norm and (bases := compression.mode_bases(problem.array)):
            core = MultilinearObjective(mode_products(problem.array, bases))
            return Reduction(core.inherit(problem), tuple(bases))
    elif isinstance(problem, FormObjective) and problem.kind == "Z" and problem.norm:
        tensor = problem.tensor
        basis = compression.symmetric_basis(tensor) if isinstance(tensor, SymmetricTensor) else None
        if basis is not None:
            small = FormObjective(tensor.packed().transformed(basis))
            return Reduction(small.inherit(problem), (basis,), 0.0, problem)
    return Reduction(problem)
