"""Tucker compression: an objective on the core of a tensor of low multilinear rank."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from workbench import prover
from workbench.methods.objectives.multilinear_form import MultilinearObjective
from workbench.methods.objectives.rayleigh import FormObjective
from workbench.methods.protocol.objective import Objective
from workbench.methods.protocol.runs import LARGEST_PATH
from workbench.methods.protocol.trials import Trial
from workbench.solve.options import Options
from workbench.tensors import compression
from workbench.tensors.arrays import Array, mode_products, normalize
from workbench.tensors.coordinates import symmetric_tensor
from workbench.tensors.form import Form
from workbench.tensors.operators import TensorOperator
from workbench.tensors.symmetric import SymmetricTensor

# If a metric enlarges the norm by more than this, what compression drops can exceed the tolerance.
_MOST_STRETCH = 100


class Reduction(NamedTuple):
    """An objective on a Tucker core, with the maps to and from the full space.

    Attributes
    ----------
    objective : Objective
        The objective on the core. It is `full` if nothing was compressed.
    full : Objective
        The objective before compression.
    bases : tuple of arrays
        An orthonormal basis, in columns, for each vector of a point. Empty without compression.
    outside : float
        A value that the full objective takes outside the span of the bases.
    """

    objective: Objective
    full: Objective
    bases: tuple[Array, ...] = ()
    outside: float = -math.inf

    def projected(self, points: Array) -> Array:
        """Points of the full space, as unit vectors in the core's coordinates."""
        if not self.bases:
            return points
        boundaries = np.cumsum([basis.shape[0] for basis in self.bases])[:-1]
        vectors = np.split(points, boundaries, axis=1)
        parts = [normalize(rows @ basis) for rows, basis in zip(vectors, self.bases, strict=True)]
        for part in parts:
            # A vector that is orthogonal to the basis has no projection, so any direction will do.
            part[~part.any(axis=1), 0] = 1
        return np.hstack(parts)

    def lifted(self, points: Array) -> Array:
        """Points of the core, in the full space."""
        if not self.bases:
            return points
        boundaries = np.cumsum([basis.shape[1] for basis in self.bases])[:-1]
        vectors = np.split(points, boundaries, axis=-1)
        return np.hstack([rows @ basis.T for rows, basis in zip(vectors, self.bases, strict=True)])

    def restored(self, trial: Trial) -> Trial:
        """A trial on the core, in the full space. A point outside the core wins if it is better."""
        if not self.bases:
            return trial
        if trial.value < self.outside:
            point = compression.orthogonal_vector(self.bases[0])
            (value,), (residual,) = self.full.measure(point[None])
            if value > trial.value:
                return trial._replace(
                    point=point,
                    value=value,
                    residual=residual,
                    stopped_by="converged",
                    iterations=0,
                    history=np.array([value]),
                    path=None,
                )
        path = None
        if trial.path is not None and self.full.size <= LARGEST_PATH:
            path = self.lifted(trial.path)
        return trial._replace(point=self.lifted(trial.point), path=path)

    def proof(self, proof: prover.Proof) -> prover.Proof:
        """A proof about the core, as a proof about the full objective."""
        if not self.bases:
            return proof
        if not isinstance(self.bases[0], np.ndarray):
            # A sparse basis only selects variables, and the verifier can find those by itself.
            return prover.SupportProof(proof)
        return prover.CoreProof(self.bases, proof)


def reduction_for_method(objective: Objective, norm: float, options: Options) -> Reduction:
    """By default only a global method runs on the core: a local one should run as published."""
    compress = options.method.is_global if options.compress == "auto" else options.compress
    return reduced(objective, norm, replace(options, compress=compress))


def reduced(objective: Objective, norm: float, options: Options) -> Reduction:
    """The objective with this call's deadline, and compressed if that is allowed and possible."""
    full = replace(objective, deadline=options.budget.deadline)
    if not options.compress or not 0 < full.norm <= _MOST_STRETCH * norm:
        return Reduction(full, full)
    if type(full) is MultilinearObjective and (bases := compression.mode_bases(full.array)):
        on_core = replace(full, array=mode_products(full.array, bases), symmetric=False)
        return Reduction(on_core, full, tuple(bases))
    # Only Z-eigenvalues are invariant under an orthogonal change of variables.
    if isinstance(full, FormObjective) and full.kind == "Z" and (tucker := _core(full.tensor)):
        core, basis = tucker
        return Reduction(replace(full, tensor=core), full, (basis,), outside=0.0)
    return Reduction(full, full)


def _core(tensor: Form) -> tuple[Form, Array] | None:
    """The core and its basis. A sparse tensor only drops the variables that do not occur in it."""
    if isinstance(tensor, TensorOperator):
        return tensor._span()
    if isinstance(tensor, SymmetricTensor):
        basis = compression.symmetric_basis(tensor)
        return None if basis is None else (tensor.transformed(basis), basis)
    variables, core_indices = np.unique(tensor.indices, return_inverse=True)
    count = len(variables)
    if count == tensor.dimension:
        return None
    column_starts = np.arange(count + 1)
    basis = scipy.sparse.csc_array(
        (np.ones(count), variables, column_starts), (tensor.dimension, count)
    )
    return symmetric_tensor(core_indices.reshape(-1, tensor.order), tensor.values, count), basis
