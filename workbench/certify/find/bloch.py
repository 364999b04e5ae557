"""Lasserre's relaxation of a state of qubits, on the spheres of their Bloch vectors."""

import numpy as np

from workbench.budget import DEFAULT_WORK, Budget
from workbench.certify.check.bloch import bloch_polynomial
from workbench.certify.check.records import BlochProof, Proof
from workbench.certify.find.gram_map import Stacks
from workbench.certify.find.lasserre import OnSpheres
from workbench.certify.find.relaxation import SquaredRelaxation
from workbench.tensors import monomials
from workbench.tensors.arrays import Array, real_view
from workbench.tensors.sparse import SparseSymmetricTensor

_DEFAULT_QUBITS = 4  # of a state with no symmetry; more take many seconds


class BlochSpheres(OnSpheres, SquaredRelaxation):
    """The squared overlap, in one Bloch vector for each qubit, or one for all if `symmetric`."""

    def __init__(self, state: Array, symmetric: bool, level: int):
        (rows, coefficients, size), spheres, _, _ = bloch_polynomial(state, symmetric)
        tensor = SparseSymmetricTensor(rows, coefficients / monomials.orderings(rows), size + 1)
        super().__init__(tensor, [3] * len(spheres), level)
        self.qubits = state.ndim
        self.symmetric = symmetric
        # The verifier takes the degree from every monomial, whether or not it occurs.
        degree = self.qubits if symmetric else 1
        self.set_orders([(degree + 1) // 2 + level] * len(spheres))

    @property
    def name(self) -> str:
        return "the relaxation on Bloch spheres"

    def refusal(self, budget: Budget) -> str:
        if not self.symmetric and self.qubits > _DEFAULT_QUBITS and budget.work <= DEFAULT_WORK:
            return f"{self.name} is tried only with certify=True"
        return super().refusal(budget)

    def kernels(self, points: Array) -> Stacks:
        qubits = points.view(complex).reshape(len(points), self.qubits, 2)[:, : len(self.sizes)]
        coherences = 2 * qubits[..., 1] * qubits[..., 0].conj()
        heights = np.abs(qubits[..., 0]) ** 2 - np.abs(qubits[..., 1]) ** 2
        vectors = np.stack([coherences.real, coherences.imag, heights], axis=-1)
        return super().kernels(vectors.reshape(len(points), -1))

    def rounded_points(self, moments: Stacks, count: int, rng: np.random.Generator) -> Array:
        vectors = super().rounded_points(moments, count, rng).reshape(count, -1, 3)
        # The Bloch vector at the angles (t, p) is the qubit (cos(t/2), exp(ip) sin(t/2)).
        half_angles = np.arccos(np.clip(vectors[..., 2], -1, 1)) / 2
        phases = np.exp(1j * np.arctan2(vectors[..., 1], vectors[..., 0]))
        qubits = np.stack([np.cos(half_angles) + 0j, phases * np.sin(half_angles)], axis=-1)
        return real_view(np.tile(qubits.reshape(count, -1), self.qubits // len(self.sizes)))

    def proof(self, gamma: float, excess: float, factors: Stacks) -> Proof:
        return BlochProof(self.symmetric, super().proof(gamma, excess, factors))
