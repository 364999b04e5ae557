"""Sign symmetry: a relaxation with one block for each class of monomials.

It gives the same bound as the dense relaxation of the lowest order. A quartic in the squares of n
variables needs one block of side n and otherwise only numbers, and optima that differ in their
signs count as one.
"""

from collections import defaultdict

import numpy as np

from workbench.certify.check.records import BlockProof, Proof, RatioProof
from workbench.certify.find.gram_map import Stacks
from workbench.certify.find.monomial_blocks import MonomialBlocks
from workbench.tensors import monomials
from workbench.tensors.arrays import Array
from workbench.tensors.form import Form
from workbench.tensors.parities import echelon_basis, parities, sign_classes

_SIDES = range(11, 50_000)  # of a dense block that is worth splitting, and can be listed
_MOST_TERMS = 200_000
_LARGEST_SHARE = 0.6  # of the monomials, that the form's terms and the largest block may have
_ZERO_ENTRY = 1e-6  # an optimum's entry below this is rounding, as the form depends on its square


def symmetry_blocks(tensor: Form) -> list[Array] | None:
    """The classes of monomials, in one array for each size. None if they would save little."""
    size = tensor.dimension
    side = monomials.count(size, tensor.order // 2)
    if tensor.order % 2 or tensor.order == 2 or side not in _SIDES:
        return None
    if tensor.term_count > min(_MOST_TERMS, _LARGEST_SHARE * monomials.count(size, tensor.order)):
        return None
    span = echelon_basis(parities(tensor.nonzero()[0], size))
    if len(span) == size - 1:  # the only symmetry is x -> -x
        return None
    basis = monomials.indices(size, tensor.order // 2).astype(np.int64)
    classes_by_size = defaultdict(list)
    for positions in sign_classes(span, parities(basis, size)):
        classes_by_size[len(positions)].append(positions)
    if max(classes_by_size) > _LARGEST_SHARE * side:
        return None
    return [basis[classes_by_size[length]] for length in sorted(classes_by_size, reverse=True)]


class SignSymmetric(MonomialBlocks):
    """The largest Z-eigenvalue, or given the least value of the sum of x_i^m, the H-eigenvalue."""

    def __init__(self, tensor: Form, blocks: list[Array], least_power_sum: float | None):
        super().__init__(tensor, blocks)
        self.least_normalization = least_power_sum
        entries = sum(count * side * (side + 1) // 2 for count, side in self.shapes)
        self.moment_count = min(entries, monomials.count(tensor.dimension, tensor.order))

    def kernels(self, points: Array) -> Stacks:
        columns = np.where(np.abs(points) > _ZERO_ENTRY, points, 0).T
        pairs = zip(self.blocks, self._roots, strict=True)
        return [columns[family].prod(axis=2) * roots[..., None] for family, roots in pairs]

    def rounded_points(self, moments: Stacks, count: int, rng: np.random.Generator) -> Array:
        """Samples of the pure powers give the magnitudes. The moments cannot tell the signs."""
        magnitudes = np.zeros((self.tensor.dimension, count))
        for family, stack in zip(self.blocks, moments, strict=True):
            is_pure = family[..., 0] == family[..., -1]
            if is_pure.any():
                samples = stack @ rng.standard_normal((*family.shape[:2], count))
                magnitudes[family[is_pure, 0]] = np.abs(samples[is_pure]) ** (1 / family.shape[2])
        return magnitudes.T * rng.choice([-1, 1], magnitudes.T.shape)

    def proof(self, gamma: float, excess: float, factors: Stacks) -> Proof:
        if self.least_normalization is None:
            return BlockProof(gamma + excess, tuple(self.blocks), tuple(factors))
        return RatioProof(gamma, BlockProof(excess, tuple(self.blocks), tuple(factors)))
