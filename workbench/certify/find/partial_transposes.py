"""The PPT (positive partial transpose) relaxation of the best rank-1 weight with complex factors.

Tracing out the largest mode gives the reduced density matrix rho. The squared weight is the maximum
of w* rho w over product vectors w. There is one Hermitian block for each subset S of the remaining
modes but the first. Its basis v is w with the factors in S conjugated, which transposes its Gram
matrix in those modes.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from workbench.certify.check.records import Proof
from workbench.certify.find.forms import SquaredNorm, unfold
from workbench.certify.find.gram_map import BlockFamily, GramMap, Stacks, scatter_matrix
from workbench.tensors.arrays import Array, real_view
from workbench.tensors.multilinear import outer


class PartialTransposes(SquaredNorm):
    """The PPT relaxation, which has no higher orders."""

    is_complex = True

    def __init__(self, array: Array):
        super().__init__(array, 0)
        self.block_count = 2 ** (len(self.modes) - 1)
        self.side = self.shapes[0][1]
        self.shapes = [(self.block_count, self.side)]

    def _subsets(self) -> list[list[int]]:
        """The transposed modes of each block, which the bits of its number select."""
        modes = range(1, len(self.modes))
        return [
            [mode for mode in modes if block >> (mode - 1) & 1] for block in range(self.block_count)
        ]

    @cached_property
    def gram_map(self) -> GramMap:
        """A transposition only permutes entries, so A A' = I and A(I) = sqrt(block_count) I."""
        sizes = [size for size, _ in self.groups]
        entry_count = self.side**2
        permutations = []
        for subset in self._subsets():
            indices = np.arange(entry_count, dtype=np.int32).reshape(sizes * 2)
            for mode in subset:
                indices = indices.swapaxes(mode, len(sizes) + mode)
            permutations.append(indices.ravel())
        factors = np.full(self.block_count * entry_count, self.block_count**-0.5, complex)
        matrix = scatter_matrix(np.array(permutations), factors, entry_count)
        return GramMap([BlockFamily(self.block_count, self.side, matrix)])

    @cached_property
    def objective(self) -> Array:
        unfolding = unfold(self.array, self.modes)
        return math.sqrt(self.block_count) * (unfolding @ unfolding.conj().T).ravel()

    def kernels(self, points: Array) -> Stacks:
        points = points.view(complex)
        if not self.array.imag.any():
            # For a real tensor, the conjugate of an optimum is an optimum too.
            points = np.vstack([points, points.conj()])
        vectors = self.vectors(points)
        products = []
        for subset in self._subsets():
            factors = [x.conj() if mode in subset else x for mode, x in enumerate(vectors)]
            products.append(outer(factors))
        return [np.array(products).mT]

    def points(self, vectors: Sequence[Array]) -> Array:
        return real_view(super().points(vectors))

    def proof(self, gamma: float, excess: float, factors: Stacks) -> Proof:
        return super().proof(gamma, excess, [factors[0] / math.sqrt(self.block_count)])
